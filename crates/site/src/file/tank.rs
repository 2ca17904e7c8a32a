//! The keys, ranges and defaults of tanks.

use super::section::{Read, Section};
use crate::{Disinfection, SensorHeights, Tank, Thermostat};

/// The guard stops charging short of a maximum, so the thermostat's off point must lie this far below it.
const HEADROOM_K: f64 = 3.0;
/// Above this, DVGW W 551 counts a tank of drinking water as large.
const LARGE_L: f64 = 400.0;
/// It does the same where a pipe to any tap holds more than this.
const LARGE_PIPE_L: f64 = 3.0;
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
        ambient_c,
        disinfection: None,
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
    let (hysteresis_k, on_c) = (
        section.number("hysteresis_k", 1.0..=20.0, 5.0)?,
        section.number("on_c", min_c..=85.0, min_c)?,
    );
    Ok(Thermostat {
        min_c,
        hysteresis_k,
        rise_per_k: 0.0,
        on_c,
        hygienic: false,
        is_stated: stated_c.is_some(),
    })
}

pub(super) fn heating_tank(section: &Section) -> Read<(Tank, Thermostat)> {
    let tank = tank(section, usual(3000.0, 5.0, 55.0, None))?;
    let thermostat = section.finish(Thermostat {
        rise_per_k: section.number("rise_per_k", 0.0..=2.0, 0.0)?,
        ..thermostat(section, 35.0)?
    })?;
    curve_below_limit(section, &thermostat, "`max_c`", tank.max_c).map(|()| (tank, thermostat))
}

/// For a plant without a heating tank: the curve, and the highest flow temperature.
pub(super) fn heating_curve(section: &Section) -> Read<(Thermostat, f64)> {
    let stated_c = section.optional_number("min_c", 20.0..=85.0)?;
    let (min_c, is_stated) = (stated_c.unwrap_or(28.0), stated_c.is_some());
    let max_c = section.number("max_c", 25.0..=95.0, 55.0)?;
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
    curve_below_limit(section, &curve, "`max_c`", max_c).map(|()| (curve, max_c))
}

pub(super) fn hot_water_tank(
    section: &Section,
    default: Tank,
    min_c: f64,
) -> Read<(Tank, Thermostat)> {
    let (mut tank, mut thermostat) = (tank(section, default)?, thermostat(section, min_c)?);
    let cycle = Disinfection {
        at_c: section.number("hygiene_c", 55.0..=80.0, 60.0)?,
        minutes: section.number("hygiene_minutes", 1.0..=120.0, 30.0)?,
        days: section.number("hygiene_days", 1.0..=31.0, 7.0)?,
    };
    let pipe_l = section.number("pipe_l", 0.0..=10_000.0, 0.0)?;
    let class = section.choice("hygiene", &["buffer", "small_potable", "large_potable"])?;
    section.finish(())?;
    let refuse = |cause: String| {
        Err(section.fault(
            &["hygiene", "min_c", "max_c", "volume_l", "hygiene_c"],
            cause,
        ))
    };
    if section.text("hygiene")?.is_none() {
        for key in ["hygiene_c", "hygiene_minutes", "hygiene_days"] {
            if section.optional_number(key, 0.0..=f64::MAX)?.is_some() {
                return Err(section.fault(
                    &[key],
                    format!("`{key}` has no effect until `hygiene` names the tank's class"),
                ));
            }
        }
    }
    match class {
        1 if tank.volume_l > LARGE_L => {
            return refuse(format!(
                "a tank of drinking water over {LARGE_L} l is \"large_potable\": a weekly cycle is not enough for it"
            ));
        }
        1 if pipe_l > LARGE_PIPE_L => {
            return refuse(format!(
                "more than {LARGE_PIPE_L} l in a pipe to a tap makes a system \"large_potable\", whatever its tank"
            ));
        }
        1 if tank.max_c < cycle.at_c + Disinfection::HEADROOM_K => {
            return refuse(format!(
                "a cycle to {} C needs a `max_c` of at least {} C",
                cycle.at_c,
                cycle.at_c + Disinfection::HEADROOM_K
            ));
        }
        2 if thermostat.min_c < cycle.at_c => {
            return refuse(format!(
                "a \"large_potable\" tank needs a `min_c` of at least {} C",
                cycle.at_c
            ));
        }
        _ => (tank.disinfection, thermostat.hygienic) = ((class == 1).then_some(cycle), class == 2),
    }
    below_limit(section, &thermostat, "`max_c`", tank.max_c).map(|()| (tank, thermostat))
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
    let cause = format!(
        "the thermostat charges up to {off_c} C, which must be at least {HEADROOM_K} K below {limit}, {limit_c} C"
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
