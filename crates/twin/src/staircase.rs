//! A staircase's plant: heat pump, central tanks, collectors and buffer, and the pipes to its apartments.

use std::f64::consts::TAU;

use warmgrid_physics::{WATER_KWH_PER_L_K, collector_kw, pv_kw};
use warmgrid_site::{CentralTank, Collectors, Drive, PerTank, Staircase, StaircaseCommand, StaircaseReadings, Taps};

use crate::Tally;
use crate::apartment::TwinApartment;
use crate::build::Build;
use crate::chance::{Chance, Meter, Thermometer};
use crate::district::{MINUTE_HOURS, Minute};
use crate::faults::Faults;
use crate::own_control::{OwnControl, Panel};
use crate::pump::{Duty, TwinPump};
use crate::riser::Riser;
use crate::tank::{BuiltTank, Return};
use crate::taps::CentralTaps;

const LAYERS: usize = 12;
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
    auxiliary_kw: f64,
    pv_kw: f64,
    irradiance_w_per_m2: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct TwinStaircase {
    pub rated: Staircase,
    pub apartments: Vec<TwinApartment>,
    pub pump: TwinPump,
    pub command: StaircaseCommand,
    pub readings: StaircaseReadings,
    pub faults: Faults,
    build: Build,
    own: OwnControl,
    /// What each part does in this minute, whoever says so. The pump keeps its valve where it last was.
    cooling: bool,
    transferring: bool,
    valve: CentralTank,
    central: [BuiltTank; 2],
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
    /// On the PV array's rated power.
    pv_factor: f64,
}

