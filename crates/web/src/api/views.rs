//! What the API tells of the present.

use actix_web::HttpRequest;
use actix_web::web::{Data, Json, Path};
use schemars::JsonSchema;
use serde::Serialize;
use warmgrid_site::{Instant, Name};
use warmgrid_wire::{ApartmentView, DistrictStep, Mode, Order, StaircaseView};

use crate::actions::name;
use crate::board::{Alarm, Board};
use crate::past::last_saving;
use crate::problem::{Answer, Problem};
use crate::state::State;
use crate::tenancy::within_tenancy;

#[derive(Serialize, JsonSchema)]
struct StaircaseSummary {
    name: Name,
    block: Name,
    /// This and `power_kw` are null while it is not heard.
    mode: Option<Mode>,
    power_kw: Option<f64>,
    apartments_with_hot_water: usize,
    apartments_with_a_tank: usize,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct District {
    name: Name,
    now: Instant,
    /// Whether no coordinator is heard, so that the limit, the steps and the orders are old or missing.
    stale: bool,
    alarms: Vec<Alarm>,
    /// Of the staircases that are heard.
    power_kw: f64,
    /// The lowest limit in force.
    grid_limit_kw: Option<f64>,
    /// What `/saving` gives for all time, while that is known, and the first day that it goes by.
    estimated_saving_eur: Option<f64>,
    saving_since: Option<Instant>,
    /// The last 24 hours and the next.
    steps: Vec<DistrictStep>,
    orders: Vec<Order>,
    staircases: Vec<StaircaseSummary>,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Staircase {
    block: Name,
    heard: Instant,
    stale: bool,
    apartments: Vec<Name>,
    #[serde(flatten)]
    view: StaircaseView,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Apartment {
    staircase: Name,
    heard: Instant,
    stale: bool,
    #[serde(flatten)]
    view: ApartmentView,
}

pub(super) async fn district(state: Data<State>, request: HttpRequest) -> Json<District> {
    let visitor = state.access.visitor(&request);
    state.with_board(&visitor, |board| summary(&state, board, visitor.sees_all()))
}

fn summary(state: &Data<State>, board: &Board, sees_all: bool) -> Json<District> {
    let now = state.backend.now();
    let view = board.district.as_ref().map(|seen| &seen.view);
    let headline = last_saving(state).filter(|_| sees_all);
    let known = headline.as_deref().filter(|it| it.saving.known);
    let staircases = board.staircases.iter().map(|(name, it)| StaircaseSummary {
        name: name.clone(),
        block: it.block.clone(),
        mode: it.fresh(now).map(|view| view.actor.mode),
        power_kw: it.fresh(now).map(|view| view.power_kw),
        apartments_with_hot_water: it.local_hot_water(now)[0],
        apartments_with_a_tank: it.local_hot_water(now)[1],
    });
    Json(District {
        name: state.district.clone(),
        now,
        stale: !board.is_led(now),
        alarms: board.alarms(now),
        power_kw: board.power_kw(now),
        grid_limit_kw: board.limit_kw(now),
        estimated_saving_eur: known.and_then(|it| it.saving.eur).map(|it| it.value),
        saving_since: known.and_then(|it| it.since),
        steps: view.map(|view| view.steps.clone()).unwrap_or_default(),
        orders: board.orders(now).cloned().collect(),
        staircases: staircases.collect(),
    })
}

pub(super) async fn staircase(state: Data<State>, path: Path<String>) -> Answer<Json<Staircase>> {
    let board = state.board();
    let heard = board
        .staircases
        .get(&name(&path, "staircase")?)
        .and_then(|it| Some((it, it.seen.as_ref()?)));
    let (it, seen) = heard.ok_or_else(|| Problem::unknown("staircase"))?;
    let stale = seen.is_stale(state.backend.now());
    let apartments = it.apartments.keys().cloned().collect();
    Ok(Json(Staircase {
        block: it.block.clone(),
        heard: seen.at,
        stale,
        apartments,
        view: seen.view.clone(),
    }))
}

pub(super) async fn apartment(
    state: Data<State>,
    path: Path<String>,
    request: HttpRequest,
) -> Answer<Json<Apartment>> {
    let board = state.board();
    let now = state.backend.now();
    let (staircase, seen) = board
        .apartment(&name(&path, "apartment")?)
        .ok_or_else(|| Problem::unknown("apartment"))?;
    Ok(Json(Apartment {
        staircase: staircase.clone(),
        heard: seen.at,
        stale: seen.is_stale(now),
        view: within_tenancy(&seen.view, state.access.visitor(&request).sees_from(), now),
    }))
}
