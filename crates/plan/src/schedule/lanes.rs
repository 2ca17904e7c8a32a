//! One layered tank under its controller's loop, for sixteen schedules at once, in parts of five minutes.
//!
//! It follows [`Profile::advance`](warmgrid_physics::Profile::advance), with a cheaper way to overturn. A coil heats
//! from the very bottom, so a lower sensor at the coil's height sees a charge some minutes late.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;
use warmgrid_physics::{LAYERS, Layering};
use warmgrid_site::STEP_HOURS;

use super::LayeredTank;

pub(super) const LANES: usize = 16;
pub(super) type Lanes<S> = f32x16<S>;
pub(super) const PARTS: usize = 3;
pub(super) const PART_HOURS: f64 = STEP_HOURS / PARTS as f64;

/// What a tank meets in each part of one step, whatever the schedule.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Weathering {
    /// From one layer by the circuit, and into one by the coil.
    taken_k: f32,
    given_k: f32,
    drop_at_zero_k: f32,
    least_drop_k: f32,
    /// From the surroundings, to a layer at 0 C.
    ambient_k: f32,
}

/// What the circuit takes in each lane.
#[derive(Clone, Copy)]
pub(super) struct Circuit<S: Simd> {
    taken_k: Lanes<S>,
    drop_at_zero_k: Lanes<S>,
    least_drop_k: Lanes<S>,
}

impl Weathering {
    #[inline(always)]
    pub fn circuit<S: Simd>(&self, simd: S) -> Circuit<S> {
        Circuit {
            taken_k: Lanes::splat(simd, self.taken_k),
            drop_at_zero_k: Lanes::splat(simd, self.drop_at_zero_k),
            least_drop_k: Lanes::splat(simd, self.least_drop_k),
        }
    }

    /// With `more_kw` beyond the outflow that was expected.
    #[inline(always)]
    pub fn circuit_with<S: Simd>(&self, tank: &LaneTank, more_kw: Lanes<S>) -> Circuit<S> {
        let taken_k = more_kw.mul_add(tank.taken_k_per_kw, self.taken_k).max(0.0);
        Circuit {
            taken_k,
            drop_at_zero_k: more_kw.mul_add(tank.drop_k_per_kw, self.drop_at_zero_k),
            least_drop_k: (taken_k * tank.least_drop_per_k).max(Layering::least_drop_k(0.0) as f32),
        }
    }
}

/// A tank's constants.
#[derive(Default)]
pub(super) struct LaneTank {
    start_c: [f32; LAYERS],
    drop_per_k: f32,
    exchange: f32,
    leak: f32,
    /// Into one layer in a part.
    k_per_kw: f32,
    /// What a further kilowatt of outflow adds to a [`Circuit`], and its least drop for each kelvin that is taken.
    taken_k_per_kw: f32,
    drop_k_per_kw: f32,
    least_drop_per_k: f32,
    pockets: [(usize, f32); 2],
    intake: [f32; LAYERS],
    pipes: Option<LanePipes>,
}

struct LanePipes {
    /// For each layer: its weight in the stirred water's mean, how far it goes towards that, and what a kilowatt adds.
    weight: [f32; LAYERS],
    stirring: [f32; LAYERS],
    k_per_kw: [f32; LAYERS],
}

impl LaneTank {
    pub fn new(tank: &LayeredTank) -> Self {
        let layering = &tank.layering;
        let k_per_hour = layering.meter_gains[0] / layering.capacity_kwh_per_k();
        let pipes = layering.pipes.map(|pipes| {
            let (layers, stirring) = (pipes.layers(), pipes.stirring(PART_HOURS));
            let added_hours =
                |place: f64| stirring * pipes.slope_hours * place + PART_HOURS / pipes.inlet;
            LanePipes {
                weight: layers.map(|(share, _)| (share / (pipes.inlet * LAYERS as f64)) as f32),
                stirring: layers.map(|(share, _)| (share * stirring) as f32),
                k_per_kw: layers
                    .map(|(share, place)| (share * k_per_hour * added_hours(place)) as f32),
            }
        });
        // A stirred tank is one whose neighbours exchange as fast as is stable.
        let exchange = layering
            .exchange_per_hour
            .map_or(0.4, |per_hour| per_hour * PART_HOURS);
        Self {
            start_c: tank.profile.layers_c().map(|c| c as f32),
            drop_per_k: layering.drop_line(0.0).1 as f32,
            exchange: exchange as f32,
            leak: (layering.loss_w_per_k / 1000.0 * PART_HOURS / layering.capacity_kwh_per_k())
                .min(0.1) as f32,
            k_per_kw: (k_per_hour * PART_HOURS * LAYERS as f64) as f32,
            taken_k_per_kw: (layering.meter_gains[1] / layering.capacity_kwh_per_k()
                * PART_HOURS
                * LAYERS as f64) as f32,
            drop_k_per_kw: (layering.drop_line(1.0).0 - layering.drop_line(0.0).0) as f32,
            least_drop_per_k: Layering::least_drop_k(1.0 / (1.0 - 2.0 * exchange)) as f32,
            pockets: layering
                .sensor_heights
                .map(Layering::pocket)
                .map(|(below, share)| (below, share as f32)),
            intake: layering.intake().map(|weight| weight as f32),
            pipes,
        }
    }

