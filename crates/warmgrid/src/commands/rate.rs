//! `warmgrid rate`: a year's auxiliary energy from a short test, by a black-box model.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use serde::Serialize;
use warmgrid_learn::{Criterion, Ensemble, Log};
use warmgrid_site::Seed;

use super::logs::Sources;
use crate::failure::{Failure, Outcome};
use crate::files::{print, print_json};
use crate::hints::TimeHints;

/// Hourly means smooth a compressor's cycling, and still show the day's course.
const STEP_S: i64 = 3600;
/// An input is named once it lies outside the test's range for this share of the year.
const NOTABLE_SHARE: f64 = 0.01;

#[derive(Args)]
pub struct Arguments {
    /// The log of a short test, typically 12 days
    test: PathBuf,
    /// A log of the inputs over the year to rate. `warmgrid rate-log` makes both from the twin
    #[arg(long, value_name = "LOG")]
    year: PathBuf,
    /// The column of the auxiliary power, in kW
    #[arg(long, value_name = "COLUMN", default_value = "electricity_kw")]
    target: String,
    /// The columns that are given. Leave out outdoor_c for a boiler or a ground-source pump
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
        default_value = "hot_water_kw,heating_kw,sunshine_kw,outdoor_c"
    )]
    inputs: Vec<String>,
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Print one JSON object instead of the text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    times: TimeHints,
}

#[derive(Serialize)]
struct Extrapolation {
    input: String,
    tested: [f64; 2],
    year: [f64; 2],
    share_of_hours: f64,
}

#[derive(Serialize)]
struct Report {
    format: u32,
    test_hours: usize,
    year_hours: usize,
    predicted_kwh: f64,
    /// Where the year's log has the target too.
    actual_kwh: Option<f64>,
    extrapolations: Vec<Extrapolation>,
    models: Vec<String>,
}

fn extrapolations(names: &[String], test: &Log, year: &Log) -> Vec<Extrapolation> {
    let range = |values: &[f64]| {
        values
            .iter()
            .fold([f64::MAX, f64::MIN], |[low, high], &value| {
                [low.min(value), high.max(value)]
            })
    };
    let each =
        names
            .iter()
            .zip(test.inputs.iter().zip(&year.inputs))
            .map(|(name, (tested, values))| {
                let tested = range(tested);
                let outside = values
                    .iter()
                    .filter(|&&value| value < tested[0] || value > tested[1])
                    .count();
                Extrapolation {
                    input: name.clone(),
                    tested,
                    year: range(values),
                    share_of_hours: outside as f64 / values.len() as f64,
                }
            });
    each.filter(|it| it.share_of_hours >= NOTABLE_SHARE)
        .collect()
}

pub fn run(arguments: Arguments) -> Outcome {
    let [tested, whole] = [&arguments.test, &arguments.year]
        .map(|path| Sources::read(std::slice::from_ref(path), &arguments.times.hints()));
    let tested = tested?;
    let whole = whole?;
    let target = tested.signal(&arguments.target)?;
    let test = tested.log(
        target.grid(STEP_S).map_err(Failure::Input)?,
        Some(&target),
        &arguments.inputs,
    )?;
    let grid = whole
        .signal(&arguments.inputs[0])?
        .grid(STEP_S)
        .map_err(Failure::Input)?;
    let actual = whole
        .has(&arguments.target)
        .then(|| whole.signal(&arguments.target))
        .transpose()?;
    // The model never sees the year's own target.
    let year = whole.log(grid, None, &arguments.inputs)?;
    if let Some((name, hour)) =
        arguments
            .inputs
            .iter()
            .zip(&year.inputs)
            .find_map(|(name, values)| {
                Some((
                    name,
                    values
                        .windows(7)
                        .position(|run| run.iter().all(|it| it.is_nan()))?,
                ))
            })
    {
        return Err(Failure::in_file(
            &arguments.year,
            format!(
                "{name:?} has no value for more than 6 hours from {}",
                grid.at(hour)
            ),
        ));
    }
    let hours = test.target.len();
    let model = Ensemble::select(
        &test,
        hours,
        test.steps_per_day,
        Criterion::Bic,
        false,
        Seed(arguments.seed),
    );
    let model = model.ok_or_else(|| {
        Failure::in_file(
            &arguments.test,
            "too few hours have the target and every input",
        )
    })?;
    let report = Report {
        format: 1,
        test_hours: hours,
        year_hours: grid.count,
        predicted_kwh: model.predict(&year).iter().sum(),
        actual_kwh: actual
            .map(|signal| signal.on(grid).iter().sum::<f64>())
            .filter(|kwh| kwh.is_finite()),
        extrapolations: extrapolations(&arguments.inputs, &test, &year),
        models: model.0.iter().map(ToString::to_string).collect(),
    };
    if arguments.json {
        print_json(&report)
    } else {
        print(|out| report.write(out))
    }
}

impl Report {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(
            out,
            "Predicted: {:.0} kWh over {} hours, from a test of {} hours.",
            self.predicted_kwh, self.year_hours, self.test_hours
        )?;
        if let Some(actual_kwh) = self.actual_kwh.filter(|kwh| *kwh > 0.0) {
            writeln!(
                out,
                "The year's log has {actual_kwh:.0} kWh, so the prediction is off by {:+.1} %.",
                100.0 * (self.predicted_kwh / actual_kwh - 1.0)
            )?;
        }
        self.extrapolations.iter().try_for_each(
            |Extrapolation {
                 input,
                 tested,
                 year,
                 share_of_hours,
             }| {
                let ranges = format!(
                    "the test had {:.1} to {:.1}, and the year has {:.1} to {:.1}",
                    tested[0], tested[1], year[0], year[1]
                );
                writeln!(
                    out,
                    "Warning: {input:?} is extrapolated in {:.0} % of the hours: {ranges}.",
                    100.0 * share_of_hours
                )
            },
        )
    }
}
