//! Signing in with the token.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use actix_web::web::{Data, Form, Query};
use maud::html;
use serde::Deserialize;

use super::frame::document;
use crate::server::State;

pub(crate) fn login_form(status: StatusCode, was_wrong: bool) -> HttpResponse {
    let body = html! {
        main {
            h1 { "Sign in to Warmgrid" }
            @if was_wrong { p.banner { "That is not the token." } }
            section {
                form method="post" action="/login" {
                    label { "Token " input type="password" name="token" required autofocus; }
                    button { "Sign in" }
                }
                p.quiet { "It is in the file given as --token-file, or else in the file named token in the data folder. The demo prints its own." }
            }
        }
    };
    document(status, "Sign in", body)
}

#[derive(Deserialize)]
pub(super) struct Login {
    token: Option<String>,
}

fn judge(state: &State, token: Option<&str>) -> HttpResponse {
    match token.map(str::trim) {
        Some(token) if state.access.token.matches(token) => {
            let cookie = format!("{}={token}; HttpOnly; SameSite=Strict; Path=/", state.access.cookie);
            HttpResponse::SeeOther().insert_header(("set-cookie", cookie)).insert_header(("location", "/")).finish()
        }
        Some(_) => login_form(StatusCode::UNAUTHORIZED, true),
        None => login_form(StatusCode::OK, false),
    }
}

pub(super) async fn log_in(state: Data<State>, login: Form<Login>) -> HttpResponse {
    judge(&state, login.token.as_deref())
}

/// Only the demo takes its token from a link, since links end up in logs and histories.
pub(super) async fn follow_link(state: Data<State>, login: Query<Login>) -> HttpResponse {
    judge(&state, login.token.as_deref().filter(|_| state.backend.playground().is_some()))
}
