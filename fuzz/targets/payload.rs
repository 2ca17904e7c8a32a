//! No MQTT payload panics, whatever its `field`. That is the input's first line.
#![no_main]

use warmgrid_field::parsers::parse;
use warmgrid_site::{Name, Place, Point, Topic};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (path, payload) = bytes.split_at(bytes.iter().position(|&byte| byte == b'\n').unwrap_or(0));
    let field: Vec<String> = String::from_utf8_lossy(path)
        .split_terminator('.')
        .take(8)
        .map(str::to_owned)
        .collect();
    let topic = Topic {
        words: Some(["No error".into(), "*".into()]),
        ..Topic::default()
    };
    for signal in ["outdoor_c", "pump_electric_kw", "pump_fault"] {
        parse(
            payload,
            &Point::plain(signal, Name::coordinator(), Place::Topic(topic.clone())),
            &topic,
            &field,
        );
    }
});
