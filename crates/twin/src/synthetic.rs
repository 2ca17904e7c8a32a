//! Made-up but plausible weather and spot prices for Rome, for the demo and for tests.

use std::f64::consts::TAU;

use warmgrid_feeds::WeatherSeries;
use warmgrid_physics::{Sun, diffuse_part, under_clouds};
use warmgrid_site::{STEPS_PER_DAY, Seed, Series, Site, Step, Weather};

use crate::chance::Chance;

/// A normal value for each day, joined smoothly from one day to the next.
fn daily(seed: Seed, step: Step) -> f64 {
    let day = step.0.div_euclid(STEPS_PER_DAY);
    let share = step.0.rem_euclid(STEPS_PER_DAY) as f64 / STEPS_PER_DAY as f64;
    let [today, tomorrow] = [day, day + 1].map(|day| Chance::new(seed.numbered(day)).normal(1.0));
    today + (tomorrow - today) * (1.0 - (TAU / 2.0 * share).cos()) / 2.0
}

/// Daily means from about 8 C in January to 24 C in July, warm and cold spells, and clouds that narrow the day's swing.
pub(crate) fn synthetic_weather(
    site: &Site,
    first: Step,
    steps: usize,
    seed: Seed,
) -> WeatherSeries {
    let weather = |step: Step| {
        let local = site.zone.local(step.middle());
        let sun = Sun::at(step.middle(), site.location);
        let cover = (0.55 + 0.35 * daily(seed.named("clouds"), step)).clamp(0.0, 1.0);
        let season_c =
            16.0 - 8.0 * (TAU * (step.0 as f64 / STEPS_PER_DAY as f64 - 22.0) / 365.2425).cos();
        let swing_k = (5.5 - 3.0 * cover) * (TAU * (local.hour - 15.0) / 24.0).cos();
        let ghi_w_per_m2 = under_clouds(sun, cover);
        Weather {
            outdoor_c: season_c + 2.0 * daily(seed.named("spells"), step) + swing_k,
            ghi_w_per_m2,
            dhi_w_per_m2: diffuse_part(sun, ghi_w_per_m2),
        }
    };
    WeatherSeries::of_steps(first, site.location, first.onwards(steps).map(weather))
}

/// Hourly prices around 140 EUR/MWh, with a morning and an evening peak and a trough at night.
pub(crate) fn synthetic_spot_prices(
    site: &Site,
    first: Step,
    steps: usize,
    seed: Seed,
) -> Series<f64> {
    Series::from_fn(first, steps, |step| {
        let hour_step = Step(step.0 - step.0.rem_euclid(4));
        let local = site.zone.local(hour_step.start());
        let bump = |hour: f64, width: f64| (-((local.hour - hour) / width).powi(2)).exp();
        let shape = 0.25 * bump(8.5, 1.8) + 0.38 * bump(18.5, 2.2)
            - 0.2 * bump(3.5, 2.5)
            - 0.06 * bump(13.0, 1.5);
        let level = 135.0 + 12.0 * daily(seed.named("market"), hour_step)
            - if local.weekend { 15.0 } else { 0.0 };
        Some(
            (level * (1.0 + shape)
                + Chance::new(seed.named("auction").numbered(hour_step.0)).normal(5.0))
            .round()
                * site.currency.per_euro(),
        )
    })
}
