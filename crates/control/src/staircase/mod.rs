//! The staircase: runs the plant room, and scores trajectories for the coordinator.
//!
//! Each tick goes through five folders, and each hands a value to the next:
//!
//! ```text
//! readings -> sense -Seen-> model -Snapshot-> plan -Request-> guard -Ruling-> act -> command
//! ```
//!
//! `estimate` keeps the model that schedules are tried on, and decides whether they may steer.
//! `parts` and `grid` hold what several of them go by, `mail` answers messages between ticks, and `books` writes down
//! what people will want to know.

mod act;
mod books;
mod estimate;
mod grid;
mod guard;
mod mail;
mod model;
mod parts;
mod plan;
mod sense;
mod view;

use warmgrid_site::{
    Actuation, CentralTank, Instant, Link, Name, PerTank, STEPS_PER_DAY, Site, SourceId, Staircase,
    StaircaseCommand, StaircaseReadings,
};
use warmgrid_wire::{
    Address, Condition, Directive, Inbox, Message, Mode, Part, RiserNews, StaircaseStatus,
};

use self::act::Actuators;
use self::books::{DayBook, MinuteEntry, Trends};
use self::estimate::{Costs, NativeController, Terms};
use self::grid::{Dimming, Grid, Power};
use self::guard::Guard;
use self::model::{Models, Observed, PumpNow, Snapshot, StoreNow, electricity, pump_now};
use self::parts::leave::may_set;
use self::parts::limits::thermostat_now;
use self::parts::reports::Reports;
use self::parts::season::{self, is_cooling};
use self::parts::write_budget::rate_limits;
use self::plan::Planner;
use self::sense::{MILD_C, PumpMeters, Sensed, Senses, Setting};
use crate::actor::Actor;
use crate::hygiene::HygieneClock;
use crate::records::Kept;
use crate::role::{Breeders, Finished};
use crate::tank_estimator::TankEstimator;
use crate::tick::Tick;
use crate::trial_plan::TrialPlan;
use crate::{Action, Done, Equipment, Record, Role, Settings, readings};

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
    reports: Reports,
    grid: Grid,
    senses: Senses,
    models: Models,
    planner: Planner,
    guard: Guard,
    actuators: Actuators,
    trial_plan: TrialPlan,
    day: DayBook,
    trends: Trends,
    /// Asks that are being worked on.
    answering: usize,
    /// What the apartments were last told.
    news: Option<RiserNews>,
}

impl StaircaseRole {
    pub fn new(site: &Site, address: Address, installed: &Staircase, settings: Settings) -> Self {
        let disinfection = installed
            .plant
            .store(CentralTank::HotWater)
            .and_then(|store| store.tank.disinfection);
        let mut actor = Actor::new(
            &installed.name,
            &site.zone,
            disinfection.map(HygieneClock::new),
            settings,
        );
        let [rated, other] = [false, true].map(|cooling| season::seasonal(installed, cooling));
        // Both seasons' models are enrolled now, so that what was stored of either can be given back.
        let actuation = installed.actuation();
        // A pump that is driven has no controller in charge whose ways plans must know.
        let must_learn = !actuation.direct && settings.learn_from.is_some();
        let terms = Terms {
            learning_steps: if must_learn {
                (site.learning_days * STEPS_PER_DAY as f64) as usize
            } else {
                0
            },
            can_hand_back: !actuation.direct || installed.wiring.can_hand_back(),
            has_leave: actuation.direct
                || rate_limits(&actuation).any(|(channel, _)| may_set(installed, channel)),
        };
        let mut models = Models::new(&other, terms, &mut actor.learners);
        models.change_season(&rated, &mut actor.learners);

        Self {
            installed: installed.clone(),
            rated,
            actuation,
            site: site.without_blocks(),
            address,
            actor,
            reports: Reports::default(),
            grid: Grid::new(
                site.grid_limit.clone(),
                site.zone.clone(),
                site.portion(installed),
                Dimming::new(installed),
            ),
            senses: Senses::new(installed),
            models,
            planner: Planner::new(
                installed,
                site.position(&installed.name),
                settings.generations,
            ),
            guard: Guard::default(),
            actuators: Actuators::new(installed),
            trial_plan: TrialPlan::new(site, &installed.name),
            day: DayBook::default(),
            trends: Trends::default(),
            answering: 0,
            news: None,
        }
    }

