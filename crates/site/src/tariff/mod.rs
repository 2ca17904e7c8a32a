//! What a meter's energy costs: dated versions of terms that add up. `docs/tariffs.md` explains each.
//!
//! Plans, pages, trials and `warmgrid bill` all price energy here.

mod bill;
mod energy;
mod meter;
mod peak;
mod usage;

use jiff::civil::Date;

pub use self::bill::{Bill, BillLine, LineKind};
pub use self::energy::{EnergyTerm, SupplyPrice, Volume, VolumeBlock};
pub use self::meter::{BillingMeter, Carrier, Meters};
pub use self::peak::{PeakInterval, PeakRate, PeakSpan, PeakTerm};
pub use self::usage::{Month, PeakAllowance, Usage};
use crate::{Currency, LocalTime, STEP_HOURS, STEPS_PER_DAY, Step, Zone};

/// Stands in for the market where only a price's size matters, as in what a finding costs. In euros.
const USUAL_SPOT_EUR_PER_KWH: f64 = 0.1;
/// A Wednesday in January, for which prices are shown.
const WINTER_DAY: Date = Date::constant(2026, 1, 14);

#[derive(Clone, Debug, PartialEq)]
pub struct Tariff {
    /// The earliest first. There is at least one, and that holds for all time before the second.
    pub versions: Vec<Contract>,
}

/// One version of a tariff.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Contract {
    /// `None` for the first.
    pub from: Option<Date>,
    pub supply: SupplyPrice,
    pub energy: Vec<EnergyTerm>,
    pub peaks: Vec<PeakTerm>,
    pub fixed: Vec<FixedCharge>,
    pub feed_in: Option<FeedIn>,
    /// A share, on everything but feed-in.
    pub vat: f64,
}

/// Negative for a credit.
#[derive(Clone, Debug, PartialEq)]
pub struct FixedCharge {
    pub name: String,
    pub eur_per_month: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FeedIn {
    Fixed(f64),
    /// The spot price, and nothing where there is none.
    Spot,
}

/// What energy emits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Emissions {
    pub grid_co2_kg_per_kwh: f64,
    pub gas_co2_kg_per_kwh: f64,
}

/// The site's calendar, and each step's spot price for a MWh if the site has any.
#[derive(Clone, Copy)]
pub struct Market<'a> {
    pub zone: &'a Zone,
    pub spot_eur_per_mwh: Option<&'a dyn Fn(Step) -> Option<f64>>,
}

impl<'a> Market<'a> {
    pub fn without_spot(zone: &'a Zone) -> Self {
        Self {
            zone,
            spot_eur_per_mwh: None,
        }
    }
}

/// All that a step's prices depend on, but for the volume so far.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    pub time: LocalTime,
    pub spot_eur_per_kwh: Option<f64>,
}

/// What one more kilowatt-hour costs in a step, and what one earns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rates {
    pub buy_eur_per_kwh: f64,
    pub sell_eur_per_kwh: f64,
}

impl Rates {
    /// For one meter's net energy, which is negative when it feeds in.
    #[inline]
    pub fn bill_eur(&self, net_kwh: f64) -> f64 {
        let eur_per_kwh = if net_kwh > 0.0 {
            self.buy_eur_per_kwh
        } else {
            self.sell_eur_per_kwh
        };
        net_kwh * eur_per_kwh
    }
}

/// Of the quarter-hours that have a price, by the markets' hours, which are those of UTC.
fn hourly_mean(spot: &dyn Fn(Step) -> Option<f64>, step: Step) -> Option<f64> {
    spot(step)?;
    let prices = (step - step.0.rem_euclid(4)).onwards(4).filter_map(spot);
    let (sum, count) = prices.fold((0.0, 0.0), |(sum, count), price| (sum + price, count + 1.0));
    Some(sum / count)
}

impl Contract {
    /// Whether a spot price enters what a kilowatt-hour costs.
    pub fn buys_at_spot(&self) -> bool {
        self.supply.spot_fee_eur_per_kwh.is_some() || self.energy.iter().any(EnergyTerm::has_spot)
    }

    /// Whether it has no price without one.
    pub fn needs_spot(&self) -> bool {
        self.supply.needs_spot() || self.energy.iter().any(EnergyTerm::has_spot)
    }

    /// `None` if a spot price is lacking.
    fn moment(&self, step: Step, time: LocalTime, market: Market) -> Option<Moment> {
        let uses_spot =
            self.buys_at_spot() || self.supply.follows_spot || self.feed_in == Some(FeedIn::Spot);
        let spot_eur_per_mwh = match market.spot_eur_per_mwh {
            Some(spot) if uses_spot && self.supply.is_spot_hourly => Some(hourly_mean(spot, step)?),
            Some(spot) if uses_spot => Some(spot(step)?),
            None if self.needs_spot() => return None,
            _ => None,
        };
        Some(Moment {
            time,
            spot_eur_per_kwh: spot_eur_per_mwh.map(|price| price / 1000.0),
        })
    }

