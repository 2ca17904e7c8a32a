//! Symmetric positive definite systems in which each step's variables touch only the previous step's.
//!
//! Each step contributes a dense matrix over its predecessor's variables and its own. Eliminating the
//! predecessor's leaves a remainder that is carried into the next step, so the work is linear in the steps.

use fearless_simd::f64x4;
use fearless_simd::prelude::*;

type Quad = [f64; 4];
/// Pivots that rounding has driven below this are raised to it.
const SMALLEST_PIVOT: f64 = 1e-9;

pub(super) struct Banded {
    size: usize,
    steps: usize,
    /// Quads in a row of the step's matrix, which has `2 * size` rows and columns. Only its upper triangle counts.
    quads: usize,
    matrix: Vec<Quad>,
    carried: Vec<f64>,
    /// For each step and variable: its row of the unit triangular factor, and its pivot's inverse.
    factor: Vec<Quad>,
    inverse_pivots: Vec<f64>,
    multipliers: Vec<f64>,
    window: Vec<Quad>,
}

impl Banded {
    pub fn new(size: usize, steps: usize) -> Self {
        let quads = (2 * size).div_ceil(4);
        Self {
            size,
            steps,
            quads,
            matrix: vec![[0.0; 4]; 2 * size * quads],
            carried: vec![0.0; size * size],
            factor: vec![[0.0; 4]; steps * size * quads],
            inverse_pivots: vec![0.0; steps * size],
            multipliers: vec![0.0; size],
            window: vec![[0.0; 4]; quads],
        }
    }

    /// The distance between two rows of the step's matrix.
    pub fn stride(&self) -> usize {
        4 * self.quads
    }

    /// The variables in a step, and the quads in a row. `SIZE` is 0, or the number of variables if the caller
    /// knows it when compiling, which unrolls the loops of the smallest and commonest programme.
    #[inline(always)]
    fn shape<const SIZE: usize>(&self) -> (usize, usize) {
        if SIZE == 0 { (self.size, self.quads) } else { (SIZE, SIZE.div_ceil(2)) }
    }

    /// Sets the step's matrix to `a bᵀ + b aᵀ`, and lends it out for more entries to be added.
    #[inline(always)]
    pub fn begin<S: Simd, const SIZE: usize>(&mut self, simd: S, a: &[f64], b: &[f64]) -> &mut [f64] {
        let (size, quads) = self.shape::<SIZE>();
        let (a_quads, b_quads) = (a.as_chunks::<4>().0, b.as_chunks::<4>().0);
        for (index, row) in self.matrix.chunks_exact_mut(quads).take(2 * size).enumerate() {
            let first = index / 4;
            for ((quad, a_quad), b_quad) in row[first..].iter_mut().zip(&a_quads[first..]).zip(&b_quads[first..]) {
                let product = f64x4::load_array_ref(simd, a_quad) * b[index];
                *quad = f64x4::load_array_ref(simd, b_quad).mul_add(a[index], product).to_array();
            }
        }
        self.matrix.as_flattened_mut()
    }

    /// Takes in the matrix of `step`. The first step's predecessor is fixed, and has nothing to eliminate.
    #[inline(always)]
    pub fn absorb<S: Simd, const SIZE: usize>(&mut self, simd: S, step: usize) {
        if step > 0 {
            self.eliminate::<S, SIZE>(simd, step - 1);
        }
        let (size, stride) = (self.shape::<SIZE>().0, 4 * self.shape::<SIZE>().1);
        let own = self.matrix.as_flattened()[size * stride..].chunks_exact(stride);
        for (carried, row) in self.carried[..size * size].chunks_exact_mut(size).zip(own) {
            for (to, from) in carried.iter_mut().zip(&row[size..]) {
                *to = *from;
            }
        }
        if step + 1 == self.steps {
            self.matrix.fill([0.0; 4]);
            self.eliminate::<S, SIZE>(simd, step);
        }
    }

