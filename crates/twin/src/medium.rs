//! The ground or the water that a pump takes its heat from. It follows the seasons a little, and cools under load.

use std::f64::consts::TAU;

use warmgrid_site::Medium;

use crate::chance::Chance;
use crate::minute::{MINUTE_HOURS, Minute};

/// It differs from the site file's by up to this much.
const SPREAD_K: f64 = 2.0;
/// It is coldest on this day of the year.
const COLDEST_DAY: f64 = 60.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct TwinMedium {
    resting_c: f64,
    seasonal_k: f64,
    /// How far a long run at full power cools it, and in what time.
    full_load_k: f64,
    hours: f64,
    cooled_k: f64,
}

impl TwinMedium {
    /// `None` for air.
    pub fn new(rated: Medium, chance: &mut Chance) -> Option<Self> {
        let (usual_c, seasonal_k, full_load_k, hours) = match rated {
            Medium::Air => return None,
            Medium::Ground { usual_c } => (
                usual_c,
                2.0,
                chance.uniform(5.0, 9.0),
                chance.uniform(4.0, 12.0),
            ),
            Medium::Water { usual_c } => (
                usual_c,
                1.5,
                chance.uniform(0.5, 1.5),
                chance.uniform(0.5, 2.0),
            ),
        };
        let resting_c = usual_c + full_load_k / 2.0 + chance.uniform(-SPREAD_K, SPREAD_K);
        Some(Self {
            resting_c,
            seasonal_k,
            full_load_k,
            hours,
            cooled_k: 0.0,
        })
    }

    pub fn temperature_c(&self, minute: &Minute) -> f64 {
        let phase = TAU * (f64::from(minute.local.date.day_of_year()) - COLDEST_DAY) / 365.0;
        self.resting_c - self.seasonal_k * phase.cos() - self.cooled_k
    }

    /// A minute at a share of full power, which is negative while the pump cools the building.
    pub fn take(&mut self, load: f64) {
        self.cooled_k += (load * self.full_load_k - self.cooled_k) * MINUTE_HOURS / self.hours;
    }
}
