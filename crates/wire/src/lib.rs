//! The messages between actors, their subjects, and their MessagePack form. `proto/` documents them.

mod codec;
mod event;
mod gate;
mod message;
mod order;
mod payload;
mod view;

pub use codec::{Codec, Dropped, MAX_MESSAGE_BYTES, Stamp, schema};
pub use event::{Condition, Event, Happening, ModelName, Part, Refusal};
pub use gate::Gate;
pub use message::{Address, Inbox, Message};
pub use order::{Directive, Order};
pub use payload::{
    Answer, ApartmentReport, Ask, ChargePlan, Generation, GridShare, Mode, Plan, RoomPlan, StaircaseStatus, Term,
};
pub use view::{
    ActorView, ApartmentView, DistrictStep, DistrictView, Held, Journal, Measured, ModelView, PlanView, ProcessView,
    StaircaseView, TankView,
};
