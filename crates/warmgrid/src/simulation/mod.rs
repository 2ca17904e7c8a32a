//! A study: the same site, weather and draws run twice on the twin, under back-up control and under plans.

mod account;
mod closed_loop;
mod day;
mod report;
mod steps_file;
mod summary;

use std::path::PathBuf;
use std::sync::Arc;

use indicatif::{ProgressBar, ProgressStyle};
use jiff::civil::Date;
use serde::Serialize;
use warmgrid_site::{STEPS_PER_DAY, Site, Step};
use warmgrid_twin::{Scenario, Tally};

use self::account::Account;
use self::closed_loop::Control;
use self::steps_file::StepsFile;
use self::summary::Summary;
use crate::failure::{Failure, Outcome};
use crate::files::{PUBLIC, print, print_json, write_file, write_json};

pub const LEARNING_DAYS: u32 = 14;

/// Both runs are under back-up control from `learning`, and are compared from `first` up to `end`.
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
    pub no_coordinator: bool,
}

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
        let midnight = |days: u32| site.zone.midnight(from.checked_add(jiff::Span::new().days(days)).ok()?);
        match (midnight(0), midnight(days)) {
            (Some(first), Some(end)) if (1970..2200).contains(&from.year()) => {
                Ok(Period { learning: first - i64::from(learning_days) * STEPS_PER_DAY, first, end })
            }
            _ => Err(Failure::Input(format!("--from {from} is not in the years 1970 to 2199"))),
        }
    }

    fn account(&self, control: Control, progress: &ProgressBar) -> Outcome<Account> {
        let name = if control == Control::BackUp { "baseline.csv" } else { "planned.csv" };
        let mut file = self.out.as_ref().map(|folder| StepsFile::create(&folder.join(name))).transpose()?;
        let mut account = Account::new(&self.scenario.site, self.out.is_some());
        account.conduct = closed_loop::run(self, control, progress, &mut |step, tallies| {
            if let Some(rates) = self.scenario.rates(step).filter(|_| step >= self.period.first) {
                file.iter_mut().try_for_each(|file| file.write(&self.scenario, step, rates, &account.last, tallies))?;
                account.add(step, rates, tallies);
            }
            account.last = tallies.to_vec();
            Ok(())
        })?;
        file.map_or(Ok(()), StepsFile::finish).map(|()| account)
    }

    fn run(&self) -> Outcome<Summary> {
        if let Some(folder) = &self.out {
            std::fs::create_dir_all(folder).map_err(|error| Failure::in_file(folder, error))?;
        }
        let style =
            ProgressStyle::with_template("{msg:9} {wide_bar} {percent:>3} %  {elapsed}").map_err(Failure::trouble)?;
        let progress = ProgressBar::new(closed_loop::work(self.period)).with_style(style);
        let (baseline, planned) = std::thread::scope(|threads| {
            let baseline = threads.spawn(|| self.account(Control::BackUp, &ProgressBar::hidden()));
            let planned = self.account(Control::Planned, &progress);
            (baseline.join().unwrap_or_else(|_| Err(Failure::trouble("the baseline run failed"))), planned)
        });
        progress.finish_and_clear();
        let (baseline, planned) = (baseline?, planned?);
        let summary = Summary::new(self, &baseline, &planned);
        if let Some(folder) = &self.out {
            write_json(&folder.join("summary.json"), &summary)?;
            write_file(
                &folder.join("report.html"),
                report::report(self, &summary, &baseline, &planned).html().as_bytes(),
                PUBLIC,
            )?;
        }
        Ok(summary)
    }

    pub fn run_and_print(&self, json: bool) -> Outcome {
        let summary = self.run()?;
        if json { print_json(&summary) } else { print(|out| write!(out, "{summary}")) }
    }
}

/// Runs back-up control alone, and gives `each` the tallies of every step after the learning period.
pub fn back_up_run(scenario: Arc<Scenario>, period: Period, each: &mut dyn FnMut(Step, &[Tally])) -> Outcome {
    let study = Study { scenario, period, variant: Variant::default(), sources: String::new(), nats: None, out: None };
    let mut each = |step, tallies: &[Tally]| {
        if step >= period.first {
            each(step, tallies);
        }
        Ok(())
    };
    closed_loop::run(&study, Control::BackUp, &ProgressBar::hidden(), &mut each).map(drop)
}
