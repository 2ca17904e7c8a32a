//! The keys of a command, and of the modes and further places that go with it.

use super::origin::{ANY, Origin};
use super::place::words;
use super::section::{Read, Section};
use crate::{CurveInput, Delivery, Mode, Place, Point, Safe, Thermostat};

/// Cooler water heats no room.
const LEAST_FLOW_C: f64 = 20.0;
const MOST_OFFSET_K: f64 = 20.0;
/// This spreads 100,000 writes over 20 years.
const FLASH_WRITES_PER_DAY: usize = 13;

/// What a command's defaults take from the part that it commands.
#[derive(Clone, Copy)]
pub(super) struct Ratings {
    /// The values that ask for the least heat and for the most.
    least: f64,
    most: f64,
    /// What keeps the part working with nobody in charge.
    unattended: f64,
}

impl Ratings {
    pub fn of_set_point(thermostat: Thermostat, limit_c: f64) -> Self {
        Self {
            least: thermostat.min_c,
            most: limit_c - Thermostat::SET_POINT_HEADROOM_K,
            unattended: thermostat.at(None).off_c(),
        }
    }

    /// A buffer whose minimum is only a default may have a set-point of its own anywhere. With a band for the rooms,
    /// it goes as far below its curve as a flow does.
    pub fn of_buffer(curve: Thermostat, limit_c: f64, has_band: bool) -> Self {
        let least = match (curve.is_stated, has_band) {
            (false, _) => LEAST_FLOW_C,
            (true, true) => Self::of_flow(curve, limit_c).least,
            (true, false) => curve.min_c,
        };
        Self {
            least,
            ..Self::of_set_point(curve, limit_c)
        }
    }

    pub fn of_flow(curve: Thermostat, limit_c: f64) -> Self {
        let least = (curve.min_c + CurveInput::USUAL_OFFSET.least).max(LEAST_FLOW_C);
        Self {
            least,
            unattended: curve.at(None).min_c,
            ..Self::of_set_point(curve, limit_c)
        }
    }

    pub fn of_offset() -> Self {
        Self {
            least: CurveInput::USUAL_OFFSET.least,
            most: CurveInput::USUAL_OFFSET.most,
            unattended: 0.0,
        }
    }

    pub fn of_power(most_kw: f64) -> Self {
        Self {
            least: 0.0,
            most: most_kw,
            unattended: most_kw,
        }
    }
}

fn writable(entry: &Section, origin: &Origin) -> Read<Point> {
    let point = origin.point(entry)?;
    if !point.place.is_writable() {
        return Err(entry.fault(&["bank", "object"], "an input cannot be written".into()));
    }
    Ok(point)
}

fn safe(entry: &Section, usual: Safe) -> Read<Safe> {
    if entry.is_false("safe") {
        return Ok(Safe::Untouched);
    }
    Ok(entry
        .optional_number("safe", ANY)?
        .map_or(usual, Safe::Stated))
}

fn range(entry: &Section) -> Read<Option<[f64; 2]>> {
    match entry.numbers("range", ANY)?[..] {
        [] => Ok(None),
        [least, most] if least < most => Ok(Some([least, most])),
        _ => Err(entry.fault(
            &["range"],
            "`range` is the least and the most that the device takes".into(),
        )),
    }
}

fn codes(entry: &Section) -> Read<Vec<f64>> {
    let codes = entry.numbers("codes", ANY)?;
    if !matches!(codes.len(), 0 | 3 | 4) {
        return Err(entry.fault(
            &["codes"],
            "`codes` has the device's number for each state from 1 on".into(),
        ));
    }
    Ok(codes)
}

fn effect(entry: &Section, origin: &Origin) -> Read<Option<Box<Point>>> {
    if entry.is_false("effect") || !origin.signal.starts_with("set_sg_ready") {
        return Ok(None);
    }
    let own = entry.table("effect")?;
    if own.is_absent() {
        return Ok(None);
    }
    let mut point = origin.within(&own)?.point(&own)?;
    point.delivery.codes = codes(&own)?;
    point.is_optional = true;
    own.finish(Some(Box::new(point)))
}

fn delivery(entry: &Section, origin: &Origin) -> Read<Delivery> {
    Ok(Delivery {
        codes: if origin.signal == "set_sg_ready" {
            codes(entry)?
        } else {
            Vec::new()
        },
        effect: effect(entry, origin)?,
        repeat_seconds: entry.optional_number("repeat_seconds", 15.0..=3600.0)?,
        lapses_to: entry.optional_number("lapses_to", ANY)?,
        settle_seconds: entry.number("settle_seconds", 0.0..=600.0, 0.0)?,
        ..Delivery::default()
    })
}

/// A place that is written along with `leader`, and as often.
fn follower(entry: &Section, origin: &Origin, leader: &Point, usual_safe: Safe) -> Read<Point> {
    let point = writable(entry, &origin.within(entry)?)?;
    let Delivery {
        repeat_seconds,
        settle_seconds,
        ..
    } = &leader.delivery;
    entry.finish(Point {
        safe: safe(entry, usual_safe)?,
        writes_per_day: leader.writes_per_day,
        delivery: Delivery {
            repeat_seconds: *repeat_seconds,
            settle_seconds: *settle_seconds,
            ..Delivery::default()
        },
        ..point
    })
}

