//! Symmetric positive definite systems in which each step's variables touch only the previous step's.
//!
//! Each step contributes a dense matrix over its predecessor's variables and its own. Eliminating the
//! predecessor's leaves a remainder that is carried into the next step, so the work is linear in the steps.
//! Matrices are held as tiles of four by four, and only the tiles on and above the diagonal.

use fearless_simd::prelude::*;
use fearless_simd::{f64x2, f64x4};

/// Pivots that rounding has driven below this are raised to it.
const SMALLEST_PIVOT: f64 = 1e-9;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Tile([[f64; 4]; 4]);

impl Tile {
    #[inline(always)]
    fn rows<S: Simd>(&self, simd: S) -> [f64x4<S>; 4] {
        let [a, b, c, d] = &self.0;
        [load(simd, a), load(simd, b), load(simd, c), load(simd, d)]
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, [a, b, c, d]: [f64x4<S>; 4]) {
        self.0 = [a.to_array(), b.to_array(), c.to_array(), d.to_array()];
    }
}

/// Where an entry of a step's matrix is held.
#[derive(Clone, Copy)]
pub(super) struct TileIndex(u32);

impl TileIndex {
    #[inline(always)]
    fn of(self, tiles: &mut [Tile]) -> &mut f64 {
        &mut tiles[self.0 as usize / 16].0.as_flattened_mut()[self.0 as usize % 16]
    }
}

#[derive(Clone, Copy)]
struct BandShape {
    /// The variables in a step.
    size: usize,
    /// Tiles across a step's matrix, which has `2 * size` columns.
    across: usize,
    /// Rows of tiles that hold the predecessor's variables.
    bands: usize,
}

impl BandShape {
    const fn new(size: usize) -> Self {
        Self {
            size,
            across: size.div_ceil(2),
            bands: size.div_ceil(4),
        }
    }

    /// The tiles above a row of tiles.
    #[inline(always)]
    fn above(self, band: usize) -> usize {
        band * (2 * self.across + 1 - band) / 2
    }

    /// How many of a band's four rows are the predecessor's.
    #[inline(always)]
    fn pivots(self, band: usize) -> usize {
        (self.size - 4 * band).min(4)
    }

    fn place(self, row: usize, column: usize) -> TileIndex {
        TileIndex(
            (16 * (self.above(row / 4) + column / 4 - row / 4) + 4 * (row % 4) + column % 4) as u32,
        )
    }
}

pub(super) struct Banded {
    shape: BandShape,
    steps: usize,
    matrix: Vec<Tile>,
    /// The step before's matrix, and each entry of its remainder with its place in the next.
    last: Vec<Tile>,
    carried: Vec<[TileIndex; 2]>,
    /// For each step, the predecessor's bands of the unit triangular factor: negated, and without its diagonal.
    factor: Vec<Tile>,
    /// With room for the last band to write four.
    inverse_pivots: Vec<f64>,
    /// A right-hand side, with zeros after it for the last step's tiles to reach into.
    padded: Vec<f64>,
}

impl Banded {
    pub fn new(size: usize, steps: usize) -> Self {
        let shape = BandShape::new(size);
        let remainder = (0..size).flat_map(|row| {
            (row..size).map(move |column| {
                [
                    shape.place(size + row, size + column),
                    shape.place(row, column),
                ]
            })
        });
        let matrix = vec![Tile::default(); shape.above(shape.across)];
        Self {
            shape,
            steps,
            last: matrix.clone(),
            matrix,
            carried: remainder.collect(),
            factor: vec![Tile::default(); steps * shape.above(shape.bands)],
            inverse_pivots: vec![0.0; steps * size + 3],
            padded: vec![0.0; steps * size + 4 * shape.across],
        }
    }

    /// The length of the vectors that [`Banded::begin`] takes.
    pub fn width(&self) -> usize {
        4 * self.shape.across
    }

    /// `row` must not be greater than `column`.
    pub fn place(&self, row: usize, column: usize) -> TileIndex {
        self.shape.place(row, column)
    }

    /// `SIZE` is 0, or the number of variables if the caller knows it when compiling, which unrolls the loops of
    /// the smallest and commonest programmes.
    #[inline(always)]
    fn shape<const SIZE: usize>(&self) -> BandShape {
        if SIZE == 0 {
            self.shape
        } else {
            BandShape::new(SIZE)
        }
    }

