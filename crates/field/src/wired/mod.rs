//! A device made of slots.

use std::sync::Arc;

use tokio::sync::Notify;
use warmgrid_site::{
    Derivation, Holder, Instant, Link, Place, Point, Readings, SavedSettings, SettingStatus,
    SettingTrouble, Topic,
};

use crate::outbox::Parcel;
use crate::reading::Sensor;
use crate::slot::{Slot, send_in_order};
use crate::writing::{Batch, Leave, Output, Writing};
use crate::{Device, Outputs, Provenance, Receipt, Wanted};

/// A disk that has not answered for this long counts as failing.
const DISK_MINUTES: f64 = 5.0;

pub(crate) struct Wired<O> {
    outputs: O,
    sensors: Vec<Sensor>,
    writing: Writing,
    /// It is in shadow mode before this.
    writes_from: Option<Instant>,
    /// `None` in a simulation, which stores nothing.
    filing: Option<Filing>,
    /// Wakes the drivers.
    sending: Arc<Notify>,
}

/// How far its settings have got on their way to the disk.
#[derive(Default)]
struct Filing {
    /// The newest record, with its receipt and the time since which the disk has owed an answer.
    saved: SavedSettings,
    receipt: Option<(Receipt, Instant)>,
    is_collected: bool,
    has_failed: bool,
    /// It has only a copy. That does not become the record until its places have been read.
    is_copy: bool,
    /// An earlier process's commands at places that the site file no longer maps.
    unmapped: SavedSettings,
}

impl Filing {
    fn is_failing(&mut self, now: Instant) -> bool {
        if let Some((receipt, since)) = &self.receipt {
            self.has_failed = match receipt.is_stored() {
                Some(is_stored) => !is_stored,
                None => self.has_failed || now.minutes_since(*since).abs() > DISK_MINUTES,
            };
        }
        self.has_failed
    }

    /// A record that the disk has refused is offered again.
    fn file(&mut self, now: Instant, mut saved: SavedSettings, sending: &Arc<Notify>) {
        saved.extend(self.unmapped.clone());
        let answer = self
            .receipt
            .as_ref()
            .map(|(receipt, since)| (receipt.is_stored(), *since));
        if saved != self.saved || matches!(answer, Some((Some(false), _))) {
            let since = match answer {
                Some((None, since)) => since,
                _ => now,
            };
            self.saved = saved;
            self.receipt = Some((Receipt::new(sending.clone()), since));
            self.is_collected = false;
        }
    }
}

/// A simulated plant gives a derived reading as it is.
fn simulated(point: &Point) -> Point {
    if point.derivation == Derivation::default() {
        return point.clone();
    }
    Point::plain(
        point.signal,
        point.connection.clone(),
        Place::Topic(Topic::default()),
    )
}

/// So that a heater on the pump's own meter is not counted twice.
fn take_off<R: Readings>(readings: &mut R, point: &Point) {
    let mut named: Vec<_> = R::NAMES.iter().zip(readings.slots()).collect();
    let heaters = named
        .iter()
        .filter(|(name, _)| point.derivation.less.contains(name));
    let heaters_kw: f64 = heaters.filter_map(|(_, kw)| **kw).sum();
    if let Some((_, Some(kw))) = named.iter_mut().find(|(name, _)| **name == point.signal) {
        *kw = (*kw - heaters_kw).max(0.0);
    }
}

impl<O: Outputs> Wired<O> {
    pub fn new(outputs: O, sending: Arc<Notify>) -> Self {
        let writes_from = outputs.wiring().write.then_some(Instant(i64::MIN));
        Self {
            sending,
            ..Self::with(outputs, writes_from, false)
        }
    }

    pub fn simulated(outputs: O, writes_from: Option<Instant>) -> Self {
        Self::with(outputs, writes_from, true)
    }

    fn with(outputs: O, writes_from: Option<Instant>, is_simulated: bool) -> Self {
        let wiring = outputs.wiring();
        let sensor = |point| {
            if is_simulated {
                Sensor::new(&simulated(point))
            } else {
                Sensor::new(point)
            }
        };
        Self {
            sensors: wiring.readings.iter().map(sensor).collect(),
            writing: Writing::new(wiring, is_simulated),
            filing: (!is_simulated).then(Filing::default),
            outputs,
            writes_from,
            sending: Arc::default(),
        }
    }

    pub fn slots(&self) -> impl Iterator<Item = &Slot> {
        let read = self.sensors.iter().flat_map(Sensor::slots);
        read.chain(self.writing.slots())
    }

    fn writes(&self, now: Instant) -> bool {
        self.writes_from.is_some_and(|from| now >= from)
    }

