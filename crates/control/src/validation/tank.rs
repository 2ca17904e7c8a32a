//! A tank's sensors, judged against each other and against the heat that goes in and out.

use std::collections::BTreeMap;

use warmgrid_physics::WATER_KWH_PER_L_K;
use warmgrid_site::{Tank, TankReadings, Wiring};
use warmgrid_wire::{Condition, Part};

use super::further::FurtherSensor;
use super::stillness::Passage;
use super::{Evidence, FaultDetector, FlowMeter, Patience, Sensor, SensorPositions};
use crate::AlarmManager;
use crate::records::SensorRecord;
use crate::tick::Tick;
use crate::validation::{INVERSION_K, ORDER};

/// An upper sensor that is this far above the lower shows the two to be in order.
const IN_ORDER_K: f64 = 0.5;
/// On a day with this much heat, the two sensors come about as near to each other as on other such days.
const HEATED_DAY_K: f64 = 8.0;
/// If they stay this much farther apart, one has drifted.
const DRIFT_K: f64 = 6.0;
/// Their usual distance is averaged over about this many such days.
const USUAL_DAYS: f64 = 5.0;
/// A tank may read this far above the hottest water that has fed it, by the errors of two sensors.
const ABOVE_FEED_K: f64 = 4.0;
/// A reading may rise this far by the mixing of the tank's own layers.
const MIXING_K: f64 = 2.0;
/// How long a tank may read above its maximum, and must read below it again.
const OVERHEATING: Patience = Patience {
    fail_minutes: 5.0,
    recover_minutes: 30.0,
};
/// A front between the sensors can hide nearly this much of the tank's heat.
const HIDDEN_K: f64 = 18.0;
/// Heat that stays unexplained is forgotten in about this time, since meters drift.
const BALANCE_HOURS: f64 = 48.0;
/// The loss is known only for a tank this much warmer than its surroundings.
const WARM_K: f64 = 15.0;
/// It may be as little as this share of its rating.
const LEAST_LOSS_SHARE: f64 = 0.5;
/// A tank is warming while it is this far above its recent mean.
const WARMING_K: f64 = 0.4;
/// That mean is over about this time.
const RECENT_HOURS: f64 = 0.2;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Flow {
    Metered(f64),
    /// From a command, or from another actor's meter.
    Presumed(f64),
    Unknown,
}

impl Flow {
    pub fn of(metered_kw: Option<f64>, presumed_kw: Option<f64>) -> Self {
        metered_kw
            .map(Self::Metered)
            .or(presumed_kw.map(Self::Presumed))
            .unwrap_or(Self::Unknown)
    }

    pub fn kw(self) -> Option<f64> {
        if let Self::Metered(kw) | Self::Presumed(kw) = self {
            Some(kw)
        } else {
            None
        }
    }

    fn metered_kw(self) -> Option<f64> {
        if let Self::Metered(kw) = self {
            Some(kw)
        } else {
            None
        }
    }

    pub fn plus(self, other: Self) -> Self {
        let sum = |value: fn(Self) -> Option<f64>| Some(value(self)? + value(other)?);
        Self::of(sum(Self::metered_kw), sum(Self::kw))
    }
}

/// Since the last tick.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TankSurroundings {
    pub inflow: Flow,
    pub outflow: Flow,
    pub ambient_c: Option<f64>,
    /// For a tank that only water heats: the hottest that this may be.
    pub feed_c: Option<f64>,
}

/// How near the two sensors have come today, and how near they usually do.
#[derive(Clone, Copy, Debug, Default)]
struct Meeting {
    hours: f64,
    heat_k: f64,
    nearest_k: Option<f64>,
    usual_k: Option<f64>,
    drifted: bool,
}

impl Meeting {
    fn observe(&mut self, hours: f64, gap_k: f64, heat_k: f64) {
        let nearest_k = self.nearest_k.unwrap_or(gap_k).min(gap_k);
        self.hours += hours;
        self.heat_k += heat_k.abs();
        self.nearest_k = Some(nearest_k);
        let excess_k = nearest_k - self.usual_k.unwrap_or(nearest_k);
        self.drifted &= excess_k > DRIFT_K / 2.0;
        // A sensor that reads too high keeps heat away, so a day that has had too little is drawn out.
        if self.hours < 24.0 || self.heat_k < HEATED_DAY_K {
            return;
        }
        self.drifted |= excess_k > DRIFT_K;
        if !self.drifted {
            self.usual_k = Some(nearest_k - excess_k + excess_k / USUAL_DAYS);
        }
        self.hours = 0.0;
        self.heat_k = 0.0;
        self.nearest_k = None;
    }
}

