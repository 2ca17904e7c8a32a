//! The keys of each staircase's and apartment's `signals`.

use std::collections::BTreeMap;

use super::section::{Read, Section, hint};
use crate::signals::{APARTMENT_COMMANDS, STAIRCASE_COMMANDS};
use crate::{
    Apartment, ApartmentReadings, Bank, CentralTank, Connection, Encoding, Name, Place, Point, Readings, Register,
    Safe, Staircase, StaircaseReadings, Thermostat, Topic, Wiring,
};

/// A set-point that asks for charging lies this far below the tank's maximum.
const SETPOINT_HEADROOM_K: f64 = 3.0;
const ANY: std::ops::RangeInclusive<f64> = -1e10..=1e10;

/// Reads signals for the `number`th staircase of a block, or apartment of a staircase.
#[derive(Clone, Copy)]
pub(super) struct Wirer<'a> {
    pub connections: &'a BTreeMap<Name, Connection>,
    pub staircase: &'a Name,
    pub number: usize,
}

/// What a command's defaults take from the part that it commands.
#[derive(Clone, Copy)]
struct Ratings {
    /// The values that ask for the least heat and for the most.
    least: f64,
    most: f64,
    /// What keeps the part working with nobody in charge.
    unattended: f64,
}

impl Ratings {
    fn of_set_point(thermostat: Thermostat, limit_c: f64) -> Self {
        Self { least: thermostat.min_c, most: limit_c - SETPOINT_HEADROOM_K, unattended: thermostat.at(None).off_c() }
    }

    fn of_power(most_kw: f64) -> Self {
        Self { least: 0.0, most: most_kw, unattended: most_kw }
    }
}

