//! The report on grid limits.

use actix_web::HttpRequest;
use actix_web::web::Data;
use maud::{Markup, html};
use warmgrid_site::{Name, Step};
use warmgrid_wire::{Columns, HistoryTopic, LimitedSpell};

use super::frame::{Frame, amount};
use crate::problem::Answer;
use crate::state::State;

/// A quarter-hour of the district's under any limit.
struct Limited {
    step: Step,
    drawn_kw: f64,
    limit_kw: f64,
    /// Whether every staircase was heard, and had meters for all of its power.
    is_metered: bool,
}

fn limited(readings: &[Columns]) -> Vec<Limited> {
    let rows = readings.iter().flat_map(|it| {
        it.steps
            .iter()
            .enumerate()
            .map(move |(row, step)| (it, row, *step))
    });
    rows.filter_map(|(it, row, step)| {
        Some(Limited {
            step,
            drawn_kw: it.value("power_kw", row)?,
            limit_kw: it.value("limit_kw", row)?,
            is_metered: it.value("metered", row) == Some(1.0),
        })
    })
    .collect()
}

fn district(frame: &Frame, limited: &[Limited]) -> Markup {
    let lapses: Vec<_> = limited
        .iter()
        .filter(|it| it.drawn_kw > it.limit_kw)
        .collect();
    let metered = limited.iter().filter(|it| it.is_metered).count();
    let metered_lapses = lapses.iter().filter(|it| it.is_metered).count();
    html! {
        section {
            h2 { "The district" }
            @if limited.is_empty() { p { "No quarter-hour under a limit is on record." } } @else {
                p.banner.good[lapses.is_empty() && metered == limited.len()] {
                    @if metered > 0 { "It drew more than its limit in " (metered_lapses) " of " (metered) " limited quarter-hours. " }
                    @if metered < limited.len() {
                        (limited.len() - metered) @if metered > 0 { " more" } " limited quarter-hours were not measured, so they prove nothing: "
                        "a staircase was silent, or lacked a meter such as " code { "pump_electric_kw" } " or " code { "other_load_kw" } "."
                    }
                }
            }
            @if !lapses.is_empty() { div.scroll { table {
                tr { th { "Quarter-hour from" } th { "Limit" } th { "Drawn" } }
                @for it in lapses { tr {
                    td { (frame.full_time(it.step.start())) } td { (amount(Some(it.limit_kw), "kW")) }
                    td { (amount(Some(it.drawn_kw), "kW")) @if !it.is_metered { ", estimated" } }
                } }
            } } }
            p.quiet { "This is the sum of the staircases that this coordinator heard, against the site file's limits and the operator's." }
        }
    }
}

fn staircases(frame: &Frame, spells: &[LimitedSpell]) -> Markup {
    html! {
        div.scroll { table.words {
            tr { th { "Staircase" } th { "From" } th { "To" } th { "Order" } th { "Its share" } th { "Drawn" } th { "Lapses" } }
            @for it in spells { tr {
                td { a href={ "/api/v1/grid-limits/" (it.staircase) } { (it.staircase) } }
                td { (frame.full_time(it.from)) } td { (frame.full_time(it.to)) }
                td { (amount(Some(it.ordered_kw), "kW")) @if it.by_grid_operator { ", by the grid operator" } }
                td { (amount(Some(it.share_kw), "kW")) }
                td { (amount(Some(it.drawn_kw), "kW")) @if it.unmetered_minutes > 0 { ", estimated for " (it.unmetered_minutes) " min" } }
                td.fault[!it.lapses.is_empty()] {
                    @if it.lapses.is_empty() { @if it.unmetered_minutes > 0 { "Not measured" } @else { "None" } }
                    @for (step, kw) in &it.lapses { div { (frame.time(step.start())) ": " (amount(Some(*kw), "kW")) " over" } }
                }
            } }
        } }
        p.quiet { "Shares and powers are means. A lapse is a quarter-hour whose mean was above the share. Each name leads to every minute as CSV." }
    }
}

pub(super) async fn page(state: Data<State>, request: HttpRequest) -> Answer {
    let frame = Frame::new(&state, &request);
    let scope = frame.scope(30)?;
    let whole_district = state.board().whole_district;
    let mut records = state
        .of_blocks(
            scope.block.as_ref(),
            HistoryTopic::LimitedSpells,
            scope.period,
        )
        .await;
    records.past.spells.sort_by_key(|it| it.from);
    let mut sum = None;
    if whole_district && scope.block.is_none() {
        let own = state
            .of_actor(
                &frame.visitor,
                &Name::coordinator(),
                HistoryTopic::Readings,
                scope.period,
            )
            .await?;
        sum = own.missing.is_empty().then(|| limited(&own.past.readings));
        records.missing.extend(own.missing);
    }
    let content = html! {
        (frame.preamble(&scope, &records.missing))
        @if let Some(limited) = &sum { (district(&frame, limited)) }
        section {
            h2 { "Staircases under an order" }
            @if records.past.spells.is_empty() { p { "No ordered limit is on record." } } @else { (staircases(&frame, &records.past.spells)) }
        }
    };
    Ok(frame.still_page("Grid limit report", content))
}
