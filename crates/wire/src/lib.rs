//! The messages between actors, their subjects, and their MessagePack form. `proto/` documents them.

mod authority;
mod catalogue;
mod codec;
mod condition;
mod event;
mod finding;
mod gate;
mod message;
mod order;
mod past;
mod payload;
mod people;
mod subject;
mod view;

pub use authority::{Authority, Restraint};
pub use catalogue::{AlarmEntry, Concern, Priority};
pub use codec::{Codec, Dropped, MAX_MESSAGE_BYTES, Stamp, schema};
pub use condition::Condition;
pub use event::{Event, EventKind, HotWaterDay, Refusal};
pub use finding::{Audit, CostRange, Finding, FindingKind, Plot, PlotLine, Remark};
pub use gate::Gate;
pub use message::{Address, Inbox, Message};
pub use order::{Directive, Order};
pub use past::{
    Arm, Columns, Day, HistoryReply, HistoryTopic, HygieneRule, LimitedSpell, Past, PotableTank,
    Query,
};
pub use payload::{
    Answer, ApartmentReport, Ask, ChargePlan, Draw, Generation, GridShare, Hold, Mode, OrderedCaps,
    Plan, RiserNews, RoomPlan, SiteShare, StaircaseStatus, Term,
};
pub use people::{Person, Rights, Scope};
pub use subject::{ModelName, Part};
pub use view::{
    ActorView, ApartmentView, AuthorityView, BuildingView, CoordinationGain, DistrictStep,
    DistrictView, Fuel, Held, Journal, Measured, MeterPeak, ModelView, PlanView, ProcessView,
    SavingParts, SourceView, StaircaseView, StoreStep, StoreTrend, StoreView, TankView, UnitView,
};
