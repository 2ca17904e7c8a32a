//! The command line. Results go to standard output, progress and logs to standard error.

mod commands;
mod failure;
mod files;
mod simulation;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use tracing_subscriber::EnvFilter;

use self::commands::{calibrate, demo, fit, plan, rate, rate_log, read, simulate, site};

/// Runs a housing district's heat pumps and hot-water tanks for less cost and a lower peak.
#[derive(Parser)]
#[command(name = "warmgrid", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Simulate the `district` example for a few winter days, against its baseline
    Demo(demo::Arguments),
    /// Print a commented site file
    Init(site::Init),
    /// Validate a site file
    Check(site::Check),
    /// Run a site in closed loop on the twin, against its baseline
    Simulate(simulate::Arguments),
    /// Solve one planning problem
    Plan(plan::Arguments),
    /// Print a price or weather file as Warmgrid understands it
    #[command(subcommand)]
    Read(read::Arguments),
    /// Learn a model of one signal from a measured log, and test it
    Fit(fit::Arguments),
    /// Fit the mixed and the stratified tank to a log
    Calibrate(calibrate::Arguments),
    /// Predict a year's auxiliary energy from a short test
    Rate(rate::Arguments),
    /// Make the logs for `rate` on the twin
    RateLog(rate_log::Arguments),
}

fn main() -> ExitCode {
    let command = Cli::parse().command;
    let filter = EnvFilter::try_from_env("WARMGRID_LOG").unwrap_or_else(|_| EnvFilter::new("warn"));
    tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).init();
    let result = match command {
        Command::Demo(arguments) => demo::run(arguments),
        Command::Init(arguments) => site::init(arguments),
        Command::Check(arguments) => site::check(arguments),
        Command::Simulate(arguments) => simulate::run(arguments),
        Command::Plan(arguments) => plan::run(arguments),
        Command::Read(arguments) => read::run(arguments),
        Command::Fit(arguments) => fit::run(arguments),
        Command::Calibrate(arguments) => calibrate::run(arguments),
        Command::Rate(arguments) => rate::run(arguments),
        Command::RateLog(arguments) => rate_log::run(arguments),
    };
    result.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
