//! The hot-water tank's upper sensor, judged by what reaches the apartments.
//!
//! A sensor that reads too high keeps heat away from its tank, so that nothing in the plant room can show it up.

use std::collections::BTreeSet;

use warmgrid_site::{Name, Reading, StoreId};
use warmgrid_wire::Condition;

use crate::AlarmManager;
use crate::tick::Tick;

/// A flushed riser contradicts a sensor that reads this much higher, and bears out one that is within half of that.
const CONTRADICTING_K: f64 = 10.0;
/// One apartment's own sensor may be at fault.
const WITNESSES: usize = 2;
/// What an apartment reports may be half an hour old, so a rise of the tank counts only this fast.
const RISE_K_PER_HOUR: f64 = 6.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct Outlet {
    lately_c: Option<f64>,
    /// Those that have contradicted it since any bore it out.
    witnesses: BTreeSet<Name>,
}

impl Outlet {
    pub fn hear(&mut self, apartment: &Name, flushed_c: f64) {
        match self.lately_c.map(|c| c - flushed_c) {
            Some(k) if k > CONTRADICTING_K => drop(self.witnesses.insert(apartment.clone())),
            Some(k) if k < CONTRADICTING_K / 2.0 => self.witnesses.clear(),
            _ => {}
        }
    }

    /// Takes the reading away unless it is believed.
    pub fn validate(
        &mut self,
        tick: Tick,
        tank: StoreId,
        upper_c: &mut Reading,
        alarms: &mut AlarmManager,
    ) {
        self.lately_c = upper_c.map(|c| {
            self.lately_c
                .map_or(c, |before_c| c.min(before_c + RISE_K_PER_HOUR * tick.hours))
        });
        if self.witnesses.len() >= WITNESSES && upper_c.take().is_some() {
            alarms.note(Condition::SensorImplausible(format!(
                "{}_upper_c",
                tank.name()
            )));
        }
    }
}
