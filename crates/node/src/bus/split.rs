//! The service's bus: in-process among the process's own actors, and NATS to everyone else.

use bytes::Bytes;
use futures_util::future::LocalBoxFuture;

use super::{Bus, BusError, LocalBus, NatsBus, Sink};

/// Apartments reach their staircase without the server, so they do not miss it when it is away.
pub struct SplitBus {
    near: LocalBus,
    far: NatsBus,
}

/// A subject's third token says which way it goes.
fn stays_in_block(subject: &str) -> bool {
    subject.split('.').nth(2) == Some("local")
}

impl SplitBus {
    /// `far` must not hear its own messages.
    pub fn new(far: NatsBus) -> Self {
        Self { near: LocalBus::default(), far }
    }
}

impl Bus for SplitBus {
    fn publish(&self, subject: String, payload: Bytes) {
        if !stays_in_block(&subject) {
            self.far.publish(subject.clone(), payload.clone());
        }
        self.near.publish(subject, payload);
    }

    fn subscribe(&self, subject: String, sink: Sink) -> LocalBoxFuture<'_, Result<(), BusError>> {
        Box::pin(async move {
            if !stays_in_block(&subject) {
                self.far.subscribe(subject.clone(), sink.clone()).await?;
            }
            self.near.subscribe(subject, sink).await
        })
    }
}
