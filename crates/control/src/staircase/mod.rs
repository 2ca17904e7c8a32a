//! The staircase: runs the plant room, and scores trajectories for the coordinator.
//!
//! Each tick goes through five folders, and each hands a value to the next:
//!
//! ```text
//! readings -> sense -Sensed-> model -Snapshot-> plan -ControlRequest-> guard -AllowedCommand-> act -> command
//! ```
//!
//! `estimate` keeps the model that plans are judged on, and decides whether they may steer.
//! `parts` and `grid` hold what several of them go by, `mail` answers messages between ticks, and `books` writes down
//! what people will want to know.

mod act;
mod books;
mod estimate;
mod grid;
mod guard;
mod mail;
mod minute;
mod model;
mod parts;
mod plan;
mod sense;
mod view;

use warmgrid_site::{
    Actuation, BoostFor, Channel, Instant, Link, Name, PerStore, STEPS_PER_DAY, SettingStatus,
    Site, SourceId, Staircase, StaircaseCommand, StaircaseReadings, may_set,
};
use warmgrid_wire::{
    Address, Condition, Directive, Draw, Inbox, Message, Mode, Order, RiserNews, StaircaseStatus,
};

use self::act::Actuators;
use self::books::{DayBook, Trends};
use self::estimate::{NativeController, Terms};
use self::grid::{Dimming, Grid, Power};
use self::guard::Guard;
use self::model::Models;
use self::parts::reports::Reports;
use self::parts::season::{self};
use self::plan::Planner;
use self::sense::{MILD_C, Senses};
use crate::actor::Actor;
use crate::hygiene::HygieneClock;
use crate::records::Kept;
use crate::role::Finished;
use crate::tank_estimator::TankEstimator;
use crate::tick::Tick;
use crate::trial_plan::TrialPlan;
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
    /// Whether one of its signals may not be written for now.
    is_kept_off: bool,
    /// The offset of the heating curve that the installer has set. Plans move the curve from there.
    own_offset_k: f64,
}

