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

fn probe<O: Outputs>(field: &mut Field, name: &Name, outputs: O, rated_kw: f64, needed: Vec<&'static str>) -> Probe {
    let mapped: Vec<&str> = outputs.wiring().readings.iter().map(|point| point.signal).collect();
    let writing = match outputs.wiring().commands.len() {
        0 if needed.is_empty() => Ok("none mapped, and none needed".to_owned()),
        0 => Err("MISSING: no command is mapped".to_owned()),
        count => {
            Ok(format!("{count} mapped, {}", if outputs.wiring().write { "and will be written" } else { "in shadow" }))
        }
    };
    let (name, mut device) = (name.clone(), field.device(outputs));
    Box::new(move |now| {
        let finding = |(signal, reading): (&str, Option<f64>)| {
            let range = plausible_range(signal, rated_kw);
            let verdict = match reading {
                _ if !mapped.contains(&signal) => {
                    needed.contains(&signal).then(|| Err("MISSING: control needs it, and it is not mapped".into()))?
                }
                None => Err(SILENT.into()),
                Some(value) if range.contains(&value) => Ok(format!("{value:.2}")),
                Some(value) => Err(format!(
                    "IMPLAUSIBLE: {value:.2} is not within {} to {}; check its scale and type",
                    range.start(),
                    range.end()
                )),
            };
            Some((format!("{name} {signal}"), verdict))
        };
        device.read(now).named().filter_map(finding).chain([(format!("{name} commands"), writing.clone())]).collect()
    })
}

fn probes(site: &Site, field: &mut Field) -> Vec<Probe> {
    let mut probes = Vec::new();
    for it in site.staircases() {
        let mut needed = vec!["heating_upper_c", "heating_lower_c", "outdoor_c"];
        needed.extend(["hot_water_upper_c", "hot_water_lower_c"].iter().filter(|_| it.has_hot_water()));
        needed.extend(["solar_buffer_upper_c", "solar_buffer_lower_c"].iter().filter(|_| it.collectors.is_some()));
        probes.push(probe(field, &it.name, StaircaseOutputs::new(it), it.largest_flow_kw(), needed));
        for flat in &it.apartments {
            let needed =
                if flat.hot_water_kwh_per_year > 0.0 { vec!["tank_upper_c", "tank_lower_c"] } else { Vec::new() };
            probes.push(probe(field, &flat.name, ApartmentOutputs::new(flat), flat.charge_max_kw, needed));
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
                || signals.iter().all(|(_, verdict)| verdict.as_ref().err().is_none_or(|why| why != SILENT))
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
