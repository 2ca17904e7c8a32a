//! What an actor knows about one of its tanks: the heat in it, and the two models that it learns of it.
//!
//! Two sensors cannot show where a tank's cold front lies, so its **content** (the temperature that it would have
//! if stirred) is carried forward by the metered flows and drawn slowly towards the sensors' mean. Once a central
//! tank's layering has been learned, its whole profile is carried forward instead.

mod store;

use warmgrid_learn::{LayeredStep, Model, Sample, Shape, follow};
use warmgrid_physics::{Layering, MeteredFlows, Mixed, Profile, WATER_KWH_PER_L_K};
use warmgrid_plan::LearnedTank;
use warmgrid_site::{STEP_HOURS, Tank, TankReadings};
use warmgrid_wire::{Condition, ModelName, Part, TankView};

pub(crate) use self::store::Limits;
use crate::alarms::AlarmManager;
use crate::learners::Learners;
use crate::tick::{StepMean, Tick};
use crate::validation::SensorPositions;

/// Charging a local tank stops this far below its maximum, which covers the sensors' error.
pub(crate) const LOCAL_HEADROOM_K: f64 = 1.0;
/// A further sensor draws the layers near it to its reading in about this time.
const FURTHER_SENSOR_HOURS: f64 = 0.75;
/// The estimate follows sensors that agree in about this time.
const TRUST_HOURS: f64 = 1.5;
/// A difference between them that halves that speed, since a front then lies between them.
const DOUBTFUL_SPREAD_K: f64 = 2.0;
/// Without any sensor, meters alone are trusted for this long. Then the tank is blind.
const RECKONING_HOURS: f64 = 0.25;
/// Without its meters, a profile is kept for this long.
const UNMETERED_HOURS: f64 = 0.25;
/// A metered flow that would warm the tank more slowly is taken for none.
const LEAST_K_PER_HOUR: f64 = 0.2;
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
    /// The part of that which comes from a heat pump.
    pub pump_kw: f64,
    pub outflow_kw: Option<f64>,
    pub ambient_c: Option<f64>,
    /// For a local tank: what it is charged with.
    pub supply_c: Option<f64>,
}

/// The content, and how far the upper and lower sensors lie above it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layers {
    pub content_c: f64,
    pub offsets_k: [f64; 2],
}

impl Layers {
    fn inputs(&self, inflow_kw: f64, outflow_kw: f64, supply_c: f64) -> [f64; 6] {
        [
            self.offsets_k[0],
            self.offsets_k[1],
            self.content_c,
            inflow_kw,
            outflow_kw,
            supply_c,
        ]
    }

    /// A step later, when the content has become `content_c`. Without a model the tank is taken as mixed.
    fn next(
        &self,
        model: &Model,
        content_c: f64,
        [inflow_kw, outflow_kw, supply_c]: [f64; 3],
    ) -> Self {
        let inputs = self.inputs(inflow_kw, outflow_kw, supply_c);
        Self {
            content_c,
            offsets_k: [0, 1].map(|sensor| model.correction(sensor, &inputs)),
        }
    }

    pub fn upper_c(&self) -> f64 {
        self.content_c + self.offsets_k[0]
    }

    fn sensors_c(&self) -> [f64; 2] {
        self.offsets_k.map(|offset_k| self.content_c + offset_k)
    }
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
    positions: SensorPositions,
    content_c: Option<f64>,
    profile: Option<(Layering, Profile)>,
    blind_hours: f64,
    unmetered_hours: f64,
    cold_hours: f64,
    flows: StepMean<7>,
    /// The state when the step began, and the flows of the step before.
    step_began: Option<Layers>,
    last_flows_kw: Option<[f64; 2]>,
}

