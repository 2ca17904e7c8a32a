//! From each version of the database to the next. Only this file knows what older records looked like.

use rusqlite::{Connection, Result, params};
use serde_json::{Map, Value, json};
use warmgrid_wire::Event;

use super::kinds::{self, LIMITED_TIME};

/// The one at each place makes the version that is one higher.
const MIGRATIONS: [fn(&Connection) -> Result<()>; 5] = [
    create,
    renew_records,
    add_identity,
    name_flows_and_retire_models,
    add_journal_and_custody,
];
pub(super) const VERSION: u32 = MIGRATIONS.len() as u32;

/// A back-up of any version may have it.
pub(super) const FILES_TABLE: &str =
    "CREATE TABLE IF NOT EXISTS files (name TEXT PRIMARY KEY, content BLOB NOT NULL)";

/// Each happens whole, or not at all.
pub(super) fn migrate(connection: &mut Connection, version: u32) -> Result<()> {
    for (number, migration) in (1_u32..).zip(MIGRATIONS).skip(version as usize) {
        let transaction = connection.transaction()?;
        migration(&transaction)?;
        transaction.pragma_update(None, "user_version", number)?;
        transaction.commit()?;
    }
    Ok(())
}

fn create(connection: &Connection) -> Result<()> {
    connection.execute_batch(
        "CREATE TABLE records (actor TEXT NOT NULL, kind TEXT NOT NULL, number INTEGER NOT NULL, value BLOB NOT NULL);
         CREATE UNIQUE INDEX records_in_order ON records (actor, kind, number);",
    )
}

/// Gives the oldest records the fields that were added within version 1. The separate models of a pump's controller
/// and of the building have no place in version 2, so they go where nothing reads them.
fn renew_records(connection: &Connection) -> Result<()> {
    connection.execute(
        "UPDATE records SET kind = 'retired ' || kind WHERE kind = 'state building' OR kind LIKE 'state own loop %'",
        [],
    )?;
    add_field(
        connection,
        "state plan",
        "/state/plan/1",
        "steering",
        json!([]),
    )?;
    add_field(
        connection,
        "state compressor",
        "/state/compressor/1",
        "run_hours",
        json!(0.0),
    )?;
    add_field(
        connection,
        "state rations",
        "/state/rations",
        "curve",
        json!([]),
    )
}

/// A database gets its district's name and the files that go with it, and alarms and orders get logs of their own.
/// The coordinator's running estimate of the saving is no longer used, so its record is copied to where nothing replaces it.
fn add_identity(connection: &Connection) -> Result<()> {
    connection.execute_batch("CREATE TABLE IF NOT EXISTS district (name TEXT NOT NULL)")?;
    connection.execute_batch(FILES_TABLE)?;
    connection.execute(
        "INSERT INTO records SELECT actor, 'retired ' || kind, number, value FROM records WHERE kind = 'state ledger'",
        [],
    )?;
    for (row, stored) in rows(connection, "event other")? {
        if let Ok(event) = rmp_serde::from_slice::<Event>(&stored) {
            connection.execute(
                "UPDATE OR IGNORE records SET kind = ?1 WHERE rowid = ?2",
                params![kinds::log_of(&event).name, row],
            )?;
        }
    }
    Ok(())
}

/// A staircase's plan had a pair of flows for each source, and gets them by the names of their stores. The charges in
/// it are in each apartment's own plan too, so the old record is copied to where nothing reads it.
/// The networks of tanks, pumps and the rooms' demand go there too, with their samples.
fn name_flows_and_retire_models(connection: &Connection) -> Result<()> {
    for model in [
        "Content(%",
        "Layers(%",
        "Pump",
        "HotWaterPump",
        "Chiller",
        "Heating",
        "Cooling",
    ] {
        connection.execute(
            "UPDATE records SET kind = 'retired ' || kind WHERE kind LIKE 'state model ' || ?1 OR kind LIKE 'sample ' || ?1",
            [model],
        )?;
    }
    connection.execute("INSERT OR IGNORE INTO records SELECT actor, 'retired ' || kind, number, value FROM records WHERE kind = 'state plan'", [])?;
    change(connection, "state plan", "/state/plan/1", |plan| {
        let by_store = |pair: &Value| json!({ "hot_water": pair[0].as_array().unwrap_or(&Vec::new()), "heating": pair[1].as_array().unwrap_or(&Vec::new()) });
        let heat = plan.remove("slice").filter(Value::is_object).map(|old| json!({
            "pump_kw": by_store(&old["pump_kw"]),
            "auxiliary_kw": { "auxiliary": by_store(&old["auxiliary_kw"]), "heater": by_store(&old["heater_kw"]) },
        }));
        plan.insert("heat".into(), heat.into());
        plan.insert("passed_on_kw".into(), json!({}));
    })
}

/// New records wait in a journal, and minutes under a limit get an index by their time. A device's record listed the
/// originals that were displaced, without the commands in their place, and gets an entry for each place.
fn add_journal_and_custody(connection: &Connection) -> Result<()> {
    connection.execute_batch(&format!(
        "CREATE TABLE journal (actor TEXT NOT NULL, kind TEXT NOT NULL, most INTEGER NOT NULL, value BLOB NOT NULL);
         CREATE INDEX limited_in_time ON records (actor, {LIMITED_TIME}) WHERE kind = 'limited';"
    ))?;
    change(connection, "state footprint", "/state", |state| {
        let Some(old) = state.remove("footprint") else {
            return;
        };
        let entries = |name| old[name].as_object().into_iter().flatten();
        let mut settings = Map::new();
        for (key, _) in entries("displaced").chain(entries("writes")) {
            let original = &old["displaced"][key];
            let custody = match original {
                Value::Null => json!({ "state": "unknown" }),
                _ => json!({ "state": "displaced", "commands": [] }),
            };
            let writes = old["writes"].get(key).cloned().unwrap_or(json!([]));
            settings.insert(key.clone(), json!({ "custody": custody, "original": original, "replaced": null, "interrupted": null, "writes": writes }));
        }
        state.insert("saved_settings".into(), settings.into());
    })?;
    connection
        .execute_batch("UPDATE records SET kind = 'state settings' WHERE kind = 'state footprint'")
}

fn rows(connection: &Connection, kind: &str) -> Result<Vec<(i64, Vec<u8>)>> {
    connection
        .prepare("SELECT rowid, CAST(value AS BLOB) FROM records WHERE kind = ?1")?
        .query_map([kind], |row| Ok((row.get(0)?, row.get(1)?)))?
        .collect()
}

fn add_field(
    connection: &Connection,
    kind: &str,
    pointer: &str,
    field: &str,
    value: Value,
) -> Result<()> {
    change(connection, kind, pointer, |fields| {
        fields.entry(field).or_insert(value.clone());
    })
}

/// Changes the map at `pointer` in each record of `kind`. A record that cannot be read is left as it is.
fn change(
    connection: &Connection,
    kind: &str,
    pointer: &str,
    change: impl Fn(&mut Map<String, Value>),
) -> Result<()> {
    let completed = |stored: &[u8]| {
        let mut record: Value = rmp_serde::from_slice(stored).ok()?;
        change(record.pointer_mut(pointer)?.as_object_mut()?);
        rmp_serde::to_vec_named(&record).ok()
    };
    for (row, stored) in rows(connection, kind)? {
        if let Some(record) = completed(&stored) {
            connection.execute(
                "UPDATE records SET value = ?1 WHERE rowid = ?2",
                params![record, row],
            )?;
        }
    }
    Ok(())
}
