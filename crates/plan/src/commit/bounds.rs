//! What the refinements so far say about patterns that have not been tried.
//!
//! A refinement gives the worth of heat in every step. Since flows could only do worse than those prices promise,
//! it bounds the cost of every other pattern from below, as a cut does in Benders' decomposition. The COP is not
//! quite convex, so the bounds only choose which children to refine.

use super::pattern::Pattern;
use crate::plant::PartLoad;
use crate::{FlowModel, Prices};

pub(super) struct Bounds<'a> {
    plant: &'a FlowModel,
    part_load: PartLoad,
    /// For each bound: the cost if the compressor never ran, and in each step what each stage above 0 adds.
    resting_eur: Vec<f64>,
    running_eur: Vec<Vec<Vec<f64>>>,
}

/// Every bound's value for one pattern, without its starts. Those for its children follow quickly.
pub(super) struct Standpoint<'a> {
    pattern: &'a Pattern,
    values_eur: Vec<f64>,
}

impl<'a> Bounds<'a> {
    pub fn new(plant: &'a FlowModel, prices: &Prices) -> Self {
        Self {
            plant,
            part_load: plant.part_load(prices),
            resting_eur: Vec::new(),
            running_eur: vec![vec![Vec::new(); plant.cycling.units().into()]; plant.steps()],
        }
    }

    /// `cost_eur` is the refined pattern's, without its starts.
    pub fn add(&mut self, pattern: &Pattern, cost_eur: f64, heat_eur_per_kw: &[f64]) {
        let mut resting_eur = cost_eur;
        for (step, stages) in self.running_eur.iter_mut().enumerate() {
            let rate = heat_eur_per_kw[step];
            let best_kw = self.part_load.usual_kw / 2.0
                - rate / (2.0 * self.part_load.eur_per_kw2).max(1e-12);
            for (stage, bounds) in (1..).zip(stages) {
                let [least_kw, most_kw] = self
                    .plant
                    .cycling
                    .band_kw(stage, self.plant.max_heat_kw[step]);
                let heat_kw = best_kw.max(least_kw).min(most_kw);
                let running_eur = rate * heat_kw + self.part_load.eur(heat_kw);
                bounds.push(running_eur);
                resting_eur -= if pattern.0[step] == stage {
                    running_eur
                } else {
                    0.0
                };
            }
        }
        self.resting_eur.push(resting_eur);
    }

    fn add_running(&self, values_eur: &mut [f64], step: usize, stage: u8, sign: f64) {
        if let Some(index) = stage.checked_sub(1) {
            let bounds = &self.running_eur[step][usize::from(index)];
            values_eur
                .iter_mut()
                .zip(bounds)
                .for_each(|(sum, eur)| *sum += sign * eur);
        }
    }

    pub fn standpoint<'p>(&self, pattern: &'p Pattern) -> Standpoint<'p> {
        let mut values_eur = self.resting_eur.clone();
        for (step, &stage) in pattern.0.iter().enumerate() {
            self.add_running(&mut values_eur, step, stage, 1.0);
        }
        Standpoint {
            pattern,
            values_eur,
        }
    }

    /// The least that `child` can cost, with its starts.
    pub fn least_eur(&self, from: &Standpoint, child: &Pattern) -> f64 {
        let mut values_eur = from.values_eur.clone();
        for step in (0..child.0.len()).filter(|&step| child.0[step] != from.pattern.0[step]) {
            self.add_running(&mut values_eur, step, from.pattern.0[step], -1.0);
            self.add_running(&mut values_eur, step, child.0[step], 1.0);
        }
        let cycling = &self.plant.cycling;
        values_eur
            .into_iter()
            .fold(f64::MIN, |most, eur| if eur > most { eur } else { most })
            + cycling.start_cost_eur * child.starts(cycling) as f64
    }
}
