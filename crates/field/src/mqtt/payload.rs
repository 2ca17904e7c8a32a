//! Numbers to and from MQTT payloads.

use serde_json::{Map, Value};
use warmgrid_site::{Point, Topic};

use crate::units::Unit;

/// How a device says that it has no value. ebusd adds the last two to a number that it does not believe.
const NO_VALUE: [&str; 10] = [
    "",
    "-",
    "null",
    "none",
    "nan",
    "unavailable",
    "unknown",
    "offline",
    "cutoff",
    "circuit",
];
const MOST_QUOTED: usize = 160;

#[derive(Clone, Debug, PartialEq)]
pub enum Parsed {
    /// `None` if the device says that it has no value.
    Value(Option<f64>),
    /// With what is wrong with it.
    NotUnderstood(String),
    /// The payload is about other fields, as a device may send. With what it has.
    Elsewhere(String),
}

fn quoted(payload: &str) -> String {
    let shown: String = payload.chars().take(MOST_QUOTED).collect();
    format!(
        "`{}`{}",
        shown.escape_debug().to_string().replace("\\\"", "\""),
        if shown.len() < payload.len() {
            "..."
        } else {
            ""
        }
    )
}

/// Whether words such as `on` and `off` can stand for its values. A temperature or a power is only ever a number.
fn has_states(point: &Point) -> bool {
    point.derivation.test.is_some()
        || !["_c", "_kw", "_w_per_m2"]
            .iter()
            .any(|unit| point.signal.ends_with(unit))
}

fn state(text: &str, topic: &Topic) -> Option<f64> {
    let own = topic
        .words
        .iter()
        .map(|[off, on]| [off.as_str(), on.as_str()]);
    let mut pairs = own.chain([["off", "on"], ["false", "true"], ["closed", "open"]]);
    let named = pairs.find_map(|pair| pair.iter().position(|word| word.eq_ignore_ascii_case(text)));
    named
        .or(topic
            .words
            .as_ref()
            .and_then(|words| words.iter().position(|word| word == "*")))
        .map(|state| state as f64)
}

/// A word, or a number that may have a unit or a status after it.
fn text_value(text: &str, point: &Point, topic: &Topic) -> Result<Option<f64>, String> {
    let text = text.trim().trim_matches('"');
    let is_none = |word: &str| {
        NO_VALUE
            .iter()
            .any(|none| none.eq_ignore_ascii_case(word.trim()))
    };
    if is_none(text)
        || text
            .split_once(';')
            .is_some_and(|(_, status)| !status.is_empty() && is_none(status))
    {
        return Ok(None);
    }
    if let Some(state) = state(text, topic).filter(|_| has_states(point)) {
        return Ok(Some(state));
    }
    let number = |text: &str| {
        text.trim()
            .replace(',', ".")
            .replace('−', "-")
            .parse::<f64>()
            .ok()
    };
    let text = text.strip_suffix(";ok").unwrap_or(text);
    if let Some(value) = number(text) {
        return Ok(Some(value));
    }
    if text.contains(';') {
        return Err("it has several values; choose one with `field`, counting from \"0\"".into());
    }
    let (digits, unit) = text.split_at(
        text.find(|c: char| !c.is_ascii_digit() && !"+-−.,".contains(c))
            .unwrap_or(text.len()),
    );
    let (value, unit) = number(digits)
        .zip(Unit::written(unit.trim()))
        .ok_or("it is not a number")?;
    unit.fits(point).map(|()| Some(value))
}

/// A key may itself hold dots, and an array is entered by `list.0` or `list[0]`.
fn find<'a>(value: &'a Value, path: &[String]) -> Option<&'a Value> {
    let Some((first, rest)) = path.split_first() else {
        return Some(value);
    };
    if let Some(found) =
        (1..=path.len()).find_map(|count| find(value.get(path[..count].join("."))?, &path[count..]))
    {
        return Some(found);
    }
    let mut parts = first
        .split('[')
        .map(|part| part.trim_end_matches(']'))
        .filter(|part| !part.is_empty());
    let inner = parts.try_fold(value, |value, part| {
        value
            .get(part.parse::<usize>().ok().unwrap_or(usize::MAX))
            .or(value.get(part))
    })?;
    // A plain key has been tried above.
    if first.contains('[') || value.is_array() {
        find(inner, rest)
    } else {
        None
    }
}

