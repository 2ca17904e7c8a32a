//! What actors and processes show of themselves, once a minute.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use warmgrid_site::{HeatLink, Instant, Name, PumpCommand, SettingStatus, SourceId, Step, StoreId};

use crate::{Audit, Authority, Condition, Event, Mode, ModelName, Order, Restraint};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Held {
    pub condition: Condition,
    pub since: Instant,
}

/// The conditions that hold, and the latest events, the newest last.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Journal {
    pub conditions: Vec<Held>,
    pub events: Vec<Event>,
}

/// Errors are those of 24-hour rollouts on unseen days.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ModelView {
    pub model: ModelName,
    pub rmse: f64,
    pub physical_rmse: f64,
    /// Whether a network corrects the physical model now.
    pub learned: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ActorView {
    pub mode: Mode,
    /// Whether it writes nothing to its equipment.
    pub shadow: bool,
    pub journal: Journal,
    pub models: Vec<ModelView>,
    /// By the names that the site file uses.
    pub readings: BTreeMap<String, f64>,
    /// When its next disinfection is due, if it needs any.
    pub disinfection_due: Option<Instant>,
    /// Each place that it writes.
    #[serde(default)]
    pub settings: Vec<SettingStatus>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct TankView {
    pub upper_c: Option<f64>,
    pub lower_c: Option<f64>,
    /// The temperature that it would have if stirred.
    pub content_c: Option<f64>,
    pub min_c: f64,
    pub max_c: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct StoreView {
    pub id: StoreId,
    pub tank: TankView,
}

/// A local tank at the end of a step.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Measured {
    pub step: Step,
    pub upper_c: f32,
    pub content_c: f32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ApartmentView {
    pub actor: ActorView,
    /// `None` for an apartment without a tank of its own.
    pub tank: Option<TankView>,
    /// Whether its taps draw from the staircase's tank.
    pub central_taps: bool,
    pub charge_kw: f64,
    pub boosted: bool,
    pub away: bool,
    /// The last 24 hours.
    pub measured: Vec<Measured>,
    /// The first step of the next two, which are empty without a plan.
    pub first: Step,
    pub predicted_c: Vec<f32>,
    pub expected_draw_kw: Vec<f32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct PlanView {
    pub first: Step,
    pub hot_water_kw: Vec<f32>,
    pub heating_kw: Vec<f32>,
    pub auxiliary_kw: Vec<f32>,
    pub price_eur_per_kwh: Vec<f32>,
    /// The steps in which the PV is expected to make more than the other load takes, and those of a disinfection.
    pub surplus: Vec<Step>,
    pub disinfecting: Vec<Step>,
}

/// A central tank at the end of a step.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct StoreStep {
    pub step: Step,
    pub upper_c: Option<f32>,
    pub content_c: Option<f32>,
    /// Its content as it is planned. For a step that is past, as it was planned an hour before.
    pub planned_c: Option<f32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct StoreTrend {
    pub tank: StoreId,
    /// The last 24 hours and the next.
    pub steps: Vec<StoreStep>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct StaircaseView {
    pub actor: ActorView,
    /// Every central tank. The next two repeat the taps' and the heating's.
    #[serde(default)]
    pub tanks: Vec<StoreView>,
    pub hot_water_tank: Option<TankView>,
    /// It has no readings where `links` lead to no such store.
    pub heating_tank: TankView,
    pub solar_buffer: Option<TankView>,
    pub cooling: bool,
    /// These two are commanded. What is measured is among the actor's readings.
    pub pump: Option<PumpCommand>,
    pub auxiliary: Option<PumpCommand>,
    /// At its meter.
    pub power_kw: f64,
    /// False if any of that is an estimate.
    pub power_is_metered: bool,
    /// Its share of the grid limit.
    pub cap_kw: Option<f64>,
    pub plan: Option<PlanView>,
    /// What a pump that runs under its own controller is asked, by signal. `None` for one that is driven directly.
    pub steering: Option<BTreeMap<String, f64>>,
    /// The operator's grid limit that it keeps to.
    pub ordered_limit: Option<Order>,
    /// Its plant's parts.
    pub links: Vec<HeatLink>,
    pub sources: Vec<SourceView>,
    pub building: Option<BuildingView>,
    pub trends: Vec<StoreTrend>,
    pub authority: AuthorityView,
    /// Of the plant's own settings, as of the last nightly fit.
    #[serde(default)]
    pub audit: Option<Audit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct AuthorityView {
    pub state: Authority,
    /// `None` while it steers. Steering begins again no earlier than `until`, where that is known.
    pub reason: Option<Restraint>,
    pub until: Option<Instant>,
    /// The share by which the model has lately missed a day's electricity. `None` before the first fit.
    pub day_ahead_error: Option<f64>,
    /// The share of the bill that the last days of steering have saved, by the model.
    pub saving_share: Option<f64>,
    #[serde(default)]
    pub saving_parts: Option<SavingParts>,
}

/// What better settings give of a saving, and what planning adds, as shares of the bill.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct SavingParts {
    pub settings_share: f64,
    pub planning_share: f64,
    /// The rooms' mean with the plant left alone, only trimmed, and as it was. Null without room sensors.
    pub rooms_c: Option<[f64; 3]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Fuel {
    Air,
    Ground,
    Water,
    Gas,
    Electricity,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct SourceView {
    pub id: SourceId,
    pub fuel: Fuel,
    pub commanded: Option<PumpCommand>,
    /// For each unit of a cascade that Warmgrid stages. Empty for any other source.
    pub units: Vec<UnitView>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct UnitView {
    pub running: bool,
    pub faulty: bool,
    pub run_hours: f64,
}

/// The rooms that have a sensor, where the heating curve may be moved.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct BuildingView {
    pub coldest_c: Option<f64>,
    pub mean_c: Option<f64>,
    pub warmest_c: Option<f64>,
    pub min_c: f64,
    pub max_c: f64,
    pub target_c: f64,
    /// Of the flow temperature from the plant's own curve, as commanded.
    pub shift_k: f64,
    /// The part of that which the slow loop asks for in this weather.
    #[serde(default)]
    pub trim_k: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct DistrictStep {
    pub step: Step,
    pub price_eur_per_kwh: Option<f64>,
    /// Whether that is a forecast, because the market has not published it.
    pub price_is_forecast: bool,
    pub measured_kw: Option<f64>,
    pub planned_kw: Option<f64>,
    pub limit_kw: Option<f64>,
}

/// Where one of a meter's peak terms stands.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct MeterPeak {
    pub meter: Name,
    pub term: String,
    /// What this month is charged for so far, and what plans hold the running step to.
    pub charged_kw: Option<f64>,
    pub held_kw: Option<f64>,
}

/// What the last plan saves in its 24 hours against each staircase taking its own cheapest offer, by their models.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct CoordinationGain {
    pub saved_eur: f64,
    pub lower_peak_kw: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct DistrictView {
    #[serde(default)]
    pub peaks: Vec<MeterPeak>,
    #[serde(default)]
    pub coordination: Option<CoordinationGain>,
    pub fence: u64,
    pub journal: Journal,
    /// The last 24 hours and the next.
    pub steps: Vec<DistrictStep>,
    pub orders: Vec<Order>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ProcessView {
    pub started: Instant,
    pub journal: Journal,
}
