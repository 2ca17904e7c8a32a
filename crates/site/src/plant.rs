//! A plant room as a list of parts: stores that hold heat, sources that make it, and the links along which it flows.
//!
//! A layout is nothing but its links. Controllers, the twin and the pages ask what is linked to what, and never which
//! layout they have before them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Auxiliary, HeatPump, HeatSource, PerStore, SourceId, SourceKind, Store, StoreId};

/// An end of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Node {
    Source(SourceId),
    Store(StoreId),
    /// The riser: local tanks, taps and their circulation.
    Taps,
    Rooms,
}

/// Heat may flow along it. Between two stores it is the water that the first has warmed on its way to the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct HeatLink {
    pub from: Node,
    pub to: Node,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Plant {
    /// Each in the order of its ids.
    pub stores: Vec<Store>,
    pub sources: Vec<HeatSource>,
    pub links: Vec<HeatLink>,
}

impl Plant {
    pub fn store(&self, id: StoreId) -> Option<&Store> {
        self.stores.iter().find(|store| store.id == id)
    }

    pub fn store_mut(&mut self, id: StoreId) -> Option<&mut Store> {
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

    /// The water in the rooms' circuit, where a pump heats that with no tank between. It is a store with no sensors.
    pub fn circuit(&self) -> Option<StoreId> {
        self.is_linked(Node::Source(SourceId::MAIN_PUMP), Node::Rooms)
            .then_some(StoreId::HEATING)
    }

    /// Its tanks, and any circuit.
    pub fn store_ids(&self) -> impl DoubleEndedIterator<Item = StoreId> + Clone {
        self.stores
            .iter()
            .map(|store| store.id)
            .chain(self.circuit())
    }

    /// The stores that a source can heat.
    pub fn heated_by(&self, source: SourceId) -> PerStore<bool> {
        let reaches = |to| self.is_linked(Node::Source(source), to);
        PerStore::from_fn(|id| {
            reaches(Node::Store(id)) || (id.follows_curve() && reaches(Node::Rooms))
        })
    }

    /// Each store has at most one.
    pub fn pump_for(&self, store: StoreId) -> Option<(SourceId, &HeatPump)> {
        self.pumps().find(|(id, _)| self.heated_by(*id)[store])
    }

    /// The cheaper comes first.
    pub fn auxiliaries_for(&self, store: StoreId) -> impl Iterator<Item = (SourceId, &Auxiliary)> {
        self.auxiliaries()
            .filter(move |(id, _)| self.heated_by(*id)[store])
    }

    /// How many of a store's sources come before `source`. The first goes by the store's thermostat, and the others
    /// only help out.
    pub fn rank(&self, source: SourceId, store: StoreId) -> usize {
        self.sources
            .iter()
            .filter(|other| other.id < source && self.heated_by(other.id)[store])
            .count()
    }

    /// The tank from which a load, or another tank, takes its water.
    pub fn feeding(&self, to: Node) -> Option<&Store> {
        self.stores
            .iter()
            .find(|store| self.is_linked(Node::Store(store.id), to))
    }

    pub fn feeds(&self, store: StoreId, to: Node) -> bool {
        self.is_linked(Node::Store(store), to)
    }

    /// The tank that the taps and the local tanks draw from.
    pub fn taps_store(&self) -> Option<StoreId> {
        self.feeding(Node::Taps).map(|store| store.id)
    }

    /// The tank or the circuit that the rooms draw from.
    pub fn rooms_store(&self) -> Option<StoreId> {
        self.feeding(Node::Rooms)
            .map(|store| store.id)
            .or(self.circuit())
    }

    /// The tank or the circuit that is kept on the heating curve.
    pub fn curve_store(&self) -> Option<StoreId> {
        self.store_ids().find(|id| id.follows_curve())
    }

    /// The tank that collectors heat.
    pub fn solar_store(&self) -> Option<StoreId> {
        self.store(StoreId::HOT_WATER).map(|store| store.id)
    }

    /// The tank whose top feeds this one's bottom.
    pub fn upstream(&self, store: StoreId) -> Option<StoreId> {
        self.feeding(Node::Store(store)).map(|store| store.id)
    }

    pub fn downstream(&self, store: StoreId) -> Option<StoreId> {
        self.store_ids()
            .find(|&other| self.feeds(store, Node::Store(other)))
    }

    /// The same as upstream, where the two are zones of one vessel.
    pub fn zone_below(&self, store: StoreId) -> Option<StoreId> {
        self.upstream(store).filter(|below| below.follows_curve())
    }

    pub fn heats_rooms(&self) -> bool {
        self.rooms_store().is_some()
    }

    /// Takes a store away, with every link to it and from it.
    pub(crate) fn remove_store(&mut self, id: StoreId) {
        self.stores.retain(|store| store.id != id);
        self.links
            .retain(|link| link.from != Node::Store(id) && link.to != Node::Store(id));
    }
}
