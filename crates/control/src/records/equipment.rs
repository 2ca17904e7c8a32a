//! Which equipment an actor's stored records describe, so that none is given to other equipment.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use warmgrid_physics::cop_at_supply;
use warmgrid_site::{Apartment, SourceId, Staircase, Tank};
use warmgrid_wire::{ModelName, Part};

use super::{Kept, Record};

const TAPS: &str = "hot-water demand";
const PUMP: &str = "heat pump";
const HOT_WATER_PUMP: &str = "hot-water pump";
const COLLECTORS: &str = "collectors";
const ROOMS: &str = "rooms";
const OTHER_LOAD: &str = "other load";
const PV: &str = "PV array";

/// The ratings of each part that has models. It is a stored format, wording included: a change of that would set
/// every user's models aside.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Equipment(BTreeMap<String, String>);

/// A part whose stored models are of other equipment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    pub part: String,
    pub was: String,
    pub is: String,
}

fn tank_name(part: Part) -> &'static str {
    match part {
        Part::LocalTank => "local tank",
        Part::HotWaterTank => "hot-water tank",
        Part::HeatingTank | Part::ColdStore => "heating tank",
        Part::SolarBuffer => "solar buffer",
        Part::SecondHotWaterTank => "second hot-water tank",
    }
}

fn part_of_model(model: ModelName) -> &'static str {
    match model {
        ModelName::Content(part) | ModelName::Layers(part) => tank_name(part),
        ModelName::Draws => TAPS,
        ModelName::Pump | ModelName::Chiller => PUMP,
        ModelName::HotWaterPump => HOT_WATER_PUMP,
        ModelName::Collectors => COLLECTORS,
        ModelName::Heating | ModelName::Cooling => ROOMS,
        ModelName::OtherLoad => OTHER_LOAD,
        ModelName::Pv => PV,
    }
}

/// The parts that a record says something of.
fn parts_of(record: &Record) -> Vec<&'static str> {
    let plant_room = || {
        vec![
            tank_name(Part::HotWaterTank),
            tank_name(Part::SecondHotWaterTank),
            tank_name(Part::HeatingTank),
            PUMP,
            HOT_WATER_PUMP,
        ]
    };
    match record {
        Record::Observation(_) => plant_room(),
        Record::Sample(model, _) => vec![part_of_model(*model)],
        Record::Readings(..) | Record::Limited(_) | Record::Day(_) => Vec::new(),
        Record::State(state) => match &*state.0 {
            Kept::Model(model, _) => vec![part_of_model(*model)],
            Kept::Draws(_) => vec![TAPS],
            Kept::Estimate(..) | Kept::Audit(_) => plant_room(),
            Kept::Pump(_) => vec![PUMP],
            Kept::HotWaterPump(_) => vec![HOT_WATER_PUMP],
            // No cycle has disinfected a new tank. An actor has a cycle for only one of these.
            Kept::Hygiene(..) => vec![
                tank_name(Part::LocalTank),
                tank_name(Part::HotWaterTank),
                tank_name(Part::SecondHotWaterTank),
            ],
            _ => Vec::new(),
        },
    }
}

impl Change {
    pub fn outdates(&self, record: &Record) -> bool {
        parts_of(record).contains(&self.part.as_str())
    }
}

impl Equipment {
    pub fn of_apartment(rated: &Apartment) -> Self {
        let mut equipment = Self::default();
        if rated.has_tank() {
            equipment.add_tank(Part::LocalTank, &rated.tank);
            equipment.add(
                TAPS,
                format!("{:.0} kWh a year", rated.hot_water_kwh_per_year),
            );
        }
        equipment
    }

    pub fn of_staircase(rated: &Staircase) -> Self {
        let mut equipment = Self::default();
        for store in &rated.plant.stores {
            equipment.add_tank(store.id.into(), &store.tank);
        }
        for (id, pump) in rated.plant.pumps() {
            let ratings = format!(
                "{} kW, COP {:.1} at A7/W45",
                pump.max_heat_kw,
                cop_at_supply(pump, 7.0, 45.0)
            );
            equipment.add(
                if id == SourceId::MAIN_PUMP {
                    PUMP
                } else {
                    HOT_WATER_PUMP
                },
                ratings,
            );
        }
        let loss_w_per_k: f64 = rated
            .apartments
            .iter()
            .map(|it| it.room.loss_w_per_k())
            .sum();
        equipment.add(ROOMS, format!("{loss_w_per_k:.0} W/K"));
        equipment.add(OTHER_LOAD, format!("{} kW", rated.other_load.kw));
        if rated.has_central_taps() {
            let kwh = rated.central_draws_kwh_per_year();
            let w_per_k = rated.circulation_w_per_k;
            equipment.add(TAPS, format!("{kwh:.0} kWh a year, {w_per_k} W/K"));
        }
        if let Some(field) = &rated.collectors {
            equipment.add(COLLECTORS, format!("{} m2", field.area_m2));
            equipment.add_tank(Part::SolarBuffer, &field.buffer);
        }
        if let Some(pv) = &rated.pv {
            equipment.add(PV, format!("{} kW", pv.peak_kw));
        }
        equipment
    }

    fn add(&mut self, part: &str, ratings: String) {
        self.0.insert(part.into(), ratings);
    }

    fn add_tank(&mut self, part: Part, tank: &Tank) {
        self.add(
            tank_name(part),
            match tank.sensors {
                Some(heights) => {
                    let heights: Vec<f64> = heights.0.into_iter().flatten().collect();
                    format!("{} l, sensors at {heights:?}", tank.volume_l)
                }
                None => format!("{} l", tank.volume_l),
            },
        );
    }

    /// What an actor's `records` describe. Empty for those of a release that did not store it.
    pub fn stored_in(records: &[Record]) -> Self {
        for record in records {
            if let Record::State(state) = record
                && let Kept::Equipment(equipment) = &*state.0
            {
                return equipment.clone();
            }
        }
        Self::default()
    }

    pub fn changes_since(&self, stored: &Self) -> Vec<Change> {
        let change = |(part, is): (&String, &String)| {
            let was = stored.0.get(part).filter(|was| *was != is)?;
            Some(Change {
                part: part.clone(),
                was: was.clone(),
                is: is.clone(),
            })
        };
        self.0.iter().filter_map(change).collect()
    }

    /// `None` if `stored` says it all. A part that has gone stays in it, since its models are still stored.
    pub fn record_after(&self, stored: &Self) -> Option<Record> {
        let mut all = stored.clone();
        all.0.extend(self.0.clone());
        (all != *stored).then(|| Kept::Equipment(all).record())
    }
}
