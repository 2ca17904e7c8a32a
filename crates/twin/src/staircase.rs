//! A staircase: its plant room, its collectors and their buffer, the pipes to its apartments, and its meters.

use std::f64::consts::TAU;

use warmgrid_physics::{WATER_KWH_PER_L_K, collector_kw, pv_kw};
use warmgrid_site::{Collectors, SourceId, Staircase, StaircaseCommand, StaircaseReadings, Taps};

use crate::Tally;
use crate::apartment::TwinApartment;
use crate::build::Build;
use crate::chance::{Chance, Meter, Thermometer};
use crate::faults::Faults;
use crate::installer::Installed;
use crate::minute::{MINUTE_HOURS, Minute};
use crate::plant_room::{LAYERS, Output, Outside, PlantRoom, built_tanks};
use crate::riser::{Riser, STAIRWELL_C};
use crate::tank::{BuiltTank, Return};
use crate::taps::CentralTaps;

/// The solar station stops its pump this far below the buffer's maximum.
const BUFFER_HEADROOM_K: f64 = 3.0;
const COLLECTOR_SPREAD: f64 = 0.06;

/// Mean powers over the last minute.
#[derive(Clone, Copy, Debug, Default)]
struct Flows {
    collector_kw: f64,
    solar_kw: f64,
    riser_kw: f64,
    heating_kw: f64,
    other_kw: f64,
    pv_kw: f64,
    irradiance_w_per_m2: f64,
    /// To the radiators.
    flow_c: f64,
}

/// The instruments that only some plants have. They have a random stream of their own.
#[derive(Clone, Debug)]
struct Extras {
    chance: Chance,
    flow: Thermometer,
    /// Of a second pump, and of a heater beside a boiler.
    hot_water_pump: Meter,
    heater: Meter,
}

#[derive(Clone, Debug)]
pub(crate) struct TwinStaircase {
    pub rated: Staircase,
    pub apartments: Vec<TwinApartment>,
    pub plant_room: PlantRoom,
    pub command: StaircaseCommand,
    pub readings: StaircaseReadings,
    pub faults: Faults,
    build: Build,
    riser: Riser,
    taps: Option<CentralTaps>,
    solar: Option<(Collectors, BuiltTank)>,
    tally: Tally,
    flows: Flows,
    /// The other load's slow random departure from its daily shape.
    wander: f64,
    chance: Chance,
    outdoor: Thermometer,
    meters: [Meter; 11],
    extras: Extras,
    /// On the PV array's rated power.
    pv_factor: f64,
}

