//! A meter that stays at zero while other readings show a flow.

use warmgrid_site::Reading;
use warmgrid_wire::Condition;

use super::{Evidence, Patience, Trust};
use crate::Watch;
use crate::beat::Beat;

/// Below what any equipment takes at rest.
const ZERO_KW: f64 = 0.005;
/// Longer than the quarter-hour by which one meter may lag behind another.
const PATIENCE: Patience = Patience { fail_minutes: 20.0, recover_minutes: 1.0 };

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FlowMeter(Trust);

impl FlowMeter {
    pub fn is_zero(kw: f64) -> bool {
        kw.abs() < ZERO_KW
    }

    /// Takes `reading` away once the meter has failed.
    pub fn sift(&mut self, beat: Beat, signal: &str, reading: &mut Reading, flow_is_shown: bool, watch: &mut Watch) {
        let zero = reading.map(Self::is_zero);
        self.0.weigh(beat, Evidence::of(zero == Some(true) && flow_is_shown, zero == Some(false)), PATIENCE);
        if self.0.has_failed() {
            watch.note(Condition::MeterAtZero(signal.into()));
            *reading = None;
        }
    }
}
