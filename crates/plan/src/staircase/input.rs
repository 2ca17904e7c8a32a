//! One thing that can be set on a pump, the rules on changing it, and the variations that the search makes of its
//! series.

use std::ops::Range;

use rand::{Rng, RngExt};
use warmgrid_site::{Channel, HORIZON, STEP_MINUTES, SgReady};

/// An input's value in each step.
pub(super) type InputSeries = [f32; HORIZON];
/// The value that leaves the heat pump its own setting.
pub(super) const OWN: f32 = 0.0;
/// SG-Ready's state that stops the compressor.
const BLOCKED: f32 = SgReady::Blocked as u8 as f32;
/// A block ends after this long, as the rule for SG-Ready asks.
const LONGEST_BLOCK_STEPS: usize = (SgReady::LONGEST_BLOCK_MINUTES / STEP_MINUTES) as usize;

/// What earlier blocks leave of SG-Ready's rule.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Blocks {
    /// How long the block that is in force will have lasted when the horizon begins.
    pub lasted_steps: usize,
    /// No new one begins before this step, since the pump gets as long to recover as it was blocked.
    pub barred_steps: usize,
    /// For each block that is left of a day's: the step from which it is.
    pub free_from: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Input {
    pub channel: Channel,
    /// What it can be set to, rising.
    pub values: Vec<f32>,
    /// What it has now.
    pub held: Option<f64>,
    /// The least time between two changes, and until the first.
    pub hold_steps: usize,
    pub held_steps: usize,
    /// With a budget of writes: for each that is left of a day's, the step from which it is.
    pub free_from: Option<Vec<usize>>,
    /// Whether a change is a write to the equipment.
    pub is_written: bool,
    pub blocks: Blocks,
    /// The steps of a disinfection, and the value that it needs in them.
    pub forced: Option<(Range<usize>, f32)>,
}

impl Input {
    /// The series that leaves the pump alone, or comes nearest to that.
    pub(super) fn normal(&self) -> f32 {
        match self.channel {
            Channel::SgReady => self.nearest(SgReady::Normal.number() as f32),
            _ => OWN,
        }
    }

    pub(super) fn held(&self) -> f32 {
        self.held.map_or(self.normal(), |value| value as f32)
    }

    fn place(&self, value: f32) -> usize {
        let above = self
            .values
            .partition_point(|&each| each < value)
            .min(self.values.len() - 1);
        if above > 0 && value - self.values[above - 1] < self.values[above] - value {
            above - 1
        } else {
            above
        }
    }

    pub(super) fn nearest(&self, value: f32) -> f32 {
        self.values[self.place(value)]
    }

    /// Drops what the rules forbid, and returns how many changes are left.
    pub(super) fn repair(&self, series: &mut InputSeries) -> usize {
        if let Some((steps, value)) = &self.forced {
            series[steps.clone()].fill(*value);
        }
        if self.values[0] == BLOCKED && self.channel == Channel::SgReady {
            self.cut_blocks(series);
        }
        let mut held = self.held();
        let mut changes = 0;
        let mut held_until = self.held_steps;
        for (step, value) in series.iter_mut().enumerate() {
            if *value == held {
                continue;
            }
            let affordable = self
                .free_from
                .as_ref()
                .is_none_or(|free| free.get(changes).is_some_and(|&it| it <= step));
            // A block always ends on time.
            if (affordable && step >= held_until)
                || (held == BLOCKED && self.channel == Channel::SgReady)
            {
                held = *value;
                changes += 1;
                held_until = step + self.hold_steps;
            } else {
                *value = held;
            }
        }
        changes
    }

    /// How far a temperature's changes move it in all. `own` is what [`OWN`] comes to in each step.
    pub(super) fn travel_k(&self, series: &InputSeries, own: &InputSeries) -> f32 {
        if matches!(self.channel, Channel::Limit | Channel::SgReady) {
            return 0.0;
        }
        let befores = std::iter::once(self.held()).chain(series.iter().copied());
        let moved_k = |((before, &value), &own): ((f32, &f32), &f32)| {
            let [before, value] = [before, value].map(|it| if it == OWN { own } else { it });
            (value - before).abs()
        };
        befores.zip(series).zip(own).map(moved_k).sum()
    }

    fn cut_blocks(&self, series: &mut InputSeries) {
        let Blocks {
            lasted_steps: mut lasted,
            barred_steps: mut barred_until,
            ref free_from,
        } = self.blocks;
        let mut free_from = free_from.iter().peekable();
        let unblocked = self.values.get(1).copied().unwrap_or(OWN);
        for (step, value) in series.iter_mut().enumerate() {
            let goes_on = (1..LONGEST_BLOCK_STEPS).contains(&lasted);
            let mut may_begin = || {
                lasted == 0
                    && step >= barred_until
                    && free_from.next_if(|&&it| it <= step).is_some()
            };
            if *value == BLOCKED && (goes_on || may_begin()) {
                lasted += 1;
                continue;
            }
            if *value == BLOCKED {
                *value = unblocked;
            }
            barred_until = barred_until.max(step + lasted);
            lasted = 0;
        }
    }

