//! The past: tables as CSV, and the saving.

use std::collections::BTreeSet;

use actix_web::web::{Data, Json};
use actix_web::{HttpRequest, HttpResponse};
use schemars::JsonSchema;
use serde::Serialize;
use warmgrid_audit::{Saving, days_csv};
use warmgrid_site::{LimitedMinute, Name};
use warmgrid_wire::{Day, Happening, Past, Topic};

use crate::actions::name;
use crate::period::Period;
use crate::problem::Answer;
use crate::server::State;

/// A spreadsheet takes it for text, whatever it holds.
fn cell(text: &str) -> String {
    let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        "'"
    } else {
        ""
    };
    format!("\"{guard}{}\"", text.replace('"', "\"\""))
}

fn download(name: &str, text: String) -> HttpResponse {
    let disposition = (
        "content-disposition",
        format!("attachment; filename=\"{name}.csv\""),
    );
    HttpResponse::Ok()
        .content_type("text/csv; charset=utf-8")
        .insert_header(disposition)
        .body(text)
}

async fn recall(
    state: &State,
    request: &HttpRequest,
    topic: fn(Name) -> Topic,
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
    let (actor, past) = recall(&state, &request, Topic::Readings).await?;
    let signals = past.readings.iter().flat_map(|it| it.signals.keys());
    let signals: BTreeSet<&String> = signals
        .filter(|signal| signal.parse::<Name>().is_ok())
        .collect();
    let mut text = signals
        .iter()
        .fold("start_utc".to_owned(), |line, signal| line + "," + signal)
        + "\n";
    for columns in &past.readings {
        for (row, step) in columns.steps.iter().enumerate() {
            let cells = signals.iter().map(|it| {
                columns
                    .value(it, row)
                    .map_or(",".into(), |mean| format!(",{mean:.3}"))
            });
            text += &format!("{}{}\n", step.start(), cells.collect::<String>());
        }
    }
    Ok(download(&format!("{actor}-history"), text))
}

pub(super) async fn grid_limits(state: Data<State>, request: HttpRequest) -> Answer {
    let (actor, past) = recall(&state, &request, Topic::LimitedMinutes).await?;
    let mut text = "end_utc,ordered_by,ordered_kw,share_kw,drawn_kw,metered\n".to_owned();
    for LimitedMinute {
        at,
        by_grid_operator,
        ordered_kw,
        share_kw,
        drawn_kw,
        metered,
    } in past.minutes
    {
        let by = if by_grid_operator {
            "grid_operator"
        } else {
            "operator"
        };
        text += &format!("{at},{by},{ordered_kw:.2},{share_kw:.2},{drawn_kw:.2},{metered}\n");
    }
    Ok(download(&format!("{actor}-grid-limits"), text))
}

pub(super) async fn events(state: Data<State>, request: HttpRequest) -> Answer {
    let (actor, past) = recall(&state, &request, Topic::Events).await?;
    let mut text = "at_utc,actor,kind,event\n".to_owned();
    for event in past.events {
        let kind = match &event.happening {
            Happening::Disinfected { .. } => "disinfection",
            Happening::HotWaterDay(_) => "hot_water_day",
            Happening::Ordered(_) => "order",
            Happening::Began(condition) | Happening::Ended(condition) if condition.is_alarm() => {
                "alarm"
            }
            Happening::Began(_) | Happening::Ended(_) => "override",
            Happening::PlanRefused(_)
            | Happening::ModelPromoted { .. }
            | Happening::Restarted { .. } => "note",
        };
        text += &format!(
            "{},{},{kind},{}\n",
            event.at,
            event.actor,
            cell(&event.to_string())
        );
    }
    Ok(download(&format!("{actor}-events"), text))
}

pub(super) async fn days(state: Data<State>, request: HttpRequest) -> Answer {
    let period = Period::of(&request, Period::ALL)?;
    let past = state.of_blocks(None, Topic::Days, period).await.whole()?;
    let is_within = |day: &&Day| {
        day.date
            .parse()
            .is_ok_and(|date| (period.first..=period.last).contains(&date))
    };
    Ok(download(
        &format!("{}-days", state.district),
        days_csv(past.days.iter().filter(is_within)),
    ))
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
    let days = state.of_blocks(None, Topic::Days, period).await;
    let (saving, missing_blocks) = (
        days.saving(period),
        days.missing.into_iter().map(|(block, _)| block).collect(),
    );
    Ok(Json(Measured {
        verdict: saving.to_string(),
        missing_blocks,
        saving,
    }))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_formula_stays_text() {
        assert_eq!(super::cell("=1+\"2\",3"), "\"'=1+\"\"2\"\",3\"");
    }
}
