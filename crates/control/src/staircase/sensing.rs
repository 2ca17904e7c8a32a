//! The first half of a staircase's tick: from raw readings to what its models and its meter know.

use warmgrid_site::{CentralTank, Drive, HeatPump, Link, StaircaseReadings, Steering, TankReadings};
use warmgrid_wire::Mode;

use super::steer::Scene;
use super::{StaircaseRole, season};
use crate::beat::Beat;
use crate::record::Kept;
use crate::{Action, readings};

/// An other load that has no meter is taken at this many times its mean.
const UNMETERED_FACTOR: f64 = 2.0;

/// The rooms count as heated while they take this share of the pump's power.
const HEATING_SHARE: f64 = 0.02;

impl StaircaseRole {
    /// Returns the readings as control sees them.
    pub(super) fn sense(&mut self, beat: Beat, raw: &StaircaseReadings, out: &mut Vec<Action>) -> StaircaseReadings {
        let mut seen = readings::sifted(*raw, self.installed.largest_flow_kw());
        self.actor.log(beat, seen, out);
        if !self.rated.has_hot_water() {
            let idle_c = Some(self.rated.hot_water_thermostat.on_c + 1.0);
            (seen.hot_water_tank, seen.pump_to_hot_water_kw) =
                (TankReadings { upper_c: idle_c, lower_c: idle_c }, Some(0.0));
        }
        readings::require(seen.hot_water_tank, "hot_water", &mut self.actor.watch);
        readings::require(seen.heating_tank, "heating", &mut self.actor.watch);
        self.rated
            .collectors
            .iter()
            .for_each(|_| readings::require(seen.solar_buffer, "solar_buffer", &mut self.actor.watch));
        let cooling = self.installed.heat_pump.cooling.is_some_and(|it| it.is_due(self.actor.zone.local(beat.now)));
        if cooling != self.rated.heat_pump.cooling.is_some() {
            (self.rated, self.cycle) = (season::seasonal(&self.installed, cooling), None);
            self.models.change_season(&self.rated, &mut self.actor.studies);
        }
        let seen = if cooling { season::mirrored(seen) } else { seen };
        self.learn(beat, &seen, out);
        seen
    }

    fn learn(&mut self, beat: Beat, seen: &StaircaseReadings, out: &mut Vec<Action>) {
        let fired = self.command.and_then(|it| it.auxiliary.heat()).filter(|_| seen.link == Link::Obeyed);
        let fired_kw = if self.rated.auxiliary.is_some() {
            seen.auxiliary_kw.or(Some(fired.map_or(0.0, |it| it.heat_kw)))
        } else {
            Some(0.0)
        };
        let auxiliary_kw = CentralTank::BOTH
            .map(|tank| if fired.map_or(CentralTank::Heating, |it| it.tank) == tank { fired_kw } else { Some(0.0) });
        self.models.observe_tanks(beat, &self.rated, seen, auxiliary_kw, &mut self.actor.studies);
        let (step, reports) = (beat.now.step(), &self.reports);
        let room_c =
            |name| reports.get(name).filter(|report| (step - report.first).abs() <= 1).and_then(|report| report.room_c);
        let rooms = || self.rated.apartments.iter().map(|it| (it, room_c(&it.name))).collect::<Vec<_>>();
        self.models.observe_demands(beat, &self.rated, seen, rooms, &self.actor.zone, &mut self.actor.studies);
        // Over the hours that a floor takes to warm, the rooms get what their tank does.
        let commanded = self.command.and_then(|it| it.pump.heat()).filter(|it| it.tank == CentralTank::Heating);
        let made_kw =
            seen.pump_to_heating_kw.unwrap_or(commanded.map_or(0.0, |it| it.heat_kw)) + auxiliary_kw[1].unwrap_or(0.0);
        if let Some((_, [heat_kw])) = self.models.heating.add(beat, [seen.heating_kw.or(Some(made_kw))]) {
            self.warmth.close_step(&rooms(), heat_kw, self.plans.current(beat.now).is_some());
        }
        for (tank, gauge) in CentralTank::BOTH.into_iter().zip(&mut self.models.gauges) {
            gauge.watch_comfort(
                beat,
                self.rated.central(tank).1.at(seen.outdoor_c.or(Some(15.0))).min_c,
                &mut self.actor.watch,
            );
        }
        self.actor.watch_hygiene(beat, &self.models.gauges[0], out);
    }

