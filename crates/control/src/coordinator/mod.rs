//! The coordinator: runs the genetic algorithm over the staircases in the last minute of each quarter-hour, and
//! passes the operator's orders on.

mod caps;
mod cycle;
mod ledger;
mod metering;
mod meters;
mod outlook;
mod peak_hold;
mod planning;
mod roster;
mod shares;

use std::collections::BTreeMap;
use std::sync::Arc;

use warmgrid_site::{HORIZON, Instant, MAX_STAIRCASES, Name, Outlook, Site, Step};
use warmgrid_wire::{
    Address, Condition, CoordinationGain, DistrictView, EventKind, Generation, GridShare, Inbox,
    Message, Mode, Order, StaircaseStatus,
};

use self::cycle::DistrictCycle;
use self::meters::MeterState;
use self::roster::RosterEntry;
use self::shares::Holding;
use crate::orders::Orders;
use crate::records::{Kept, Ledger};
use crate::role::Finished;
use crate::{Action, AlarmManager, Done, Record, Role, Settings};

/// A cycle begins this long before its first step, which leaves the actors' reports ten seconds to arrive.
const LEAD_SECONDS: i64 = 50;
/// A staircase that has not reported by this long after the coordinator began to lead is named as silent.
const GRACE_MINUTES: f64 = 20.0;
/// A grid limit that has changed is sent again each minute for this long, in case a message is lost.
const REPEATING_MINUTES: f64 = 15.0;

pub struct CoordinatorRole {
    /// Without its blocks.
    site: Site,
    settings: Settings,
    alarms: AlarmManager,
    roster: BTreeMap<Address, RosterEntry>,
    orders: Orders,
    /// The grid limit among them, when that changed, and the minute in which it was last sent.
    limit: Option<Order>,
    limit_changed: Option<(Instant, i64)>,
    /// Everything that has been published lately, and the sources' last word as it came.
    outlook: Outlook,
    last_read: Option<Arc<Outlook>>,
    ledger: Ledger,
    /// The lease's fencing number, or `None` on standby.
    fence: Option<u64>,
    leading_since: Option<Instant>,
    cycle: Option<DistrictCycle>,
    /// The first step of the last cycle that was begun, and why it could not be, or was degraded.
    attempted: Option<(Step, Option<Condition>)>,
    /// For each of the site's meters of electricity.
    meters: Vec<MeterState>,
    gain: Option<CoordinationGain>,
    shown_minute: Option<i64>,
}

impl CoordinatorRole {
    pub fn new(site: &Site, settings: Settings) -> Self {
        let pumps_kw: f64 = site.staircases().map(|it| it.plant.pumps_kw()).sum();
        let entries = site.placed_staircases().map(|(block, staircase)| {
            let share = GridShare::standing(staircase.plant.pumps_kw() / pumps_kw);
            (
                Address {
                    block: block.name.clone(),
                    staircase: staircase.name.clone(),
                },
                RosterEntry::new(Holding::new(share)),
            )
        });
        Self {
            roster: entries.collect(),
            site: site.without_blocks(),
            settings,
            alarms: AlarmManager::new(Name::coordinator()),
            orders: Orders::default(),
            limit: None,
            limit_changed: None,
            outlook: Outlook::default(),
            last_read: None,
            ledger: Ledger::default(),
            fence: Some(0),
            leading_since: None,
            cycle: None,
            attempted: None,
            meters: MeterState::all(site),
            gain: None,
            shown_minute: None,
        }
    }

    fn keep(&self, out: &mut Vec<Action>, kept: impl FnOnce() -> Kept) {
        out.extend(self.settings.keeps.then(|| Action::Keep(kept().record())));
    }

    fn take_status(&mut self, now: Instant, from: Address, status: StaircaseStatus) {
        let powers_kw = [status.max_heat_kw, status.power_kw, status.recent_kw];
        let is_share = |share: &GridShare| {
            (0.0..=1.0).contains(&share.portion)
                && share.cap_kw.len() <= 2 * HORIZON
                && share
                    .cap_kw
                    .iter()
                    .all(|kw| kw.abs() <= GridShare::NO_CAP_KW)
        };
        let sound = powers_kw.iter().all(|kw| kw.abs() < 1e7)
            && status.alone_kw.iter().all(|kw| kw.abs() < 1e7)
            && is_share(&status.share)
            && status
                .site_share
                .as_ref()
                .is_none_or(|it| is_share(&it.share));
        if sound && (self.roster.len() < MAX_STAIRCASES || self.roster.contains_key(&from)) {
            let entry = self
                .roster
                .entry(from)
                .or_insert_with(|| RosterEntry::new(Holding::new(status.share.clone())));
            entry.take_status(now, status, self.limit.as_ref());
        }
    }

