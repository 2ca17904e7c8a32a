//! The steps in which a compressor runs, and the variations that the genetic algorithm makes of them.

use rand::{Rng, RngExt};

use crate::replay::STANDSTILL_KW;
use crate::{Cycling, Slice};

/// A run or a rest that is made anew is at most this many steps long.
const LONGEST_NEW_SPELL: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pattern(pub Vec<bool>);

impl Pattern {
    pub fn of(slice: &Slice) -> Self {
        Self((0..slice.steps()).map(|step| slice.pump_total_kw(step) > STANDSTILL_KW).collect())
    }

    pub fn starts(&self, cycling: &Cycling) -> usize {
        usize::from(self.0[0] && !cycling.running) + self.0.windows(2).filter(|pair| pair[1] && !pair[0]).count()
    }

    /// The steps in which they differ.
    pub fn distance(&self, other: &Self) -> usize {
        self.0.iter().zip(&other.0).filter(|(own, theirs)| own != theirs).count()
    }

    /// Lengthens every run and rest that is too short.
    pub fn obeying(mut self, cycling: &Cycling) -> Self {
        let (mut running, mut locked) = (cycling.running, cycling.locked_steps);
        for on in &mut self.0 {
            if locked == 0 && *on != running {
                (running, locked) = (*on, if *on { cycling.min_run_steps } else { cycling.min_rest_steps });
            }
            (*on, locked) = (running, locked.saturating_sub(1));
        }
        self
    }

    /// With a stretch of `other` in it. Distant parts of a day hardly bear on each other, so their gains add up.
    pub fn crossed(&self, other: &Self, random: &mut impl Rng) -> Self {
        let (mut child, cuts) = (self.clone(), [(); 2].map(|()| random.random_range(0..=self.0.len())));
        let stretch = cuts[0].min(cuts[1])..cuts[0].max(cuts[1]);
        child.0[stretch.clone()].copy_from_slice(&other.0[stretch]);
        child
    }

    /// With one to three changes, mostly where the compressor starts or stops.
    pub fn mutated(&self, random: &mut impl Rng) -> Self {
        let mut child = self.clone();
        for _ in 0..[1, 1, 1, 2, 2, 3][random.random_range(0..6)] {
            child.change(random);
        }
        child
    }

    fn change(&mut self, random: &mut impl Rng) {
        let (running, mut edges) = (&mut self.0, vec![0]);
        let steps = running.len();
        edges.extend((1..=steps).filter(|&at| at == steps || running[at] != running[at - 1]));
        let spell = random.random_range(1..edges.len());
        let (first, end) = (edges[spell - 1], edges[spell]);
        let flip = |steps: &mut [bool]| steps.iter_mut().for_each(|on| *on ^= true);
        match random.random_range(0..8) {
            0 => running[first] ^= true,
            1 => running[end - 1] ^= true,
            2 => flip(&mut running[first..end]),
            3 => running[first.saturating_sub(1)..end].rotate_left(1),
            4 => running[first..(end + 1).min(steps)].rotate_right(1),
            5 => {
                // It changes places with the next, which joins it to the one after that.
                let next_end = edges.get(spell + 1).copied().unwrap_or(end);
                running[first..next_end].rotate_left(end - first);
            }
            6 => {
                // A part of it moves away from the rest.
                let (from, until) = (random.random_range(first..end), edges.get(spell + 1).copied().unwrap_or(end));
                let (from, until) = if random.random() { (from, until) } else { (edges[spell.max(2) - 2], from + 1) };
                running[from..until].rotate_left(random.random_range(0..until - from));
            }
            _ => {
                let from = random.random_range(0..steps);
                let (on, until) = (!running[from], (from + random.random_range(1..=LONGEST_NEW_SPELL)).min(steps));
                running[from..until].fill(on);
            }
        }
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
            steps in prop::collection::vec(any::<bool>(), 1..40),
            (min_run_steps, min_rest_steps, locked_steps) in (1..5_usize, 1..5_usize, 0..4_usize),
            running: bool,
            seed: u64,
        ) {
            let cycling = Cycling { min_run_steps, min_rest_steps, running, locked_steps, ..Cycling::default() };
            let (parent, mut random) = (Pattern(steps), Xoshiro256PlusPlus::seed_from_u64(seed));
            let child = parent.mutated(&mut random).crossed(&parent, &mut random).obeying(&cycling);
            prop_assert_eq!(child.0.len(), parent.0.len());
            prop_assert!(child.0.iter().take(locked_steps).all(|&on| on == running));
            let spells: Vec<&[bool]> = child.0.chunk_by(|a, b| a == b).collect();
            for spell in spells[..spells.len() - 1].iter().skip(usize::from(child.0[0] == running)) {
                let least_steps = if spell[0] { min_run_steps } else { min_rest_steps };
                prop_assert!(spell.len() >= least_steps);
            }
        }
    }
}
