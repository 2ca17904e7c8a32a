//! The weather of one step.

use serde::{Deserialize, Serialize};

/// Means over a step, measured or forecast.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Weather {
    pub outdoor_c: f64,
    /// Global irradiance on the horizontal.
    pub ghi_w_per_m2: f64,
    /// The diffuse part of it.
    pub dhi_w_per_m2: f64,
}
