//! Mehrotra's predictor-corrector interior-point method on a [`Programme`].
//!
//! Costs are expected in units of a typical kilowatt for one step, and forms in kelvins or kilowatts.

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::banded::{Banded, TileIndex};
use super::form::ColumnValues;
use super::hinge::{Quad, StepBounds};
use super::programme::{Nonlinear, PricedForm, Programme};

const MAX_ITERATIONS: usize = 80;
/// Once the gap has closed, residuals that a few more iterations do not remove come from relinearising, and stay.
const MAX_OVERTIME: usize = 5;
/// The share of the first dual residual that may be left.
const DUAL_RESIDUAL: f64 = 1e-4;
/// With this share left, the prices give a lower bound on the cost.
const TRUSTED_DUAL_RESIDUAL: f64 = 1e-2;
/// A step goes this share of the way to the nearest bound.
const STEP_SHARE: f64 = 0.96;
/// The barrier parameter at the start.
const FIRST_BARRIER: f64 = 0.07;
/// How far from its bound each slack starts.
const FIRST_CLEARANCE: f64 = 0.7;
/// Keeps the matrix definite where nothing else bounds a variable.
const DAMPING: f64 = 1e-6;
/// The largest excess over a bound, in kelvins or kilowatts, that is left to the rollout's repair.
const RESIDUAL: f64 = 2e-4;

pub(super) struct Optimum {
    pub point: ColumnValues,
    pub cost: f64,
    /// With their marginal costs there.
    pub rows: Vec<PricedForm>,
}

/// Minimises from `guess`, laid out step by step, until the mean complementarity is below `accuracy`.
pub(super) fn solve(
    programme: Programme,
    nonlinear: &dyn Nonlinear,
    guess: Vec<f64>,
    accuracy: f64,
) -> Optimum {
    let mut solver = Solver::new(programme, guess);
    // Vectors here are four doubles wide, so AVX-512 has nothing to add to AVX2, nor SSE4.2 to SSE2.
    #[cfg(target_arch = "x86_64")]
    match (Level::new().as_avx2(), Level::new().as_sse2()) {
        (Some(simd), _) => solver.run_on(simd, nonlinear, accuracy),
        (None, simd) => solver.run_on(
            simd.expect("every x86-64 processor has SSE2"),
            nonlinear,
            accuracy,
        ),
    }
    #[cfg(not(target_arch = "x86_64"))]
    fearless_simd::dispatch!(Level::new(), simd => solver.run_on(simd, nonlinear, accuracy));
    Optimum {
        cost: solver.given_up_at.unwrap_or_else(|| solver.cost()),
        point: solver.point,
        rows: solver.programme.rows,
    }
}

/// Per step, for one row.
struct Work {
    values: Vec<Quad>,
    stiffness: Vec<Quad>,
    /// For each pair of terms, its series among the matrix's entries.
    entries: Vec<usize>,
}

struct Solver {
    programme: Programme,
    variables: Vec<f64>,
    peak: f64,
    point: ColumnValues,
    forces: ColumnValues,
    changes: ColumnValues,
    work: Vec<Work>,
    curvature: Vec<f64>,
    /// A series for each entry of a step's matrix that any form touches.
    entries: Vec<f64>,
    /// Each entry's number, with its row where it pairs with the shared sum, or else with its place.
    through_shared: Vec<(usize, usize)>,
    direct: Vec<(usize, TileIndex)>,
    /// The diagonal of the step's own variables.
    diagonal: Vec<TileIndex>,
    matrix: Banded,
    /// The peak's column of the matrix, the solution for it, and the peak's pivot.
    border: [Vec<f64>; 2],
    peak_pivot: f64,
    direction: Vec<f64>,
    peak_direction: f64,
    scratch: Vec<Quad>,
    /// The least that the cost could come to, once that is known to be above the cut-off.
    given_up_at: Option<f64>,
}

