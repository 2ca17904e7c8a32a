//! Watches a pump at work, in shadow mode and after, and keeps the picture of its controller and its efficiency.

use std::collections::BTreeMap;

use warmgrid_learn::{Guess, LoopLog, Operation, Seen as Doing};
use warmgrid_physics::{Glimpse, OwnLoop, USUAL_LIFT_K, cop_at_supply};
use warmgrid_site::{
    CentralTank, HeatPump, PerTank, Reading, SgReady, SourceId, Staircase, Steering, Store,
    TankReadings, Thermostat,
};
use warmgrid_wire::Part;

use crate::beat::Beat;
use crate::gauge::Gauge;
use crate::records::PumpRecord;
use crate::staircase::parts::season::is_cold_store;
use crate::staircase::sense::{PumpMeters, Seen};

/// A pump may take this long to answer a command, or to start once it may.
const REACTION_MINUTES: f64 = 3.5;
/// Its heat is judged once it has served a tank for this long, and then this often.
const SETTLING_MINUTES: f64 = 3.5;
const EFFORT_MINUTES: f64 = 4.5;
/// Electricity from this share of a limit on is taken to be held down by it.
const LIMITED_SHARE: f64 = 0.9;
/// A loop is fitted again after a surprise, and otherwise once in this many steps: thoroughly once in that many.
const FIT_STEPS: i64 = 24;
const THOROUGH_STEPS: i64 = 96;
/// The power that is seen corrects the integral, and the power at rest is followed, in about these times.
const INTEGRAL_HOURS: f64 = 0.08;
const STANDBY_HOURS: f64 = 3.0;

/// The part of a steering that reaches a pump. The limit, SG-Ready and the curve are the main pump's.
pub(crate) fn heard_by(pump: SourceId, steering: Steering) -> Steering {
    if pump == SourceId::Pump {
        steering
    } else {
        Steering {
            set_point_c: steering.set_point_c,
            ..Steering::default()
        }
    }
}

/// What is usual for a controller on this store.
fn guess(store: &Store, pump: &HeatPump) -> Guess {
    let (tank, thermostat, most_kw) = (store.id, store.thermostat, pump.max_heat_kw);
    // Hot water is charged up to its set-point, and a heating buffer is held about its own.
    let charged = OwnLoop {
        lower_share: 0.5,
        start_k: -thermostat.hysteresis_k,
        stop_k: 0.0,
        own_c: thermostat.off_c(),
        rise_per_k: 0.0,
        raised_by_k: 4.0,
        forced_by_k: 10.0,
        mild_share: 1.0,
        base_kw: most_kw / 2.0,
        knee_k: -thermostat.hysteresis_k,
        gain_kw_per_k: most_kw / 15.0,
        integral_kw_per_k_hour: 0.0,
    };
    let spread = OwnLoop {
        lower_share: 0.7,
        start_k: 4.0,
        stop_k: 0.7,
        own_c: 8.0,
        rise_per_k: 0.02,
        raised_by_k: 4.0,
        forced_by_k: 6.0,
        mild_share: 0.5,
        base_kw: most_kw / 2.0,
        knee_k: 5.0,
        gain_kw_per_k: most_kw / 8.0,
        integral_kw_per_k_hour: most_kw / 100.0,
    };
    let held = OwnLoop {
        lower_share: 0.25,
        start_k: -2.0,
        stop_k: 2.0,
        own_c: thermostat.on_c,
        rise_per_k: thermostat.rise_per_k,
        mild_share: 0.5,
        base_kw: most_kw / 3.0,
        knee_k: 0.0,
        integral_kw_per_k_hour: most_kw / 30.0,
        ..charged
    };
    let (usual, spread) = match tank {
        CentralTank::HotWater => (charged, spread),
        CentralTank::Heating => (
            held,
            OwnLoop {
                stop_k: 3.0,
                own_c: 4.0,
                rise_per_k: 0.2,
                knee_k: 0.7,
                integral_kw_per_k_hour: most_kw / 15.0,
                ..spread
            },
        ),
    };
    Guess {
        usual,
        spread,
        least_kw: pump.min_heat_kw(),
        most_kw,
    }
}

