//! The site file as a model of the plant. Where it is silent, the figures are those of a usual one.

use warmgrid_model::{
    AuxiliaryModel, Building, Conditions, Controller, Efficiency, InputRatio, Load, PlantModel,
    Pump, StoreConditions, StoreModel, Tank,
};
use warmgrid_physics::{DEFROST, USUAL_LIFT_K, WATER_KWH_PER_L_K, capacity_kw, cop_at_supply};
use warmgrid_site::{
    HeatPump, LocalTime, Node, PerSource, PerStore, Reading, Room, RoomThermostat, SensorHeights,
    SourceId, Staircase, StoreId,
};

use crate::draws::typical_day;
use crate::staircase::parts::demands::{loads_kw, minima_c};
use crate::staircase::parts::limits::AUXILIARY_BELOW_K;
use crate::staircase::parts::rooms::{follow_commands, set_point_c};
use crate::staircase::parts::season::{efficiency, is_cold_store, is_cooling, reflect};

/// The water in a circuit with no buffer, for each kilowatt of its heat pump.
const CIRCUIT_L_PER_KW: f64 = 20.0;
/// The air around such a circuit.
const PLANT_ROOM_C: f64 = 15.0;

fn total(rated: &Staircase, figure: impl Fn(&Room) -> f64) -> f64 {
    rated.apartments.iter().map(|it| figure(&it.room)).sum()
}

/// Rooms whose valves plans move, and rooms that are cooled, are a load and no more.
fn has_building(rated: &Staircase) -> bool {
    let has_planned_valves = rated
        .apartments
        .iter()
        .any(|it| !it.room.comfort.is_empty());
    rated.plant.heats_rooms()
        && !is_cooling(rated)
        && (follow_commands(rated) || !has_planned_valves)
}

fn base_set_point_c(rated: &Staircase) -> f64 {
    total(rated, |it| it.loss_w_per_k() * it.setpoint_c) / total(rated, Room::loss_w_per_k)
}

fn building(rated: &Staircase) -> Building {
    let sum = |figure: fn(&Room) -> f64| total(rated, figure) as f32;
    let has_valves =
        sum(|it| f64::from(it.thermostat == RoomThermostat::Proportional)) > sum(|_| 0.5);
    Building {
        loss_kw_per_k: sum(|it| it.loss_w_per_k() / 1000.0),
        aperture_m2: sum(|it| it.solar_aperture_m2.max(0.01 * it.floor_m2)),
        air_kwh_per_k: sum(|it| it.floor_heating.map_or(0.15, |_| 1.0) * it.capacity_kwh_per_k),
        structure_kwh_per_k: sum(|it| {
            it.floor_heating
                .map_or(0.85 * it.capacity_kwh_per_k, |nodes| nodes.wall_kwh_per_k)
        }),
        structure_kw_per_k: sum(|it| 0.008 * it.floor_m2),
        emitter_kwh_per_k: sum(|it| {
            it.floor_heating
                .map_or(0.001 * it.floor_m2, |nodes| nodes.floor_kwh_per_k)
        }),
        emitter_kw_per_k: sum(|it| {
            let of_floor = it
                .floor_heating
                .map(|nodes| nodes.floor_to_air_w_per_k + nodes.floor_to_wall_w_per_k);
            of_floor.unwrap_or(it.emitter_w_per_k) / 1000.0
        }),
        flow_kw_per_k: sum(|it| {
            it.floor_heating.map_or(3.0, |_| 1.0) * it.emitter_w_per_k / 1000.0
        }),
        valve_c: base_set_point_c(rated) as f32,
        // A radiator valve's range is by EN 215.
        valve_band_k: if has_valves { 2.0 } else { 0.6 },
        mixing: if rated.plant.circuit().is_some() {
            0.0
        } else {
            0.8
        },
        ..Building::default()
    }
}

/// Hot water is charged up to its set-point, and a heating buffer is held about its own.
pub(crate) fn controller(rated: &Staircase, side: StoreId, pump: &HeatPump) -> Controller {
    let thermostat = rated
        .plant
        .store(side)
        .map_or(rated.curve, |store| store.thermostat);
    let rated_kw = pump.max_heat_kw as f32;
    let hysteresis_k = thermostat.hysteresis_k as f32;
    let either = Controller {
        raised_by_k: 4.0,
        forced_by_k: 10.0,
        gain_kw_per_k: rated_kw / 15.0,
        damping_hours: 1.0,
        lower_share: 0.3,
        power_lower_share: 0.3,
        ..Controller::default()
    };
    match side.follows_curve() {
        false => Controller {
            own_c: thermostat.off_c() as f32,
            start_k: -hysteresis_k,
            base_kw: 0.6 * rated_kw,
            knee_k: -hysteresis_k,
            resets_per_hour: 0.01,
            ..either
        },
        true => Controller {
            own_c: thermostat.on_c as f32,
            rise_per_k: thermostat.rise_per_k as f32,
            start_k: -2.0,
            stop_k: 2.5,
            base_kw: pump.min_heat_kw() as f32,
            resets_per_hour: 0.7,
            ..either
        },
    }
}

