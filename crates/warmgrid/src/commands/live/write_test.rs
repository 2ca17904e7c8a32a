//! Moves each command a little, confirms that, and puts it back.

use warmgrid_field::{Probe, Trial};
use warmgrid_site::Name;

use super::{Finding, Verdict};
use crate::failure::{Failure, Outcome};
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

/// A stop by Ctrl-C or SIGTERM still puts back what has been moved.
pub(super) async fn run(probes: &[(&Name, &Probe)]) -> Outcome<Vec<Finding>> {
    let named = |(name, probe): &(&Name, &Probe)| {
        probe
            .trials()
            .into_iter()
            .map(|(signal, trial)| (format!("{name} {signal}"), trial))
            .collect::<Vec<_>>()
    };
    let trials: Vec<_> = probes.iter().flat_map(named).collect();
    for (what, trial) in &trials {
        eprintln!(
            "{what:34} {}",
            trial.as_ref().map_or("is left out".into(), move_of)
        );
    }
    if trials.iter().any(|(_, trial)| trial.is_ok()) && !agrees().await {
        return Err(Failure::Trouble(
            "nothing was written, since the answer was not yes".into(),
        ));
    }
    let mut stop = std::pin::pin!(stopped()?);
    let mut findings = Vec::new();
    for (what, trial) in trials {
        let trial = match trial {
            Ok(trial) => trial,
            Err(why) => {
                findings.push((what, Err(format!("NOT TRIED: {why}"))));
                continue;
            }
        };
        let made = tokio::select! {
            made = trial.make() => Some(made),
            () = &mut stop => None,
        };
        let was_stopped = made.is_none();
        findings.push((
            what,
            verdict(
                &trial,
                made.unwrap_or(Err("the test was stopped".into())),
                trial.undo().await,
            ),
        ));
        if was_stopped {
            break;
        }
    }
    Ok(findings)
}
