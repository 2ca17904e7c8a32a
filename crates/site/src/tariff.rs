//! What a kilowatt-hour costs.

use crate::LocalTime;

#[derive(Clone, Debug, PartialEq)]
pub struct Tariff {
    /// The price outside every band.
    pub eur_per_kwh: f64,
    /// The first band that holds the time sets the price.
    pub bands: Vec<Band>,
    /// Added to the spot price where spot prices replace the tariff.
    pub spot_fee_eur_per_kwh: f64,
}

/// Local hours from `from_hour` up to `to_hour`, across midnight if that is the smaller.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    pub from_hour: f64,
    pub to_hour: f64,
    pub eur_per_kwh: f64,
}

impl Band {
    fn holds(&self, hour: f64) -> bool {
        let (after, before) = (hour >= self.from_hour, hour < self.to_hour);
        if self.from_hour < self.to_hour { after && before } else { after || before }
    }
}

impl Tariff {
    pub fn at(&self, time: LocalTime) -> f64 {
        self.bands.iter().find(|band| band.holds(time.hour)).map_or(self.eur_per_kwh, |band| band.eur_per_kwh)
    }

    pub fn on_spot(&self, eur_per_mwh: f64) -> f64 {
        eur_per_mwh / 1000.0 + self.spot_fee_eur_per_kwh
    }
}
