//! A plant as lists of stores and sources, and its state. Each part names the others by their places in those lists.

use serde::{Deserialize, Serialize};
use warmgrid_site::{SourceId, Steering, StoreId};

use crate::{
    Building, Conditions, Controller, Efficiency, Heater, LAYERS, Load, LoopCommand, LoopState,
    Observation, Pump, Rooms, Sensors, Tank,
};

/// A tank. Where a pump heats the rooms directly, the water in their circuit is one too.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StoreModel {
    pub id: StoreId,
    /// `None` for a tank that only a boiler or heater heats.
    pub pump: Option<usize>,
    /// The store whose top feeds its bottom. That comes later in the list.
    pub upstream: Option<usize>,
    pub tank: Tank,
    pub load: Load,
    pub efficiency: Efficiency,
    pub controller: Controller,
    pub heater: Option<Heater>,
    pub feeds_taps: bool,
    /// False in a plant without a building.
    pub feeds_rooms: bool,
    /// Whether it is only the water in the rooms' circuit.
    pub is_circuit: bool,
}

/// A boiler or a heater, with a thermostat of its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AuxiliaryModel {
    pub id: SourceId,
    pub most_kw: f32,
    pub is_electric: bool,
    /// Each store that it heats, and how far below its pump's starting point that one calls it. At 0 it is the store's first source.
    pub stores: Vec<(usize, f32)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PlantModel {
    /// A pump serves the first of its stores that calls.
    pub stores: Vec<StoreModel>,
    pub pumps: Vec<Pump>,
    pub auxiliaries: Vec<AuxiliaryModel>,
    /// `None` where no store feeds rooms, or their heat is one of the stores' loads.
    pub building: Option<Building>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StoreState {
    pub layers_c: [f32; LAYERS],
    pub controller: LoopState,
    pub is_served: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub stores: Vec<StoreState>,
    pub rooms: Rooms,
}

impl StoreState {
    pub fn mean_c(&self) -> f32 {
        self.layers_c.iter().sum::<f32>() / LAYERS as f32
    }
}

impl Tank {
    /// How much warmer than the layer of its upper sensor its top is.
    pub fn top_above_k(&self, state: &StoreState) -> f32 {
        let layer = ((self.upper_height * LAYERS as f32) as usize).min(LAYERS - 1);
        state.layers_c[LAYERS - 1] - state.layers_c[layer]
    }
}

impl StoreModel {
    /// Whether its set-point is the heating curve's.
    pub fn follows_curve(&self) -> bool {
        self.id.follows_curve()
    }

    /// Whether what leaves it is the building's to explain.
    pub fn feeds_only_rooms(&self) -> bool {
        self.feeds_rooms && self.follows_curve()
    }

    /// The part of `steering` that reaches its loop.
    pub fn demand(&self, steering: &Steering, pump: Option<&Pump>) -> LoopCommand {
        let of_curve = |value: Option<f64>| value.filter(|_| self.follows_curve());
        let set_point_c = steering.set_point_c[self.id].or(of_curve(steering.flow_c));
        LoopCommand {
            set_point_c: set_point_c.map(|c| c as f32),
            offset_k: of_curve(steering.curve_offset_k).unwrap_or(0.0) as f32,
            sg_ready: steering
                .sg_ready
                .filter(|_| pump.is_some_and(|pump| pump.is_main)),
        }
    }
}

/// What the plant's own controls make of one step.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct OwnSettings {
    /// For each store: its own set-point, and whether its loop rests for the summer.
    pub set_points_c: Vec<f32>,
    pub rests: Vec<bool>,
    /// The outdoor temperature that each goes by.
    pub damped_c: Vec<f32>,
    /// The flow temperature that the rooms are meant to get, and whether they get any.
    pub curve_c: f32,
    pub heats_rooms: bool,
}

impl PlantModel {
    pub fn place(&self, id: StoreId) -> Option<usize> {
        self.stores.iter().position(|store| store.id == id)
    }

    pub fn pump_of(&self, store: &StoreModel) -> Option<&Pump> {
        store.pump.map(|place| &self.pumps[place])
    }

    /// The scale of a store's flows: its pump's rating, or else the main pump's.
    pub fn rated_kw(&self, store: &StoreModel) -> f32 {
        self.pumps[store.pump.unwrap_or(0)].rated_kw
    }

    /// The place of the store that feeds the rooms.
    pub fn rooms_store(&self) -> Option<usize> {
        self.stores.iter().position(|store| store.feeds_rooms)
    }

    /// Whether the pump of the store at `place` stands still.
    pub(crate) fn is_idle(&self, state: &State, place: usize) -> bool {
        let mut stores = self.stores.iter().zip(&state.stores);
        !stores.any(|(store, state)| store.pump == self.stores[place].pump && state.is_served)
    }

    /// Moves each loop's damped outdoor temperature on by the step `at`.
    pub fn own_settings(&self, damped_c: &mut [Option<f32>], at: &Conditions) -> OwnSettings {
        let mut own = OwnSettings {
            curve_c: at.curve_c,
            heats_rooms: true,
            ..OwnSettings::default()
        };
        for (store, damped_c) in self.stores.iter().zip(damped_c) {
            let controller = &store.controller;
            let damped_c = *damped_c.insert(controller.damp(*damped_c, at.outdoor_c));
            let set_point_c = controller.own_set_point_c(damped_c, at.hour);
            own.set_points_c.push(set_point_c);
            own.damped_c.push(damped_c);
            own.rests.push(controller.rests(damped_c));
            if store.feeds_only_rooms() {
                own.curve_c = set_point_c;
                own.heats_rooms = !controller.rests(damped_c);
            }
        }
        own
    }

    /// The same for each of a run of steps from `state`.
    pub fn own_settings_from<'a>(
        &self,
        state: &State,
        steps: impl Iterator<Item = &'a Conditions>,
    ) -> Vec<OwnSettings> {
        let mut damped_c: Vec<_> = state
            .stores
            .iter()
            .map(|store| store.controller.damped_c)
            .collect();
        steps
            .map(|at| self.own_settings(&mut damped_c, at))
            .collect()
    }

    /// With each tank as its `sensors` show it, and the rooms at rest under the curve's `flow_c`.
    pub fn state_from(
        &self,
        sensors: impl Iterator<Item = Sensors>,
        room_c: Option<f32>,
        flow_c: f32,
    ) -> State {
        let store = |sensors: Sensors| StoreState {
            layers_c: std::array::from_fn(|layer| sensors.mix_c(f32::from(layer < LAYERS / 2))),
            controller: LoopState::default(),
            is_served: false,
        };
        let air_c = room_c
            .or(self.building.map(|it| it.valve_c))
            .unwrap_or_default();
        let rooms = Rooms {
            emitter_c: air_c.midpoint(flow_c),
            air_c,
            structure_c: air_c,
            ..Rooms::default()
        };
        State {
            stores: sensors.map(store).collect(),
            rooms,
        }
    }

    pub fn state_before(&self, step: &Observation) -> State {
        let sensors = step.stores.iter().map(|it| it.intervals[0].sensors);
        self.state_from(sensors, step.room_c, step.conditions.curve_c)
    }

    /// The heat in its tanks, above 0 C.
    pub fn tanks_kwh(&self, state: &State) -> f32 {
        let stores = self.stores.iter().zip(&state.stores);
        stores
            .map(|(store, state)| store.tank.capacity_kwh_per_k * state.mean_c())
            .sum()
    }
}