/// What a tick has to show of one pump.
pub(crate) struct Scene<'a> {
    pub rated: &'a Staircase,
    /// With its capacity in this weather.
    pub pump: &'a HeatPump,
    pub meters: PumpMeters<'a>,
    pub gauges: &'a PerTank<Option<Gauge>>,
    pub seen: &'a Seen,
    pub intake_c: PerTank<Reading>,
    /// What the controller has been asked since the last tick. `None` if it is not in charge, or that is unknown.
    pub steering: Option<Steering>,
}

impl Scene<'_> {
    /// The stores that the pump heats, with the part that each is in this season.
    fn stores(&self) -> impl Iterator<Item = (&Store, Part)> {
        let own = self
            .rated
            .plant
            .stores
            .iter()
            .filter(|store| self.meters.sides[store.id]);
        own.filter_map(|store| Some((store, self.gauges[store.id].as_ref()?.part)))
    }
}

/// One loop, as it is believed to stand.
#[derive(Clone, Debug, Default)]
pub(crate) struct LoopState {
    pub calling: bool,
    pub integral_kw: f64,
    /// The running time since the last effort was noted, and whether one has been in this call for heat.
    unnoted_hours: f64,
    noted: bool,
    /// Whether an electric limit has stood in this call for heat. The power that is seen then says little of the
    /// controller: only the gentle minutes get past the limit, and a fit to them concludes that it never hurries.
    was_capped: bool,
    surprised: bool,
    /// What it was seen not to act on a tick ago.
    unmoved: Option<(Glimpse, Doing)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Observer {
    pub record: PumpRecord,
    pub logs: BTreeMap<Part, LoopLog>,
    pub(crate) loops: PerTank<LoopState>,
    /// The tank that the pump has been serving, for how long it has, and how long it has run or rested.
    pub serving: Option<CentralTank>,
    serving_minutes: f64,
    switched_minutes: f64,
    /// What it has been asked, and for how long.
    steering: Option<Steering>,
    steered_minutes: f64,
    /// At the last tick.
    sensed: Option<Sensed>,
}

/// What the controller goes by.
#[derive(Clone, Copy, Debug)]
struct Sensed {
    tanks: PerTank<TankReadings>,
    outdoor_c: Reading,
    curve_c: f64,
}

impl Sensed {
    /// Its own set-point for heating moves with the curve, which is the same to it as a tank that is colder by as much.
    fn glimpse(&self, tank: CentralTank, steering: &Steering) -> Option<Glimpse> {
        let follows_curve = tank == CentralTank::Heating && steering.set_point_c[tank].is_none();
        let shift_k = if follows_curve {
            steering.curve_shift_k(self.curve_c)
        } else {
            0.0
        };
        Some(Glimpse {
            upper_c: self.tanks[tank].upper_c? - shift_k,
            lower_c: self.tanks[tank].lower_c? - shift_k,
            frost_k: Thermostat::frost_k(Some(self.outdoor_c?)),
            told_c: steering.set_point_c[tank],
            sg_ready: steering.sg_ready.unwrap_or(SgReady::Normal),
        })
    }
}

/// `Some(None)` for a pump at rest, and `None` while the meters cannot tell, as in a defrost.
fn served(meters: &PumpMeters, pump: &HeatPump) -> Option<Option<CentralTank>> {
    let (water_kw, heating_kw, least_kw) = (
        meters.heat_kw.hot_water?,
        meters.heat_kw.heating?,
        pump.min_heat_kw() / 4.0,
    );
    if water_kw.max(heating_kw) > least_kw {
        return Some(Some(if water_kw > heating_kw {
            CentralTank::HotWater
        } else {
            CentralTank::Heating
        }));
    }
    let resting = water_kw.min(heating_kw) > -least_kw / 2.0
        && meters.electric_kw.is_none_or(|kw| kw < least_kw / 4.0);
    resting.then_some(None)
}

impl Observer {
    pub fn own_loop(&self, store: &Store, part: Part, pump: &HeatPump) -> OwnLoop {
        let guess = guess(store, pump);
        self.logs
            .get(&part)
            .map_or(guess.usual, |log| log.own_loop(&guess))
    }

