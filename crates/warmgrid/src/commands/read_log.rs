//! `warmgrid read log` and `warmgrid read meter`.

use std::path::PathBuf;

use clap::Args;
use warmgrid_audit::{Cell, csv_bytes};
use warmgrid_feeds::{Signal, Unit};
use warmgrid_site::{STEP_HOURS, STEP_MINUTES, Series};

use super::logs::{Sources, seconds, tell};
use super::read::print_rows;
use crate::failure::{Failure, Outcome};
use crate::files::print;
use crate::hints::TimeHints;

const STEP_S: i64 = 60 * STEP_MINUTES;

#[derive(Args)]
pub struct Log {
    /// One table, or a file for each signal or each day
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// Print the values of this signal: its header, a part of that, or a part of its file's name
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// Their step [default: the signal's own]
    #[arg(long, value_parser = seconds, requires = "column")]
    step: Option<i64>,
    #[command(flatten)]
    times: TimeHints,
}

#[derive(Args)]
pub struct Meter {
    /// One table, or a file for each period
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The meter's column or register, where there are several
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// Its unit where the file names none, such as kW, kWh or Wh
    #[arg(long)]
    unit: Option<Unit>,
    #[command(flatten)]
    times: TimeHints,
}

fn described(signal: &Signal) -> [Cell; 10] {
    let points = signal.points();
    let values = || points.iter().map(|(_, value)| *value);
    [
        Cell::text(&signal.header),
        Cell::text(signal.meaning()),
        Cell::text(signal.unit.map(|unit| unit.to_string()).unwrap_or_default()),
        Cell::text(points[0].0),
        Cell::text(points[points.len() - 1].0),
        Cell::text(signal.step_s()),
        Cell::text(points.len()),
        Cell::text(signal.sentinels + signal.conflicts),
        Cell::rounded(values().fold(f64::MAX, f64::min), 6),
        Cell::rounded(values().fold(f64::MIN, f64::max), 6),
    ]
}

pub fn log(arguments: Log) -> Outcome {
    let sources = Sources::read(&arguments.logs, &arguments.times.hints())?;
    let Some(name) = &arguments.column else {
        let signals = sources.signals();
        if signals.is_empty() {
            return Err(Failure::in_file(
                &arguments.logs[0],
                "no signal of it can be read",
            ));
        }
        signals
            .iter()
            .for_each(|signal| tell(&signal.header, signal));
        let header = [
            "signal",
            "meaning",
            "unit",
            "first_utc",
            "last_utc",
            "step_seconds",
            "values",
            "left_out",
            "least",
            "most",
        ];
        return print(|out| out.write_all(&csv_bytes(header, signals.iter().map(described))));
    };
    let signal = sources.signal(name)?;
    let grid = signal.grid(arguments.step.unwrap_or(signal.step_s()));
    let grid = grid.map_err(|cause| Failure::Input(cause + "; give a longer --step"))?;
    let row = |(index, value): (usize, f64)| [Cell::text(grid.at(index)), Cell::rounded(value, 6)];
    print(|out| {
        out.write_all(&csv_bytes(
            ["start_utc", "value"],
            signal.on(grid).into_iter().enumerate().map(row),
        ))
    })
}

/// The only signal, or the only one that is plainly a meter's.
fn only_meter(sources: &Sources, flag: &str) -> Outcome<Signal> {
    let mut signals = sources.all_signals()?;
    if signals.iter().any(|it| it.meter_unit().is_some()) {
        signals.retain(|it| it.meter_unit().is_some());
    }
    match <[Signal; 1]>::try_from(signals) {
        Ok([only]) => {
            tell(&only.header, &only);
            Ok(only)
        }
        Err(none) if none.is_empty() => {
            Err(Failure::Input("no column can be read as a meter's".into()))
        }
        Err(several) => {
            let names: Vec<String> = several
                .iter()
                .take(30)
                .map(|it| format!("{:?}", it.header))
                .collect();
            Err(Failure::Input(format!(
                "no column is plainly the meter; choose among {} with {flag}column",
                names.join(", ")
            )))
        }
    }
}

/// The mean power in each quarter-hour. `flag` is what the command's flags for the column and the unit begin with.
pub fn load_profile(
    sources: &Sources,
    column: Option<&str>,
    given: Option<Unit>,
    flag: &str,
) -> Outcome<Series<f64>> {
    let signal = match column {
        Some(name) => sources.signal(name)?,
        None => only_meter(sources, flag)?,
    };
    let header = &signal.header;
    if let Some((own, given)) = signal.unit.zip(given).filter(|(own, given)| own != given) {
        return Err(Failure::Input(format!(
            "{header:?} is in {own}, and not in {given} as {flag}unit says"
        )));
    }
    let unit = given.or(signal.meter_unit());
    let unit = unit.ok_or_else(|| {
        Failure::Input(format!(
            "{header:?} could be power or energy; give {flag}unit, such as kW or kWh"
        ))
    })?;
    let grid = signal.grid(STEP_S).map_err(Failure::Input)?;
    let powers_kw = signal.power_kw(grid, unit);
    let known_kw = || powers_kw.iter().flatten().copied();
    eprintln!(
        "In {unit}, that is {:.1} kWh in all, and {:.2} kW in the highest quarter-hour.",
        STEP_HOURS * known_kw().sum::<f64>(),
        known_kw().fold(0.0, f64::max)
    );
    Ok(Series {
        first: grid.first.step(),
        values: powers_kw,
    })
}

pub fn meter(arguments: Meter) -> Outcome {
    let sources = Sources::read(&arguments.files, &arguments.times.hints())?;
    let profile = load_profile(&sources, arguments.column.as_deref(), arguments.unit, "--")?;
    let steps = profile.first.onwards(profile.values.len());
    print_rows(
        ["power_kw"],
        6,
        steps.zip(profile.values.iter().map(|kw| kw.map(|kw| [kw]))),
    )
}
