//! One staircase's part of the heat-flow vector, and the variations that the genetic algorithm makes of it.

use rand::{Rng, RngExt};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::FlowModel;

/// A row of mean heat flows for each of a plant's links, with a value for each step. Stores and sources are in the order
/// of the plant's.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Trajectory {
    /// From its heat pump to each store.
    pub pump_kw: Vec<Vec<f32>>,
    /// From each boiler or heater to each store.
    pub auxiliary_kw: Vec<Vec<Vec<f32>>>,
    /// To the rooms, beyond their forecast demand. Empty where no plan moves their valves.
    pub rooms_kw: Vec<f32>,
    /// From the riser to each local tank.
    pub charge_kw: Vec<Vec<f32>>,
}

impl Trajectory {
    /// No heat at all. Repair turns it into the plan that heats as little and as late as it may.
    pub fn idle(plant: &FlowModel) -> Self {
        let zeros = vec![0.0; plant.steps()];
        let to_stores = vec![zeros.clone(); plant.central.len()];
        Self {
            auxiliary_kw: vec![to_stores.clone(); plant.auxiliaries.len()],
            pump_kw: to_stores,
            rooms_kw: if plant.rooms.is_some() {
                zeros.clone()
            } else {
                Vec::new()
            },
            charge_kw: vec![zeros; plant.locals.len()],
        }
    }

    /// What boilers and heaters give the store at `place` in one step.
    pub fn fired_kw(&self, place: usize, step: usize) -> f64 {
        self.auxiliary_kw
            .iter()
            .map(|flows| f64::from(flows[place][step]))
            .sum()
    }

    /// What the boiler or heater at `source` gives all stores in one step.
    pub fn auxiliary_total_kw(&self, source: usize, step: usize) -> f64 {
        self.auxiliary_kw[source]
            .iter()
            .map(|flow| f64::from(flow[step]))
            .sum()
    }

    /// In the order of the fields.
    pub fn flows(&self) -> impl Iterator<Item = &Vec<f32>> {
        let sources = self
            .pump_kw
            .iter()
            .chain(self.auxiliary_kw.iter().flatten());
        sources.chain([&self.rooms_kw]).chain(&self.charge_kw)
    }

    pub fn flows_mut(&mut self) -> impl Iterator<Item = &mut Vec<f32>> {
        let sources = self
            .pump_kw
            .iter_mut()
            .chain(self.auxiliary_kw.iter_mut().flatten());
        sources
            .chain([&mut self.rooms_kw])
            .chain(&mut self.charge_kw)
    }

    pub fn steps(&self) -> usize {
        self.pump_kw.first().map_or(0, Vec::len)
    }

    pub fn pump_total_kw(&self, step: usize) -> f64 {
        self.pump_kw.iter().map(|flow| f64::from(flow[step])).sum()
    }

    /// Whether every flow is a number for each of `steps` steps.
    pub fn is_sound(&self, steps: usize) -> bool {
        let is_sound =
            |flow: &Vec<f32>| flow.len() == steps && flow.iter().all(|kw| kw.abs() < 1e7);
        self.steps() == steps
            && self
                .pump_kw
                .iter()
                .chain(self.auxiliary_kw.iter().flatten())
                .chain(&self.charge_kw)
                .all(is_sound)
            && (self.rooms_kw.is_empty() || is_sound(&self.rooms_kw))
    }

    /// This trajectory in the shape of `like`: missing flows and steps are zero, and extra ones are dropped.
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

    /// This trajectory before step `cut`, and `other` from there on.
    pub(crate) fn spliced(&self, other: &Self, cut: usize) -> Self {
        self.combined(
            other,
            |step, own, theirs| if step < cut { own } else { theirs },
        )
    }

    /// The same plan `steps` later. The steps that it lacks repeat those of a day before.
    pub fn shifted(&self, steps: usize) -> Self {
        let mut later = self.clone();
        later
            .flows_mut()
            .filter(|flow| !flow.is_empty())
            .for_each(|flow| rotate(flow, steps));
        later
    }

    /// Moves part of a block of the pump's heat to another time.
    pub(crate) fn mutated(&self, random: &mut impl Rng) -> Self {
        let mut child = self.clone();
        let steps = self.steps();
        let length = random.random_range(1..=steps.div_ceil(12));
        let from = random.random_range(0..=steps - length);
        let to = random.random_range(0..=steps - length);
        let flow = &mut child.pump_kw[random.random_range(0..self.pump_kw.len())];
        let share = random.random_range(0.2..1.0);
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
