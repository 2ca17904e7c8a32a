//! What the coordinator and a staircase say to each other in one round of the search.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use warmgrid_site::Seed;

use crate::plant::is_series;
use crate::{Prices, Trajectory};

/// A kelvin-hour outside a limit outweighs this many typical kilowatt-steps, so limits come before cost.
const MISS_FACTOR: f64 = 1e5;

/// What a staircase is charged for its power on the district's behalf, on top of the price.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Coordination {
    /// Half of `eur_per_kw2` on the squared distance from the target, in every step.
    Pull {
        target_kw: Vec<f64>,
        eur_per_kw2: f64,
    },
    /// `eur_per_kw` on the largest excess over the room.
    Peak { room_kw: Vec<f64>, eur_per_kw: f64 },
    /// `eur_per_kw` on the excess over the room, in every step.
    Room { room_kw: Vec<f64>, eur_per_kw: f64 },
}

impl Coordination {
    /// The charge for `power_kw` in one step. `highest_kw` is the largest excess so far, and is updated.
    #[inline(always)]
    pub(crate) fn charge(&self, step: usize, power_kw: f64, highest_kw: &mut f64) -> f64 {
        match self {
            Self::Pull {
                target_kw,
                eur_per_kw2,
            } => eur_per_kw2 / 2.0 * (power_kw - target_kw[step]).powi(2),
            Self::Room {
                room_kw,
                eur_per_kw,
            } => eur_per_kw * (power_kw - room_kw[step]).max(0.0),
            Self::Peak {
                room_kw,
                eur_per_kw,
            } => {
                let rise_kw = (power_kw - room_kw[step] - *highest_kw).max(0.0);
                *highest_kw += rise_kw;
                eur_per_kw * rise_kw
            }
        }
    }

    /// The charge for all steps up to `step`, where those before it have come to `before_eur`.
    #[inline(always)]
    pub(crate) fn charged(&self, step: usize, power_kw: f64, before_eur: f64) -> f64 {
        let own_eur = self.charge(step, power_kw, &mut 0.0);
        match self {
            Self::Peak { .. } if own_eur > before_eur => own_eur,
            Self::Peak { .. } => before_eur,
            Self::Pull { .. } | Self::Room { .. } => before_eur + own_eur,
        }
    }

    /// About the most that a kilowatt in one step can add to the charge, near `power_kw`.
    pub(crate) fn steepest_eur_per_kw(&self, power_kw: &[f64]) -> f64 {
        match self {
            Self::Peak { eur_per_kw, .. } | Self::Room { eur_per_kw, .. } => *eur_per_kw,
            Self::Pull {
                target_kw,
                eur_per_kw2,
            } => {
                eur_per_kw2
                    * power_kw
                        .iter()
                        .zip(target_kw)
                        .map(|(a, b)| (a - b).abs())
                        .fold(0.0, f64::max)
            }
        }
    }

    fn parts(&self) -> (&[f64], f64) {
        match self {
            Self::Pull {
                target_kw,
                eur_per_kw2,
            } => (target_kw, *eur_per_kw2),
            Self::Peak {
                room_kw,
                eur_per_kw,
            }
            | Self::Room {
                room_kw,
                eur_per_kw,
            } => (room_kw, *eur_per_kw),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Signal {
    #[serde(rename = "steer")]
    pub coordination: Coordination,
    /// Power at the meter that no trajectory may exceed.
    pub cap_kw: Option<Vec<f64>>,
}

/// Asks for local improvement of one trajectory.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Improve {
    pub parent: Trajectory,
    /// Whether the local tanks' charges may change too.
    pub local_tanks: bool,
    /// Whether this is a last polish, rather than a step on the way.
    pub polish: bool,
    /// The work to spend on when the compressor runs, in units of one store for one step of one refinement.
    pub pattern_work: u32,
    pub seed: Seed,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Request {
    pub prices: Prices,
    pub signal: Signal,
    /// Treat the pump as if it could modulate down to nothing and start at no cost.
    pub continuous: bool,
    /// Whether others share its peak or its limit, so that the coordinator can use offers beside its best.
    pub wants_choice: bool,
    /// To be repaired and scored.
    #[serde(rename = "slices")]
    pub trajectories: Vec<Trajectory>,
    /// Without it, the staircase adds trajectories of its own: what the fallback would do, and the least heating.
    pub improve: Option<Improve>,
}

/// A repaired trajectory and its score.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Offer {
    #[serde(rename = "slice")]
    pub trajectory: Trajectory,
    /// The staircase's part of the objective, without the signal's charge.
    pub cost: f64,
    /// Outside the tanks' limits.
    pub missed_kelvin_hours: f64,
    /// At the staircase's meter.
    pub power_kw: Vec<f32>,
}

impl Offer {
    /// Its cost, with missed limits priced so that they come first.
    pub(crate) fn merit(&self, typical_eur_per_kw: f64) -> f64 {
        self.cost + MISS_FACTOR * typical_eur_per_kw * self.missed_kelvin_hours
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Reply {
    /// The request's trajectories, in their order.
    pub scored: Vec<Offer>,
    /// The staircase's own, the best first.
    pub own: Vec<Offer>,
    /// At the meter while nothing heats.
    pub idle_kw: Vec<f32>,
    /// Whether the pump has a minimum modulation.
    pub cycles: bool,
}

impl Request {
    pub(crate) const MAX_TRAJECTORIES: usize = 32;
    const MAX_PATTERN_WORK: u32 = 1_000_000;

    /// Whether a request from the bus is for `steps` steps, with usable numbers and a bounded amount of work.
    pub fn is_sound(&self, steps: usize) -> bool {
        let Prices {
            step_hours,
            buy_eur_per_kwh,
            sell_eur_per_kwh,
            weights,
        } = &self.prices;
        let coordination = self.signal.coordination.parts();
        let rates = [
            weights.cost,
            weights.peak_eur_per_kw,
            weights.loss_eur_per_kwh,
            coordination.1,
        ];
        (1e-3..=24.0).contains(step_hours)
            && rates.iter().all(|rate| (0.0..1e9).contains(rate))
            && [buy_eur_per_kwh, sell_eur_per_kwh, coordination.0]
                .into_iter()
                .chain(self.signal.cap_kw.as_deref())
                .all(|each| is_series(each, steps))
            && self.trajectories.len() <= Self::MAX_TRAJECTORIES
            && self
                .trajectories
                .iter()
                .all(|trajectory| trajectory.is_sound(steps))
            && self
                .improve
                .iter()
                .all(|it| it.parent.is_sound(steps) && it.pattern_work <= Self::MAX_PATTERN_WORK)
    }
}

impl Reply {
    pub fn is_sound(&self, steps: usize) -> bool {
        let sound = |offer: &Offer| {
            offer.trajectory.is_sound(steps)
                && is_series(&offer.power_kw, steps)
                && is_series(&[offer.cost, offer.missed_kelvin_hours], 2)
        };
        (1..=Request::MAX_TRAJECTORIES).contains(&self.own.len())
            && self.scored.len() <= Request::MAX_TRAJECTORIES
            && is_series(&self.idle_kw, steps)
            && self.scored.iter().chain(&self.own).all(sound)
    }
}