impl TwinStaircase {
    pub fn new(rated: &Staircase, scenario: &crate::Scenario) -> Self {
        let mut chance = Chance::new(scenario.seed.named(rated.name.as_str()));
        let build = Build::draw(&mut chance);
        let mut installer =
            Chance::new(scenario.seed.named("installer").named(rated.name.as_str()));
        let mut installed = match scenario.exact_plant {
            true => Installed::default(),
            false => Installed::draw(&mut installer),
        };
        if scenario.as_found {
            let is_potable = rated
                .plant
                .stores
                .iter()
                .any(|store| store.thermostat.hygienic);
            installed = installed.as_found(&mut installer, is_potable);
        }
        let tanks = built_tanks(rated, &mut chance);
        let water_min_c = rated
            .plant
            .solar_store()
            .and_then(|id| rated.plant.store(id))
            .map_or(STAIRWELL_C, |store| store.thermostat.min_c);
        let solar = rated.collectors.map(|field| {
            let built = Collectors {
                optical_efficiency: field.optical_efficiency * chance.factor(COLLECTOR_SPREAD),
                ..field
            };
            (
                built,
                BuiltTank::new(
                    field.buffer,
                    LAYERS,
                    water_min_c.min(field.buffer.max_c - 5.0),
                    &mut chance,
                ),
            )
        });
        let tapped = rated.apartments.iter().filter(|it| it.has_tank()).count();
        let top_c = rated
            .plant
            .taps_store()
            .and_then(|id| tanks[id].as_ref())
            .map_or(STAIRWELL_C, |tank| tank.water.top_c());
        let mut own = Chance::new(
            scenario
                .seed
                .named("instruments")
                .named(rated.name.as_str()),
        );
        let flow = own.thermometer();
        let hot_water_pump = own.meter(scenario.exact_meters);
        let heater = own.meter(scenario.exact_meters);
        let pipes = Chance::new(
            scenario
                .seed
                .named("circulation")
                .named(rated.name.as_str()),
        );
        Self {
            rated: rated.clone(),
            apartments: rated
                .apartments
                .iter()
                .map(|apartment| {
                    TwinApartment::new(apartment, rated.room_band, scenario, build.valve_spread_k)
                })
                .collect(),
            plant_room: PlantRoom::new(rated, tanks, (build, installed), &mut chance),
            command: StaircaseCommand::default(),
            readings: StaircaseReadings::default(),
            faults: Faults::default(),
            build,
            riser: Riser::new(&build, tapped, top_c),
            taps: rated
                .has_central_taps()
                .then(|| CentralTaps::new(rated, top_c, pipes)),
            extras: Extras {
                chance: own,
                flow,
                hot_water_pump,
                heater,
            },
            solar,
            tally: Tally::default(),
            flows: Flows::default(),
            wander: 0.0,
            outdoor: chance.thermometer(),
            meters: std::array::from_fn(|_| chance.meter(scenario.exact_meters)),
            pv_factor: chance.factor(COLLECTOR_SPREAD),
            chance,
        }
    }

    pub fn run(&mut self, minute: &Minute) {
        self.flows = Flows::default();
        let buffer = self.solar.as_ref().map(|(_, buffer)| buffer.sensed());
        let outside = Outside {
            minute,
            buffer,
            programme_c: self.programme_c(),
            faults: &self.faults,
        };
        self.plant_room
            .run(&self.rated, self.command, &outside, &mut self.tally);
        self.run_solar(minute);
        self.run_riser(minute);
        self.run_heating(minute);
        self.plant_room
            .settle(minute.weather.outdoor_c, &mut self.tally);
        if let Some((_, buffer)) = &mut self.solar {
            buffer.settle(minute.weather.outdoor_c, &mut self.tally);
        }
        self.run_meter(minute);

        let flows = self.flows;
        let tally = &mut self.tally;
        tally.other_electricity_kwh += flows.other_kw * MINUTE_HOURS;
        tally.pv_kwh += flows.pv_kw * MINUTE_HOURS;
        tally.collector_kwh += flows.collector_kw * MINUTE_HOURS;
        tally.solar_kwh += flows.solar_kw * MINUTE_HOURS;
        tally.heating_kwh += flows.heating_kw.max(0.0) * MINUTE_HOURS;
        tally.cooling_kwh += (-flows.heating_kw).max(0.0) * MINUTE_HOURS;
    }

    pub fn hot_water_tank(&self) -> Option<&BuiltTank> {
        self.plant_room.tanks[self.rated.plant.taps_store()?].as_ref()
    }

    /// The temperature of a disinfection that the plant's own programme has to see to.
    fn programme_c(&self) -> Option<f64> {
        let tanks = self
            .apartments
            .iter()
            .map(|it| &it.tank)
            .chain(self.plant_room.tanks.values().flatten());
        tanks.filter_map(BuiltTank::programme_c).reduce(f64::max)
    }

