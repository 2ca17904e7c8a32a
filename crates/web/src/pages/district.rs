//! The district's page.

use actix_web::web::Data;
use actix_web::{HttpRequest, HttpResponse};
use maud::{Markup, html};
use warmgrid_site::Name;
use warmgrid_wire::{DistrictStep, DistrictView, Mode};

use super::forms::lengths;
use super::frame::{Frame, amount, mode, tile};
use super::saving::saving_tile;
use crate::board::Board;
use crate::chart::{Chart, Ink, Stroke};
use crate::past::last_saving;
use crate::state::State;

fn charts(frame: &Frame, view: &DistrictView, is_metered: bool) -> Markup {
    let now = frame.now.step();
    let first = view.steps.first().map_or(frame.now.step(), |it| {
        it.step.clamp(frame.now.step() - 96, frame.now.step())
    });
    let count = (now - first) as usize + 97;
    let series = |value: fn(&DistrictStep) -> Option<f64>| {
        first
            .onwards(count)
            .map(move |step| view.steps.iter().find(|it| it.step == step).and_then(value))
    };
    let (unit, per_whole) = frame.state.currency.small_unit();
    let price_unit = format!("{unit}/kWh");
    let chart =
        |title, unit| Chart::over_time(title, unit, (first, count), Some(now), &frame.state.zone);
    let in_unit = |price: Option<f64>| price.map(|price| per_whole * price);
    html! {
        section {
            (chart("Price", &price_unit)
                .line("Published", Ink::Orange, Stroke::Solid, series(|it| it.price_eur_per_kwh.filter(|_| !it.price_is_forecast)).map(in_unit))
                .line("Forecast", Ink::Orange, Stroke::Dashed, series(|it| it.price_eur_per_kwh.filter(|_| it.price_is_forecast)).map(in_unit)))
            (chart("Power", "kW")
                .line("Planned", Ink::Green, Stroke::Filled, series(|it| it.planned_kw))
                .line(if is_metered { "Measured" } else { "Partly estimated" }, Ink::Blue, Stroke::Solid, series(|it| it.measured_kw))
                .line("Grid limit", Ink::Red, Stroke::Dashed, series(|it| it.limit_kw)))
        }
    }
}

/// The peak terms, and what the coordinator's choice adds.
fn peaks(frame: &Frame, view: &DistrictView) -> Markup {
    html! {
        @if !view.peaks.is_empty() || view.coordination.is_some() {
            section {
                h2 { "Peak and coordination" }
                div.tiles {
                    @for peak in &view.peaks {
                        @let held = peak.held_kw.map_or("power is free now".into(), |kw| format!("now held to {kw:.1} kW"));
                        (tile(&format!("{}, meter {}", peak.term, peak.meter), amount(peak.charged_kw, "kW"), format!("charged this month; {held}")))
                    }
                    @if let Some(gain) = view.coordination {
                        (tile("Coordination saves", format!("{:.2} {}", gain.saved_eur, frame.state.currency), format!("and {:.1} kW of peak in the next 24 hours", gain.lower_peak_kw)))
                    }
                }
                @if view.coordination.is_some() {
                    p.quiet { "The saving is what the staircases' models expect of the last plan, against each taking its own cheapest offer. A lower peak counts at its whole price, so the days do not add up. It is no measurement." }
                }
            }
        }
    }
}

fn staircases(frame: &Frame, board: &Board) -> Markup {
    html! {
        section {
            h2 { "Staircases" }
            div.grid { @for (name, it) in &board.staircases {
                @let (view, [with, all]) = (it.fresh(frame.now), it.hot_water(frame.now));
                a.bad[view.is_none() || with < all].warn[view.is_some_and(|view| view.actor.mode == Mode::Fallback)] href={ "/staircases/" (name) } {
                    b { (name) } " " (view.map_or("Not heard", |view| mode(&view.actor)))
                    @if let Some(view) = view { small { (amount(Some(view.power_kw), "kW")) } @if all > 0 { small { "Hot water: " (with) " of " (all) } } }
                }
            } }
        }
    }
}

pub(super) async fn page(state: Data<State>, request: HttpRequest) -> HttpResponse {
    let frame = Frame::new(&state, &request);
    if let Some(home) = frame.visitor.home() {
        return HttpResponse::SeeOther()
            .insert_header(("location", format!("/apartments/{home}")))
            .finish();
    }
    state.with_board(&frame.visitor, |board| overview(&frame, &state, board))
}

fn overview(frame: &Frame, state: &Data<State>, board: &Board) -> HttpResponse {
    let now = frame.now;
    let sees_all = frame.visitor.sees_all();
    let view = board.district.as_ref().map(|seen| &seen.view);
    let [with, all] = board
        .staircases
        .values()
        .map(|it| it.hot_water(now))
        .fold([0, 0], |[a, b], [c, d]| [a + c, b + d]);
    let (unit, per_whole) = state.currency.small_unit();
    let is_metered = board
        .staircases
        .values()
        .all(|it| it.fresh(now).is_some_and(|view| view.power_is_metered));
    let power_label = if is_metered {
        "Power"
    } else {
        "Power, partly estimated"
    };
    let limit = html! {
        label { "to " input type="number" name="kw" min="0" max="1000000" step="any" required; " kW" }
        (lengths(&[2, 6, 24, 168]))
    };
    let content = html! {
        (frame.alarms(board, |_| true))
        @if !board.is_led(now) { (frame.stale("coordinator", board.district.as_ref().map(|seen| seen.at))) }
        div.tiles {
            @if all > 0 { (tile("Hot water", format!("{with} of {all}"), "apartments, at 40 °C or more")) }
            (tile(power_label, amount(Some(board.power_kw(now)), "kW"), board.limit_kw(now).map_or("no grid limit".into(), |kw| format!("limit {kw:.1} kW"))))
            (tile("Price", amount(board.step(now).and_then(|it| it.price_eur_per_kwh).map(|price| per_whole * price), unit), "a kWh, with fees"))
            @if sees_all { (saving_tile(last_saving(state).as_deref())) }
        }
        @if let Some(view) = view.filter(|_| sees_all) { (charts(frame, view, is_metered)) (peaks(frame, view)) }
        (staircases(frame, board))
        @if state.backend.playground().is_some() && sees_all && frame.offers("cut-off") {
            section {
                h2 { "Try it" }
                div.actions { (frame.form("cut-off", "", "Cut off the coordinator", html! {})) (frame.ending("cut-off", "", "Reconnect it")) }
                p.quiet { "Staircases finish their last plan, and then fall back on their thermostats. The page of each staircase and apartment can set off faults." }
            }
        }
        @if let Some(view) = view {
            section {
                h2 { "Orders" }
                @if sees_all { div.actions { (frame.form("grid-limit", "", "Limit the grid", limit)) (frame.form("back-up", "", "Put all on fallback", lengths(&[2, 24, 168]))) } }
                (frame.orders(board, |_| true))
            }
            @if sees_all { section { h2 { "Events" } (frame.events(&view.journal.events)) (frame.downloads(&Name::coordinator())) } }
        } @else if board.orders(now).next().is_some() {
            section { h2 { "Orders" } (frame.orders(board, |_| true)) }
        }
    };
    frame.page("District overview", None, content)
}
