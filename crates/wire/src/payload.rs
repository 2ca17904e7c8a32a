//! What the control loop's messages carry. Every series has one value for each step of the horizon.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use warmgrid_plan::{LocalTank, Reply, Request, Trajectory};
use warmgrid_site::{Instant, Step, Weather};

use crate::Order;

/// Orders plans. A later coordinator's plans come after all of an earlier one's.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
pub struct Generation {
    /// The fencing number of the coordinator's lease, or 0 without one.
    pub fence: u64,
    /// The plan's first step.
    pub first: Step,
}

/// When a plan may be followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Term {
    pub generation: Generation,
    pub expires: Instant,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    Plan,
    #[serde(rename = "back_up")]
    Fallback,
}

/// An apartment's state, limits, demand forecast and model, for the horizon from `first`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ApartmentReport {
    pub first: Step,
    /// `None` while the apartment will not follow a plan.
    pub tank: Option<LocalTank>,
    pub room_c: Option<f64>,
    /// Until its tank's next disinfection is due, if it needs any.
    pub disinfection_due_hours: Option<f64>,
    /// The mean that it has taken from the riser in this step, if that is metered.
    pub charge_kw: Option<f64>,
    /// What the riser shows, while that is too hot for its tank. It reports at once when that begins or ends.
    pub too_hot_c: Option<f64>,
    /// What the riser has lately shown once it had been flushed.
    pub flushed_c: Option<f64>,
    /// At the top of its tank.
    pub top_c: Option<f64>,
}

/// What a staircase tells its apartments of the tank that feeds their riser, each quarter-hour and when that changes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RiserNews {
    /// `None` while no trusted sensor shows it.
    pub top_c: Option<f64>,
    /// Whether the staircase leaves its plant alone.
    pub hands_off: bool,
}

/// One apartment's part of a plan.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ChargePlan {
    pub term: Term,
    /// `None` for an apartment that offered no tank.
    pub charge_kw: Option<Vec<f32>>,
    /// `None` for a room that is left to its own thermostat.
    pub room: Option<RoomPlan>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RoomPlan {
    /// From 0 to 1.
    pub valve: Vec<f32>,
    /// Expected at each step's end.
    pub room_c: Vec<f32>,
}

/// A staircase's part of the grid limit, for all time to come.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct GridShare {
    pub first: Step,
    pub cap_kw: Vec<f64>,
    /// Its part of the site file's limit, which holds in the steps that have no cap.
    pub portion: f64,
}

impl GridShare {
    /// A cap of this much stands for none.
    pub const NO_CAP_KW: f64 = 1e9;

    pub fn standing(portion: f64) -> Self {
        Self {
            first: Step(0),
            cap_kw: Vec::new(),
            portion,
        }
    }

    /// `site_limit_kw` is the site file's limit for the whole district in `step`, which no share can exceed.
    pub fn at(&self, step: Step, site_limit_kw: Option<f64>) -> Option<f64> {
        let cap_kw = step
            .index_from(self.first)
            .and_then(|index| self.cap_kw.get(index))
            .filter(|&&kw| kw < Self::NO_CAP_KW);
        cap_kw
            .map(|kw| kw.min(site_limit_kw.unwrap_or(f64::MAX)))
            .or(site_limit_kw.map(|kw| kw * self.portion))
    }
}

/// Sent before each cycle. It is also how a staircase joins the district.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct StaircaseStatus {
    pub max_heat_kw: f64,
    /// Whether it would follow a plan.
    pub plannable: bool,
    /// The newest plan that it has accepted.
    pub generation: Option<Generation>,
    pub share: GridShare,
    /// The mean at its meter in this step so far.
    pub power_kw: f64,
    /// False if any of that is an estimate.
    pub is_metered: bool,
    /// The mean at its meter over about the last two hours.
    pub recent_kw: f64,
    /// What it would draw by itself, over the last cycle's horizon. Empty unless its plans keep to that peak.
    pub alone_kw: Vec<f32>,
    /// While it keeps to an operator's limit, which `share` includes.
    pub site_share: Option<SiteShare>,
}

/// Sent each minute by a staircase whose meter has a peak term.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Draw {
    /// At its meter: in the last minute, and in this step so far.
    pub power_kw: f64,
    pub mean_kw: f64,
    /// The part of the first that heating takes.
    pub heating_kw: f64,
    /// What of that it could shed by slowing down, and what only by stopping.
    pub flexible_kw: f64,
    pub interruptible_kw: f64,
    /// While it gives way: about what it would add if it were let go.
    pub withheld_kw: f64,
    /// How far its rooms are above their floor, or 0 if that is unknown. Those with most give way first.
    pub rooms_spare_k: f64,
}

/// Asks a staircase to give way for the next minutes, as far as its service allows.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Hold {
    /// For its heating.
    pub most_kw: f64,
}

/// What a staircase returns to once an operator's limit has gone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct SiteShare {
    pub order: Order,
    pub share: GridShare,
}

/// One round's request to a staircase.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Ask {
    pub generation: Generation,
    pub round: u32,
    /// The forecast, in round 0 only.
    pub weather: Vec<Weather>,
    pub request: Request,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Answer {
    pub generation: Generation,
    pub round: u32,
    /// `None` if the staircase cannot take part.
    pub reply: Option<Reply>,
}

/// One staircase's part of the district's plan.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Plan {
    pub term: Term,
    /// `None` for a staircase that took no part, and only gets its share of the grid limit.
    #[serde(rename = "slice")]
    pub trajectory: Option<Trajectory>,
    /// Expected at its meter.
    pub power_kw: Vec<f32>,
    pub price_eur_per_kwh: Vec<f64>,
    #[serde(default)]
    pub feed_in_eur_per_kwh: Vec<f64>,
    /// On level ground, as forecast for the first step.
    pub sun_w_per_m2: f64,
    /// Its share of the grid limit. Empty without a limit.
    pub cap_kw: Vec<f64>,
    /// If an operator's limit is part of that.
    pub ordered: Option<OrderedCaps>,
}

/// A plan's shares of an operator's limit and of the site file's. Each is empty without its limit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct OrderedCaps {
    pub order: Order,
    pub order_kw: Vec<f64>,
    pub site_kw: Vec<f64>,
}
