//! Learning a pump's own control of one tank from what it is seen to do.
//!
//! Each start, stop, rest and run bounds a threshold from one side, and its power through each run shows how hard it
//! works. Left alone it shows its thresholds as temperatures. Where they lie against a written set-point is at first
//! a guess, which the first few writes put right.

use std::collections::VecDeque;

use nalgebra::DVector;
use serde::{Deserialize, Serialize};
use warmgrid_physics::{Glimpse, OwnLoop};
use warmgrid_site::SgReady;

use crate::{LeastSquares, Penalty, minimise};

const PARAMETERS: usize = 12;
/// Kept for the pump left alone, and as many for the pump under a command.
const MOST_BOUNDS: usize = 160;
const MOST_EFFORTS: usize = 400;
/// The error of a threshold that is usual, and of the power as a share of the most. Far larger ones count for little:
/// they are a timer, a defrost or a legionella programme.
const THRESHOLD_ERROR_K: f64 = 0.25;
const POWER_ERROR: f64 = 0.08;
/// A rest or a run that is farther from its threshold says nothing new.
const TELLING_K: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Seen {
    Resting,
    Starting,
    Running,
    Stopping,
}

/// A stored [`Glimpse`]: the upper and the lower sensor, the frost, the set-point and the state.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Noted(f32, f32, f32, Option<f32>, SgReady);

impl Noted {
    fn of(it: &Glimpse) -> Self {
        Self(
            it.upper_c as f32,
            it.lower_c as f32,
            it.frost_k as f32,
            it.told_c.map(|c| c as f32),
            it.sg_ready,
        )
    }

    fn glimpse(self) -> Glimpse {
        let Self(upper_c, lower_c, frost_k, told_c, sg_ready) = self;
        let [upper_c, lower_c, frost_k] = [upper_c, lower_c, frost_k].map(f64::from);
        Glimpse {
            upper_c,
            lower_c,
            frost_k,
            told_c: told_c.map(f64::from),
            sg_ready,
        }
    }
}

/// Some minutes of a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Effort {
    at: Noted,
    /// Since the one before in the same call for heat. `None` for the first.
    hours: Option<f32>,
    /// `None` while something other than the controller set it.
    heat_kw: Option<f32>,
}

/// What is expected of a loop before it has been seen, and how far each of its values may be from that.
#[derive(Clone, Copy, Debug)]
pub struct Guess {
    pub usual: OwnLoop,
    pub spread: OwnLoop,
    pub least_kw: f64,
    pub most_kw: f64,
}

fn values(it: &OwnLoop) -> [f64; PARAMETERS] {
    [
        it.lower_share,
        it.start_k,
        it.stop_k,
        it.own_c,
        it.rise_per_k,
        it.raised_by_k,
        it.forced_by_k,
        it.mild_share,
        it.base_kw,
        it.knee_k,
        it.gain_kw_per_k,
        it.integral_kw_per_k_hour,
    ]
}

impl Guess {
    const LOWER_SHARE: usize = 0;
    const KNEE: usize = 9;

    /// The loop that lies this many spreads from the usual one.
    fn at(&self, distances: &[f64]) -> OwnLoop {
        let (usual, spread) = (values(&self.usual), values(&self.spread));
        let it = |index: usize| usual[index] + spread[index] * distances[index];
        OwnLoop {
            lower_share: it(Self::LOWER_SHARE).clamp(0.0, 1.0),
            start_k: it(1).min(it(2) - 0.5),
            stop_k: it(2),
            own_c: it(3),
            rise_per_k: it(4),
            raised_by_k: it(5).max(0.0),
            forced_by_k: it(6).max(0.0),
            mild_share: it(7).clamp(0.0, 1.0),
            base_kw: it(8).clamp(self.least_kw, self.most_kw),
            knee_k: it(Self::KNEE),
            gain_kw_per_k: it(10).abs(),
            integral_kw_per_k_hour: it(11).abs(),
        }
    }
}

/// What has been seen of one loop, and the fit to it. It is a stored format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LoopLog {
    alone: VecDeque<(Noted, Seen)>,
    commanded: VecDeque<(Noted, Seen)>,
    efforts: VecDeque<Effort>,
    distances: [f64; PARAMETERS],
}

/// How far `seen` is on the wrong side of its threshold: negative where it agrees with the loop.
fn wrong_by_k(own: &OwnLoop, glimpse: &Glimpse, seen: Seen) -> f64 {
    let above_k = own.above_k(glimpse);
    match seen {
        Seen::Resting => own.start_k - above_k,
        Seen::Starting => above_k - own.start_k,
        Seen::Running => above_k - own.stop_k,
        Seen::Stopping => own.stop_k - above_k,
    }
}

