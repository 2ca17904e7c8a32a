//! What the coordinator stores of the district.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use warmgrid_site::{Step, Usage};
use warmgrid_wire::DistrictStep;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    /// In order, from a day ago to the end of the last plan.
    pub steps: Vec<DistrictStep>,
    /// The last step that was measured, and its day's peak up to it.
    pub peak: Option<(Step, f64)>,
}

/// One billing meter, as the sum of its staircases.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct MeterRecord {
    pub usage: Usage,
    /// The last step that is in it.
    pub last: Option<Step>,
    /// The mean power of the last days, by their first steps. What was not measured counts as none.
    pub daily_kw: BTreeMap<Step, f64>,
}
