//! One staircase's part of the heat-flow vector, and the variations that the genetic algorithm makes of it.

use rand::{Rng, RngExt};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Plant;

/// Mean heat flows for each step. A flow that the plant lacks is empty.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Slice {
    /// From the heat pump to the hot-water tank and to the heating tank.
    pub pump_kw: [Vec<f32>; 2],
    /// From the boiler or heater to the same tanks.
    pub auxiliary_kw: [Vec<f32>; 2],
    /// To the rooms, beyond their forecast demand.
    pub rooms_kw: Vec<f32>,
    /// From the hot-water tank to each local tank.
    pub charge_kw: Vec<Vec<f32>>,
}

impl Slice {
    /// No heat at all. Repair turns it into the plan that heats as little and as late as it may.
    pub fn idle(plant: &Plant) -> Self {
        let zeros = |present: bool| vec![0.0; if present { plant.steps() } else { 0 }];
        Self {
            pump_kw: [zeros(true), zeros(true)],
            auxiliary_kw: [zeros(plant.auxiliary.is_some()), zeros(plant.auxiliary.is_some())],
            rooms_kw: zeros(plant.rooms.is_some()),
            charge_kw: vec![zeros(true); plant.locals.len()],
        }
    }

    /// In the order of the fields.
    pub fn flows(&self) -> impl Iterator<Item = &Vec<f32>> {
        self.pump_kw.iter().chain(&self.auxiliary_kw).chain([&self.rooms_kw]).chain(&self.charge_kw)
    }

    pub fn flows_mut(&mut self) -> impl Iterator<Item = &mut Vec<f32>> {
        self.pump_kw.iter_mut().chain(&mut self.auxiliary_kw).chain([&mut self.rooms_kw]).chain(&mut self.charge_kw)
    }

    pub fn steps(&self) -> usize {
        self.pump_kw[0].len()
    }

    pub fn pump_total_kw(&self, step: usize) -> f64 {
        f64::from(self.pump_kw[0][step]) + f64::from(self.pump_kw[1][step])
    }

    /// Whether every flow is a number for each of `steps` steps, or is an optional one and absent.
    pub fn is_sound(&self, steps: usize) -> bool {
        self.pump_kw.iter().chain(&self.charge_kw).all(|flow| flow.len() == steps)
            && self.flows().all(|flow| (flow.is_empty() || flow.len() == steps) && flow.iter().all(|kw| kw.abs() < 1e7))
    }

    /// This slice in the shape of `like`: missing flows and steps are zero, and extra ones are dropped.
    pub(crate) fn shaped_like(&self, like: &Self) -> Self {
        like.combined(self, |_, _, own| own)
    }

    fn combined(&self, other: &Self, combine: impl Fn(usize, f32, f32) -> f32) -> Self {
        let mut child = self.clone();
        for (flow, theirs) in child.flows_mut().zip(other.flows()) {
            for (step, (kw, &their_kw)) in flow.iter_mut().zip(theirs).enumerate() {
                *kw = combine(step, *kw, their_kw);
            }
        }
        child
    }

    /// The share `weight` of the way to `other`.
    pub(crate) fn blended(&self, other: &Self, weight: f32) -> Self {
        self.combined(other, |_, own, theirs| own + weight * (theirs - own))
    }

    /// This slice before step `cut`, and `other` from there on.
    pub(crate) fn spliced(&self, other: &Self, cut: usize) -> Self {
        self.combined(other, |step, own, theirs| if step < cut { own } else { theirs })
    }

    /// The same plan `steps` later. The steps that it lacks repeat those of a day before.
    pub fn shifted(&self, steps: usize) -> Self {
        let mut later = self.clone();
        later.flows_mut().filter(|flow| !flow.is_empty()).for_each(|flow| rotate(flow, steps));
        later
    }

    /// Moves part of a block of the pump's heat to another time.
    pub(crate) fn mutated(&self, random: &mut impl Rng) -> Self {
        let (mut child, steps) = (self.clone(), self.steps());
        let length = random.random_range(1..=steps.div_ceil(12));
        let (from, to) = (random.random_range(0..=steps - length), random.random_range(0..=steps - length));
        let (flow, share) = (&mut child.pump_kw[random.random_range(0..2)], random.random_range(0.2..1.0));
        for offset in 0..length {
            let moved_kw = share * flow[from + offset];
            flow[from + offset] -= moved_kw;
            flow[to + offset] += moved_kw;
        }
        child
    }
}

pub(crate) fn rotate<T>(series: &mut [T], steps: usize) {
    series.rotate_left(steps % series.len().max(1));
}
