//! A bound that may be exceeded at a price, in each step, and its interior-point arithmetic.
//!
//! `excess <= 0` is wanted. With `over >= 0` paid for at `weight`, the `slack = over - excess` stays positive.
//! The bound's price lies between 0 and the weight. Hard limits are hinges with a high weight, so every
//! programme has a solution, and one that cannot keep its limits comes as close as it can.

use fearless_simd::f64x4;
use fearless_simd::prelude::*;

pub(super) type Quad = [f64; 4];
/// Caps the stiffness of a hinge, which keeps the factorisation accurate when a flow is pinned from both sides.
const SOFTNESS: f64 = 1e-7;

/// Four steps of a hinge.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Cell {
    bound: Quad,
    weight: Quad,
    slack: Quad,
    over: Quad,
    price: Quad,
    stiffness: Quad,
    /// What the linearised conditions ask the excess to move by, less the price's part.
    offset: Quad,
    /// The direction of slack, over and price.
    moves: [Quad; 3],
}

pub(super) struct Hinge {
    /// 1 for an upper bound on the form, -1 for a lower one.
    pub sign: f64,
    /// Whether the programme's peak variable raises the bound.
    pub under_peak: bool,
    cells: Vec<Cell>,
}

/// Sums and maxima over all hinges for one direction.
#[derive(Clone, Copy, Default)]
pub(super) struct StepBounds {
    /// The inverse of the longest primal and dual steps that keep everything positive.
    pub primal: f64,
    pub dual: f64,
    /// The gap after steps `p` and `d` is the present one plus `p * gap[0] + d * gap[1] + p * d * gap[2]`.
    pub gap: [f64; 3],
}

macro_rules! load {
    ($simd:ident, $cell:ident: $($field:ident),+) => { $(let $field = f64x4::load_array($simd, $cell.$field);)+ };
}

impl Hinge {
    /// `bound` and `weight` have one value a step. Steps added to fill the last quad are never near their bound.
    pub fn new(sign: f64, under_peak: bool, bound: &[f64], weight: impl Fn(usize) -> f64) -> Self {
        let cell = |first: usize| Cell {
            bound: std::array::from_fn(|lane| {
                bound.get(first + lane).copied().unwrap_or(sign * 1e3)
            }),
            weight: std::array::from_fn(|lane| {
                weight((first + lane).min(bound.len() - 1)).max(1e-7)
            }),
            ..Cell::default()
        };
        Self {
            sign,
            under_peak,
            cells: (0..bound.len()).step_by(4).map(cell).collect(),
        }
    }

    pub fn pairs(&self) -> usize {
        8 * self.cells.len()
    }

    fn lift(&self, peak: f64) -> f64 {
        if self.under_peak { peak } else { 0.0 }
    }

    /// Starts with both products at `barrier`, and at least `clearance` from the bound.
    pub fn start(&mut self, values: &[Quad], peak: f64, barrier: f64, clearance: f64) {
        let lift = self.lift(peak);
        for (cell, values) in self.cells.iter_mut().zip(values) {
            for lane in 0..4 {
                let excess = self.sign * (values[lane] - cell.bound[lane]) - lift;
                let weight = cell.weight[lane];
                let price = (barrier / (-excess).max(clearance)).min(weight / 2.0);
                (cell.price[lane], cell.slack[lane], cell.over[lane]) =
                    (price, barrier / price, barrier / (weight - price));
            }
        }
    }

    /// Adds each step's stiffness and price to those of the form. Returns the gap, the largest residual, and
    /// the excess at its price.
    #[inline(always)]
    pub fn weigh<S: Simd>(
        &mut self,
        simd: S,
        values: &[Quad],
        peak: f64,
        stiffnesses: &mut [Quad],
        prices: &mut [Quad],
    ) -> [f64; 3] {
        let lift = self.lift(peak);
        let one = f64x4::splat(simd, 1.0);
        let [mut gap, mut worst, mut priced] = [f64x4::splat(simd, 0.0); 3];
        for (((cell, value), stiffnesses), prices) in self
            .cells
            .iter_mut()
            .zip(values)
            .zip(stiffnesses)
            .zip(prices)
        {
            load!(simd, cell: bound, weight, slack, over, price);
            let excess = (f64x4::load_array(simd, *value) - bound).mul_add(self.sign, -lift);
            let rest = weight - price;
            let both = price * rest;
            let stiffness = both / slack.mul_add(rest, over.mul_add(price, both * SOFTNESS));
            cell.stiffness = stiffness.to_array();
            cell.offset = excess.to_array();
            *stiffnesses = stiffness
                .mul_add(one, f64x4::load_array(simd, *stiffnesses))
                .to_array();
            *prices = price
                .mul_add(self.sign, f64x4::load_array(simd, *prices))
                .to_array();
            gap = slack.mul_add(price, over.mul_add(rest, gap));
            worst = worst.max(excess + slack - over);
            priced = price.mul_add(excess, priced);
        }
        [gap.reduce_sum(), worst.reduce_max(), priced.reduce_sum()]
    }

