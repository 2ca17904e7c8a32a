//! What an apartment stores, and a staircase of its central taps.

use serde::{Deserialize, Serialize};
use warmgrid_wire::RoomPlan;

/// An accepted plan.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct FollowedCharge {
    /// Empty if the tank takes no part.
    pub steps: Vec<FollowedStep>,
    pub room: Option<RoomPlan>,
    pub room_start_c: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct FollowedStep {
    pub charge_kw: f32,
    pub draw_kw: f32,
    pub content_c: f32,
    /// Below this content, a draw is made good without waiting for a plan.
    pub hold_c: f32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DrawsRecord {
    pub rated_kw: f64,
    /// For each local hour: the mean squared error of a step's forecast, and how many steps that rests on.
    pub errors: [(f64, f64); 24],
}
