//! A staircase's plant: heat pump, central tanks, collectors and buffer, and the pipes to its apartments.

use std::f64::consts::TAU;

use warmgrid_physics::{WATER_KWH_PER_L_K, collector_kw};
use warmgrid_site::{CentralTank, Collectors, Seed, Staircase, StaircaseCommand, StaircaseReadings, Zone};

use crate::Tally;
use crate::apartment::{Return, TwinApartment};
use crate::chance::{BuiltTank, Chance, Meter, Thermometer};
use crate::district::{MINUTE_HOURS, Minute};
use crate::pump::TwinPump;

const LAYERS: usize = 12;
/// Coils fill the tanks from the bottom to this share of their height.
const COIL_TOP: f64 = 0.3;
/// The riser's water loses this share of its distance from the stairwell's temperature on the way.
const RISER_COOLING: f64 = 0.015;
const STAIRWELL_C: f64 = 18.0;
/// The emitters cool their water by this share of its distance from the room: 5 K at 35 C.
const EMITTER_COOLING: f64 = 1.0 / 3.0;
/// The solar transfer loop, for each square metre of collector: its flow, and its coil's effectiveness.
const TRANSFER_L_PER_MINUTE_M2: f64 = 0.3;
const TRANSFER_EFFECTIVENESS: f64 = 0.7;
/// The solar station stops its pump this far below the buffer's maximum.
const BUFFER_HEADROOM_K: f64 = 3.0;
const COLLECTOR_SPREAD: f64 = 0.06;

/// Mean powers over the last minute.
#[derive(Clone, Copy, Debug, Default)]
struct Flows {
    pump_kw: [f64; 2],
    electric_kw: f64,
    collector_kw: f64,
    solar_kw: f64,
    riser_kw: f64,
    heating_kw: f64,
    other_kw: f64,
    irradiance_w_per_m2: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct TwinStaircase {
    pub rated: Staircase,
    pub apartments: Vec<TwinApartment>,
    pub pump: TwinPump,
    pub command: StaircaseCommand,
    pub readings: StaircaseReadings,
    central: [BuiltTank; 2],
    solar: Option<(Collectors, BuiltTank)>,
    tally: Tally,
    flows: Flows,
    /// The other load's slow random departure from its daily shape.
    wander: f64,
    chance: Chance,
    outdoor: Thermometer,
    meters: [Meter; 9],
}

impl TwinStaircase {
    pub fn new(rated: &Staircase, zone: &Zone, seed: Seed) -> Self {
        let mut chance = Chance::new(seed.named(rated.name.as_str()));
        let central = CentralTank::BOTH.map(|which| {
            let (tank, thermostat) = rated.central(which);
            BuiltTank::new(*tank, LAYERS, chance.uniform(thermostat.min_c, thermostat.off_c()), &mut chance)
        });
        let solar = rated.collectors.map(|field| {
            let built =
                Collectors { optical_efficiency: field.optical_efficiency * chance.factor(COLLECTOR_SPREAD), ..field };
            (
                built,
                BuiltTank::new(
                    field.buffer,
                    LAYERS,
                    rated.hot_water_thermostat.min_c.min(field.buffer.max_c - 5.0),
                    &mut chance,
                ),
            )
        });
        Self {
            rated: rated.clone(),
            apartments: rated.apartments.iter().map(|apartment| TwinApartment::new(apartment, zone, seed)).collect(),
            pump: TwinPump::new(rated.heat_pump, &mut chance),
            command: StaircaseCommand::default(),
            readings: StaircaseReadings::default(),
            central,
            solar,
            tally: Tally::default(),
            flows: Flows::default(),
            wander: 0.0,
            outdoor: chance.thermometer(),
            meters: std::array::from_fn(|_| chance.meter()),
            chance,
        }
    }

