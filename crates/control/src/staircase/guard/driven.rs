//! The last word on pumps that are commanded by flow or relay, where Warmgrid stands in for their controllers.

use warmgrid_site::{BoostFor, Drive, HeatPump, PerStore, PumpCommand, StoreId, Thermostat};
use warmgrid_wire::Condition;

use crate::AlarmManager;
use crate::hysteresis::Hysteresis;
use crate::staircase::grid::Headroom;
use crate::staircase::model::{PumpNow, Snapshot, StoreNow};
use crate::staircase::parts::limits::{low_k, pump_limit_c, tank_limit_c};
use crate::staircase::plan::{ControlRequest, Heats, ROOMS_K};
use crate::tick::MINUTE_HOURS;

/// Comfort charging begins with the top this far below the minimum.
const RESCUE_FROM_K: f64 = 1.5;
/// It ends with the top this far below the minimum.
const RESCUED_K: f64 = 0.3;
/// It aims to bring the tank back in this time.
const RESCUE_HOURS: f64 = 0.75;
/// After this long a boiler or heater helps, and as long after it the next one.
const HELP_AFTER_HOURS: f64 = 0.33;
/// While both tanks are low, hot water has the heat pump for this long.
const HOT_WATER_TURN_HOURS: f64 = 1.0;
/// The rooms then have it for this long, since they cool more slowly than taps do.
const HEATING_TURN_HOURS: f64 = 0.5;
/// Heating for a disinfection begins this far below its target.
const DISINFECT_FROM_K: f64 = 0.5;
/// It ends this far above its target.
const DISINFECTED_K: f64 = 0.3;
/// Its power is set as if at least this much were lacking, so that it does not creep up to the target.
const DISINFECT_PACE_K: f64 = 2.0;
/// A full tank has room again this far below its limit.
const ROOM_AGAIN_K: f64 = 0.7;
/// A pump that is left to itself under a grid limit is expected to start at up to this share of its power.
const OWN_START_SHARE: f64 = 0.6;
/// A source slows down so that it would take this long to fill a tank. Sensors lag, and a pump's supply is the hotter
/// the harder it runs.
pub(super) const APPROACH_HOURS: f64 = 0.2;

/// What the guard remembers of one store.
#[derive(Clone, Copy, Debug, Default)]
struct StoreGuard {
    rescuing: Hysteresis,
    rescue_hours: f64,
    full: Hysteresis,
    boosting: Hysteresis,
}

#[derive(Clone, Debug, Default)]
pub(super) struct DrivenGuard {
    stores: PerStore<StoreGuard>,
    /// For how long hot water has been rescued, or since the rooms last had their turn.
    turn_hours: f64,
    disinfecting: Hysteresis,
}

/// The heat that brings a tank to `target_c` in good time.
fn needed_kw(store: &StoreNow, target_c: f64, least_k: f64) -> f64 {
    let lacking_kwh = (target_c - store.tank_estimator.content_c().unwrap_or(target_c))
        .max(least_k)
        * store.tank_estimator.capacity_kwh_per_k();
    store.outflow_kw + lacking_kwh / RESCUE_HOURS
}

/// No less than is requested already, and within what the pump can do.
fn at_least(pump: &PumpNow, tank: StoreId, needed_kw: f64, heats: &Heats) -> PumpCommand {
    let heat_kw = needed_kw.max(heats[pump.id].map_or(0.0, |it| it.heat_kw));
    PumpCommand {
        tank,
        heat_kw: heat_kw.clamp(pump.rated.min_heat_kw(), pump.rated.max_heat_kw),
    }
}

/// Above its pump's highest temperature, a tank's boiler or heater takes the pump's place.
fn hand_over(snapshot: &Snapshot, pump: &PumpNow, room_kwh: PerStore<f64>, heats: &mut Heats) {
    let Some(heat) = heats[pump.id].filter(|it| room_kwh[it.tank] == 0.0) else {
        return;
    };
    if let Some((id, _)) = snapshot.rated.plant.auxiliaries_for(heat.tank).next()
        && tank_limit_c(snapshot.rated, heat.tank) > pump_limit_c(snapshot.rated, heat.tank)
    {
        heats[pump.id] = None;
        heats[id] = Some(heat);
    }
}

