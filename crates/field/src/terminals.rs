//! The equipment's end of one actor's wiring in a simulation. Values pass through the same scaling, hold times and
//! budgets as on a connection, and none is opened.

use warmgrid_site::Instant;

use crate::outbox::Progress;
use crate::slot::Slot;
use crate::wired::Wired;
use crate::{Device, Outputs};

pub struct Terminals {
    readings: Vec<Slot>,
    commands: Vec<Slot>,
}

impl Terminals {
    /// With the actor's device, which is in shadow mode until `writes_from`, whatever the site file says.
    pub fn new<O: Outputs>(
        outputs: O,
        writes_from: Instant,
    ) -> (Self, Box<dyn Device<O::Readings, O::Command>>) {
        let device = Wired::simulated(outputs, Some(writes_from));
        let (commands, readings) = device.slots().cloned().partition(|slot| slot.is_command);
        (Self { readings, commands }, Box::new(device))
    }

    /// Gives each mapped signal its `reading`.
    pub fn show(&self, reading: impl Fn(&str) -> Option<f64>) {
        for slot in &self.readings {
            slot.hear(reading(slot.point.signal).map(|value| slot.to_wire(value)));
        }
    }

    /// What has been written since the last call. `None` is a command that has been withdrawn.
    pub fn take_writes(&self) -> Vec<(&'static str, Option<f64>)> {
        let mut writes = Vec::new();
        for slot in &self.commands {
            let Some(parcel) = slot.ready().filter(|parcel| slot.leave(parcel)) else {
                continue;
            };
            let wire = parcel.wire;
            slot.note(&parcel, Progress::Acknowledged);
            if slot.point.place.is_read_back() {
                slot.hear(Some(wire));
            }
            writes.push((
                slot.point.signal,
                wire.is_finite().then(|| slot.to_signal(wire)),
            ));
        }
        writes
    }
}

#[cfg(test)]
mod tests {
    use warmgrid_site::{Link, Site, StaircaseCommand, example};

    use super::*;
    use crate::StaircaseOutputs;

    #[test]
    fn a_withdrawn_command_with_a_state_topic_is_not_taken_for_declined() {
        let signals = "signals = { connection = 'c', outdoor_c = { topic = 'o' }, set_curve_offset_k = { topic = 'k', state_topic = 'k/state', flash = false } }";
        let text = format!(
            "{}{signals}\n[connections]\nc = {{ protocol = 'mqtt', host = '127.0.0.1' }}",
            example("trimmed").unwrap()
        );
        let site = Site::parse(&text).unwrap();
        let (terminals, mut device) = Terminals::new(
            StaircaseOutputs::new(site.staircases().next().unwrap()),
            Instant(0),
        );
        let mut writes = Vec::new();
        for minute in 0..40 {
            let now = Instant(60 * minute);
            assert_eq!(device.read(now).link, Link::Obeyed, "minute {minute}");
            let mut command = StaircaseCommand::default();
            command.steering.curve_offset_k = (10..20).contains(&minute).then_some(-3.0);
            device.write(now, command);
            writes.extend(terminals.take_writes().into_iter().map(|(_, value)| value));
        }
        assert_eq!(writes, [Some(-3.0), None]);
    }
}
