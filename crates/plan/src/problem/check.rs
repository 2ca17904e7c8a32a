//! The limits on a problem's size and values.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use warmgrid_site::{MAX_APARTMENTS_PER_STAIRCASE, MAX_STAIRCASES};

use super::{HeatPumpEntry, Problem, StaircaseEntry, TankEntry};

const MAX_STEPS: usize = 1000;
/// Tanks times steps, which bounds the memory.
const MAX_TANK_STEPS: usize = 4_000_000;
const CELSIUS: RangeInclusive<f64> = -90.0..=150.0;
const KILOWATTS: RangeInclusive<f64> = 0.0..=1e5;
const EUROS: RangeInclusive<f64> = -1e3..=1e3;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct ProblemError {
    /// The path of keys, such as `staircases[0].heating_tank.volume_l`.
    pub place: String,
    pub cause: String,
}

pub(super) type Checked = Result<(), ProblemError>;

pub(super) fn require(holds: bool, place: &str, cause: impl FnOnce() -> String) -> Checked {
    if holds {
        Ok(())
    } else {
        Err(ProblemError {
            place: place.into(),
            cause: cause(),
        })
    }
}

fn within(place: &str, value: f64, range: RangeInclusive<f64>) -> Checked {
    require(range.contains(&value), place, || {
        format!("{value} is not from {} to {}", range.start(), range.end())
    })
}

/// Puts `parent` before the place of an error.
pub(super) fn under(parent: impl FnOnce() -> String, checked: Checked) -> Checked {
    checked.map_err(|error| ProblemError {
        place: format!("{}.{}", parent(), error.place),
        ..error
    })
}

pub(super) fn series(
    place: &str,
    values: &[f64],
    steps: usize,
    range: RangeInclusive<f64>,
) -> Checked {
    require(values.len() == steps, place, || {
        format!("has {} values, but `outdoor_c` has {steps}", values.len())
    })?;
    let wrong = values.iter().position(|value| !range.contains(value));
    wrong.map_or(Ok(()), |step| {
        within(&format!("{place}[{step}]"), values[step], range)
    })
}

fn unique<'a>(place: &str, ids: impl Iterator<Item = &'a String>) -> Checked {
    let mut seen = BTreeSet::new();
    ids.into_iter().try_for_each(|id| {
        require(seen.insert(id), place, || {
            format!("the id {id:?} is used twice")
        })
    })
}

impl Problem {
    pub(super) fn check(&self) -> Checked {
        let steps = self.steps();
        let count = self.staircases.len();
        require(self.format == 1, "format", || {
            format!(
                "this is format {}, and this Warmgrid reads format 1",
                self.format
            )
        })?;
        require((1..=MAX_STEPS).contains(&steps), "outdoor_c", || {
            format!("has {steps} steps, not from 1 to {MAX_STEPS}")
        })?;
        require((1..=MAX_STAIRCASES).contains(&count), "staircases", || {
            format!("has {count}, not from 1 to {MAX_STAIRCASES}")
        })?;
        let tanks: usize = self
            .staircases
            .iter()
            .map(|staircase| 2 + staircase.apartments.len())
            .sum();
        require(tanks * steps <= MAX_TANK_STEPS, "staircases", || {
            format!("{tanks} tanks times {steps} steps is more than {MAX_TANK_STEPS}")
        })?;
        within("step_minutes", self.step_minutes, 1.0..=1440.0)?;
        within(
            "grid_limit_kw",
            self.grid_limit_kw.unwrap_or(0.0),
            0.0..=1e7,
        )?;
        within("weights.cost", self.weights.cost, 0.0..=1e3)?;
        within(
            "weights.peak_eur_per_kw",
            self.weights.peak_eur_per_kw,
            0.0..=1e3,
        )?;
        within(
            "weights.loss_eur_per_kwh",
            self.weights.loss_eur_per_kwh,
            0.0..=1e3,
        )?;
        within(
            "weights.reserve_eur_per_kelvin_hour",
            self.weights.reserve_eur_per_kelvin_hour,
            0.0..=1e3,
        )?;
        series("outdoor_c", &self.outdoor_c, steps, CELSIUS)?;
        series("price_eur_per_kwh", &self.price_eur_per_kwh, steps, EUROS)?;
        series(
            "feed_in_eur_per_kwh",
            &self.feed_in_eur_per_kwh,
            steps,
            EUROS,
        )?;
        if let Some(step) = self
            .feed_in_eur_per_kwh
            .iter()
            .zip(&self.price_eur_per_kwh)
            .position(|(sell, buy)| *sell > buy + 1e-9)
        {
            return require(false, &format!("feed_in_eur_per_kwh[{step}]"), || {
                "is above that step's price".into()
            });
        }
        unique(
            "staircases",
            self.staircases.iter().map(|staircase| &staircase.id),
        )?;
        let mut staircases = self.staircases.iter().enumerate();
        staircases.try_for_each(|(index, staircase)| {
            under(|| format!("staircases[{index}]"), staircase.check(steps))
        })
    }
}