impl DrivenGuard {
    /// Returns what the pumps may make, with what is requested of the other sources, and the pumps' electricity.
    pub fn rule(
        &mut self,
        snapshot: &Snapshot,
        request: &ControlRequest,
        alarms: &mut AlarmManager,
    ) -> (Heats, f64) {
        let mut heats = request.heats();
        self.for_boost(snapshot, request, &mut heats, alarms);
        self.for_comfort(snapshot, request.steering.is_some(), &mut heats, alarms);
        self.for_hygiene(snapshot, request, &mut heats, alarms);
        let room_kwh = self.room_kwh(snapshot);
        let mut electric_kw = 0.0;
        for (place, pump) in snapshot.pumps.iter().enumerate() {
            hand_over(snapshot, pump, room_kwh, &mut heats);
            let must_run = snapshot.pumps[place + 1..]
                .iter()
                .filter(|it| it.is_running && it.locked_minutes > 0.0);
            let promised_kw: f64 = must_run
                .map(|it| it.rated.min_heat_kw() / snapshot.least_cop(it))
                .sum();
            let headroom = snapshot
                .headroom
                .map(|it| it.less(electric_kw + promised_kw, snapshot.hours_left));
            let heat = heats[pump.id]
                .and_then(|heat| within_grid_limit(snapshot, pump, headroom, heat, alarms));
            heats[pump.id] = protected(snapshot, pump, heat, room_kwh, alarms);
            electric_kw += heats[pump.id].map_or(0.0, |it| it.heat_kw / snapshot.cop[it.tank]);
        }
        (heats, electric_kw)
    }

    /// Beside a pump that its own controller runs, a boiler or heater finishes a disinfection that is too hot for it.
    pub fn finish_disinfection(
        &mut self,
        snapshot: &Snapshot,
        request: &ControlRequest,
        heats: &mut Heats,
        alarms: &mut AlarmManager,
    ) {
        let room_kwh = self.room_kwh(snapshot);
        let mut hygiene = Heats::default();
        self.for_hygiene(snapshot, request, &mut hygiene, alarms);
        for pump in &snapshot.pumps {
            hand_over(snapshot, pump, room_kwh, &mut hygiene);
        }
        for (id, _) in snapshot.rated.plant.auxiliaries() {
            heats[id] = hygiene[id].or(heats[id]);
        }
    }

    /// The heat that each tank needs, if it has run low.
    fn needs_kw(&mut self, snapshot: &Snapshot, is_planned: bool) -> PerStore<Option<f64>> {
        PerStore::from_fn(|tank| {
            let store = snapshot.stores[tank]?;
            let own = &mut self.stores[tank];
            let Thermostat {
                min_c, hygienic, ..
            } = store.thermostat;
            let slack_k = if hygienic { RESCUE_FROM_K } else { 0.0 };
            let below_k = store
                .tank_estimator
                .sensors
                .upper_c
                .map_or(-1.0, |upper_c| min_c - upper_c)
                + slack_k;
            // Under a limit below its lowest speed the pump cannot catch up later, whatever the plan counts on.
            let is_starved =
                snapshot
                    .headroom
                    .zip(snapshot.pump_for(tank))
                    .is_some_and(|(headroom, pump)| {
                        headroom.steady_kw * snapshot.cop[tank] < pump.rated.min_heat_kw()
                    });
            let low_k = if is_planned && !hygienic && !is_starved {
                low_k(tank)
            } else {
                RESCUE_FROM_K
            };
            let rescuing = own
                .rescuing
                .switch(below_k > low_k, below_k < RESCUED_K + low_k - RESCUE_FROM_K);
            own.rescue_hours = if rescuing {
                own.rescue_hours + snapshot.hours
            } else {
                0.0
            };
            rescuing.then(|| needed_kw(&store, min_c, below_k))
        })
    }

    /// Boosted hot water comes before the rooms' thermostat, and boosted rooms after that of hot water.
    fn for_boost(
        &mut self,
        snapshot: &Snapshot,
        request: &ControlRequest,
        heats: &mut Heats,
        alarms: &mut AlarmManager,
    ) {
        for (tank, store) in snapshot.stores.present() {
            let purpose = request.boost.and_then(|it| it.stores[tank]);
            let highest_c = pump_limit_c(snapshot.rated, tank) - Thermostat::SET_POINT_HEADROOM_K;
            let off_c = match purpose {
                Some(BoostFor::Rooms) => highest_c.min(store.thermostat.off_c() + ROOMS_K),
                _ => highest_c,
            };
            let raised = Thermostat {
                on_c: off_c - store.thermostat.hysteresis_k,
                ..store.thermostat
            };
            let calls = self.stores[tank]
                .boosting
                .calls(&raised, purpose.and(store.tank_estimator.thermostat_c()));
            if let (true, Some(purpose), Some(pump)) = (calls, purpose, snapshot.pump_for(tank)) {
                alarms.note(Condition::Boosted(purpose));
                if purpose == BoostFor::HotWater || heats[pump.id].is_none() {
                    let heat_kw = pump.rated.max_heat_kw;
                    heats[pump.id] = Some(PumpCommand { tank, heat_kw });
                }
            }
        }
    }

