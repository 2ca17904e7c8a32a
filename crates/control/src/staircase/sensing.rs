//! The first half of a staircase's tick: from raw readings to what its models and its meter know.

use warmgrid_site::{CentralTank, Drive, HeatPump, Link, StaircaseCommand, StaircaseReadings, Steering, TankReadings};
use warmgrid_wire::{Happening, Mode, Part};

use super::credence::Circumstances;
use super::grid::{Grid, Power};
use super::potable::Temperatures;
use super::pump_trust::{Conduct, draws_power, makes_heat};
use super::steer::Scene;
use super::{StaircaseRole, season};
use crate::beat::Beat;
use crate::record::Kept;
use crate::{Action, Record, readings};

/// An other load that has no meter is taken at this many times its mean.
const UNMETERED_FACTOR: f64 = 2.0;
/// Under a grid limit, a pump without a working meter is taken to draw this many times what is expected of it.
const UNMETERED_PUMP_FACTOR: f64 = 1.15;

/// The rooms count as heated while they take this share of the pump's power.
const HEATING_SHARE: f64 = 0.02;
/// Any controller calls for heat with a tank's upper sensor this far below its minimum.
const STARVING_K: f64 = 8.0;
/// Without an outdoor temperature, a tank is not called cold above the foot of its curve.
const MILD_C: f64 = 15.0;

impl StaircaseRole {
    /// Returns the readings as control sees them.
    pub(super) fn sense(&mut self, beat: Beat, raw: &StaircaseReadings, out: &mut Vec<Action>) -> StaircaseReadings {
        let mut seen = readings::sifted(*raw, self.installed.largest_flow_kw());
        self.actor.log(beat, seen, out);
        if !self.rated.has_hot_water() {
            // A tank that does not exist gets none of the pump's heat.
            (seen.hot_water_tank, seen.pump_to_hot_water_kw) = (TankReadings::default(), Some(0.0));
        }
        let cooling = self.installed.heat_pump.cooling.is_some_and(|it| it.is_due(self.actor.zone.local(beat.now)));
        let meant =
            |told: StaircaseCommand| StaircaseCommand { steering: self.actuation.meaning(told.steering), ..told };
        let told = self.command.filter(|_| seen.link == Link::Obeyed).map(meant);
        let only_tanks = self.rated.has_local_tanks() && !self.rated.has_central_taps();
        let charges_kw = if only_tanks { self.charges_kw(beat.now.step()) } else { None };
        let circumstances = Circumstances { told, charges_kw, cooling };
        self.credence.sift(beat, &self.installed, &mut seen, circumstances, &mut self.actor.watch);
        self.outlet.sift(beat, &mut seen.hot_water_tank.upper_c, &mut self.actor.watch);
        if cooling != self.rated.heat_pump.cooling.is_some() {
            (self.rated, self.cycle) = (season::seasonal(&self.installed, cooling), None);
            self.models.change_season(&self.rated, &mut self.actor.studies);
        }
        let seen = if cooling { season::mirrored(seen) } else { seen };
        for (tank, gauge) in CentralTank::BOTH.into_iter().zip(&mut self.models.gauges) {
            gauge.unseen_k = self.credence.unseen_k(tank, circumstances);
        }
        self.models.gauges[CentralTank::HotWater as usize].outlet_c = self.too_hot_c(beat.now.step());
        self.learn(beat, &seen, out);
        self.watch_drinking_water(beat, &seen, out);
        let conduct =
            Conduct { told, starving: self.is_starving(&seen), unmetered_heat: self.credence.shows_unmetered_heat() };
        self.pump_trust.observe(beat, &self.rated, &seen, conduct, &mut self.actor.watch);
        seen
    }

    fn watch_drinking_water(&mut self, beat: Beat, seen: &StaircaseReadings, out: &mut Vec<Action>) {
        let Some(potable) = &mut self.potable else { return };
        let temperatures = Temperatures { upper_c: seen.hot_water_tank.upper_c, return_c: seen.circulation_return_c };
        if let Some(day) = potable.observe(beat, &self.actor.zone, temperatures, &mut self.actor.watch) {
            self.actor.watch.tell(beat.now, Happening::HotWaterDay(day), out);
        }
        if beat.closed.is_some() {
            self.actor.keep(out, || Kept::HotWaterDay(potable.day.clone()));
            self.rated.hot_water_thermostat = potable.thermostat();
        }
    }

    /// The heating tank counts only while the rooms draw on it, since many pumps let it go cold in summer.
    fn is_starving(&self, seen: &StaircaseReadings) -> bool {
        let in_use = |tank| tank == CentralTank::HotWater || self.are_rooms_heated(seen);
        CentralTank::BOTH.into_iter().filter(|&tank| in_use(tank)).any(|tank| {
            let min_c = self.rated.central(tank).1.at(seen.outdoor_c.or(Some(MILD_C))).min_c;
            seen.tank(tank).upper_c.is_some_and(|c| c < min_c - STARVING_K)
        })
    }

