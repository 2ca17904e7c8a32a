//! Moves each command a little, confirms that, and puts it back.

use std::collections::BTreeMap;

use warmgrid_field::{Provenance, Trial};

use super::{Actor, Finding, Verdict};
use crate::failure::{Failure, Outcome};
use crate::service::settings::SettingsFolder;
use crate::service::stopped;

fn move_of(trial: &Trial) -> String {
    if trial.found == trial.tried {
        format!("{:.2} again, since any move would be too much", trial.found)
    } else {
        format!("from {:.2} to {:.2} and back", trial.found, trial.tried)
    }
}

/// No answer is a no.
async fn agrees() -> bool {
    eprint!("Stop any `warmgrid run` on this equipment first. Write these now? [y/N] ");
    let read = tokio::task::spawn_blocking(|| std::io::stdin().lines().next()).await;
    matches!(read, Ok(Some(Ok(line))) if ["y", "yes"].contains(&line.trim().to_lowercase().as_str()))
}

fn verdict(trial: &Trial, made: Result<(), String>, undone: Result<(), String>) -> Verdict {
    match (made, undone) {
        (_, Err(why)) => Err(format!("NOT PUT BACK to {:.2}: {why}", trial.found)),
        (Err(why), _) => Err(format!("NOT TAKEN: {why}")),
        _ => Ok(format!("written {}", move_of(trial))),
    }
}

/// A stop by Ctrl-C or SIGTERM still puts back what has been moved, and after a crash `warmgrid hand-back` does.
pub(super) async fn run(actors: &[Actor<'_>], folder: &SettingsFolder) -> Outcome<Vec<Finding>> {
    let mut trials = Vec::new();
    for actor in actors {
        for (signal, trial) in actor.probe.trials() {
            let trial = trial.and_then(|trial| match trial.meets_command(&actor.saved) {
                true => Err("a command may stand there; run `warmgrid hand-back` first".into()),
                false => Ok(trial),
            });
            trials.push((actor, format!("{} {signal}", actor.name), trial));
        }
    }
    // What could not be put back stays on record, beside each later trial's.
    let mut records: BTreeMap<_, _> = actors
        .iter()
        .map(|it| (it.name, it.saved.clone()))
        .collect();
    for (_, what, trial) in &trials {
        eprintln!(
            "{what:34} {}",
            trial.as_ref().map_or("is left out".into(), move_of)
        );
    }
    if trials.iter().any(|(.., trial)| trial.is_ok()) && !agrees().await {
        return Err(Failure::Trouble(
            "nothing was written, since the answer was not yes".into(),
        ));
    }
    let mut stop = std::pin::pin!(stopped()?);
    let mut findings = Vec::new();
    for (actor, what, trial) in trials {
        let trial = match trial {
            Ok(trial) => trial,
            Err(why) => {
                findings.push((what, Err(format!("NOT TRIED: {why}"))));
                continue;
            }
        };
        let record = records.entry(actor.name).or_default();
        let before = record.clone();
        trial.record(record);
        folder.write(actor.name, record.clone(), Provenance::Record)?;
        let made = tokio::select! {
            made = trial.make() => Some(made),
            () = &mut stop => None,
        };
        let was_stopped = made.is_none();
        let undone = trial.undo().await;
        if undone.is_ok() {
            *record = before;
            folder.write(actor.name, record.clone(), Provenance::Record)?;
        }
        let made = made.unwrap_or(Err("the test was stopped".into()));
        findings.push((what, verdict(&trial, made, undone)));
        if was_stopped {
            break;
        }
    }
    Ok(findings)
}
