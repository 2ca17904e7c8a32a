//! From the days that were measured to a year's energy.

use std::f32::consts::TAU;

use serde::Serialize;

use crate::history::{Sample, mean};

/// The daily mean below which a building of today needs heat.
pub(crate) const USUAL_BALANCE_C: f32 = 15.0;
/// The balance points that are tried, in halves of a kelvin.
const BALANCE_HALVES: std::ops::RangeInclusive<u8> = 16..=44;
/// A free fit needs this many days that are warmer than [`USUAL_BALANCE_C`], and as many that are clearly colder.
const FEWEST_DAYS: usize = 10;
/// A clearly colder day is this far below it.
const CLEARLY_K: f32 = 3.0;
/// Measured days stand for the climate from this many on.
const YEAR_DAYS: usize = 330;

/// A day's energy: the base, and the slope for each kelvin that its mean outdoor temperature is below the balance.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Signature {
    pub days: usize,
    pub base_kwh: f32,
    pub slope_kwh_per_k: f32,
    pub balance_c: f32,
    /// `None` where the days are too alike to fit the base and the balance, so that those are the usual ones.
    pub r2: Option<f32>,
}

fn fitted(points: &[(f32, f32)], balance_c: f32) -> Option<Signature> {
    let degrees = |point: &(f32, f32)| (balance_c - point.0).max(0.0);
    let mean_k = mean(points.iter().map(degrees))?;
    let mean_kwh = mean(points.iter().map(|point| point.1))?;
    let covariance = mean(
        points
            .iter()
            .map(|it| (degrees(it) - mean_k) * (it.1 - mean_kwh)),
    )?;
    let degrees_variance = mean(points.iter().map(|it| (degrees(it) - mean_k).powi(2)))?;
    let energy_variance = mean(points.iter().map(|it| (it.1 - mean_kwh).powi(2)))?;
    let slope_kwh_per_k = covariance / degrees_variance;
    (slope_kwh_per_k > 0.0).then(|| Signature {
        days: points.len(),
        base_kwh: mean_kwh - slope_kwh_per_k * mean_k,
        slope_kwh_per_k,
        balance_c,
        r2: Some(slope_kwh_per_k * covariance / energy_variance),
    })
}

impl Signature {
    /// Of the power that `signal` picks from each of `days`. `None` without cold days.
    pub fn of(days: &[Sample], signal: impl Fn(&Sample) -> Option<f32>) -> Option<Self> {
        let points: Vec<(f32, f32)> = days
            .iter()
            .filter_map(|day| Some((day.outdoor_c?, 24.0 * signal(day)?)))
            .collect();
        let cold = || {
            points
                .iter()
                .filter(|point| point.0 < USUAL_BALANCE_C - CLEARLY_K)
        };
        let warm = points.iter().filter(|point| point.0 > USUAL_BALANCE_C);
        if cold().count().min(warm.count()) >= FEWEST_DAYS {
            let tried =
                BALANCE_HALVES.filter_map(|halves| fitted(&points, f32::from(halves) / 2.0));
            return tried.max_by(|a, b| a.r2.unwrap_or(0.0).total_cmp(&b.r2.unwrap_or(0.0)));
        }
        Some(Self {
            days: cold().count(),
            base_kwh: 0.0,
            slope_kwh_per_k: mean(cold().map(|point| point.1))?
                / mean(cold().map(|point| USUAL_BALANCE_C - point.0))?,
            balance_c: USUAL_BALANCE_C,
            r2: None,
        })
    }

    /// The part of a day's energy that the cold causes.
    pub(crate) fn heating_kwh(&self, outdoor_c: f32) -> f32 {
        self.slope_kwh_per_k * (self.balance_c - outdoor_c).max(0.0)
    }
}

/// The daily mean outdoor temperatures of a warm year and of a cold one.
pub(crate) struct Climate([Vec<f32>; 2]);

impl Climate {
    /// Europe's yearly mean at 50 degrees of latitude.
    const MEAN_C: f32 = 10.0;
    /// It falls by this for each further degree.
    const K_PER_DEGREE: f32 = 0.5;
    /// Height and the sea move a place this far from that.
    const PLACE_K: f32 = 2.5;
    /// One measured year differs from the next by about this.
    const YEARS_K: f32 = 0.7;
    /// July lies this far above the mean.
    const SEASONS_K: f32 = 9.5;

    /// The measured days, if they are a year's. Otherwise only the latitude tells.
    pub fn new(days: &[Sample], latitude_deg: f64) -> Self {
        let mut year: Vec<f32> = days.iter().filter_map(|day| day.outdoor_c).collect();
        let mut doubt_k = Self::YEARS_K;
        // Whole years, so that no season counts twice.
        year.truncate(365 * (year.len() / 365).max(1));
        if year.len() < YEAR_DAYS {
            let mean_c = Self::MEAN_C - Self::K_PER_DEGREE * (latitude_deg.abs() as f32 - 50.0);
            year = (0..365)
                .map(|day| mean_c + Self::SEASONS_K * (TAU * day as f32 / 365.0).cos())
                .collect();
            doubt_k = Self::PLACE_K;
        }
        Self([doubt_k, -doubt_k].map(|by_k| year.iter().map(|c| c + by_k).collect()))
    }

    /// The lesser and the greater of the two years' sums of what each day's outdoor temperature gives.
    pub fn yearly(&self, daily: impl Fn(f32) -> f32) -> [f32; 2] {
        let [warm, cold] = self
            .0
            .each_ref()
            .map(|year| 365.0 * mean(year.iter().map(|&c| daily(c))).unwrap_or(0.0));
        [warm.min(cold), warm.max(cold)]
    }
}