    fn take_order(&mut self, now: Instant, order: Order, out: &mut Vec<Action>) {
        if self.orders.take(now, order.clone()) {
            self.keep(out, || Kept::Orders(self.orders.0.clone()));
            if order.limit_kw().is_some() {
                self.follow_limit(now, out);
            } else {
                self.pass_orders(
                    now,
                    |address| order.directive.concerns(&address.staircase),
                    out,
                );
            }
            self.alarms.tell(now, EventKind::Ordered(order), out);
            self.shown_minute = None;
        }
    }

    fn follow_limit(&mut self, now: Instant, out: &mut Vec<Action>) {
        let minute = now.0 / 60;
        if self.orders.limit(now) != self.limit.as_ref() {
            self.limit = self.orders.limit(now).cloned();
            self.limit_changed = Some((now, minute - 1));
            self.roster.values_mut().for_each(RosterEntry::forget_order);
        }
        if let Some((at, sent)) = &mut self.limit_changed
            && now.minutes_since(*at).abs() < REPEATING_MINUTES
            && std::mem::replace(sent, minute) != minute
        {
            self.pass_orders(now, |_| true, out);
        }
    }

    fn pass_orders(&self, now: Instant, to: impl Fn(&Address) -> bool, out: &mut Vec<Action>) {
        for address in self
            .roster
            .keys()
            .filter(|address| self.fence.is_some() && to(address))
        {
            let own = self
                .orders
                .live(now)
                .filter(|order| order.directive.concerns(&address.staircase));
            out.push(Action::Publish(Message::Orders(
                address.clone(),
                own.cloned().collect(),
            )));
        }
    }

    fn read(&mut self, now: Instant, outlook: &Arc<Outlook>, out: &mut Vec<Action>) {
        if self
            .last_read
            .as_ref()
            .is_none_or(|last| !Arc::ptr_eq(last, outlook))
        {
            self.outlook = outlook::merged(outlook, &self.outlook, now.step());
            self.last_read = Some(outlook.clone());
            self.keep(out, || Kept::Outlook(self.outlook.clone()));
        }
        outlook
            .troubles
            .iter()
            .for_each(|why| self.alarms.note(Condition::FeedDown(why.clone())));
    }

    /// Enters the step that is ending in the ledger, whether this coordinator leads or stands by.
    fn measure(&mut self, now: Instant, out: &mut Vec<Action>) {
        let statuses: Vec<&StaircaseStatus> = self
            .roster
            .values()
            .filter_map(|entry| entry.fresh_status(now))
            .collect();
        if statuses.is_empty() {
            return;
        }
        let power_kw = statuses.iter().map(|it| it.power_kw).sum();
        let is_metered =
            statuses.len() == self.roster.len() && statuses.iter().all(|it| it.is_metered);
        let step = self.ledger.measure(now.step(), power_kw, &self.site);
        let values = [
            ("power_kw", step.measured_kw),
            ("metered", Some(f64::from(is_metered))),
            ("planned_kw", step.planned_kw),
            ("limit_kw", step.limit_kw),
            ("price_eur_per_kwh", step.price_eur_per_kwh),
        ];
        let values = values
            .into_iter()
            .filter_map(|(name, value)| Some((name.to_owned(), value?)));
        out.extend(
            self.settings
                .shows
                .then(|| Action::Keep(Record::Readings(step.step, values.collect()))),
        );
        self.keep(out, || Kept::Ledger(self.ledger.clone()));
        if let Some((step, kw)) = self.ledger.peak {
            self.keep(out, || Kept::Peak(step, kw));
        }
        self.measure_meters(now, out);
    }

