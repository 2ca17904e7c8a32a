//! The one actor type: it holds a role and its equipment, and starts the role afresh if it panics.

use std::any::Any;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use actix::{Actor, AsyncContext, Context, Handler, MessageResult};
use bytes::Bytes;
use warmgrid_control::{Action, Done, Job, KeptState, Record, Role};
use warmgrid_field::{Device, Provenance};
use warmgrid_site::{Instant, Name, SettingStatus};
use warmgrid_wire::{Condition, Event, EventKind, Gate};

use crate::shared::Shared;
use crate::store::saved_settings_in;

/// What may wait in one mailbox, counting this much for each message beside its payload.
const MAILBOX_BYTES: usize = 32 << 20;
const MESSAGE_OVERHEAD_BYTES: usize = 2048;

#[derive(Clone, Copy)]
pub(crate) enum Cue {
    Tick,
    Lead(Option<u64>),
}

/// Leave the equipment to itself.
pub(crate) struct Release;

pub(crate) struct Delivery {
    pub subject: String,
    pub payload: Bytes,
}

/// A job's result, or the part that panicked, why, and what stands for its result.
struct JobDone(Result<Done, (&'static str, String, Option<Done>)>);

impl actix::Message for Cue {
    type Result = ();
}

impl actix::Message for Release {
    type Result = Vec<SettingStatus>;
}

impl actix::Message for Delivery {
    type Result = ();
}

impl actix::Message for JobDone {
    type Result = ();
}

/// Bounds the messages that wait for one actor.
#[derive(Clone, Default)]
pub(crate) struct Backlog(Rc<Cell<usize>>);

impl Backlog {
    pub fn admits(&self, payload: &[u8]) -> bool {
        let bytes = self.0.get() + payload.len() + MESSAGE_OVERHEAD_BYTES;
        (bytes <= MAILBOX_BYTES)
            .then(|| self.0.set(bytes))
            .is_some()
    }

    fn served(&self, payload: &[u8]) {
        self.0
            .set(self.0.get() - payload.len() - MESSAGE_OVERHEAD_BYTES);
    }
}

pub(crate) struct Host<R: Role> {
    pub role: Box<R>,
    pub make: Box<dyn Fn() -> R>,
    pub device: Box<dyn Device<R::Readings, R::Command>>,
    pub gate: Gate,
    pub backlog: Backlog,
    /// It neither writes nor publishes while this block is held back.
    pub block: Option<Name>,
    /// What it has asked to have kept, and the lease's last word, for its successor.
    pub states: BTreeMap<String, KeptState>,
    pub fence: Option<Option<u64>>,
    pub released: bool,
    pub shared: Rc<Shared>,
}

impl<R: Role> Actor for Host<R> {
    type Context = Context<Self>;
}

fn contained<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic: Box<dyn Any + Send>| {
        let text = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        text.unwrap_or("a panic").chars().take(200).collect()
    })
}

impl<R: Role> Host<R> {
    fn is_held_back(&self) -> bool {
        self.block
            .as_ref()
            .is_some_and(|block| self.shared.held_back.holds(block))
    }

    /// Puts a new role in the old one's place, and gives it `records`. If those make it panic, it gets only its duties, and then nothing.
    pub fn renew(&mut self, records: Vec<Record>) {
        let now = self.shared.clock.now();
        *self.role = (self.make)();
        self.states.clear();
        let is_duty = |record: &&Record| matches!(record, Record::State(state) if state.is_duty());
        let mut duties: Vec<Record> = records.iter().filter(is_duty).cloned().collect();
        if duties.len() == records.len() {
            duties.clear();
        }
        let restored = contained(|| {
            for record in records {
                if let Record::State(state) = &record {
                    self.states.insert(state.key(), state.clone());
                }
                self.role.restore(now, record);
            }
        });
        if let Err(cause) = restored {
            self.failed("actor", cause);
            return self.renew(duties);
        }
        self.fence
            .into_iter()
            .for_each(|fence| self.role.lead(fence));
    }

    fn failed(&self, part: &str, cause: String) {
        let at = self.shared.clock.now();
        let actor = self.role.name().clone();
        self.shared.health.count("restarts", 1);
        self.shared
            .health
            .incident(Condition::Restarting(format!("{part} of {actor}")));
        self.shared.report(Event {
            at,
            actor,
            happening: EventKind::Restarted {
                part: part.into(),
                cause,
            },
        });
    }

    /// Gives the role one event, and performs what it asks for. Returns whether it survived.
    fn turn(
        &mut self,
        context: &mut Context<Self>,
        event: impl FnOnce(&mut Self, Instant, &mut Vec<Action>),
    ) -> bool {
        let now = self.shared.clock.now();
        let mut actions = Vec::new();
        if let Err(cause) = contained(|| event(self, now, &mut actions)) {
            self.failed("actor", cause);
            let store = self.shared.store.as_ref();
            let mut records = store
                .map(|it| it.samples(self.role.name()))
                .unwrap_or_default();
            records.extend(self.states.values().cloned().map(Record::State));
            self.renew(records);
            return false;
        }
        for action in actions {
            match action {
                Action::Publish(_) if self.is_held_back() => {}
                Action::Publish(message) => self.shared.publish(&message),
                Action::Report(event) => self.shared.report(event),
                Action::Keep(record) => {
                    if let Record::State(state) = &record {
                        self.states.insert(state.key(), state.clone());
                    }
                    self.shared.keep(self.role.name(), record);
                }
                Action::Work(job) => self.dispatch(job, context),
            }
        }
        true
    }