    /// Sets the step's matrix to `a bᵀ + b aᵀ`.
    #[inline(always)]
    pub fn begin<S: Simd, const SIZE: usize>(&mut self, simd: S, a: &[f64], b: &[f64]) {
        let shape = self.shape::<SIZE>();
        let a = &a.as_chunks::<4>().0[..shape.across];
        let b = &b.as_chunks::<4>().0[..shape.across];
        for (band, (&a_rows, &b_rows)) in a.iter().zip(b).enumerate() {
            for ((tile, a), b) in self.matrix[shape.above(band)..]
                .iter_mut()
                .zip(&a[band..])
                .zip(&b[band..])
            {
                let a = load(simd, a);
                let b = load(simd, b);
                for row in 0..4 {
                    tile.0[row] = b.mul_add(a_rows[row], a * b_rows[row]).to_array();
                }
            }
        }
    }

    #[inline(always)]
    pub fn add(&mut self, place: TileIndex, value: f64) {
        *place.of(&mut self.matrix) += value;
    }

    /// Takes in the matrix of `step`. The first step's predecessor is fixed, and has nothing to eliminate.
    #[inline(always)]
    pub fn absorb<S: Simd, const SIZE: usize>(&mut self, simd: S, step: usize) {
        if step > 0 {
            self.eliminate::<S, SIZE>(simd, step - 1);
        }
        std::mem::swap(&mut self.matrix, &mut self.last);
        if step + 1 == self.steps {
            self.matrix.fill(Tile::default());
            self.eliminate::<S, SIZE>(simd, step);
        }
    }

    #[inline(always)]
    fn eliminate<S: Simd, const SIZE: usize>(&mut self, simd: S, step: usize) {
        let shape = self.shape::<SIZE>();
        let matrix = &mut self.matrix[..];
        let last = &mut self.last[..];
        for [from, to] in &self.carried {
            *to.of(matrix) += *from.of(last);
        }
        for band in 0..shape.bands {
            let (own, mut below) = matrix[shape.above(band)..].split_at_mut(shape.across - band);
            let units = &mut self.factor[step * shape.above(shape.bands) + shape.above(band)..]
                [..own.len()];
            let inverses = reduce_band(simd, own, units, shape.pivots(band));
            self.inverse_pivots[step * shape.size + 4 * band..][..4].copy_from_slice(&inverses);
            for later in 1..own.len() {
                let tiles;
                (tiles, below) = below.split_at_mut(own.len() - later);
                pass_down(simd, tiles, &own[later..], &units[later]);
            }
        }
    }