    fn for_comfort(
        &mut self,
        snapshot: &Snapshot,
        is_planned: bool,
        heats: &mut Heats,
        alarms: &mut AlarmManager,
    ) {
        let needs_kw = self.needs_kw(snapshot, is_planned);
        let requested = *heats;
        let pumped = needs_kw
            .present()
            .filter(|(tank, _)| snapshot.pump_for(*tank).is_some());
        let (rooms, taps): (Vec<_>, Vec<_>) = pumped.partition(|(tank, _)| tank.follows_curve());
        self.turn_hours = match (taps.first(), rooms.first()) {
            (None, _) => 0.0,
            (Some(_), None) => (self.turn_hours + snapshot.hours).min(HOT_WATER_TURN_HOURS),
            (Some(_), Some(_)) => {
                (self.turn_hours + snapshot.hours) % (HOT_WATER_TURN_HOURS + HEATING_TURN_HOURS)
            }
        };
        let plant = &snapshot.rated.plant;
        for tank in plant.store_ids().rev() {
            for (id, _) in plant.auxiliaries_for(tank) {
                let need_kw = needs_kw[tank].filter(|_| {
                    self.stores[tank].rescue_hours > plant.rank(id, tank) as f64 * HELP_AFTER_HOURS
                });
                heats[id] = heats[id].or(need_kw.map(|heat_kw| PumpCommand { tank, heat_kw }));
            }
        }
        for pump in &snapshot.pumps {
            let mut needy = pump.stores.ids().filter(|&tank| needs_kw[tank].is_some());
            let needed_kw = needy.clone().filter_map(|tank| needs_kw[tank]).sum();
            let first = if self.turn_hours > HOT_WATER_TURN_HOURS {
                needy.next_back()
            } else {
                needy.next()
            };
            let Some((tank, store)) = first.and_then(|tank| Some((tank, snapshot.stores[tank]?)))
            else {
                continue;
            };
            heats[pump.id] = Some(at_least(pump, tank, needed_kw, heats));
            if *heats != requested {
                let why = if store.thermostat.hygienic {
                    Condition::Hygiene
                } else {
                    Condition::Comfort
                };
                alarms.note(why(store.tank_estimator.part));
            }
        }
    }

    fn for_hygiene(
        &mut self,
        snapshot: &Snapshot,
        request: &ControlRequest,
        heats: &mut Heats,
        alarms: &mut AlarmManager,
    ) {
        let Some(tank) = snapshot.rated.disinfected_store().map(|store| store.id) else {
            return;
        };
        let Some(store) = snapshot.stores[tank] else {
            return;
        };
        let lower_c = store
            .tank_estimator
            .sensors
            .lower_c
            .or(store.tank_estimator.content_c());
        let below_k = request
            .disinfection_c
            .zip(lower_c)
            .map(|(target_c, c)| target_c - c);
        let is_heating = self.disinfecting.switch(
            below_k.is_some_and(|k| k > DISINFECT_FROM_K),
            below_k.is_none_or(|k| k < -DISINFECTED_K),
        );
        if let Some(target_c) = request.disinfection_c.filter(|_| is_heating) {
            alarms.note(Condition::Hygiene(store.tank_estimator.part));
            let heat_kw = needed_kw(&store, target_c, DISINFECT_PACE_K);
            if let Some(pump) = snapshot.pump_for(tank) {
                heats[pump.id] = Some(at_least(pump, tank, heat_kw, heats));
            } else if let Some((id, _)) = snapshot.rated.plant.auxiliaries_for(tank).next() {
                heats[id] = Some(PumpCommand { tank, heat_kw });
            }
        }
    }

    /// The heat that its pump may still put into each tank.
    fn room_kwh(&mut self, snapshot: &Snapshot) -> PerStore<f64> {
        let room_kwh = PerStore::from_fn(|tank| {
            let Some(tank_estimator) = snapshot.stores[tank].map(|store| store.tank_estimator)
            else {
                return 0.0;
            };
            let room_k = tank_estimator.hottest_c().map_or(f64::NEG_INFINITY, |c| {
                pump_limit_c(snapshot.rated, tank) - c
            });
            let is_full = self.stores[tank]
                .full
                .switch(room_k <= 0.0, room_k > ROOM_AGAIN_K);
            if is_full {
                0.0
            } else {
                room_k * tank_estimator.capacity_kwh_per_k()
            }
        });
        let least_kwh = |pump: &PumpNow| {
            pump.stores
                .ids()
                .map(|tank| room_kwh[tank])
                .fold(f64::MAX, f64::min)
        };
        PerStore::from_fn(|tank| {
            snapshot
                .pump_for(tank)
                .filter(|pump| pump.may_misdirect)
                .map_or(room_kwh[tank], least_kwh)
        })
    }
}

