//! The keys, ranges and defaults of a staircase's and an apartment's equipment.

use super::section::{Read, Section};
use crate::{Apartment, Collectors, CopLaw, HeatPump, Name, Room, Staircase, Tank, Thermostat};

/// Volumetric heat capacity of air: 1.2 kg/m3 at 1005 J/kgK.
const AIR_J_PER_M3_K: f64 = 1206.0;
/// The guard stops charging short of a maximum, so the thermostat's off point must lie this far below it.
const HEADROOM_K: f64 = 3.0;

fn tank(section: &Section, default: Tank) -> Read<Tank> {
    let volume_l = section.number("volume_l", 30.0..=100_000.0, default.volume_l)?;
    // The default loss grows with the surface.
    let usual_loss = default.loss_w_per_k * (volume_l / default.volume_l).powf(2.0 / 3.0);
    Ok(Tank {
        volume_l,
        loss_w_per_k: section.number("loss_w_per_k", 0.0..=500.0, usual_loss)?,
        max_c: section.number("max_c", 25.0..=95.0, default.max_c)?,
        ambient_c: section.optional_number("ambient_c", -20.0..=40.0)?.or(default.ambient_c),
    })
}

fn controlled_tank(section: &Section, default: Tank, min_c: f64) -> Read<(Tank, Thermostat)> {
    let tank = tank(section, default)?;
    let thermostat = Thermostat {
        min_c: section.number("min_c", 20.0..=85.0, min_c)?,
        hysteresis_k: section.number("hysteresis_k", 1.0..=20.0, 5.0)?,
    };
    section.finish(())?;
    below_limit(section, &thermostat, "`max_c`", tank.max_c)?;
    Ok((tank, thermostat))
}

fn below_limit(section: &Section, thermostat: &Thermostat, limit: &str, limit_c: f64) -> Read<()> {
    if thermostat.off_c() + HEADROOM_K <= limit_c {
        return Ok(());
    }
    let cause = format!(
        "`min_c` + `hysteresis_k` is {} C, but must be at least {HEADROOM_K} K below {limit}, which is {limit_c} C",
        thermostat.off_c()
    );
    Err(section.fault(&["min_c", "max_c", "hysteresis_k", "max_water_c"], cause))
}

fn heat_pump(section: &Section) -> Read<HeatPump> {
    let law = section.table("cop")?;
    let cop = law.finish(CopLaw {
        base: law.number("base", 1.0..=15.0, 5.8295)?,
        per_outdoor_c: law.number("per_outdoor_c", 0.0..=0.5, 0.0707)?,
        per_tank_c: law.number("per_tank_c", -0.5..=0.0, -0.0702)?,
    })?;
    section.finish(HeatPump {
        max_heat_kw: section.number("max_heat_kw", 1.0..=2000.0, 45.0)?,
        min_modulation: section.number("min_modulation", 0.05..=1.0, 0.25)?,
        max_water_c: section.number("max_water_c", 30.0..=90.0, 60.0)?,
        min_run_minutes: section.number("min_run_minutes", 0.0..=120.0, 6.0)?,
        min_rest_minutes: section.number("min_rest_minutes", 0.0..=120.0, 5.0)?,
        max_starts_per_hour: section.count("max_starts_per_hour", 20)?.unwrap_or(3),
        start_cost_eur: section.number("start_cost_eur", 0.0..=100.0, 0.02)?,
        cop,
    })
}

fn collectors(section: &Section) -> Read<Option<Collectors>> {
    if section.is_absent() {
        return Ok(None);
    }
    let buffer = section.table("buffer")?;
    let default = Tank { volume_l: 2000.0, loss_w_per_k: 4.0, max_c: 90.0, ambient_c: None };
    let field = Collectors {
        area_m2: section.required_number("area_m2", 0.0..=2000.0)?,
        tilt_deg: section.number("tilt_deg", 0.0..=90.0, 90.0)?,
        azimuth_deg: section.number("azimuth_deg", -180.0..=180.0, 0.0)?,
        optical_efficiency: section.number("optical_efficiency", 0.1..=1.0, 0.8)?,
        loss_w_per_m2_k: section.number("loss_w_per_m2_k", 0.0..=30.0, 3.5)?,
        loss_w_per_m2_k2: section.number("loss_w_per_m2_k2", 0.0..=0.2, 0.015)?,
        buffer: buffer.finish(tank(&buffer, default)?)?,
    };
    section.finish(Some(field).filter(|field| field.area_m2 > 0.0))
}

