//! The manual's table of alarms, and what makes two alarms the same.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde_json::{Value, json};
use warmgrid_wire::Condition;

const HEADER: &str = "| Alarm | Priority | Meaning | Next step |\n|---|---|---|---|\n";

/// One of each kind, with its name. They come from the schema, so no new kind can be left out.
fn examples() -> Vec<(String, Condition)> {
    let schema = schemars::schema_for!(Condition).to_value();
    let mut examples = Vec::new();
    for variant in schema["oneOf"].as_array().unwrap() {
        let listed = variant["enum"].as_array().into_iter().flatten();
        let required = variant["required"].as_array().into_iter().flatten();
        for name in listed
            .chain(required)
            .chain([&variant["const"]])
            .filter_map(Value::as_str)
        {
            let with_subjects =
                ["hot_water_tank", "pump", "loss", "rooms"].map(|subject| json!({ name: subject }));
            let mut forms = with_subjects.into_iter().chain([json!(name)]);
            let condition = forms.find_map(|form| serde_json::from_value(form).ok());
            examples.push((name.to_owned(), condition.expect(name)));
        }
    }
    examples
}

/// `UPDATE_MANUAL=1` rewrites the table, which ends its page.
#[test]
fn the_manuals_table_is_the_catalogue() {
    let mut rows = BTreeMap::<_, Vec<String>>::new();
    for (name, condition) in examples() {
        if let Some(alarm) = condition.alarm() {
            let row = (alarm.priority, alarm.meaning, alarm.advice);
            rows.entry(row).or_default().push(format!("`{name}`"));
        }
    }
    let mut rows: Vec<_> = rows.into_iter().collect();
    rows.sort_by_key(|((priority, ..), names)| (*priority, names.clone()));
    let mut table = HEADER.to_owned();
    for ((priority, meaning, advice), names) in rows {
        let priority = format!("{priority:?}").to_lowercase();
        table += &format!(
            "| {} | {priority} | {meaning} | {advice} |\n",
            names.join(", ")
        );
    }

    let path = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../docs/alarms.md");
    let page = std::fs::read_to_string(&path).unwrap();
    let current = format!("{}{table}", page.split_once(HEADER).unwrap().0);
    if std::env::var_os("UPDATE_MANUAL").is_some() {
        std::fs::write(&path, current).unwrap();
    } else {
        assert!(
            page == current,
            "docs/alarms.md is out of date; run this test with UPDATE_MANUAL=1"
        );
    }
}

#[test]
fn a_connection_is_one_alarm_whatever_its_error() {
    let identity = |text: &str| Condition::ConnectionFailing(text.into()).identity();
    let refused = identity("connection `plant`: 127.0.0.1:502: Connection refused");
    assert_eq!(refused, identity("connection `plant`: timed out"));
    assert_ne!(refused, identity("connection `flats`: timed out"));
}