fn push<T>(window: &mut VecDeque<T>, value: T, most: usize) {
    window.drain(..(window.len() + 1).saturating_sub(most));
    window.push_back(value);
}

impl LoopLog {
    pub fn own_loop(&self, guess: &Guess) -> OwnLoop {
        guess.at(&self.distances)
    }

    /// Returns whether it was a surprise.
    pub fn observe(&mut self, guess: &Guess, glimpse: &Glimpse, seen: Seen) -> bool {
        let wrong_k = wrong_by_k(&self.own_loop(guess), glimpse, seen);
        if wrong_k > -TELLING_K || matches!(seen, Seen::Starting | Seen::Stopping) {
            let is_alone = glimpse.told_c.is_none() && glimpse.sg_ready == SgReady::Normal;
            push(
                if is_alone {
                    &mut self.alone
                } else {
                    &mut self.commanded
                },
                (Noted::of(glimpse), seen),
                MOST_BOUNDS,
            );
        }
        wrong_k > THRESHOLD_ERROR_K
    }

    /// `hours` is the running time since the last call, or `None` when a call for heat begins.
    pub fn observe_effort(&mut self, glimpse: &Glimpse, hours: Option<f64>, heat_kw: Option<f64>) {
        let (hours, heat_kw) = (hours.map(|it| it as f32), heat_kw.map(|it| it as f32));
        push(
            &mut self.efforts,
            Effort {
                at: Noted::of(glimpse),
                hours,
                heat_kw,
            },
            MOST_EFFORTS,
        );
    }

    /// Goes on from the last fit. A `thorough` one also starts afresh on each sensor, and with another knee.
    pub fn fit(&mut self, guess: &Guess, thorough: bool) {
        let mut starts = vec![self.distances];
        if thorough {
            for (lower_share, knee) in [(0.05, 0.0), (0.5, 0.0), (0.5, 1.0), (0.95, 0.0)] {
                let mut start = [0.0; PARAMETERS];
                start[Guess::LOWER_SHARE] =
                    (lower_share - guess.usual.lower_share) / guess.spread.lower_share;
                start[Guess::KNEE] = knee;
                starts.push(start);
            }
        }
        let mut least_error = f64::MAX;
        for start in starts {
            let (start, steps) = (
                DVector::from_row_slice(&start),
                if thorough { 20 } else { 5 },
            );
            let fitted = minimise(
                &mut Fit { log: self, guess },
                start,
                Penalty::Fixed(1.0),
                steps,
                3e-3,
            );
            let error = fitted.squared_error + fitted.parameters.norm_squared();
            if error < least_error {
                (least_error, self.distances) =
                    (error, std::array::from_fn(|index| fitted.parameters[index]));
            }
        }
    }
}

struct Fit<'a> {
    log: &'a LoopLog,
    guess: &'a Guess,
}

/// Its square grows like the error's for small ones, and only in proportion to large ones.
fn tempered(error: f64) -> f64 {
    error / (1.0 + error.abs() / 2.0).sqrt()
}

impl LeastSquares for Fit<'_> {
    fn residuals(&mut self, distances: &DVector<f64>) -> DVector<f64> {
        let (own, most_kw, mut residuals) = (
            self.guess.at(distances.as_slice()),
            self.guess.most_kw,
            Vec::new(),
        );
        for (noted, seen) in self.log.alone.iter().chain(&self.log.commanded) {
            residuals.push(tempered(
                wrong_by_k(&own, &noted.glimpse(), *seen).max(0.0) / THRESHOLD_ERROR_K,
            ));
        }
        let mut integral_kw = 0.0;
        for effort in &self.log.efforts {
            let glimpse = effort.at.glimpse();
            integral_kw = effort.hours.map_or(0.0, |hours| {
                own.integrated_kw(&glimpse, integral_kw, hours.into(), most_kw)
            });
            if let Some(heat_kw) = effort.heat_kw {
                let error_kw = f64::from(heat_kw) - own.heat_kw(&glimpse, integral_kw).min(most_kw);
                residuals.push(tempered(error_kw / (POWER_ERROR * most_kw)));
            }
        }
        // A fit needs a residual to have a slope.
        residuals.push(0.0);
        DVector::from_vec(residuals)
    }
}
