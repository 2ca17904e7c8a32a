//! A tank of ten layers, of which layer 0 is the bottom.
//!
//! Its circuits take water from the top, and return it cooler at the bottom. A pump heats and stirs the water below an
//! inlet: a low inlet is a coil, and a high one a charge through pipes. A circulation comes back into the upper half, or at the bottom.

use fearless_simd::prelude::*;

use crate::lanes::{INTERVAL_HOURS, Lanes, lanewise, share};

pub const LAYERS: usize = 10;
/// The top's temperature at which a load's return is stated.
const USUAL_TOP_C: f32 = 45.0;
/// A circuit cools its water by at least this much, which bounds its flow.
pub(crate) const LEAST_DROP_K: f32 = 1.0;
/// A circulation is balanced to come back this much cooler.
pub(crate) const CIRCULATION_DROP_K: f32 = 5.0;
/// A circulation's pipes run through rooms this warm.
const PIPES_AMBIENT_C: f32 = 20.0;

lanewise! {
    /// Heights are shares of the tank's.
    Tank {
        capacity_kwh_per_k,
        loss_kw_per_k,
        /// The share of their difference that neighbouring layers exchange in an interval.
        exchange,
        inlet_height,
        /// The share of the way to an even slope that the water below the inlet goes in an interval of charging.
        stirring,
        /// That slope, from the bottom to the inlet, at the pump's rated heat.
        slope_k,
        upper_height,
        lower_height,
    }
}

lanewise! {
    /// What is drawn from a tank, apart from the heat of rooms that the model knows as a building.
    Load {
        /// On the load that the site file expects, and its swing with each harmonic of the day.
        factor,
        sine,
        cosine,
        sine_2,
        cosine_2,
        circulation_kw_per_k,
        /// The share of the circulation that comes back at the bottom. The rest cools the upper half.
        low_return_share,
        /// What comes back from a top at 45 C, and how much warmer it is for each further kelvin.
        return_c,
        return_share,
        /// True heat for each kilowatt that a meter of the outflow shows.
        meter_gain,
    }
}

impl Load {
    /// What its circulation loses from a top at `top_c`.
    pub fn circulation_loss_kw(&self, top_c: f32) -> f32 {
        self.circulation_kw_per_k * (top_c - PIPES_AMBIENT_C).max(0.0)
    }
}

impl<S: Simd> Load<Lanes<S>> {
    #[inline(always)]
    pub(crate) fn drawn_kw(&self, usual_kw: f32, harmonics: [f32; 4]) -> Lanes<S> {
        let [sine, cosine, sine_2, cosine_2] = harmonics;
        let swing = self.sine * sine
            + self.cosine * cosine
            + self.sine_2 * sine_2
            + self.cosine_2 * cosine_2;
        (swing + 1.0).max(0.0) * self.factor * usual_kw
    }

    #[inline(always)]
    pub(crate) fn circulation_kw(&self, top_c: Lanes<S>) -> Lanes<S> {
        self.circulation_kw_per_k * (top_c - PIPES_AMBIENT_C).max(0.0)
    }

    #[inline(always)]
    pub(crate) fn drop_k(&self, top_c: Lanes<S>) -> Lanes<S> {
        let return_c = (top_c - USUAL_TOP_C).mul_add(self.return_share, self.return_c);
        (top_c - return_c).max(LEAST_DROP_K)
    }
}

/// What a tank exchanges in one interval.
#[derive(Clone, Copy)]
pub(crate) struct IntervalFlows<S: Simd> {
    /// The share of the interval in which the pump charges it, and its mean heat: in kW, and as a share of its rating.
    pub running: Lanes<S>,
    pub pump_kw: Lanes<S>,
    pub load: Lanes<S>,
    /// From collectors, boilers and heaters, into the bottom.
    pub other_kw: Lanes<S>,
    /// What the circuits take, and their flow as the heat that it carries for each kelvin.
    pub taken_kw: Lanes<S>,
    pub flow_kw_per_k: Lanes<S>,
    pub circulation_kw: Lanes<S>,
    pub ambient_c: f32,
}

type LayerLanes<S> = [Lanes<S>; LAYERS];