    fn are_rooms_heated(&self, seen: &StaircaseReadings) -> bool {
        seen.heating_kw.is_some_and(|kw| kw > HEATING_SHARE * self.rated.heat_pump.max_heat_kw)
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
        let charges_kw = beat.closed.and_then(|step| self.charges_kw(step));
        if let Some(taps) = &mut self.models.taps {
            taps.observe(beat, seen.riser_kw, charges_kw, &self.actor.zone, &mut self.actor.studies);
        }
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
                self.rated.central(tank).1.at(seen.outdoor_c.or(Some(MILD_C))).min_c,
                &mut self.actor.watch,
            );
        }
        let testimony = self.credence.testimony(self.models.gauges[CentralTank::HotWater as usize].coldest_c());
        self.actor.watch_hygiene(beat, Part::HotWaterTank, testimony, out);
    }

    /// With its capacity in this weather.
    pub(super) fn pump_now(&self, seen: &StaircaseReadings) -> HeatPump {
        HeatPump { max_heat_kw: self.capacity_kw(seen.outdoor_c.unwrap_or(7.0)), ..self.rated.heat_pump.clone() }
    }

    pub(super) fn watch_pump(&mut self, beat: Beat, seen: &StaircaseReadings, out: &mut Vec<Action>) {
        let steering = match (seen.link, self.command) {
            _ if self.actuation.direct => None,
            (Link::Shadow, _) => Some(Steering::default()),
            (Link::Obeyed, Some(command)) => Some(self.actuation.meaning(command.steering)),
            _ => None,
        };
        let heating = &self.models.gauges[CentralTank::Heating as usize];
        if let Some(top_c) = heating.top_c()
            && self.are_rooms_heated(seen)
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
    pub(super) fn meter(&mut self, beat: Beat, seen: &StaircaseReadings, out: &mut Vec<Action>) -> ([f64; 2], f64) {
        let (pump, commanded) = (&self.rated.heat_pump, self.command.filter(|_| seen.link == Link::Obeyed));
        let heat_kw = [seen.pump_to_hot_water_kw, seen.pump_to_heating_kw];
        self.guard.compressor.pass(beat.hours);
        if commanded.is_none_or(|it| it.pump == Drive::Own) {
            // Unless it is told to run and hears that, only the meters say whether it does.
            if let Some(running) = makes_heat(pump, seen).into_iter().chain(draws_power(pump, seen)).max() {
                self.guard.compressor.set(running);
            }
        }
        let commanded = commanded.unwrap_or_default();
        self.follower.observe(beat, heat_kw, commanded.pump.heat());
        let expected_cop = CentralTank::BOTH.map(|tank| {
            // The content may come from a learned model, so the sensors bound it.
            let gauge = &self.models.gauges[tank as usize];
            let tank_c =
                gauge.content_c().zip(gauge.thermostat_c()).map(|(content_c, sensed_c)| content_c.max(sensed_c - 2.0));
            self.models.pump.cautious_cop(pump, tank, seen.outdoor_c, tank_c)
        });
        let cop_under = |grid: &Grid| {
            let is_blind_to_limit = seen.pump_electric_kw.is_none() && grid.leeway(beat).is_some();
            expected_cop.map(|cop| if is_blind_to_limit { cop / UNMETERED_PUMP_FACTOR } else { cop })
        };
        let cop = cop_under(&self.grid);
        let heat_by_cop_kw = |tank: CentralTank| {
            let told_kw = commanded.pump.heat().filter(|it| it.tank == tank).map_or(0.0, |it| it.heat_kw);
            told_kw.max(seen.pump_kw(tank).unwrap_or(0.0)) / cop[tank as usize]
        };
        let pump_kw = seen.pump_electric_kw.unwrap_or_else(|| CentralTank::BOTH.map(heat_by_cop_kw).iter().sum());
        let heater = self.rated.auxiliary.as_ref().filter(|source| source.gas_efficiency.is_none());
        let heater_kw = heater
            .map_or(0.0, |_| seen.auxiliary_kw.unwrap_or(commanded.auxiliary.heat().map_or(0.0, |it| it.heat_kw)));
        let load = &self.rated.other_load;
        let other_kw = seen.other_load_kw.unwrap_or_else(|| {
            UNMETERED_FACTOR * load.periods_kw.at(self.actor.zone.local(beat.now)).unwrap_or(load.kw)
        });
        let (heating_kw, pv_kw) = (pump_kw + heater_kw, seen.pv_kw.unwrap_or(0.0));
        let power =
            Power { heating_kw, other_kw, pv_kw, known_kw: heating_kw + seen.other_load_kw.unwrap_or(0.0) - pv_kw };
        if self.actor.settings.keeps {
            let minutes = self.grid.limited_minutes(beat, power, seen.pump_electric_kw.is_some());
            out.extend(minutes.map(|minute| Action::Keep(Record::Limited(minute))));
        }
        self.grid.observe(beat, power);
        self.grid.dimming.observe(beat, seen, power, pump.min_run_minutes, &mut self.actor.watch);
        self.grid.watch_excess(beat, power, pump.min_run_minutes, &mut self.actor.watch);
        // The grid operator's order may have come with this very tick.
        (cop_under(&self.grid), power.total_kw())
    }
}
