//! From each version of the database to the next. Only this file knows what older records looked like.

use rusqlite::{Connection, Result, params};
use serde_json::{Value, json};

/// The one at each place makes the version that is one higher.
const MIGRATIONS: [fn(&Connection) -> Result<()>; 2] = [create, renew_records];
pub(super) const VERSION: u32 = MIGRATIONS.len() as u32;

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

/// In each record of `kind` that has a map at `pointer`. One that cannot be read is left as it is.
fn add_field(
    connection: &Connection,
    kind: &str,
    pointer: &str,
    field: &str,
    value: Value,
) -> Result<()> {
    let rows: Vec<(i64, Vec<u8>)> = connection
        .prepare("SELECT rowid, CAST(value AS BLOB) FROM records WHERE kind = ?1")?
        .query_map([kind], |row| Ok((row.get(0)?, row.get(1)?)))?
        .collect::<Result<_>>()?;
    let completed = |stored: &[u8]| {
        let mut record: Value = rmp_serde::from_slice(stored).ok()?;
        let fields = record.pointer_mut(pointer)?.as_object_mut()?;
        fields.entry(field).or_insert(value.clone());
        rmp_serde::to_vec_named(&record).ok()
    };
    for (row, stored) in rows {
        if let Some(record) = completed(&stored) {
            connection.execute(
                "UPDATE records SET value = ?1 WHERE rowid = ?2",
                params![record, row],
            )?;
        }
    }
    Ok(())
}
