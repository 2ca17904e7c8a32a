//! When a disinfection is due. Only a temperature that is measured and borne out completes one.

use warmgrid_site::{Disinfection, Instant};

use crate::tick::Tick;

/// With this little time left, the guard forces a cycle whatever the plan says.
pub(crate) const FORCE_HOURS: f64 = 6.0;

/// A cycle needs this much recent heat from a source that is hot enough, so that two stuck sensors prove none.
const FED_MINUTES: f64 = 3.0;
/// That heat is forgotten in about this time.
const FED_HOURS: f64 = 3.0;
/// A sensor in its pocket lags, so under a falling reading the water is taken to be colder by this time's fall.
const LAG_MINUTES: f64 = 2.0;
/// The allowance for lag is bounded, since some sensors show only whole kelvins.
const MOST_LAG_K: f64 = 1.0;

/// What speaks for a tank's temperature at one tick.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DisinfectionEvidence {
    /// `None` unless both sensors are believed.
    pub coldest_c: Option<f64>,
    /// Whether they have been seen to follow the water.
    pub alive: bool,
    /// How hot the source is that heats it now, if any does.
    pub fed_c: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct HygieneClock {
    pub rule: Disinfection,
    /// Negative when overdue.
    pub due_hours: f64,
    hot_minutes: Option<f64>,
    lowest_c: f64,
    last_c: Option<f64>,
    fed_minutes: f64,
}

impl HygieneClock {
    pub fn new(rule: Disinfection) -> Self {
        Self {
            rule,
            due_hours: Disinfection::FIRST_DUE_HOURS,
            hot_minutes: None,
            lowest_c: f64::MAX,
            last_c: None,
            fed_minutes: 0.0,
        }
    }

    /// Whether it is worth doing now, if the riser is hot anyway.
    pub fn is_ripe(&self) -> bool {
        self.due_hours < 12.0 * self.rule.days
    }

    /// Returns the lowest temperature of a cycle that this completes.
    pub fn observe(
        &mut self,
        tick: Tick,
        DisinfectionEvidence {
            coldest_c,
            alive,
            fed_c,
        }: DisinfectionEvidence,
    ) -> Option<f64> {
        self.due_hours -= tick.hours;
        self.fed_minutes -= self.fed_minutes * tick.hours / FED_HOURS;
        if fed_c.is_some_and(|c| c >= self.rule.at_c) {
            self.fed_minutes += tick.minutes();
        }
        let last_c = std::mem::replace(&mut self.last_c, coldest_c);
        let fall_k_per_minute = last_c
            .zip(coldest_c)
            .map_or(0.0, |(last_c, c)| (last_c - c) / tick.minutes().max(1.0));
        let lag_k = (LAG_MINUTES * fall_k_per_minute).clamp(0.0, MOST_LAG_K);
        let hot_c = coldest_c.filter(|&c| c - lag_k >= self.rule.at_c);
        // A gap in time breaks the proof.
        self.hot_minutes = hot_c.map(|_| {
            self.hot_minutes
                .filter(|_| tick.hours > 0.0)
                .map_or(0.0, |minutes| minutes + 60.0 * tick.hours)
        });
        self.lowest_c = hot_c.map_or(f64::MAX, |c| c.min(self.lowest_c));
        let completed = self
            .hot_minutes
            .is_some_and(|minutes| minutes > self.rule.minutes + 0.5)
            && alive
            && self.fed_minutes >= FED_MINUTES
            && self.due_hours < 24.0 * self.rule.days - 2.0 * FORCE_HOURS;
        completed.then(|| {
            self.due_hours = 24.0 * self.rule.days;
            self.lowest_c
        })
    }

    /// Goes on from a stored reading. If the clock has gone back since, no time is taken to have passed.
    pub fn resume(&mut self, now: Instant, at: Instant, due_hours: f64) {
        self.due_hours =
            due_hours.min(24.0 * self.rule.days) - (now.minutes_since(at) / 60.0).max(0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cycle_counts_only_with_live_sensors_and_heat_from_a_source_that_is_hot_enough() {
        let completes = |alive, fed_c| {
            let mut clock = HygieneClock::new(Disinfection {
                at_c: 60.0,
                minutes: 30.0,
                days: 7.0,
            });
            let disinfection_evidence = DisinfectionEvidence {
                coldest_c: Some(62.0),
                alive,
                fed_c,
            };
            (0..120)
                .find_map(|minute| clock.observe(Tick::at_minute(minute), disinfection_evidence))
        };
        let cases = [
            (true, Some(63.0)),
            (false, Some(63.0)),
            (true, Some(50.0)),
            (true, None),
        ];
        assert_eq!(
            cases.map(|(alive, fed_c)| completes(alive, fed_c)),
            [Some(62.0), None, None, None]
        );
    }

    #[test]
    fn a_sudden_dip_that_a_lagging_sensor_barely_shows_begins_the_cycle_again() {
        let done_at = |dip_c: f64| {
            let mut clock = HygieneClock::new(Disinfection {
                at_c: 60.0,
                minutes: 30.0,
                days: 7.0,
            });
            (0..120).find(|&minute| {
                let coldest_c = Some(if minute == 20 { dip_c } else { 62.0 });
                clock
                    .observe(
                        Tick::at_minute(minute),
                        DisinfectionEvidence {
                            coldest_c,
                            alive: true,
                            fed_c: Some(63.0),
                        },
                    )
                    .is_some()
            })
        };
        assert_eq!([done_at(61.0), done_at(60.2)], [Some(31), Some(52)]);
    }
}