impl TwinStaircase {
    pub fn new(rated: &Staircase, scenario: &crate::Scenario) -> Self {
        let mut chance = Chance::new(scenario.seed.named(rated.name.as_str()));
        let build = Build::draw(&mut chance);
        let central = CentralTank::BOTH.map(|which| {
            let (tank, thermostat) = rated.central(which);
            BuiltTank::new(*tank, LAYERS, chance.uniform(thermostat.on_c + 0.5, thermostat.off_c()), &mut chance)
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
        let tapped = rated.apartments.iter().filter(|it| it.has_tank()).count();
        let top_c = central[CentralTank::HotWater as usize].water.top_c();
        let pipes = Chance::new(scenario.seed.named("circulation").named(rated.name.as_str()));
        Self {
            rated: rated.clone(),
            apartments: rated
                .apartments
                .iter()
                .map(|apartment| TwinApartment::new(apartment, scenario, build.valve_spread_k))
                .collect(),
            pump: TwinPump::new(rated.heat_pump.clone(), build, &mut chance),
            command: StaircaseCommand::default(),
            readings: StaircaseReadings::default(),
            faults: Faults::default(),
            build,
            own: OwnControl::new(&mut chance),
            cooling: false,
            transferring: false,
            valve: CentralTank::Heating,
            riser: Riser::new(&build, tapped, top_c),
            taps: rated.has_central_taps().then(|| CentralTaps::new(rated, top_c, pipes)),
            central,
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
        self.run_sources(minute);
        self.run_solar(minute);
        self.run_riser(minute);
        self.run_heating(minute);
        for tank in self.central.iter_mut().chain(self.solar.as_mut().map(|solar| &mut solar.1)) {
            tank.settle(minute.weather.outdoor_c, &mut self.tally);
        }
        self.run_meter(minute);

        let (flows, tally) = (self.flows, &mut self.tally);
        tally.pump_electricity_kwh += flows.electric_kw * MINUTE_HOURS;
        tally.other_electricity_kwh += flows.other_kw * MINUTE_HOURS;
        tally.pv_kwh += flows.pv_kw * MINUTE_HOURS;
        tally.auxiliary_kwh += flows.auxiliary_kw * MINUTE_HOURS;
        tally.collector_kwh += flows.collector_kw * MINUTE_HOURS;
        tally.solar_kwh += flows.solar_kw * MINUTE_HOURS;
        tally.heating_kwh += flows.heating_kw.max(0.0) * MINUTE_HOURS;
        tally.cooling_kwh += (-flows.heating_kw).max(0.0) * MINUTE_HOURS;
    }

    pub fn hot_water_tank(&self) -> &BuiltTank {
        &self.central[CentralTank::HotWater as usize]
    }

    /// The temperature of a disinfection that the plant's own programme has to see to.
    fn programme_c(&self) -> Option<f64> {
        let tanks = self.apartments.iter().map(|it| &it.tank).chain([self.hot_water_tank()]);
        tanks.filter_map(BuiltTank::programme_c).reduce(f64::max)
    }

    fn run_sources(&mut self, minute: &Minute) {
        let (mut command, season) = (self.command, self.rated.heat_pump.cooling);
        if self.faults.deaf {
            (command.pump, command.steering) = Default::default();
        }
        if self.faults.deaf || self.faults.tripped {
            self.pump.upset(minute.start);
        }
        self.cooling = season.is_some_and(|season| command.cooling.unwrap_or(season.is_due(minute.local)));
        let panel = Panel {
            rated: &self.rated,
            tanks: PerTank::from_fn(|tank| self.central[tank as usize].sensed()),
            buffer: self.solar.as_ref().map(|(_, buffer)| buffer.sensed()),
            outdoor_c: minute.weather.outdoor_c,
            local: minute.local,
            cooling: self.cooling,
            programme_c: self.programme_c(),
        };
        let pump = command.pump.or_own(self.own.pump(&panel, &command.steering));
        let auxiliary = command.auxiliary.or_own(self.own.second_source(&panel));
        self.transferring = command.solar_transfer.unwrap_or(self.own.solar_transfer(&panel));

        self.valve = pump.map_or(self.valve, |pump| pump.tank);
        let (tank, cools) = (self.valve as usize, self.cooling && self.valve == CentralTank::Heating);
        let heat_kw = pump.map_or(0.0, |pump| pump.heat_kw);
        let duty = Duty {
            heat_kw,
            cools,
            limit_kw: command.steering.limit_kw,
            own: command.pump == Drive::Own,
            tripped: self.faults.tripped,
        };
        [self.flows.pump_kw[tank], self.flows.electric_kw] =
            self.pump.run(minute, duty, &mut self.central[tank].water, &mut self.tally);
        let heat_kwh = self.flows.pump_kw[tank] * MINUTE_HOURS;
        match (tank, cools) {
            (0, _) => self.tally.pump_hot_water_kwh += heat_kwh,
            (_, false) => self.tally.pump_heating_kwh += heat_kwh,
            (_, true) => self.tally.pump_cooling_kwh -= heat_kwh,
        }
        let condensing = |cooling: warmgrid_site::Cooling| self.central[1].water.bottom_c() < cooling.min_c;
        self.tally.safety_violations += u32::from(cools && self.rated.heat_pump.cooling.is_some_and(condensing));
        if let (Some(command), Some(source)) = (auxiliary, &self.rated.auxiliary) {
            self.flows.auxiliary_kw = command.heat_kw.clamp(0.0, source.max_kw);
            let heat_kwh = self.flows.auxiliary_kw * MINUTE_HOURS;
            self.central[command.tank as usize].water.heat(heat_kwh, 0.0, self.build.coil_top);
            match source.gas_efficiency {
                Some(efficiency) => self.tally.gas_kwh += heat_kwh / efficiency,
                None => self.tally.heater_electricity_kwh += heat_kwh,
            }
        }
    }

    /// The other load and the PV array.
    fn run_meter(&mut self, minute: &Minute) {
        let (load, weather) = (&self.rated.other_load, &minute.weather);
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
                * pv_kw(pv, minute.sun.on_plane_w_per_m2(weather, pv.tilt_deg, pv.azimuth_deg), weather.outdoor_c);
        }
    }

    fn run_solar(&mut self, minute: &Minute) {
        let (tilt_deg, azimuth_deg) =
            self.solar.as_ref().map_or((0.0, 0.0), |(field, _)| (field.tilt_deg, field.azimuth_deg));
        self.flows.irradiance_w_per_m2 = minute.sun.on_plane_w_per_m2(&minute.weather, tilt_deg, azimuth_deg);
        let Build { coil_top, transfer_l_per_minute_m2, transfer_effectiveness, .. } = self.build;
        let Some((field, BuiltTank { water: buffer, .. })) = &mut self.solar else { return };
        if buffer.hottest_c() < field.buffer.max_c - BUFFER_HEADROOM_K {
            let coil_c = buffer.at_height_c(coil_top / 2.0);
            self.flows.collector_kw =
                collector_kw(field, self.flows.irradiance_w_per_m2, coil_c, minute.weather.outdoor_c);
            buffer.heat(self.flows.collector_kw * MINUTE_HOURS, 0.0, coil_top);
        }
        if self.transferring {
            let water = &mut self.central[0].water;
            let litres = (transfer_l_per_minute_m2 * field.area_m2).min(buffer.layer_l()).min(water.layer_l());
            let return_c =
                buffer.top_c() - transfer_effectiveness * (buffer.top_c() - water.at_height_c(coil_top / 2.0));
            let heat_kwh = litres * (buffer.flow_up(litres, return_c) - return_c) * WATER_KWH_PER_L_K;
            water.heat(heat_kwh, 0.0, coil_top);
            self.flows.solar_kw = heat_kwh / MINUTE_HOURS;
        }
    }

    fn run_riser(&mut self, minute: &Minute) {
        let (supply_c, programme, mut flow) = (self.riser.water_c, self.programme_c().is_some(), Return::default());
        let (mut with_tanks, without): (Vec<_>, Vec<_>) =
            self.apartments.iter_mut().partition(|it| it.rated.taps == Taps::OwnTank);
        with_tanks.iter_mut().for_each(|apartment| apartment.set_valve(programme));
        let wanted_kw: f64 = with_tanks.iter().map(|apartment| apartment.wanted_kw(supply_c)).sum();
        let share = (self.rated.riser_max_kw / wanted_kw).min(1.0);
        for apartment in with_tanks {
            flow += apartment.run_water(minute, supply_c, share, &mut self.tally);
        }
        let tank = &mut self.central[CentralTank::HotWater as usize];
        let (kept_kwh, loss_kwh) = self.riser.pass(flow.litres, tank.water.top_c());
        flow.heat_kwh += kept_kwh;
        tank.serve(flow);
        self.tally.pipe_loss_kwh += loss_kwh;
        self.flows.riser_kw = flow.heat_kwh / MINUTE_HOURS;
        if let Some(taps) = &mut self.taps {
            let tap_l = without.into_iter().map(|it| it.household.litres(minute.start)).sum();
            self.flows.riser_kw += taps.run(&mut tank.water, tap_l, &mut self.tally) / MINUTE_HOURS;
        }
    }

    fn run_heating(&mut self, minute: &Minute) {
        // A mixing valve holds the emitters' supply at the tank's minimum, or at a cold store's maximum.
        let (water, cooling) = (&self.central[1].water, self.rated.heat_pump.cooling.filter(|_| self.cooling));
        let (tank_c, supply_c) = match cooling {
            Some(cooling) => (water.bottom_c(), water.bottom_c().max(cooling.max_c)),
            None => (
                water.top_c(),
                water.top_c().min(self.rated.heating_thermostat.at(Some(minute.weather.outdoor_c)).min_c),
            ),
        };
        let mut circuit = Return::default();
        for apartment in &mut self.apartments {
            let return_c = supply_c - self.build.emitter_cooling * (supply_c - apartment.room.building.heated_c());
            let heat_kwh =
                apartment.room.run(minute, supply_c, cooling.is_some(), apartment.command.room_valve, &mut self.tally)
                    * MINUTE_HOURS;
            circuit +=
                Return { litres: heat_kwh.abs() / ((tank_c - return_c).abs().max(1e-6) * WATER_KWH_PER_L_K), heat_kwh };
        }
        self.central[1].serve(circuit);
        self.flows.heating_kw = circuit.heat_kwh / MINUTE_HOURS;
    }

    pub fn sense(&mut self, outdoor_c: f64) {
        let (flows, supply_c) = (self.flows, self.riser.water_c);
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
            auxiliary_kw: meters[9].read(flows.auxiliary_kw, chance),
            pv_kw: meters[10].read(flows.pv_kw, chance),
            pump_fault: Some(f64::from(self.faults.tripped)),
            pump_defrosting: Some(f64::from(!self.cooling && flows.pump_kw.iter().any(|kw| *kw < 0.0))),
            grid_dimmed: self.rated.wiring.reads("grid_dimmed").then_some(f64::from(self.faults.dimmed)),
            grid_limit_kw: self.rated.wiring.reads("grid_limit_kw").then_some(if self.faults.dimmed {
                0.0
            } else {
                -1.0
            }),
            circulation_return_c: self.taps.as_mut().and_then(CentralTaps::read_return),
            link: Default::default(),
        };
        self.faults.spoil(&mut self.readings);
    }

    /// What has happened since the last call, and the present state.
    pub fn take_tally(&mut self) -> Tally {
        let (count, buffer) = (self.apartments.len() as f64, self.solar.as_ref().map(|(_, buffer)| buffer));
        let locals: Vec<&BuiltTank> =
            self.apartments.iter().filter(|it| it.rated.taps == Taps::OwnTank).map(|it| &it.tank).collect();
        let tanks = self.central.iter().chain(buffer).chain(locals.iter().copied());
        let tapped = locals.iter().copied().chain(self.taps.as_ref().map(|_| self.hot_water_tank()));
        let rooms_hold_kwh = self.apartments.iter().map(|it| it.room.building.energy_kwh(&it.room.room)).sum();
        Tally {
            tanks_hold_kwh: tanks.map(|tank| tank.water.energy_kwh()).sum::<f64>() + self.riser.energy_kwh(),
            rooms_hold_kwh,
            heating_hold_kwh: self.central[1].water.energy_kwh(),
            cooling: self.cooling,
            hot_water_tank_c: self.central[0].water.mean_c(),
            heating_tank_c: self.central[1].water.mean_c(),
            solar_buffer_c: buffer.map(|buffer| buffer.water.mean_c()),
            local_tanks_c: locals.iter().map(|it| it.water.mean_c()).sum::<f64>() / locals.len() as f64,
            coldest_tap_c: tapped.map(|it| it.water.top_c()).fold(f64::INFINITY, f64::min),
            rooms_c: self.apartments.iter().map(|it| it.room.building.air_c).sum::<f64>() / count,
            ..std::mem::take(&mut self.tally)
        }
    }
}
