//! The pumps with their controllers, the tanks in layers and the building: what a schedule is rolled out on.
//!
//! Whatever is not here, such as the tanks' demands, is the [`Plant`](crate::Plant)'s.

use warmgrid_learn::Efficiency;
use warmgrid_physics::{Layering, OwnLoop, Profile};
use warmgrid_site::{CentralTank, PerTank};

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
    /// The least that its top should have, and that its sensors must show for hygiene.
    pub top_min_c: Vec<f64>,
    pub upper_min_c: Vec<f64>,
    pub lower_min_c: Vec<f64>,
    pub ceiling_c: Vec<f64>,
    /// On what a top below its minimum usually costs.
    pub chill_factor: f64,
    /// The datasheet's, as a line in the temperature of the water that the pump works on.
    pub cop: Vec<CopLine>,
}

/// A pump or a cascade.
#[derive(Clone, Debug)]
pub struct MachinePump {
    pub sides: PerTank<bool>,
    /// Whether the electric limit and SG-Ready are its own.
    pub is_main: bool,
    pub rated_kw: f64,
    pub min_modulation: f64,
    pub units: usize,
    /// How many of them run now.
    pub running_units: usize,
    pub start_cost_eur: f64,
    pub standby_kw: f64,
    /// For each step.
    pub most_kw: Vec<f64>,
    pub efficiency: Vec<Efficiency>,
}

/// All the rooms as one body, heated by radiators whose valves Warmgrid cannot command. Every series has a value for
/// each step.
#[derive(Clone, Debug)]
pub struct Building {
    /// `None` where the pump heats it with no store between.
    pub fed_from: Option<CentralTank>,
    pub capacity_kwh_per_k: f64,
    pub loss_kw_per_k: f64,
    pub room_c: f64,
    /// The heat that would hold it at `room_c`. The [`Plant`](crate::Plant) has what is positive of it as a demand.
    pub holding_kw: Vec<f64>,
    /// With every valve open, for each kelvin of the flow above the rooms.
    pub emitter_kw_per_k: f64,
    /// Where its thermostats are half open, and the band over which they close. With none they hold it there.
    pub set_point_c: Vec<f64>,
    pub valve_band_k: Option<f64>,
    /// The plant's own flow temperature, and the highest that may be asked for.
    pub curve_c: Vec<f64>,
    pub flow_max_c: f64,
    /// The mean that it is to keep, and by how much it has fallen short of that lately.
    pub target_c: Vec<f64>,
    pub debt_kelvin_hours: f64,
    pub min_c: f64,
    pub max_c: f64,
    /// The datasheet's, as a line in the temperature of the water that the pump works on.
    pub cop: Vec<CopLine>,
}

#[derive(Clone, Debug)]
pub struct Machine {
    pub tanks: PerTank<Option<LayeredTank>>,
    /// In the order in which they get what a grid limit leaves. There are one or two.
    pub pumps: Vec<MachinePump>,
    /// `None` where the rooms only take what the [`Plant`](crate::Plant) expects of them.
    pub building: Option<Building>,
    pub dials: Vec<Dial>,
    /// Whether Warmgrid stands in for the pumps' controllers, so that its set-point follows the curve.
    pub obeys: bool,
    /// Whether the main pump can be held to a share of the grid limit.
    pub holds_cap: bool,
    /// What SG-Ready's first state leaves the pump, where that is a limit and no block.
    pub sg_ready_limit_kw: Option<f64>,
    /// For each step.
    pub frost_k: Vec<f64>,
}
