//! What energy costs and emits.

use crate::{Currency, LocalTime, WeeklyTable};

#[derive(Clone, Debug, PartialEq)]
pub struct Tariff {
    /// Of every amount whose name says `eur`.
    pub currency: Currency,
    /// The price outside every band.
    pub eur_per_kwh: f64,
    pub bands: WeeklyTable<f64>,
    /// Where spot prices replace the two above: what is added to them, and the tax on the sum. This price and the
    /// other optional ones have no default, and a command that needs one asks for it.
    pub spot_fee_eur_per_kwh: Option<f64>,
    pub spot_tax: f64,
    /// Whether the supplier bills each hour's mean of the quarter-hours' spot prices.
    pub is_spot_hourly: bool,
    pub feed_in: Option<FeedIn>,
    /// On each calendar month's highest quarter-hour.
    pub demand_eur_per_kw_month: f64,
    pub gas_eur_per_kwh: Option<f64>,
    pub grid_co2_kg_per_kwh: f64,
    pub gas_co2_kg_per_kwh: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FeedIn {
    Fixed(f64),
    /// The spot price, and nothing where there is none.
    Spot,
}

/// One step's prices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rates {
    pub buy_eur_per_kwh: f64,
    pub sell_eur_per_kwh: f64,
}

impl Rates {
    /// For one meter's net energy, which is negative when it feeds in.
    #[inline]
    pub fn bill_eur(&self, net_kwh: f64) -> f64 {
        net_kwh
            * if net_kwh > 0.0 {
                self.buy_eur_per_kwh
            } else {
                self.sell_eur_per_kwh
            }
    }
}

impl Tariff {
    pub fn gas_eur(&self, gas_kwh: f64) -> f64 {
        gas_kwh * self.gas_eur_per_kwh.unwrap_or(0.0)
    }

    /// The spot price that comes to `gross_eur_per_mwh` with the fee and the tax.
    pub fn spot_within(&self, gross_eur_per_mwh: f64) -> f64 {
        gross_eur_per_mwh / (1.0 + self.spot_tax)
            - 1000.0 * self.spot_fee_eur_per_kwh.unwrap_or(0.0)
    }

    /// On a spot price if there is one, and otherwise by the bands.
    pub fn rates(&self, time: LocalTime, spot_eur_per_mwh: Option<f64>) -> Rates {
        let spot = spot_eur_per_mwh.map(|eur_per_mwh| eur_per_mwh / 1000.0);
        let fee = self.spot_fee_eur_per_kwh.unwrap_or(0.0);
        let on_spot = spot.map(|price| (price + fee) * (1.0 + self.spot_tax));
        Rates {
            buy_eur_per_kwh: on_spot
                .or_else(|| self.bands.at(time))
                .unwrap_or(self.eur_per_kwh),
            sell_eur_per_kwh: match self.feed_in {
                Some(FeedIn::Fixed(price)) => price,
                Some(FeedIn::Spot) => spot.unwrap_or(0.0),
                None => 0.0,
            },
        }
    }
}
