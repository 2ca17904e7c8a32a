//! Collectors, their buffer, and the station that passes its heat on to a store.

use fearless_simd::prelude::*;

use crate::INTERVAL_HOURS;
use crate::lanes::{Lanes, below};

/// What the collectors give in one step, as a line in their buffer's temperature.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Collecting {
    pub at_zero_kw: f32,
    pub kw_per_k: f32,
    pub ambient_c: f32,
}

/// The buffer is taken as mixed.
#[derive(Clone, Debug, PartialEq)]
pub struct SolarLoop {
    /// The place of the store that it heats.
    pub store: usize,
    pub start_c: f32,
    pub capacity_kwh_per_k: f32,
    pub loss_kw_per_k: f32,
    /// The station passes this much for each kelvin that the buffer is ahead of the store's lower sensor.
    pub transfer_kw_per_k: f32,
    pub least_lead_k: f32,
    /// The collectors stop at the first, and the station at the second.
    pub buffer_max_c: f32,
    pub store_max_c: f32,
    pub steps: Vec<Collecting>,
}

impl SolarLoop {
    /// Passes an interval of `step`, and returns the heat that goes to the store.
    #[inline(always)]
    pub(crate) fn advance<S: Simd>(
        &self,
        step: usize,
        buffer_c: &mut Lanes<S>,
        upper_c: Lanes<S>,
        lower_c: Lanes<S>,
    ) -> Lanes<S> {
        let at = self.steps[step];
        let zero = Lanes::splat(upper_c.simd, 0.0);
        let is_collecting = below(*buffer_c, zero + self.buffer_max_c);
        let collected_kw = buffer_c.mul_add(at.kw_per_k, at.at_zero_kw).max(0.0) * is_collecting;
        let lead_k = *buffer_c - lower_c;
        let is_running =
            below(zero + self.least_lead_k, lead_k) * below(upper_c, zero + self.store_max_c);
        let transfer_kw = lead_k * self.transfer_kw_per_k * is_running;
        let lost_kw = (*buffer_c - at.ambient_c) * self.loss_kw_per_k;
        *buffer_c +=
            (collected_kw - transfer_kw - lost_kw) * (INTERVAL_HOURS / self.capacity_kwh_per_k);
        transfer_kw
    }
}