    fn is_plannable(&self, now: Instant) -> bool {
        self.models
            .tank_estimators
            .values()
            .flatten()
            .all(|tank_estimator| tank_estimator.layers().is_some())
            && self.models.estimator.restraint(now).is_none()
            && self
                .senses
                .pumps
                .values()
                .all(|detector| detector.can_be_planned())
            && !self
                .actor
                .orders
                .any(now, |it| matches!(it, Directive::Fallback { .. }))
    }

    fn would_follow_next_plan(&self, now: Instant) -> bool {
        let start = (now.step() + 1).start();
        self.is_plannable(now)
            && !self.trial_plan.stands_aside(start)
            && self
                .actor
                .settings
                .plan_from
                .is_some_and(|from| start >= from)
    }

    fn native_controllers(
        &self,
        now: Instant,
        outdoor_c: Option<f64>,
    ) -> PerTank<Option<NativeController>> {
        self.models
            .estimator
            .native_controllers(outdoor_c.unwrap_or(MILD_C), self.actor.zone.local(now).hour)
    }

    /// For the step that is running, if the newest plan has it.
    fn price_eur_per_kwh(&self, now: Instant) -> Option<f64> {
        let (plan, first) = self.planner.plans.newest()?;
        plan.price_eur_per_kwh
            .get(now.step().index_from(first)?)
            .copied()
    }

    fn costs(&self, now: Instant) -> Option<Costs> {
        let electricity_eur_per_kwh = self.price_eur_per_kwh(now)?;
        let boiler = self
            .rated
            .plant
            .auxiliaries()
            .find_map(|(_, it)| it.gas_efficiency);
        let gas_eur_per_kwh = boiler.map(|efficiency| self.site.tariff.gas_eur(1.0 / efficiency));
        Some(Costs {
            electricity_eur_per_kwh,
            auxiliary_eur_per_kwh: gas_eur_per_kwh.unwrap_or(electricity_eur_per_kwh),
        })
    }

    fn sense(&mut self, tick: Tick, raw: &StaircaseReadings, out: &mut Vec<Action>) -> Sensed {
        let readings = readings::validated(*raw, self.installed.largest_flow_kw());
        self.actor.log(tick, readings, out);
        let season = self.installed.plant.main_pump().cooling;
        let cooling = season.is_some_and(|it| it.is_due(self.actor.zone.local(tick.now)));
        if cooling != is_cooling(&self.rated) {
            self.rated = season::seasonal(&self.installed, cooling);
            self.planner.cycle = None;
            self.models
                .change_season(&self.rated, &mut self.actor.learners);
        }
        let own = self.native_controllers(tick.now, readings.outdoor_c);
        let Self {
            installed,
            rated,
            actuation,
            reports,
            ..
        } = self;
        let setting = Setting {
            installed,
            rated,
            actuation,
            reports,
            rooms: self.models.rooms,
            own,
            command: self.actuators.command,
        };
        self.senses
            .sense(tick, &setting, readings, &mut self.actor.alarms)
    }

    fn model(&mut self, tick: Tick, sensed: &Sensed, out: &mut Vec<Action>) {
        let has_plan = self.planner.plans.current(tick.now).is_some();
        let moment = Observed {
            tick,
            rated: &self.rated,
            actuation: &self.actuation,
            sensed,
            reports: &self.reports,
            has_plan,
            command: self.actuators.command,
            costs: self.costs(tick.now),
        };
        self.models.observe(&moment, &mut self.actor, out);
        let disinfection_evidence = self.senses.disinfection_evidence(
            self.models
                .tank_estimators
                .hot_water
                .as_ref()
                .and_then(TankEstimator::coldest_c),
        );
        self.actor
            .check_hygiene(tick, Part::HotWaterTank, disinfection_evidence, out);
        if let Some(potable) = self
            .models
            .potable
            .as_ref()
            .filter(|_| tick.closed.is_some())
            && let Some(store) = self.rated.plant.store_mut(CentralTank::HotWater)
        {
            store.thermostat = potable.thermostat();
        }
        self.actuators.observe(tick, &self.rated, sensed);
        self.planner
            .follower
            .observe(tick, &self.rated.plant, sensed);
    }

