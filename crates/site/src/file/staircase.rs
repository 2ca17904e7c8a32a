//! The keys, ranges and defaults of a staircase, and the checks that its parts fit one another.

use super::pump::heat_pump;
use super::schedule::schedule;
use super::section::{Read, Section};
use super::tank::{below_limit, heating_tank, hot_water_tank, tank, usual};
use super::wiring::Wirer;
use crate::{
    Apartment, Auxiliary, CentralTank, Collectors, Currency, Disinfection, Name, OtherLoad, Pv, PvModel, Staircase,
    Taps,
};

/// About 12 m of insulated pipe, out and back, for each apartment.
const CIRCULATION_W_PER_K: f64 = 3.0;

fn collectors(section: &Section) -> Read<Option<Collectors>> {
    if section.is_absent() {
        return Ok(None);
    }
    let buffer = section.table("buffer")?;
    let field = Collectors {
        tilt_deg: section.number("tilt_deg", 0.0..=90.0, 90.0)?,
        azimuth_deg: section.number("azimuth_deg", -180.0..=180.0, 0.0)?,
        optical_efficiency: section.number("optical_efficiency", 0.1..=1.0, 0.8)?,
        loss_w_per_m2_k: section.number("loss_w_per_m2_k", 0.0..=30.0, 3.5)?,
        loss_w_per_m2_k2: section.number("loss_w_per_m2_k2", 0.0..=0.2, 0.015)?,
        buffer: buffer.finish(tank(&buffer, usual(2000.0, 4.0, 90.0, None))?)?,
        area_m2: section.required_number("area_m2", 0.0..=2000.0)?,
    };
    if field.buffer.volume_l < 15.0 * field.area_m2 {
        return Err(buffer.over(section).fault(
            &["volume_l", "area_m2"],
            "the buffer needs at least 15 l for each square metre of collector".into(),
        ));
    }
    section.finish(Some(field).filter(|field| field.area_m2 > 0.0))
}

fn pv(section: &Section) -> Read<Option<Pv>> {
    if section.is_absent() {
        return Ok(None);
    }
    let pv = section.finish(Pv {
        tilt_deg: section.number("tilt_deg", 0.0..=90.0, 30.0)?,
        azimuth_deg: section.number("azimuth_deg", -180.0..=180.0, 0.0)?,
        system_efficiency: section.number("system_efficiency", 0.3..=1.0, 0.86)?,
        model: [PvModel::Huld, PvModel::Noct][section.choice("model", &["huld", "noct"])?],
        peak_kw: section.required_number("peak_kw", 0.0..=5000.0)?,
    })?;
    Ok(Some(pv).filter(|pv| pv.peak_kw > 0.0))
}

fn auxiliary(staircase: &Section) -> Read<Option<Auxiliary>> {
    let (boiler, heater) = (staircase.table("boiler")?, staircase.table("heater")?);
    let (section, gas_efficiency) = match (boiler.is_absent(), heater.is_absent()) {
        (true, true) => return Ok(None),
        (false, true) => (&boiler, Some(boiler.number("efficiency", 0.5..=1.11, 0.95)?)),
        (true, false) => (&heater, None),
        (false, false) => {
            return Err(staircase.fault(&["heater"], "a staircase has a `boiler` or a `heater`, not both".into()));
        }
    };
    let on_c = schedule(section, "periods", |period| period.required_number("on_c", 10.0..=80.0))?;
    let source =
        section.finish(Auxiliary { on_c, gas_efficiency, max_kw: section.required_number("max_kw", 0.0..=2000.0)? })?;
    Ok(Some(source).filter(|source| source.max_kw > 0.0))
}

