//! The measured saving: its tile, and its report with a row for each month.

use std::collections::BTreeSet;

use actix_web::HttpRequest;
use actix_web::web::Data;
use jiff::civil::Date;
use maud::{Markup, html};
use warmgrid_audit::{Estimate, Method, Saving};
use warmgrid_wire::HistoryTopic;

use super::frame::{Frame, tile};
use crate::past::Gathered;
use crate::period::Period;
use crate::problem::Answer;
use crate::state::{Headline, State};

const NOT_KNOWN: &str = "Not known yet";

fn method(saving: &Saving) -> &'static str {
    match saving.method {
        Method::Trial => "trial",
        Method::Baseline => "baseline",
        Method::None => "none",
    }
}

/// With one decimal, and no minus before a zero.
fn figure(value: f64) -> String {
    format!("{:.1}", (10.0 * value).round() / 10.0 + 0.0)
}

fn interval(it: Estimate, factor: f64, unit: &str) -> String {
    format!(
        "{} to {} {unit}",
        figure(factor * it.low),
        figure(factor * it.high)
    )
}

pub(super) fn saving_tile(headline: Option<&Headline>) -> Markup {
    let unasked = Headline::default();
    let Headline {
        saving,
        missing_blocks,
        ..
    } = headline.unwrap_or(&unasked);
    let note = html! {
        @if let Some(share) = tried(saving) { (interval(share, 100.0, "%")) ", by trial. " }
        @if *missing_blocks > 0 { "Some blocks are missing. " }
        a href="/saving" { "Details" }
    };
    tile("Measured saving", headline_figure(saving), note)
}

/// Only a trial's interval can be relied on.
fn tried(saving: &Saving) -> Option<Estimate> {
    saving.cost_share.filter(|_| saving.method == Method::Trial)
}

fn headline_figure(saving: &Saving) -> String {
    match saving.cost_share {
        Some(share) if saving.known => format!("{:.1} %", 100.0 * share.value),
        _ => NOT_KNOWN.into(),
    }
}

fn measures(frame: &Frame, saving: &Saving) -> Markup {
    let rows = [
        ("Less cost", saving.cost_share, 100.0, "%"),
        (
            "Saved on the days that count",
            saving.eur,
            1.0,
            frame.state.currency.code(),
        ),
        ("Less electricity", saving.electricity_share, 100.0, "%"),
        (
            "Lower daily peak of a staircase",
            saving.peak_share,
            100.0,
            "%",
        ),
        ("Colder rooms", saving.rooms_colder_k, 1.0, "K"),
        (
            "Less time with a tank below 40 °C",
            saving.fewer_cold_tap_hours_a_day,
            60.0,
            "min a day",
        ),
    ];
    html! {
        div.scroll { table {
            tr { th { "With Warmgrid" } th { "Estimate" } th { "95 % interval" } }
            @for (label, estimate, factor, unit) in rows { @if let Some(it) = estimate { tr {
                td { (label) } td { (figure(factor * it.value)) " " (unit) } td { (interval(it, factor, unit)) }
            } } }
        } }
    }
}

fn months(frame: &Frame, days: &Gathered, period: Period) -> Markup {
    let dates = days
        .past
        .days
        .iter()
        .filter_map(|day| day.date.parse::<Date>().ok());
    let firsts: BTreeSet<Date> = dates
        .filter(|date| (period.first..=period.last).contains(date))
        .map(Date::first_of_month)
        .collect();
    let months = firsts.into_iter().rev().map(|first| {
        Period::between(
            first.max(period.first),
            first.last_of_month().min(period.last),
        )
    });
    html! {
        div.scroll { table {
            tr { th { "Month" } th { "Saving" } th { "95 % interval" } th { (frame.state.currency) } th { "Method" } th { "Days" } }
            @for month in months { @let saving = days.saving(month); tr {
                td { a href=(month.query()) { (month.first.strftime("%B %Y")) } }
                td { (headline_figure(&saving)) }
                td { (tried(&saving).map(|it| interval(it, 100.0, "%")).unwrap_or_default()) }
                td { (saving.eur.filter(|_| saving.known).map(|it| format!("{:.2}", it.value)).unwrap_or_default()) }
                td { (method(&saving)) } td { (saving.days_counted) }
            } }
        } }
    }
}

pub(super) async fn page(state: Data<State>, request: HttpRequest) -> Answer {
    let frame = Frame::new(&state, &request);
    let scope = frame.scope(365)?;
    let days = state
        .of_blocks(scope.block.as_ref(), HistoryTopic::Days, scope.period)
        .await;
    let saving = days.saving(scope.period);
    let content = html! {
        (frame.preamble(&scope, &days.missing))
        p.banner.good[tried(&saving).is_some_and(|it| it.low > 0.0)] { (saving) }
        @if saving.cost_share.is_some() { section {
            @if tried(&saving).is_some() { (measures(&frame, &saving)) }
            p.quiet {
                (saving.days_counted) " staircase-days count, and " (saving.days_left_out) " were left out. "
                @if let Some(share) = saving.baseline_error_share { (format!("The baseline's daily error, CV(RMSE), is up to {:.0} %. ", 100.0 * share)) }
                @if tried(&saving).is_some() { "A negative figure is the opposite of its label." }
            }
        } }
        @if let Some(it) = saving.prediction { section {
            h2 { "Prediction" }
            p { (format!("Over {} staircase-days of shadow mode, the plans would have saved {:.1} %, or {:.2} {}.", it.days, 100.0 * it.share, it.eur, state.currency)) }
            p.quiet { "This is a prediction. It sets the plans' cost of heat against the measured one, so it has the models' errors in it." }
        } }
        @if days.past.days.iter().any(|day| day.arm.is_some()) { section { h2 { "By month" } (months(&frame, &days, scope.period)) } }
        section {
            h2 { "Method" }
            p {
                "A trial leaves each staircase to its own controls on randomly drawn days, and compares those with the planned days next to them. "
                "Without one, a baseline that is fitted to the days in shadow mode gives a hint. Both allow for the weather, the prices and the heat left in store."
            }
            p.quiet {
                "The cost is what heating adds to the bills for energy, without demand charges. To work it out again, take "
                a href={ "/api/v1/days" (scope.period.query()) } { "every day as CSV" } "."
            }
        }
    };
    Ok(frame.still_page("Saving", content))
}
