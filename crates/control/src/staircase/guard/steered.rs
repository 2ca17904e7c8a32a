//! The last word on what a pump's own controller is asked.
//!
//! That controller keeps the compressor's limits, and left alone it keeps the tanks warm. So most rules here only take
//! back what stands in its way. Each may overrule those before it: comfort, hygiene, the grid limit, the tanks' maxima.

use warmgrid_model::{LoopCommand, Sensors};
use warmgrid_plan::Channel;
use warmgrid_site::{Actuation, CentralTank, PerTank, SgReady, SourceId, Steering};
use warmgrid_wire::{Condition, Part};

use super::Ruling;
use super::limit::{coarse_kw, running_limit_kw};
use crate::Watch;
use crate::backup::Hysteresis;
use crate::beat::MINUTE_HOURS;
use crate::staircase::grid::Leeway;
use crate::staircase::model::{Picture, PumpNow};
use crate::staircase::parts::leave::may_raise;
use crate::staircase::parts::limits::{LOW_K, pump_limit_c};
use crate::staircase::plan::Wish;

/// A tank that has run low has recovered at this far below its minimum.
const RECOVERED_K: f64 = 1.5;
/// Taps that draw hard push a cold front past the upper sensor. Its fall is carried on for this long, which is about
/// what a pump needs to start and to reach the top.
const LEAD_HOURS: f64 = 10.0 / 60.0;
/// A tank is full at the pump's limit, and has room again this far below it.
const ROOM_K: f64 = 2.0;
/// A tank this near to calling for heat must find a limit that lets the pump serve it.
const SOON_K: f32 = 1.0;
/// About the most electricity that a pump takes for each kilowatt of heat that it is rated for.
const ELECTRIC_SHARE: f64 = 0.4;

#[derive(Clone, Debug, Default)]
pub(super) struct SteeredGuard {
    low: PerTank<Hysteresis>,
    full: PerTank<Hysteresis>,
    /// The hot-water tank's upper sensor, as it was about [`LEAD_HOURS`] ago.
    lagging_c: Option<f64>,
}

/// A steering on its way through the rules.
struct Hearing<'a> {
    picture: &'a Picture<'a>,
    actuation: &'a Actuation,
    main: &'a PumpNow<'a>,
    steering: Steering,
    /// The channels that a rule has changed.
    overruled: Vec<Channel>,
    watch: &'a mut Watch,
}

