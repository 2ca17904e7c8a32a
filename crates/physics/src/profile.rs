//! A central tank as its controller pictures it: ten layers, with a circuit that takes water from the top and
//! returns it cooler at the bottom. Heat comes through a coil low down, or the pump's through pipes, which stir the
//! tank. Warm water under cold overturns at once. Layer 0 is the bottom.

use crate::WATER_KWH_PER_L_K;

pub const LAYERS: usize = 10;
/// A step is taken in parts that each withdraw no more than would cool one layer by this much.
const PART_K: f64 = 1.5;
/// Bounds the work for one step.
const MOST_PARTS: f64 = 12.0;
/// Water comes back at least this much cooler than it left.
const LEAST_DROP_K: f64 = 1.0;
/// Keeps a part stable for a tank that hardly holds its heat.
const MOST_LEAK: f64 = 0.1;
/// A further sensor says something of the water within this share of the height.
const SENSOR_REACH: f64 = 0.2;
/// The top's temperature at which a circuit's drop is stated.
const USUAL_TOP_C: f64 = 45.0;

/// How a tank and its circuit behave.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layering {
    pub volume_l: f64,
    pub loss_w_per_k: f64,
    /// True heat for each metered kilowatt, in and out.
    pub meter_gains: [f64; 2],
    /// The circuit cools its water by the first, plus the second for each kelvin an hour that it takes from the
    /// whole tank, plus the third for each kelvin of the top.
    pub drop_k: [f64; 3],
    /// Shares of the height: the coil's top, and the upper and the lower sensor.
    pub coil_top: f64,
    pub sensor_heights: [f64; 2],
    /// The share of their difference that neighbours exchange in an hour. `None` for a tank that is stirred.
    pub exchange_per_hour: Option<f64>,
    /// `None` where the pump heats through the coil.
    pub pipes: Option<Pipes>,
}

/// A pump that takes water from the tank's bottom and returns it, a little warmer, high up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pipes {
    /// A share of the height. What lies above it is not stirred.
    pub inlet: f64,
    /// How fast the water below it comes to an even slope while the pump runs.
    pub stirs_per_hour: f64,
    /// That slope, from the bottom to the inlet, for each kelvin an hour by which the pump warms the tank.
    pub slope_hours: f64,
}

impl Pipes {
    /// For each layer: its share that is stirred, and its place on the slope, from -0.5 to 0.5.
    pub fn layers(&self) -> [(f64, f64); LAYERS] {
        let shares = shares_below(self.inlet);
        let stirred = self.inlet * LAYERS as f64;
        let middle = shares
            .iter()
            .enumerate()
            .map(|(layer, share)| share * layer as f64)
            .sum::<f64>()
            / stirred;
        std::array::from_fn(|layer| (shares[layer], (layer as f64 - middle) / stirred))
    }

    /// The share of the way to an even slope that the water goes in `hours`.
    pub fn stirring(&self, hours: f64) -> f64 {
        -(-self.stirs_per_hour * hours).exp_m1()
    }
}

/// Each layer's share that lies below a share of the height.
fn shares_below(height: f64) -> [f64; LAYERS] {
    std::array::from_fn(|layer| (height * LAYERS as f64 - layer as f64).clamp(0.0, 1.0))
}

/// What a tank exchanges, as metered.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct MeteredFlows {
    pub pump_kw: f64,
    /// From the collectors, a boiler or a heater.
    pub other_kw: f64,
    pub outflow_kw: f64,
}

impl Layering {
    /// All that a tank's ratings say.
    pub fn stirred(volume_l: f64, loss_w_per_k: f64) -> Self {
        Self {
            volume_l,
            loss_w_per_k,
            meter_gains: [1.0; 2],
            drop_k: [10.0, 0.0, 0.0],
            coil_top: 0.3,
            sensor_heights: [0.75, 0.25],
            exchange_per_hour: None,
            pipes: None,
        }
    }

