//! The JSON API. One table gives both the routes and their OpenAPI document.

mod document;
mod history;
mod orders;
mod people;
mod views;

use actix_web::http::{Method, StatusCode};
use actix_web::web::{self, ServiceConfig};
use actix_web::{HttpResponse, ResponseError, Route};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use warmgrid_wire::{Order, Rights};

use self::orders::{Acknowledgement, GridLimit, Period, StaircaseBoost};
use crate::problem::Problem;

type Describe = fn(&mut SchemaGenerator) -> Schema;

struct Operation {
    method: Method,
    path: &'static str,
    summary: &'static str,
    body: Option<Describe>,
    /// `None` for CSV.
    answer: Option<Describe>,
    route: Route,
    /// Whether it takes `from` and `to`.
    is_dated: bool,
}

fn described<T: JsonSchema>() -> Option<Describe> {
    Some(SchemaGenerator::subschema_for::<T>)
}

/// The operations of one path stand together.
fn operations() -> Vec<Operation> {
    let get = |path, summary, answer, route| Operation {
        method: Method::GET,
        path,
        summary,
        body: None,
        answer,
        route,
        is_dated: false,
    };
    let dated = |path, summary, answer, route| Operation {
        is_dated: true,
        ..get(path, summary, answer, route)
    };
    let put = |path, summary, body, route| Operation {
        method: Method::PUT,
        path,
        summary,
        body,
        answer: described::<Order>(),
        route,
        is_dated: false,
    };
    let delete = |path, summary, route| Operation {
        method: Method::DELETE,
        ..put(path, summary, None, route)
    };
    let period = described::<Period>();
    let holder = described::<people::Holder>();
    vec![
        get(
            "/district",
            "Alarms, power, prices, orders and every staircase",
            described::<views::District>(),
            web::to(views::district),
        ),
        get(
            "/staircases/{name}",
            "One staircase's plant, plan and apartments",
            described::<views::Staircase>(),
            web::to(views::staircase),
        ),
        get(
            "/apartments/{name}",
            "One apartment's tank, forecast and models",
            described::<views::Apartment>(),
            web::to(views::apartment),
        ),
        dated(
            "/history/{name}",
            "An actor's quarter-hour means",
            None,
            web::to(history::readings),
        ),
        dated(
            "/events/{name}",
            "That actor's events, with its disinfections and the orders given",
            None,
            web::to(history::events),
        ),
        dated(
            "/grid-limits/{name}",
            "Each minute that a staircase has been under an ordered limit, with its power",
            None,
            web::to(history::grid_limits),
        ),
        dated(
            "/days",
            "Each staircase's days, from which the saving is worked out",
            None,
            web::to(history::days),
        ),
        dated(
            "/saving",
            "The measured saving, with its intervals",
            described::<history::Measured>(),
            web::to(history::saving),
        ),
        get(
            "/people",
            "Who has a named token",
            described::<Vec<people::Holder>>(),
            web::to(people::list),
        ),
        Operation {
            answer: holder,
            ..put(
                "/people/{name}",
                "Make a named token, in place of any of that name",
                described::<Rights>(),
                web::to(people::grant),
            )
        },
        Operation {
            answer: holder,
            ..delete("/people/{name}", "Revoke it", web::to(people::revoke))
        },
        put(
            "/grid-limit",
            "Limit the district's power at once",
            described::<GridLimit>(),
            web::to(orders::grid_limit),
        ),
        delete(
            "/grid-limit",
            "Lift that limit. At a block, lift it there until a coordinator is heard again",
            web::to(orders::lift_grid_limit),
        ),
        put(
            "/back-up",
            "Put the district on fallback control",
            period,
            web::to(orders::fallback),
        ),
        delete(
            "/back-up",
            "Return the district to plans",
            web::to(orders::fallback),
        ),
        put(
            "/staircases/{name}/back-up",
            "Put a staircase on fallback control",
            period,
            web::to(orders::fallback),
        ),
        delete(
            "/staircases/{name}/back-up",
            "Return it to plans",
            web::to(orders::fallback),
        ),
        put(
            "/staircases/{name}/boost",
            "Heat a staircase's hot water or its rooms",
            described::<StaircaseBoost>(),
            web::to(orders::boost_staircase),
        ),
        delete(
            "/staircases/{name}/boost",
            "End its boosts",
            web::to(orders::boost_staircase),
        ),
        put(
            "/apartments/{name}/boost",
            "Keep an apartment's tank as hot as the riser allows",
            period,
            web::to(orders::boost),
        ),
        delete(
            "/apartments/{name}/boost",
            "End its boost",
            web::to(orders::boost),
        ),
        put(
            "/apartments/{name}/away",
            "Expect no draws in an apartment",
            period,
            web::to(orders::away),
        ),
        delete(
            "/apartments/{name}/away",
            "Expect draws again",
            web::to(orders::away),
        ),
        put(
            "/acknowledgement",
            "Acknowledge an alarm",
            described::<Acknowledgement>(),
            web::to(orders::acknowledge),
        ),
    ]
}

pub(crate) fn routes(config: &mut ServiceConfig) {
    config.route(
        "/api/v1/openapi.json",
        web::get().to(async || HttpResponse::Ok().json(document::document(&operations()))),
    );
    let mut operations = operations().into_iter().peekable();
    while let Some(path) = operations.peek().map(|next| next.path) {
        let mut resource = web::resource(format!("/api/v1{path}"));
        let mut allowed = Vec::new();
        while let Some(operation) = operations.next_if(|next| next.path == path) {
            allowed.push(operation.method.to_string());
            resource = resource.route(operation.route.method(operation.method));
        }
        config.service(resource.default_service(web::to(move || {
            let refusal = Problem::new(
                StatusCode::METHOD_NOT_ALLOWED,
                format!("use {}", allowed.join(" or ")),
            );
            std::future::ready(
                actix_web::Responder::customize(refusal.error_response())
                    .insert_header(("allow", allowed.join(", "))),
            )
        })));
    }
}
