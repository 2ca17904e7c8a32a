//! Random streams, and the errors of sensors and meters.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use warmgrid_site::Seed;

const SENSOR_BIAS_K: f64 = 0.15;
const SENSOR_NOISE_K: f64 = 0.08;
const METER_GAIN_ERROR: f64 = 0.01;
const METER_NOISE: f64 = 0.01;

#[derive(Clone, Debug)]
pub(crate) struct Chance(Xoshiro256PlusPlus);

impl Chance {
    pub fn new(seed: Seed) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed.0))
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    /// Normal, cut off at three standard deviations.
    pub fn normal(&mut self, deviation: f64) -> f64 {
        deviation * self.0.sample::<f64, _>(StandardNormal).clamp(-3.0, 3.0)
    }

    /// Positive, with a mean of 1.
    pub fn factor(&mut self, spread: f64) -> f64 {
        (self.normal(spread) - spread * spread / 2.0).exp()
    }

    pub fn thermometer(&mut self) -> Thermometer {
        Thermometer(self.normal(SENSOR_BIAS_K))
    }

    pub fn meter(&mut self, exact: bool) -> Meter {
        Meter(Some(self.factor(METER_GAIN_ERROR)).filter(|_| !exact))
    }
}

/// Holds its own bias.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Thermometer(f64);

impl Thermometer {
    pub fn read(self, true_c: f64, chance: &mut Chance) -> Option<f64> {
        Some(((true_c + self.0 + chance.normal(SENSOR_NOISE_K)) * 10.0).round() / 10.0)
    }
}

/// Holds its own gain, unless it is exact.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Meter(Option<f64>);

impl Meter {
    pub fn read(self, true_value: f64, chance: &mut Chance) -> Option<f64> {
        let noise = chance.normal(METER_NOISE);
        Some(
            self.0
                .map_or(true_value, |gain| true_value * gain * (1.0 + noise)),
        )
    }
}
