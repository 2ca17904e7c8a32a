//! The signals that make staircases share the district's peak and its grid limit.

use super::population::{Coupling, Individual};
use crate::{Signal, Steer};

/// Caps aim this share below the grid limit, so that rounding in thousands of them cannot add up to an excess.
const ROUNDING_MARGIN: f64 = 3e-5;
/// The consensus aims this share below it, so that its last small error does not cost a staircase its floors.
const CONSENSUS_MARGIN: f64 = 5e-4;
/// The pull's stiffness, in typical prices for the district's mean power.
const STIFFNESS: f64 = 0.5;
/// Going beyond each round's step speeds up the method of multipliers.
const OVER_RELAXATION: f64 = 1.0;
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

/// The alternating direction method of multipliers for a shared load: the load that the district wants, and
/// the price of power in each step that brings the staircases to it.
#[derive(Clone, Debug)]
pub(super) struct Consensus {
    pub price_eur_per_kw: Vec<f64>,
    stiffness: f64,
    /// Each staircase's latest power, less its part of the district's surplus over what it wants.
    wanted_kw: Vec<Vec<f64>>,
    /// The root mean square of that surplus, as a share of the district's mean power.
    pub disagreement: f64,
    scale_kw: f64,
}

fn tune(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default)
}

impl Consensus {
    pub fn new(coupling: &Coupling, parts: &Parts, power_kw: &[&[f32]], price_eur_per_kw: Option<Vec<f64>>) -> Self {
        let steps = coupling.limit_kw.len();
        let heating_kw = power_kw
            .iter()
            .zip(&parts.idle_kw)
            .flat_map(|(own, idle)| own.iter().zip(idle))
            .map(|(kw, idle_kw)| f64::from(kw - idle_kw));
        let scale_kw = (heating_kw.sum::<f64>() / steps as f64).max(0.1 * power_kw.len() as f64);
        let mut consensus = Self {
            price_eur_per_kw: price_eur_per_kw.unwrap_or_else(|| vec![0.0; steps]),
            stiffness: tune("RHO", STIFFNESS) * coupling.typical_eur_per_kw / scale_kw,
            wanted_kw: power_kw.iter().map(|own| own.iter().map(|&kw| kw.into()).collect()).collect(),
            disagreement: f64::INFINITY,
            scale_kw,
        };
        consensus.update(coupling, parts, power_kw);
        consensus.disagreement = f64::INFINITY;
        consensus
    }

    pub fn stiffen(&mut self, factor: f64) {
        self.stiffness *= factor;
    }

    pub fn update(&mut self, coupling: &Coupling, parts: &Parts, power_kw: &[&[f32]]) {
        let steps = coupling.limit_kw.len();
        let (mut load_kw, mut moved_kw) = (vec![0.0; steps], vec![0.0; steps]);
        let relax = tune("ALPHA", OVER_RELAXATION);
        for (wanted_kw, own_kw) in self.wanted_kw.iter_mut().zip(power_kw) {
            for step in 0..steps {
                let change_kw = relax * (f64::from(own_kw[step]) - wanted_kw[step]);
                wanted_kw[step] += change_kw;
                load_kw[step] += wanted_kw[step];
                moved_kw[step] += change_kw.abs();
            }
        }
        let pressed_kw: Vec<f64> =
            (0..steps).map(|step| load_kw[step] + self.price_eur_per_kw[step] / self.stiffness).collect();
        let limit_kw =
            |step: usize| coupling.limit_kw[step] - CONSENSUS_MARGIN * coupling.limit_kw[step].abs().min(1e12);
        // The peak settles where the prices of the steps that touch it add up to its weight.
        let (mut low_kw, mut high_kw) =
            (coupling.paid_peak_kw, pressed_kw.iter().copied().fold(coupling.paid_peak_kw, f64::max));
        for _ in 0..50 {
            let peak_kw = (low_kw + high_kw) / 2.0;
            let above_kw: f64 = (0..steps)
                .filter(|&step| limit_kw(step) > peak_kw)
                .map(|step| (pressed_kw[step] - peak_kw).max(0.0))
                .sum();
            *if self.stiffness * above_kw > coupling.peak_eur_per_kw { &mut low_kw } else { &mut high_kw } = peak_kw;
        }
        let mut squares = 0.0;
        for step in 0..steps {
            let agreed_kw = pressed_kw[step].min(high_kw).min(limit_kw(step));
            self.price_eur_per_kw[step] = self.stiffness * (pressed_kw[step] - agreed_kw);
            squares += (load_kw[step] - agreed_kw).powi(2) + moved_kw[step].powi(2);
            for (wanted_kw, weight) in self.wanted_kw.iter_mut().zip(&parts.weights) {
                wanted_kw[step] -= weight * (load_kw[step] - agreed_kw);
            }
        }
        self.disagreement = (squares / steps as f64).sqrt() / self.scale_kw;
    }

