//! The `[trial]` table.

use super::section::{Read, Section};
use crate::{Name, Seed, Trial};

pub(super) fn trial(table: &Section, district: &Name) -> Read<Option<Trial>> {
    if table.is_absent() {
        return Ok(None);
    }
    let first = table.date("from")?;
    let days = table.count("days", 3660)?;
    let period_days = table.count("period_days", 14)?.unwrap_or(1);
    let seed = table.count("seed", 1_000_000_000)?;
    table.finish(())?;
    let first = first.ok_or_else(|| table.missing("from"))?;
    let seed = Seed(seed.unwrap_or(0) as u64)
        .named(district.as_str())
        .named(&first.to_string());
    Ok(Some(Trial {
        first,
        days: days.map(|days| days as i64),
        period_days: period_days as i64,
        seed,
    }))
}
