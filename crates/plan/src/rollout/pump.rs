//! One step of the heat pump in the fast rollout: what it is asked for, made into what it can do.

use fearless_simd::prelude::*;
use warmgrid_site::{CentralTank, PerTank};

use super::Lanes;
use crate::cycling::STANDSTILL_KW;
use crate::replay::SLACK_K;
use crate::{CentralStore, Cycling, FlowModel};

/// Keeps a ratio of two powers defined when both are zero.
pub(super) const TINY_KW: f32 = 1e-9;

pub(super) struct LanePump {
    pub max_heat_kw: Vec<f32>,
    pub cycling: Cycling,
    /// For each further unit of a cascade, in each step.
    thresholds_kw: Vec<Vec<[f32; 2]>>,
    
    cop: PerTank<Vec<[f32; 2]>>,
    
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
    
}

#[derive(Clone, Copy)]
pub(super) struct CyclingLanes<S: Simd> {
    /// 1 or 0.
    running: Lanes<S>,
    locked_steps: Lanes<S>,
    further_running: Lanes<S>,
}

#[inline(always)]
fn scaled<S: Simd>(heat_kw: PerTank<Lanes<S>>, factor: Lanes<S>) -> PerTank<Lanes<S>> {
    PerTank {
        hot_water: heat_kw.hot_water * factor,
        heating: heat_kw.heating * factor,
    }
}

impl LanePump {
    pub fn new(plant: &FlowModel, cycling: Cycling) -> Self {
        let line = |tank: &CentralStore| {
            tank.cop
                .iter()
                .map(|cop| [cop.at_zero as f32, cop.per_k as f32])
                .collect()
        };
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
            cop: plant.central.each_ref().map(line),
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


    #[inline(always)]
    pub fn electric_kw<S: Simd>(
        &self,
        step: usize,
        loads: &PerTank<Load<S>>,
        heat_kw: PerTank<Lanes<S>>,
    ) -> Lanes<S> {
        let mut parts_kw = heat_kw;
        for tank in CentralTank::BOTH {
            let load = &loads[tank];
            let [at_zero, per_k] = self.cop[tank][step];
            let ends_c = heat_kw[tank].mul_add(load.gain_k_per_kw, load.before_c + load.unheated_c);
            parts_kw[tank] =
                 heat_kw[tank] / ends_c.mul_add(per_k / 2.0, at_zero).max(1.0);
        }
        parts_kw.hot_water + parts_kw.heating
    }

    /// Heat for each tank within the tanks' limits and the pump's capacity. Needs come before wishes.
    #[inline(always)]
    pub fn within_capacity<S: Simd>(
        &self,
        step: usize,
        loads: &PerTank<Load<S>>,
        wanted_kw: PerTank<Lanes<S>>,
    ) -> PerTank<Lanes<S>> {
        let most_kw = Lanes::splat(wanted_kw.hot_water.simd, self.max_heat_kw[step]);
        let first_kw = loads.hot_water.need_kw.min(most_kw);
        let second_kw = loads.heating.need_kw.min(most_kw - first_kw);
        let first_wish_kw = (wanted_kw.hot_water.min(loads.hot_water.room_kw) - first_kw).max(0.0);
        let second_wish_kw = (wanted_kw.heating.min(loads.heating.room_kw) - second_kw).max(0.0);
        let granted = ((most_kw - first_kw - second_kw)
            / (first_wish_kw + second_wish_kw + TINY_KW))
            .min(1.0);
        PerTank {
            hot_water: first_wish_kw.mul_add(granted, first_kw),
            heating: second_wish_kw.mul_add(granted, second_kw),
        }
    }

    /// Cuts the heat to what `allowed_kw` of electricity can make. Less heat means a cooler tank and a
    /// better COP, so cutting in proportion is enough.
    #[inline(always)]
    pub fn within_allowance<S: Simd>(
        &self,
        step: usize,
        loads: &PerTank<Load<S>>,
        heat_kw: PerTank<Lanes<S>>,
        allowed_kw: Lanes<S>,
    ) -> PerTank<Lanes<S>> {
        let share = (allowed_kw / (self.electric_kw(step, loads, heat_kw) + TINY_KW)).min(1.0);
        scaled(heat_kw, share)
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
        loads: &PerTank<Load<S>>,
        heat_kw: &mut PerTank<Lanes<S>>,
        allowed_kw: Lanes<S>,
    ) -> Lanes<S> {
        let zero = Lanes::splat(allowed_kw.simd, 0.0);
        let least_kw = self.max_heat_kw[step] * self.cycling.min_modulation as f32;
        let total_kw = heat_kw.hot_water + heat_kw.heating;
        let lacking_kw = (-total_kw + least_kw).max(0.0);
        // The extra heat goes to the tank that already gets more, as far as it has room.
        let first_room_kw = (loads.hot_water.room_kw - heat_kw.hot_water).max(0.0);
        let second_room_kw = (loads.heating.room_kw - heat_kw.heating).max(0.0);
        let to_first_kw = heat_kw
            .hot_water
            .simd_gt(heat_kw.heating)
            .select(lacking_kw, lacking_kw - second_room_kw)
            .min(first_room_kw)
            .max(0.0);
        let raised_kw = PerTank {
            hot_water: heat_kw.hot_water + to_first_kw,
            heating: heat_kw.heating + lacking_kw - to_first_kw,
        };

        let deficit_k = (loads.hot_water.need_kw * loads.hot_water.gain_k_per_kw)
            .max(loads.heating.need_kw * loads.heating.gain_k_per_kw);
        let called = total_kw.simd_gt((least_kw / 2.0).max(STANDSTILL_KW as f32))
            | deficit_k.simd_gt(SLACK_K as f32 / 2.0);
        let fits = ((lacking_kw - first_room_kw - second_room_kw) * loads.heating.gain_k_per_kw)
            .simd_le(SLACK_K as f32 / 2.0);
        let allowed = self
            .electric_kw(step, loads, raised_kw)
            .simd_le(allowed_kw + 1e-4);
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
        *heat_kw = scaled(raised_kw, running);
        started
    }
}
