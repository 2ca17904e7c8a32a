//! What is allowed in a site file, and does less than its writer probably expects.

use warmgrid_site::{HotWaterTank, Name, Site, Staircase, StoreId, Wiring};

use crate::remarks::Remarks;
use crate::requirements::shared_places;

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
fn of_unmeasured_parts(
    actor: &Name,
    wiring: &Wiring,
    absent: Option<&str>,
    cautions: &mut Remarks,
) {
    for (part, commands, sensors) in MEASURED_BY {
        if let Some(command) = commands
            .iter()
            .find(|signal| wiring.command(signal).is_some())
            && !sensors.iter().any(|signal| wiring.reads(signal))
            && absent != Some(part)
        {
            cautions.of(
                actor,
                format!(
                    "`{command}` but no `{}`, so its {part} is not measured",
                    sensors[0]
                ),
            );
        }
    }
}

fn of_steering(site: &Site, staircase: &Staircase, cautions: &mut Remarks) {
    let wiring = &staircase.wiring;
    let plant = &staircase.plant;
    let actuation = staircase.actuation();
    let mut say = |text: &str| cautions.of(&staircase.name, text);
    if !actuation.direct && !wiring.commands.is_empty() {
        for (id, _) in plant.pumps() {
            let has_heat_meters = plant
                .heated_by(id)
                .ids()
                .filter_map(StoreId::pump_heat_signal)
                .all(|signal| wiring.reads(signal));
            if !wiring.reads(id.meter()) && !has_heat_meters {
                say(&format!(
                    "neither `{}` nor meters of that pump's heat, so it cannot be learned and is never steered",
                    id.meter()
                ));
            }
        }
    }
    for store in plant
        .store_ids()
        .filter(|&store| plant.pump_for(store).is_none() && !wiring.readings.is_empty())
    {
        if let Some((id, _)) = plant.auxiliaries_for(store).next()
            && !wiring.reads(id.meter())
        {
            say(&format!(
                "no `{}`, so its {} cannot be learned and it is never steered",
                id.meter(),
                store.label()
            ));
        }
    }
    let has_grid_limit = site.grid_limit != Default::default();
    let can_hold_limit = actuation.direct || actuation.limit.is_some();
    if has_grid_limit && !can_hold_limit {
        say("no `set_pump_limit_kw`, so it can only ask its pump to keep the grid limit");
    }
    if (has_grid_limit || wiring.operator_input().is_some()) && staircase.has_free_heater() {
        say("no `set_auxiliary_on`, so its heater can break the grid limit");
    }
    if wiring.operator_input().is_some() && !can_hold_limit {
        say("no `set_pump_limit_kw`, so wire the grid operator's contact to the pump itself too");
    }
}

fn of_hot_water(staircase: &Staircase, cautions: &mut Remarks) {
    for each in staircase.hot_water_tanks() {
        let HotWaterTank { actor, tank, .. } = each;
        let apartment = staircase.apartments.iter().find(|it| it.name == *actor);
        let wiring = apartment.map_or(&staircase.wiring, |apartment| &apartment.wiring);
        let table = each.table();
        let stem = each.stem();
        if let Some(gap) = tank.hygiene_gap {
            cautions.of(
                actor,
                format!(
                    "its `{table}` has no `{}`, so plans do not touch hot water; {}",
                    gap.key(),
                    gap.remedy()
                ),
            );
        } else if !tank.max_is_stated {
            cautions.of(actor, format!("its `{table}` has no `max_c`, so plans never take it above its own setting; to allow that, add a line such as `max_c = {}`", tank.max_c));
        }
        let is_left = match each.store {
            Some(id) => staircase.is_beyond_set_point(id),
            None => apartment.is_some_and(|it| it.is_beyond_set_point()),
        };
        if is_left {
            cautions.of(actor, format!("the set-point of its `{table}` cannot ask for what hygiene needs, so it is never written and the equipment's own programme must do that"));
        }
        if each.thermostat.hygienic
            && each.store.is_some()
            && staircase.circulation_w_per_k > 0.0
            && !wiring.readings.is_empty()
            && !wiring.reads("circulation_return_c")
        {
            cautions.of(actor, "no `circulation_return_c`, so no day of its hot water can be proven; without a circulation, write `circulation_w_per_k = 0`");
        }
        if tank.disinfection.is_some()
            && wiring.reads(&format!("{stem}_upper_c"))
            && !wiring.reads(&format!("{stem}_lower_c"))
        {
            cautions.of(
                actor,
                format!("no `{stem}_lower_c`, so no disinfection of its tank can be proven"),
            );
        }
    }
}

fn of_curve(staircase: &Staircase) -> Option<&'static str> {
    let wiring = &staircase.wiring;
    let is_moved = staircase.actuation().curve.is_some();
    let has_set_point = wiring.command("set_heating_c").is_some();
    if has_set_point
        && !staircase
            .plant
            .stores
            .iter()
            .any(|store| store.id.follows_curve())
    {
        return Some(
            "no heating tank, so `set_heating_c` is never written; a flow temperature is `set_flow_c`",
        );
    }
    if staircase.room_band.is_some() && !is_moved && !has_set_point {
        return Some(
            "no `set_curve_offset_k`, `set_flow_c` or `set_heating_c`, so its `room_band` has no effect",
        );
    }
    let is_measured = wiring.reads("room_c")
        || staircase
            .apartments
            .iter()
            .any(|it| it.wiring.reads("room_c"));
    (is_moved && !wiring.commands.is_empty() && !is_measured).then_some(
        "no apartment has a `room_c`, so its rooms are not measured and its curve is never moved",
    )
}

fn of_trial(staircase: &Staircase) -> Option<String> {
    let wiring = &staircase.wiring;
    let meters = staircase
        .plant
        .sources
        .iter()
        .map(|source| source.id.meter());
    let signal = meters
        .chain(["outdoor_c"])
        .find(|signal| !wiring.readings.is_empty() && !wiring.reads(signal))?;
    Some(format!(
        "no `{signal}`, so the trial can count none of its days"
    ))
}

pub fn cautions(site: &Site) -> Vec<String> {
    let mut cautions = Remarks::default();
    for staircase in site.staircases() {
        let name = &staircase.name;
        let has_heating_tank = staircase
            .plant
            .stores
            .iter()
            .any(|store| store.id.follows_curve());
        let absent = (!has_heating_tank).then_some("heating tank");
        of_unmeasured_parts(name, &staircase.wiring, absent, &mut cautions);
        for apartment in &staircase.apartments {
            of_unmeasured_parts(&apartment.name, &apartment.wiring, None, &mut cautions);
        }
        of_hot_water(staircase, &mut cautions);
        of_steering(site, staircase, &mut cautions);
        if let Some(text) = of_curve(staircase) {
            cautions.of(name, text);
        }
        if let Some(text) = site.trial.and_then(|_| of_trial(staircase)) {
            cautions.of(name, text);
        }
    }
    shared_places(
        site,
        |wiring| {
            let of_own_tank = wiring
                .readings
                .iter()
                .filter(|point| point.signal.starts_with("tank_"));
            of_own_tank.chain(&wiring.commands)
        },
        &mut cautions,
    );
    cautions.lines()
}
