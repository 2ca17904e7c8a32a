//! What an installer has set at the pump, and no site file tells. A commissioned plant is set a little above what is
//! needed, and one as found has the wrong settings that visits find most often.

use crate::chance::Chance;

/// A night set-back is on outside these local hours.
const DAY_HOURS: [f64; 2] = [5.0, 22.0];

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
    /// Of the whole curve, the mixing valve's too: above the site file's, and below that at night.
    pub curve_k: f64,
    pub set_back_k: f64,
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
            ..Self::default()
        }
    }

    /// Drinking water that must stay hot is found as it should be.
    pub fn as_found(self, chance: &mut Chance, is_potable: bool) -> Self {
        Self {
            curve_k: chance.uniform(3.0, 8.0),
            set_back_k: if chance.uniform(0.0, 1.0) < 0.4 {
                chance.uniform(3.0, 6.0)
            } else {
                0.0
            },
            hot_water_k: self.hot_water_k
                + if is_potable {
                    0.0
                } else {
                    chance.uniform(4.0, 7.0)
                },
            ..self
        }
    }

    /// How far the plant's own curve is from the site file's at this local hour.
    pub fn shift_k(&self, hour: f64) -> f64 {
        let is_night = !(DAY_HOURS[0]..DAY_HOURS[1]).contains(&hour);
        self.curve_k - if is_night { self.set_back_k } else { 0.0 }
    }
}
