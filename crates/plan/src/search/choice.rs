//! The last generations of a cycle, which choose among all the offers that it has brought.
//!
//! Children are crossed and mutated by staircase, and each then climbs: one staircase after another takes the offer that
//! is best beside the others'. The true charge looks only at the highest step, so a climb on it stops as soon as two steps
//! are level. The first climbs therefore go by a soft maximum, which grows sharper from one to the next.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};
use warmgrid_site::Seed;

use super::population::{Coupling, Individual, Population};
use crate::Offer;

/// In each generation.
const CHILDREN: usize = 4;
/// So many staircases of a child take an offer by chance.
const MUTATIONS: usize = 3;
/// The widths of the soft maxima, as shares of how far one staircase's offers lie apart. Each is half of the one before.
/// The widest is for each staircase, since a large district's load must first be levelled in the rough.
const WIDEST_SHARE: f64 = 0.04;
const NARROWEST_SHARE: f64 = 0.06;
/// Chance adds to each offer's value up to this many times a staircase's part in the price of the width. Without it a climb
/// ends where only two moves at once would gain.
const NOISE: f64 = 10.0;
/// A climb passes over the staircases at most this often.
const SWEEPS: usize = 8;
/// Products of a few powers of this size stay finite.
const MOST_EXPONENT: f64 = 200.0;

/// The peak's charge on `width * ln(sum(exp(rise / width)))` over the steps. An offer's part in that is a factor for each step.
struct SoftPeak {
    width_kw: f64,
    /// For each staircase: a column for each offer, against its first.
    factors: Vec<DMatrix<f64>>,
}

fn grown(rise_kw: f64, width_kw: f64) -> f64 {
    (rise_kw / width_kw)
        .clamp(-MOST_EXPONENT, MOST_EXPONENT)
        .exp()
}

fn difference_kw(own: &[Arc<Offer>], step: usize, offer: usize) -> f64 {
    f64::from(own[offer].power_kw[step] - own[0].power_kw[step])
}

/// The root mean square of the offers' differences in power.
fn scatter_kw(offers: &[Vec<Arc<Offer>>], steps: usize) -> f64 {
    let squares = |own: &Vec<Arc<Offer>>| {
        DMatrix::from_fn(steps, own.len(), |step, offer| {
            difference_kw(own, step, offer).powi(2)
        })
        .mean()
    };
    (offers.iter().map(squares).sum::<f64>() / offers.len() as f64).sqrt()
}

impl SoftPeak {
    fn new(offers: &[Vec<Arc<Offer>>], steps: usize, width_kw: f64) -> Self {
        let factors = |own: &Vec<Arc<Offer>>| {
            DMatrix::from_fn(steps, own.len(), |step, offer| {
                grown(difference_kw(own, step, offer), width_kw)
            })
        };
        Self {
            width_kw,
            factors: offers.iter().map(factors).collect(),
        }
    }

    /// `chosen` has the place of each staircase's offer. A step that the grid limit holds counts as level with the peak.
    fn climb(
        &self,
        offers: &[Vec<Arc<Offer>>],
        coupling: &Coupling,
        chosen: &mut [usize],
        random: &mut impl Rng,
    ) {
        let noise_eur = NOISE * coupling.peak_eur_per_kw * self.width_kw / offers.len() as f64;
        for _ in 0..SWEEPS {
            let start = Individual::new(genes(offers, chosen), coupling);
            let top_kw = coupling.above_free_kw(&start.load_kw).max(0.0);
            let level_kw =
                |step: usize| coupling.limit_kw[step].min(coupling.free_kw[step] + top_kw);
            let mut terms = DVector::from_fn(start.load_kw.len(), |step, _| {
                grown(start.load_kw[step] - level_kw(step), self.width_kw)
            });
            // Nothing is gained below what is free.
            let free_term = grown(-top_kw, self.width_kw);
            let mut has_moved = false;
            for ((own, factors), place) in offers.iter().zip(&self.factors).zip(&mut *chosen) {
                terms.component_div_assign(&factors.column(*place));
                let value = |offer: usize| {
                    let peak_kw =
                        self.width_kw * (free_term + terms.dot(&factors.column(offer))).ln();
                    own[offer].merit(coupling.typical_eur_per_kw)
                        + coupling.peak_eur_per_kw * peak_kw
                };
                let best = (0..own.len())
                    .map(|offer| (value(offer) + noise_eur * random.random::<f64>(), offer))
                    .min_by(|a, b| a.0.total_cmp(&b.0));
                let best = best.map_or(*place, |(_, offer)| offer);
                has_moved |= std::mem::replace(place, best) != best;
                terms.component_mul_assign(&factors.column(best));
            }
            if !has_moved {
                return;
            }
        }
    }
}