    /// Makes one random change. `own` is what [`OWN`] comes to in each step.
    pub(super) fn mutate(
        &self,
        series: &mut InputSeries,
        own: &InputSeries,
        random: &mut impl Rng,
    ) {
        let step = early_step(random);
        let stretch = stretch(random);
        let levels = [-4, -2, -2, -1, -1, -1, 1, 1, 1, 2, 2, 4][random.random_range(0..12)];
        let moved = |value: f32, step: usize| {
            let place = self.place(if value == OWN { own[step] } else { value });
            self.values[place
                .saturating_add_signed(levels)
                .min(self.values.len() - 1)]
        };
        let run = run_at(series, step);
        match random.random_range(0..10) {
            0 | 1 => {
                let value = moved(series[step], step);
                series[run].fill(value);
            }
            2 | 3 => move_edge(series, run, random),
            4 => {
                let before = run
                    .start
                    .checked_sub(1)
                    .map_or(self.held(), |before| series[before]);
                let value = series
                    .get(run.end)
                    .copied()
                    .filter(|_| random.random())
                    .unwrap_or(before);
                series[run].fill(value);
            }
            5 => {
                let value = moved(series[stretch.start], stretch.start);
                series[stretch].fill(value);
            }
            6 => {
                for step in stretch {
                    series[step] = moved(series[step], step);
                }
            }
            7 => {
                let value = moved(series[step], step);
                series[if random.random() {
                    step..run.end
                } else {
                    run.start..step + 1
                }]
                .fill(value);
            }
            8 => series[stretch].fill(self.values[random.random_range(0..self.values.len())]),
            _ => series[if random.random() { run } else { stretch }].fill(self.normal()),
        }
    }
}

/// The first steps are the ones that are carried out, and the last ones will be looked at many times more.
fn early_step(random: &mut impl Rng) -> usize {
    let a = random.random_range(0..HORIZON);
    let b = random.random_range(0..HORIZON);
    if random.random() { a } else { a * b / HORIZON }
}

/// From a quarter of an hour to six hours, the shorter the likelier.
pub(super) fn stretch(random: &mut impl Rng) -> Range<usize> {
    let start = early_step(random);
    let longest = random.random_range(2..=24);
    start..(start + random.random_range(1..=longest)).min(HORIZON)
}

/// The steps around `step` that have its value.
fn run_at(series: &InputSeries, step: usize) -> Range<usize> {
    let differs = |value: &f32| *value != series[step];
    let start = series[..step]
        .iter()
        .rposition(differs)
        .map_or(0, |before| before + 1);
    start
        ..series[step..]
            .iter()
            .position(differs)
            .map_or(HORIZON, |after| step + after)
}

/// Lets a run begin earlier, or end later.
fn move_edge(series: &mut InputSeries, run: Range<usize>, random: &mut impl Rng) {
    let value = series[run.start];
    let steps = [1, 1, 2, 3, 6][random.random_range(0..5)];
    if random.random() {
        series[run.start.saturating_sub(steps)..run.start].fill(value);
    } else {
        series[run.end..(run.end + steps).min(HORIZON)].fill(value);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn sg_ready() -> Input {
        Input {
            channel: Channel::SgReady,
            values: vec![1.0, 2.0, 3.0],
            held: None,
            hold_steps: 1,
            held_steps: 0,
            free_from: None,
            is_written: true,
            forced: None,
            blocks: Blocks {
                lasted_steps: 0,
                barred_steps: 0,
                free_from: vec![0; 3],
            },
        }
    }

    fn blocks(series: &InputSeries) -> Vec<usize> {
        series
            .chunk_by(|a, b| a == b)
            .filter(|run| run[0] == BLOCKED)
            .map(<[f32]>::len)
            .collect()
    }

    #[test]
    fn a_day_of_blocking_becomes_three_blocks_of_two_hours_with_as_long_between() {
        let mut series = [BLOCKED; HORIZON];
        assert_eq!(sg_ready().repair(&mut series), 6);
        assert_eq!(
            (blocks(&series), series[15], series[16]),
            (vec![8, 8, 8], 2.0, BLOCKED)
        );

        let blocks_left = Blocks {
            lasted_steps: 5,
            barred_steps: 0,
            free_from: vec![50],
        };
        let mut series = [BLOCKED; HORIZON];
        Input {
            held: Some(1.0),
            blocks: blocks_left,
            ..sg_ready()
        }
        .repair(&mut series);
        assert_eq!(
            (blocks(&series), series[49], series[50]),
            (vec![3, 8], 2.0, BLOCKED)
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_series_is_repaired_to_its_budget_and_hold_time(wanted in prop::collection::vec(45..50_u8, HORIZON), hold_steps in 1..6_usize) {
            let free_from = vec![0, 0, 0, 20, 20, 70];
            let input = Input { channel: Channel::Flow, values: vec![45.0, 49.0], hold_steps, free_from: Some(free_from.clone()), ..sg_ready() };
            let mut series: InputSeries = std::array::from_fn(|step| wanted[step].into());
            let count = input.repair(&mut series);
            let changes: Vec<usize> = (0..HORIZON).filter(|&step| series[step] != step.checked_sub(1).map_or(OWN, |before| series[before])).collect();
            prop_assert!(count == changes.len() && count <= free_from.len());
            prop_assert!(changes.iter().zip(&free_from).all(|(step, free)| step >= free));
            prop_assert!(changes.windows(2).all(|pair| pair[1] - pair[0] >= hold_steps));
        }
    }
}
