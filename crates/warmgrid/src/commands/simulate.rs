//! `warmgrid simulate`.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::{Args, ValueEnum, value_parser};
use jiff::civil::Date;
use warmgrid_feeds::{DrawProfile, Hints};
use warmgrid_site::{Location, Seed, Site};
use warmgrid_twin::{MissingData, Scenario};

use crate::failure::{Failure, Outcome};
use crate::hints::{PriceHints, TimeHints};
use crate::simulation::{LEARNING_DAYS, PlantCommand, Study, Variant};
use crate::{files, requirements};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Change {
    /// Tell the controllers the true weather, prices and draws: the most that better forecasts could give
    PerfectForecasts,
    /// Plan with the physical models alone
    NoLearning,
    /// Fit every parameter as usual, but use no neural network
    NoNetworks,
    /// Plan with no crossover and no mutation
    NoBreeding,
    /// Give every cycle the work of a plan from nothing, which takes far longer
    ColdBudget,
    /// Let each staircase plan for itself
    NoCoordinator,
    /// Stay in shadow mode, where a trial should find no saving
    NoWrites,
    /// Tell the actors the twin's true figures, and let its pump keep exactly to the site file
    ExactPlant,
}

#[derive(Args)]
pub struct Arguments {
    /// The site file
    site: PathBuf,
    /// Weather: EPW, PVGIS, Open-Meteo or a table
    #[arg(long, value_name = "FILE")]
    weather: PathBuf,
    /// Spot prices [default: the site's own tariff]
    #[arg(long, value_name = "FILE")]
    prices: Option<PathBuf>,
    /// A DHWcalc profile, which each household follows at its own volume [default: random draws]
    #[arg(long, value_name = "FILE")]
    draws: Option<PathBuf>,
    /// The first day, in the site's time zone, such as 2023-01-16
    #[arg(long, value_name = "DATE", value_parser = crate::hints::date)]
    from: Date,
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=3660))]
    days: u32,
    /// Simulate only the first N staircases
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    staircases: Option<u32>,
    /// The same seed gives the same result
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Days of shadow mode before the first, in which the models learn
    #[arg(long, value_name = "N", default_value_t = LEARNING_DAYS, value_parser = value_parser!(u32).range(1..=365))]
    learning_days: u32,
    /// Change the planned run, to see what one part is worth
    #[arg(long, value_name = "CHANGE", value_enum, value_delimiter = ',')]
    with: Vec<Change>,
    /// Give the twin's plant the wrong settings that visits often find, and show what better ones save
    #[arg(long, conflicts_with = "plant")]
    as_found: bool,
    /// Run this simulator in the twin's place. It is quoted as for a shell, and speaks docs/outside-plant.md
    #[arg(long, value_name = "COMMAND", conflicts_with = "draws")]
    plant: Option<PlantCommand>,
    /// How long that may take for one answer; the first may take five times as long
    #[arg(long, value_name = "SECONDS", default_value_t = 60, requires = "plant", value_parser = value_parser!(u64).range(1..=86_400))]
    plant_timeout: u64,
    /// Pass the planned run's messages through this NATS server
    #[arg(long, value_name = "URL")]
    nats: Option<String>,
    /// Write the report, the totals and every step of each run into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON object instead of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    price_hints: PriceHints,
    #[command(flatten)]
    time_hints: TimeHints,
}

/// An outside plant has only the signals that the site file maps, and keeps its draws to itself.
fn check_for_plant(arguments: &Arguments, site: &Site) -> Outcome {
    if arguments.with.contains(&Change::PerfectForecasts) {
        return Err(Failure::Input(
            "--with perfect-forecasts needs the twin: an outside plant's draws are unknown".into(),
        ));
    }
    if arguments.with.contains(&Change::NoWrites) || site.trial.is_some() {
        return Err(Failure::Input(
            "a `[trial]` and --with no-writes need the twin".into(),
        ));
    }
    match site.staircases().find(|it| it.wiring.readings.is_empty()) {
        Some(unwired) => Err(Failure::in_file(
            &arguments.site,
            format!(
                "staircase {} has no signals, and --plant passes everything through them",
                unwired.name
            ),
        )),
        None => Ok(()),
    }
}

