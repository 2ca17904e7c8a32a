//! The pages' forms, and what receives them.

use actix_web::web::{Data, Form};
use actix_web::{HttpRequest, HttpResponse};
use maud::{Markup, html};
use serde::Deserialize;
use warmgrid_site::BoostFor;

use super::frame::{Frame, refusal};
use crate::DemoFault;
use crate::actions::{Action, Lasting, name};
use crate::people::Visitor;
use crate::problem::{Answer, Problem};
use crate::state::State;

impl Frame<'_> {
    pub fn offers(&self, action: &str) -> bool {
        self.visitor.operates() || (action == "boost" && self.visitor.home().is_some())
    }

    /// `action` is one of those that [`perform`] knows.
    pub fn form(&self, action: &str, name: &str, button: &str, fields: Markup) -> Markup {
        if !self.offers(action) {
            return html! {};
        }
        html! {
            form method="post" action="/act" {
                input type="hidden" name="do" value=(action);
                input type="hidden" name="name" value=(name);
                input type="hidden" name="back" value=(self.request.path());
                button { (button) }
                (fields)
            }
        }
    }

    pub fn ending(&self, action: &str, name: &str, button: &str) -> Markup {
        self.form(
            action,
            name,
            button,
            html! { input type="hidden" name="end" value="true"; },
        )
    }

    /// In the demo only.
    pub fn faults(&self, name: &str, of_staircase: bool) -> Markup {
        let choice = html! {
            select name="fault" aria-label="Fault" {
                @for label in self.state.backend.faults(of_staircase) { option { (label) } }
            }
        };
        html! {
            @if self.state.backend.playground().is_some() && self.offers("break") {
                section {
                    h2 { "Try a fault" }
                    div.actions { (self.form("break", name, "Set off", choice)) (self.ending("break", name, "Mend all")) }
                    p.quiet { "Some are named within minutes. A drift or an idle meter takes simulated hours." }
                }
            }
        }
    }
}

/// A choice among lengths in hours.
pub(super) fn lengths(hours: &[i64]) -> Markup {
    html! {
        label {
            "for "
            select name="minutes" {
                @for hours in hours {
                    option value=(60 * hours) { @if *hours < 48 { (hours) " h" } @else { (hours / 24) " days" } }
                }
            }
        }
    }
}

#[derive(Deserialize)]
pub(super) struct Act {
    #[serde(rename = "do")]
    action: String,
    name: String,
    back: String,
    #[serde(default)]
    end: bool,
    minutes: Option<f64>,
    kw: Option<f64>,
    condition: Option<String>,
    fault: Option<String>,
    #[serde(default)]
    confirmed: bool,
}

fn perform(act: &Act, visitor: &Visitor, state: &State) -> Answer<()> {
    let actor = || name(&act.name, "actor");
    let play = |demo_fault| {
        state
            .backend
            .playground()
            .filter(|_| visitor.operates() && visitor.sees_all())
            .map(|play| play(demo_fault))
            .ok_or_else(|| Problem::unknown("action"))
    };
    let action = match act.action.as_str() {
        "cut-off" => return play(DemoFault::CutOffCoordinator(!act.end)),
        "break" if act.end => return play(DemoFault::Mend(actor()?)),
        "break" => {
            return play(DemoFault::Break(
                actor()?,
                act.fault.clone().unwrap_or_default(),
            ));
        }
        "boost" => Action::Boost(actor()?),
        "boost-hot-water" => Action::BoostStaircase(actor()?, BoostFor::HotWater),
        "boost-rooms" => Action::BoostStaircase(actor()?, BoostFor::Rooms),
        "away" => Action::Away(actor()?),
        "back-up" => Action::Fallback((!act.name.is_empty()).then(actor).transpose()?),
        "grid-limit" => Action::GridLimit(
            act.kw
                .or(act.end.then_some(0.0))
                .ok_or_else(|| Problem::bad("a limit needs `kw`"))?,
        ),
        "acknowledge" => Action::Acknowledge(
            actor()?,
            serde_json::from_str(act.condition.as_deref().unwrap_or_default())
                .map_err(Problem::bad)?,
        ),
        _ => return Err(Problem::unknown("action")),
    };
    action
        .order(
            if act.end {
                Lasting::Withdrawn
            } else {
                Lasting::Minutes(act.minutes)
            },
            visitor,
            state,
        )
        .map(drop)
}

/// Asks before a limit is sent that would stop the heating.
fn confirmation(frame: &Frame, act: &Act, back: &str) -> Option<HttpResponse> {
    let is_unasked =
        act.action == "grid-limit" && !act.end && !act.confirmed && frame.visitor.operates();
    let least_kw = frame.state.least_running_kw;
    let kw = act.kw?;
    let fields = html! {
        input type="hidden" name="kw" value=(kw);
        @if let Some(minutes) = act.minutes { input type="hidden" name="minutes" value=(minutes); }
        input type="hidden" name="confirmed" value="true";
    };
    let content = html! {
        p.banner role="alert" {
            "A limit of " (kw) " kW stops " @if kw > 0.0 { "some or all of " } "the heating and the hot water for as long as it lasts. "
            "To run every pump at its lowest speed, the district needs about " (format!("{least_kw:.0}")) " kW."
        }
        div.actions { (frame.form("grid-limit", "", "Stop the heating", fields)) a href=(back) { "Cancel" } }
    };
    (is_unasked && (0.0..=least_kw).contains(&kw))
        .then(|| frame.still_page("Stop the heating?", content))
}

pub(super) async fn act(state: Data<State>, request: HttpRequest, act: Form<Act>) -> HttpResponse {
    let own = |page: &&str| {
        act.back
            .strip_prefix(*page)
            .is_some_and(|rest| name(rest, "page").is_ok())
    };
    let back = if ["/staircases/", "/apartments/"].iter().any(own) {
        &act.back
    } else {
        "/"
    };
    let frame = Frame::new(&state, &request);
    if let Some(question) = confirmation(&frame, &act, back) {
        return question;
    }
    match perform(&act, &frame.visitor, &state) {
        Ok(()) => HttpResponse::SeeOther()
            .insert_header(("location", back))
            .finish(),
        Err(problem) => refusal(problem, back),
    }
}
