//! The last word on what a pump's own controller is asked.
//!
//! That controller keeps the compressor's limits, and left alone it keeps the tanks warm. So most rules here only take
//! back what stands in its way. Each may overrule those before it: comfort, hygiene, the grid limit, the tanks' maxima.

use warmgrid_model::{LoopCommand, Sensors};
use warmgrid_site::{
    Actuation, BoostFor, Channel, Node, PerStore, SgReady, SourceId, Steering, StoreId, may_raise,
    may_urge,
};
use warmgrid_wire::{Condition, Part};

use super::AllowedCommand;
use super::limit::{coarse_kw, running_limit_kw};
use crate::AlarmManager;
use crate::hysteresis::Hysteresis;
use crate::staircase::grid::Headroom;
use crate::staircase::model::{PumpNow, Snapshot};
use crate::staircase::parts::limits::{low_k, pump_limit_c};
use crate::staircase::plan::{Boost, ControlRequest, ROOMS_K};
use crate::tick::MINUTE_HOURS;

/// A tank that has run low has recovered at this far below its minimum.
const RECOVERED_K: f64 = 1.5;
/// Taps that draw hard push a cold front past the upper sensor. Its fall is carried on for this long, which is about
/// what a pump needs to start and to reach the top.
const LEAD_HOURS: f64 = 10.0 / 60.0;
/// A cold front passes from the upper sensor to the top within this time. Where a circulation stirs the top, a sensor
/// that stays cool for longer shows that all of it has cooled, whatever the model believes to lie above.
const FRONT_HOURS: f64 = 20.0 / 60.0;
/// That is so from this far below the minimum, which is about a sensor's tolerance.
const COOL_K: f64 = 0.3;
/// A tank is full at the pump's limit, and has room again this far below it.
const ROOM_K: f64 = 2.0;
/// A tank this near to calling for heat must find a limit that lets the pump serve it.
const SOON_K: f32 = 1.0;
/// About the most electricity that a pump takes for each kilowatt of heat that it is rated for.
const ELECTRIC_SHARE: f64 = 0.4;

#[derive(Clone, Debug, Default)]
pub(super) struct SteeredGuard {
    low: PerStore<Hysteresis>,
    full: PerStore<Hysteresis>,
    /// The hot-water tank's upper sensor, as it was about [`LEAD_HOURS`] ago.
    lagging_c: Option<f64>,
    /// For how long each tank's has been more than [`COOL_K`] below the minimum.
    cool_hours: PerStore<f64>,
}

/// A steering on its way through the rules.
struct Review<'a> {
    snapshot: &'a Snapshot<'a>,
    actuation: &'a Actuation,
    main: &'a PumpNow<'a>,
    steering: Steering,
    /// The equipment's own settings, where a boost has had them read.
    originals: Steering,
    /// Whether the electric limit holds the meter's peak.
    gives_way: bool,
    /// The channels that a rule has changed.
    overruled: Vec<Channel>,
    alarms: &'a mut AlarmManager,
}

