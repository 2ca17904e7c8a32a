//! `warmgrid read`.

use std::path::PathBuf;

use clap::Subcommand;
use warmgrid_audit::{Cell, Sheet, csv_bytes};
use warmgrid_feeds::{DrawProfile, Hints};
use warmgrid_site::{Currency, Step};

use super::read_log;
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
    /// A log: each of its signals as it is understood, or the values of one
    Log(read_log::Log),
    /// A meter's load profile or counter, as the mean power of each quarter-hour
    Meter(read_log::Meter),
    /// A DHWcalc profile of hot-water draws
    Draws { file: PathBuf },
}

/// Prints a row for each step. One without values keeps its empty cells, and is counted on standard error.
pub(super) fn print_rows<const N: usize>(
    columns: [&str; N],
    decimals: i32,
    rows: impl Iterator<Item = (Step, Option<[f64; N]>)>,
) -> Outcome {
    let mut count = 0;
    let mut gaps = Vec::new();
    print(|out| {
        let mut sheet = Sheet::new(out, ["start_utc"].into_iter().chain(columns))?;
        for (step, values) in rows {
            count += 1;
            gaps.extend(values.is_none().then_some(step));
            let cells = values
                .unwrap_or([f64::NAN; N])
                .map(|value| Cell::rounded(value, decimals));
            sheet.row([Cell::text(step.start())].into_iter().chain(cells))?;
        }
        sheet.finish().map(drop)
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
        Arguments::Log(arguments) => read_log::log(arguments),
        Arguments::Meter(arguments) => read_log::meter(arguments),
        Arguments::Draws { file } => {
            let profile = files::read(&file, DrawProfile::read)?;
            let row = [
                Cell::text(profile.step_minutes()),
                Cell::fixed(profile.l_per_day(), 1),
            ];
            print(|out| out.write_all(&csv_bytes(["step_minutes", "litres_per_day"], [row])))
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
            let column = format!("{}_per_mwh", currency.code().to_lowercase());
            let steps = series.first.onwards(series.values.len());
            print_rows(
                [&column],
                6,
                steps.map(|step| (step, series.at(step).map(|price| [price]))),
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
            let values =
                |it: warmgrid_site::Weather| [it.outdoor_c, it.ghi_w_per_m2, it.dhi_w_per_m2];
            let rows = series
                .steps(year)
                .map(|step| (step, series.at(step).map(values)));
            print_rows(["outdoor_c", "ghi_w_per_m2", "dhi_w_per_m2"], 2, rows)
        }
    }
}
