//! A device made of slots.

use std::sync::Arc;

use tokio::sync::Notify;
use warmgrid_site::{Instant, Link, Readings};

use crate::slot::Slot;
use crate::writer::Writer;
use crate::{Device, Outputs};

pub(crate) const HEARTBEAT: &str = "heartbeat";

struct Sensor {
    slot: Slot,
    latest: Option<(Instant, f64)>,
}

impl Sensor {
    /// A flow is the mean of what has come since the last reading.
    fn read(&mut self, now: Instant) -> Option<f64> {
        let point = &self.slot.point;
        let Some(news) = self.slot.take_news() else {
            self.latest = self.latest.filter(|(at, _)| now.minutes_since(*at).abs() <= point.max_age_minutes);
            return self.latest.map(|(_, value)| value);
        };
        self.latest = news.last.map(|wire| (now, self.slot.to_signal(wire)));
        news.last
            .map(|last| self.slot.to_signal(if point.signal.ends_with("_kw") { news.sum / news.count } else { last }))
    }
}

pub(crate) struct Wired<O> {
    outputs: O,
    sensors: Vec<Sensor>,
    commands: Vec<(Slot, Writer)>,
    beats: u16,
    /// Wakes the drivers.
    sending: Arc<Notify>,
}

impl<O: Outputs> Wired<O> {
    pub fn new(outputs: O, sending: Arc<Notify>) -> Self {
        let wiring = outputs.wiring();
        let sensors =
            wiring.readings.iter().map(|point| Sensor { slot: Slot::new(point, false), latest: None }).collect();
        let commands = wiring.commands.iter().map(|point| (Slot::new(point, true), Writer::default())).collect();
        Self { outputs, sensors, commands, beats: 0, sending }
    }

    pub fn slots(&self) -> impl Iterator<Item = &Slot> {
        self.sensors.iter().map(|sensor| &sensor.slot).chain(self.commands.iter().map(|(slot, _)| slot))
    }
}

impl<O: Outputs> Device<O::Readings, O::Command> for Wired<O> {
    fn read(&mut self, now: Instant) -> O::Readings {
        let mut readings = O::Readings::default();
        for (reading, name) in readings.slots().into_iter().zip(O::Readings::NAMES) {
            *reading = self.sensors.iter_mut().find(|it| it.slot.point.signal == *name).and_then(|it| it.read(now));
        }
        for (slot, writer) in &mut self.commands {
            if let Some(value) = slot.take_news().and_then(|news| news.last).filter(|_| slot.unsent().is_none()) {
                writer.read_back(now, value);
            }
        }
        let trouble = self.commands.iter().find_map(|(slot, writer)| writer.link(slot.point.signal));
        *readings.link() = if self.outputs.wiring().write { trouble.unwrap_or_default() } else { Link::Shadow };
        readings
    }

    fn write(&mut self, now: Instant, command: O::Command) {
        if !self.outputs.wiring().write {
            return;
        }
        // While a command is withdrawn, a silent heartbeat hands the equipment to its own controls.
        let withdrawn = self.commands.iter().any(|(slot, writer)| writer.link(slot.point.signal).is_some());
        self.beats = self.beats % 30_000 + 1;
        for (slot, writer) in &mut self.commands {
            let point = &slot.point;
            let value = if point.signal == HEARTBEAT {
                let is_coil = slot.to_wire(2.0) == slot.to_wire(1.0);
                (!withdrawn)
                    .then(|| slot.to_wire(f64::from(if is_coil { 1 + self.beats % 2 } else { 1 + self.beats }) - 1.0))
            } else {
                let safe = point.safe.map(|safe| slot.to_wire(safe));
                writer.want(now, self.outputs.value(point, command).map(|value| slot.to_wire(value)), safe, point)
            };
            value.into_iter().for_each(|value| slot.send(value));
        }
        self.sending.notify_waiters();
    }

    fn release(&mut self, now: Instant) {
        for (slot, writer) in self.commands.iter_mut().filter(|_| self.outputs.wiring().write) {
            let value = slot.point.safe.and_then(|safe| writer.release(now, slot.to_wire(safe), &slot.point));
            value.into_iter().for_each(|value| slot.send(value));
        }
        self.sending.notify_waiters();
    }
}

#[cfg(test)]
mod tests {
    use warmgrid_site::{ApartmentCommand, Site, example};

    use super::*;
    use crate::ApartmentOutputs;

    fn flat(write: bool) -> Wired<ApartmentOutputs> {
        let mut apartment =
            Site::parse(example("connected").unwrap()).unwrap().blocks[0].staircases[0].apartments[0].clone();
        apartment.wiring.write = write;
        Wired::new(ApartmentOutputs::new(&apartment), Arc::default())
    }

    #[test]
    fn a_sensor_that_sends_once_ages_out() {
        let mut flat = flat(false);
        flat.sensors[0].slot.hear(Some(48.0));
        assert_eq!([0, 600, 660].map(|second| flat.read(Instant(second)).tank.upper_c), [Some(48.0), Some(48.0), None]);
    }

    #[test]
    fn nothing_is_written_in_shadow_not_even_on_release() {
        let unsent = |write| {
            let mut flat = flat(write);
            flat.write(Instant(0), ApartmentCommand { charge_kw: 3.0, room_valve: None });
            flat.release(Instant(0));
            flat.slots().filter_map(Slot::unsent).collect::<Vec<_>>()
        };
        assert_eq!((unsent(false), unsent(true)), (vec![], vec![100.0, 1.0]));
    }
}
