//! The names under which records are stored. A changed one needs a migration, or its records are never replaced.

use warmgrid_site::SourceId;
use warmgrid_wire::{ModelName, Part};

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

impl KeptState {
    pub fn key(&self) -> String {
        match &*self.0 {
            Kept::Model(name, _) => return format!("model {}", model_key(*name)),
            Kept::FurtherCompressor(source, unit, ..) => {
                return format!("compressor {} {unit}", source_key(*source));
            }
            Kept::Pump(_) => "pump",
            Kept::HotWaterPump(_) => "hot-water pump",
            Kept::Estimate(false, ..) => "estimate",
            Kept::Estimate(true, ..) => "cooling estimate",
            Kept::Standing(..) => "standing",
            Kept::WriteBudget(_) => "rations",
            Kept::SavedSettings(_) => "footprint",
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
        }
        .into()
    }
}
