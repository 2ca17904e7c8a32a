//! `warmgrid calibrate`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, value_parser};
use rayon::prelude::*;
use serde::Serialize;
use warmgrid_feeds::{Signal, TimeGrid};
use warmgrid_learn::{Calibration, TankLog, TankStep};

use super::logs::Sources;
use crate::failure::{Failure, Outcome};
use crate::files::{print, print_json};
use crate::hints::TimeHints;

const MAX_STEPS: usize = 50_000;
/// Each unit's spellings, and its size in kilowatts or in litres an hour.
const POWER_UNITS: [(&[&str], f64); 2] = [(&["kw"], 1.0), (&["w"], 1e-3)];
const FLOW_UNITS: [(&[&str], f64); 5] = [
    (&["gal/min", "gpm"], 227.124_707),
    (&["l/min"], 60.0),
    (&["l/h"], 1.0),
    (&["l/s", "kg/s"], 3600.0),
    (&["m3/h", "m³/h", "m3/uur"], 1000.0),
];

#[derive(Args)]
pub struct Arguments {
    /// One table, or a file for each signal
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    #[arg(long, value_name = "LITRES")]
    volume_l: f64,
    /// The tank's temperature columns. Add each one's height as a share of the tank's (top@0.9); without
    /// heights they are spaced evenly, the warmest on top
    #[arg(long, required = true, value_name = "A,B", value_delimiter = ',')]
    sensors: Vec<String>,
    /// The column of the heater's power, electric or thermal
    #[arg(long, value_name = "COLUMN")]
    power: String,
    /// The column of the water drawn; an empty cell is no draw
    #[arg(long, value_name = "COLUMN")]
    flow: String,
    /// The column of the incoming water's temperature, or that temperature
    #[arg(long, value_name = "COLUMN")]
    inlet: String,
    /// The column of the air's temperature, or that temperature
    #[arg(long, value_name = "COLUMN")]
    ambient: String,
    /// W or kW, if the header does not say
    #[arg(long, value_name = "UNIT")]
    power_unit: Option<String>,
    /// l/min, l/h, l/s, m3/h or gal/min, if the header does not say
    #[arg(long, value_name = "UNIT")]
    flow_unit: Option<String>,
    /// The layer counts to fit; 1 is the mixed tank
    #[arg(long, default_value = "1,3,10,20", value_delimiter = ',', value_parser = value_parser!(u8).range(1..=50))]
    layers: Vec<u8>,
    /// The share of the log to fit on; the rest validates
    #[arg(long, default_value_t = 50, value_name = "PERCENT", value_parser = value_parser!(u8).range(10..=90))]
    fit_percent: u8,
    /// Print one JSON object instead of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    times: TimeHints,
}

#[derive(Serialize)]
struct Report {
    format: u32,
    sensors: Vec<String>,
    heights: Vec<f64>,
    fits: Vec<Calibration>,
}

fn unit(
    signal: &Signal,
    given: Option<&str>,
    units: &[(&[&str], f64)],
    flag: &str,
) -> Outcome<f64> {
    let text = given
        .unwrap_or(&signal.header)
        .to_lowercase()
        .replace("_per_", "/");
    let words: Vec<&str> = text
        .split(|c: char| !c.is_alphanumeric() && c != '/')
        .collect();
    let found = units
        .iter()
        .find(|(names, _)| names.iter().any(|name| words.contains(name)))
        .map(|(_, size)| *size);
    let known = || {
        units
            .iter()
            .map(|(names, _)| names[0])
            .collect::<Vec<_>>()
            .join(", ")
    };
    found.ok_or_else(|| {
        Failure::Input(format!(
            "the unit of {:?} is not known; give {flag} with one of {}",
            signal.header,
            known()
        ))
    })
}

/// A column with its gaps filled by the last value, or one number for every step.
fn temperature(sources: &Sources, name: &str, grid: TimeGrid) -> Outcome<Vec<f64>> {
    let mut values = name.parse::<f64>().map_or_else(
        |_| sources.signal(name).map(|signal| signal.on(grid)),
        |c| Ok(vec![c; grid.count]),
    )?;
    let mut last_c = values
        .iter()
        .copied()
        .find(|c| c.is_finite())
        .ok_or_else(|| Failure::Input(format!("{name:?} has no value at the sensors' times")))?;
    values.iter_mut().for_each(|c| {
        if c.is_finite() {
            last_c = *c
        } else {
            *c = last_c
        }
    });
    Ok(values)
}

fn heights(given: &[Option<f64>], sensors_c: &[Vec<f64>]) -> Outcome<Vec<f64>> {
    if given.iter().any(Option::is_some) {
        let complete = given
            .iter()
            .map(|height| height.filter(|it| (0.0..=1.0).contains(it)))
            .collect::<Option<_>>();
        return complete.ok_or_else(|| {
            Failure::Input("give every sensor a height from 0 to 1, or none".into())
        });
    }
    let mean = |values: &Vec<f64>| {
        values.iter().filter(|c| c.is_finite()).sum::<f64>()
            / values.iter().filter(|c| c.is_finite()).count().max(1) as f64
    };
    let means: Vec<(f64, usize)> = sensors_c.iter().map(mean).zip(0..).collect();
    Ok(means
        .iter()
        .map(|own| {
            (means.iter().filter(|other| *other < own).count() as f64 + 0.5) / means.len() as f64
        })
        .collect())
}

