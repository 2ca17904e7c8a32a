//! `warmgrid check --live`: reads every mapped signal and feed once, and writes nothing.

use std::time::Duration;

use warmgrid_control::plausible_range;
use warmgrid_feeds::Fetcher;
use warmgrid_field::{ApartmentOutputs, Field, Outputs, StaircaseOutputs};
use warmgrid_node::Clock;
use warmgrid_site::{Instant, Name, Readings, Series, Site};

use crate::failure::{Failure, Outcome};
use crate::files::print;

/// What was looked at, and what it showed or what is wrong with it.
type Finding = (String, Result<String, String>);
type Probe = Box<dyn FnMut(Instant) -> Vec<Finding>>;

const SILENT: &str = "MISSING: nothing heard, or the code for no value";
const RETAINED: &str = "RETAINED";
/// A tank this far above its maximum is more probably misread than overheated.
const BEYOND_MAXIMUM_K: f64 = 5.0;

/// What an actor's readings are judged by.
struct Ratings {
    largest_kw: f64,
    needed: Vec<&'static str>,
    /// By the beginning of a signal's name.
    maxima_c: Vec<(&'static str, f64)>,
}

impl Ratings {
    fn judge(&self, signal: &str, value: f64) -> Result<String, String> {
        let range = plausible_range(signal, self.largest_kw);
        let max_c = self.maxima_c.iter().find(|(start, _)| signal.starts_with(start) && signal.ends_with("_c"));
        match max_c {
            _ if !range.contains(&value) => Err(format!(
                "IMPLAUSIBLE: {value:.2} is not within {} to {}; check its scale and type",
                range.start(),
                range.end()
            )),
            Some((_, max_c)) if value > max_c + BEYOND_MAXIMUM_K => Err(format!(
                "IMPLAUSIBLE: {value:.2} is far above the tank's max_c of {max_c}; from Fahrenheit it would be {:.1} C",
                (value - 32.0) / 1.8
            )),
            _ => Ok(format!("{value:.2}")),
        }
    }
}

fn probe<O: Outputs>(field: &mut Field, name: &Name, outputs: O, ratings: Ratings) -> Probe {
    let mapped: Vec<&str> = outputs.wiring().readings.iter().map(|point| point.signal).collect();
    let writing = match outputs.wiring().commands.len() {
        0 if ratings.needed.is_empty() => Ok("none mapped, and none needed".to_owned()),
        0 => Err("MISSING: no command is mapped".to_owned()),
        count => {
            Ok(format!("{count} mapped, {}", if outputs.wiring().write { "and will be written" } else { "in shadow" }))
        }
    };
    let (name, mut device) = (name.clone(), field.device(outputs));
    Box::new(move |now| {
        let readings = device.read(now);
        let finding = |(signal, reading): (&str, Option<f64>)| {
            let verdict = match reading {
                _ if !mapped.contains(&signal) => ratings
                    .needed
                    .contains(&signal)
                    .then(|| Err("MISSING: control needs it, and it is not mapped".into()))?,
                Some(value) => ratings.judge(signal, value),
                None => Err(match device.retained(signal) {
                    Some(value) => format!("{RETAINED}: {value:.2} is of unknown age, and nothing newer has come"),
                    None => SILENT.into(),
                }),
            };
            Some((format!("{name} {signal}"), verdict))
        };
        readings.named().filter_map(finding).chain([(format!("{name} commands"), writing.clone())]).collect()
    })
}

fn probes(site: &Site, field: &mut Field) -> Vec<Probe> {
    let mut probes = Vec::new();
    for it in site.staircases() {
        let mut needed = vec!["heating_upper_c", "heating_lower_c", "outdoor_c"];
        needed.extend(["hot_water_upper_c", "hot_water_lower_c"].iter().filter(|_| it.has_hot_water()));
        needed.extend(["solar_buffer_upper_c", "solar_buffer_lower_c"].iter().filter(|_| it.collectors.is_some()));
        let mut maxima_c = vec![("hot_water_", it.hot_water_tank.max_c), ("heating_", it.heating_tank.max_c)];
        maxima_c.extend(it.collectors.map(|field| ("solar_buffer_", field.buffer.max_c)));
        let ratings = Ratings { largest_kw: it.largest_flow_kw(), needed, maxima_c };
        probes.push(probe(field, &it.name, StaircaseOutputs::new(it), ratings));
        for flat in &it.apartments {
            let needed =
                if flat.hot_water_kwh_per_year > 0.0 { vec!["tank_upper_c", "tank_lower_c"] } else { Vec::new() };
            let maxima_c = vec![("tank_", flat.tank.max_c), ("supply_", it.hot_water_tank.max_c)];
            let ratings = Ratings { largest_kw: flat.charge_max_kw, needed, maxima_c };
            probes.push(probe(field, &flat.name, ApartmentOutputs::new(flat), ratings));
        }
    }
    probes
}

fn reach<T>(series: Series<T>) -> String {
    format!(
        "known until {}",
        (series.first + series.values.iter().rposition(Option::is_some).map_or(0, |last| last as i64 + 1)).start()
    )
}

pub fn check(site: &Site, wait: Duration) -> Outcome {
    let (mut field, clock, began) = (Field::default(), Clock::wall(), std::time::Instant::now());
    let mut probes = probes(site, &mut field);
    let mut findings = actix::System::new().block_on(async {
        let links = field
            .connect(&site.connections, Duration::from_secs(1))
            .map_err(|error| Failure::Input(error.to_string()))?;
        loop {
            tokio::time::sleep(Duration::from_millis(200)).await;
            let signals: Vec<Finding> = probes.iter_mut().flat_map(|probe| probe(clock.now())).collect();
            if began.elapsed() >= wait
                || signals.iter().all(|(_, verdict)| {
                    verdict.as_ref().err().is_none_or(|why| why != SILENT && !why.starts_with(RETAINED))
                })
            {
                let troubles = links
                    .troubles()
                    .into_iter()
                    .map(|it| (format!("connection {}", it.connection), Err(format!("FAILING: {}", it.cause))));
                return Outcome::Ok(troubles.chain(signals).collect::<Vec<_>>());
            }
        }
    })?;
    let failing = |error| format!("FAILING: {error}");
    let weather = site
        .feeds
        .weather
        .as_ref()
        .map(|feed| Fetcher::new(feed, site).weather(clock.now()).map(reach).map_err(failing));
    let prices =
        site.feeds.prices.as_ref().map(|feed| Fetcher::new(feed, site).prices(clock.now()).map(reach).map_err(failing));
    findings
        .push(("weather".into(), weather.unwrap_or(Err("MISSING: without [feeds.weather] there is no plan".into()))));
    findings.push(("prices".into(), prices.unwrap_or(Ok("the site's own tariff".into()))));
    print(|out| findings.iter().try_for_each(|(what, Ok(text) | Err(text))| writeln!(out, "{what:34} {text}")))?;
    match findings.iter().filter(|(_, verdict)| verdict.is_err()).count() {
        0 => Ok(()),
        count => Err(Failure::Trouble(format!("{count} of {} checks need attention", findings.len()))),
    }
}
