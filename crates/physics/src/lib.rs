//! The equations of tanks, rooms, collectors and the sun, shared by the controllers' simple models and the twin.

mod collector;
mod mixed;
mod stratified;
mod sun;

pub use collector::collector_kw;
pub use mixed::{Mixed, WATER_KWH_PER_L_K};
pub use stratified::{StratifiedTank, TankBuild};
pub use sun::{Sun, clear_sky, diffuse_part, under_clouds};