pub fn run(arguments: Arguments) -> Outcome {
    if !(5.0..=1e6).contains(&arguments.volume_l)
        || arguments.sensors.len().max(arguments.layers.len()) > 32
    {
        return Err(Failure::Input(
            "--volume-l must be from 5 to 1000000, and there may be up to 32 --sensors and --layers".into(),
        ));
    }
    let sources = Sources::read(&arguments.logs, &arguments.times.hints())?;
    let named = |text: &'_ String| {
        text.rsplit_once('@')
            .and_then(|(name, height)| Some((name.to_owned(), Some(height.parse().ok()?))))
            .unwrap_or((text.clone(), None))
    };
    let (names, given): (Vec<String>, Vec<Option<f64>>) =
        arguments.sensors.iter().map(named).unzip();
    let sensors = names
        .iter()
        .map(|name| sources.signal(name))
        .collect::<Outcome<Vec<_>>>()?;
    let logged_s = sensors[0].step_s();
    let grid = sensors[0].grid(logged_s.max(60)).map_err(Failure::Input)?;
    if grid.count > MAX_STEPS {
        return Err(Failure::Input(format!(
            "the log has {} steps, and a tank is fitted on up to {MAX_STEPS}",
            grid.count
        )));
    }
    let power = sources.signal(&arguments.power)?;
    let flow = sources.signal(&arguments.flow)?;
    let step_hours = grid.step_s as f64 / 3600.0;
    let kw_per_unit = unit(
        &power,
        arguments.power_unit.as_deref(),
        &POWER_UNITS,
        "--power-unit",
    )?;
    let l_per_unit = unit(
        &flow,
        arguments.flow_unit.as_deref(),
        &FLOW_UNITS,
        "--flow-unit",
    )? * step_hours;
    let flow_step_s = if arguments.logs.len() == 1 {
        logged_s
    } else {
        flow.step_s()
    };
    let power = power.on(grid);
    let flow = flow.on_or_zero(grid, flow_step_s);
    let inlet_c = temperature(&sources, &arguments.inlet, grid)?;
    let ambient_c = temperature(&sources, &arguments.ambient, grid)?;
    if let Some(step) = flow
        .iter()
        .position(|value| value * l_per_unit > 2.0 * arguments.volume_l)
    {
        return Err(Failure::Input(format!(
            "the draw at {} is more than twice the tank in one step; check --flow-unit and --volume-l",
            grid.at(step)
        )));
    }
    let sensors_c: Vec<Vec<f64>> = sensors.iter().map(|signal| signal.on(grid)).collect();
    let step = |at: usize| TankStep {
        power_kw: (power[at] * kw_per_unit).max(0.0),
        drawn_l: (flow[at] * l_per_unit).max(0.0),
        inlet_c: inlet_c[at],
        ambient_c: ambient_c[at],
        sensors_c: sensors_c.iter().map(|values| values[at]).collect(),
    };
    let log = TankLog {
        volume_l: arguments.volume_l,
        step_hours,
        heights: heights(&given, &sensors_c)?,
        steps: (0..grid.count).map(step).collect(),
    };
    let split = grid.count * usize::from(arguments.fit_percent) / 100;
    let fits = arguments
        .layers
        .par_iter()
        .map(|&layers| log.calibrate(layers.into(), split))
        .collect::<Option<_>>();
    let fits = fits.ok_or_else(|| {
        Failure::Input("the log is too short: both its parts need a tank temperature".into())
    })?;
    let report = Report {
        format: 1,
        sensors: sensors.into_iter().map(|it| it.header).collect(),
        heights: log.heights,
        fits,
    };
    if arguments.json {
        print_json(&report)
    } else {
        print(|out| report.write(out))
    }
}

impl Report {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let placed: Vec<String> = self
            .sensors
            .iter()
            .zip(&self.heights)
            .map(|(name, height)| format!("{name:?} at {height:.2}"))
            .collect();
        writeln!(
            out,
            "Sensors, by share of the height: {}\n",
            placed.join(", ")
        )?;
        writeln!(
            out,
            "        RMSE, all (K)   RMSE, top (K)    loss  conductivity  buoyancy  heat per  heater"
        )?;
        writeln!(
            out,
            "layers   fit  validate   fit  validate    W/K          W/mK               power"
        )?;
        for fit in &self.fits {
            let all = [fit.calibration_rmse_k, fit.validation_rmse_k];
            let top = [fit.calibration_top_rmse_k, fit.validation_top_rmse_k];
            let it = fit.parameters;
            write!(
                out,
                "{:>6} {:>5.2} {:>9.2} {:>5.2} {:>9.2} {:>6.2}",
                fit.layers, all[0], all[1], top[0], top[1], it.loss_w_per_k
            )?;
            if fit.layers == 1 {
                writeln!(out, "{:>14}{:>10}{:>10.2}", "-", "-", it.heat_per_power)?;
            } else {
                writeln!(
                    out,
                    "{:>14.2}{:>10.2}{:>10.2}  {:.2} to {:.2}",
                    it.conductivity_w_per_m_k,
                    it.buoyancy,
                    it.heat_per_power,
                    it.heater_from,
                    it.heater_to
                )?;
            }
        }
        Ok(())
    }
}
