//! The keys, ranges and defaults of the heat pump.

use std::sync::Arc;

use super::money::Money;
use super::section::{Read, Section};
use crate::{Cooling, CopLaw, Currency, Datasheet, HeatPump, Medium, Performance};

/// `sign` is 1 for heating, where warm air and a cool tank help, and -1 for cooling.
fn law(section: &Section, sign: f64, default: [f64; 3]) -> Read<CopLaw> {
    let towards = |sign: f64| if sign > 0.0 { 0.0..=0.5 } else { -0.5..=0.0 };
    section.finish(CopLaw {
        base: section.number("base", 1.0..=15.0, default[0])?,
        per_outdoor_c: section.number("per_outdoor_c", towards(sign), default[1])?,
        per_tank_c: section.number("per_tank_c", towards(-sign), default[2])?,
    })
}

fn datasheet(section: &Section) -> Read<Datasheet> {
    let sheet = section.finish(Datasheet {
        outdoor_c: section.numbers("outdoor_c", -40.0..=50.0)?,
        water_c: section.numbers("water_c", 15.0..=90.0)?,
        cop: section.rows("cop", 1.0..=15.0)?,
        heat_kw: section.rows("heat_kw", 0.1..=2000.0)?,
    })?;
    for (key, axis) in [("outdoor_c", &sheet.outdoor_c), ("water_c", &sheet.water_c)] {
        if axis.len() < 2 || axis.windows(2).any(|pair| pair[0] >= pair[1]) {
            return Err(section.fault(
                &[key],
                format!("`{key}` needs two or more temperatures, each above the one before"),
            ));
        }
    }
    for (key, rows) in [("cop", &sheet.cop), ("heat_kw", &sheet.heat_kw)]
        .into_iter()
        .filter(|(key, rows)| *key == "cop" || !rows.is_empty())
    {
        if rows.len() != sheet.water_c.len()
            || rows.iter().any(|row| row.len() != sheet.outdoor_c.len())
        {
            return Err(section.fault(
                &[key],
                format!(
                    "`{key}` needs a row for each `water_c`, with a value for each `outdoor_c`"
                ),
            ));
        }
    }
    Ok(sheet)
}

fn performance(section: &Section) -> Read<Performance> {
    let linear = section.table("cop")?;
    let table = section.table("datasheet")?;
    let factors = section.numbers("cop_polynomial", -100.0..=100.0)?;
    match (linear.is_absent(), table.is_absent(), factors.len()) {
        (_, true, 0) => {
            let law = law(&linear, 1.0, [5.8295, 0.0707, -0.0702])?;
            let rated = law.base + 7.0 * law.per_outdoor_c + 35.0 * law.per_tank_c;
            let cause = format!(
                "`base` + 7 `per_outdoor_c` + 35 `per_tank_c` is a COP of only {rated:.1}; for a constant one, set both slopes to 0"
            );
            if rated < 1.8 {
                Err(linear.fault(&["base", "per_tank_c"], cause))
            } else {
                Ok(Performance::Linear(law))
            }
        }
        (true, false, 0) => Ok(Performance::Table(Arc::new(datasheet(&table)?))),
        (true, true, count) => {
            let wrong = |_| {
                section.fault(
                    &["cop_polynomial"],
                    format!("`cop_polynomial` needs 10 factors, but has {count}"),
                )
            };
            factors
                .try_into()
                .map(Performance::Polynomial)
                .map_err(wrong)
        }
        _ => Err(section.fault(
            &["datasheet", "cop_polynomial", "cop"],
            "give only one of `cop`, `cop_polynomial` and `datasheet`".into(),
        )),
    }
}

/// A floor is kept above 18 C, which is the dew point of a room at 26 C and 60 % humidity.
fn cooling(section: &Section, has_floors: bool) -> Read<Option<Cooling>> {
    if section.is_absent() {
        return Ok(None);
    }
    let (usual_min_c, usual_max_c, usual_hysteresis_k) = if has_floors {
        (18.0, 23.0, 2.0)
    } else {
        (8.0, 18.0, 5.0)
    };
    let cooling = section.finish(Cooling {
        max_c: section.number("max_c", 8.0..=24.0, usual_max_c)?,
        hysteresis_k: section.number("hysteresis_k", 1.0..=10.0, usual_hysteresis_k)?,
        min_c: section.number("min_c", 3.0..=20.0, usual_min_c)?,
        eer: law(&section.table("eer")?, -1.0, [5.6, -0.1, 0.12])?,
        from: section.parsed("from", str::parse)?,
        to: section.parsed("to", str::parse)?,
    })?;
    if cooling.max_c - cooling.hysteresis_k < cooling.min_c + 3.0 {
        return Err(section.fault(
            &["min_c", "max_c", "hysteresis_k"],
            format!("`max_c` - `hysteresis_k` must be at least 3 K above `min_c`, {} C. If nothing condenses in colder water, state that, as in `min_c = 15`", cooling.min_c),
        ));
    }
    Ok(Some(cooling))
}

fn medium(section: &Section) -> Read<Medium> {
    let choice = section.choice("source", &["air", "ground", "water"])?;
    let stated_c = section.optional_number("source_c", -10.0..=40.0)?;
    match choice {
        0 if stated_c.is_some() => Err(section.fault(
            &["source_c"],
            "`source_c` is for a `source` of \"ground\" or \"water\"".into(),
        )),
        0 => Ok(Medium::Air),
        _ if section.flag("defrosts", false)? => Err(section.fault(
            &["defrosts", "source"],
            "only a pump on air `defrosts`".into(),
        )),
        1 => Ok(Medium::Ground {
            usual_c: stated_c.unwrap_or(4.0),
        }),
        _ => Ok(Medium::Water {
            usual_c: stated_c.unwrap_or(10.0),
        }),
    }
}

/// With a `count`, every other key is of one unit.
pub(super) fn cascade(section: &Section, has_floors: bool, currency: Currency) -> Read<HeatPump> {
    let units = section.count("count", HeatPump::MOST_UNITS)?.unwrap_or(1);
    Ok(heat_pump(section, has_floors, currency)?.with_units(units))
}

pub(super) fn heat_pump(section: &Section, has_floors: bool, currency: Currency) -> Read<HeatPump> {
    section.finish(HeatPump {
        units: 1,
        medium: medium(section)?,
        max_heat_kw: section.number("max_heat_kw", 1.0..=2000.0, 45.0)?,
        min_modulation: section.number("min_modulation", 0.05..=1.0, 0.25)?,
        max_water_c: section.number("max_water_c", 30.0..=90.0, 60.0)?,
        min_run_minutes: section.number("min_run_minutes", 0.0..=120.0, 6.0)?,
        min_rest_minutes: section.number("min_rest_minutes", 0.0..=120.0, 5.0)?,
        max_starts_per_hour: section.count("max_starts_per_hour", 20)?.unwrap_or(3),
        start_cost_eur: Money { section, currency }.amount("start_cost_eur", 0.0..=100.0, 0.02)?,
        performance: performance(section)?,
        capacity_loss_per_k: section.number("capacity_loss_per_k", 0.0..=0.04, 0.0)?,
        defrosts: section.flag("defrosts", false)?,
        cooling: cooling(&section.table("cooling")?, has_floors)?,
    })
}
