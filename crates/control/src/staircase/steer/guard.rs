//! The last word on what a pump's own controller is asked.
//!
//! That controller keeps the compressor's limits, and left alone it keeps the tanks warm. So most rules here only take
//! back what stands in its way. Each may overrule those before it: comfort, hygiene, the grid limit, the tanks' maxima.

use warmgrid_physics::OwnLoop;
use warmgrid_plan::Channel;
use warmgrid_site::{Actuation, CentralTank, PerTank, SgReady, Steering, Thermostat};
use warmgrid_wire::Condition;

use super::super::grid::Leeway;
use super::super::guard::Picture;
use super::super::limits::{LOW_K, pump_limit_c};
use super::limit::{coarse_kw, running_limit_kw};
use super::{Observer, Rations};
use crate::Watch;
use crate::backup::Hysteresis;
use crate::beat::MINUTE_HOURS;

/// A tank that has run low has recovered at this far below its minimum.
const RECOVERED_K: f64 = 1.5;
/// A tank is full at the pump's limit, and has room again this far below it.
const ROOM_K: f64 = 2.0;
/// A tank this near to calling for heat must find a limit that lets the pump serve it.
const SOON_K: f64 = 1.0;
/// About the most electricity that a pump takes for each kilowatt of heat that it is rated for.
const ELECTRIC_SHARE: f64 = 0.4;

#[derive(Clone, Debug, Default)]
pub(in crate::staircase) struct SteeringGuard {
    pub rations: Rations,
    low: PerTank<Hysteresis>,
    full: PerTank<Hysteresis>,
}

/// A steering on its way through the rules.
struct Ruling<'a> {
    picture: &'a Picture<'a>,
    actuation: &'a Actuation,
    own: PerTank<OwnLoop>,
    steering: Steering,
    /// The channels that a rule has changed.
    overruled: Vec<Channel>,
    watch: &'a mut Watch,
}

impl Ruling<'_> {
    fn overrule(&mut self, channel: Channel, value: Option<f64>, why: Condition) {
        if channel.get(&self.steering) != value {
            channel.set(&mut self.steering, value);
            self.overruled.push(channel);
            self.watch.note(why);
        }
    }

    fn own_c(&self, tank: CentralTank) -> f64 {
        self.own[tank].own_set_point_c(Thermostat::frost_k(self.picture.outdoor_c), SgReady::Normal)
    }

    /// Takes back whatever gives a tank less than the pump would by itself.
    fn free(&mut self, tank: CentralTank, why: &Condition) {
        if self.steering.set_point_c[tank].is_some_and(|c| c < self.own_c(tank)) {
            self.overrule(Channel::SetPoint(tank), None, why.clone());
        }
        if self.steering.sg_ready == Some(SgReady::Blocked) {
            self.overrule(Channel::SgReady, None, why.clone());
        }
        self.overrule(Channel::Limit, None, why.clone());
    }

    fn disinfect(&mut self, target_c: f64) {
        let (tank, why) = (CentralTank::HotWater, Condition::Hygiene(CentralTank::HotWater.into()));
        self.free(tank, &why);
        self.watch.note(why.clone());
        // It must call for heat again before the tank has fallen much below the target.
        if let Some(set_point) = self.actuation.set_points[tank] {
            let wanted_c = (target_c - self.own[tank].start_k).ceil().min(set_point.highest_c);
            self.overrule(Channel::SetPoint(tank), Some(wanted_c), why);
        } else if let Some(input) = self.actuation.sg_ready {
            self.overrule(Channel::SgReady, Some(input.full.number()), why);
        }
    }

    /// Takes back whatever asks a full tank to take more.
    fn stop(&mut self, tank: CentralTank) {
        let why = Condition::AtMaximum(self.picture.gauges[tank as usize].part);
        let lowest_c = self.actuation.set_points[tank].map(|it| it.lowest_c);
        if self.steering.set_point_c[tank].is_some_and(|c| c > self.own_c(tank)) {
            self.overrule(Channel::SetPoint(tank), lowest_c.map(|c| c.max(self.own_c(tank).floor())), why.clone());
        }
        if self.steering.sg_ready > Some(SgReady::Normal) {
            self.overrule(Channel::SgReady, None, why);
        }
    }

    /// What the lowest speed takes, for the neediest tank that may call.
    fn need_kw(&self, observer: &Observer) -> Option<f64> {
        let (picture, mut need_kw) = (self.picture, 0.0_f64);
        for tank in picture.tanks() {
            let gauge = &picture.gauges[tank as usize];
            if observer.serving.is_none() || observer.may_call(&self.own[tank], tank, &self.steering, SOON_K) {
                let (heat_kw, rated_kw) = (picture.pump.min_heat_kw(), picture.rated.heat_pump.max_heat_kw);
                need_kw =
                    need_kw.max(observer.electric_kw(&picture.pump, gauge, picture.outdoor_c?, heat_kw, rated_kw)?);
            }
        }
        Some(need_kw)
    }

    /// Below what its lowest speed takes, the pump runs for part of each step.
    fn keep_grid_limit(&mut self, leeway: Leeway, need_kw: f64, running: bool) {
        let (picture, Leeway { allowed_kwh, steady_kw, .. }) = (self.picture, leeway);
        let committed_hours = if running { 2.0 * MINUTE_HOURS } else { picture.pump.min_run_minutes / 60.0 };
        let even_kw = steady_kw.min(allowed_kwh / picture.hours_left);
        let running_kw = running_limit_kw(0.0, None, need_kw);
        let most_kw = if even_kw >= running_kw {
            coarse_kw(even_kw, ELECTRIC_SHARE * picture.pump.max_heat_kw).max(running_kw)
        } else if running_kw <= leeway.most_kw && running_kw * committed_hours.min(picture.hours_left) <= allowed_kwh {
            running_kw
        } else {
            0.0
        };
        if self.actuation.limit.is_some() {
            if self.steering.limit_kw.is_none_or(|kw| kw > most_kw) {
                self.overrule(Channel::Limit, Some(most_kw), Condition::GridLimit);
            }
        } else if picture.pump_electric_kw.is_none_or(|kw| kw > even_kw) || even_kw < need_kw {
            self.hold_back();
        }
    }

    /// Without a limit to write, the pump can only be asked to want as little as it may.
    fn hold_back(&mut self) {
        for tank in CentralTank::BOTH {
            if self.steering.set_point_c[tank].is_some_and(|c| c > self.own_c(tank)) {
                self.overrule(Channel::SetPoint(tank), None, Condition::GridLimit);
            }
        }
        if let Some(input) = self.actuation.sg_ready {
            self.overrule(Channel::SgReady, Some(input.idle.min(SgReady::Normal).number()), Condition::GridLimit);
        }
    }
}