    /// Follows the staircase's meter against its shares of the grid limits. Returns the power there.
    fn meter(&mut self, tick: Tick, sensed: &Sensed, out: &mut Vec<Action>) -> Power {
        let plant = &self.rated.plant;
        let alarms = &mut self.actor.alarms;
        let cop = electricity::cautious_cops(
            &self.models,
            &self.rated,
            sensed,
            self.grid.headroom(tick).is_some(),
        );
        let power = electricity::power(&self.rated, sensed, cop, self.actor.zone.local(tick.now));
        if self.actor.settings.keeps {
            out.extend(
                self.grid
                    .limited_minutes(tick, power)
                    .map(|it| Action::Keep(Record::Limited(it))),
            );
        }
        let min_run_minutes = plant
            .pumps()
            .map(|(_, pump)| pump.min_run_minutes)
            .fold(0.0, f64::max);
        self.grid.observe(tick, power);
        self.grid
            .dimming
            .observe(tick, &sensed.readings, power, min_run_minutes, alarms);
        self.grid.check_excess(tick, power, min_run_minutes, alarms);
        let reaches_pumps =
            self.actuation.direct || (self.actuation.limit.is_some() && plant.pumps().count() == 1);
        let enforces =
            sensed.readings.link == Link::Obeyed && reaches_pumps && !self.rated.has_free_heater();
        if (self.grid.order().is_some() || self.grid.dimming.share_kw().is_some()) && !enforces {
            alarms.note(Condition::LimitUnenforced);
        }
        self.write_down(tick, sensed, (power, cop), out);
        power
    }

    fn write_down(
        &mut self,
        tick: Tick,
        sensed: &Sensed,
        (power, cop): (Power, PerTank<f64>),
        out: &mut Vec<Action>,
    ) {
        let site = &self.site;
        let rated = &self.rated;
        let models = &self.models;
        let reports = &self.reports;
        let price_eur_per_kwh = self.price_eur_per_kwh(tick.now);
        let entry = MinuteEntry {
            tick,
            site,
            rated,
            sensed,
            models,
            reports,
            power,
            cop,
            mode: self.actor.mode,
            price_eur_per_kwh,
        };
        out.extend(
            self.day
                .enter(&entry, &self.trial_plan)
                .map(|day| Action::Keep(Record::Day(Box::new(day)))),
        );
        if let Some(step) = tick.closed {
            self.trends.measure(
                step,
                &self.models.tank_estimators,
                self.actor.mode == Mode::Plan,
            );
            self.actor.keep(out, || Kept::Day(self.day.sums.clone()));
        }
    }