    #[inline(always)]
    fn eliminate<S: Simd, const SIZE: usize>(&mut self, simd: S, step: usize) {
        let (size, quads) = self.shape::<SIZE>();
        let factor = &mut self.factor[step * size * quads..][..size * quads];
        for index in 0..2 * size {
            let (above, rest) = self.matrix.split_at_mut(index * quads);
            let (row, first, pivots) = (&mut rest[..quads], index / 4, index.min(size));
            if index < size {
                let carried = &self.carried[index * size..][index..size];
                for (entry, carried) in row.as_flattened_mut()[index..].iter_mut().zip(carried) {
                    *entry += carried;
                }
            }
            let multipliers = &mut self.multipliers[..pivots];
            for (pivot, multiplier) in multipliers.iter_mut().enumerate() {
                *multiplier = -factor[pivot * quads + first][index % 4];
            }
            let mut quad = first;
            while quad < quads {
                quad += match quads - quad {
                    1 => reduce::<S, 1>(simd, row, above, multipliers, quad),
                    2 => reduce::<S, 2>(simd, row, above, multipliers, quad),
                    3 => reduce::<S, 3>(simd, row, above, multipliers, quad),
                    4 => reduce::<S, 4>(simd, row, above, multipliers, quad),
                    _ => reduce::<S, 5>(simd, row, above, multipliers, quad),
                };
            }
            if index < size {
                let inverse = 1.0 / row[first][index % 4].max(SMALLEST_PIVOT);
                self.inverse_pivots[step * size + index] = inverse;
                let unit = &mut factor[index * quads..][first..quads];
                for (to, from) in unit.iter_mut().zip(&row[first..]) {
                    *to = (f64x4::load_array_ref(simd, from) * inverse).to_array();
                }
                let beyond_diagonal = f64x4::load_array(simd, [0.0, 1.0, 2.0, 3.0]).simd_gt((index % 4) as f64);
                unit[0] = beyond_diagonal.select(f64x4::load_array(simd, unit[0]), f64x4::splat(simd, 0.0)).to_array();
            }
        }
    }

    /// Replaces `values`, laid out step by step, with the solution for that right-hand side.
    #[inline(always)]
    pub fn solve<S: Simd, const SIZE: usize>(&mut self, simd: S, values: &mut [f64]) {
        let (size, quads) = self.shape::<SIZE>();
        for step in 0..self.steps {
            let span = step * size..((step + 2) * size).min(values.len());
            self.fill_window(quads, &values[span.clone()]);
            for (index, row) in self.factor[step * size * quads..][..size * quads].chunks_exact(quads).enumerate() {
                let value = -self.window[index / 4][index % 4];
                for (quad, unit) in self.window[index / 4..quads].iter_mut().zip(&row[index / 4..]) {
                    *quad = f64x4::load_array_ref(simd, unit).mul_add(value, f64x4::load_array(simd, *quad)).to_array();
                }
            }
            copy(&mut values[span], self.window.as_flattened());
        }
        values.iter_mut().zip(&self.inverse_pivots).for_each(|(value, inverse)| *value *= inverse);
        for step in (0..self.steps).rev() {
            let span = step * size..((step + 2) * size).min(values.len());
            self.fill_window(quads, &values[span]);
            for (index, row) in self.factor[step * size * quads..][..size * quads].chunks_exact(quads).enumerate().rev()
            {
                // The quad that was written last is summed last, so the rest need not wait for it.
                let mut sum = f64x4::splat(simd, 0.0);
                for (quad, unit) in self.window[index / 4..quads].iter().zip(&row[index / 4..]).rev() {
                    sum = f64x4::load_array_ref(simd, unit).mul_add(f64x4::load_array_ref(simd, quad), sum);
                }
                let own = f64x4::load_array(simd, [0.0, 1.0, 2.0, 3.0]).simd_eq((index % 4) as f64);
                let quad = f64x4::load_array(simd, self.window[index / 4]);
                self.window[index / 4] = own.select(quad - sum.reduce_sum(), quad).to_array();
            }
            copy(&mut values[step * size..][..size], self.window.as_flattened());
        }
    }

    #[inline(always)]
    fn fill_window(&mut self, quads: usize, values: &[f64]) {
        for (index, slot) in self.window[..quads].as_flattened_mut().iter_mut().enumerate() {
            *slot = values.get(index).copied().unwrap_or(0.0);
        }
    }
}

#[inline(always)]
fn copy(to: &mut [f64], from: &[f64]) {
    // A call to `memcpy` costs more than so few values.
    match (to, from) {
        ([a, b], [x, y, ..]) => (*a, *b) = (*x, *y),
        ([a, b, c, d], [w, x, y, z, ..]) => (*a, *b, *c, *d) = (*w, *x, *y, *z),
        (to, from) => to.copy_from_slice(&from[..to.len()]),
    }
}

/// Adds multiples of the rows above to `WIDTH` quads of `row`, which stay in registers meanwhile.
#[inline(always)]
fn reduce<S: Simd, const WIDTH: usize>(
    simd: S,
    row: &mut [Quad],
    above: &[Quad],
    multipliers: &[f64],
    first: usize,
) -> usize {
    let quads = row.len();
    let own = &mut row[first..first + WIDTH];
    let mut sums = [f64x4::splat(simd, 0.0); WIDTH];
    for quad in 0..WIDTH {
        sums[quad] = f64x4::load_array(simd, own[quad]);
    }
    for (pivot, &multiplier) in multipliers.iter().enumerate() {
        let other = &above[pivot * quads + first..][..WIDTH];
        for quad in 0..WIDTH {
            sums[quad] = f64x4::load_array_ref(simd, &other[quad]).mul_add(multiplier, sums[quad]);
        }
    }
    for quad in 0..WIDTH {
        own[quad] = sums[quad].to_array();
    }
    WIDTH
}
