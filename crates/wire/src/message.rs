//! Each message with its address, and the subjects that carry them.
//!
//! The second token after the district says which way a message goes and the third names the block, so a broker
//! can confine each block to its own subjects. A receiver takes the sender's identity from the subject.

use warmgrid_site::Name;

use crate::{Answer, ApartmentReport, Ask, ChargePlan, Plan, StaircaseStatus};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address {
    pub block: Name,
    pub staircase: Name,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    Report(Address, Name, Box<ApartmentReport>),
    Charge(Address, Name, ChargePlan),
    Status(Address, StaircaseStatus),
    Ask(Address, Box<Ask>),
    Answer(Address, Answer),
    Plan(Address, Box<Plan>),
}

impl Message {
    /// Its subject, without the district's prefix.
    pub(crate) fn route(&self) -> String {
        let route =
            |way: &str, Address { block, staircase }: &Address, kind: &str| format!("{way}.{block}.{staircase}.{kind}");
        match self {
            Self::Report(at, apartment, _) => route("local", at, &format!("{apartment}.report")),
            Self::Charge(at, apartment, _) => route("local", at, &format!("{apartment}.charge")),
            Self::Status(from, _) => route("up", from, "status"),
            Self::Answer(from, _) => route("up", from, "answer"),
            Self::Ask(to, _) => route("down", to, "ask"),
            Self::Plan(to, _) => route("down", to, "plan"),
        }
    }
}

/// Who listens.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Inbox {
    Apartment(Address, Name),
    Staircase(Address),
    Coordinator,
}

impl Inbox {
    /// Its subjects, without the district's prefix.
    pub(crate) fn routes(&self) -> Vec<String> {
        match self {
            Self::Apartment(Address { block, staircase }, name) => {
                vec![format!("local.{block}.{staircase}.{name}.charge")]
            }
            Self::Staircase(Address { block, staircase }) => {
                vec![format!("local.{block}.{staircase}.*.report"), format!("down.{block}.{staircase}.*")]
            }
            Self::Coordinator => vec!["up.*.*.*".into()],
        }
    }
}
