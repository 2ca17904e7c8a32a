//! What was measured of a plant, in even steps. Any signal may be missing.

use warmgrid_learn::Estimate;
use warmgrid_model::{INTERVALS, Observation, StoreObservation, track};
use warmgrid_site::{STEP_HOURS, Zone};

/// A day's mean counts if this share of the day was measured.
const COVERED_SHARE: f32 = 0.75;

/// Means over one step, or over one day.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    /// Samples of one local day have the same number, and later days higher ones.
    pub day: i32,
    pub hour: f32,
    /// Whether Warmgrid's commands stood, so that it does not show the plant's own ways.
    pub is_steered: bool,
    pub outdoor_c: Option<f32>,
    pub flow_c: Option<f32>,
    pub return_c: Option<f32>,
    pub room_c: Option<f32>,
    pub hot_water_c: Option<f32>,
    pub heating_kw: Option<f32>,
    pub hot_water_kw: Option<f32>,
    /// Of the pumps, with their own heaters.
    pub electric_kw: Option<f32>,
    pub heater_kw: Option<f32>,
    /// The share of the time in which such a heater was on.
    pub heater_share: Option<f32>,
    pub starts_per_hour: Option<f32>,
}

pub(crate) fn mean(values: impl IntoIterator<Item = f32>) -> Option<f32> {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| {
        (sum + f64::from(value), count + 1.0)
    });
    (count > 0.0).then(|| (sum / count) as f32)
}

pub(crate) fn median(values: impl IntoIterator<Item = f32>) -> Option<f32> {
    let mut values: Vec<f32> = values.into_iter().collect();
    values.sort_by(f32::total_cmp);
    values.get(values.len() / 2).copied()
}

#[derive(Clone, Debug)]
pub struct History {
    pub step_hours: f32,
    /// In order of time.
    pub samples: Vec<Sample>,
}

impl Sample {
    pub fn day_of(zone: &Zone, at: warmgrid_site::Instant) -> (i32, f32) {
        let local = zone.local(at);
        (
            400 * i32::from(local.date.year()) + i32::from(local.date.day_of_year()),
            local.hour as f32,
        )
    }
}

impl History {
    /// From the log that `estimate` was fitted to.
    pub fn of_observations(estimate: &Estimate, log: &[Observation], zone: &Zone) -> Self {
        let plant = &estimate.plant;
        let mut state = None;
        let mut was_served = vec![true; plant.pumps.len()];
        let mut samples = Vec::new();
        for step in log {
            let news = track(
                plant,
                state.get_or_insert_with(|| plant.state_before(step)),
                step,
            );
            let stores = || plant.stores.iter().zip(&step.stores);
            let upper_c =
                |seen: &StoreObservation| mean(seen.intervals.map(|it| it.sensors.upper_c));
            let heat_kw = |is_for_rooms: bool| {
                let own = stores().filter(|(store, _)| store.follows_curve() == is_for_rooms);
                own.filter_map(|(_, seen)| mean(seen.intervals.map(|it| it.heat_kw)))
                    .reduce(|a, b| a + b)
            };
            let intervals = stores()
                .filter(|(store, _)| store.pump.is_some())
                .flat_map(|(_, seen)| seen.intervals);
            let electric_kw: Option<f32> = intervals
                .map(|it| Some(it.electric_kw? / INTERVALS as f32))
                .sum();
            let mut starts = 0.0;
            for interval in 0..INTERVALS {
                for (pump, was_served) in was_served.iter_mut().enumerate() {
                    let is_served = stores().any(|(store, seen)| {
                        store.pump == Some(pump) && seen.intervals[interval].is_served
                    });
                    starts += f32::from(is_served && !*was_served);
                    *was_served = is_served;
                }
            }
            let heating = stores().find(|(store, _)| store.follows_curve());
            let (day, hour) = Sample::day_of(zone, step.step.middle());
            samples.push(Sample {
                day,
                hour,
                is_steered: !step.is_hands_off,
                outdoor_c: Some(step.conditions.outdoor_c),
                flow_c: heating.and_then(|(_, seen)| upper_c(seen)),
                return_c: None,
                room_c: step.room_c,
                hot_water_c: stores()
                    .find(|(store, _)| store.feeds_taps)
                    .and_then(|(_, seen)| upper_c(seen)),
                heating_kw: heat_kw(true),
                hot_water_kw: heat_kw(false),
                electric_kw,
                heater_kw: electric_kw.and(Some(news.heater_kw())),
                heater_share: step.heater_share,
                starts_per_hour: Some(starts / plant.pumps.len() as f32 / STEP_HOURS as f32),
            });
        }
        Self {
            step_hours: STEP_HOURS as f32,
            samples,
        }
    }

    pub(crate) fn by_day(&self) -> impl Iterator<Item = &[Sample]> {
        self.samples.chunk_by(|a, b| a.day == b.day)
    }

    /// The steps that show the plant's own ways.
    pub(crate) fn left_alone(&self) -> impl Iterator<Item = &Sample> + Clone {
        self.samples.iter().filter(|it| !it.is_steered)
    }

    fn covers_a_day(&self, steps: usize) -> bool {
        steps as f32 * self.step_hours >= 24.0 * COVERED_SHARE
    }

    /// Each whole day's means.
    pub fn days(&self) -> Vec<Sample> {
        let day = |steps: &[Sample]| {
            let of = |signal: fn(&Sample) -> Option<f32>| {
                let values = steps.iter().filter_map(signal);
                mean(values.clone()).filter(|_| self.covers_a_day(values.count()))
            };
            Sample {
                day: steps[0].day,
                hour: 0.0,
                is_steered: !self.covers_a_day(steps.iter().filter(|it| !it.is_steered).count()),
                outdoor_c: of(|it| it.outdoor_c),
                flow_c: of(|it| it.flow_c),
                return_c: of(|it| it.return_c),
                room_c: of(|it| it.room_c),
                hot_water_c: of(|it| it.hot_water_c),
                heating_kw: of(|it| it.heating_kw),
                hot_water_kw: of(|it| it.hot_water_kw),
                electric_kw: of(|it| it.electric_kw),
                heater_kw: of(|it| it.heater_kw),
                heater_share: of(|it| it.heater_share),
                starts_per_hour: of(|it| it.starts_per_hour),
            }
        };
        self.by_day()
            .filter(|steps| self.covers_a_day(steps.len()))
            .map(day)
            .collect()
    }
}
