//! How many of a pump's units run in each step, and the variations that the genetic algorithm makes of that.

use rand::{Rng, RngExt};

use crate::{Cycling, FlowModel, Trajectory};

/// A spell that is made anew is at most this many steps long.
const LONGEST_NEW_SPELL: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pattern(pub Vec<u8>);

impl Pattern {
    pub fn of(plant: &FlowModel, trajectory: &Trajectory) -> Self {
        let next = |stage: &mut u8, step: usize| {
            *stage = plant.cycling.next_stage(
                *stage,
                trajectory.pump_total_kw(step),
                plant.max_heat_kw[step],
            );
            Some(*stage)
        };
        Self(
            (0..trajectory.steps())
                .scan(plant.cycling.stage(), next)
                .collect(),
        )
    }

    /// At rest unless `running`, and otherwise with at least one unit.
    pub fn within(&self, running: &[bool]) -> Self {
        Self(
            self.0
                .iter()
                .zip(running)
                .map(|(&stage, &on)| if on { stage.max(1) } else { 0 })
                .collect(),
        )
    }

    pub fn starts(&self, cycling: &Cycling) -> usize {
        let lasts = [cycling.stage()].into_iter().chain(self.0.iter().copied());
        self.0
            .iter()
            .zip(lasts)
            .map(|(stage, last)| usize::from(stage.saturating_sub(last)))
            .sum()
    }

    /// The steps in which they differ.
    pub fn distance(&self, other: &Self) -> usize {
        self.0
            .iter()
            .zip(&other.0)
            .filter(|(own, theirs)| own != theirs)
            .count()
    }

    /// Lengthens every run and rest that is too short.
    pub fn obeying(mut self, cycling: &Cycling) -> Self {
        let mut running = cycling.running;
        let mut locked = cycling.locked_steps;
        for stage in &mut self.0 {
            let on = *stage > 0;
            if locked == 0 && on != running {
                running = on;
                locked = if on {
                    cycling.min_run_steps
                } else {
                    cycling.min_rest_steps
                };
            }
            *stage = if running {
                (*stage).clamp(1, cycling.units())
            } else {
                0
            };
            locked = locked.saturating_sub(1);
        }
        self
    }

    /// With a stretch of `other` in it. Distant parts of a day hardly bear on each other, so their gains add up.
    pub fn crossed(&self, other: &Self, random: &mut impl Rng) -> Self {
        let mut child = self.clone();
        let cuts = [(); 2].map(|()| random.random_range(0..=self.0.len()));
        let stretch = cuts[0].min(cuts[1])..cuts[0].max(cuts[1]);
        child.0[stretch.clone()].copy_from_slice(&other.0[stretch]);
        child
    }

    /// With one to three changes, mostly where a unit starts or stops.
    pub fn mutated(&self, units: u8, random: &mut impl Rng) -> Self {
        let mut child = self.clone();
        for _ in 0..[1, 1, 1, 2, 2, 3][random.random_range(0..6)] {
            child.change(units, random);
        }
        child
    }

    fn change(&mut self, units: u8, random: &mut impl Rng) {
        let stages = &mut self.0;
        let mut edges = vec![0];
        let steps = stages.len();
        edges.extend((1..=steps).filter(|&at| at == steps || stages[at] != stages[at - 1]));
        let spell = random.random_range(1..edges.len());
        let first = edges[spell - 1];
        let end = edges[spell];
        let next_end = edges.get(spell + 1).copied().unwrap_or(end);
        match random.random_range(0..8) {
            0 => stages[first] = beside(stages[first], units, random),
            1 => stages[end - 1] = beside(stages[first], units, random),
            2 => {
                let stage = beside(stages[first], units, random);
                stages[first..end].fill(stage);
            }
            3 => stages[first.saturating_sub(1)..end].rotate_left(1),
            4 => stages[first..(end + 1).min(steps)].rotate_right(1),
            // It changes places with the next, which may join it to the one after that.
            5 => stages[first..next_end].rotate_left(end - first),
            6 => {
                // A part of it moves away from the rest.
                let cut = random.random_range(first..end);
                let (from, until) = if random.random() {
                    (cut, next_end)
                } else {
                    (edges[spell.max(2) - 2], cut + 1)
                };
                stages[from..until].rotate_left(random.random_range(0..until - from));
            }
            _ => {
                let from = random.random_range(0..steps);
                let stage = beside(stages[from], units, random);
                let length = random.random_range(1..=LONGEST_NEW_SPELL);
                stages[from..(from + length).min(steps)].fill(stage);
            }
        }
    }
}

/// One unit more or fewer.
fn beside(stage: u8, units: u8, random: &mut impl Rng) -> u8 {
    if stage == 0 || (stage < units && random.random()) {
        stage + 1
    } else {
        stage - 1
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::SeedableRng;
    use rand::rngs::Xoshiro256PlusPlus;

    use super::*;

    proptest! {
            #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

            #[test]
            fn every_child_keeps_the_horizon_and_the_compressors_times(
                stages in prop::collection::vec(0..4_u8, 1..40),
                (min_run_steps, min_rest_steps, locked_steps) in (1..5_usize, 1..5_usize, 0..4_usize),
                further_units in 0..3_u8,
                running: bool,
                seed: u64,
            ) {
                let cycling = Cycling { min_run_steps, min_rest_steps, running, locked_steps, further_units, ..Cycling::default() };
    let parent = Pattern(stages);
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
                let child = parent.mutated(cycling.units(), &mut random).crossed(&parent, &mut random).obeying(&cycling);
                prop_assert!(child.0.len() == parent.0.len() && child.0.iter().all(|&stage| stage <= cycling.units()));
                let runs: Vec<bool> = child.0.iter().map(|&stage| stage > 0).collect();
                prop_assert!(runs.iter().take(locked_steps).all(|&on| on == running));
                let spells: Vec<&[bool]> = runs.chunk_by(|a, b| a == b).collect();
                for spell in spells[..spells.len() - 1].iter().skip(usize::from(runs[0] == running)) {
                    let least_steps = if spell[0] { min_run_steps } else { min_rest_steps };
                    prop_assert!(spell.len() >= least_steps);
                }
            }
        }
}
