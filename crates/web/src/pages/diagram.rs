//! A plant room drawn from its parts: sources above, stores between, and what takes their heat below.

use maud::{Markup, html};
use warmgrid_site::{HeatLink, Node, SourceId, StoreId};
use warmgrid_wire::{Fuel, StaircaseView, TankView};

use super::frame::amount;

const BOX: (f64, f64) = (124.0, 62.0);
const PITCH: (f64, f64) = (136.0, 108.0);
/// A smaller flow is drawn as none.
const FLOWING_KW: f64 = 0.2;

/// `None` stands for the solar buffer.
struct Part {
    node: Option<Node>,
    title: String,
    lines: [String; 2],
    centre: (f64, f64),
}

pub(super) fn source_name(view: &StaircaseView, id: SourceId) -> &'static str {
    let source = view.sources.iter().find(|it| it.id == id);
    match (id, source.map(|it| it.fuel)) {
        (SourceId::MAIN_PUMP, _) if source.is_some_and(|it| it.units.len() > 1) => "Heat pumps",
        (SourceId::MAIN_PUMP, _) => "Heat pump",
        _ if id.is_pump() => "Hot-water pump",
        (_, Some(Fuel::Gas)) => "Boiler",
        (_, Some(_)) => "Heater",
        (_, None) => "Boiler or heater",
    }
}

pub(super) fn store_name(view: &StaircaseView, id: StoreId) -> String {
    // A heating store that feeds another lies under it in one vessel.
    let lies_under = |link: &HeatLink| matches!((link.from, link.to), (Node::Store(from), Node::Store(_)) if from.follows_curve());
    let is_in_series =
        |link: &HeatLink| link.to == Node::Store(id) && matches!(link.from, Node::Store(_));
    match view.links.iter().find(|link| lies_under(link)) {
        _ if view.cooling && id.follows_curve() => "Cold store".into(),
        Some(link) if link.from == Node::Store(id) => "Lower zone".into(),
        Some(link) if link.to == Node::Store(id) => "Upper zone".into(),
        _ if view.links.iter().any(is_in_series) => "Second tank".into(),
        _ => id.label()[..1].to_uppercase() + &id.label()[1..],
    }
}

pub(super) fn tank_view(view: &StaircaseView, id: StoreId) -> Option<TankView> {
    view.tanks
        .iter()
        .find(|store| store.id == id)
        .map(|store| store.tank)
}

fn reading(view: &StaircaseView, signal: &str) -> Option<f64> {
    view.actor.readings.get(signal).copied()
}

fn temperatures(tank: Option<TankView>) -> [String; 2] {
    let [upper_c, lower_c] = [
        tank.and_then(|it| it.upper_c),
        tank.and_then(|it| it.lower_c),
    ];
    [
        format!("top {}", amount(upper_c, "°C")),
        format!("bottom {}", amount(lower_c, "°C")),
    ]
}

fn source_lines(view: &StaircaseView, id: SourceId) -> [String; 2] {
    let is_pump = id.is_pump();
    let metered = reading(view, id.meter())
        .map(|kw| format!("{kw:.1} kW {}", if is_pump { "power" } else { "heat" }));
    let detail = view
        .sources
        .iter()
        .find(|it| it.id == id)
        .map(|source| match source.fuel {
            _ if source.units.len() > 1 => {
                format!(
                    "{} of {} run",
                    source.units.iter().filter(|it| it.running).count(),
                    source.units.len()
                )
            }
            Fuel::Air => format!("air {}", amount(reading(view, "outdoor_c"), "°C")),
            Fuel::Ground => "from the ground".into(),
            Fuel::Water => "from water".into(),
            Fuel::Gas => "gas".into(),
            Fuel::Electricity => "electric".into(),
        });
    [
        metered.unwrap_or("not metered".into()),
        detail.unwrap_or_default(),
    ]
}

fn part(view: &StaircaseView, node: Node) -> Part {
    let metered =
        |signal| reading(view, signal).map_or("not metered".into(), |kw| format!("{kw:.1} kW"));
    let measured =
        |label, c: Option<f64>| c.map(|c| format!("{label} {c:.1} °C")).unwrap_or_default();
    let (title, lines) = match node {
        Node::Source(id) => (source_name(view, id).into(), source_lines(view, id)),
        Node::Store(id) => (store_name(view, id), temperatures(tank_view(view, id))),
        Node::Taps => (
            "Hot water".into(),
            [
                metered("riser_kw"),
                measured("return", reading(view, "circulation_return_c")),
            ],
        ),
        Node::Rooms => {
            let rooms_kw = if view.actor.readings.contains_key("heating_kw") {
                metered("heating_kw")
            } else {
                String::new()
            };
            (
                "Rooms".into(),
                [
                    rooms_kw,
                    measured("mean", view.building.and_then(|it| it.mean_c)),
                ],
            )
        }
    };
    Part {
        node: Some(node),
        title,
        lines,
        centre: (0.0, 0.0),
    }
}

