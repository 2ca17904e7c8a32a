//! The messages between actors, their subjects, and their MessagePack form. `proto/` documents them.

mod codec;
mod event;
mod gate;
mod message;
mod payload;

pub use codec::{Codec, Dropped, MAX_MESSAGE_BYTES, Stamp};
pub use event::{Condition, Event, Happening, ModelName, Part, Refusal};
pub use gate::Gate;
pub use message::{Address, Inbox, Message};
pub use payload::{Answer, ApartmentReport, Ask, ChargePlan, Generation, GridShare, Mode, Plan, StaircaseStatus, Term};