    fn decide(&mut self, tick: Tick, sensed: &Sensed) -> StaircaseCommand {
        let is_trial_day = self.trial_plan.stands_aside(tick.now);
        let headroom = self.grid.headroom(tick);
        if is_trial_day {
            self.actor.alarms.note(Condition::TrialDay);
        }
        let stands_aside = is_trial_day || self.models.estimator.hands_off(tick.now);
        let is_plannable = self.is_plannable(tick.now) && !stands_aside;
        let rated = &self.rated;
        let models = &self.models;
        let readings = &sensed.readings;
        let store = |tank| {
            let thermostat =
                thermostat_now(rated.plant.store(tank)?, readings.outdoor_c, sensed.shift_k);
            Some(StoreNow {
                tank_estimator: models.tank_estimators[tank].as_ref()?,
                thermostat,
                outflow_kw: sensed.outflow_kw[tank].unwrap_or(0.0),
            })
        };
        let pump = |(id, installed)| {
            let meters = PumpMeters::of(rated, id, installed, readings);
            let cascade = &self.actuators.cascades[id];
            PumpNow {
                id,
                sides: meters.sides,
                rated: pump_now(rated, &meters, sensed),
                installed_kw: installed.max_heat_kw,
                electric_kw: meters.electric_kw,
                source_c: sensed.source_c[id],
                is_running: cascade.is_running(),
                locked_minutes: cascade.locked_minutes(installed),
                may_misdirect: self.senses.pumps[id].may_misdirect(),
                observer: &models.observers[id],
            }
        };
        let snapshot = Snapshot {
            now: tick.now,
            rated,
            stores: PerTank::from_fn(store),
            buffer: models.solar.as_ref().map(|it| &it.buffer),
            pumps: rated.plant.pumps().rev().map(pump).collect(),
            cop: electricity::cautious_cops(models, rated, sensed, headroom.is_some()),
            intake_c: models.intakes_c(rated, sensed),
            own: self.native_controllers(tick.now, readings.outdoor_c),
            rooms: models.rooms,
            outdoor_c: readings.outdoor_c,
            given: self.actuators.write_budget.given,
            hours: tick.hours,
            hours_left: tick.hours_left(),
            headroom,
            is_blind: models
                .tank_estimators
                .values()
                .flatten()
                .any(TankEstimator::is_blind),
            has_pump_away: self
                .senses
                .pumps
                .values()
                .any(|detector| detector.is_away()),
        };
        let own_hours = self.actor.hygiene.map(|clock| clock.due_hours);
        let due_hours = || {
            self.reports
                .disinfection_due_hours(rated, tick.now.step(), own_hours)
        };
        let request = self.planner.request(
            tick,
            &snapshot,
            self.actor.zone.local(tick.now),
            is_plannable,
            due_hours,
        );
        let follows_plan = if self.actuation.direct {
            request.planned.is_some()
        } else {
            request.steering.is_some()
        };
        self.actor.mode = if follows_plan {
            Mode::Plan
        } else {
            Mode::Fallback
        };
        let allowed = match stands_aside {
            true => {
                self.guard
                    .stand_aside(&snapshot, &self.actuation, &request, &mut self.actor.alarms)
            }
            false => self
                .guard
                .rule(&snapshot, &self.actuation, &request, &mut self.actor.alarms),
        };
        self.actuators.act(
            &snapshot,
            &self.actuation,
            allowed,
            readings.link == Link::Obeyed,
        )
    }

