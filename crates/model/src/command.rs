//! What one of the heat pump's control loops can be told.

use serde::{Deserialize, Serialize};
use warmgrid_site::SgReady;

/// What a loop is told. The default leaves it alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LoopCommand {
    pub set_point_c: Option<f32>,
    /// Of the heating curve.
    pub offset_k: f32,
    pub sg_ready: Option<SgReady>,
}
