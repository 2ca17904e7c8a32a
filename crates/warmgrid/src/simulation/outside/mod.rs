//! A study on somebody else's simulator: left alone, and under plans. The figures are the plant's own.

mod plant;
mod process;

use std::fmt;

use indicatif::ProgressBar;
use serde::Serialize;
use serde_json::Value;

use self::plant::{Plant, Totals};
pub use self::process::PlantCommand;
use super::closed_loop::{self, Conduct, Control};
use super::summary::{change, finding_lines};
use super::{Study, Variant};
use crate::failure::{Failure, Outcome};
use crate::outputs::write_json;

#[derive(Serialize)]
pub(super) struct Summary {
    format: u32,
    site: String,
    from: String,
    days: i64,
    seed: u64,
    sources: String,
    #[serde(flatten)]
    variant: Variant,
    baseline: Totals,
    planned: Totals,
    #[serde(skip)]
    findings: Vec<String>,
}

fn run(
    study: &Study,
    command: &PlantCommand,
    control: Control,
    progress: &ProgressBar,
) -> Outcome<(Totals, Conduct)> {
    let name = if control == Control::Planned {
        "planned"
    } else {
        "baseline"
    };
    let mut plant = Plant::start(command, &study.scenario.site, study.period, name)?;
    let conduct = closed_loop::run(study, control, &mut plant, progress, &mut |_, _| Ok(()))?;
    Ok((plant.finish()?, conduct))
}

pub(super) fn compare(study: &Study, command: &PlantCommand) -> Outcome<Summary> {
    let ((baseline, _), (mut planned, conduct)) = study.side_by_side(
        || run(study, command, Control::LeftAlone, &ProgressBar::hidden()),
        |progress| run(study, command, Control::Planned, progress),
    )?;
    planned.insert("alarms".into(), conduct.alarms.into());
    planned.insert(
        "alarm_kinds".into(),
        conduct.alarm_kinds.iter().cloned().collect(),
    );
    planned.insert(
        "restrained_hours".into(),
        conduct.restrained_hours.clone().into_iter().collect(),
    );
    planned.insert(
        "findings".into(),
        serde_json::to_value(conduct.findings()).map_err(Failure::trouble)?,
    );
    planned.insert("guard_overrides".into(), conduct.overrides.into());
    planned.insert("backup_share".into(), conduct.fallback_share().into());
    let summary = Summary {
        format: 1,
        site: study.scenario.site.name.to_string(),
        from: study.first_day().to_string(),
        days: (study
            .scenario
            .site
            .zone
            .local(study.period.end.start())
            .date
            - study.first_day())
        .get_days()
        .into(),
        seed: study.scenario.seed.0,
        sources: study.sources.clone(),
        variant: study.variant,
        baseline,
        planned,
        findings: finding_lines(&conduct.findings(), study.scenario.site.currency.code()),
    };
    if let Some(folder) = &study.out {
        write_json(&folder.join("summary.json"), &summary)?;
    }
    Ok(summary)
}

/// Every number under its key, and those within a table under both keys.
fn numbers(totals: &Totals) -> Vec<(String, f64)> {
    let mut numbers = Vec::new();
    for (key, value) in totals {
        match value {
            Value::Object(inner) => numbers.extend(
                inner
                    .iter()
                    .filter_map(|(name, value)| Some((format!("{key}.{name}"), value.as_f64()?))),
            ),
            other => numbers.extend(other.as_f64().map(|number| (key.clone(), number))),
        }
    }
    numbers
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let days = crate::description::counted(self.days as usize, "day");
        writeln!(
            f,
            "{} on an outside plant, {days} from {}.\n{}\n",
            self.site, self.from, self.sources
        )?;
        writeln!(
            f,
            "{:42}{:>12}{:>12}{:>10}",
            "", "baseline", "planned", "change"
        )?;
        let baseline = numbers(&self.baseline);
        for (key, planned) in numbers(&self.planned) {
            let before = baseline
                .iter()
                .find(|(each, _)| *each == key)
                .map(|(_, number)| *number);
            let (shown, changed) = before
                .map(|before| (format!("{before:.2}"), change(before, planned)))
                .unwrap_or_default();
            let key = key.escape_debug().to_string();
            writeln!(
                f,
                "{}",
                format!("{key:42}{shown:>12}{planned:>12.2}{changed:>10}").trim_end()
            )?;
        }
        writeln!(
            f,
            "\nThe baseline is the plant left to its own controls. The figures are the plant's own account."
        )?;
        self.findings
            .iter()
            .try_for_each(|line| writeln!(f, "{line}"))
    }
}
