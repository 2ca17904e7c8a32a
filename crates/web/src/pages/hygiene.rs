//! The hygiene report.

use std::collections::BTreeMap;

use actix_web::HttpRequest;
use actix_web::web::Data;
use maud::{Markup, html};
use warmgrid_audit::{Inspection, inspect};
use warmgrid_site::Name;
use warmgrid_wire::{Event, EventKind, HistoryTopic, HygieneRule, PotableTank};

use super::frame::{Frame, amount};
use crate::period::Period;
use crate::problem::Answer;
use crate::state::State;

fn rule(rule: &HygieneRule) -> String {
    match rule {
        HygieneRule::Cycle {
            at_c,
            minutes,
            days,
        } => format!("{at_c} °C for {minutes} min, every {days} days"),
        HygieneRule::AlwaysHot {
            min_c,
            has_circulation: false,
        } => format!("Always {min_c} °C"),
        HygieneRule::AlwaysHot { min_c, .. } => {
            format!("Always {min_c} °C, and 55 °C at the return")
        }
        HygieneRule::Unstated { key } => format!("Unknown: the site file has no `{key}`"),
    }
}

fn verdict(tank: &PotableTank, inspection: &Inspection) -> &'static str {
    match tank.rule {
        HygieneRule::Unstated { .. } => "Not checked",
        _ if is_in_order(inspection) => "In order",
        _ if inspection.lapses.is_empty() => "No record",
        _ => "Lapsed",
    }
}

fn last(frame: &Frame, event: Option<&Event>) -> String {
    match event.map(|it| (it.at, &it.happening)) {
        Some((at, EventKind::Disinfected { lowest_c, .. })) => {
            format!("{}: {lowest_c:.1} °C", frame.full_time(at))
        }
        Some((_, EventKind::HotWaterDay(day))) if day.lowest_c.is_none() => {
            format!("{}: not measured", day.date)
        }
        Some((_, EventKind::HotWaterDay(day))) => {
            format!("{}: at least {}", day.date, amount(day.lowest_c, "°C"))
        }
        _ => "None".into(),
    }
}

fn is_in_order(inspection: &Inspection) -> bool {
    inspection.last.is_some() && inspection.lapses.is_empty()
}

fn tanks(frame: &Frame, inspected: &[(&PotableTank, Inspection)]) -> Markup {
    html! {
        div.scroll { table.words {
            tr { th { "Tank" } th { "Verdict" } th { "Rule" } th { "Last cycle or day" } th { "Records" } th { "Lowest" } }
            @for (tank, it) in inspected { tr {
                td { a href={ "/history/" (tank.actor) } { (tank.actor) } " " span.quiet { (tank.volume_l) " l" } }
                td.fault[!is_in_order(it)] { (verdict(tank, it)) }
                td { (rule(&tank.rule)) } td { (last(frame, it.last)) } td { (it.records) }
                td { (it.lowest_c.map(|c| format!("{c:.1} °C")).unwrap_or_default()) }
            } }
        } }
    }
}

fn lapses(frame: &Frame, inspected: &[(&PotableTank, Inspection)]) -> Markup {
    html! {
        div.scroll { table.words {
            tr { th { "Tank" } th { "What" } th { "From" } th { "To" } }
            @for (tank, it) in inspected { @for lapse in &it.lapses { tr {
                td { (tank.actor) } td.long { (lapse.what) } td { (frame.full_time(lapse.from)) }
                td { (lapse.to.map_or("The period's end".into(), |to| frame.full_time(to))) }
            } } }
        } }
    }
}

pub(super) async fn page(state: Data<State>, request: HttpRequest) -> Answer {
    let frame = Frame::new(&state, &request);
    let scope = frame.scope(30)?;
    // A lapse may have begun long before, and a day's record is written on the next.
    let asked = Period::between(Period::ALL.first, scope.period.shifted(1).last);
    let records = state
        .of_blocks(scope.block.as_ref(), HistoryTopic::Hygiene, asked)
        .await;
    let mut events: BTreeMap<&Name, Vec<&Event>> = BTreeMap::new();
    records
        .past
        .events
        .iter()
        .for_each(|event| events.entry(&event.actor).or_default().push(event));
    let time = scope.period.time(&state.zone);
    let inspected = records.past.tanks.iter().map(|tank| {
        let own = events.get(&tank.actor).map_or(&[][..], Vec::as_slice);
        (
            tank,
            inspect(tank, own, time.start..time.end.min(frame.now), &state.zone),
        )
    });
    let inspected: Vec<_> = inspected.collect();
    let in_order = inspected.iter().filter(|(_, it)| is_in_order(it)).count();
    let unknown = inspected
        .iter()
        .filter(|(tank, _)| matches!(tank.rule, HygieneRule::Unstated { .. }))
        .count();
    let content = html! {
        (frame.preamble(&scope, &records.missing))
        @if inspected.is_empty() && records.missing.is_empty() { p { "By the site file, no tank holds drinking water." } } @else {
            p.banner.good[in_order == inspected.len() && records.missing.is_empty()] {
                @if unknown < inspected.len() || unknown == 0 { (in_order) " of " (inspected.len() - unknown) " tanks of drinking water kept their rule. " }
                @if unknown > 0 { "The site file gives no rule for " (unknown) " of the tanks. Warmgrid leaves those to their own controls, and checks nothing." }
            }
        }
        @if inspected.iter().any(|(_, it)| !it.lapses.is_empty()) { section { h2 { "Lapses" } (lapses(&frame, &inspected)) } }
        section {
            h2 { "Tanks" }
            @if !inspected.is_empty() { (tanks(&frame, &inspected)) }
            p.quiet {
                "These are the tanks that hold drinking water, or may for all that the site file says. A cycle counts when both sensors were believed and showed its "
                "temperature for its whole length. After a tank's first record, any time without one counts as a lapse."
            }
        }
    };
    Ok(frame.still_page("Hygiene report", content))
}
