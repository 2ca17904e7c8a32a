//! API, dashboard and report.
