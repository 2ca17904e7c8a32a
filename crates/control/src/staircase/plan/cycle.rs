//! The staircase's part in one planning cycle: its plant, and its judgement of the plan that comes back.

use std::cell::LazyCell;
use std::sync::Arc;

use warmgrid_plan::{FlowModel, FlowRollout, Prices, Replay, SchedulingProblem, Trajectory};
use warmgrid_site::{HORIZON, Name};
use warmgrid_wire::{Generation, Refusal};

use super::rooms::Pool;
use crate::plans::LONGEST_TERM_STEPS;

/// A plan may be this much farther outside a limit than the staircase's own repair of it.
const TOLERANCE_K: f64 = 0.5;
/// For the rounding of a flow at its bound.
const TOLERANCE_KW: f64 = 0.01;

#[derive(Clone, Debug)]
pub(crate) struct StaircaseCycle {
    pub generation: Generation,
    pub plant: Arc<FlowModel>,
    /// For a pump that is planned by schedules.
    pub scheduling: Option<Arc<SchedulingProblem>>,
    /// What the staircase would draw at its meter if it were left alone, and the most of that where it binds plans.
    pub alone_kw: Vec<f32>,
    pub own_peak_kw: Option<f64>,
    pub prices: Prices,
    /// The apartment of each of the plant's local tanks.
    pub apartments: Vec<Name>,
    pub pool: Option<Pool>,
    /// What the riser is expected to take in the first step, beyond the local tanks' charges.
    pub unplanned_riser_kw: f64,
}

impl StaircaseCycle {
    /// The cap for plans of flows: the plant's own peak, or a share of a grid limit where that is lower.
    pub fn flow_cap_kw(&self, share_kw: Option<&[f64]>) -> Option<Vec<f64>> {
        let Some(peak_kw) = self.own_peak_kw else {
            return share_kw.map(<[f64]>::to_vec);
        };
        let cap_kw = |step: usize| share_kw.map_or(peak_kw, |kw| kw[step].min(peak_kw));
        Some((0..HORIZON).map(cap_kw).collect())
    }

    /// Judges the steps that could be carried out before the plan expires.
    pub fn judge(&self, trajectory: &Trajectory, cap_kw: Option<&[f64]>) -> Result<(), Refusal> {
        let plant = &self.plant;
        let idle = Trajectory::idle(&self.plant);
        if !trajectory.is_sound(HORIZON)
            || !trajectory
                .flows()
                .map(Vec::len)
                .eq(idle.flows().map(Vec::len))
        {
            return Err(Refusal::Malformed);
        }
        let steps = 0..LONGEST_TERM_STEPS as usize;
        let within = |kw: f64, most_kw: f64| (-TOLERANCE_KW..=most_kw + TOLERANCE_KW).contains(&kw);
        let possible = |step: usize| {
            let most_kw = plant.max_heat_kw[step];
            within(trajectory.pump_total_kw(step), most_kw)
                && trajectory
                    .pump_kw
                    .values()
                    .all(|flow| within(flow[step].into(), most_kw))
                && trajectory
                    .charge_kw
                    .iter()
                    .zip(&plant.locals)
                    .all(|(flow, local)| within(flow[step].into(), local.charge_max_kw))
        };
        if !steps.clone().all(possible) {
            return Err(Refusal::Malformed);
        }
        let courses = |trajectory: &Trajectory| {
            Replay::new(plant, &self.prices, trajectory)
                .courses()
                .cloned()
                .collect::<Vec<_>>()
        };
        // The repair matters only where the plan leaves a limit.
        let repaired = LazyCell::new(|| {
            courses(
                &FlowRollout::new(plant, &self.prices, cap_kw, false).score([trajectory])[0]
                    .trajectory,
            )
        });
        let safe =
            plant
                .stores()
                .zip(courses(trajectory))
                .enumerate()
                .all(|(index, (store, given))| {
                    steps.clone().all(|step| {
                        let floor_c = store.floor_c[step];
                        let ceiling_c = store.ceiling_c[step];
                        let stays_within = |least_c: f64, most_c: f64| {
                            (least_c - TOLERANCE_K..=most_c + TOLERANCE_K)
                                .contains(&given.temperature_c[step + 1])
                        };
                        stays_within(floor_c, ceiling_c) || {
                            let best_c = repaired[index].temperature_c[step + 1];
                            stays_within(floor_c.min(best_c), ceiling_c.max(best_c))
                        }
                    })
                });
        if safe { Ok(()) } else { Err(Refusal::Unsafe) }
    }
}