    /// The other load and the PV array.
    fn run_meter(&mut self, minute: &Minute) {
        let load = &self.rated.other_load;
        let weather = &minute.weather;
        self.wander += -self.wander / 30.0 + self.chance.normal(0.025);
        let phase = TAU * (minute.local.hour - load.peak_hour) / 24.0;
        let [daily, half_daily] = self.build.load_swings;
        let usual_kw = load
            .periods_kw
            .at(minute.local)
            .unwrap_or(load.kw * (1.0 + daily * phase.cos() + half_daily * (2.0 * phase).cos()));
        self.flows.other_kw = usual_kw * (1.0 + self.wander).max(0.0);
        if let Some(pv) = &self.rated.pv {
            self.flows.pv_kw = self.pv_factor
                * pv_kw(
                    pv,
                    minute
                        .sun
                        .on_plane_w_per_m2(weather, pv.tilt_deg, pv.azimuth_deg),
                    weather.outdoor_c,
                );
        }
    }

    fn run_solar(&mut self, minute: &Minute) {
        let (tilt_deg, azimuth_deg) = self
            .solar
            .as_ref()
            .map_or((0.0, 0.0), |(field, _)| (field.tilt_deg, field.azimuth_deg));
        self.flows.irradiance_w_per_m2 =
            minute
                .sun
                .on_plane_w_per_m2(&minute.weather, tilt_deg, azimuth_deg);
        let Build {
            coil_top,
            transfer_l_per_minute_m2,
            transfer_effectiveness,
            ..
        } = self.build;
        let Some((field, BuiltTank { water: buffer, .. })) = &mut self.solar else {
            return;
        };
        if buffer.hottest_c() < field.buffer.max_c - BUFFER_HEADROOM_K {
            let coil_c = buffer.at_height_c(coil_top / 2.0);
            self.flows.collector_kw = collector_kw(
                field,
                self.flows.irradiance_w_per_m2,
                coil_c,
                minute.weather.outdoor_c,
            );
            buffer.heat(self.flows.collector_kw * MINUTE_HOURS, 0.0, coil_top);
        }
        if self.plant_room.transferring
            && let Some(id) = self.rated.plant.solar_store()
            && let Some(BuiltTank { water, .. }) = &mut self.plant_room.tanks[id]
        {
            let litres = (transfer_l_per_minute_m2 * field.area_m2)
                .min(buffer.layer_l())
                .min(water.layer_l());
            let return_c = buffer.top_c()
                - transfer_effectiveness * (buffer.top_c() - water.at_height_c(coil_top / 2.0));
            let heat_kwh =
                litres * (buffer.flow_up(litres, return_c) - return_c) * WATER_KWH_PER_L_K;
            water.heat(heat_kwh, 0.0, coil_top);
            self.flows.solar_kw = heat_kwh / MINUTE_HOURS;
        }
    }

    fn run_riser(&mut self, minute: &Minute) {
        let supply_c = self.riser.water_c;
        let programme = self.programme_c().is_some();
        let mut flow = Return::default();
        let (mut with_tanks, without): (Vec<_>, Vec<_>) = self
            .apartments
            .iter_mut()
            .partition(|it| it.rated.taps == Taps::OwnTank);
        with_tanks
            .iter_mut()
            .for_each(|apartment| apartment.set_valve(programme));
        let wanted_kw: f64 = with_tanks
            .iter()
            .map(|apartment| apartment.wanted_kw(supply_c))
            .sum();
        let share = (self.rated.riser_max_kw / wanted_kw).min(1.0);
        for apartment in with_tanks {
            flow += apartment.run_water(minute, supply_c, share, &mut self.tally);
        }
        let Some(mut tank) = self
            .rated
            .plant
            .taps_store()
            .and_then(|id| self.plant_room.vessel(id))
        else {
            return;
        };
        let (kept_kwh, loss_kwh) = self.riser.pass(flow.litres, tank.water.top_c());
        flow.heat_kwh += kept_kwh;
        tank.serve(flow);
        self.tally.pipe_loss_kwh += loss_kwh;
        self.flows.riser_kw = flow.heat_kwh / MINUTE_HOURS;
        if let Some(taps) = &mut self.taps {
            let tap_l = without
                .into_iter()
                .map(|it| it.household.litres(minute.start))
                .sum();
            self.flows.riser_kw += taps.run(&mut tank, tap_l, &mut self.tally) / MINUTE_HOURS;
        }
    }

