//! Reads what has been stored.

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use warmgrid_control::Record;
use warmgrid_site::{Instant, LimitedMinute, Name, STEPS_PER_DAY, SavedSettings, Step};
use warmgrid_wire::{Columns, Condition, Day, Event};

use super::database::Database;
use super::kinds::{
    ANY_EVENTS, DAYS, HYGIENE_EVENTS, LEARNED, PACKED_READINGS, READINGS, STATES, rows,
};
use crate::Health;

pub(crate) fn saved_settings_in(records: &[Record]) -> Option<&SavedSettings> {
    records.iter().find_map(|record| match record {
        Record::State(state) => state.saved_settings(),
        _ => None,
    })
}

/// Reads the past, on the caller's thread.
#[derive(Clone, Debug)]
pub struct Archive {
    pub(super) path: PathBuf,
    pub(super) health: Health,
}

impl Archive {
    /// Of a database that another process may be writing to.
    pub fn at(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            health: Health::default(),
        }
    }

    pub fn actors(&self) -> Result<Vec<Name>, String> {
        Database::open_to_read(&self.path)
            .and_then(|database| database.actors())
            .map_err(|error| error.to_string())
    }

    /// `None` if it has no name yet, or cannot be read.
    pub fn district(&self) -> Option<Name> {
        Database::open_to_read(&self.path).ok()?.district()
    }

    /// Whether it is a back-up, and no database that a process works on.
    pub fn is_back_up(&self) -> bool {
        Database::open_to_read(&self.path)
            .and_then(|it| it.is_back_up())
            .unwrap_or(false)
    }

    /// Migrates a database that an earlier release has left, if there is one. No process may be working on it.
    pub fn bring_up_to_date(&self) {
        if self.path.is_file() && !self.is_current() {
            Database::open(&self.path).and_then(Database::close).ok();
        }
    }

    pub(super) fn is_current(&self) -> bool {
        Database::open_to_read(&self.path)
            .and_then(|it| it.is_current())
            .unwrap_or(false)
    }

    /// Its samples and its state.
    pub fn learned(&self, actor: &Name) -> Result<Vec<Record>, String> {
        let kinds = LEARNED.into_iter().map(|kind| self.read(actor, kind, drop));
        Ok(kinds.collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// Raises the alarm for each record that does not decode, and gives its row to `unreadable`.
    pub(super) fn read<T: DeserializeOwned>(
        &self,
        actor: &Name,
        kind: &str,
        unreadable: impl Fn(i64),
    ) -> Result<Vec<T>, String> {
        let values =
            Database::open_to_read(&self.path).and_then(|database| database.values(actor, kind));
        let mut records = Vec::new();
        for (row, value) in values.map_err(|error| error.to_string())? {
            match rmp_serde::from_slice(&value) {
                Ok(record) => records.push(record),
                Err(error) => {
                    tracing::warn!(%actor, kind, row, %error, "a stored record cannot be read");
                    self.health.set(
                        "unreadable",
                        Some(Condition::RecordUnreadable(actor.clone())),
                    );
                    row.into_iter().for_each(&unreadable);
                }
            }
        }
        Ok(records)
    }

    /// Of the steps that begin within `time`, the oldest first, in pieces of up to a day.
    pub fn readings(&self, actor: &Name, time: Range<Instant>) -> Result<Vec<Columns>, String> {
        let is_wanted = |step: Step| time.contains(&step.start());
        // Rows that are packed between the two reads come twice, and never not at all.
        let mut rows = rows(self.read(actor, READINGS.name, drop)?);
        let packs: Vec<Columns> = self.read(actor, PACKED_READINGS.name, drop)?;
        rows.retain(|(step, _)| {
            is_wanted(*step) && packs.last().is_none_or(|last| !last.steps.contains(step))
        });
        let packs = packs
            .into_iter()
            .filter(|pack| pack.steps.iter().any(|step| is_wanted(*step)));
        Ok(packs
            .map(|pack| pack.within(is_wanted))
            .chain(rows.chunks(STEPS_PER_DAY as usize).map(Columns::of_rows))
            .collect())
    }

    pub fn days(&self, actor: &Name) -> Result<Vec<Day>, String> {
        let day = |record| {
            if let Record::Day(day) = record {
                Some(*day)
            } else {
                None
            }
        };
        Ok(self
            .read(actor, DAYS.name, drop)?
            .into_iter()
            .filter_map(day)
            .collect())
    }

    /// Disinfections, days of a large tank, and the alarms about them.
    pub fn hygiene_events(&self, actor: &Name) -> Result<Vec<Event>, String> {
        self.read(actor, HYGIENE_EVENTS.name, drop)
    }

    /// Those that end within `time`, or at its end, in the order of their times.
    pub fn limited_minutes(
        &self,
        actor: &Name,
        time: Range<Instant>,
    ) -> Result<Vec<LimitedMinute>, String> {
        let ends = time.start.plus_seconds(1)..time.end.plus_seconds(1);
        let mut minutes = Vec::new();
        let take = |value: &[u8]| match rmp_serde::from_slice(value) {
            Ok(Record::Limited(minute)) if ends.contains(&minute.at) => minutes.push(minute),
            Ok(_) => {}
            Err(_) => self.health.set(
                "unreadable",
                Some(Condition::RecordUnreadable(actor.clone())),
            ),
        };
        Database::open_to_read(&self.path)
            .and_then(|database| database.limited_values(actor, ends.clone(), take))
            .map_err(|error| error.to_string())?;
        minutes.sort_by_key(|minute| minute.at);
        Ok(minutes)
    }

    /// The copy of its device's settings.
    pub fn saved_settings(&self, actor: &Name) -> Option<SavedSettings> {
        let records = self.read(actor, STATES, drop).ok()?;
        saved_settings_in(&records).cloned()
    }

    pub fn events(&self, actor: &Name) -> Result<Vec<Event>, String> {
        let mut events: Vec<Event> = self.read(actor, ANY_EVENTS, drop)?;
        events.sort_by_key(|event| event.at);
        Ok(events)
    }
}
