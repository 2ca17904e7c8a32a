//! One module for each command: its arguments, and the little that joins them to the crates.

pub mod demo;
pub mod plan;
pub mod read;
pub mod simulate;
pub mod site;
