//! The checks that a staircase's parts and signals fit one another.

use super::section::{Read, Section};
use super::tank::{Class, below_limit, class, curve_below_limit};
use crate::{
    Disinfection, HeatPump, Node, SourceId, Staircase, Store, StoreId, Tank, TankReadings, Taps,
    Thermostat, UNIT_SIGNALS, Wiring,
};

pub(super) fn check(section: &Section, staircase: &Staircase) -> Read<()> {
    let plant = &staircase.plant;
    for store in &plant.stores {
        let pump = plant.pump_for(store.id);
        let is_second_pump = pump.is_some_and(|(id, _)| id != SourceId::MAIN_PUMP);
        let pump_keys = section.table(if is_second_pump {
            "hot_water_pump"
        } else {
            "heat_pump"
        })?;
        let keys = section.table(store.id.table())?.over(&pump_keys);
        if plant.feeds(store.id, Node::Taps) {
            serves_local_tanks(&keys, staircase, store)?;
        }
        if staircase.disinfected_store() == Some(store) {
            can_be_disinfected(&keys, staircase, store)?;
        }
        let Some((_, pump)) = pump else { continue };
        // With a boiler or heater for the rest, the pump need only be able to keep the minimum.
        let thermostat = match plant.auxiliaries_for(store.id).next() {
            Some(_) => Thermostat {
                hysteresis_k: 0.0,
                ..store.thermostat
            },
            None => store.thermostat,
        };
        curve_below_limit(
            &keys,
            &thermostat,
            "the heat pump's `max_water_c`",
            pump.max_water_c,
        )?;
        absorbs_shortest_run(
            &keys,
            &Store {
                thermostat,
                ..*store
            },
            pump,
        )?;
    }
    parts_have_a_use(section, staircase)?;
    rooms_can_be_heated(section, staircase)?;
    let signals = section.table("signals")?;
    sources_can_be_commanded(&signals, staircase)?;
    curve_can_be_commanded(&signals, staircase)?;
    let tanks = plant
        .stores
        .iter()
        .map(|store| (store.id.name(), &store.tank));
    for (stem, tank) in tanks.chain(
        staircase
            .collectors
            .as_ref()
            .map(|field| ("solar_buffer", &field.buffer)),
    ) {
        sensors_have_heights(&signals, &staircase.wiring, stem, tank)?;
    }
    Ok(())
}

fn refuse(section: &Section, keys: &[&str], cause: impl Into<String>) -> Read<()> {
    Err(section.fault(keys, cause.into()))
}

/// Otherwise the guard would have to choose between the tank's maximum and the compressor's run time.
fn absorbs_shortest_run(
    section: &Section,
    Store {
        tank, thermostat, ..
    }: &Store,
    pump: &HeatPump,
) -> Read<()> {
    let rise_k = pump.min_heat_kw() * pump.min_run_minutes * 60.0 / (tank.volume_l * 4.19);
    let room_k = tank.max_c.min(pump.max_water_c) - thermostat.at_foot().off_c();
    if rise_k <= room_k {
        return Ok(());
    }
    let cause = format!(
        "the heat pump's shortest run warms this tank of {} l by {rise_k:.1} K, but only {room_k} K lie between its \
         off point and its maximum; use a larger `volume_l`, or a lower `min_modulation` or `min_run_minutes`",
        tank.volume_l
    );
    refuse(
        section,
        &[
            "volume_l",
            "min_run_minutes",
            "min_modulation",
            "max_heat_kw",
        ],
        cause,
    )
}

fn serves_local_tanks(section: &Section, staircase: &Staircase, central: &Store) -> Read<()> {
    let thermostat = &central.thermostat;
    let keys = &["min_c", "max_c", "max_water_c"];
    let with_tanks = || {
        staircase
            .apartments
            .iter()
            .filter(|it| it.taps == Taps::OwnTank)
    };
    for it in with_tanks().filter(|_| staircase.has_local_tanks()) {
        if it.thermostat.min_c >= thermostat.min_c {
            let cause = format!(
                "the tank of {} has a `min_c` of {} C, which a hot-water tank with a `min_c` of {} C cannot keep; give the latter more, as in `min_c = {}`",
                it.name,
                it.thermostat.min_c,
                thermostat.min_c,
                it.thermostat.min_c + 3.0
            );
            return refuse(section, keys, cause);
        }
        below_limit(
            section,
            thermostat,
            &format!("the `max_c` of the tank of {}", it.name),
            it.tank.max_c,
        )?;
    }
    Ok(())
}

