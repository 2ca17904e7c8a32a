//! A site with the weather and prices that it will meet.

use std::sync::Arc;

use warmgrid_feeds::{DrawProfile, WeatherSeries};
use warmgrid_physics::Sun;
use warmgrid_site::{
    Instant, Market, Rates, STEPS_PER_DAY, Seed, Series, Site, Step, Usage, Weather,
};

use crate::synthetic::{synthetic_spot_prices, synthetic_weather};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MissingData {
    Weather(Instant),
    Price(Instant),
}

#[derive(Clone, Debug)]
pub struct Scenario {
    pub site: Site,
    pub weather: WeatherSeries,
    /// `None` for the site's own tariff.
    pub spot_eur_per_mwh: Option<Series<f64>>,
    pub seed: Seed,
    /// For a run that strings days of different dates together: its first step, and the step whose sun each has.
    pub sun_steps: Option<(Step, Vec<Step>)>,
    /// Households draw by it instead of at random.
    pub draws: Option<Arc<DrawProfile>>,
    /// Meters show the true flows. Only for judging a model by itself.
    pub exact_meters: bool,
    /// Actors are told the true figures, and the pump keeps to the site file's settings and has no heater. For studies.
    pub exact_plant: bool,
    /// The pump's curve and its hot water are set too high, and it may have a night set-back.
    pub as_found: bool,
}

impl Scenario {
    /// The sun follows the weather's location where that has one.
    pub fn new(
        mut site: Site,
        mut weather: WeatherSeries,
        spot_eur_per_mwh: Option<Series<f64>>,
        seed: Seed,
    ) -> Self {
        site.location = *weather.location.get_or_insert(site.location);
        Self {
            site,
            weather,
            spot_eur_per_mwh,
            seed,
            sun_steps: None,
            draws: None,
            exact_meters: false,
            exact_plant: false,
            as_found: false,
        }
    }

    /// Weather and spot prices like Rome's, from a month before `now` to a year after it. They depend on the
    /// time alone, so separate processes agree on them. A tariff with no fee for spot prices applies as it is.
    pub fn made_up(site: Site, now: Step) -> Self {
        let first = now - 30 * STEPS_PER_DAY;
        let steps = 400 * STEPS_PER_DAY as usize;
        let seed = Seed(0);
        let weather = synthetic_weather(&site, first, steps, seed);
        let prices = synthetic_spot_prices(&site, first, steps, seed);
        let prices = site.meters.buy_at_spot().then_some(prices);
        Self::new(site, weather, prices, seed)
    }

    /// Whether there is weather from `learning` up to `end`, and a price from `first` up to `end`.
    pub fn covers(&self, learning: Step, first: Step, end: Step) -> Result<(), MissingData> {
        let steps = |from: Step| from.onwards((end - from).max(0) as usize);
        let weather = steps(learning)
            .find(|&step| self.weather.at(step).is_none())
            .map(|step| MissingData::Weather(step.start()));
        let price = || {
            steps(first)
                .find(|&step| {
                    self.spot_eur_per_mwh
                        .as_ref()
                        .is_some_and(|it| it.at(step).is_none())
                })
                .map(|step| MissingData::Price(step.start()))
        };
        weather.or_else(price).map_or(Ok(()), Err)
    }

    pub fn with_market<T>(&self, reckon: impl FnOnce(Market) -> T) -> T {
        let spot = self
            .spot_eur_per_mwh
            .as_ref()
            .map(|spot| |step| spot.at(step));
        reckon(Market {
            zone: &self.site.zone,
            spot_eur_per_mwh: spot.as_ref().map(|it| it as _),
        })
    }

    /// At the site's first meter, in its first volume block. `None` where spot prices apply, and this step has none.
    pub fn rates(&self, step: Step) -> Option<Rates> {
        self.with_market(|market| {
            self.site
                .meters
                .first()
                .tariff
                .rates(step, market, &Usage::default())
        })
    }

    pub(crate) fn sun(&self, step: Step) -> Sun {
        let dated = self
            .sun_steps
            .as_ref()
            .and_then(|(first, steps)| steps.get(step.index_from(*first)?));
        Sun::at(dated.unwrap_or(&step).middle(), self.site.location)
    }

    /// Past the end of the weather, the latest day that is known repeats.
    pub(crate) fn weather_at(&self, step: Step) -> Weather {
        (0..400)
            .find_map(|days| self.weather.at(step - 96 * days))
            .unwrap_or_default()
    }
}
