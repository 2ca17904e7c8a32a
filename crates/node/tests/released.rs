//! The database that each release wrote opens whole.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use warmgrid_control::{Action, Equipment, Record, Role, Settings, StaircaseRole, model_key};
use warmgrid_node::{Health, Store};
use warmgrid_site::{Instant, Name, Seed, Site, Staircase, StaircaseReadings};
use warmgrid_wire::{Address, Event, EventKind, Message, ModelName};

const FIRST: &str = "8cde7d7";
const SECOND: &str = "16634e7";

fn released(release: &str, file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../../tests/released")
        .join(release)
        .join(file)
}

fn copy(release: &str) -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("warmgrid.sqlite");
    std::fs::write(
        &path,
        std::fs::read(released(release, "database.sqlite")).unwrap(),
    )
    .unwrap();
    (folder, path)
}

/// Keys may have been added, and a pump's learned `habit` has gone. The ledger's saving is in a retired copy.
/// A plan's flows go by their stores' names, and each displaced setting has a record of its own.
fn holds(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) if then.contains_key("saving_eur") => {
            ["steps", "peak"]
                .iter()
                .all(|key| holds(&now[*key], &then[*key]))
        }
        (Value::Object(now), Value::Object(then)) if then.contains_key("footprint") => {
            let displaced = then["footprint"]["displaced"].as_object().unwrap();
            !displaced.is_empty()
                && displaced.iter().all(|(place, original)| {
                    let setting = &now["saved_settings"][place];
                    setting["original"] == *original && setting["custody"]["state"] == "displaced"
                })
        }
        (Value::Object(now), Value::Object(then)) if then.contains_key("slice") => {
            let mut then = then.clone();
            let old = then.remove("slice").unwrap();
            let heat = &now["heat"];
            let is_kept = |by_store: &Value, pair: &Value| {
                let flow = |flow: &Value| flow.as_array().cloned().unwrap_or_default();
                flow(&by_store["hot_water"]) == flow(&pair[0])
                    && flow(&by_store["heating"]) == flow(&pair[1])
            };
            is_kept(&heat["pump_kw"], &old["pump_kw"])
                && is_kept(&heat["auxiliary_kw"]["auxiliary"], &old["auxiliary_kw"])
                && is_kept(&heat["auxiliary_kw"]["heater"], &old["heater_kw"])
                && holds(&now.clone().into(), &then.into())
        }
        (Value::Object(now), Value::Object(then)) => then
            .iter()
            .filter(|(key, then)| *key != "habit" && !(*key == "layering" && then.is_null()))
            .all(|(key, then)| now.get(key).is_some_and(|now| holds(now, then))),
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| holds(now, then))
        }
        _ => now == then,
    }
}

fn comes_back<T: Serialize + DeserializeOwned>(migrated: &[u8], stored: &[u8]) -> bool {
    let again = rmp_serde::to_vec_named(&rmp_serde::from_slice::<T>(migrated).unwrap()).unwrap();
    holds(
        &rmp_serde::from_slice(&again).unwrap(),
        &rmp_serde::from_slice(stored).unwrap(),
    )
}

/// Each record's kind and value.
fn rows(path: &Path) -> Vec<(String, Vec<u8>)> {
    let connection = rusqlite::Connection::open(path).unwrap();
    let mut rows = connection
        .prepare("SELECT kind, value FROM records ORDER BY rowid")
        .unwrap();
    let rows = rows.query_map([], |row| Ok((row.get(0)?, row.get(1)?)));
    rows.unwrap().map(Result::unwrap).collect()
}

