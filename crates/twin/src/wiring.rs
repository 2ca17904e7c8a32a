//! The register map by which the twin serves a site whose file maps no signals.

use warmgrid_site::{
    ApartmentReadings, Bank, Connection, Encoding, Host, ModbusLine, Name, Place, Point, Readings, Register, Safe,
    Site, StaircaseReadings, Taps, Wiring,
};

/// Each unit holds this many staircases, each in a span of registers: its own, then each apartment's.
const STAIRCASES_PER_UNIT: usize = 12;
const STAIRCASE_SPAN: usize = 5000;
const ACTOR_SPAN: usize = 40;
/// A staircase's readings beyond its own span lie in the last of those of its apartments, which none has.
const OVERFLOW: usize = STAIRCASE_SPAN - 2 * ACTOR_SPAN;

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

/// Replaces all of a site's wiring: readings are input registers and commands holding registers, all 32-bit floats.
pub fn wire_to_twin(site: &mut Site, host: String, port: u16) {
    let connection: Name = "twin".parse().expect("a valid name");
    site.connections = [(connection.clone(), Connection::Modbus(ModbusLine::Tcp(Host { name: host, port })))].into();
    for (index, staircase) in site.blocks.iter_mut().flat_map(|block| &mut block.staircases).enumerate() {
        let wiring = |actor: usize, readings: &[&'static str], commands: &[(&'static str, Safe)]| {
            let point = |bank, place: usize, signal| {
                let within = if 2 * place < ACTOR_SPAN { actor * ACTOR_SPAN } else { OVERFLOW } + 2 * place;
                let address = (index % STAIRCASES_PER_UNIT * STAIRCASE_SPAN + within) as u16;
                let unit = (1 + index / STAIRCASES_PER_UNIT) as u8;
                let register = Register {
                    unit,
                    bank,
                    address,
                    encoding: Encoding::F32,
                    low_word_first: [false; 2],
                    function_16: false,
                };
                Point { max_age_minutes: 3.0, ..Point::plain(signal, connection.clone(), Place::Register(register)) }
            };
            let command = |(place, &(signal, safe))| Point {
                safe,
                states: vec![0.0, 1.0],
                ..point(Bank::Holding, place, signal)
            };
            Wiring {
                readings: readings
                    .iter()
                    .filter(|signal| !signal.starts_with("grid_"))
                    .enumerate()
                    .map(|(place, signal)| point(Bank::Input, place, signal))
                    .collect(),
                commands: commands.iter().enumerate().map(command).collect(),
                write: true,
                ..Wiring::default()
            }
        };
        let has_hot_water = staircase.has_hot_water();
        staircase.wiring = wiring(0, StaircaseReadings::NAMES, &STAIRCASE);
        staircase.wiring.readings.retain(|point| has_hot_water || !point.signal.starts_with("hot_water_"));
        let circulates = staircase.has_central_taps();
        staircase.wiring.readings.retain(|point| circulates || point.signal != "circulation_return_c");
        for (number, apartment) in staircase.apartments.iter_mut().enumerate() {
            apartment.wiring = wiring(1 + number, ApartmentReadings::NAMES, &APARTMENT);
            if apartment.taps == Taps::Central {
                apartment.wiring.readings.retain(|point| point.signal == "room_c");
                apartment.wiring.commands.retain(|point| point.signal != "set_charge_kw");
            }
        }
    }
}
