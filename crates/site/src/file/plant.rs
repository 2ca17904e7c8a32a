//! From a staircase's keys to its list of stores, sources and links.

use super::pump::{cascade, heat_pump};
use super::schedule::schedule;
use super::section::{Read, Section};
use super::tank::{Duty, heating_curve, heating_tank, hot_water_tank, usual};
use crate::{
    Apartment, Auxiliary, Currency, HeatLink, HeatSource, Node, PerStore, Plant, SourceId,
    SourceKind, Store, StoreId, Thermostat,
};

/// The values of `rooms_from`, and where each has the rooms' heat come from.
const ROOMS_FROM: [(&str, Option<Node>); 4] = [
    ("heating_tank", Some(Node::Store(StoreId::HEATING))),
    ("hot_water_tank", Some(Node::Store(StoreId::HOT_WATER))),
    ("heat_pump", Some(Node::Source(SourceId::MAIN_PUMP))),
    ("nothing", None),
];

/// The highest flow temperatures where none is stated: for radiators, and for a heated floor.
const RADIATORS_MAX_C: f64 = 55.0;
const FLOOR_MAX_C: f64 = 45.0;
/// The riser must be this much hotter than the local tanks that it is to keep at their minimum.
const RISER_LEAD_K: f64 = 3.0;

pub(super) struct PlantRoom {
    pub plant: Plant,
    pub curve: Thermostat,
    pub flow_max_c: f64,
}

/// A source, and the sides that it heats if they have a store.
type Serving = (SourceKind, PerStore<bool>);

fn serving(hot_water: bool, heating: bool) -> PerStore<bool> {
    PerStore::from_fn(|id| {
        (hot_water && id == StoreId::HOT_WATER) || (heating && id == StoreId::HEATING)
    })
}

fn auxiliary(section: &Section, burns_gas: bool) -> Read<Option<Serving>> {
    if section.is_absent() {
        return Ok(None);
    }
    let gas_efficiency = if burns_gas {
        Some(section.number("efficiency", 0.5..=1.11, 0.95)?)
    } else {
        None
    };
    let on_c = schedule(section, "periods", |period| {
        period.required_number("on_c", 10.0..=80.0)
    })?;
    let serves = section.choice("serves", &["both", "hot_water", "heating"])?;
    let max_kw = section.finish(section.required_number("max_kw", 0.0..=2000.0)?)?;
    let sides = serving(serves != 2, serves != 1);
    Ok((max_kw > 0.0).then_some((
        SourceKind::Auxiliary(Auxiliary {
            on_c,
            gas_efficiency,
            max_kw,
        }),
        sides,
    )))
}

fn sources(
    section: &Section,
    has_floors: bool,
    currency: Currency,
) -> Read<Vec<(SourceId, Serving)>> {
    let second = section.table("hot_water_pump")?;
    let main = SourceKind::Pump(cascade(&section.table("heat_pump")?, has_floors, currency)?);
    let mut sources = vec![(
        SourceId::MAIN_PUMP,
        (main, serving(second.is_absent(), true)),
    )];
    if !second.is_absent() {
        let pump = SourceKind::Pump(heat_pump(&second, false, currency)?);
        sources.push((SourceId::HOT_WATER_PUMP, (pump, serving(true, false))));
    }
    let fired = [
        auxiliary(&section.table("boiler")?, true)?,
        auxiliary(&section.table("heater")?, false)?,
    ];
    sources.extend(
        [SourceId::AUXILIARY, SourceId::HEATER]
            .into_iter()
            .zip(fired.into_iter().flatten()),
    );
    Ok(sources)
}

