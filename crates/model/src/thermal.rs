//! The water and the rooms of sixteen plants, and how heat moves among them in one interval.

use fearless_simd::prelude::*;

use crate::lanes::{LANES, Lanes};
use crate::pump::Consumption;
use crate::tank::{CIRCULATION_DROP_K, IntervalFlows, LEAST_DROP_K, Vessel, Water};
use crate::{
    Building, Conditions, Efficiency, LAYERS, Load, PlantModel, Rooms, State, StoreConditions, Tank,
};

pub(crate) struct LayeredLanes<S: Simd> {
    pub vessel: Vessel<S>,
    pub load: Load<Lanes<S>>,
    efficiency: Efficiency<Lanes<S>>,
    rated_kw: f32,
    feeds_rooms: bool,
    upstream: Option<usize>,
    /// In this interval: what it gives the store that it feeds, and that flow as its heat for each kelvin.
    passed_kw: Lanes<S>,
    passed_kw_per_k: Lanes<S>,
    pub water: Water<S>,
    /// In this step.
    pub consumption: Consumption<S>,
    pub drawn_kw: Lanes<S>,
}

/// What a store is given in one interval.
#[derive(Clone, Copy)]
pub(crate) struct Supply<S: Simd> {
    /// The share of the interval in which its pump serves it, and the pump's heat meanwhile.
    pub served: Lanes<S>,
    pub heat_kw: Lanes<S>,
    pub other_kw: Lanes<S>,
}

pub(crate) struct Thermal<S: Simd> {
    pub stores: Vec<LayeredLanes<S>>,
    pub building: Option<Building<Lanes<S>>>,
    pub rooms: Rooms<Lanes<S>>,
    /// In this step.
    pub gains_kw: Lanes<S>,
    /// In this interval.
    pub flow_c: Lanes<S>,
    pub rooms_kw: Lanes<S>,
}

