//! A staircase's stores, and its sources at work on them: as they are told, or under their own controls.

use warmgrid_site::{
    Drive, HeatPump, PerSource, PerStore, SourceId, Staircase, StaircaseCommand, Steering, StoreId,
    Tank,
};

use crate::Tally;
use crate::build::{Build, Charging};
use crate::cascade::Cascade;
use crate::chance::Chance;
use crate::faults::Faults;
use crate::installer::Installed;
use crate::minute::{MINUTE_HOURS, Minute};
use crate::own_control::{OwnControl, Panel, Sensed};
use crate::pump::Duty;
use crate::tank::BuiltTank;
use crate::vessel::Vessel;

pub(crate) const LAYERS: usize = 12;
/// Radiators and their pipes hold about this much water for each kilowatt of the pump.
const CIRCUIT_L_PER_KW: [f64; 2] = [20.0, 35.0];

/// Mean powers over the last minute.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Output {
    pub pump_kw: PerStore<f64>,
    /// A pump's electricity, and a boiler's or a heater's heat.
    pub metered_kw: PerSource<f64>,
}

/// What the plant's controls know besides its tanks.
pub(crate) struct Outside<'a> {
    pub minute: &'a Minute,
    pub buffer: Option<Sensed>,
    pub programme_c: Option<f64>,
    pub faults: &'a Faults,
}

#[derive(Clone, Debug)]
pub(crate) struct PlantRoom {
    /// Where the pump heats the rooms directly, the heating side has the water of their circuit.
    pub tanks: PerStore<Option<BuiltTank>>,
    pub pumps: PerSource<Option<Cascade>>,
    own: OwnControl,
    coil_top: f64,
    /// For each store, the one whose top feeds it, and whether the two are zones of one vessel.
    upstream: PerStore<Option<(StoreId, bool)>>,
    /// What each part does in this minute, whoever says so. A pump keeps its valve where it last was.
    valves: PerSource<Option<StoreId>>,
    pub cooling: bool,
    pub transferring: bool,
    pub shift_k: f64,
    pub output: Output,
}

pub(crate) fn built_tanks(rated: &Staircase, chance: &mut Chance) -> PerStore<Option<BuiltTank>> {
    PerStore::from_fn(|side| {
        if let Some(store) = rated.plant.store(side) {
            let start_c = chance.uniform(store.thermostat.on_c + 0.5, store.thermostat.off_c());
            return Some(BuiltTank::new(store.tank, LAYERS, start_c, chance));
        }
        (rated.plant.circuit() == Some(side)).then(|| {
            let volume_l = rated.plant.main_pump().max_heat_kw
                * chance.uniform(CIRCUIT_L_PER_KW[0], CIRCUIT_L_PER_KW[1]);
            // What the pipes lose, the rooms get.
            let max_c = rated.flow_max_c;
            let ambient_c = Some(20.0);
            let circuit = Tank {
                max_is_stated: false,
                hygiene_gap: None,
                volume_l,
                loss_w_per_k: 0.0,
                max_c,
                ambient_c,
                disinfection: None,
                sensors: None,
            };
            BuiltTank::new(circuit, LAYERS, rated.curve.min_c, chance)
        })
    })
}

impl PlantRoom {
    pub fn new(
        rated: &Staircase,
        tanks: PerStore<Option<BuiltTank>>,
        (build, installed): (Build, Installed),
        chance: &mut Chance,
    ) -> Self {
        let mut pumps = PerSource::default();
        for (id, pump) in rated.plant.pumps() {
            // The radiators' water goes through the pump itself.
            let is_bare = id == SourceId::MAIN_PUMP && rated.plant.circuit().is_some();
            let charging = match build.charging {
                Charging::Coil { lift_k } if is_bare => Charging::Pipes {
                    spread_k: 0.7 * lift_k,
                    least_flow: 0.5,
                    inlet: 0.95,
                },
                charging => charging,
            };
            pumps[id] = Some(Cascade::new(pump, Build { charging, ..build }, chance));
        }
        Self {
            tanks,
            pumps,
            own: OwnControl::new(installed, chance),
            coil_top: build.coil_top,
            upstream: PerStore::from_fn(|id| {
                Some((
                    rated.plant.upstream(id)?,
                    rated.plant.zone_below(id).is_some(),
                ))
            }),
            valves: PerSource::from_fn(|id| rated.plant.heated_by(id).ids().next_back()),
            cooling: false,
            transferring: false,
            shift_k: 0.0,
            output: Output::default(),
        }
    }

