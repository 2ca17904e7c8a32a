//! An outside plant behind a site's wiring. `docs/outside-plant.md` has the protocol.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use warmgrid_field::{ApartmentOutputs, StaircaseOutputs, Terminals};
use warmgrid_site::{Apartment, Instant, Name, Site, Staircase};

use super::process::{PlantCommand, PlantError, Process};
use crate::failure::{Failure, Outcome};
use crate::hosting::{ApartmentDevice, Devices, StaircaseDevice};
use crate::simulation::Period;
use crate::simulation::closed_loop::Equipment;

const PROTOCOL: u32 = 1;

/// By actor and signal. `null` is no value, as is a signal that is left out.
type Readings = HashMap<String, HashMap<String, Option<f64>>>;
pub(super) type Totals = Map<String, Value>;

#[derive(Deserialize)]
struct Greeting {
    protocol: u32,
    readings: Readings,
}

#[derive(Serialize)]
struct Minute<'a> {
    time: Instant,
    counted: bool,
    commands: BTreeMap<&'a Name, BTreeMap<&'static str, Option<f64>>>,
}

#[derive(Deserialize)]
struct Answer {
    readings: Readings,
}

#[derive(Deserialize)]
struct HandBack {
    totals: Totals,
}

pub(super) struct Plant {
    process: Process,
    /// The name of its run.
    run: &'static str,
    writes_from: Instant,
    terminals: Vec<(Name, Terminals)>,
    readings: Readings,
}

/// A plant that does not work is the user's to mend.
fn failure(run: &str, when: impl std::fmt::Display, error: PlantError) -> Failure {
    Failure::Input(format!("the plant {error} ({run} run, {when})"))
}

impl Plant {
    pub fn start(
        command: &PlantCommand,
        site: &Site,
        period: Period,
        run: &'static str,
    ) -> Outcome<Self> {
        let apartments = |it: &Staircase| {
            it.apartments
                .iter()
                .map(|flat| flat.name.clone())
                .collect::<Vec<_>>()
        };
        let staircases: BTreeMap<&Name, Vec<Name>> = site
            .staircases()
            .map(|it| (&it.name, apartments(it)))
            .collect();
        let greet = || {
            let mut process = Process::start(command)?;
            let Greeting { protocol, readings } = process
                .ask(&json!({ "protocol": PROTOCOL, "start": period.learning.start(), "staircases": staircases }))?;
            if protocol != PROTOCOL {
                return Err(PlantError::Unfit(format!(
                    "speaks protocol {protocol}, and Warmgrid speaks {PROTOCOL}"
                )));
            }
            if let Some(name) = staircases
                .keys()
                .find(|name| !readings.contains_key(name.as_str()))
            {
                return Err(PlantError::Unfit(format!(
                    "has no readings for staircase {name}"
                )));
            }
            Ok(Self {
                process,
                run,
                writes_from: period.first.start(),
                terminals: Vec::new(),
                readings,
            })
        };
        greet().map_err(|error| failure(run, "first line", error))
    }

    pub fn finish(mut self) -> Outcome<Totals> {
        let hand_back = self.process.ask(&json!({ "end": true }));
        hand_back
            .map(|HandBack { totals }| totals)
            .map_err(|error| failure(self.run, "last line", error))
    }
}

impl Devices for Plant {
    fn staircase(&mut self, _: usize, rated: &Staircase) -> StaircaseDevice {
        let (terminals, device) = Terminals::new(StaircaseOutputs::new(rated), self.writes_from);
        self.terminals.push((rated.name.clone(), terminals));
        device
    }

    fn apartment(&mut self, _: usize, _: usize, rated: &Apartment) -> ApartmentDevice {
        let (terminals, device) = Terminals::new(ApartmentOutputs::new(rated), self.writes_from);
        self.terminals.push((rated.name.clone(), terminals));
        device
    }
}

impl Equipment for Plant {
    fn show(&mut self, _: Instant) {
        for (name, terminals) in &self.terminals {
            let readings = self.readings.get(name.as_str());
            terminals.show(|signal| *readings?.get(signal)?);
        }
    }

    fn advance(&mut self, now: Instant, counted: bool) -> Outcome {
        let writes = self
            .terminals
            .iter()
            .map(|(name, terminals)| (name, BTreeMap::from_iter(terminals.take_writes())));
        let minute = Minute {
            time: now,
            counted,
            commands: writes.filter(|(_, writes)| !writes.is_empty()).collect(),
        };
        let answer = self.process.ask(&minute);
        Answer {
            readings: self.readings,
        } = answer.map_err(|error| failure(self.run, format!("minute from {now}"), error))?;
        Ok(())
    }
}
