//! A sensor beyond a tank's working pair. Near the lid or the base water may truly stay still for hours, so it is
//! judged by its own course, and by where it lies among the others.

use warmgrid_site::{Reading, TankReadings};
use warmgrid_wire::Condition;

use super::positions::SensorPositions;
use super::stillness::Passage;
use super::{Evidence, FaultDetector, Sensor};
use crate::AlarmManager;
use crate::tick::Tick;
use crate::validation::{INVERSION_K, ORDER};

#[derive(Clone, Debug)]
pub(super) struct FurtherSensor {
    pub signal: String,
    pub sensor: Sensor,
    height: f64,
    order: FaultDetector,
}

impl FurtherSensor {
    pub fn new(signal: String, height: f64) -> Self {
        Self {
            signal,
            sensor: Sensor::default(),
            height,
            order: FaultDetector::default(),
        }
    }

    /// Returns what is believed. `pair` has what is believed of the upper and the lower sensor.
    pub fn validate(
        &mut self,
        tick: Tick,
        reading: Reading,
        (positions, pair): (&SensorPositions, &TankReadings),
        (passage, max_c): (Passage, f64),
        alarms: &mut AlarmManager,
    ) -> Reading {
        if reading.is_none() {
            alarms.note(Condition::SensorMissing(self.signal.clone()));
        }
        self.sensor
            .take(tick, reading, passage, pair.upper_c, max_c);
        let shown_c = self
            .sensor
            .judge(tick, &self.signal, f64::INFINITY, alarms)?;
        let is_inverted = |(height, other_c): (f64, Reading)| {
            other_c.is_some_and(|other_c| {
                (shown_c - other_c) * (height - self.height).signum() > INVERSION_K
            })
        };
        let others = [
            (positions.upper.height, pair.upper_c),
            (positions.lower.height, pair.lower_c),
        ];
        self.order.weigh(
            tick,
            Evidence::of(others.into_iter().any(is_inverted), true),
            ORDER,
        );
        if self.order.has_failed() {
            alarms.note(Condition::SensorImplausible(self.signal.clone()));
        }
        (self.order == FaultDetector::Trusted).then_some(shown_c)
    }
}
