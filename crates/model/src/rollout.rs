//! What a plant will make of sixteen plans: of schedules for its own controllers, or of commands for its heat.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use warmgrid_site::{SgReady, Steering};

use crate::controller::{DEFICIT_FROM_K, RESTING_C};
use crate::lanes::{INTERVAL_HOURS, INTERVALS, LANES, Lanes, below};
use crate::thermal::{Supply, Thermal, first};
use crate::{Conditions, OwnSettings, PlantModel, Row, SolarLoop, State, StoreModel};

/// Stands for no limit on a pump's electricity.
const UNLIMITED_KW: f32 = 1e6;
/// A boiler or heater goes off this far above where it came on.
const AUXILIARY_BAND_K: f32 = 3.0;

/// What each lane is told in one step. A 0 leaves that signal alone.
#[derive(Clone, Debug, Default)]
pub struct Commands {
    /// For each store.
    pub set_point_c: Vec<Row>,
    pub offset_k: Row,
    pub flow_c: Row,
    /// It slows the main pump, and does not stop it.
    pub limit_kw: Row,
    pub sg_ready: Row,
    /// A share of a grid limit, which the pumps keep by running for part of the time if they must.
    pub cap_kw: Option<f32>,
    /// For each store: what it gives beyond its load, and what its pump is told to give it in a lane that is driven.
    pub passed_on_kw: Vec<Row>,
    pub heat_kw: Vec<Row>,
    /// What each auxiliary is told to give each store.
    pub auxiliary_kw: Vec<Vec<Row>>,
}

impl Commands {
    /// `stores` are the plant's.
    pub fn tell(&mut self, lane: usize, steering: &Steering, stores: &[StoreModel]) {
        let value = |told: Option<f64>| told.unwrap_or(0.0) as f32;
        for (set_point_c, store) in self.set_point_c.iter_mut().zip(stores) {
            set_point_c[lane] = value(steering.set_point_c[store.id]);
        }
        self.offset_k[lane] = value(steering.curve_offset_k);
        self.flow_c[lane] = value(steering.flow_c);
        self.limit_kw[lane] = value(steering.limit_kw);
        self.sg_ready[lane] = value(steering.sg_ready.map(SgReady::number));
    }
}

/// What differs among the lanes all through a rollout.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scenario {
    /// 1 where the pumps make the heat that they are told, and 0 where their own controllers decide.
    pub is_driven: Row,
    /// The share by which the stores' loads exceed their forecasts.
    pub more_load: Row,
    pub more_gains_kw: Row,
}

/// Temperatures are those at the step's end.
#[derive(Clone, Copy, Debug, Default)]
pub struct StoreOutcome {
    /// From its pump, which takes `electric_kw` for that.
    pub heat_kw: Row,
    pub electric_kw: Row,
    /// To the taps, the circulation, the rooms and other stores, less what those give it.
    pub outflow_kw: Row,
    pub top_c: Row,
    pub upper_c: Row,
    pub mean_c: Row,
    /// The highest in the step.
    pub deficit_kelvin_minutes: Row,
}

/// One step in each lane.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    pub stores: Vec<StoreOutcome>,
    /// Of the pumps and the heaters.
    pub electric_kw: Row,
    /// The part of that which the pumps' own heaters take.
    pub heater_kw: Row,
    /// The heat of the boilers.
    pub burnt_kw: Row,
    /// What the rooms take.
    pub rooms_kw: Row,
    /// From the solar buffer.
    pub solar_kw: Row,
    pub starts: Row,
    pub flow_c: Row,
    pub room_c: Row,
    /// Above 0 C.
    pub rooms_kwh: Row,
}

pub struct Rollout<'a> {
    plant: &'a PlantModel,
    start: &'a State,
    conditions: &'a [Conditions],
    harmonics: Vec<[f32; 4]>,
    /// Each has one for every step.
    pub own: Vec<OwnSettings>,
    pub commands: Vec<Commands>,
    pub outcomes: Vec<Outcome>,
    pub scenario: Scenario,
    /// What SG-Ready's first state leaves the pump, where that is a limit and no block.
    pub sg_ready_limit_kw: Option<f32>,
    /// Without it, the sun brings only what the conditions say.
    pub solar: Option<&'a SolarLoop>,
    /// The first lane's state after the last run.
    pub end: State,
}

/// One store's loop, in each lane.
#[derive(Clone, Copy)]
struct Loop<S: Simd> {
    set_point_c: Lanes<S>,
    calling: Lanes<S>,
    integral_kw: Lanes<S>,
    deficit_kelvin_minutes: Lanes<S>,
    upper_c: Lanes<S>,
    supply: Supply<S>,
}

