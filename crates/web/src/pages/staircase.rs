//! A staircase's page.

use std::collections::BTreeMap;

use actix_web::HttpRequest;
use actix_web::web::{Data, Path};
use maud::{Markup, html};
use warmgrid_site::{BoostFor, PumpCommand, SourceId};
use warmgrid_wire::{
    AuthorityView, BuildingView, Mode, SavingParts, StaircaseView, TankView, UnitView,
};

use super::diagram::{diagram, source_name, store_name};
use super::forms::lengths;
use super::frame::{Frame, amount, commanded, mode, mode_tile, tile};
use super::plan;
use crate::actions::name;
use crate::board::{Staircase, has_hot_water};
use crate::problem::{Answer, Problem};
use crate::state::State;

const BOOSTS: [(BoostFor, &str, &str); 2] = [
    (BoostFor::HotWater, "boost-hot-water", "Boost hot water"),
    (BoostFor::Rooms, "boost-rooms", "Boost rooms"),
];

pub(super) fn tank_tile(label: &str, tank: &TankView) -> Markup {
    let note = html! {
        "at the top; " (amount(tank.lower_c, "°C")) " below"
        @if let Some(content_c) = tank.content_c { meter min=(tank.min_c) max=(tank.max_c) value=(format!("{content_c:.1}")) aria-label="Charge" {} } @else { br; }
        (format!("limits {:.0} to {:.0} °C", tank.min_c, tank.max_c))
    };
    tile(label, amount(tank.upper_c, "°C"), note)
}

fn heat_command(command: Option<PumpCommand>, cooling: bool) -> String {
    let Some(PumpCommand { tank, heat_kw }) = command else {
        return "off".into();
    };
    let purpose = match (tank.follows_curve(), cooling) {
        (false, _) => "hot water",
        (true, false) => "heating",
        (true, true) => "cooling",
    };
    format!("{heat_kw:.1} kW for {purpose}")
}

fn steering_command(steering: &BTreeMap<String, f64>) -> String {
    let setting = |(signal, value): (&String, &f64)| match signal.as_str() {
        "set_hot_water_c" => format!("hot water {value:.0} °C"),
        "set_heating_c" => format!("heating {value:.0} °C"),
        "set_pump_limit_kw" => format!("at most {value:.1} kW of power"),
        "set_curve_offset_k" => format!("curve {value:+.0} K"),
        "set_flow_c" => format!("flow {value:.0} °C"),
        _ => format!("SG-Ready {value:.0}"),
    };
    let settings: Vec<String> = steering.iter().map(setting).collect();
    if settings.is_empty() {
        "its own settings".into()
    } else {
        settings.join(", ")
    }
}

fn pump_tile(view: &StaircaseView) -> Markup {
    let reading = |signal: &str| view.actor.readings.get(signal).copied();
    let command = view
        .steering
        .as_ref()
        .map_or_else(|| heat_command(view.pump, view.cooling), steering_command);
    let has_second = view
        .sources
        .iter()
        .filter(|source| source.id.is_pump())
        .count()
        > 1;
    let meters = ["pump_to_heating_kw"]
        .into_iter()
        .chain((!has_second).then_some("pump_to_hot_water_kw"));
    let heat_kw = meters.filter_map(reading).reduce(|a, b| a + b);
    let (label, value) = match (heat_kw, reading("pump_electric_kw")) {
        (Some(kw), _) => ("Pump's heat, measured", amount(Some(kw), "kW")),
        (None, Some(kw)) => ("Pump's power, measured", amount(Some(kw), "kW")),
        (None, None) => ("Heat pump", "Not metered".into()),
    };
    tile(label, value, commanded(&view.actor, command))
}

/// For each source beside the main pump.
fn source_tile(view: &StaircaseView, id: SourceId, command: Option<PumpCommand>) -> Markup {
    let name = source_name(view, id);
    let note = commanded(&view.actor, heat_command(command, false));
    let what = if id.is_pump() { "power" } else { "heat" };
    match view.actor.readings.get(id.meter()) {
        Some(&kw) => tile(
            &format!("{name}'s {what}, measured"),
            amount(Some(kw), "kW"),
            note,
        ),
        None => tile(name, "Not metered", note),
    }
}

fn rooms_tile(view: &StaircaseView, rooms: BuildingView) -> Markup {
    let note = html! {
        "coldest " (amount(rooms.coldest_c, "°C")) br; "band " (rooms.min_c) " to " (rooms.max_c) " °C" br;
        (commanded(&view.actor, format!("curve {:+.0} K", rooms.shift_k)))
        @if rooms.trim_k.abs() >= 0.5 { br; (format!("trimmed by {:+.0} K", rooms.trim_k)) }
    };
    tile("Rooms' mean", amount(rooms.mean_c, "°C"), note)
}

fn unit_tile(number: usize, unit: &UnitView) -> Markup {
    let state = if unit.faulty {
        "Fault"
    } else if unit.running {
        "Running"
    } else {
        "Resting"
    };
    tile(
        &format!("Pump {number}"),
        state,
        format!("{:.0} hours run", unit.run_hours),
    )
}

fn power_tile(view: &StaircaseView) -> Markup {
    let note = view.cap_kw.map_or("no grid limit".into(), |kw| {
        format!("its share of the limit is {kw:.1} kW")
    });
    tile(
        if view.power_is_metered {
            "Power, measured"
        } else {
            "Power, partly estimated"
        },
        amount(Some(view.power_kw), "kW"),
        note,
    )
}