/// By its meter, or else by its source's command.
fn is_flowing(view: &StaircaseView, HeatLink { from, to }: HeatLink) -> bool {
    let mut stores = StoreId::ALL.into_iter();
    let tank =
        stores.find(|&id| to == Node::Store(id) || (to == Node::Rooms && id.follows_curve()));
    let flows = |signal| reading(view, signal).map(|kw| kw.abs() > FLOWING_KW);
    let told = |id| {
        view.sources
            .iter()
            .find(|it| it.id == id)
            .and_then(|it| it.commanded)
            .map(|it| it.tank)
    };
    match (from, to) {
        (Node::Source(id), _) if id.is_pump() => tank
            .and_then(StoreId::pump_heat_signal)
            .and_then(flows)
            .unwrap_or(told(id) == tank),
        (Node::Source(id), _) => {
            flows(id.meter()).unwrap_or(told(id).is_some())
                && told(id).is_none_or(|told| Some(told) == tank)
        }
        // Water passes from one store to another as the taps draw it.
        (_, Node::Taps) | (Node::Store(_), Node::Store(_)) => flows("riser_kw") == Some(true),
        (_, Node::Rooms) => flows("heating_kw") == Some(true),
        _ => false,
    }
}

/// Hot water is on the left. Returns the parts, and the drawing's size.
fn laid_out(view: &StaircaseView, links: &[HeatLink]) -> (Vec<Part>, (f64, f64)) {
    let row = |nodes: &[Node]| -> Vec<Part> {
        let present = nodes
            .iter()
            .filter(|&&node| links.iter().any(|it| it.from == node || it.to == node));
        present.map(|&node| part(view, node)).collect()
    };
    let first_store = |id: &SourceId| {
        StoreId::ALL.into_iter().position(|store| {
            links.contains(&HeatLink {
                from: Node::Source(*id),
                to: Node::Store(store),
            })
        })
    };
    let last_store = |id: &SourceId| {
        StoreId::ALL.into_iter().rposition(|store| {
            links.contains(&HeatLink {
                from: Node::Source(*id),
                to: Node::Store(store),
            })
        })
    };
    let mut ids = SourceId::ALL;
    ids.sort_by_key(|id| {
        [first_store(id), last_store(id)].map(|place| place.unwrap_or(usize::MAX))
    });
    let mut sources = row(&ids.map(Node::Source));
    if view.solar_buffer.is_some() {
        sources.insert(
            0,
            Part {
                node: None,
                title: "Solar buffer".into(),
                lines: temperatures(view.solar_buffer),
                centre: (0.0, 0.0),
            },
        );
    }
    let mut rows = [
        sources,
        row(&StoreId::ALL.map(Node::Store)),
        row(&[Node::Taps, Node::Rooms]),
    ];
    let width = PITCH.0 * rows.iter().map(Vec::len).max().unwrap_or(0).max(3) as f64;
    let columns = rows[2].len();
    for (level, row) in rows.iter_mut().enumerate() {
        // A lone store stands over its own consumer, so that a link can pass beside it.
        let slots = if level == 1 {
            row.len().max(columns)
        } else {
            row.len()
        };
        for (place, part) in row.iter_mut().enumerate() {
            part.centre = (
                width * (place as f64 + 0.5) / slots as f64,
                BOX.1 / 2.0 + 2.0 + PITCH.1 * level as f64,
            );
        }
    }
    (
        rows.into_iter().flatten().collect(),
        (width, 2.0 * PITCH.1 + BOX.1 + 4.0),
    )
}

fn pipe(from: &Part, to: &Part, is_flowing: bool) -> Markup {
    let (x1, y1) = from.centre;
    let (x2, y2) = to.centre;
    let top = y1 + BOX.1 / 2.0;
    let bottom = y2 - BOX.1 / 2.0;
    let bend = top + (PITCH.1 - BOX.1) / 2.0;
    let path = match y1 == y2 {
        true => format!("M{x1} {y1}H{x2}"),
        false => format!(
            "M{x1} {top}C{x1} {bend} {x2} {bend} {x2} {}V{bottom}",
            top + PITCH.1 - BOX.1
        ),
    };
    html! { path.flowing[is_flowing] d=(path) {} }
}

pub(super) fn diagram(view: &StaircaseView) -> Markup {
    let links = view.links.clone();
    let (parts, (width, height)) = laid_out(view, &links);
    let find = |node: Option<Node>| parts.iter().find(|it| it.node == node);
    let sunlit = view.tanks.iter().rfind(|store| !store.id.follows_curve());
    let is_sunny = reading(view, "solar_kw").is_some_and(|kw| kw > FLOWING_KW);
    html! {
        svg.plant viewBox={ "0 0 " (width) " " (height) } role="img" aria-label="The plant" {
            @for link in &links {
                @if let (Some(from), Some(to)) = (find(Some(link.from)), find(Some(link.to))) { (pipe(from, to, is_flowing(view, *link))) }
            }
            @if let (Some(from), Some(to)) = (find(None), find(sunlit.map(|store| Node::Store(store.id)))) { (pipe(from, to, is_sunny)) }
            @for Part { node, title, lines, centre: (x, y) } in &parts {
                @let is_store = matches!(node, None | Some(Node::Store(_)));
                rect.store[is_store] x=(x - BOX.0 / 2.0) y=(y - BOX.1 / 2.0) width=(BOX.0) height=(BOX.1) rx=(if is_store { 18 } else { 5 }) {}
                text.name x=(x) y=(y - 12.0) { (title) }
                @for (line, below) in lines.iter().zip([5.0, 21.0]) { text x=(x) y=(y + below) { (line) } }
            }
        }
    }
}