/// One pump, in each lane.
#[derive(Clone, Copy)]
struct CompressorLanes<S: Simd> {
    limit_kw: Lanes<S>,
    /// 0 in a block, and otherwise 1.
    unblocked: Lanes<S>,
    /// 1 until a store has taken it in this interval.
    free: Lanes<S>,
    units: Lanes<S>,
    units_before: Lanes<S>,
    /// What it has taken for other stores in this interval.
    electric_kw: Lanes<S>,
    /// What it is told to make for all its stores in this step.
    told_kw: Lanes<S>,
}

#[inline(always)]
fn add<S: Simd>(row: &mut Row, value: Lanes<S>) {
    *row = (Lanes::load_array_ref(value.simd, row) + value).to_array();
}

impl<'a> Rollout<'a> {
    /// Until its `commands` say otherwise, every lane is the plant left alone.
    pub fn new(plant: &'a PlantModel, start: &'a State, conditions: &'a [Conditions]) -> Self {
        let stores = plant.stores.len();
        let commands = Commands {
            set_point_c: vec![Row::default(); stores],
            passed_on_kw: vec![Row::default(); stores],
            heat_kw: vec![Row::default(); stores],
            auxiliary_kw: vec![vec![Row::default(); stores]; plant.auxiliaries.len()],
            ..Commands::default()
        };
        let outcome = Outcome {
            stores: vec![StoreOutcome::default(); stores],
            ..Outcome::default()
        };
        Self {
            plant,
            start,
            conditions,
            harmonics: conditions.iter().map(Conditions::harmonics).collect(),
            own: plant.own_settings_from(start, conditions.iter()),
            commands: vec![commands; conditions.len()],
            outcomes: vec![outcome; conditions.len()],
            scenario: Scenario::default(),
            sg_ready_limit_kw: None,
            solar: None,
            end: start.clone(),
        }
    }