/// It has a hot-water store even where nothing `is_tapped`, since only its signals can tell whether that exists.
pub(super) fn plant_room(
    section: &Section,
    apartments: &[Apartment],
    is_tapped: bool,
    currency: Currency,
) -> Read<PlantRoom> {
    let has_floors = apartments.iter().any(|it| it.room.floor_heating.is_some());
    let usual_flow_max_c = if has_floors {
        FLOOR_MAX_C
    } else {
        RADIATORS_MAX_C
    };
    let (from_name, rooms_from) =
        ROOMS_FROM[section.choice("rooms_from", &ROOMS_FROM.map(|(name, _)| name))?];
    let heating = section.table("heating_tank")?;
    let own_curve = section.table("heating_curve")?;
    let mut plant = Plant {
        stores: Vec::new(),
        sources: Vec::new(),
        links: Vec::new(),
    };
    let mut link = |from, to| plant.links.push(HeatLink { from, to });
    let has_buffer = rooms_from == Some(Node::Store(StoreId::HEATING));
    let second = section.table(StoreId::SECOND_HOT_WATER.table())?;
    let mut second_needs_source = !second.is_absent();
    for (id, (kind, mut stores)) in sources(section, has_floors, currency)? {
        // The first boiler or heater for hot water is on the second tank.
        if !id.is_pump() && stores[StoreId::HOT_WATER] && std::mem::take(&mut second_needs_source) {
            stores[StoreId::HOT_WATER] = false;
            stores[StoreId::SECOND_HOT_WATER] = true;
        }
        for store in stores
            .ids()
            .filter(|store| has_buffer || !store.follows_curve())
        {
            link(Node::Source(id), Node::Store(store));
        }
        plant.sources.push(HeatSource { id, kind });
    }
    if second_needs_source {
        let cause =
            "a `second_hot_water_tank` needs a `boiler` or a `heater` that serves hot water";
        return Err(section.fault(&["second_hot_water_tank"], cause.into()));
    }
    let tapped = if second.is_absent() {
        StoreId::HOT_WATER
    } else {
        StoreId::SECOND_HOT_WATER
    };
    if tapped != StoreId::HOT_WATER {
        link(Node::Store(StoreId::HOT_WATER), Node::Store(tapped));
    }
    link(Node::Store(tapped), Node::Taps);
    if let Some(from) = rooms_from {
        link(from, Node::Rooms);
    }
    let is_combi = section.flag("combi_tank", false)?;
    if is_combi {
        if !has_buffer {
            let cause = format!(
                "a `combi_tank` has a heating zone, which `rooms_from = {from_name:?}` does not use"
            );
            return Err(section.fault(&["combi_tank"], cause));
        }
        link(
            Node::Store(StoreId::HEATING),
            Node::Store(StoreId::HOT_WATER),
        );
    }

    let holds_heating_water = is_combi || rooms_from == Some(Node::Store(StoreId::HOT_WATER));
    if holds_heating_water && !second.is_absent() {
        let cause =
            "a `second_hot_water_tank` follows a `hot_water_tank` that is for hot water alone";
        return Err(section.fault(
            &["second_hot_water_tank", "combi_tank", "rooms_from"],
            cause.into(),
        ));
    }
    let is_used = is_tapped || rooms_from == Some(Node::Store(StoreId::HOT_WATER));
    let hottest_c = plant
        .pump_for(StoreId::HOT_WATER)
        .map_or(f64::MAX, |(_, pump)| pump.max_water_c);
    let (loss_w_per_k, min_c) = if is_used {
        (4.0, 45.0)
    } else {
        (0.0, 45.0_f64.min(hottest_c - 8.0))
    };
    let local_tanks = apartments.iter().filter(|it| it.has_tank());
    let riser_c = local_tanks.map(|it| it.thermostat.min_c + RISER_LEAD_K);
    let at_taps = Duty {
        usual_min_c: riser_c.fold(min_c, f64::max),
        has_central_taps: apartments.iter().any(Apartment::draws_centrally),
        holds_heating_water,
        preheats: false,
    };
    let mut duties = vec![(tapped, at_taps)];
    if tapped != StoreId::HOT_WATER {
        duties.push((
            StoreId::HOT_WATER,
            Duty {
                usual_min_c: min_c,
                has_central_taps: false,
                holds_heating_water,
                preheats: true,
            },
        ));
    }
    for (id, duty) in duties {
        let (tank, thermostat) = hot_water_tank(
            &section.table(id.table())?,
            usual(2000.0, loss_w_per_k, 65.0, None),
            duty,
        )?;
        plant.stores.push(Store {
            id,
            tank,
            thermostat,
        });
    }
    let (curve, flow_max_c) = match (has_buffer, heating.is_absent(), own_curve.is_absent()) {
        (true, _, true) => {
            let (tank, thermostat) = heating_tank(&heating, usual_flow_max_c)?;
            plant.stores.push(Store {
                id: StoreId::HEATING,
                tank,
                thermostat,
            });
            (thermostat, tank.max_c)
        }
        (false, true, _) => heating_curve(&own_curve, usual_flow_max_c)?,
        (true, _, false) => {
            let cause = "with a heating tank, its `min_c` and `rise_per_k` are the curve; `heating_curve` is for a plant without one";
            return Err(section.fault(&["heating_curve"], cause.into()));
        }
        (false, false, _) => {
            let cause = format!(
                "with `rooms_from = {from_name:?}` there is no `heating_tank`; write `heating_tank = false` if a template has one"
            );
            return Err(section.fault(&["heating_tank", "rooms_from"], cause));
        }
    };
    Ok(PlantRoom {
        plant,
        curve,
        flow_max_c,
    })
}
