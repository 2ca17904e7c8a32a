//! The saving over a period, by the best method that its days allow.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;

use jiff::civil::Date;
use schemars::JsonSchema;
use serde::Serialize;
use warmgrid_site::Name;
use warmgrid_wire::{Arm, Day};

use crate::Estimate;
use crate::baseline::{Baseline, FEWEST_DAYS};
use crate::day::{cost_eur, electricity_kwh, is_complete, is_shadow, priced_weather, weather};
use crate::trial::{FEWEST_PAIRS, Pairs};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    /// Against days that were drawn for the equipment's own controls.
    Trial,
    /// Against a fit to the days in shadow mode. It is a hint: its intervals have only the fit's scatter in them, and
    /// buildings drift by more than that from one season to the next.
    Baseline,
    /// No whole day has been measured outside shadow mode.
    #[default]
    None,
}

/// What the plans that were made in shadow mode promised. It is no measurement.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Prediction {
    pub share: f64,
    pub eur: f64,
    pub days: usize,
}

/// Days are counted for each staircase. Every estimate is positive where Warmgrid needs less, and null while there are
/// too few days.
#[derive(Clone, Debug, Default, PartialEq, Serialize, JsonSchema)]
pub struct Saving {
    pub method: Method,
    /// Whether a trial's interval of the cost leaves out zero.
    pub known: bool,
    /// Of what heating costs on the equipment's own controls.
    pub cost_share: Option<Estimate>,
    /// On the days that count, and that Warmgrid ran.
    pub eur: Option<Estimate>,
    /// Only a trial gives these four. The peak is a staircase's on a day.
    pub electricity_share: Option<Estimate>,
    pub peak_share: Option<Estimate>,
    pub rooms_colder_k: Option<Estimate>,
    pub fewer_cold_tap_hours_a_day: Option<Estimate>,
    /// The largest CV(RMSE) among the staircases' baselines.
    pub baseline_error_share: Option<f64>,
    pub days_counted: usize,
    /// Not wholly measured, without their other half in a trial, or in weather that the baseline has not seen.
    pub days_left_out: usize,
    pub prediction: Option<Prediction>,
}

impl Saving {
    /// Of the days within `period`. A baseline is fitted on all that are given.
    pub fn of(days: &[Day], period: RangeInclusive<Date>) -> Self {
        let is_within = |day: &&Day| day.date.parse().is_ok_and(|date| period.contains(&date));
        let complete: Vec<&Day> = days
            .iter()
            .filter(is_within)
            .filter(|day| is_complete(day))
            .collect();
        let (shadow, written): (Vec<&Day>, Vec<&Day>) =
            complete.iter().partition(|day| is_shadow(day));
        let mut saving = if complete.iter().any(|day| day.arm.is_some()) {
            Self::by_trial(&Pairs::new(&complete))
        } else if written.is_empty() {
            Self::default()
        } else {
            Self::by_baseline(days, &written)
        };
        let unused_shadow = shadow.iter().filter(|day| day.arm.is_none()).count();
        saving.days_left_out =
            days.iter().filter(is_within).count() - unused_shadow - saving.days_counted;
        saving.known =
            saving.method == Method::Trial && saving.cost_share.is_some_and(|it| !it.covers(0.0));
        saving.prediction = prediction(&shadow);
        saving
    }

    fn by_trial(pairs: &Pairs) -> Self {
        let cost = pairs.difference(|day| Some(cost_eur(day)), priced_weather);
        let planned_days = pairs
            .days()
            .filter(|day| day.arm == Some(Arm::Warmgrid))
            .count();
        Self {
            method: Method::Trial,
            eur: cost.as_ref().map(|it| it.amount.times(planned_days as f64)),
            cost_share: cost.and_then(|it| it.share),
            electricity_share: pairs
                .difference(|day| Some(electricity_kwh(day)), weather)
                .and_then(|it| it.share),
            peak_share: pairs
                .difference(|day| Some(day.peak_kw), weather)
                .and_then(|it| it.share),
            rooms_colder_k: pairs
                .difference(|day| day.room_c, weather)
                .map(|it| it.amount),
            fewer_cold_tap_hours_a_day: pairs
                .difference(|day| Some(day.cold_tap_hours), weather)
                .map(|it| it.amount),
            days_counted: pairs.days().count(),
            ..Self::default()
        }
    }

    /// The staircases' errors are added as if they all went the same way, since they share their weather.
    fn by_baseline(all: &[Day], written: &[&Day]) -> Self {
        let mut staircases: BTreeMap<&Name, [Vec<&Day>; 2]> = BTreeMap::new();
        for day in all.iter().filter(|day| is_complete(day) && is_shadow(day)) {
            staircases.entry(&day.staircase).or_default()[0].push(day);
        }
        for day in written {
            staircases.entry(&day.staircase).or_default()[1].push(day);
        }
        let mut saving = Self {
            method: Method::Baseline,
            ..Self::default()
        };
        let mut expected_eur = 0.0;
        let mut paid_eur = 0.0;
        let mut error_eur = 0.0;
        let mut freedom = usize::MAX;
        for [shadow, mut days] in staircases.into_values() {
            let Some(baseline) = Baseline::fit(&shadow) else {
                continue;
            };
            days.retain(|day| baseline.reaches(day));
            let [eur, error] = baseline.predict(&days);
            expected_eur += eur;
            error_eur += error;
            paid_eur += days.iter().map(|day| cost_eur(day)).sum::<f64>();
            freedom = freedom.min(baseline.freedom);
            saving.days_counted += days.len();
            saving.baseline_error_share = Some(
                baseline
                    .error_share
                    .max(saving.baseline_error_share.unwrap_or(0.0)),
            );
        }
        saving.eur = Estimate::new(expected_eur - paid_eur, error_eur, freedom)
            .filter(|_| expected_eur > 0.0);
        saving.cost_share = saving.eur.map(|it| it.times(1.0 / expected_eur));
        saving
    }
}

