//! The consensus on the district's load: the alternating direction method of multipliers for a sharing problem.
//!
//! Its state is each staircase's *claim*: the power that it should draw plus its part of the pressure on the
//! peak and the limit. From the claims follow the agreed load, a price for each step, and each staircase's target.

use nalgebra::{DMatrix, DVector};

use super::population::Coupling;
use super::sharing::Parts;
use crate::{Coordination, Signal};

/// The agreed load stays this share below the grid limit, so that a last small error does not cost a tank its floor.
const MARGIN: f64 = 2e-4;
/// The pull's stiffness, in typical prices for the district's mean power.
const STIFFNESS: f64 = 0.3;
/// Each round moves the claims this many times as far as the plain method would.
const OVER_RELAXATION: f64 = 1.4;
/// Anderson's extrapolation combines this many earlier rounds.
const MEMORY: usize = 8;
/// Keeps its least squares well conditioned when rounds are alike.
const DAMPING: f64 = 1e-3;

#[derive(Clone, Debug)]
pub(super) struct Consensus {
    pub price_eur_per_kw: Vec<f64>,
    /// How far the staircases were from the last agreement, as a share of the district's mean power.
    pub disagreement: f64,
    stiffness: f64,
    scale_kw: f64,
    /// A column for each staircase.
    claims_kw: DMatrix<f64>,
    /// Earlier rounds: the claims that the plain method gave, and the weighted distance from the agreement.
    history: Vec<[DMatrix<f64>; 2]>,
}

fn columns(power_kw: &[&[f32]]) -> DMatrix<f64> {
    DMatrix::from_fn(power_kw[0].len(), power_kw.len(), |step, member| {
        power_kw[member][step].into()
    })
}

impl Consensus {
    pub fn new(
        coupling: &Coupling,
        parts: &Parts,
        power_kw: &[&[f32]],
        price_eur_per_kw: Option<Vec<f64>>,
    ) -> Self {
        let claims_kw = columns(power_kw);
        let heating_kw = (claims_kw.sum() - parts.total_idle_kw().iter().sum::<f64>())
            / claims_kw.nrows() as f64;
        let scale_kw = heating_kw.max(0.1 * power_kw.len() as f64);
        let mut consensus = Self {
            price_eur_per_kw: price_eur_per_kw.unwrap_or_else(|| vec![0.0; claims_kw.nrows()]),
            disagreement: f64::INFINITY,
            stiffness: STIFFNESS * coupling.typical_eur_per_kw / scale_kw,
            scale_kw,
            claims_kw,
            history: Vec::new(),
        };
        consensus.claims_kw += consensus.pressure_kw(parts);
        consensus.agree(coupling);
        consensus
    }

    /// Each staircase's part of the price, as power.
    fn pressure_kw(&self, parts: &Parts) -> DMatrix<f64> {
        let (steps, members) = self.claims_kw.shape();
        DMatrix::from_fn(steps, members, |step, member| {
            parts.weights[member] * self.price_eur_per_kw[step] / self.stiffness
        })
    }

    /// A tight grid limit needs prices far above the usual ones, and a stiffer pull finds them sooner.
    pub fn stiffen(&mut self, parts: &Parts, factor: f64) {
        self.claims_kw -= (1.0 - 1.0 / factor) * self.pressure_kw(parts);
        self.stiffness *= factor;
        self.history.clear();
    }

    /// Takes in what the staircases made of their targets.
    pub fn update(&mut self, coupling: &Coupling, parts: &Parts, power_kw: &[&[f32]]) {
        let mut distance_kw = columns(power_kw) - &self.claims_kw + self.pressure_kw(parts);
        self.claims_kw += OVER_RELAXATION * &distance_kw;
        for (mut column, weight) in distance_kw.column_iter_mut().zip(&parts.weights) {
            column /= if *weight > 0.0 {
                weight.sqrt()
            } else {
                f64::INFINITY
            };
        }
        let disagreement = distance_kw.norm() / (distance_kw.nrows() as f64).sqrt() / self.scale_kw;
        // An extrapolation that made matters much worse discredits the rounds that it came from.
        let kept = if disagreement > 1.5 * self.disagreement {
            0
        } else {
            MEMORY
        };
        self.history
            .drain(..self.history.len().saturating_sub(kept));
        self.disagreement = disagreement;
        let latest = [self.claims_kw.clone(), distance_kw];
        self.extrapolate(&latest);
        self.history.push(latest);
        self.agree(coupling);
    }

    /// Moves to the combination of the last rounds whose distance from agreement would be least.
    fn extrapolate(&mut self, [claims_kw, distance_kw]: &[DMatrix<f64>; 2]) {
        let changes: Vec<DMatrix<f64>> = self
            .history
            .iter()
            .map(|[_, earlier]| distance_kw - earlier)
            .collect();
        let count = changes.len();
        let damping = DAMPING * distance_kw.norm_squared();
        let gram = DMatrix::from_fn(count, count, |a, b| {
            changes[a].dot(&changes[b]) + if a == b { damping } else { 0.0 }
        });
        let Some(factor) = gram.cholesky() else {
            return;
        };
        let shares = factor.solve(&DVector::from_fn(count, |round, _| {
            changes[round].dot(distance_kw)
        }));
        for ([earlier_kw, _], share) in self.history.iter().zip(&shares) {
            self.claims_kw -= *share * (claims_kw - earlier_kw);
        }
    }

    /// The peak settles where the prices of the steps that touch it add up to its weight.
    fn agree(&mut self, coupling: &Coupling) {
        let claimed_kw = self.claims_kw.column_sum();
        let limit_kw: Vec<f64> = coupling
            .limit_kw
            .iter()
            .map(|kw| kw - MARGIN * kw.abs().min(1e12))
            .collect();
        let steps = || claimed_kw.iter().zip(&limit_kw).zip(&coupling.free_kw);
        // Both are above what is free.
        let mut low_kw = 0.0;
        let mut high_kw = coupling.above_free_kw(claimed_kw.as_slice()).max(0.0);
        for _ in 0..50 {
            let peak_kw = (low_kw + high_kw) / 2.0;
            let unlimited =
                steps().filter(|((_, limit_kw), free_kw)| **limit_kw > *free_kw + peak_kw);
            let above_kw: f64 = unlimited
                .map(|((kw, _), free_kw)| (kw - free_kw - peak_kw).max(0.0))
                .sum();
            if self.stiffness * above_kw > coupling.peak_eur_per_kw {
                low_kw = peak_kw;
            } else {
                high_kw = peak_kw;
            }
        }
        self.price_eur_per_kw = steps()
            .map(|((kw, limit_kw), free_kw)| {
                self.stiffness * (kw - limit_kw.min(free_kw + high_kw)).max(0.0)
            })
            .collect();
    }

    /// Draws a staircase to its part of the agreed load, with the agreed prices folded into the target.
    pub fn pull(&self, parts: &Parts, member: usize) -> Signal {
        let eur_per_kw2 = self.stiffness / parts.weights[member];
        let target = |(step, price): (usize, &f64)| {
            self.claims_kw[(step, member)] - 2.0 * price / eur_per_kw2
        };
        Signal {
            coordination: Coordination::Pull {
                target_kw: self
                    .price_eur_per_kw
                    .iter()
                    .enumerate()
                    .map(target)
                    .collect(),
                eur_per_kw2,
            },
            cap_kw: None,
        }
    }
}
