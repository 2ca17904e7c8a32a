//! What a staircase stores.

use serde::{Deserialize, Serialize};
use warmgrid_learn::EfficiencyLog;
use warmgrid_plan::Slice;
use warmgrid_site::{Instant, PerTank, Steering};

/// An accepted plan.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FollowedPlan {
    /// `None` for a plan that gave only a share of the grid limit.
    pub slice: Option<Slice>,
    pub price_eur_per_kwh: Vec<f64>,
    /// The season that it was made for.
    pub cooling: bool,
    /// For each step that it can be followed in, if it came from a schedule.
    pub steering: Vec<Steering>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Compressor {
    pub running: bool,
    /// Since it last started or stopped. Nothing is known at start-up, so that counts as the moment.
    pub minutes: f64,
    /// Since each start of the last hour.
    pub starts: Vec<f64>,
    pub run_hours: f64,
}

/// What has been learned of a pump beside its controller's loops.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PumpRecord {
    pub efficiency: EfficiencyLog,
    pub standby_kw: f64,
    pub habit: Habit,
}

/// How far the plant lets the rooms' tank fall below the minimum, and how much further plans have.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Habit {
    pub chill_k: f64,
    pub watched_hours: f64,
    pub debt_kelvin_hours: f64,
}

/// The times of something that is counted by the day, the oldest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally(pub Vec<Instant>);

/// What the pump's controller has been given, and when each signal changed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rations {
    pub given: Steering,
    pub set_points: PerTank<Tally>,
    pub limit: Tally,
    pub sg_ready: Tally,
    pub curve: Tally,
    pub blocks: Tally,
    /// No block begins before this: the pump gets as long to recover as it was blocked.
    pub recovered: Option<Instant>,
}

/// What has been learned of the rooms as one body.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct BuildingRecord {
    /// On the plant's own curve: how long it was watched, the rooms' mean distance above their set-points, and the
    /// share of their rated heat that the radiators gave.
    pub watched_hours: f64,
    pub usual_k: f64,
    pub usual_share: f64,
    /// On the site file's rating of the radiators. `None` until it has been measured.
    pub emitter_factor: Option<f64>,
    /// How long, and how far, plans have left the rooms below their target on balance.
    pub debt_kelvin_hours: f64,
}
