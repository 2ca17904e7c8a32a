//! The command line. Results go to standard output, progress and logs to standard error.

mod cautions;
mod commands;
mod deploy;
mod description;
mod failure;
mod files;
mod hints;
mod hosting;
mod outputs;
mod rehearsal;
mod remarks;
mod requirements;
mod service;
mod simulation;
mod stand_in;
mod tariffs;

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use tracing_subscriber::EnvFilter;

use self::commands::{
    audit, backup, bill, calibrate, demo, fit, hand_back, plan, rate, rate_log, read, run,
    simulate, site, twin,
};

/// Runs a housing district's heat pumps and hot-water tanks for less cost and a lower peak.
#[derive(Parser)]
#[command(name = "warmgrid", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Simulate a well-set district and a plant with wrong settings for a few winter days, each against itself left alone
    Demo(demo::Arguments),
    /// Print a commented site file
    Init(site::Init),
    /// Validate a site file
    Check(site::Check),
    /// Run a site in closed loop on the twin or another simulator, against the plant left alone
    Simulate(simulate::Arguments),
    /// Find a plant's wrong settings, in its stored history or in a pump's exported log
    Audit(audit::Arguments),
    /// Bill a meter's load profile by a site's tariff, term by term
    Bill(bill::Arguments),
    /// Run the service: everything, the coordinator, or one block
    Run(Box<run::Arguments>),
    /// Put back the equipment's own settings, with no service running
    HandBack(hand_back::Arguments),
    /// Stand in for a site's equipment
    Twin(twin::Arguments),
    /// Write a site's Compose file, NATS users and certificates
    Deploy(deploy::Arguments),
    /// Ask a running service whether it is healthy
    Health(run::Health),
    /// Copy a process's database into one file, while it runs or not
    Backup(backup::Arguments),
    /// Put a back-up in the place of a stopped process's database
    Restore(backup::Arguments),
    /// Solve one planning problem
    Plan(plan::Arguments),
    /// Print a file of prices, weather, draws, logs or meter readings as Warmgrid understands it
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

/// A service logs JSON lines unless a person is watching. Libraries stay quiet, since some log whole addresses.
fn start_logging(is_service: bool) {
    let usual = if is_service {
        "error,warmgrid=info"
    } else {
        "error,warmgrid=warn"
    };
    let filter = EnvFilter::try_from_env("WARMGRID_LOG").unwrap_or_else(|_| EnvFilter::new(usual));
    let filter = "ureq=off"
        .parse()
        .into_iter()
        .fold(filter, EnvFilter::add_directive);
    let watched = std::io::stderr().is_terminal();
    let logger = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .with_ansi(watched)
        .log_internal_errors(false);
    if is_service && !watched {
        logger.json().flatten_event(true).init()
    } else {
        logger.init()
    }
}

fn main() -> ExitCode {
    let command = Cli::parse().command;
    start_logging(matches!(command, Command::Run(_) | Command::Twin(_)));
    let result = match command {
        Command::Demo(arguments) => demo::run(arguments),
        Command::Init(arguments) => site::init(arguments),
        Command::Check(arguments) => site::check(arguments),
        Command::Simulate(arguments) => simulate::run(arguments),
        Command::Audit(arguments) => audit::run(arguments),
        Command::Bill(arguments) => bill::run(arguments),
        Command::Run(arguments) => run::run(*arguments),
        Command::HandBack(arguments) => hand_back::run(arguments),
        Command::Twin(arguments) => twin::run(arguments),
        Command::Deploy(arguments) => deploy::run(arguments),
        Command::Health(arguments) => run::health(arguments),
        Command::Backup(arguments) => backup::back_up(arguments),
        Command::Restore(arguments) => backup::restore(arguments),
        Command::Plan(arguments) => plan::run(arguments),
        Command::Read(arguments) => read::run(arguments),
        Command::Fit(arguments) => fit::run(arguments),
        Command::Calibrate(arguments) => calibrate::run(arguments),
        Command::Rate(arguments) => rate::run(arguments),
        Command::RateLog(arguments) => rate_log::run(arguments),
    };
    result.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