    pub fn run(&mut self) {
        dispatch!(Level::new(), simd => self.sweep(simd));
    }

    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S) {
        let plant = self.plant;
        let zero = Lanes::splat(simd, 0.0);
        let mut thermal = Thermal::new(simd, [plant; LANES], self.start);
        let idle = CompressorLanes {
            limit_kw: zero,
            unblocked: zero,
            free: zero,
            units: zero,
            units_before: zero,
            electric_kw: zero,
            told_kw: zero,
        };
        let mut compressors = vec![idle; plant.pumps.len()];
        let mut loops = Vec::with_capacity(plant.stores.len());
        for (store, state) in plant.stores.iter().zip(&self.start.stores) {
            if let Some(pump) = store.pump {
                compressors[pump].units += f32::from(state.is_served);
            }
            loops.push(Loop {
                set_point_c: zero,
                calling: zero + f32::from(state.controller.calling),
                integral_kw: zero + state.controller.integral_kw,
                deficit_kelvin_minutes: zero + state.controller.deficit_kelvin_minutes,
                upper_c: zero,
                supply: Supply {
                    served: zero,
                    heat_kw: zero,
                    other_kw: zero,
                },
            });
        }
        let mut firing = vec![zero; plant.auxiliaries.len() * plant.stores.len()];
        let mut buffer_c = zero + self.solar.map_or(0.0, |solar| solar.start_c);
        let more_load = Lanes::load_array_ref(simd, &self.scenario.more_load);
        let mut outcomes = std::mem::take(&mut self.outcomes);
        for (step, outcome) in outcomes.iter_mut().enumerate() {
            let at = &self.conditions[step];
            let commands = &self.commands[step];
            thermal.begin_step(at, self.harmonics[step]);
            thermal.gains_kw += Lanes::load_array_ref(simd, &self.scenario.more_gains_kw);
            let curve_c = self.tell(step, &mut loops, &mut compressors);
            outcome.stores.fill(StoreOutcome::default());
            (outcome.electric_kw, outcome.heater_kw, outcome.burnt_kw) = Default::default();
            (outcome.rooms_kw, outcome.solar_kw, outcome.starts) = Default::default();
            for _ in 0..INTERVALS {
                self.run_pumps(step, &thermal, &mut loops, &mut compressors, outcome);
                self.run_auxiliaries(step, &mut loops, &mut firing, outcome);
                if let Some(solar) = self.solar {
                    let own = &mut loops[solar.store];
                    let store = &thermal.stores[solar.store];
                    let solar_kw = solar.advance(
                        step,
                        &mut buffer_c,
                        own.upper_c,
                        store.water.lower_c(&store.vessel),
                    );
                    own.supply.other_kw += solar_kw;
                    add(&mut outcome.solar_kw, solar_kw * (1.0 / INTERVALS as f32));
                }
                thermal.heat_rooms(at, curve_c, self.own[step].heats_rooms);
                add(
                    &mut outcome.rooms_kw,
                    thermal.rooms_kw * (1.0 / INTERVALS as f32),
                );
                for (place, own) in loops.iter().enumerate() {
                    let outflow_kw = thermal.outflow_kw(place);
                    let passed_on_kw = Lanes::load_array_ref(simd, &commands.passed_on_kw[place]);
                    let more_kw = thermal.stores[place]
                        .drawn_kw
                        .mul_add(more_load, passed_on_kw);
                    let exchanged_kw =
                        thermal.advance_store(place, &at.stores[place], own.supply, more_kw);
                    add(
                        &mut outcome.stores[place].outflow_kw,
                        (outflow_kw + exchanged_kw) * (1.0 / INTERVALS as f32),
                    );
                }
            }
            note_temperatures(&thermal, outcome);
        }
        self.outcomes = outcomes;
        thermal.store_into(&mut self.end);
        for (place, own) in loops.iter().enumerate() {
            let state = &mut self.end.stores[place];
            state.is_served = first(own.supply.served) > 0.0;
            state.controller.damped_c = self.own.last().map(|own| own.damped_c[place]);
            state.controller.calling = first(own.calling) > 0.0;
            state.controller.integral_kw = first(own.integral_kw);
            state.controller.deficit_kelvin_minutes = first(own.deficit_kelvin_minutes);
        }
    }

    /// Gives the loops their set-points and the pumps their limits for a step. Returns the flow that the rooms are
    /// meant to get.
    #[inline(always)]
    fn tell<S: Simd>(
        &self,
        step: usize,
        loops: &mut [Loop<S>],
        compressors: &mut [CompressorLanes<S>],
    ) -> Lanes<S> {
        let commands = &self.commands[step];
        let own = &self.own[step];
        let simd = compressors[0].free.simd;
        let zero = Lanes::splat(simd, 0.0);
        let flow_c = Lanes::load_array_ref(simd, &commands.flow_c);
        let offset_k = Lanes::load_array_ref(simd, &commands.offset_k);
        let shift_k = flow_c.simd_gt(0.0).select(flow_c - own.curve_c, offset_k);
        let state = Lanes::load_array_ref(simd, &commands.sg_ready);
        let is_in = |wanted: SgReady| wanted as u8 as f32;
        for compressor in compressors.iter_mut() {
            compressor.told_kw = zero;
        }
        for (place, store) in self.plant.stores.iter().enumerate() {
            if let Some(pump) = store.pump {
                compressors[pump].told_kw += Lanes::load_array_ref(simd, &commands.heat_kw[place]);
            }
            let mut own_c = zero + own.set_points_c[place];
            if store.follows_curve() {
                own_c += shift_k;
            }
            if self.plant.pump_of(store).is_some_and(|pump| pump.is_main) {
                own_c += state
                    .simd_eq(is_in(SgReady::Raised))
                    .select(zero + store.controller.raised_by_k, zero);
                own_c += state
                    .simd_eq(is_in(SgReady::Forced))
                    .select(zero + store.controller.forced_by_k, zero);
            }
            let written_c = Lanes::load_array_ref(simd, &commands.set_point_c[place]);
            loops[place].set_point_c = if own.rests[place] {
                zero + RESTING_C
            } else {
                written_c.simd_gt(0.0).select(written_c, own_c)
            };
        }
        for (pump, compressor) in self.plant.pumps.iter().zip(compressors) {
            compressor.limit_kw = zero + UNLIMITED_KW;
            compressor.unblocked = zero + 1.0;
            if pump.is_main {
                let limit_kw = Lanes::load_array_ref(simd, &commands.limit_kw);
                let limit_kw = limit_kw.simd_gt(0.0).select(limit_kw, compressor.limit_kw);
                let is_blocked = state.simd_eq(is_in(SgReady::Blocked));
                compressor.limit_kw = limit_kw;
                match self.sg_ready_limit_kw {
                    Some(kw) => compressor.limit_kw = is_blocked.select(limit_kw.min(kw), limit_kw),
                    None => compressor.unblocked = is_blocked.select(zero, zero + 1.0),
                }
            }
        }
        shift_k + own.curve_c
    }

    /// Lets each loop call for heat, and each pump serve the first of its stores that does, for an interval.
    #[inline(always)]
    fn run_pumps<S: Simd>(
        &self,
        step: usize,
        thermal: &Thermal<S>,
        loops: &mut [Loop<S>],
        compressors: &mut [CompressorLanes<S>],
        outcome: &mut Outcome,
    ) {
        let zero = Lanes::splat(thermal.gains_kw.simd, 0.0);
        let is_driven = Lanes::load_array_ref(zero.simd, &self.scenario.is_driven).simd_gt(0.0);
        let mut electric_kw = zero;
        for (pump, compressor) in self.plant.pumps.iter().zip(compressors.iter_mut()) {
            compressor.free = compressor.unblocked;
            compressor.units_before = compressor.units;
            compressor.units = zero;
            compressor.electric_kw = zero;
            electric_kw += pump.standby_kw;
        }
        for (place, (store, own)) in self.plant.stores.iter().zip(loops).enumerate() {
            let lanes = &thermal.stores[place];
            let at = &self.conditions[step];
            let most_kw = at.stores[place].most_kw;
            let consumption = &lanes.consumption;
            own.upper_c = lanes.water.upper_c(&lanes.vessel);
            own.supply.other_kw = zero;
            let lower_c = lanes.water.lower_c(&lanes.vessel);
            let Some(number) = store.pump else {
                call(store, own, lower_c, zero, most_kw);
                continue;
            };
            let pump = &self.plant.pumps[number];
            let compressor = &mut compressors[number];
            let asked_kw = call(store, own, lower_c, compressor.free, most_kw);
            compressor.free -= own.supply.served;

            // A driven pump runs evenly through a step, and serves each store for its share of the time.
            let told_kw = Lanes::load_array_ref(zero.simd, &self.commands[step].heat_kw[place]);
            let told_share = told_kw / compressor.told_kw.max(f32::EPSILON.sqrt());
            own.supply.served = is_driven.select(told_share, own.supply.served);
            own.deficit_kelvin_minutes = is_driven.select(zero, own.deficit_kelvin_minutes);
            let asked_kw = is_driven.select(compressor.told_kw, asked_kw);
            let least_kw = is_driven.select(zero, zero + pump.min_modulation * most_kw);
            let intake_c = consumption.intake_c(lanes.water.bottom_c(), own.upper_c);
            let mut heat_kw = asked_kw.max(least_kw).min(most_kw);
            let mut drawn_kw = consumption.electric_kw(heat_kw, intake_c);
            let cap_kw = self.commands[step].cap_kw;
            let allowed_kw =
                (compressor.electric_kw - electric_kw + cap_kw.unwrap_or(UNLIMITED_KW)).max(0.0);
            let limit_kw = compressor.limit_kw.min(allowed_kw);
            if drawn_kw.simd_gt(limit_kw).any_true() {
                let asked_kw = heat_kw;
                // A slower pump is the more efficient, so the first guess errs on the low side.
                for _ in 0..2 {
                    heat_kw = (heat_kw * limit_kw / drawn_kw.max(f32::EPSILON))
                        .max(least_kw)
                        .min(asked_kw);
                    drawn_kw = consumption.electric_kw(heat_kw, intake_c);
                }
            }
            let running = own.supply.served;
            let is_starting = below(compressor.units_before, zero + 0.5);
            let units = (heat_kw * (pump.units as f32 / most_kw) - f32::EPSILON.sqrt()).ceil();
            compressor.units += running * if pump.units > 1 { units } else { zero + 1.0 };
            if cap_kw.is_some() {
                own.supply.served *= (allowed_kw / drawn_kw.max(f32::EPSILON)).min(1.0);
            }
            heat_kw -= heat_kw * is_starting * consumption.start_share();
            if let Some(heater) = store.heater.filter(|heater| at.outdoor_c < heater.below_c) {
                let is_called = below(
                    zero + heater.after_kelvin_minutes,
                    own.deficit_kelvin_minutes,
                );
                let has_room = below(drawn_kw + heater.heat_kw, limit_kw);
                let heater_kw = is_called * has_room * heater.heat_kw;
                heat_kw += heater_kw;
                drawn_kw += heater_kw;
                add(
                    &mut outcome.heater_kw,
                    heater_kw * own.supply.served * (1.0 / INTERVALS as f32),
                );
            }
            own.supply.heat_kw = heat_kw;
            let added_kw = (drawn_kw - pump.standby_kw) * own.supply.served;
            electric_kw += added_kw;
            compressor.electric_kw += added_kw;
            let result = &mut outcome.stores[place];
            add(
                &mut result.heat_kw,
                heat_kw * own.supply.served * (1.0 / INTERVALS as f32),
            );
            add(
                &mut result.electric_kw,
                drawn_kw * own.supply.served * (1.0 / INTERVALS as f32),
            );
            let highest = Lanes::load_array_ref(zero.simd, &result.deficit_kelvin_minutes);
            result.deficit_kelvin_minutes = highest.max(own.deficit_kelvin_minutes).to_array();
        }
        for compressor in compressors {
            add(
                &mut outcome.starts,
                (compressor.units - compressor.units_before).max(0.0),
            );
        }
        add(
            &mut outcome.electric_kw,
            electric_kw * (1.0 / INTERVALS as f32),
        );
    }

    /// Each gives what its own thermostat calls for, or what is planned of it if that is more.
    #[inline(always)]
    fn run_auxiliaries<S: Simd>(
        &self,
        step: usize,
        loops: &mut [Loop<S>],
        firing: &mut [Lanes<S>],
        outcome: &mut Outcome,
    ) {
        let own = &self.own[step];
        for (number, auxiliary) in self.plant.auxiliaries.iter().enumerate() {
            let zero = Lanes::splat(firing[0].simd, 0.0);

            let mut left_kw = zero + auxiliary.most_kw;
            for &(place, below_k) in auxiliary
                .stores
                .iter()
                .filter(|(place, _)| !own.rests[*place])
            {
                let on_c =
                    own.set_points_c[place] + self.plant.stores[place].controller.start_k - below_k;
                let fires = &mut firing[number * loops.len() + place];
                *fires = if below_k == 0.0 {
                    loops[place].calling
                } else {
                    below(loops[place].upper_c, fires.mul_add(AUXILIARY_BAND_K, on_c))
                };
                let planned_kw = Lanes::load_array_ref(
                    zero.simd,
                    &self.commands[step].auxiliary_kw[number][place],
                );
                let heat_kw = (*fires * auxiliary.most_kw).max(planned_kw).min(left_kw);
                loops[place].supply.other_kw += heat_kw;
                left_kw -= heat_kw;
            }
            let row = if auxiliary.is_electric {
                &mut outcome.electric_kw
            } else {
                &mut outcome.burnt_kw
            };
            add(
                row,
                (-left_kw + auxiliary.most_kw) * (1.0 / INTERVALS as f32),
            );
        }
    }
}