impl SteeringGuard {
    /// `wish` is the plan's, or without one asks for nothing.
    pub fn decide(
        &mut self,
        picture: &Picture,
        actuation: &Actuation,
        observer: &Observer,
        wish: Steering,
        watch: &mut Watch,
    ) -> Steering {
        let own = PerTank::from_fn(|tank| observer.own_loop(picture.rated, picture.gauges, tank));
        let mut ruling = Ruling { picture, actuation, own, steering: wish, overruled: Vec::new(), watch };
        for tank in picture.tanks() {
            let (gauge, thermostat) = (&picture.gauges[tank as usize], picture.thermostats[tank as usize]);
            let below_k = gauge.sensors.upper_c.map_or(f64::MAX, |upper_c| thermostat.min_c - upper_c);
            let (low_k, recovered_k) =
                if thermostat.hygienic { (0.0, -RECOVERED_K) } else { (LOW_K[tank], RECOVERED_K) };
            if self.low[tank].switch(below_k > low_k, below_k < recovered_k) {
                let why = if thermostat.hygienic { Condition::Hygiene } else { Condition::Comfort };
                ruling.free(tank, &why(gauge.part));
            }
        }
        if let Some(target_c) = picture.disinfection_c {
            ruling.disinfect(target_c);
        }
        let need_kw = ruling.need_kw(observer);
        let planned_kw = ruling.steering.limit_kw.zip(need_kw);
        ruling.steering.limit_kw =
            planned_kw.map(|(planned_kw, need_kw)| running_limit_kw(planned_kw, self.rations.given.limit_kw, need_kw));
        if let Some(leeway) = picture.leeway {
            let cautious_kw = picture.pump.min_heat_kw() / picture.least_cop();
            ruling.keep_grid_limit(leeway, need_kw.unwrap_or(cautious_kw), observer.serving.is_some());
        }
        for tank in picture.tanks() {
            let hottest_c = picture.gauges[tank as usize].hottest_c();
            let room_k = hottest_c.map_or(0.0, |c| pump_limit_c(picture.rated, tank) - c);
            let has_room_k = if picture.disinfection_c.is_some() { ROOM_K / 4.0 } else { ROOM_K };
            if self.full[tank].switch(room_k <= 0.0, room_k > has_room_k) {
                ruling.stop(tank);
            }
        }
        let Ruling { steering, overruled, .. } = ruling;
        // A limit that cannot be moved might keep the pump from running. Under a grid limit it is better than none.
        let urgent =
            |channel| if channel == Channel::Limit { picture.leeway.is_none() } else { overruled.contains(&channel) };
        self.rations.pass(picture.now, actuation, steering, urgent)
    }
}
