//! Named tokens.

use actix_web::web::{Data, Form};
use actix_web::{HttpRequest, HttpResponse};
use maud::{Markup, html};
use serde::Deserialize;
use warmgrid_site::Name;
use warmgrid_wire::Rights;

use super::frame::{Frame, refusal};
use crate::actions::name;
use crate::problem::{Answer, Problem};
use crate::state::State;

fn list(frame: &Frame, news: Markup) -> HttpResponse {
    let people: Vec<_> = frame.state.access.people().valid().cloned().collect();
    let content = html! {
        (news)
        section {
            h2 { "Make a token" }
            form method="post" action="/people" {
                label { "Name " input name="name" required size="14"; }
                select name="role" aria-label="Role" { @for role in ["viewer", "operator", "tenant"] { option { (role) } } }
                label { "A tenant's apartment " input name="apartment" size="12"; }
                button { "Make" }
            }
            p.quiet { "A viewer reads everything. An operator gives orders too. A tenant sees and boosts one apartment. A name's earlier token ends." }
        }
        section {
            h2 { "Tokens" }
            @if people.is_empty() { p.quiet { "There are no named tokens." } }
            ul.rows { @for person in people { li {
                span { b { (person.name) } ", " @match person.rights {
                    Rights::Viewer => "viewer",
                    Rights::Operator => "operator",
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
        "viewer" => Rights::Viewer,
        "operator" => Rights::Operator,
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
