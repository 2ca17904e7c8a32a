//! A large tank of drinking water: its daily record, and the minimum that brings its circulation back hot enough.

use warmgrid_site::{Reading, Staircase, StoreId, Thermostat, Zone};
use warmgrid_wire::{Condition, HotWaterDay};

use crate::AlarmManager;
use crate::staircase::parts::limits::pump_limit_c;
use crate::tick::Tick;

/// The return is aimed this far above its rule.
const MARGIN_K: f64 = 0.5;
/// The water's cooling on its way round is averaged over about this time.
const DROP_HOURS: f64 = 3.0;
/// A larger drop is that of a circulator at rest.
const RESTING_DROP_K: f64 = 12.0;
/// The minimum is raised by this much at most. A return that needs more needs a plumber.
const MOST_LIFT_K: f64 = 5.0;
/// W 551 lets a circulation rest for this long each day.
const RESTING_HOURS: f64 = 8.0;
/// After the circulator has stopped, the return takes up to this long to fall that far.
const COOLING_HOURS: f64 = 1.0;
/// After it has started, the return takes up to this long to be hot again.
const WARMING_HOURS: f64 = 0.5;
/// A return that is too cold for this long in a day, with the circulator running, is an alarm.
const RUNNING_COLD_HOURS: f64 = 1.0;

#[derive(Clone, Debug)]
pub(crate) struct Potable {
    pub store: StoreId,
    rule: Thermostat,
    /// The highest minimum that leaves the thermostat its band below the pump's limit.
    highest_min_c: f64,
    drop_k: Option<f64>,
    /// How long the return was too cold in the last 24 hours, and how long while the circulator ran.
    cold: LastDay,
    running_cold: LastDay,
    /// For how long it has been too cold without that being put down to a rest or to a running circulator.
    undecided_hours: f64,
    /// What is left of the time that the pipes get to warm up after a rest.
    warming_hours: f64,
    pub day: HotWaterDay,
}

/// Hours, for each of the last 24 hours of the clock.
#[derive(Clone, Debug, Default)]
struct LastDay([(i64, f64); 24]);

impl LastDay {
    /// Returns the sum.
    fn add(&mut self, tick: Tick, hours: f64) -> f64 {
        let hour = tick.now.0.div_euclid(3600);
        let slot = &mut self.0[hour.rem_euclid(24) as usize];
        if slot.0 != hour {
            *slot = (hour, 0.0);
        }
        slot.1 += hours;
        let lately = self
            .0
            .iter()
            .filter(|(at, _)| (0..24).contains(&(hour - at)));
        lately.map(|(_, hours)| hours).sum()
    }
}

/// What is believed in one tick.
#[derive(Clone, Copy)]
pub(crate) struct Temperatures {
    pub upper_c: Reading,
    pub lower_c: Reading,
    pub return_c: Reading,
}

impl Potable {
    /// `None` unless the tank's minimum is a rule of hygiene.
    pub fn new(rated: &Staircase) -> Option<Self> {
        let store = rated.plant.taps_store()?;
        let rule = rated.plant.store(store)?.thermostat;
        let limit_c = pump_limit_c(rated, store);
        rule.hygienic.then(|| Self {
            store,
            rule,
            highest_min_c: (limit_c - rule.hysteresis_k)
                .clamp(rule.min_c, rule.min_c + MOST_LIFT_K),
            drop_k: None,
            cold: LastDay::default(),
            running_cold: LastDay::default(),
            undecided_hours: 0.0,
            warming_hours: 0.0,
            day: HotWaterDay::default(),
        })
    }

    /// The site file's, raised as far as the return needs.
    pub fn thermostat(&self) -> Thermostat {
        let needed_c = self
            .drop_k
            .map_or(f64::MIN, |drop_k| HotWaterDay::RETURN_C + MARGIN_K + drop_k);
        let min_c = needed_c.clamp(self.rule.min_c, self.highest_min_c);
        Thermostat {
            min_c,
            on_c: self.rule.on_c.max(min_c),
            ..self.rule
        }
    }

    /// Returns the record of a day that has ended.
    pub fn observe(
        &mut self,
        tick: Tick,
        zone: &Zone,
        sensed: Temperatures,
        alarms: &mut AlarmManager,
    ) -> Option<HotWaterDay> {
        if let (Some(upper_c), Some(return_c)) = (sensed.upper_c, sensed.return_c)
            && upper_c - return_c < RESTING_DROP_K
        {
            let mean_k = self.drop_k.get_or_insert(upper_c - return_c);
            *mean_k += (upper_c - return_c - *mean_k) * tick.hours / DROP_HOURS;
        }
        self.check_return(tick, sensed, alarms);
        self.count(tick, sensed);
        let date = zone.local(tick.now).date.to_string();
        if date == self.day.date {
            return None;
        }
        let ended = std::mem::replace(
            &mut self.day,
            HotWaterDay {
                date,
                ..HotWaterDay::default()
            },
        );
        (!ended.date.is_empty()).then_some(ended)
    }

