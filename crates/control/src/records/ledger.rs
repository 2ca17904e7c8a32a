//! What the coordinator stores of the district.

use serde::{Deserialize, Serialize};
use warmgrid_site::Step;
use warmgrid_wire::DistrictStep;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    /// In order, from a day ago to the end of the last plan.
    pub steps: Vec<DistrictStep>,
    /// The last step that was measured, and the peak up to it.
    pub peak: Option<(Step, f64)>,
}