fn can_be_disinfected(section: &Section, staircase: &Staircase, central: &Store) -> Read<()> {
    let plant = &staircase.plant;
    let keys = &["min_c", "max_c", "max_water_c"];
    let with_cycles = || {
        staircase
            .hot_water_tanks()
            .filter(|each| each.tank.disinfection.is_some())
    };
    if with_cycles().any(|each| each.store.or(plant.taps_store()) != Some(central.id)) {
        let cause = "of two hot-water tanks in series only one can have a cycle, and with \"small_potable\" local tanks that is the second";
        return refuse(section, &["hygiene"], cause);
    }
    let tanks = || {
        staircase
            .hot_water_tanks()
            .filter(|each| each.store.is_none_or(|id| id <= central.id))
            .map(|each| each.tank)
    };
    let cycles = tanks().filter_map(|tank| tank.disinfection);
    let Some(needed_c) = cycles
        .map(|cycle| cycle.at_c + Disinfection::HEADROOM_K)
        .reduce(f64::max)
    else {
        return Ok(());
    };
    if tanks().any(|tank| tank.max_c < needed_c) {
        let cause = format!(
            "a disinfection cycle heats the riser, so the hot-water tank and every local tank need a `max_c` of at least {needed_c} C"
        );
        return refuse(section, keys, cause);
    }
    let is_too_cool = plant
        .pump_for(central.id)
        .is_some_and(|(_, pump)| pump.max_water_c < needed_c);
    if is_too_cool && plant.auxiliaries_for(central.id).next().is_none() {
        let cause = format!(
            "a disinfection cycle needs a heat pump with a `max_water_c` of at least {needed_c} C, or a `heater` or `boiler`"
        );
        return refuse(section, keys, cause);
    }
    Ok(())
}

fn parts_have_a_use(section: &Section, staircase: &Staircase) -> Read<()> {
    let plant = &staircase.plant;
    for source in plant
        .sources
        .iter()
        .filter(|it| plant.heated_by(it.id).ids().next().is_none())
    {
        let keys: &[&str] = match source.id {
            SourceId::MAIN_PUMP | SourceId::HOT_WATER_PUMP => &["hot_water_pump", "rooms_from"],
            SourceId::AUXILIARY => &["boiler", "heater"],
            _ => &["heater"],
        };
        let name = match source.id {
            SourceId::MAIN_PUMP => "the `heat_pump`",
            SourceId::HOT_WATER_PUMP => "the `hot_water_pump`",
            _ => "this boiler or heater",
        };
        refuse(
            section,
            keys,
            format!("{name} has no tank to heat in this plant"),
        )?;
    }
    if plant
        .pumps()
        .any(|(id, pump)| pump.cooling.is_some() && id != SourceId::MAIN_PUMP)
    {
        return refuse(
            section,
            &["hot_water_pump"],
            "only the `heat_pump` can have `cooling`",
        );
    }
    if plant.main_pump().cooling.is_some()
        && (plant.store(StoreId::HEATING).is_none()
            || plant.zone_below(StoreId::HOT_WATER).is_some())
    {
        return refuse(
            section,
            &["rooms_from", "combi_tank"],
            "`cooling` needs a heating tank of its own",
        );
    }
    let holds_heating_water = plant.zone_below(StoreId::HOT_WATER).is_some()
        || plant.rooms_store() == Some(StoreId::HOT_WATER);
    let is_potable =
        class(&section.table("hot_water_tank")?)?.is_some_and(|it| it != Class::Buffer);
    if holds_heating_water && is_potable {
        let cause = "this tank's water also goes to the radiators, so it is no drinking water and has no `hygiene`";
        return refuse(&section.table("hot_water_tank")?, &["hygiene"], cause);
    }
    Ok(())
}

fn rooms_can_be_heated(section: &Section, staircase: &Staircase) -> Read<()> {
    let plant = &staircase.plant;
    let coldest_c = staircase.curve.at(None).min_c;
    let shares_tank = plant.zone_below(StoreId::HOT_WATER).is_some()
        || plant.rooms_store() == Some(StoreId::HOT_WATER);
    if let Some(min_c) = plant
        .store(StoreId::HOT_WATER)
        .map(|it| it.thermostat.min_c)
        .filter(|&c| shares_tank && c < coldest_c)
    {
        let cause = format!(
            "the radiators need {coldest_c:.1} C at -10 C outdoors, so the `hot_water_tank` needs a `min_c` of at least that, and not {min_c} C"
        );
        return refuse(
            section,
            &["hot_water_tank", "heating_curve", "heating_tank"],
            cause,
        );
    }
    if plant.circuit().is_some() {
        let keys = section
            .table("heating_curve")?
            .over(&section.table("heat_pump")?);
        curve_below_limit(
            &keys,
            &staircase.curve,
            "the heat pump's `max_water_c`",
            plant.main_pump().max_water_c,
        )?;
    }
    let has_room_valves = staircase
        .apartments
        .iter()
        .any(|it| !it.room.comfort.is_empty());
    if has_room_valves && (plant.store(StoreId::HEATING).is_none() || staircase.room_band.is_some())
    {
        let cause = "an apartment's `comfort` needs a heating tank that keeps to its own curve; here use `room_band` alone";
        return refuse(section, &["room_band", "rooms_from"], cause);
    }
    if staircase.room_band.is_some() && !plant.heats_rooms() {
        return refuse(
            section,
            &["room_band"],
            "this plant heats no rooms, so it has no `room_band`",
        );
    }
    Ok(())
}