    /// Replaces `values`, laid out step by step, with the solution for that right-hand side.
    #[inline(always)]
    pub fn solve<S: Simd, const SIZE: usize>(&mut self, simd: S, values: &mut [f64]) {
        let shape = self.shape::<SIZE>();
        let padded = &mut self.padded[..];
        padded[..values.len()].copy_from_slice(values);
        padded[values.len()..].fill(0.0);
        let tiles = shape.above(shape.bands);
        for step in 0..self.steps {
            let factor = &self.factor[step * tiles..][..tiles];
            let window = &mut padded[step * shape.size..].as_chunks_mut().0[..shape.across];
            for band in 0..shape.bands {
                let units = &factor[shape.above(band)..][..shape.across - band];
                forwards(simd, units, shape.pivots(band), &mut window[band..]);
            }
        }
        for (value, inverse) in padded.iter_mut().zip(&self.inverse_pivots) {
            *value *= inverse;
        }
        for step in (0..self.steps).rev() {
            let factor = &self.factor[step * tiles..][..tiles];
            let window = &mut padded[step * shape.size..].as_chunks_mut().0[..shape.across];
            for band in (0..shape.bands).rev() {
                let units = &factor[shape.above(band)..][..shape.across - band];
                backwards(simd, units, shape.pivots(band), &mut window[band..]);
            }
        }
        values.copy_from_slice(&padded[..values.len()]);
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, quad: &[f64; 4]) -> f64x4<S> {
    f64x4::load_array_ref(simd, quad)
}

/// `a * b + c`, fused only where the processor can. `f64::mul_add` would be a slow call elsewhere.
#[inline(always)]
fn mul_add<S: Simd>(simd: S, a: f64, b: f64, c: f64) -> f64 {
    f64x2::splat(simd, a).mul_add(b, c).to_array()[0]
}

// The triangles below are written out, because the compiler leaves such loops rolled and their values in memory.

/// Eliminates within one band, whose first tile is on the diagonal. Returns the pivots' inverses. A row that is no
/// pivot gets 0 for that, and a unit row of zeros.
#[inline(always)]
fn reduce_band<S: Simd>(
    simd: S,
    tiles: &mut [Tile],
    units: &mut [Tile],
    pivots: usize,
) -> [f64; 4] {
    let inverse = |row: usize, pivot: f64| {
        if row < pivots {
            1.0 / pivot.max(SMALLEST_PIVOT)
        } else {
            0.0
        }
    };
    let [a, mut b, mut c, mut d] = tiles[0].0;
    let per_a = inverse(0, a[0]);
    let ab = a[1] * -per_a;
    let ac = a[2] * -per_a;
    let ad = a[3] * -per_a;
    (b[1], b[2], b[3]) = (
        mul_add(simd, a[1], ab, b[1]),
        mul_add(simd, a[2], ab, b[2]),
        mul_add(simd, a[3], ab, b[3]),
    );
    (c[2], c[3], d[3]) = (
        mul_add(simd, a[2], ac, c[2]),
        mul_add(simd, a[3], ac, c[3]),
        mul_add(simd, a[3], ad, d[3]),
    );
    let per_b = inverse(1, b[1]);
    let bc = b[2] * -per_b;
    let bd = b[3] * -per_b;
    (c[2], c[3], d[3]) = (
        mul_add(simd, b[2], bc, c[2]),
        mul_add(simd, b[3], bc, c[3]),
        mul_add(simd, b[3], bd, d[3]),
    );
    let per_c = inverse(2, c[2]);
    let cd = c[3] * -per_c;
    d[3] = mul_add(simd, c[3], cd, d[3]);
    let per_d = inverse(3, d[3]);
    tiles[0].0 = [a, b, c, d];
    units[0].0 = [
        [0.0, ab, ac, ad],
        [0.0, 0.0, bc, bd],
        [0.0, 0.0, 0.0, cd],
        [0.0; 4],
    ];
    for index in 1..tiles.len() {
        let [a, b, c, d] = tiles[index].rows(simd);
        let b = a.mul_add(ab, b);
        let c = b.mul_add(bc, a.mul_add(ac, c));
        let d = c.mul_add(cd, b.mul_add(bd, a.mul_add(ad, d)));
        tiles[index].store([a, b, c, d]);
        units[index].store([a * -per_a, b * -per_b, c * -per_c, d * -per_d]);
    }
    [per_a, per_b, per_c, per_d]
}

/// `sum` plus each of the rows times its factor.
#[inline(always)]
fn combine<S: Simd>(sum: f64x4<S>, [a, b, c, d]: [f64x4<S>; 4], factors: [f64; 4]) -> f64x4<S> {
    d.mul_add(
        factors[3],
        c.mul_add(
            factors[2],
            b.mul_add(factors[1], a.mul_add(factors[0], sum)),
        ),
    )
}

/// Adds to a later band's `tiles` the multiples of a reduced band's that `unit` gives.
#[inline(always)]
fn pass_down<S: Simd>(simd: S, tiles: &mut [Tile], reduced: &[Tile], &Tile([a, b, c, d]): &Tile) {
    let reduced = &reduced[..tiles.len()];
    // Two rows' multipliers are as many as stay in registers.
    for first in [0, 2] {
        for index in 0..tiles.len() {
            let tile = &mut tiles[index].0;
            let above = reduced[index].rows(simd);
            for row in [first, first + 1] {
                tile[row] = combine(
                    load(simd, &tile[row]),
                    above,
                    [a[row], b[row], c[row], d[row]],
                )
                .to_array();
            }
        }
    }
}

/// One band of the forward substitution.
#[inline(always)]
fn forwards<S: Simd>(simd: S, units: &[Tile], pivots: usize, values: &mut [[f64; 4]]) {
    let [a, b, c, d] = values[0];
    let [[_, ab, ac, ad], [.., bc, bd], [.., cd], _] = units[0].0;
    let b = mul_add(simd, ab, a, b);
    let c = mul_add(simd, bc, b, mul_add(simd, ac, a, c));
    let d = mul_add(simd, bd, b, mul_add(simd, ad, a, d));
    let own = [
        a,
        b,
        c,
        if pivots > 2 {
            mul_add(simd, cd, c, d)
        } else {
            d
        },
    ];
    values[0] = own;
    for index in 1..units.len() {
        values[index] =
            combine(load(simd, &values[index]), units[index].rows(simd), own).to_array();
    }
}

/// One band of the backward substitution.
#[inline(always)]
fn backwards<S: Simd>(simd: S, units: &[Tile], pivots: usize, values: &mut [[f64; 4]]) {
    // The values that were found last are summed last, so the rest need not wait for them.
    let mut sums = [f64x4::splat(simd, 0.0); 4];
    for index in (1..units.len()).rev() {
        let quad = load(simd, &values[index]);
        let rows = units[index].rows(simd);
        for row in 0..4 {
            sums[row] = rows[row].mul_add(quad, sums[row]);
        }
    }
    let [a, b, mut c, mut d] = values[0];
    let [[_, ab, ac, ad], [.., bc, bd], [.., cd], _] = units[0].0;
    let to_a = sums[0].to_array();
    let to_b = sums[1].to_array();
    let to_c = sums[2].to_array();
    if pivots > 2 {
        d += sums[3].reduce_sum();
        c += (to_c[0] + to_c[2]) + (to_c[1] + mul_add(simd, cd, d, to_c[3]));
    }
    let b =
        b + ((to_b[0] + mul_add(simd, bc, c, to_b[2])) + (to_b[1] + mul_add(simd, bd, d, to_b[3])));
    let odd = mul_add(simd, ab, b, to_a[1]) + mul_add(simd, ad, d, to_a[3]);
    values[0] = [
        a + ((to_a[0] + mul_add(simd, ac, c, to_a[2])) + odd),
        b,
        c,
        d,
    ];
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};
    use nalgebra::{DMatrix, DVector};
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;

