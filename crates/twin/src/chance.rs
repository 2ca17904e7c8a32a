//! Random streams, and the errors of sensors and meters.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use warmgrid_physics::{StratifiedTank, TankBuild};
use warmgrid_site::{Seed, Tank, TankReadings};

const SENSOR_BIAS_K: f64 = 0.15;
const SENSOR_NOISE_K: f64 = 0.08;
const METER_GAIN_ERROR: f64 = 0.01;
const METER_NOISE: f64 = 0.01;
/// Fittings and workmanship make a tank's loss differ from its datasheet's by about this share.
const LOSS_SPREAD: f64 = 0.25;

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

    pub fn meter(&mut self) -> Meter {
        Meter(self.factor(METER_GAIN_ERROR))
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

/// Holds its own gain.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Meter(f64);

impl Meter {
    pub fn read(self, true_value: f64, chance: &mut Chance) -> Option<f64> {
        Some(true_value * self.0 * (1.0 + chance.normal(METER_NOISE)))
    }
}

/// A tank as built, with its two sensors.
#[derive(Clone, Debug)]
pub(crate) struct BuiltTank {
    pub water: StratifiedTank,
    pub rated: Tank,
    sensors: [Thermometer; 2],
}

impl BuiltTank {
    pub fn new(rated: Tank, layers: usize, start_c: f64, chance: &mut Chance) -> Self {
        let build = TankBuild::upright(rated.volume_l, rated.loss_w_per_k * chance.factor(LOSS_SPREAD), layers);
        Self {
            water: StratifiedTank::new(build, start_c),
            rated,
            sensors: [chance.thermometer(), chance.thermometer()],
        }
    }

    pub fn read(&self, chance: &mut Chance) -> TankReadings {
        TankReadings {
            upper_c: self.sensors[0].read(self.water.at_height_c(0.75), chance),
            lower_c: self.sensors[1].read(self.water.at_height_c(0.25), chance),
        }
    }

    /// Ends a minute, and counts its loss and whether the tank was too hot.
    pub fn settle(&mut self, outdoor_c: f64, tally: &mut crate::Tally) {
        tally.tank_loss_kwh +=
            self.water.settle(crate::district::MINUTE_HOURS, self.rated.ambient_c.unwrap_or(outdoor_c));
        tally.safety_violations += u32::from(self.water.hottest_c() > self.rated.max_c);
    }
}
