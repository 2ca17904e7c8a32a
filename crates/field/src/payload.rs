//! Numbers to and from MQTT payloads.

use serde_json::{Map, Value};
use warmgrid_site::Topic;

/// Whether words such as `on` and `off` can stand for its values. A temperature or a power is only ever a number.
pub(crate) fn has_states(signal: &str) -> bool {
    !["_c", "_kw", "_w_per_m2"].iter().any(|unit| signal.ends_with(unit))
}

fn word(text: &str, topic: &Topic, has_states: bool) -> Option<f64> {
    let text = text.trim().trim_matches('"');
    let own = topic.words.iter().map(|[off, on]| [off.as_str(), on.as_str()]);
    let mut pairs = own.chain([["off", "on"], ["false", "true"], ["closed", "open"]]);
    let state = pairs.find_map(|pair| pair.iter().position(|word| word.eq_ignore_ascii_case(text)));
    match state {
        Some(state) if has_states => Some(state as f64),
        _ => text.replace(',', ".").parse().ok(),
    }
}

/// `None` if the payload is not about this field, and `Some(None)` if it has no usable value.
pub(crate) fn parse(payload: &[u8], topic: &Topic, has_states: bool) -> Option<Option<f64>> {
    if topic.field.is_empty() {
        return Some(std::str::from_utf8(payload).ok().and_then(|text| word(text, topic, has_states)));
    }
    let Ok(whole) = serde_json::from_slice::<Value>(payload) else { return Some(None) };
    let below = |value: Value, key: &String| value.get(key).or_else(|| value.get(key.parse::<usize>().ok()?)).cloned();
    Some(match topic.field.iter().try_fold(whole, below)? {
        Value::Bool(state) => has_states.then_some(f64::from(state)),
        Value::String(text) => word(&text, topic, has_states),
        other => other.as_f64(),
    })
}

pub(crate) fn format(value: f64, topic: &Topic) -> String {
    let leaf = match &topic.words {
        _ if !value.is_finite() => Value::from("unavailable"),
        Some(words) => Value::from(words[usize::from(value > 0.5)].as_str()),
        None if value.fract() == 0.0 => Value::from(value as i64),
        None => Value::from(value),
    };
    match topic.field.iter().rev().fold(leaf, |inner, key| Value::Object(Map::from_iter([(key.clone(), inner)]))) {
        Value::String(text) => text,
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn topic(field: &[&str]) -> Topic {
        Topic {
            topic: "t".into(),
            field: field.iter().map(|key| key.to_string()).collect(),
            state_topic: None,
            words: None,
        }
    }

    #[test]
    fn plain_values_words_and_fields_are_understood() {
        let plain =
            ["48.5", " 48,5\n", "ON", "unavailable", ""].map(|text| parse(text.as_bytes(), &topic(&[]), true).unwrap());
        assert_eq!(plain, [Some(48.5), Some(48.5), Some(1.0), None, None]);
        let nested = topic(&["room", "c"]);
        assert_eq!(parse(format(21.5, &nested).as_bytes(), &nested, false), Some(Some(21.5)));
        assert_eq!(parse(br#"{"room":{"c":null}}"#, &nested, false), Some(None));
        assert_eq!(parse(br#"{"battery":80}"#, &nested, false), None);
    }

    #[test]
    fn a_word_is_no_temperature_and_no_power() {
        for signal in ["tank_upper_c", "pump_electric_kw"] {
            assert_eq!(parse(b"off", &topic(&[]), has_states(signal)), Some(None));
            assert_eq!(parse(br#"{"c":false}"#, &topic(&["c"]), has_states(signal)), Some(None));
        }
        assert_eq!(parse(b"off", &topic(&[]), has_states("valve")), Some(Some(0.0)));
    }
}