/// A tank's figures, as they bear on each layer in one interval.
pub(crate) struct Vessel<S: Simd> {
    pub tank: Tank<Lanes<S>>,
    /// One layer's warming by a kilowatt.
    k_per_kw: Lanes<S>,
    leak: Lanes<S>,
    /// Each layer's share that lies below the inlet, and its place on the slope, from -0.5 to 0.5.
    stirred: LayerLanes<S>,
    place: LayerLanes<S>,
    per_stirred_layer: Lanes<S>,
    upper: LayerLanes<S>,
    lower: LayerLanes<S>,
}

/// Each layer's weight in what a sensor at `height` shows.
#[inline(always)]
fn position<S: Simd>(height: Lanes<S>) -> LayerLanes<S> {
    let position = (height * LAYERS as f32 - 0.5)
        .max(0.0)
        .min(LAYERS as f32 - 1.0);
    let mut weights = [position; LAYERS];
    for layer in 0..LAYERS {
        weights[layer] = (-(position - layer as f32).abs() + 1.0).max(0.0);
    }
    weights
}

impl<S: Simd> Vessel<S> {
    #[inline(always)]
    pub fn new(tank: Tank<Lanes<S>>) -> Self {
        let one = Lanes::splat(tank.exchange.simd, 1.0);
        let stirred_layers = tank.inlet_height * LAYERS as f32;
        let per_stirred_layer = one / stirred_layers;
        let mut stirred = [one; LAYERS];
        let mut middle = one * 0.0;
        for layer in 0..LAYERS {
            stirred[layer] = share(stirred_layers - layer as f32);
            middle += stirred[layer] * per_stirred_layer * layer as f32;
        }
        let mut place = stirred;
        for layer in 0..LAYERS {
            place[layer] = (-middle + layer as f32) * per_stirred_layer;
        }
        let k_per_kw = one * (INTERVAL_HOURS * LAYERS as f32) / tank.capacity_kwh_per_k;
        Self {
            tank,
            k_per_kw,
            leak: share(tank.loss_kw_per_k * k_per_kw * (1.0 / LAYERS as f32)),
            stirred,
            place,
            per_stirred_layer,
            upper: position(tank.upper_height),
            lower: position(tank.lower_height),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Water<S: Simd>(pub LayerLanes<S>);

impl<S: Simd> Water<S> {
    #[inline(always)]
    pub fn top_c(&self) -> Lanes<S> {
        self.0[LAYERS - 1]
    }

    #[inline(always)]
    pub fn bottom_c(&self) -> Lanes<S> {
        self.0[0]
    }

    #[inline(always)]
    pub fn mean_c(&self) -> Lanes<S> {
        let [mut even_c, mut odd_c, ..] = self.0;
        for layer in (2..LAYERS).step_by(2) {
            even_c += self.0[layer];
            odd_c += self.0[layer + 1];
        }
        (even_c + odd_c) * (1.0 / LAYERS as f32)
    }

    #[inline(always)]
    pub fn upper_c(&self, vessel: &Vessel<S>) -> Lanes<S> {
        self.weighed(&vessel.upper)
    }

    #[inline(always)]
    pub fn lower_c(&self, vessel: &Vessel<S>) -> Lanes<S> {
        self.weighed(&vessel.lower)
    }

    /// In two sums, since each addition waits for the one before it.
    #[inline(always)]
    fn weighed(&self, weights: &LayerLanes<S>) -> Lanes<S> {
        let mut even_c = self.0[0] * weights[0];
        let mut odd_c = self.0[1] * weights[1];
        for layer in (2..LAYERS).step_by(2) {
            even_c = self.0[layer].mul_add(weights[layer], even_c);
            odd_c = self.0[layer + 1].mul_add(weights[layer + 1], odd_c);
        }
        even_c + odd_c
    }

    /// Passes an interval. It conserves heat, and is stable at any flow.
    #[inline(always)]
    pub fn advance(&mut self, vessel: &Vessel<S>, flows: &IntervalFlows<S>) {
        self.displace(vessel, flows);
        self.charge(vessel, flows);
        self.conduct(vessel, flows);
        self.overturn();
    }

    /// An implicit step, since a small tank's circuits move several layers in an interval.
    #[inline(always)]
    fn displace(&mut self, vessel: &Vessel<S>, flows: &IntervalFlows<S>) {
        let moved = flows.flow_kw_per_k * vessel.k_per_kw;
        let kept = Lanes::splat(moved.simd, 1.0) / (moved + 1.0);
        let old_top_c = self.top_c();
        let arriving = moved * kept;
        self.0[0] = (self.0[0] + moved * old_top_c - flows.taken_kw * vessel.k_per_kw) * kept;
        for layer in 1..LAYERS {
            self.0[layer] = self.0[layer - 1].mul_add(arriving, self.0[layer] * kept);
        }
        // The return was reckoned from the top as it was. All layers share what the new top has not given.
        let owed_k = moved * (old_top_c - self.top_c()) * (1.0 / LAYERS as f32);
        for layer in 0..LAYERS {
            self.0[layer] -= owed_k;
        }
    }

    #[inline(always)]
    fn charge(&mut self, vessel: &Vessel<S>, flows: &IntervalFlows<S>) {
        let mean_c = self.weighed(&vessel.stirred) * vessel.per_stirred_layer;
        let stirring = vessel.tank.stirring * flows.running;
        let slope_k = vessel.tank.slope_k * flows.load;
        let added_k = flows.pump_kw * vessel.k_per_kw * vessel.per_stirred_layer;
        for layer in 0..LAYERS {
            let even_c = slope_k.mul_add(vessel.place[layer], mean_c);
            let change_k = (even_c - self.0[layer]).mul_add(stirring, added_k);
            self.0[layer] = change_k.mul_add(vessel.stirred[layer], self.0[layer]);
        }
        self.0[0] = flows.other_kw.mul_add(vessel.k_per_kw, self.0[0]);
    }

    #[inline(always)]
    fn conduct(&mut self, vessel: &Vessel<S>, flows: &IntervalFlows<S>) {
        let circulated_k = flows.circulation_kw * vessel.k_per_kw * (2.0 / LAYERS as f32);
        let mut risen_k = Lanes::splat(circulated_k.simd, 0.0);
        for layer in 0..LAYERS {
            let own_c = self.0[layer];
            let rising_k = (own_c - self.0[(layer + 1).min(LAYERS - 1)]) * vessel.tank.exchange;
            self.0[layer] =
                (-own_c + flows.ambient_c).mul_add(vessel.leak, own_c) + risen_k - rising_k;
            if layer >= LAYERS / 2 {
                self.0[layer] -= circulated_k;
            }
            risen_k = rising_k;
        }
    }

    /// Warm water rises. A warm bottom mixes with as many layers as it is warmer than: those whose mean is the least.
    #[inline(always)]
    fn overturn(&mut self) {
        for layer in 0..LAYERS - 1 {
            let mixed_c = self.0[layer].mul_add(0.5, self.0[layer + 1] * 0.5);
            self.0[layer] = self.0[layer].min(mixed_c);
            self.0[layer + 1] = self.0[layer + 1].max(mixed_c);
        }
        let mut sum_c = self.0[0];
        let mut pool_c = self.0[0];
        for layer in 1..LAYERS {
            sum_c += self.0[layer];
            pool_c = pool_c.min(sum_c * (1.0 / (layer + 1) as f32));
        }
        for layer in 1..LAYERS {
            self.0[layer] = self.0[layer].max(pool_c);
            sum_c -= self.0[layer];
        }
        self.0[0] = sum_c;
    }

    /// Moves the water at each sensor by so much, and that between and beyond them with it.
    #[inline(always)]
    pub fn shift(&mut self, vessel: &Vessel<S>, upper_k: Lanes<S>, lower_k: Lanes<S>) {
        let Tank {
            upper_height,
            lower_height,
            ..
        } = vessel.tank;
        let gap = (upper_height - lower_height).max(1.0 / LAYERS as f32);
        for layer in 0..LAYERS {
            let height = (layer as f32 + 0.5) / LAYERS as f32;
            let weight = share((-lower_height + height) / gap);
            self.0[layer] += (upper_k - lower_k).mul_add(weight, lower_k);
        }
    }
}
