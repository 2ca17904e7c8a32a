//! The terms that are charged for each kilowatt-hour.

use std::collections::BTreeSet;

use jiff::civil::Date;

use super::Moment;
use crate::{LocalTime, WeeklyTable};

/// The supplier's price: by the spot price where there is one, and otherwise by the bands.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SupplyPrice {
    /// The price outside every band.
    pub eur_per_kwh: Option<f64>,
    pub bands: WeeklyTable<f64>,
    /// Whether spot prices replace the two above. Without a fee they do so only if they are gross.
    pub follows_spot: bool,
    pub spot_fee_eur_per_kwh: Option<f64>,
    /// A share, on the spot price and the fee.
    pub spot_tax: f64,
    /// Whether each hour's mean of the quarter-hours' spot prices is billed.
    pub is_spot_hourly: bool,
}

impl SupplyPrice {
    pub(super) fn needs_spot(&self) -> bool {
        self.eur_per_kwh.is_none() && self.spot_fee_eur_per_kwh.is_some()
    }

    pub(super) fn eur_per_kwh(&self, moment: Moment) -> f64 {
        match moment.spot_eur_per_kwh {
            Some(spot) if self.follows_spot => {
                (spot + self.spot_fee_eur_per_kwh.unwrap_or(0.0)) * (1.0 + self.spot_tax)
            }
            _ => self
                .bands
                .at(moment.time)
                .or(self.eur_per_kwh)
                .unwrap_or(0.0),
        }
    }
}

/// What a meter has bought so far in the calendar month, and in the calendar year.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Volume {
    pub month_kwh: f64,
    pub year_kwh: f64,
}

/// Some of each month's or each year's kilowatt-hours, counted from its beginning.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VolumeBlock {
    pub above_kwh: f64,
    pub up_to_kwh: f64,
    pub is_yearly: bool,
}

impl VolumeBlock {
    fn bought_kwh(self, volume: Volume) -> f64 {
        if self.is_yearly {
            volume.year_kwh
        } else {
            volume.month_kwh
        }
    }

    pub(super) fn holds(self, volume: Volume) -> bool {
        (self.above_kwh..self.up_to_kwh).contains(&self.bought_kwh(volume))
    }

    /// How much of the next `kwh` falls into it.
    pub(super) fn part_kwh(self, volume: Volume, kwh: f64) -> f64 {
        let before_kwh = self.bought_kwh(volume);
        ((before_kwh + kwh).min(self.up_to_kwh) - before_kwh.max(self.above_kwh)).max(0.0)
    }
}

/// A fee, a levy, a tax or a subsidy.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct EnergyTerm {
    pub name: String,
    /// Outside every band.
    pub base_eur_per_kwh: f64,
    pub bands: WeeklyTable<f64>,
    /// This many times the spot price is added, or that many times its part above `spot_above_eur_per_kwh`.
    pub spot_factor: f64,
    pub spot_above_eur_per_kwh: Option<f64>,
    pub most_eur_per_kwh: Option<f64>,
    pub block: Option<VolumeBlock>,
    /// If it is charged only on certain days. Each of them begins at `day_begins_hour`.
    pub dates: Option<BTreeSet<Date>>,
    pub day_begins_hour: f64,
}

impl EnergyTerm {
    pub fn has_spot(&self) -> bool {
        self.spot_factor != 0.0
    }

    pub(super) fn is_charged(&self, time: LocalTime) -> bool {
        let Some(dates) = &self.dates else {
            return true;
        };
        let day = if time.hour < self.day_begins_hour {
            time.date.yesterday()
        } else {
            Ok(time.date)
        };
        day.is_ok_and(|day| dates.contains(&day))
    }

    pub(super) fn eur_per_kwh(&self, moment: Moment) -> f64 {
        if !self.is_charged(moment.time) {
            return 0.0;
        }
        let spot = moment.spot_eur_per_kwh.unwrap_or(0.0);
        let counted = self
            .spot_above_eur_per_kwh
            .map_or(spot, |kink| (spot - kink).max(0.0));
        let price = self.bands.at(moment.time).unwrap_or(self.base_eur_per_kwh)
            + self.spot_factor * counted;
        price.min(self.most_eur_per_kwh.unwrap_or(f64::INFINITY))
    }
}
