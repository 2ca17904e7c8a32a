//! The staircase: runs the heat pump and the central tanks, and scores slices for the coordinator.

mod allowance;
mod compressor;
mod cycle;
mod demand;
mod follow;
mod guard;
mod models;
mod planning;
mod pump;
mod solar;

use std::collections::BTreeMap;

use warmgrid_plan::Slice;
use warmgrid_site::{
    CentralTank, Instant, Name, PumpCommand, Site, Staircase, StaircaseCommand, StaircaseReadings, Zone,
};
use warmgrid_wire::{Address, ApartmentReport, Condition, GridShare, Happening, Inbox, Message, Mode, StaircaseStatus};

use self::allowance::Allowance;
use self::cycle::Cycle;
use self::follow::Follower;
use self::guard::{Guard, Picture};
use self::models::Models;
use crate::backup::Hysteresis;
use crate::beat::{Beat, Pulse};
use crate::plans::Plans;
use crate::role::Finished;
use crate::watch::Watch;
use crate::{Action, Done, Role, Settings, readings};

/// The time over which the meter's recent power is a mean.
const RECENT_HOURS: f64 = 2.0;

pub struct StaircaseRole {
    rated: Staircase,
    address: Address,
    zone: Zone,
    grid_limit_kw: Option<f64>,
    pulse: Pulse,
    watch: Watch,
    models: Models,
    reports: BTreeMap<Name, ApartmentReport>,
    cycle: Option<Cycle>,
    /// A plan without a slice gives only a share of the grid limit.
    plans: Plans<Option<Slice>>,
    share: GridShare,
    mode: Mode,
    follower: Follower,
    back_up: [Hysteresis; 2],
    allowance: Allowance,
    guard: Guard,
    /// The last command, and `None` before the first tick.
    command: Option<StaircaseCommand>,
    recent_kw: f64,
}

impl StaircaseRole {
    pub fn new(site: &Site, address: Address, rated: &Staircase, settings: Settings) -> Self {
        Self {
            rated: rated.clone(),
            address,
            zone: site.zone.clone(),
            grid_limit_kw: site.grid_limit_kw,
            pulse: Pulse::default(),
            watch: Watch::default(),
            models: Models::new(site, rated, settings),
            reports: BTreeMap::new(),
            cycle: None,
            plans: Plans::default(),
            share: GridShare::standing(site.standing_share_kw(rated)),
            mode: Mode::BackUp,
            follower: Follower::default(),
            back_up: Default::default(),
            allowance: Allowance::default(),
            guard: Guard::default(),
            command: None,
            recent_kw: 0.0,
        }
    }

    fn is_plannable(&self) -> bool {
        self.models.gauges.iter().all(|gauge| gauge.layers().is_some())
    }

    /// Takes in the readings, and returns the COP that the guard may count on for each tank.
    fn observe(&mut self, beat: Beat, readings: &StaircaseReadings) -> [f64; 2] {
        let (heat_kw, commanded) =
            ([readings.pump_to_hot_water_kw, readings.pump_to_heating_kw], self.command.and_then(|it| it.pump));
        if self.command.is_none() && heat_kw.iter().flatten().sum::<f64>() > self.rated.heat_pump.min_heat_kw() / 2.0 {
            // Found running at start-up.
            self.guard.compressor.set(true);
        }
        self.guard.compressor.pass(beat.hours);
        let room_offset_k = if beat.closed.is_some() { self.room_offset_k() } else { 0.0 };
        self.models.observe(beat, readings, room_offset_k);
        self.follower.observe(beat, heat_kw, commanded);
        for (tank, gauge) in CentralTank::BOTH.into_iter().zip(&mut self.models.gauges) {
            gauge.watch_comfort(beat, self.rated.central(tank).1, &mut self.watch);
        }
        let cop = self
            .models
            .gauges
            .each_ref()
            .map(|gauge| self.models.pump.cautious_cop(readings.outdoor_c, gauge.content_c()));
        let pump_kw =
            readings.pump_electric_kw.unwrap_or(commanded.map_or(0.0, |it| it.heat_kw / cop[it.tank as usize]));
        let other_kw = readings.other_load_kw.unwrap_or(2.0 * self.rated.other_load_kw);
        self.allowance.observe(beat, pump_kw, other_kw);
        self.recent_kw += (pump_kw + other_kw - self.recent_kw) * beat.hours / RECENT_HOURS;
        cop
    }