impl<S: Simd> Thermal<S> {
    /// The plants differ only in their figures. All begin at `start`.
    #[inline(always)]
    pub fn new(simd: S, plants: [&PlantModel; LANES], start: &State) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        let mut stores = Vec::with_capacity(start.stores.len());
        for (place, state) in start.stores.iter().enumerate() {
            let each = plants.map(|plant| &plant.stores[place]);
            let efficiency = Efficiency::rows(|lane| each[lane].efficiency).load(simd);
            let rated_kw = plants[0].rated_kw(each[0]);
            let mut layers_c = [zero; LAYERS];
            for layer in 0..LAYERS {
                layers_c[layer] += state.layers_c[layer];
            }
            stores.push(LayeredLanes {
                vessel: Vessel::new(Tank::rows(|lane| each[lane].tank).load(simd)),
                load: Load::rows(|lane| each[lane].load).load(simd),
                efficiency,
                rated_kw,
                upstream: each[0].upstream,
                passed_kw: zero,
                passed_kw_per_k: zero,
                feeds_rooms: each[0].feeds_rooms,
                water: Water(layers_c),
                consumption: Consumption::new(&efficiency, rated_kw, &StoreConditions::default()),
                drawn_kw: zero,
            });
        }
        let building = Building::rows(|lane| plants[lane].building.unwrap_or_default()).load(simd);
        Self {
            stores,
            building: plants[0].building.and(Some(building)),
            rooms: Rooms::rows(|_| start.rooms).load(simd),
            gains_kw: zero,
            flow_c: zero,
            rooms_kw: zero,
        }
    }

    #[inline(always)]
    pub fn begin_step(&mut self, at: &Conditions, harmonics: [f32; 4]) {
        for (store, at) in self.stores.iter_mut().zip(&at.stores) {
            store.consumption = Consumption::new(&store.efficiency, store.rated_kw, at);
            store.drawn_kw = store.load.drawn_kw(at.usual_load_kw, harmonics) + at.extra_load_kw;
        }
        if let Some(building) = &self.building {
            self.gains_kw = building.gains_kw(at, harmonics);
        }
    }

    /// The first half of an interval: the rooms take their heat, at no more than `curve_c` behind a mixing valve.
    #[inline(always)]
    pub fn heat_rooms(&mut self, at: &Conditions, curve_c: Lanes<S>, heats_rooms: bool) {
        let Some(building) = &self.building else {
            return;
        };
        for store in &self.stores {
            if store.feeds_rooms {
                self.flow_c = building.flow_c(store.water.top_c(), curve_c);
                let circulates = f32::from(heats_rooms);
                self.rooms_kw =
                    building.advance(&mut self.rooms, at, self.gains_kw, self.flow_c, circulates);
            }
        }
    }

    /// What a store is expected to give its own loads in this interval.
    #[inline(always)]
    pub fn outflow_kw(&self, place: usize) -> Lanes<S> {
        let store = &self.stores[place];
        let own_kw = store.drawn_kw + store.load.circulation_kw(store.water.top_c());
        if store.feeds_rooms {
            own_kw + self.rooms_kw
        } else {
            own_kw
        }
    }

    /// The second half, for one store, from which `more_kw` is drawn beyond what is expected. Returns what it has
    /// given to other stores, less what it has received.
    #[inline(always)]
    pub fn advance_store(
        &mut self,
        place: usize,
        at: &StoreConditions,
        supply: Supply<S>,
        more_kw: Lanes<S>,
    ) -> Lanes<S> {
        let store = &self.stores[place];
        let top_c = store.water.top_c();
        let mut taken_kw = store.drawn_kw + more_kw;
        let mut flow_kw_per_k = taken_kw / store.load.drop_k(top_c);
        if store.feeds_rooms {
            taken_kw += self.rooms_kw;
            flow_kw_per_k += self.rooms_kw / (top_c - self.rooms.emitter_c).max(LEAST_DROP_K);
        }
        let mut exchanged_kw = store.passed_kw;
        if let Some(upstream) = store.upstream {
            // What comes back from the loads goes through the store before it, and leaves that as warm as its top.
            let before = &mut self.stores[upstream];
            before.passed_kw_per_k = flow_kw_per_k.max(0.0);
            before.passed_kw = taken_kw - flow_kw_per_k * (top_c - before.water.top_c());
            exchanged_kw -= before.passed_kw;
        }
        let store = &mut self.stores[place];
        taken_kw += exchanged_kw;
        flow_kw_per_k += store.passed_kw_per_k;
        let circulation_kw = store.load.circulation_kw(top_c);
        let returned_low_kw = circulation_kw * store.load.low_return_share;
        taken_kw += returned_low_kw;
        flow_kw_per_k += returned_low_kw * (1.0 / CIRCULATION_DROP_K);
        let flows = IntervalFlows {
            running: supply.served,
            pump_kw: supply.heat_kw * supply.served,
            load: supply.heat_kw * (1.0 / store.rated_kw),
            other_kw: supply.other_kw + at.supply_kw,
            taken_kw,
            flow_kw_per_k: flow_kw_per_k.max(0.0),
            circulation_kw: circulation_kw - returned_low_kw,
            ambient_c: at.ambient_c,
        };
        store.water.advance(&store.vessel, &flows);
        exchanged_kw
    }

    /// Puts the first lane's temperatures into `state`.
    #[inline(always)]
    pub fn store_into(&self, state: &mut State) {
        for (store, state) in self.stores.iter().zip(&mut state.stores) {
            for layer in 0..LAYERS {
                state.layers_c[layer] = first(store.water.0[layer]);
            }
        }
        state.rooms = Rooms {
            emitter_c: first(self.rooms.emitter_c),
            air_c: first(self.rooms.air_c),
            structure_c: first(self.rooms.structure_c),
            taken_bias_kw: first(self.rooms.taken_bias_kw),
            gains_bias_kw: first(self.rooms.gains_bias_kw),
        };
    }
}

#[inline(always)]
pub(crate) fn first<S: Simd>(lanes: Lanes<S>) -> f32 {
    lanes.to_array()[0]
}
