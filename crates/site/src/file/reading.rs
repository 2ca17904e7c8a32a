//! The keys of a reading, and of the readings that it is derived from.

use super::origin::{ANY, Origin};
use super::section::{Read, Section};
use crate::{Circuit, Counter, Derivation, Encoding, Place, Point, Test};

const MOST_NESTING: usize = 3;

fn test(entry: &Section) -> Read<Option<Test>> {
    match (
        entry.whole_numbers("bit", 0.0..=31.0)?.as_slice(),
        entry.numbers("is", ANY)?,
    ) {
        ([], values) => Ok((!values.is_empty()).then_some(Test::Is(values))),
        ([bit], values) if values.is_empty() => Ok(Some(Test::Bit(*bit as u8))),
        _ => Err(entry.fault(
            &["bit"],
            "a reading tests one `bit`, or whether it `is` one of some values".into(),
        )),
    }
}

fn counter(entry: &Section, point: &Point, largest_kw: f64) -> Read<Option<Counter>> {
    if !entry.flag("counter", false)? {
        return Ok(None);
    }
    let by_type = match &point.place {
        Place::Register(it) if it.encoding != Encoding::F32 => {
            Some(65_536_f64.powi(it.encoding.words().into()) * point.scale.abs())
        }
        _ => None,
    };
    Ok(Some(Counter {
        wraps_at_kwh: entry
            .optional_number("wraps_at_kwh", 1.0..=1e12)?
            .or(by_type),
        most_kw: 3.0 * largest_kw,
        is_own_total: entry.flag("own_total", false)?,
    }))
}

/// `largest_kw` is the most that flows in this plant.
pub(super) fn reading(
    entry: &Section,
    origin: &Origin,
    largest_kw: f64,
    depth: usize,
) -> Read<Point> {
    if depth > MOST_NESTING {
        return Err(entry.fault(&[], format!("readings nest at most {MOST_NESTING} deep")));
    }
    let origin = &origin.within(entry)?;
    let part = |key| {
        if entry.is_false(key) {
            return Ok(None);
        }
        let part = entry.table(key)?;
        if part.is_absent() {
            Ok(None)
        } else {
            reading(&part, origin, largest_kw, depth + 1).map(Some)
        }
    };
    let mut point = match part("flow")? {
        Some(flow) if flow.derivation != Derivation::default() => {
            return Err(entry.fault(
                &["flow"],
                "a `flow` is one number, in l/min after its `scale`".into(),
            ));
        }
        Some(flow) => {
            let needed = |key| part(key)?.ok_or_else(|| entry.missing(key));
            let circuit = Circuit {
                supply_c: needed("supply")?,
                return_c: needed("return")?,
            };
            Point {
                derivation: Derivation {
                    circuit: Some(circuit.into()),
                    ..Derivation::default()
                },
                ..flow
            }
        }
        None => {
            let mut point = origin.point(entry)?;
            let counter = counter(entry, &point, largest_kw)?;
            if let Place::Topic(topic) = &mut point.place {
                let names = entry.parsed_list("other_totals", |name| Ok(name.to_owned()))?;
                topic.other_fields = if counter.is_some() { names } else { Vec::new() };
            }
            // An order may be published only when it changes.
            let usual_minutes = if point.is_order() && matches!(point.place, Place::Topic(_)) {
                f64::INFINITY
            } else {
                Point::USUAL_AGE_MINUTES
            };
            Point {
                missing: entry.numbers("missing", ANY)?,
                max_age_minutes: entry.number("max_age_minutes", 0.1..=1440.0, usual_minutes)?,
                derivation: Derivation {
                    test: test(entry)?,
                    counter,
                    ..Derivation::default()
                },
                ..point
            }
        }
    };
    let is_flow = point.signal.ends_with("_kw") && !point.is_order();
    if !is_flow
        && let Some(key) = ["counter", "flow", "when"]
            .into_iter()
            .find(|key| entry.has(key) && (depth == 0 || *key != "when"))
    {
        return Err(entry.fault(
            &[key],
            format!(
                "`{key}` is for a flow in kW, which `{}` is not",
                point.signal
            ),
        ));
    }
    let derivation = &mut point.derivation;
    derivation.plus = part("plus")?.map(Box::new);
    derivation.when = part("when")?.map(Box::new);
    derivation.unless = part("unless")?.map(Box::new);
    derivation.otherwise = part("otherwise")?.map(Box::new);
    derivation.includes_heater =
        point.signal == "pump_electric_kw" && entry.flag("includes_heater", false)?;
    point.is_optional = point.derivation.otherwise.is_some();
    entry.finish(point)
}