    /// What the plan wants of the pump, or else what the thermostats want, hot water first.
    fn wish(&mut self, beat: Beat) -> Option<PumpCommand> {
        let calls = CentralTank::BOTH.map(|tank| {
            self.back_up[tank as usize]
                .calls(self.rated.central(tank).1, self.models.gauges[tank as usize].thermostat_c())
        });
        let planned = self.plans.current(beat.now).filter(|_| self.is_plannable());
        let planned_kw = planned
            .and_then(|(slice, step)| Some(slice.as_ref()?.pump_kw.each_ref().map(|flow| f64::from(flow[step]))));
        self.mode = if planned_kw.is_some() { Mode::Plan } else { Mode::BackUp };
        match planned_kw {
            Some(planned_kw) => self.follower.wish(beat, planned_kw, &self.rated.heat_pump),
            None => CentralTank::BOTH
                .into_iter()
                .find(|&tank| calls[tank as usize])
                .map(|tank| PumpCommand { tank, heat_kw: self.rated.heat_pump.max_heat_kw }),
        }
    }

    fn status(&self, now: Instant) -> Message {
        let status = StaircaseStatus {
            max_heat_kw: self.rated.heat_pump.max_heat_kw,
            plannable: self.is_plannable(),
            generation: self.plans.generation(now),
            share: self.share.clone(),
            power_kw: self.allowance.mean_kw(),
            recent_kw: self.recent_kw,
        };
        Message::Status(self.address.clone(), status)
    }
}

impl Role for StaircaseRole {
    type Readings = StaircaseReadings;
    type Command = StaircaseCommand;

    fn name(&self) -> &Name {
        &self.rated.name
    }

    fn inbox(&self) -> Inbox {
        Inbox::Staircase(self.address.clone())
    }

    fn mode(&self) -> Mode {
        self.mode
    }

    fn tick(&mut self, now: Instant, readings: &StaircaseReadings, out: &mut Vec<Action>) -> StaircaseCommand {
        let beat = self.pulse.beat(now);
        let rated_kw = self
            .rated
            .heat_pump
            .max_heat_kw
            .max(self.rated.other_load_kw)
            .max(self.rated.collectors.map_or(0.0, |it| it.area_m2));
        let readings = readings::of_staircase(*readings, rated_kw, self.models.solar.is_some(), &mut self.watch);
        let cop = self.observe(beat, &readings);
        let wish = self.wish(beat);
        let picture = Picture {
            rated: &self.rated,
            gauges: &self.models.gauges,
            outflow_kw: [readings.riser_kw, readings.heating_kw].map(|kw| kw.unwrap_or(0.0)),
            cop,
            hours_left: beat.hours_left(),
            allowed_kwh: self.share.at(now.step()).map(|cap_kw| self.allowance.left_kwh(beat, cap_kw)),
        };
        let command = StaircaseCommand {
            pump: self.guard.pump(&picture, wish, &mut self.watch),
            solar_transfer: self.guard.solar_transfer(
                &self.rated,
                &self.models.gauges[0],
                self.models.solar.as_ref().map(|it| &it.buffer),
            ),
        };
        if self.plans.have_lapsed(now) {
            self.watch.note(Condition::NoPlan);
        }
        if beat.reports {
            out.push(Action::Publish(self.status(now)));
        }
        self.models.studies.tick(beat, &self.zone, &mut self.watch, out);
        self.watch.report(out);
        *self.command.insert(command)
    }

    fn receive(&mut self, now: Instant, message: Message, out: &mut Vec<Action>) {
        match message {
            Message::Report(_, apartment, report) => self.take_report(apartment, *report),
            Message::Ask(_, ask) => self.take_ask(now, ask, out),
            Message::Plan(_, plan) => {
                if let Err(refusal) = self.take_plan(now, *plan, out) {
                    out.push(Action::Report(Happening::PlanRefused(refusal)));
                }
            }
            _ => {}
        }
    }

    fn finish(&mut self, _: Instant, done: Done, out: &mut Vec<Action>) {
        match done.0 {
            Finished::Studied(name, verdict) => self.models.studies.adopt(name, verdict, out),
            Finished::Answered(answer) => out.push(Action::Publish(Message::Answer(self.address.clone(), answer))),
            Finished::Bred(..) => {}
        }
    }
}
