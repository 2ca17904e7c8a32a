//! What needs a technician.

use std::collections::BTreeSet;

use actix_web::web::Data;
use actix_web::{HttpRequest, HttpResponse};
use maud::html;
use warmgrid_audit::cop_loss;
use warmgrid_site::Name;
use warmgrid_wire::{Concern, HistoryTopic};

use super::dated::missing;
use super::frame::Frame;
use crate::period::Period;
use crate::state::State;

pub(super) async fn page(state: Data<State>, request: HttpRequest) -> HttpResponse {
    let frame = Frame::new(&state, &request);
    let records = state.of_blocks(None, HistoryTopic::Days, Period::ALL).await;
    let days = &records.past.days;
    let alarms = state.board().alarms(frame.now);
    let mut jobs: Vec<(&Name, String, &str)> = Vec::new();
    for alarm in &alarms {
        let finding = format!("{}, since {}.", alarm.message, frame.time(alarm.since));
        if alarm
            .condition
            .alarm()
            .is_some_and(|entry| entry.concern == Concern::Equipment)
        {
            jobs.push((&alarm.actor, finding, alarm.advice));
        }
    }
    for name in days
        .iter()
        .map(|day| &day.staircase)
        .collect::<BTreeSet<_>>()
    {
        if let Some(share) = cop_loss(days.iter().filter(|day| day.staircase == *name)) {
            let finding = format!(
                "The COP of the last week is {:.0} % below that of the months before, in like conditions.",
                100.0 * share
            );
            jobs.push((
                name,
                finding,
                "Check the evaporator, the refrigerant, the filters and the heat meters.",
            ));
        }
    }
    let content = html! {
        (missing(&records.missing))
        @if jobs.is_empty() { p.banner.good[records.missing.is_empty()] { "Nothing that is heard from needs a technician." } } @else {
            section { ul.rows { @for (actor, finding, advice) in &jobs { li { span {
                a href={ "/history/" (actor) } { (actor) } ": " (finding) br; b { (advice) }
            } } } } }
        }
        p.quiet { "This lists suspect sensors, stuck valves, failing pumps and a falling COP. Alarms about plans, feeds and the network are on the district's page." }
    };
    frame.still_page("Maintenance", content)
}
