//! Watches a pump at work: which tank it serves, what that proves of its own controller, and its efficiency.

use warmgrid_learn::Operation;
use warmgrid_model::Doing;
use warmgrid_physics::{USUAL_LIFT_K, cop_at_supply};
use warmgrid_site::{HeatPump, PerStore, Reading, SgReady, SourceId, Steering, StoreId};

use crate::records::PumpRecord;
use crate::staircase::parts::season::is_cold_store;
use crate::staircase::sense::PumpMeters;
use crate::tick::Tick;

/// A pump may take this long to answer a command, or to start once it may.
const REACTION_MINUTES: f64 = 3.5;
/// Its heat is judged once it has served a tank for this long.
const SETTLING_MINUTES: f64 = 3.5;
/// Electricity from this share of a limit on is taken to be held down by it.
const LIMITED_SHARE: f64 = 0.9;
/// The power at rest is followed in about this time.
const STANDBY_HOURS: f64 = 3.0;

/// The part of a steering that reaches a pump. The limit, SG-Ready and the curve are the main pump's.
pub(crate) fn heard_by(pump: SourceId, steering: Steering) -> Steering {
    if pump == SourceId::MAIN_PUMP {
        steering
    } else {
        Steering {
            set_point_c: steering.set_point_c,
            ..Steering::default()
        }
    }
}

/// What a tick has to show of one pump.
pub(crate) struct PumpMinute<'a> {
    /// With its capacity in this weather.
    pub pump: &'a HeatPump,
    pub meters: PumpMeters<'a>,
    /// As metered, or else as inferred.
    pub heat_kw: PerStore<Reading>,
    pub source_c: Reading,
    pub intake_c: PerStore<Reading>,
    /// What the controller has been asked since the last tick. `None` if it is not in charge, or that is unknown.
    pub steering: Option<Steering>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Observer {
    pub record: PumpRecord,
    /// The tank that the pump has been serving, for how long it has, and how long it has run or rested.
    pub serving: Option<StoreId>,
    serving_minutes: f64,
    switched_minutes: f64,
    /// What it has been asked, for how long, and whether what came before that held it back.
    steering: Option<Steering>,
    steered_minutes: f64,
    was_held: bool,
    /// At the last tick: what each loop proved, and whether the controller alone chose the power.
    pub doing: PerStore<Option<Doing>>,
    pub is_own_choice: bool,
}

/// `Some(None)` for a pump at rest, and `None` while the meters cannot tell, as in a defrost.
fn served(minute: &PumpMinute) -> Option<Option<StoreId>> {
    let least_kw = minute.pump.min_heat_kw() / 4.0;
    let mut most = None;
    let mut lowest_kw = f64::MAX;
    for tank in minute.meters.stores.ids() {
        let heat_kw = minute.heat_kw[tank]?;
        if heat_kw >= most.map_or(least_kw, |(_, kw)| kw) {
            most = Some((tank, heat_kw));
        }
        lowest_kw = lowest_kw.min(heat_kw);
    }
    if let Some((tank, _)) = most {
        return Some(Some(tank));
    }
    let resting = lowest_kw > -least_kw / 2.0
        && minute
            .meters
            .electric_kw
            .is_none_or(|kw| kw < least_kw / 4.0);
    resting.then_some(None)
}

/// Whether a pump that is at rest may be so only because it is not let run.
fn holds_back(steering: &Steering, pump: &HeatPump) -> bool {
    steering.sg_ready == Some(SgReady::Blocked)
        || steering
            .limit_kw
            .is_some_and(|kw| kw < pump.min_heat_kw() / 2.0)
}

impl Observer {
    #[cfg(test)]
    pub fn serving(serving: Option<StoreId>) -> Self {
        Self {
            serving,
            ..Self::default()
        }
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

    /// Without `learns` it only follows the pump's state.
    pub fn observe(&mut self, tick: Tick, minute: &PumpMinute, learns: bool) {
        let minutes = 60.0 * tick.hours;
        let served = served(minute).filter(|_| tick.hours > 0.0);
        if minute.steering != self.steering {
            self.was_held = self.steering.is_none_or(|it| holds_back(&it, minute.pump));
            self.steering = minute.steering;
            self.steered_minutes = 0.0;
        }
        self.steered_minutes += minutes;
        self.doing = PerStore::from_fn(|tank| self.proof(minute, tank, served?));
        if let Some(served) = served {
            if served.is_some() != self.serving.is_some() {
                self.switched_minutes = 0.0;
            }
            if served != self.serving {
                self.serving = served;
                self.serving_minutes = 0.0;
            }
        }
        let is_steady = served.is_some() && self.serving_minutes > SETTLING_MINUTES;
        let is_free = |limit_kw: f64| {
            minute
                .meters
                .electric_kw
                .is_some_and(|kw| kw < LIMITED_SHARE * limit_kw)
        };
        self.is_own_choice = is_steady
            && minute
                .steering
                .is_some_and(|it| it.limit_kw.is_none_or(is_free));
        if learns && is_steady {
            self.meter(tick, minute);
        }
        self.serving_minutes += minutes;
        self.switched_minutes += minutes;
    }

    fn meter(&mut self, tick: Tick, minute: &PumpMinute) -> Option<()> {
        let meters = &minute.meters;
        let outdoor_c = minute.source_c?;
        let electric_kw = meters.electric_kw?;
        let Some(tank) = self.serving else {
            self.record.standby_kw +=
                (electric_kw - self.record.standby_kw) * tick.hours / STANDBY_HOURS;
            return None;
        };
        let pump = Some(meters.rated).filter(|pump| !is_cold_store(pump, tank))?;
        let heat_kw = meters.heat_kw[tank]?;
        let intake_c = minute.intake_c[tank]?;
        let factor =
            electric_kw * cop_at_supply(pump, outdoor_c, intake_c + USUAL_LIFT_K) / heat_kw;
        let operation = Operation {
            load: heat_kw / pump.max_heat_kw,
            outdoor_c,
            intake_c,
        };
        self.record
            .efficiency
            .observe(operation, factor, tick.hours);
        Some(())
    }

    /// What the pump's doings prove of one loop. Hot water comes first, and the compressor has limits of its own.
    fn proof(&self, minute: &PumpMinute, tank: StoreId, served: Option<StoreId>) -> Option<Doing> {
        let pump = minute.pump;
        let steering = minute.steering?;
        let least_minutes = if self.serving.is_some() {
            pump.min_run_minutes
        } else {
            pump.min_rest_minutes
        };
        let is_held = steering.sg_ready == Some(SgReady::Blocked)
            || (served.is_none() && holds_back(&steering, pump));
        let outranked = [self.serving, served]
            .into_iter()
            .flatten()
            .any(|other| other < tank);
        let unhindered = self.switched_minutes > least_minutes + REACTION_MINUTES;
        let settled = unhindered && self.steered_minutes > REACTION_MINUTES;
        match (self.serving == Some(tank), served == Some(tank)) {
            _ if is_held || outranked => None,
            // A call that was there already may have waited for a block, a limit or a rest to end.
            (false, true) => (settled || (unhindered && !self.was_held)).then_some(Doing::Starting),
            (true, false) => Some(Doing::Stopping),
            (true, true) => settled.then_some(Doing::Running),
            (false, false) => settled.then_some(Doing::Resting),
        }
    }
}