    /// Whether a tank calls for heat under `steering`, or will once it is `margin_k` colder.
    pub fn may_call(
        &self,
        own: &OwnLoop,
        tank: CentralTank,
        steering: &Steering,
        margin_k: f64,
    ) -> bool {
        let glimpse = self
            .sensed
            .and_then(|sensed| sensed.glimpse(tank, steering));
        glimpse.is_none_or(|it| {
            own.calls(&it, self.loops[tank].calling) || own.above_k(&it) < own.start_k + margin_k
        })
    }

    /// The electricity for the least heat of `pump`, which the site file rates at `rated_kw`.
    pub fn least_electric_kw(
        &self,
        pump: &HeatPump,
        rated_kw: f64,
        source_c: f64,
        intake_c: f64,
    ) -> f64 {
        let factor =
            self.record.efficiency.fit()(source_c).factor(pump.min_heat_kw() / rated_kw, intake_c);
        factor * pump.min_heat_kw() / cop_at_supply(pump, source_c, intake_c + USUAL_LIFT_K)
    }

    /// Returns the loops whose picture has changed. Without `learns` it only follows their state.
    pub fn observe(&mut self, beat: Beat, scene: &Scene, learns: bool) -> Vec<Part> {
        let (minutes, served) = (
            60.0 * beat.hours,
            served(&scene.meters, scene.pump).filter(|_| beat.hours > 0.0),
        );
        if scene.steering != self.steering {
            (self.steering, self.steered_minutes) = (scene.steering, 0.0);
        }
        self.steered_minutes += minutes;
        if let (Some(steering), Some(before)) = (scene.steering, self.sensed) {
            for (store, part) in scene.stores() {
                if let Some(glimpse) = before.glimpse(store.id, &steering) {
                    self.follow(beat, scene, (store, part), &glimpse, served, learns);
                }
            }
        }
        if let Some(served) = served {
            if served.is_some() != self.serving.is_some() {
                self.switched_minutes = 0.0;
            }
            if served != self.serving {
                (self.serving, self.serving_minutes) = (served, 0.0);
            }
            if learns && self.serving_minutes > SETTLING_MINUTES {
                self.meter(beat, scene);
            }
        }
        self.serving_minutes += minutes;
        self.switched_minutes += minutes;
        let (readings, outdoor_c) = (&scene.seen.readings, scene.seen.readings.outdoor_c);
        let tanks = PerTank::from_fn(|tank| readings.tank(tank));
        self.sensed = Some(Sensed {
            tanks,
            outdoor_c,
            curve_c: scene.rated.curve.at(outdoor_c).min_c,
        });
        if learns && scene.steering.is_some() {
            self.fit(beat, scene)
        } else {
            Vec::new()
        }
    }

    fn meter(
        &mut self,
        beat: Beat,
        Scene {
            meters,
            seen,
            intake_c,
            ..
        }: &Scene,
    ) -> Option<()> {
        let electric_kw = meters.electric_kw?;
        let Some(tank) = self.serving else {
            self.record.standby_kw +=
                (electric_kw - self.record.standby_kw) * beat.hours / STANDBY_HOURS;
            return None;
        };
        let pump = Some(meters.rated).filter(|pump| !is_cold_store(pump, tank))?;
        let (heat_kw, outdoor_c, intake_c) = (
            meters.heat_kw[tank]?,
            seen.source_c[meters.id]?,
            intake_c[tank]?,
        );
        let factor =
            electric_kw * cop_at_supply(pump, outdoor_c, intake_c + USUAL_LIFT_K) / heat_kw;
        let operation = Operation {
            load: heat_kw / pump.max_heat_kw,
            outdoor_c,
            intake_c,
        };
        self.record
            .efficiency
            .observe(operation, factor, beat.hours);
        Some(())
    }

    /// What the pump's doings prove of one loop. Hot water comes first, and the compressor has limits of its own.
    fn proof(
        &self,
        scene: &Scene,
        tank: CentralTank,
        served: Option<CentralTank>,
    ) -> Option<Doing> {
        let (pump, steering) = (scene.pump, scene.steering?);
        let least_minutes = if self.serving.is_some() {
            pump.min_run_minutes
        } else {
            pump.min_rest_minutes
        };
        let blocked = steering.sg_ready == Some(SgReady::Blocked);
        let starved = served.is_none()
            && steering
                .limit_kw
                .is_some_and(|kw| kw < pump.min_heat_kw() / 2.0);
        let outranked = tank == CentralTank::Heating
            && [self.serving, served].contains(&Some(CentralTank::HotWater));
        let unhindered = self.switched_minutes > least_minutes + REACTION_MINUTES;
        let settled = unhindered && self.steered_minutes > REACTION_MINUTES;
        match (self.serving == Some(tank), served == Some(tank)) {
            _ if blocked || starved || outranked => None,
            // A call that was there already may have waited for a block, a limit or a rest to end.
            (false, true) => {
                (unhindered && (settled || !self.loops[tank].calling)).then_some(Doing::Starting)
            }
            (true, false) => Some(Doing::Stopping),
            (true, true) => settled.then_some(Doing::Running),
            (false, false) => settled.then_some(Doing::Resting),
        }
    }

