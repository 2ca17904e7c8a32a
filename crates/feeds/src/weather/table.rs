//! Weather in a table: PVGIS's CSV, or any times with a temperature and an irradiance or a cloud cover.

use warmgrid_site::{Instant, Location};

use super::in_typical_year;
use super::resample::{Record, Records};
use crate::error::{Read, ReadError};
use crate::table::durations_s;
use crate::{Hints, Table};

/// Parts of a header, the most telling first.
const TEMPERATURE: [&str; 9] =
    ["outdoor", "t2m", "temperature_2m", "dry bulb", "outside", "air", "aussen", "außen", "temp"];
const NO_TEMPERATURE: [&str; 4] = ["press", "humid", "speed", "dew"];
const GLOBAL: [&str; 7] = ["ghi", "g(h)", "global", "shortwave", "solar", "irradiance", "radiation"];
const DIFFUSE: [&str; 3] = ["dhi", "gd(h)", "diffus"];

/// The number that follows `label` in the lines above the header.
fn noted(table: &Table, label: &str) -> Option<f64> {
    let line = table.preamble.iter().find(|line| line.starts_with(label))?;
    line.split_once(':')?.1.trim().trim_matches(',').replace(',', ".").parse().ok()
}

pub(super) fn records(table: &Table, hints: &Hints) -> Read<Records> {
    let columns = table.value_columns();
    let find = |words: &[&str], unless: Option<usize>| {
        words.iter().find_map(|word| {
            columns.iter().copied().find(|&at| Some(at) != unless && table.header(at).to_lowercase().contains(word))
        })
    };
    let temperature = hints.column.as_ref().map(|name| table.column(name)).transpose()?.or_else(|| {
        let has = |at: usize, word: &&str| table.header(at).to_lowercase().contains(word);
        let possible = columns.iter().copied().filter(|&at| !NO_TEMPERATURE.iter().any(|word| has(at, word)));
        TEMPERATURE.iter().find_map(|word| possible.clone().find(|&at| has(at, word)))
    });
    let temperature = temperature.ok_or_else(|| {
        ReadError::new(format!(
            "no column is plainly the outdoor temperature; choose among {} with --column in `read weather`, which writes a file for any command",
            table.listed(&columns)
        ))
    })?;
    let (diffuse, clouds) = (find(&DIFFUSE, None), find(&["cloud"], None));
    let global = find(&GLOBAL, diffuse);
    let stated = noted(table, "Latitude")
        .zip(noted(table, "Longitude"))
        .map(|(latitude_deg, longitude_deg)| Location { latitude_deg, longitude_deg });
    if global.is_none() && clouds.and(stated.or(hints.location)).is_none() {
        let cause =
            "no column is the irradiance; name one `ghi_w_per_m2`, or give `cloud_cover` in percent and the place";
        return Err(ReadError::new(format!("{cause}. There are {}", table.listed(&columns))));
    }

    let pvgis = table.header(temperature) == "T2m" && stated.is_some();
    let typical = pvgis && table.preamble.iter().any(|line| line.starts_with("month"));
    let mut times = table.times(hints)?;
    if typical {
        times
            .iter_mut()
            .flatten()
            .for_each(|at| *at = in_typical_year(at.step()).start().plus_seconds(at.0 - at.step().start().0));
    }
    let points = table.series(&times, temperature)?;
    let values = |column: Option<usize>| column.map_or(Ok(Vec::new()), |at| table.series(&times, at));
    let (global, diffuse, clouds) = (values(global)?, values(diffuse)?, values(clouds)?);
    let unit = table.header(temperature).to_lowercase();
    let fahrenheit = ["°f", "(f)", "[f]", "fahrenheit"].iter().any(|mark| unit.contains(mark)) || unit.ends_with("_f");
    let offset_s = (3600.0 * noted(table, "Irradiance Time Offset").unwrap_or(0.0).clamp(-2.0, 2.0)) as i64;
    let record = |(index, seconds): (usize, i64)| {
        let (point, value) =
            (points[index], |series: &[crate::table::Point]| series.get(index).and_then(|it| it.value));
        // PVGIS gives values at instants. In a plain table a row's values are means until the next row.
        let (at, start): (Instant, Instant) = match pvgis {
            true => (point.at, point.at.plus_seconds(offset_s - seconds / 2)),
            false => (point.at.plus_seconds(seconds / 2), point.at),
        };
        Record {
            line: point.line,
            at,
            span: [start, start.plus_seconds(seconds)],
            outdoor_c: point.value.map(|it| if fahrenheit { (it - 32.0) / 1.8 } else { it }),
            ghi_w_per_m2: value(&global),
            dhi_w_per_m2: value(&diffuse),
            cloud_cover: value(&clouds).map(|percent| percent / 100.0),
        }
    };
    Ok(Records {
        location: stated.or(hints.location),
        typical,
        records: durations_s(&points).into_iter().enumerate().map(record).collect(),
    })
}
