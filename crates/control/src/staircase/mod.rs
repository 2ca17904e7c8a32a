//! The staircase: runs the plant room, and scores slices for the coordinator.
//!
//! Each tick goes through five folders, and each hands a value to the next:
//!
//! ```text
//! readings -> sense -Seen-> model -Picture-> plan -Wish-> guard -Ruling-> act -> command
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
use self::estimate::{Costs, OwnLoop, Terms};
use self::grid::{Dimming, Grid, Power};
use self::guard::Guard;
use self::model::{Models, Observed, Picture, PumpNow, StoreNow, electricity, pump_now};
use self::parts::leave::may_set;
use self::parts::limits::thermostat_now;
use self::parts::rations::paces;
use self::parts::reports::Reports;
use self::parts::season::{self, is_cooling};
use self::plan::Planner;
use self::sense::{MILD_C, PumpMeters, Sensed, Senses, Setting};
use crate::actor::Actor;
use crate::beat::Beat;
use crate::gauge::Gauge;
use crate::hygiene::HygieneClock;
use crate::lots::Lots;
use crate::records::Kept;
use crate::role::{Breeders, Finished};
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
    lots: Lots,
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
                || paces(&actuation).any(|(channel, _)| may_set(installed, channel)),
        };
        let mut models = Models::new(&other, terms, &mut actor.studies);
        models.change_season(&rated, &mut actor.studies);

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
            lots: Lots::new(site, &installed.name),
            day: DayBook::default(),
            trends: Trends::default(),
            answering: 0,
            news: None,
        }
    }

    fn is_plannable(&self, now: Instant) -> bool {
        self.models
            .gauges
            .values()
            .flatten()
            .all(|gauge| gauge.layers().is_some())
            && self.models.estimator.restraint(now).is_none()
            && self
                .senses
                .pumps
                .values()
                .all(|trust| trust.can_be_planned())
            && !self
                .actor
                .orders
                .any(now, |it| matches!(it, Directive::BackUp { .. }))
    }

    fn would_follow_next_plan(&self, now: Instant) -> bool {
        let start = (now.step() + 1).start();
        self.is_plannable(now)
            && !self.lots.stands_aside(start)
            && self
                .actor
                .settings
                .plan_from
                .is_some_and(|from| start >= from)
    }

    fn own_loops(&self, now: Instant, outdoor_c: Option<f64>) -> PerTank<Option<OwnLoop>> {
        self.models
            .estimator
            .own_loops(outdoor_c.unwrap_or(MILD_C), self.actor.zone.local(now).hour)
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
            fired_eur_per_kwh: gas_eur_per_kwh.unwrap_or(electricity_eur_per_kwh),
        })
    }

    fn sense(&mut self, beat: Beat, raw: &StaircaseReadings, out: &mut Vec<Action>) -> Sensed {
        let readings = readings::sifted(*raw, self.installed.largest_flow_kw());
        self.actor.log(beat, readings, out);
        let season = self.installed.plant.main_pump().cooling;
        let cooling = season.is_some_and(|it| it.is_due(self.actor.zone.local(beat.now)));
        if cooling != is_cooling(&self.rated) {
            (self.rated, self.planner.cycle) = (season::seasonal(&self.installed, cooling), None);
            self.models
                .change_season(&self.rated, &mut self.actor.studies);
        }
        let own = self.own_loops(beat.now, readings.outdoor_c);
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
            .sense(beat, &setting, readings, &mut self.actor.watch)
    }

    fn model(&mut self, beat: Beat, seen: &Sensed, out: &mut Vec<Action>) {
        let has_plan = self.planner.plans.current(beat.now).is_some();
        let moment = Observed {
            beat,
            rated: &self.rated,
            actuation: &self.actuation,
            seen,
            reports: &self.reports,
            has_plan,
            command: self.actuators.command,
            costs: self.costs(beat.now),
        };
        self.models.observe(&moment, &mut self.actor, out);
        let testimony = self.senses.testimony(
            self.models
                .gauges
                .hot_water
                .as_ref()
                .and_then(Gauge::coldest_c),
        );
        self.actor
            .watch_hygiene(beat, Part::HotWaterTank, testimony, out);
        if let Some(potable) = self
            .models
            .potable
            .as_ref()
            .filter(|_| beat.closed.is_some())
            && let Some(store) = self.rated.plant.store_mut(CentralTank::HotWater)
        {
            store.thermostat = potable.thermostat();
        }
        self.actuators.observe(beat, &self.rated, seen);
        self.planner.follower.observe(beat, &self.rated.plant, seen);
    }

    /// Follows the staircase's meter against its shares of the grid limits. Returns the power there.
    fn meter(&mut self, beat: Beat, seen: &Sensed, out: &mut Vec<Action>) -> Power {
        let (plant, watch) = (&self.rated.plant, &mut self.actor.watch);
        let cop = electricity::cautious_cops(
            &self.models,
            &self.rated,
            seen,
            self.grid.leeway(beat).is_some(),
        );
        let power = electricity::power(&self.rated, seen, cop, self.actor.zone.local(beat.now));
        if self.actor.settings.keeps {
            out.extend(
                self.grid
                    .limited_minutes(beat, power)
                    .map(|it| Action::Keep(Record::Limited(it))),
            );
        }
        let min_run_minutes = plant
            .pumps()
            .map(|(_, pump)| pump.min_run_minutes)
            .fold(0.0, f64::max);
        self.grid.observe(beat, power);
        self.grid
            .dimming
            .observe(beat, &seen.readings, power, min_run_minutes, watch);
        self.grid.watch_excess(beat, power, min_run_minutes, watch);
        let reaches_pumps =
            self.actuation.direct || (self.actuation.limit.is_some() && plant.pumps().count() == 1);
        let enforces =
            seen.readings.link == Link::Obeyed && reaches_pumps && !self.rated.has_free_heater();
        if (self.grid.order().is_some() || self.grid.dimming.share_kw().is_some()) && !enforces {
            watch.note(Condition::LimitUnenforced);
        }
        self.write_down(beat, seen, (power, cop), out);
        power
    }

    fn write_down(
        &mut self,
        beat: Beat,
        seen: &Sensed,
        (power, cop): (Power, PerTank<f64>),
        out: &mut Vec<Action>,
    ) {
        let (site, rated, models, reports) = (&self.site, &self.rated, &self.models, &self.reports);
        let price_eur_per_kwh = self.price_eur_per_kwh(beat.now);
        let entry = MinuteEntry {
            beat,
            site,
            rated,
            seen,
            models,
            reports,
            power,
            cop,
            mode: self.actor.mode,
            price_eur_per_kwh,
        };
        out.extend(
            self.day
                .enter(&entry, &self.lots)
                .map(|day| Action::Keep(Record::Day(Box::new(day)))),
        );
        if let Some(step) = beat.closed {
            self.trends
                .measure(step, &self.models.gauges, self.actor.mode == Mode::Plan);
            self.actor.keep(out, || Kept::Day(self.day.sums.clone()));
        }
    }

    fn decide(&mut self, beat: Beat, seen: &Sensed) -> StaircaseCommand {
        let (is_trial_day, leeway) = (self.lots.stands_aside(beat.now), self.grid.leeway(beat));
        if is_trial_day {
            self.actor.watch.note(Condition::TrialDay);
        }
        let stands_aside = is_trial_day || self.models.estimator.hands_off(beat.now);
        let is_plannable = self.is_plannable(beat.now) && !stands_aside;
        let (rated, models, readings) = (&self.rated, &self.models, &seen.readings);
        let store = |tank| {
            let thermostat =
                thermostat_now(rated.plant.store(tank)?, readings.outdoor_c, seen.shift_k);
            Some(StoreNow {
                gauge: models.gauges[tank].as_ref()?,
                thermostat,
                outflow_kw: seen.outflow_kw[tank].unwrap_or(0.0),
            })
        };
        let pump = |(id, installed)| {
            let (meters, bank) = (
                PumpMeters::of(rated, id, installed, readings),
                &self.actuators.banks[id],
            );
            PumpNow {
                id,
                sides: meters.sides,
                rated: pump_now(rated, &meters, seen),
                installed_kw: installed.max_heat_kw,
                electric_kw: meters.electric_kw,
                source_c: seen.source_c[id],
                is_running: bank.is_running(),
                locked_minutes: bank.locked_minutes(installed),
                may_misdirect: self.senses.pumps[id].may_misdirect(),
                observer: &models.observers[id],
            }
        };
        let picture = Picture {
            now: beat.now,
            rated,
            stores: PerTank::from_fn(store),
            buffer: models.solar.as_ref().map(|it| &it.buffer),
            pumps: rated.plant.pumps().rev().map(pump).collect(),
            cop: electricity::cautious_cops(models, rated, seen, leeway.is_some()),
            intake_c: models.intakes_c(rated, seen),
            own: self.own_loops(beat.now, readings.outdoor_c),
            rooms: models.rooms,
            outdoor_c: readings.outdoor_c,
            given: self.actuators.rations.given,
            hours: beat.hours,
            hours_left: beat.hours_left(),
            leeway,
            is_blind: models.gauges.values().flatten().any(Gauge::is_blind),
            has_pump_away: self.senses.pumps.values().any(|trust| trust.is_away()),
        };
        let own_hours = self.actor.hygiene.map(|clock| clock.due_hours);
        let due_hours = || {
            self.reports
                .disinfection_due_hours(rated, beat.now.step(), own_hours)
        };
        let wish = self.planner.wish(
            beat,
            &picture,
            self.actor.zone.local(beat.now),
            is_plannable,
            due_hours,
        );
        let follows_plan = if self.actuation.direct {
            wish.planned.is_some()
        } else {
            wish.steering.is_some()
        };
        self.actor.mode = if follows_plan {
            Mode::Plan
        } else {
            Mode::BackUp
        };
        let ruling = match stands_aside {
            true => self
                .guard
                .stand_aside(&picture, &self.actuation, &wish, &mut self.actor.watch),
            false => self
                .guard
                .rule(&picture, &self.actuation, &wish, &mut self.actor.watch),
        };
        self.actuators.act(
            &picture,
            &self.actuation,
            ruling,
            readings.link == Link::Obeyed,
        )
    }

    fn tell_apartments(&mut self, beat: Beat, out: &mut Vec<Action>) {
        let news = RiserNews {
            top_c: self.models.gauges.hot_water.as_ref().and_then(Gauge::top_c),
            hands_off: self.models.estimator.hands_off(beat.now),
        };
        let is_known = self
            .news
            .filter(|told| told.hands_off == news.hands_off)
            .is_some_and(|told| match (told.top_c, news.top_c) {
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
        let beat = self.actor.pulse.beat(now);
        self.grid.follow(self.actor.orders.limit(now));
        if beat.hours == 0.0 && self.actuators.command.is_some() && beat.closed.is_some() {
            self.grid.distrust(now);
            self.keep_shares(out);
        }
        let seen = self.sense(beat, readings, out);
        self.model(beat, &seen, out);
        let power = self.meter(beat, &seen, out);
        let last = self.actuators.command;
        let command = self.decide(beat, &seen);
        if last.is_some_and(|last| last.steering != command.steering)
            && readings.link != Link::Shadow
        {
            self.actor
                .keep(out, || Kept::Rations(self.actuators.rations.clone()));
        }
        for kept in self.actuators.switched_compressors(now) {
            self.actor.keep(out, || kept);
        }
        if let Some(disinfector) = self
            .planner
            .disinfector
            .as_ref()
            .filter(|_| beat.closed.is_some())
        {
            self.actor
                .keep(out, || Kept::RiserHygiene(now, disinfector.riser.due_hours));
        }
        if beat.closed.is_some() {
            self.actor
                .keep(out, || Kept::Sensors(self.senses.records()));
        }
        self.tell_apartments(beat, out);
        if self.planner.plans.have_lapsed(now) && self.is_plannable(now) {
            self.actor.watch.note(Condition::NoPlan);
        }
        if beat.reports {
            out.push(Action::Publish(self.status(now)));
        }
        self.actor.end_tick(beat, out);
        if self.actor.settings.shows {
            out.push(Action::Publish(self.view(now, &seen, power)));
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
                let verdict = self.take_plan(now, *plan, out);
                self.actor.judged(now, verdict, out);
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
            Some(Kept::Rations(rations)) => self.actuators.rations = rations,
            Some(Kept::RiserHygiene(at, due_hours)) => {
                if let Some(disinfector) = &mut self.planner.disinfector {
                    disinfector.riser.resume(now, at, due_hours);
                }
            }
            _ => {}
        }
    }
}
