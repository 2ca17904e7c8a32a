//! PVGIS's typical year as JSON, which is read as the table that its CSV file has.

use serde_json::Value;

use crate::Table;
use crate::error::Read;
use crate::table::grid::{Grid, Row};

/// `None` for any other JSON.
pub(super) fn table(text: &str) -> Read<Option<Table>> {
    if !text.contains("\"tmy_hourly\"") {
        return Ok(None);
    }
    let whole: Value = serde_json::from_str(text)?;
    let Some(hours) = whole["outputs"]["tmy_hourly"].as_array() else {
        return Ok(None);
    };
    let mut table = Table::of_grid(Grid::of_objects(
        &hours.iter().collect::<Vec<_>>(),
        "months of a typical year",
    )?)?;
    for key in ["latitude", "longitude", "irradiance_time_offset"] {
        let line = format!(
            "{}: {}",
            key.replace('_', " "),
            whole["inputs"]["location"][key]
        );
        table.preamble.push(Row {
            line: 1,
            cells: [line].into_iter().collect(),
        });
    }
    Ok(Some(table))
}
