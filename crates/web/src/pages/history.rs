//! Any actor's readings and events over any period.

use std::collections::BTreeMap;

use actix_web::HttpRequest;
use actix_web::web::{Data, Path};
use maud::{Markup, html};
use warmgrid_site::{STEPS_PER_DAY, Step, Zone};
use warmgrid_wire::{Columns, Event, EventKind, HistoryTopic};

use super::dated::{Scope, missing};
use super::frame::Frame;
use crate::actions::name;
use crate::chart::{Chart, Ink, Stroke};
use crate::period::Period;
use crate::problem::Answer;
use crate::state::State;

const MOST_COLUMNS: i64 = 400;
const COLUMN_STEPS: [i64; 7] = [1, 2, 4, 8, 24, 48, STEPS_PER_DAY];
const MOST_TICKS: i64 = 8;
const EVENTS_SHOWN: usize = 100;
/// A click on a chart shows this many times fewer days.
const ZOOM: i64 = 7;

/// The columns of the period's charts.
struct Axis {
    period: Period,
    first: Step,
    steps_each: i64,
    count: usize,
}

impl Axis {
    fn new(period: Period, zone: &Zone) -> Self {
        let time = period.time(zone);
        let steps = (time.end.step() - time.start.step()).max(1);
        let whole_days = STEPS_PER_DAY * (period.days() / MOST_COLUMNS + 1);
        let steps_each = COLUMN_STEPS
            .into_iter()
            .find(|each| steps <= each * MOST_COLUMNS)
            .unwrap_or(whole_days);
        Self {
            period,
            first: time.start.step(),
            steps_each,
            count: ((steps - 1) / steps_each + 1) as usize,
        }
    }

    fn starts(&self) -> impl Iterator<Item = Step> {
        (0..self.count as i64).map(|column| self.first + column * self.steps_each)
    }

    fn chart(&self, title: &str, unit: &str, zone: &Zone) -> Chart {
        let days = self.period.days();
        let around = |step: Step| {
            Period::ending(zone.local(step.start()).date, (days / ZOOM).max(1))
                .shifted(days / ZOOM / 2)
        };
        let links = self
            .starts()
            .filter(|_| days > 1)
            .map(|step| around(step).query())
            .collect();
        if days <= 2 {
            return Chart::over_time(title, unit, (self.first, self.count), None, zone)
                .linked(links);
        }
        let tick_days = (days - 1) / MOST_TICKS + 1;
        let mut last_tick = None;
        let column = |step: Step| {
            let time = zone.rules().to_datetime(step.start().timestamp());
            let tick = Some(Period::between(self.period.first, time.date()).days() - 1)
                .map(|day| day / tick_days);
            let label = time
                .strftime(if days > 400 { "%b %Y" } else { "%-d %b" })
                .to_string();
            (
                time.strftime("%a %-d %b %Y, %H:%M").to_string(),
                (std::mem::replace(&mut last_tick, tick) != tick).then_some(label),
            )
        };
        Chart::new(title, unit, self.starts().map(column).collect()).linked(links)
    }

    /// Each signal's mean in each column.
    fn means<'a>(&self, readings: &'a [Columns]) -> BTreeMap<&'a str, Vec<Option<f64>>> {
        let mut sums: BTreeMap<&str, Vec<(f64, f64)>> = BTreeMap::new();
        for Columns { steps, signals } in readings {
            for (signal, values) in signals {
                let cells = sums
                    .entry(signal)
                    .or_insert_with(|| vec![(0.0, 0.0); self.count]);
                for (step, value) in steps.iter().zip(values) {
                    let cell = step
                        .index_from(self.first)
                        .and_then(|index| cells.get_mut(index / self.steps_each as usize));
                    if let (Some((sum, count)), Some(value)) = (cell, value) {
                        *sum += f64::from(*value);
                        *count += 1.0;
                    }
                }
            }
        }
        let means = |cells: Vec<(f64, f64)>| {
            cells
                .into_iter()
                .map(|(sum, count)| (count > 0.0).then(|| sum / count))
                .collect()
        };
        sums.into_iter()
            .map(|(signal, cells)| (signal, means(cells)))
            .collect()
    }
}

const TITLES: [&str; 5] = ["Water", "Air and ground", "Electricity", "Heat", "Price"];

