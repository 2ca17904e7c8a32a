//! Watches a pump at work, in shadow mode and after, and keeps the picture of its controller and its efficiency.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use warmgrid_learn::{EfficiencyLog, Guess, LoopLog, Operation, Seen};
use warmgrid_physics::{Glimpse, OwnLoop, USUAL_LIFT_K, cop_at_supply};
use warmgrid_site::{CentralTank, HeatPump, PerTank, SgReady, Staircase, StaircaseReadings, Steering, Thermostat};
use warmgrid_wire::Part;

use super::super::season::is_cold_store;
use super::habit::Habit;
use crate::beat::Beat;
use crate::gauge::Gauge;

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

/// What has been learned of one loop. It is a stored format.
pub(crate) type LoopRecord = (Part, LoopLog);

/// What has been learned of the pump beside its loops. It is a stored format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PumpRecord {
    pub efficiency: EfficiencyLog,
    pub standby_kw: f64,
    pub habit: Habit,
}

/// What is usual for a controller on a tank with this thermostat.
fn guess(rated: &Staircase, tank: CentralTank) -> Guess {
    let (thermostat, most_kw) = (rated.central(tank).1, rated.heat_pump.max_heat_kw);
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
    Guess { usual, spread, least_kw: rated.heat_pump.min_heat_kw(), most_kw }
}

/// What a tick has to show.
pub(in crate::staircase) struct Scene<'a> {
    pub rated: &'a Staircase,
    /// With its capacity in this weather.
    pub pump: &'a HeatPump,
    pub gauges: &'a [Gauge; 2],
    pub seen: &'a StaircaseReadings,
    /// What the controller has been asked since the last tick. `None` if it is not in charge, or that is unknown.
    pub steering: Option<Steering>,
}

/// One loop, as it is believed to stand.
#[derive(Clone, Debug, Default)]
pub(super) struct LoopState {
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
    unmoved: Option<(Glimpse, Seen)>,
}

#[derive(Clone, Debug, Default)]
pub(in crate::staircase) struct Observer {
    pub record: PumpRecord,
    pub logs: BTreeMap<Part, LoopLog>,
    pub(super) loops: PerTank<LoopState>,
    /// The tank that the pump has been serving, for how long it has, and how long it has run or rested.
    pub serving: Option<CentralTank>,
    serving_minutes: f64,
    switched_minutes: f64,
    /// What it has been asked, and for how long.
    steering: Option<Steering>,
    steered_minutes: f64,
    /// At the last tick.
    seen: Option<StaircaseReadings>,
}

fn glimpse(seen: &StaircaseReadings, tank: CentralTank, steering: &Steering) -> Option<Glimpse> {
    Some(Glimpse {
        upper_c: seen.tank(tank).upper_c?,
        lower_c: seen.tank(tank).lower_c?,
        frost_k: Thermostat::frost_k(Some(seen.outdoor_c?)),
        told_c: steering.set_point_c[tank],
        sg_ready: steering.sg_ready.unwrap_or(SgReady::Normal),
    })
}

/// `Some(None)` for a pump at rest, and `None` while the meters cannot tell, as in a defrost.
fn served(seen: &StaircaseReadings, pump: &HeatPump) -> Option<Option<CentralTank>> {
    let (water_kw, heating_kw, least_kw) =
        (seen.pump_to_hot_water_kw?, seen.pump_to_heating_kw?, pump.min_heat_kw() / 4.0);
    if water_kw.max(heating_kw) > least_kw {
        return Some(Some(if water_kw > heating_kw { CentralTank::HotWater } else { CentralTank::Heating }));
    }
    let resting =
        water_kw.min(heating_kw) > -least_kw / 2.0 && seen.pump_electric_kw.is_none_or(|kw| kw < least_kw / 4.0);
    resting.then_some(None)
}

impl Observer {
    pub fn own_loop(&self, rated: &Staircase, gauges: &[Gauge; 2], tank: CentralTank) -> OwnLoop {
        let guess = guess(rated, tank);
        self.logs.get(&gauges[tank as usize].part).map_or(guess.usual, |log| log.own_loop(&guess))
    }

