//! A site's plant in words, as it was understood, with the defaults that were taken.

use warmgrid_physics::cop_at_supply;
use warmgrid_site::{Apartment, HeatPump, Medium, Node, Site, Staircase, Tank, Taps, Thermostat};

fn vessel(tank: &Tank) -> String {
    let place = tank
        .ambient_c
        .map_or("outdoors".into(), |c| format!("at {c} C"));
    let sensors = tank.sensors.map_or(String::new(), |heights| {
        let heights: Vec<String> = heights
            .0
            .iter()
            .flatten()
            .map(|height| format!("{:.0}", 100.0 * height))
            .collect();
        format!(", sensors at {} % of its height", heights.join(", "))
    });
    format!(
        "{} l, loses {:.1} W/K {place}{sensors}, at most {} C{}",
        tank.volume_l,
        tank.loss_w_per_k,
        tank.max_c,
        if tank.max_is_stated {
            ""
        } else {
            " by default"
        }
    )
}

fn hot_water_tank(tank: &Tank, thermostat: &Thermostat) -> String {
    if let Some(gap) = tank.hygiene_gap {
        return format!(
            "{}; left to its own controls, since it has no `{}`",
            vessel(tank),
            gap.key()
        );
    }
    let water = match tank.disinfection {
        Some(it) => {
            format!(
                "drinking water, heated to {} C for {} minutes every {} days",
                it.at_c, it.minutes, it.days
            )
        }
        None if thermostat.hygienic => "drinking water, always kept hot".into(),
        None => "no drinking water".into(),
    };
    format!("{}, at least {} C; {water}", vessel(tank), thermostat.min_c)
}

fn curve(thermostat: &Thermostat) -> String {
    match thermostat.at(None).min_c {
        coldest_c if coldest_c > thermostat.min_c => {
            format!(
                "{} C, rising to {coldest_c:.1} C at -10 C outdoors",
                thermostat.min_c
            )
        }
        _ => format!("{} C", thermostat.min_c),
    }
}

fn pump(whole: &HeatPump) -> String {
    let it = whole.with_units(1);
    let units = if whole.units > 1 {
        format!("{} units, each ", whole.units)
    } else {
        String::new()
    };
    let (source_c, point) = match it.medium {
        Medium::Air => (7.0, "A7".into()),
        Medium::Ground { usual_c } => (usual_c, format!("B{usual_c}")),
        Medium::Water { usual_c } => (usual_c, format!("W{usual_c}")),
    };
    format!(
        "{units}{:.1} to {} kW, water up to {} C, COP {:.1} at {point}/W35; runs {} and rests {} minutes at least, {} an hour at most{}",
        it.min_heat_kw(),
        (1e6 * it.max_heat_kw).round() / 1e6,
        it.max_water_c,
        cop_at_supply(&it, source_c, 35.0),
        it.min_run_minutes,
        it.min_rest_minutes,
        counted(it.max_starts_per_hour, "start"),
        if it.cooling.is_some() {
            "; cools in its season"
        } else {
            ""
        }
    )
}

fn sources(it: &Staircase) -> Vec<String> {
    // A source that heats every store is the usual one.
    let purpose = |id| match it.plant.heated_by(id).ids().collect::<Vec<_>>()[..] {
        [_] if it.plant.store_ids().count() == 1 => String::new(),
        [store] if store.follows_curve() => " for heating".into(),
        [store]
            if it
                .plant
                .upstream(store)
                .is_some_and(|upstream| !upstream.follows_curve()) =>
        {
            format!(" for the {}", store.label())
        }
        [_] => " for hot water".into(),
        _ => String::new(),
    };
    let mut lines: Vec<_> = it
        .plant
        .pumps()
        .map(|(id, rated)| format!("Heat pump{}: {}.", purpose(id), pump(rated)))
        .collect();
    for (id, source) in it.plant.auxiliaries() {
        let kind = if source.is_electric() {
            "Electric heater"
        } else {
            "Gas boiler"
        };
        lines.push(format!("{kind}{}: {} kW.", purpose(id), source.max_kw));
    }
    lines
}

