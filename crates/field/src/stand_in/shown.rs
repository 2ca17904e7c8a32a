//! The wire's numbers from which a derived reading comes out as it is.

use std::collections::BTreeMap;

use warmgrid_site::Test;

use crate::reading::{KW_PER_L_MINUTE_K, Sensor};
use crate::slot::{NO_VALUE, Slot};

/// Heat is shown as a flow between these two temperatures.
const CIRCUIT_C: [f64; 2] = [40.0, 35.0];
/// Stands for a state that no test asks for.
const OTHER_STATE: f64 = 99.0;

/// Several readings may go by one place, such as a state. One that is not zero has the last word there.
#[derive(Default)]
pub(super) struct Shown {
    numbers: BTreeMap<String, f64>,
    totals_kwh: BTreeMap<String, f64>,
}

impl Shown {
    fn put(&mut self, slot: &Slot, wire: f64, insists: bool) {
        let number = self
            .numbers
            .entry(slot.point.place.to_string())
            .or_insert(wire);
        match slot.point.derivation.test {
            Some(Test::Bit(_)) => *number = (*number as i64 | wire as i64) as f64,
            _ if insists => *number = wire,
            _ => {}
        }
    }

    fn show(&mut self, sensor: &Sensor, value: Option<f64>, hours: f64) {
        let slot = &sensor.slot;
        let rules = &sensor.slot.point.derivation;
        let Some(value) = value else {
            return self.put(
                slot,
                slot.point.missing.first().copied().unwrap_or(NO_VALUE),
                true,
            );
        };
        let wire = match (&rules.test, rules.counter) {
            (Some(Test::Bit(bit)), _) => f64::from(value != 0.0) * 2_f64.powi((*bit).into()),
            (Some(Test::Is(values)), _) => {
                if value == 0.0 {
                    OTHER_STATE
                } else {
                    values[0]
                }
            }
            (None, Some(counter)) => {
                let total_kwh = self
                    .totals_kwh
                    .entry(slot.point.place.to_string())
                    .or_default();
                *total_kwh = (*total_kwh + value.max(0.0) * hours)
                    % counter.wraps_at_kwh.unwrap_or(f64::INFINITY);
                slot.to_wire(*total_kwh)
            }
            _ if sensor.circuit.is_some() => {
                slot.to_wire(value / KW_PER_L_MINUTE_K / (CIRCUIT_C[0] - CIRCUIT_C[1]))
            }
            _ => slot.to_wire(value),
        };
        self.put(slot, wire, value != 0.0);
        for (part, c) in sensor
            .circuit
            .iter()
            .flat_map(|it| it.iter().zip(CIRCUIT_C))
        {
            self.show(part, Some(c), hours);
        }
        if let Some(plus) = &sensor.plus {
            self.show(plus, Some(0.0), hours);
        }
        if let Some(unless) = &sensor.unless {
            self.show(unless, Some(0.0), hours);
        }
        if let Some(otherwise) = &sensor.otherwise {
            self.show(otherwise, Some(value), hours);
        }
        if let Some(when) = &sensor.when {
            self.show(when, Some(f64::from(value != 0.0)), hours);
        }
    }

    /// `hours` have passed since the last time.
    pub fn send(&mut self, readings: &[(&Sensor, Option<f64>)], hours: f64) {
        self.numbers.clear();
        for (sensor, value) in readings {
            self.show(sensor, *value, hours);
        }
        for slot in readings.iter().flat_map(|(sensor, _)| sensor.slots()) {
            slot.send(
                self.numbers
                    .get(&slot.point.place.to_string())
                    .copied()
                    .unwrap_or(NO_VALUE),
            );
        }
    }
}