impl Solver {
    fn new(mut programme: Programme, guess: Vec<f64>) -> Self {
        let size = programme.start.len();
        let steps = guess.len() / size;
        let quads = vec![[0.0; 4]; steps.div_ceil(4)];
        let mut places = Vec::new();
        let mut known = vec![usize::MAX; (2 * size + 1).pow(2)];
        let work = programme.rows.iter().map(|row| {
            let columns: Vec<usize> = row
                .form
                .terms
                .iter()
                .map(|(column, _)| column.index(size))
                .collect();
            let pairs = columns.iter().enumerate().flat_map(|(first, &a)| {
                columns[first..].iter().map(move |&b| [a.min(b), a.max(b)])
            });
            let entries = pairs.map(|place| {
                let entry = &mut known[place[0] * (2 * size + 1) + place[1]];
                if *entry == usize::MAX {
                    *entry = places.len();
                    places.push(place);
                }
                *entry
            });
            Work {
                values: quads.clone(),
                stiffness: quads.clone(),
                entries: entries.collect(),
            }
        });
        let work = work.collect();
        let matrix = Banded::new(size, steps);
        programme.shared.resize(matrix.width(), 0.0);
        let mut through_shared = Vec::new();
        let mut direct = Vec::new();
        for (entry, &[row, column]) in places.iter().enumerate() {
            if column == 2 * size {
                through_shared.push((entry, row));
            } else {
                direct.push((entry, matrix.place(row, column)));
            }
        }
        let zeros = vec![0.0; guess.len()];
        Self {
            programme,
            variables: guess,
            peak: 0.0,
            point: ColumnValues::new(size, steps),
            forces: ColumnValues::new(size, steps),
            changes: ColumnValues::new(size, steps),
            work,
            curvature: zeros.clone(),
            entries: vec![0.0; places.len() * steps],
            through_shared,
            direct,
            diagonal: (size..2 * size).map(|own| matrix.place(own, own)).collect(),
            matrix,
            border: [zeros.clone(), zeros.clone()],
            peak_pivot: 1.0,
            direction: zeros,
            peak_direction: 0.0,
            scratch: quads,
            given_up_at: None,
        }
    }

    /// Without the hinges.
    fn smooth_cost(&self) -> f64 {
        let mut total = self.peak * self.programme.peak_cost.unwrap_or(0.0);
        for (row, work) in self.programme.rows.iter().zip(&self.work) {
            let values = work.values.as_flattened();
            total += dot(&row.cost, values);
            if let Some((stiffness, targets)) = &row.pull {
                total += stiffness / 2.0
                    * values
                        .iter()
                        .zip(targets)
                        .map(|(a, b)| (a - b).powi(2))
                        .sum::<f64>();
            }
        }
        total
    }

    fn cost(&self) -> f64 {
        let rows = self.programme.rows.iter().zip(&self.work);
        let hinges =
            rows.flat_map(|(row, work)| row.hinges.iter().map(|hinge| (hinge, &work.values)));
        self.smooth_cost()
            + hinges
                .map(|(hinge, values)| hinge.penalty(values, self.peak, RESIDUAL))
                .sum::<f64>()
    }

    fn run_on<S: Simd>(&mut self, simd: S, nonlinear: &dyn Nonlinear, accuracy: f64) {
        match self.point.size {
            2 => simd.vectorize(
                #[inline(always)]
                || self.run::<S, 2>(simd, nonlinear, accuracy),
            ),
            3 => simd.vectorize(
                #[inline(always)]
                || self.run::<S, 3>(simd, nonlinear, accuracy),
            ),
            _ => simd.vectorize(
                #[inline(always)]
                || self.run::<S, 0>(simd, nonlinear, accuracy),
            ),
        }
    }