fn authority_tile(authority: &AuthorityView) -> Markup {
    let percent = |share: f64| format!("{:.1} %", 100.0 * share.abs());
    let note = html! {
        @if let Some(reason) = authority.reason { (reason) br; }
        @if let Some(share) = authority.saving_share.filter(|_| authority.reason.is_none()) {
            "by its model, the last days cost " (percent(share)) @if share < 0.0 { " more" } @else { " less" } br;
        }
        @match authority.day_ahead_error {
            Some(share) => { "a day's electricity is foreseen within " (percent(share)) }
            None => "no model has been fitted yet",
        }
    };
    tile("Plans", authority.state.to_string(), note)
}

/// Of the last days, by the model.
fn saving_tiles(parts: SavingParts) -> Markup {
    let part = |label: &str, share: f64, before: usize| {
        let rooms = parts
            .rooms_c
            .map(|c| format!("; rooms from {:.1} to {:.1} °C", c[before], c[before + 1]));
        tile(
            label,
            format!("{:.1} %", 100.0 * share),
            format!("by the model{}", rooms.unwrap_or_default()),
        )
    };
    html! {
        (part("Better settings save", parts.settings_share, 0))
        (part("Planning adds", parts.planning_share, 1))
    }
}

fn plant(view: &StaircaseView) -> Markup {
    html! {
        div.tiles {
            (mode_tile(&view.actor))
            (authority_tile(&view.authority))
            (pump_tile(view))
            @for source in view.sources.iter().filter(|it| it.id != SourceId::MAIN_PUMP) { (source_tile(view, source.id, source.commanded)) }
            (power_tile(view))
            (tile("Outdoors", amount(view.actor.readings.get("outdoor_c").copied(), "°C"), ""))
        }
        div.tiles {
            @if let Some(tank) = &view.solar_buffer { (tank_tile("Solar buffer", tank)) }
            @for store in &view.tanks { (tank_tile(&store_name(view, store.id), &store.tank)) }
            @if let Some(rooms) = view.building { (rooms_tile(view, rooms)) }
            @if let Some(parts) = view.authority.saving_parts { (saving_tiles(parts)) }
            @for (index, unit) in view.sources.iter().flat_map(|it| &it.units).enumerate() { (unit_tile(index + 1, unit)) }
        }
    }
}

fn apartments(frame: &Frame, staircase: &Staircase) -> Markup {
    html! {
        div.grid { @for (name, seen) in &staircase.apartments {
            @let view = &seen.view;
            a.bad[view.tank.is_some() && has_hot_water(seen, frame.now) != Some(true)].warn[view.actor.mode == Mode::Fallback] href={ "/apartments/" (name) } {
                b { (name) } " " (view.tank.map(|tank| amount(tank.upper_c, "°C")).unwrap_or_default())
                small {
                    @if seen.is_stale(frame.now) { "Not heard" } @else if view.boosted { "Boosted" } @else if view.away { "Away" } @else { (mode(&view.actor)) }
                    @if view.charge_kw > 0.0 && !view.actor.shadow { ", told to charge" }
                }
            }
        } }
    }
}

pub(super) async fn page(state: Data<State>, path: Path<String>, request: HttpRequest) -> Answer {
    let frame = Frame::new(&state, &request);
    let board = state.board();
    let name = name(&path, "staircase")?;
    let staircase = board
        .staircases
        .get(&name)
        .ok_or_else(|| Problem::unknown("staircase"))?;
    let content = html! {
        (frame.alarms(&board, |actor| *actor == name || *actor == staircase.block || staircase.apartments.contains_key(actor)))
        @if staircase.fresh(frame.now).is_none() { (frame.stale("staircase", staircase.seen.as_ref().map(|seen| seen.at))) }
        @if let Some(view) = staircase.seen.as_ref().map(|seen| &seen.view) {
            (plant(view))
            section { h2 { "Plant" } (diagram(view)) p.quiet { "Heat flows along the orange pipes." } }
            section {
                @for trend in &view.trends { (plan::trend(&frame, view, trend)) }
                @match &view.plan { Some(it) => (plan::charts(&frame, it, view.cooling)), None => p.quiet { "There is no plan now." } }
            }
            @if let Some(it) = &view.plan { section { h2 { "Why the pump runs when it does" } (plan::reasons(&frame, view, it)) } }
            section #findings {
                h2 { "Findings" }
                @match &view.audit {
                    Some(it) => (crate::findings::audit(it, state.currency)),
                    None => p.quiet { "They come with the first nightly fit, once the plant has been watched on its own controls." },
                }
            }
            section { h2 { "Apartments" } (apartments(&frame, staircase)) }
            section {
                h2 { "Orders" }
                div.actions {
                    @for (purpose, action, button) in BOOSTS {
                        @if !state.boost_obstacles.contains_key(&(name.clone(), purpose)) { (frame.form(action, name.as_str(), button, lengths(&[1, 2, 6]))) }
                    }
                    (frame.form("back-up", name.as_str(), "Put on fallback", lengths(&[2, 24, 168])))
                }
                (frame.orders(&board, |directive| directive.concerns(&name)))
            }
            (frame.settings(&view.actor))
            (frame.faults(name.as_str(), true))
            (frame.guard_and_models(&name, &view.actor))
        }
    };
    Ok(frame.page(&format!("Staircase {name}"), Some(&name), content))
}
