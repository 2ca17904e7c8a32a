//! Choosing among NARX models by how they do in closed loop, and scoring the choice.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use warmgrid_site::Seed;

use crate::narx::Filled;
use crate::{Delays, Log, Measures, Narx};

/// The last part of the training period, on which candidates are compared.
const VALIDATION_SHARE: f64 = 0.25;
/// The best few candidates are kept, and their predictions averaged.
const KEPT: usize = 3;
/// A candidate is kept only if its error is within this factor of the best one's.
const NEARLY: f64 = 1.15;
/// Each is trained from this many random starts, against a poor local minimum.
const RESTARTS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Criterion {
    /// The error of rollouts on the last quarter of the training period, which the candidate has not seen.
    ClosedLoop,
    /// The Bayesian information criterion of rollouts over the whole training period. It suits a short log.
    Bic,
}

/// Models whose rollouts are averaged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ensemble(pub Vec<Narx>);

/// Delays and hidden units. Without `feedback`, a candidate needs no measured past at all.
fn candidates(day: usize, feedback: bool) -> Vec<(Delays, usize)> {
    let hours = |hours: usize| (day * hours / 24).max(2);
    let given = |inputs: &[usize], input_means: &[usize]| Delays {
        inputs: inputs.to_vec(),
        input_means: input_means.to_vec(),
        calendar: feedback,
        ..Delays::default()
    };
    let fed = |feedback: &[usize], means: &[usize], delays: Delays| Delays {
        feedback: feedback.to_vec(),
        feedback_means: means.to_vec(),
        ..delays
    };
    let mut all = vec![
        given(&[0], &[]),
        given(&[0], &[hours(6)]),
        given(&[0], &[hours(6), hours(24)]),
    ];
    if feedback {
        all.extend([
            fed(&[1], &[], given(&[0, 1], &[])),
            fed(&[1, 2], &[], given(&[0, 1, 2], &[])),
            fed(&[1, 2], &[hours(24)], given(&[0, 1, 2], &[hours(24)])),
            fed(&[day], &[hours(24)], given(&[0], &[hours(6), hours(24)])),
            fed(
                &[1, day],
                &[hours(24), hours(168)],
                given(&[0], &[hours(6), hours(24)]),
            ),
        ]);
    }
    all.into_iter()
        .flat_map(|delays| [(delays.clone(), 0), (delays, 8)])
        .collect()
}

/// The first step of each local day in `steps`.
fn midnights(log: &Log, steps: std::ops::Range<usize>) -> Vec<usize> {
    let begins_day = |step: usize| {
        step.checked_sub(1)
            .map_or(log.calendar[0].0 == 0.0, |before| {
                log.calendar[step].0 < log.calendar[before].0 - 2.0 || log.steps_per_day == 1
            })
    };
    steps.filter(|&step| begins_day(step)).collect()
}

impl Ensemble {
    /// Learns from the steps before `end`, for rollouts of `horizon` steps. `None` if too little was measured.
    pub fn select(
        log: &Log,
        end: usize,
        horizon: usize,
        criterion: Criterion,
        feedback: bool,
        seed: Seed,
    ) -> Option<Self> {
        let filled = Filled::new(log);
        let seen = if criterion == Criterion::Bic {
            end
        } else {
            ((1.0 - VALIDATION_SHARE) * end as f64) as usize
        };
        let judged = if criterion == Criterion::Bic { 0 } else { seen };
        let starts = Some(midnights(log, judged..end))
            .filter(|starts| !starts.is_empty())
            .unwrap_or(vec![judged]);
        let judge = |(delays, units): (Delays, usize)| {
            let model = Self(vec![Narx::fit(&filled, seen, &delays, units, 1, seed)?]);
            let measures = Measures::of(&model.pairs(&filled, &starts, horizon, end))?;
            // The criterion, per observation and put back on the scale of an error.
            let count = measures.count as f64;
            let complexity = if criterion == Criterion::Bic {
                (model.0[0].parameters * count.ln() / count / 2.0).exp()
            } else {
                1.0
            };
            Some((measures.rmse * complexity, delays, units))
        };
        let mut ranked: Vec<_> = candidates(log.steps_per_day, feedback)
            .into_par_iter()
            .filter_map(judge)
            .collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let best = ranked.first()?.0;
        ranked.truncate(KEPT);
        let kept = ranked
            .par_iter()
            .filter(|(error, ..)| *error <= NEARLY * best);
        Some(Self(
            kept.filter_map(|(_, delays, units)| {
                Narx::fit(&filled, end, delays, *units, RESTARTS, seed)
            })
            .collect(),
        ))
        .filter(|it| !it.0.is_empty())
    }

    fn roll(&self, filled: &Filled, scratch: &mut [f64], first: usize, count: usize) -> Vec<f64> {
        let rolls: Vec<Vec<f64>> = self
            .0
            .iter()
            .map(|member| member.roll(filled, scratch, first, count))
            .collect();
        (0..rolls[0].len())
            .map(|step| rolls.iter().map(|roll| roll[step]).sum::<f64>() / rolls.len() as f64)
            .collect()
    }

    /// Prediction and measurement, for each measured step before `end` of the rollouts from `starts`.
    fn pairs(
        &self,
        filled: &Filled,
        starts: &[usize],
        horizon: usize,
        end: usize,
    ) -> Vec<(f64, f64)> {
        let mut scratch = filled.target.clone();
        let rolled = starts.iter().flat_map(|&first| {
            self.roll(filled, &mut scratch, first, horizon.min(end - first))
                .into_iter()
                .zip(&filled.log.target[first..])
        });
        rolled
            .filter(|(_, measured)| measured.is_finite())
            .map(|(predicted, measured)| (predicted, *measured))
            .collect()
    }

    /// Scores from step `first` on.
    pub fn score(&self, log: &Log, first: usize, horizon: usize) -> Option<Scores> {
        let filled = Filled::new(log);
        let end = log.target.len();
        let day = log.steps_per_day;
        let starts = midnights(log, first..end);
        // Persistence repeats the last day before the rollout began.
        let persisted = starts.iter().flat_map(|&start| {
            (start..(start + horizon).min(end))
                .map(move |step| (step, (start + (step - start) % day).checked_sub(day)))
        });
        let persisted = persisted.filter_map(|(step, earlier)| {
            Some((log.target[earlier?], log.target[step])).filter(|(a, b)| (a + b).is_finite())
        });
        Some(Scores {
            horizon: Measures::of(&self.pairs(&filled, &starts, horizon, end))?,
            one_step: Measures::of(&self.pairs(
                &filled,
                &(first..end).collect::<Vec<_>>(),
                1,
                end,
            ))?,
            persistence: Measures::of(&persisted.collect::<Vec<_>>()),
            rollouts: starts.len(),
        })
    }

    /// One rollout over the whole of `log`.
    pub fn predict(&self, log: &Log) -> Vec<f64> {
        let filled = Filled::new(log);
        self.roll(&filled, &mut filled.target.clone(), 0, log.target.len())
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Scores {
    /// Of rollouts from each midnight.
    pub horizon: Measures,
    pub one_step: Measures,
    pub persistence: Option<Measures>,
    pub rollouts: usize,
}
