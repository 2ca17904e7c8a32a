//! Who may use a dashboard, as coordinators tell one another.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use warmgrid_site::{Instant, Name};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", tag = "role", deny_unknown_fields)]
pub enum Rights {
    /// Reads everything within its scope.
    Viewer(Scope),
    /// Gives orders there too.
    Operator(Scope),
    /// Sees and boosts one apartment.
    Tenant { apartment: Name },
}

/// The part of the district that a token is for. With neither key it is all of it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Scope {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub block: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub staircase: Option<Name>,
}

impl Scope {
    pub fn is_whole(&self) -> bool {
        *self == Self::default()
    }

    pub fn covers(&self, block: &Name, staircase: &Name) -> bool {
        self.block.as_ref().is_none_or(|own| own == block)
            && self.staircase.as_ref().is_none_or(|own| own == staircase)
    }
}

/// It is a stored format. Of two with one name, the later counts.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Person {
    pub name: Name,
    pub rights: Rights,
    /// The token's SHA-256, in hexadecimal. `None` once it has been revoked.
    pub digest: Option<String>,
    /// Since 1970.
    pub changed_ms: u64,
    /// When the token was made, by the service's clock. Without it, that was at `changed_ms`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub since: Option<Instant>,
}

impl Person {
    /// A tenant sees nothing of the time before this.
    pub fn tenancy_start(&self) -> Instant {
        self.since
            .unwrap_or(Instant((self.changed_ms / 1000) as i64))
    }
}
