//! One module for each command: its arguments, and the little that joins them to the crates.

pub mod audit;
pub mod backup;
pub mod bill;
pub mod calibrate;
pub mod demo;
pub mod fit;
pub mod hand_back;
mod live;
mod logs;
pub mod plan;
pub mod rate;
pub mod rate_log;
pub mod read;
mod read_log;
pub mod run;
pub mod simulate;
pub mod site;
mod stored;
pub mod twin;
