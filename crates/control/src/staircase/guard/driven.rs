//! The last word on pumps that are commanded by flow or relay, where Warmgrid stands in for their controllers.

use warmgrid_site::CentralTank::{self, Heating, HotWater};
use warmgrid_site::{Drive, HeatPump, PerTank, PumpCommand, Thermostat};
use warmgrid_wire::Condition;

use crate::Watch;
use crate::backup::Hysteresis;
use crate::beat::MINUTE_HOURS;
use crate::staircase::grid::Leeway;
use crate::staircase::model::{Picture, PumpNow, StoreNow};
use crate::staircase::parts::limits::{LOW_K, pump_limit_c, tank_limit_c};
use crate::staircase::plan::{Heats, Wish};

/// Comfort charging begins and ends with the top this far below the minimum.
const RESCUE_FROM_K: f64 = 1.5;
const RESCUED_K: f64 = 0.3;
/// It aims to bring the tank back in this time. After that long a boiler or heater helps, and as long after it the next.
const RESCUE_HOURS: f64 = 0.75;
const HELP_AFTER_HOURS: f64 = 0.33;
/// While both tanks are low, hot water has the pump for this long, and then the rooms have it for that long.
const HOT_WATER_TURN_HOURS: f64 = 1.0;
const HEATING_TURN_HOURS: f64 = 0.5;
/// Heating for a disinfection begins this far below its target, and ends that far above it. It is paced as if at least
/// so much were lacking.
const DISINFECT_FROM_K: f64 = 0.5;
const DISINFECTED_K: f64 = 0.3;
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
}

#[derive(Clone, Debug, Default)]
pub(super) struct DrivenGuard {
    stores: PerTank<StoreGuard>,
    /// For how long hot water has been rescued, or since the rooms last had their turn.
    turn_hours: f64,
    disinfecting: Hysteresis,
}

/// The heat that brings a tank to `target_c` in good time.
fn needed_kw(store: &StoreNow, target_c: f64, least_k: f64) -> f64 {
    let lacking_kwh = (target_c - store.gauge.content_c().unwrap_or(target_c)).max(least_k)
        * store.gauge.capacity_kwh_per_k();
    store.outflow_kw + lacking_kwh / RESCUE_HOURS
}

/// No less than is wished already, and within what the pump can do.
fn at_least(pump: &PumpNow, tank: CentralTank, needed_kw: f64, heats: &Heats) -> PumpCommand {
    let heat_kw = needed_kw.max(heats[pump.id].map_or(0.0, |it| it.heat_kw));
    PumpCommand {
        tank,
        heat_kw: heat_kw.clamp(pump.rated.min_heat_kw(), pump.rated.max_heat_kw),
    }
}

/// Above its pump's highest temperature, a tank's boiler or heater takes the pump's place.
fn hand_over(picture: &Picture, pump: &PumpNow, room_kwh: PerTank<f64>, heats: &mut Heats) {
    let Some(heat) = heats[pump.id].filter(|it| room_kwh[it.tank] == 0.0) else {
        return;
    };
    if let Some((id, _)) = picture.rated.plant.auxiliaries_for(heat.tank).next()
        && tank_limit_c(picture.rated, heat.tank) > pump_limit_c(picture.rated, heat.tank)
    {
        (heats[pump.id], heats[id]) = (None, Some(heat));
    }
}

impl DrivenGuard {
    /// Returns what the pumps may make, with what is wished of the other sources, and the pumps' electricity.
    pub fn rule(&mut self, picture: &Picture, wish: &Wish, watch: &mut Watch) -> (Heats, f64) {
        let mut heats = wish.planned.unwrap_or(wish.back_up);
        self.for_comfort(picture, wish.steering.is_some(), &mut heats, watch);
        self.for_hygiene(picture, wish, &mut heats, watch);
        let (room_kwh, mut electric_kw) = (self.room_kwh(picture), 0.0);
        for (place, pump) in picture.pumps.iter().enumerate() {
            hand_over(picture, pump, room_kwh, &mut heats);
            let must_run = picture.pumps[place + 1..]
                .iter()
                .filter(|it| it.is_running && it.locked_minutes > 0.0);
            let promised_kw: f64 = must_run
                .map(|it| it.rated.min_heat_kw() / picture.least_cop(it))
                .sum();
            let leeway = picture
                .leeway
                .map(|it| it.less(electric_kw + promised_kw, picture.hours_left));
            let heat = heats[pump.id]
                .and_then(|heat| within_grid_limit(picture, pump, leeway, heat, watch));
            heats[pump.id] = protected(picture, pump, heat, room_kwh, watch);
            electric_kw += heats[pump.id].map_or(0.0, |it| it.heat_kw / picture.cop[it.tank]);
        }
        (heats, electric_kw)
    }