fn tank(rated: &Staircase, side: StoreId, pump: &HeatPump) -> Tank {
    let layered = Tank {
        exchange: 0.02,
        inlet_height: 0.6,
        stirring: 0.5,
        slope_k: 3.0,
        ..Tank::default()
    };
    let Some(tank) = rated.plant.store(side).map(|store| store.tank) else {
        return Tank {
            capacity_kwh_per_k: (CIRCUIT_L_PER_KW * pump.max_heat_kw * WATER_KWH_PER_L_K) as f32,
            loss_kw_per_k: 0.002,
            exchange: 0.2,
            inlet_height: 0.95,
            stirring: 0.9,
            upper_height: 0.9,
            lower_height: 0.1,
            ..layered
        };
    };
    let [upper, .., lower] = tank.sensors.map_or([None; SensorHeights::MOST], |it| it.0);
    let upper_height = upper.or(lower).unwrap_or(SensorHeights::USUAL_UPPER);
    Tank {
        capacity_kwh_per_k: (tank.volume_l * WATER_KWH_PER_L_K) as f32,
        loss_kw_per_k: (tank.loss_w_per_k / 1000.0) as f32,
        inlet_height: if side.follows_curve() { 0.85 } else { 0.6 },
        upper_height: upper_height as f32,
        lower_height: lower.unwrap_or(SensorHeights::USUAL_LOWER) as f32,
        ..layered
    }
}

fn store(rated: &Staircase, id: StoreId) -> StoreModel {
    let plant = &rated.plant;
    let pump = plant
        .pump_for(id)
        .map_or(plant.main_pump(), |(_, pump)| pump);
    let feeds_taps = plant.feeds(id, Node::Taps);
    // Local tanks have a riser that loses heat as a circulation does.
    let pipes_w_per_k = rated.circulation_w_per_k.max(rated.apartments.len() as f64);
    StoreModel {
        id,
        pump: plant
            .pumps()
            .position(|(source, _)| plant.heated_by(source)[id]),
        upstream: plant
            .store_ids()
            .position(|other| Some(other) == plant.upstream(id)),
        feeds_taps,
        tank: tank(rated, id, pump),
        load: Load {
            factor: 1.0,
            circulation_kw_per_k: if feeds_taps {
                pipes_w_per_k as f32 / 1000.0
            } else {
                0.0
            },
            low_return_share: 0.4,
            return_c: if id.follows_curve() { 37.0 } else { 22.0 },
            return_share: if id.follows_curve() { 0.9 } else { 0.2 },
            meter_gain: 1.0,
            ..Load::default()
        },
        efficiency: Efficiency {
            factor: 1.0,
            lift_k: 2.0,
            load_lift_k: 4.0,
            intake_share: 0.4,
            start_share: 0.1,
            ..Efficiency::default()
        },
        controller: controller(rated, id, pump),
        heater: None,
        feeds_rooms: has_building(rated) && plant.rooms_store() == Some(id),
        is_circuit: plant.circuit() == Some(id),
    }
}

pub(super) fn plant(rated: &Staircase) -> PlantModel {
    let stores: Vec<StoreModel> = rated.plant.store_ids().map(|id| store(rated, id)).collect();
    let pump = |(id, pump): (SourceId, &HeatPump)| Pump {
        rated_kw: pump.max_heat_kw as f32,
        min_modulation: pump.min_modulation as f32,
        units: pump.units,
        standby_kw: 0.0,
        is_main: id == SourceId::MAIN_PUMP,
    };
    let auxiliary = |(id, source): (SourceId, &warmgrid_site::Auxiliary)| {
        let below_k = |(place, store): (usize, &StoreModel)| {
            let may_fire = rated.plant.heated_by(id)[store.id]
                && !is_cold_store(rated.plant.main_pump(), store.id);
            may_fire.then_some((
                place,
                rated.plant.rank(id, store.id) as f32 * AUXILIARY_BELOW_K as f32,
            ))
        };
        let stores = stores.iter().enumerate().filter_map(below_k).collect();
        AuxiliaryModel {
            id,
            most_kw: source.max_kw as f32,
            is_electric: source.is_electric(),
            stores,
        }
    };
    // One that only helps out may never fire, so it is counted on only if a command reaches it.
    let is_counted_on = |id: SourceId| {
        rated.commands(id)
            || rated
                .plant
                .heated_by(id)
                .ids()
                .any(|store| rated.plant.rank(id, store) == 0)
    };
    PlantModel {
        pumps: rated.plant.pumps().map(pump).collect(),
        auxiliaries: rated
            .plant
            .auxiliaries()
            .filter(|(id, _)| is_counted_on(*id))
            .map(auxiliary)
            .collect(),
        building: stores
            .iter()
            .any(|store| store.feeds_rooms)
            .then(|| building(rated)),
        stores,
    }
}

