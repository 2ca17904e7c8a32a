//! The signals that make staircases share the district's peak and its grid limit.

use super::population::{Coupling, Individual};
use crate::{Coordination, Signal};

/// Caps aim this share below the grid limit, so that rounding in thousands of them cannot add up to an excess.
const ROUNDING_MARGIN: f64 = 3e-5;
/// What a staircase pays in each step above the district's target, as a share of the peak's weight.
const ROOM_SHARE: f64 = 0.25;

/// Each staircase's place in the district.
#[derive(Clone, Debug)]
pub(super) struct Parts {
    /// They sum to 1. A silent staircase has none.
    pub weights: Vec<f64>,
    /// The power that no signal can take away.
    pub idle_kw: Vec<Vec<f32>>,
}

/// Signals that start from one individual's loads.
pub(super) struct Around<'a> {
    coupling: &'a Coupling,
    parts: &'a Parts,
    base: &'a Individual,
    idle_kw: Vec<f64>,
}

impl<'a> Around<'a> {
    pub fn new(coupling: &'a Coupling, parts: &'a Parts, base: &'a Individual) -> Self {
        Self {
            coupling,
            parts,
            base,
            idle_kw: parts.total_idle_kw(),
        }
    }

    /// The staircase's power plus the share `portion` of the district's distance from `level_kw`.
    fn up_to(&self, member: usize, portion: f64, level_kw: impl Fn(usize) -> f64) -> Vec<f64> {
        let own_kw = self.base.genes[member].power_kw.iter().enumerate();
        own_kw
            .map(|(step, &kw)| f64::from(kw) + portion * (level_kw(step) - self.base.load_kw[step]))
            .collect()
    }

    /// The staircase's part of the grid limit. The parts add up to the limit: spare power is shared by size,
    /// and a cut falls on each in proportion to its heating.
    pub fn cap_kw(&self, member: usize) -> Option<Vec<f64>> {
        let cap_kw = |(step, &kw): (usize, &f32)| {
            let spare_kw = self.coupling.aimed_limit_kw(step) - self.base.load_kw[step];
            let heating_share = f64::from(kw - self.parts.idle_kw[member][step])
                / (self.base.load_kw[step] - self.idle_kw[step]).max(1e-9);
            f64::from(kw)
                + spare_kw
                    * if spare_kw < 0.0 {
                        heating_share.clamp(0.0, 1.0)
                    } else {
                        self.parts.weights[member]
                    }
        };
        self.coupling.is_limited().then(|| {
            self.base.genes[member]
                .power_kw
                .iter()
                .enumerate()
                .map(cap_kw)
                .collect()
        })
    }

    /// Each staircase pays for the peak of its own part of the load. Together they pay at least the district's,
    /// so whatever they all gain at once, the district gains.
    pub fn share(&self, member: usize) -> Signal {
        let room_kw = self.up_to(member, self.parts.weights[member], |step| {
            self.coupling.free_kw[step]
        });
        Signal {
            coordination: Coordination::Peak {
                room_kw,
                eur_per_kw: self.coupling.peak_eur_per_kw,
            },
            cap_kw: self.cap_kw(member),
        }
    }

    /// The district's true objective, supposing that the others stay as they are.
    pub fn respond(&self, member: usize) -> Signal {
        let room_kw = self.up_to(member, 1.0, |step| self.coupling.free_kw[step]);
        let cap_kw = self
            .coupling
            .is_limited()
            .then(|| self.up_to(member, 1.0, |step| self.coupling.aimed_limit_kw(step)));
        Signal {
            coordination: Coordination::Peak {
                room_kw,
                eur_per_kw: self.coupling.peak_eur_per_kw,
            },
            cap_kw,
        }
    }

    /// Asks a staircase to fill the gaps that the others leave, up to `above_free_kw` beyond what is free. A compressor needs a gap of some
    /// size, so each is shown more than its part, and selection settles who gets which.
    pub fn interleave(&self, member: usize, above_free_kw: f64) -> Signal {
        let portion = (5.0 * self.parts.weights[member]).sqrt().min(1.0);
        let pressure = if self.base.excess_kw > 0.0 {
            10.0 * self.coupling.typical_eur_per_kw
        } else {
            0.0
        };
        let eur_per_kw = ROOM_SHARE * self.coupling.peak_eur_per_kw + pressure;
        let level_kw = |step: usize| {
            if self.coupling.peak_eur_per_kw > 0.0 {
                self.coupling.free_kw[step] + above_free_kw
            } else {
                f64::INFINITY
            }
            .min(self.coupling.aimed_limit_kw(step))
        };
        Signal {
            coordination: Coordination::Room {
                room_kw: self.up_to(member, portion, level_kw),
                eur_per_kw,
            },
            cap_kw: None,
        }
    }
}

impl Parts {
    pub fn total_idle_kw(&self) -> Vec<f64> {
        (0..self.idle_kw[0].len())
            .map(|step| self.idle_kw.iter().map(|own| f64::from(own[step])).sum())
            .collect()
    }
}

impl Coupling {
    pub fn is_limited(&self) -> bool {
        self.limit_kw.iter().any(|kw| kw.is_finite())
    }

    /// A step without a limit gets one that nothing reaches, because messages carry only finite numbers.
    pub fn aimed_limit_kw(&self, step: usize) -> f64 {
        let limit_kw = self.limit_kw[step].min(1e7);
        limit_kw - ROUNDING_MARGIN * limit_kw.abs()
    }
}
