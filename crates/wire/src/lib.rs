//! The messages between actors, their subjects, and their MessagePack form. `proto/` documents them.

mod codec;
mod condition;
mod event;
mod first_release;
mod gate;
mod message;
mod order;
mod payload;
mod view;

pub use codec::{Codec, Dropped, MAX_MESSAGE_BYTES, Stamp, schema};
pub use condition::Condition;
pub use event::{Event, Happening, HotWaterDay, ModelName, Part, Refusal};
pub use gate::Gate;
pub use message::{Address, Inbox, Message};
pub use order::{Directive, Order};
pub use payload::{
    Answer, ApartmentReport, Ask, ChargePlan, Generation, GridShare, Mode, OrderedCaps, Plan, RiserNews, RoomPlan,
    SiteShare, StaircaseStatus, Term,
};
pub use view::{
    ActorView, ApartmentView, BuildingView, DistrictStep, DistrictView, Fuel, Held, Journal, Measured, ModelView,
    PlanView, ProcessView, SourceView, StaircaseView, TankView, UnitView,
};