    fn tell_apartments(&mut self, tick: Tick, out: &mut Vec<Action>) {
        let news = RiserNews {
            top_c: self
                .models
                .tank_estimators
                .hot_water
                .as_ref()
                .and_then(TankEstimator::top_c),
            hands_off: self.models.estimator.hands_off(tick.now),
        };
        let is_known = self
            .news
            .filter(|told| told.hands_off == news.hands_off)
            .is_some_and(|told| match (told.top_c, news.top_c) {
                (Some(told_c), Some(top_c)) => (told_c - top_c).abs() < NEWS_K,
                (told_c, top_c) => told_c == top_c,
            });
        if self.rated.has_local_tanks() && (tick.reports || !is_known) {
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
        let (share, site_share) = self.grid.shares(now);
        let status = StaircaseStatus {
            max_heat_kw: self.rated.plant.pumps_kw(),
            plannable: self.would_follow_next_plan(now),
            generation: self.planner.plans.generation(now),
            share,
            site_share,
            power_kw: self.grid.allowance.mean_kw(),
            is_metered: !self.grid.allowance.has_estimates,
            recent_kw: self.grid.allowance.recent_kw,
            alone_kw: self
                .planner
                .cycle
                .as_ref()
                .map(|it| it.alone_kw.clone())
                .unwrap_or_default(),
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

    fn tick(
        &mut self,
        now: Instant,
        readings: &StaircaseReadings,
        out: &mut Vec<Action>,
    ) -> StaircaseCommand {
        let tick = self.actor.ticker.tick(now);
        self.grid.follow(self.actor.orders.limit(now));
        if tick.hours == 0.0 && self.actuators.command.is_some() && tick.closed.is_some() {
            self.grid.distrust(now);
            self.keep_shares(out);
        }
        let sensed = self.sense(tick, readings, out);
        self.model(tick, &sensed, out);
        let power = self.meter(tick, &sensed, out);
        let last = self.actuators.command;
        let command = self.decide(tick, &sensed);
        if last.is_some_and(|last| last.steering != command.steering)
            && readings.link != Link::Shadow
        {
            self.actor.keep(out, || {
                Kept::WriteBudget(self.actuators.write_budget.clone())
            });
        }
        for kept in self.actuators.switched_compressors(now) {
            self.actor.keep(out, || kept);
        }
        if let Some(disinfector) = self
            .planner
            .disinfector
            .as_ref()
            .filter(|_| tick.closed.is_some())
        {
            self.actor
                .keep(out, || Kept::RiserHygiene(now, disinfector.riser.due_hours));
        }
        if tick.closed.is_some() {
            self.actor
                .keep(out, || Kept::Sensors(self.senses.records()));
        }
        self.tell_apartments(tick, out);
        if self.planner.plans.have_lapsed(now) && self.is_plannable(now) {
            self.actor.alarms.note(Condition::NoPlan);
        }
        if tick.reports {
            out.push(Action::Publish(self.status(now)));
        }
        self.actor.end_tick(tick, out);
        if self.actor.settings.shows {
            out.push(Action::Publish(self.view(now, &sensed, power)));
        }
        command
    }

    fn receive(&mut self, now: Instant, message: Message, out: &mut Vec<Action>) {
        match message {
            Message::Report(_, apartment, report) => self.take_report(&apartment, *report),
            Message::Orders(_, orders) => self.take_orders(now, orders, out),
            Message::LocalOrder(_, order) if order.limit_kw().is_some() => {
                self.take_limit(now, order, out)
            }
            Message::Ask(_, ask) => self.take_ask(now, ask, out),
            Message::Plan(_, plan) => {
                let validation = self.take_plan(now, *plan, out);
                self.actor.judged(now, validation, out);
            }
            _ => {}
        }
    }

    fn finish(&mut self, now: Instant, done: Done, out: &mut Vec<Action>) {
        match done.0 {
            Finished::Answered(answer, population) => {
                let is_current = self
                    .planner
                    .cycle
                    .as_ref()
                    .is_some_and(|cycle| cycle.generation == answer.generation);
                match population.filter(|_| is_current) {
                    Some(Breeders::Patterns(patterns)) => self.planner.patterns = patterns,
                    Some(Breeders::Schedules(_, scheduler)) => self.planner.scheduler = *scheduler,
                    None => {}
                }
                self.answering = self.answering.saturating_sub(1);
                out.push(Action::Publish(Message::Answer(
                    self.address.clone(),
                    answer,
                )));
            }
            Finished::Fitted(cooling, estimate) => {
                self.models
                    .estimator
                    .adopt(cooling, estimate.map(|it| *it), &self.actor, out)
            }
            other => self.actor.finish(now, other, out),
        }
    }

    fn restore(&mut self, now: Instant, record: Record) {
        if let Record::Observation(step) = record {
            return self.models.estimator.recall(*step);
        }
        let hours_since = |at: Instant| now.minutes_since(at) / 60.0;
        match self
            .actor
            .restore(now, record)
            .and_then(|kept| self.models.restore(kept))
        {
            Some(Kept::Plan(term, plan)) => self.planner.plans.accept(term, plan, now),
            Some(Kept::Share(share)) => self.grid.resume(None, share),
            Some(Kept::OrderedShare(order, share)) => self.grid.resume(Some(order), share),
            Some(Kept::Sensors(records)) => self.senses.resume(&records),
            Some(Kept::Compressor(at, it)) => {
                self.actuators
                    .resume_compressor((SourceId::Pump, 0), hours_since(at), it)
            }
            Some(Kept::FurtherCompressor(id, unit, at, it)) => {
                self.actuators
                    .resume_compressor((id, unit), hours_since(at), it)
            }
            Some(Kept::Day(sums)) => self.day.sums = sums,
            Some(Kept::WriteBudget(write_budget)) => self.actuators.write_budget = write_budget,
            Some(Kept::RiserHygiene(at, due_hours)) => {
                if let Some(disinfector) = &mut self.planner.disinfector {
                    disinfector.riser.resume(now, at, due_hours);
                }
            }
            _ => {}
        }
    }
}