    fn leave(&mut self, now: Instant) -> Leave {
        let is_failing = self.filing.as_mut().is_some_and(|it| it.is_failing(now));
        match (self.writes(now), is_failing) {
            (false, _) => Leave::Shadow,
            (true, true) => Leave::Unstored,
            (true, false) => Leave::Full,
        }
    }

    /// A batch that displaces a setting waits for the receipt of the record that says so.
    fn send(&mut self, now: Instant, batches: Vec<Batch>) {
        if let Some(filing) = &mut self.filing {
            filing.is_copy &= self.writing.outputs().any(Output::is_unread)
                && !batches.iter().flatten().any(|write| write.needs_record);
        }
        if let Some(filing) = self.filing.as_mut().filter(|it| !it.is_copy) {
            let saved = self
                .writing
                .outputs()
                .map(|it| (it.slot.point.key(), it.saved()));
            let known = saved.filter(|(_, it)| *it != Default::default());
            filing.file(now, known.collect(), &self.sending);
        }
        let newest = self.filing.as_ref().and_then(|it| it.receipt.as_ref());
        for batch in batches.into_iter().filter(|batch| !batch.is_empty()) {
            let needs_record = batch.iter().any(|write| write.needs_record);
            let receipt = newest.filter(|_| needs_record).map(|(receipt, _)| receipt);
            send_in_order(batch.into_iter().map(|write| {
                let receipt = receipt.cloned();
                (
                    write.slot,
                    Parcel {
                        receipt,
                        ..write.parcel
                    },
                )
            }));
        }
        self.sending.notify_waiters();
    }
}

impl<O: Outputs> Device<O::Readings, O::Command> for Wired<O> {
    fn read(&mut self, now: Instant) -> O::Readings {
        let mut readings = O::Readings::default();
        for (reading, name) in readings.slots().into_iter().zip(O::Readings::NAMES) {
            *reading = self
                .sensors
                .iter_mut()
                .find(|it| it.slot.point.signal == *name)
                .and_then(|it| it.read(now));
        }
        for point in self
            .sensors
            .iter()
            .map(|it| &it.slot.point)
            .filter(|it| !it.derivation.less.is_empty())
        {
            take_off(&mut readings, point);
        }
        *readings.link() = if self.writes(now) {
            self.writing.link(now)
        } else {
            Link::Shadow
        };
        readings
    }

    fn write(&mut self, now: Instant, command: O::Command) {
        let leave = self.leave(now);
        for output in self.writing.outputs_mut() {
            output.listen(now, leave);
        }
        let outputs = &mut self.outputs;
        let is_limit_hard = outputs.is_limit_hard(command);
        let is_handed_back = leave == Leave::Shadow || outputs.hands_back(command);
        let wanted = |point: &Point| match leave {
            Leave::Shadow => Wanted::Withdrawn,
            _ => outputs.value(point, command),
        };
        let batches = self
            .writing
            .want(now, wanted, is_limit_hard, is_handed_back);
        self.send(now, batches);
    }

    fn release(&mut self, now: Instant) {
        let leave = self.leave(now);
        let batches = self.writing.release(now, leave);
        self.send(now, batches);
    }

    fn settings(&self, now: Instant) -> Vec<SettingStatus> {
        let Some(filing) = &self.filing else {
            return Vec::new();
        };
        let last_beat = self.writing.last_beat().map(|it| it.status(now));
        let unmapped = filing.unmapped.iter().map(|(key, saved)| {
            let (signal, place) = key.split_once(" at ").unwrap_or((key, ""));
            SettingStatus {
                signal: signal.into(),
                connection: String::new(),
                place: place.into(),
                is_main: false,
                holder: Holder::Unknown,
                original: saved.original,
                present: None,
                trouble: Some(SettingTrouble::Unmapped),
            }
        });
        let own = self.writing.outputs().map(|output| output.status(now));
        own.chain(last_beat.filter(|it| it.holder.is_owed()))
            .chain(unmapped)
            .collect()
    }

    fn unsaved(&mut self) -> Option<(SavedSettings, Receipt)> {
        let filing = self.filing.as_mut().filter(|it| !it.is_collected)?;
        filing.is_collected = true;
        let (receipt, _) = filing.receipt.as_ref()?;
        Some((filing.saved.clone(), receipt.clone()))
    }

    fn resume(&mut self, saved: &SavedSettings, provenance: Provenance) {
        let Some(filing) = &mut self.filing else {
            return;
        };
        let is_outdated = provenance == Provenance::Copy;
        filing.is_copy = is_outdated;
        if !is_outdated {
            filing.saved.clone_from(saved);
        }
        filing.unmapped.clone_from(saved);
        self.writing.resume(&mut filing.unmapped, is_outdated);
        filing.unmapped.retain(|_, it| it.may_stand());
    }
}

#[cfg(test)]
mod rig;
#[cfg(test)]
mod soak;
#[cfg(test)]
mod tests;
