//! `warmgrid rate-log`: the logs that `rate` needs, from the twin under fallback control.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use jiff::civil::date;
use warmgrid_feeds::{Hints, WeatherSeries};
use warmgrid_physics::Sun;
use warmgrid_site::{STEPS_PER_DAY, Seed, Step, Weather, Zone};
use warmgrid_twin::{Scenario, Tally};

use crate::failure::{Failure, Outcome};
use crate::files::{self, print};
use crate::simulation::{Period, fallback_run};

const YEAR: i16 = 2023;
/// Days of the first day's weather before the log begins, in which the tanks settle.
const SETTLING_DAYS: i64 = 3;

#[derive(Args)]
pub struct Arguments {
    /// The site file; its first staircase is logged
    site: PathBuf,
    /// A typical year
    #[arg(long, value_name = "FILE")]
    weather: PathBuf,
    /// Log the whole year, rather than a test of 12 days: each month's most typical one
    #[arg(long)]
    year: bool,
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

/// The day whose temperature and sunshine are nearest to the means of `days`, in their standard deviations.
fn most_typical<'a>(days: &[&'a [Weather]]) -> &'a [Weather] {
    let total = |day: &[Weather], quantity: usize| {
        day.iter()
            .map(|it| [it.outdoor_c, it.ghi_w_per_m2][quantity])
            .sum::<f64>()
    };
    let mean = |value: &dyn Fn(&[Weather]) -> f64| {
        days.iter().map(|day| value(day)).sum::<f64>() / days.len() as f64
    };
    let centres = [0, 1].map(|quantity| mean(&|day| total(day, quantity)));
    let variances = [0, 1]
        .map(|quantity| mean(&|day| (total(day, quantity) - centres[quantity]).powi(2)).max(1e-9));
    let distance = |day: &[Weather]| {
        (0..2)
            .map(|quantity| {
                (total(day, quantity) - centres[quantity]).powi(2) / variances[quantity]
            })
            .sum::<f64>()
    };
    days.iter()
        .copied()
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))
        .unwrap_or_default()
}

pub fn run(arguments: Arguments) -> Outcome {
    let mut site = files::read_site(&arguments.site)?;
    site.keep_staircases(1);
    let file = files::read_weather(
        &arguments.weather,
        &Hints {
            location: Some(site.location),
            ..Hints::default()
        },
    )?;
    let year = file
        .steps(YEAR)
        .map(|step| file.at(step))
        .collect::<Option<Vec<_>>>()
        .filter(|_| file.is_typical());
    let year = year
        .ok_or_else(|| Failure::in_file(&arguments.weather, "this is not a whole typical year"))?;
    let first = Zone::utc().midnight(date(YEAR, 1, 1)).unwrap_or(Step(0));
    let mut days: Vec<(Step, &[Weather])> = (0..)
        .map(|day| first + day * STEPS_PER_DAY)
        .zip(year.chunks(STEPS_PER_DAY as usize))
        .collect();
    if !arguments.year {
        let month = |(step, _): &(Step, _)| Zone::utc().local(step.start()).date.month();
        let typical = |month: &[(Step, &[Weather])]| {
            let chosen = most_typical(&month.iter().map(|(_, day)| *day).collect::<Vec<_>>());
            month.iter().position(|(_, day)| *day == chosen)
        };
        days = days
            .chunk_by(|a, b| month(a) == month(b))
            .filter_map(|month| Some(month[typical(month)?]))
            .collect();
    }
    let period = Period {
        learning: first - SETTLING_DAYS * STEPS_PER_DAY,
        first,
        end: first + days.len() as i64 * STEPS_PER_DAY,
    };
    let run = std::iter::repeat_n(days[0], SETTLING_DAYS as usize)
        .chain(days)
        .flat_map(|(began, day)| began.onwards(day.len()).zip(day.iter().copied()));
    let (dates, weather): (Vec<Step>, Vec<Weather>) = run.unzip();
    let location = file.location.unwrap_or(site.location);
    let field = site
        .staircases()
        .next()
        .and_then(|staircase| staircase.collectors);
    // Each day of the test keeps the sun of its own date.
    let scenario = Scenario {
        sun_steps: Some((period.learning, dates.clone())),
        ..Scenario::new(
            site,
            WeatherSeries::of_steps(period.learning, location, weather.iter().copied()),
            None,
            Seed(arguments.seed),
        )
    };
    let mut rows: Vec<[f64; 5]> = Vec::new();
    fallback_run(
        Arc::new(scenario),
        period,
        &mut |step: Step, tallies: &[Tally]| {
            let index = (step - period.learning) as usize;
            let on_field = |it: warmgrid_site::Collectors| {
                it.area_m2
                    * Sun::at(dates[index].middle(), location).on_plane_w_per_m2(
                        &weather[index],
                        it.tilt_deg,
                        it.azimuth_deg,
                    )
            };
            let [hot_water_kw, heating_kw, electricity_kw] = [
                tallies[0].hot_water_kwh,
                tallies[0].heating_kwh,
                tallies[0].pump_electricity_kwh,
            ]
            .map(|kwh| 4.0 * kwh);
            rows.push([
                hot_water_kw,
                heating_kw,
                field.map_or(0.0, on_field) / 1000.0,
                weather[index].outdoor_c,
                electricity_kw,
            ]);
        },
    )?;
    print(|out| {
        writeln!(
            out,
            "start_utc,hot_water_kw,heating_kw,sunshine_kw,outdoor_c,electricity_kw"
        )?;
        first
            .onwards(rows.len())
            .zip(rows)
            .try_for_each(|(step, row)| {
                writeln!(
                    out,
                    "{},{}",
                    step.start(),
                    row.map(|value| format!("{value:.3}")).join(",")
                )
            })
    })
}
