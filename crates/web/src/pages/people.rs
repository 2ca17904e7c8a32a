//! Named tokens.

use actix_web::web::{Data, Form};
use actix_web::{HttpRequest, HttpResponse};
use maud::{Markup, html};
use serde::Deserialize;
use warmgrid_site::Name;
use warmgrid_wire::{Rights, Scope};

use super::frame::{Frame, refusal};
use crate::actions::name;
use crate::problem::{Answer, Problem};
use crate::state::State;

fn limit(scope: &Scope) -> String {
    match (&scope.staircase, &scope.block) {
        (Some(name), _) => format!(" of staircase {name}"),
        (None, Some(name)) => format!(" of block {name}"),
        (None, None) => String::new(),
    }
}

/// `text` names a block or a staircase, or is empty.
fn scope(text: &str, state: &State) -> Answer<Scope> {
    let mut scope = Scope::default();
    if !text.is_empty() {
        let name = name(text, "block or staircase")?;
        if state.board().staircases.contains_key(&name) {
            scope.staircase = Some(name);
        } else {
            scope.block = Some(name);
        }
    }
    Ok(scope)
}

fn list(frame: &Frame, news: Markup) -> HttpResponse {
    let people: Vec<_> = frame.state.access.people().valid().cloned().collect();
    let content = html! {
        (news)
        section {
            h2 { "Make a token" }
            form method="post" action="/people" {
                label { "Name " input name="name" required size="14"; }
                select name="role" aria-label="Role" { @for role in ["viewer", "operator", "tenant"] { option { (role) } } }
                label { "Only for " input name="apartment" size="12" placeholder="all"; }
                button { "Make" }
            }
            p.quiet { "A viewer reads everything. An operator gives orders too. Either can be only for one block or staircase. A tenant sees and boosts the one apartment that is named. A name's earlier token ends." }
        }
        section {
            h2 { "Tokens" }
            @if people.is_empty() { p.quiet { "There are no named tokens." } }
            ul.rows { @for person in people { li {
                span { b { (person.name) } ", " @match person.rights {
                    Rights::Viewer(scope) => { "viewer" (limit(&scope)) },
                    Rights::Operator(scope) => { "operator" (limit(&scope)) },
                    Rights::Tenant { apartment } => { "tenant of " (apartment) },
                } }
                form method="post" action="/people" {
                    input type="hidden" name="name" value=(person.name);
                    button name="role" value="none" { "Revoke" }
                }
            } } }
        }
    };
    frame.still_page("People", content)
}

#[derive(Deserialize)]
pub(super) struct Change {
    name: String,
    role: String,
    #[serde(default)]
    apartment: String,
}

fn perform(change: &Change, state: &State) -> Answer<Markup> {
    let person: Name = change.name.trim().parse().map_err(Problem::bad)?;
    let rights = match change.role.as_str() {
        "none" => {
            return state
                .revoke(&person)
                .map(|_| html! { p.banner.good { "The token of " (person) " is revoked." } });
        }
        "viewer" => Rights::Viewer(scope(change.apartment.trim(), state)?),
        "operator" => Rights::Operator(scope(change.apartment.trim(), state)?),
        "tenant" => Rights::Tenant {
            apartment: name(change.apartment.trim(), "apartment")?,
        },
        _ => return Err(Problem::unknown("role")),
    };
    let token = state.grant(&person, rights)?;
    Ok(
        html! { p.banner.good { "The token of " (person) " is " code { (token.reveal()) } ". Pass it on now: it is not shown again." } },
    )
}

pub(super) async fn page(
    state: Data<State>,
    request: HttpRequest,
    change: Option<Form<Change>>,
) -> HttpResponse {
    let frame = Frame::new(&state, &request);
    let change = change.filter(|_| !request.method().is_safe());
    let news = frame
        .visitor
        .manages_people()
        .and_then(|()| change.map_or(Ok(html! {}), |it| perform(&it, &state)));
    news.map_or_else(
        |problem| refusal(problem, "/people"),
        |news| list(&frame, news),
    )
}
