//! The names under which records are stored. A changed one needs a migration, or its records are never replaced.

use warmgrid_site::SourceId;
use warmgrid_wire::{GridShare, ModelName, Part};

use super::{Kept, KeptState};

fn part_key(part: Part) -> &'static str {
    match part {
        Part::LocalTank => "LocalTank",
        Part::HotWaterTank => "HotWaterTank",
        Part::HeatingTank => "HeatingTank",
        Part::ColdStore => "ColdStore",
        Part::SolarBuffer => "SolarBuffer",
        Part::SecondHotWaterTank => "SecondHotWaterTank",
    }
}

/// Its name, as in `HotWaterPump`.
fn source_key(source: SourceId) -> String {
    source
        .name()
        .split('_')
        .map(|word| word[..1].to_uppercase() + &word[1..])
        .collect()
}

pub fn model_key(model: ModelName) -> String {
    match model {
        ModelName::Content(part) => return format!("Content({})", part_key(part)),
        ModelName::Layers(part) => return format!("Layers({})", part_key(part)),
        ModelName::Draws => "Draws",
        ModelName::Pump => "Pump",
        ModelName::Chiller => "Chiller",
        ModelName::Collectors => "Collectors",
        ModelName::Heating => "Heating",
        ModelName::Cooling => "Cooling",
        ModelName::OtherLoad => "OtherLoad",
        ModelName::Pv => "Pv",
        ModelName::HotWaterPump => "HotWaterPump",
    }
    .into()
}

/// How soon a record has to be on the disk. Each write wears an SD card.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Urgency {
    AtOnce,
    QuarterHour,
    /// It changes slowly, or is soon learned again.
    Hour,
    /// It is large, and the next plan or feed brings another.
    Seldom,
}

impl KeptState {
    pub fn urgency(&self) -> Urgency {
        match &*self.0 {
            Kept::Share(share) if share.cap_kw.iter().all(|&kw| kw >= GridShare::NO_CAP_KW) => {
                Urgency::QuarterHour
            }
            Kept::Orders(_) | Kept::Share(_) | Kept::OrderedShare(..) | Kept::OperatorOrder(_) => {
                Urgency::AtOnce
            }
            Kept::Plan(..)
            | Kept::Schedule(..)
            | Kept::Charge(..)
            | Kept::Outlook(_)
            | Kept::Ledger(_) => Urgency::Seldom,
            Kept::Draws(_)
            | Kept::Sensors(_)
            | Kept::Pump(_)
            | Kept::HotWaterPump(_)
            | Kept::Trim(..)
            | Kept::RoomsAccount(_) => Urgency::Hour,
            _ => Urgency::QuarterHour,
        }
    }

    /// Whether it holds what the actor owes to others: orders, grid limits, hygiene and the equipment's wear.
    pub fn is_duty(&self) -> bool {
        matches!(
            &*self.0,
            Kept::Orders(_)
                | Kept::Share(_)
                | Kept::OrderedShare(..)
                | Kept::OperatorOrder(_)
                | Kept::Hygiene(..)
                | Kept::RiserHygiene(..)
                | Kept::Disinfection(_)
                | Kept::HotWaterDay(_)
                | Kept::WriteBudget(_)
                | Kept::Compressor(..)
                | Kept::FurtherCompressor(..)
        )
    }

    pub fn key(&self) -> String {
        match &*self.0 {
            Kept::Model(name, _) => return format!("model {}", model_key(*name)),
            Kept::FurtherCompressor(source, unit, ..) => {
                return format!("compressor {} {unit}", source_key(*source));
            }
            Kept::Meter(name, _) => return format!("meter {name}"),
            Kept::Pump(_) => "pump",
            Kept::HotWaterPump(_) => "hot-water pump",
            Kept::Estimate(false, ..) => "estimate",
            Kept::Estimate(true, ..) => "cooling estimate",
            Kept::Standing(..) => "standing",
            Kept::WriteBudget(_) => "rations",
            Kept::SavedSettings(_) => "settings",
            Kept::Draws(_) => "draws",
            Kept::Charge(..) | Kept::Plan(..) => "plan",
            Kept::Share(_) => "share",
            Kept::OrderedShare(..) => "ordered share",
            Kept::Sensors(_) => "sensors",
            Kept::Compressor(..) => "compressor",
            Kept::Hygiene(..) => "hygiene",
            Kept::RiserHygiene(..) => "riser hygiene",
            Kept::Orders(_) => "orders",
            Kept::Outlook(_) => "outlook",
            Kept::Ledger(_) => "ledger",
            Kept::HotWaterDay(_) => "hot-water day",
            Kept::Equipment(_) => "equipment",
            Kept::Day(_) => "day",
            Kept::RoomsAccount(_) => "rooms",
            Kept::Disinfection(_) => "disinfection",
            Kept::OperatorOrder(_) => "operator's order",
            Kept::Peak(..) => "peak",
            Kept::Trim(..) => "trim",
            Kept::Audit(_) => "audit",
            Kept::Schedule(..) => "schedule",
        }
        .into()
    }
}
