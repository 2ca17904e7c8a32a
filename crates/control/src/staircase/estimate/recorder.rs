//! From each tick's readings to the observation of a step.

use warmgrid_model::{
    Doing, INTERVALS, Interval, LoopCommand, Observation, PlantModel, Sensors, Sighting,
    StoreObservation,
};
use warmgrid_site::{Instant, STEP_MINUTES, SgReady, Steering, Step};

use super::prior::Outside;
use crate::tick::Tick;

const INTERVAL_SECONDS: i64 = 60 * STEP_MINUTES / INTERVALS as i64;
/// An interval counts if ticks have covered this share of it.
const COVERED_SHARE: f64 = 0.7;

/// What a tick shows of one store. Flows are of the time since the last.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StoreSample {
    pub sensors: Sensors,
    pub heat_kw: f64,
    /// Its pump's, if that and the heat are metered.
    pub electric_kw: Option<f64>,
    pub is_served: bool,
    pub is_idle: bool,
    pub is_own_choice: bool,
    /// What its controller has just proved of itself.
    pub doing: Option<Doing>,
    pub auxiliary_kw: f64,
    pub passed_on_kw: f64,
    pub outflow_kw: Option<f64>,
}

pub(crate) struct MinuteSample {
    /// In the order of the model's.
    pub stores: Vec<StoreSample>,
    pub steering: Steering,
    pub is_driven: bool,
    pub outside: Outside,
    pub room_c: Option<f64>,
    pub flow_c: Option<f64>,
    pub is_heater_on: Option<bool>,
}

impl MinuteSample {
    fn is_hands_off(&self) -> bool {
        let sg_ready = self
            .steering
            .sg_ready
            .filter(|state| *state != SgReady::Normal);
        !self.is_driven
            && Steering {
                sg_ready,
                ..self.steering
            } == Steering::default()
    }
}

/// The ticks of one step, each with its length in hours.
#[derive(Default)]
pub(super) struct Recorder {
    intervals: [Vec<(f64, MinuteSample)>; INTERVALS],
    step: Option<Step>,
    /// The number of the interval that the next tick will add to, and each store's sensors at the last.
    interval: i64,
    before: Vec<Sensors>,
    sightings: Vec<Vec<Sighting>>,
    /// What each controller was last seen not to act on.
    unmoved: Vec<Option<Sighting>>,
}

fn interval_at(now: Instant) -> i64 {
    (now.0 + 60).div_euclid(INTERVAL_SECONDS)
}

/// `None` if any tick lacks the value.
fn mean<'a>(
    ticks: impl Iterator<Item = &'a (f64, MinuteSample)> + Clone,
    value: impl Fn(&MinuteSample) -> Option<f64>,
) -> Option<f64> {
    let sum: f64 = ticks
        .clone()
        .map(|(hours, sample)| Some(hours * value(sample)?))
        .sum::<Option<_>>()?;
    Some(sum / ticks.map(|(hours, _)| hours).sum::<f64>())
}

fn demand(plant: &PlantModel, place: usize, steering: &Steering) -> LoopCommand {
    let store = &plant.stores[place];
    store.demand(steering, plant.pump_of(store))
}

fn interval(plant: &PlantModel, place: usize, ticks: &[(f64, MinuteSample)]) -> Option<Interval> {
    let hours: f64 = ticks.iter().map(|(hours, _)| hours).sum();
    let (_, last) = ticks
        .last()
        .filter(|_| 3600.0 * hours > COVERED_SHARE * INTERVAL_SECONDS as f64)?;
    let of = |value: &dyn Fn(&StoreSample) -> Option<f64>| {
        mean(ticks.iter(), |sample| value(&sample.stores[place])).map(|it| it as f32)
    };
    let own = &last.stores[place];
    let told = demand(plant, place, &last.steering);
    Some(Interval {
        served: of(&|it| Some(it.is_served.into()))?,
        heat_kw: of(&|it| Some(if it.is_served { it.heat_kw } else { 0.0 }))?,
        electric_kw: of(&|it| Some(it.electric_kw? * f64::from(it.is_served))),
        sensors: own.sensors,
        demand: told,
        is_own_choice: ticks.iter().all(|(_, it)| {
            it.stores[place].is_own_choice && demand(plant, place, &it.steering) == told
        }),
        is_served: own.is_served,
        is_idle: own.is_idle,
    })
}