pub fn run(arguments: Arguments) -> Outcome {
    let mut site = files::read_site(&arguments.site)?;
    if let Some(count) = arguments.staircases {
        if count as usize > site.staircases().count() {
            return Err(Failure::in_file(
                &arguments.site,
                format!(
                    "has only {} of the {count} staircases asked for",
                    site.staircases().count()
                ),
            ));
        }
        site.keep_staircases(count as usize);
    }
    if site.trial.is_some() && arguments.with.contains(&Change::NoCoordinator) {
        return Err(Failure::Input(
            "a `[trial]` is staggered over the district, so it needs the coordinator".into(),
        ));
    }
    if arguments.plant.is_some() {
        check_for_plant(&arguments, &site)?;
    }
    let hints = Hints {
        location: Some(site.location),
        currency: site.currency,
        ..arguments.time_hints.hints()
    };
    let weather = files::read_weather(&arguments.weather, &hints)?;
    let far = |there: &Location| {
        (there.latitude_deg - site.location.latitude_deg)
            .hypot(there.longitude_deg - site.location.longitude_deg)
            > 3.0
    };
    if let Some(Location {
        latitude_deg,
        longitude_deg,
    }) = weather.location.filter(far)
    {
        eprintln!(
            "Note: the weather is for {latitude_deg} N, {longitude_deg} E, far from the site. The sun follows the weather."
        );
    }
    let prices = arguments
        .prices
        .as_ref()
        .map(|path| files::read_prices(path, &arguments.price_hints.beside(hints)))
        .transpose()?;
    // Prices that are what the customer pays hold their fee already.
    requirements::for_simulation(
        &arguments.site,
        &site,
        requirements::Spot::of(prices.as_ref()),
    )?;
    if prices.is_some() {
        crate::tariffs::note_ignored_bands(&site);
    }
    let prices = prices.map(|prices| prices.spot(&site.meters.first().tariff, &site.zone));
    let period = Study::period(
        &site,
        arguments.from,
        arguments.days,
        arguments.learning_days,
    )?;
    let draws = arguments
        .draws
        .as_ref()
        .map(|path| files::read(path, DrawProfile::read).map(Arc::new))
        .transpose()?;
    let scenario = Scenario {
        draws,
        as_found: arguments.as_found,
        // An outside plant differs from its site file by itself.
        exact_plant: arguments.with.contains(&Change::ExactPlant) || arguments.plant.is_some(),
        ..Scenario::new(site, weather, prices, Seed(arguments.seed))
    };
    scenario
        .covers(period.learning, period.first, period.end)
        .map_err(
            |missing| match (missing, &arguments.prices, &scenario.spot_eur_per_mwh) {
                (MissingData::Price(at), Some(path), Some(spot)) => Failure::in_file(
                    path,
                    format!(
                        "has no price for {at}; its prices run from {} to {}",
                        spot.first.start(),
                        spot.end().start()
                    ),
                ),
                (MissingData::Price(at) | MissingData::Weather(at), ..) => {
                    let span = format!(
                        "with its --learning-days, the simulation runs from {} to {}",
                        period.learning.start(),
                        period.end.start()
                    );
                    Failure::in_file(
                        &arguments.weather,
                        format!("has no weather for {at}; {span}"),
                    )
                }
            },
        )?;
    let name = |path: &PathBuf| {
        path.file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    };
    let priced = arguments
        .prices
        .as_ref()
        .map_or("the site's own tariff".into(), |path| {
            format!("spot prices from {}", name(path))
        });
    let with = |change| arguments.with.contains(&change);
    let study = Study {
        scenario: Arc::new(scenario),
        period,
        variant: Variant {
            perfect_forecasts: with(Change::PerfectForecasts),
            no_learning: with(Change::NoLearning),
            no_networks: with(Change::NoNetworks),
            no_breeding: with(Change::NoBreeding),
            cold_budget: with(Change::ColdBudget),
            no_coordinator: with(Change::NoCoordinator),
            no_writes: with(Change::NoWrites),
            exact_plant: with(Change::ExactPlant),
        },
        sources: format!("Weather from {}, and {priced}.", name(&arguments.weather)),
        nats: arguments.nats,
        out: arguments.out,
    };
    match arguments.plant {
        Some(mut plant) => {
            plant.patience = Duration::from_secs(arguments.plant_timeout);
            study.run_outside_and_print(&plant, arguments.json)
        }
        None => study.run_and_print(arguments.json),
    }
}
