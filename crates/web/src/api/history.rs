//! The past, as CSV.

use std::collections::BTreeSet;

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use actix_web::web::{self, Data, Path};
use warmgrid_site::{LimitedMinute, Name};
use warmgrid_wire::Happening;

use crate::actions::name;
use crate::problem::{Answer, Problem};
use crate::server::State;

/// A spreadsheet takes it for text, whatever it holds.
fn cell(text: &str) -> String {
    let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    format!("\"{guard}{}\"", text.replace('"', "\"\""))
}

async fn csv(
    state: Data<State>,
    actor: &str,
    kind: &str,
    write: fn(&State, &Name) -> Result<String, String>,
) -> Answer {
    let actor = name(actor, "actor")?;
    let is_known = |board: &crate::board::Board| {
        actor == Name::coordinator()
            || board.apartment(&actor).is_some()
            || board.staircases.iter().any(|(name, it)| *name == actor || it.block == actor)
    };
    if !is_known(&state.board()) {
        return Err(Problem::unknown("actor"));
    }
    let disposition = format!("attachment; filename=\"{actor}-{kind}.csv\"");
    let text = web::block(move || write(&state, &actor)).await.unwrap_or_else(|error| Err(error.to_string()));
    let text = text.map_err(|why| Problem::new(StatusCode::CONFLICT, why))?;
    Ok(HttpResponse::Ok()
        .content_type("text/csv; charset=utf-8")
        .insert_header(("content-disposition", disposition))
        .body(text))
}

pub(super) async fn readings(state: Data<State>, path: Path<String>) -> Answer {
    csv(state, &path, "history", |state, actor| {
        let rows = state.backend.readings(actor)?;
        let signals: BTreeSet<&String> = rows.iter().flat_map(|(_, means)| means.keys()).collect();
        let header = signals.iter().fold("start_utc".to_owned(), |line, signal| line + "," + signal) + "\n";
        Ok(rows.iter().fold(header, |text, (step, means)| {
            let cells =
                signals.iter().map(|signal| means.get(*signal).map_or(",".into(), |mean| format!(",{mean:.3}")));
            text + &step.start().to_string() + &cells.collect::<String>() + "\n"
        }))
    })
    .await
}

pub(super) async fn grid_limits(state: Data<State>, path: Path<String>) -> Answer {
    csv(state, &path, "grid-limits", |state, actor| {
        let mut text = "end_utc,ordered_by,ordered_kw,share_kw,drawn_kw,metered\n".to_owned();
        for LimitedMinute { at, by_grid_operator, ordered_kw, share_kw, drawn_kw, metered } in
            state.backend.limited_minutes(actor)?
        {
            let by = if by_grid_operator { "grid_operator" } else { "operator" };
            text += &format!("{at},{by},{ordered_kw:.2},{share_kw:.2},{drawn_kw:.2},{metered}\n");
        }
        Ok(text)
    })
    .await
}

pub(super) async fn events(state: Data<State>, path: Path<String>) -> Answer {
    csv(state, &path, "events", |state, actor| {
        Ok(state.backend.events(actor)?.iter().fold("at_utc,actor,kind,event\n".to_owned(), |text, event| {
            let kind = match &event.happening {
                Happening::Disinfected { .. } => "disinfection",
                Happening::HotWaterDay(_) => "hot_water_day",
                Happening::Ordered(_) => "order",
                Happening::Began(condition) | Happening::Ended(condition) => {
                    ["override", "alarm"][usize::from(condition.is_alarm())]
                }
                Happening::PlanRefused(_) | Happening::ModelPromoted { .. } | Happening::Restarted { .. } => "note",
            };
            text + &format!("{},{},{kind},{}\n", event.at, event.actor, cell(&event.happening.to_string()))
        }))
    })
    .await
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_formula_stays_text() {
        assert_eq!(super::cell("=1+\"2\",3"), "\"'=1+\"\"2\"\",3\"");
    }
}
