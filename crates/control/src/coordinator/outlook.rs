//! From what has been published to a price and a forecast for every step of the horizon.

use warmgrid_site::{
    HORIZON, Market, Outlook, Rates, STEPS_PER_DAY, Series, Step, Tariff, Usage, Weather, Zone,
};
use warmgrid_wire::Condition;

/// Earlier days stand in for a forecast, and for prices, that are at most this old.
const WEATHER_PERSISTENCE_DAYS: i64 = 2;
const PRICE_PERSISTENCE_DAYS: i64 = 7;
/// Where no earlier day has a price either, one that is at most this many steps away stands in.
const NEAREST_PRICE_STEPS: i64 = 16;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Horizon {
    pub weather: Vec<Weather>,
    /// For each meter.
    pub rates: Vec<Vec<Rates>>,
    /// The prices from this position on are forecasts, because the market has not published them.
    pub published_steps: usize,
    /// Whether earlier days stand in for the weather of the next hours.
    pub stale_weather: bool,
}

/// The mean of the same time on the last days that have one, with most weight on the latest day of the same kind.
fn forecast_price(spot: &Series<f64>, step: Step, zone: &Zone) -> Option<f64> {
    let weekend = |step: Step| zone.local(step.start()).weekend;
    let mut sum = 0.0;
    let mut weights = 0.0;
    for days in 1..=PRICE_PERSISTENCE_DAYS {
        let earlier = step - days * STEPS_PER_DAY;
        let weight = 0.6_f64.powi(days as i32)
            * if weekend(earlier) == weekend(step) {
                1.0
            } else {
                0.1
            };
        spot.at(earlier)
            .into_iter()
            .for_each(|price| (sum, weights) = (sum + weight * price, weights + weight));
    }
    (weights > 0.0).then(|| sum / weights)
}

fn expected_price(spot: &Series<f64>, step: Step, zone: &Zone) -> Option<f64> {
    let mut nearest = (0..=NEAREST_PRICE_STEPS).flat_map(|away| [step - away, step + away]);
    nearest.find_map(|step| spot.at(step).or_else(|| forecast_price(spot, step, zone)))
}

/// What has just been published, over what was known, without what is too old to matter.
pub(super) fn merged(latest: &Outlook, known: &Outlook, now: Step) -> Outlook {
    let since = |days: i64| now - days * STEPS_PER_DAY;
    let weather = latest.weather.as_ref().or(known.weather.as_ref());
    Outlook {
        weather: weather.map(|it| it.over(known.weather.as_ref(), since(WEATHER_PERSISTENCE_DAYS))),
        spot_eur_per_mwh: latest.spot_eur_per_mwh.as_ref().map(|it| {
            it.over(
                known.spot_eur_per_mwh.as_ref(),
                since(PRICE_PERSISTENCE_DAYS),
            )
        }),
        troubles: Vec::new(),
    }
}

pub(super) fn horizon<'a>(
    outlook: &Outlook,
    first: Step,
    meters: impl Iterator<Item = (&'a Tariff, &'a Usage)>,
    zone: &Zone,
) -> Result<Horizon, Condition> {
    let forecast = outlook.weather.as_ref().ok_or(Condition::NoForecast)?;
    let weather = |step: Step| {
        (0..=WEATHER_PERSISTENCE_DAYS).find_map(|days| forecast.at(step - days * STEPS_PER_DAY))
    };
    // An hour's mean needs the steps before the first and after the last.
    let spot = outlook.spot_eur_per_mwh.as_ref().map(|spot| {
        Series::from_fn(first - 3, HORIZON + 6, |step| {
            expected_price(spot, step, zone)
        })
    });
    let spot_at = spot.as_ref().map(|spot| |step| spot.at(step));
    let market = Market {
        zone,
        spot_eur_per_mwh: spot_at.as_ref().map(|it| it as _),
    };
    let rates = |(tariff, usage): (&Tariff, &Usage)| {
        first
            .onwards(HORIZON)
            .map(|step| tariff.rates(step, market, usage))
            .collect::<Option<_>>()
    };
    let published = |step: &Step| {
        outlook
            .spot_eur_per_mwh
            .as_ref()
            .is_none_or(|spot| spot.at(*step).is_some())
    };
    Ok(Horizon {
        weather: first
            .onwards(HORIZON)
            .map(weather)
            .collect::<Option<_>>()
            .ok_or(Condition::NoForecast)?,
        rates: meters
            .map(rates)
            .collect::<Option<_>>()
            .ok_or(Condition::NoPrices)?,
        published_steps: first.onwards(HORIZON).take_while(published).count(),
        stale_weather: first
            .onwards(HORIZON / 2)
            .any(|step| forecast.at(step).is_none()),
    })
}

#[cfg(test)]
mod tests {
    use warmgrid_site::{Site, example};

    use super::*;

    #[test]
    fn a_missing_hour_of_the_only_day_that_is_known_takes_its_neighbours_prices() {
        let site = Site::parse(example("rome").unwrap()).unwrap();
        let first = Step(1_900_000);
        let priced = |missing: std::ops::Range<i64>| {
            let spot = Series::from_fn(first, HORIZON, |step| {
                Some((step - first) as f64).filter(|_| !missing.contains(&(step - first)))
            });
            let weather = Series::from_fn(first, HORIZON, |_| Some(Weather::default()));
            let outlook = Outlook {
                weather: Some(weather),
                spot_eur_per_mwh: Some(spot),
                troubles: Vec::new(),
            };
            let usage = Usage::default();
            let meters = [(&site.meters.first().tariff, &usage)];
            horizon(&outlook, first, meters.into_iter(), &site.zone).map(|it| it.rates.concat())
        };
        let rates = priced(40..44).unwrap();
        assert_eq!((rates[41], rates[42]), (rates[39], rates[44]));
        assert_eq!(priced(20..80), Err(Condition::NoPrices));
    }
}