    /// Whether a tank calls for heat under `steering`, or will once it is `margin_k` colder.
    pub fn may_call(&self, own: &OwnLoop, tank: CentralTank, steering: &Steering, margin_k: f64) -> bool {
        let glimpse = self.seen.and_then(|seen| glimpse(&seen, tank, steering));
        glimpse.is_none_or(|it| own.calls(&it, self.loops[tank].calling) || own.above_k(&it) < own.start_k + margin_k)
    }

    /// The electricity for `heat_kw`, with the tank as it is.
    pub fn electric_kw(
        &self,
        pump: &HeatPump,
        gauge: &Gauge,
        outdoor_c: f64,
        heat_kw: f64,
        rated_kw: f64,
    ) -> Option<f64> {
        let intake_c = gauge.intake_c()?;
        let factor = self.record.efficiency.fit()(outdoor_c).factor(heat_kw / rated_kw, intake_c);
        Some(factor * heat_kw / cop_at_supply(pump, outdoor_c, intake_c + USUAL_LIFT_K))
    }

    /// Returns the loops whose picture has changed. Without `learns` it only follows their state.
    pub fn observe(&mut self, beat: Beat, scene: &Scene, learns: bool) -> Vec<Part> {
        let (minutes, served) = (60.0 * beat.hours, served(scene.seen, scene.pump).filter(|_| beat.hours > 0.0));
        if scene.steering != self.steering {
            (self.steering, self.steered_minutes) = (scene.steering, 0.0);
        }
        self.steered_minutes += minutes;
        if let (Some(steering), Some(before)) = (scene.steering, self.seen) {
            for tank in CentralTank::BOTH {
                if let Some(glimpse) = glimpse(&before, tank, &steering) {
                    self.follow(beat, scene, tank, &glimpse, served, learns);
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
        self.seen = Some(*scene.seen);
        if learns && scene.steering.is_some() { self.fit(beat, scene) } else { Vec::new() }
    }

    fn meter(&mut self, beat: Beat, Scene { rated, gauges, seen, .. }: &Scene) -> Option<()> {
        let electric_kw = seen.pump_electric_kw?;
        let Some(tank) = self.serving else {
            self.record.standby_kw += (electric_kw - self.record.standby_kw) * beat.hours / STANDBY_HOURS;
            return None;
        };
        let pump = Some(&rated.heat_pump).filter(|pump| !is_cold_store(pump, tank))?;
        let (heat_kw, outdoor_c, intake_c) = (seen.pump_kw(tank)?, seen.outdoor_c?, gauges[tank as usize].intake_c()?);
        let factor = electric_kw * cop_at_supply(pump, outdoor_c, intake_c + USUAL_LIFT_K) / heat_kw;
        let operation = Operation { load: heat_kw / pump.max_heat_kw, outdoor_c, intake_c };
        self.record.efficiency.observe(operation, factor, beat.hours);
        Some(())
    }

    /// What the pump's doings prove of one loop. Hot water comes first, and the compressor has limits of its own.
    fn proof(&self, scene: &Scene, tank: CentralTank, served: Option<CentralTank>) -> Option<Seen> {
        let (pump, steering) = (scene.pump, scene.steering?);
        let least_minutes = if self.serving.is_some() { pump.min_run_minutes } else { pump.min_rest_minutes };
        let blocked = steering.sg_ready == Some(SgReady::Blocked);
        let starved = served.is_none() && steering.limit_kw.is_some_and(|kw| kw < pump.min_heat_kw() / 2.0);
        let outranked = tank == CentralTank::Heating && [self.serving, served].contains(&Some(CentralTank::HotWater));
        let unhindered = self.switched_minutes > least_minutes + REACTION_MINUTES;
        let settled = unhindered && self.steered_minutes > REACTION_MINUTES;
        match (self.serving == Some(tank), served == Some(tank)) {
            _ if blocked || starved || outranked => None,
            // A call that was there already may have waited for a block, a limit or a rest to end.
            (false, true) => (unhindered && (settled || !self.loops[tank].calling)).then_some(Seen::Starting),
            (true, false) => Some(Seen::Stopping),
            (true, true) => settled.then_some(Seen::Running),
            (false, false) => settled.then_some(Seen::Resting),
        }
    }

    /// `glimpse` is what the controller had before it when it chose to serve `served`.
    fn follow(
        &mut self,
        beat: Beat,
        scene: &Scene,
        tank: CentralTank,
        glimpse: &Glimpse,
        served: Option<Option<CentralTank>>,
        learns: bool,
    ) {
        let (guess, proof) = (guess(scene.rated, tank), served.and_then(|served| self.proof(scene, tank, served)));
        let is_served = served == Some(Some(tank));
        let steady = is_served && self.serving == Some(tank) && self.serving_minutes > SETTLING_MINUTES;
        let (state, log) = (&mut self.loops[tank], self.logs.entry(scene.gauges[tank as usize].part).or_default());
        let own = log.own_loop(&guess);
        state.calling = is_served || (proof.is_none() && own.calls(glimpse, state.calling));
        let unmoved = state.unmoved.take();
        match proof.filter(|_| learns) {
            Some(seen @ (Seen::Starting | Seen::Stopping)) => {
                for (glimpse, seen) in unmoved.into_iter().chain([(*glimpse, seen)]) {
                    state.surprised |= log.observe(&guess, &glimpse, seen);
                }
            }
            Some(seen) if beat.reports => state.surprised |= log.observe(&guess, glimpse, seen),
            Some(seen) => state.unmoved = Some((*glimpse, seen)),
            None => {}
        }
        if !state.calling {
            (state.integral_kw, state.unnoted_hours, state.noted, state.was_capped) = (0.0, 0.0, false, false);
        }
        if !is_served {
            return;
        }
        state.integral_kw = own.integrated_kw(glimpse, state.integral_kw, beat.hours, guess.most_kw);
        state.unnoted_hours += beat.hours;
        let limit_kw = scene.steering.and_then(|it| it.limit_kw);
        state.was_capped |= limit_kw.is_some();
        let limited =
            limit_kw.is_some_and(|limit_kw| scene.seen.pump_electric_kw.is_none_or(|kw| kw > LIMITED_SHARE * limit_kw));
        let chosen_kw =
            scene.seen.pump_kw(tank).filter(|&kw| steady && !limited && kw < LIMITED_SHARE * scene.pump.max_heat_kw);
        if let Some(heat_kw) = chosen_kw.filter(|_| own.integral_kw_per_k_hour > own.gain_kw_per_k / 10.0) {
            let error_kw = heat_kw - own.heat_kw(glimpse, state.integral_kw);
            state.integral_kw = (state.integral_kw + error_kw * (beat.hours / INTEGRAL_HOURS).min(1.0)).max(0.0);
        }
        if learns && !state.was_capped && 60.0 * state.unnoted_hours > EFFORT_MINUTES {
            log.observe_effort(glimpse, state.noted.then_some(state.unnoted_hours), chosen_kw);
            (state.unnoted_hours, state.noted) = (0.0, true);
        }
    }

    /// Just before a cycle, so that it plans with what the last step has shown.
    fn fit(&mut self, beat: Beat, scene: &Scene) -> Vec<Part> {
        let (step, mut changed) = (beat.now.step().0, Vec::new());
        for tank in CentralTank::BOTH.into_iter().filter(|_| beat.reports) {
            let part = scene.gauges[tank as usize].part;
            if let Some(log) = self.logs.get_mut(&part)
                && (std::mem::take(&mut self.loops[tank].surprised) || step % FIT_STEPS == 0)
            {
                log.fit(&guess(scene.rated, tank), step % THOROUGH_STEPS == 0);
                changed.push(part);
            }
        }
        changed
    }
}
