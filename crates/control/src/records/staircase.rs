//! What a staircase stores.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use warmgrid_learn::EfficiencyLog;
use warmgrid_site::{Instant, Name, PerSource, PerStore, Steering, Step};
use warmgrid_wire::Restraint;

/// What each store is to get in each step of the horizon. A flow that the plant lacks is empty.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PlannedHeat {
    pub pump_kw: PerStore<Vec<f32>>,
    pub auxiliary_kw: PerSource<PerStore<Vec<f32>>>,
}

/// An accepted plan.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FollowedPlan {
    /// `None` for a plan that gave only a share of the grid limit.
    pub heat: Option<PlannedHeat>,
    pub price_eur_per_kwh: Vec<f64>,
    /// For the steps that it can be followed in.
    #[serde(default)]
    pub feed_in_eur_per_kwh: Vec<f64>,
    /// The season that it was made for.
    pub cooling: bool,
    /// For each step that it can be followed in: the commands, and what each store gives the rooms whose valves it moves.
    pub steering: Vec<Steering>,
    pub passed_on_kw: PerStore<Vec<f32>>,
    /// What driven sources may take together, and an urged pump.
    pub most_kw: Option<f64>,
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

/// What the guard has learned of a pump.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PumpRecord {
    pub efficiency: EfficiencyLog,
    pub standby_kw: f64,
}

/// The times of something that is counted by the day, the oldest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct DailyCount(pub Vec<Instant>);

/// What the pump's controller has been given, and when each signal changed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct WriteBudget {
    pub given: Steering,
    pub set_points: PerStore<DailyCount>,
    pub limit: DailyCount,
    pub sg_ready: DailyCount,
    pub curve: DailyCount,
    pub blocks: DailyCount,
    /// No block begins before this: the pump gets as long to recover as it was blocked.
    pub recovered: Option<Instant>,
}

/// What plans have given, against the plant left alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Accounts {
    /// How much colder the rooms have been than they should.
    pub rooms_debt_kelvin_hours: f32,
    /// How much less they have been below the band, and each tank below its floor.
    pub band_credit_kelvin_hours: f32,
    /// How far and long the plant alone leaves the rooms below the band in a day.
    #[serde(default)]
    pub band_usual_kelvin_hours: f32,
    pub tank_credits_kelvin_hours: PerStore<f32>,
    /// How far each tank would have been below its floor by itself, in about the last day.
    pub tanks_usual_kelvin_hours: PerStore<f32>,
}

/// A day of steering, by the model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct DayScore {
    /// Whether it gave way for the meter's peak, whose saving is not in these sums.
    #[serde(default)]
    pub gave_way: bool,
    pub alone_eur: f64,
    pub saving_eur: f64,
    /// The part of that which the trimmed plant would have saved without plans.
    #[serde(default)]
    pub settings_eur: f64,
    /// The rooms' mean with the plant left alone, only trimmed, and as it was.
    #[serde(default)]
    pub rooms_c: Option<[f64; 3]>,
}

/// What the staircase's authority rests on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Standing {
    /// Why it has stood down, and until when.
    pub pause: Option<(Restraint, Instant)>,
    /// The latest days in a row that the model has foreseen poorly.
    pub poor_days: usize,
    /// The latest days of steering, the oldest first, and how many there have been since the last day without.
    pub scores: Vec<DayScore>,
    pub steered_days: usize,
}

/// Of the rooms whose valves plans move.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct RoomsAccount {
    /// How long, and how far, the rooms that must keep their mean have been below their set-points on balance.
    pub undershoot_kelvin_hours: f64,
    /// How far each heated floor is above its room's air.
    pub floors_k: BTreeMap<Name, f64>,
}

/// How far a disinfection has got.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct DisinfectionProgress {
    pub booked: Option<Step>,
    /// How long a cycle has been under way. Negative during a pause.
    pub active_hours: Option<f64>,
    pub pause_hours: f64,
    /// Since the riser was done, in a cycle that still goes on.
    pub riser_done_hours: Option<f64>,
    /// Whether the tanks that are still due have had their chance.
    pub gave_up: bool,
}

/// The grid operator's last word, and since when its signal has been lost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct OperatorOrder {
    pub kw: Option<f64>,
    pub lost_since: Option<Instant>,
}

/// What the slow loop adds again to the least settings that the model allows, for what the rooms and taps have shown.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Trim {
    /// In mild weather, and in cold.
    pub flow_reserves_k: [f32; 2],
    pub hot_water_reserve_k: f32,
    /// How far a run of draws has taken the taps' tank below where its charge begins, with the plant left alone.
    pub deepest_dip_k: f32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct RoomSensor {
    /// Its mean above its room's set-point.
    pub usual_above_k: f64,
    pub coldest_share: f64,
    /// For how long it has been far below the others' course, and for how long unheard.
    pub low_hours: f64,
    pub silent_hours: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct RoomSensors(pub BTreeMap<Name, RoomSensor>);