    pub fn run(&mut self, minute: &Minute) {
        self.flows = Flows::default();
        self.run_pump(minute);
        self.run_solar(minute);
        self.run_riser(minute);
        self.run_heating(minute);
        for tank in self.central.iter_mut().chain(self.solar.as_mut().map(|solar| &mut solar.1)) {
            tank.settle(minute.weather.outdoor_c, &mut self.tally);
        }
        self.wander += -self.wander / 30.0 + self.chance.normal(0.025);
        let phase = TAU * (minute.local.hour - self.rated.other_load_peak_hour) / 24.0;
        self.flows.other_kw = self.rated.other_load_kw
            * (1.0 + 0.5 * phase.cos() + 0.25 * (2.0 * phase).cos())
            * (1.0 + self.wander).max(0.0);

        let (flows, tally) = (self.flows, &mut self.tally);
        tally.pump_electricity_kwh += flows.electric_kw * MINUTE_HOURS;
        tally.other_electricity_kwh += flows.other_kw * MINUTE_HOURS;
        tally.pump_hot_water_kwh += flows.pump_kw[0] * MINUTE_HOURS;
        tally.pump_heating_kwh += flows.pump_kw[1] * MINUTE_HOURS;
        tally.collector_kwh += flows.collector_kw * MINUTE_HOURS;
        tally.solar_kwh += flows.solar_kw * MINUTE_HOURS;
        tally.heating_kwh += flows.heating_kw * MINUTE_HOURS;
    }

    fn run_pump(&mut self, minute: &Minute) {
        let (tank, wanted_kw) = self.command.pump.map_or((0, 0.0), |pump| (pump.tank as usize, pump.heat_kw));
        let water = &mut self.central[tank].water;
        let heat_kw = self.pump.run(minute.start, wanted_kw, water.at_height_c(COIL_TOP), &mut self.tally);
        let before_c = water.mean_c();
        water.heat(heat_kw * MINUTE_HOURS, 0.0, COIL_TOP);
        self.flows.pump_kw[tank] = heat_kw;
        self.flows.electric_kw = heat_kw / self.pump.cop(minute.weather.outdoor_c, (before_c + water.mean_c()) / 2.0);
    }

    fn run_solar(&mut self, minute: &Minute) {
        let (tilt_deg, azimuth_deg) =
            self.solar.as_ref().map_or((0.0, 0.0), |(field, _)| (field.tilt_deg, field.azimuth_deg));
        self.flows.irradiance_w_per_m2 = minute.sun.on_plane_w_per_m2(&minute.weather, tilt_deg, azimuth_deg);
        let Some((field, BuiltTank { water: buffer, .. })) = &mut self.solar else { return };
        if buffer.hottest_c() < field.buffer.max_c - BUFFER_HEADROOM_K {
            let coil_c = buffer.at_height_c(COIL_TOP / 2.0);
            self.flows.collector_kw =
                collector_kw(field, self.flows.irradiance_w_per_m2, coil_c, minute.weather.outdoor_c);
            buffer.heat(self.flows.collector_kw * MINUTE_HOURS, 0.0, COIL_TOP);
        }
        if self.command.solar_transfer {
            let water = &mut self.central[0].water;
            let litres = (TRANSFER_L_PER_MINUTE_M2 * field.area_m2).min(buffer.layer_l()).min(water.layer_l());
            let return_c =
                buffer.top_c() - TRANSFER_EFFECTIVENESS * (buffer.top_c() - water.at_height_c(COIL_TOP / 2.0));
            let heat_kwh = litres * (buffer.flow_up(litres, return_c) - return_c) * WATER_KWH_PER_L_K;
            water.heat(heat_kwh, 0.0, COIL_TOP);
            self.flows.solar_kw = heat_kwh / MINUTE_HOURS;
        }
    }

    fn riser_c(&self) -> f64 {
        let top_c = self.central[0].water.top_c();
        top_c - RISER_COOLING * (top_c - STAIRWELL_C)
    }

    fn run_riser(&mut self, minute: &Minute) {
        let (supply_c, mut riser) = (self.riser_c(), Return::default());
        let wanted_kw: f64 = self.apartments.iter().map(|apartment| apartment.wanted_kw(supply_c)).sum();
        let share = (self.rated.riser_max_kw / wanted_kw).min(1.0);
        for apartment in &mut self.apartments {
            riser += apartment.run_water(minute, supply_c, share * apartment.wanted_kw(supply_c), &mut self.tally);
        }
        let pipe_loss_kwh = riser.litres * (self.central[0].water.top_c() - supply_c) * WATER_KWH_PER_L_K;
        self.tally.pipe_loss_kwh += pipe_loss_kwh;
        self.flows.riser_kw = self.take(0, Return { heat_kwh: riser.heat_kwh + pipe_loss_kwh, ..riser });
    }

