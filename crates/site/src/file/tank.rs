//! The keys, ranges and defaults of tanks.

use super::section::{Read, Section};
use crate::{Disinfection, HygieneGap, SensorHeights, Tank, Thermostat};

/// The guard stops charging short of a maximum, so the thermostat's off point must lie this far below it.
const HEADROOM_K: f64 = 3.0;
/// Above this, DVGW W 551 counts a tank of drinking water as large.
const LARGE_L: f64 = 400.0;
/// It does the same where a pipe to any tap holds more than this.
const LARGE_PIPE_L: f64 = 3.0;
/// Legionella grows below this, so it is the default minimum of drinking water.
const POTABLE_MIN_C: f64 = 50.0;
/// A fresh-water station delivers about this much less than its tank holds.
const STATION_DROP_K: f64 = 3.0;
/// Between two sensors, as a share of the height.
const LEAST_GAP: f64 = 0.1;

pub(super) const fn usual(
    volume_l: f64,
    loss_w_per_k: f64,
    max_c: f64,
    ambient_c: Option<f64>,
) -> Tank {
    Tank {
        volume_l,
        loss_w_per_k,
        max_c,
        max_is_stated: false,
        ambient_c,
        disinfection: None,
        hygiene_gap: None,
        sensors: None,
    }
}

fn sensor_heights(section: &Section) -> Read<Option<SensorHeights>> {
    let heights = section.numbers("sensor_heights", 0.0..=1.0)?;
    let is_falling = heights
        .windows(2)
        .all(|pair| pair[0] - pair[1] > LEAST_GAP - 1e-9);
    if heights.len() > SensorHeights::MOST || !is_falling {
        let cause = format!(
            "`sensor_heights` has up to {} shares of the tank's height, from the top down and at least {LEAST_GAP} apart",
            SensorHeights::MOST
        );
        return Err(section.fault(&["sensor_heights"], cause));
    }
    Ok((!heights.is_empty()).then(|| SensorHeights::falling(&heights)))
}

pub(super) fn tank(section: &Section, default: Tank) -> Read<Tank> {
    let volume_l = section.number("volume_l", 30.0..=100_000.0, default.volume_l)?;
    // The default loss grows with the surface.
    let usual_loss = default.loss_w_per_k * (volume_l / default.volume_l).powf(2.0 / 3.0);
    Ok(Tank {
        volume_l,
        loss_w_per_k: section.number("loss_w_per_k", 0.0..=500.0, usual_loss)?,
        max_c: section.number("max_c", 25.0..=95.0, default.max_c)?,
        max_is_stated: section.has("max_c"),
        hygiene_gap: None,
        ambient_c: section
            .optional_number("ambient_c", -20.0..=40.0)?
            .or(default.ambient_c),
        disinfection: None,
        sensors: sensor_heights(section)?,
    })
}

fn thermostat(section: &Section, min_c: f64) -> Read<Thermostat> {
    let stated_c = section.optional_number("min_c", 20.0..=85.0)?;
    let min_c = stated_c.unwrap_or(min_c);
    let hysteresis_k = section.number("hysteresis_k", 1.0..=20.0, 5.0)?;
    let on_c = section.number("on_c", min_c..=85.0, min_c)?;
    Ok(Thermostat {
        min_c,
        hysteresis_k,
        rise_per_k: 0.0,
        on_c,
        hygienic: false,
        is_stated: stated_c.is_some(),
    })
}

pub(super) fn heating_tank(section: &Section, usual_max_c: f64) -> Read<(Tank, Thermostat)> {
    let tank = tank(section, usual(3000.0, 5.0, usual_max_c, None))?;
    let thermostat = section.finish(Thermostat {
        rise_per_k: section.number("rise_per_k", 0.0..=2.0, 0.0)?,
        ..thermostat(section, 35.0)?
    })?;
    curve_below_limit(section, &thermostat, own_limit(section), tank.max_c)
        .map(|()| (tank, thermostat))
}

