//! What a role asks to have stored, and is given back when it starts again.
//!
//! These types are a stored format. A field may be added with a default; anything else needs a migration. They
//! are data alone: what a role does with one is written beside that role.

mod apartment;
mod day;
mod equipment;
mod ledger;
mod sensor;
mod staircase;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use warmgrid_learn::{LoopLog, Sample, Verdict};
use warmgrid_site::{Footprint, Instant, LimitedMinute, Outlook, SourceId, Step};
use warmgrid_wire::{Day, GridShare, HotWaterDay, ModelName, Order, Part, Term};

pub(crate) use self::apartment::{DrawsRecord, FollowedCharge, FollowedStep};
pub(crate) use self::day::{DaySums, Mean};
pub use self::equipment::{Change, Equipment};
pub(crate) use self::ledger::Ledger;
pub(crate) use self::sensor::{Flaw, SensorRecord};
pub(crate) use self::staircase::{
    BuildingRecord, Compressor, FollowedPlan, Habit, PumpRecord, Rations, Tally,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Record {
    Sample(ModelName, Sample),
    /// Means over a step, by signal. They are kept for people, and not given back.
    Readings(Step, BTreeMap<String, f64>),
    /// Kept as proof, and not given back.
    Limited(LimitedMinute),
    Day(Box<Day>),
    /// Replaces the one before with the same key.
    State(State),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct State(pub(crate) Box<Kept>);

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kept {
    Model(ModelName, Verdict),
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
    OwnLoop((Part, LoopLog)),
    Pump(PumpRecord),
    HotWaterPump(PumpRecord),
    Building(BuildingRecord),
    Rations(Rations),
    Footprint(Footprint),
    Orders(Vec<Order>),
    Outlook(Outlook),
    Ledger(Ledger),
    HotWaterDay(HotWaterDay),
    Equipment(Equipment),
    Day(DaySums),
}

impl Kept {
    pub fn record(self) -> Record {
        Record::State(State(Box::new(self)))
    }
}

impl State {
    pub fn key(&self) -> String {
        match &*self.0 {
            Kept::Model(name, _) => return format!("model {name:?}"),
            Kept::OwnLoop((part, _)) => return format!("own loop {part:?}"),
            Kept::FurtherCompressor(source, unit, ..) => {
                return format!("compressor {source:?} {unit}");
            }
            Kept::Pump(_) => "pump",
            Kept::HotWaterPump(_) => "hot-water pump",
            Kept::Building(_) => "building",
            Kept::Rations(_) => "rations",
            Kept::Footprint(_) => "footprint",
            Kept::Draws(_) => "draws",
            Kept::Charge(..) | Kept::Plan(..) => "plan",
            Kept::Share(_) => "share",
            Kept::OrderedShare(..) => "ordered share",
            Kept::Sensors(_) => "sensors",
            Kept::Compressor(..) => "compressor",
            Kept::Hygiene(..) => "hygiene",
            Kept::RiserHygiene(..) => "riser hygiene",
            Kept::Orders(_) => "orders",
            Kept::Outlook(_) => "outlook",
            Kept::Ledger(_) => "ledger",
            Kept::HotWaterDay(_) => "hot-water day",
            Kept::Equipment(_) => "equipment",
            Kept::Day(_) => "day",
        }
        .into()
    }

    /// A device's own record, which its host keeps beside the role's.
    pub fn of_device(footprint: Footprint) -> Self {
        Self(Box::new(Kept::Footprint(footprint)))
    }

    pub fn footprint(&self) -> Option<&Footprint> {
        if let Kept::Footprint(footprint) = &*self.0 {
            Some(footprint)
        } else {
            None
        }
    }

    /// The model that it holds, if it holds one.
    pub fn model(&self) -> Option<(ModelName, &Verdict)> {
        if let Kept::Model(name, verdict) = &*self.0 {
            Some((*name, verdict))
        } else {
            None
        }
    }
}
