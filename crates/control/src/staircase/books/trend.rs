//! The central tanks over the last day and the next, as measured and as planned.

use std::collections::BTreeMap;

use warmgrid_plan::{Replay, Slice};
use warmgrid_site::{CentralTank, HORIZON, PerTank, Step};
use warmgrid_wire::{Part, StoreStep, StoreTrend};

use crate::gauge::Gauge;
use crate::staircase::parts::season::reflect;
use crate::staircase::plan::StaircaseCycle;

/// What is planned for a step is no longer replaced once it is this near.
const SETTLED_STEPS: usize = 3;
/// A floor that is this far above the plan's lowest has been raised for a disinfection, and is at least so hot.
const RAISED_K: f64 = 8.0;
const DISINFECTING_C: f64 = 55.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct Trends {
    tanks: PerTank<BTreeMap<Step, StoreStep>>,
    /// Of the newest plan.
    pub surplus: Vec<Step>,
    pub disinfecting: Vec<Step>,
}

/// As a thermometer would show it.
fn shown(gauge: &Gauge, c: f64) -> f32 {
    (if gauge.part == Part::ColdStore {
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

    pub fn measure(&mut self, step: Step, gauges: &PerTank<Option<Gauge>>, was_planned: bool) {
        for (tank, gauge) in CentralTank::BOTH
            .into_iter()
            .filter_map(|tank| Some((tank, gauges[tank].as_ref()?)))
        {
            self.tanks[tank].retain(|at, _| (*at - step).abs() <= HORIZON as i64);
            let upper_c = if gauge.part == Part::ColdStore {
                gauge.sensors.lower_c
            } else {
                gauge.sensors.upper_c
            };
            let entry = self.entry(tank, step);
            entry.planned_c = entry.planned_c.filter(|_| was_planned);
            entry.upper_c = upper_c.map(|c| shown(gauge, c));
            entry.content_c = gauge.content_c().map(|c| shown(gauge, c));
        }
    }

    pub fn expect(
        &mut self,
        cycle: &StaircaseCycle,
        slice: &Slice,
        gauges: &PerTank<Option<Gauge>>,
    ) {
        let (plant, steps) = (
            &cycle.plant,
            cycle.generation.first.onwards(HORIZON).enumerate(),
        );
        let courses = Replay::new(plant, &cycle.prices, slice).central;
        for (tank, gauge) in CentralTank::BOTH
            .into_iter()
            .filter_map(|tank| Some((tank, gauges[tank].as_ref()?)))
        {
            for (index, step) in steps.clone() {
                let planned_c = &mut self.entry(tank, step).planned_c;
                if index >= SETTLED_STEPS || planned_c.is_none() {
                    *planned_c = Some(shown(gauge, courses[tank].temperature_c[index + 1]));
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
