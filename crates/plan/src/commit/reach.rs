//! Whether a pattern can keep the stores within their limits at all, by their heat alone.
//!
//! Heat is counted as the lead over a reference plan, in kW-steps. Every doubt is settled in the pattern's favour.

use warmgrid_site::{CentralTank, PerTank};

use super::pattern::Pattern;
use crate::{FlowModel, MixedStore, Prices, Replay, StoreTrajectory, Trajectory};

/// The stores on one side of the pump, in one step.
#[derive(Clone, Copy, Default)]
struct Side {
    /// What the reference gives them, less what other sources could and what lower losses would save.
    least_given_kw: f64,
    /// The same with no other source, and the highest losses.
    most_given_kw: f64,
    least_lead: f64,
    most_lead: f64,
}

pub(super) struct Reach<'a> {
    plant: &'a FlowModel,
    sides: Vec<PerTank<Side>>,
}

impl<'a> Reach<'a> {
    pub fn new(
        plant: &'a FlowModel,
        prices: &Prices,
        trajectory: &Trajectory,
        reference: &Replay,
    ) -> Self {
        let mut sides = vec![PerTank::<Side>::default(); plant.steps()];
        let mut add = |tank: CentralTank, store: &MixedStore, course: &StoreTrajectory| {
            let body = store.step(prices.step_hours);
            for (step, &temperature_c) in course.temperature_c[1..].iter().enumerate() {
                let below = (temperature_c - store.floor_c[step]).max(0.0) / body.gain_k_per_kw;
                let above = (store.ceiling_c[step] - temperature_c).max(0.0) / body.gain_k_per_kw;
                let side = &mut sides[step][tank];
                side.least_lead -= below;
                side.most_lead += above;
                side.least_given_kw -= body.leak * below;
                side.most_given_kw += body.leak * above;
            }
        };
        for tank in CentralTank::BOTH {
            add(tank, &plant.central[tank].store, &reference.central[tank]);
        }
        for (local, course) in plant.locals.iter().zip(&reference.locals) {
            add(CentralTank::HotWater, &local.store, course);
        }
        if let Some((rooms, course)) = plant.rooms.as_ref().zip(reference.rooms.as_ref()) {
            add(CentralTank::Heating, &rooms.store, course);
        }
        for tank in CentralTank::BOTH {
            let others_kw: f64 = plant
                .auxiliaries
                .iter()
                .map(|source| source.max_kw[tank])
                .sum();
            for (step, sides) in sides.iter_mut().enumerate() {
                let given_kw =
                    f64::from(trajectory.pump_kw[tank][step]) + trajectory.auxiliary_kw(tank, step);
                sides[tank].least_given_kw += given_kw - others_kw;
                sides[tank].most_given_kw += given_kw;
            }
        }
        Self { plant, sides }
    }

    /// The heat that the pattern must lack or spill, in kW-steps.
    pub fn missed(&self, pattern: &Pattern) -> f64 {
        let mut missed = 0.0;
        let mut lowest = 0.0_f64;
        let mut highest = 0.0_f64;
        let mut own_highest = PerTank::both(0.0_f64);
        for ((sides, &stage), &all_kw) in self
            .sides
            .iter()
            .zip(&pattern.0)
            .zip(&self.plant.max_heat_kw)
        {
            let [least_kw, most_kw] = self.plant.cycling.band_kw(stage, all_kw);
            let both = |of: fn(&Side) -> f64| of(&sides.hot_water) + of(&sides.heating);
            for tank in CentralTank::BOTH {
                let lead = own_highest[tank] + most_kw - sides[tank].least_given_kw;
                own_highest[tank] = lead.max(sides[tank].least_lead).min(sides[tank].most_lead);
                missed += (own_highest[tank] - lead).max(0.0);
            }
            lowest += least_kw - both(|it| it.most_given_kw);
            highest += most_kw - both(|it| it.least_given_kw);
            let least_lead = both(|it| it.least_lead);
            let most_lead = both(|it| it.most_lead);
            missed += (least_lead - highest).max(0.0) + (lowest - most_lead).max(0.0);
            lowest = lowest.max(least_lead).min(most_lead);
            highest = highest
                .max(least_lead)
                .min(own_highest.hot_water + own_highest.heating);
        }
        missed
    }
}
