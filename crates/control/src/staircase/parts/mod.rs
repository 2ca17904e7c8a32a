//! What every step of the tick goes by: the plant's limits and its season, where its demands fall, what its
//! apartments have reported, and how far its compressors and its signals have been used up.

pub(crate) mod compressor;
pub(crate) mod demands;
pub(crate) mod limits;
pub(crate) mod reports;
mod room_sensors;
pub(crate) mod rooms;
pub(crate) mod season;
pub(crate) mod write_budget;