impl Hearing<'_> {
    fn overrule(&mut self, channel: Channel, value: Option<f64>, why: Condition) {
        if channel.get(&self.steering) != value {
            channel.set(&mut self.steering, value);
            self.overruled.push(channel);
            self.watch.note(why);
        }
    }

    /// A side without a store has no set-point to compare this with.
    fn own_c(&self, tank: CentralTank) -> f64 {
        let shift_k = self
            .picture
            .given
            .curve_shift_k(self.picture.rated.curve.at(self.picture.outdoor_c).min_c);
        let own_c = self.picture.own[tank].map_or(0.0, |own| own.set_point_c);
        if tank == CentralTank::Heating {
            own_c + shift_k
        } else {
            own_c
        }
    }

    /// Takes back whatever gives a tank less than the pump would by itself.
    fn free(&mut self, tank: CentralTank, why: &Condition) {
        if self.steering.set_point_c[tank].is_some_and(|c| c < self.own_c(tank)) {
            self.overrule(Channel::SetPoint(tank), None, why.clone());
        }
        if !self.main.sides[tank] {
            return;
        }
        if self.steering.sg_ready == Some(SgReady::Blocked) {
            self.overrule(Channel::SgReady, None, why.clone());
        }
        self.overrule(Channel::Limit, None, why.clone());
    }

    fn disinfect(&mut self, target_c: f64) {
        let (tank, why) = (
            CentralTank::HotWater,
            Condition::Hygiene(CentralTank::HotWater.into()),
        );
        self.free(tank, &why);
        self.watch.note(why.clone());
        // It must call for heat again before the tank has fallen much below the target.
        if let Some((set_point, own)) = self.actuation.set_points[tank].zip(self.picture.own[tank])
        {
            let wanted_c = (target_c - f64::from(own.controller.start_k))
                .ceil()
                .min(set_point.highest_c);
            self.overrule(Channel::SetPoint(tank), Some(wanted_c), why);
        } else if let Some(input) = self.actuation.sg_ready.filter(|_| self.main.sides[tank]) {
            self.overrule(Channel::SgReady, Some(input.full.number()), why);
        }
    }

    /// Takes back whatever asks a full tank to take more.
    fn stop(&mut self, tank: CentralTank, part: Part) {
        let why = Condition::AtMaximum(part);
        let lowest_c = self.actuation.set_points[tank].map(|it| it.lowest_c);
        if self.steering.set_point_c[tank].is_some_and(|c| c > self.own_c(tank)) {
            self.overrule(
                Channel::SetPoint(tank),
                lowest_c.map(|c| c.max(self.own_c(tank).floor())),
                why.clone(),
            );
        }
        if self.main.sides[tank] && self.steering.sg_ready > Some(SgReady::Normal) {
            self.overrule(Channel::SgReady, None, why);
        }
    }

    /// Whether a tank calls for heat under this steering, or will once it is a little colder.
    fn calls_soon(&self, tank: CentralTank) -> Option<bool> {
        let (own, shown) = (
            self.picture.own[tank]?,
            self.picture.stores[tank]?.gauge.sensors,
        );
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
        let (pump, observer, mut need_kw) = (self.main, self.main.observer, 0.0_f64);
        for tank in pump.sides.tanks() {
            if observer.serving.is_none_or(|it| it == tank) || self.calls_soon(tank) != Some(false)
            {
                let intake_c = self.picture.intake_c[tank]?;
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
    fn keep_grid_limit(&mut self, mut leeway: Leeway, need_kw: f64) {
        let (picture, pump) = (self.picture, self.main);
        for other in picture.pumps.iter().filter(|it| it.id != pump.id) {
            let drawn_kw = other
                .electric_kw
                .unwrap_or(other.rated.max_heat_kw / picture.least_cop(other));
            leeway = leeway.less(drawn_kw, picture.hours_left);
            if leeway.steady_kw < 0.0 {
                other.sides.tanks().for_each(|tank| self.lower_to_own(tank));
            }
        }
        let (
            Leeway {
                allowed_kwh,
                steady_kw,
                ..
            },
            running,
        ) = (leeway, pump.observer.serving.is_some());
        let committed_hours = if running {
            2.0 * MINUTE_HOURS
        } else {
            pump.rated.min_run_minutes / 60.0
        };
        let even_kw = steady_kw.min(allowed_kwh / picture.hours_left);
        let running_kw = running_limit_kw(0.0, None, need_kw);
        let most_kw = if even_kw >= running_kw {
            coarse_kw(even_kw, ELECTRIC_SHARE * pump.rated.max_heat_kw).max(running_kw)
        } else if running_kw <= leeway.most_kw
            && running_kw * committed_hours.min(picture.hours_left) <= allowed_kwh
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

    fn lower_to_own(&mut self, tank: CentralTank) {
        if self.steering.set_point_c[tank].is_some_and(|c| c > self.own_c(tank)) {
            self.overrule(Channel::SetPoint(tank), None, Condition::GridLimit);
        }
    }

    /// Without a limit to write, the pump can only be asked to want as little as it may.
    fn hold_back(&mut self) {
        for tank in CentralTank::BOTH {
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
    fn coming_fall_k(&mut self, picture: &Picture) -> f64 {
        let store = picture
            .stores
            .hot_water
            .filter(|_| picture.rated.has_central_taps());
        let Some(upper_c) = store.and_then(|it| it.gauge.sensors.upper_c) else {
            self.lagging_c = None;
            return 0.0;
        };
        let lagging_c = self.lagging_c.get_or_insert(upper_c);
        *lagging_c += (upper_c - *lagging_c) * picture.hours / (LEAD_HOURS + picture.hours);
        (*lagging_c - upper_c).max(0.0)
    }

    /// Without a plan, the wish asks for nothing. `leeway` is what heaters leave of a grid limit.
    pub fn rule(
        &mut self,
        picture: &Picture,
        actuation: &Actuation,
        (wish, leeway): (&Wish, Option<Leeway>),
        ruling: &mut Ruling,
        watch: &mut Watch,
    ) {
        let Some(main) = picture.pumps.iter().find(|pump| pump.id == SourceId::Pump) else {
            return;
        };
        let steering = wish.steering.unwrap_or_default();
        let mut hearing = Hearing {
            picture,
            actuation,
            main,
            steering,
            overruled: Vec::new(),
            watch,
        };
        let coming_fall_k = PerTank {
            hot_water: self.coming_fall_k(picture),
            heating: 0.0,
        };
        for (tank, store) in picture.stores.present() {
            let (gauge, thermostat) = (store.gauge, store.thermostat);
            let below_k = gauge
                .sensors
                .upper_c
                .map_or(f64::MAX, |upper_c| thermostat.min_c - upper_c);
            let (low_k, recovered_k) = if thermostat.hygienic {
                (0.0, -RECOVERED_K)
            } else {
                (LOW_K[tank], RECOVERED_K)
            };
            let is_kept_by_rooms = tank == CentralTank::Heating
                && picture.rooms.and(picture.rated.room_band).is_some();
            let own_c = hearing.own_c(tank);
            let may_lower = thermostat.is_stated || is_kept_by_rooms;
            hearing.steering.set_point_c[tank].take_if(|c| {
                if *c < own_c {
                    !may_lower
                } else {
                    !may_raise(picture.rated, tank)
                }
            });
            // A charge that begins makes the sensor dip too.
            let soon_below_k = below_k + coming_fall_k[tank];
            let is_charged = main.observer.serving == Some(tank);
            let is_low = below_k > low_k || (soon_below_k > low_k && !is_charged);
            if self.low[tank].switch(is_low, soon_below_k < recovered_k)
                && !is_kept_by_rooms
                && !picture.own[tank].is_some_and(|it| it.rests)
            {
                let why = if thermostat.hygienic {
                    Condition::Hygiene
                } else {
                    Condition::Comfort
                };
                hearing.free(tank, &why(gauge.part));
            }
            // A slow charge comes in cooler, and stirs the top below its minimum for longer.
            if thermostat.hygienic && is_charged {
                hearing.overrule(Channel::Limit, None, Condition::Hygiene(gauge.part));
            }
        }
        if picture
            .rooms
            .zip(picture.rated.room_band)
            .is_some_and(|(rooms, band)| rooms.coldest_c < band.min_c)
        {
            hearing.free(CentralTank::Heating, &Condition::RoomsAtBand);
        }
        if let Some(target_c) = wish.disinfection_c {
            hearing.disinfect(target_c);
        }
        let need_kw = hearing.need_kw();
        let planned_kw = hearing.steering.limit_kw.zip(need_kw);
        hearing.steering.limit_kw = planned_kw.map(|(planned_kw, need_kw)| {
            running_limit_kw(planned_kw, picture.given.limit_kw, need_kw)
        });
        if let Some(leeway) = leeway {
            let cautious_kw = main.rated.min_heat_kw() / picture.least_cop(main);
            hearing.keep_grid_limit(leeway, need_kw.unwrap_or(cautious_kw));
        }
        for (tank, store) in picture.stores.present() {
            let room_k = store
                .gauge
                .hottest_c()
                .map_or(0.0, |c| pump_limit_c(picture.rated, tank) - c);
            let has_room_k = if wish.disinfection_c.is_some() {
                ROOM_K / 4.0
            } else {
                ROOM_K
            };
            if self.full[tank].switch(room_k <= 0.0, room_k > has_room_k) {
                hearing.stop(tank, store.gauge.part);
            }
        }
        (ruling.steering, ruling.urgent) = (hearing.steering, hearing.overruled);
        // A limit that cannot be moved might keep the pump from running. Under a grid limit it is better than none.
        ruling.urgent.retain(|channel| *channel != Channel::Limit);
        if leeway.is_none() {
            ruling.urgent.push(Channel::Limit);
        }
    }
}