    /// What is paid for going more than `tolerance` beyond the bound.
    pub fn penalty(&self, values: &[Quad], peak: f64, tolerance: f64) -> f64 {
        let paid = |(cell, values): (&Cell, &Quad)| {
            let excess =
                |lane: usize| self.sign * (values[lane] - cell.bound[lane]) - self.lift(peak);
            (0..4)
                .map(|lane| cell.weight[lane] * (excess(lane) - tolerance).max(0.0))
                .sum::<f64>()
        };
        self.cells.iter().zip(values).map(paid).sum()
    }

    pub fn stiffness(&self, step: usize) -> f64 {
        self.cells[step / 4].stiffness[step % 4]
    }

    /// Adds the force that this hinge puts on the form, and returns its force on the peak. With a `barrier`,
    /// it aims at that and corrects for the last direction's curvature; without, it aims at the solution.
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, barrier: Option<f64>, forces: &mut [Quad]) -> f64 {
        let mut total = f64x4::splat(simd, 0.0);
        for (cell, force) in self.cells.iter_mut().zip(forces) {
            load!(simd, cell: weight, price, stiffness, offset);
            let mut aims = [f64x4::splat(simd, 0.0); 2];
            if let Some(barrier) = barrier {
                let moved = f64x4::load_array(simd, cell.moves[2]);
                aims[0] = f64x4::load_array(simd, cell.moves[0]).mul_add(-moved, barrier) / price;
                aims[1] = f64x4::load_array(simd, cell.moves[1]).mul_add(moved, barrier)
                    / (weight - price);
            }
            let offset = offset + aims[0] - aims[1];
            cell.offset = offset.to_array();
            cell.moves[0] = aims[0].to_array();
            cell.moves[1] = aims[1].to_array();
            let pushed = stiffness.mul_add(offset, price);
            *force = pushed
                .mul_add(self.sign, f64x4::load_array(simd, *force))
                .to_array();
            total += pushed;
        }
        -self.lift(total.reduce_sum())
    }

    /// Finds the hinge's own direction from the form's and the peak's.
    #[inline(always)]
    pub fn follow<S: Simd>(
        &mut self,
        simd: S,
        changes: &[Quad],
        peak_change: f64,
        reach: &mut StepBounds,
    ) {
        let lift = self.lift(peak_change);
        let zero = f64x4::splat(simd, 0.0);
        let mut primal = zero;
        let mut dual = zero;
        let mut gap = [zero; 3];
        for (cell, change) in self.cells.iter_mut().zip(changes) {
            load!(simd, cell: weight, slack, over, price, stiffness, offset);
            let rest = weight - price;
            let moved =
                stiffness * f64x4::load_array(simd, *change).mul_add(self.sign, offset - lift);
            let per_both = moved / (price * rest);
            let per_price = per_both * rest;
            let per_rest = per_both * price;
            let slack_move =
                f64x4::load_array(simd, cell.moves[0]) - slack.mul_add(per_price, slack);
            let over_move = f64x4::load_array(simd, cell.moves[1]) + over.mul_sub(per_rest, over);
            cell.moves = [
                slack_move.to_array(),
                over_move.to_array(),
                moved.to_array(),
            ];
            primal = primal.max((-slack_move * over).max(-over_move * slack) / (slack * over));
            dual = dual.max(per_rest.max(-per_price));
            gap[0] = slack_move.mul_add(price, over_move.mul_add(rest, gap[0]));
            gap[1] = (slack - over).mul_add(moved, gap[1]);
            gap[2] = (slack_move - over_move).mul_add(moved, gap[2]);
        }
        (reach.primal, reach.dual) = (
            reach.primal.max(primal.reduce_max()),
            reach.dual.max(dual.reduce_max()),
        );
        for part in 0..3 {
            reach.gap[part] += gap[part].reduce_sum();
        }
    }

    #[inline(always)]
    pub fn advance<S: Simd>(&mut self, simd: S, primal: f64, dual: f64) {
        for cell in &mut self.cells {
            load!(simd, cell: weight, slack, over, price);
            cell.slack = f64x4::load_array(simd, cell.moves[0])
                .mul_add(primal, slack)
                .to_array();
            cell.over = f64x4::load_array(simd, cell.moves[1])
                .mul_add(primal, over)
                .to_array();
            cell.price = f64x4::load_array(simd, cell.moves[2])
                .mul_add(dual, price)
                .min(weight * (1.0 - 1e-13))
                .to_array();
        }
    }
}
