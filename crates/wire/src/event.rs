//! What actors report about themselves, with the words in which an operator reads it.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use warmgrid_site::{Instant, Name};

use crate::subject::{ModelName, Part};
use crate::{Condition, Directive, Order};

/// Why a plan was not accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Refusal {
    Stale,
    Expired,
    Malformed,
    Unsafe,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum EventKind {
    Began(Condition),
    Ended(Condition),
    PlanRefused(Refusal),
    ModelPromoted {
        model: ModelName,
        rmse: f64,
        physical_rmse: f64,
    },
    /// Both of the tank's sensors showed at least `lowest_c` for `minutes`.
    Disinfected {
        part: Part,
        lowest_c: f64,
        minutes: f64,
    },
    Ordered(Order),
    /// A part panicked and was started again.
    Restarted {
        part: String,
        cause: String,
    },
    /// A day of a hot-water tank whose minimum is a rule of hygiene.
    HotWaterDay(HotWaterDay),
}

/// Only readings that were believed count.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct HotWaterDay {
    /// The local date.
    pub date: String,
    /// How long the upper sensor was read, its lowest reading, and how long it showed less than the tank's minimum.
    pub measured_hours: f64,
    pub lowest_c: Option<f64>,
    pub below_hours: f64,
    /// The same for the circulation's return, against [`HotWaterDay::RETURN_C`].
    pub return_measured_hours: f64,
    pub return_lowest_c: Option<f64>,
    pub return_below_hours: f64,
    /// Those of them in which the circulator ran.
    #[serde(default)]
    pub return_running_below_hours: f64,
    /// The lower sensor's highest reading.
    #[serde(default)]
    pub bottom_highest_c: Option<f64>,
}

impl HotWaterDay {
    /// What DVGW W 551 asks of a circulation's return.
    pub const RETURN_C: f64 = 55.0;
}

impl fmt::Display for HotWaterDay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "On {} the hot-water tank ", self.date)?;
        match self.lowest_c {
            Some(c) => write!(
                f,
                "had at least {c:.1} C in {:.1} measured hours, of which {:.1} were below its minimum",
                self.measured_hours, self.below_hours
            )?,
            None => f.write_str("was not measured")?,
        }
        if let Some(c) = self.bottom_highest_c {
            write!(f, ". Its lower sensor reached {c:.1} C")?;
        }
        let Some(c) = self.return_lowest_c else {
            return Ok(());
        };
        write!(
            f,
            ". Its return had at least {c:.1} C in {:.1} hours, of which {:.1} were below {} C",
            self.return_measured_hours,
            self.return_below_hours,
            Self::RETURN_C
        )
    }
}

impl fmt::Display for EventKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Began(condition) => condition.fmt(f),
            Self::Ended(condition) => write!(f, "Ended: {condition}"),
            Self::PlanRefused(why) => f.write_str(match why {
                Refusal::Stale => "Refused a plan that is older than the current one",
                Refusal::Expired => "Refused a plan that has expired or is for another time",
                Refusal::Malformed => "Refused a plan that does not fit this equipment",
                Refusal::Unsafe => "Refused a plan that would take a tank outside its limits",
            }),
            Self::ModelPromoted {
                model,
                rmse,
                physical_rmse,
            } => {
                write!(
                    f,
                    "New model of the {model}: error {rmse:.3} on unseen days, against the physical model's {physical_rmse:.3}"
                )
            }
            Self::Disinfected {
                part,
                lowest_c,
                minutes,
            } => {
                write!(
                    f,
                    "The {part} was disinfected: at least {lowest_c:.1} C for {minutes:.0} minutes"
                )
            }
            Self::HotWaterDay(day) => day.fmt(f),
            Self::Ordered(order) => write!(
                f,
                "Ordered until {}: {}{}",
                order.expires,
                order.directive,
                order.author()
            ),
            Self::Restarted { part, cause } => {
                write!(f, "The {part} failed and was started again: {cause}")
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Event {
    pub at: Instant,
    pub actor: Name,
    pub happening: EventKind,
}

/// Only its time tells an order from its withdrawal.
impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.happening {
            EventKind::Ordered(order) if order.expires <= self.at => match order.directive {
                Directive::GridLimit { .. } => {
                    write!(f, "Withdrawn: the grid limit{}", order.author())
                }
                _ => write!(f, "Withdrawn: {}{}", order.directive, order.author()),
            },
            other => other.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lifted_limit_reads_as_withdrawn_and_a_limit_of_nothing_as_ordered() {
        let told = |expires| {
            let order = Order {
                by: "anna".parse().ok(),
                ..Order::new(Directive::GridLimit { kw: 0.0 }, Instant(expires))
            };
            Event {
                at: Instant(3600),
                actor: Name::coordinator(),
                happening: EventKind::Ordered(order),
            }
            .to_string()
        };
        assert_eq!(told(0), "Withdrawn: the grid limit (by anna)");
        assert_eq!(
            told(7200),
            "Ordered until 1970-01-01T02:00:00Z: a grid limit of 0 kW (by anna)"
        );
    }
}
