//! A meter that stays at zero while other readings show a flow.

use warmgrid_site::{Reading, Wiring};
use warmgrid_wire::Condition;

use super::{Evidence, FaultDetector, Patience};
use crate::AlarmManager;
use crate::tick::Tick;

/// Below what any equipment takes at rest.
const ZERO_KW: f64 = 0.005;
/// Longer than the quarter-hour by which one meter may lag behind another.
const PATIENCE: Patience = Patience {
    fail_minutes: 20.0,
    recover_minutes: 1.0,
};
/// A counter of whole kWh shows nothing until its next step, which takes two hours at half a kilowatt.
const COUNTER_PATIENCE: Patience = Patience {
    fail_minutes: 120.0,
    ..PATIENCE
};

#[derive(Clone, Copy, Debug)]
pub(crate) struct FlowMeter {
    detector: FaultDetector,
    patience: Patience,
}

impl FlowMeter {
    pub fn of(wiring: &Wiring, signal: &str) -> Self {
        let counts = wiring
            .reading(signal)
            .is_some_and(|point| point.derivation.counter.is_some());
        Self {
            detector: FaultDetector::Trusted,
            patience: if counts { COUNTER_PATIENCE } else { PATIENCE },
        }
    }

    pub fn is_zero(kw: f64) -> bool {
        kw.abs() < ZERO_KW
    }

    /// Takes `reading` away once the meter has failed.
    pub fn validate(
        &mut self,
        tick: Tick,
        signal: &str,
        reading: &mut Reading,
        flow_is_shown: bool,
        alarms: &mut AlarmManager,
    ) {
        let zero = reading.map(Self::is_zero);
        self.detector.weigh(
            tick,
            Evidence::of(zero == Some(true) && flow_is_shown, zero == Some(false)),
            self.patience,
        );
        if self.detector.has_failed() {
            alarms.note(Condition::MeterAtZero(signal.into()));
            *reading = None;
        }
    }
}
