//! What a role asks to have stored, and is given back when it starts again.
//!
//! These types are a stored format. Any change but a new optional field needs a migration in the store. They
//! are data alone: what a role does with one is written beside that role.

mod apartment;
mod day;
mod equipment;
mod keys;
mod ledger;
mod sensor;
mod staircase;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use warmgrid_learn::{Estimate, Sample, Validation};
use warmgrid_model::Observation;
use warmgrid_site::{Instant, LimitedMinute, Name, Outlook, SavedSettings, SourceId, Step};
use warmgrid_wire::{Audit, Day, GridShare, HotWaterDay, ModelName, Order, Term};

pub(crate) use self::apartment::{DrawsRecord, FollowedCharge, FollowedStep};
pub(crate) use self::day::{DaySums, Mean};
pub use self::equipment::{Change, Equipment};
pub use self::keys::{Urgency, model_key};
pub(crate) use self::ledger::{Ledger, MeterRecord};
pub(crate) use self::sensor::{Flaw, SensorRecord};
pub(crate) use self::staircase::{
    Accounts, Compressor, DailyCount, DayScore, DisinfectionProgress, FollowedPlan, OperatorOrder,
    PlannedHeat, PumpRecord, RoomSensor, RoomSensors, RoomsAccount, Standing, Trim, WriteBudget,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Record {
    Sample(ModelName, Sample),
    /// A step of a staircase's plant, for its estimator.
    Observation(Box<Observation>),
    /// Means over a step, by signal. They are kept for people, and not given back.
    Readings(Step, BTreeMap<String, f64>),
    /// Kept as proof, and not given back.
    Limited(LimitedMinute),
    Day(Box<Day>),
    /// Replaces the one before with the same key.
    State(KeptState),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct KeptState(pub(crate) Box<Kept>);

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kept {
    Model(ModelName, Validation),
    Draws(DrawsRecord),
    Charge(Term, FollowedCharge),
    Plan(Term, FollowedPlan),
    Share(GridShare),
    OrderedShare(Order, GridShare),
    Sensors(BTreeMap<String, SensorRecord>),
    /// The main pump's first, and any other by its source and its place there.
    Compressor(Instant, Compressor),
    FurtherCompressor(SourceId, usize, Instant, Compressor),
    /// The hours until a disinfection was due, at that time: for the actor's own tank, and for the riser.
    Hygiene(Instant, f64),
    RiserHygiene(Instant, f64),
    /// Whether it is of the cooling season, and the last step that it was fitted to.
    Estimate(bool, Step, Estimate),
    Standing(Standing, Accounts),
    Pump(PumpRecord),
    HotWaterPump(PumpRecord),
    #[serde(rename = "rations")]
    WriteBudget(WriteBudget),
    /// A copy of what its device stores in a file of its own.
    SavedSettings(SavedSettings),
    Orders(Vec<Order>),
    Outlook(Outlook),
    Ledger(Ledger),
    HotWaterDay(HotWaterDay),
    Equipment(Equipment),
    Day(DaySums),
    RoomsAccount(RoomsAccount),
    Disinfection(DisinfectionProgress),
    OperatorOrder(OperatorOrder),
    /// The ledger's, which is stored more often than the rest of that.
    Peak(Step, f64),
    Meter(Name, MeterRecord),
    Trim(Trim, RoomSensors),
    Audit(Audit),
    /// The fittest schedule of the cycle that began with this step.
    Schedule(Step, Vec<Vec<f32>>),
}

impl Kept {
    pub fn record(self) -> Record {
        Record::State(KeptState(Box::new(self)))
    }
}

impl KeptState {
    /// A device's own record, which its host keeps beside the role's.
    pub fn of_device(saved_settings: SavedSettings) -> Self {
        Self(Box::new(Kept::SavedSettings(saved_settings)))
    }

    pub fn saved_settings(&self) -> Option<&SavedSettings> {
        if let Kept::SavedSettings(saved_settings) = &*self.0 {
            Some(saved_settings)
        } else {
            None
        }
    }

    pub fn audit(&self) -> Option<&Audit> {
        if let Kept::Audit(audit) = &*self.0 {
            Some(audit)
        } else {
            None
        }
    }

    /// A plant's fitted model for the heating season.
    pub fn estimate(&self) -> Option<&Estimate> {
        if let Kept::Estimate(false, _, estimate) = &*self.0 {
            Some(estimate)
        } else {
            None
        }
    }

    /// The model that it holds, if it holds one.
    pub fn model(&self) -> Option<(ModelName, &Validation)> {
        if let Kept::Model(name, validation) = &*self.0 {
            Some((*name, validation))
        } else {
            None
        }
    }
}
