//! A device made of slots.

use std::sync::Arc;

use tokio::sync::Notify;
use warmgrid_site::{Displaced, Instant, Link, Pace, Point, Readings, Safe};

use crate::heartbeat::Heartbeat;
use crate::slot::{Farewell, NO_VALUE, Slot};
use crate::writer::{Setting, Writer};
use crate::{Device, Outputs, Wanted};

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

/// One command signal.
struct Output {
    slot: Slot,
    writer: Writer,
    /// The equipment's own setting, as it was known when the command was released.
    released: Option<f64>,
}

impl Output {
    fn new(point: &Point, can_relinquish: bool) -> Self {
        let slot = Slot::new(point, true);
        let safe = match point.safe {
            Safe::Untouched => Safe::Untouched,
            Safe::Stated(value) => Safe::Stated(slot.to_wire(value)),
            Safe::Usual(value) => Safe::Usual(slot.to_wire(value)),
            Safe::Found { otherwise } => Safe::Found { otherwise: slot.to_wire(otherwise) },
        };
        Self { slot, writer: Writer::new(Pace::of(point), safe, can_relinquish), released: None }
    }

    fn send(&self, setting: Option<Setting>) {
        match setting {
            Some(Setting::Value(value)) => self.slot.send(value),
            Some(Setting::Relinquished) => self.slot.send(NO_VALUE),
            None => {}
        }
    }

    fn trouble(&self) -> Option<Link> {
        self.writer.link(self.slot.point.signal)
    }
}

pub(crate) struct Wired<O> {
    outputs: O,
    sensors: Vec<Sensor>,
    commands: Vec<Output>,
    heartbeat: Option<Heartbeat>,
    /// It is in shadow mode before this.
    writes_from: Option<Instant>,
    /// Wakes the drivers.
    sending: Arc<Notify>,
}

impl<O: Outputs> Wired<O> {
    pub fn new(outputs: O, sending: Arc<Notify>) -> Self {
        let writes_from = outputs.wiring().write.then_some(Instant(i64::MIN));
        Self { sending, ..Self::with(outputs, writes_from, false) }
    }

    /// For a simulation, where a command can be taken back without another in its place.
    pub fn simulated(outputs: O, writes_from: Option<Instant>) -> Self {
        Self::with(outputs, writes_from, true)
    }

    fn with(outputs: O, writes_from: Option<Instant>, can_relinquish: bool) -> Self {
        let wiring = outputs.wiring();
        let sensors =
            wiring.readings.iter().map(|point| Sensor { slot: Slot::new(point, false), latest: None }).collect();
        let commands = wiring.commands.iter().map(|point| Output::new(point, can_relinquish)).collect::<Vec<_>>();
        let beating = commands.iter().find(|output| output.slot.point.signal == HEARTBEAT);
        let heartbeat = beating.map(|output| Heartbeat::new(output.slot.clone()));
        Self { outputs, sensors, commands, heartbeat, writes_from, sending: Arc::default() }
    }

    pub fn slots(&self) -> impl Iterator<Item = &Slot> {
        self.sensors.iter().map(|sensor| &sensor.slot).chain(self.commands.iter().map(|output| &output.slot))
    }

    fn writes(&self, now: Instant) -> bool {
        self.writes_from.is_some_and(|from| now >= from)
    }
}

impl<O: Outputs> Device<O::Readings, O::Command> for Wired<O> {
    fn read(&mut self, now: Instant) -> O::Readings {
        let mut readings = O::Readings::default();
        for (reading, name) in readings.slots().into_iter().zip(O::Readings::NAMES) {
            *reading = self.sensors.iter_mut().find(|it| it.slot.point.signal == *name).and_then(|it| it.read(now));
        }
        for Output { slot, writer, .. } in self.commands.iter_mut().filter(|it| it.slot.point.signal != HEARTBEAT) {
            if let Some(value) = slot.take_news().and_then(|news| news.last)
                && slot.unsent().is_none()
            {
                writer.read_back(now, value);
            }
        }
        let unheeded = self.heartbeat.as_ref().is_some_and(Heartbeat::is_unheeded);
        let trouble = self.commands.iter().find_map(Output::trouble).or(unheeded.then_some(Link::Declined(HEARTBEAT)));
        *readings.link() = if self.writes(now) { trouble.unwrap_or_default() } else { Link::Shadow };
        readings
    }

    fn write(&mut self, now: Instant, command: O::Command) {
        if !self.writes(now) {
            return;
        }
        // While a command is withdrawn, a silent heartbeat hands the equipment to its own controls.
        let withdrawn = self.outputs.hands_back(command) || self.commands.iter().any(|it| it.trouble().is_some());
        for output in self.commands.iter_mut().filter(|it| it.slot.point.signal != HEARTBEAT) {
            let wanted = match self.outputs.value(&output.slot.point, command) {
                Wanted::Value(value) => Wanted::Value(output.slot.to_wire(value)),
                other => other,
            };
            let setting = output.writer.want(now, wanted);
            output.send(setting);
        }
        if let Some(heartbeat) = &mut self.heartbeat {
            if withdrawn { heartbeat.pause() } else { heartbeat.beat() }
        }
        self.sending.notify_waiters();
    }

    fn release(&mut self, now: Instant) {
        if !self.writes(now) {
            return;
        }
        for output in &mut self.commands {
            output.released = output.writer.displaced().or(output.released);
            if let Some(setting) = output.writer.release(now) {
                output.send(Some(setting));
                output.slot.set_farewell(Farewell::Owed);
            }
        }
        self.sending.notify_waiters();
    }

    fn displaced(&self) -> Displaced {
        let setting = |Output { slot, writer, released }: &Output| {
            let owed = if slot.is_unconfirmed() { *released } else { None };
            Some((slot.point.signal.to_owned(), slot.to_signal(writer.displaced().or(owed)?)))
        };
        self.commands.iter().filter_map(setting).collect()
    }

    fn retained(&self, signal: &str) -> Option<f64> {
        let slot = &self.sensors.iter().find(|it| it.slot.point.signal == signal)?.slot;
        slot.retained().map(|wire| slot.to_signal(wire))
    }

    fn resume(&mut self, displaced: &Displaced) {
        for Output { slot, writer, .. } in &mut self.commands {
            if let Some(&value) = displaced.get(slot.point.signal) {
                writer.resume(slot.to_wire(value));
            }
        }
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
            flat.write(Instant(0), ApartmentCommand { charge_kw: Some(3.0), room_valve: None });
            flat.release(Instant(0));
            flat.slots().filter_map(Slot::unsent).collect::<Vec<_>>()
        };
        assert_eq!((unsent(false), unsent(true)), (vec![], vec![100.0, 1.0]));
    }
}
