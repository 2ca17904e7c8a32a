//! What the fitted physics leaves unexplained of a load or of the rooms' gains, as a network learns it.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};
use warmgrid_model::{Conditions, Observation};
use warmgrid_site::Seed;

use crate::{Learner, Model, Sample, Shape};

const SHAPE: Shape = Shape::plain(7, 5, 0.85, 28);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Rest {
    mean_kw: f32,
    /// It has a network only where that has beaten the mean on days that it had not seen.
    model: Model,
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
        let training_job = seed.and_then(|seed| learner.training_job(seed));
        Self {
            mean_kw,
            model: training_job.map(|it| it.run().model).unwrap_or_default(),
        }
    }

    pub fn kw(&self, at: &Conditions, feels_weather: bool) -> f32 {
        self.mean_kw + self.model.correction(0, &inputs(at, feels_weather)) as f32
    }

    pub fn is_sound(&self) -> bool {
        self.model
            .networks
            .iter()
            .all(|network| network.is_sound(SHAPE.inputs))
    }
}