fn parts(it: &Staircase) -> Vec<String> {
    let mut lines = sources(it);
    let plant = &it.plant;
    for store in &plant.stores {
        let label = store.id.label();
        let name = match plant.downstream(store.id) {
            _ if plant.zone_below(store.id).is_some() => "Combi tank's upper zone".into(),
            Some(above) if plant.zone_below(above).is_some() => "Its lower zone".into(),
            _ => label[..1].to_uppercase() + &label[1..],
        };
        lines.push(match store.id.follows_curve() {
            true => format!(
                "{name}: {}, at least {}.",
                vessel(&store.tank),
                curve(&store.thermostat)
            ),
            false => format!(
                "{name}: {}.",
                hot_water_tank(&store.tank, &store.thermostat)
            ),
        });
    }
    match plant.feeding(Node::Rooms) {
        _ if !plant.heats_rooms() => lines.push("It heats no rooms.".into()),
        Some(store) if store.id.follows_curve() => {}
        store => lines.push(format!(
            "Radiators: fed by the {}, at {}.",
            store.map_or("heat pump", |store| store.id.label()),
            curve(&it.curve)
        )),
    }
    if let Some(band) = it.room_band {
        let mean = band
            .target_c
            .map_or("as warm as on the plant's own curve".into(), |c| {
                format!("{c} C")
            });
        lines.push(format!(
            "Rooms: kept between {} and {} C, and on average {mean}.",
            band.min_c, band.max_c
        ));
    }
    if it.has_central_taps() {
        lines.push(format!(
            "Circulation: loses {} W/K.",
            it.circulation_w_per_k
        ));
    }
    if let Some(field) = &it.collectors {
        let area_m2 = field.area_m2;
        let tilt_deg = field.tilt_deg;
        lines.push(format!(
            "Collectors: {area_m2} m2, tilted {tilt_deg} degrees. Their buffer: {}.",
            vessel(&field.buffer)
        ));
    }
    if let Some(pv) = &it.pv {
        lines.push(format!(
            "PV: {} kW, tilted {} degrees.",
            pv.peak_kw, pv.tilt_deg
        ));
    }
    lines
}

fn apartment(it: &Apartment) -> String {
    let room = &it.room;
    let kwh = it.hot_water_kwh_per_year;
    let store = if room.comfort.is_empty() {
        ""
    } else {
        ", used as a store"
    };
    let water = match it.taps {
        _ if kwh == 0.0 => "No hot water".into(),
        Taps::Central => format!("{kwh:.0} kWh of hot water a year, from the staircase's tank"),
        Taps::OwnTank => {
            format!(
                "{kwh:.0} kWh of hot water a year, from its own tank: {}",
                hot_water_tank(&it.tank, &it.thermostat)
            )
        }
    };
    format!(
        "{} m2, loses {:.0} W/K, kept at {} C{store}. {water}",
        room.floor_m2,
        room.loss_w_per_k(),
        room.setpoint_c
    )
}

/// Neighbours that are alike share a line.
fn apartments(staircase: &Staircase) -> Vec<String> {
    let described: Vec<_> = staircase
        .apartments
        .iter()
        .map(|it| (&it.name, apartment(it)))
        .collect();
    let line = |alike: &[(_, String)]| match alike {
        [(first, text), .., (last, _)] => format!("{first} to {last}, each: {text}."),
        _ => format!("{}: {}.", alike[0].0, alike[0].1),
    };
    described
        .chunk_by(|one, next| one.1 == next.1)
        .map(line)
        .collect()
}

pub fn description(site: &Site) -> Vec<String> {
    let mut lines = Vec::new();
    for (block, it) in site.placed_staircases() {
        let mut main_parts = vec![counted(it.apartments.len(), "apartment")];
        main_parts.extend(
            it.plant
                .pumps()
                .map(|(_, pump)| format!("a {} kW heat pump", pump.max_heat_kw)),
        );
        for store in &it.plant.stores {
            let purpose = if store.id.follows_curve() {
                "heating"
            } else {
                "hot water"
            };
            main_parts.push(format!("{} l for {purpose}", store.tank.volume_l));
        }
        lines.push(format!(
            "  {} in block {}: {}",
            it.name,
            block.name,
            main_parts.join(", ")
        ));
        lines.push(format!(
            "    Its pump is commanded by {}.",
            it.actuation().name()
        ));
        lines.extend(
            parts(it)
                .into_iter()
                .chain(apartments(it))
                .map(|line| format!("    {line}")),
        );
    }
    lines.extend(crate::tariffs::description(site));
    lines.push(format!("  Money is in {}.", site.currency));
    lines
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
