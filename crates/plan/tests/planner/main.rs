//! The planner as a whole, and its fast rollout against the plain one.

mod cases;
mod compressor;
mod patterns;
mod problems;
mod properties;
mod rollout;