impl Recorder {
    /// `sample` is `None` while some reading is missing. Returns a step that is complete, with its `conditions`.
    pub fn add(
        &mut self,
        tick: Tick,
        plant: &PlantModel,
        sample: Option<MinuteSample>,
        conditions: impl FnOnce(Step, Outside) -> (warmgrid_model::Conditions, bool),
    ) -> Option<Observation> {
        let ending = std::mem::replace(&mut self.interval, interval_at(tick.now));
        let step = Step(ending.div_euclid(INTERVALS as i64));
        let place = ending.rem_euclid(INTERVALS as i64) as usize;
        if self.step.replace(step) != Some(step) {
            self.intervals = Default::default();
            self.sightings = vec![Vec::new(); plant.stores.len()];
        }
        match sample.filter(|_| tick.hours > 0.0) {
            Some(sample) => {
                self.sight(plant, &sample);
                self.intervals[place].push((tick.hours, sample));
            }
            None => self.before.clear(),
        }
        if self.interval.div_euclid(INTERVALS as i64) == step.0 {
            return None;
        }
        self.close(step, plant, conditions)
    }

    /// A start or a stop bounds a threshold from one side, and the tick before it from the other.
    fn sight(&mut self, plant: &PlantModel, sample: &MinuteSample) {
        self.unmoved.resize(sample.stores.len(), None);
        for (place, (store, &sensors)) in sample.stores.iter().zip(&self.before).enumerate() {
            let sensed = store.doing.map(|doing| Sighting {
                doing,
                sensors,
                demand: demand(plant, place, &sample.steering),
            });
            let unmoved = std::mem::replace(&mut self.unmoved[place], sensed);
            if matches!(store.doing, Some(Doing::Starting | Doing::Stopping)) {
                self.sightings[place].extend(unmoved.into_iter().chain(self.unmoved[place].take()));
            }
        }
        self.before = sample.stores.iter().map(|store| store.sensors).collect();
    }

    fn close(
        &mut self,
        step: Step,
        plant: &PlantModel,
        conditions: impl FnOnce(Step, Outside) -> (warmgrid_model::Conditions, bool),
    ) -> Option<Observation> {
        let ticks = || self.intervals.iter().flatten();
        let store = |place: usize| {
            let [first, second, third] = self
                .intervals
                .each_ref()
                .map(|ticks| interval(plant, place, ticks));
            let sightings = self.sightings[place]
                .iter()
                .copied()
                .chain(*self.unmoved.get(place)?);
            Some(StoreObservation {
                intervals: [first?, second?, third?],
                auxiliary_kw: mean(ticks(), |it| Some(it.stores[place].auxiliary_kw))? as f32,
                outflow_kw: mean(ticks(), |it| it.stores[place].outflow_kw).map(|kw| kw as f32),
                passed_on_kw: mean(ticks(), |sample| Some(sample.stores[place].passed_on_kw))?
                    as f32,
                sightings: sightings.collect(),
            })
        };
        let stores = (0..plant.stores.len()).map(store).collect::<Option<_>>()?;
        let (_, last) = ticks().last()?;
        let outside = Outside {
            outdoor_c: mean(ticks(), |it| Some(it.outside.outdoor_c))?,
            solar_kw: mean(ticks(), |it| Some(it.outside.solar_kw))?,
            ..last.outside
        };
        let (conditions, cooling) = conditions(step, outside);
        Some(Observation {
            step,
            conditions,
            cooling,
            steering: last.steering,
            is_hands_off: ticks().all(|(_, it)| it.is_hands_off()),
            is_driven: ticks().any(|(_, it)| it.is_driven),
            room_c: last.room_c.map(|c| c as f32),
            flow_c: mean(ticks(), |it| it.flow_c).map(|c| c as f32),
            heater_share: mean(ticks(), |it| it.is_heater_on.map(f64::from))
                .map(|share| share as f32),
            stores,
        })
    }
}
