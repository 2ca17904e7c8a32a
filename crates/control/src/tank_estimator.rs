//! What an actor knows about one of its tanks from minute to minute.
//!
//! Two sensors cannot show where a tank's cold front lies, so its **content** (the temperature that it would have
//! if stirred) is carried forward by the metered flows and drawn slowly towards the sensors' mean.

use warmgrid_physics::{Mixed, WATER_KWH_PER_L_K};
use warmgrid_site::{Tank, TankReadings};
use warmgrid_wire::{Condition, Part, TankView};

use crate::alarms::AlarmManager;
use crate::tick::Tick;
use crate::validation::SensorPositions;

/// Charging a local tank stops this far below its maximum, which covers the sensors' error.
pub(crate) const LOCAL_HEADROOM_K: f64 = 1.0;
/// The estimate follows sensors that agree in about this time.
const TRUST_HOURS: f64 = 1.5;
/// A difference between them that halves that speed, since a front then lies between them.
const DOUBTFUL_SPREAD_K: f64 = 2.0;
/// Without any sensor, meters alone are trusted for this long. Then the tank is blind.
const RECKONING_HOURS: f64 = 0.25;
/// The air around a tank while that is unknown.
const USUAL_AMBIENT_C: f64 = 10.0;
/// With one sensor dead, the other end of the tank is taken to differ from it by this much.
const CAUTION_K: f64 = 2.0;
/// The top may lie this far above the upper sensor. An outlet that is said to be hotter still is misread.
pub(crate) const UNSEEN_TOP_K: f64 = 4.0;
/// Sound sensors may stay still through this much of a charge.
const LAG_K: f64 = 0.7;
/// How far below its minimum the top of a tank for taps may be, in kelvins, and for how many hours.
const TOO_COLD_FOR_TAPS: (f64, f64) = (4.0, 0.5);
/// The same for rooms, which feel it later. Every heat pump lets its heating tank fall while it makes hot water.
const TOO_COLD_FOR_ROOMS: (f64, f64) = (6.0, 2.0);

/// What a tank exchanged since the last tick.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TankFlows {
    pub inflow_kw: Option<f64>,
    pub outflow_kw: Option<f64>,
    pub ambient_c: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct TankEstimator {
    pub part: Part,
    pub rated: Tank,
    pub sensors: TankReadings,
    /// The charge that its sensors have not shown yet.
    pub unseen_k: f64,
    /// What leaves it, as another actor has measured that.
    pub outlet_c: Option<f64>,
    /// How far the top is believed to lie above the upper sensor.
    pub top_above_k: f64,
    /// The heat that has left it since the last tick beyond what its meters and its rated loss explain.
    pub unexplained_kw: f64,
    positions: SensorPositions,
    content_c: Option<f64>,
    blind_hours: f64,
    cold_hours: f64,
}

impl TankEstimator {
    pub fn new(part: Part, rated: Tank) -> Self {
        Self {
            part,
            rated,
            sensors: TankReadings::default(),
            unseen_k: 0.0,
            outlet_c: None,
            top_above_k: 0.0,
            unexplained_kw: 0.0,
            positions: SensorPositions::of(&rated),
            content_c: None,
            blind_hours: 0.0,
            cold_hours: 0.0,
        }
    }

    /// With these readings of its upper and lower sensor, and no meters.
    #[cfg(test)]
    pub fn showing(part: Part, rated: Tank, sensors_c: [f64; 2]) -> Self {
        let flows = TankFlows {
            inflow_kw: None,
            outflow_kw: None,
            ambient_c: None,
        };
        let mut tank_estimator = Self::new(part, rated);
        let [upper_c, lower_c] = sensors_c.map(Some);
        tank_estimator.observe(
            Tick::at_minute(1),
            TankReadings::pair(upper_c, lower_c),
            flows,
        );
        tank_estimator
    }

    /// Whether nothing tells its temperature any more.
    pub fn is_blind(&self) -> bool {
        self.content_c.is_none()
    }

    /// `None` unless both sensors work.
    pub fn coldest_c(&self) -> Option<f64> {
        let pair_c = self.sensors.upper_c?.min(self.sensors.lower_c?);
        Some(
            self.sensors
                .middle_c
                .into_iter()
                .flatten()
                .fold(pair_c, f64::min),
        )
    }

    fn body(&self, hours: f64) -> Mixed {
        Mixed::water(self.rated.volume_l, self.rated.loss_w_per_k, hours)
    }

    pub fn capacity_kwh_per_k(&self) -> f64 {
        self.rated.volume_l * WATER_KWH_PER_L_K
    }

    pub fn content_c(&self) -> Option<f64> {
        self.content_c
    }

    /// What leaves it: no less than its sensors show.
    pub fn top_c(&self) -> Option<f64> {
        let top_c = self.sensors.upper_c? + self.top_above_k.max(0.0);
        Some(
            self.sensors
                .middle_c
                .into_iter()
                .flatten()
                .fold(top_c, f64::max),
        )
    }

