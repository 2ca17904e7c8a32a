//! The figures that a fit may move, and how far from the site file's each is likely to lie.
//!
//! A fit sees each as a number of standard deviations from its prior, so one penalty holds them all.

use nalgebra::DVector;

#[derive(Clone, Copy)]
pub(super) enum PriorWidth {
    /// Of its logarithm.
    Factor(f32),
    Shift(f32),
    /// Of its log-odds between two bounds.
    Between(f32, f32, f32),
}

impl PriorWidth {
    /// A prior on a bound is taken as this share inside it.
    const INSIDE: f32 = 0.002;

    fn deviations(self, value: f32) -> f32 {
        match self {
            Self::Factor(spread) => value.max(1e-6).ln() / spread,
            Self::Shift(spread) => value / spread,
            Self::Between(least, most, spread) => {
                let share =
                    ((value - least) / (most - least)).clamp(Self::INSIDE, 1.0 - Self::INSIDE);
                (share / (1.0 - share)).ln() / spread
            }
        }
    }

    fn value(self, deviations: f32) -> f32 {
        match self {
            Self::Factor(spread) => (deviations * spread).exp(),
            Self::Shift(spread) => deviations * spread,
            Self::Between(least, most, spread) => {
                least + (most - least) / (1.0 + (-deviations * spread).exp())
            }
        }
    }
}

type Accessor<T> = Box<dyn Fn(&mut T) -> &mut f32>;

pub(super) struct Figures<T> {
    prior: T,
    /// Each with its prior's deviations from 0.
    each: Vec<(Accessor<T>, PriorWidth, f32)>,
}

impl<T: Clone> Figures<T> {
    pub fn of(prior: T) -> Self {
        Self {
            prior,
            each: Vec::new(),
        }
    }

    pub fn free(&mut self, spread: PriorWidth, place: impl Fn(&mut T) -> &mut f32 + 'static) {
        let centre = spread.deviations(*place(&mut self.prior));
        self.each.push((Box::new(place), spread, centre));
    }

    pub fn parameters(&self, of: &T) -> DVector<f64> {
        let mut of = of.clone();
        let each = self
            .each
            .iter()
            .map(|(place, spread, centre)| spread.deviations(*place(&mut of)) - centre);
        DVector::from_iterator(self.each.len(), each.map(f64::from))
    }

    pub fn at(&self, parameters: &DVector<f64>) -> T {
        let mut moved = self.prior.clone();
        for ((place, spread, centre), &parameter) in self.each.iter().zip(parameters) {
            *place(&mut moved) = spread.value(centre + parameter as f32);
        }
        moved
    }
}

/// A misfit of more than about 1 counts in proportion, and not by its square: a bath or a defrost says little.
pub(super) fn tempered(misfit: f32) -> f64 {
    f64::from(misfit / (1.0 + misfit * misfit).sqrt().sqrt())
}

/// The step of a forward difference, in standard deviations.
pub(super) const NUDGE: f64 = 0.01;

pub(super) fn median(mut values: Vec<f32>) -> Option<f32> {
    values.sort_by(f32::total_cmp);
    values.get(values.len() / 2).copied()
}