fn sources_can_be_commanded(signals: &Section, staircase: &Staircase) -> Read<()> {
    let plant = &staircase.plant;
    let wiring = &staircase.wiring;
    let units = plant.main_pump().units;
    let is_driven = wiring.drives(SourceId::MAIN_PUMP);
    let by_units = (0..UNIT_SIGNALS.len()).any(|unit| wiring.drives_unit(unit));
    for (unit, own) in UNIT_SIGNALS.iter().enumerate() {
        let is_there = units > 1 && unit < units;
        let number = unit + 1;
        if !is_there && (wiring.drives_unit(unit) || wiring.reads(own.fault)) {
            let cause =
                format!("there is no pump {number}: give the `heat_pump` a `count` for a cascade");
            return refuse(signals, &[own.heat, own.relay, own.fault], cause);
        }
        if is_there && by_units && !wiring.drives_unit(unit) {
            let cause = format!(
                "pump {number} of the cascade has neither `{}` nor `{}`",
                own.heat, own.relay
            );
            return refuse(signals, &[], cause);
        }
    }
    for id in [SourceId::HOT_WATER_PUMP, SourceId::HEATER] {
        if wiring.drives(id) && !plant.sources.iter().any(|source| source.id == id) {
            let cause = "this is a signal of a `hot_water_pump`, or of a `heater` beside a `boiler`, and the plant has \
                         none; a heater alone takes `set_auxiliary_kw` or `set_auxiliary_on`";
            return refuse(signals, &[id.signals().heat, id.signals().relay], cause);
        }
    }
    if is_driven && plant.circuit().is_some() {
        let cause = "without a heating tank the pump keeps its own controller: use `set_curve_offset_k` or `set_flow_c`";
        return refuse(
            signals,
            &[
                "set_pump_kw",
                "set_pump_on",
                "set_pump_1_kw",
                "set_pump_1_on",
            ],
            cause,
        );
    }
    if plant.pumps().any(|(id, _)| wiring.drives(id) != is_driven) {
        let keys = [
            "set_pump_kw",
            "set_pump_on",
            "set_hot_water_pump_kw",
            "set_hot_water_pump_on",
        ];
        return refuse(
            signals,
            &keys,
            "either both pumps are commanded by flow or relay, or neither is",
        );
    }
    Ok(())
}

fn curve_can_be_commanded(signals: &Section, staircase: &Staircase) -> Read<()> {
    let keys = ["set_curve_offset_k", "set_flow_c"];
    match keys
        .iter()
        .filter(|signal| staircase.wiring.command(signal).is_some())
        .count()
    {
        2 => refuse(
            signals,
            &keys,
            "map `set_curve_offset_k` or `set_flow_c`, and not both",
        ),
        1 if staircase.room_band.is_none() => refuse(
            signals,
            &keys,
            "the curve is moved only within the staircase's `room_band`, which is missing",
        ),
        _ => Ok(()),
    }
}

pub(super) fn sensors_have_heights(
    signals: &Section,
    wiring: &Wiring,
    stem: &str,
    tank: &Tank,
) -> Read<()> {
    let is_measured = TankReadings::signals(stem)
        .iter()
        .any(|signal| wiring.reads(signal));
    for (place, signal) in TankReadings::signals(stem).iter().enumerate() {
        let has_height = tank.sensors.map_or(!signal.contains("middle"), |heights| {
            heights.0[place].is_some()
        });
        if is_measured && tank.sensors.is_some() && has_height && !wiring.reads(signal) {
            return refuse(
                signals,
                &[],
                format!("`{signal}` is missing, although its tank's `sensor_heights` has it"),
            );
        }
        if wiring.reads(signal) && !has_height {
            return refuse(
                signals,
                &[signal],
                format!("`{signal}` has no place among its tank's `sensor_heights`"),
            );
        }
    }
    Ok(())
}
