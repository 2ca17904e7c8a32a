//! Districts whose actors have learned their plants in shadow mode. Each is taught once, and then started many times.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock};

use warmgrid_control::{Record, Settings};
use warmgrid_plan::Budget;
use warmgrid_site::{Instant, Name, Seed, Site};
use warmgrid_twin::Scenario;

use crate::harness::{
    CONTACTS, District, FLASH, FLOW, HOT_PLANT, LIMIT, POTABLE_FLAT, SET_POINTS, SG_READY, WINTER,
    metered, name,
};
use crate::parts::{STEERED_LAYOUTS, wired};

const ACTUATIONS: [&str; 6] = [FLOW, SET_POINTS, LIMIT, FLASH, SG_READY, CONTACTS];
/// Each actuation, without and with drinking water in the flats. Higher numbers repeat these in other builds and weeks.
pub const KINDS: u64 = 2 * ACTUATIONS.len() as u64;
const HEATER: &str =
    "set_auxiliary_kw = { topic = 'a' }\nset_auxiliary_to_hot_water = { topic = 'b' }";
const SHADOW_DAYS: i64 = 6;
/// Faults are tried on poor plans as well as on good ones, and many more of them in the same time.
const SMALL_BUDGET: Budget = Budget {
    consensus_rounds: 1,
    share_rounds: 1,
    interleave_rounds: 0,
    offspring: 0,
    pattern_work: 200,
    ..Budget::WARM
};
const FEW_GENERATIONS: usize = 2;

pub struct Taught {
    number: u64,
    scenario: Scenario,
    /// At midnight in UTC.
    pub ended: Instant,
    records: Vec<(Vec<Record>, BTreeMap<String, Record>)>,
}

/// The examples' layouts have the numbers from this on. They take no further keys.
pub const FIRST_LAYOUT: u64 = 1_000_000;

fn site(number: u64, top: &str) -> Site {
    if let Some(place) = number.checked_sub(FIRST_LAYOUT) {
        let (layout, readings, commands) = STEERED_LAYOUTS[place as usize % STEERED_LAYOUTS.len()];
        return wired(layout, readings, commands);
    }
    let mut flat = String::new();
    let mut plant = String::new();
    if number % KINDS >= KINDS / 2 {
        flat = POTABLE_FLAT.into();
        plant = HOT_PLANT.into();
    }
    if number % 7 == 5 {
        flat += "\nheat_meters = false";
    }
    plant += [
        "",
        "",
        "\nheater = { max_kw = 6 }",
        "\ncollectors = { area_m2 = 12 }",
        "",
    ][number as usize % 5];
    let heater = if plant.contains("heater") { HEATER } else { "" };
    metered(
        top,
        &flat,
        &plant,
        &format!(
            "{}\n{heater}",
            ACTUATIONS[number as usize % ACTUATIONS.len()]
        ),
    )
}

impl Taught {
    fn new(number: u64) -> Self {
        let began = WINTER.plus_minutes(1440 * ((number % FIRST_LAYOUT / KINDS) as i64 * 37 % 110));
        let ended = began.plus_minutes(1440 * SHADOW_DAYS);
        let scenario = Scenario {
            seed: Seed(number),
            ..Scenario::made_up(site(number, ""), began.step())
        };
        let settings = Settings {
            learn_from: Some(ended.plus_minutes(-1440)),
            plan_from: None,
            ..Settings::new(Seed(0))
        };
        let mut district = District::in_shadow_until(ended, scenario.clone(), began, settings);
        district.run_hours(24 * SHADOW_DAYS);
        Self {
            number,
            scenario,
            ended,
            records: district
                .actors
                .into_iter()
                .map(|it| (it.samples, it.states))
                .collect(),
        }
    }

    pub fn numbered(number: u64) -> Arc<Self> {
        type Cell = Arc<OnceLock<Arc<Taught>>>;
        static ALL: Mutex<BTreeMap<u64, Cell>> = Mutex::new(BTreeMap::new());
        let cell = ALL.lock().unwrap().entry(number).or_default().clone();
        cell.get_or_init(|| Arc::new(Self::new(number))).clone()
    }

    /// `top` is added to its site file.
    pub fn scenario(&self, top: &str) -> Scenario {
        Scenario {
            site: site(self.number, top),
            ..self.scenario.clone()
        }
    }

    /// Learning goes on. A disinfection is overdue if `start` is days after the teaching.
    pub fn start(&self, scenario: Scenario, start: Instant, seed: u64) -> District {
        let settings = Settings {
            budget: SMALL_BUDGET,
            generations: FEW_GENERATIONS,
            ..Settings::new(Seed(seed))
        };
        let mut district = District::with(scenario, start, settings);
        for (actor, (samples, states)) in district.actors.iter_mut().zip(&self.records) {
            if actor.name != Name::coordinator() {
                actor.samples = samples.clone();
                actor.states = states.clone();
            }
        }
        district.restart(&name("a"));
        district.restart(&name("b"));
        district
    }
}