    /// The largest residual of a random system's solution.
    fn residual<S: Simd, const SIZE: usize>(simd: S, size: usize, steps: usize) -> f64 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(size as u64);
        let mut vector =
            |length: usize| DVector::from_fn(length, |_, _| random.random_range(-1.0..1.0));
        // The dense matrix begins with the first step's predecessor, which is then cut off.
        let mut banded = Banded::new(size, steps);
        let mut dense = DMatrix::zeros((steps + 1) * size, (steps + 1) * size);
        for step in 0..steps {
            let [a, b, c] = [(); 3].map(|()| vector(2 * size));
            let added = &c * c.transpose()
                + DMatrix::from_diagonal_element(2 * size, 2 * size, 4.0 * size as f64);
            let [padded_a, padded_b] =
                [&a, &b].map(|it| it.clone().resize_vertically(banded.width(), 0.0));
            banded.begin::<S, SIZE>(simd, padded_a.as_slice(), padded_b.as_slice());
            for (row, column) in
                (0..2 * size).flat_map(|column| (0..=column).map(move |row| (row, column)))
            {
                banded.add(banded.place(row, column), added[(row, column)]);
            }
            banded.absorb::<S, SIZE>(simd, step);
            let mut block = dense.view_mut((step * size, step * size), (2 * size, 2 * size));
            block += &a * b.transpose() + &b * a.transpose() + added;
        }
        let wanted = vector(steps * size);
        let mut solution = wanted.clone();
        banded.solve::<S, SIZE>(simd, solution.as_mut_slice());
        (dense.view((size, size), (steps * size, steps * size)) * solution - wanted).amax()
    }

    #[test]
    fn a_system_of_any_size_is_solved() {
        for (level, steps) in [(Level::new(), 1), (Level::new(), 5), (Level::fallback(), 5)] {
            assert!(dispatch!(level, simd => residual::<_, 2>(simd, 2, steps)) < 1e-12);
            for size in 2..=21 {
                assert!(
                    dispatch!(level, simd => residual::<_, 0>(simd, size, steps)) < 1e-12,
                    "size {size}"
                );
            }
        }
    }
}