impl Review<'_> {
    fn overrule(&mut self, channel: Channel, value: Option<f64>, why: Condition) {
        if channel.get(&self.steering) != value {
            channel.set(&mut self.steering, value);
            self.overruled.push(channel);
            self.alarms.note(why);
        }
    }

    /// A side without a store has no set-point to compare this with.
    fn own_c(&self, tank: StoreId) -> f64 {
        let shift_k = self
            .snapshot
            .given
            .curve_shift_k(self.snapshot.rated.curve.at(self.snapshot.outdoor_c).min_c);
        let own_c = self.snapshot.own[tank].map_or(0.0, |own| own.set_point_c);
        if tank.follows_curve() {
            own_c + shift_k
        } else {
            own_c
        }
    }

    /// Takes back whatever gives a tank less than the pump would by itself.
    fn free(&mut self, tank: StoreId, why: &Condition) {
        if let Some(upstream) = self
            .snapshot
            .rated
            .plant
            .upstream(tank)
            .filter(|_| self.snapshot.pump_for(tank).is_none())
        {
            self.free(upstream, why);
        }
        if self.steering.set_point_c[tank].is_some_and(|c| c < self.own_c(tank)) {
            self.overrule(Channel::SetPoint(tank), None, why.clone());
        }
        if !self.main.stores[tank] {
            return;
        }
        if self.steering.sg_ready == Some(SgReady::Blocked) {
            self.overrule(Channel::SgReady, None, why.clone());
        }
        // While the pump serves another tank, lifting its limit would only raise the peak.
        if !self.gives_way || self.main.observer.serving.is_none_or(|it| it == tank) {
            self.overrule(Channel::Limit, None, why.clone());
        }
    }

    fn disinfect(&mut self, tank: StoreId, target_c: f64) {
        let why = Condition::Hygiene(tank.into());
        self.free(tank, &why);
        self.alarms.note(why.clone());
        // It must call for heat again before the tank has fallen much below the target.
        if let Some((set_point, own)) = self.actuation.set_points[tank].zip(self.snapshot.own[tank])
        {
            let wanted_c = (target_c - f64::from(own.controller.start_k))
                .ceil()
                .min(set_point.highest_c);
            self.overrule(Channel::SetPoint(tank), Some(wanted_c), why);
        } else if let Some(input) = self.actuation.sg_ready.filter(|_| self.main.stores[tank]) {
            self.overrule(Channel::SgReady, Some(input.full.number()), why);
        }
    }

    fn boost(&mut self, boost: &Boost) {
        let mut urges = boost.is_for_rooms && boost.stores.present().next().is_none();
        urges &= self.actuation.curve.is_none();
        for (tank, &purpose) in boost.stores.present() {
            let why = Condition::Boosted(purpose);
            let own_c = self.originals.set_point_c[tank].unwrap_or(self.own_c(tank).floor());
            let Some(set_point) = self.actuation.set_points[tank] else {
                let is_by_curve = purpose == BoostFor::Rooms && self.actuation.curve.is_some();
                urges |= self.main.stores[tank] && !is_by_curve;
                continue;
            };
            let wanted_c = match purpose {
                BoostFor::HotWater => set_point.highest_c,
                BoostFor::Rooms => (own_c + ROOMS_K).min(set_point.highest_c),
            };
            if wanted_c > own_c {
                self.overrule(Channel::SetPoint(tank), Some(wanted_c), why);
            }
        }
        if let Some(input) = self
            .actuation
            .sg_ready
            .filter(|_| urges && may_urge(self.snapshot.rated))
        {
            let purpose = if boost.is_for_rooms {
                BoostFor::Rooms
            } else {
                BoostFor::HotWater
            };
            self.overrule(
                Channel::SgReady,
                Some(input.full.number()),
                Condition::Boosted(purpose),
            );
        }
    }

    /// Takes back whatever asks a full tank to take more.
    fn stop(&mut self, tank: StoreId, part: Part) {
        let why = Condition::AtMaximum(part);
        let lowest_c = self.actuation.set_points[tank].map(|it| it.lowest_c);
        if self.steering.set_point_c[tank].is_some_and(|c| c > self.own_c(tank)) {
            let own_c = self.originals.set_point_c[tank].unwrap_or(self.own_c(tank).floor());
            self.overrule(
                Channel::SetPoint(tank),
                lowest_c.map(|c| c.max(own_c)),
                why.clone(),
            );
        }
        if self.main.stores[tank] && self.steering.sg_ready > Some(SgReady::Normal) {
            self.overrule(Channel::SgReady, None, why);
        }
    }

    /// Whether a tank calls for heat under this steering, or will once it is a little colder.
    fn calls_soon(&self, tank: StoreId) -> Option<bool> {
        let own = self.snapshot.own[tank]?;
        let shown = self.snapshot.stores[tank]?.tank_estimator.sensors;
        let sensors = Sensors {
            upper_c: shown.upper_c? as f32,
            lower_c: shown.lower_c.map(|c| c as f32),
        };
        let set_point_c = self.steering.set_point_c[tank].map(|c| c as f32);
        let demand = LoopCommand {
            set_point_c,
            offset_k: 0.0,
            sg_ready: self.steering.sg_ready,
        };
        let above_k = own.controller.above_k(
            own.controller.set_point_c(self.own_c(tank) as f32, &demand),
            sensors,
        );
        Some(own.controller.calls(above_k - SOON_K, own.calling))
    }

    /// What the main pump's lowest speed takes, for the neediest side that may call.
    fn need_kw(&self) -> Option<f64> {
        let pump = self.main;
        let observer = self.main.observer;
        let mut need_kw = 0.0_f64;
        for tank in pump.stores.ids() {
            if observer.serving.is_none_or(|it| it == tank) || self.calls_soon(tank) != Some(false)
            {
                let intake_c = self.snapshot.intake_c[tank]?;
                need_kw = need_kw.max(observer.least_electric_kw(
                    &pump.rated,
                    pump.installed_kw,
                    pump.source_c?,
                    intake_c,
                ));
            }
        }
        Some(need_kw)
    }

    /// Below what its lowest speed takes, the pump runs for part of each step. A second pump takes no limit, so it is
    /// asked for no more than it wants, and the main one gets what it leaves.
    fn keep_grid_limit(&mut self, mut headroom: Headroom, need_kw: f64) {
        let snapshot = self.snapshot;
        let pump = self.main;
        for other in snapshot.pumps.iter().filter(|it| it.id != pump.id) {
            let drawn_kw = other
                .electric_kw
                .unwrap_or(other.rated.max_heat_kw / snapshot.least_cop(other));
            headroom = headroom.less(drawn_kw, snapshot.hours_left);
            if headroom.steady_kw < 0.0 {
                other.stores.ids().for_each(|tank| self.lower_to_own(tank));
            }
        }
        let Headroom {
            allowed_kwh,
            steady_kw,
            ..
        } = headroom;
        let running = pump.observer.serving.is_some();
        let committed_hours = if running {
            2.0 * MINUTE_HOURS
        } else {
            pump.rated.min_run_minutes / 60.0
        };
        let even_kw = steady_kw.min(allowed_kwh / snapshot.hours_left);
        let running_kw = running_limit_kw(0.0, None, need_kw);
        let most_kw = if even_kw >= running_kw {
            coarse_kw(even_kw, ELECTRIC_SHARE * pump.rated.max_heat_kw).max(running_kw)
        } else if running_kw <= headroom.most_kw
            && running_kw * committed_hours.min(snapshot.hours_left) <= allowed_kwh
        {
            running_kw
        } else {
            0.0
        };
        if self.actuation.limit.is_some() {
            if self.steering.limit_kw.is_none_or(|kw| kw > most_kw) {
                self.overrule(Channel::Limit, Some(most_kw), Condition::GridLimit);
            }
        } else if pump.electric_kw.is_none_or(|kw| kw > even_kw) || even_kw < need_kw {
            self.hold_back();
        }
    }

    fn lower_to_own(&mut self, tank: StoreId) {
        if self.steering.set_point_c[tank].is_some_and(|c| c > self.own_c(tank)) {
            self.overrule(Channel::SetPoint(tank), None, Condition::GridLimit);
        }
    }

    /// Without a limit to write, the pump can only be asked to want as little as it may.
    fn hold_back(&mut self) {
        for tank in StoreId::ALL {
            self.lower_to_own(tank);
        }
        if let Some(input) = self.actuation.sg_ready {
            self.overrule(
                Channel::SgReady,
                Some(input.idle.min(SgReady::Normal).number()),
                Condition::GridLimit,
            );
        }
    }
}

