//! The central tanks over the last day and the next, as measured and as planned.

use std::collections::BTreeMap;

use warmgrid_site::{HORIZON, PerStore, Step, StoreId};
use warmgrid_wire::{Part, StoreStep, StoreTrend};

use crate::staircase::parts::season::reflect;
use crate::staircase::plan::StaircaseCycle;
use crate::tank_estimator::TankEstimator;

/// What is planned for a step is no longer replaced once it is this near.
const SETTLED_STEPS: usize = 3;

#[derive(Clone, Debug, Default)]
pub(crate) struct Trends {
    tanks: PerStore<BTreeMap<Step, StoreStep>>,
    /// Of the newest plan.
    pub surplus: Vec<Step>,
    pub disinfecting: Vec<Step>,
}

/// As a thermometer would show it.
fn shown(tank_estimator: &TankEstimator, c: f64) -> f32 {
    (if tank_estimator.part == Part::ColdStore {
        reflect(c)
    } else {
        c
    }) as f32
}

impl Trends {
    fn entry(&mut self, tank: StoreId, step: Step) -> &mut StoreStep {
        self.tanks[tank].entry(step).or_insert(StoreStep {
            step,
            upper_c: None,
            content_c: None,
            planned_c: None,
        })
    }

    pub fn measure(
        &mut self,
        step: Step,
        tank_estimators: &PerStore<Option<TankEstimator>>,
        was_planned: bool,
    ) {
        for (tank, tank_estimator) in tank_estimators.present() {
            self.tanks[tank].retain(|at, _| (*at - step).abs() <= HORIZON as i64);
            let upper_c = if tank_estimator.part == Part::ColdStore {
                tank_estimator.sensors.lower_c
            } else {
                tank_estimator.sensors.upper_c
            };
            let entry = self.entry(tank, step);
            entry.planned_c = entry.planned_c.filter(|_| was_planned);
            entry.upper_c = upper_c.map(|c| shown(tank_estimator, c));
            entry.content_c = tank_estimator.content_c().map(|c| shown(tank_estimator, c));
        }
    }

    /// `mean_c` is what the model expects of each of its stores.
    pub fn expect(
        &mut self,
        cycle: &StaircaseCycle,
        mean_c: &[Vec<f32>],
        tank_estimators: &PerStore<Option<TankEstimator>>,
    ) {
        let steps = cycle.generation.first.onwards(HORIZON).enumerate();
        for (store, mean_c) in cycle.problem.plant.stores.iter().zip(mean_c) {
            let Some(tank_estimator) = &tank_estimators[store.id] else {
                continue;
            };
            for (index, step) in steps.clone() {
                let planned_c = &mut self.entry(store.id, step).planned_c;
                if index >= SETTLED_STEPS || planned_c.is_none() {
                    *planned_c = Some(shown(tank_estimator, mean_c[index].into()));
                }
            }
        }
        let idle_kw = &cycle.problem.flows.idle_kw;
        self.surplus = steps
            .clone()
            .filter(|(index, _)| idle_kw[*index] < 0.0)
            .map(|(_, step)| step)
            .collect();
        self.disinfecting = steps
            .filter(|(index, _)| cycle.disinfecting.contains(index))
            .map(|(_, step)| step)
            .collect();
    }

    /// Without a plan in force, nothing is expected after `now`.
    pub fn views(&self, now: Step, has_plan: bool) -> Vec<StoreTrend> {
        let steps = |tank| {
            self.tanks[tank]
                .values()
                .filter(|it| has_plan || it.step < now)
                .copied()
                .collect()
        };
        let trends = StoreId::ALL.into_iter().map(|tank| StoreTrend {
            tank,
            steps: steps(tank),
        });
        trends.filter(|it| !it.steps.is_empty()).collect()
    }
}
