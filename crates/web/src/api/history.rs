//! The past: tables as CSV, and the saving.

use std::collections::BTreeSet;

use actix_web::http::StatusCode;
use actix_web::web::{self, Data, Json};
use actix_web::{HttpRequest, HttpResponse};
use schemars::JsonSchema;
use serde::Serialize;
use warmgrid_audit::{Cell, Saving, csv_bytes, days_csv};
use warmgrid_site::{LimitedMinute, Name};
use warmgrid_wire::{Day, Event, EventKind, HistoryTopic, Past};

use crate::actions::name;
use crate::period::Period;
use crate::problem::{Answer, Problem};
use crate::state::State;

/// The table is written on another thread, so that no other request waits for it.
async fn download(name: &str, csv: impl FnOnce() -> Vec<u8> + Send + 'static) -> Answer {
    let csv = web::block(csv)
        .await
        .map_err(|error| Problem::new(StatusCode::CONFLICT, error))?;
    let disposition = (
        "content-disposition",
        format!("attachment; filename=\"{name}.csv\""),
    );
    Ok(HttpResponse::Ok()
        .content_type("text/csv; charset=utf-8")
        .insert_header(disposition)
        .body(csv))
}

async fn recall(
    state: &State,
    request: &HttpRequest,
    topic: fn(Name) -> HistoryTopic,
) -> Answer<(Name, Past)> {
    let actor = name(request.match_info().query("name"), "actor")?;
    let past = state
        .of_actor(
            &state.access.visitor(request),
            &actor,
            topic,
            Period::of(request, Period::ALL)?,
        )
        .await?
        .whole()?;
    Ok((actor, past))
}

pub(super) async fn readings(state: Data<State>, request: HttpRequest) -> Answer {
    let (actor, past) = recall(&state, &request, HistoryTopic::Readings).await?;
    download(&format!("{actor}-history"), move || readings_csv(&past)).await
}

fn readings_csv(past: &Past) -> Vec<u8> {
    let signals = past.readings.iter().flat_map(|it| it.signals.keys());
    let signals: BTreeSet<&String> = signals
        .filter(|signal| signal.parse::<Name>().is_ok())
        .collect();
    let header = ["start_utc"]
        .into_iter()
        .chain(signals.iter().map(|signal| signal.as_str()));
    let signals = &signals;
    let rows = past.readings.iter().flat_map(|columns| {
        columns.steps.iter().enumerate().map(move |(row, step)| {
            let means = signals.iter().map(move |signal| {
                let mean = columns.value(signal, row);
                mean.map_or_else(Cell::default, |mean| Cell::fixed(mean, 3))
            });
            [Cell::text(step.start())].into_iter().chain(means)
        })
    });
    csv_bytes(header, rows)
}

pub(super) async fn grid_limits(state: Data<State>, request: HttpRequest) -> Answer {
    let (actor, past) = recall(&state, &request, HistoryTopic::LimitedMinutes).await?;
    let header = [
        "end_utc",
        "ordered_by",
        "ordered_kw",
        "share_kw",
        "drawn_kw",
        "metered",
    ];
    let row = |minute: LimitedMinute| {
        let by = if minute.by_grid_operator {
            "grid_operator"
        } else {
            "operator"
        };
        [
            Cell::text(minute.at),
            Cell::text(by),
            Cell::fixed(minute.ordered_kw, 2),
            Cell::fixed(minute.share_kw, 2),
            Cell::fixed(minute.drawn_kw, 2),
            Cell::text(minute.metered),
        ]
    };
    download(&format!("{actor}-grid-limits"), move || {
        csv_bytes(header, past.minutes.into_iter().map(row))
    })
    .await
}

pub(super) async fn events(state: Data<State>, request: HttpRequest) -> Answer {
    let (actor, past) = recall(&state, &request, HistoryTopic::Events).await?;
    let row = |event: &Event| {
        let kind = match &event.happening {
            EventKind::Disinfected { .. } => "disinfection",
            EventKind::HotWaterDay(_) => "hot_water_day",
            EventKind::Ordered(_) => "order",
            EventKind::Began(condition) | EventKind::Ended(condition) if condition.is_alarm() => {
                "alarm"
            }
            EventKind::Began(_) | EventKind::Ended(_) => "override",
            EventKind::PlanRefused(_)
            | EventKind::ModelPromoted { .. }
            | EventKind::Restarted { .. } => "note",
        };
        [
            Cell::text(event.at),
            Cell::text(&event.actor),
            Cell::text(kind),
            Cell::text(event),
        ]
    };
    let csv = move || {
        csv_bytes(
            ["at_utc", "actor", "kind", "event"],
            past.events.iter().map(row),
        )
    };
    download(&format!("{actor}-events"), csv).await
}

pub(super) async fn days(state: Data<State>, request: HttpRequest) -> Answer {
    let period = Period::of(&request, Period::ALL)?;
    let past = state
        .of_blocks(None, HistoryTopic::Days, period)
        .await
        .whole()?;
    let is_within = move |day: &&Day| {
        day.date
            .parse()
            .is_ok_and(|date| (period.first..=period.last).contains(&date))
    };
    let csv = move || days_csv(past.days.iter().filter(is_within));
    download(&format!("{}-days", state.district), csv).await
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Measured {
    /// In words.
    verdict: String,
    /// They did not answer, and are left out.
    missing_blocks: Vec<Name>,
    #[serde(flatten)]
    saving: Saving,
}

pub(super) async fn saving(state: Data<State>, request: HttpRequest) -> Answer<Json<Measured>> {
    let period = Period::of(&request, Period::ALL)?;
    let days = state.of_blocks(None, HistoryTopic::Days, period).await;
    let saving = days.saving(period);
    let missing_blocks = days.missing.into_iter().map(|(block, _)| block).collect();
    Ok(Json(Measured {
        verdict: saving.to_string(),
        missing_blocks,
        saving,
    }))
}
