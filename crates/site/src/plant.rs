//! A plant room as a list of parts: stores that hold heat, sources that make it, and the links along which it flows.
//!
//! A layout is nothing but its links. Controllers, the twin and the pages ask what is linked to what, and never which
//! layout they have before them.

use std::ops::{Index, IndexMut};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Auxiliary, CentralTank, HeatPump, PerTank, Tank, Thermostat};

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum SourceId {
    /// One heat pump, or a cascade of them. Every plant has it.
    Pump,
    HotWaterPump,
    /// A boiler, or else a heater.
    Auxiliary,
    /// A heater beside a boiler.
    Heater,
}

/// The names of the signals by which a source is driven.
#[derive(Clone, Copy, Debug)]
pub struct DriveSignals {
    pub heat: &'static str,
    pub relay: &'static str,
    pub valve: Option<&'static str>,
}

impl SourceId {
    pub const ALL: [Self; 4] = [
        Self::Pump,
        Self::HotWaterPump,
        Self::Auxiliary,
        Self::Heater,
    ];

    pub fn signals(self) -> DriveSignals {
        let (heat, relay, valve) = match self {
            Self::Pump => ("set_pump_kw", "set_pump_on", Some("set_pump_to_hot_water")),
            Self::HotWaterPump => ("set_hot_water_pump_kw", "set_hot_water_pump_on", None),
            Self::Auxiliary => (
                "set_auxiliary_kw",
                "set_auxiliary_on",
                Some("set_auxiliary_to_hot_water"),
            ),
            Self::Heater => (
                "set_heater_kw",
                "set_heater_on",
                Some("set_heater_to_hot_water"),
            ),
        };
        DriveSignals { heat, relay, valve }
    }

    /// The reading of a pump's electricity, or of a boiler's or a heater's heat.
    pub fn meter(self) -> &'static str {
        match self {
            Self::Pump => "pump_electric_kw",
            Self::HotWaterPump => "hot_water_pump_electric_kw",
            Self::Auxiliary => "auxiliary_kw",
            Self::Heater => "heater_kw",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PerSource<T>([T; SourceId::ALL.len()]);

impl<T> PerSource<T> {
    pub fn from_fn(value: impl FnMut(SourceId) -> T) -> Self {
        Self(SourceId::ALL.map(value))
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.0.iter()
    }
}

impl<T> Index<SourceId> for PerSource<T> {
    type Output = T;

    fn index(&self, id: SourceId) -> &T {
        &self.0[id as usize]
    }
}

impl<T> IndexMut<SourceId> for PerSource<T> {
    fn index_mut(&mut self, id: SourceId) -> &mut T {
        &mut self.0[id as usize]
    }
}

/// A tank, or one zone of a combi tank.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Store {
    pub id: CentralTank,
    pub tank: Tank,
    pub thermostat: Thermostat,
}

#[derive(Clone, Debug, PartialEq)]
pub struct HeatSource {
    pub id: SourceId,
    pub kind: SourceKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SourceKind {
    Pump(HeatPump),
    Auxiliary(Auxiliary),
}

/// An end of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Node {
    Source(SourceId),
    Store(CentralTank),
    /// The riser: local tanks, taps and their circulation.
    Taps,
    Rooms,
}

/// Heat may flow along it. From the heating store to the hot-water store it is the water that rises in a combi tank.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct HeatLink {
    pub from: Node,
    pub to: Node,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Plant {
    pub stores: Vec<Store>,
    /// In the order of their ids.
    pub sources: Vec<HeatSource>,
    pub links: Vec<HeatLink>,
}

impl Plant {
    pub fn store(&self, id: CentralTank) -> Option<&Store> {
        self.stores.iter().find(|store| store.id == id)
    }

    pub fn store_mut(&mut self, id: CentralTank) -> Option<&mut Store> {
        self.stores.iter_mut().find(|store| store.id == id)
    }

    pub fn pumps(&self) -> impl DoubleEndedIterator<Item = (SourceId, &HeatPump)> + Clone {
        self.sources.iter().filter_map(|source| match &source.kind {
            SourceKind::Pump(pump) => Some((source.id, pump)),
            SourceKind::Auxiliary(_) => None,
        })
    }

    pub fn auxiliaries(&self) -> impl Iterator<Item = (SourceId, &Auxiliary)> + Clone {
        self.sources.iter().filter_map(|source| match &source.kind {
            SourceKind::Auxiliary(auxiliary) => Some((source.id, auxiliary)),
            SourceKind::Pump(_) => None,
        })
    }

    /// The one that takes the electric limit and SG-Ready, and that may cool.
    pub fn main_pump(&self) -> &HeatPump {
        self.pumps().next().expect("every plant has a pump").1
    }

    pub fn main_pump_mut(&mut self) -> &mut HeatPump {
        match self.sources.first_mut().map(|source| &mut source.kind) {
            Some(SourceKind::Pump(pump)) => pump,
            _ => unreachable!("every plant has a pump"),
        }
    }

    /// The heat of all its pumps.
    pub fn pumps_kw(&self) -> f64 {
        self.pumps().map(|(_, pump)| pump.max_heat_kw).sum()
    }

    pub fn is_linked(&self, from: Node, to: Node) -> bool {
        self.links.contains(&HeatLink { from, to })
    }

    /// Which sides a source can heat. The heating side is a store, or else the rooms themselves.
    pub fn sides(&self, source: SourceId) -> PerTank<bool> {
        let reaches = |to| self.is_linked(Node::Source(source), to);
        PerTank {
            hot_water: reaches(Node::Store(CentralTank::HotWater)),
            heating: reaches(Node::Store(CentralTank::Heating)) || reaches(Node::Rooms),
        }
    }

    /// Each side has at most one.
    pub fn pump_for(&self, side: CentralTank) -> Option<(SourceId, &HeatPump)> {
        self.pumps().find(|(id, _)| self.sides(*id)[side])
    }

    /// The cheaper comes first.
    pub fn auxiliaries_for(
        &self,
        tank: CentralTank,
    ) -> impl Iterator<Item = (SourceId, &Auxiliary)> {
        self.auxiliaries()
            .filter(move |(id, _)| self.sides(*id)[tank])
    }

    /// The store that the rooms take their heat from.
    pub fn rooms_store(&self) -> Option<CentralTank> {
        CentralTank::BOTH
            .into_iter()
            .find(|&tank| self.is_linked(Node::Store(tank), Node::Rooms))
    }

    /// Whether the pump heats the rooms with no store between.
    pub fn heats_rooms_directly(&self) -> bool {
        self.is_linked(Node::Source(SourceId::Pump), Node::Rooms)
    }

    pub fn heats_rooms(&self) -> bool {
        self.links.iter().any(|link| link.to == Node::Rooms)
    }

    /// Whether its stores are the upper and the lower zone of one vessel.
    pub fn is_stacked(&self) -> bool {
        self.is_linked(
            Node::Store(CentralTank::Heating),
            Node::Store(CentralTank::HotWater),
        )
    }

    /// Takes a store away, with every link to it and from it.
    pub(crate) fn remove_store(&mut self, id: CentralTank) {
        self.stores.retain(|store| store.id != id);
        self.links
            .retain(|link| link.from != Node::Store(id) && link.to != Node::Store(id));
    }
}
