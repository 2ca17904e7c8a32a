//! Who may use a dashboard, as coordinators tell one another.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use warmgrid_site::{Instant, Name};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", tag = "role")]
pub enum Rights {
    /// Reads everything.
    Viewer,
    /// Gives orders too.
    Operator,
    /// Sees and boosts one apartment.
    Tenant { apartment: Name },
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
