//! A study: the same site, weather and draws with and without Warmgrid, on the twin or on an outside plant.

mod account;
mod bills;
mod closed_loop;
mod day;
mod on_twin;
mod outside;
mod report;
mod steps_file;
mod summary;

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use indicatif::{ProgressBar, ProgressStyle};
use jiff::civil::Date;
use serde::Serialize;
use warmgrid_site::{STEPS_PER_DAY, Site, Step};
use warmgrid_twin::Scenario;

pub use self::on_twin::fallback_run;
pub use self::outside::PlantCommand;
use crate::failure::{Failure, Outcome};
use crate::files::{print, print_json};
use crate::outputs::claim;

pub const LEARNING_DAYS: u32 = 14;

const STEPS_HEADER: &str = "start_utc,staircase,price_eur_per_kwh,";
/// The files of `--out`, each with what shows that a study wrote it.
const OUTPUTS: [(&str, &[&str]); 7] = [
    (
        "summary.json",
        &["\"site\":", "\"seed\":", "\"baseline\":", "\"planned\":"],
    ),
    ("report.html", &["<b>Warmgrid</b>Simulation report"]),
    ("days.csv", &["date,staircase,arm,pair,"]),
    ("baseline.csv", &[STEPS_HEADER]),
    ("as-found.csv", &[STEPS_HEADER]),
    ("commissioned.csv", &[STEPS_HEADER]),
    ("planned.csv", &[STEPS_HEADER]),
];

/// All runs begin at `learning`, and are compared from `first` up to `end`.
#[derive(Clone, Copy, Debug)]
pub struct Period {
    pub learning: Step,
    pub first: Step,
    pub end: Step,
}

/// How the planned run differs from the product as it ships.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Variant {
    pub perfect_forecasts: bool,
    pub no_learning: bool,
    pub no_networks: bool,
    pub no_breeding: bool,
    pub cold_budget: bool,
    pub no_coordinator: bool,
    pub no_writes: bool,
    pub exact_plant: bool,
}

#[derive(Clone)]
pub struct Study {
    pub scenario: Arc<Scenario>,
    pub period: Period,
    pub variant: Variant,
    /// A sentence on where the weather and the prices come from.
    pub sources: String,
    pub nats: Option<String>,
    pub out: Option<PathBuf>,
}

impl Study {
    pub fn period(site: &Site, from: Date, days: u32, learning_days: u32) -> Outcome<Period> {
        let midnight = |days: u32| {
            site.zone
                .midnight(from.checked_add(jiff::Span::new().days(days)).ok()?)
        };
        match (midnight(0), midnight(days)) {
            (Some(first), Some(end)) if (1970..2200).contains(&from.year()) => Ok(Period {
                learning: first - i64::from(learning_days) * STEPS_PER_DAY,
                first,
                end,
            }),
            _ => Err(Failure::Input(format!(
                "--from {from} is not in the years 1970 to 2199"
            ))),
        }
    }

    /// Runs the baselines on a thread of their own, and the planned run with a progress bar.
    fn side_by_side<B: Send, P>(
        &self,
        baselines: impl FnOnce() -> Outcome<B> + Send,
        planned: impl FnOnce(&ProgressBar) -> Outcome<P>,
    ) -> Outcome<(B, P)> {
        if let Some(folder) = &self.out {
            std::fs::create_dir_all(folder).map_err(|error| Failure::in_file(folder, error))?;
            for (name, marks) in OUTPUTS {
                claim(&folder.join(name), marks)?;
            }
        }
        let style = ProgressStyle::with_template("{msg:9} {wide_bar} {percent:>3} %  {elapsed}")
            .map_err(Failure::trouble)?;
        let progress = ProgressBar::new(closed_loop::work(self.period)).with_style(style);
        let (baselines, planned) = std::thread::scope(|threads| {
            let baselines = threads.spawn(baselines);
            let planned = planned(&progress);
            (
                baselines
                    .join()
                    .unwrap_or_else(|_| Err(Failure::trouble("the baseline run failed"))),
                planned,
            )
        });
        progress.finish_and_clear();
        Ok((baselines?, planned?))
    }

    pub fn run_and_print(&self, json: bool) -> Outcome {
        show(&on_twin::compare(self)?, json)
    }

    pub fn run_outside_and_print(&self, plant: &PlantCommand, json: bool) -> Outcome {
        show(&outside::compare(self, plant)?, json)
    }

    fn first_day(&self) -> Date {
        self.scenario
            .site
            .zone
            .local(self.period.first.start())
            .date
    }
}

fn show(summary: &(impl Serialize + Display), json: bool) -> Outcome {
    if json {
        print_json(summary)
    } else {
        print(|out| write!(out, "{summary}"))
    }
}
