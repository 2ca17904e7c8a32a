//! Weather in a table: any times with a temperature, and an irradiance or a cloud cover.

use warmgrid_site::Instant;

use super::columns::{CLOUDS, DIFFUSE, Degrees, GLOBAL, Sunlight, TEMPERATURE, Words, overcast};
use super::publisher::{Conventions, Lettered, Timing};
use super::resample::{Record, Records};
use crate::error::{Read, ReadError, quoted};
use crate::series::is_code;
use crate::table::{Point, durations_s};
use crate::{Hints, Table};

/// A logger's code for no value could be a temperature or an irradiance within this, in any unit that they come in.
const POSSIBLE: std::ops::Range<f64> = -90.0..5000.0;

/// The columns that are read, and the words in which a person is told so.
struct Choice<'a> {
    table: &'a Table,
    told: Vec<String>,
    /// Others that would fit as well, each with the flag that takes it.
    passed_over: Vec<String>,
}

impl Choice<'_> {
    fn column(
        &mut self,
        words: &Words,
        wanted: &Option<String>,
        flag: &str,
    ) -> Read<Option<usize>> {
        if let Some(name) = wanted {
            return self.table.column(name).map(Some);
        }
        let found = words.find(self.table);
        if let [_, others @ ..] = &found[..]
            && !others.is_empty()
        {
            self.passed_over.push(format!(
                "; {flag} takes {} instead",
                self.table.listed(others)
            ));
        }
        Ok(found.first().copied())
    }

    fn tell(&mut self, what: &str, columns: &[usize], unit: &str) {
        let headers: Vec<String> = columns
            .iter()
            .map(|&at| quoted(self.table.header(at)))
            .collect();
        self.told
            .push(format!("{what} from {} {unit}", headers.join(" plus ")));
    }

    fn temperature(
        &mut self,
        lettered: Option<&Lettered>,
        hints: &Hints,
    ) -> Read<(usize, Degrees)> {
        let table = self.table;
        let usual = lettered.map(|it| it.temperature);
        let column = self.column(&TEMPERATURE, &hints.column, "--column")?.or(usual.map(|it| it.0)).ok_or_else(|| {
            ReadError::new(format!(
                "no column is plainly the outdoor temperature; choose among {} with --column in `read weather`, which writes a file for any command",
                table.listed(&table.value_columns())
            ))
        })?;
        let degrees = usual.map_or_else(|| Degrees::of(&table.described(column)), |it| it.1);
        self.tell("the temperature", &[column], degrees.name());
        Ok((column, degrees))
    }

    /// `None` without such a column.
    fn sunlight(
        &mut self,
        what: &str,
        columns: Vec<usize>,
        known: Option<Sunlight>,
    ) -> Read<Option<(Vec<usize>, Sunlight)>> {
        let Some(&first) = columns.first() else {
            return Ok(None);
        };
        let unit = known.map_or_else(|| Sunlight::of(&self.table.described(first)), Ok)?;
        self.tell(what, &columns, &format!("in {}", unit.name));
        Ok(Some((columns, unit)))
    }
}

fn values(table: &Table, times: &[Option<Instant>], column: usize) -> Read<Vec<Point>> {
    let uncoded = |point: Point| Point {
        value: point
            .value
            .filter(|value| POSSIBLE.contains(value) || !is_code(*value)),
        ..point
    };
    Ok(table
        .series(times, column)?
        .into_iter()
        .map(uncoded)
        .collect())
}

pub(super) fn records(table: &Table, hints: &Hints) -> Read<Records> {
    let Conventions {
        dating,
        timing,
        location,
        lettered,
    } = Conventions::of(table);
    let location = location.or(hints.location);
    let mut choice = Choice {
        table,
        told: Vec::new(),
        passed_over: Vec::new(),
    };
    let (temperature, degrees) = choice.temperature(lettered.as_ref(), hints)?;
    let (global, diffuse, unit) = match lettered.filter(|_| hints.irradiance_column.is_none()) {
        Some(Lettered {
            global: (columns, unit),
            diffuse,
            ..
        }) => (columns, diffuse, Some(unit)),
        None => {
            let global = choice.column(&GLOBAL, &hints.irradiance_column, "--irradiance-column")?;
            (
                global.into_iter().collect(),
                DIFFUSE.find(table).first().copied(),
                None,
            )
        }
    };
    let global = choice.sunlight("the irradiance", global, unit)?;
    let diffuse = choice.sunlight("its diffuse part", diffuse.into_iter().collect(), unit)?;
    let clouds = CLOUDS
        .find(table)
        .first()
        .map(|&at| (at, overcast(&table.described(at))));
    match (&global, clouds.filter(|_| location.is_some())) {
        (Some(_), _) => {}
        (None, Some((column, (_, unit)))) => choice.tell("the cloud cover", &[column], unit),
        (None, None) => {
            let cause = "no column is the irradiance; choose one with --irradiance-column, or give `cloud_cover` in percent and the place";
            return Err(ReadError::new(format!(
                "{cause}. There are {}",
                table.listed(&table.value_columns())
            )));
        }
    }

    let times = table.times(hints, &dating)?;
    let points = values(table, &times, temperature)?;
    let lengths_s = durations_s(&points);
    let w_per_m2 = |light: Option<(Vec<usize>, Sunlight)>| {
        let Some((columns, unit)) = light else {
            return Read::Ok(vec![None; points.len()]);
        };
        let parts = columns
            .into_iter()
            .map(|at| values(table, &times, at))
            .collect::<Read<Vec<_>>>()?;
        let sum = |index: usize| {
            parts
                .iter()
                .map(|part| part[index].value)
                .sum::<Option<f64>>()
        };
        Ok(lengths_s
            .iter()
            .enumerate()
            .map(|(index, &seconds)| Some(unit.to_w_per_m2(sum(index)?, seconds)))
            .collect())
    };
    let global = w_per_m2(global)?;
    let diffuse = w_per_m2(diffuse)?;
    let clouds = clouds
        .map(|(at, (whole, _))| Read::Ok((values(table, &times, at)?, whole)))
        .transpose()?;
    let record = |(index, &seconds): (usize, &i64)| {
        let point = points[index];
        let (warmth_s, light_s) = match timing {
            Timing::Means => (seconds / 2, 0),
            Timing::WarmthAtEnd => (seconds, 0),
            Timing::Instants(later_s) => (0, later_s - seconds / 2),
        };
        Record {
            line: point.line,
            at: point.at.plus_seconds(warmth_s),
            span: [
                point.at.plus_seconds(light_s),
                point.at.plus_seconds(light_s + seconds),
            ],
            outdoor_c: point.value.map(|value| degrees.to_c(value)),
            ghi_w_per_m2: global[index],
            dhi_w_per_m2: diffuse[index],
            cloud_cover: clouds
                .as_ref()
                .and_then(|(cover, whole)| Some((cover[index].value? / whole).min(1.0))),
        }
    };
    Ok(Records {
        location,
        typical: dating.typical,
        records: lengths_s.iter().enumerate().map(record).collect(),
        taken: format!(
            "{}, with {}{}",
            choice.told.join(", "),
            table.timing(hints, &dating),
            choice.passed_over.concat()
        ),
    })
}
