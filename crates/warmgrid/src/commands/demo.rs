//! `warmgrid demo`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use jiff::civil::date;
use warmgrid_site::{STEPS_PER_DAY, Seed, Site, example};
use warmgrid_twin::{Scenario, synthetic_spot_prices, synthetic_weather};

use crate::failure::{Failure, Outcome};
use crate::simulation::{LEARNING_DAYS, Study, Variant};

const DAYS: u32 = 3;

#[derive(Args)]
pub struct Arguments {
    /// Print one JSON object instead of the table
    #[arg(long)]
    json: bool,
    /// Write every step of both runs, and the totals, into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

fn study() -> Outcome<Study> {
    let (site, seed) = (Site::parse(example("district").unwrap_or_default()).map_err(Failure::trouble)?, Seed(0));
    let period = Study::period(&site, date(2025, 1, 14), DAYS, LEARNING_DAYS)?;
    let steps = (period.end + 2 * STEPS_PER_DAY - period.learning) as usize;
    let (weather, prices) = (
        synthetic_weather(&site, period.learning, steps, seed),
        synthetic_spot_prices(&site, period.learning, steps, seed),
    );
    Ok(Study {
        scenario: Arc::new(Scenario::new(site, weather, Some(prices), seed)),
        period,
        variant: Variant::default(),
        sources: "The weather and the spot prices are made up, to resemble January in Rome.".into(),
        nats: None,
        out: None,
    })
}

pub fn run(arguments: Arguments) -> Outcome {
    Study { out: arguments.out, ..study()? }.run_and_print(arguments.json)
}
