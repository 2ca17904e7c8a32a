//! A study on the twin: the same site, weather and draws under thermostats, left alone, and under plans.

use std::sync::Arc;

use indicatif::ProgressBar;
use warmgrid_site::{Apartment, Instant, Staircase, Step};
use warmgrid_twin::{Bench, Scenario, Tally, Twin};

use super::account::{Account, Accounts};
use super::closed_loop::{self, Conduct, Control, Equipment};
use super::steps_file::StepsFile;
use super::summary::Summary;
use super::{Period, Study, Variant, report};
use crate::failure::Outcome;
use crate::hosting::{ApartmentDevice, Devices, StaircaseDevice};
use crate::outputs::{PUBLIC, write_file, write_json};

impl Devices for Bench {
    fn staircase(&mut self, number: usize, rated: &Staircase) -> StaircaseDevice {
        Bench::staircase(self, number, rated)
    }

    fn apartment(&mut self, staircase: usize, number: usize, rated: &Apartment) -> ApartmentDevice {
        Bench::apartment(self, staircase, number, rated)
    }
}

impl Equipment for Bench {
    fn show(&mut self, _: Instant) {
        Bench::show(self);
    }

    fn advance(&mut self, _: Instant, _: bool) -> Outcome {
        Bench::advance(self);
        Ok(())
    }
}

/// Gives `each` the tallies of every step.
fn run(
    study: &Study,
    control: Control,
    progress: &ProgressBar,
    each: &mut dyn FnMut(Step, &[Tally]) -> Outcome,
) -> Outcome<Conduct> {
    let Period {
        learning,
        first,
        end,
    } = study.period;
    let writes_from = match control {
        Control::Planned if study.variant.no_writes => end,
        Control::Planned => first,
        Control::Thermostats | Control::LeftAlone => learning,
    };
    let mut bench = Bench::new(
        Twin::new(study.scenario.clone(), learning.start()),
        writes_from.start(),
    );
    closed_loop::run(study, control, &mut bench, progress, &mut |step, bench| {
        each(step, &bench.twin.take_tallies())
    })
}

/// Its steps go into the file of this `name`.
fn account(
    study: &Study,
    control: Control,
    name: &str,
    progress: &ProgressBar,
) -> Outcome<Account> {
    let mut file = study
        .out
        .as_ref()
        .map(|folder| StepsFile::create(&folder.join(name)))
        .transpose()?;
    let mut account = Account::new(&study.scenario.site, study.out.is_some());
    account.conduct = run(study, control, progress, &mut |step, tallies| {
        if step >= study.period.first
            && let Some(rates) = account.add(&study.scenario, step, tallies)
            && let Some(file) = &mut file
        {
            file.write(&study.scenario, step, &rates, &account.last, tallies)?;
        }
        account.last = tallies.to_vec();
        Ok(())
    })?;
    file.map_or(Ok(()), StepsFile::finish).map(|()| account)
}

pub(super) fn compare(study: &Study) -> Outcome<Summary> {
    let well_set = Study {
        scenario: Arc::new(Scenario {
            as_found: false,
            ..Scenario::clone(&study.scenario)
        }),
        ..study.clone()
    };
    let unwatched = |study, control, name| account(study, control, name, &ProgressBar::hidden());
    let ((baseline, commissioned, as_found), planned) = study.side_by_side(
        || {
            Ok((
                unwatched(&well_set, Control::Thermostats, "baseline.csv")?,
                unwatched(&well_set, Control::LeftAlone, "commissioned.csv")?,
                study
                    .scenario
                    .as_found
                    .then(|| unwatched(study, Control::LeftAlone, "as-found.csv"))
                    .transpose()?,
            ))
        },
        |progress| account(study, Control::Planned, "planned.csv", progress),
    )?;
    let accounts = Accounts {
        as_found,
        baseline,
        commissioned,
        planned,
    };
    let summary = Summary::new(study, &accounts);
    if let Some(folder) = &study.out {
        write_json(&folder.join("summary.json"), &summary)?;
        write_file(
            &folder.join("days.csv"),
            &warmgrid_audit::days_csv(&accounts.planned.conduct.days),
            PUBLIC,
        )?;
        write_file(
            &folder.join("report.html"),
            report::report(study, &summary, &accounts).html().as_bytes(),
            PUBLIC,
        )?;
    }
    Ok(summary)
}

/// Runs fallback control alone, and gives `each` the tallies of every step after the learning period.
pub fn fallback_run(
    scenario: Arc<Scenario>,
    period: Period,
    each: &mut dyn FnMut(Step, &[Tally]),
) -> Outcome {
    let study = Study {
        scenario,
        period,
        variant: Variant::default(),
        sources: String::new(),
        nats: None,
        out: None,
    };
    let mut each = |step, tallies: &[Tally]| {
        if step >= period.first {
            each(step, tallies);
        }
        Ok(())
    };
    run(
        &study,
        Control::Thermostats,
        &ProgressBar::hidden(),
        &mut each,
    )
    .map(drop)
}
