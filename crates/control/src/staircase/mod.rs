//! The staircase: runs the heat pump and the central tanks, and scores slices for the coordinator.

mod allowance;
mod backup;
mod compressor;
mod credence;
mod cycle;
mod decide;
mod demand;
mod dimming;
mod disinfect;
mod drain;
mod follow;
mod grid;
mod guard;
mod limits;
mod meter;
mod models;
mod outlet;
mod planning;
mod plant;
mod potable;
mod pump;
mod pump_trust;
mod rooms;
mod season;
mod sensing;
mod solar;
mod steer;
mod stores;
mod taps;
#[cfg(test)]
mod timelines;
mod view;
mod warmth;

use std::collections::BTreeMap;

use warmgrid_plan::Scheduler;
use warmgrid_site::{
    Actuation, CentralTank, Drive, Instant, Link, Name, Site, Staircase, StaircaseCommand, StaircaseReadings,
};
use warmgrid_wire::{Address, ApartmentReport, Condition, Directive, Inbox, Message, Mode, RiserNews, StaircaseStatus};

use self::backup::BackUp;
pub(crate) use self::compressor::Compressor;
use self::credence::Credence;
use self::cycle::Cycle;
use self::dimming::Dimming;
use self::disinfect::Disinfector;
use self::follow::Follower;
use self::grid::Grid;
use self::guard::Guard;
use self::models::Models;
use self::outlet::Outlet;
pub(crate) use self::planning::Followed;
use self::potable::Potable;
use self::pump_trust::PumpTrust;
pub(crate) use self::steer::{LoopRecord, PumpRecord, Rations};
use self::steer::{Observer, SteeringGuard};
use self::warmth::Warmth;
use crate::actor::Actor;
use crate::beat::Beat;
use crate::hygiene::HygieneClock;
use crate::plans::Plans;
use crate::record::Kept;
use crate::role::Finished;
use crate::{Action, Done, Equipment, Record, Role, Settings};

/// The apartments are told of the hot-water tank again once it has moved this far.
const NEWS_K: f64 = 1.0;

pub struct StaircaseRole {
    /// The site file's, and as control sees it in this season.
    installed: Staircase,
    rated: Staircase,
    actuation: Actuation,
    /// Without its blocks.
    site: Site,
    address: Address,
    actor: Actor,
    credence: Credence,
    outlet: Outlet,
    pump_trust: PumpTrust,
    models: Models,
    reports: BTreeMap<Name, ApartmentReport>,
    cycle: Option<Cycle>,
    /// Asks that are being worked on.
    answering: usize,
    plans: Plans<Followed>,
    grid: Grid,
    follower: Follower,
    back_up: BackUp,
    disinfector: Option<Disinfector>,
    potable: Option<Potable>,
    guard: Guard,
    observer: Observer,
    scheduler: Scheduler,
    steering_guard: SteeringGuard,
    /// The last command, and `None` before the first tick.
    command: Option<StaircaseCommand>,
    warmth: Warmth,
    /// What the apartments were last told.
    news: Option<RiserNews>,
}

impl StaircaseRole {
    pub fn new(site: &Site, address: Address, installed: &Staircase, settings: Settings) -> Self {
        let mut actor = Actor::new(
            &installed.name,
            &site.zone,
            installed.hot_water_tank.disinfection.map(HygieneClock::new),
            settings,
        );
        let [rated, other] = [false, true].map(|cooling| season::seasonal(installed, cooling));
        // Both seasons' models are enrolled now, so that what was stored of either can be given back.
        let mut models = Models::new(&other, &mut actor.studies);
        models.change_season(&rated, &mut actor.studies);
        Self {
            installed: installed.clone(),
            rated,
            actuation: installed.actuation(),
            site: site.without_blocks(),
            address,
            actor,
            credence: Credence::new(installed),
            outlet: Outlet::default(),
            pump_trust: PumpTrust::default(),
            models,
            reports: BTreeMap::new(),
            cycle: None,
            answering: 0,
            plans: Plans::default(),
            grid: Grid::new(
                site.grid_limit.clone(),
                site.zone.clone(),
                site.portion(installed),
                Dimming::new(installed),
            ),
            follower: Follower::default(),
            back_up: BackUp::default(),
            disinfector: Disinfector::new(
                installed,
                site.staircases().position(|it| it.name == installed.name).unwrap_or(0),
            ),
            potable: Potable::new(installed, limits::pump_limit_c(installed, CentralTank::HotWater)),
            guard: Guard::default(),
            observer: Observer::default(),
            scheduler: Scheduler::new(settings.generations),
            steering_guard: SteeringGuard::default(),
            command: None,
            warmth: Warmth::default(),
            news: None,
        }
    }

    fn is_plannable(&self, now: Instant) -> bool {
        self.models.gauges.iter().all(|gauge| gauge.layers().is_some())
            && self.pump_trust.can_be_planned()
            && !self.actor.orders.any(now, |it| matches!(it, Directive::BackUp { .. }))
    }

    fn tell_apartments(&mut self, beat: Beat, out: &mut Vec<Action>) {
        let news = RiserNews { top_c: self.models.gauges[CentralTank::HotWater as usize].top_c() };
        let is_known = self.news.is_some_and(|told| match (told.top_c, news.top_c) {
            (Some(told_c), Some(top_c)) => (told_c - top_c).abs() < NEWS_K,
            (told_c, top_c) => told_c == top_c,
        });
        if self.rated.has_local_tanks() && (beat.reports || !is_known) {
            self.news = Some(news);
            out.push(Action::Publish(Message::Riser(self.address.clone(), news)));
        }
    }