/// For a plant without a heating tank: the curve, and the highest flow temperature.
pub(super) fn heating_curve(section: &Section, usual_max_c: f64) -> Read<(Thermostat, f64)> {
    let stated_c = section.optional_number("min_c", 20.0..=85.0)?;
    let min_c = stated_c.unwrap_or(28.0);
    let is_stated = stated_c.is_some();
    let max_c = section.number("max_c", 25.0..=95.0, usual_max_c)?;
    let rise_per_k = section.number("rise_per_k", 0.0..=2.0, 0.6)?;
    let curve = Thermostat {
        min_c,
        hysteresis_k: 0.0,
        rise_per_k,
        on_c: min_c,
        hygienic: false,
        is_stated,
    };
    let curve = section.finish(curve)?;
    curve_below_limit(section, &curve, own_limit(section), max_c).map(|()| (curve, max_c))
}

/// How a message names the limit of the table itself.
fn own_limit(section: &Section) -> &'static str {
    if section.has("max_c") {
        "`max_c`"
    } else {
        "the default for `max_c` (if the plant may take more, add a line such as `max_c = 70`)"
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    Buffer,
    SmallPotable,
    LargePotable,
}

/// `None` if `hygiene` is not stated.
pub(super) fn class(section: &Section) -> Read<Option<Class>> {
    let place = section.choice("hygiene", &["buffer", "small_potable", "large_potable"])?;
    let class = [Class::Buffer, Class::SmallPotable, Class::LargePotable][place];
    Ok(section.has("hygiene").then_some(class))
}

/// What the rest of the plant says of a hot-water tank.
#[derive(Clone, Copy)]
pub(super) struct Duty {
    pub usual_min_c: f64,
    /// Whether it serves taps in other rooms of the building, through pipes whose volume only the site file can give.
    pub has_central_taps: bool,
    /// Whether its water also goes to the radiators.
    pub holds_heating_water: bool,
    /// Whether it only warms the water for a second tank. W 551 has such a stage heated through once a day.
    pub preheats: bool,
}

pub(super) fn cycle(section: &Section, usual_days: f64) -> Read<Disinfection> {
    Ok(Disinfection {
        at_c: section.number("hygiene_c", 55.0..=80.0, 60.0)?,
        minutes: section.number("hygiene_minutes", 1.0..=120.0, 30.0)?,
        days: section.number("hygiene_days", 1.0..=31.0, usual_days)?,
    })
}