pub(super) fn staircase(
    section: &Section,
    name: Name,
    apartments: Vec<Apartment>,
    wirer: Wirer,
    currency: Currency,
) -> Read<Staircase> {
    let (pump, water, heating) =
        (section.table("heat_pump")?, section.table("hot_water_tank")?, section.table("heating_tank")?);
    let heat_pump = heat_pump(&pump, currency)?;
    let circulated = apartments.iter().filter(|it| it.draws_centrally()).count() as f64;
    let idle = !apartments.is_empty() && apartments.iter().all(|apartment| apartment.hot_water_kwh_per_year == 0.0);
    let usual_min_c = if idle { 45.0_f64.min(heat_pump.max_water_c - 8.0) } else { 45.0 };
    let (hot_water_tank, hot_water_thermostat) =
        hot_water_tank(&water, usual(2000.0, if idle { 0.0 } else { 4.0 }, 65.0, None), usual_min_c)?;
    let (heating_tank, heating_thermostat) = heating_tank(&heating)?;
    let mut staircase = Staircase {
        name,
        hot_water_tank,
        hot_water_thermostat,
        heating_tank,
        heating_thermostat,
        collectors: collectors(&section.table("collectors")?)?,
        auxiliary: auxiliary(section)?,
        pv: pv(&section.table("pv")?)?,
        riser_max_kw: section.number("riser_max_kw", 1.0..=2000.0, heat_pump.max_heat_kw)?,
        circulation_w_per_k: section.number("circulation_w_per_k", 0.0..=2000.0, CIRCULATION_W_PER_K * circulated)?,
        rated_electric_kw: section.optional_number("rated_electric_kw", 0.1..=2000.0)?,
        other_load: OtherLoad {
            kw: section.number("other_load_kw", 0.0..=1000.0, 0.0)?,
            peak_hour: section.number("other_load_peak_hour", 0.0..=24.0, 19.0)?,
            periods_kw: schedule(section, "other_load", |period| period.required_number("kw", 0.0..=1000.0))?,
        },
        heat_pump,
        wiring: Default::default(),
        apartments,
    };
    staircase.wiring = section.finish(wirer.staircase(section, &staircase)?)?;
    for (part, tank) in [water.over(&pump), heating.over(&pump)].iter().zip(CentralTank::BOTH) {
        below_limit(part, staircase.central(tank).1, "the heat pump's `max_water_c`", staircase.heat_pump.max_water_c)?;
        absorbs_shortest_run(part, &staircase, tank)?;
    }
    serves_local_tanks(&water.over(&pump), &staircase).map(|()| staircase)
}

/// Otherwise the guard would have to choose between the tank's maximum and the compressor's run time.
fn absorbs_shortest_run(section: &Section, staircase: &Staircase, tank: CentralTank) -> Read<()> {
    let (pump, (tank, thermostat)) = (&staircase.heat_pump, staircase.central(tank));
    let rise_k = pump.min_heat_kw() * pump.min_run_minutes * 60.0 / (tank.volume_l * 4.19);
    let room_k = tank.max_c.min(pump.max_water_c) - thermostat.at(None).off_c();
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

fn serves_local_tanks(section: &Section, staircase: &Staircase) -> Read<()> {
    let (central, thermostat) = staircase.central(CentralTank::HotWater);
    let refuse = |cause: String| Err(section.fault(&["min_c", "max_c", "max_water_c"], cause));
    let with_tanks = || staircase.apartments.iter().filter(|it| it.taps == Taps::OwnTank);
    for it in with_tanks().filter(|_| staircase.has_local_tanks()) {
        if it.thermostat.min_c >= thermostat.min_c {
            return refuse(format!(
                "the tank of {} has a `min_c` of {} C, which a hot-water tank with a `min_c` of {} C cannot keep",
                it.name, it.thermostat.min_c, thermostat.min_c
            ));
        }
        below_limit(section, thermostat, &format!("the `max_c` of the tank of {}", it.name), it.tank.max_c)?;
    }
    let tanks = || with_tanks().map(|it| &it.tank).chain([central]);
    let Some(needed_c) = tanks()
        .filter_map(|tank| tank.disinfection)
        .map(|cycle| cycle.at_c + Disinfection::HEADROOM_K)
        .reduce(f64::max)
    else {
        return Ok(());
    };
    if tanks().any(|tank| tank.max_c < needed_c) {
        return refuse(format!(
            "a disinfection cycle heats the riser, so the hot-water tank and every local tank need a `max_c` of at least {needed_c} C"
        ));
    }
    if staircase.auxiliary.is_none() && staircase.heat_pump.max_water_c < needed_c {
        return refuse(format!(
            "a disinfection cycle needs a heat pump with a `max_water_c` of at least {needed_c} C, or a `heater` or `boiler`"
        ));
    }
    Ok(())
}