/// For a pump that has been handed back. It is only ever stopped, and only for a grid limit. Returns that, with what
/// it is taken to draw.
pub(super) fn left_alone(
    snapshot: &Snapshot,
    pump: &PumpNow,
    headroom: Option<Headroom>,
    alarms: &mut AlarmManager,
) -> (Drive, f64) {
    let Some(Headroom {
        allowed_kwh,
        most_kw,
        ..
    }) = headroom
    else {
        return (Drive::Own, 0.0);
    };
    let rated = &pump.rated;
    let full_kw = pump.rated.max_heat_kw / snapshot.least_cop(pump);
    let (drawn_kw, hours) = match pump.is_running {
        true => (pump.electric_kw.unwrap_or(full_kw), 2.0 * MINUTE_HOURS),
        false => (
            OWN_START_SHARE.max(rated.min_modulation) * full_kw,
            rated.min_run_minutes.max(2.0) / 60.0,
        ),
    };
    if (pump.is_running && pump.locked_minutes > 0.0)
        || (drawn_kw * hours <= allowed_kwh && drawn_kw <= most_kw)
    {
        return (Drive::Own, drawn_kw);
    }
    alarms.note(Condition::GridLimit);
    (Drive::Off, 0.0)
}

fn within_grid_limit(
    snapshot: &Snapshot,
    pump: &PumpNow,
    headroom: Option<Headroom>,
    request: PumpCommand,
    alarms: &mut AlarmManager,
) -> Option<PumpCommand> {
    let Some(Headroom {
        allowed_kwh,
        steady_kw,
        most_kw,
    }) = headroom
    else {
        return Some(request);
    };
    let cop = snapshot.cop[request.tank];
    let least_kw = pump.rated.min_heat_kw();
    if least_kw > most_kw * cop {
        alarms.note(Condition::GridLimit);
        return None;
    }
    let heat_kwh = allowed_kwh * cop;
    let steady_kw = steady_kw * cop;
    let request = PumpCommand {
        heat_kw: request.heat_kw.min(steady_kw.max(least_kw)),
        ..request
    };
    if request.heat_kw * snapshot.hours_left <= heat_kwh {
        return Some(request);
    }
    alarms.note(Condition::GridLimit);
    // Below its minimum the pump runs for part of the step. A start commits it to its whole minimum run.
    let committed_hours = if pump.is_running {
        MINUTE_HOURS
    } else {
        (pump.rated.min_run_minutes / 60.0).max(MINUTE_HOURS)
    };
    let fits = least_kw * committed_hours.min(snapshot.hours_left) <= heat_kwh;
    fits.then(|| PumpCommand {
        heat_kw: (heat_kwh / snapshot.hours_left).max(least_kw),
        ..request
    })
}

/// Within the tanks' limits, and then the compressor's.
fn protected(
    snapshot: &Snapshot,
    pump: &PumpNow,
    request: Option<PumpCommand>,
    room_kwh: PerStore<f64>,
    alarms: &mut AlarmManager,
) -> Option<PumpCommand> {
    let request = request.and_then(|request| {
        let within = within_room(request, room_kwh[request.tank], pump);
        if let Some(store) = snapshot.stores[request.tank].filter(|_| within.is_none()) {
            alarms.note(Condition::AtMaximum(store.tank_estimator.part));
        }
        within
    });
    match (request, pump.locked_minutes > 0.0, pump.is_running) {
        (None, true, true) => {
            alarms.note(Condition::MinimumRun);
            let tank = pump
                .stores
                .ids()
                .max_by(|a, b| room_kwh[*a].total_cmp(&room_kwh[*b]))?;
            (room_kwh[tank] > 0.0).then_some(PumpCommand {
                tank,
                heat_kw: pump.rated.min_heat_kw(),
            })
        }
        (Some(_), true, false) => {
            alarms.note(Condition::MinimumRest);
            None
        }
        _ => request,
    }
}

/// Slows the pump so that the tank has room for the rest of a minimum run, and starts it only if there is. A cascade
/// may start a unit at any time.
fn within_room(request: PumpCommand, room_kwh: f64, pump: &PumpNow) -> Option<PumpCommand> {
    let HeatPump {
        min_run_minutes,
        units,
        ..
    } = pump.rated;
    let committed_minutes = if pump.is_running && units == 1 {
        pump.locked_minutes
    } else {
        min_run_minutes
    };
    let hours = (committed_minutes / 60.0).max(APPROACH_HOURS);
    let least_kw = pump.rated.min_heat_kw();
    let possible = room_kwh > 0.0 && (pump.is_running || room_kwh >= least_kw * hours);
    possible.then(|| PumpCommand {
        heat_kw: request.heat_kw.min(room_kwh / hours).max(least_kw),
        ..request
    })
}
