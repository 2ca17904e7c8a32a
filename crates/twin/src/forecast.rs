//! What a controller is told about the future: weather with a forecaster's errors, and published prices.

use std::sync::Arc;

use warmgrid_field::Device;
use warmgrid_physics::{Sun, clear_sky, diffuse_part};
use warmgrid_site::{Instant, Outlook, STEPS_PER_DAY, Series, Step, Weather};

use crate::Scenario;
use crate::chance::Chance;

/// A new forecast is issued every three hours, and reaches 30 hours ahead.
const ISSUE_STEPS: i64 = 12;
const REACH_STEPS: usize = 120;
/// The errors' standard deviations at once and a day ahead. Public day-ahead forecasts for one place are off by
/// 1.5 to 2 K, and by 25 to 35 % of the irradiance.
const TEMPERATURE_ERROR_K: [f64; 2] = [0.9, 1.8];
const IRRADIANCE_ERROR: [f64; 2] = [0.2, 0.35];
/// An error is a sum of waves with these periods, so that it lasts for hours as real ones do.
const ERROR_PERIODS_HOURS: [f64; 4] = [7.0, 17.0, 41.0, 97.0];
/// Tomorrow's prices come out at this local hour.
const AUCTION_HOUR: f64 = 13.0;
const PRICE_HISTORY_STEPS: i64 = 8 * STEPS_PER_DAY;

/// The coordinator's source of forecasts in a simulation.
pub struct Forecaster {
    scenario: Arc<Scenario>,
    perfect: bool,
    latest: Option<(Step, Arc<Outlook>)>,
}

impl Forecaster {
    pub fn new(scenario: Arc<Scenario>) -> Self {
        Self {
            scenario,
            perfect: false,
            latest: None,
        }
    }

    /// Knows the true weather and every price. Only for measuring what forecast errors cost.
    pub fn perfect(scenario: Arc<Scenario>) -> Self {
        Self {
            perfect: true,
            ..Self::new(scenario)
        }
    }

    /// An error of deviation 1. Most of it belongs to the time that is forecast, and stays from one issue to
    /// the next; the rest is the issue's own.
    fn error(&self, quantity: &str, issued: Step) -> impl Fn(Step) -> f64 + use<> {
        let waves = |seed| {
            let mut chance = Chance::new(seed);
            ERROR_PERIODS_HOURS.map(|hours| {
                (
                    std::f64::consts::TAU / (4.0 * hours * chance.uniform(0.8, 1.2)),
                    chance.uniform(0.0, std::f64::consts::TAU),
                )
            })
        };
        let seed = self.scenario.seed.named(quantity);
        let lasting = waves(seed);
        let own = waves(seed.numbered(issued.0));
        move |step| {
            let sum = |waves: [(f64, f64); 4]| {
                waves
                    .iter()
                    .map(|(rate, phase)| (rate * step.0 as f64 + phase).sin())
                    .sum::<f64>()
                    / 2.0_f64.sqrt()
            };
            0.9 * sum(lasting) + 0.436 * sum(own)
        }
    }

    fn weather(&self, now: Step) -> Series<Weather> {
        let issued = Step(now.0 - now.0.rem_euclid(ISSUE_STEPS));
        let warmer = self.error("temperature", issued);
        let brighter = self.error("irradiance", issued);
        Series::from_fn(issued, REACH_STEPS, |step| {
            let truth = self.scenario.weather_at(step);
            if self.perfect {
                return Some(truth);
            }
            let size = |[near, far]: [f64; 2]| {
                near + (far - near) * (step - issued) as f64 / STEPS_PER_DAY as f64
            };
            let sun = Sun::at(step.middle(), self.scenario.site.location);
            let brightest_w_per_m2 = truth.ghi_w_per_m2.max(1.05 * clear_sky(sun));
            let ghi_w_per_m2 = (truth.ghi_w_per_m2
                * (1.0 + size(IRRADIANCE_ERROR) * brighter(step)))
            .clamp(0.0, brightest_w_per_m2);
            let outdoor_c = truth.outdoor_c + size(TEMPERATURE_ERROR_K) * warmer(step);
            Some(Weather {
                outdoor_c,
                ghi_w_per_m2,
                dhi_w_per_m2: diffuse_part(sun, ghi_w_per_m2),
            })
        })
    }

    fn prices(&self, now: Instant) -> Option<Series<f64>> {
        let spot = self.scenario.spot_eur_per_mwh.as_ref()?;
        let zone = &self.scenario.site.zone;
        let local = zone.local(now);
        let days = if self.perfect || local.hour >= AUCTION_HOUR {
            2
        } else {
            1
        };
        let end = zone.midnight((0..days).try_fold(local.date, |date, _| date.tomorrow().ok())?)?;
        let first = now.step() - PRICE_HISTORY_STEPS;
        Some(Series::from_fn(first, (end - first) as usize, |step| {
            spot.at(step)
        }))
    }
}

impl Device<Arc<Outlook>, ()> for Forecaster {
    fn read(&mut self, now: Instant) -> Arc<Outlook> {
        let known = self
            .latest
            .take()
            .filter(|(step, _)| *step == now.step())
            .map(|(_, outlook)| outlook);
        let outlook = known.unwrap_or_else(|| {
            Arc::new(Outlook {
                weather: Some(self.weather(now.step())),
                spot_eur_per_mwh: self.prices(now),
                troubles: Vec::new(),
            })
        });
        self.latest.insert((now.step(), outlook)).1.clone()
    }

    fn write(&mut self, _: Instant, (): ()) {}
}