/// A signal's chart, and its name without the unit. `None` for one that is not drawn.
fn placed(signal: &str) -> Option<(&'static str, &str)> {
    let [water, air, electricity, heat, price] = TITLES;
    match signal.rsplit_once('_')? {
        (stem @ ("outdoor" | "room" | "source"), "c") => Some((air, stem)),
        (stem, "c") => Some((water, stem)),
        (stem @ ("power" | "planned" | "limit" | "pv" | "other_load"), "kw") => {
            Some((electricity, stem))
        }
        (stem, "kw") => Some((
            if stem.ends_with("electric") {
                electricity
            } else {
                heat
            },
            stem,
        )),
        ("price_eur_per", "kwh") => Some((price, "price")),
        _ => None,
    }
}

fn charts(frame: &Frame, axis: &Axis, readings: &[Columns]) -> Vec<Chart> {
    let means = axis.means(readings);
    let (small_unit, per_whole) = frame.state.currency.small_unit();
    let price_unit = format!("{small_unit}/kWh");
    let units = [
        ("°C", 1.0),
        ("°C", 1.0),
        ("kW", 1.0),
        ("kW", 1.0),
        (price_unit.as_str(), per_whole),
    ];
    let chart = |(title, (unit, factor)): (&str, (&str, f64))| {
        let shown = means
            .iter()
            .filter(|(_, values)| values.iter().flatten().any(|value| *value != 0.0));
        let lines = shown.filter_map(|(signal, values)| {
            Some((placed(signal).filter(|it| it.0 == title)?.1, values))
        });
        lines.enumerate().fold(
            axis.chart(title, unit, &frame.state.zone),
            |chart, (number, (stem, values))| {
                let stroke = if number < Ink::ALL.len() {
                    Stroke::Solid
                } else {
                    Stroke::Dashed
                };
                let values = values.iter().map(|value| value.map(|it| factor * it));
                chart.line(
                    &stem.replace('_', " "),
                    Ink::ALL[number % Ink::ALL.len()],
                    stroke,
                    values,
                )
            },
        )
    };
    TITLES
        .into_iter()
        .zip(units)
        .map(chart)
        .filter(|chart| !chart.is_empty())
        .collect()
}

fn events(frame: &Frame, mut events: Vec<Event>) -> Markup {
    events.retain(|it| match &it.happening {
        EventKind::Began(condition) | EventKind::Ended(condition) => condition.is_alarm(),
        other => !matches!(other, EventKind::ModelPromoted { .. }),
    });
    let earlier = events.len().saturating_sub(EVENTS_SHOWN);
    html! {
        (frame.events(&events[earlier..]))
        p.quiet { "The CSV also has new models and the guard's overrides." @if earlier > 0 { " It has " (earlier) " earlier events too." } }
    }
}

pub(super) async fn page(state: Data<State>, path: Path<String>, request: HttpRequest) -> Answer {
    let frame = Frame::new(&state, &request);
    let actor = name(&path, "actor")?;
    let period = Period::of(&request, Period::ending(frame.today(), 7))?;
    let readings = state
        .of_actor(&frame.visitor, &actor, HistoryTopic::Readings, period)
        .await?;
    let mut content = html! { (frame.picker(&Scope { period, block: None }, false)) (missing(&readings.missing)) };
    if readings.missing.is_empty() {
        let axis = Axis::new(period, &state.zone);
        let log = state
            .of_actor(&frame.visitor, &actor, HistoryTopic::Events, period)
            .await?;
        let charts = charts(&frame, &axis, &readings.past.readings);
        let minutes = 15 * axis.steps_each;
        content = html! {
            (content)
            section.fitted {
                h2 { (period) }
                @for chart in &charts { (chart) }
                p.quiet {
                    @if charts.is_empty() { "No readings are stored for this period. " } @else {
                        "Means over " @if minutes < 120 { (minutes) " minutes. " } @else { (minutes / 60) " hours. " }
                        @if period.days() > 1 { "Click a chart to zoom in. " }
                    }
                    a href=(Period::ending(period.last, 3 * period.days()).shifted(period.days()).query()) { "Zoom out" } ". As CSV: "
                    a href={ "/api/v1/history/" (actor) (period.query()) } { "readings" } ", "
                    a href={ "/api/v1/events/" (actor) (period.query()) } { "events" } "."
                }
            }
            section { h2 { "Events" } (missing(&log.missing)) @if log.missing.is_empty() { (events(&frame, log.past.events)) } }
        };
    }
    Ok(frame.still_page(&format!("History of {actor}"), content))
}
