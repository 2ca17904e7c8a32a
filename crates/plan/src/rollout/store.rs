//! One store in the fast rollout: its constants in single precision, and its state in each lane.

use fearless_simd::prelude::*;

use super::{LANES, Lanes, StepScore, load};
use crate::replay::{OVERHEATING_FACTOR, SLACK_K};
use crate::{MixedStore, Prices};

#[derive(Clone, Copy)]
pub(super) struct StepLimits {
    ambient_c: f32,
    floor_c: f32,
    /// The floor, raised where charging at full power would otherwise come too late for a later one.
    pub needed_c: f32,
    pub ceiling_c: f32,
    reserve_c: f32,
    holding_eur_per_k: f32,
    supply_kw: f32,
    demand_kw: f32,
}

pub(super) struct MixedLanes {
    pub limits: Vec<StepLimits>,
    pub gain_k_per_kw: f32,
    pub kw_per_k: f32,
    leak: f32,
    loss_eur_per_k: f32,
    reserve_eur_per_k: f32,
    start_c: f32,
    temperature_c: [f32; LANES],
    /// Where the current step ends without any planned flow.
    unheated_c: [f32; LANES],
}

impl MixedLanes {
    /// `flows` gives each step's unplanned supply and demand, and the most that a plan may add.
    pub fn new(store: &MixedStore, prices: &Prices, flows: impl Fn(usize) -> [f64; 3]) -> Self {
        let body = store.step(prices.step_hours);
        let mut limits = Vec::with_capacity(prices.steps());
        let most_net_kw = |step| flows(step)[0] - flows(step)[1] + flows(step)[2];
        for (step, needed_c) in store
            .needed_c(prices.step_hours, most_net_kw)
            .into_iter()
            .enumerate()
        {
            let [supply_kw, demand_kw, _] = flows(step);
            limits.push(StepLimits {
                ambient_c: store.ambient_c[step] as f32,
                floor_c: (store.floor_c[step] - SLACK_K) as f32,
                needed_c: needed_c as f32,
                ceiling_c: store.ceiling_c[step] as f32,
                reserve_c: store.reserve_c[step] as f32,
                holding_eur_per_k: store.holding_at(step) as f32,
                supply_kw: supply_kw as f32,
                demand_kw: demand_kw as f32,
            });
        }
        Self {
            limits,
            gain_k_per_kw: body.gain_k_per_kw as f32,
            kw_per_k: (1.0 / body.gain_k_per_kw) as f32,
            leak: body.leak as f32,
            loss_eur_per_k: (prices.weights.loss_eur_per_kwh
                * prices.step_hours
                * store.loss_w_per_k
                / 1000.0) as f32,
            reserve_eur_per_k: (store.reserve_eur_per_kelvin_hour * prices.step_hours) as f32,
            start_c: store.start_c as f32,
            temperature_c: [0.0; LANES],
            unheated_c: [0.0; LANES],
        }
    }

    pub fn rewind(&mut self) {
        self.temperature_c = [self.start_c; LANES];
    }

    #[inline(always)]
    pub fn temperature_c<S: Simd>(&self, simd: S) -> Lanes<S> {
        load(simd, &self.temperature_c)
    }

    #[inline(always)]
    pub fn unheated_c<S: Simd>(&self, simd: S) -> Lanes<S> {
        load(simd, &self.unheated_c)
    }

    /// Begins a step, and returns where it would end without any planned flow.
    #[inline(always)]
    pub fn drift<S: Simd>(&mut self, simd: S, step: usize) -> Lanes<S> {
        let limits = self.limits[step];
        let before_c = self.temperature_c(simd);
        let ambient_c = Lanes::splat(simd, limits.ambient_c);
        let change_k = (ambient_c - before_c).mul_add(
            self.leak,
            self.gain_k_per_kw * (limits.supply_kw - limits.demand_kw),
        );
        let unheated_c = before_c + change_k;
        self.unheated_c = unheated_c.to_array();
        unheated_c
    }

    /// Ends the step with this planned flow.
    #[inline(always)]
    pub fn settle<S: Simd>(
        &mut self,
        simd: S,
        step: usize,
        net_kw: Lanes<S>,
        tally: &mut StepScore<S>,
    ) {
        let limits = self.limits[step];
        let after_c = net_kw.mul_add(self.gain_k_per_kw, self.unheated_c(simd));
        let above_ambient_k = (self.temperature_c(simd) + after_c).mul_add(0.5, -limits.ambient_c);
        let short_k = (-after_c + limits.reserve_c).max(0.0);
        tally.cost = above_ambient_k.mul_add(
            self.loss_eur_per_k,
            short_k.mul_add(self.reserve_eur_per_k, tally.cost),
        );
        tally.cost = after_c.mul_add(limits.holding_eur_per_k, tally.cost);
        let over_k = (after_c - (limits.ceiling_c + SLACK_K as f32)).max(0.0);
        tally.missed_k += over_k.mul_add(
            OVERHEATING_FACTOR as f32,
            (-after_c + limits.floor_c).max(0.0),
        );
        self.temperature_c = after_c.to_array();
    }
}