#[derive(Clone, Debug)]
pub(crate) struct TankSensors {
    part: Part,
    rated: Tank,
    positions: SensorPositions,
    /// Of the upper and the lower one.
    signals: [String; 2],
    further: Vec<FurtherSensor>,
    /// Whether every sensor that it has is believed.
    is_whole: bool,
    /// Whether the upper and the lower one exist. A tank with one is taken to be stirred.
    fitted: [bool; 2],
    upper: Sensor,
    lower: Sensor,
    order: FaultDetector,
    meeting: Meeting,
    overheating: FaultDetector,
    ceiling_c: Option<f64>,
    /// The believed sensors' mean: at the last tick, and lately.
    mean_c: Option<f64>,
    recent_c: Option<f64>,
    /// What the meters do not explain of the last tick, and of all the time that each side's has been at zero.
    unexplained_k: Option<f64>,
    without_inflow_k: f64,
    without_outflow_k: f64,
}

impl TankSensors {
    pub fn new(part: Part, rated: Tank, wiring: &Wiring) -> Self {
        let names = TankReadings::signals(part.stem());
        let positions = SensorPositions::of(&rated);
        let pair = [positions.upper, positions.lower];
        let mapped = pair.map(|position| wiring.reads(&names[position.place]));
        let stated = pair.map(|position| {
            rated
                .sensors
                .is_none_or(|heights| heights.0[position.place].is_some())
        });
        let further = positions
            .further
            .iter()
            .flatten()
            .map(|it| FurtherSensor::new(names[it.place].clone(), it.height));
        Self {
            part,
            rated,
            positions,
            signals: pair.map(|position| names[position.place].clone()),
            further: further.collect(),
            is_whole: false,
            fitted: if mapped == [false; 2] { stated } else { mapped },
            upper: Sensor::upper(),
            lower: Sensor::default(),
            order: FaultDetector::default(),
            meeting: Meeting::default(),
            overheating: FaultDetector::default(),
            ceiling_c: None,
            mean_c: None,
            recent_c: None,
            unexplained_k: None,
            without_inflow_k: 0.0,
            without_outflow_k: 0.0,
        }
    }

    fn capacity_kwh_per_k(&self) -> f64 {
        self.rated.volume_l * WATER_KWH_PER_L_K
    }

    fn passage(&self, tick: Tick, around: TankSurroundings) -> Passage {
        let in_k = |kw: f64| kw * tick.hours / self.capacity_kwh_per_k();
        let warmer_k = self
            .mean_c
            .zip(self.rated.ambient_c.or(around.ambient_c))
            .map(|(c, ambient_c)| c - ambient_c);
        let loss_kw = warmer_k
            .filter(|k| *k > WARM_K)
            .map_or(0.0, |k| k * self.rated.loss_w_per_k / 1000.0);
        let loss_k = in_k(LEAST_LOSS_SHARE * loss_kw);
        let metered_kw = around.inflow.metered_kw().zip(around.outflow.metered_kw());
        Passage {
            inflow_k: around.inflow.kw().map(in_k),
            outflow_k: around.outflow.kw().map(in_k),
            net_k: metered_kw.map(|(inflow_kw, outflow_kw)| in_k(inflow_kw - outflow_kw) - loss_k),
            loss_k,
            is_regulated: self.part == Part::HeatingTank,
        }
    }

