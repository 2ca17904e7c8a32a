//! What the riser would bring, were the valve open.
//!
//! Its sensor shows that only once water has flowed for a while, since an idle pipe cools. So a cool reading counts
//! against opening the valve only if it was taken on a flushed pipe, and not long ago.

use crate::tick::Tick;

/// The pipe is flushed once the valve has passed as much as it does in this time when wide open.
const FLUSH_HOURS: f64 = 5.0 / 60.0;
/// A reading that rises faster shows that the pipe is still warming.
const SETTLED_K_PER_HOUR: f64 = 20.0;
/// What a flushed pipe showed is believed for this long.
const BELIEVED_HOURS: f64 = 20.0 / 60.0;
/// The pipe takes about this much off the central tank's temperature.
const PIPE_LOSS_K: f64 = 1.0;
/// The staircase's word on its tank holds for this long, which spans one lost message.
const NEWS_HOURS: f64 = 20.0 / 60.0;
/// The pipe and the tank's top may keep an earlier, higher temperature, and lose it this slowly.
const COOLING_K_PER_HOUR: f64 = 1.0;

#[derive(Clone, Debug, Default)]
pub(super) struct RiserEstimate {
    pub reading_c: Option<f64>,
    /// Since the valve last passed anything, and how long it had been open until then.
    idle_hours: f64,
    opened_hours: f64,
    /// With its age in hours.
    flushed_c: Option<(f64, f64)>,
    central_c: Option<(f64, f64)>,
    highest_central_c: Option<f64>,
}

impl RiserEstimate {
    /// Takes the staircase's word on the top of its hot-water tank.
    pub fn hear(&mut self, top_c: Option<f64>) {
        self.central_c = top_c.filter(|c| c.abs() < 200.0).map(|c| (c, 0.0));
        self.highest_central_c = self
            .central_c()
            .into_iter()
            .chain(self.highest_central_c)
            .reduce(f64::max);
    }

    pub fn central_c(&self) -> Option<f64> {
        self.central_c.map(|(c, _)| c)
    }

    /// What it may have sent up lately. `None` while it has no word on that.
    pub fn highest_central_c(&self) -> Option<f64> {
        Some(self.central_c()?.max(self.highest_central_c?))
    }

    /// `opening` is the valve's since the last tick, from 0 to 1.
    pub fn observe(&mut self, tick: Tick, reading_c: Option<f64>, opening: f64) {
        self.central_c = self
            .central_c
            .map(|(c, hours)| (c, hours + tick.hours))
            .filter(|(_, age)| *age < NEWS_HOURS);
        self.highest_central_c = self
            .highest_central_c
            .map(|c| c - COOLING_K_PER_HOUR * tick.hours);
        let before_c = std::mem::replace(&mut self.reading_c, reading_c);
        self.idle_hours = if opening > 0.0 {
            0.0
        } else {
            self.idle_hours + tick.hours
        };
        self.opened_hours = if self.idle_hours > FLUSH_HOURS {
            0.0
        } else {
            self.opened_hours + opening * tick.hours
        };
        let settled = reading_c
            .zip(before_c)
            .is_some_and(|(now, before)| now - before < SETTLED_K_PER_HOUR * tick.hours);
        self.flushed_c = match (reading_c, self.flushed_c) {
            (None, _) => None,
            (Some(c), _) if opening > 0.0 && self.opened_hours >= FLUSH_HOURS && settled => {
                Some((c, 0.0))
            }
            (_, Some((c, hours))) if hours < BELIEVED_HOURS => Some((c, hours + tick.hours)),
            _ => None,
        };
    }

    pub fn flushed_c(&self) -> Option<f64> {
        self.flushed_c.map(|(c, _)| c)
    }

    /// `None` if only opening the valve can tell.
    pub fn supply_c(&self) -> Option<f64> {
        let expected_c = self
            .flushed_c()
            .or(self.central_c().map(|c| c - PIPE_LOSS_K))?;
        // A pipe is never warmer than what feeds it.
        Some(self.reading_c.map_or(expected_c, |c| c.max(expected_c)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The supply after each spell of some minutes with a reading and an opening.
    fn supplies_c(spells: &[(i64, f64, f64)], central_c: Option<f64>) -> Vec<Option<f64>> {
        let mut riser = RiserEstimate::default();
        let after = |&(minutes, reading_c, opening): &(i64, f64, f64)| {
            for minute in 0..minutes {
                riser.hear(central_c);
                riser.observe(Tick::at_minute(minute), Some(reading_c), opening);
            }
            riser.supply_c()
        };
        spells.iter().map(after).collect()
    }

    #[test]
    fn a_cool_riser_is_believed_only_once_flushed_and_only_for_a_while() {
        let spells = [
            (600, 19.0, 0.0),
            (3, 19.0, 1.0),
            (4, 19.0, 1.0),
            (15, 19.0, 0.0),
            (10, 19.0, 0.0),
        ];
        assert_eq!(
            supplies_c(&spells, None),
            [None, None, Some(19.0), Some(19.0), None]
        );
    }

    #[test]
    fn an_idle_riser_is_taken_to_be_as_warm_as_the_staircase_says() {
        assert_eq!(
            supplies_c(&[(600, 19.0, 0.0), (8, 44.0, 1.0)], Some(50.0)),
            [Some(49.0), Some(44.0)]
        );
    }
}
