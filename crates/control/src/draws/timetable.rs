//! What the clock says about each step of a horizon. It is kept between reports, since all but one step stay the same.

use std::collections::VecDeque;

use warmgrid_site::{HORIZON, Step, Zone};

use crate::learners::calendar;

/// A typical household's day, with a mean of 1: a morning peak, a wider evening one, and little at night.
pub(crate) fn typical_day(hour: f64) -> f64 {
    let bump = |centre: f64, width: f64| {
        (-((hour - centre) / width).powi(2) / 2.0).exp() / (width * 2.506_628)
    };
    24.0 * (0.3 * bump(7.5, 1.3) + 0.27 * bump(13.5, 3.5) + 0.43 * bump(19.8, 1.8))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Slot {
    step: Step,
    /// The local hour: 0 to 23.
    pub hour: usize,
    pub calendar: [f64; 5],
    pub typical: f64,
}

impl Slot {
    pub fn new(step: Step, zone: &Zone) -> Self {
        let time = zone.local(step.middle());
        Self {
            step,
            hour: time.hour as usize % 24,
            calendar: calendar(time),
            typical: typical_day(time.hour),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Timetable(VecDeque<Slot>);

impl Timetable {
    /// The horizon from `first`. `zone` must be the same at every call.
    pub fn horizon(&mut self, first: Step, zone: &Zone) -> &[Slot] {
        let passed = self
            .0
            .iter()
            .position(|slot| slot.step == first)
            .unwrap_or(self.0.len());
        self.0.drain(..passed);
        self.0.extend(
            first
                .onwards(HORIZON)
                .skip(self.0.len())
                .map(|step| Slot::new(step, zone)),
        );
        self.0.make_contiguous()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_horizon_is_right_wherever_the_clock_jumps() {
        let zone = Zone::named("Europe/Rome").unwrap();
        // The clocks change in the night that follows.
        let mut timetable = Timetable::default();
        let mut first = zone.midnight("2024-03-30".parse().unwrap()).unwrap();
        for jump in [0, 1, 0, 1, 40, -1, 95, 96, -500, 1] {
            first = first + jump;
            let expected: Vec<Slot> = first
                .onwards(HORIZON)
                .map(|step| Slot::new(step, &zone))
                .collect();
            assert_eq!(timetable.horizon(first, &zone), expected);
        }
    }
}
