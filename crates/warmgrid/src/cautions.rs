//! What is allowed in a site file, but is probably a mistake.

use std::collections::BTreeMap;

use warmgrid_site::{CentralTank, Name, PerTank, Place, Safe, Site, SourceId, Staircase, Wiring};

/// A part, the commands that move it, and the sensors of which it needs one.
const MEASURED_BY: [(&str, &[&str], &[&str]); 5] = [
    (
        "hot-water tank",
        &[
            "set_hot_water_c",
            "set_pump_to_hot_water",
            "set_auxiliary_to_hot_water",
            "set_heater_to_hot_water",
            "set_hot_water_pump_kw",
            "set_hot_water_pump_on",
        ],
        &["hot_water_upper_c", "hot_water_lower_c"],
    ),
    (
        "heating tank",
        &["set_heating_c", "set_pump_kw", "set_pump_on"],
        &["heating_upper_c", "heating_lower_c"],
    ),
    (
        "solar buffer",
        &["set_solar_transfer"],
        &["solar_buffer_upper_c", "solar_buffer_lower_c"],
    ),
    (
        "tank",
        &["set_charge_kw", "set_valve", "set_valve_open", "set_tank_c"],
        &["tank_upper_c", "tank_lower_c"],
    ),
    ("room", &["set_room_valve"], &["room_c"]),
];

/// A plant need not have every part that a command of this name can move.
fn of_unmeasured_parts(name: &Name, wiring: &Wiring, absent: &[&str]) -> Vec<String> {
    let mut cautions = Vec::new();
    for (part, commands, sensors) in MEASURED_BY
        .into_iter()
        .filter(|(part, ..)| !absent.contains(part))
    {
        if let Some(command) = commands
            .iter()
            .find(|signal| wiring.command(signal).is_some())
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
    let water = staircase.plant.store(CentralTank::HotWater);
    let is_steered = !actuation.direct && !wiring.commands.is_empty();
    for (id, _) in staircase.plant.pumps().filter(|_| is_steered) {
        let heat_meters = PerTank {
            hot_water: "pump_to_hot_water_kw",
            heating: "pump_to_heating_kw",
        };
        if !wiring.reads(id.meter())
            && !staircase
                .plant
                .sides(id)
                .tanks()
                .all(|side| wiring.reads(heat_meters[side]))
        {
            cautions.push(format!(
                "{name} has neither `{}` nor meters of that pump's heat, so it cannot be learned and is never steered",
                id.meter()
            ));
        }
    }
    if !actuation.direct && actuation.limit.is_none() && site.grid_limit != Default::default() {
        cautions.push(format!(
            "{name} has no `set_pump_limit_kw`, so it can only ask its pump to keep the grid limit"
        ));
    }
    if staircase.has_free_heater() && site.grid_limit != Default::default() {
        cautions.push(format!(
            "{name} has no `set_auxiliary_on`, so its heater can break the grid limit"
        ));
    }
    if wiring.operator_input().is_some() && !actuation.direct && actuation.limit.is_none() {
        cautions.push(format!(
            "{name} has no `set_pump_limit_kw`, so wire the grid operator's contact to the pump itself too"
        ));
    }
    let tanks = staircase
        .apartments
        .iter()
        .map(|it| (&it.name, &it.tank, &it.wiring, "tank"));
    for (name, tank, wiring, stem) in
        tanks.chain(water.map(|store| (name, &store.tank, wiring, "hot_water")))
    {
        if tank.disinfection.is_some()
            && wiring.reads(&format!("{stem}_upper_c"))
            && !wiring.reads(&format!("{stem}_lower_c"))
        {
            cautions.push(format!(
                "{name} has no `{stem}_lower_c`, so no disinfection of its tank can be proven"
            ));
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

fn of_curve(staircase: &Staircase) -> Option<String> {
    let (name, wiring, is_moved) = (
        &staircase.name,
        &staircase.wiring,
        staircase.actuation().curve.is_some(),
    );
    if wiring.command("set_heating_c").is_some()
        && staircase.plant.store(CentralTank::Heating).is_none()
    {
        return Some(format!(
            "{name} has no heating tank, so `set_heating_c` is never written; a flow temperature is `set_flow_c`"
        ));
    }
    if staircase.room_band.is_some() && !is_moved && wiring.command("set_heating_c").is_none() {
        return Some(format!(
            "{name} has no `set_curve_offset_k`, `set_flow_c` or `set_heating_c`, so its `room_band` has no effect"
        ));
    }
    let is_measured = staircase
        .apartments
        .iter()
        .any(|it| it.wiring.reads("room_c"));
    (is_moved && !wiring.commands.is_empty() && !is_measured).then(|| {
        format!("no apartment of {name} has a `room_c`, so its rooms are not measured and its curve is never moved")
    })
}

fn of_trial(staircase: &Staircase) -> Option<String> {
    let (name, wiring) = (&staircase.name, &staircase.wiring);
    let meters = staircase
        .plant
        .sources
        .iter()
        .map(|source| source.id.meter());
    if let Some(signal) = meters
        .chain(["outdoor_c"])
        .find(|signal| !wiring.readings.is_empty() && !wiring.reads(signal))
    {
        return Some(format!(
            "{name} has no `{signal}`, so the trial can count none of its days"
        ));
    }
    (wiring.drives(SourceId::Pump) && wiring.command("heartbeat").is_none()).then(|| {
        format!("{name} has no `heartbeat`, so the trial may not reach its pump's own controls")
    })
}

pub fn cautions(site: &Site) -> Vec<String> {
    let actors = site.staircases().flat_map(|it| {
        let absent: &[&str] = if it.plant.store(CentralTank::Heating).is_none() {
            &["heating tank"]
        } else {
            &[]
        };
        [(&it.name, &it.wiring, absent)].into_iter().chain(
            it.apartments
                .iter()
                .map(|flat| (&flat.name, &flat.wiring, &[][..])),
        )
    });
    let (mut cautions, mut users) = (Vec::new(), BTreeMap::new());
    for (name, wiring, absent) in actors {
        if wiring.write
            && SourceId::ALL.into_iter().any(|id| wiring.drives(id))
            && wiring.command("heartbeat").is_none()
        {
            cautions.push(format!(
                "{name} has no `heartbeat`, so its heat source stays as it is if Warmgrid dies"
            ));
        }
        cautions.extend(of_unmeasured_parts(name, wiring, absent));
        let own = wiring
            .readings
            .iter()
            .filter(|point| point.signal.starts_with("tank_"));
        for point in own.chain(
            wiring
                .commands
                .iter()
                .filter(|point| point.signal != "heartbeat"),
        ) {
            let place = point.place.to_string();
            if let Some((other, signal)) =
                users.insert((&point.connection, place.clone()), (name, point.signal))
            {
                cautions.push(format!(
                    "`{}` of {name} and `{signal}` of {other} are both at {place}",
                    point.signal
                ));
            }
        }
    }
    cautions.extend(
        site.staircases()
            .flat_map(|staircase| of_steering(site, staircase)),
    );
    cautions.extend(site.staircases().filter_map(of_curve));
    cautions.extend(
        site.staircases()
            .filter(|_| site.trial.is_some())
            .filter_map(of_trial),
    );
    cautions.truncate(20);
    cautions
}
