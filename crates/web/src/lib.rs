//! The dashboard, the JSON API and the simulation report.
//!
//! It knows the district only by the views that actors publish, and acts on it only by orders.

mod access;
mod actions;
mod api;
mod board;
mod chart;
mod metrics;
mod pages;
mod problem;
mod report;
mod server;
mod shell;

pub use access::Token;
pub use report::{Baseline, Comparison, Report, RunStep};
pub use server::{Backend, Dashboard, Mischief, Vitals};
