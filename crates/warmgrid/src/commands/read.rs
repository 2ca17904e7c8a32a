//! `warmgrid read`.

use std::path::PathBuf;

use clap::Subcommand;
use warmgrid_feeds::{DrawProfile, Hints};
use warmgrid_site::{Currency, Step};

use crate::failure::Outcome;
use crate::files::{self, print};
use crate::hints::{PriceHints, TimeHints};

#[derive(Subcommand)]
pub enum Arguments {
    /// Day-ahead prices: ENTSO-E, SMARD, Energy-Charts, aWATTar, GME, Nord Pool, OMIE, Tibber, or any table of times and prices
    Prices {
        file: PathBuf,
        /// Prices in any other currency are refused
        #[arg(long, value_name = "CODE", default_value = "EUR")]
        currency: Currency,
        #[command(flatten)]
        prices: PriceHints,
        #[command(flatten)]
        times: TimeHints,
    },
    /// Weather: EPW, PVGIS, Open-Meteo, TMY3, NSRDB, NASA POWER, DWD, KNMI, or any table of times, temperatures and irradiance
    Weather {
        file: PathBuf,
        /// The year as which to print a typical year
        #[arg(long, default_value_t = 2023, value_parser = clap::value_parser!(i16).range(1970..2200))]
        year: i16,
        /// A table's column for the outdoor temperature
        #[arg(long, value_name = "NAME")]
        column: Option<String>,
        /// A table's column for the global irradiance on the horizontal
        #[arg(long, value_name = "NAME")]
        irradiance_column: Option<String>,
        #[command(flatten)]
        times: TimeHints,
    },
    /// A DHWcalc profile of hot-water draws
    Draws { file: PathBuf },
}

/// At most this many decimals, and no zeros at the end.
fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals) + 0.0
}

/// Prints a row for each step. One without a value keeps its empty cells, and is counted on standard error.
fn print_rows(header: &str, rows: impl Iterator<Item = (Step, Option<String>)>) -> Outcome {
    let (mut count, mut gaps, blank) = (0, Vec::new(), ",".repeat(header.matches(',').count() - 1));
    print(|out| {
        writeln!(out, "{header}")?;
        for (step, cells) in rows {
            count += 1;
            gaps.extend(cells.is_none().then_some(step));
            writeln!(out, "{},{}", step.start(), cells.as_ref().unwrap_or(&blank))?;
        }
        Ok(())
    })?;
    if let Some(first) = gaps.first() {
        eprintln!(
            "{} of {count} quarter-hours have no value, the first at {}.",
            gaps.len(),
            first.start()
        );
    }
    Ok(())
}

pub fn run(arguments: Arguments) -> Outcome {
    match arguments {
        Arguments::Draws { file } => {
            let profile = files::read(&file, DrawProfile::read)?;
            print(|out| {
                writeln!(
                    out,
                    "step_minutes,litres_per_day\n{},{:.1}",
                    profile.step_minutes(),
                    profile.l_per_day()
                )
            })
        }
        Arguments::Prices {
            file,
            currency,
            prices,
            times,
        } => {
            let series = files::read_prices(
                &file,
                &prices.beside(Hints {
                    currency,
                    ..times.hints()
                }),
            )?
            .series;
            let row = |step| {
                (
                    step,
                    series.at(step).map(|price| rounded(price, 6).to_string()),
                )
            };
            print_rows(
                &format!("start_utc,{}_per_mwh", currency.code().to_lowercase()),
                series.first.onwards(series.values.len()).map(row),
            )
        }
        Arguments::Weather {
            file,
            year,
            column,
            irradiance_column,
            times,
        } => {
            let series = files::read_weather(
                &file,
                &Hints {
                    column,
                    irradiance_column,
                    ..times.hints()
                },
            )?;
            let cells = |it: warmgrid_site::Weather| {
                [it.outdoor_c, it.ghi_w_per_m2, it.dhi_w_per_m2]
                    .map(|value| rounded(value, 2).to_string())
                    .join(",")
            };
            print_rows(
                "start_utc,outdoor_c,ghi_w_per_m2,dhi_w_per_m2",
                series
                    .steps(year)
                    .map(|step| (step, series.at(step).map(cells))),
            )
        }
    }
}
