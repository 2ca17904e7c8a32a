//! Whether a pattern can keep the stores within their limits at all, by their heat alone.
//!
//! Heat is counted as the lead over a reference plan, in kW-steps. Every doubt is settled in the pattern's favour.

use super::pattern::Pattern;
use crate::{FlowModel, MixedStore, Prices, Replay, StoreTrajectory, Trajectory};

/// A central tank with the stores that it feeds, in one step.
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
    sides: Vec<Vec<Side>>,
}

impl<'a> Reach<'a> {
    pub fn new(
        plant: &'a FlowModel,
        prices: &Prices,
        trajectory: &Trajectory,
        reference: &Replay,
    ) -> Self {
        let mut sides = vec![vec![Side::default(); plant.central.len()]; plant.steps()];
        let mut add = |tank: usize, store: &MixedStore, course: &StoreTrajectory| {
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
        for tank in 0..plant.central.len() {
            add(tank, &plant.central[tank].store, &reference.central[tank]);
        }
        for (local, course) in plant.locals.iter().zip(&reference.locals) {
            add(plant.riser.fed_by, &local.store, course);
        }
        if let Some((rooms, course)) = plant.rooms.as_ref().zip(reference.rooms.as_ref()) {
            add(rooms.fed_by, &rooms.store, course);
        }
        for tank in 0..plant.central.len() {
            let others_kw: f64 = plant
                .auxiliaries
                .iter()
                .map(|source| source.max_kw[tank])
                .sum();
            for (step, sides) in sides.iter_mut().enumerate() {
                let given_kw =
                    f64::from(trajectory.pump_kw[tank][step]) + trajectory.fired_kw(tank, step);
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
        let mut own_highest = vec![0.0_f64; self.plant.central.len()];
        for ((sides, &stage), &all_kw) in self
            .sides
            .iter()
            .zip(&pattern.0)
            .zip(&self.plant.max_heat_kw)
        {
            let [least_kw, most_kw] = self.plant.cycling.band_kw(stage, all_kw);
            let total = |of: fn(&Side) -> f64| sides.iter().map(of).sum::<f64>();
            for tank in 0..sides.len() {
                let lead = own_highest[tank] + most_kw - sides[tank].least_given_kw;
                own_highest[tank] = lead.max(sides[tank].least_lead).min(sides[tank].most_lead);
                missed += (own_highest[tank] - lead).max(0.0);
            }
            lowest += least_kw - total(|it| it.most_given_kw);
            highest += most_kw - total(|it| it.least_given_kw);
            let least_lead = total(|it| it.least_lead);
            let most_lead = total(|it| it.most_lead);
            missed += (least_lead - highest).max(0.0) + (lowest - most_lead).max(0.0);
            lowest = lowest.max(least_lead).min(most_lead);
            highest = highest.max(least_lead).min(own_highest.iter().sum());
        }
        missed
    }
}