    /// Beside a pump that its own controller runs, a boiler or heater finishes a disinfection that is too hot for it.
    pub fn finish_disinfection(
        &mut self,
        picture: &Picture,
        wish: &Wish,
        heats: &mut Heats,
        watch: &mut Watch,
    ) {
        let (room_kwh, mut hygiene) = (self.room_kwh(picture), Heats::default());
        self.for_hygiene(picture, wish, &mut hygiene, watch);
        if let Some(pump) = picture.pump_for(HotWater) {
            hand_over(picture, pump, room_kwh, &mut hygiene);
        }
        for (id, _) in picture.rated.plant.auxiliaries() {
            heats[id] = hygiene[id].or(heats[id]);
        }
    }

    /// The heat that each tank needs, if it has run low.
    fn needs_kw(&mut self, picture: &Picture, is_scheduled: bool) -> PerTank<Option<f64>> {
        PerTank::from_fn(|tank| {
            let (store, own) = (picture.stores[tank]?, &mut self.stores[tank]);
            let Thermostat {
                min_c, hygienic, ..
            } = store.thermostat;
            let slack_k = if hygienic { RESCUE_FROM_K } else { 0.0 };
            let below_k = store
                .gauge
                .sensors
                .upper_c
                .map_or(-1.0, |upper_c| min_c - upper_c)
                + slack_k;
            let low_k = if is_scheduled && !hygienic {
                LOW_K[tank]
            } else {
                RESCUE_FROM_K
            };
            let rescuing = own
                .rescuing
                .switch(below_k > low_k, below_k < RESCUED_K + low_k - RESCUE_FROM_K);
            own.rescue_hours = if rescuing {
                own.rescue_hours + picture.hours
            } else {
                0.0
            };
            rescuing.then(|| needed_kw(&store, min_c, below_k))
        })
    }

    fn for_comfort(
        &mut self,
        picture: &Picture,
        is_scheduled: bool,
        heats: &mut Heats,
        watch: &mut Watch,
    ) {
        let (needs_kw, wished) = (self.needs_kw(picture, is_scheduled), *heats);
        self.turn_hours = match (needs_kw.hot_water, needs_kw.heating) {
            (None, _) => 0.0,
            (Some(_), None) => (self.turn_hours + picture.hours).min(HOT_WATER_TURN_HOURS),
            (Some(_), Some(_)) => {
                (self.turn_hours + picture.hours) % (HOT_WATER_TURN_HOURS + HEATING_TURN_HOURS)
            }
        };
        for tank in [Heating, HotWater] {
            for (rank, (id, _)) in (1..).zip(picture.rated.plant.auxiliaries_for(tank)) {
                let need_kw = needs_kw[tank].filter(|_| {
                    self.stores[tank].rescue_hours > f64::from(rank) * HELP_AFTER_HOURS
                });
                heats[id] = heats[id].or(need_kw.map(|heat_kw| PumpCommand { tank, heat_kw }));
            }
        }
        for pump in &picture.pumps {
            let mut needy = pump.sides.tanks().filter(|&tank| needs_kw[tank].is_some());
            let needed_kw = needy.clone().filter_map(|tank| needs_kw[tank]).sum();
            let first = if self.turn_hours > HOT_WATER_TURN_HOURS {
                needy.next_back()
            } else {
                needy.next()
            };
            let Some((tank, store)) = first.and_then(|tank| Some((tank, picture.stores[tank]?)))
            else {
                continue;
            };
            heats[pump.id] = Some(at_least(pump, tank, needed_kw, heats));
            if *heats != wished {
                let why = if store.thermostat.hygienic {
                    Condition::Hygiene
                } else {
                    Condition::Comfort
                };
                watch.note(why(store.gauge.part));
            }
        }
    }

    fn for_hygiene(
        &mut self,
        picture: &Picture,
        wish: &Wish,
        heats: &mut Heats,
        watch: &mut Watch,
    ) {
        let (Some(store), Some(pump)) = (picture.stores.hot_water, picture.pump_for(HotWater))
        else {
            return;
        };
        let lower_c = store.gauge.sensors.lower_c.or(store.gauge.content_c());
        let below_k = wish
            .disinfection_c
            .zip(lower_c)
            .map(|(target_c, c)| target_c - c);
        let is_heating = self.disinfecting.switch(
            below_k.is_some_and(|k| k > DISINFECT_FROM_K),
            below_k.is_none_or(|k| k < -DISINFECTED_K),
        );
        if let Some(target_c) = wish.disinfection_c.filter(|_| is_heating) {
            watch.note(Condition::Hygiene(store.gauge.part));
            heats[pump.id] = Some(at_least(
                pump,
                HotWater,
                needed_kw(&store, target_c, DISINFECT_PACE_K),
                heats,
            ));
        }
    }