fn genes(offers: &[Vec<Arc<Offer>>], chosen: &[usize]) -> Vec<Arc<Offer>> {
    offers
        .iter()
        .zip(chosen)
        .map(|(own, &place)| own[place].clone())
        .collect()
}

impl Population {
    /// `offers` has each staircase's.
    pub fn choose(
        &mut self,
        offers: &[Vec<Arc<Offer>>],
        generations: usize,
        random: &mut impl Rng,
    ) {
        let steps = self.coupling.free_kw.len();
        let scatter_kw = scatter_kw(offers, steps);
        if scatter_kw == 0.0 {
            return;
        }
        let halved = std::iter::successors(
            Some(NARROWEST_SHARE.max(WIDEST_SHARE * offers.len() as f64)),
            |share| Some(share / 2.0),
        );
        let shares = halved.take_while(|&share| share >= NARROWEST_SHARE);
        let soft_peaks: Vec<_> = shares
            .map(|share| SoftPeak::new(offers, steps, share * scatter_kw))
            .collect();
        for _ in 0..generations {
            for _ in 0..CHILDREN {
                let place = |(own, gene): (&Vec<Arc<Offer>>, Arc<Offer>)| {
                    own.iter().position(|it| it.cost == gene.cost).unwrap_or(0)
                };
                let mut chosen: Vec<usize> =
                    offers.iter().zip(self.crossed(random)).map(place).collect();
                for _ in 0..MUTATIONS {
                    let mutant = random.random_range(0..chosen.len());
                    chosen[mutant] = random.random_range(0..offers[mutant].len());
                }
                for soft_peak in &soft_peaks[random.random_range(0..soft_peaks.len())..] {
                    soft_peak.climb(offers, &self.coupling, &mut chosen, random);
                }
                self.admit(self.climb(
                    &Individual::new(genes(offers, &chosen), &self.coupling),
                    offers,
                    None,
                ));
            }
            self.cull();
        }
    }
}

/// One offer for each staircase, for the least cost with `peak_eur_per_kw` on the load above `free_kw`. This is how a live
/// cycle ends, laid open for benchmarks. Returns the cost.
pub fn choose(offers: Vec<Vec<Offer>>, free_kw: Vec<f64>, peak_eur_per_kw: f64, seed: Seed) -> f64 {
    let offers: Vec<Vec<_>> = offers
        .into_iter()
        .map(|own| own.into_iter().map(Arc::new).collect())
        .collect();
    let coupling = Coupling {
        typical_eur_per_kw: 0.0,
        peak_eur_per_kw,
        limit_kw: vec![f64::INFINITY; free_kw.len()],
        free_kw,
    };
    let founder = Individual::new(offers.iter().map(|own| own[0].clone()).collect(), &coupling);
    let mut population = Population::new(coupling, founder);
    population.choose(
        &offers,
        super::Budget::WARM.choosing_generations,
        &mut Xoshiro256PlusPlus::seed_from_u64(seed.0),
    );
    population.champion().fitness
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn six_charges_take_turns_where_no_single_move_lowers_the_peak() {
        // Each may charge in any of three steps, and the first is the cheapest.
        let offer = |step: usize| Offer {
            cost: step as f64,
            power_kw: (0..3)
                .map(|it| if it == step { 10.0 } else { 0.0 })
                .collect(),
            ..Offer::default()
        };
        let cost = |free_kw: [f64; 3]| {
            choose(
                vec![(0..3).map(offer).collect(); 6],
                free_kw.into(),
                1.0,
                Seed(0),
            )
        };
        assert_eq!(cost([0.0; 3]), 20.0 + 6.0);
        assert_eq!(cost([30.0, 100.0, 0.0]), 3.0);
    }
}
