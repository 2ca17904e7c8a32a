//! One step of the heat pump in the fast rollout: what it is asked for, made into what it can do.

use fearless_simd::prelude::*;

use super::Lanes;
use crate::cycling::STANDSTILL_KW;
use crate::replay::SLACK_K;
use crate::{Cycling, FlowModel};

/// Keeps a ratio of two powers defined when both are zero.
pub(super) const TINY_KW: f32 = 1e-9;

pub(super) struct LanePump {
    pub max_heat_kw: Vec<f32>,
    pub cycling: Cycling,
    /// For each further unit of a cascade, in each step.
    thresholds_kw: Vec<Vec<[f32; 2]>>,
}

/// A central tank as the pump finds it in one step.
#[derive(Clone, Copy)]
pub(super) struct Load<S: Simd> {
    pub before_c: Lanes<S>,
    /// Where the step ends without the pump.
    pub unheated_c: Lanes<S>,
    pub gain_k_per_kw: f32,
    /// The heat that keeps the floor, and the heat that reaches the ceiling.
    pub need_kw: Lanes<S>,
    pub room_kw: Lanes<S>,
    pub is_pumped: bool,
    /// The COP at 0 C, and its slope.
    pub cop: [f32; 2],
    /// From the pump, and all other planned heat that comes in.
    pub heat_kw: Lanes<S>,
    pub other_kw: Lanes<S>,
}

#[derive(Clone, Copy)]
pub(super) struct CyclingLanes<S: Simd> {
    /// 1 or 0.
    running: Lanes<S>,
    locked_steps: Lanes<S>,
    further_running: Lanes<S>,
}

#[inline(always)]
pub(super) fn scale<S: Simd>(loads: &mut [Load<S>], factor: Lanes<S>) {
    for load in loads {
        load.heat_kw *= factor;
    }
}

#[inline(always)]
pub(super) fn total_kw<S: Simd>(loads: &[Load<S>]) -> Lanes<S> {
    let mut total_kw = loads[0].heat_kw;
    for load in &loads[1..] {
        total_kw += load.heat_kw;
    }
    total_kw
}

#[inline(always)]
pub(super) fn electric_kw<S: Simd>(loads: &[Load<S>]) -> Lanes<S> {
    let mut electric_kw = Lanes::splat(loads[0].heat_kw.simd, 0.0);
    for load in loads {
        let [at_zero, per_k] = load.cop;
        let ends_c = load
            .heat_kw
            .mul_add(load.gain_k_per_kw, load.before_c + load.unheated_c);
        electric_kw += load.heat_kw / ends_c.mul_add(per_k / 2.0, at_zero).max(1.0);
    }
    electric_kw
}

/// The share of the heat that `allowed_kw` of electricity can make. Less heat means a cooler tank and a better COP, so
/// cutting in proportion is enough.
#[inline(always)]
pub(super) fn allowed_share<S: Simd>(loads: &[Load<S>], allowed_kw: Lanes<S>) -> Lanes<S> {
    (allowed_kw / (electric_kw(loads) + TINY_KW)).min(1.0)
}

impl LanePump {
    pub fn new(plant: &FlowModel, cycling: Cycling) -> Self {
        let thresholds_kw = |stage: u8| {
            plant
                .max_heat_kw
                .iter()
                .map(|&kw| cycling.thresholds_kw(stage, kw).map(|kw| kw as f32))
                .collect()
        };
        Self {
            max_heat_kw: super::single(&plant.max_heat_kw),
            cycling,
            thresholds_kw: (1..cycling.units()).map(thresholds_kw).collect(),
        }
    }

    #[inline(always)]
    pub fn compressor<S: Simd>(&self, simd: S) -> CyclingLanes<S> {
        CyclingLanes {
            running: Lanes::splat(simd, f32::from(u8::from(self.cycling.running))),
            locked_steps: Lanes::splat(simd, self.cycling.locked_steps as f32),
            further_running: Lanes::splat(simd, f32::from(self.cycling.stage().saturating_sub(1))),
        }
    }

