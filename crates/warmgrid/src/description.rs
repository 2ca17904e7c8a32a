//! A site's plant in words, as it was understood, with the defaults that were taken.

use warmgrid_physics::cop_at_supply;
use warmgrid_site::{Apartment, HeatPump, Site, Staircase, Tank, Taps, Thermostat};

use crate::commands::site::counted;

fn vessel(tank: &Tank) -> String {
    let place = tank.ambient_c.map_or("outdoors".into(), |c| format!("at {c} C"));
    format!("{} l, loses {:.1} W/K {place}, at most {} C", tank.volume_l, tank.loss_w_per_k, tank.max_c)
}

fn hot_water_tank(tank: &Tank, thermostat: &Thermostat) -> String {
    let water = match tank.disinfection {
        Some(it) => {
            format!("drinking water, heated to {} C for {} minutes every {} days", it.at_c, it.minutes, it.days)
        }
        None if thermostat.hygienic => "drinking water, always kept hot".into(),
        None => "no drinking water".into(),
    };
    format!("{}, at least {} C; {water}", vessel(tank), thermostat.min_c)
}

fn heating_tank(tank: &Tank, thermostat: &Thermostat) -> String {
    let curve = match thermostat.at(None).min_c {
        coldest_c if coldest_c > thermostat.min_c => format!(", rising to {coldest_c:.1} C at -10 C outdoors"),
        _ => String::new(),
    };
    format!("{}, at least {} C{curve}", vessel(tank), thermostat.min_c)
}

fn pump(it: &HeatPump) -> String {
    format!(
        "{:.1} to {} kW, water up to {} C, COP {:.1} at A7/W35; runs {} and rests {} minutes at least, {} an hour at most{}",
        it.min_heat_kw(),
        it.max_heat_kw,
        it.max_water_c,
        cop_at_supply(it, 7.0, 35.0),
        it.min_run_minutes,
        it.min_rest_minutes,
        counted(it.max_starts_per_hour, "start"),
        if it.cooling.is_some() { "; cools in its season" } else { "" }
    )
}

fn parts(it: &Staircase) -> Vec<String> {
    let mut lines = vec![format!("Heat pump: {}.", pump(&it.heat_pump))];
    if let Some(source) = &it.auxiliary {
        let kind = if source.gas_efficiency.is_some() { "Gas boiler" } else { "Electric heater" };
        lines.push(format!("{kind}: {} kW.", source.max_kw));
    }
    if it.has_hot_water() {
        lines.push(format!("Hot-water tank: {}.", hot_water_tank(&it.hot_water_tank, &it.hot_water_thermostat)));
    }
    if it.has_central_taps() {
        lines.push(format!("Circulation: loses {} W/K.", it.circulation_w_per_k));
    }
    lines.push(format!("Heating tank: {}.", heating_tank(&it.heating_tank, &it.heating_thermostat)));
    if let Some(field) = &it.collectors {
        let (area_m2, tilt_deg) = (field.area_m2, field.tilt_deg);
        lines.push(format!(
            "Collectors: {area_m2} m2, tilted {tilt_deg} degrees. Their buffer: {}.",
            vessel(&field.buffer)
        ));
    }
    if let Some(pv) = &it.pv {
        lines.push(format!("PV: {} kW, tilted {} degrees.", pv.peak_kw, pv.tilt_deg));
    }
    lines
}

fn apartment(it: &Apartment) -> String {
    let (room, kwh) = (&it.room, it.hot_water_kwh_per_year);
    let store = if room.comfort.is_empty() { "" } else { ", used as a store" };
    let water = match it.taps {
        _ if kwh == 0.0 => "No hot water".into(),
        Taps::Central => format!("{kwh:.0} kWh of hot water a year, from the staircase's tank"),
        Taps::OwnTank => {
            format!("{kwh:.0} kWh of hot water a year, from its own tank: {}", hot_water_tank(&it.tank, &it.thermostat))
        }
    };
    format!("{} m2, loses {:.0} W/K, kept at {} C{store}. {water}", room.floor_m2, room.loss_w_per_k(), room.setpoint_c)
}

/// Neighbours that are alike share a line.
fn apartments(staircase: &Staircase) -> Vec<String> {
    let described: Vec<_> = staircase.apartments.iter().map(|it| (&it.name, apartment(it))).collect();
    let line = |alike: &[(_, String)]| match alike {
        [(first, text), .., (last, _)] => format!("{first} to {last}, each: {text}."),
        _ => format!("{}: {}.", alike[0].0, alike[0].1),
    };
    described.chunk_by(|one, next| one.1 == next.1).map(line).collect()
}

pub fn description(site: &Site) -> Vec<String> {
    let mut lines = Vec::new();
    for (block, it) in site.placed_staircases() {
        let water = if it.has_hot_water() {
            format!("{} l for hot water, ", it.hot_water_tank.volume_l)
        } else {
            String::new()
        };
        lines.push(format!(
            "  {} in block {}: {}, a {} kW heat pump, {water}{} l for heating",
            it.name,
            block.name,
            counted(it.apartments.len(), "apartment"),
            it.heat_pump.max_heat_kw,
            it.heating_tank.volume_l
        ));
        lines.push(format!("    Its pump is commanded by {}.", it.actuation().name()));
        lines.extend(parts(it).into_iter().chain(apartments(it)).map(|line| format!("    {line}")));
    }
    lines.push(format!("  Money is in {}.", site.tariff.currency));
    lines
}
