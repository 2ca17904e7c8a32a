//! `warmgrid fit`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use warmgrid_learn::{Criterion, Ensemble, Measures};
use warmgrid_site::Seed;

use super::logs::{Sources, seconds};
use crate::failure::{Failure, Outcome};
use crate::files::{print, print_json, read_json};
use crate::hints::TimeHints;
use crate::outputs::{claim, write_json};

const FORMAT: u32 = 1;
const MAX_INPUTS: usize = 12;
/// A log that is finer than this is averaged, unless the user asks otherwise.
const USUAL_STEP_S: i64 = 900;
/// Rollouts may predict this many steps in all.
const MAX_PREDICTIONS: usize = 5_000_000;

#[derive(Clone, Copy, ValueEnum)]
enum Selection {
    /// By rollouts on the last quarter of the training period
    ClosedLoop,
    /// By the Bayesian information criterion of rollouts over all of it
    Bic,
}

#[derive(Args)]
pub struct Arguments {
    /// One table, or a file for each signal or each day
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// The column to predict: its header, a part of that, or a part of the name of a file with one signal
    #[arg(long, value_name = "COLUMN")]
    target: String,
    /// The columns that are given
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    inputs: Vec<String>,
    /// Train before this day, and test from it on
    #[arg(long, value_name = "DATE", value_parser = crate::hints::date)]
    test_from: Date,
    /// The length of each rollout
    #[arg(long, default_value = "24h", value_parser = seconds)]
    horizon: i64,
    /// The model's step [default: the target's own, and at least 15m]
    #[arg(long, value_parser = seconds)]
    step: Option<i64>,
    /// How to choose among delays and network sizes
    #[arg(long, value_enum, default_value = "closed-loop")]
    select: Selection,
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Save the model
    #[arg(long, value_name = "MODEL")]
    out: Option<PathBuf>,
    /// Test a saved model instead of training one
    #[arg(long, value_name = "MODEL", conflicts_with_all = ["step", "select", "seed"])]
    model: Option<PathBuf>,
    /// Print one JSON object instead of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    times: TimeHints,
}

#[derive(Deserialize)]
struct Versioned {
    format: u32,
}

#[derive(Serialize, Deserialize)]
struct ModelFile {
    format: u32,
    target: String,
    inputs: Vec<String>,
    step_seconds: i64,
    members: Ensemble,
}

#[derive(Serialize)]
struct Report {
    format: u32,
    target: String,
    step_seconds: i64,
    horizon_seconds: i64,
    training_steps: usize,
    rollouts: usize,
    test: Measures,
    one_step: Measures,
    persistence: Option<Measures>,
    models: Vec<String>,
}

fn saved(path: &Path, arguments: &Arguments) -> Outcome<ModelFile> {
    let Versioned { format } = read_json(path)?;
    if format != FORMAT {
        return Err(Failure::in_file(
            path,
            format!("this is format {format}, and this Warmgrid reads format {FORMAT}"),
        ));
    }
    let file: ModelFile = read_json(path)?;
    if (&file.target, &file.inputs) != (&arguments.target, &arguments.inputs) {
        return Err(Failure::in_file(
            path,
            format!(
                "this model is for --target {:?} --inputs {:?}",
                file.target,
                file.inputs.join(",")
            ),
        ));
    }
    let sound = file.step_seconds > 0
        && !file.members.0.is_empty()
        && file
            .members
            .0
            .iter()
            .all(|member| member.is_sound(file.inputs.len()));
    if sound {
        Ok(file)
    } else {
        Err(Failure::in_file(
            path,
            "this model is damaged: its weights do not fit its delays",
        ))
    }
}

