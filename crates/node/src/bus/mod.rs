//! The bus: bytes on named subjects, delivered at most once.

mod nats;
mod routes;
mod split;

use std::cell::RefCell;
use std::rc::Rc;

use bytes::Bytes;
use futures_util::future::LocalBoxFuture;

pub use self::nats::{NatsAccess, NatsBus};
pub(crate) use self::routes::Routes;
pub use self::split::SplitBus;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BusError {
    #[error("cannot connect to the NATS server: {0}")]
    Connect(String),
    #[error("cannot subscribe to {subject}: {cause}")]
    Subscribe { subject: String, cause: String },
    #[error("a message was lost on the bus, or an actor has stalled")]
    Stalled,
}

/// Takes a subject and a payload, and must not wait.
pub type Sink = Rc<dyn Fn(&str, Bytes)>;

pub trait Bus {
    /// Never waits. A message that cannot be sent is lost.
    fn publish(&self, subject: String, payload: Bytes);

    fn subscribe(&self, subject: String, sink: Sink) -> LocalBoxFuture<'_, Result<(), BusError>>;
}

/// Delivers within the process.
#[derive(Default)]
pub struct LocalBus(RefCell<Routes<Sink>>);

impl Bus for LocalBus {
    fn publish(&self, subject: String, payload: Bytes) {
        self.0
            .borrow()
            .visit(&subject, &mut |sink| sink(&subject, payload.clone()));
    }

    fn subscribe(&self, subject: String, sink: Sink) -> LocalBoxFuture<'_, Result<(), BusError>> {
        self.0.borrow_mut().insert(&subject, sink);
        Box::pin(std::future::ready(Ok(())))
    }
}