    fn view(&self, now: Instant, fence: u64) -> Message {
        let orders = self.orders.live(now).cloned().collect();
        let view = DistrictView {
            peaks: self.peak_views(now),
            coordination: self.gain,
            fence,
            journal: self.alarms.journal(),
            steps: self.ledger.steps.clone(),
            orders,
        };
        Message::DistrictView(Box::new(view))
    }
}

impl Role for CoordinatorRole {
    type Readings = Arc<Outlook>;
    type Command = ();

    fn name(&self) -> &Name {
        self.alarms.actor()
    }

    fn inbox(&self) -> Inbox {
        Inbox::Coordinator
    }

    fn mode(&self) -> Mode {
        if self.fence.is_some() {
            Mode::Plan
        } else {
            Mode::Fallback
        }
    }

    fn lead(&mut self, fence: Option<u64>) {
        if fence != self.fence {
            self.fence = fence;
            self.leading_since = None;
            self.cycle = None;
            self.attempted = None;
        }
    }

    fn tick(&mut self, now: Instant, outlook: &Arc<Outlook>, out: &mut Vec<Action>) {
        self.read(now, outlook, out);
        self.follow_limit(now, out);
        let first = now.step() + 1;
        let since = *self.leading_since.get_or_insert(now);
        if first.start().0 - now.0 <= LEAD_SECONDS
            && self
                .attempted
                .as_ref()
                .is_none_or(|(step, _)| *step != first)
        {
            self.measure(now, out);
            // Orders go out again each cycle, in case a message was lost.
            if self.settings.shows || self.limit_changed.is_some() {
                self.pass_orders(now, |_| true, out);
            }
            self.attempted = Some((
                first,
                self.fence
                    .and_then(|fence| self.begin(now, Generation { fence, first }, out)),
            ));
        } else if let Some(cycle) = &mut self.cycle {
            cycle.tick(now, out);
        }
        let silent = self.roster.iter().filter(|(_, entry)| {
            entry.fresh_status(now).is_none() && now.minutes_since(since) > GRACE_MINUTES
        });
        silent.for_each(|(address, _)| {
            self.alarms
                .note(Condition::StaircaseSilent(address.staircase.clone()))
        });
        self.attempted
            .iter()
            .filter_map(|(_, condition)| condition.clone())
            .for_each(|condition| self.alarms.note(condition));
        self.alarms.report(now, out);
        if let Some(fence) = self.fence.filter(|_| {
            self.settings.shows && self.shown_minute.replace(now.0 / 60) != Some(now.0 / 60)
        }) {
            out.push(Action::Publish(self.view(now, fence)));
        }
    }

    fn receive(&mut self, now: Instant, message: Message, out: &mut Vec<Action>) {
        match message {
            Message::Status(from, status) => self.take_status(now, from, status),
            Message::Draw(from, draw) => self.take_draw(now, from, draw, out),
            Message::Answer(from, answer) => {
                if let Some(cycle) = &mut self.cycle {
                    cycle.take_answer(&from, answer, out);
                }
            }
            Message::Order(order) => self.take_order(now, order, out),
            // A standby may have been away when an order was given, and must not drop it when it takes over.
            Message::DistrictView(view) if self.fence.is_none() => {
                let DistrictView { steps, orders, .. } = *view;
                self.ledger.steps = steps;
                if orders != self.orders.0 {
                    self.orders.0 = orders;
                    self.keep(out, || Kept::Orders(self.orders.0.clone()));
                }
            }
            _ => {}
        }
    }

    fn finish(&mut self, now: Instant, done: Done, out: &mut Vec<Action>) {
        if let Finished::Bred(generation, search, requests) = done.0
            && self
                .cycle
                .as_ref()
                .is_some_and(|cycle| cycle.is_breeding(generation))
        {
            self.advance(now, search, requests, out);
        }
    }

    fn restore(&mut self, _: Instant, record: Record) {
        let Record::State(state) = record else { return };
        match *state.0 {
            Kept::Orders(orders) => self.orders.0 = orders,
            Kept::Outlook(outlook) => self.outlook = outlook,
            Kept::Ledger(ledger) => self.ledger = ledger,
            Kept::Meter(name, record) => self.resume_meter(&name, record),
            // By its key it comes after the ledger and the meters.
            Kept::Peak(step, kw) => {
                self.ledger.peak = Some((step, kw));
                self.inherit_peak(step, kw);
            }
            _ => {}
        }
    }
}
