//! The second half of a staircase's tick: the plan's wish or the back-up's, as the guard lets it pass.

use warmgrid_site::{CentralTank, StaircaseCommand, StaircaseReadings};
use warmgrid_wire::Mode;

use super::guard::Picture;
use super::{StaircaseRole, steer};
use crate::beat::Beat;

impl StaircaseRole {
    pub(super) fn decide(&mut self, beat: Beat, readings: &StaircaseReadings, cop: [f64; 2]) -> StaircaseCommand {
        let due_hours = self.disinfector.as_ref().map(|_| self.disinfection_due_hours(beat.now.step()));
        let (cooling, cap_kw) = (self.rated.heat_pump.cooling.is_some(), self.cap_kw(beat.now.step()));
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
            allowed_kwh: cap_kw.map(|cap_kw| self.allowance.left_kwh(beat, cap_kw)),
            steady_kw: cap_kw.map(|cap_kw| self.allowance.steady_kw(cap_kw)),
            disinfection_c: self
                .disinfector
                .as_mut()
                .zip(due_hours)
                .and_then(|(it, due_hours)| it.target_c(beat, readings.hot_water_tank.upper_c, due_hours)),
            scheduled: planned.is_some_and(|(plan, _)| !plan.steering.is_empty()),
        };
        let back_up = self.back_up.wish(&picture, self.actor.zone.local(beat.now), planned.is_some());
        let steering = planned.and_then(|(plan, step)| plan.steering.get(step).copied());
        let planned =
            planned.and_then(|(plan, step)| Some(self.follower.wish(beat, plan.slice.as_ref()?, step, &picture.pump)));
        let (wish, actuation, watch) = (planned.unwrap_or(back_up), &self.actuation, &mut self.actor.watch);
        if actuation.direct {
            self.actor.mode = if planned.is_some() { Mode::Plan } else { Mode::BackUp };
            let command = self.guard.decide(&picture, wish, watch);
            let switched = steer::switched(actuation, command.pump.heat(), self.rated.heat_pump.max_heat_kw, cooling);
            let steering = self.steering_guard.rations.pass(beat.now, actuation, switched, |_| true);
            return StaircaseCommand { steering, ..command };
        }
        self.actor.mode = if steering.is_some() { Mode::Plan } else { Mode::BackUp };
        let steering =
            self.steering_guard.decide(&picture, actuation, &self.observer, steering.unwrap_or_default(), watch);
        StaircaseCommand {
            steering,
            ..self.guard.decide_beside_pump(&picture, wish.auxiliary.or(back_up.auxiliary), watch)
        }
    }
}