impl StaircaseRole {
    pub fn new(site: &Site, address: Address, installed: &Staircase, settings: Settings) -> Self {
        let disinfection = installed
            .disinfected_store()
            .and_then(|store| store.tank.disinfection);
        let mut actor = Actor::new(
            &installed.name,
            &site.zone,
            disinfection.map(HygieneClock::new),
            settings,
        );
        let rated = season::seasonal(installed, false);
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
                || actuation
                    .inputs()
                    .any(|(channel, _)| may_set(installed, channel)),
            latitude_deg: site.location.latitude_deg,
            eur_per_kwh: site
                .meters
                .electric(&installed.name)
                .tariff
                .usual_eur_per_kwh(site.currency),
        };
        let models = Models::new(&rated, terms, &mut actor.learners);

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
            is_kept_off: false,
            own_offset_k: 0.0,
        }
    }

    fn is_plannable(&self, now: Instant) -> bool {
        self.models
            .tank_estimators
            .values()
            .flatten()
            .all(|tank_estimator| tank_estimator.sure_content_c().is_some())
            && self.models.estimator.restraint(now).is_none()
            && self
                .senses
                .pumps
                .values()
                .all(|detector| detector.can_be_planned())
            && !self.actor.orders.any(now, |it| {
                matches!(
                    it,
                    Directive::Fallback { .. } | Directive::BoostStaircase { .. }
                )
            })
            && !self.is_kept_off
    }

    /// Rooms are not heated in the cooling season.
    fn boosts(&self, now: Instant) -> Vec<BoostFor> {
        let purpose = |order: &Order| match order.directive {
            Directive::BoostStaircase { purpose, .. } => Some(purpose),
            _ => None,
        };
        let ordered = self.actor.orders.live(now).filter_map(purpose);
        ordered
            .filter(|it| *it != BoostFor::Rooms || !season::is_cooling(&self.rated))
            .collect()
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
    ) -> PerStore<Option<NativeController>> {
        self.models
            .estimator
            .native_controllers(outdoor_c.unwrap_or(MILD_C), self.actor.zone.local(now).hour)
    }

    fn tell_apartments(&mut self, tick: Tick, out: &mut Vec<Action>) {
        let news = RiserNews {
            top_c: self
                .models
                .taps_tank(&self.rated)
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

    fn draw(&self, power: Power) -> Message {
        let leeway = self.planner.yielding.leeway;
        let draw = Draw {
            power_kw: power.total_kw(),
            mean_kw: self.grid.allowance.mean_kw(),
            heating_kw: power.heating_kw,
            flexible_kw: leeway.flexible_kw,
            interruptible_kw: leeway.interruptible_kw,
            withheld_kw: leeway.withheld_kw,
            rooms_spare_k: leeway.rooms_spare_k,
        };
        Message::Draw(self.address.clone(), draw)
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

    fn note_settings(&mut self, settings: Vec<SettingStatus>) {
        let own_offset_k =
            crate::settings::original(&settings, Channel::CurveOffset).unwrap_or(0.0);
        if own_offset_k != self.own_offset_k {
            self.own_offset_k = own_offset_k;
            self.actuation.curve = self
                .installed
                .actuation()
                .curve
                .map(|it| it.from_offset(own_offset_k));
        }
        self.actor.written = settings;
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
        self.is_kept_off = matches!(readings.link, Link::KeptOff(_));
        let sensed = self.sense(tick, readings, out);
        self.model(tick, &sensed, out);
        let power = self.meter(tick, &sensed, out);
        let last = self.actuators.command;
        let mut command = self.decide(tick, &sensed);
        if self.planner.yielding.is_restraining() {
            self.models.estimator.note_giving_way();
        }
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
            self.actor
                .keep(out, || Kept::Disinfection(disinfector.progress));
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
        if self
            .site
            .meters
            .electric(&self.rated.name)
            .tariff
            .has_peak_terms()
        {
            out.push(Action::Publish(self.draw(power)));
        }
        self.actor.end_tick(tick, out);
        if self.actor.settings.shows {
            out.push(Action::Publish(self.view(now, &sensed, power)));
        }
        if let Some(offset_k) = &mut command.steering.curve_offset_k {
            *offset_k += self.own_offset_k;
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
            Message::Hold(_, hold) if hold.most_kw.is_finite() => {
                self.planner.yielding.hear(now, hold.most_kw)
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
            Finished::Answered(answer, search) => {
                let is_current = self
                    .planner
                    .cycle
                    .as_ref()
                    .is_some_and(|cycle| cycle.generation == answer.generation);
                if let Some(search) = search.filter(|_| is_current) {
                    self.planner.search = *search;
                }
                self.answering = self.answering.saturating_sub(1);
                out.push(Action::Publish(Message::Answer(
                    self.address.clone(),
                    answer,
                )));
            }
            Finished::Fitted(cooling, estimate, audit) => {
                let estimator = &mut self.models.estimator;
                estimator.adopt(cooling, estimate.map(|it| *it), &self.actor, out);
                // A simulation keeps nothing else, and reports this.
                if let Some(audit) = audit {
                    out.push(Action::Keep(Kept::Audit(audit.clone()).record()));
                    estimator.audit = Some(audit);
                }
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
                    .resume_compressor((SourceId::MAIN_PUMP, 0), hours_since(at), it)
            }
            Some(Kept::FurtherCompressor(id, unit, at, it)) => {
                self.actuators
                    .resume_compressor((id, unit), hours_since(at), it)
            }
            Some(Kept::OperatorOrder(order)) => self.grid.dimming.last = order,
            Some(Kept::Disinfection(progress)) => {
                if let Some(disinfector) = &mut self.planner.disinfector {
                    disinfector.progress = progress;
                }
            }
            Some(Kept::Schedule(first, schedule)) => {
                self.planner.stored_schedule = Some((first, schedule))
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
