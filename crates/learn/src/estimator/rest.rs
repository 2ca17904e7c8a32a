//! What the fitted physics leaves unexplained of a load or of the rooms' gains, as a network learns it.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};
use warmgrid_model::{Conditions, Observation};
use warmgrid_site::Seed;

use crate::{Learner, Model, Sample, Shape, TrainingJob};

const SHAPE: Shape = Shape {
    inputs: 7,
    fitted_inputs: 0,
    units: 5,
    smoothing: 0.85,
    window_days: 28,
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Rest {
    mean_kw: f32,
    /// It has a network only where that has beaten the mean on days that it had not seen.
    model: Model,
    /// On those days, with it and without.
    rmse_kw: Option<[f64; 2]>,
}

/// How a network has done on days that it had not seen.
#[derive(Clone, Copy, Debug)]
pub struct NetworkSkill {
    /// Whether it is of the rooms' heat, and not of the taps'.
    pub is_of_rooms: bool,
    pub rmse_kw: f64,
    /// Of the fitted parameters alone.
    pub physical_rmse_kw: f64,
    pub is_used: bool,
}

/// The weather says nothing of taps.
fn inputs(at: &Conditions, feels_weather: bool) -> [f64; 7] {
    let angle = TAU * f64::from(at.hour) / 24.0;
    let [outdoor_c, sun] =
        [at.outdoor_c, at.sun_kw_per_m2].map(|it| f64::from(it * f32::from(feels_weather)));
    [
        angle.sin(),
        angle.cos(),
        (2.0 * angle).sin(),
        (2.0 * angle).cos(),
        f64::from(at.weekend),
        outdoor_c,
        sun,
    ]
}

impl Rest {
    /// `seed` is `None` where no networks are used.
    pub fn learned(
        log: &[Observation],
        rest_kw: &[f32],
        feels_weather: bool,
        seed: Option<Seed>,
    ) -> Self {
        let mean_kw = rest_kw.iter().sum::<f32>() / rest_kw.len() as f32;
        let mut learner = Learner::new(SHAPE);
        for (step, kw) in log.iter().zip(rest_kw) {
            learner.observe(Sample::new(
                step.step,
                &inputs(&step.conditions, feels_weather),
                &[f64::from(kw - mean_kw)],
            ));
        }
        let validation = seed
            .and_then(|seed| learner.training_job(seed))
            .map(TrainingJob::run);
        Self {
            mean_kw,
            rmse_kw: validation.as_ref().map(|it| [it.rmse, it.physical_rmse]),
            model: validation.map(|it| it.model).unwrap_or_default(),
        }
    }

    pub fn kw(&self, at: &Conditions, feels_weather: bool) -> f32 {
        self.mean_kw + self.model.correction(&inputs(at, feels_weather)) as f32
    }

    /// `None` if no network was trained.
    pub fn skill(&self, is_of_rooms: bool) -> Option<NetworkSkill> {
        let [rmse_kw, physical_rmse_kw] = self.rmse_kw?;
        Some(NetworkSkill {
            is_of_rooms,
            rmse_kw,
            physical_rmse_kw,
            is_used: !self.model.networks.is_empty(),
        })
    }

    pub fn is_sound(&self) -> bool {
        self.model
            .networks
            .iter()
            .all(|network| network.is_sound(SHAPE.inputs))
    }
}