impl SteeredGuard {
    /// How much further the upper sensor of a tank that taps draw from is about to fall.
    fn coming_fall_k(&mut self, snapshot: &Snapshot) -> f64 {
        let store = snapshot
            .rated
            .plant
            .taps_store()
            .and_then(|id| snapshot.stores[id])
            .filter(|_| snapshot.rated.has_central_taps());
        let Some(upper_c) = store.and_then(|it| it.tank_estimator.sensors.upper_c) else {
            self.lagging_c = None;
            return 0.0;
        };
        let lagging_c = self.lagging_c.get_or_insert(upper_c);
        *lagging_c += (upper_c - *lagging_c) * snapshot.hours / (LEAD_HOURS + snapshot.hours);
        (*lagging_c - upper_c).max(0.0)
    }

    /// Without a plan, the request asks for nothing. `headroom` is what heaters leave of a grid limit.
    pub fn rule(
        &mut self,
        snapshot: &Snapshot,
        actuation: &Actuation,
        (request, headroom): (&ControlRequest, Option<Headroom>),
        allowed: &mut AllowedCommand,
        alarms: &mut AlarmManager,
    ) {
        let Some(main) = snapshot
            .pumps
            .iter()
            .find(|pump| pump.id == SourceId::MAIN_PUMP)
        else {
            return;
        };
        let steering = request.steering.unwrap_or_default();
        let mut review = Review {
            snapshot,
            actuation,
            main,
            steering,
            originals: request.boost.map(|it| it.originals).unwrap_or_default(),
            gives_way: request.gives_way,
            overruled: Vec::new(),
            alarms,
        };
        let coming_fall_k = self.coming_fall_k(snapshot);
        for (tank, store) in snapshot.stores.present() {
            let tank_estimator = store.tank_estimator;
            let thermostat = store.thermostat;
            let below_k = tank_estimator
                .sensors
                .upper_c
                .map_or(f64::MAX, |upper_c| thermostat.min_c - upper_c);
            let (low_k, recovered_k) = if thermostat.hygienic {
                (0.0, -RECOVERED_K)
            } else {
                (low_k(tank), RECOVERED_K)
            };
            let is_kept_by_rooms =
                tank.follows_curve() && snapshot.rooms.and(snapshot.rated.room_band).is_some();
            let own_c = review.own_c(tank);
            let may_lower = thermostat.is_stated || is_kept_by_rooms;
            review.steering.set_point_c[tank].take_if(|c| {
                if *c < own_c {
                    !may_lower
                } else {
                    !may_raise(snapshot.rated, tank)
                }
            });
            // A charge that begins makes the sensor dip too.
            let soon_below_k =
                below_k + coming_fall_k * f64::from(snapshot.rated.plant.feeds(tank, Node::Taps));
            let is_charged = main.observer.serving == Some(tank);
            let cool_hours = &mut self.cool_hours[tank];
            *cool_hours = if below_k > COOL_K {
                *cool_hours + snapshot.hours
            } else {
                0.0
            };
            let stays_cool = *cool_hours > FRONT_HOURS
                && snapshot.rated.has_central_taps()
                && snapshot.rated.plant.feeds(tank, Node::Taps);
            let is_low = below_k > low_k || ((soon_below_k > low_k || stays_cool) && !is_charged);
            if self.low[tank].switch(is_low, soon_below_k < recovered_k && !is_low)
                && !is_kept_by_rooms
                && !snapshot.own[tank].is_some_and(|it| it.rests)
            {
                let why = if thermostat.hygienic {
                    Condition::Hygiene
                } else {
                    Condition::Comfort
                };
                review.free(tank, &why(tank_estimator.part));
            }
            // A slow charge comes in cooler, and stirs the top below its minimum for longer.
            if thermostat.hygienic && is_charged {
                review.overrule(
                    Channel::Limit,
                    None,
                    Condition::Hygiene(tank_estimator.part),
                );
            }
        }
        if let Some(store) = snapshot.rated.plant.rooms_store()
            && snapshot
                .rooms_spare_k(request.rooms_slack_k())
                .is_some_and(|k| k < 0.0)
        {
            review.free(store, &Condition::RoomsAtBand);
        }
        if let Some(boost) = &request.boost {
            review.boost(boost);
        }
        if let Some((store, target_c)) = snapshot
            .rated
            .disinfected_store()
            .zip(request.disinfection_c)
        {
            review.disinfect(store.id, target_c);
        }
        let need_kw = review.need_kw();
        let planned_kw = review.steering.limit_kw.zip(need_kw);
        review.steering.limit_kw = planned_kw.map(|(planned_kw, need_kw)| {
            running_limit_kw(planned_kw, snapshot.given.limit_kw, need_kw)
        });
        if let Some(headroom) = headroom {
            let cautious_kw = main.rated.min_heat_kw() / snapshot.least_cop(main);
            review.keep_grid_limit(headroom, need_kw.unwrap_or(cautious_kw));
        }
        for (tank, store) in snapshot.stores.present() {
            let room_k = store
                .tank_estimator
                .hottest_c()
                .map_or(0.0, |c| pump_limit_c(snapshot.rated, tank) - c);
            let has_room_k = if request.disinfection_c.is_some() {
                ROOM_K / 4.0
            } else {
                ROOM_K
            };
            if self.full[tank].switch(room_k <= 0.0, room_k > has_room_k) {
                review.stop(tank, store.tank_estimator.part);
            }
        }
        allowed.steering = review.steering;
        allowed.urgent = review.overruled;
        // A limit that cannot be moved might keep the pump from running. Under a grid limit it is better than none.
        allowed.urgent.retain(|channel| *channel != Channel::Limit);
        if headroom.is_none() {
            allowed.urgent.push(Channel::Limit);
        }
    }
}
