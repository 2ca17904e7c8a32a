//! What an operator can ask of the district.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use warmgrid_site::{BoostFor, Instant, Name};

use crate::Condition;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", tag = "action")]
pub enum Directive {
    /// Keep an apartment's tank as hot as the riser allows.
    Boost { staircase: Name, apartment: Name },
    /// Heat a staircase's hot water or its rooms, whatever the plan says.
    BoostStaircase {
        staircase: Name,
        #[serde(rename = "for")]
        purpose: BoostFor,
    },
    /// Expect no draws, and learn nothing from their absence. The tank's minimum still holds.
    Away { staircase: Name, apartment: Name },
    /// Follow no plan: in one staircase, or with none named in all.
    #[serde(rename = "back_up")]
    Fallback { staircase: Option<Name> },
    /// The most that the district may draw, from now on. The site file's own limits still hold.
    GridLimit { kw: f64 },
    /// Someone knows of this alarm.
    Acknowledge { actor: Name, condition: Condition },
}

impl Directive {
    /// Whether a new order with this directive takes the place of one with `other`.
    pub fn replaces(&self, other: &Self) -> bool {
        self == other
            || matches!(
                (self, other),
                (Self::GridLimit { .. }, Self::GridLimit { .. })
            )
    }

    /// Whether there can be so many of its kind that they need a limit. Any other is always taken.
    pub fn is_counted(&self) -> bool {
        matches!(
            self,
            Self::Boost { .. } | Self::Away { .. } | Self::Acknowledge { .. }
        )
    }

    /// Whether a staircase or one of its apartments has to know.
    pub fn concerns(&self, name: &Name) -> bool {
        match self {
            Self::Boost { staircase, .. }
            | Self::BoostStaircase { staircase, .. }
            | Self::Away { staircase, .. } => staircase == name,
            Self::Fallback { staircase } => staircase.as_ref().is_none_or(|it| it == name),
            Self::GridLimit { .. } => true,
            Self::Acknowledge { .. } => false,
        }
    }
}

/// An order that has already expired withdraws the one that it replaces.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Order {
    pub directive: Directive,
    pub expires: Instant,
    /// Who gave it, as the dashboard that took it knows them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub by: Option<Name>,
}

impl Order {
    pub const LONGEST_MINUTES: i64 = 60 * 24 * 60;
    /// In force at once, of the kinds that are counted.
    pub const MOST_COUNTED: usize = 2000;

    /// With nobody's name.
    pub fn new(directive: Directive, expires: Instant) -> Self {
        Self {
            directive,
            expires,
            by: None,
        }
    }

    /// For the end of a sentence.
    pub fn author(&self) -> String {
        self.by
            .as_ref()
            .map(|name| format!(" (by {name})"))
            .unwrap_or_default()
    }

    /// `None` for any other order than a grid limit.
    pub fn limit_kw(&self) -> Option<f64> {
        if let Directive::GridLimit { kw } = self.directive {
            Some(kw)
        } else {
            None
        }
    }
}

impl std::fmt::Display for Directive {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Boost { apartment, .. } => write!(f, "boost {apartment}"),
            Self::BoostStaircase {
                staircase,
                purpose: BoostFor::HotWater,
            } => write!(f, "boost the hot water of {staircase}"),
            Self::BoostStaircase {
                staircase,
                purpose: BoostFor::Rooms,
            } => write!(f, "boost the rooms of {staircase}"),
            Self::Away { apartment, .. } => write!(f, "{apartment} is away"),
            Self::Fallback {
                staircase: Some(name),
            } => write!(f, "{name} on fallback"),
            Self::Fallback { staircase: None } => f.write_str("the district on fallback"),
            Self::GridLimit { kw } => write!(f, "a grid limit of {kw} kW"),
            Self::Acknowledge { actor, condition } => {
                write!(f, "acknowledged at {actor}: {condition}")
            }
        }
    }
}
