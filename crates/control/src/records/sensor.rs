//! What any actor stores of a thermometer.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Flaw {
    Frozen,
    Implausible,
}

/// What is known of a sensor.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct SensorRecord {
    pub step_k: Option<f64>,
    pub turns_per_hour: f64,
    pub watched_hours: f64,
    /// It is not believed while it shows this value.
    pub accused: Option<(f64, Flaw)>,
}
