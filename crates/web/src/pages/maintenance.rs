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
    let board = state.board();
    let audits = board
        .staircases
        .iter()
        .filter_map(|(name, it)| Some((name, it.seen.as_ref()?.view.audit.as_ref()?)));
    let mut findings: Vec<_> = audits
        .flat_map(|(name, audit)| audit.findings.iter().map(move |it| (name, it)))
        .collect();
    findings
        .sort_by_key(|(_, it)| std::cmp::Reverse(it.yearly_cost_eur.map(|cost| cost.high as u64)));
    let content = html! {
        (missing(&records.missing))
        @if jobs.is_empty() && findings.is_empty() { p.banner.good[records.missing.is_empty()] { "Nothing that is heard from needs a technician." } }
        @if !jobs.is_empty() {
            section { ul.rows { @for (actor, finding, advice) in &jobs { li { span {
                a href={ "/history/" (actor) } { (actor) } ": " (finding) br; b { (advice) }
            } } } } }
        }
        @if !findings.is_empty() {
            section { h2 { "Settings to change" } ul.rows { @for (name, finding) in &findings { li { span {
                a href={ "/staircases/" (name) "#findings" } { (name) } ": " (finding.kind) ". " (finding.cost_in(state.currency.code())) br; b { (finding.advice) }
            } } } } }
        }
        p.quiet { "This lists suspect sensors, stuck valves, failing pumps and a falling COP. Alarms about plans, feeds and the network are on the district's page." }
    };
    frame.still_page("Maintenance", content)
}