    fn run_heating(&mut self, minute: &Minute) {
        let plant = &self.rated.plant;
        let shift_k = self.plant_room.shift_k;
        let cooling = plant
            .main_pump()
            .cooling
            .filter(|_| self.plant_room.cooling);
        let side = plant.rooms_store();
        let Some(mut tank) = side.and_then(|side| self.plant_room.vessel(side)) else {
            return;
        };
        // Behind a tank, a mixing valve holds the emitters' supply on the curve, or at a cold store's maximum.
        let water = &tank.water;
        let curve_c = self.rated.curve.at(Some(minute.weather.outdoor_c)).min_c + shift_k;
        let (tank_c, supply_c) = match cooling {
            Some(cooling) => (water.bottom_c(), water.bottom_c().max(cooling.max_c)),
            None if plant.circuit().is_some() => (water.top_c(), water.top_c()),
            None => (water.top_c(), water.top_c().min(curve_c)),
        };
        self.flows.flow_c = supply_c;
        let mut circuit = Return::default();
        for apartment in &mut self.apartments {
            let return_c = supply_c
                - self.build.emitter_cooling * (supply_c - apartment.room.building.heated_c());
            let heat_kwh = apartment.room.run(
                minute,
                supply_c,
                cooling.is_some(),
                apartment.command.room_valve,
                &mut self.tally,
            ) * MINUTE_HOURS;
            circuit += Return {
                litres: heat_kwh.abs() / ((tank_c - return_c).abs().max(1e-6) * WATER_KWH_PER_L_K),
                heat_kwh,
            };
        }
        tank.serve(circuit);
        self.flows.heating_kw = circuit.heat_kwh / MINUTE_HOURS;
    }

    pub fn sense(&mut self, outdoor_c: f64) {
        let flows = self.flows;
        let supply_c = self.riser.water_c;
        self.apartments
            .iter_mut()
            .for_each(|apartment| apartment.sense(supply_c));
        let chance = &mut self.chance;
        let meters = self.meters;
        let room = &self.plant_room;
        let plant = &self.rated.plant;
        let extras = &mut self.extras;
        let Output {
            pump_kw,
            metered_kw,
        } = room.output;
        let mut readings = StaircaseReadings::default();
        for store in &plant.stores {
            *readings.tank_mut(store.id) = room.tanks[store.id]
                .as_ref()
                .map(|tank| tank.read(chance))
                .unwrap_or_default();
        }
        if let Some((id, _)) = plant.pumps().nth(1) {
            *readings.meter_kw_mut(id) = extras
                .hot_water_pump
                .read(metered_kw[id], &mut extras.chance);
            *readings.pump_fault_mut(id) = Some(0.0);
        }
        if let Some((id, _)) = plant.auxiliaries().nth(1) {
            *readings.meter_kw_mut(id) = extras.heater.read(metered_kw[id], &mut extras.chance);
        }
        let pumped_kw = |is_for_rooms: bool| {
            plant
                .store_ids()
                .filter(|id| id.follows_curve() == is_for_rooms)
                .fold(0.0, |sum, id| sum + pump_kw[id])
        };
        let fired_kw = plant
            .auxiliaries()
            .next()
            .map_or(0.0, |(id, _)| metered_kw[id]);
        let units = plant.main_pump().units;
        let shows_flow = plant.circuit().is_some() || self.rated.room_band.is_some();
        self.readings = StaircaseReadings {
            source_c: room
                .pumps
                .values()
                .flatten()
                .find_map(|pump| pump.read_source(&mut extras.chance)),
            flow_c: shows_flow
                .then(|| extras.flow.read(flows.flow_c, &mut extras.chance))
                .flatten(),
            unit_faults: std::array::from_fn(|unit| {
                (units > 1 && unit < units).then(|| self.faults.units_tripped[unit].into())
            }),
            solar_buffer: self
                .solar
                .as_ref()
                .map(|(_, buffer)| buffer.read(chance))
                .unwrap_or_default(),
            outdoor_c: self.outdoor.read(outdoor_c, chance),
            irradiance_w_per_m2: meters[0].read(flows.irradiance_w_per_m2, chance),
            pump_to_hot_water_kw: meters[1].read(pumped_kw(false), chance),
            pump_to_heating_kw: meters[2].read(pumped_kw(true), chance),
            pump_electric_kw: meters[3].read(metered_kw[SourceId::MAIN_PUMP], chance),
            collector_kw: meters[4].read(flows.collector_kw, chance),
            solar_kw: meters[5].read(flows.solar_kw, chance),
            riser_kw: meters[6].read(flows.riser_kw, chance),
            heating_kw: meters[7].read(flows.heating_kw, chance),
            other_load_kw: meters[8].read(flows.other_kw, chance),
            auxiliary_kw: meters[9].read(fired_kw, chance),
            pv_kw: meters[10].read(flows.pv_kw, chance),
            pump_fault: Some(f64::from(self.faults.tripped)),
            pump_defrosting: Some(f64::from(
                !room.cooling && pump_kw.values().any(|kw| *kw < 0.0),
            )),
            grid_dimmed: self
                .rated
                .wiring
                .reads("grid_dimmed")
                .then_some(f64::from(self.faults.dimmed)),
            grid_limit_kw: self
                .rated
                .wiring
                .reads("grid_limit_kw")
                .then_some(if self.faults.dimmed { 0.0 } else { -1.0 }),
            circulation_return_c: self.taps.as_mut().and_then(CentralTaps::read_return),
            ..readings
        };
        self.faults.spoil(&mut self.readings);
    }