    /// Its content, if both sensors work.
    pub fn sure_content_c(&self) -> Option<f64> {
        self.sensors
            .upper_c
            .and(self.sensors.lower_c)
            .and(self.content_c)
    }

    /// What the thermostat sees: the sensors' mean.
    pub fn thermostat_c(&self) -> Option<f64> {
        self.sensed_c().or(self.content_c)
    }

    fn sensed_c(&self) -> Option<f64> {
        match (self.sensors.upper_c, self.sensors.lower_c) {
            (Some(upper_c), Some(lower_c)) => Some((upper_c + lower_c) / 2.0),
            (upper_c, lower_c) => upper_c.map(|c| c - CAUTION_K).or(lower_c),
        }
    }

    /// The top's temperature, taken at its highest when the upper sensor is dead.
    pub fn hottest_c(&self) -> Option<f64> {
        let guess_c = || {
            Some(
                self.content_c?
                    .max(self.sensors.lower_c.unwrap_or(f64::MIN))
                    + CAUTION_K,
            )
        };
        let shown_c = self
            .sensors
            .upper_c
            .map(|upper_c| upper_c.max(self.sensors.lower_c.unwrap_or(upper_c)));
        let own_c = self
            .sensors
            .middle_c
            .into_iter()
            .flatten()
            .fold(shown_c.or_else(guess_c)?, f64::max);
        let above_k = self.outlet_c.map_or(0.0, |c| (c - own_c).min(UNSEEN_TOP_K));
        Some(own_c + (self.unseen_k - LAG_K).max(above_k).max(0.0))
    }

    pub fn observe(&mut self, tick: Tick, sensors: TankReadings, flows: TankFlows) {
        self.sensors = sensors;
        let ambient_c = self.rated.ambient_c.or(flows.ambient_c);
        let net_kw = flows
            .inflow_kw
            .zip(flows.outflow_kw)
            .map(|(inflow_kw, outflow_kw)| inflow_kw - outflow_kw)
            .filter(|_| tick.hours > 0.0);
        let reckoned_c = self.content_c.zip(net_kw).map(|(c, net_kw)| {
            self.body(tick.hours)
                .after(c, ambient_c.unwrap_or(USUAL_AMBIENT_C), net_kw)
        });
        self.blind_hours = if self.sensed_c().is_some() {
            0.0
        } else {
            self.blind_hours + tick.hours
        };
        self.content_c = match (
            reckoned_c,
            self.positions.mean_c(&sensors).or(self.sensed_c()),
        ) {
            (Some(reckoned_c), Some(sensed_c)) => {
                let spread_k = sensors
                    .upper_c
                    .zip(sensors.lower_c)
                    .map_or(DOUBTFUL_SPREAD_K, |(upper_c, lower_c)| upper_c - lower_c);
                // Each further sensor leaves a front less room to hide in.
                let gap_k = spread_k / (1 + sensors.middle_c.iter().flatten().count()) as f64;
                let detector =
                    tick.hours / TRUST_HOURS / (1.0 + (gap_k / DOUBTFUL_SPREAD_K).powi(2));
                // Only the quarter above the upper sensor can be warmer than it.
                Some(
                    (reckoned_c + detector * (sensed_c - reckoned_c))
                        .min(sensors.upper_c.map_or(f64::MAX, |c| c + CAUTION_K)),
                )
            }
            (Some(reckoned_c), None) => {
                Some(reckoned_c).filter(|_| self.blind_hours < RECKONING_HOURS)
            }
            (None, sensed_c) => sensed_c.or(self.content_c.filter(|_| tick.hours == 0.0)),
        };
        let gap_k = reckoned_c
            .zip(self.content_c)
            .map(|(reckoned_c, c)| reckoned_c - c);
        self.unexplained_kw = gap_k.map_or(0.0, |k| k * self.capacity_kwh_per_k() / tick.hours);
    }

    /// Raises the alarm for a tank that stays cold, whatever the reason.
    pub fn check_comfort(
        &mut self,
        tick: Tick,
        min_c: f64,
        is_charged: bool,
        alarms: &mut AlarmManager,
    ) {
        let for_rooms = matches!(self.part, Part::HeatingTank | Part::ColdStore);
        let (below_k, hours) = if for_rooms {
            TOO_COLD_FOR_ROOMS
        } else {
            TOO_COLD_FOR_TAPS
        };
        let cold = self
            .top_c()
            .or(self.content_c)
            .is_some_and(|c| c < min_c - below_k);
        // A tank that a large draw has emptied gets twice as long while it is being charged again.
        let pace = if is_charged { 0.5 } else { 1.0 };
        self.cold_hours = if cold {
            self.cold_hours + pace * tick.hours
        } else {
            0.0
        };
        if self.cold_hours >= hours {
            alarms.note(Condition::TooCold(self.part));
        }
    }

    pub fn view(&self, min_c: f64) -> TankView {
        TankView {
            upper_c: self.sensors.upper_c,
            lower_c: self.sensors.lower_c,
            content_c: self.content_c,
            min_c,
            max_c: self.rated.max_c,
        }
    }
}
