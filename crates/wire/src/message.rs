//! Each message with its address, and the subjects that carry them.
//!
//! The first token after the district says which way a message goes and the second names the block, so a broker
//! can confine each block to its own subjects. A receiver takes the sender's identity from the subject.

use warmgrid_site::Name;

use crate::{
    Answer, ApartmentReport, ApartmentView, Ask, ChargePlan, DistrictView, Draw, HistoryReply,
    Hold, Order, Person, Plan, ProcessView, Query, RiserNews, StaircaseStatus, StaircaseView,
};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address {
    pub block: Name,
    pub staircase: Name,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    Report(Address, Name, Box<ApartmentReport>),
    Charge(Address, Name, Box<ChargePlan>),
    /// All the orders in force for one apartment.
    ApartmentOrders(Address, Name, Vec<Order>),
    /// To all of a staircase's apartments.
    Riser(Address, RiserNews),
    /// Given at the block itself, to one of its staircases.
    LocalOrder(Address, Order),
    Status(Address, StaircaseStatus),
    Draw(Address, Draw),
    Hold(Address, Hold),
    Ask(Address, Box<Ask>),
    Answer(Address, Answer),
    Plan(Address, Box<Plan>),
    /// All the orders in force for one staircase and its apartments.
    Orders(Address, Vec<Order>),
    Order(Order),
    ApartmentView(Address, Name, Box<ApartmentView>),
    StaircaseView(Address, Box<StaircaseView>),
    DistrictView(Box<DistrictView>),
    /// From the process `instance`, which hosts `block` or, under that name, the coordinator.
    ProcessView {
        block: Name,
        instance: Name,
        view: ProcessView,
    },
    /// To a block from the process `asker`, and back.
    Query {
        block: Name,
        asker: Name,
        query: Query,
    },
    HistoryReply {
        block: Name,
        asker: Name,
        reply: Box<HistoryReply>,
    },
    People(Vec<Person>),
}

impl Message {
    /// Its subject, without the district's prefix.
    pub(crate) fn route(&self) -> String {
        let route = |way: &str, Address { block, staircase }: &Address, kind: &str| {
            format!("{way}.{block}.{staircase}.{kind}")
        };
        match self {
            Self::Report(at, apartment, _) => route("local", at, &format!("{apartment}.report")),
            Self::Charge(at, apartment, _) => route("local", at, &format!("{apartment}.charge")),
            Self::ApartmentOrders(at, apartment, _) => {
                route("local", at, &format!("{apartment}.orders"))
            }
            Self::Riser(at, _) => route("local", at, "riser"),
            Self::LocalOrder(to, _) => route("local", to, "order"),
            Self::Status(from, _) => route("up", from, "status"),
            Self::Draw(from, _) => route("up", from, "draw"),
            Self::Hold(to, _) => route("down", to, "hold"),
            Self::Answer(from, _) => route("up", from, "answer"),
            Self::Ask(to, _) => route("down", to, "ask"),
            Self::Plan(to, _) => route("down", to, "plan"),
            Self::Orders(to, _) => route("down", to, "orders"),
            Self::Order(_) => "operator.order".into(),
            Self::ApartmentView(at, apartment, _) => {
                route("view", at, &format!("{apartment}.apartment"))
            }
            Self::StaircaseView(at, _) => route("view", at, "staircase"),
            Self::DistrictView(_) => "view.coordinator.district".into(),
            Self::ProcessView {
                block, instance, ..
            } => format!("view.{block}.{instance}.process"),
            Self::Query { block, asker, .. } => format!("down.{block}.past.{asker}.query"),
            Self::HistoryReply { block, asker, .. } => {
                format!("up.{block}.past.{asker}.recollection")
            }
            Self::People(_) => "view.coordinator.people".into(),
        }
    }
}

/// Who listens.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Inbox {
    Apartment(Address, Name),
    Staircase(Address),
    Coordinator,
    /// The views of one block, or of the whole district.
    Views(Option<Name>),
    /// The views of the processes that host one block.
    Processes(Name),
    /// What is asked of one block's past, and what one process is answered.
    Queries(Name),
    HistoryReplies(Name),
}

impl Inbox {
    /// Its subjects, without the district's prefix.
    pub(crate) fn routes(&self) -> Vec<String> {
        match self {
            Self::Apartment(Address { block, staircase }, name) => {
                let own = ["charge", "orders"]
                    .map(|kind| format!("local.{block}.{staircase}.{name}.{kind}"));
                own.into_iter()
                    .chain([format!("local.{block}.{staircase}.riser")])
                    .collect()
            }
            Self::Staircase(Address { block, staircase }) => {
                vec![
                    format!("local.{block}.{staircase}.*.report"),
                    format!("local.{block}.{staircase}.order"),
                    format!("down.{block}.{staircase}.*"),
                ]
            }
            Self::Coordinator => vec![
                "up.*.*.*".into(),
                "operator.order".into(),
                "view.coordinator.district".into(),
            ],
            Self::Processes(block) => vec![format!("view.{block}.*.process")],
            Self::Views(Some(block)) => vec![
                format!("view.{block}.*.*"),
                format!("view.{block}.*.*.apartment"),
            ],
            Self::Views(None) => ["view.*.*.*", "view.*.*.*.apartment", "view.coordinator.*"]
                .map(String::from)
                .into(),
            Self::Queries(block) => vec![format!("down.{block}.past.*.query")],
            Self::HistoryReplies(asker) => vec![format!("up.*.past.{asker}.recollection")],
        }
    }
}
