//! Trust in readings and actuators. A reading earns it by agreeing with physics, and an actuator by a measured effect.
//!
//! ```text
//! Trusted  --a doubt-->  Suspect  --it lasts-->  Failed  --sound for a while-->  Trusted
//! ```
//!
//! Every check gives its [`Evidence`] to a [`FaultDetector`] once a tick. Apartments and staircases use the same parts.

mod further;
mod meter;
mod positions;
mod sensor;
mod stillness;
mod tank;

/// Warm water rises within minutes, so the lower sensor cannot stay this far above the upper.
pub(super) const INVERSION_K: f64 = 3.0;

/// How long they may be out of order, and must be in order again.
pub(super) const ORDER: Patience = Patience {
    fail_minutes: 30.0,
    recover_minutes: 10.0,
};

#[cfg(test)]
mod tests;

pub(crate) use self::meter::FlowMeter;
pub(crate) use self::positions::SensorPositions;
pub(crate) use self::sensor::Sensor;
pub(crate) use self::tank::{Flow, TankSensors, TankSurroundings};
use crate::tick::Tick;

/// A doubt that nothing renews fades at this share of the pace at which it grew.
const FADING: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Evidence {
    Against,
    For,
    /// A sound part and a failed one would look alike now.
    Silent,
}

impl Evidence {
    pub fn of(against: bool, in_favour: bool) -> Self {
        match (against, in_favour) {
            (true, _) => Self::Against,
            (false, true) => Self::For,
            (false, false) => Self::Silent,
        }
    }
}

/// The minutes of evidence that it takes to fail, and to be trusted again.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Patience {
    pub fail_minutes: f64,
    pub recover_minutes: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum FaultDetector {
    #[default]
    Trusted,
    Suspect {
        doubted_minutes: f64,
    },
    Failed {
        sound_minutes: f64,
    },
}

impl FaultDetector {
    pub const FAILED: Self = Self::Failed { sound_minutes: 0.0 };

    pub fn weigh(&mut self, tick: Tick, evidence: Evidence, patience: Patience) {
        let minutes = tick.minutes();
        *self = match (*self, evidence) {
            (Self::Failed { .. }, Evidence::Against) => Self::FAILED,
            (Self::Failed { sound_minutes }, Evidence::For)
                if sound_minutes + minutes < patience.recover_minutes =>
            {
                Self::Failed {
                    sound_minutes: sound_minutes + minutes,
                }
            }
            (_, Evidence::For) => Self::Trusted,
            (_, Evidence::Against) if self.doubted_minutes() + minutes >= patience.fail_minutes => {
                Self::FAILED
            }
            (_, Evidence::Against) => Self::Suspect {
                doubted_minutes: self.doubted_minutes() + minutes,
            },
            (Self::Suspect { doubted_minutes }, Evidence::Silent)
                if doubted_minutes > FADING * minutes =>
            {
                Self::Suspect {
                    doubted_minutes: doubted_minutes - FADING * minutes,
                }
            }
            (Self::Failed { .. }, Evidence::Silent) => *self,
            (_, Evidence::Silent) => Self::Trusted,
        };
    }

    pub fn doubted_minutes(self) -> f64 {
        match self {
            Self::Trusted => 0.0,
            Self::Suspect { doubted_minutes } => doubted_minutes,
            Self::Failed { .. } => f64::INFINITY,
        }
    }

    pub fn has_failed(self) -> bool {
        matches!(self, Self::Failed { .. })
    }
}
