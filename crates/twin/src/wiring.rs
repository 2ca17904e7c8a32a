//! The register map by which the twin serves a site whose file maps no signals.

use warmgrid_site::{
    ApartmentReadings, Bank, Connection, Encoding, Host, Medium, ModbusLine, Name, Place, Point,
    Readings, Register, Safe, Site, Staircase, StaircaseReadings, StoreId, Tank, TankReadings,
    Taps, UNIT_SIGNALS, Wiring,
};

/// Each unit holds this many staircases, each in a span of registers: its own, then each apartment's.
const STAIRCASES_PER_UNIT: usize = 12;
const STAIRCASE_SPAN: usize = 5000;
const ACTOR_SPAN: usize = 40;
/// A staircase's readings beyond its own span lie in the last of those of its apartments, which none has.
const OVERFLOW: usize = STAIRCASE_SPAN - 2 * ACTOR_SPAN;
/// The rest of them lie beyond the spans of the most apartments that it can have.
const FURTHER_READINGS: usize = 4100;

/// Each command, with its safe value.
const STAIRCASE: [(&str, Safe); 7] = [
    ("set_pump_kw", Safe::Usual(0.0)),
    ("set_pump_to_hot_water", Safe::Untouched),
    ("set_auxiliary_kw", Safe::Usual(0.0)),
    ("set_auxiliary_to_hot_water", Safe::Untouched),
    ("set_solar_transfer", Safe::Usual(0.0)),
    ("set_cooling", Safe::Untouched),
    ("heartbeat", Safe::Untouched),
];
const APARTMENT: [(&str, Safe); 4] = [
    ("set_charge_kw", Safe::Usual(0.0)),
    ("set_room_valve", Safe::Untouched),
    ("set_room_override", Safe::Usual(0.0)),
    ("heartbeat", Safe::Untouched),
];

/// The commands of parts that only some plants have. They follow the staircase's others.
const FURTHER: [(&str, Safe); 6] = [
    ("set_hot_water_pump_kw", Safe::Usual(0.0)),
    ("set_heater_kw", Safe::Usual(0.0)),
    ("set_heater_to_hot_water", Safe::Untouched),
    ("set_curve_offset_k", Safe::Usual(0.0)),
    ("set_hot_water_c", Safe::Found { otherwise: 50.0 }),
    ("set_pump_limit_kw", Safe::Found { otherwise: 2000.0 }),
];

/// Whether a tank whose signals begin with `stem` has the sensor `signal`. True for any other signal.
fn is_fitted(stem: &str, tank: Option<&Tank>, signal: &str) -> bool {
    match TankReadings::signals(stem)
        .iter()
        .position(|name| name == signal)
    {
        Some(place) => tank.is_some_and(|it| {
            it.sensors
                .map_or(!signal.contains("middle"), |at| at.0[place].is_some())
        }),
        None => true,
    }
}

fn has_signal(staircase: &Staircase, signal: &str) -> bool {
    let plant = &staircase.plant;
    let has_second_pump = plant.pumps().count() > 1;
    let is_bare = plant.circuit().is_some();
    let tank = |side| plant.store(side).map(|store| &store.tank);
    match signal {
        "pump_flow_c" | "pump_return_c" | "pump_heater_on" | "room_c" => false,
        "circulation_return_c" => staircase.has_central_taps(),
        "source_c" => plant.pumps().any(|(_, pump)| pump.medium != Medium::Air),
        "flow_c" => is_bare || staircase.room_band.is_some(),
        "set_curve_offset_k" => staircase.room_band.is_some(),
        "set_pump_kw" | "set_pump_to_hot_water" => !is_bare,
        "set_hot_water_c" => is_bare && staircase.has_hot_water(),
        "set_pump_limit_kw" => is_bare,
        "set_hot_water_pump_kw" => has_second_pump && !is_bare,
        "hot_water_pump_electric_kw" | "hot_water_pump_fault" => has_second_pump,
        "heater_kw" | "set_heater_kw" | "set_heater_to_hot_water" => {
            plant.auxiliaries().count() > 1
        }
        _ if UNIT_SIGNALS.iter().any(|unit| unit.fault == signal) => {
            let units = plant.main_pump().units;
            units > 1
                && UNIT_SIGNALS[..units]
                    .iter()
                    .any(|unit| unit.fault == signal)
        }
        _ if signal.starts_with("solar_buffer_middle") => is_fitted(
            "solar_buffer",
            staircase.collectors.as_ref().map(|it| &it.buffer),
            signal,
        ),
        _ => StoreId::ALL
            .into_iter()
            .all(|id| is_fitted(id.name(), tank(id), signal)),
    }
}