    pub fn weathering(
        &self,
        layering: &Layering,
        other_kw: f64,
        outflow_kw: f64,
        ambient_c: f64,
    ) -> Weathering {
        let (other_kw, outflow_kw) = (other_kw - outflow_kw.min(0.0), outflow_kw.max(0.0));
        let taken_k = layering.meter_gains[1] * outflow_kw / layering.capacity_kwh_per_k()
            * PART_HOURS
            * LAYERS as f64;
        // What the circuit moves and what neighbours exchange must together be less than a layer.
        let least_drop_k = Layering::least_drop_k(taken_k / (1.0 - 2.0 * f64::from(self.exchange)));
        Weathering {
            taken_k: taken_k as f32,
            given_k: self.k_per_kw * other_kw as f32,
            drop_at_zero_k: layering.drop_line(outflow_kw).0 as f32,
            least_drop_k: least_drop_k as f32,
            ambient_k: self.leak * ambient_c as f32,
        }
    }

    #[inline(always)]
    pub fn water<S: Simd>(&self, simd: S) -> Water<S> {
        let mut layers_c = [Lanes::splat(simd, 0.0); LAYERS];
        for layer in 0..LAYERS {
            layers_c[layer] = Lanes::splat(simd, self.start_c[layer]);
        }
        Water(layers_c)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Water<S: Simd>([Lanes<S>; LAYERS]);

impl<S: Simd> Water<S> {
    #[inline(always)]
    pub fn top_c(&self) -> Lanes<S> {
        self.0[LAYERS - 1]
    }

    #[inline(always)]
    pub fn content_c(&self) -> Lanes<S> {
        self.weighed(&[1.0 / LAYERS as f32; LAYERS])
    }

    #[inline(always)]
    pub fn intake_c(&self, tank: &LaneTank) -> Lanes<S> {
        if tank.pipes.is_some() {
            self.0[0]
        } else {
            self.weighed(&tank.intake)
        }
    }

    /// The upper and the lower.
    #[inline(always)]
    pub fn sensors_c(&self, tank: &LaneTank) -> [Lanes<S>; 2] {
        [
            self.in_pocket_c(tank.pockets[0]),
            self.in_pocket_c(tank.pockets[1]),
        ]
    }

    #[inline(always)]
    fn in_pocket_c(&self, (below, share): (usize, f32)) -> Lanes<S> {
        (self.0[below + 1] - self.0[below]).mul_add(share, self.0[below])
    }

    #[inline(always)]
    fn weighed(&self, weights: &[f32; LAYERS]) -> Lanes<S> {
        let (mut even_c, mut odd_c) = (self.0[0] * weights[0], self.0[1] * weights[1]);
        for pair in 1..LAYERS / 2 {
            even_c = self.0[2 * pair].mul_add(weights[2 * pair], even_c);
            odd_c = self.0[2 * pair + 1].mul_add(weights[2 * pair + 1], odd_c);
        }
        even_c + odd_c
    }

    /// `running` is 1 where the pump gives this tank `heat_kw`, and 0 where that is nothing.
    #[inline(always)]
    pub fn advance(
        &mut self,
        tank: &LaneTank,
        met: &Weathering,
        circuit: &Circuit<S>,
        running: Lanes<S>,
        heat_kw: Lanes<S>,
    ) {
        let before_c = self.0;
        let drop_k = self
            .top_c()
            .mul_add(tank.drop_per_k, circuit.drop_at_zero_k)
            .max(circuit.least_drop_k);
        let moved = circuit.taken_k / drop_k;
        let kept = -moved + (1.0 - tank.leak - 2.0 * tank.exchange);
        let from_below = moved + tank.exchange;
        let returning_k = moved.mul_add(self.top_c() - drop_k, met.ambient_k + met.given_k);
        self.0[0] = before_c[0].mul_add(
            kept + tank.exchange,
            before_c[1].mul_add(tank.exchange, returning_k),
        );
        for layer in 1..LAYERS {
            let from_above_k =
                before_c[(layer + 1).min(LAYERS - 1)].mul_add(tank.exchange, met.ambient_k);
            self.0[layer] = before_c[layer]
                .mul_add(kept, before_c[layer - 1].mul_add(from_below, from_above_k));
        }
        match &tank.pipes {
            Some(pipes) => self.stir(pipes, running, heat_kw),
            None => self.0[0] = heat_kw.mul_add(tank.k_per_kw, self.0[0]),
        }
        self.overturn();
    }

    #[inline(always)]
    fn stir(&mut self, pipes: &LanePipes, running: Lanes<S>, heat_kw: Lanes<S>) {
        let mean_c = self.weighed(&pipes.weight);
        for layer in 0..LAYERS {
            let stirred_c =
                ((mean_c - self.0[layer]) * running).mul_add(pipes.stirring[layer], self.0[layer]);
            self.0[layer] = heat_kw.mul_add(pipes.k_per_kw[layer], stirred_c);
        }
        // What has become warmer than the water above the inlet rises into it.
        for layer in LAYERS / 2..LAYERS - 1 {
            let rising_k = (self.0[layer] - self.0[layer + 1]).max(0.0) * 0.5;
            self.0[layer] -= rising_k;
            self.0[layer + 1] += rising_k;
        }
    }

    /// Mixes a warm bottom with as many layers as it is warmer than: those whose mean is the least.
    #[inline(always)]
    fn overturn(&mut self) {
        let (mut sum_c, mut pool_c) = (self.0[0], self.0[0]);
        for layer in 1..LAYERS {
            sum_c += self.0[layer];
            pool_c = pool_c.min(sum_c * (1.0 / (layer + 1) as f32));
        }
        let (mut levelled_c, bottom_c) = (Lanes::splat(pool_c.simd, 0.0), pool_c);
        for layer in 1..LAYERS {
            self.0[layer] = self.0[layer].max(pool_c);
            levelled_c += self.0[layer];
        }
        // Where a layer higher up is inverted too, the bottom keeps the balance.
        self.0[0] = bottom_c.min(sum_c - levelled_c);
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};
    use warmgrid_physics::{Exchange, Pipes, Profile};

    use super::*;
    use crate::schedule::tests::tank;

    /// The upper and lower sensors and the content, after each step.
    #[inline(always)]
    fn in_lanes<S: Simd>(simd: S, tank: &LayeredTank, steps: &[Exchange]) -> Vec<[f32; 3]> {
        let (constants, mut course) = (LaneTank::new(tank), Vec::new());
        let mut water = constants.water(simd);
        for flows in steps {
            let met = constants.weathering(&tank.layering, flows.other_kw, flows.outflow_kw, 10.0);
            let running = Lanes::splat(simd, f32::from(flows.pump_kw > 0.0));
            for _ in 0..PARTS {
                water.advance(
                    &constants,
                    &met,
                    &met.circuit(simd),
                    running,
                    running * flows.pump_kw as f32,
                );
            }
            let [upper_c, lower_c] = water.sensors_c(&constants);
            course.push([upper_c, lower_c, water.content_c()].map(|lanes| lanes.to_array()[0]));
        }
        course
    }

    #[test]
    fn the_lanes_follow_the_profile_with_a_coil_and_with_pipes() {
        let step = |step: usize| Exchange {
            pump_kw: if step % 24 < 16 { 0.0 } else { 14.0 },
            other_kw: if step > 72 { 1.0 } else { 0.0 },
            outflow_kw: 4.5,
        };
        let steps: Vec<Exchange> = (0..96).map(step).collect();
        for pipes in [
            None,
            Some(Pipes {
                inlet: 0.85,
                stirs_per_hour: 6.0,
                slope_hours: 0.5,
            }),
        ] {
            let mut tank = tank(2000.0, 50.0);
            tank.layering.pipes = pipes;
            let (mut profile, mut squares): (Profile, _) = (tank.profile, [0.0; 3]);
            for (flows, found_c) in steps
                .iter()
                .zip(dispatch!(Level::new(), simd => in_lanes(simd, &tank, &steps)))
            {
                profile.advance(&tank.layering, STEP_HOURS, *flows, 10.0);
                let [upper_c, lower_c] = profile.sensors_c(&tank.layering);
                for (index, expected_c) in [upper_c, lower_c, profile.content_c()]
                    .into_iter()
                    .enumerate()
                {
                    squares[index] += (f64::from(found_c[index]) - expected_c).powi(2);
                }
            }
            let [upper_k, lower_k, content_k] =
                squares.map(|sum| (sum / steps.len() as f64).sqrt());
            assert!(
                upper_k < 0.4 && lower_k < 1.2 && content_k < 0.05,
                "{upper_k}, {lower_k}, {content_k}: {pipes:?}"
            );
        }
    }
}
