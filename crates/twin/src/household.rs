//! When a household draws hot water, and how much.
//!
//! Draws come at random, more often around the household's own morning and evening. The four kinds and their
//! shares of the volume are those of Jordan and Vajen's profiles for IEA SHC Task 26.

use std::sync::Arc;

use warmgrid_feeds::DrawProfile;
use warmgrid_physics::WATER_KWH_PER_L_K;
use warmgrid_site::{Apartment, Instant, STEP_MINUTES, Seed, Step, Zone};

use crate::Scenario;
use crate::chance::Chance;

pub(crate) const TAP_C: f64 = 40.0;
pub(crate) const MAINS_C: f64 = 12.0;
/// Two taps at once: a draw beyond that waits its turn.
const MOST_L_PER_MINUTE: f64 = 16.0;
const DAY_MINUTES: i64 = 1440;

struct Kind {
    share: f64,
    l_per_minute: f64,
    minutes: f64,
    /// How likely it is in the morning, in the evening and through the day.
    timing: [f64; 3],
}

const KINDS: [Kind; 4] = [
    Kind {
        share: 0.14,
        l_per_minute: 1.5,
        minutes: 1.0,
        timing: [0.2, 0.3, 0.5],
    },
    Kind {
        share: 0.36,
        l_per_minute: 6.0,
        minutes: 1.0,
        timing: [0.2, 0.4, 0.4],
    },
    Kind {
        share: 0.40,
        l_per_minute: 8.0,
        minutes: 5.0,
        timing: [0.5, 0.4, 0.1],
    },
    Kind {
        share: 0.10,
        l_per_minute: 14.0,
        minutes: 10.0,
        timing: [0.1, 0.8, 0.1],
    },
];

#[derive(Clone, Debug)]
pub struct Household {
    seed: Seed,
    zone: Zone,
    /// With its own litres a day.
    profile: Option<(f64, Arc<DrawProfile>)>,
    l_per_day: f64,
    morning_hour: f64,
    evening_hour: f64,
    weekend_delay_hours: f64,
    /// Some are out on weekends, and others at home all day. This is their draw then, against a working day's.
    weekend_factor: f64,
    /// Its own leaning towards the morning, the evening and the day.
    leaning: [f64; 3],
    /// The day, counted in UTC from 1970, whose litres a minute are at hand.
    cached: (i64, Vec<f32>),
}

impl Household {
    pub fn new(apartment: &Apartment, scenario: &Scenario) -> Self {
        let seed = scenario
            .seed
            .named("household")
            .named(apartment.name.as_str());
        let mut chance = Chance::new(seed);
        let rated_l_per_day =
            apartment.hot_water_kwh_per_year / 365.0 / ((TAP_C - MAINS_C) * WATER_KWH_PER_L_K);
        Self {
            seed,
            zone: scenario.site.zone.clone(),
            profile: scenario
                .draws
                .clone()
                .map(|profile| (profile.l_per_day(), profile)),
            l_per_day: rated_l_per_day * chance.factor(0.3),
            morning_hour: 7.0 + chance.normal(0.9),
            evening_hour: 20.0 + chance.normal(1.1),
            weekend_delay_hours: chance.uniform(0.5, 2.5),
            leaning: [chance.factor(0.5), chance.factor(0.5), chance.factor(0.8)],
            weekend_factor: chance.factor(0.4),
            cached: (i64::MIN, Vec::new()),
        }
    }

    pub(crate) fn shift_hours(&mut self, hours: f64) {
        self.morning_hour += hours;
        self.evening_hour += hours;
        self.cached.0 = i64::MIN;
    }

    /// Litres at the tap's temperature that are wanted in the minute from `at`.
    pub(crate) fn litres(&mut self, at: Instant) -> f64 {
        // A profile is scaled to the household, and each begins in another of its weeks.
        if let Some((l_per_day, profile)) = &self.profile {
            return profile.litres(self.zone.local(at), 7 * (self.seed.0 % 52) as usize)
                * self.l_per_day
                / l_per_day;
        }
        let minute = at.0.div_euclid(60);
        let day = minute.div_euclid(DAY_MINUTES);
        if self.cached.0 != day {
            self.cached = (day, self.day(day));
        }
        self.cached.1[minute.rem_euclid(DAY_MINUTES) as usize].into()
    }

    /// The mean heat that the household will want in a step. Only a study of perfect foresight may ask.
    pub fn draw_kw(&mut self, step: Step) -> f64 {
        let litres: f64 = (0..STEP_MINUTES)
            .map(|minute| self.litres(step.start().plus_minutes(minute)))
            .sum();
        litres * (TAP_C - MAINS_C) * WATER_KWH_PER_L_K * 60.0 / STEP_MINUTES as f64
    }

    fn day(&self, day: i64) -> Vec<f32> {
        let mut chance = Chance::new(self.seed.numbered(day));
        let noon = Instant(day * 86_400 + 43_200);
        let local = self.zone.local(noon);
        let delay_hours = if local.weekend {
            self.weekend_delay_hours
        } else {
            0.0
        };
        let mut litres = vec![0.0_f32; DAY_MINUTES as usize];
        let weekly_mean = (5.0 + 2.0 * self.weekend_factor) / 7.0;
        let today = chance.factor(0.15)
            * if local.weekend {
                self.weekend_factor
            } else {
                1.0
            }
            / weekly_mean;
        for kind in &KINDS {
            let weights: [f64; 3] =
                std::array::from_fn(|part| kind.timing[part] * self.leaning[part]);
            let mut expected =
                today * self.l_per_day * kind.share / (kind.l_per_minute * kind.minutes);
            loop {
                // Exponential gaps make the number of draws a Poisson one.
                expected += (1.0 - chance.uniform(0.0, 1.0)).ln();
                if expected < 0.0 {
                    break;
                }
                let hour = match chance.uniform(0.0, weights.iter().sum()) {
                    pick if pick < weights[0] => {
                        self.morning_hour + delay_hours + chance.normal(0.6)
                    }
                    pick if pick < weights[0] + weights[1] => {
                        self.evening_hour + chance.normal(1.3)
                    }
                    _ => chance.uniform(self.morning_hour + delay_hours, self.evening_hour + 2.5),
                };
                let rate = (kind.l_per_minute * chance.factor(0.15)).min(MOST_L_PER_MINUTE);
                let mut left_l = kind.l_per_minute * kind.minutes * chance.factor(0.25);
                let first = ((hour - local.hour + 12.0) * 60.0) as i64;
                for minute in first..first + DAY_MINUTES {
                    let slot = &mut litres[minute.rem_euclid(DAY_MINUTES) as usize];
                    let taken_l = left_l
                        .min(rate)
                        .min(MOST_L_PER_MINUTE - f64::from(*slot))
                        .max(0.0);
                    *slot += taken_l as f32;
                    left_l -= taken_l;
                    if left_l <= 0.0 {
                        break;
                    }
                }
            }
        }
        litres
    }
}
