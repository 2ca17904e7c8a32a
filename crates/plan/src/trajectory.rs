//! One staircase's part of the heat-flow vector, and the variations that the genetic algorithm makes of it.

use rand::{Rng, RngExt};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use warmgrid_site::{CentralTank, PerTank, SourceId};

use crate::FlowModel;

/// A row of mean heat flows for each of a plant's links, with a value for each step. A flow that the plant lacks is
/// empty, but for the pumps', which are then zero.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Trajectory {
    /// From their heat pumps to the hot-water side and to the heating side.
    #[serde(with = "in_order")]
    #[schemars(with = "[Vec<f32>; 2]")]
    pub pump_kw: SourceFlows,
    /// From the boiler or heater to the same tanks.
    #[serde(with = "in_order")]
    #[schemars(with = "[Vec<f32>; 2]")]
    pub auxiliary_kw: SourceFlows,
    /// From a heater beside a boiler.
    #[serde(with = "in_order", default, skip_serializing_if = "are_absent")]
    #[schemars(with = "[Vec<f32>; 2]")]
    pub heater_kw: SourceFlows,
    /// To the rooms, beyond their forecast demand.
    pub rooms_kw: Vec<f32>,
    /// From the hot-water tank to each local tank.
    pub charge_kw: Vec<Vec<f32>>,
}

/// One source's flow to each side.
pub type SourceFlows = PerTank<Vec<f32>>;

fn are_absent(flows: &SourceFlows) -> bool {
    flows.values().all(Vec::is_empty)
}

/// Messages have the two sides as a list.
mod in_order {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::SourceFlows;

    pub fn serialize<S: Serializer>(flows: &SourceFlows, serializer: S) -> Result<S::Ok, S::Error> {
        [&flows.hot_water, &flows.heating].serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<SourceFlows, D::Error> {
        let [hot_water, heating] = Deserialize::deserialize(deserializer)?;
        Ok(SourceFlows { hot_water, heating })
    }
}

impl Trajectory {
    /// No heat at all. Repair turns it into the plan that heats as little and as late as it may.
    pub fn idle(plant: &FlowModel) -> Self {
        let zeros = |present: bool| vec![0.0; if present { plant.steps() } else { 0 }];
        let fired = |id| {
            SourceFlows::both(zeros(
                plant.auxiliaries.iter().any(|source| source.id == id),
            ))
        };
        Self {
            pump_kw: SourceFlows::both(zeros(true)),
            auxiliary_kw: fired(SourceId::Auxiliary),
            heater_kw: fired(SourceId::Heater),
            rooms_kw: zeros(plant.rooms.is_some()),
            charge_kw: vec![zeros(true); plant.locals.len()],
        }
    }

    /// The pumps share their rows, since no side has two.
    pub fn of_source(&self, source: SourceId) -> &SourceFlows {
        match source {
            SourceId::Pump | SourceId::HotWaterPump => &self.pump_kw,
            SourceId::Auxiliary => &self.auxiliary_kw,
            SourceId::Heater => &self.heater_kw,
        }
    }

    pub(crate) fn of_source_mut(&mut self, source: SourceId) -> &mut SourceFlows {
        match source {
            SourceId::Pump | SourceId::HotWaterPump => &mut self.pump_kw,
            SourceId::Auxiliary => &mut self.auxiliary_kw,
            SourceId::Heater => &mut self.heater_kw,
        }
    }

    /// What a source gives each side in one step.
    pub fn source_kw(&self, source: SourceId, step: usize) -> PerTank<f64> {
        self.of_source(source)
            .each_ref()
            .map(|flow| flow.get(step).map_or(0.0, |&kw| f64::from(kw)))
    }

    /// What boilers and heaters give a tank in one step.
    pub fn auxiliary_kw(&self, tank: CentralTank, step: usize) -> f64 {
        self.source_kw(SourceId::Auxiliary, step)[tank]
            + self.source_kw(SourceId::Heater, step)[tank]
    }

    /// In the order of the fields.
    pub fn flows(&self) -> impl Iterator<Item = &Vec<f32>> {
        let sources = self
            .pump_kw
            .values()
            .chain(self.auxiliary_kw.values())
            .chain(self.heater_kw.values());
        sources.chain([&self.rooms_kw]).chain(&self.charge_kw)
    }

    pub fn flows_mut(&mut self) -> impl Iterator<Item = &mut Vec<f32>> {
        let fired = self
            .auxiliary_kw
            .values_mut()
            .chain(self.heater_kw.values_mut());
        self.pump_kw
            .values_mut()
            .chain(fired)
            .chain([&mut self.rooms_kw])
            .chain(&mut self.charge_kw)
    }

    pub fn steps(&self) -> usize {
        self.pump_kw.hot_water.len()
    }

    pub fn pump_total_kw(&self, step: usize) -> f64 {
        f64::from(self.pump_kw.hot_water[step]) + f64::from(self.pump_kw.heating[step])
    }

    /// Whether every flow is a number for each of `steps` steps, or is an optional one and absent.
    pub fn is_sound(&self, steps: usize) -> bool {
        self.pump_kw
            .values()
            .chain(&self.charge_kw)
            .all(|flow| flow.len() == steps)
            && self.flows().all(|flow| {
                (flow.is_empty() || flow.len() == steps) && flow.iter().all(|kw| kw.abs() < 1e7)
            })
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
        let flow = &mut child.pump_kw[CentralTank::BOTH[random.random_range(0..2)]];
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