/// For the `actor`th of the `index`th staircase, which is itself the first.
fn wiring(
    connection: &Name,
    index: usize,
    actor: usize,
    readings: &[&'static str],
    commands: &[(&'static str, Safe)],
) -> Wiring {
    let point = |bank, place: usize, signal| {
        let span = match place {
            _ if 2 * place < ACTOR_SPAN => actor * ACTOR_SPAN,
            _ if 2 * place == ACTOR_SPAN => OVERFLOW,
            _ => FURTHER_READINGS,
        };
        let address = (index % STAIRCASES_PER_UNIT * STAIRCASE_SPAN + span + 2 * place) as u16;
        let unit = (1 + index / STAIRCASES_PER_UNIT) as u8;
        let register = Register {
            unit,
            bank,
            address,
            encoding: Encoding::F32,
            low_word_first: [false; 2],
            function_16: false,
        };
        Point {
            max_age_minutes: 3.0,
            ..Point::plain(signal, connection.clone(), Place::Register(register))
        }
    };
    let command = |(place, &(signal, safe))| Point {
        safe,
        states: vec![0.0, 1.0],
        ..point(Bank::Holding, place, signal)
    };
    let served = readings
        .iter()
        .filter(|signal| !signal.starts_with("grid_"));
    Wiring {
        readings: served
            .enumerate()
            .map(|(place, signal)| point(Bank::Input, place, signal))
            .collect(),
        commands: commands.iter().enumerate().map(command).collect(),
        write: true,
        ..Wiring::default()
    }
}

/// Replaces all of a site's wiring: readings are input registers and commands holding registers, all 32-bit floats.
pub fn wire_to_twin(site: &mut Site, host: String, port: u16) {
    let connection: Name = "twin".parse().expect("a valid name");
    site.connections = [(
        connection.clone(),
        Connection::Modbus(ModbusLine::Tcp(Host { name: host, port })),
    )]
    .into();
    for (index, staircase) in site
        .blocks
        .iter_mut()
        .flat_map(|block| &mut block.staircases)
        .enumerate()
    {
        staircase.wiring = Wiring::default();
        let usual = staircase.actuation();
        let mut own = wiring(
            &connection,
            index,
            0,
            StaircaseReadings::NAMES,
            &[&STAIRCASE[..], &FURTHER].concat(),
        );
        own.readings
            .retain(|point| has_signal(staircase, point.signal));
        own.commands
            .retain(|point| has_signal(staircase, point.signal));
        for point in &mut own.commands {
            match (
                point.signal,
                usual.curve,
                usual.set_points.values().flatten().next(),
            ) {
                ("set_curve_offset_k", Some(it), _) => point.states = vec![it.least, it.most],
                ("set_hot_water_c", _, Some(it)) => point.states = vec![it.lowest_c, it.highest_c],
                _ => {}
            }
        }
        staircase.wiring = own;
        for (number, apartment) in staircase.apartments.iter_mut().enumerate() {
            apartment.wiring = wiring(
                &connection,
                index,
                1 + number,
                ApartmentReadings::NAMES,
                &APARTMENT,
            );
            apartment
                .wiring
                .readings
                .retain(|point| is_fitted("tank", Some(&apartment.tank), point.signal));
            if apartment.taps == Taps::Central {
                apartment
                    .wiring
                    .readings
                    .retain(|point| point.signal == "room_c");
                apartment
                    .wiring
                    .commands
                    .retain(|point| point.signal != "set_charge_kw");
            }
        }
    }
}
