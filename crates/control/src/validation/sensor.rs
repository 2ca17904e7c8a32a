//! One thermometer: the samples of it that are left out, and whether it is believed at all.

use warmgrid_site::Reading;
use warmgrid_wire::Condition;

use super::stillness::{Passage, Span, Stillness};
use super::{Evidence, FaultDetector, Patience};
use crate::AlarmManager;
use crate::records::{Flaw, SensorRecord};
use crate::tick::Tick;

const PATIENCE: Patience = Patience {
    fail_minutes: 5.0,
    recover_minutes: 10.0,
};
/// A larger change from one tick to the next may be a spike.
const JUMP_K: f64 = 12.0;
/// It is left out for this long, to see whether it lasts.
const HELD_TICKS: u8 = 2;
/// A front that passes moves a sensor up to this many times as far as the tank's content.
const FRONT_FACTOR: f64 = 4.0;
/// A DS18B20 shows this until it has made its first measurement.
const POWER_ON_C: f64 = 85.0;
/// A leap to more than this above the tank's maximum is not believed.
const BEYOND_MAXIMUM_K: f64 = 3.0;
/// Spikes are counted over about this time.
const SPIKE_HOURS: f64 = 6.0;
/// The alarm begins with this many, so a single one raises none.
const ERRATIC_SPIKES: f64 = 2.5;
/// It ends below this many.
const CALM_SPIKES: f64 = 0.5;
/// A reading that turns round this often, over an hour or more, has noise.
const FLICKERS_PER_HOUR: f64 = 8.0;
/// A noisy sensor is frozen once it has missed this many of its usual turns.
const MISSED_TURNS: f64 = 10.0;
/// However noisy, it must have been still for this long.
const LEAST_FLICKER_MINUTES: f64 = 30.0;
/// Its turns are counted over about this time.
const FLICKER_MEMORY_HOURS: f64 = 3.0;
/// The finest step in which a sensor is taken to move.
const FINEST_K: f64 = 0.1;
/// The coarsest, which is assumed until it has made a finer one.
const COARSEST_K: f64 = 1.0;
/// A sensor is seen to be alive once it has covered this range.
const ALIVE_K: f64 = 1.0;
/// It stays so while it has moved within this time.
const ALIVE_MINUTES: f64 = 90.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct Sensor {
    pub record: SensorRecord,
    pub(super) still: Stillness,
    may_steer_a_loop: bool,
    detector: FaultDetector,
    /// What its alarm says, for as long as it has failed.
    named: Option<Flaw>,
    /// The last sample that was not left out, and whether it has a reading now.
    shown_c: Option<f64>,
    heard: bool,
    rising: bool,
    held_ticks: u8,
    spikes: f64,
    erratic: bool,
    /// Since it began, or last leapt for no reason.
    range: Span,
}

impl Sensor {
    /// A tank's upper sensor, at whose height a heat pump's controller usually has its own.
    pub(super) fn upper() -> Self {
        Self {
            may_steer_a_loop: true,
            ..Self::default()
        }
    }

    pub fn resume(&mut self, record: SensorRecord) {
        self.record = record;
        if record.accused.is_some() {
            self.detector = FaultDetector::FAILED;
        }
    }

    /// For a sensor in air, which only its own course can discredit.
    pub fn validate(
        &mut self,
        tick: Tick,
        signal: &str,
        reading: &mut Reading,
        alarms: &mut AlarmManager,
    ) {
        self.take(tick, *reading, Passage::default(), None, f64::INFINITY);
        *reading = self.judge(tick, signal, f64::INFINITY, alarms);
    }