    fn dispatch(&self, job: Job, context: &mut Context<Self>) {
        let address = context.address();
        let training = job.is_training();
        let part = if training { "trainer" } else { "planner" };
        let failure = job.failure();
        let work = move || {
            address.do_send(JobDone(
                contained(|| job.run()).map_err(|cause| (part, cause, failure)),
            ))
        };
        self.shared.pending.begin();
        match self.shared.trainers.as_ref().filter(|_| training) {
            Some(pool) => pool.spawn_fifo(work),
            None => rayon::spawn_fifo(work),
        }
    }

    fn tick(&mut self, context: &mut Context<Self>) -> bool {
        self.turn(context, |host, now, actions| {
            host.role.note_settings(host.device.settings(now));
            let command = host.role.tick(now, &host.device.read(now), actions);
            if !host.is_held_back() {
                host.device.write(now, command);
                host.keep_saved_settings();
            }
            host.shared
                .observer
                .ticked(host.role.name(), host.role.mode());
        })
    }

    fn release(&mut self) {
        if !self.is_held_back() {
            self.device.release(self.shared.clock.now());
            self.keep_saved_settings();
        }
    }

    /// After a crash, only this tells what the equipment's own settings were. The database gets a copy.
    fn keep_saved_settings(&mut self) {
        let Some((saved, receipt)) = self.device.unsaved() else {
            return;
        };
        let name = self.role.name();
        self.shared
            .keep(name, Record::State(KeptState::of_device(saved.clone())));
        if let Some(store) = &self.shared.settings {
            store.put(name, saved, receipt);
        }
    }

    /// Takes what was stored of an earlier run.
    pub fn resume(&mut self, records: Vec<Record>) {
        let own = self
            .shared
            .settings
            .as_ref()
            .and_then(|it| it.load(self.role.name()));
        let copy = || Some((saved_settings_in(&records)?.clone(), Provenance::Copy));
        if let Some((saved, provenance)) = own.or_else(copy) {
            self.device.resume(&saved, provenance);
        }
        self.renew(records);
    }

    /// A tank must not go a tick without a command. So a role that has panicked is tried again with all that was kept,
    /// with its duties alone, and with nothing. At last the equipment's own controls take over.
    fn tick_somehow(&mut self, context: &mut Context<Self>) {
        if self.tick(context) || self.tick(context) {
            return;
        }
        let duties: Vec<_> = self
            .states
            .values()
            .filter(|it| it.is_duty())
            .cloned()
            .map(Record::State)
            .collect();
        for records in [duties.clone(), Vec::new()] {
            self.renew(records);
            if self.tick(context) {
                return;
            }
        }
        // Its duties were not to blame.
        self.renew(duties);
        self.release();
    }
}

impl<R: Role> Handler<Release> for Host<R> {
    type Result = MessageResult<Release>;

    fn handle(&mut self, _: Release, _: &mut Context<Self>) -> Self::Result {
        self.released = true;
        self.release();
        MessageResult(match self.is_held_back() {
            true => Vec::new(),
            false => self.device.settings(self.shared.clock.now()),
        })
    }
}

impl<R: Role> Handler<Cue> for Host<R> {
    type Result = ();

    fn handle(&mut self, cue: Cue, context: &mut Context<Self>) {
        match cue {
            Cue::Tick if self.released => {}
            Cue::Tick => self.tick_somehow(context),
            Cue::Lead(fence) => {
                self.fence = Some(fence);
                self.role.lead(fence);
            }
        }
        self.shared.pending.end();
    }
}

impl<R: Role> Handler<Delivery> for Host<R> {
    type Result = ();

    fn handle(&mut self, Delivery { subject, payload }: Delivery, context: &mut Context<Self>) {
        self.backlog.served(&payload);
        self.turn(context, |host, now, actions| {
            match host.gate.admit(now, &subject, &payload) {
                Ok(message) => host.role.receive(now, message, actions),
                Err(why) => {
                    tracing::debug!(subject, %why, "dropped a message");
                    host.shared.health.refused(why);
                }
            }
        });
        self.shared.pending.end();
    }
}

impl<R: Role> Handler<JobDone> for Host<R> {
    type Result = ();

    fn handle(&mut self, JobDone(result): JobDone, context: &mut Context<Self>) {
        let done = result.map(Some).unwrap_or_else(|(part, cause, failure)| {
            self.failed(part, cause);
            failure
        });
        if let Some(done) = done {
            self.turn(context, |host, now, actions| {
                host.role.finish(now, done, actions)
            });
        }
        self.shared.pending.end();
    }
}
