//! The equations of tanks, heat pumps, rooms, collectors, PV and the sun, shared by the controllers' simple models and the twin.

mod building;
mod collector;
mod heat_pump;
mod mixed;
mod pv;
mod stratified;
mod sun;

pub use building::{Building, emitter_kw_per_k, room_capacity_kwh_per_k};
pub use collector::collector_kw;
pub use heat_pump::{DEFROST, Defrost, USUAL_LIFT_K, capacity_kw, cop, cop_at_supply, eer};
pub use mixed::{Mixed, WATER_KWH_PER_L_K};
pub use pv::pv_kw;
pub use stratified::{StratifiedTank, TankBuild};
pub use sun::{Sun, clear_sky, diffuse_part, under_clouds};
