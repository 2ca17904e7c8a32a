//! `warmgrid demo`.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, value_parser};
use jiff::civil::date;
use warmgrid_node::Clock;
use warmgrid_site::{Site, example};
use warmgrid_twin::{Scenario, Twin};
use warmgrid_web::{Link, Token};

use super::run::USUAL_ADDRESS;
use crate::failure::{Failure, Outcome};
use crate::files::print;
use crate::service::{Part, Service, listen, sign_in_link};
use crate::simulation::{LEARNING_DAYS, Period, Study, Variant};

const DAYS: u32 = 3;
/// Nobody watches a demo for two simulated weeks.
const LIVE_LEARNING_DAYS: f64 = 2.0;
/// The live demo begins a few minutes before a plan, early in the morning.
const LIVE_START_MINUTES: i64 = 4 * 60 + 55;

#[derive(Args)]
pub struct Arguments {
    /// Print one JSON object instead of the table
    #[arg(long)]
    json: bool,
    /// Write the report, the totals and every step of each run into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Take only the plant with wrong settings. Without it, --json, --out and --serve take the commissioned district
    #[arg(long)]
    as_found: bool,
    /// Run the dashboard on the twin instead, until Ctrl-C
    #[arg(long, conflicts_with_all = ["json", "out"])]
    serve: bool,
    /// Where the dashboard is served
    #[arg(long, value_name = "ADDR", default_value = USUAL_ADDRESS, requires = "serve")]
    listen: SocketAddr,
    /// How many times as fast as real time it runs
    #[arg(long, value_name = "N", default_value_t = 60, requires = "serve", value_parser = value_parser!(u32).range(1..=900))]
    speed: u32,
}

fn serve(scenario: Arc<Scenario>, period: Period, arguments: &Arguments) -> Outcome {
    let listener = listen(arguments.listen)?;
    let data = tempfile::tempdir().map_err(Failure::trouble)?;
    let token = Token::random().map_err(Failure::trouble)?;
    let link = sign_in_link(&listener, &token)?;
    print(|out| {
        writeln!(out, "Dashboard: {link}")?;
        writeln!(
            out,
            "A simulated district with made-up weather and prices, at {} times real time. Ctrl-C ends it.",
            arguments.speed
        )
    })?;
    let start = period.first.start().plus_minutes(LIVE_START_MINUTES);
    Service {
        site: Site {
            learning_days: LIVE_LEARNING_DAYS,
            ..scenario.site.clone()
        },
        part: Part::Everything,
        clock: Clock::fast(start, Clock::wall().now(), arguments.speed),
        data: data.path().into(),
        nats: None,
        listener,
        token,
        token_file: None,
        link: Link::Token,
        sources: Default::default(),
        hosts: Vec::new(),
        webhook: None,
        twin: Some(Twin::new(scenario.clone(), start)),
        made_up: Some(scenario),
    }
    .run()
}

fn study(as_found: bool, out: Option<PathBuf>) -> Outcome<Study> {
    let name = if as_found { "trimmed" } else { "district" };
    let site = Site::parse(example(name).unwrap_or_default()).map_err(Failure::trouble)?;
    let period = Study::period(&site, date(2025, 1, 14), DAYS, LEARNING_DAYS)?;
    Ok(Study {
        scenario: Arc::new(Scenario {
            as_found,
            ..Scenario::made_up(site, period.first)
        }),
        period,
        variant: Variant::default(),
        sources: "The weather and the spot prices are made up, to resemble January in Rome.".into(),
        nats: None,
        out,
    })
}

pub fn run(arguments: Arguments) -> Outcome {
    let first = study(arguments.as_found, arguments.out.clone())?;
    if arguments.serve {
        return serve(first.scenario, first.period, &arguments);
    }
    first.run_and_print(arguments.json)?;
    if arguments.as_found || arguments.json || arguments.out.is_some() {
        return Ok(());
    }
    print(|out| {
        writeln!(
            out,
            "\nMost plants are not well set. This one is as visits find them:\n"
        )
    })?;
    study(true, None)?.run_and_print(false)
}
