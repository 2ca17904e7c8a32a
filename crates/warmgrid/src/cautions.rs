//! What is allowed in a site file, but is probably a mistake.

use std::collections::BTreeMap;

use warmgrid_site::{Name, Place, Safe, Site, Staircase, Wiring};

/// A part, the commands that move it, and the sensors of which it needs one.
const MEASURED_BY: [(&str, &[&str], &[&str]); 5] = [
    (
        "hot-water tank",
        &["set_hot_water_c", "set_pump_to_hot_water", "set_auxiliary_to_hot_water"],
        &["hot_water_upper_c", "hot_water_lower_c"],
    ),
    ("heating tank", &["set_heating_c", "set_pump_kw", "set_pump_on"], &["heating_upper_c", "heating_lower_c"]),
    ("solar buffer", &["set_solar_transfer"], &["solar_buffer_upper_c", "solar_buffer_lower_c"]),
    ("tank", &["set_charge_kw", "set_valve", "set_valve_open", "set_tank_c"], &["tank_upper_c", "tank_lower_c"]),
    ("room", &["set_room_valve"], &["room_c"]),
];

fn of_unmeasured_parts(name: &Name, wiring: &Wiring) -> Vec<String> {
    let mut cautions = Vec::new();
    for (part, commands, sensors) in MEASURED_BY {
        if let Some(command) = commands.iter().find(|signal| wiring.command(signal).is_some())
            && !sensors.iter().any(|signal| wiring.reads(signal))
        {
            cautions.push(format!(
                "{name} has `{command}` but no `{}`, so its {part} is written to and not measured",
                sensors[0]
            ));
        }
    }
    cautions
}

fn of_steering(site: &Site, staircase: &Staircase) -> Vec<String> {
    let (name, wiring, actuation) = (&staircase.name, &staircase.wiring, staircase.actuation());
    let mut cautions = Vec::new();
    let meters = ["pump_to_hot_water_kw", "pump_to_heating_kw", "riser_kw", "heating_kw"];
    if let Some(meter) = meters.into_iter().find(|meter| !actuation.direct && !wiring.reads(meter)) {
        cautions.push(format!("{name} has no `{meter}`, so its tanks and its pump's controller cannot be learned"));
    }
    if !actuation.direct && actuation.limit.is_none() && site.grid_limit != Default::default() {
        cautions.push(format!("{name} has no `set_pump_limit_kw`, so it can only ask its pump to keep the grid limit"));
    }
    if staircase.has_free_heater() && site.grid_limit != Default::default() {
        cautions.push(format!("{name} has no `set_auxiliary_on`, so its heater can break the grid limit"));
    }
    if wiring.operator_input().is_some() && !actuation.direct && actuation.limit.is_none() {
        cautions.push(format!(
            "{name} has no `set_pump_limit_kw`, so wire the grid operator's contact to the pump itself too"
        ));
    }
    let tanks = staircase.apartments.iter().map(|it| (&it.name, &it.tank, &it.wiring, "tank"));
    for (name, tank, wiring, stem) in tanks.chain([(name, &staircase.hot_water_tank, wiring, "hot_water")]) {
        if tank.disinfection.is_some()
            && wiring.reads(&format!("{stem}_upper_c"))
            && !wiring.reads(&format!("{stem}_lower_c"))
        {
            cautions.push(format!("{name} has no `{stem}_lower_c`, so no disinfection of its tank can be proven"));
        }
    }
    for point in &wiring.commands {
        if let (Safe::Found { otherwise }, Place::Topic(topic)) = (point.safe, &point.place)
            && topic.state_topic.is_none()
        {
            cautions.push(format!(
                "`{}` of {name} has no `state_topic` or `safe`, so it is handed back as {otherwise} and not as it was",
                point.signal
            ));
        }
    }
    cautions
}

pub fn cautions(site: &Site) -> Vec<String> {
    let actors = site.staircases().flat_map(|it| {
        [(&it.name, &it.wiring)].into_iter().chain(it.apartments.iter().map(|flat| (&flat.name, &flat.wiring)))
    });
    let (mut cautions, mut users) = (Vec::new(), BTreeMap::new());
    for (name, wiring) in actors {
        let maps = |signals: &[&str]| wiring.commands.iter().any(|point| signals.contains(&point.signal));
        if wiring.write
            && maps(&["set_pump_kw", "set_pump_on", "set_auxiliary_kw", "set_auxiliary_on"])
            && !maps(&["heartbeat"])
        {
            cautions.push(format!("{name} has no `heartbeat`, so its heat source stays as it is if Warmgrid dies"));
        }
        cautions.extend(of_unmeasured_parts(name, wiring));
        let own = wiring.readings.iter().filter(|point| point.signal.starts_with("tank_"));
        for point in own.chain(wiring.commands.iter().filter(|point| point.signal != "heartbeat")) {
            let place = point.place.to_string();
            if let Some((other, signal)) = users.insert((&point.connection, place.clone()), (name, point.signal)) {
                cautions.push(format!("`{}` of {name} and `{signal}` of {other} are both at {place}", point.signal));
            }
        }
    }
    cautions.extend(site.staircases().flat_map(|staircase| of_steering(site, staircase)));
    cautions.truncate(20);
    cautions
}
