//! What a block has stored, as it is asked for and given. [`Day`] and [`Columns`] are stored formats too.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use warmgrid_site::{Instant, LimitedMinute, Name, Step};

use crate::{Event, Part};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum HistoryTopic {
    /// These three are of one actor.
    Readings(Name),
    Events(Name),
    LimitedMinutes(Name),
    /// These are of the whole block.
    Hygiene,
    LimitedSpells,
    Days,
}

/// For the time from `from` up to `to`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Query {
    /// The replies repeat it.
    pub id: u64,
    pub topic: HistoryTopic,
    pub from: Instant,
    pub to: Instant,
}

/// One of the `pages` of the answer to a query.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct HistoryReply {
    pub id: u64,
    pub page: usize,
    pub pages: usize,
    pub past: Past,
    /// Why there is no answer.
    pub error: Option<String>,
}

/// Only what belongs to the query's topic is filled.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Past {
    pub readings: Vec<Columns>,
    pub events: Vec<Event>,
    pub minutes: Vec<LimitedMinute>,
    pub tanks: Vec<PotableTank>,
    pub spells: Vec<LimitedSpell>,
    pub days: Vec<Day>,
}

impl Past {
    /// Parts that each fit into a message. There is at least one.
    pub fn pages(self) -> Vec<Self> {
        const ROWS: usize = 1000;
        const DAYS_OF_READINGS: usize = 16;
        let Self {
            readings,
            events,
            minutes,
            tanks,
            spells,
            days,
        } = self;
        let mut pages = Vec::new();
        pages.extend(readings.chunks(DAYS_OF_READINGS).map(|it| Self {
            readings: it.into(),
            ..Self::default()
        }));
        pages.extend(events.chunks(ROWS).map(|it| Self {
            events: it.into(),
            ..Self::default()
        }));
        pages.extend(minutes.chunks(ROWS).map(|it| Self {
            minutes: it.into(),
            ..Self::default()
        }));
        pages.extend(tanks.chunks(ROWS).map(|it| Self {
            tanks: it.into(),
            ..Self::default()
        }));
        pages.extend(spells.chunks(ROWS).map(|it| Self {
            spells: it.into(),
            ..Self::default()
        }));
        pages.extend(days.chunks(ROWS).map(|it| Self {
            days: it.into(),
            ..Self::default()
        }));
        pages.resize(pages.len().max(1), Self::default());
        pages
    }

    pub fn append(
        &mut self,
        Self {
            readings,
            events,
            minutes,
            tanks,
            spells,
            days,
        }: Self,
    ) {
        self.readings.extend(readings);
        self.events.extend(events);
        self.minutes.extend(minutes);
        self.tanks.extend(tanks);
        self.spells.extend(spells);
        self.days.extend(days);
    }
}

/// Quarter-hour means: for each signal, a value or none for each of `steps`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Columns {
    pub steps: Vec<Step>,
    pub signals: BTreeMap<String, Vec<Option<f32>>>,
}

impl Columns {
    pub fn of_rows(rows: &[(Step, BTreeMap<String, f64>)]) -> Self {
        let mut columns = Self {
            steps: rows.iter().map(|(step, _)| *step).collect(),
            signals: BTreeMap::new(),
        };
        for (row, (_, means)) in rows.iter().enumerate() {
            for (signal, mean) in means {
                columns
                    .signals
                    .entry(signal.clone())
                    .or_insert_with(|| vec![None; rows.len()])[row] = Some(*mean as f32);
            }
        }
        columns
    }

    pub fn value(&self, signal: &str, row: usize) -> Option<f64> {
        self.signals
            .get(signal)?
            .get(row)
            .copied()
            .flatten()
            .map(f64::from)
    }

    /// With only the steps that are `wanted`.
    pub fn within(self, wanted: impl Fn(Step) -> bool) -> Self {
        let kept = |(signal, values): (String, Vec<Option<f32>>)| {
            (
                signal,
                self.steps
                    .iter()
                    .zip(values)
                    .filter(|(step, _)| wanted(**step))
                    .map(|(_, it)| it)
                    .collect(),
            )
        };
        Self {
            signals: self.signals.into_iter().map(kept).collect(),
            steps: self
                .steps
                .iter()
                .copied()
                .filter(|step| wanted(*step))
                .collect(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct PotableTank {
    pub actor: Name,
    pub part: Part,
    pub volume_l: f64,
    pub rule: HygieneRule,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum HygieneRule {
    Cycle {
        at_c: f64,
        minutes: f64,
        days: f64,
    },
    AlwaysHot {
        min_c: f64,
        has_circulation: bool,
    },
    /// The site file lacks this key, so nothing is known of its hygiene.
    Unstated {
        key: String,
    },
}

/// An unbroken time that a staircase spent under one ordered limit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct LimitedSpell {
    pub staircase: Name,
    pub from: Instant,
    pub to: Instant,
    pub by_grid_operator: bool,
    pub ordered_kw: f64,
    /// Means.
    pub share_kw: f64,
    pub drawn_kw: f64,
    pub unmetered_minutes: usize,
    /// The quarter-hours in which it drew more than its share, and by how many kilowatts.
    pub lapses: Vec<(Step, f64)>,
}

/// Who was to run a staircase on a day of a trial.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Arm {
    Warmgrid,
    OwnControls,
}

/// A staircase's day, from one local midnight to the next. Its sums are over `measured_hours`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Day {
    pub staircase: Name,
    /// The local date.
    pub date: String,
    pub hours: f64,
    /// In which every source was metered, and the price was known.
    pub measured_hours: f64,
    /// In which nothing was written, and in which a plan was carried out.
    pub shadow_hours: f64,
    pub planned_hours: f64,
    /// In a trial: who controls it, and the first date of its pair of periods.
    pub arm: Option<Arm>,
    pub pair: Option<String>,
    /// What heating added to the bill for electricity and gas.
    pub cost_eur: f64,
    /// Of pumps and heaters.
    pub electricity_kwh: f64,
    /// The highest quarter-hour at its meter.
    pub peak_kw: f64,
    /// The heat that its tanks gained, and its rooms where plans may move them.
    pub stored_kwh: f64,
    /// Means.
    pub cop: f64,
    pub price_eur_per_kwh: f64,
    pub outdoor_c: Option<f64>,
    pub sun_w_per_m2: Option<f64>,
    pub room_c: Option<f64>,
    /// With less than 40 C at the top of a tank that feeds taps, summed over those tanks.
    pub cold_tap_hours: f64,
    /// What the day's heat would have cost, at the cost for each kilowatt-hour of the day's first plan.
    pub predicted_eur: Option<f64>,
    /// What the pumps took while they made heat, and what their datasheets say that they should have.
    pub pump_kwh: f64,
    pub datasheet_kwh: f64,
}
