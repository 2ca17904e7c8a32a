//! Fitting the stratified tank, or with one layer the mixed one, to a log.

use nalgebra::DVector;
use serde::Serialize;
use warmgrid_physics::{StratifiedTank, TankBuild};

use crate::{LeastSquares, Penalty, minimise};

/// Draws the parameters gently towards the middle of their bounds, where the log says nothing about them.
const PRIOR: f64 = 0.05;
/// The heater's height is a rugged dimension, so the fit starts from several.
const HEATER_STARTS: [f64; 3] = [-1.5, 0.0, 1.5];

/// One step of a log. Flows hold until the next.
#[derive(Clone, Debug)]
pub struct TankStep {
    pub power_kw: f64,
    pub drawn_l: f64,
    pub inlet_c: f64,
    pub ambient_c: f64,
    /// At the step's start. Not a number where a sensor has no value.
    pub sensors_c: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct TankLog {
    pub volume_l: f64,
    pub step_hours: f64,
    /// Each sensor's height, as a share of the tank's.
    pub heights: Vec<f64>,
    pub steps: Vec<TankStep>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct TankParameters {
    pub loss_w_per_k: f64,
    pub conductivity_w_per_m_k: f64,
    pub buoyancy: f64,
    /// Heat for each kilowatt of logged power with the heater at 40 C: 1 for an element, the COP for a heat pump.
    pub heat_per_power: f64,
    /// Its relative change for each kelvin.
    pub heat_per_power_per_k: f64,
    /// The heater's lower and upper end, as shares of the height.
    pub heater_from: f64,
    pub heater_to: f64,
}

impl TankParameters {
    /// Unbounded numbers map into the bounds, so that the search cannot leave them.
    fn bounded(free: &DVector<f64>, volume_l: f64) -> Self {
        let share = |index: usize| 1.0 / (1.0 + (-free[index]).exp());
        let between =
            |index: usize, least: f64, most: f64| least * (most / least).powf(share(index));
        // Square metres of an upright cylinder's surface, for bounds of 0.1 to 4 W/m2K.
        let surface_m2 = 6.2 * (volume_l / 1000.0).powf(2.0 / 3.0);
        let heater_from = 0.85 * share(5);
        Self {
            loss_w_per_k: surface_m2 * between(0, 0.1, 4.0),
            conductivity_w_per_m_k: between(1, 0.1, 4.0),
            buoyancy: between(2, 0.01, 2.0),
            heat_per_power: between(3, 0.5, 8.0),
            heat_per_power_per_k: 0.06 * share(4) - 0.045,
            heater_from,
            heater_to: heater_from + 0.05 + (0.95 - heater_from) * share(6),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Calibration {
    pub layers: usize,
    /// Over all sensors, and for the highest alone.
    pub calibration_rmse_k: f64,
    pub validation_rmse_k: f64,
    pub calibration_top_rmse_k: f64,
    pub validation_top_rmse_k: f64,
    #[serde(flatten)]
    pub parameters: TankParameters,
}

impl TankLog {
    /// A tank with the profile that the first step's sensors show, on straight lines between them.
    fn tank(&self, first: &TankStep, build: TankBuild) -> StratifiedTank {
        let mut known: Vec<(f64, f64)> = self
            .heights
            .iter()
            .copied()
            .zip(first.sensors_c.iter().copied())
            .filter(|(_, c)| c.is_finite())
            .collect();
        known.sort_by(|a, b| a.0.total_cmp(&b.0));
        let at = |height: f64| {
            let next = known.partition_point(|(own, _)| *own < height);
            let below = known[next.saturating_sub(1)];
            let above = known[next.min(known.len() - 1)];
            below.1
                + (above.1 - below.1)
                    * ((height - below.0) / (above.0 - below.0).max(1e-9)).clamp(0.0, 1.0)
        };
        let mut tank = StratifiedTank::new(build, 0.0);
        for (layer, layer_c) in tank.layers_c_mut().iter_mut().enumerate() {
            *layer_c = (0..6)
                .map(
                    |part| at((layer as f64 + (f64::from(part) + 0.5) / 6.0) / build.layers as f64),
                )
                .sum::<f64>()
                / 6.0;
        }
        tank
    }

    /// Measured minus simulated, sensor by sensor and step by step, in one free run over `steps`.
    fn errors(&self, steps: &[TankStep], layers: usize, it: TankParameters) -> Vec<f64> {
        let build = TankBuild {
            conductivity_w_per_m_k: it.conductivity_w_per_m_k,
            buoyancy: it.buoyancy,
            ..TankBuild::upright(self.volume_l, it.loss_w_per_k, layers)
        };
        let mut tank = self.tank(&steps[0], build);
        let mut errors = Vec::new();
        for step in steps {
            errors.extend(
                self.heights
                    .iter()
                    .zip(&step.sensors_c)
                    .map(|(&height, measured_c)| measured_c - tank.at_height_c(height)),
            );
            let heater_c = tank.at_height_c((it.heater_from + it.heater_to) / 2.0);
            let factor = it.heat_per_power
                * (1.0 + it.heat_per_power_per_k * (heater_c - 40.0)).clamp(0.1, 3.0);
            tank.flow_up(step.drawn_l, step.inlet_c);
            tank.heat(
                factor * step.power_kw * self.step_hours,
                it.heater_from,
                it.heater_to,
            );
            tank.settle(self.step_hours, step.ambient_c);
        }
        errors
    }

    /// Fits on the steps before `split`, and validates on a free run over the rest. `None` unless each part has a
    /// step with a temperature.
    pub fn calibrate(&self, layers: usize, split: usize) -> Option<Calibration> {
        let measured = |steps: &'_ [TankStep]| {
            steps
                .iter()
                .position(|step| step.sensors_c.iter().any(|c| c.is_finite()))
        };
        let (early, late) = self.steps.split_at_checked(split)?;
        let early = &early[measured(early)?..];
        let late = &late[measured(late)?..];
        let attempt = |heater: f64| {
            let start = DVector::from_vec(vec![0.0, 0.0, 1.0, 0.0, 0.5, heater, -1.0]);
            minimise(
                &mut TankFit {
                    log: self,
                    steps: early,
                    layers,
                },
                start,
                Penalty::Fixed(PRIOR),
                40,
                1e-4,
            )
        };
        let best = HEATER_STARTS
            .map(attempt)
            .into_iter()
            .min_by(|a, b| a.squared_error.total_cmp(&b.squared_error))?;
        let parameters = TankParameters::bounded(&best.parameters, self.volume_l);
        let top =
            (0..self.heights.len()).max_by(|&a, &b| self.heights[a].total_cmp(&self.heights[b]))?;
        let rmse = |errors: &mut dyn Iterator<Item = &f64>| {
            let (sum, count) = errors
                .filter(|error| error.is_finite())
                .fold((0.0, 0.0_f64), |(sum, count), error| {
                    (sum + error * error, count + 1.0)
                });
            (sum / count.max(1.0)).sqrt()
        };
        let [early, late] = [early, late].map(|steps| self.errors(steps, layers, parameters));
        Some(Calibration {
            layers,
            calibration_rmse_k: rmse(&mut early.iter()),
            validation_rmse_k: rmse(&mut late.iter()),
            calibration_top_rmse_k: rmse(&mut early.iter().skip(top).step_by(self.heights.len())),
            validation_top_rmse_k: rmse(&mut late.iter().skip(top).step_by(self.heights.len())),
            parameters,
        })
    }
}

struct TankFit<'a> {
    log: &'a TankLog,
    steps: &'a [TankStep],
    layers: usize,
}

impl LeastSquares for TankFit<'_> {
    fn residuals(&mut self, free: &DVector<f64>) -> DVector<f64> {
        let errors = self.log.errors(
            self.steps,
            self.layers,
            TankParameters::bounded(free, self.log.volume_l),
        );
        DVector::from_vec(errors).map(|error| if error.is_finite() { error } else { 0.0 })
    }
}