impl TankEstimator {
    pub fn new(part: Part, rated: Tank, learners: &mut Learners) -> Self {
        let tank_estimator = Self {
            part,
            rated,
            sensors: TankReadings::default(),
            unseen_k: 0.0,
            outlet_c: None,
            positions: SensorPositions::of(&rated),
            content_c: None,
            profile: None,
            blind_hours: 0.0,
            unmetered_hours: 0.0,
            cold_hours: 0.0,
            flows: StepMean::default(),
            step_began: None,
            last_flows_kw: None,
        };
        let carry = 1.0 - tank_estimator.body(STEP_HOURS).leak;
        let content = Shape {
            fed_back: true,
            carry,
            ..Shape::plain(LearnedTank::INPUTS, 5, 0.0, 16)
        };
        let layered = (part != Part::LocalTank).then(|| tank_estimator.stirred());
        if part != Part::SolarBuffer {
            learners.enrol(ModelName::Content(part), content);
        }
        learners.enrol(
            ModelName::Layers(part),
            Shape {
                inputs: 6,
                outputs: 2,
                units: 7,
                carry: 0.0,
                layered,
                ..content
            },
        );
        tank_estimator
    }

    /// With these readings of its upper and lower sensor, and no meters.
    #[cfg(test)]
    pub fn showing(part: Part, rated: Tank, sensors_c: [f64; 2]) -> Self {
        let settings = crate::Settings::new(warmgrid_site::Seed(0));
        let mut learners = Learners::new(&warmgrid_site::Name::coordinator(), settings);
        let flows = TankFlows {
            inflow_kw: None,
            pump_kw: 0.0,
            outflow_kw: None,
            ambient_c: None,
            supply_c: None,
        };
        let mut tank_estimator = Self::new(part, rated, &mut learners);
        let [upper_c, lower_c] = sensors_c.map(Some);
        tank_estimator.observe(
            Tick::at_minute(1),
            TankReadings::pair(upper_c, lower_c),
            flows,
            &mut learners,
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

    fn stirred(&self) -> Layering {
        let sensor_heights = [self.positions.upper.height, self.positions.lower.height];
        Layering {
            sensor_heights,
            ..Layering::stirred(self.rated.volume_l, self.rated.loss_w_per_k)
        }
    }

    /// A central tank: `layered` as far as that has been learned, or else stirred. `None` unless both sensors work.
    pub fn profile(&self, layered: bool) -> Option<(Layering, Profile)> {
        let stirred = self.stirred();
        let content_c = self.layers()?.content_c;
        Some(
            self.profile
                .filter(|_| layered)
                .unwrap_or((stirred, Profile::between(&stirred, [content_c; 2]))),
        )
    }

    fn next_profile(
        &self,
        tick: Tick,
        flows: TankFlows,
        ambient_c: Option<f64>,
        learners: &Learners,
    ) -> Option<(Layering, Profile)> {
        let tank = learners
            .model(ModelName::Layers(self.part))
            .layering
            .as_ref()?
            .of(&self.stirred());
        let sensors_c = [self.sensors.upper_c?, self.sensors.lower_c?];
        let exchange = match (flows.inflow_kw, flows.outflow_kw) {
            (Some(inflow_kw), Some(outflow_kw)) => MeteredFlows {
                pump_kw: flows.pump_kw,
                other_kw: inflow_kw - flows.pump_kw,
                outflow_kw,
            },
            _ if self.unmetered_hours < UNMETERED_HOURS => MeteredFlows::default(),
            _ => return None,
        };
        // A meter's noise does not stir a tank.
        let resting_share = f64::from(exchange.pump_kw < self.least_flow_kw());
        let mut profile = self
            .profile
            .filter(|_| tick.hours > 0.0)
            .map_or(Profile::between(&tank, sensors_c), |it| it.1);
        follow(
            &mut profile,
            &tank,
            tick.hours,
            LayeredStep {
                sensors_c: [sensors_c; 2],
                flows: exchange,
                running_share: 1.0,
                resting_share,
                ambient_c: ambient_c.unwrap_or(USUAL_AMBIENT_C),
            },
        );
        for (height, measured_c) in self.positions.further_c(&self.sensors) {
            profile.correct_near(
                &tank,
                height,
                measured_c,
                tick.hours / (FURTHER_SENSOR_HOURS + tick.hours),
            );
        }
        Some((tank, profile))
    }

    fn least_flow_kw(&self) -> f64 {
        LEAST_K_PER_HOUR * self.capacity_kwh_per_k()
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

    /// What leaves it: as its layers say where they are known, and no less than its upper sensor shows.
    pub fn top_c(&self) -> Option<f64> {
        let upper_c = self
            .sensors
            .middle_c
            .into_iter()
            .flatten()
            .fold(self.sensors.upper_c?, f64::max);
        Some(self.profile.map_or(upper_c, |(_, profile)| {
            profile.layers_c().into_iter().fold(upper_c, f64::max)
        }))
    }

    /// The water that a pump would work on. `None` unless both sensors work.
    pub fn intake_c(&self) -> Option<f64> {
        self.profile(true)
            .map(|(tank, profile)| profile.intake_c(&tank))
    }

    /// `None` unless both sensors work.
    pub fn layers(&self) -> Option<Layers> {
        let content_c = self.content_c?;
        Some(Layers {
            content_c,
            offsets_k: [
                self.sensors.upper_c? - content_c,
                self.sensors.lower_c? - content_c,
            ],
        })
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

    pub fn observe(
        &mut self,
        tick: Tick,
        sensors: TankReadings,
        flows: TankFlows,
        learners: &mut Learners,
    ) {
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
        self.unmetered_hours = if net_kw.is_some() {
            0.0
        } else {
            self.unmetered_hours + tick.hours
        };
        self.profile = self.next_profile(tick, flows, ambient_c, learners);
        self.content_c = self
            .profile
            .map(|(_, profile)| profile.content_c())
            .or(self.content_c);
        let whole = self.layers().and(flows.inflow_kw);
        let squared = flows.outflow_kw.map(|kw| kw * kw);
        let supply_c = flows.supply_c.or(ambient_c);
        let resting = f64::from(flows.pump_kw < self.least_flow_kw());
        let means = self.flows.add(
            tick,
            [
                whole,
                flows.outflow_kw,
                ambient_c,
                supply_c,
                squared,
                Some(flows.pump_kw),
                Some(resting),
            ],
        );
        if tick.closed.is_some() {
            self.close_step(means, learners);
        }
    }

    fn close_step(
        &mut self,
        means: Option<(warmgrid_site::Step, [f64; 7])>,
        learners: &mut Learners,
    ) {
        if let (
            Some((
                step,
                [
                    inflow_kw,
                    outflow_kw,
                    ambient_c,
                    supply_c,
                    squared,
                    pump_kw,
                    resting_share,
                ],
            )),
            Some(began),
            Some(ended),
        ) = (means, self.step_began, self.layers())
        {
            let sample = if self.part == Part::LocalTank {
                Sample::new(
                    step,
                    &began.inputs(inflow_kw, outflow_kw, supply_c),
                    &ended.offsets_k,
                )
            } else {
                let sensors_c = [began.sensors_c(), ended.sensors_c()];
                // A solar transfer is either on or off. The other circuits modulate, and are planned by their means.
                let switched = self.part == Part::SolarBuffer && squared > 0.0;
                let running_share = if switched {
                    outflow_kw * outflow_kw / squared
                } else {
                    1.0
                };
                let flows = MeteredFlows {
                    pump_kw,
                    other_kw: inflow_kw - pump_kw,
                    outflow_kw,
                };
                LayeredStep {
                    sensors_c,
                    flows,
                    running_share,
                    resting_share,
                    ambient_c,
                }
                .sample(step)
            };
            learners.observe(ModelName::Layers(self.part), sample);
            if let Some([last_inflow_kw, last_outflow_kw]) = self
                .last_flows_kw
                .filter(|_| self.part != Part::SolarBuffer)
            {
                let residual_k = ended.content_c
                    - self.body(STEP_HOURS).after(
                        began.content_c,
                        ambient_c,
                        inflow_kw - outflow_kw,
                    );
                learners.observe(
                    ModelName::Content(self.part),
                    Sample::new(
                        step,
                        &[began.content_c, ambient_c, last_inflow_kw, last_outflow_kw],
                        &[residual_k],
                    ),
                );
            }
        }
        self.step_began = self.layers();
        self.last_flows_kw = means.map(|(_, means)| [means[0], means[1]]);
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