pub(super) fn hot_water_tank(
    section: &Section,
    default: Tank,
    duty: Duty,
) -> Read<(Tank, Thermostat)> {
    let mut tank = tank(section, default)?;
    let is_daily = duty.preheats && class(section)? == Some(Class::LargePotable);
    let cycle = cycle(section, if is_daily { 1.0 } else { 7.0 })?;
    let pipe_l = section.optional_number("pipe_l", 0.0..=10_000.0)?;
    let has_long_pipes = pipe_l.is_some_and(|litres| litres > LARGE_PIPE_L);
    let class = class(section)?.or(duty.holds_heating_water.then_some(Class::Buffer));
    let has_cycle =
        class == Some(Class::SmallPotable) || (duty.preheats && class == Some(Class::LargePotable));
    let always_c = match class {
        _ if duty.preheats => None,
        Some(Class::LargePotable) => Some(cycle.at_c),
        Some(Class::Buffer) if has_long_pipes => Some(cycle.at_c + STATION_DROP_K),
        _ => None,
    };
    let usual_min_c = match class {
        Some(Class::SmallPotable) if !duty.preheats => duty.usual_min_c.max(POTABLE_MIN_C),
        _ => duty.usual_min_c.max(always_c.unwrap_or(0.0)),
    };
    let mut thermostat = section.finish(thermostat(section, usual_min_c)?)?;
    let refuse = |cause: String| {
        let keys = [
            "hygiene",
            "min_c",
            "max_c",
            "volume_l",
            "hygiene_c",
            "pipe_l",
        ];
        Err(section.fault(&keys, cause))
    };
    let mut rule_keys = ["hygiene_c", "hygiene_minutes", "hygiene_days"].into_iter();
    if let Some(key) = rule_keys.find(|key| class.is_none() && section.has(key)) {
        let cause = format!("`{key}` has no effect until `hygiene` names the tank's class");
        return Err(section.fault(&[key], cause));
    }
    let cycle_max_c = cycle.at_c + Disinfection::HEADROOM_K;
    match (class, always_c) {
        (Some(Class::SmallPotable), _) if tank.volume_l > LARGE_L => {
            return refuse(format!(
                "a tank of drinking water over {LARGE_L} l is \"large_potable\": a weekly cycle is not enough for it"
            ));
        }
        (Some(Class::SmallPotable), _) if has_long_pipes => {
            return refuse(format!(
                "more than {LARGE_PIPE_L} l in a pipe to a tap makes a system \"large_potable\", whatever its tank"
            ));
        }
        _ if has_cycle && tank.max_c < cycle_max_c => {
            return refuse(format!(
                "a cycle to {} C needs a `max_c` of at least {cycle_max_c} C",
                cycle.at_c
            ));
        }
        (Some(Class::Buffer), Some(least_c)) if thermostat.min_c < least_c => {
            return refuse(format!(
                "with a `pipe_l` above {LARGE_PIPE_L}, the station must deliver {} C as a \"large_potable\" tank does, \
                 so `min_c` must be at least {least_c} C; write `min_c = {least_c}`",
                cycle.at_c
            ));
        }
        (_, Some(least_c)) if thermostat.min_c < least_c => {
            return refuse(format!(
                "a \"large_potable\" tank needs a `min_c` of at least {least_c} C"
            ));
        }
        (None, _) => tank.hygiene_gap = Some(HygieneGap::Class),
        (_, Some(_)) => thermostat.hygienic = true,
        _ if duty.has_central_taps && pipe_l.is_none() => {
            tank.hygiene_gap = Some(HygieneGap::PipeVolume)
        }
        _ if has_cycle => tank.disinfection = Some(cycle),
        _ => {}
    }
    below_limit(section, &thermostat, own_limit(section), tank.max_c).map(|()| (tank, thermostat))
}

/// A curve's top is needed on a few nights a year, so it may lie at the limit itself.
pub(super) fn curve_below_limit(
    section: &Section,
    curve: &Thermostat,
    limit: &str,
    limit_c: f64,
) -> Read<()> {
    below_limit(section, &curve.at_foot(), limit, limit_c)?;
    let top_c = curve.at(None).min_c;
    if top_c <= limit_c {
        return Ok(());
    }
    let cause = format!(
        "the curve rises to {top_c:.1} C at -10 C outdoors, which is above {limit}, {limit_c} C"
    );
    Err(section.fault(&["rise_per_k", "min_c", "max_c", "max_water_c"], cause))
}

pub(super) fn below_limit(
    section: &Section,
    thermostat: &Thermostat,
    limit: &str,
    limit_c: f64,
) -> Read<()> {
    let off_c = thermostat.at(None).off_c();
    if off_c + HEADROOM_K <= limit_c {
        return Ok(());
    }
    let origin = match thermostat.is_stated {
        true => String::new(),
        false => format!(" (from the default `min_c = {}`)", thermostat.min_c),
    };
    let cause = format!(
        "the thermostat charges up to {off_c} C{origin}, which must be at least {HEADROOM_K} K below {limit}, {limit_c} C"
    );
    Err(section.fault(
        &[
            "min_c",
            "max_c",
            "hysteresis_k",
            "on_c",
            "rise_per_k",
            "max_water_c",
        ],
        cause,
    ))
}
