//! `warmgrid check --live`: reads every mapped signal and feed once. Only its write test writes anything.

mod readings;
mod settings;
mod write_test;

use std::path::Path;
use std::time::Duration;

use warmgrid_feeds::{FetchError, Fetched, Fetcher};
use warmgrid_field::{Cadence, Field, Heard, Probe};
use warmgrid_node::Clock;
use warmgrid_site::{Instant, Name, SavedSettings, Site};

use self::readings::Ratings;
use crate::failure::{Failure, Outcome};
use crate::files::print;
use crate::service::folder;
use crate::service::settings::SettingsFolder;

/// What something showed, or what is wrong with it.
type Verdict = Result<String, String>;
type Finding = (String, Verdict);

struct Actor<'a> {
    name: &'a Name,
    ratings: Ratings<'a>,
    probe: Probe,
    saved: SavedSettings,
}

impl Actor<'_> {
    /// Whether waiting longer could show more.
    fn awaits(&mut self, now: Instant, writes: bool) -> bool {
        let is_open = |(_, heard): &(_, Heard)| {
            matches!(
                heard,
                Heard::Nothing | Heard::Retained(_) | Heard::Puzzling(_)
            )
        };
        self.probe.readings(now).iter().any(is_open) || !self.probe.has_read_commands(writes)
    }

    fn findings(&mut self, now: Instant) -> Vec<Finding> {
        let heard = self
            .probe
            .readings(now)
            .into_iter()
            .map(|(signal, heard)| (signal.to_owned(), self.ratings.judge(signal, heard)));
        heard
            .chain(self.ratings.omissions())
            .chain(
                self.probe
                    .settings(&self.saved)
                    .iter()
                    .filter_map(settings::judge),
            )
            .map(|(what, verdict)| (format!("{} {what}", self.name), verdict))
            .collect()
    }
}

async fn equipment(
    site: &Site,
    folder: &SettingsFolder,
    wait: Duration,
    writes: bool,
) -> Outcome<Vec<Finding>> {
    let mut field = Field::default();
    let mut actors = Vec::new();
    let clock = Clock::wall();
    let began = std::time::Instant::now();
    for it in site.staircases() {
        let flats = it
            .apartments
            .iter()
            .map(|flat| (&flat.name, Ratings::of_apartment(flat, it)));
        for (name, ratings) in [(&it.name, Ratings::of_staircase(it))]
            .into_iter()
            .chain(flats)
        {
            actors.push(Actor {
                name,
                saved: folder
                    .read(name)?
                    .map(|(saved, _)| saved)
                    .unwrap_or_default(),
                probe: field.probe(ratings.wiring),
                ratings,
            });
        }
    }
    let links = field.connect(&site.connections, Cadence::every(Duration::from_secs(1)));
    let links = links.map_err(|error| Failure::Input(error.to_string()))?;
    loop {
        tokio::time::sleep(Duration::from_millis(200)).await;
        if began.elapsed() >= wait
            || !actors
                .iter_mut()
                .any(|actor| actor.awaits(clock.now(), writes))
        {
            break;
        }
    }
    let troubles = links.troubles().into_iter().map(|it| {
        (
            format!("connection {}", it.connection),
            Err(format!("FAILING: {}", it.cause)),
        )
    });
    let mut findings: Vec<Finding> = troubles
        .chain(
            actors
                .iter_mut()
                .flat_map(|actor| actor.findings(clock.now())),
        )
        .collect();
    if writes {
        findings.extend(write_test::run(&actors, folder).await?);
    }
    Ok(findings)
}

fn reach<T>(fetched: Result<Fetched<T>, FetchError>) -> Verdict {
    let Fetched {
        series,
        taken,
        licence,
    } = fetched.map_err(|error| format!("FAILING: {error}"))?;
    if let Some(licence) = licence {
        eprintln!("Warning: {licence}.");
    }
    let known = series
        .values
        .iter()
        .rposition(Option::is_some)
        .map_or(0, |last| last as i64 + 1);
    Ok(format!(
        "known until {}; took {taken}",
        (series.first + known).start()
    ))
}

pub fn check(site: &Site, data: &Path, wait: Duration, writes: bool) -> Outcome {
    let _claim = writes
        .then(|| folder::prepare(data).and_then(|()| folder::claim(data)))
        .transpose()?;
    // A rehearsal's settings count only where it alone has used the folder, and nothing real is within reach.
    let on_twin = folder::is_only_rehearsed(data)
        && crate::rehearsal::keep_to_loopback(data, site.connections.iter()).is_ok();
    let settings = SettingsFolder::new(data, on_twin);
    let mut findings = actix::System::new().block_on(equipment(site, &settings, wait, writes))?;
    let now = Clock::wall().now();
    let weather = site
        .feeds
        .weather
        .as_ref()
        .map(|feed| reach(Fetcher::new(feed, site).weather(now)));
    let prices = site
        .feeds
        .prices
        .as_ref()
        .map(|feed| reach(Fetcher::new(feed, site).prices(now)));
    findings.push((
        "weather".into(),
        weather.unwrap_or(Err(
            "MISSING: without [feeds.weather] there is no plan".into()
        )),
    ));
    findings.push((
        "prices".into(),
        prices.unwrap_or(Ok("the site's own tariff".into())),
    ));
    print(|out| {
        findings
            .iter()
            .try_for_each(|(what, Ok(text) | Err(text))| writeln!(out, "{what:34} {text}"))
    })?;
    match findings
        .iter()
        .filter(|(_, verdict)| verdict.is_err())
        .count()
    {
        0 => Ok(()),
        count => Err(Failure::Trouble(format!(
            "{count} of {} checks need attention",
            findings.len()
        ))),
    }
}
