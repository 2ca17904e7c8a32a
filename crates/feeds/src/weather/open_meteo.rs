//! Open-Meteo's forecast and archive answers.

use std::collections::BTreeMap;

use jiff::civil::DateTime;
use jiff::tz::Offset;
use serde::Deserialize;
use warmgrid_site::{Instant, Location};

use super::resample::{Record, Records};
use crate::error::{Read, ReadError, quoted};

#[derive(Deserialize)]
struct Answer {
    reason: Option<String>,
    latitude: Option<f64>,
    longitude: Option<f64>,
    #[serde(default)]
    utc_offset_seconds: i32,
    hourly: Option<Series>,
    minutely_15: Option<Series>,
    #[serde(default)]
    hourly_units: BTreeMap<String, String>,
    #[serde(default)]
    minutely_15_units: BTreeMap<String, String>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Time {
    Epoch(i64),
    Local(String),
}

type Values = Vec<Option<f64>>;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Series {
    time: Vec<Time>,
    temperature_2m: Values,
    shortwave_radiation: Values,
    shortwave_radiation_instant: Values,
    diffuse_radiation: Values,
    diffuse_radiation_instant: Values,
    cloud_cover: Values,
}

pub(super) fn records(text: &str) -> Read<Records> {
    let answer: Answer = serde_json::from_str(text)?;
    let (series, units, length_s) = match (
        answer
            .minutely_15
            .filter(|it| !it.temperature_2m.is_empty()),
        answer.hourly,
        answer.reason,
    ) {
        (Some(series), ..) => (series, answer.minutely_15_units, 900),
        (_, Some(series), _) => (series, answer.hourly_units, 3600),
        (.., Some(reason)) => {
            return Err(ReadError::new(format!(
                "Open-Meteo sent an error instead of weather: {}",
                quoted(&reason)
            )));
        }
        _ => {
            return Err(ReadError::new(
                "this JSON has neither Open-Meteo's `hourly` or `minutely_15`, nor PVGIS's `tmy_hourly`",
            ));
        }
    };
    if series.temperature_2m.len() != series.time.len() {
        return Err(ReadError::new(format!(
            "`time` has {} values and `temperature_2m` has {}",
            series.time.len(),
            series.temperature_2m.len()
        )));
    }
    let fahrenheit = units
        .get("temperature_2m")
        .is_some_and(|unit| unit.ends_with('F'));
    // Radiation is the mean of the interval before its time, unless it is named as an instant's.
    let (global, diffuse, lag_s) = match series.shortwave_radiation.is_empty() {
        false => (&series.shortwave_radiation, &series.diffuse_radiation, 0),
        true => (
            &series.shortwave_radiation_instant,
            &series.diffuse_radiation_instant,
            length_s / 2,
        ),
    };
    let record = |(index, time): (usize, &Time)| {
        let at = match time {
            Time::Epoch(seconds) => Instant(*seconds),
            // One offset holds for the whole answer, even across a change of the clocks.
            Time::Local(text) => {
                let timestamp = text.parse::<DateTime>().ok().and_then(|civil| {
                    Offset::from_seconds(answer.utc_offset_seconds)
                        .ok()?
                        .to_timestamp(civil)
                        .ok()
                });
                timestamp
                    .ok_or_else(|| {
                        ReadError::new(format!(
                            "`time[{index}]` is {}, which is not a time",
                            quoted(text)
                        ))
                    })?
                    .into()
            }
        };
        let value = |values: &Values| values.get(index).copied().flatten();
        Ok(Record {
            line: 1,
            at,
            span: [at.plus_seconds(lag_s - length_s), at.plus_seconds(lag_s)],
            outdoor_c: value(&series.temperature_2m)
                .map(|it| if fahrenheit { (it - 32.0) / 1.8 } else { it }),
            ghi_w_per_m2: value(global),
            dhi_w_per_m2: value(diffuse),
            cloud_cover: value(&series.cloud_cover).map(|percent| percent / 100.0),
        })
    };
    Ok(Records {
        location: answer
            .latitude
            .zip(answer.longitude)
            .map(|(latitude_deg, longitude_deg)| Location {
                latitude_deg,
                longitude_deg,
            }),
        typical: false,
        taken: format!(
            "Open-Meteo's temperature in {} and its radiation",
            if fahrenheit { "Fahrenheit" } else { "C" }
        ),
        records: series
            .time
            .iter()
            .enumerate()
            .map(record)
            .collect::<Read<_>>()?,
    })
}
