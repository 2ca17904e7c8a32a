//! EnergyPlus weather files. Their years are ignored: each is read as a typical year.

use jiff::civil::Date;
use warmgrid_site::{Location, Zone};

use super::TYPICAL_YEAR;
use super::resample::{Record, Records};
use crate::error::{Read, ReadError, quoted};
use crate::table::grid::{Grid, Row};
use crate::table::number::{Decimal, is_missing};

const DRY_BULB: usize = 6;
const GLOBAL: usize = 13;
const DIFFUSE: usize = 15;
const SKY_COVER: usize = 22;

fn header<'a>(grid: &'a Grid, keyword: &str) -> Option<&'a Row> {
    grid.rows
        .iter()
        .take(12)
        .find(|row| row.cell(0).eq_ignore_ascii_case(keyword))
}

pub(super) fn recognises(grid: &Grid) -> bool {
    header(grid, "LOCATION").is_some_and(|row| row.cells.len() >= 9)
}

/// The format never groups thousands, so a comma can only be a spreadsheet's decimal one.
fn parse(cell: &str) -> Option<f64> {
    Decimal::Point.parse(&cell.replace(',', "."))
}

fn number(row: &Row, column: usize, what: &str, least: f64, most: f64) -> Read<f64> {
    let wrong = || {
        ReadError::at(
            row.line,
            format!(
                "field {} is {}, which is not {what}",
                column + 1,
                quoted(row.cell(column))
            ),
        )
    };
    parse(row.cell(column))
        .filter(|value| (least..=most).contains(value))
        .ok_or_else(wrong)
}

/// At or above its code, a value is missing.
fn measured(row: &Row, column: usize, code: f64) -> Read<Option<f64>> {
    if is_missing(row.cell(column)) {
        return Ok(None);
    }
    Ok(Some(number(row, column, "a number", f64::MIN, f64::MAX)?).filter(|value| *value < code))
}

pub(super) fn records(grid: &Grid) -> Read<Records> {
    let absent = |keyword| ReadError::new(format!("this EPW file has no {keyword} line"));
    let place = header(grid, "LOCATION").ok_or_else(|| absent("LOCATION"))?;
    let periods = header(grid, "DATA PERIODS").ok_or_else(|| absent("DATA PERIODS"))?;
    let location = Location {
        latitude_deg: number(place, 6, "a latitude", -90.0, 90.0)?,
        longitude_deg: number(place, 7, "a longitude", -180.0, 180.0)?,
    };
    let zone_s = (3600.0 * number(place, 8, "a time zone", -14.0, 14.0)?) as i64;
    let length_s = (3600.0 / number(periods, 2, "a number of records an hour", 1.0, 60.0)?) as i64;
    // PVGIS writes UTC whatever the header says, and notes the instant at which its irradiance holds.
    let comment = header(grid, "COMMENTS 2").map_or("", |row| row.cell(1));
    let pvgis_s = comment
        .strip_prefix("Irradiance Time Offset (h):")
        .and_then(|hours| parse(hours.trim()))
        .map(|hours| (3600.0 * hours.clamp(-2.0, 2.0)) as i64);
    let pvgis_s = pvgis_s.or((place.cell(4) == "ECMWF/ERA").then_some(-3000));

    let mut records = Vec::new();
    for row in grid.rows.iter().filter(|row| {
        row.line > periods.line && row.cell(0).starts_with(|c: char| c.is_ascii_digit())
    }) {
        if row.cells.len() <= DIFFUSE {
            return Err(ReadError::at(
                row.line,
                format!(
                    "this row has {} fields, but EPW has at least {}",
                    row.cells.len(),
                    DIFFUSE + 1
                ),
            ));
        }
        let month = number(row, 1, "a month", 1.0, 12.0)? as i8;
        let day = number(row, 2, "a day", 1.0, 31.0)? as i8;
        if (month, day) == (2, 29) {
            continue;
        }
        let midnight = Date::new(TYPICAL_YEAR, month, day)
            .ok()
            .and_then(|date| Zone::utc().midnight(date));
        let midnight = midnight
            .ok_or_else(|| ReadError::at(row.line, format!("month {month} has no day {day}")))?
            .start();
        let minute = if length_s == 3600 {
            60.0
        } else {
            number(row, 4, "a minute", 0.0, 60.0)?
        };
        let minute = if minute == 0.0 { 60 } else { minute as i64 };
        let end = midnight.plus_minutes(
            60 * (number(row, 3, "an hour from 1 to 24", 1.0, 24.0)? as i64 - 1) + minute,
        );
        let (at, span_end) = match pvgis_s {
            Some(offset_s) => (end.plus_minutes(-60), end.plus_seconds(offset_s + 1800)),
            None => (end.plus_seconds(-zone_s), end.plus_seconds(-zone_s)),
        };
        records.push(Record {
            line: row.line,
            at,
            span: [span_end.plus_seconds(-length_s), span_end],
            outdoor_c: measured(row, DRY_BULB, 99.9)?,
            ghi_w_per_m2: measured(row, GLOBAL, 9999.0)?,
            dhi_w_per_m2: measured(row, DIFFUSE, 9999.0)?,
            cloud_cover: measured(row, SKY_COVER, 99.0)?.map(|tenths| tenths / 10.0),
        });
    }
    let offset_h = if pvgis_s.is_some() {
        0.0
    } else {
        zone_s as f64 / 3600.0
    };
    let taken = format!(
        "EPW's dry-bulb temperature and horizontal irradiance, with times at UTC{offset_h:+}"
    );
    Ok(Records {
        location: Some(location),
        typical: true,
        records,
        taken,
    })
}
