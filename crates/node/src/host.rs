//! The one actor type: it holds a role and its equipment.

use std::rc::Rc;

use actix::{Actor, AsyncContext, Context, Handler};
use bytes::Bytes;
use warmgrid_control::{Action, Done, Role};
use warmgrid_field::Device;
use warmgrid_site::Instant;
use warmgrid_wire::Gate;

use crate::node::Shared;

pub(crate) struct Tick;

pub(crate) struct Delivery {
    pub subject: String,
    pub payload: Bytes,
}

struct JobDone(Done);

impl actix::Message for Tick {
    type Result = ();
}

impl actix::Message for Delivery {
    type Result = ();
}

impl actix::Message for JobDone {
    type Result = ();
}

pub(crate) struct Host<R: Role> {
    pub role: Box<R>,
    pub device: Box<dyn Device<R::Readings, R::Command>>,
    pub gate: Gate,
    pub shared: Rc<Shared>,
}

impl<R: Role> Actor for Host<R> {
    type Context = Context<Self>;
}

impl<R: Role> Host<R> {
    /// Gives the role one event, and performs what it asks for.
    fn turn(&mut self, context: &mut Context<Self>, event: impl FnOnce(&mut Self, Instant, &mut Vec<Action>)) {
        let (now, mut actions) = (self.shared.clock.now(), Vec::new());
        event(self, now, &mut actions);
        for action in actions {
            match action {
                Action::Publish(message) => self.shared.publish(&message),
                Action::Report(event) => self.shared.observer.event(&event),
                Action::Keep(_) => {}
                Action::Work(job) => {
                    let address = context.address();
                    self.shared.pending.begin(1);
                    rayon::spawn_fifo(move || address.do_send(JobDone(job.run())));
                }
            }
        }
        self.shared.pending.end();
    }
}

impl<R: Role> Handler<Tick> for Host<R> {
    type Result = ();

    fn handle(&mut self, _: Tick, context: &mut Context<Self>) {
        self.turn(context, |host, now, actions| {
            let command = host.role.tick(now, &host.device.read(now), actions);
            host.device.write(now, command);
            host.shared.observer.ticked(host.role.name(), host.role.mode());
        });
    }
}

impl<R: Role> Handler<Delivery> for Host<R> {
    type Result = ();

    fn handle(&mut self, Delivery { subject, payload }: Delivery, context: &mut Context<Self>) {
        self.turn(context, |host, now, actions| match host.gate.admit(now, &subject, &payload) {
            Ok(message) => host.role.receive(now, message, actions),
            Err(why) => tracing::warn!(subject, %why, "dropped a message"),
        });
    }
}

impl<R: Role> Handler<JobDone> for Host<R> {
    type Result = ();

    fn handle(&mut self, JobDone(done): JobDone, context: &mut Context<Self>) {
        self.turn(context, |host, now, actions| host.role.finish(now, done, actions));
    }
}
