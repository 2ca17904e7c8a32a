//! What a plant meets in one step, whatever it is told: as forecast, or as it was.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Conditions {
    /// The local time of day.
    pub hour: f32,
    pub weekend: bool,
    pub outdoor_c: f32,
    /// On level ground.
    pub sun_kw_per_m2: f32,
    /// The site file's flow temperature. It holds where no controller's own curve sets the flow.
    pub curve_c: f32,
    /// What the rooms' programmes add to their set-points and to their gains.
    pub programme_k: f32,
    pub gains_kw: f32,
    /// In the order of the plant's stores.
    pub stores: Vec<StoreConditions>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StoreConditions {
    pub ambient_c: f32,
    /// What the site file expects to be drawn, which the store's [`Load`](crate::Load) corrects.
    pub usual_load_kw: f32,
    /// What is drawn beyond that.
    pub extra_load_kw: f32,
    /// From the collectors.
    pub supply_kw: f32,
    /// Its pump's source, its capacity, and its datasheet's electricity for each unit of heat.
    pub source_c: f32,
    pub most_kw: f32,
    pub input_ratio: InputRatio,
}

/// The inverse of a COP, as a parabola in the supply temperature.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct InputRatio {
    pub centre_c: f32,
    pub at_centre: f32,
    pub per_k: f32,
    pub per_k2: f32,
}

impl InputRatio {
    /// The parabola runs through points this far either side of its centre.
    const SPAN_K: f64 = 7.0;

    pub fn around(centre_c: f64, cop: impl Fn(f64) -> f64) -> Self {
        let [low, centre, high] =
            [-Self::SPAN_K, 0.0, Self::SPAN_K].map(|away_k| 1.0 / cop(centre_c + away_k));
        // Where a datasheet's table ends, it seems to level off. No pump does.
        let bend = (high - 2.0 * centre + low).max(0.0);
        let rise = ((high - low) / 2.0).max(centre - low);
        Self {
            centre_c: centre_c as f32,
            at_centre: centre as f32,
            per_k: (rise / Self::SPAN_K) as f32,
            per_k2: (bend / 2.0 / Self::SPAN_K.powi(2)) as f32,
        }
    }
}

impl Conditions {
    /// The first two harmonics of the time of day.
    pub(crate) fn harmonics(&self) -> [f32; 4] {
        let (sine, cosine) = (std::f32::consts::TAU * self.hour / 24.0).sin_cos();
        [
            sine,
            cosine,
            2.0 * sine * cosine,
            cosine * cosine - sine * sine,
        ]
    }
}
