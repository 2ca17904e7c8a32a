//! The checks that a staircase's parts and signals fit one another.

use super::section::{Read, Section};
use super::tank::{Class, below_limit, class, curve_below_limit};
use crate::CentralTank::{Heating, HotWater};
use crate::{
    Disinfection, HeatPump, SourceId, Staircase, Store, Tank, TankReadings, Taps, Thermostat,
    UNIT_SIGNALS, Wiring,
};

pub(super) fn check(section: &Section, staircase: &Staircase) -> Read<()> {
    let plant = &staircase.plant;
    for store in &plant.stores {
        let Some((id, pump)) = plant.pump_for(store.id) else {
            continue;
        };
        let pump_keys = section.table(if id == SourceId::Pump {
            "heat_pump"
        } else {
            "hot_water_pump"
        })?;
        let keys = section
            .table(if store.id == HotWater {
                "hot_water_tank"
            } else {
                "heating_tank"
            })?
            .over(&pump_keys);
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
        if store.id == HotWater {
            serves_local_tanks(&keys, staircase, store, pump)?;
        }
    }
    parts_have_a_use(section, staircase)?;
    rooms_can_be_heated(section, staircase)?;
    let signals = section.table("signals")?;
    sources_can_be_commanded(&signals, staircase)?;
    curve_can_be_commanded(&signals, staircase)?;
    let tank = |id| plant.store(id).map(|store| &store.tank);
    let buffer = staircase.collectors.as_ref().map(|field| &field.buffer);
    for (stem, tank) in [
        ("hot_water", tank(HotWater)),
        ("heating", tank(Heating)),
        ("solar_buffer", buffer),
    ] {
        if let Some(tank) = tank {
            sensors_have_heights(&signals, &staircase.wiring, stem, tank)?;
        }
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

fn serves_local_tanks(
    section: &Section,
    staircase: &Staircase,
    central: &Store,
    pump: &HeatPump,
) -> Read<()> {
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
    let tanks = || with_tanks().map(|it| &it.tank).chain([&central.tank]);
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
    if staircase.plant.auxiliaries_for(HotWater).next().is_none() && pump.max_water_c < needed_c {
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
        .filter(|it| plant.sides(it.id).tanks().next().is_none())
    {
        let keys: &[&str] = match source.id {
            SourceId::Pump | SourceId::HotWaterPump => &["hot_water_pump", "rooms_from"],
            SourceId::Auxiliary => &["boiler", "heater"],
            SourceId::Heater => &["heater"],
        };
        let name = match source.id {
            SourceId::Pump => "the `heat_pump`",
            SourceId::HotWaterPump => "the `hot_water_pump`",
            SourceId::Auxiliary | SourceId::Heater => "this boiler or heater",
        };
        refuse(
            section,
            keys,
            format!("{name} has no tank to heat in this plant"),
        )?;
    }
    if plant
        .pumps()
        .any(|(id, pump)| pump.cooling.is_some() && id != SourceId::Pump)
    {
        return refuse(
            section,
            &["hot_water_pump"],
            "only the `heat_pump` can have `cooling`",
        );
    }
    if plant.main_pump().cooling.is_some() && (plant.store(Heating).is_none() || plant.is_stacked())
    {
        return refuse(
            section,
            &["rooms_from", "combi_tank"],
            "`cooling` needs a heating tank of its own",
        );
    }
    let holds_heating_water = plant.is_stacked() || plant.rooms_store() == Some(HotWater);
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
    let shares_tank = plant.is_stacked() || plant.rooms_store() == Some(HotWater);
    if let Some(min_c) = plant
        .store(HotWater)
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
    if plant.heats_rooms_directly() {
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
    if has_room_valves && (plant.store(Heating).is_none() || staircase.room_band.is_some()) {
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
    let is_driven = wiring.drives(SourceId::Pump);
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
    for id in [SourceId::HotWaterPump, SourceId::Heater] {
        if wiring.drives(id) && !plant.sources.iter().any(|source| source.id == id) {
            let cause = "this is a signal of a `hot_water_pump`, or of a `heater` beside a `boiler`, and the plant has \
                         none; a heater alone takes `set_auxiliary_kw` or `set_auxiliary_on`";
            return refuse(signals, &[id.signals().heat, id.signals().relay], cause);
        }
    }
    if is_driven && plant.heats_rooms_directly() {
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
