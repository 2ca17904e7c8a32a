//! An apartment's page.

use actix_web::HttpRequest;
use actix_web::web::{Data, Path};
use maud::{Markup, html};
use warmgrid_wire::{ApartmentView, Directive, Measured, TankView};

use super::forms::lengths;
use super::frame::{Frame, amount, commanded, mode_tile, tile};
use super::staircase::tank_tile;
use crate::actions::name;
use crate::chart::{Chart, Ink, Stroke};
use crate::problem::{Answer, Problem};
use crate::state::State;
use crate::tenancy::within_tenancy;

fn charts(frame: &Frame, view: &ApartmentView, tank: &TankView) -> Markup {
    let now = frame.now.step();
    let first = view
        .measured
        .first()
        .map_or(now, |it| it.step.clamp(now - 96, now));
    let steps = first.onwards((now - first) as usize + 97);
    let measured = |value: fn(&Measured) -> f32| {
        steps.clone().map(move |step| {
            view.measured
                .iter()
                .find(|it| it.step == step)
                .map(|it| value(it).into())
        })
    };
    let ahead = |values: &[f32]| {
        steps
            .clone()
            .map(|step| Some((*values.get(step.index_from(view.first)?)?).into()))
            .collect::<Vec<_>>()
    };
    let chart = |title, unit| {
        Chart::over_time(
            title,
            unit,
            (first, steps.clone().count()),
            Some(now),
            &frame.state.zone,
        )
    };
    html! {
        (chart("Tank", "°C")
            .line("Measured top", Ink::Orange, Stroke::Solid, measured(|it| it.upper_c))
            .line("Measured mean", Ink::Blue, Stroke::Solid, measured(|it| it.content_c))
            .line("Predicted mean", Ink::Green, Stroke::Solid, ahead(&view.predicted_c))
            .line("Minimum", Ink::Grey, Stroke::Dashed, std::iter::repeat(Some(tank.min_c)))
            .line("Maximum", Ink::Red, Stroke::Dashed, std::iter::repeat(Some(tank.max_c))))
        (chart("Hot water", "kW").line("Expected draws", Ink::Blue, Stroke::Filled, ahead(&view.expected_draw_kw)))
    }
}

fn charge_tile(view: &ApartmentView) -> Markup {
    let note = html! {
        (commanded(&view.actor, amount(Some(view.charge_kw), "kW")))
        @if view.boosted { ", boosted" } @else if view.away { ", marked away" }
    };
    match (
        view.actor.readings.get("charge_kw"),
        view.actor.readings.get("valve"),
    ) {
        (Some(&kw), _) => tile("Charging, measured", amount(Some(kw), "kW"), note),
        (None, Some(valve)) => tile(
            "Valve, measured",
            format!("{:.0} % open", 100.0 * valve),
            note,
        ),
        (None, None) => tile("Charging", "Not metered", note),
    }
}

pub(super) async fn page(state: Data<State>, path: Path<String>, request: HttpRequest) -> Answer {
    let frame = Frame::new(&state, &request);
    let board = state.board();
    let name = name(&path, "apartment")?;
    let (staircase, seen) = board
        .apartment(&name)
        .ok_or_else(|| Problem::unknown("apartment"))?;
    let view = &within_tenancy(&seen.view, frame.visitor.sees_from(), frame.now);
    let is_own = |directive: &Directive| matches!(directive, Directive::Boost { apartment, .. } | Directive::Away { apartment, .. } if *apartment == name);
    let central_tank = board
        .staircases
        .get(staircase)
        .and_then(|it| it.fresh(frame.now)?.hot_water_tank);
    let content = html! {
        (frame.alarms(&board, |actor| *actor == name))
        @if seen.is_stale(frame.now) { (frame.stale("apartment", Some(seen.at))) }
        div.tiles {
            (mode_tile(&view.actor))
            @if let Some(tank) = &view.tank {
                (tank_tile("Local tank", tank))
                (charge_tile(view))
            }
            @if let Some(tank) = central_tank.filter(|_| view.central_taps) {
                (tile("Hot water", amount(tank.upper_c, "°C"), "in the staircase's tank"))
            }
            (tile("Room", amount(view.actor.readings.get("room_c").copied(), "°C"), ""))
        }
        @if let Some(tank) = &view.tank {
            section { (charts(&frame, view, tank)) }
            section {
                h2 { "Orders" }
                div.actions {
                    (frame.form("boost", name.as_str(), "Boost", lengths(&[2, 6, 24])))
                    (frame.form("away", name.as_str(), "Mark away", lengths(&[72, 168, 336, 720])))
                }
                (frame.orders(&board, is_own))
            }
        }
        (frame.settings(&view.actor))
        (frame.faults(name.as_str(), false))
        (frame.guard_and_models(&name, &view.actor))
    };
    Ok(frame.page(&format!("Apartment {name}"), Some(staircase), content))
}