/// A timer that ends the state which gives heat would undo it after a hand-back, so that state is sent without one.
fn keep_safe_state_from_lapsing(entry: &Section, point: &mut Point) -> Read<()> {
    let (Safe::Stated(safe) | Safe::Usual(safe)) = point.safe else {
        entry.allow("lasting_words");
        return Ok(());
    };
    let must_last = point.heating_state() == Some(safe)
        && point.delivery.lapses_to.is_some_and(|value| value != safe);
    if let Place::Topic(topic) = &mut point.place
        && let Some(lasting) = words(entry, "lasting_words")?
        && must_last
    {
        topic.words = Some(lasting);
    }
    Ok(())
}

pub(super) fn command(entry: &Section, origin: &Origin, ratings: Ratings) -> Read<Point> {
    let origin = &origin.within(entry)?;
    let mut point = writable(entry, origin)?;
    // A contact is written as 0 or 1, and a multi-state object counts from 1.
    if point.signal.starts_with("set_sg_ready_contact")
        && point.place.counts_from_one()
        && !entry.has("offset")
    {
        point.offset = -1.0;
    }
    let range = range(entry)?;
    let within = |value: f64| range.map_or(value, |[least, most]| value.clamp(least, most));
    let signal = point.signal;
    let sg_ready = signal.starts_with("set_sg_ready");
    let usual_states = match signal {
        _ if sg_ready => vec![2.0, 3.0, 3.0],
        "set_hot_water_c" | "set_heating_c" | "set_tank_c" | "set_flow_c"
        | "set_curve_offset_k" => {
            vec![within(ratings.least), within(ratings.most)]
        }
        _ if signal.ends_with("_kw") => Vec::new(),
        "set_valve" | "set_room_valve" | "heartbeat" => Vec::new(),
        _ if point.place.counts_from_one() && !entry.has("offset") => vec![1.0, 2.0],
        _ => vec![0.0, 1.0],
    };
    let states = Some(if sg_ready {
        entry.whole_numbers("states", 1.0..=4.0)?
    } else {
        entry.numbers("states", ANY)?
    })
    .filter(|given| !given.is_empty())
    .unwrap_or(usual_states.clone());
    if states.len() != usual_states.len() {
        return Err(entry.fault(
            &["states"],
            format!("`{signal}` has {} `states`", usual_states.len()),
        ));
    }
    // Left alone, a setting is what it was, SG-Ready runs normally, and a valve that is open keeps the taps warm.
    let usual_safe = match signal {
        "heartbeat" | "set_cooling" | "set_room_valve" => Safe::Untouched,
        "set_hot_water_c" | "set_heating_c" | "set_tank_c" | "set_pump_limit_kw" | "set_flow_c"
        | "set_curve_offset_k" => Safe::Found {
            otherwise: ratings.unattended,
        },
        "set_charge_kw" => Safe::Usual(ratings.unattended),
        "set_sg_ready" => Safe::Usual(2.0),
        "set_valve" => Safe::Usual(1.0),
        "set_valve_open" => Safe::Usual(states[1]),
        _ if sg_ready => Safe::Usual(0.0),
        _ => Safe::Usual(states.first().copied().unwrap_or(0.0)),
    };
    let safe = safe(entry, usual_safe)?;
    let stated = if let Safe::Stated(value) = safe {
        Some(value)
    } else {
        None
    };
    let limit_c = signal
        .ends_with("_c")
        .then_some(ratings.most + Thermostat::SET_POINT_HEADROOM_K);
    if let Some(limit_c) =
        limit_c.filter(|limit_c| states.iter().chain(&stated).any(|c| c > limit_c))
    {
        return Err(entry.fault(
            &["states", "safe"],
            format!("`{signal}` cannot ask for more than the tank's limit of {limit_c} C"),
        ));
    }
    if signal == "set_curve_offset_k"
        && states
            .iter()
            .chain(&stated)
            .any(|k| k.abs() > MOST_OFFSET_K)
    {
        return Err(entry.fault(
            &["states", "safe"],
            format!("`{signal}` stays within {MOST_OFFSET_K} K either way"),
        ));
    }
    let writes_per_day = entry.count("writes_per_day", 100_000)?;
    if writes_per_day == Some(1) {
        return Err(entry.fault(
            &["writes_per_day"],
            "`writes_per_day` must be 2 or more: one is kept for the safe value".into(),
        ));
    }
    let delivery = Delivery {
        range,
        ..delivery(entry, origin)?
    };
    // Devices keep their settings in flash memory. SG-Ready's contacts are relays.
    let is_kept = point.is_setting()
        && !signal.starts_with("set_sg_ready_contact")
        && delivery.repeat_seconds.is_none();
    let is_flash = entry.flag("flash", is_kept)?;
    let mut point = Point {
        safe,
        hold_minutes: entry.number(
            "hold_minutes",
            0.0..=240.0,
            if sg_ready { 10.0 } else { 0.0 },
        )?,
        writes_per_day: writes_per_day.or(is_flash.then_some(FLASH_WRITES_PER_DAY)),
        states,
        delivery,
        ..point
    };
    if point.writes_per_day.is_some() && point.delivery.repeat_seconds.is_some() {
        return Err(entry.fault(
            &["repeat_seconds"],
            "a command that is repeated cannot have a budget of writes".into(),
        ));
    }
    for mode in entry.list("mode")? {
        let value = mode.required_number("value", ANY)?;
        let mode = Mode {
            value,
            grid_value: mode.number("grid_value", ANY, value)?,
            point: follower(&mode, origin, &point, Safe::Found { otherwise: 0.0 })?,
        };
        point.delivery.modes.push(mode);
    }
    keep_safe_state_from_lapsing(entry, &mut point)?;
    for other in entry.list("also")? {
        point
            .delivery
            .also
            .push(follower(&other, origin, &point, safe)?);
    }
    entry.finish(point)
}