fn prediction(shadow: &[&Day]) -> Option<Prediction> {
    let pair = |day: &&Day| {
        Some((
            cost_eur(day),
            day.predicted_eur? * 24.0 / day.measured_hours,
        ))
    };
    let (paid, predicted): (Vec<f64>, Vec<f64>) = shadow.iter().filter_map(pair).unzip();
    let paid_eur = paid.iter().sum::<f64>();
    let predicted_eur = predicted.iter().sum::<f64>();
    (paid_eur > 0.0).then(|| Prediction {
        share: 1.0 - predicted_eur / paid_eur,
        eur: paid_eur - predicted_eur,
        days: paid.len(),
    })
}

/// In a sentence or two.
impl fmt::Display for Saving {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.cost_share.map(|it| it.times(100.0)), self.method) {
            (Some(Estimate { value, .. }), Method::Baseline) => {
                let way = if value < 0.0 { "more" } else { "less" };
                write!(f, "The saving is not known yet. A baseline from shadow mode hints at {:.0} % {way}, but buildings drift, and only a trial can tell.", value.abs())
            }
            (Some(Estimate { value, low, high }), _) if low > 0.0 => {
                write!(f, "By the trial, heating costs {value:.1} % less ({low:.1} to {high:.1} %).")
            }
            (Some(Estimate { value, low, high }), _) if high < 0.0 => {
                write!(f, "By the trial, heating costs {:.1} % more ({:.1} to {:.1} %).", -value, -high, -low)
            }
            (Some(Estimate { low, high, .. }), _) => {
                write!(f, "The saving is not known yet. By the trial, it lies between {low:.1} and {high:.1} %.")
            }
            (None, Method::Trial) => {
                write!(f, "The saving is not known yet. A trial needs {FEWEST_PAIRS} whole pairs of periods.")
            }
            (None, Method::Baseline) => write!(
                f,
                "The saving is not known yet. It needs a trial. A hint needs {FEWEST_DAYS} days of shadow mode in similar weather."
            ),
            (None, Method::None) => {
                f.write_str("The saving is not known yet. No whole day has been measured under Warmgrid's control.")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::day::made_up::days;

    fn saving(days: &[Day]) -> Saving {
        Saving::of(days, Date::MIN..=Date::MAX)
    }

    #[test]
    fn each_methods_interval_covers_the_truth_about_19_times_in_20_despite_borrowed_heat() {
        for (staircases, with_trial, truth) in [
            (5, true, 0.06),
            (1, true, 0.06),
            (5, true, 0.0),
            (1, false, 0.06),
        ] {
            let shares = (0..200).map(|seed| {
                saving(&days(seed, staircases, [21, 30], with_trial, truth))
                    .cost_share
                    .unwrap()
            });
            let (covering, width) = shares.fold((0, 0.0), |(count, width), it| {
                (
                    count + i32::from(it.covers(truth)),
                    width + (it.high - it.low) / 200.0,
                )
            });
            assert!(
                (182..200).contains(&covering) && width < 0.09,
                "{staircases} {with_trial}: {covering}, {width}"
            );
        }
    }

    #[test]
    fn a_trial_tells_cost_from_electricity_and_counts_only_planned_days_as_saved() {
        let days = days(1, 4, [0, 200], true, 0.1);
        let found = saving(&days);
        let paid_eur: f64 = days
            .iter()
            .filter(|day| day.arm == Some(Arm::Warmgrid))
            .map(cost_eur)
            .sum();
        assert!(
            found.known && found.eur.unwrap().covers(paid_eur / 9.0),
            "{found:?}"
        );
        assert!(
            found.electricity_share.unwrap().covers(0.0) && found.to_string().contains("% less")
        );
    }

    #[test]
    fn a_baseline_is_only_a_hint_however_long_it_is_and_however_large_the_change() {
        for shadow_days in [14, 365] {
            let found = saving(&days(4, 1, [shadow_days, 90], false, 0.3));
            assert_eq!((found.method, found.known), (Method::Baseline, false));
            assert!((found.cost_share.unwrap().value - 0.3).abs() < 0.03);
            assert!(found.to_string().contains("hints at"), "{found}");
        }
    }

    #[test]
    fn too_few_days_and_shadow_mode_claim_nothing() {
        for (lengths, with_trial) in [([0, 12], true), ([13, 30], false), ([30, 0], false)] {
            let found = saving(&days(2, 5, lengths, with_trial, 0.3));
            assert_eq!(
                (found.known, found.cost_share, found.eur),
                (false, None, None)
            );
            assert!(found.to_string().starts_with("The saving is not known yet"));
            assert_eq!(
                found.prediction.map(|it| (100.0 * it.share).round()),
                (lengths[0] > 0).then_some(10.0)
            );
        }
    }

    #[test]
    fn a_day_with_a_gap_takes_its_pair_with_it_and_unseen_weather_is_left_out() {
        let mut tried = days(3, 1, [0, 20], true, 0.1);
        tried[4].measured_hours = 20.0;
        let mut fitted = days(3, 1, [20, 10], false, 0.1);
        fitted[25].outdoor_c = Some(20.0);
        assert_eq!(
            [&tried, &fitted].map(|it| (saving(it).days_counted, saving(it).days_left_out)),
            [(18, 2), (9, 1)]
        );
    }
}