/// `field` is the path to the value: keys into JSON, or a position among values with semicolons between them.
pub fn parse(payload: &[u8], point: &Point, topic: &Topic, field: &[String]) -> Parsed {
    let text = String::from_utf8_lossy(payload);
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_matches(|c: char| c.is_whitespace() || c == '\0');
    let value = match (
        serde_json::from_str::<Value>(text)
            .ok()
            .filter(|it| it.is_object() || it.is_array()),
        field,
    ) {
        (Some(_), []) => Err("it is JSON; choose its value with `field`".into()),
        (Some(whole), _) => match find(&whole, field)
            .or_else(|| topic.other_fields.iter().find_map(|key| whole.get(key)))
        {
            None => {
                return Parsed::Elsewhere(format!(
                    "{}: it has no `{}`",
                    quoted(text),
                    field.join(".")
                ));
            }
            Some(Value::Null) => Ok(None),
            Some(Value::Number(number)) => Ok(number.as_f64()),
            Some(Value::String(text)) => text_value(text, point, topic),
            Some(Value::Bool(state)) if has_states(point) => Ok(Some(f64::from(*state))),
            Some(_) => Err(format!("its `{}` is not a number", field.join("."))),
        },
        (None, []) => text_value(text, point, topic),
        (None, _) => match field[0]
            .parse()
            .ok()
            .filter(|_| field.len() == 1)
            .and_then(|at| text.split(';').nth(at))
        {
            Some(part) => text_value(part, point, topic),
            None => text_value(text, point, topic)
                .ok()
                .filter(Option::is_none)
                .ok_or("it is not JSON, so it has no `field`".into()),
        },
    };
    value.map_or_else(
        |why| Parsed::NotUnderstood(format!("{}: {why}", quoted(text))),
        Parsed::Value,
    )
}

pub(super) fn format(value: f64, topic: &Topic, field: &[String]) -> String {
    let leaf = match &topic.words {
        _ if !value.is_finite() => Value::from("unavailable"),
        Some(words) => Value::from(words[usize::from(value > 0.5)].as_str()),
        None if value.fract() == 0.0 => Value::from(value as i64),
        None => Value::from(value),
    };
    match field.iter().rev().fold(leaf, |inner, key| {
        Value::Object(Map::from_iter([(key.clone(), inner)]))
    }) {
        Value::String(text) => text,
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use warmgrid_site::{Name, Place};

    use super::*;

    fn parsed(signal: &'static str, field: &str, payload: &str) -> Parsed {
        let field: Vec<String> = field
            .split('.')
            .filter(|key| !key.is_empty())
            .map(str::to_owned)
            .collect();
        let point = Point::plain(signal, Name::coordinator(), Place::Topic(Topic::default()));
        parse(payload.as_bytes(), &point, &Topic::default(), &field)
    }

    #[test]
    fn a_temperature_is_found_in_each_form_that_devices_send() {
        let forms = [
            ("", " 47,5\n"),
            ("", "47.50;ok"),
            ("", "47.5 °C"),
            ("1", "52.0;47.5;ok"),
            ("room.c", r#"{"room":{"c":47.5}}"#),
            ("Inlet temp. (R4T)", r#"{"Inlet temp. (R4T)":47.5}"#),
            (
                "sml.1-0:16.7.0.value",
                r#"{"sml":{"1-0:16.7.0":{"value":"47.5°C"}}}"#,
            ),
            ("probes[1].c", r#"{"probes":[{"c":1},{"c":47.5}]}"#),
            ("1.c", r#"[{"c":1},{"c":47.5}]"#),
        ];
        for (field, payload) in forms {
            assert_eq!(
                parsed("tank_upper_c", field, payload),
                Parsed::Value(Some(47.5)),
                "{payload}"
            );
        }
        for (field, payload) in [
            ("", "unavailable"),
            ("", "-60.00;cutoff"),
            ("c", r#"{"c":null}"#),
            ("c", "unavailable"),
        ] {
            assert_eq!(
                parsed("tank_upper_c", field, payload),
                Parsed::Value(None),
                "{payload}"
            );
        }
    }

    #[test]
    fn what_is_not_understood_is_quoted_with_the_reason() {
        let cases = [
            ("tank_upper_c", "", "off", "not a number"),
            ("tank_upper_c", "c", r#"{"c":false}"#, "not a number"),
            ("tank_upper_c", "", "117 °F", "Fahrenheit"),
            ("tank_upper_c", "", r#"{"celsius":47.5}"#, "`field`"),
            ("tank_upper_c", "", "52.0;47.5", "several"),
            ("charge_kw", "", "40 W", "scale = 0.001"),
            ("charge_kw", "", "31 kWh", "counter = true"),
        ];
        for (signal, field, payload, reason) in cases {
            let parsed = parsed(signal, field, payload);
            assert!(
                matches!(&parsed, Parsed::NotUnderstood(why) if why.contains(payload) && why.contains(reason)),
                "{parsed:?}"
            );
        }
        assert!(
            matches!(parsed("room_c", "c", r#"{"battery":80}"#), Parsed::Elsewhere(why) if why.contains("battery"))
        );
        assert_eq!(parsed("valve", "", "ON"), Parsed::Value(Some(1.0)));
    }
}