    /// Leaves in `readings` only what is believed, as [`SensorPositions::arranged`] has it, and names the rest.
    pub fn validate(
        &mut self,
        tick: Tick,
        readings: &mut TankReadings,
        around: TankSurroundings,
        alarms: &mut AlarmManager,
    ) {
        *readings = self.positions.arranged(*readings);
        let passage = self.passage(tick, around);
        let max_c = self.rated.max_c;
        for ((signal, reading), fitted) in self
            .signals
            .iter()
            .zip([readings.upper_c, readings.lower_c])
            .zip(self.fitted)
        {
            if fitted && reading.is_none() {
                alarms.note(Condition::SensorMissing(signal.into()));
            }
        }
        self.upper.take(
            tick,
            readings.upper_c,
            passage,
            self.lower.unaccused_c(),
            max_c,
        );
        self.lower.take(
            tick,
            readings.lower_c,
            passage,
            self.upper.unaccused_c(),
            max_c,
        );
        self.look_for_freezing();
        let ceiling_c = self.ceiling_c(around.feed_c);
        let [upper, lower] = &self.signals;
        readings.upper_c = self.upper.judge(tick, upper, ceiling_c, alarms);
        readings.lower_c = self.lower.judge(tick, lower, ceiling_c, alarms);
        if !self.agree(tick, *readings, passage, alarms) {
            *readings = TankReadings::default();
        }
        self.validate_further(tick, readings, passage, alarms);
        match self.fitted {
            [true, false] => readings.lower_c = readings.upper_c,
            [false, true] => readings.upper_c = readings.lower_c,
            _ => {}
        }
        self.follow(tick, *readings, passage);

        let hottest_c = readings.all().into_iter().flatten().reduce(f64::max);
        self.overheating.weigh(
            tick,
            Evidence::of(hottest_c.is_some_and(|c| c > max_c), true),
            OVERHEATING,
        );
        if self.overheating.has_failed() {
            alarms.note(Condition::Overheated(self.part));
        }
    }

    /// One of the pair that has failed is made up for by its neighbours, if it has one on each side.
    fn validate_further(
        &mut self,
        tick: Tick,
        readings: &mut TankReadings,
        passage: Passage,
        alarms: &mut AlarmManager,
    ) {
        let pair = *readings;
        let positions = self.positions;
        self.is_whole = true;
        if self.further.is_empty() {
            return;
        }
        for (sensor, reading) in self.further.iter_mut().zip(&mut readings.middle_c) {
            if self.order.has_failed() || self.meeting.drifted {
                break;
            }
            *reading = sensor.validate(
                tick,
                *reading,
                (&positions, &pair),
                (passage, self.rated.max_c),
                alarms,
            );
        }
        self.is_whole = readings.all().iter().flatten().count() == self.further.len() + 2;
        let believed = *readings;
        readings.upper_c = believed
            .upper_c
            .or_else(|| positions.between_c(&believed, positions.upper.height));
        readings.lower_c = believed
            .lower_c
            .or_else(|| positions.between_c(&believed, positions.lower.height));
    }

    fn look_for_freezing(&mut self) {
        let both = self
            .upper
            .unaccused_c()
            .and(self.lower.unaccused_c())
            .is_some();
        let together = if self.upper.still.minutes < self.lower.still.minutes {
            &self.upper
        } else {
            &self.lower
        }
        .still;
        let step_k = self
            .upper
            .step_k()
            .into_iter()
            .chain(self.lower.step_k())
            .reduce(f64::max);
        let frozen_pair = both && together.condemns_pair(step_k);
        for sensor in [&mut self.upper, &mut self.lower] {
            if frozen_pair || sensor.still.condemns_alone(sensor.step_k()) {
                sensor.accuse_of_freezing();
            }
        }
    }

    /// The most that a sensor can truly show.
    fn ceiling_c(&mut self, feed_c: Option<f64>) -> f64 {
        let both_c = self.upper.unaccused_c().zip(self.lower.unaccused_c());
        let held_c = both_c.map(|(upper_c, lower_c)| upper_c.max(lower_c) + MIXING_K);
        let kept_c = self.ceiling_c.into_iter().chain(held_c).reduce(f64::min);
        self.ceiling_c = feed_c.map(|feed_c| kept_c.map_or(feed_c, |c| c.max(feed_c)));
        self.ceiling_c.map_or(f64::INFINITY, |c| c + ABOVE_FEED_K)
    }

    /// If they do not, there is no telling which one is wrong.
    fn agree(
        &mut self,
        tick: Tick,
        readings: TankReadings,
        passage: Passage,
        alarms: &mut AlarmManager,
    ) -> bool {
        if let Some(gap_k) = readings
            .upper_c
            .zip(readings.lower_c)
            .map(|(upper_c, lower_c)| upper_c - lower_c)
        {
            // A tank that is mixed most of the time shows a swap only now and then, so no doubt fades here.
            if !(-INVERSION_K..=IN_ORDER_K).contains(&gap_k) {
                self.order
                    .weigh(tick, Evidence::of(gap_k < 0.0, true), ORDER);
            }
            // Plans may leave a local tank's bottom cold for days. Its feed bounds it instead.
            if self.order == FaultDetector::Trusted && self.part != Part::LocalTank {
                self.meeting
                    .observe(tick.hours, gap_k.max(0.0), passage.inflow_k.unwrap_or(0.0));
            }
        }
        if self.order.has_failed() {
            alarms.note(Condition::SensorsSwapped(self.part));
        } else if self.meeting.drifted {
            alarms.note(Condition::SensorsDisagree(self.part));
        }
        !self.order.has_failed() && !self.meeting.drifted
    }