impl StaircaseEntry {
    fn check(&self, steps: usize) -> Checked {
        under(|| "heat_pump".into(), self.heat_pump.check())?;
        under(|| "hot_water_tank".into(), self.hot_water_tank.check())?;
        under(|| "heating_tank".into(), self.heating_tank.check())?;
        within("riser_max_kw", self.riser_max_kw, KILOWATTS)?;
        series("solar_kw", &self.solar_kw, steps, KILOWATTS)?;
        series(
            "heating_demand_kw",
            &self.heating_demand_kw,
            steps,
            KILOWATTS,
        )?;
        series("pv_kw", &self.pv_kw, steps, KILOWATTS)?;
        series("base_load_kw", &self.base_load_kw, steps, KILOWATTS)?;
        let count = self.apartments.len();
        require(count <= MAX_APARTMENTS_PER_STAIRCASE, "apartments", || {
            format!("has {count}, more than {MAX_APARTMENTS_PER_STAIRCASE}")
        })?;
        unique(
            "apartments",
            self.apartments.iter().map(|apartment| &apartment.id),
        )?;
        self.apartments
            .iter()
            .enumerate()
            .try_for_each(|(index, apartment)| {
                let checked = under(|| "tank".into(), apartment.tank.check())
                    .and(within("charge_max_kw", apartment.charge_max_kw, KILOWATTS))
                    .and(series("draw_kw", &apartment.draw_kw, steps, KILOWATTS));
                under(|| format!("apartments[{index}]"), checked)
            })
    }
}

impl HeatPumpEntry {
    fn check(&self) -> Checked {
        within("max_heat_kw", self.max_heat_kw, KILOWATTS)?;
        within("cop.base", self.cop.base, -100.0..=100.0)?;
        within("cop.per_outdoor_c", self.cop.per_outdoor_c, -1.0..=1.0)?;
        within("cop.per_tank_c", self.cop.per_tank_c, -1.0..=0.0)?;
        within("min_modulation", self.min_modulation, 0.0..=1.0)?;
        within(
            "running_minutes",
            self.running_minutes.unwrap_or(0.0),
            0.0..=1e9,
        )?;
        within(
            "resting_minutes",
            self.resting_minutes.unwrap_or(0.0),
            0.0..=1e9,
        )?;
        require(
            self.running_minutes.and(self.resting_minutes).is_none(),
            "resting_minutes",
            || "cannot stand beside `running_minutes`".into(),
        )?;
        for (place, value) in [
            ("min_run_minutes", self.min_run_minutes),
            ("min_rest_minutes", self.min_rest_minutes),
            ("start_cost_eur", self.start_cost_eur),
        ] {
            within(place, value, 0.0..=360.0)?;
            require(value == 0.0 || self.min_modulation > 0.0, place, || {
                "needs a `min_modulation` above 0, or the pump need never stop".into()
            })?;
        }
        Ok(())
    }
}

impl TankEntry {
    fn check(&self) -> Checked {
        within("volume_l", self.volume_l, 1.0..=1e7)?;
        within("loss_w_per_k", self.loss_w_per_k, 0.0..=1e5)?;
        within("ambient_c", self.ambient_c.unwrap_or(0.0), CELSIUS)?;
        let levels = [
            ("start_c", self.start_c),
            ("max_c", self.max_c),
            ("min_c", self.min_c),
            ("end_min_c", self.end_min_c),
            ("reserve_c", self.reserve_c),
        ];
        levels
            .into_iter()
            .try_for_each(|(place, value)| within(place, value, CELSIUS))?;
        require(self.min_c <= self.max_c, "min_c", || {
            format!("{} is above `max_c`, {}", self.min_c, self.max_c)
        })
    }
}