    pub fn capacity_kwh_per_k(&self) -> f64 {
        self.volume_l * WATER_KWH_PER_L_K
    }

    /// By how much the circuit cools its water, as a line in the top's temperature: its value at 0 C, and its slope.
    pub fn drop_line(&self, outflow_kw: f64) -> (f64, f64) {
        let [base_k, per_flow, per_top] = self.drop_k;
        (
            base_k + per_flow * outflow_kw / self.capacity_kwh_per_k() - per_top * USUAL_TOP_C,
            per_top,
        )
    }

    /// The least drop at which the circuit takes `taken_k` from a layer and moves less than that layer.
    pub fn least_drop_k(taken_k: f64) -> f64 {
        LEAST_DROP_K.max(1.1 * taken_k)
    }

    /// The layer below a sensor, and the share of the way to the next.
    pub fn position(height: f64) -> (usize, f64) {
        let position = (height * LAYERS as f64 - 0.5).clamp(0.0, LAYERS as f64 - 1.0);
        let below = (position as usize).min(LAYERS - 2);
        (below, position - below as f64)
    }

    /// Each layer's weight in the water that the pump works on.
    pub fn intake(&self) -> [f64; LAYERS] {
        let height = if self.pipes.is_some() {
            1.0 / LAYERS as f64
        } else {
            self.coil_top
        };
        shares_below(height).map(|share| share / (height * LAYERS as f64))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Profile([f64; LAYERS]);

impl Profile {
    /// Runs straight from one sensor to the other, and level beyond them.
    pub fn between(tank: &Layering, sensors_c: [f64; 2]) -> Self {
        let mut profile = Self([0.0; LAYERS]);
        profile.shift(tank, sensors_c);
        profile
    }

    /// The temperature that it would have if stirred.
    pub fn content_c(&self) -> f64 {
        self.0.iter().sum::<f64>() / LAYERS as f64
    }

    pub fn layers_c(&self) -> [f64; LAYERS] {
        self.0
    }

    /// The water that the pump works on.
    pub fn intake_c(&self, tank: &Layering) -> f64 {
        self.0
            .iter()
            .zip(tank.intake())
            .map(|(c, weight)| c * weight)
            .sum()
    }

    /// The least content at which no layer is below `level_c`, if the warmer ones stay as they are.
    pub fn content_at_level_c(&self, level_c: f64) -> f64 {
        Self(self.0.map(|c| c.max(level_c))).content_c()
    }

    /// What the upper and the lower sensor would show.
    pub fn sensors_c(&self, tank: &Layering) -> [f64; 2] {
        tank.sensor_heights.map(|height| {
            let (below, share) = Layering::position(height);
            self.0[below] + share * (self.0[below + 1] - self.0[below])
        })
    }

    /// Moves `share` of the way to what the sensors show.
    pub fn correct(&mut self, tank: &Layering, measured_c: [f64; 2], share: f64) {
        let expected_c = self.sensors_c(tank);
        self.shift(
            tank,
            [0, 1].map(|sensor| share * (measured_c[sensor] - expected_c[sensor])),
        );
    }

    /// The same for a further sensor, which speaks for the layers near its `height`.
    pub fn correct_near(&mut self, tank: &Layering, height: f64, measured_c: f64, share: f64) {
        let (below, above_share) = Layering::position(height);
        let error_k =
            measured_c - (self.0[below] + above_share * (self.0[below + 1] - self.0[below]));
        for (layer, layer_c) in self.0.iter_mut().enumerate() {
            let distance = ((layer as f64 + 0.5) / LAYERS as f64 - height).abs();
            *layer_c += share * error_k * (1.0 - distance / SENSOR_REACH).max(0.0);
        }
        self.overturn(tank);
    }

    fn shift(&mut self, tank: &Layering, [upper_k, lower_k]: [f64; 2]) {
        let [upper, lower] = tank.sensor_heights;
        for (layer, layer_c) in self.0.iter_mut().enumerate() {
            let weight =
                (((layer as f64 + 0.5) / LAYERS as f64 - lower) / (upper - lower)).clamp(0.0, 1.0);
            *layer_c += lower_k + weight * (upper_k - lower_k);
        }
        self.overturn(tank);
    }

    /// Raises the content by heating through the coil.
    pub fn heat(&mut self, tank: &Layering, rise_k: f64) {
        let covered = tank.coil_top * LAYERS as f64;
        let each_k = rise_k / tank.coil_top;
        for (layer, layer_c) in self.0.iter_mut().enumerate() {
            *layer_c += each_k * (covered - layer as f64).clamp(0.0, 1.0);
        }
        self.overturn(tank);
    }

    /// Runs the pump through pipes for `hours`, warming the tank by `k_per_hour`.
    fn stir(&mut self, pipes: &Pipes, hours: f64, k_per_hour: f64) {
        let layers = pipes.layers();
        let stirring = pipes.stirring(hours);
        let stirred_c = self
            .0
            .iter()
            .zip(layers)
            .map(|(c, (share, _))| c * share)
            .sum::<f64>();
        let mean_c = stirred_c / (pipes.inlet * LAYERS as f64);
        let slope_k = pipes.slope_hours * k_per_hour;
        for (layer_c, (share, place)) in self.0.iter_mut().zip(layers) {
            *layer_c += share
                * (stirring * (mean_c + slope_k * place - *layer_c)
                    + k_per_hour * hours / pipes.inlet);
        }
    }

    /// Lets `hours` pass, a quarter at most.
    pub fn advance(&mut self, tank: &Layering, hours: f64, flows: MeteredFlows, ambient_c: f64) {
        let k_per_hour = |kw: f64| kw / tank.capacity_kwh_per_k();
        let pipes = tank.pipes.filter(|_| flows.pump_kw > 0.0);
        let outflow_kw = flows.outflow_kw.max(0.0);
        let piped_kw = if pipes.is_some() { flows.pump_kw } else { 0.0 };
        // Heat that a circuit brings back is taken as the coil's.
        let coil_kw = flows.pump_kw - piped_kw + flows.other_kw - flows.outflow_kw.min(0.0);
        let parts = (k_per_hour(outflow_kw) * hours * LAYERS as f64 / PART_K)
            .ceil()
            .clamp(1.0, MOST_PARTS);
        let hours = hours / parts;
        let [gain_in, gain_out] = tank.meter_gains;
        let taken_k = gain_out * k_per_hour(outflow_kw) * hours * LAYERS as f64;
        let leak = (tank.loss_w_per_k / 1000.0 * hours / tank.capacity_kwh_per_k()).min(MOST_LEAK);
        let exchange = tank.exchange_per_hour.unwrap_or(0.0) * hours;
        let (drop_at_zero_k, drop_per_k) = tank.drop_line(outflow_kw);
        for _ in 0..parts as usize {
            let before = self.0;
            let top_c = self.0[LAYERS - 1];
            let drop_k = (drop_at_zero_k + drop_per_k * top_c).max(Layering::least_drop_k(taken_k));
            let moved = taken_k / drop_k;
            for (layer, layer_c) in self.0.iter_mut().enumerate() {
                let below_c = before[layer.saturating_sub(1)];
                let above_c = before[(layer + 1).min(LAYERS - 1)];
                let arriving_c = if layer == 0 { top_c - drop_k } else { below_c };
                *layer_c += moved * (arriving_c - *layer_c)
                    + exchange * (below_c + above_c - 2.0 * *layer_c)
                    + leak * (ambient_c - *layer_c);
            }
            if let Some(pipes) = &pipes {
                self.stir(pipes, hours, gain_in * k_per_hour(piped_kw));
            }
            self.heat(tank, gain_in * k_per_hour(coil_kw) * hours);
        }
    }

    /// Mixes each run of layers that is warmer than the one above it.
    fn overturn(&mut self, tank: &Layering) {
        if tank.exchange_per_hour.is_none() {
            self.0 = [self.content_c(); LAYERS];
        }
        if self.0.is_sorted() {
            return;
        }
        let mut pools = [(0.0, 0.0); LAYERS];
        let mut count = 0;
        for layer_c in self.0 {
            let mut sum_c = layer_c;
            let mut size = 1.0;
            while count > 0 && pools[count - 1].0 * size > sum_c * pools[count - 1].1 {
                count -= 1;
                sum_c += pools[count].0;
                size += pools[count].1;
            }
            pools[count] = (sum_c, size);
            count += 1;
        }
        let mut first = 0;
        for &(sum_c, size) in &pools[..count] {
            self.0[first..first + size as usize].fill(sum_c / size);
            first += size as usize;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TANK: Layering = Layering {
        volume_l: 1000.0,
        loss_w_per_k: 0.0,
        meter_gains: [1.0; 2],
        drop_k: [20.0, 0.0, 1.0],
        coil_top: 0.3,
        sensor_heights: [0.75, 0.25],
        exchange_per_hour: Some(0.01),
        pipes: None,
    };

    const PIPED: Layering = Layering {
        pipes: Some(Pipes {
            inlet: 0.85,
            stirs_per_hour: 8.0,
            slope_hours: 0.3,
        }),
        ..TANK
    };

    fn after(
        tank: &Layering,
        mut profile: Profile,
        steps: usize,
        [pump_kw, outflow_kw]: [f64; 2],
    ) -> Profile {
        for _ in 0..steps {
            profile.advance(
                tank,
                0.25,
                MeteredFlows {
                    pump_kw,
                    other_kw: 0.0,
                    outflow_kw,
                },
                10.0,
            );
        }
        profile
    }

    #[test]
    fn heat_is_conserved_at_any_flow() {
        for flows_kw in [[3.0, 5.0], [0.0, 0.1], [400.0, 390.0], [-2.0, -1.0]] {
            for tank in [TANK, PIPED] {
                let gained_k =
                    after(&tank, Profile([50.0; LAYERS]), 4, flows_kw).content_c() - 50.0;
                assert!(
                    (gained_k * tank.capacity_kwh_per_k() - (flows_kw[0] - flows_kw[1])).abs()
                        < 1e-9
                );
            }
        }
    }

    #[test]
    fn a_charge_through_pipes_first_cools_the_upper_sensor_of_a_drained_tank_and_one_through_a_coil_does_not()
     {
        let drained = after(&TANK, Profile([50.0; LAYERS]), 8, [0.0, 5.0]);
        let upper_c = |tank: &Layering| after(tank, drained, 1, [6.0, 0.0]).sensors_c(tank)[0];
        assert!(
            upper_c(&PIPED) < 45.0 && upper_c(&TANK) > 49.0,
            "{} and {}",
            upper_c(&PIPED),
            upper_c(&TANK)
        );
    }

    #[test]
    fn a_draw_leaves_the_top_hot_and_the_coil_levels_the_rest_before_it_warms_the_top() {
        let mut drawn = after(&TANK, Profile([50.0; LAYERS]), 8, [0.0, 5.0]);
        let [upper_c, lower_c] = drawn.sensors_c(&TANK);
        assert!(upper_c > 49.0 && lower_c < 36.0, "{drawn:?}");
        drawn.heat(&TANK, drawn.content_at_level_c(45.0) - drawn.content_c());
        assert!(
            (drawn.sensors_c(&TANK)[0] - upper_c).abs() < 1e-9
                && drawn.0[1..5].iter().all(|c| (c - 45.0).abs() < 0.3),
            "{drawn:?}"
        );
        let stirred = after(
            &Layering::stirred(1000.0, 0.0),
            Profile([50.0; LAYERS]),
            8,
            [0.0, 5.0],
        );
        assert!((stirred.0[0] - stirred.0[LAYERS - 1]).abs() < 1e-9);
    }
}
