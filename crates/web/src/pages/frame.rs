//! What every page has around it, and the small parts that pages are made of.

use actix_web::http::StatusCode;
use actix_web::{HttpRequest, HttpResponse};
use maud::{Markup, Render, html};
use warmgrid_site::{Instant, Name, Source};
use warmgrid_wire::{ActorView, Condition, Mode};

use crate::people::Visitor;
use crate::problem::Problem;
use crate::shell::shell;
use crate::state::State;

pub(super) fn document(status: StatusCode, title: &str, body: Markup) -> HttpResponse {
    let links = html! { link rel="icon" href="data:,"; link rel="stylesheet" href="/style.css"; };
    let page = shell(&format!("{title} · Warmgrid"), links, body);
    HttpResponse::build(status)
        .content_type("text/html; charset=utf-8")
        .body(page)
}

/// Why a browser's request was refused, with the way `back`.
pub(crate) fn refusal(Problem { status, error }: Problem, back: &str) -> HttpResponse {
    if status == StatusCode::UNAUTHORIZED {
        return super::login::login_form(status, false);
    }
    document(
        status,
        "Not done",
        html! { main { h1 { "Not done" } p.banner { "Reason: " (error) "." } a href=(back) { "Back" } } },
    )
}

const REPORTS: [(&str, &str); 4] = [
    ("/saving", "Saving"),
    ("/hygiene", "Hygiene"),
    ("/grid-limits", "Grid limits"),
    ("/maintenance", "Maintenance"),
];

/// One request's page.
pub(super) struct Frame<'a> {
    pub state: &'a State,
    pub now: Instant,
    pub request: &'a HttpRequest,
    pub visitor: Visitor,
}

impl<'a> Frame<'a> {
    pub fn new(state: &'a State, request: &'a HttpRequest) -> Self {
        Self {
            state,
            now: state.backend.now(),
            request,
            visitor: state.access.visitor(request),
        }
    }

    pub fn time(&self, at: Instant) -> String {
        self.state
            .zone
            .rules()
            .to_datetime(at.timestamp())
            .strftime("%a %-d %b, %H:%M")
            .to_string()
    }

    pub fn stale(&self, what: &str, heard: Option<Instant>) -> Markup {
        html! {
            p.banner role="status" {
                @match heard {
                    Some(at) => { b { "Stale data. " } "The " (what) " was last heard on " (self.time(at)) "." }
                    None => { "The " (what) " has not been heard from here." }
                }
            }
        }
    }

    pub fn downloads(&self, actor: &Name) -> Markup {
        html! {
            p.quiet {
                a href={ "/history/" (actor) } { "Look further back" } ". As CSV: " a href={ "/api/v1/history/" (actor) } { "history" } ", "
                a href={ "/api/v1/events/" (actor) } { "events and disinfections" } "."
            }
        }
    }

    fn header(&self, staircase: Option<&Name>) -> Markup {
        html! {
            header {
                div {
                    b { "Warmgrid" }
                    a href="/" { (self.state.district) }
                    @if let Some(name) = staircase.filter(|_| self.visitor.home().is_none()) { a href={ "/staircases/" (name) } { (name) } }
                    time { (self.time(self.now)) }
                    @if let Some(name) = self.visitor.name() { form method="post" action="/logout" { button { "Sign out " (name) } } }
                }
                @if self.visitor.sees_all() { nav {
                    @for (path, label) in REPORTS { a href=(path) { (label) } }
                    @if self.visitor == Visitor::Admin { a href="/people" { "People" } }
                } }
            }
        }
    }

    /// It keeps itself current.
    pub fn page(&self, title: &str, staircase: Option<&Name>, content: Markup) -> HttpResponse {
        let body = html! {
            p #offline .banner role="alert" hidden { b { "Stale data. " } "This page is not being updated." }
            div #live { (self.body(title, staircase, content)) }
            script src="/page.js" {}
        };
        document(StatusCode::OK, title, body)
    }

    /// It stays as it is.
    pub fn still_page(&self, title: &str, content: Markup) -> HttpResponse {
        document(StatusCode::OK, title, self.body(title, None, content))
    }

    fn body(&self, title: &str, staircase: Option<&Name>, content: Markup) -> Markup {
        let state = self.state;
        let uses = |source| {
            [&self.state.feeds.weather, &self.state.feeds.prices]
                .into_iter()
                .flatten()
                .any(|feed| feed.source == source)
        };
        html! {
            (self.header(staircase))
            main { h1 { (title) } (content) }
            footer {
                "Times are local. " a href="/api/v1/openapi.json" { "API" } ". "
                @if state.backend.playground().is_some() { "This is a simulated district with made-up weather and prices. " }
                @if uses(Source::OpenMeteo) { "Weather by " a href="https://open-meteo.com/" { "Open-Meteo" } ". " }
                @if uses(Source::EnergyCharts) { "Prices by " a href="https://www.energy-charts.info/" { "Energy-Charts" } "." }
            }
        }
    }
}

pub(crate) fn tile(label: &str, value: impl Render, note: impl Render) -> Markup {
    html! { div.tile { small { (label) } b { (value) } small { (note) } } }
}

pub(super) fn amount(value: Option<f64>, unit: &str) -> String {
    value.map_or("unknown".into(), |value| format!("{value:.1} {unit}"))
}

fn holds(actor: &ActorView, condition: Condition) -> bool {
    actor
        .journal
        .conditions
        .iter()
        .any(|held| held.condition == condition)
}

fn is_handed_back(actor: &ActorView) -> bool {
    holds(actor, Condition::HandedBack)
}

/// What has become of a command.
pub(super) fn commanded(actor: &ActorView, command: String) -> String {
    match (actor.shadow, is_handed_back(actor)) {
        (_, true) => "no command".into(),
        (true, _) => format!("would be commanded: {command}"),
        _ => format!("commanded: {command}"),
    }
}

pub(super) fn mode(actor: &ActorView) -> &'static str {
    match actor.mode {
        _ if actor.shadow => "Shadow",
        _ if holds(actor, Condition::TrialDay) => "Trial day",
        _ if is_handed_back(actor) => "Handed back",
        Mode::Plan => "On plan",
        Mode::Fallback => "Fallback",
    }
}

pub(super) fn mode_tile(actor: &ActorView) -> Markup {
    let note = match actor.mode {
        _ if actor.shadow => "learns and plans, but writes nothing",
        _ if is_handed_back(actor) => "the equipment's own controls are in charge",
        Mode::Plan => "follows the district's plan",
        Mode::Fallback => "follows its thermostats",
    };
    tile("Mode", mode(actor), note)
}