/// Runs a store's [`Controller`](crate::Controller) for an interval, in which its pump is `free` or not. Returns the
/// heat that it asks for.
#[inline(always)]
fn call<S: Simd>(
    store: &StoreModel,
    own: &mut Loop<S>,
    lower_c: Lanes<S>,
    free: Lanes<S>,
    most_kw: f32,
) -> Lanes<S> {
    let law = &store.controller;
    let spread_k = lower_c - own.upper_c;
    let short_k = own.set_point_c - own.upper_c;
    let threshold_k = own.calling.mul_add(law.stop_k - law.start_k, law.start_k);
    own.calling = below(spread_k * law.lower_share - short_k, threshold_k);
    own.supply.served = own.calling * free;

    let proportional_kw =
        (short_k - spread_k * law.power_lower_share + law.knee_k) * law.gain_kw_per_k;
    let asked_kw = (proportional_kw + own.integral_kw).max(0.0) + law.base_kw;
    let winds = own.supply.served * below(asked_kw, Lanes::splat(free.simd, most_kw));
    let integral_kw =
        (proportional_kw * winds).mul_add(law.resets_per_hour * INTERVAL_HOURS, own.integral_kw);
    own.integral_kw = integral_kw.max(0.0) * own.calling;

    let deficit =
        (short_k * own.supply.served).mul_add(60.0 * INTERVAL_HOURS, own.deficit_kelvin_minutes);
    own.deficit_kelvin_minutes = deficit * below(Lanes::splat(free.simd, DEFICIT_FROM_K), short_k);
    asked_kw
}

#[inline(always)]
fn note_temperatures<S: Simd>(thermal: &Thermal<S>, outcome: &mut Outcome) {
    for (store, result) in thermal.stores.iter().zip(&mut outcome.stores) {
        result.top_c = store.water.top_c().to_array();
        result.upper_c = store.water.upper_c(&store.vessel).to_array();
        result.mean_c = store.water.mean_c().to_array();
    }
    if let Some(building) = &thermal.building {
        let rooms = &thermal.rooms;
        outcome.flow_c = thermal.flow_c.to_array();
        outcome.room_c = rooms.air_c.to_array();
        outcome.rooms_kwh = (building.emitter_kwh_per_k * rooms.emitter_c
            + building.air_kwh_per_k * rooms.air_c
            + building.structure_kwh_per_k * rooms.structure_c)
            .to_array();
    }
}