impl Wirer<'_> {
    pub fn staircase(&self, section: &Section, it: &Staircase) -> Read<Wiring> {
        let set_point = |tank| {
            let (tank, thermostat) = it.central(tank);
            Ratings::of_set_point(*thermostat, tank.max_c.min(it.heat_pump.max_water_c))
        };
        self.wiring(section, &it.name, StaircaseReadings::NAMES, STAIRCASE_COMMANDS, &|signal| match signal {
            "set_hot_water_c" => set_point(CentralTank::HotWater),
            "set_heating_c" => set_point(CentralTank::Heating),
            // No pump takes more electricity than it gives heat, so as a limit this is none.
            _ => Ratings::of_power(it.heat_pump.max_heat_kw),
        })
    }

    pub fn apartment(&self, section: &Section, it: &Apartment) -> Read<Wiring> {
        self.wiring(section, &it.name, ApartmentReadings::NAMES, APARTMENT_COMMANDS, &|signal| match signal {
            "set_tank_c" => Ratings::of_set_point(it.thermostat, it.tank.max_c),
            _ => Ratings::of_power(it.charge_max_kw),
        })
    }

    fn wiring(
        &self,
        section: &Section,
        name: &Name,
        readings: &[&'static str],
        commands: &[&'static str],
        ratings: &dyn Fn(&str) -> Ratings,
    ) -> Read<Wiring> {
        let signals = section.table("signals")?;
        let usual = signals.text("connection")?;
        let mut wiring = Wiring { write: signals.flag("write", false)?, ..Wiring::default() };
        for &signal in readings.iter().chain(commands) {
            let entry = signals.table(signal)?;
            if !entry.is_absent() {
                let point = self.point(&entry, signal, usual, name)?;
                if readings.contains(&signal) {
                    wiring.readings.push(entry.finish(Point {
                        missing: entry.optional_number("missing", ANY)?,
                        max_age_minutes: entry.number("max_age_minutes", 0.1..=1440.0, 10.0)?,
                        ..point
                    })?);
                } else {
                    wiring.commands.push(command(&entry, point, ratings(signal))?);
                }
            }
        }
        let maps = |signal| wiring.command(signal).is_some();
        if maps("set_room_valve") && !maps("set_room_override") {
            return Err(signals.fault(
                &["set_room_valve"],
                "`set_room_valve` needs `set_room_override`, by which the room returns to its thermostat".into(),
            ));
        }
        signals.finish(wiring)
    }

    fn point(&self, entry: &Section, signal: &'static str, usual: Option<&str>, name: &Name) -> Read<Point> {
        let wanted = entry.text("connection")?.or(usual).ok_or_else(|| entry.missing("connection"))?;
        let Some((connection, kind)) = self.connections.iter().find(|(each, _)| each.as_str() == wanted) else {
            let hint = hint(wanted, self.connections.keys().map(Name::as_str));
            return Err(entry.fault(&["connection"], format!("there is no connection `{wanted}`{hint}")));
        };
        let place = match kind {
            Connection::Mqtt { .. } => Place::Topic(self.topic(entry, name)?),
            Connection::Modbus { .. } => Place::Register(self.register(entry)?),
        };
        let (scale, offset) = (entry.number("scale", ANY, 1.0)?, entry.number("offset", ANY, 0.0)?);
        if scale == 0.0 {
            return Err(entry.fault(&["scale"], "`scale` cannot be 0".into()));
        }
        Ok(Point { scale, offset, ..Point::plain(signal, connection.clone(), place) })
    }

    fn topic(&self, entry: &Section, name: &Name) -> Read<Topic> {
        let filled = |text: &str| {
            let topic = text
                .replace("{name}", name.as_str())
                .replace("{staircase}", self.staircase.as_str())
                .replace("{number}", &self.number.to_string());
            let plain = !topic.is_empty()
                && topic.len() <= 256
                && !topic.contains(['+', '#', '{', '}'])
                && !topic.contains(char::is_control);
            plain.then_some(topic).ok_or_else(|| format!("{text:?} is not a topic: it has no wildcards, and only {{name}}, {{staircase}} and {{number}} are filled in"))
        };
        let words = entry.parsed_list("words", |word| Ok(word.to_owned()))?;
        let wrong = |_| entry.fault(&["words"], "`words` needs two: for off and for on".into());
        Ok(Topic {
            field: entry.text("field")?.map(|path| path.split('.').map(str::to_owned).collect()).unwrap_or_default(),
            state_topic: entry.optional("state_topic", filled)?,
            words: (!words.is_empty()).then(|| words.try_into().map_err(wrong)).transpose()?,
            topic: entry.parsed("topic", filled)?,
        })
    }

    fn register(&self, entry: &Section) -> Read<Register> {
        let stepped = |key, step_key, first: Option<f64>, most: f64| {
            let (step, base) = (
                entry.number(step_key, 0.0..=most, 0.0)?,
                entry.optional_number(key, 0.0..=most)?.or(first).ok_or_else(|| entry.missing(key))?,
            );
            let value = base + step * (self.number - 1) as f64;
            let cause = || format!("`{key}` comes to {value} here, but must be a whole number up to {most}");
            if value <= most && value.fract() == 0.0 { Ok(value) } else { Err(entry.fault(&[step_key, key], cause())) }
        };
        let order = entry.choice("word_order", &["high_first", "low_first", "read_low_write_high"])?;
        Ok(Register {
            bank: [Bank::Holding, Bank::Input, Bank::Coil][entry.choice("bank", &["holding", "input", "coil"])?],
            encoding: [Encoding::I16, Encoding::U16, Encoding::I32, Encoding::U32, Encoding::F32]
                [entry.choice("type", &["i16", "u16", "i32", "u32", "f32"])?],
            low_word_first: [order > 0, order == 1],
            unit: stepped("unit", "unit_step", Some(1.0), 255.0)? as u8,
            address: stepped("register", "register_step", None, 65_534.0)? as u16,
        })
    }
}

fn command(entry: &Section, point: Point, ratings: Ratings) -> Read<Point> {
    let signal = point.signal;
    let sg_ready = signal.starts_with("set_sg_ready");
    let usual_states = match signal {
        _ if sg_ready => vec![2.0, 3.0, 3.0],
        "set_hot_water_c" | "set_heating_c" | "set_tank_c" => vec![ratings.least, ratings.most],
        _ if signal.ends_with("_kw") => Vec::new(),
        "set_valve" | "set_room_valve" | "heartbeat" => Vec::new(),
        _ => vec![0.0, 1.0],
    };
    let states =
        Some(if sg_ready { entry.whole_numbers("states", 1.0..=4.0)? } else { entry.numbers("states", ANY)? })
            .filter(|given| !given.is_empty())
            .unwrap_or(usual_states.clone());
    if states.len() != usual_states.len() {
        return Err(entry.fault(&["states"], format!("`{signal}` has {} `states`", usual_states.len())));
    }
    if matches!(point.place, Place::Register(Register { bank: Bank::Input, .. })) {
        return Err(entry.fault(&["bank"], "an input register cannot be written".into()));
    }
    // Left alone, a setting is what it was, SG-Ready runs normally, and a valve that is open keeps the taps warm.
    let usual_safe = match signal {
        "heartbeat" | "set_cooling" | "set_room_valve" => Safe::Untouched,
        "set_hot_water_c" | "set_heating_c" | "set_tank_c" | "set_pump_limit_kw" => {
            Safe::Found { otherwise: ratings.unattended }
        }
        "set_charge_kw" => Safe::Usual(ratings.unattended),
        "set_sg_ready" => Safe::Usual(2.0),
        "set_valve" => Safe::Usual(1.0),
        "set_valve_open" => Safe::Usual(states[1]),
        _ if sg_ready => Safe::Usual(0.0),
        _ => Safe::Usual(states.first().copied().unwrap_or(0.0)),
    };
    let stated = entry.optional_number("safe", ANY)?;
    let limit_c = signal.ends_with("_c").then(|| usual_states[1] + SETPOINT_HEADROOM_K);
    if let Some(limit_c) = limit_c.filter(|limit_c| states.iter().chain(&stated).any(|c| c > limit_c)) {
        return Err(entry.fault(
            &["states", "safe"],
            format!("`{signal}` cannot ask for more than the tank's limit of {limit_c} C"),
        ));
    }
    let writes_per_day = entry.count("writes_per_day", 100_000)?;
    if writes_per_day == Some(1) {
        return Err(entry
            .fault(&["writes_per_day"], "`writes_per_day` must be 2 or more: one is kept for the safe value".into()));
    }
    entry.finish(Point {
        safe: stated.map_or(usual_safe, Safe::Stated),
        hold_minutes: entry.number("hold_minutes", 0.0..=240.0, if sg_ready { 10.0 } else { 0.0 })?,
        writes_per_day: writes_per_day.or(entry.flag("flash", false)?.then_some(13)),
        states,
        ..point
    })
}
