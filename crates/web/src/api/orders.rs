//! The API's writes. `PUT` gives an order, and `DELETE` withdraws it.

use actix_web::http::Method;
use actix_web::web::{Bytes, Data, Json};
use actix_web::{HttpRequest, HttpResponse};
use schemars::JsonSchema;
use serde::Deserialize;
use warmgrid_site::{BoostFor, Name};
use warmgrid_wire::{Condition, Order};

use crate::actions::{Action, Lasting, MAX_LIMIT_KW, name};
use crate::problem::{Answer, Problem};
use crate::state::State;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Period {
    /// Without it a boost lasts two hours, an absence a week, and fallback a day.
    #[schemars(range(min = 1, max = Order::LONGEST_MINUTES))]
    minutes: Option<f64>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct StaircaseBoost {
    /// An hour, if it is left out.
    #[schemars(range(min = 1, max = Order::LONGEST_MINUTES))]
    minutes: Option<f64>,
    #[serde(default, rename = "for")]
    purpose: BoostFor,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct GridLimit {
    #[schemars(range(min = 0, max = MAX_LIMIT_KW))]
    kw: f64,
    /// A day, if it is left out.
    #[schemars(range(min = 1, max = Order::LONGEST_MINUTES))]
    minutes: Option<f64>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Acknowledgement {
    actor: Name,
    condition: Condition,
    /// A day, if it is left out.
    #[schemars(range(min = 1, max = Order::LONGEST_MINUTES))]
    minutes: Option<f64>,
}

/// Serde would also take an array of the fields' values.
pub(super) type Object = serde_json::Map<String, serde_json::Value>;

pub(super) fn fields<T: serde::de::DeserializeOwned>(object: Object) -> Answer<T> {
    serde_json::from_value(object.into()).map_err(Problem::bad)
}

fn give(action: Action, lasting: Lasting, request: &HttpRequest, state: &State) -> Answer {
    Ok(HttpResponse::Accepted().json(action.order(
        lasting,
        &state.access.visitor(request),
        state,
    )?))
}

/// A body that may be left out.
fn optional<T: serde::de::DeserializeOwned + Default>(body: actix_web::Result<Bytes>) -> Answer<T> {
    let body =
        body.map_err(|error| Problem::new(error.as_response_error().status_code(), error))?;
    if body.is_empty() {
        return Ok(T::default());
    }
    fields(serde_json::from_slice(&body).map_err(Problem::bad)?)
}

fn lasting(request: &HttpRequest, body: actix_web::Result<Bytes>) -> Answer<Lasting> {
    Ok(match *request.method() {
        Method::DELETE => Lasting::Withdrawn,
        _ => Lasting::Minutes(optional::<Period>(body)?.minutes),
    })
}

/// `DELETE` ends both kinds.
pub(super) async fn boost_staircase(
    state: Data<State>,
    request: HttpRequest,
    body: actix_web::Result<Bytes>,
) -> Answer {
    let staircase = name(request.match_info().query("name"), "staircase")?;
    let boost = |purpose, lasting| {
        give(
            Action::BoostStaircase(staircase.clone(), purpose),
            lasting,
            &request,
            &state,
        )
    };
    if request.method() == Method::DELETE {
        boost(BoostFor::Rooms, Lasting::Withdrawn)?;
        return boost(BoostFor::HotWater, Lasting::Withdrawn);
    }
    let StaircaseBoost { minutes, purpose } = optional(body)?;
    boost(purpose, Lasting::Minutes(minutes))
}

pub(super) async fn grid_limit(
    state: Data<State>,
    request: HttpRequest,
    Json(body): Json<Object>,
) -> Answer {
    let GridLimit { kw, minutes } = fields(body)?;
    give(
        Action::GridLimit(kw),
        Lasting::Minutes(minutes),
        &request,
        &state,
    )
}

pub(super) async fn lift_grid_limit(state: Data<State>, request: HttpRequest) -> Answer {
    give(Action::GridLimit(0.0), Lasting::Withdrawn, &request, &state)
}

pub(super) async fn fallback(
    state: Data<State>,
    request: HttpRequest,
    body: actix_web::Result<Bytes>,
) -> Answer {
    let staircase = request
        .match_info()
        .get("name")
        .map(|text| name(text, "staircase"))
        .transpose()?;
    give(
        Action::Fallback(staircase),
        lasting(&request, body)?,
        &request,
        &state,
    )
}

pub(super) async fn boost(
    state: Data<State>,
    request: HttpRequest,
    body: actix_web::Result<Bytes>,
) -> Answer {
    give(
        Action::Boost(name(request.match_info().query("name"), "apartment")?),
        lasting(&request, body)?,
        &request,
        &state,
    )
}

pub(super) async fn away(
    state: Data<State>,
    request: HttpRequest,
    body: actix_web::Result<Bytes>,
) -> Answer {
    give(
        Action::Away(name(request.match_info().query("name"), "apartment")?),
        lasting(&request, body)?,
        &request,
        &state,
    )
}

pub(super) async fn acknowledge(
    state: Data<State>,
    request: HttpRequest,
    Json(body): Json<Object>,
) -> Answer {
    let Acknowledgement {
        actor,
        condition,
        minutes,
    } = fields(body)?;
    give(
        Action::Acknowledge(actor, condition),
        Lasting::Minutes(minutes),
        &request,
        &state,
    )
}
