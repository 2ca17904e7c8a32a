//! Three days of plans against the same plant left alone, by the terms of the promise.

use rayon::prelude::*;
use warmgrid_site::Site;
use warmgrid_twin::{Fault, Tally};

use crate::actuation::{alarms, cost_eur, taught};
use crate::harness::{District, power_kw};

const DAYS: usize = 3;
/// The plant is also left alone with its households later by so many hours. That sets its thermostats on other
/// courses, and shows what chance alone does.
const NUDGES_HOURS: [f64; 3] = [-0.25, 0.25, 0.5];
/// Plans may be worse than the worst of those runs by these shares, since so few do not show all of chance.
const CHANCE_COST: f64 = 0.01;
const CHANCE_PEAK: f64 = 0.15;
/// The mean of a test's peaks may rise by no more than this. Chance moves it by about 0.04.
const MEAN_PEAK: f64 = 0.05;

pub struct Comparison {
    pub left: District,
    nudged: Vec<District>,
    pub planned: District,
}

pub fn last_days(district: &District) -> impl Iterator<Item = &Tally> {
    district
        .steps
        .iter()
        .rev()
        .take(DAYS * 96)
        .map(|(_, tallies)| &tallies[0])
}

fn mean_room_c(district: &District) -> f64 {
    last_days(district).map(|it| it.rooms_c).sum::<f64>() / last_days(district).count() as f64
}

fn mean_daily_peak_kw(district: &District, of: fn(&[Tally]) -> f64) -> f64 {
    let days = district.steps.rchunks(96).take(DAYS);
    days.map(|day| day.iter().map(|(_, it)| of(it)).fold(0.0, f64::max))
        .sum::<f64>()
        / DAYS as f64
}

fn without_heater_kw(tallies: &[Tally]) -> f64 {
    power_kw(tallies) - tallies[0].built_in_heater_kwh / warmgrid_site::STEP_HOURS
}

impl Comparison {
    /// `taught` gives a district that writes, or one that does not.
    pub fn of(taught: impl Fn(bool) -> District) -> Self {
        let [left, planned] = [false, true].map(|writes| {
            let mut district = taught(writes);
            district.run_hours(24 * DAYS as i64);
            district
        });
        let nudged = |hours: f64| {
            let mut district = taught(false);
            let (_, staircase) = district.site.placed_staircases().next().unwrap();
            for flat in &staircase.apartments {
                district
                    .twin
                    .inflict(&flat.name, Fault::HouseholdShift(hours));
            }
            district.run_hours(24 * DAYS as i64);
            district
        };
        Self {
            left,
            nudged: NUDGES_HOURS.map(nudged).into(),
            planned,
        }
    }

    fn left_alone(&self) -> impl Iterator<Item = &District> {
        self.nudged.iter().chain([&self.left])
    }

    /// The least that `excess` comes to against any run of the plant left alone.
    fn beyond_chance(&self, excess: impl Fn(&District) -> f64) -> f64 {
        self.left_alone().map(excess).fold(f64::MAX, f64::min)
    }

    /// One quarter-hour of the heater decides a day's peak, and comes by chance in either run. It has a figure of its own.
    fn peak_change(&self, left: &District) -> f64 {
        let change =
            |of| mean_daily_peak_kw(&self.planned, of) / mean_daily_peak_kw(left, of) - 1.0;
        change(power_kw).min(change(without_heater_kw))
    }

    /// The harms of each case, and a peak that is higher on their mean.
    pub fn all_harms(cases: Vec<(String, Site, u64)>) -> Vec<String> {
        let judge = |(case, site, seed): (String, Site, u64)| {
            let comparison = Self::of(|writes| taught(site.clone(), seed, writes));
            let changes = comparison
                .left_alone()
                .map(|left| comparison.peak_change(left));
            (
                comparison.harms(&case),
                changes.sum::<f64>() / (1 + NUDGES_HOURS.len()) as f64,
            )
        };
        let (harms, peak_changes): (Vec<_>, Vec<_>) = cases.into_par_iter().map(judge).unzip();
        let mut harms = harms.concat();
        let peak_change = peak_changes.iter().sum::<f64>() / peak_changes.len() as f64;
        if peak_change > MEAN_PEAK {
            harms.push(format!("the mean peak {peak_change:.3}"));
        }
        harms
    }

    /// Each way in which the plans are worse.
    pub fn harms(&self, case: &str) -> Vec<String> {
        let before = self.left.total;
        let after = self.planned.total;
        let more = |of: fn(&Tally) -> f64| self.beyond_chance(|left| of(&after) - of(&left.total));
        let new_alarms = alarms(&self.planned)
            .into_iter()
            .filter(|alarm| !self.left_alone().any(|left| alarms(left).contains(alarm)));
        let never_steered = before.pump_electricity_kwh == after.pump_electricity_kwh;
        let figures = [
            (
                "cost",
                self.beyond_chance(|left| cost_eur(&self.planned) / cost_eur(left) - 1.0),
                CHANCE_COST,
            ),
            (
                "peak",
                self.beyond_chance(|left| self.peak_change(left)),
                CHANCE_PEAK,
            ),
            (
                "cooler rooms",
                mean_room_c(&self.left) - mean_room_c(&self.planned),
                0.15,
            ),
            (
                "discomfort",
                more(|it| it.room_discomfort_kelvin_hours),
                2.0 + 0.5 * before.room_discomfort_kelvin_hours,
            ),
            (
                "cold taps",
                more(|it| it.hot_water_shortfall_kwh),
                0.01 * after.hot_water_kwh,
            ),
            ("heater", more(|it| it.built_in_heater_kwh), 3.0),
            ("violations", after.safety_violations.into(), 0.0),
            ("never steered", u8::from(never_steered).into(), 0.0),
            ("new alarms", new_alarms.count() as f64, 0.0),
        ];
        println!("{case}: {figures:.3?} {:?}", alarms(&self.planned));
        let harms = figures
            .into_iter()
            .filter(|(_, figure, most)| figure > most);
        harms
            .map(|(what, figure, _)| {
                format!(
                    "{case}: {what} {figure:.3}, with {:?}",
                    alarms(&self.planned)
                )
            })
            .collect()
    }
}
