//! Signing in with a token.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use actix_web::web::{Data, Form, Query};
use cookie::{Cookie, SameSite};
use maud::html;
use serde::Deserialize;

use super::frame::document;
use crate::state::State;

pub(super) fn login_form(status: StatusCode, was_wrong: bool) -> HttpResponse {
    let body = html! {
        main {
            h1 { "Sign in to Warmgrid" }
            @if was_wrong { p.banner { "That is not a valid token, or the link has expired." } }
            section {
                form method="post" action="/login" {
                    label { "Token " input type="password" name="token" required autofocus; }
                    button { "Sign in" }
                }
                p.quiet { "Use the token that you were given. The process's own is in the file given as --token-file, or else in the file named token in the data folder." }
            }
        }
    };
    document(status, "Sign in", body)
}

#[derive(Deserialize)]
pub(super) struct Login {
    token: Option<String>,
}

fn session(state: &State, token: &str) -> Cookie<'static> {
    let cookie = Cookie::build((state.access.cookie.clone(), token.to_owned()));
    cookie
        .http_only(true)
        .same_site(SameSite::Strict)
        .path("/")
        .build()
}

fn redirect(path: &str, cookie: &Cookie) -> HttpResponse {
    HttpResponse::SeeOther()
        .insert_header(("set-cookie", cookie.to_string()))
        .insert_header(("location", path))
        .finish()
}

fn judge(state: &State, token: Option<&str>) -> HttpResponse {
    match token.map(str::trim) {
        Some(token) if state.access.holder(token).is_some() => {
            redirect("/", &session(state, token))
        }
        Some(_) => login_form(StatusCode::UNAUTHORIZED, true),
        None => login_form(StatusCode::OK, false),
    }
}

pub(super) async fn log_in(state: Data<State>, login: Form<Login>) -> HttpResponse {
    judge(&state, login.token.as_deref())
}

pub(super) async fn log_out(state: Data<State>) -> HttpResponse {
    let mut cookie = session(&state, "");
    cookie.make_removal();
    redirect("/login", &cookie)
}

/// No person's token is taken from a link, since links end up in logs and histories.
pub(super) async fn follow_link(state: Data<State>, login: Query<Login>) -> HttpResponse {
    match login
        .token
        .as_deref()
        .map(|code| state.access.linked_token(code))
    {
        Some(None) => login_form(StatusCode::UNAUTHORIZED, true),
        token => judge(&state, token.flatten().as_deref()),
    }
}
