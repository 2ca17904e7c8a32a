//! `warmgrid init` and `warmgrid check`.

use std::path::PathBuf;

use clap::Args;
use clap::builder::PossibleValuesParser;
use warmgrid_site::{EXAMPLES, PROFILES, Site, example};

use crate::description::{counted, description};
use crate::failure::Outcome;
use crate::files::{print, read_site};

#[derive(Args)]
pub struct Init {
    /// The site to print
    #[arg(long, value_name = "NAME", default_value = EXAMPLES[0].0, value_parser = PossibleValuesParser::new(EXAMPLES.map(|(name, _)| name)))]
    example: String,
    /// Print a device's profile instead, to read it or to begin one of your own
    #[arg(long, value_name = "NAME", conflicts_with = "example", value_parser = PossibleValuesParser::new(PROFILES.map(|(name, _)| name)))]
    profile: Option<String>,
}

#[derive(Args)]
pub struct Check {
    /// The site file
    site: PathBuf,
    /// Also say what a process with this data folder would keep and drop of what it has learned. Nothing is changed.
    /// With --live, the folder that has the equipment's own settings [default: as for `run`]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Also read every mapped signal and feed, and say what is missing or implausible. Nothing is written
    #[arg(long)]
    live: bool,
    /// How long to wait for signals that are slow to come
    #[arg(long, value_name = "SECONDS", default_value_t = 15, requires = "live")]
    wait: u16,
    /// After asking, move each command a little, confirm it and put it back. This writes in shadow mode too
    #[arg(long, requires = "live")]
    write_test: bool,
}

pub fn init(arguments: Init) -> Outcome {
    let profile = PROFILES
        .iter()
        .find(|(name, _)| Some(*name) == arguments.profile.as_deref())
        .map(|(_, text)| *text);
    print(|out| {
        out.write_all(
            profile
                .or(example(&arguments.example))
                .unwrap_or_default()
                .as_bytes(),
        )
    })
}

pub fn size_of(site: &Site) -> String {
    let apartments = site
        .staircases()
        .map(|staircase| staircase.apartments.len())
        .sum();
    [
        (site.blocks.len(), "block"),
        (site.staircases().count(), "staircase"),
        (apartments, "apartment"),
    ]
    .map(|(count, noun)| counted(count, noun))
    .join(", ")
}

pub fn check(arguments: Check) -> Outcome {
    let site = read_site(&arguments.site)?;
    crate::requirements::for_service(&arguments.site, &site)?;
    crate::cautions::cautions(&site)
        .iter()
        .for_each(|caution| eprintln!("Warning: {caution}."));
    if arguments.live {
        return super::live::check(
            &site,
            &arguments
                .data
                .or(std::env::var_os("WARMGRID_DATA").map(PathBuf::from))
                .unwrap_or(super::run::USUAL_DATA.into()),
            std::time::Duration::from_secs(arguments.wait.into()),
            arguments.write_test,
        );
    }
    let stored = arguments
        .data
        .map(|data| super::stored::report(&site, &data))
        .transpose()?;
    print(|out| {
        writeln!(
            out,
            "{} is valid: district {} has {}.",
            arguments.site.display(),
            site.name,
            size_of(&site)
        )?;
        description(&site)
            .iter()
            .chain(stored.iter().flatten())
            .try_for_each(|line| writeln!(out, "{line}"))
    })
}