    fn keep_shares(&self, out: &mut Vec<Action>) {
        if self.actor.settings.keeps {
            out.extend(self.grid.records().map(|kept| Action::Keep(kept.record())));
        }
    }

    fn status(&self, now: Instant) -> Message {
        let ((power_kw, heating_kw), (share, site_share)) = (self.grid.allowance.means_kw(), self.grid.shares(now));
        let status = StaircaseStatus {
            max_heat_kw: self.rated.heat_pump.max_heat_kw,
            plannable: self.is_plannable(now),
            generation: self.plans.generation(now),
            share,
            site_share,
            power_kw,
            heating_kw,
            recent_kw: self.grid.allowance.recent_kw,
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
        self.actor.mode
    }

    fn equipment(&self) -> Equipment {
        Equipment::of_staircase(&self.installed)
    }

    fn tick(&mut self, now: Instant, readings: &StaircaseReadings, out: &mut Vec<Action>) -> StaircaseCommand {
        let beat = self.actor.pulse.beat(now);
        self.grid.follow(self.actor.orders.limit(now));
        if beat.hours == 0.0 && self.command.is_some() && beat.closed.is_some() {
            self.grid.distrust(now);
            self.keep_shares(out);
        }
        let was_running = self.guard.compressor.is_running();
        let readings = self.sense(beat, readings, out);
        let (cop, power_kw) = self.meter(beat, &readings, out);
        self.watch_pump(beat, &readings, out);
        let command = self.decide(beat, &readings, cop);
        if self.command.is_some_and(|last| last.steering != command.steering) && readings.link != Link::Shadow {
            self.actor.keep(out, || Kept::Rations(self.steering_guard.rations.clone()));
        }
        let (told, running) = (readings.link == Link::Obeyed && command.pump != Drive::Own, command.pump != Drive::Off);
        if told {
            self.guard.compressor.set(running);
        }
        if was_running != self.guard.compressor.is_running() {
            self.actor.keep(out, || Kept::Compressor(now, self.guard.compressor.clone()));
        }
        self.command = Some(command);
        if let Some(disinfector) = self.disinfector.as_ref().filter(|_| beat.closed.is_some()) {
            self.actor.keep(out, || Kept::RiserHygiene(now, disinfector.riser.due_hours));
        }
        if beat.closed.is_some() {
            self.actor.keep(out, || Kept::Sensors(self.credence.records()));
        }
        self.tell_apartments(beat, out);
        if self.plans.have_lapsed(now) && self.is_plannable(now) {
            self.actor.watch.note(Condition::NoPlan);
        }
        out.extend(beat.reports.then(|| Action::Publish(self.status(now))));
        self.actor.end_tick(beat, out);
        out.extend(self.actor.settings.shows.then(|| Action::Publish(self.view(now, readings.outdoor_c, power_kw))));
        command
    }

    fn receive(&mut self, now: Instant, message: Message, out: &mut Vec<Action>) {
        match message {
            Message::Report(_, apartment, report) => self.take_report(apartment, *report),
            Message::Orders(_, orders) => self.take_orders(now, orders, out),
            Message::LocalOrder(_, order) if order.limit_kw().is_some() => self.take_limit(now, order, out),
            Message::Ask(_, ask) => self.take_ask(now, ask, out),
            Message::Plan(_, plan) => {
                let verdict = self.take_plan(now, *plan, out);
                self.actor.judged(now, verdict, out);
            }
            _ => {}
        }
    }

    fn finish(&mut self, now: Instant, done: Done, out: &mut Vec<Action>) {
        match done.0 {
            Finished::Answered(answer, scheduler) => {
                if let Some(scheduler) = scheduler
                    && self.cycle.as_ref().is_some_and(|cycle| cycle.generation == answer.generation)
                {
                    self.scheduler = *scheduler;
                }
                self.answering = self.answering.saturating_sub(1);
                out.push(Action::Publish(Message::Answer(self.address.clone(), answer)));
            }
            other => self.actor.finish(now, other, out),
        }
    }

    fn restore(&mut self, now: Instant, record: Record) {
        match self.actor.restore(now, record) {
            Some(Kept::Plan(term, plan)) => self.plans.accept(term, plan, now),
            Some(Kept::Share(share)) => self.grid.resume(None, share),
            Some(Kept::OrderedShare(order, share)) => self.grid.resume(Some(order), share),
            Some(Kept::Sensors(records)) => self.credence.resume(&records),
            Some(Kept::Compressor(at, mut compressor)) => {
                compressor.forget_starts((now.minutes_since(at) / 60.0).max(0.0));
                self.guard.compressor = compressor;
            }
            Some(Kept::OwnLoop((part, log))) => drop(self.observer.logs.insert(part, log)),
            Some(Kept::Pump(record)) => self.observer.record = record,
            Some(Kept::Rations(rations)) => self.steering_guard.rations = rations,
            Some(Kept::HotWaterDay(day)) => {
                if let Some(potable) = &mut self.potable {
                    potable.day = day;
                }
            }
            Some(Kept::RiserHygiene(at, due_hours)) => {
                self.disinfector.iter_mut().for_each(|it| it.riser.resume(now, at, due_hours))
            }
            _ => {}
        }
    }
}
