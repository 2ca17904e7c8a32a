//! The weather of one step, and what is known of the steps ahead.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Step;

/// Means over a step, measured or forecast.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Weather {
    pub outdoor_c: f64,
    /// Global irradiance on the horizontal.
    pub ghi_w_per_m2: f64,
    /// The diffuse part of it.
    pub dhi_w_per_m2: f64,
}

/// Values for consecutive steps, of which some may be unknown.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Series<T> {
    pub first: Step,
    pub values: Vec<Option<T>>,
}

impl<T: Copy> Series<T> {
    const MOST_KEPT: i64 = 12 * crate::STEPS_PER_DAY;

    pub fn from_fn(first: Step, count: usize, value: impl FnMut(Step) -> Option<T>) -> Self {
        Self {
            first,
            values: first.onwards(count).map(value).collect(),
        }
    }

    pub fn at(&self, step: Step) -> Option<T> {
        *self.values.get(step.index_from(self.first)?)?
    }

    /// From `first` on: this series' values, and `older`'s where it has none.
    pub fn over(&self, older: Option<&Self>, first: Step) -> Self {
        let end = older.map_or(self.end(), |older| older.end().max(self.end()));
        Self::from_fn(
            first,
            (end - first).clamp(0, Self::MOST_KEPT) as usize,
            |step| self.at(step).or_else(|| older?.at(step)),
        )
    }

    /// The step after the last.
    pub fn end(&self) -> Step {
        self.first + self.values.len() as i64
    }
}

/// What the outside world has published: the coordinator's only view of the future.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Outlook {
    pub weather: Option<Series<Weather>>,
    /// `None` where the site's own tariff applies.
    pub spot_eur_per_mwh: Option<Series<f64>>,
    /// Why a source has not delivered.
    pub troubles: Vec<String>,
}