    /// The first half of a tick. `other_c` is the other sensor of its tank, and `max_c` that tank's maximum.
    pub(super) fn take(
        &mut self,
        tick: Tick,
        reading: Reading,
        passage: Passage,
        other_c: Reading,
        max_c: f64,
    ) {
        self.spikes -= self.spikes * tick.hours / SPIKE_HOURS;
        self.heard = reading.is_some();
        let Some(reading_c) = reading else {
            self.shown_c = None;
            self.still = Stillness::default();
            return;
        };
        self.still.pass(tick.minutes(), passage, other_c);
        let change_k = self.shown_c.map(|shown_c| reading_c - shown_c);
        let leaps = change_k.is_none_or(|k| k.abs() > JUMP_K);
        if leaps && change_k.is_some() && self.held_ticks < HELD_TICKS {
            self.held_ticks += 1;
            return;
        }
        if std::mem::take(&mut self.held_ticks) > 0 && !leaps {
            self.spikes += 1.0;
        }
        if change_k == Some(0.0) {
            if self.has_stopped_flickering() {
                self.accuse_of_freezing();
            }
            return;
        }
        // A leap away from a false value is its repair, and one over a gap in time may be anything.
        let excused = self.record.accused.is_some() || tick.hours == 0.0;
        let unearned = !excused
            && change_k
                .is_some_and(|k| k.abs() > JUMP_K + FRONT_FACTOR * self.still.most_through_k());
        if let Some(change_k) = change_k.filter(|_| self.record.accused.is_none()) {
            self.learn(change_k);
        }
        self.record
            .accused
            .take_if(|(accused_c, _)| *accused_c != reading_c);
        if leaps {
            self.range = Span::default();
            if unearned || reading_c == POWER_ON_C || reading_c > max_c + BEYOND_MAXIMUM_K {
                self.record.accused = Some((reading_c, Flaw::Implausible));
            }
        }
        self.range.include(reading_c);
        self.shown_c = Some(reading_c);
        self.still = Stillness::default();
    }

    fn learn(&mut self, change_k: f64) {
        let record = &mut self.record;
        let hours = self.still.minutes / 60.0;
        record.step_k = Some(
            record
                .step_k
                .unwrap_or(COARSEST_K)
                .min(change_k.abs().max(FINEST_K)),
        );
        let turned = std::mem::replace(&mut self.rising, change_k > 0.0) != self.rising;
        if hours > 0.0 {
            let turns = record.turns_per_hour * record.watched_hours + f64::from(turned);
            record.turns_per_hour = turns / (record.watched_hours + hours);
            record.watched_hours = (record.watched_hours + hours).min(FLICKER_MEMORY_HOURS);
        }
    }

    fn has_stopped_flickering(&self) -> bool {
        let SensorRecord {
            turns_per_hour,
            watched_hours,
            ..
        } = self.record;
        let flickers = watched_hours >= 1.0 && turns_per_hour >= FLICKERS_PER_HOUR;
        // A loop that hunts about one step of its sensor makes it turn round too, and may then settle.
        let minutes = if self.may_steer_a_loop {
            self.still.unheld_minutes
        } else {
            self.still.minutes
        };
        let missed = minutes >= LEAST_FLICKER_MINUTES.max(60.0 * MISSED_TURNS / turns_per_hour);
        flickers && missed && self.still.was_in_use()
    }

    pub(super) fn step_k(&self) -> Option<f64> {
        self.record.step_k
    }

    pub(super) fn accuse_of_freezing(&mut self) {
        self.record.accused = self
            .record
            .accused
            .or(self.shown_c.map(|c| (c, Flaw::Frozen)));
    }

    /// Its reading, unless that has been accused.
    pub(super) fn unaccused_c(&self) -> Reading {
        self.shown_c.filter(|_| self.record.accused.is_none())
    }

    /// The second half of a tick: returns what is believed. Nothing can have heated it above `ceiling_c`.
    pub(super) fn judge(
        &mut self,
        tick: Tick,
        signal: &str,
        ceiling_c: f64,
        alarms: &mut AlarmManager,
    ) -> Reading {
        let doubted = self.record.accused.is_some() || self.shown_c.is_some_and(|c| c > ceiling_c);
        self.detector.weigh(
            tick,
            Evidence::of(doubted && self.heard, self.heard),
            PATIENCE,
        );
        if self.detector.has_failed() && self.heard && doubted {
            self.named = Some(
                self.record
                    .accused
                    .map_or(Flaw::Implausible, |(_, flaw)| flaw),
            );
        }
        match self.named.filter(|_| self.detector.has_failed()) {
            Some(Flaw::Frozen) => alarms.note(Condition::SensorFrozen(signal.into())),
            Some(Flaw::Implausible) => alarms.note(Condition::SensorImplausible(signal.into())),
            None => self.named = None,
        }
        self.erratic = self.spikes
            > if self.erratic {
                CALM_SPIKES
            } else {
                ERRATIC_SPIKES
            };
        if self.erratic {
            alarms.note(Condition::SensorErratic(signal.into()));
        }
        self.shown_c
            .filter(|_| self.detector == FaultDetector::Trusted)
    }

    /// Whether it has been seen to follow the water.
    pub(super) fn is_alive(&self) -> bool {
        self.range.width() >= ALIVE_K && self.still.minutes < ALIVE_MINUTES
    }
}
