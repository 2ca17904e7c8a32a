//! What an apartment and a staircase both have: a pulse, a journal, learned models, orders, and a log of readings.

use std::collections::BTreeMap;

use warmgrid_site::{Instant, Link, Name, Readings, SettingStatus, Zone};
use warmgrid_wire::{ActorView, Condition, EventKind, Mode, Order, Part, Refusal};

use crate::hygiene::{DisinfectionEvidence, HygieneClock};
use crate::learners::Learners;
use crate::orders::Orders;
use crate::records::Kept;
use crate::role::Finished;
use crate::tick::{Tick, Ticker};
use crate::{Action, AlarmManager, Record, Settings};

pub(crate) struct Actor {
    pub zone: Zone,
    pub settings: Settings,
    pub ticker: Ticker,
    pub alarms: AlarmManager,
    pub learners: Learners,
    pub orders: Orders,
    pub mode: Mode,
    /// For its hot-water tank.
    pub hygiene: Option<HygieneClock>,
    /// Each signal's latest reading, and its sum and count in this step.
    latest: BTreeMap<String, f64>,
    sums: BTreeMap<&'static str, (f64, f64)>,
    shadow: bool,
    /// The places that it writes.
    pub written: Vec<SettingStatus>,
}

impl Actor {
    pub fn new(
        name: &Name,
        zone: &Zone,
        hygiene: Option<HygieneClock>,
        settings: Settings,
    ) -> Self {
        Self {
            zone: zone.clone(),
            settings,
            ticker: Ticker::default(),
            alarms: AlarmManager::new(name.clone()),
            learners: Learners::new(name, settings),
            orders: Orders::default(),
            mode: Mode::Fallback,
            hygiene,
            latest: BTreeMap::new(),
            sums: BTreeMap::new(),
            shadow: false,
            written: Vec::new(),
        }
    }

    pub fn keep(&self, out: &mut Vec<Action>, kept: impl FnOnce() -> Kept) {
        if self.settings.keeps {
            out.push(Action::Keep(kept().record()));
        }
    }

    /// Notes what has become of the commands, and logs the readings.
    pub fn log(&mut self, tick: Tick, mut readings: impl Readings, out: &mut Vec<Action>) {
        self.shadow = *readings.link() == Link::Shadow;
        match *readings.link() {
            Link::Declined(signal) => self.alarms.note(Condition::CommandDeclined(signal.into())),
            Link::Rationed(signal) => self.alarms.note(Condition::WritesRationed(signal.into())),
            Link::Obeyed | Link::Shadow | Link::KeptOff(_) => {}
        }
        for condition in self.written.iter().filter_map(crate::settings::condition) {
            self.alarms.note(condition);
        }
        if !self.settings.shows {
            return;
        }
        self.latest.clear();
        for (name, value) in readings
            .named()
            .filter_map(|(name, reading)| Some((name, reading?)))
        {
            let (sum, count) = self.sums.entry(name).or_default();
            *sum += value;
            *count += 1.0;
            self.latest.insert(name.into(), value);
        }
        if let Some(step) = tick.closed {
            let means = std::mem::take(&mut self.sums)
                .into_iter()
                .map(|(name, (sum, count))| (name.into(), sum / count));
            out.push(Action::Keep(Record::Readings(step, means.collect())));
        }
    }

    pub fn check_hygiene(
        &mut self,
        tick: Tick,
        part: Part,
        disinfection_evidence: DisinfectionEvidence,
        out: &mut Vec<Action>,
    ) {
        let Some(clock) = &mut self.hygiene else {
            return;
        };
        let completed = clock.observe(tick, disinfection_evidence);
        let minutes = clock.rule.minutes;
        let due_hours = clock.due_hours;
        if let Some(lowest_c) = completed {
            self.alarms.tell(
                tick.now,
                EventKind::Disinfected {
                    part,
                    lowest_c,
                    minutes,
                },
                out,
            );
        }
        if due_hours < 0.0 {
            self.alarms.note(Condition::HygieneOverdue(part));
        }
        if completed.is_some() || tick.closed.is_some() {
            self.keep(out, || Kept::Hygiene(tick.now, due_hours));
        }
    }

    pub fn end_tick(&mut self, tick: Tick, out: &mut Vec<Action>) {
        self.learners.tick(tick, &self.zone, &mut self.alarms, out);
        if self.shadow {
            self.alarms.drop_claims_of_action();
        }
        self.alarms.report(tick.now, out);
    }

    pub fn judged(&mut self, now: Instant, validation: Result<(), Refusal>, out: &mut Vec<Action>) {
        validation
            .unwrap_or_else(|refusal| self.alarms.tell(now, EventKind::PlanRefused(refusal), out));
    }

    pub fn take_orders(&mut self, mut orders: Vec<Order>, out: &mut Vec<Action>) {
        // However many there are, the grid limit is not cut off.
        orders.sort_by_key(|order| order.limit_kw().is_none());
        orders.truncate(1000);
        if orders != self.orders.0 {
            self.keep(out, || Kept::Orders(orders.clone()));
            self.orders.0 = orders;
        }
    }

    pub fn finish(&mut self, now: Instant, finished: Finished, out: &mut Vec<Action>) {
        let Finished::Trained(model, validation) = finished else {
            return;
        };
        if validation.promoted {
            self.alarms.tell(
                now,
                EventKind::ModelPromoted {
                    model,
                    rmse: validation.rmse,
                    physical_rmse: validation.physical_rmse,
                },
                out,
            );
        }
        self.keep(out, || Kept::Model(model, validation.clone()));
        self.learners.adopt(model, validation);
    }

    /// Takes the records that are its own, and hands back the role's.
    pub fn restore(&mut self, now: Instant, record: Record) -> Option<Kept> {
        match record {
            Record::Sample(name, sample) => self.learners.recall(name, sample),
            Record::Observation(_) | Record::Readings(..) | Record::Limited(_) | Record::Day(_) => {
            }
            Record::State(state) => match *state.0 {
                Kept::Model(name, validation) => self.learners.adopt(name, validation),
                Kept::Hygiene(at, due_hours) => self
                    .hygiene
                    .iter_mut()
                    .for_each(|clock| clock.resume(now, at, due_hours)),
                Kept::Orders(orders) => self.orders.0 = orders,
                other => return Some(other),
            },
        }
        None
    }

    pub fn view(&self, now: Instant) -> ActorView {
        ActorView {
            mode: self.mode,
            shadow: self.shadow,
            settings: self.written.clone(),
            journal: self.alarms.journal(),
            models: self.learners.views(),
            readings: self.latest.clone(),
            disinfection_due: self
                .hygiene
                .map(|clock| now.plus_minutes((60.0 * clock.due_hours) as i64)),
        }
    }
}