pub fn run(arguments: Arguments) -> Outcome {
    if arguments.inputs.len() > MAX_INPUTS {
        return Err(Failure::Input(format!(
            "--inputs takes up to {MAX_INPUTS} columns"
        )));
    }
    if let Some(path) = &arguments.out {
        claim(path, &["\"target\":", "\"step_seconds\":", "\"members\":"])?;
    }
    let given = arguments
        .model
        .as_ref()
        .map(|path| saved(path, &arguments))
        .transpose()?;
    let sources = Sources::read(&arguments.logs, &arguments.times.hints())?;
    let target = sources.signal(&arguments.target)?;
    let step_s = given
        .as_ref()
        .map(|file| file.step_seconds)
        .or(arguments.step)
        .unwrap_or(target.step_s().max(USUAL_STEP_S));
    let grid = target
        .grid(step_s)
        .map_err(|cause| Failure::Input(cause + "; give a longer --step"))?;
    let log = sources.log(grid, Some(&target), &arguments.inputs)?;
    let horizon = (arguments.horizon / step_s).max(1) as usize;
    if horizon * grid.count.div_ceil(log.steps_per_day) > MAX_PREDICTIONS {
        return Err(Failure::Input(format!(
            "daily rollouts of {horizon} steps are more than {MAX_PREDICTIONS} predictions; shorten --horizon or lengthen --step"
        )));
    }
    let first = (0..grid.count)
        .find(|&index| sources.zone.local(grid.at(index)).date >= arguments.test_from)
        .unwrap_or(grid.count);
    let lacking = |part: &str| {
        Failure::Input(format!(
            "too little was measured {part} {}; the log runs from {} to {}",
            arguments.test_from,
            grid.first,
            grid.at(grid.count)
        ))
    };
    let criterion = if matches!(arguments.select, Selection::Bic) {
        Criterion::Bic
    } else {
        Criterion::ClosedLoop
    };
    let members = match given {
        _ if first == grid.count => return Err(lacking("from")),
        Some(file) => file.members,
        None => Ensemble::select(&log, first, horizon, criterion, true, Seed(arguments.seed))
            .ok_or_else(|| lacking("before"))?,
    };
    let scores = members
        .score(&log, first, horizon)
        .ok_or_else(|| lacking("from"))?;
    let report = Report {
        format: FORMAT,
        target: target.header.clone(),
        step_seconds: step_s,
        horizon_seconds: horizon as i64 * step_s,
        training_steps: log.target[..first]
            .iter()
            .filter(|value| value.is_finite())
            .count(),
        rollouts: scores.rollouts,
        test: scores.horizon,
        one_step: scores.one_step,
        persistence: scores.persistence,
        models: members.0.iter().map(ToString::to_string).collect(),
    };
    if let Some(path) = &arguments.out {
        write_json(
            path,
            &ModelFile {
                format: FORMAT,
                target: arguments.target,
                inputs: arguments.inputs,
                step_seconds: step_s,
                members,
            },
        )?;
    }
    if arguments.json {
        print_json(&report)
    } else {
        print(|out| report.write(out))
    }
}

impl Report {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let minutes = self.step_seconds as f64 / 60.0;
        let hours = self.horizon_seconds as f64 / 3600.0;
        writeln!(
            out,
            "{:?}: {} steps of {minutes} min for training, {} rollouts of {hours} h for the test.\n",
            self.target, self.training_steps, self.rollouts
        )?;
        writeln!(
            out,
            "{:22}{:>12}{:>12}{:>9}{:>8}{:>8}",
            "", "RMSE", "MAE", "MAPE %", "R2", "fit"
        )?;
        let decimals = (3.0 - self.test.rmse.max(1e-6).log10().floor()).clamp(0.0, 6.0) as usize;
        for (label, measures) in [
            ("Model, rollouts", Some(self.test)),
            ("Model, one step", Some(self.one_step)),
            ("Same time a day before", self.persistence),
        ] {
            let Some(it) = measures else { continue };
            let [mape, r2, fit] = [(it.mape_percent, 1), (it.r2, 3), (it.goodness_of_fit, 3)].map(
                |(value, decimals)| value.map_or("-".into(), |value| format!("{value:.decimals$}")),
            );
            writeln!(
                out,
                "{label:22}{:>12.decimals$}{:>12.decimals$}{mape:>9}{r2:>8}{fit:>8}",
                it.rmse, it.mae
            )?;
        }
        writeln!(out, "\nThe model is the mean of:")?;
        self.models
            .iter()
            .try_for_each(|model| writeln!(out, "  {model}"))
    }
}
