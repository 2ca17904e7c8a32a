//! The planner as a whole, and its fast rollout against the plain one.

mod cases;
mod compressor;
mod problems;
mod properties;
mod rollout;