    /// The heat that its pump may still put into each tank.
    fn room_kwh(&mut self, picture: &Picture) -> PerTank<f64> {
        let room_kwh = PerTank::from_fn(|tank| {
            let Some(gauge) = picture.stores[tank].map(|store| store.gauge) else {
                return 0.0;
            };
            let room_k = gauge
                .hottest_c()
                .map_or(f64::NEG_INFINITY, |c| pump_limit_c(picture.rated, tank) - c);
            let is_full = self.stores[tank]
                .full
                .switch(room_k <= 0.0, room_k > ROOM_AGAIN_K);
            if is_full {
                0.0
            } else {
                room_k * gauge.capacity_kwh_per_k()
            }
        });
        let may_misdirect = picture.pumps.iter().any(|pump| pump.may_misdirect);
        if may_misdirect {
            PerTank::both(room_kwh.hot_water.min(room_kwh.heating))
        } else {
            room_kwh
        }
    }
}

/// For a pump that has been handed back. It is only ever stopped, and only for a grid limit. Returns that, with what
/// it is taken to draw.
pub(super) fn left_alone(
    picture: &Picture,
    pump: &PumpNow,
    leeway: Option<Leeway>,
    watch: &mut Watch,
) -> (Drive, f64) {
    let Some(Leeway {
        allowed_kwh,
        most_kw,
        ..
    }) = leeway
    else {
        return (Drive::Own, 0.0);
    };
    let (rated, full_kw) = (
        &pump.rated,
        pump.rated.max_heat_kw / picture.least_cop(pump),
    );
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
    watch.note(Condition::GridLimit);
    (Drive::Off, 0.0)
}

fn within_grid_limit(
    picture: &Picture,
    pump: &PumpNow,
    leeway: Option<Leeway>,
    wish: PumpCommand,
    watch: &mut Watch,
) -> Option<PumpCommand> {
    let Some(Leeway {
        allowed_kwh,
        steady_kw,
        most_kw,
    }) = leeway
    else {
        return Some(wish);
    };
    let (cop, least_kw) = (picture.cop[wish.tank], pump.rated.min_heat_kw());
    if least_kw > most_kw * cop {
        watch.note(Condition::GridLimit);
        return None;
    }
    let (heat_kwh, steady_kw) = (allowed_kwh * cop, steady_kw * cop);
    let wish = PumpCommand {
        heat_kw: wish.heat_kw.min(steady_kw.max(least_kw)),
        ..wish
    };
    if wish.heat_kw * picture.hours_left <= heat_kwh {
        return Some(wish);
    }
    watch.note(Condition::GridLimit);
    // Below its minimum the pump runs for part of the step. A start commits it to its whole minimum run.
    let committed_hours = if pump.is_running {
        MINUTE_HOURS
    } else {
        (pump.rated.min_run_minutes / 60.0).max(MINUTE_HOURS)
    };
    let fits = least_kw * committed_hours.min(picture.hours_left) <= heat_kwh;
    fits.then(|| PumpCommand {
        heat_kw: (heat_kwh / picture.hours_left).max(least_kw),
        ..wish
    })
}

/// Within the tanks' limits, and then the compressor's.
fn protected(
    picture: &Picture,
    pump: &PumpNow,
    wish: Option<PumpCommand>,
    room_kwh: PerTank<f64>,
    watch: &mut Watch,
) -> Option<PumpCommand> {
    let wish = wish.and_then(|wish| {
        let within = within_room(wish, room_kwh[wish.tank], pump);
        if let Some(store) = picture.stores[wish.tank].filter(|_| within.is_none()) {
            watch.note(Condition::AtMaximum(store.gauge.part));
        }
        within
    });
    match (wish, pump.locked_minutes > 0.0, pump.is_running) {
        (None, true, true) => {
            watch.note(Condition::MinimumRun);
            let tank = pump
                .sides
                .tanks()
                .max_by(|a, b| room_kwh[*a].total_cmp(&room_kwh[*b]))?;
            (room_kwh[tank] > 0.0).then_some(PumpCommand {
                tank,
                heat_kw: pump.rated.min_heat_kw(),
            })
        }
        (Some(_), true, false) => {
            watch.note(Condition::MinimumRest);
            None
        }
        _ => wish,
    }
}

/// Slows the pump so that the tank has room for the rest of a minimum run, and starts it only if there is. A cascade
/// may start a unit at any time.
fn within_room(wish: PumpCommand, room_kwh: f64, pump: &PumpNow) -> Option<PumpCommand> {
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
    let (hours, least_kw) = (
        (committed_minutes / 60.0).max(APPROACH_HOURS),
        pump.rated.min_heat_kw(),
    );
    let possible = room_kwh > 0.0 && (pump.is_running || room_kwh >= least_kw * hours);
    possible.then(|| PumpCommand {
        heat_kw: wish.heat_kw.min(room_kwh / hours).max(least_kw),
        ..wish
    })
}