    /// What has happened since the last call, and the present state.
    pub fn take_tally(&mut self) -> Tally {
        let count = self.apartments.len() as f64;
        let buffer = self.solar.as_ref().map(|(_, buffer)| buffer);
        let locals: Vec<&BuiltTank> = self
            .apartments
            .iter()
            .filter(|it| it.rated.taps == Taps::OwnTank)
            .map(|it| &it.tank)
            .collect();
        let central = &self.plant_room.tanks;
        let heating = self
            .rated
            .plant
            .curve_store()
            .and_then(|id| central[id].as_ref());
        let mean_c = |tank: Option<&BuiltTank>| tank.map_or(f64::NAN, |tank| tank.water.mean_c());
        let tanks = central
            .values()
            .flatten()
            .chain(buffer)
            .chain(locals.iter().copied());
        let tapped = locals
            .iter()
            .copied()
            .chain(self.taps.as_ref().and(self.hot_water_tank()));
        let rooms_hold_kwh = self
            .apartments
            .iter()
            .map(|it| it.room.building.energy_kwh(&it.room.room))
            .sum();
        Tally {
            tanks_hold_kwh: tanks.map(|tank| tank.water.energy_kwh()).sum::<f64>()
                + self.riser.energy_kwh(),
            rooms_hold_kwh,
            heating_hold_kwh: heating.map_or(0.0, |tank| tank.water.energy_kwh()),
            cooling: self.plant_room.cooling,
            hot_water_tank_c: mean_c(self.hot_water_tank()),
            heating_tank_c: mean_c(heating),
            solar_buffer_c: buffer.map(|buffer| buffer.water.mean_c()),
            local_tanks_c: locals.iter().map(|it| it.water.mean_c()).sum::<f64>()
                / locals.len() as f64,
            coldest_tap_c: tapped
                .map(|it| it.water.top_c())
                .fold(f64::INFINITY, f64::min),
            rooms_c: self
                .apartments
                .iter()
                .map(|it| it.room.building.air_c)
                .sum::<f64>()
                / count,
            ..std::mem::take(&mut self.tally)
        }
    }
}
