//! What a pump with a controller of its own offers, and what it makes of the coordinator's children.

use std::sync::Arc;

use warmgrid_site::HORIZON;

use super::judge::{Judge, Judged};
use super::{Candidate, Schedule, StaircaseProblem, seeds};
use crate::Trajectory;

/// The best schedule is also offered this many steps later and earlier, so that neighbours can take turns.
const TURN_STEPS: [isize; 4] = [2, -2, 4, -4];

/// Judges schedules beside one set of flows that no controller decides.
pub(super) struct Offering<'a, 'j> {
    pub judge: &'a mut Judge<'j>,
    pub problem: &'a StaircaseProblem,
    pub rest: &'a Trajectory,
}

/// The standard deviation, over the days that the forecast's error makes likely, of what `plan` saves.
fn spread_eur(plan: &Judged, hands_off: &Judged) -> f64 {
    let savings_eur = || {
        hands_off
            .days_eur
            .iter()
            .zip(&plan.days_eur)
            .map(|(alone, own)| f64::from(alone - own))
    };
    let days = plan.days_eur.len() as f64;
    let mean_eur = savings_eur().sum::<f64>() / days;
    (savings_eur()
        .map(|eur| (eur - mean_eur).powi(2))
        .sum::<f64>()
        / days)
        .sqrt()
}

/// For each step up to the horizon: how far the pumps' flows have been from `child`'s before it.
fn distances_kw(own: &Trajectory, child: &Trajectory) -> Vec<f32> {
    let mut sums_kw = vec![0.0; HORIZON + 1];
    for step in 0..HORIZON {
        let flows = own.pump_kw.iter().zip(&child.pump_kw);
        sums_kw[step + 1] = sums_kw[step]
            + flows
                .map(|(own_kw, given_kw)| (own_kw[step] - given_kw[step]).abs())
                .sum::<f32>();
    }
    sums_kw
}

/// One offer's schedule up to a cut and another's from there on, whose flows together come nearest to `child`'s.
fn nearest(offered: &[Arc<Judged>], child: &Trajectory) -> Option<Schedule> {
    let distances: Vec<_> = offered
        .iter()
        .map(|it| {
            (
                &it.candidate.schedule,
                distances_kw(&it.offer.trajectory, child),
            )
        })
        .collect();
    let best_at = |cut: usize| {
        let before = distances.iter().map(|(schedule, kw)| (kw[cut], *schedule));
        let after = distances
            .iter()
            .map(|(schedule, kw)| (kw[HORIZON] - kw[cut], *schedule));
        let (before_kw, first) = before.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let (after_kw, second) = after.min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((before_kw + after_kw, cut, first, second))
    };
    let (_, cut, first, second) = (0..HORIZON)
        .filter_map(best_at)
        .min_by(|a, b| a.0.total_cmp(&b.0))?;
    let mut schedule = first.clone();
    for (series, theirs) in schedule.0.iter_mut().zip(&second.0) {
        series[cut..].copy_from_slice(&theirs[cut..]);
    }
    Some(schedule)
}

fn delayed(schedule: &Schedule, steps: isize) -> Schedule {
    let source = |step: usize| step.saturating_add_signed(-steps).min(HORIZON - 1);
    Schedule(
        schedule
            .0
            .iter()
            .map(|series| std::array::from_fn(|step| series[source(step)]))
            .collect(),
    )
}

impl Offering<'_, '_> {
    fn repaired(&self, mut schedule: Schedule) -> Schedule {
        for (input, series) in self.problem.inputs.iter().zip(&mut schedule.0) {
            input.repair(series);
        }
        schedule
    }

    /// Hands off comes first. Every other plan is charged the spread of its saving, so none is chosen for a gain that
    /// the forecast's error could take away.
    fn judged(&mut self, schedules: Vec<Schedule>) -> Vec<Judged> {
        let candidate = |schedule| Candidate {
            schedule,
            flows: self.rest.clone(),
            is_driven: false,
        };
        let all = [Schedule::hands_off(self.problem)]
            .into_iter()
            .chain(schedules);
        let mut judged = self.judge.judge(all.map(candidate).collect());
        let (hands_off, others) = judged.split_at_mut(1);
        for plan in others {
            let spread_eur = spread_eur(plan, &hands_off[0]);
            plan.eur += spread_eur;
            plan.offer.cost += spread_eur;
        }
        judged
    }

    /// Hands off, `best` and the trimmed plant. With `takes_turns`, also `best` at other times.
    pub fn own(&mut self, best: Schedule, takes_turns: bool) -> Vec<Judged> {
        let problem = self.problem;
        let own: Vec<_> = problem
            .inputs
            .iter()
            .map(|input| seeds::own_series(problem, self.judge.own(), input))
            .collect();
        let mut proposed = vec![best.clone(), seeds::trimmed(problem, &own)];
        if takes_turns {
            proposed.extend(TURN_STEPS.map(|steps| delayed(&best, steps)));
        }
        let hands_off = Schedule::hands_off(problem);
        let mut unlike = Vec::new();
        for schedule in proposed.into_iter().map(|it| self.repaired(it)) {
            if schedule != hands_off && !unlike.contains(&schedule) {
                unlike.push(schedule);
            }
        }
        self.judged(unlike)
    }

    /// For each child, the nearest plan that the pump can keep.
    pub fn kept(&mut self, offered: &[Arc<Judged>], children: &[Trajectory]) -> Vec<Judged> {
        if children.is_empty() {
            return Vec::new();
        }
        let nearest = children.iter().filter_map(|child| nearest(offered, child));
        let schedules = nearest.map(|it| self.repaired(it)).collect();
        self.judged(schedules).split_off(1)
    }
}