    /// `glimpse` is what the controller had before it when it chose to serve `served`.
    fn follow(
        &mut self,
        beat: Beat,
        scene: &Scene,
        (store, part): (&Store, Part),
        glimpse: &Glimpse,
        served: Option<Option<CentralTank>>,
        learns: bool,
    ) {
        let (tank, guess) = (store.id, guess(store, scene.meters.rated));
        let proof = served.and_then(|served| self.proof(scene, tank, served));
        let is_served = served == Some(Some(tank));
        let steady =
            is_served && self.serving == Some(tank) && self.serving_minutes > SETTLING_MINUTES;
        let (state, log) = (&mut self.loops[tank], self.logs.entry(part).or_default());
        let own = log.own_loop(&guess);
        state.calling = is_served || (proof.is_none() && own.calls(glimpse, state.calling));
        let unmoved = state.unmoved.take();
        match proof.filter(|_| learns) {
            Some(seen @ (Doing::Starting | Doing::Stopping)) => {
                for (glimpse, seen) in unmoved.into_iter().chain([(*glimpse, seen)]) {
                    state.surprised |= log.observe(&guess, &glimpse, seen);
                }
            }
            Some(seen) if beat.reports => state.surprised |= log.observe(&guess, glimpse, seen),
            Some(seen) => state.unmoved = Some((*glimpse, seen)),
            None => {}
        }
        if !state.calling {
            (
                state.integral_kw,
                state.unnoted_hours,
                state.noted,
                state.was_capped,
            ) = (0.0, 0.0, false, false);
        }
        if !is_served {
            return;
        }
        state.integral_kw =
            own.integrated_kw(glimpse, state.integral_kw, beat.hours, guess.most_kw);
        state.unnoted_hours += beat.hours;
        let limit_kw = scene.steering.and_then(|it| it.limit_kw);
        state.was_capped |= limit_kw.is_some();
        let limited = limit_kw.is_some_and(|limit_kw| {
            scene
                .meters
                .electric_kw
                .is_none_or(|kw| kw > LIMITED_SHARE * limit_kw)
        });
        let chosen_kw = scene.meters.heat_kw[tank]
            .filter(|&kw| steady && !limited && kw < LIMITED_SHARE * scene.pump.max_heat_kw);
        if let Some(heat_kw) =
            chosen_kw.filter(|_| own.integral_kw_per_k_hour > own.gain_kw_per_k / 10.0)
        {
            let error_kw = heat_kw - own.heat_kw(glimpse, state.integral_kw);
            state.integral_kw =
                (state.integral_kw + error_kw * (beat.hours / INTEGRAL_HOURS).min(1.0)).max(0.0);
        }
        if learns && !state.was_capped && 60.0 * state.unnoted_hours > EFFORT_MINUTES {
            log.observe_effort(
                glimpse,
                state.noted.then_some(state.unnoted_hours),
                chosen_kw,
            );
            (state.unnoted_hours, state.noted) = (0.0, true);
        }
    }

    /// Just before a cycle, so that it plans with what the last step has shown.
    fn fit(&mut self, beat: Beat, scene: &Scene) -> Vec<Part> {
        let (step, mut changed) = (beat.now.step().0, Vec::new());
        for (store, part) in scene.stores().filter(|_| beat.reports) {
            if let Some(log) = self.logs.get_mut(&part)
                && (std::mem::take(&mut self.loops[store.id].surprised) || step % FIT_STEPS == 0)
            {
                log.fit(
                    &guess(store, scene.meters.rated),
                    step % THOROUGH_STEPS == 0,
                );
                changed.push(part);
            }
        }
        changed
    }
}