    /// Draws a staircase to its part of the agreed load, with the agreed prices folded into the target.
    pub fn pull(&self, parts: &Parts, member: usize) -> Signal {
        let eur_per_kw2 = self.stiffness / parts.weights[member];
        let target_kw =
            self.wanted_kw[member].iter().zip(&self.price_eur_per_kw).map(|(kw, price)| kw - price / eur_per_kw2);
        Signal { steer: Steer::Pull { target_kw: target_kw.collect(), eur_per_kw2 }, cap_kw: None }
    }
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
        Self { coupling, parts, base, idle_kw: parts.total_idle_kw() }
    }

    /// The staircase's power plus the share `portion` of the district's distance from `level_kw`.
    fn up_to(&self, member: usize, portion: f64, level_kw: impl Fn(usize) -> f64) -> Vec<f64> {
        let own_kw = self.base.genes[member].power_kw.iter().enumerate();
        own_kw.map(|(step, &kw)| f64::from(kw) + portion * (level_kw(step) - self.base.load_kw[step])).collect()
    }

    /// The staircase's part of the grid limit. The parts add up to the limit: spare power is shared by size,
    /// and a cut falls on each in proportion to its heating.
    pub fn cap_kw(&self, member: usize) -> Option<Vec<f64>> {
        let cap_kw = |(step, &kw): (usize, &f32)| {
            let spare_kw = self.coupling.aimed_limit_kw(step) - self.base.load_kw[step];
            let heating_share = f64::from(kw - self.parts.idle_kw[member][step])
                / (self.base.load_kw[step] - self.idle_kw[step]).max(1e-9);
            f64::from(kw)
                + spare_kw * if spare_kw < 0.0 { heating_share.clamp(0.0, 1.0) } else { self.parts.weights[member] }
        };
        self.coupling.is_limited().then(|| self.base.genes[member].power_kw.iter().enumerate().map(cap_kw).collect())
    }

    /// Each staircase pays for the peak of its own part of the load. Together they pay at least the district's,
    /// so whatever they all gain at once, the district gains.
    pub fn share(&self, member: usize) -> Signal {
        let room_kw = self.up_to(member, self.parts.weights[member], |_| self.coupling.paid_peak_kw);
        Signal {
            steer: Steer::Peak { room_kw, eur_per_kw: self.coupling.peak_eur_per_kw },
            cap_kw: self.cap_kw(member),
        }
    }

    /// The district's true objective, supposing that the others stay as they are.
    pub fn respond(&self, member: usize) -> Signal {
        let room_kw = self.up_to(member, 1.0, |_| self.coupling.paid_peak_kw);
        let cap_kw =
            self.coupling.is_limited().then(|| self.up_to(member, 1.0, |step| self.coupling.aimed_limit_kw(step)));
        Signal { steer: Steer::Peak { room_kw, eur_per_kw: self.coupling.peak_eur_per_kw }, cap_kw }
    }

    /// Asks a staircase to fill the gaps that the others leave below `peak_kw`. A compressor needs a gap of some
    /// size, so each is shown more than its part, and selection settles who gets which.
    pub fn interleave(&self, member: usize, peak_kw: f64) -> Signal {
        let portion = (5.0 * self.parts.weights[member]).sqrt().min(1.0);
        let pressure = if self.base.excess_kw > 0.0 { 10.0 * self.coupling.typical_eur_per_kw } else { 0.0 };
        let eur_per_kw = ROOM_SHARE * self.coupling.peak_eur_per_kw + pressure;
        let level_kw = |step| {
            if self.coupling.peak_eur_per_kw > 0.0 { peak_kw } else { f64::INFINITY }
                .min(self.coupling.aimed_limit_kw(step))
        };
        Signal { steer: Steer::Room { room_kw: self.up_to(member, portion, level_kw), eur_per_kw }, cap_kw: None }
    }
}

impl Parts {
    pub fn total_idle_kw(&self) -> Vec<f64> {
        (0..self.idle_kw[0].len()).map(|step| self.idle_kw.iter().map(|own| f64::from(own[step])).sum()).collect()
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
