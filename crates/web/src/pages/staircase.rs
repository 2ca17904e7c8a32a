//! A staircase's page.

use actix_web::HttpRequest;
use actix_web::web::{Data, Path};
use maud::{Markup, html};
use warmgrid_site::{CentralTank, PumpCommand};
use warmgrid_wire::{Mode, PlanView, StaircaseView, TankView};

use super::forms::lengths;
use super::frame::{Frame, amount, mode, mode_tile, tile};
use crate::actions::name;
use crate::board::{Staircase, has_hot_water};
use crate::chart::{Chart, Ink, Stroke};
use crate::problem::{Answer, Problem};
use crate::server::State;

pub(super) fn tank_tile(label: &str, tank: &TankView) -> Markup {
    let note = html! {
        "at the top; " (amount(tank.lower_c, "°C")) " below"
        @if let Some(content_c) = tank.content_c { meter min=(tank.min_c) max=(tank.max_c) value=(format!("{content_c:.1}")) aria-label="Charge" {} } @else { br; }
        (format!("limits {:.0} to {:.0} °C", tank.min_c, tank.max_c))
    };
    tile(label, amount(tank.upper_c, "°C"), note)
}

fn source_tile(label: &str, command: Option<PumpCommand>, cooling: bool) -> Markup {
    let purpose = |tank| {
        if tank == CentralTank::HotWater {
            "for hot water"
        } else {
            ["for heating", "for cooling"][usize::from(cooling)]
        }
    };
    command.map_or(tile(label, "Off", ""), |it| tile(label, amount(Some(it.heat_kw), "kW"), purpose(it.tank)))
}

fn plant(view: &StaircaseView) -> Markup {
    html! {
        div.tiles {
            (mode_tile(&view.actor))
            (source_tile("Heat pump", view.pump, view.cooling))
            @if view.auxiliary.is_some() { (source_tile("Boiler or heater", view.auxiliary, false)) }
            (tile("Meter", amount(Some(view.power_kw), "kW"), view.cap_kw.map_or("no grid limit".into(), |kw| format!("its share of the limit is {kw:.1} kW"))))
            (tile("Outdoors", amount(view.actor.readings.get("outdoor_c").copied(), "°C"), ""))
        }
        div.tiles {
            @if let Some(tank) = &view.solar_buffer { (tank_tile("Solar buffer", tank)) }
            @if let Some(tank) = &view.hot_water_tank { (tank_tile("Hot-water tank", tank)) }
            (tank_tile(if view.cooling { "Cold store" } else { "Heating tank" }, &view.heating_tank))
        }
    }
}

fn plan(frame: &Frame, plan: &PlanView, cooling: bool) -> Markup {
    let chart =
        |title, unit| Chart::over_time(title, unit, (plan.first, 96), Some(frame.now.step()), &frame.state.zone);
    let flows =
        |kw: &[f32]| kw.iter().map(|&value| kw.iter().any(|it| *it > 0.0).then_some(value.into())).collect::<Vec<_>>();
    html! {
        (chart("Planned heat", "kW")
            .line("Hot water", Ink::Blue, Stroke::Filled, flows(&plan.hot_water_kw))
            .line(if cooling { "Cooling" } else { "Heating" }, Ink::Green, Stroke::Filled, flows(&plan.heating_kw))
            .line("Boiler or heater", Ink::Red, Stroke::Solid, flows(&plan.auxiliary_kw)))
        (chart("Price", "ct/kWh").line("A kWh, with fees", Ink::Orange, Stroke::Solid, plan.price_eur_per_kwh.iter().map(|&eur| Some(100.0 * f64::from(eur)))))
        p.quiet { "The plan makes heat when power is cheap and the air is mild, as far as the tanks can hold it and the district's peak allows." }
    }
}

fn apartments(frame: &Frame, staircase: &Staircase) -> Markup {
    html! {
        div.grid { @for (name, seen) in &staircase.apartments {
            @let view = &seen.view;
            a.bad[view.tank.is_some() && has_hot_water(seen, frame.now) != Some(true)].warn[view.actor.mode == Mode::BackUp] href={ "/apartments/" (name) } {
                b { (name) } " " (view.tank.map(|tank| amount(tank.upper_c, "°C")).unwrap_or_default())
                small {
                    @if seen.is_stale(frame.now) { "Not heard" } @else if view.boosted { "Boosted" } @else if view.away { "Away" } @else { (mode(&view.actor)) }
                    @if view.charge_kw > 0.0 { ", charging" }
                }
            }
        } }
    }
}

pub(super) async fn page(state: Data<State>, path: Path<String>, request: HttpRequest) -> Answer {
    let (frame, board, name) = (Frame::new(&state, &request), state.board(), name(&path, "staircase")?);
    let staircase = board.staircases.get(&name).ok_or_else(|| Problem::unknown("staircase"))?;
    let content = html! {
        (frame.alarms(&board, |actor| *actor == name || *actor == staircase.block || staircase.apartments.contains_key(actor)))
        @if staircase.fresh(frame.now).is_none() { (frame.stale("staircase", staircase.seen.as_ref().map(|seen| seen.at))) }
        @if let Some(view) = staircase.seen.as_ref().map(|seen| &seen.view) {
            (plant(view))
            section { @match &view.plan { Some(it) => (plan(&frame, it, view.cooling)), None => p.quiet { "There is no plan now." } } }
            section { h2 { "Apartments" } (apartments(&frame, staircase)) }
            section {
                h2 { "Orders" }
                (frame.form("back-up", name.as_str(), "Put on back-up", lengths(&[2, 24, 168])))
                (frame.orders(&board, |directive| directive.concerns(&name)))
            }
            (frame.guard_and_models(&name, &view.actor))
        }
    };
    Ok(frame.page(&format!("Staircase {name}"), Some(&name), content))
}
