//! Keeps an urged pump below the plan's peak.
//!
//! SG-Ready leaves the power to the pump, and no model knows that choice before it has been seen.

use warmgrid_site::{SgReady, Steering};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct UrgeWatch {
    is_withdrawn: bool,
}

impl UrgeWatch {
    /// `steering` without its urge, from the minute in which the pumps draw more than the plan's peak until the plan
    /// itself ends it.
    pub fn review(&mut self, mut steering: Steering, is_above_peak: bool) -> Steering {
        let urges = steering.sg_ready > Some(SgReady::Normal);
        self.is_withdrawn = urges && (self.is_withdrawn || is_above_peak);
        if self.is_withdrawn {
            steering.sg_ready = None;
        }
        steering
    }
}

#[cfg(test)]
mod tests {
    use SgReady::{Blocked, Raised};

    use super::*;

    #[test]
    fn an_urge_ends_at_the_peak_and_stays_off_until_the_plan_begins_another() {
        let mut watch = UrgeWatch::default();
        let minutes = [
            (Raised, false),
            (Raised, true),
            (Raised, false),
            (Blocked, true),
            (Raised, false),
        ];
        let given = minutes.map(|(state, is_above_peak)| {
            let steering = Steering {
                sg_ready: Some(state),
                ..Steering::default()
            };
            watch.review(steering, is_above_peak).sg_ready
        });
        assert_eq!(
            given,
            [Some(Raised), None, None, Some(Blocked), Some(Raised)]
        );
    }
}
