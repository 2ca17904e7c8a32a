//! What an installer has set at the pump, and no site file tells. It is well set: a little above what is needed.

use crate::chance::Chance;

/// The heater that is built into the pump, which a lasting deficit of the heating side calls in cold air.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BuiltInHeater {
    /// Of the pump's heat.
    pub share: f64,
    pub after_kelvin_minutes: f64,
    pub below_c: f64,
}

/// The default keeps exactly to the site file.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Installed {
    /// Above the site file's: the curve at its foot and at its top, and the hot water's set-point.
    pub foot_k: f64,
    pub top_k: f64,
    pub hot_water_k: f64,
    /// Heating rests while the outdoor air's mean over about a day is above this.
    pub summer_c: Option<f64>,
    pub heater: Option<BuiltInHeater>,
}

impl Installed {
    pub fn draw(chance: &mut Chance) -> Self {
        Self {
            foot_k: chance.uniform(0.0, 1.5),
            top_k: chance.uniform(0.0, 1.5),
            hot_water_k: chance.uniform(0.0, 1.5),
            summer_c: Some(chance.uniform(19.5, 21.0)),
            heater: Some(BuiltInHeater {
                share: chance.uniform(0.2, 0.4),
                after_kelvin_minutes: chance.uniform(400.0, 900.0),
                below_c: chance.uniform(0.0, 10.0),
            }),
        }
    }
}