    #[inline(always)]
    fn run<S: Simd, const SIZE: usize>(
        &mut self,
        simd: S,
        nonlinear: &dyn Nonlinear,
        accuracy: f64,
    ) {
        self.evaluate(nonlinear);
        let mut pairs = 0.0;
        for (row, work) in self.programme.rows.iter_mut().zip(&self.work) {
            for hinge in &mut row.hinges {
                hinge.start(&work.values, self.peak, FIRST_BARRIER, FIRST_CLEARANCE);
                pairs += hinge.pairs() as f64;
            }
        }
        let mut dual_left = 1.0;
        let mut overtime = 0;
        for _ in 0..MAX_ITERATIONS {
            let [gap, residual, priced] = self.weigh(simd);
            if let Some(cut_off) = self
                .programme
                .cut_off
                .filter(|_| dual_left < TRUSTED_DUAL_RESIDUAL)
            {
                self.given_up_at =
                    Some(self.smooth_cost() + priced).filter(|&least| least > cut_off);
                if self.given_up_at.is_some() {
                    break;
                }
            }
            overtime += usize::from(gap < accuracy * pairs);
            if overtime > MAX_OVERTIME
                || (gap < accuracy * pairs && residual < RESIDUAL && dual_left < DUAL_RESIDUAL)
            {
                break;
            }
            self.factorise::<S, SIZE>(simd);
            let mut barrier = None;
            let mut lengths = [0.0; 2];
            for _ in 0..2 {
                let reach = self.find_direction::<S, SIZE>(simd, barrier);
                lengths = [reach.primal, reach.dual].map(|inverse| (STEP_SHARE / inverse).min(1.0));
                let [primal, dual] = lengths;
                let left = (1.0
                    + (primal * reach.gap[0] + dual * reach.gap[1] + primal * dual * reach.gap[2])
                        / gap)
                    .clamp(0.0, 1.0);
                barrier = Some((left.powi(3) * gap / pairs).max(0.3 * accuracy));
            }
            if !self.direction.iter().sum::<f64>().is_finite() {
                break;
            }
            self.variables
                .iter_mut()
                .zip(&self.direction)
                .for_each(|(value, change)| *value += lengths[0] * change);
            dual_left *= 1.0 - lengths[1];
            self.peak += lengths[0] * self.peak_direction;
            for hinge in self
                .programme
                .rows
                .iter_mut()
                .flat_map(|row| &mut row.hinges)
            {
                hinge.advance(simd, lengths[0], lengths[1]);
            }
            self.evaluate(nonlinear);
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, nonlinear: &dyn Nonlinear) {
        self.point.spread(
            &self.variables,
            |variable| self.programme.start[variable],
            &self.programme.shared,
        );
        nonlinear.linearise(&self.point, &mut self.programme.rows, &mut self.curvature);
        for (row, work) in self.programme.rows.iter().zip(&mut self.work) {
            let values = &mut work.values.as_flattened_mut()[..self.point.steps];
            values.copy_from_slice(&row.form.constant);
            self.point.add_terms(&row.form, values);
        }
    }

    /// Finds each row's stiffness and price. Returns the gap, the largest residual, and the excesses at their prices.
    #[inline(always)]
    fn weigh<S: Simd>(&mut self, simd: S) -> [f64; 3] {
        let mut gap = 0.0;
        let mut residual = 0.0_f64;
        let mut priced = 0.0;
        for (row, work) in self.programme.rows.iter_mut().zip(&mut self.work) {
            work.stiffness
                .fill([row.pull.as_ref().map_or(0.0, |pull| pull.0); 4]);
            smooth_prices(&row.cost, &row.pull, &work.values, &mut row.prices);
            for hinge in &mut row.hinges {
                let own = hinge.weigh(
                    simd,
                    &work.values,
                    self.peak,
                    &mut work.stiffness,
                    &mut row.prices,
                );
                gap += own[0];
                residual = residual.max(own[1]);
                priced += own[2];
            }
        }
        [gap, residual, priced]
    }

    #[inline(always)]
    fn factorise<S: Simd, const SIZE: usize>(&mut self, simd: S) {
        let size = self.point.size;
        let steps = self.point.steps;
        self.entries.fill(0.0);
        for (row, work) in self.programme.rows.iter().zip(&self.work) {
            let mut entries = work.entries.iter();
            for (first, (_, a)) in row.form.terms.iter().enumerate() {
                for ((_, b), entry) in row.form.terms[first..].iter().zip(&mut entries) {
                    let series = self.entries[entry * steps..][..steps].iter_mut();
                    for (((sum, stiffness), a), b) in
                        series.zip(work.stiffness.as_flattened()).zip(a).zip(b)
                    {
                        *sum += stiffness * a * b;
                    }
                }
            }
        }
        let shared = &self.programme.shared;
        let mut partner = vec![0.0; self.matrix.width()];
        for step in 0..steps {
            if !self.through_shared.is_empty() {
                partner.fill(0.0);
            }
            for &(entry, row) in &self.through_shared {
                let value = self.entries[entry * steps + step];
                if row == 2 * size {
                    partner
                        .iter_mut()
                        .zip(shared)
                        .for_each(|(each, factor)| *each += value / 2.0 * factor);
                } else {
                    partner[row] += value;
                }
            }
            self.matrix.begin::<S, SIZE>(simd, shared, &partner);
            for &(entry, place) in &self.direct {
                self.matrix.add(place, self.entries[entry * steps + step]);
            }
            for (&place, curvature) in self.diagonal.iter().zip(&self.curvature[step * size..]) {
                self.matrix.add(place, curvature + DAMPING);
            }
            self.matrix.absorb::<S, SIZE>(simd, step);
        }
        if self.programme.peak_cost.is_some() {
            self.factorise_border::<S, SIZE>(simd);
        }
    }

    /// The peak touches every step, so it is eliminated last, outside the band.
    #[inline(always)]
    fn factorise_border<S: Simd, const SIZE: usize>(&mut self, simd: S) {
        let mut own = DAMPING;
        for row in &self.programme.rows {
            for hinge in row.hinges.iter().filter(|hinge| hinge.under_peak) {
                for (step, force) in self.scratch.as_flattened_mut().iter_mut().enumerate() {
                    *force = -hinge.sign * hinge.stiffness(step);
                    own += hinge.stiffness(step);
                }
                self.forces
                    .add_forces(&row.form, self.scratch.as_flattened());
            }
        }
        let [column, solved] = &mut self.border;
        self.forces.gather(column, &self.programme.shared);
        solved.copy_from_slice(column);
        self.matrix.solve::<S, SIZE>(simd, solved);
        self.peak_pivot = (own - dot(column, solved)).max(DAMPING);
    }

    #[inline(always)]
    fn find_direction<S: Simd, const SIZE: usize>(
        &mut self,
        simd: S,
        barrier: Option<f64>,
    ) -> StepBounds {
        let mut peak_force = self.programme.peak_cost.unwrap_or(0.0);
        for (row, work) in self.programme.rows.iter_mut().zip(&self.work) {
            smooth_prices(&row.cost, &row.pull, &work.values, &mut self.scratch);
            for hinge in &mut row.hinges {
                peak_force += hinge.push(simd, barrier, &mut self.scratch);
            }
            self.forces
                .add_forces(&row.form, self.scratch.as_flattened());
        }
        self.forces
            .gather(&mut self.direction, &self.programme.shared);
        self.matrix.solve::<S, SIZE>(simd, &mut self.direction);
        if self.programme.peak_cost.is_some() {
            self.peak_direction =
                (dot(&self.border[0], &self.direction) - peak_force) / self.peak_pivot;
        }
        for (change, solved) in self.direction.iter_mut().zip(&self.border[1]) {
            *change = -*change - self.peak_direction * solved;
        }
        self.changes
            .spread(&self.direction, |_| 0.0, &self.programme.shared);
        let mut reach = StepBounds::default();
        for row in &mut self.programme.rows {
            self.scratch.fill([0.0; 4]);
            self.changes
                .add_terms(&row.form, self.scratch.as_flattened_mut());
            for hinge in &mut row.hinges {
                hinge.follow(simd, &self.scratch, self.peak_direction, &mut reach);
            }
        }
        reach
    }
}

/// A form's marginal cost without its hinges.
#[inline(always)]
fn smooth_prices(
    cost: &[f64],
    pull: &Option<(f64, Vec<f64>)>,
    values: &[Quad],
    prices: &mut [Quad],
) {
    let prices = prices.as_flattened_mut();
    prices[..cost.len()].copy_from_slice(cost);
    prices[cost.len()..].fill(0.0);
    if let Some((stiffness, targets)) = pull {
        for ((price, value), target) in prices.iter_mut().zip(values.as_flattened()).zip(targets) {
            *price += stiffness * (value - target);
        }
    }
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