    pub fn vessel(&mut self, side: StoreId) -> Option<Vessel<'_>> {
        let upstream = self.upstream[side].map(|(id, _)| id);
        let mut water = None;
        let mut below = None;
        for (id, tank) in self.tanks.present_mut() {
            if id == side {
                water = Some(&mut tank.water);
            } else if Some(id) == upstream {
                below = Some(&mut tank.water);
            }
        }
        Some(Vessel {
            water: water?,
            below,
        })
    }

    pub fn run(
        &mut self,
        rated: &Staircase,
        mut command: StaircaseCommand,
        outside: &Outside,
        tally: &mut Tally,
    ) {
        let minute = outside.minute;
        let faults = outside.faults;
        let plant = &rated.plant;
        if faults.deaf {
            (
                command.drives[SourceId::MAIN_PUMP],
                command.units_kw,
                command.steering,
            ) = Default::default();
        }
        if let Some(circuit) = plant.circuit() {
            command.steering.set_point_c[circuit] = None;
        }
        let season = plant.main_pump().cooling;
        self.cooling =
            season.is_some_and(|season| command.cooling.unwrap_or(season.is_due(minute.local)));
        self.shift_k = command
            .steering
            .curve_shift_k(rated.curve.at(Some(minute.weather.outdoor_c)).min_c);
        if command.steering.flow_c.is_none() {
            self.shift_k += self.own.installed.shift_k(minute.local.hour);
        }
        let panel = Panel {
            rated,
            tanks: self
                .tanks
                .each_ref()
                .map(|tank| tank.as_ref().map(BuiltTank::sensed)),
            buffer: outside.buffer,
            outdoor_c: minute.weather.outdoor_c,
            shift_k: self.shift_k,
            local: minute.local,
            cooling: self.cooling,
            programme_c: outside.programme_c,
        };
        self.transferring = command
            .solar_transfer
            .unwrap_or(self.own.solar_transfer(&panel));
        self.own.feel_weather(panel.outdoor_c);
        self.output = Output::default();
        for (id, pump) in plant.pumps() {
            self.run_pump(id, pump, &panel, &command, outside, tally);
        }
        for (id, source) in plant.auxiliaries() {
            let heat = command.drives[id].or_own(self.own.second_source(&panel, id, source));
            let Some(heat) = heat.filter(|it| plant.heated_by(id)[it.tank]) else {
                continue;
            };
            let Some(tank) = &mut self.tanks[heat.tank] else {
                continue;
            };
            self.output.metered_kw[id] = heat.heat_kw.clamp(0.0, source.max_kw);
            let heat_kwh = self.output.metered_kw[id] * MINUTE_HOURS;
            tank.water.heat(heat_kwh, 0.0, self.coil_top);
            tally.auxiliary_kwh += heat_kwh;
            match source.gas_efficiency {
                Some(efficiency) => tally.gas_kwh += heat_kwh / efficiency,
                None => tally.heater_electricity_kwh += heat_kwh,
            }
        }
    }

    fn run_pump(
        &mut self,
        id: SourceId,
        rated: &HeatPump,
        panel: &Panel,
        command: &StaircaseCommand,
        Outside { minute, faults, .. }: &Outside,
        tally: &mut Tally,
    ) {
        let is_main = id == SourceId::MAIN_PUMP;
        let set_points_only = Steering {
            set_point_c: command.steering.set_point_c,
            ..Steering::default()
        };
        let steering = if is_main {
            command.steering
        } else {
            set_points_only
        };
        let heat = command.drives[id].or_own(self.own.pump(panel, id, rated, &steering));
        // Heat that is meant for a side which it does not reach goes where its pipes do.
        if let Some(heat) = heat.filter(|it| panel.rated.plant.heated_by(id)[it.tank]) {
            self.valves[id] = Some(heat.tank);
        }
        let Some(side) = self.valves[id] else { return };
        let (Some(cascade), Some(tank)) = (&mut self.pumps[id], &mut self.tanks[side]) else {
            return;
        };
        if is_main && (faults.deaf || faults.tripped) {
            cascade
                .units
                .iter_mut()
                .for_each(|unit| unit.upset(minute.start));
        }
        let duty = Duty {
            heat_kw: heat.map_or(0.0, |it| it.heat_kw),
            source_c: minute.weather.outdoor_c,
            cools: self.cooling && side.follows_curve(),
            limit_kw: steering.limit_kw,
            own: command.drives[id] == Drive::Own,
            tripped: is_main && faults.tripped,
        };
        let (units_kw, tripped) = if is_main {
            (command.units_kw, faults.units_tripped)
        } else {
            Default::default()
        };
        let units = (units_kw.as_ref().map(|it| &it[..]), &tripped[..]);
        let [mut heat_kw, mut electric_kw] =
            cascade.run(minute, duty, units, &mut tank.water, tally);
        let heater_kw = self.own.heater_kw(panel, rated);
        let has_room = steering
            .limit_kw
            .is_none_or(|kw| electric_kw + heater_kw <= kw);
        if duty.own && side.follows_curve() && heat_kw > 0.0 && has_room {
            tank.water
                .heat(heater_kw * MINUTE_HOURS, 0.0, self.coil_top);
            heat_kw += heater_kw;
            electric_kw += heater_kw;
            tally.built_in_heater_kwh += heater_kw * MINUTE_HOURS;
        }
        self.output.pump_kw[side] = heat_kw;
        self.output.metered_kw[id] = electric_kw;
        tally.pump_electricity_kwh += electric_kw * MINUTE_HOURS;
        match (side.follows_curve(), duty.cools) {
            (false, _) => tally.pump_hot_water_kwh += heat_kw * MINUTE_HOURS,
            (true, false) => tally.pump_heating_kwh += heat_kw * MINUTE_HOURS,
            (true, true) => tally.pump_cooling_kwh -= heat_kw * MINUTE_HOURS,
        }
        let condenses = rated
            .cooling
            .is_some_and(|cooling| tank.water.bottom_c() < cooling.min_c);
        tally.safety_violations += u32::from(duty.cools && condenses);
    }

    /// Ends a minute.
    pub fn settle(&mut self, outdoor_c: f64, tally: &mut Tally) {
        for id in StoreId::ALL {
            if let Some((_, true)) = self.upstream[id]
                && let Some(mut vessel) = self.vessel(id)
            {
                vessel.join_zones();
            }
        }
        for (_, tank) in self.tanks.present_mut() {
            tank.settle(outdoor_c, tally);
        }
    }
}
