//! The keys, ranges and defaults of an apartment.

use super::schedule::schedule;
use super::section::{Read, Section};
use super::tank::{Duty, hot_water_tank, usual};
use super::wiring::Wirer;
use crate::{Apartment, Band, FloorHeating, Name, Room, RoomThermostat, Taps};

/// Volumetric heat capacity of air: 1.2 kg/m3 at 1005 J/kgK.
const AIR_J_PER_M3_K: f64 = 1206.0;

fn band(section: &Section) -> Read<Band> {
    let min_c = section.required_number("min_c", 5.0..=28.0)?;
    let max_c = section.required_number("max_c", 6.0..=35.0)?;
    if max_c < min_c + 1.0 {
        return Err(section.fault(
            &["max_c"],
            "`max_c` must be at least 1 K above `min_c`".into(),
        ));
    }
    Ok(Band {
        min_c,
        max_c,
        target_c: section.number("target_c", min_c..=max_c, min_c)?,
    })
}

fn floor_heating(
    section: &Section,
    floor_m2: f64,
    wall_w_per_k: f64,
) -> Read<Option<FloorHeating>> {
    let per_m2 = |key, range, default| {
        section
            .number(key, range, default)
            .map(|value| value * floor_m2)
    };
    let nodes = section.finish(FloorHeating {
        floor_kwh_per_k: per_m2("floor_wh_per_m2_k", 10.0..=300.0, 40.0)? / 1000.0,
        wall_kwh_per_k: per_m2("wall_wh_per_m2_k", 10.0..=500.0, 60.0)? / 1000.0,
        floor_to_air_w_per_k: per_m2("floor_to_air_w_per_m2_k", 1.0..=20.0, 9.0)?,
        floor_to_wall_w_per_k: per_m2("floor_to_wall_w_per_m2_k", 0.0..=10.0, 2.0)?,
        air_to_wall_w_per_k: per_m2("air_to_wall_w_per_m2_k", 1.0..=30.0, 8.0)?,
    })?;
    if !section.is_absent() && nodes.air_to_wall_w_per_k < 1.5 * wall_w_per_k {
        return Err(section.fault(
            &["air_to_wall_w_per_m2_k"],
            "the walls lose heat faster than the air can bring it; raise `air_to_wall_w_per_m2_k`"
                .into(),
        ));
    }
    Ok((!section.is_absent()).then_some(nodes))
}

fn room(section: &Section) -> Read<Room> {
    let floor_m2 = section.number("floor_area_m2", 5.0..=20_000.0, 100.0)?;
    let air_m3 = floor_m2 * section.number("height_m", 2.0..=20.0, 3.05)?;
    let wall_w_per_k = section.number("outer_wall_m2", 1.0..=50_000.0, 0.55 * floor_m2)?
        * section.number("wall_w_per_m2_k", 0.05..=6.0, 0.8)?;
    let air_w_per_k =
        section.number("air_changes_per_hour", 0.0..=10.0, 0.2)? * air_m3 * AIR_J_PER_M3_K / 3600.0;
    let floor_heating = floor_heating(&section.table("floor_heating")?, floor_m2, wall_w_per_k)?;
    let (usual_capacity, usual_emitter) = if floor_heating.is_some() {
        (10.0, 12.0 * floor_m2)
    } else {
        (25.0, 3.0 * (wall_w_per_k + air_w_per_k))
    };
    Ok(Room {
        floor_m2,
        wall_w_per_k,
        air_w_per_k,
        capacity_kwh_per_k: floor_m2
            * section.number("capacity_wh_per_m2_k", 5.0..=200.0, usual_capacity)?
            / 1000.0,
        floor_heating,
        emitter_w_per_k: section.number(
            "emitter_w_per_k",
            1.0..=100.0 * floor_m2,
            usual_emitter,
        )?,
        setpoint_c: section.number("setpoint_c", 5.0..=28.0, 20.0)?,
        programme_c: schedule(section, "programme", |period| {
            period.required_number("setpoint_c", 5.0..=28.0)
        })?,
        hysteresis_k: section.number("hysteresis_k", 0.1..=3.0, 0.5)?,
        thermostat: [
            RoomThermostat::OnOff,
            RoomThermostat::ProportionalIntegral,
            RoomThermostat::Proportional,
        ][section.choice("thermostat", &["on_off", "pi", "radiator_valve"])?],
        cooling_setpoint_c: section.number("cooling_setpoint_c", 20.0..=32.0, 26.0)?,
        gains_w: section.number("gains_w", 0.0..=1e6, 0.0)?,
        occupied_gains_w: schedule(section, "occupancy", |period| {
            period.required_number("gains_w", 0.0..=1e6)
        })?,
        solar_aperture_m2: section.number("solar_aperture_m2", 0.0..=floor_m2, 0.0)?,
        comfort: schedule(section, "comfort", band)?,
        keep_mean: section.flag("keep_mean_temperature", false)?,
    })
}

pub(super) fn apartment(section: &Section, name: Name, wirer: Wirer) -> Read<Apartment> {
    let local = section.table("tank")?;
    let room = room(section)?;
    let hot_water_kwh_per_year =
        room.floor_m2 * section.number("hot_water_kwh_per_m2_year", 0.0..=200.0, 22.0)?;
    let charge_max_kw = local.number("charge_max_kw", 0.5..=100.0, 12.0)?;
    let taps = if section.is_false("tank") {
        Taps::Central
    } else {
        Taps::OwnTank
    };
    let loss_w_per_k = if taps == Taps::OwnTank && hot_water_kwh_per_year > 0.0 {
        0.9
    } else {
        0.0
    };
    let duty = Duty {
        usual_min_c: 42.0,
        has_central_taps: false,
        holds_heating_water: false,
        preheats: false,
    };
    let (tank, thermostat) =
        hot_water_tank(&local, usual(140.0, loss_w_per_k, 60.0, Some(20.0)), duty)?;
    let heat_meters = section.flag("heat_meters", true)?;
    let apartment = Apartment {
        name,
        taps,
        tank,
        thermostat,
        charge_max_kw,
        hot_water_kwh_per_year,
        heat_meters,
        own_process: section.flag("own_process", false)?,
        room,
        wiring: Default::default(),
    };
    section.finish(Apartment {
        wiring: wirer.apartment(section, &apartment)?,
        ..apartment
    })
}
