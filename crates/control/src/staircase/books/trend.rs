//! The central tanks over the last day and the next, as measured and as planned.

use std::collections::BTreeMap;

use warmgrid_plan::{Replay, Trajectory};
use warmgrid_site::{CentralTank, HORIZON, PerTank, Step};
use warmgrid_wire::{Part, StoreStep, StoreTrend};

use crate::staircase::parts::season::reflect;
use crate::staircase::plan::StaircaseCycle;
use crate::tank_estimator::TankEstimator;

/// What is planned for a step is no longer replaced once it is this near.
const SETTLED_STEPS: usize = 3;
/// A floor that is this far above the plan's lowest has been raised for a disinfection.
const RAISED_K: f64 = 8.0;
/// No rule of hygiene has a cooler cycle.
const DISINFECTING_C: f64 = 55.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct Trends {
    tanks: PerTank<BTreeMap<Step, StoreStep>>,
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
    fn entry(&mut self, tank: CentralTank, step: Step) -> &mut StoreStep {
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
        tank_estimators: &PerTank<Option<TankEstimator>>,
        was_planned: bool,
    ) {
        for (tank, tank_estimator) in CentralTank::BOTH
            .into_iter()
            .filter_map(|tank| Some((tank, tank_estimators[tank].as_ref()?)))
        {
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

    pub fn expect(
        &mut self,
        cycle: &StaircaseCycle,
        trajectory: &Trajectory,
        tank_estimators: &PerTank<Option<TankEstimator>>,
    ) {
        let plant = &cycle.plant;
        let steps = cycle.generation.first.onwards(HORIZON).enumerate();
        let courses = Replay::new(plant, &cycle.prices, trajectory).central;
        for (tank, tank_estimator) in CentralTank::BOTH
            .into_iter()
            .filter_map(|tank| Some((tank, tank_estimators[tank].as_ref()?)))
        {
            for (index, step) in steps.clone() {
                let planned_c = &mut self.entry(tank, step).planned_c;
                if index >= SETTLED_STEPS || planned_c.is_none() {
                    *planned_c = Some(shown(
                        tank_estimator,
                        courses[tank].temperature_c[index + 1],
                    ));
                }
            }
        }
        let floors_c = &plant.central.hot_water.store.floor_c;
        let raised_c =
            (floors_c.iter().copied().fold(f64::MAX, f64::min) + RAISED_K).max(DISINFECTING_C);
        self.surplus = steps
            .clone()
            .filter(|(index, _)| plant.idle_kw[*index] < 0.0)
            .map(|(_, step)| step)
            .collect();
        self.disinfecting = steps
            .filter(|(index, _)| floors_c[*index] > raised_c)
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
        let trends = CentralTank::BOTH.into_iter().map(|tank| StoreTrend {
            tank,
            steps: steps(tank),
        });
        trends.filter(|it| !it.steps.is_empty()).collect()
    }
}
