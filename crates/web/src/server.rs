//! The HTTP server, on threads of its own so that no request can delay an actor.

use std::collections::BTreeSet;
use std::net::TcpListener;
use std::sync::{Arc, PoisonError, RwLock};

use actix_web::body::BoxBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::{ConnectionType, StatusCode};
use actix_web::middleware::{DefaultHeaders, Next, from_fn};
use actix_web::web::{self, Data};
use actix_web::{App, HttpResponse, HttpServer, ResponseError};
use warmgrid_site::{BoostFor, Instant, Name, Site};
use warmgrid_wire::{Condition, Message};

use crate::access::{Access, Entrance, MAX_BODY_BYTES};
use crate::board::Board;
use crate::downloads::reads_past;
use crate::problem::Problem;
use crate::state::{Backend, LastSaving, State};
use crate::{Token, api, metrics, pages};

const POLICY: &str = "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src data:; \
                      form-action 'self'; frame-ancestors 'none'; base-uri 'none'";

/// With every pump at its lowest speed on a poor day, and the other loads at their usual.
fn least_running_kw(site: &Site) -> f64 {
    const POOR_COP: f64 = 2.5;
    site.staircases()
        .map(|it| it.other_load.kw + it.plant.main_pump().min_heat_kw() / POOR_COP)
        .sum()
}

/// A handle: clones serve one set of pages.
#[derive(Clone)]
pub struct Dashboard(Arc<State>);

async fn guard(request: ServiceRequest, next: Next<BoxBody>) -> actix_web::Result<ServiceResponse> {
    let Some(state) = request.app_data::<Data<State>>().cloned() else {
        return next.call(request).await;
    };
    let admitted = async {
        let visitor = state.admit(request.request())?;
        match reads_past(request.match_info().as_str()) {
            true => state.downloads.turn(&visitor).await.map(Some),
            false => Ok(None),
        }
    };
    let problem = match admitted.await {
        Ok(_turn) => return next.call(request).await,
        Err(problem) => problem,
    };
    let is_excess = problem.status == StatusCode::TOO_MANY_REQUESTS;
    let browsing = request
        .headers()
        .get("accept")
        .is_some_and(|accept| accept.as_bytes().starts_with(b"text/html"));
    let mut response = if browsing {
        pages::refusal(problem, "/")
    } else {
        problem.error_response()
    };
    // Whoever asks too much does not keep a connection from others.
    if is_excess {
        response
            .head_mut()
            .set_connection_type(ConnectionType::Close);
    }
    Ok(request.into_response(response))
}

fn verdict(troubles: &[String]) -> HttpResponse {
    let (status, text) = if troubles.is_empty() {
        (StatusCode::OK, "ok".into())
    } else {
        (StatusCode::SERVICE_UNAVAILABLE, troubles.join("\n"))
    };
    HttpResponse::build(status)
        .content_type("text/plain; charset=utf-8")
        .body(text + "\n")
}

async fn health(state: Data<State>) -> HttpResponse {
    verdict(
        (!state.backend.process_status().alive)
            .then(|| "the actors have stalled".to_owned())
            .as_slice(),
    )
}

async fn readiness(state: Data<State>) -> HttpResponse {
    verdict(&state.backend.process_status().hindrances)
}

fn unreadable(error: impl ResponseError) -> actix_web::Error {
    let status =
        Some(error.status_code()).filter(|status| *status == StatusCode::PAYLOAD_TOO_LARGE);
    Problem::new(status.unwrap_or(StatusCode::BAD_REQUEST), error).into()
}

impl Dashboard {
    /// Serves the views of `block`, or of the whole district, until the process ends.
    pub fn serve(
        listener: TcpListener,
        site: &Site,
        block: Option<&Name>,
        entrance: Entrance,
        backend: Box<dyn Backend>,
    ) -> std::io::Result<Self> {
        let state = Arc::new(State {
            district: site.name.clone(),
            zone: site.zone.clone(),
            currency: site.currency,
            feeds: site.feeds.clone(),
            access: Access::new(entrance, listener.local_addr()?),
            last_saving: LastSaving::default(),
            downloads: Default::default(),
            counted_orders: Default::default(),
            boost_obstacles: site
                .staircases()
                .flat_map(|it| [BoostFor::HotWater, BoostFor::Rooms].map(|purpose| (it, purpose)))
                .filter_map(|(it, purpose)| {
                    Some(((it.name.clone(), purpose), purpose.obstacle(it)?))
                })
                .collect(),
            has_unstored_people: Default::default(),
            least_running_kw: least_running_kw(site),
            board: RwLock::new(Board::new(backend.now(), site, block)),
            backend,
        });
        let data = Data::from(state.clone());
        let app = move || {
            let headers = [
                ("content-security-policy", POLICY),
                ("x-content-type-options", "nosniff"),
                ("cache-control", "no-store"),
            ];
            App::new()
                .app_data(data.clone())
                .app_data(
                    web::JsonConfig::default()
                        .limit(MAX_BODY_BYTES)
                        .content_type_required(false)
                        .error_handler(|error, _| unreadable(error)),
                )
                .app_data(
                    web::FormConfig::default()
                        .limit(MAX_BODY_BYTES)
                        .error_handler(|error, _| unreadable(error)),
                )
                .app_data(web::PayloadConfig::new(MAX_BODY_BYTES))
                .wrap(from_fn(guard))
                .wrap(
                    headers
                        .into_iter()
                        .fold(DefaultHeaders::new(), DefaultHeaders::add),
                )
                .route("/healthz", web::get().to(health))
                .route("/readyz", web::get().to(readiness))
                .route("/metrics", web::get().to(metrics::serve))
                .configure(api::routes)
                .configure(pages::routes)
                .default_service(web::to(async || Problem::unknown("page").error_response()))
        };
        let server = HttpServer::new(app)
            .workers(1)
            .worker_max_blocking_threads(2)
            .max_connections(512)
            .disable_signals();
        let server = server.listen(listener)?.run();
        std::thread::spawn(move || actix_web::rt::System::new().block_on(server));
        Ok(Self(state))
    }

    /// Waits for the pages that are being drawn, so an actor's thread must not call it.
    pub fn show(&self, now: Instant, view: Message) {
        match view {
            Message::People(people) => self.0.hear_of_people(people),
            view => self
                .0
                .board
                .write()
                .unwrap_or_else(PoisonError::into_inner)
                .take(now, view),
        }
    }

    /// The actors whose views have stopped.
    pub fn unheard(&self, now: Instant) -> BTreeSet<Name> {
        let alarms = self.0.board().alarms(now).into_iter();
        let unheard = alarms.filter(|alarm| alarm.condition == Condition::Unheard);
        unheard.map(|alarm| alarm.actor).collect()
    }

    /// Tries again to store a change that the disk has refused. It waits for the disk.
    pub fn store_unstored_people(&self) {
        self.0.store_unstored_people();
    }

    pub fn replace_token(&self, token: Token) {
        self.0.access.replace_token(token);
    }

    /// Tells other coordinators of the named tokens.
    pub fn announce_people(&self) {
        self.0.announce_people();
    }
}
