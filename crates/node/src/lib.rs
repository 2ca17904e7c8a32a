//! Hosts the roles as actix actors, joins them by a bus, in one process or over NATS, and stores what they keep.
//!
//! An actor converts a message, calls its role and performs the actions. No decision is made here.

mod bus;
mod clock;
mod health;
mod host;
mod lease;
mod node;
mod pending;
mod shared;
mod store;

pub use bus::{Bus, BusError, LocalBus, NatsAccess, NatsBus, SplitBus};
pub use clock::Clock;
pub use health::Health;
pub use lease::{Lease, lease_bucket};
pub use node::{Facilities, Node, Tier};
pub use shared::{HeldBack, Observer, SettingsStore};
pub use store::{Archive, BackupError, Files, Restored, Store, back_up, restore};