    /// Holds each tank's heat within its limits and the pump's capacity. Needs come before wishes.
    #[inline(always)]
    pub fn within_capacity<S: Simd>(&self, step: usize, loads: &mut [Load<S>]) {
        let zero = Lanes::splat(loads[0].heat_kw.simd, 0.0);
        let mut left_kw = zero + self.max_heat_kw[step];
        let mut wishes_kw = zero;
        for load in loads.iter_mut() {
            if !load.is_pumped {
                load.need_kw = zero;
                load.room_kw = zero;
            }
            load.need_kw = load.need_kw.min(left_kw);
            left_kw -= load.need_kw;
            load.heat_kw = (load.heat_kw.min(load.room_kw) - load.need_kw).max(0.0);
            wishes_kw += load.heat_kw;
        }
        let granted = (left_kw / (wishes_kw + TINY_KW)).min(1.0);
        for load in loads {
            load.heat_kw = load.heat_kw.mul_add(granted, load.need_kw);
        }
    }

    /// Adds and sheds a cascade's further units for `heat_kw`. Returns their starts.
    #[inline(always)]
    pub fn stage<S: Simd>(
        &self,
        step: usize,
        compressor: &mut CyclingLanes<S>,
        heat_kw: Lanes<S>,
    ) -> Lanes<S> {
        let zero = Lanes::splat(heat_kw.simd, 0.0);
        let last = compressor.further_running;
        compressor.further_running = zero;
        for (unit, thresholds_kw) in self.thresholds_kw.iter().enumerate() {
            let [add_kw, shed_kw] = thresholds_kw[step];
            let threshold_kw = last
                .simd_gt(unit as f32)
                .select(zero + shed_kw, zero + add_kw);
            compressor.further_running += heat_kw.simd_gt(threshold_kw).select(zero + 1.0, zero);
        }
        (compressor.further_running - last).max(0.0)
    }

    /// Decides whether the compressor runs, and if so raises its heat to the minimum. Returns 1 for a start.
    #[inline(always)]
    pub fn cycle<S: Simd>(
        &self,
        step: usize,
        compressor: &mut CyclingLanes<S>,
        loads: &mut [Load<S>],
        allowed_kw: Lanes<S>,
    ) -> Lanes<S> {
        let zero = Lanes::splat(allowed_kw.simd, 0.0);
        let least_kw = self.max_heat_kw[step] * self.cycling.min_modulation as f32;
        let asked_kw = total_kw(loads);
        let mut most_kw = zero;
        let mut deficit_k = zero;
        for load in loads.iter() {
            most_kw = most_kw.max(load.heat_kw);
            deficit_k = deficit_k.max(load.need_kw * load.gain_k_per_kw);
        }
        // The extra heat goes to the tank that already gets most, and then to any that has room.
        let mut lacking_kw = (-asked_kw + least_kw).max(0.0);
        for least_served_kw in [most_kw, zero] {
            for load in loads.iter_mut().rev() {
                let extra_kw = (load.room_kw - load.heat_kw).min(lacking_kw).max(0.0);
                let extra_kw = load.heat_kw.simd_ge(least_served_kw).select(extra_kw, zero);
                load.heat_kw += extra_kw;
                lacking_kw -= extra_kw;
            }
        }
        // A pump that is locked on must put the rest somewhere.
        let last = &mut loads[loads.iter().rposition(|load| load.is_pumped).unwrap_or(0)];
        last.heat_kw += lacking_kw;
        let fits = (lacking_kw * last.gain_k_per_kw).simd_le(SLACK_K as f32 / 2.0);
        let called = asked_kw.simd_gt((least_kw / 2.0).max(STANDSTILL_KW as f32))
            | deficit_k.simd_gt(SLACK_K as f32 / 2.0);
        let allowed = electric_kw(loads).simd_le(allowed_kw + 1e-4);
        let free_choice = (called & fits & allowed).select(zero + 1.0, zero);
        let running = compressor
            .locked_steps
            .simd_gt(0.5)
            .select(compressor.running, free_choice);

        let lock_steps = running.simd_gt(0.5).select(
            zero + self.cycling.min_run_steps as f32,
            zero + self.cycling.min_rest_steps as f32,
        );
        let started = (running - compressor.running).max(0.0);
        compressor.locked_steps = running
            .simd_eq(compressor.running)
            .select(compressor.locked_steps, lock_steps)
            - 1.0;
        compressor.running = running;
        scale(loads, running);
        started
    }
}
