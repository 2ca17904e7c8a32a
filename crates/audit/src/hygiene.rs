//! A tank of drinking water against its rule. What is not on record counts as not done.

use std::ops::Range;

use jiff::civil::Date;
use warmgrid_site::{Block, Disinfection, HotWaterTank, Instant, Tank, Thermostat, Zone};
use warmgrid_wire::{Condition, Event, EventKind, HotWaterDay, HygieneRule, Part, PotableTank};

/// W 551 lets a circulation rest for this long each day.
const RESTING_HOURS: f64 = 8.0;
/// A day with fewer measured hours is not proven.
const PROVEN_HOURS: f64 = 22.0;

/// A tank that is always hot at the top may need a cycle for the rest of it.
fn rules(tank: &Tank, thermostat: &Thermostat, has_circulation: bool) -> Vec<HygieneRule> {
    if let Some(gap) = tank.hygiene_gap {
        return vec![HygieneRule::Unstated {
            key: gap.key().into(),
        }];
    }
    let always = thermostat.hygienic.then_some(HygieneRule::AlwaysHot {
        min_c: thermostat.min_c,
        has_circulation,
    });
    let cycle = tank.disinfection.map(
        |Disinfection {
             at_c,
             minutes,
             days,
         }| HygieneRule::Cycle {
            at_c,
            minutes,
            days,
        },
    );
    always.into_iter().chain(cycle).collect()
}

/// With those that may hold drinking water, for all that the site file says.
pub fn potable_tanks(block: &Block) -> Vec<PotableTank> {
    let mut tanks = Vec::new();
    for staircase in &block.staircases {
        for HotWaterTank {
            actor,
            store,
            tank,
            thermostat,
        } in staircase.hot_water_tanks()
        {
            let has_circulation = store.is_some() && staircase.circulation_w_per_k > 0.0;
            tanks.extend(
                rules(tank, thermostat, has_circulation)
                    .into_iter()
                    .map(|rule| PotableTank {
                        actor: actor.clone(),
                        part: store.map_or(Part::LocalTank, Part::from),
                        volume_l: tank.volume_l,
                        rule,
                    }),
            );
        }
    }
    tanks
}

#[derive(Clone, Debug, PartialEq)]
pub struct Lapse {
    pub from: Instant,
    /// `None` if it lasts beyond the period.
    pub to: Option<Instant>,
    pub what: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Inspection<'a> {
    /// Before the period's end: a cycle, or a day.
    pub last: Option<&'a Event>,
    /// The cycles or days within the period, and their lowest temperature.
    pub records: usize,
    pub lowest_c: Option<f64>,
    pub lapses: Vec<Lapse>,
}

/// `events` are the tank's actor's in order, with all before `period`. That ends no later than now.
pub fn inspect<'a>(
    tank: &PotableTank,
    events: &[&'a Event],
    period: Range<Instant>,
    zone: &Zone,
) -> Inspection<'a> {
    let mut inspection = match tank.rule {
        HygieneRule::Cycle { days, .. } => cycles(days, events, &period),
        HygieneRule::AlwaysHot {
            min_c,
            has_circulation,
        } => daily(
            |day| faults_of(day, min_c, has_circulation),
            events,
            &period,
            zone,
        ),
        HygieneRule::Unstated { .. } => Inspection::default(),
    };
    inspection
        .lapses
        .retain(|it| it.from < period.end && it.to.is_none_or(|to| to > period.start));
    inspection
}

impl<'a> Inspection<'a> {
    fn count(&mut self, event: &'a Event, is_within: bool, lowest_c: Option<f64>) {
        self.last = Some(event);
        if is_within {
            self.records += 1;
            self.lowest_c = self.lowest_c.into_iter().chain(lowest_c).reduce(f64::min);
        }
    }
}

/// The gaps between cycles count whether or not an alarm was raised, since nothing raises one while it is switched off.
fn cycles<'a>(days: f64, events: &[&'a Event], period: &Range<Instant>) -> Inspection<'a> {
    let mut inspection = Inspection::default();
    let mut due = None;
    let lapse = |from, to| Lapse {
        from,
        to,
        what: "The disinfection was overdue".into(),
    };
    for &event in events.iter().filter(|it| it.at < period.end) {
        match event.happening {
            EventKind::Began(Condition::HygieneOverdue(_)) => {
                due = Some(event.at.min(due.unwrap_or(event.at)))
            }
            EventKind::Disinfected { lowest_c, .. } => {
                inspection.lapses.extend(
                    due.filter(|due| *due < event.at)
                        .map(|due| lapse(due, Some(event.at))),
                );
                inspection.count(event, event.at >= period.start, Some(lowest_c));
                due = Some(event.at.plus_minutes((days * 1440.0) as i64));
            }
            _ => {}
        }
    }
    inspection.lapses.extend(due.map(|due| lapse(due, None)));
    inspection
}

fn faults_of(day: &HotWaterDay, min_c: f64, has_circulation: bool) -> Vec<String> {
    let lowest_c = day.lowest_c.unwrap_or(min_c);
    let return_c = HotWaterDay::RETURN_C;
    let faults = [
        (
            day.measured_hours < PROVEN_HOURS,
            format!("Only {:.1} hours were measured", day.measured_hours),
        ),
        (
            day.below_hours > 0.0,
            format!(
                "Below {min_c} °C for {:.0} minutes, down to {lowest_c:.1} °C",
                60.0 * day.below_hours
            ),
        ),
        (
            has_circulation && day.return_measured_hours < PROVEN_HOURS,
            format!(
                "The return was measured for only {:.1} hours",
                day.return_measured_hours
            ),
        ),
        (
            day.return_running_below_hours > 0.0,
            format!(
                "The return was below {return_c} °C for {:.0} minutes while the circulator ran",
                60.0 * day.return_running_below_hours
            ),
        ),
        (
            day.return_below_hours > RESTING_HOURS,
            format!(
                "The return was below {return_c} °C for {:.1} hours",
                day.return_below_hours
            ),
        ),
    ];
    faults
        .into_iter()
        .filter(|(holds, _)| *holds)
        .map(|(_, what)| what)
        .collect()
}

