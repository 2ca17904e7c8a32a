//! The building under sixteen schedules at once: what its radiators take at each flow temperature, and what its
//! warmth is worth.

use fearless_simd::prelude::*;
use warmgrid_site::{HORIZON, STEP_HOURS};

use super::Building;
use super::lanes::Lanes;
use crate::Prices;

/// Thermostats that hold their rooms make good a shortfall in about this time.
const RECOVERY_HOURS: f64 = 0.5;
/// This much time below the target doubles what warmth is worth, and as much above it makes it worthless.
const DOUBLING_KELVIN_HOURS: f32 = 3.0;
/// An hour a kelvin outside the band costs the heat that this many hours take for each kelvin.
const OUTSIDE_HOURS: f64 = 150.0;
/// Heat that the rooms hold at the horizon is worth this share of what heat costs on average.
const LEFT_OVER: f64 = 0.9;

pub(super) struct LaneBuilding<'a> {
    pub rated: &'a Building,
    /// The loss that a kelvin brings in an hour, at the mean price of heat.
    warmth_eur_per_kelvin_hour: f32,
    left_over_eur_per_k: f32,
}

#[derive(Clone, Copy)]
pub(super) struct Rooms<S: Simd> {
    room_c: Lanes<S>,
    debt_kelvin_hours: Lanes<S>,
}

impl<'a> LaneBuilding<'a> {
    pub fn new(rated: &'a Building, prices: &Prices) -> Self {
        let heat_eur = |step: usize| {
            prices.cost(step, 1.0) / STEP_HOURS / rated.cop[step].at(rated.curve_c[step])
        };
        let mean_eur_per_kwh = (0..HORIZON).map(heat_eur).sum::<f64>() / HORIZON as f64;
        // Comfort keeps its worth on a day when power is free.
        let eur_per_kwh = mean_eur_per_kwh.max(prices.typical_eur_per_kw() / STEP_HOURS / 10.0);
        Self {
            rated,
            warmth_eur_per_kelvin_hour: (eur_per_kwh * rated.loss_kw_per_k) as f32,
            left_over_eur_per_k: (LEFT_OVER * eur_per_kwh * rated.capacity_kwh_per_k) as f32,
        }
    }

    #[inline(always)]
    pub fn start<S: Simd>(&self, simd: S) -> Rooms<S> {
        Rooms {
            room_c: Lanes::splat(simd, self.rated.room_c as f32),
            debt_kelvin_hours: Lanes::splat(simd, self.rated.debt_kelvin_hours as f32),
        }
    }

    #[inline(always)]
    fn holding_kw<S: Simd>(&self, step: usize, rooms: &Rooms<S>) -> Lanes<S> {
        let it = self.rated;
        (rooms.room_c - it.room_c as f32)
            .mul_add(it.loss_kw_per_k as f32, it.holding_kw[step] as f32)
    }

    /// What the radiators take from water at `flow_c`.
    #[inline(always)]
    pub fn taken_kw<S: Simd>(&self, step: usize, rooms: &Rooms<S>, flow_c: Lanes<S>) -> Lanes<S> {
        let it = self.rated;
        let open_kw = (flow_c - rooms.room_c).max(0.0) * it.emitter_kw_per_k as f32;
        let lacking_k = -rooms.room_c + it.set_point_c[step] as f32;
        match it.valve_band_k {
            Some(band_k) => {
                open_kw
                    * lacking_k
                        .mul_add((1.0 / band_k) as f32, 0.5)
                        .max(0.0)
                        .min(1.0)
            }
            None => {
                let kw_per_k = (it.capacity_kwh_per_k / RECOVERY_HOURS) as f32;
                open_kw.min(
                    lacking_k
                        .mul_add(kw_per_k, self.holding_kw(step, rooms))
                        .max(0.0),
                )
            }
        }
    }

    /// Passes a step with `heat_kw`, and returns what its end costs.
    #[inline(always)]
    pub fn advance<S: Simd>(
        &self,
        step: usize,
        rooms: &mut Rooms<S>,
        heat_kw: Lanes<S>,
    ) -> Lanes<S> {
        let (it, net_kw) = (self.rated, heat_kw - self.holding_kw(step, rooms));
        rooms.room_c = net_kw.mul_add((STEP_HOURS / it.capacity_kwh_per_k) as f32, rooms.room_c);
        rooms.debt_kelvin_hours += (-rooms.room_c + it.target_c[step] as f32) * STEP_HOURS as f32;
        let outside_k = (-rooms.room_c + it.min_c as f32)
            .max(rooms.room_c - it.max_c as f32)
            .max(0.0);
        outside_k * (self.warmth_eur_per_kelvin_hour * (OUTSIDE_HOURS * STEP_HOURS) as f32)
    }

    /// What the debt of warmth costs at the horizon, less what the rooms hold then.
    #[inline(always)]
    pub fn closing_cost<S: Simd>(&self, rooms: &Rooms<S>) -> Lanes<S> {
        let owed = (rooms.debt_kelvin_hours + DOUBLING_KELVIN_HOURS).max(0.0);
        owed * owed * (self.warmth_eur_per_kelvin_hour / (2.0 * DOUBLING_KELVIN_HOURS))
            - (rooms.room_c - self.rated.room_c as f32) * self.left_over_eur_per_k
    }
}
