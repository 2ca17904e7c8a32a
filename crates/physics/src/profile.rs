//! A central tank as its controller pictures it: ten layers, heated low down, with a circuit that takes water from
//! the top and returns it cooler at the bottom. Warm water under cold overturns at once. Layer 0 is the bottom.

use crate::WATER_KWH_PER_L_K;

const LAYERS: usize = 10;
/// A step is taken in parts that each withdraw no more than would cool one layer by this much.
const PART_K: f64 = 1.5;
const MOST_PARTS: f64 = 12.0;
const LEAST_DROP_K: f64 = 1.0;
/// Keeps a part stable for a tank that hardly holds its heat.
const MOST_LEAK: f64 = 0.1;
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
        }
    }

    pub fn capacity_kwh_per_k(&self) -> f64 {
        self.volume_l * WATER_KWH_PER_L_K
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

    /// The least content at which no layer is below `level_c`, if the warmer ones stay as they are.
    pub fn content_at_level_c(&self, level_c: f64) -> f64 {
        Self(self.0.map(|c| c.max(level_c))).content_c()
    }

    /// What the upper and the lower sensor would show.
    pub fn sensors_c(&self, tank: &Layering) -> [f64; 2] {
        tank.sensor_heights.map(|height| {
            let position = (height * LAYERS as f64 - 0.5).clamp(0.0, LAYERS as f64 - 1.0);
            let below = (position as usize).min(LAYERS - 2);
            self.0[below] + (position - below as f64) * (self.0[below + 1] - self.0[below])
        })
    }

    /// Moves `share` of the way to what the sensors show.
    pub fn correct(&mut self, tank: &Layering, measured_c: [f64; 2], share: f64) {
        let expected_c = self.sensors_c(tank);
        self.shift(tank, [0, 1].map(|sensor| share * (measured_c[sensor] - expected_c[sensor])));
    }

    fn shift(&mut self, tank: &Layering, [upper_k, lower_k]: [f64; 2]) {
        let [upper, lower] = tank.sensor_heights;
        for (layer, layer_c) in self.0.iter_mut().enumerate() {
            let weight = (((layer as f64 + 0.5) / LAYERS as f64 - lower) / (upper - lower)).clamp(0.0, 1.0);
            *layer_c += lower_k + weight * (upper_k - lower_k);
        }
        self.overturn(tank);
    }

    /// Raises the content by heating through the coil.
    pub fn heat(&mut self, tank: &Layering, rise_k: f64) {
        let (covered, each_k) = (tank.coil_top * LAYERS as f64, rise_k / tank.coil_top);
        for (layer, layer_c) in self.0.iter_mut().enumerate() {
            *layer_c += each_k * (covered - layer as f64).clamp(0.0, 1.0);
        }
        self.overturn(tank);
    }

    /// Lets `hours` pass, a quarter at most, with the metered inflow and outflow.
    pub fn advance(&mut self, tank: &Layering, hours: f64, flows_kw: [f64; 2], ambient_c: f64) {
        // Heat that a circuit brings back is taken as the coil's.
        let flows_kw = [flows_kw[0] - flows_kw[1].min(0.0), flows_kw[1].max(0.0)];
        let [in_k_per_hour, out_k_per_hour] = flows_kw.map(|kw| kw / tank.capacity_kwh_per_k());
        let parts = (out_k_per_hour * hours * LAYERS as f64 / PART_K).ceil().clamp(1.0, MOST_PARTS);
        let hours = hours / parts;
        let taken_k = tank.meter_gains[1] * out_k_per_hour * hours * LAYERS as f64;
        let leak = (tank.loss_w_per_k / 1000.0 * hours / tank.capacity_kwh_per_k()).min(MOST_LEAK);
        let exchange = tank.exchange_per_hour.unwrap_or(0.0) * hours;
        for _ in 0..parts as usize {
            let (before, top_c, [base_k, per_flow, per_top]) = (self.0, self.0[LAYERS - 1], tank.drop_k);
            let drop_k = (base_k + per_flow * out_k_per_hour + per_top * (top_c - USUAL_TOP_C))
                .max(LEAST_DROP_K)
                .max(1.1 * taken_k);
            let moved = taken_k / drop_k;
            for (layer, layer_c) in self.0.iter_mut().enumerate() {
                let (below_c, above_c) = (before[layer.saturating_sub(1)], before[(layer + 1).min(LAYERS - 1)]);
                let arriving_c = if layer == 0 { top_c - drop_k } else { below_c };
                *layer_c += moved * (arriving_c - *layer_c)
                    + exchange * (below_c + above_c - 2.0 * *layer_c)
                    + leak * (ambient_c - *layer_c);
            }
            self.heat(tank, tank.meter_gains[0] * in_k_per_hour * hours);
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
        let (mut pools, mut count) = ([(0.0, 0.0); LAYERS], 0);
        for layer_c in self.0 {
            let (mut sum_c, mut size) = (layer_c, 1.0);
            while count > 0 && pools[count - 1].0 * size > sum_c * pools[count - 1].1 {
                count -= 1;
                (sum_c, size) = (sum_c + pools[count].0, size + pools[count].1);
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
    };

    fn after(tank: &Layering, mut profile: Profile, steps: usize, flows_kw: [f64; 2]) -> Profile {
        (0..steps).for_each(|_| profile.advance(tank, 0.25, flows_kw, 10.0));
        profile
    }

    #[test]
    fn heat_is_conserved_at_any_flow() {
        for flows_kw in [[3.0, 5.0], [0.0, 0.1], [400.0, 390.0], [-2.0, -1.0]] {
            let gained_k = after(&TANK, Profile([50.0; LAYERS]), 4, flows_kw).content_c() - 50.0;
            assert!((gained_k * TANK.capacity_kwh_per_k() - (flows_kw[0] - flows_kw[1])).abs() < 1e-9);
        }
    }

    #[test]
    fn a_draw_leaves_the_top_hot_and_the_coil_levels_the_rest_before_it_warms_the_top() {
        let mut drawn = after(&TANK, Profile([50.0; LAYERS]), 8, [0.0, 5.0]);
        let [upper_c, lower_c] = drawn.sensors_c(&TANK);
        assert!(upper_c > 49.0 && lower_c < 36.0, "{drawn:?}");
        drawn.heat(&TANK, drawn.content_at_level_c(45.0) - drawn.content_c());
        assert!(
            (drawn.sensors_c(&TANK)[0] - upper_c).abs() < 1e-9 && drawn.0[1..5].iter().all(|c| (c - 45.0).abs() < 0.3),
            "{drawn:?}"
        );
        let stirred = after(&Layering::stirred(1000.0, 0.0), Profile([50.0; LAYERS]), 8, [0.0, 5.0]);
        assert!((stirred.0[0] - stirred.0[LAYERS - 1]).abs() < 1e-9);
    }
}