    /// After `volume` has been bought.
    pub fn rates(&self, moment: Moment, volume: Volume) -> Rates {
        let in_force = self
            .energy
            .iter()
            .filter(|term| term.block.is_none_or(|block| block.holds(volume)));
        let terms_eur_per_kwh: f64 = in_force.map(|term| term.eur_per_kwh(moment)).sum();
        Rates {
            buy_eur_per_kwh: (self.supply.eur_per_kwh(moment) + terms_eur_per_kwh)
                * (1.0 + self.vat),
            sell_eur_per_kwh: match self.feed_in {
                Some(FeedIn::Fixed(price)) => price,
                Some(FeedIn::Spot) => moment.spot_eur_per_kwh.unwrap_or(0.0),
                None => 0.0,
            },
        }
    }

    /// What the first kilowatt-hours cost in each quarter-hour of a working day in January, at a steady spot price.
    pub fn winter_day(&self, spot_eur_per_kwh: Option<f64>) -> Vec<f64> {
        let price = |step: i64| {
            let time = LocalTime {
                date: WINTER_DAY,
                hour: step as f64 * STEP_HOURS,
                holiday: false,
                weekend: false,
            };
            self.rates(
                Moment {
                    time,
                    spot_eur_per_kwh,
                },
                Volume::default(),
            )
            .buy_eur_per_kwh
        };
        (0..STEPS_PER_DAY).map(price).collect()
    }
}

impl Tariff {
    /// With one price at all times.
    pub fn flat(eur_per_kwh: f64) -> Self {
        let supply = SupplyPrice {
            eur_per_kwh: Some(eur_per_kwh),
            ..SupplyPrice::default()
        };
        Self {
            versions: vec![Contract {
                supply,
                ..Contract::default()
            }],
        }
    }

    fn version_on(&self, date: Date) -> usize {
        self.versions.partition_point(|it| it.from <= Some(date)) - 1
    }

    pub fn on(&self, date: Date) -> &Contract {
        &self.versions[self.version_on(date)]
    }

    pub fn buys_at_spot(&self) -> bool {
        self.versions.iter().any(Contract::buys_at_spot)
    }

    pub fn needs_spot(&self) -> bool {
        self.versions.iter().any(Contract::needs_spot)
    }

    pub fn sells_at_spot(&self) -> bool {
        self.versions
            .iter()
            .any(|it| it.feed_in == Some(FeedIn::Spot))
    }

    pub fn has_peak_terms(&self) -> bool {
        self.versions.iter().any(|it| !it.peaks.is_empty())
    }

    /// Whether what more energy costs depends on what has been drawn before.
    pub fn has_memory(&self) -> bool {
        self.has_peak_terms()
            || self
                .versions
                .iter()
                .flat_map(|it| &it.energy)
                .any(|term| term.block.is_some())
    }

    /// `None` if a spot price is lacking. `usage` says which volume block has been reached.
    pub fn rates(&self, step: Step, market: Market, usage: &Usage) -> Option<Rates> {
        let time = market.zone.local(step.start());
        let contract = self.on(time.date);
        Some(contract.rates(
            contract.moment(step, time, market)?,
            usage.volume(Month::of(time.date)),
        ))
    }

    /// The spot price for a MWh that comes to a supplier's `gross_eur_per_mwh` with its fee and the taxes.
    pub fn spot_within(&self, date: Date, gross_eur_per_mwh: f64) -> f64 {
        let Contract { supply, vat, .. } = self.on(date);
        gross_eur_per_mwh / (1.0 + vat) / (1.0 + supply.spot_tax)
            - 1000.0 * supply.spot_fee_eur_per_kwh.unwrap_or(0.0)
    }

    /// The mean of a winter day under the latest version.
    pub fn usual_eur_per_kwh(&self, currency: Currency) -> f64 {
        let contract = self.on(Date::MAX);
        let spot = contract
            .needs_spot()
            .then(|| USUAL_SPOT_EUR_PER_KWH * currency.per_euro());
        contract.winter_day(spot).iter().sum::<f64>() / STEPS_PER_DAY as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_hours_mean_goes_by_the_clock_and_fills_no_gap() {
        let values = vec![
            Some(1.0),
            Some(3.0),
            Some(4.0),
            None,
            Some(5.0),
            Some(9.0),
            Some(7.0),
        ];
        let series = crate::Series {
            first: Step(2),
            values,
        };
        let means: Vec<_> = Step(2)
            .onwards(7)
            .map(|step| hourly_mean(&|step| series.at(step), step))
            .collect();
        assert_eq!(
            means,
            [
                Some(2.0),
                Some(2.0),
                Some(6.0),
                None,
                Some(6.0),
                Some(6.0),
                Some(7.0)
            ]
        );
    }
}
