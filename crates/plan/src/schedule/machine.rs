//! A pump with its controller and its two tanks in layers: what a schedule is rolled out on.
//!
//! Whatever is not here, such as the tanks' demands and the pump's capacity, is the [`Plant`](crate::Plant)'s.

use warmgrid_learn::Efficiency;
use warmgrid_physics::{Layering, OwnLoop, Profile};
use warmgrid_site::PerTank;

use super::Dial;
use crate::CopLine;

/// Every series has a value for each step.
#[derive(Clone, Debug)]
pub struct LayeredTank {
    pub layering: Layering,
    pub profile: Profile,
    pub own: OwnLoop,
    /// The state of the controller's loop now.
    pub calling: bool,
    pub integral_kw: f64,
    /// The least that its top should have, and that its lower sensor must show for hygiene.
    pub top_min_c: Vec<f64>,
    pub lower_min_c: Vec<f64>,
    pub ceiling_c: Vec<f64>,
    /// On what a top below its minimum usually costs.
    pub chill_factor: f64,
    /// The datasheet's, as a line in the temperature of the water that the pump works on.
    pub cop: Vec<CopLine>,
}

#[derive(Clone, Debug)]
pub struct Machine {
    pub tanks: PerTank<LayeredTank>,
    pub dials: Vec<Dial>,
    /// Whether the pump can be held to a share of the grid limit.
    pub holds_cap: bool,
    /// What SG-Ready's first state leaves the pump, where that is a limit and no block.
    pub sg_ready_limit_kw: Option<f64>,
    pub rated_kw: f64,
    pub standby_kw: f64,
    /// For each step.
    pub efficiency: Vec<Efficiency>,
    pub frost_k: Vec<f64>,
}
