//! The second half of a staircase's tick: the plan's wish or the back-up's, as the guard lets it pass.

use warmgrid_site::{CentralTank, Drive, Link, StaircaseCommand, StaircaseReadings};
use warmgrid_wire::{Condition, Mode};

use super::guard::Picture;
use super::{StaircaseRole, steer};
use crate::beat::Beat;
use crate::gauge::Gauge;

impl StaircaseRole {
    /// `None` unless a cycle is under way.
    fn disinfection_c(&mut self, beat: Beat) -> Option<f64> {
        let due_hours = self.disinfector.as_ref().map(|_| self.disinfection_due_hours(beat.now.step()))?;
        let gauge = &self.models.gauges[CentralTank::HotWater as usize];
        let target_c =
            self.disinfector.as_mut()?.target_c(beat, gauge.sensors.upper_c.or(gauge.sensors.lower_c), due_hours);
        target_c.filter(|_| !gauge.is_blind())
    }

    pub(super) fn decide(&mut self, beat: Beat, readings: &StaircaseReadings, cop: [f64; 2]) -> StaircaseCommand {
        let (cooling, disinfection_c) = (self.rated.heat_pump.cooling.is_some(), self.disinfection_c(beat));
        let enforces = readings.link == Link::Obeyed && (self.actuation.direct || self.actuation.limit.is_some());
        if (self.grid.order().is_some() || self.grid.dimming.share_kw().is_some())
            && (!enforces || self.rated.has_free_heater())
        {
            self.actor.watch.note(Condition::LimitUnenforced);
        }
        let planned =
            self.plans.current(beat.now).filter(|(plan, _)| self.is_plannable(beat.now) && plan.cooling == cooling);
        let picture = Picture {
            now: beat.now,
            rated: &self.rated,
            pump: self.pump_now(readings),
            thermostats: CentralTank::BOTH.map(|tank| self.rated.central(tank).1.at(readings.outdoor_c)),
            gauges: &self.models.gauges,
            buffer: self.models.solar.as_ref().map(|it| &it.buffer),
            outflow_kw: [readings.riser_kw, readings.heating_kw].map(|kw| kw.unwrap_or(0.0)),
            outdoor_c: readings.outdoor_c,
            pump_electric_kw: readings.pump_electric_kw,
            cop,
            hours: beat.hours,
            hours_left: beat.hours_left(),
            leeway: self.grid.leeway(beat),
            disinfection_c,
            scheduled: planned.is_some_and(|(plan, _)| !plan.steering.is_empty()),
            may_misdirect: self.pump_trust.may_misdirect(),
        };
        let back_up = self.back_up.wish(&picture, self.actor.zone.local(beat.now), planned.is_some());
        let steering = planned.and_then(|(plan, step)| plan.steering.get(step).copied());
        let planned =
            planned.and_then(|(plan, step)| Some(self.follower.wish(beat, plan.slice.as_ref()?, step, &picture.pump)));
        let (wish, actuation, watch) = (planned.unwrap_or(back_up), &self.actuation, &mut self.actor.watch);
        let blind = picture.gauges.iter().any(Gauge::is_blind);
        let handed_back = blind || self.pump_trust.is_away();
        if handed_back {
            watch.note(Condition::HandedBack);
        }
        let follows_plan = if actuation.direct { planned.is_some() } else { steering.is_some() };
        self.actor.mode = if follows_plan { Mode::Plan } else { Mode::BackUp };

        let mut command = if actuation.direct && !handed_back {
            self.guard.decide(&picture, wish, watch)
        } else {
            self.guard.decide_beside_pump(&picture, wish.auxiliary.or(back_up.auxiliary), watch)
        };
        let picture = picture.beside(command.auxiliary);
        if actuation.direct {
            if handed_back {
                command.pump = self.guard.left_alone(&picture, watch);
            }
            let switched = steer::switched(actuation, command.pump, self.rated.heat_pump.max_heat_kw, cooling);
            command.steering = self.steering_guard.rations.pass(beat.now, actuation, switched, |_| true);
        } else {
            command.steering =
                self.steering_guard.decide(&picture, actuation, &self.observer, steering.unwrap_or_default(), watch);
        }
        // The other sources need the tanks' temperatures too. But a grid limit comes first, and needs the heartbeat.
        if blind && picture.leeway.is_none() {
            (command.auxiliary, command.solar_transfer) = (Drive::Own, None);
        }
        command
    }
}
