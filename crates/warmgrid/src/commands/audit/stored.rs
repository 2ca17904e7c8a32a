//! A plant's history from a data folder, which a service may be working on.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use warmgrid_control::{KeptState, Record};
use warmgrid_findings::{History, Sample};
use warmgrid_node::Archive;
use warmgrid_site::{Instant, STEP_HOURS, Site, Staircase, Step};

use super::Records;
use crate::failure::{Failure, Outcome};
use crate::service::folder::{check_owner, database};

const ALL_TIME: std::ops::Range<Instant> = Instant(i64::MIN)..Instant(i64::MAX);

pub struct Stored {
    path: PathBuf,
    archive: Archive,
}

impl Stored {
    /// The building's database, or else a rehearsal's.
    pub fn open(data: &Path, site: &Site) -> Outcome<Self> {
        let on_twin = [false, true]
            .into_iter()
            .find(|&on_twin| database(data, on_twin).exists());
        let on_twin = on_twin.ok_or_else(|| {
            Failure::in_file(
                data,
                "holds no database; give the folder that `run --data` has, or a --log",
            )
        })?;
        let path = database(data, on_twin);
        if on_twin {
            eprintln!("These are the records of a rehearsal on the twin, and of no building.");
        } else {
            check_owner(&path, &site.name, None)?;
        }
        Ok(Self {
            archive: Archive::at(&path),
            path,
        })
    }

    /// `None` if it has no readings of that staircase.
    pub(super) fn records(&self, site: &Site, rated: &Staircase) -> Outcome<Option<Records>> {
        self.read(site, rated)
            .map_err(|cause| Failure::in_file(&self.path, cause))
    }

    /// The sum of the measured rooms in each step, and their number.
    fn rooms(&self, rated: &Staircase) -> Result<BTreeMap<Step, (f64, f64)>, String> {
        let mut rooms = BTreeMap::<Step, (f64, f64)>::new();
        for apartment in &rated.apartments {
            for columns in self.archive.readings(&apartment.name, ALL_TIME)? {
                for (row, step) in columns.steps.iter().enumerate() {
                    if let Some(room_c) = columns.value("room_c", row) {
                        let (sum_c, count) = rooms.entry(*step).or_default();
                        *sum_c += room_c;
                        *count += 1.0;
                    }
                }
            }
        }
        Ok(rooms)
    }

    fn read(&self, site: &Site, rated: &Staircase) -> Result<Option<Records>, String> {
        let rooms = self.rooms(rated)?;
        let days = self.archive.days(&rated.name)?;
        let steered: BTreeSet<&str> = days
            .iter()
            .filter(|day| day.planned_hours > 0.0)
            .map(|day| day.date.as_str())
            .collect();
        let mut samples = Vec::new();
        for columns in self.archive.readings(&rated.name, ALL_TIME)? {
            for (row, step) in columns.steps.iter().enumerate() {
                let of = |signals: &[&str]| {
                    signals
                        .iter()
                        .find_map(|signal| columns.value(signal, row))
                        .map(|value| value as f32)
                };
                let (day, hour) = Sample::day_of(&site.zone, step.middle());
                let meters = rated.plant.pumps().map(|(id, _)| of(&[id.meter()]));
                samples.push(Sample {
                    day,
                    hour,
                    is_steered: steered
                        .contains(site.zone.local(step.middle()).date.to_string().as_str()),
                    outdoor_c: of(&["outdoor_c"]),
                    flow_c: of(&["flow_c", "heating_upper_c", "pump_flow_c"]),
                    return_c: of(&["pump_return_c"]),
                    room_c: rooms
                        .get(step)
                        .map(|(sum_c, count)| (sum_c / count) as f32)
                        .or(of(&["room_c"])),
                    hot_water_c: of(&["second_hot_water_upper_c", "hot_water_upper_c"]),
                    heating_kw: of(&["pump_to_heating_kw"]),
                    hot_water_kw: of(&["pump_to_hot_water_kw"]),
                    electric_kw: meters.sum(),
                    heater_kw: None,
                    heater_share: of(&["pump_heater_on"]).map(|share| share.min(1.0)),
                    starts_per_hour: None,
                });
            }
        }
        let learned = self.archive.learned(&rated.name)?;
        let states = || {
            learned.iter().filter_map(|record| {
                if let Record::State(state) = record {
                    Some(state)
                } else {
                    None
                }
            })
        };
        Ok((!samples.is_empty()).then(|| Records {
            history: History {
                step_hours: STEP_HOURS as f32,
                samples,
            },
            flats: states()
                .find_map(|state| state.flats(rated))
                .unwrap_or_default(),
            estimate: states().find_map(KeptState::estimate).cloned(),
            nightly: states().find_map(KeptState::audit).cloned(),
        }))
    }
}