    fn run_heating(&mut self, minute: &Minute) {
        // A mixing valve holds the emitters' supply at the tank's minimum.
        let top_c = self.central[1].water.top_c();
        let (supply_c, mut heating) = (top_c.min(self.rated.heating_thermostat.min_c), Return::default());
        for apartment in &mut self.apartments {
            let return_c = supply_c - EMITTER_COOLING * (supply_c - apartment.room_c);
            let heat_kwh = apartment.run_room(minute, supply_c, &mut self.tally) * MINUTE_HOURS;
            heating += Return { litres: heat_kwh / ((top_c - return_c).max(1e-6) * WATER_KWH_PER_L_K), heat_kwh };
        }
        self.flows.heating_kw = self.take(1, heating);
    }

    /// Sends water from a central tank's top round a circuit that takes its heat. Returns that heat, in kW.
    fn take(&mut self, tank: usize, circuit: Return) -> f64 {
        let water = &mut self.central[tank].water;
        let parts = (circuit.litres / water.layer_l()).ceil();
        for _ in 0..parts as usize {
            water.flow_up(
                circuit.litres / parts,
                water.top_c() - circuit.heat_kwh / (circuit.litres * WATER_KWH_PER_L_K),
            );
        }
        circuit.heat_kwh / MINUTE_HOURS
    }

    pub fn sense(&mut self, outdoor_c: f64) {
        let (flows, supply_c) = (self.flows, self.riser_c());
        self.apartments.iter_mut().for_each(|apartment| apartment.sense(supply_c));
        let (chance, meters) = (&mut self.chance, self.meters);
        self.readings = StaircaseReadings {
            hot_water_tank: self.central[0].read(chance),
            heating_tank: self.central[1].read(chance),
            solar_buffer: self.solar.as_ref().map(|(_, buffer)| buffer.read(chance)).unwrap_or_default(),
            outdoor_c: self.outdoor.read(outdoor_c, chance),
            irradiance_w_per_m2: meters[0].read(flows.irradiance_w_per_m2, chance),
            pump_to_hot_water_kw: meters[1].read(flows.pump_kw[0], chance),
            pump_to_heating_kw: meters[2].read(flows.pump_kw[1], chance),
            pump_electric_kw: meters[3].read(flows.electric_kw, chance),
            collector_kw: meters[4].read(flows.collector_kw, chance),
            solar_kw: meters[5].read(flows.solar_kw, chance),
            riser_kw: meters[6].read(flows.riser_kw, chance),
            heating_kw: meters[7].read(flows.heating_kw, chance),
            other_load_kw: meters[8].read(flows.other_kw, chance),
        };
    }

    /// What has happened since the last call, and the present state.
    pub fn take_tally(&mut self) -> Tally {
        let (count, buffer) = (self.apartments.len() as f64, self.solar.as_ref().map(|(_, buffer)| buffer));
        let tanks = self.central.iter().chain(buffer).chain(self.apartments.iter().map(|apartment| &apartment.tank));
        Tally {
            tanks_hold_kwh: tanks.map(|tank| tank.water.energy_kwh()).sum(),
            rooms_hold_kwh: self.apartments.iter().map(|it| it.room_c * it.rated.room.capacity_kwh_per_k).sum(),
            hot_water_tank_c: self.central[0].water.mean_c(),
            heating_tank_c: self.central[1].water.mean_c(),
            solar_buffer_c: buffer.map(|buffer| buffer.water.mean_c()),
            local_tanks_c: self.apartments.iter().map(|it| it.tank.water.mean_c()).sum::<f64>() / count,
            coldest_tap_c: self.apartments.iter().map(|it| it.tank.water.top_c()).fold(f64::INFINITY, f64::min),
            rooms_c: self.apartments.iter().map(|it| it.room_c).sum::<f64>() / count,
            ..std::mem::take(&mut self.tally)
        }
    }
}
