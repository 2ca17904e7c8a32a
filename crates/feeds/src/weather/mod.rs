//! Weather on the quarter-hour grid, from EPW, JSON or a table.

mod columns;
mod epw;
mod open_meteo;
mod publisher;
mod pvgis;
mod resample;
mod table;

use jiff::civil::{Date, date};
use warmgrid_physics::{Sun, diffuse_part};
use warmgrid_site::{Location, STEPS_PER_DAY, Step, Weather, Zone};

use crate::table::grid::Grid;
use crate::table::{TYPICAL_YEAR, is_workbook};
use crate::{Hints, ReadError, Table, decode};

const YEAR_STEPS: i64 = 365 * STEPS_PER_DAY;

#[derive(Clone, Debug, PartialEq)]
pub struct WeatherSeries {
    pub location: Option<Location>,
    /// Which of the file's values these are, and in what units.
    pub taken: String,
    /// A typical year wraps around and serves any year.
    typical: bool,
    first: Step,
    /// Outdoor temperature, global and diffuse irradiance. Not a number where unknown.
    steps: Vec<[f64; 3]>,
}

impl WeatherSeries {
    pub fn read(bytes: &[u8], hints: &Hints) -> Result<Self, ReadError> {
        if is_workbook(bytes) {
            return table::records(&Table::read(bytes)?, hints)?.resample();
        }
        let text = decode(bytes)?;
        if text.trim_start().starts_with('{') {
            return match pvgis::table(&text)? {
                Some(table) => table::records(&table, hints)?.resample(),
                None => open_meteo::records(&text)?.resample(),
            };
        }
        let grid = Grid::of_text(&text)?;
        if epw::recognises(&grid) {
            epw::records(&grid)?
        } else {
            table::records(&Table::of_grid(grid)?, hints)?
        }
        .resample()
    }

    /// Weather for each step from `first` on.
    pub fn of_steps(first: Step, location: Location, steps: impl Iterator<Item = Weather>) -> Self {
        let steps = steps
            .map(|it| [it.outdoor_c, it.ghi_w_per_m2, it.dhi_w_per_m2])
            .collect();
        Self {
            location: Some(location),
            taken: String::new(),
            typical: false,
            first,
            steps,
        }
    }

    /// The steps that the series is about: those of `year` in UTC if it is a typical one.
    pub fn steps(&self, year: i16) -> impl Iterator<Item = Step> + use<> {
        let new_year = |year| {
            Date::new(year, 1, 1)
                .ok()
                .and_then(|day| Zone::utc().midnight(day))
                .filter(|_| self.typical)
        };
        let first = new_year(year).unwrap_or(self.first);
        first.onwards(
            new_year(year.saturating_add(1)).map_or(self.steps.len(), |end| (end - first) as usize),
        )
    }

    pub fn is_typical(&self) -> bool {
        self.typical
    }

    /// Without a measured diffuse part, it is estimated if the place is known, and otherwise all light is diffuse.
    pub fn at(&self, step: Step) -> Option<Weather> {
        let own = if self.typical {
            in_typical_year(step)
        } else {
            step
        };
        let [outdoor_c, ghi_w_per_m2, diffuse] = *self.steps.get(own.index_from(self.first)?)?;
        let estimate = || {
            self.location.map_or(ghi_w_per_m2, |place| {
                diffuse_part(Sun::at(step.middle(), place), ghi_w_per_m2)
            })
        };
        let dhi_w_per_m2 = if diffuse.is_nan() {
            estimate()
        } else {
            diffuse.min(ghi_w_per_m2)
        };
        (outdoor_c + ghi_w_per_m2).is_finite().then_some(Weather {
            outdoor_c,
            ghi_w_per_m2,
            dhi_w_per_m2,
        })
    }
}

fn typical_new_year() -> Step {
    Zone::utc()
        .midnight(date(TYPICAL_YEAR, 1, 1))
        .expect("a date within range")
}

/// The same day and time of the typical year. A leap day repeats the day before.
fn in_typical_year(step: Step) -> Step {
    let day = Zone::utc().local(step.start()).date;
    let days_before = day.day_of_year_no_leap().unwrap_or(59) - 1;
    typical_new_year() + (i64::from(days_before) * STEPS_PER_DAY + step.0.rem_euclid(STEPS_PER_DAY))
}