pub(super) fn staircase(section: &Section, name: Name, apartments: Vec<Apartment>) -> Read<Staircase> {
    let (pump, water, heating) =
        (section.table("heat_pump")?, section.table("hot_water_tank")?, section.table("heating_tank")?);
    let heat_pump = heat_pump(&pump)?;
    let outdoors = |volume_l, loss_w_per_k, max_c| Tank { volume_l, loss_w_per_k, max_c, ambient_c: None };
    let (hot_water_tank, hot_water_thermostat) = controlled_tank(&water, outdoors(2000.0, 4.0, 65.0), 45.0)?;
    let (heating_tank, heating_thermostat) = controlled_tank(&heating, outdoors(3000.0, 5.0, 55.0), 35.0)?;
    for (part, tank, thermostat) in
        [(&water, &hot_water_tank, &hot_water_thermostat), (&heating, &heating_tank, &heating_thermostat)]
    {
        below_limit(&part.over(&pump), thermostat, "the heat pump's `max_water_c`", heat_pump.max_water_c)?;
        absorbs_shortest_run(&part.over(&pump), &heat_pump, tank, thermostat)?;
    }
    if let Some(hot) = apartments.iter().find(|each| each.thermostat.min_c >= hot_water_thermostat.min_c) {
        let cause = format!(
            "the tank of {} has a `min_c` of {} C, which a hot-water tank with a `min_c` of {} C cannot keep",
            hot.name, hot.thermostat.min_c, hot_water_thermostat.min_c
        );
        return Err(water.fault(&["min_c"], cause));
    }
    section.finish(Staircase {
        name,
        heat_pump,
        hot_water_tank,
        hot_water_thermostat,
        heating_tank,
        heating_thermostat,
        collectors: collectors(&section.table("collectors")?)?,
        riser_max_kw: section.number("riser_max_kw", 1.0..=2000.0, heat_pump.max_heat_kw)?,
        other_load_kw: section.number("other_load_kw", 0.0..=1000.0, 0.0)?,
        other_load_peak_hour: section.number("other_load_peak_hour", 0.0..=24.0, 19.0)?,
        apartments,
    })
}

/// Otherwise the guard would have to choose between the tank's maximum and the compressor's run time.
fn absorbs_shortest_run(section: &Section, pump: &HeatPump, tank: &Tank, thermostat: &Thermostat) -> Read<()> {
    let rise_k = pump.min_heat_kw() * pump.min_run_minutes * 60.0 / (tank.volume_l * 4.19);
    let room_k = tank.max_c.min(pump.max_water_c) - thermostat.off_c();
    if rise_k <= room_k {
        return Ok(());
    }
    let cause = format!(
        "the heat pump's shortest run warms this tank of {} l by {rise_k:.1} K, but only {room_k} K lie between its \
         off point and its maximum; use a larger `volume_l`, or a lower `min_modulation` or `min_run_minutes`",
        tank.volume_l
    );
    Err(section.fault(&["volume_l", "min_run_minutes", "min_modulation", "max_heat_kw"], cause))
}

pub(super) fn apartment(section: &Section, name: Name) -> Read<Apartment> {
    let local = section.table("tank")?;
    let charge_max_kw = local.number("charge_max_kw", 0.5..=100.0, 12.0)?;
    let default = Tank { volume_l: 140.0, loss_w_per_k: 0.9, max_c: 60.0, ambient_c: Some(20.0) };
    let (tank, thermostat) = controlled_tank(&local, default, 42.0)?;

    let floor_m2 = section.number("floor_area_m2", 5.0..=20_000.0, 100.0)?;
    let air_m3 = floor_m2 * section.number("height_m", 2.0..=20.0, 3.05)?;
    let wall_w_per_k = section.number("outer_wall_m2", 0.0..=50_000.0, 0.55 * floor_m2)?
        * section.number("wall_w_per_m2_k", 0.05..=6.0, 0.8)?;
    let air_w_per_k = section.number("air_changes_per_hour", 0.0..=10.0, 0.2)? * air_m3 * AIR_J_PER_M3_K / 3600.0;
    let loss_w_per_k = wall_w_per_k + air_w_per_k;
    let room = Room {
        loss_w_per_k,
        capacity_kwh_per_k: floor_m2 * section.number("capacity_wh_per_m2_k", 5.0..=200.0, 25.0)? / 1000.0,
        setpoint_c: section.number("setpoint_c", 5.0..=28.0, 20.0)?,
        hysteresis_k: section.number("hysteresis_k", 0.1..=3.0, 0.5)?,
        emitter_w_per_k: section.number("emitter_w_per_k", 1.0..=200_000.0, 3.0 * loss_w_per_k)?,
    };
    let hot_water_kwh_per_year = floor_m2 * section.number("hot_water_kwh_per_m2_year", 0.0..=200.0, 22.0)?;
    section.finish(Apartment { name, tank, thermostat, charge_max_kw, hot_water_kwh_per_year, room })
}