    /// With its capacity in this weather.
    pub(super) fn pump_now(&self, seen: &StaircaseReadings) -> HeatPump {
        HeatPump { max_heat_kw: self.capacity_kw(seen.outdoor_c.unwrap_or(7.0)), ..self.rated.heat_pump.clone() }
    }

    pub(super) fn watch_pump(&mut self, beat: Beat, seen: &StaircaseReadings, out: &mut Vec<Action>) {
        let steering = match (seen.link, self.command) {
            _ if self.actuation.direct => None,
            (Link::Shadow, _) => Some(Steering::default()),
            (Link::Obeyed, Some(command)) => Some(command.steering),
            _ => None,
        };
        let heating = &self.models.gauges[CentralTank::Heating as usize];
        if let Some(top_c) = heating.top_c()
            && seen.heating_kw.is_some_and(|kw| kw > HEATING_SHARE * self.rated.heat_pump.max_heat_kw)
        {
            let chill_k = (self.rated.heating_thermostat.at(seen.outdoor_c).min_c - top_c).max(0.0);
            let left_alone = seen.link == Link::Shadow || (!self.actuation.direct && self.actor.mode == Mode::BackUp);
            self.observer.record.habit.observe(beat.hours, chill_k, left_alone);
        }
        let pump = self.pump_now(seen);
        let scene = Scene { rated: &self.rated, pump: &pump, gauges: &self.models.gauges, seen, steering };
        for part in self.observer.observe(beat, &scene, self.actor.settings.learn_from.is_some()) {
            self.actor.keep(out, || Kept::OwnLoop((part, self.observer.logs[&part].clone())));
        }
        if beat.closed.is_some() {
            self.actor.keep(out, || Kept::Pump(self.observer.record.clone()));
        }
    }

    /// Follows the compressor and the meter. Returns the COP that the guard may count on for each tank, and the power.
    pub(super) fn meter(&mut self, beat: Beat, seen: &StaircaseReadings) -> ([f64; 2], f64) {
        let (pump, commanded) = (&self.rated.heat_pump, self.command.filter(|_| seen.link == Link::Obeyed));
        let heat_kw = [seen.pump_to_hot_water_kw, seen.pump_to_heating_kw];
        self.guard.compressor.pass(beat.hours);
        if commanded.is_none_or(|it| it.pump == Drive::Own) {
            // Unless it is told to run and hears that, only the meters say whether it does.
            let metered = seen.pump_electric_kw.map(|kw| 5.0 * kw).or(heat_kw
                .into_iter()
                .flatten()
                .map(f64::abs)
                .reduce(f64::max));
            metered.into_iter().for_each(|kw| self.guard.compressor.set(kw > pump.min_heat_kw() / 4.0));
        }
        let commanded = commanded.unwrap_or_default();
        self.follower.observe(beat, heat_kw, commanded.pump.heat());
        let cop = CentralTank::BOTH.map(|tank| {
            // The content may come from a learned model, so the sensors bound it.
            let gauge = &self.models.gauges[tank as usize];
            let tank_c =
                gauge.content_c().zip(gauge.thermostat_c()).map(|(content_c, sensed_c)| content_c.max(sensed_c - 2.0));
            self.models.pump.cautious_cop(pump, tank, seen.outdoor_c, tank_c)
        });
        let pump_kw =
            seen.pump_electric_kw.unwrap_or(commanded.pump.heat().map_or(0.0, |it| it.heat_kw / cop[it.tank as usize]));
        let heater = self.rated.auxiliary.as_ref().filter(|source| source.gas_efficiency.is_none());
        let heater_kw = heater
            .map_or(0.0, |_| seen.auxiliary_kw.unwrap_or(commanded.auxiliary.heat().map_or(0.0, |it| it.heat_kw)));
        let load = &self.rated.other_load;
        let other_kw = seen.other_load_kw.unwrap_or_else(|| {
            UNMETERED_FACTOR * load.periods_kw.at(self.actor.zone.local(beat.now)).unwrap_or(load.kw)
        });
        self.allowance.observe(beat, pump_kw + heater_kw, other_kw, seen.pv_kw.unwrap_or(0.0));
        (cop, pump_kw + heater_kw + other_kw - seen.pv_kw.unwrap_or(0.0))
    }
}