    /// The hours that this tick shows the return to have been too cold with the circulator running. No signal says
    /// when it runs, so only a return that falls far below the tank counts as resting, with its way down and up.
    fn running_cold_hours(&mut self, tick: Tick, sensed: Temperatures) -> f64 {
        let Some(return_c) = sensed.return_c.filter(|&c| c < HotWaterDay::RETURN_C) else {
            self.warming_hours = 0.0;
            return std::mem::take(&mut self.undecided_hours);
        };
        if sensed.upper_c.unwrap_or(self.rule.min_c) - return_c >= RESTING_DROP_K {
            self.undecided_hours = 0.0;
            self.warming_hours = WARMING_HOURS;
        } else if self.warming_hours > 0.0 {
            self.warming_hours -= tick.hours;
        } else {
            self.undecided_hours += tick.hours;
        }
        let decided_hours = (self.undecided_hours - COOLING_HOURS).max(0.0);
        self.undecided_hours -= decided_hours;
        decided_hours
    }

    fn check_return(&mut self, tick: Tick, sensed: Temperatures, alarms: &mut AlarmManager) {
        let is_cold = sensed.return_c.is_some_and(|c| c < HotWaterDay::RETURN_C);
        let running_hours = self.running_cold_hours(tick, sensed);
        self.day.return_running_below_hours += running_hours;
        let rests_too_long =
            self.cold.add(tick, f64::from(is_cold) * tick.hours) > RESTING_HOURS + WARMING_HOURS;
        if self.running_cold.add(tick, running_hours) > RUNNING_COLD_HOURS || rests_too_long {
            alarms.note(Condition::ReturnTooCold);
        }
    }

    fn count(&mut self, tick: Tick, sensed: Temperatures) {
        let day = &mut self.day;
        if let Some(c) = sensed.upper_c {
            day.measured_hours += tick.hours;
            day.lowest_c = Some(day.lowest_c.unwrap_or(c).min(c));
            day.below_hours += if c < self.rule.min_c { tick.hours } else { 0.0 };
        }
        day.bottom_highest_c = day
            .bottom_highest_c
            .into_iter()
            .chain(sensed.lower_c)
            .reduce(f64::max);
        if let Some(c) = sensed.return_c {
            day.return_measured_hours += tick.hours;
            day.return_lowest_c = Some(day.return_lowest_c.unwrap_or(c).min(c));
            day.return_below_hours += if c < HotWaterDay::RETURN_C {
                tick.hours
            } else {
                0.0
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use warmgrid_site::{Site, example};

    use super::*;

    /// From midnight, with the upper sensor and the return at each hour. Returns the days, and whether it ends in alarm.
    fn run(
        hours: i64,
        at: impl Fn(i64) -> (Reading, Reading),
    ) -> (Potable, Vec<HotWaterDay>, bool) {
        let site = Site::parse(example("central").unwrap()).unwrap();
        let rated = &site.blocks[0].staircases[0];
        let mut potable = Potable::new(rated).unwrap();
        let mut alarms = AlarmManager::new(rated.name.clone());
        let mut days = Vec::new();
        for minute in 0..=60 * hours {
            let tick = Tick::at_minute(minute);
            let (upper_c, return_c) = at(minute / 60);
            days.extend(potable.observe(
                tick,
                &Zone::utc(),
                Temperatures {
                    upper_c,
                    lower_c: None,
                    return_c,
                },
                &mut alarms,
            ));
            alarms.report(tick.now, &mut Vec::new());
        }
        (potable, days, !alarms.journal().conditions.is_empty())
    }

    #[test]
    fn the_minimum_rises_as_far_as_the_return_needs_and_no_further_than_five_kelvins() {
        for (return_c, min_c) in [
            (Some(59.0), 60.0),
            (Some(55.0), 62.5),
            (Some(51.0), 65.0),
            (None, 60.0),
        ] {
            assert_eq!(
                run(2, |_| (Some(62.0), return_c)).0.thermostat().min_c,
                min_c
            );
        }
    }

    #[test]
    fn a_circulator_may_rest_for_eight_hours_and_no_longer() {
        for (resting_hours, is_alarm) in [(8, false), (10, true)] {
            let (potable, _, alarm) = run(47, |hour| {
                (
                    Some(61.0),
                    Some(if hour % 24 < resting_hours {
                        30.0
                    } else {
                        57.0
                    }),
                )
            });
            assert_eq!((alarm, potable.thermostat().min_c), (is_alarm, 60.0));
        }
    }

    #[test]
    fn a_circulator_that_runs_may_not_come_back_cold_for_hours() {
        let (_, days, is_alarm) = run(24, |hour| {
            (
                Some(61.0),
                Some(if (10..13).contains(&hour) { 53.0 } else { 57.0 }),
            )
        });
        assert!(is_alarm && (days[0].return_running_below_hours - 3.0).abs() < 0.02);
    }

    #[test]
    fn a_days_record_has_its_lapses_and_claims_no_hour_that_was_not_measured() {
        let (_, days, _) = run(24, |hour| match hour {
            3 | 4 => (None, None),
            7 => (Some(57.5), Some(53.0)),
            _ => (Some(62.0), Some(57.0)),
        });
        assert_eq!(
            days.iter().map(ToString::to_string).collect::<Vec<_>>(),
            [
                "On 1970-01-01 the hot-water tank had at least 57.5 C in 22.0 measured hours, of which 1.0 were below \
              its minimum. Its return had at least 53.0 C in 22.0 hours, of which 1.0 were below 55 C"
            ]
        );
    }
}
