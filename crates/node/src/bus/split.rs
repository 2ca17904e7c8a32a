//! The service's bus: in-process among the process's own actors, and NATS to everyone else.

use std::collections::BTreeSet;

use bytes::Bytes;
use futures_util::future::LocalBoxFuture;
use warmgrid_site::Name;

use super::{Bus, BusError, LocalBus, NatsBus, Sink};

/// Apartments in a block's process reach their staircase without the server, so they do not miss it when it is away.
pub struct SplitBus {
    near: LocalBus,
    far: NatsBus,
    /// The fifth and sixth tokens of the `local` subjects that an apartment in another process needs.
    shared: BTreeSet<[String; 2]>,
}

impl SplitBus {
    /// `far` must not hear its own messages. `separate` has the staircase and the name of each apartment that is not in
    /// one process with that.
    pub fn new<'a>(far: NatsBus, separate: impl Iterator<Item = (&'a Name, &'a Name)>) -> Self {
        let tokens = |(staircase, apartment): (&Name, &Name)| {
            [apartment.as_str(), "riser", "*"]
                .map(|token| [staircase.to_string(), token.to_owned()])
        };
        Self {
            near: LocalBus::default(),
            far,
            shared: separate.flat_map(tokens).collect(),
        }
    }

    /// A subject's third token says which way it goes.
    fn stays_here(&self, subject: &str) -> bool {
        match subject.split('.').collect::<Vec<_>>()[..] {
            [_, _, "local", _, staircase, next, ..] => {
                !self.shared.contains(&[staircase, next].map(String::from))
            }
            _ => false,
        }
    }
}

impl Bus for SplitBus {
    fn publish(&self, subject: String, payload: Bytes) {
        if !self.stays_here(&subject) {
            self.far.publish(subject.clone(), payload.clone());
        }
        self.near.publish(subject, payload);
    }

    fn subscribe(&self, subject: String, sink: Sink) -> LocalBoxFuture<'_, Result<(), BusError>> {
        Box::pin(async move {
            if !self.stays_here(&subject) {
                self.far.subscribe(subject.clone(), sink.clone()).await?;
            }
            self.near.subscribe(subject, sink).await
        })
    }
}