    fn follow(&mut self, tick: Tick, believed: TankReadings, passage: Passage) {
        let mean_c = believed
            .upper_c
            .zip(believed.lower_c)
            .map(|(upper_c, lower_c)| (upper_c + lower_c) / 2.0);
        let before_c = std::mem::replace(&mut self.mean_c, mean_c).filter(|_| tick.hours > 0.0);
        self.recent_c = mean_c.map(|c| {
            self.recent_c
                .map_or(c, |was_c| was_c + (c - was_c) * tick.hours / RECENT_HOURS)
        });
        self.unexplained_k = mean_c
            .zip(before_c)
            .zip(passage.net_k)
            .map(|((c, before_c), net_k)| c - before_c - net_k);
        let kw_per_k = self.capacity_kwh_per_k() / tick.hours.max(f64::EPSILON);
        for (sum_k, flow_k) in [
            (&mut self.without_inflow_k, passage.inflow_k),
            (&mut self.without_outflow_k, passage.outflow_k),
        ] {
            let at_zero = flow_k.is_some_and(|k| FlowMeter::is_zero(k * kw_per_k));
            let kept_k = *sum_k * (1.0 - tick.hours / BALANCE_HOURS);
            *sum_k = if at_zero {
                kept_k + self.unexplained_k.unwrap_or(0.0)
            } else {
                0.0
            };
        }
    }

    /// How far it has been charged since any sensor moved. They may have frozen, and not have been found out yet.
    pub fn unseen_k(&self, sign: f64) -> f64 {
        let sensors = [&self.upper, &self.lower]
            .into_iter()
            .filter(|it| it.unaccused_c().is_some());
        sensors
            .min_by(|a, b| a.still.minutes.total_cmp(&b.still.minutes))
            .map_or(0.0, |it| sign * it.still.gain_k)
            .max(0.0)
    }

    /// The heat that has arrived since the last tick by the sensors' account, and not by the meters'.
    pub fn unexplained_kwh(&self) -> f64 {
        self.unexplained_k.unwrap_or(0.0) * self.capacity_kwh_per_k()
    }

    /// Whether it has been charged while no inflow was metered. `sign` is -1 for a cold store, and otherwise 1.
    pub fn shows_inflow(&self, sign: f64) -> bool {
        sign * self.without_inflow_k > HIDDEN_K
    }

    pub fn shows_outflow(&self, sign: f64) -> bool {
        sign * self.without_outflow_k < -HIDDEN_K
    }

    /// Whether its temperature moves as it does under a charge. `None` unless both sensors are believed.
    pub fn is_gaining(&self, sign: f64) -> Option<bool> {
        self.mean_c
            .zip(self.recent_c)
            .map(|(mean_c, recent_c)| sign * (mean_c - recent_c) > WARMING_K)
    }

    pub fn has_lower(&self) -> bool {
        let [_, has_lower] = self.fitted;
        has_lower
    }

    /// Whether its readings can stand as proof of a disinfection.
    pub fn can_testify(&self) -> bool {
        // A lower sensor alone speaks for all above it, but an upper one says nothing of the bottom.
        let [has_upper, has_lower] = self.fitted;
        let alive = has_lower && self.lower.is_alive() && (!has_upper || self.upper.is_alive());
        self.mean_c.is_some() && self.order == FaultDetector::Trusted && alive && self.is_whole
    }

    pub fn records(&self) -> impl Iterator<Item = (String, SensorRecord)> {
        let further = self
            .further
            .iter()
            .map(|it| (it.signal.clone(), it.sensor.record));
        self.signals
            .clone()
            .into_iter()
            .zip([self.upper.record, self.lower.record])
            .chain(further)
    }

    pub fn resume(&mut self, records: &BTreeMap<String, SensorRecord>) {
        let further = self
            .further
            .iter_mut()
            .map(|it| (&mut it.sensor, &it.signal));
        for (sensor, signal) in [&mut self.upper, &mut self.lower]
            .into_iter()
            .zip(&self.signals)
            .chain(further)
        {
            sensor.resume(records.get(signal).copied().unwrap_or_default());
        }
    }
}