#[test]
fn every_value_of_every_kind_of_record_comes_back_under_its_key() {
    for (release, kind_count) in [(FIRST, 36), (SECOND, 41)] {
        let (_folder, path) = copy(release);
        let stored = rows(&path);
        Store::open(&path, Health::default()).flush();
        let migrated = rows(&path);
        // What a migration changes is first copied to where nothing reads it.
        for (wanted, pointer) in [
            ("state ledger", "/state/ledger"),
            ("state plan", "/state/plan/1/slice"),
        ] {
            let parts = |rows: &[(String, Vec<u8>)], wanted: &str| -> BTreeSet<String> {
                let of_kind = rows.iter().filter(|(kind, _)| kind == wanted);
                let records =
                    of_kind.map(|(_, value)| rmp_serde::from_slice::<Value>(value).unwrap());
                records
                    .filter_map(|record| Some(record.pointer(pointer)?.to_string()))
                    .collect()
            };
            let originals = parts(&stored, wanted);
            assert!(
                !originals.is_empty()
                    && originals == parts(&migrated, &format!("retired {wanted}")),
                "{wanted}"
            );
        }
        for ((kind, value), (_, original)) in migrated.iter().zip(&stored) {
            // Learned models whose form has gone stay in the file, and are fitted anew.
            if kind.starts_with("retired") {
                assert_eq!(value, original);
                continue;
            }
            if kind.starts_with("event") {
                assert!(comes_back::<Event>(value, original), "{kind}");
                continue;
            }
            assert!(comes_back::<Record>(value, original), "{kind}");
            match rmp_serde::from_slice(value).unwrap() {
                Record::State(state) => assert_eq!(*kind, format!("state {}", state.key())),
                Record::Sample(model, _) => {
                    assert_eq!(*kind, format!("sample {}", model_key(model)))
                }
                _ => {}
            }
        }
        let kinds: BTreeSet<_> = stored.iter().map(|(kind, _)| kind).collect();
        assert_eq!(kinds.len(), kind_count, "{kinds:?}");
    }
}

#[test]
fn a_staircase_goes_on_with_its_models_and_a_flat_keeps_its_proof_of_hygiene() {
    let (_folder, path) = copy(FIRST);
    let store = Store::open(&path, Health::default());
    let site = std::fs::read_to_string(released(FIRST, "kept.toml")).unwrap();
    let site = Site::parse(&site).unwrap();
    let name = |text: &str| text.parse::<Name>().unwrap();
    let address = Address {
        block: name("a"),
        staircase: name("a1"),
    };
    let settings = Settings {
        shows: true,
        ..Settings::new(Seed(0))
    };
    let mut role = StaircaseRole::new(&site, address, &site.blocks[0].staircases[0], settings);
    let now = Instant(1_737_190_000);
    store
        .recall(&name("a1"), &role.equipment())
        .into_iter()
        .for_each(|record| role.restore(now, record));
    let mut actions = Vec::new();
    role.tick(now, &StaircaseReadings::default(), &mut actions);
    let Some(Action::Publish(Message::StaircaseView(_, view))) = actions.pop() else {
        panic!("no view")
    };
    // Models whose form has gone stay in the database, and are fitted again in the one that is used now.
    let models: Vec<ModelName> = view.actor.models.iter().map(|each| each.model).collect();
    assert_eq!(models, [ModelName::Collectors, ModelName::OtherLoad]);
    let events = store.archive().events(&name("a1-01")).unwrap();
    assert_eq!(
        events
            .iter()
            .filter(|it| matches!(it.happening, EventKind::Disinfected { .. }))
            .count(),
        1
    );
    let readings = store
        .archive()
        .readings(&name("a1-01"), Instant(0)..Instant(i64::MAX))
        .unwrap();
    assert_eq!((events.len(), readings[0].steps.len()), (11, 2));
}

#[test]
fn resized_collectors_lose_their_own_model_for_good_and_no_record_is_erased() {
    let (_folder, path) = copy(FIRST);
    let a1 = "a1".parse::<Name>().unwrap();
    let site =
        Site::parse(&std::fs::read_to_string(released(FIRST, "kept.toml")).unwrap()).unwrap();
    let store = Store::open(&path, Health::default());
    let mut staircase = site.blocks[0].staircases[0].clone();
    let models = |staircase: &Staircase| {
        let records = store.recall(&a1, &Equipment::of_staircase(staircase));
        store.flush();
        let model = |record: Record| match record {
            Record::Sample(model, _) => Some(model),
            Record::State(state) => state.model().map(|(model, _)| model),
            _ => None,
        };
        records
            .into_iter()
            .filter_map(model)
            .collect::<BTreeSet<_>>()
    };
    let rows = || rows(&path).len();
    let before = models(&staircase);
    let rows_before = rows();
    staircase.collectors.as_mut().unwrap().area_m2 *= 2.0;
    let after = models(&staircase);
    let lost: Vec<_> = before.difference(&after).copied().collect();
    assert_eq!(lost, [ModelName::Collectors]);
    assert_eq!((models(&staircase), rows()), (after, rows_before));
}
