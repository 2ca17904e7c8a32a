//! The dashboard, the JSON API and the simulation report.
//!
//! It knows the district only by the views that actors publish and the records that blocks give,
//! and acts on it only by orders.

mod access;
mod actions;
mod api;
mod board;
mod chart;
mod downloads;
mod findings;
mod metrics;
mod pages;
mod past;
mod people;
mod period;
mod problem;
mod reasons;
mod report;
mod server;
mod shell;
mod state;
mod tenancy;
mod token;
mod tokens;

pub use access::{Entrance, Link};
pub use findings::{AuditChapter, audit_report};
pub use people::merged_people;
pub use report::{Baseline, Comparison, Report, RunStep};
pub use server::Dashboard;
pub use state::{Backend, DemoFault, ProcessStatus, Recall};
pub use token::Token;
