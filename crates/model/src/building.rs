//! All the rooms as one: their emitters, their air and their structure, behind valves that no command reaches.

use fearless_simd::prelude::*;

use crate::Conditions;
use crate::lanes::{INTERVAL_HOURS, Lanes, below, lanewise};

/// An emitter's rating holds at this much above the air.
const RATED_EXCESS_K: f32 = 20.0;
/// Its heat for each kelvin grows by this share from no excess to that, which is an exponent of about 1.25.
const CONVECTION_SHARE: f32 = 0.3;
/// A correction of the heat that the rooms take, or of their gains, fades in about this time.
const BIAS_HOURS: f32 = 6.0;

lanewise! {
    Building {
        loss_kw_per_k,
        /// From people and appliances: the mean, and its swing with the time of day.
        gains_kw,
        gains_sine_kw,
        gains_cosine_kw,
        aperture_m2,
        air_kwh_per_k,
        structure_kwh_per_k,
        structure_kw_per_k,
        emitter_kwh_per_k,
        emitter_kw_per_k,
        /// What the water carries for each kelvin, with every valve open.
        flow_kw_per_k,
        /// The valves are half open with the air at this, and go most of their way within the band.
        valve_c,
        valve_band_k,
        /// 1 where a mixing valve holds the flow down to the curve, and 0 where the store's top is the flow.
        mixing,
        /// How far above the curve that valve holds it.
        mixed_above_k,
    }
}

lanewise! {
    /// The building's state.
    Rooms {
        emitter_c,
        air_c,
        structure_c,
        /// What the sensors have lately shown beyond the model: in the heat that the rooms take, and in their gains.
        taken_bias_kw,
        gains_bias_kw,
    }
}

impl Building {
    /// What the rooms hold above 0 C.
    pub fn heat_kwh(&self, rooms: &Rooms) -> f32 {
        self.emitter_kwh_per_k * rooms.emitter_c
            + self.air_kwh_per_k * rooms.air_c
            + self.structure_kwh_per_k * rooms.structure_c
    }

    /// The set-point of the heating side that holds the rooms at `room_c` with no sun. `usual_gains_kw` is the site
    /// file's daily mean. It is `room_c` in weather that needs no heat.
    pub fn needed_set_point_c(&self, room_c: f32, outdoor_c: f32, usual_gains_kw: f32) -> f32 {
        let heat_kw = self.loss_kw_per_k * (room_c - outdoor_c) - self.gains_kw - usual_gains_kw;
        if heat_kw <= 0.0 {
            return room_c;
        }
        let lacking = (self.valve_c - room_c) * 2.0 / self.valve_band_k;
        let opening = 0.5 + 0.5 * lacking / lacking.hypot(1.0);
        // The emitters' heat is a parabola in their excess over the air.
        let linear = 1.0 - CONVECTION_SHARE;
        let square = CONVECTION_SHARE / RATED_EXCESS_K;
        let root = (linear * linear + 4.0 * square * heat_kw / self.emitter_kw_per_k).sqrt();
        let excess_k = (root - linear) / (2.0 * square);
        let flow_c = room_c + excess_k + heat_kw / (self.flow_kw_per_k * opening);
        flow_c - self.mixing * self.mixed_above_k
    }

    pub fn capacity_kwh_per_k(&self) -> f32 {
        self.emitter_kwh_per_k + self.air_kwh_per_k + self.structure_kwh_per_k
    }
}

impl<S: Simd> Building<Lanes<S>> {
    #[inline(always)]
    pub(crate) fn flow_c(&self, top_c: Lanes<S>, curve_c: Lanes<S>) -> Lanes<S> {
        top_c - self.mixing * (top_c - curve_c - self.mixed_above_k).max(0.0)
    }

    #[inline(always)]
    pub(crate) fn gains_kw(&self, at: &Conditions, [sine, cosine, ..]: [f32; 4]) -> Lanes<S> {
        let people_kw = self.gains_kw + self.gains_sine_kw * sine + self.gains_cosine_kw * cosine;
        people_kw + self.aperture_m2 * at.sun_kw_per_m2 + at.gains_kw
    }

    /// Passes an interval with water at `flow_c`, where `circulates` is 1. Returns the heat that the rooms take.
    #[inline(always)]
    pub(crate) fn advance(
        &self,
        rooms: &mut Rooms<Lanes<S>>,
        at: &Conditions,
        gains_kw: Lanes<S>,
        flow_c: Lanes<S>,
        circulates: f32,
    ) -> Lanes<S> {
        let Rooms {
            emitter_c,
            air_c,
            structure_c,
            ..
        } = *rooms;
        let lacking = (self.valve_c + at.programme_k - air_c) * 2.0 / self.valve_band_k;
        let opening = lacking / lacking.mul_add(lacking, 1.0).sqrt() * 0.5 + 0.5;
        let flowing = below(emitter_c, flow_c) * circulates;
        let water_kw_per_k = self.flow_kw_per_k * opening * flowing;
        let excess = (emitter_c - air_c).max(0.0) * (CONVECTION_SHARE / RATED_EXCESS_K);
        let emitter_kw_per_k = self.emitter_kw_per_k * (excess + (1.0 - CONVECTION_SHARE));

        // Each node takes an implicit step, so that no figures make it swing.
        let inertia_kw_per_k = self.emitter_kwh_per_k * (1.0 / INTERVAL_HOURS);
        let bias_kw = rooms.taken_bias_kw * flowing;
        let inflow_kw = water_kw_per_k * (flow_c - emitter_c) + bias_kw;
        let net_kw = inflow_kw - emitter_kw_per_k * (emitter_c - air_c);
        let warming_k = net_kw / (inertia_kw_per_k + water_kw_per_k + emitter_kw_per_k);
        let taken_kw = inflow_kw - water_kw_per_k * warming_k;
        let emitted_kw = taken_kw - inertia_kw_per_k * warming_k;
        rooms.emitter_c += warming_k;

        let free_kw = emitted_kw + gains_kw + rooms.gains_bias_kw
            - self.loss_kw_per_k * (air_c - at.outdoor_c)
            - self.structure_kw_per_k * (air_c - structure_c);
        let stiffness_kw_per_k = self.air_kwh_per_k * (1.0 / INTERVAL_HOURS)
            + self.structure_kw_per_k
            + self.loss_kw_per_k;
        rooms.air_c += free_kw / stiffness_kw_per_k;
        let absorbed_kwh = self.structure_kw_per_k * (rooms.air_c - structure_c) * INTERVAL_HOURS;
        rooms.structure_c += absorbed_kwh / self.structure_kwh_per_k;

        rooms.taken_bias_kw *= 1.0 - INTERVAL_HOURS / BIAS_HOURS;
        rooms.gains_bias_kw *= 1.0 - INTERVAL_HOURS / BIAS_HOURS;
        taken_kw
    }
}