/// What a step brings from outside the plant room.
#[derive(Clone, Copy)]
pub(crate) struct Outside {
    pub time: LocalTime,
    pub outdoor_c: f64,
    pub sun_w_per_m2: f64,
    /// Of ground or water.
    pub source_c: PerSource<Reading>,
    pub sound_units: PerSource<usize>,
    /// From the collectors to the hot-water tank.
    pub solar_kw: f64,
}

/// What the site file expects each store to give, beside a circulation and a building.
fn usual_loads_kw(rated: &Staircase, at: &Outside) -> PerStore<f64> {
    let kwh_per_year: f64 = rated
        .apartments
        .iter()
        .map(|it| it.hot_water_kwh_per_year)
        .sum();
    let holding_kw = |room: &Room| {
        let gains_kw = room.gains_kw(at.time, at.sun_w_per_m2);
        let lost_kw =
            |room_c: f64| room.loss_w_per_k() / 1000.0 * (room_c - at.outdoor_c) - gains_kw;
        if is_cooling(rated) {
            -lost_kw(room.cooling_setpoint_c)
        } else {
            lost_kw(room.setpoint_at(at.time))
        }
    };
    let rooms_kw = if has_building(rated) {
        0.0
    } else {
        total(rated, holding_kw).max(0.0)
    };
    let taps_kw = kwh_per_year / 8760.0 * typical_day(at.time.hour);
    loads_kw(rated, Some(taps_kw), Some(rooms_kw)).map(|kw| kw.unwrap_or(0.0))
}

pub(crate) fn conditions(rated: &Staircase, plant: &PlantModel, at: &Outside) -> Conditions {
    let loads_kw = usual_loads_kw(rated, at);
    let minima_c = minima_c(rated, Some(at.outdoor_c));
    let of_store = |store: &StoreModel| {
        let side = store.id;
        let (id, pump) = rated
            .plant
            .pump_for(side)
            .unwrap_or((SourceId::MAIN_PUMP, rated.plant.main_pump()));
        let source_c = pump
            .medium
            .usual_c()
            .map_or(at.outdoor_c, |usual_c| at.source_c[id].unwrap_or(usual_c));
        let is_cold = is_cold_store(pump, side);
        let supply_c = minima_c[side] + 2.0 * USUAL_LIFT_K;
        let yield_share = if is_cold {
            1.0
        } else {
            DEFROST.yield_share(pump, source_c)
        };
        let cop = |supply_c: f64| match is_cold {
            true => efficiency(pump, side, source_c, supply_c - USUAL_LIFT_K),
            false => yield_share * cop_at_supply(pump, source_c, supply_c),
        };
        let outdoors_c = if is_cold {
            reflect(at.outdoor_c)
        } else {
            at.outdoor_c
        };
        let ambient_c = rated
            .plant
            .store(side)
            .map_or(PLANT_ROOM_C, |it| it.tank.ambient_c.unwrap_or(outdoors_c));
        let sound_share = at.sound_units[id] as f64 / pump.units as f64;
        StoreConditions {
            ambient_c: ambient_c as f32,
            usual_load_kw: loads_kw[side] as f32,
            extra_load_kw: 0.0,
            supply_kw: if rated.plant.solar_store() == Some(side) {
                at.solar_kw as f32
            } else {
                0.0
            },
            source_c: source_c as f32,
            most_kw: (sound_share * yield_share * capacity_kw(pump, source_c, supply_c)) as f32,
            input_ratio: InputRatio::around(supply_c, cop),
        }
    };
    Conditions {
        hour: at.time.hour as f32,
        weekend: at.time.weekend,
        outdoor_c: at.outdoor_c as f32,
        sun_kw_per_m2: (at.sun_w_per_m2 / 1000.0) as f32,
        curve_c: rated.curve.at(Some(at.outdoor_c)).min_c as f32,
        programme_k: (set_point_c(rated, at.time) - base_set_point_c(rated)) as f32,
        gains_kw: total(rated, |it| it.gains_kw(at.time, 0.0)) as f32,
        stores: plant.stores.iter().map(of_store).collect(),
    }
}