fn daily<'a>(
    faults_of: impl Fn(&HotWaterDay) -> Vec<String>,
    events: &[&'a Event],
    period: &Range<Instant>,
    zone: &Zone,
) -> Inspection<'a> {
    let midnight = |date: Date| Some(zone.midnight(date)?.start());
    let span = |day: &HotWaterDay| {
        let date: Date = day.date.parse().ok()?;
        Some(midnight(date)?..midnight(date.tomorrow().ok()?)?)
    };
    let unrecorded = |from, to| Lapse {
        from,
        to,
        what: "No record".into(),
    };
    let mut inspection = Inspection::default();
    let mut recorded_to = None;
    for &event in events {
        let EventKind::HotWaterDay(day) = &event.happening else {
            continue;
        };
        let Some(Range { start, end }) = span(day).filter(|span| span.start < period.end) else {
            continue;
        };
        inspection.lapses.extend(
            recorded_to
                .replace(end)
                .filter(|to| *to < start)
                .map(|from| unrecorded(from, Some(start))),
        );
        inspection
            .lapses
            .extend(faults_of(day).into_iter().map(|what| Lapse {
                from: start,
                to: Some(end),
                what,
            }));
        inspection.count(event, end > period.start, day.lowest_c);
    }
    let last_midnight = midnight(zone.local(period.end).date);
    inspection.lapses.extend(
        recorded_to
            .filter(|to| Some(*to) < last_midnight)
            .map(|from| unrecorded(from, None)),
    );
    inspection
}

#[cfg(test)]
mod tests {
    use super::*;

    const DAY: i64 = 86_400;

    /// The number of records, and each lapse's days.
    fn inspected(
        rule: &HygieneRule,
        happenings: Vec<(i64, EventKind)>,
        days: Range<i64>,
    ) -> (usize, Vec<(i64, Option<i64>)>) {
        let tank = PotableTank {
            actor: "a".parse().unwrap(),
            part: Part::LocalTank,
            volume_l: 140.0,
            rule: rule.clone(),
        };
        let event = |(day, happening)| Event {
            at: Instant(day * DAY),
            actor: tank.actor.clone(),
            happening,
        };
        let events: Vec<Event> = happenings.into_iter().map(event).collect();
        let found = inspect(
            &tank,
            &Vec::from_iter(&events),
            Instant(days.start * DAY)..Instant(days.end * DAY),
            &Zone::utc(),
        );
        (
            found.records,
            found
                .lapses
                .iter()
                .map(|it| (it.from.0 / DAY, it.to.map(|to| to.0 / DAY)))
                .collect(),
        )
    }

    #[test]
    fn a_gap_between_cycles_is_a_lapse_though_no_alarm_was_raised() {
        let rule = HygieneRule::Cycle {
            at_c: 60.0,
            minutes: 30.0,
            days: 7.0,
        };
        let cycle = |day| {
            (
                day,
                EventKind::Disinfected {
                    part: Part::LocalTank,
                    lowest_c: 61.0,
                    minutes: 30.0,
                },
            )
        };
        let overdue = (
            1,
            EventKind::Began(Condition::HygieneOverdue(Part::LocalTank)),
        );
        let log = || vec![overdue.clone(), cycle(2), cycle(8), cycle(20)];
        assert_eq!(
            inspected(&rule, log(), 0..40),
            (3, vec![(1, Some(2)), (15, Some(20)), (27, None)])
        );
        assert_eq!(inspected(&rule, log(), 3..14), (1, vec![]));
        assert_eq!(inspected(&rule, log(), 16..18), (0, vec![(15, None)]));
    }

    #[test]
    fn a_cool_day_and_a_missing_day_are_lapses_and_today_is_not() {
        let day = |number: i64, below_hours| {
            let date = format!("1970-01-{:02}", number + 1);
            let day = HotWaterDay {
                date,
                measured_hours: 24.0,
                lowest_c: Some(59.0),
                below_hours,
                ..HotWaterDay::default()
            };
            (number + 1, EventKind::HotWaterDay(day))
        };
        let rule = HygieneRule::AlwaysHot {
            min_c: 60.0,
            has_circulation: false,
        };
        let log = || vec![day(0, 0.0), day(1, 0.5), day(4, 0.0)];
        assert_eq!(
            inspected(&rule, log(), 0..5),
            (3, vec![(1, Some(2)), (2, Some(4))])
        );
        assert_eq!(inspected(&rule, log(), 4..7), (1, vec![(5, None)]));
    }

    #[test]
    fn a_circulation_must_be_measured_and_may_be_cold_only_while_it_rests() {
        let faults = |return_measured_hours, return_below_hours, return_running_below_hours| {
            let day = HotWaterDay {
                measured_hours: 24.0,
                return_measured_hours,
                return_below_hours,
                return_running_below_hours,
                ..HotWaterDay::default()
            };
            faults_of(&day, 60.0, true)
        };
        assert!(faults(24.0, 7.5, 0.0).is_empty());
        assert_eq!(
            faults(0.0, 0.0, 0.0),
            ["The return was measured for only 0.0 hours"]
        );
        assert_eq!(
            faults(24.0, 2.0, 2.0),
            ["The return was below 55 °C for 120 minutes while the circulator ran"]
        );
    }
}
