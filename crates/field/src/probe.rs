//! One actor's wiring as a person who commissions it wants to see it: what each reading has heard, and whether each
//! command is taken.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Notify;
use warmgrid_site::{
    Custody, Instant, Place, Safe, SavedSetting, SavedSettings, SgReady, Topic, Wiring,
};

use crate::outbox::{Parcel, Progress, same};
use crate::reading::Sensor;
use crate::slot::{NO_VALUE, Slot, send_in_order};
use crate::writing::{CommandSlots, HEARTBEAT, in_order, is_plausible};

/// A slot, and the wire's number for it.
type Write = (Slot, f64);

/// Beyond the time that the site file gives a device to settle.
const PATIENCE: Duration = Duration::from_secs(6);

#[derive(Clone, Debug, PartialEq)]
pub enum Heard {
    Value(f64),
    /// A counter's, in kWh.
    Total(f64),
    /// A broker had kept it, so its age is unknown.
    Retained(f64),
    /// What came, and why that gives no value.
    Puzzling(String),
    /// The device's code or word for no value.
    NoValue,
    Nothing,
}

pub struct Probe {
    sensors: Vec<Sensor>,
    commands: Vec<CommandSlots>,
    sending: Arc<Notify>,
}

/// One written place. Values are in the signal's unit.
pub struct Found {
    pub signal: &'static str,
    /// For a mode or a further place.
    pub place: Option<String>,
    pub present: Option<f64>,
    pub original: Option<f64>,
    /// Whether the record says that a command stands there.
    pub is_displaced: bool,
    /// Whether nothing is written there without an original, and whether the present value could be one.
    pub needs_original: bool,
    pub is_plausible: bool,
    /// Why what it shows does not count.
    pub puzzle: Option<String>,
}

/// A small move of one command, and the way back.
pub struct Trial {
    pub signal: &'static str,
    /// The signal's value as it was found, and as it is tried. They are equal where any move would be too much.
    pub found: f64,
    pub tried: f64,
    there: Vec<Write>,
    back: Vec<Write>,
    patience: Duration,
    sending: Arc<Notify>,
}

fn heard(sensor: &mut Sensor, now: Instant) -> Heard {
    let value = sensor.read(now);
    let mut slots = sensor.slots();
    // Of a reading and its stand-in, one is enough.
    if let Some(other) = sensor.otherwise.as_ref().map(|it| it.slots()) {
        let is_own_heard = sensor.slot.heard().is_some();
        slots.retain(|slot| other.iter().any(|it| it.point == slot.point) != is_own_heard);
    }
    let is_total = |slot: &&Slot| slot.point.derivation.counter.is_some();
    match (slots.iter().find(|slot| slot.heard().is_none()), value) {
        (None, _) if is_total(&slots[0]) => Heard::Total(
            slots
                .iter()
                .copied()
                .filter(is_total)
                .filter_map(|it| Some(it.to_signal(it.heard()?)))
                .sum(),
        ),
        (None, Some(value)) => Heard::Value(value),
        (None, None) => Heard::Nothing,
        (Some(slot), _) => match (slot.puzzle(), slot.retained()) {
            (Some(why), _) => Heard::Puzzling(why),
            (None, Some(wire)) => Heard::Retained(slot.to_signal(wire)),
            (None, None) if slot.was_ever_heard() => Heard::NoValue,
            (None, None) => Heard::Nothing,
        },
    }
}

/// Starting or stopping a source, a change of season and a block are no small moves.
fn moved(slot: &Slot, found: f64) -> f64 {
    let point = &slot.point;
    let away = |step: f64, middle: f64| {
        if found > middle {
            found - step
        } else {
            found + step
        }
    };
    match (point.signal, &point.states[..]) {
        (signal, &[least, most]) if signal.ends_with("_c") => {
            away(1.0, least.midpoint(most)).clamp(least.min(most), least.max(most))
        }
        ("set_sg_ready", _) => if found == SgReady::Normal.number() {
            SgReady::Raised
        } else {
            SgReady::Normal
        }
        .number(),
        ("set_sg_ready_contact_2", _) | (HEARTBEAT, _) => away(1.0, 0.5),
        ("set_valve" | "set_room_valve", _) => away(0.1, 0.5),
        ("set_valve_open" | "set_solar_transfer" | "set_room_override", &[off, on]) => {
            if same(found, off) { on } else { off }
        }
        ("set_pump_limit_kw", _) => match point.safe {
            Safe::Found { otherwise } if !(1.0..otherwise).contains(&found) => otherwise,
            _ => found + 0.5,
        },
        (signal, _) if signal.ends_with("_kw") && found > 1.0 => found - 0.5,
        _ => found,
    }
}

impl Probe {
    pub(crate) fn new(wiring: &Wiring, sending: Arc<Notify>) -> Self {
        let commands = wiring.commands.iter().map(CommandSlots::new).collect();
        Self {
            sensors: wiring.readings.iter().map(Sensor::new).collect(),
            commands,
            sending,
        }
    }

    pub(crate) fn slots(&self) -> impl Iterator<Item = &Slot> {
        let written = self.commands.iter().flat_map(CommandSlots::all);
        self.sensors.iter().flat_map(Sensor::slots).chain(written)
    }

    pub fn readings(&mut self, now: Instant) -> Vec<(&'static str, Heard)> {
        self.sensors
            .iter_mut()
            .map(|sensor| (sensor.slot.point.signal, heard(sensor, now)))
            .collect()
    }

    /// Whether the equipment's settings have been read, or with `all` every command.
    pub fn has_read_commands(&self, all: bool) -> bool {
        self.slots()
            .filter(|slot| slot.is_command && slot.point.place.is_read_back())
            .filter(|slot| all || slot.point.is_setting())
            .all(|slot| slot.was_ever_heard() || slot.feedback().traits.is_write_only)
    }

    /// What each command's places hold now, beside what `saved` has for them.
    pub fn settings(&self, saved: &SavedSettings) -> Vec<Found> {
        let mut found = Vec::new();
        for command in self.commands.iter().filter(|it| it.signal() != HEARTBEAT) {
            for slot in command.all() {
                let is_main = slot.point == command.main.point;
                let is_setting = is_main && matches!(slot.point.safe, Safe::Found { .. });
                let record = saved.get(&slot.point.key());
                let value = |wire| Some(slot.to_signal(wire)).filter(|it| it.is_finite());
                found.push(Found {
                    signal: command.signal(),
                    place: (!is_main).then(|| slot.point.place.to_string()),
                    present: slot.heard().and_then(value),
                    original: record.and_then(|it| it.original).and_then(value),
                    is_displaced: record.is_some_and(|it| {
                        matches!(
                            it.custody,
                            Custody::Displaced { .. } | Custody::Returning { .. }
                        )
                    }),
                    needs_original: is_setting
                        && slot.point.delivery.repeat_seconds.is_none()
                        && slot.feedback().traits.has_priorities != Some(true),
                    is_plausible: slot.heard().is_some_and(|wire| is_plausible(slot, wire)),
                    puzzle: slot.puzzle(),
                });
            }
        }
        found
    }

    /// For each command, or why it cannot be tried.
    pub fn trials(&self) -> Vec<(&'static str, Result<Trial, String>)> {
        self.commands
            .iter()
            .map(|command| (command.signal(), self.trial(command)))
            .collect()
    }

    fn trial(&self, command: &CommandSlots) -> Result<Trial, String> {
        let restoring = |slot: &Slot| match (&slot.point.place, slot.heard()) {
            (place, _) if !place.is_read_back() => {
                Err("it has no `state_topic`, so it could not be confirmed or put back".to_owned())
            }
            (place, None) => Err(slot.puzzle().unwrap_or(format!(
                "{place} has not been read, so it could not be put back"
            ))),
            _ if slot.feedback().traits.has_priorities == Some(true) => {
                Ok((slot.clone(), NO_VALUE))
            }
            (_, Some(wire)) => Ok((slot.clone(), wire)),
        };
        let main = &command.main;
        let (_, back) = restoring(main)?;
        if matches!(main.point.safe, Safe::Found { .. })
            && main.point.delivery.repeat_seconds.is_none()
            && back.is_finite()
            && !is_plausible(main, back)
        {
            let shown = main.to_signal(back);
            return Err(format!(
                "it shows {shown}, which is no setting that could be put back"
            ));
        }
        let found = main.to_signal(main.heard().unwrap_or(NO_VALUE));
        let tried = main.to_signal(main.to_wire(moved(main, found)));
        let write = |slot: &Slot, value| (slot.clone(), slot.to_wire(value));
        let modes = command
            .modes
            .iter()
            .map(|(mode, value)| write(mode, *value));
        let also = command.also.iter().map(|slot| write(slot, tried)).collect();
        let there: Vec<Write> = modes
            .chain(in_order(Some(write(main, tried)), also, tried < found))
            .collect();
        // The modes end first, and the values go back in the reverse of their order. What lapses is left to.
        let (modes, values) = there.split_at(command.modes.len());
        let lapses = |slot: &Slot| {
            slot.point.delivery.repeat_seconds.is_some() && slot.point.safe == Safe::Untouched
        };
        let slots = modes
            .iter()
            .chain(values.iter().rev())
            .map(|(slot, _)| slot)
            .filter(|slot| !lapses(slot));
        let back = slots.map(restoring).collect::<Result<Vec<_>, _>>()?;
        let patience =
            PATIENCE + Duration::from_secs_f64(main.point.delivery.settle_seconds.min(30.0));
        Ok(Trial {
            signal: command.signal(),
            found,
            tried,
            there,
            back,
            patience,
            sending: self.sending.clone(),
        })
    }
}

impl Trial {
    async fn write(&self, writes: &[Write]) -> Result<(), String> {
        let began = std::time::Instant::now();
        send_in_order(writes.iter().map(|(slot, wire)| {
            (
                slot.clone(),
                Parcel {
                    wire: *wire,
                    ..Parcel::default()
                },
            )
        }));
        self.sending.notify_waiters();
        loop {
            tokio::time::sleep(Duration::from_millis(50)).await;
            let is_done = |(slot, wire): &&Write| {
                let feedback = slot.feedback();
                // A topic whose state does not change need not be published again.
                let is_unchanged = matches!(slot.point.place, Place::Topic(_))
                    && feedback.heard.is_some_and(|heard| same(heard, *wire));
                feedback.progress == Progress::Acknowledged && (feedback.was_echoed || is_unchanged)
            };
            let Some((slot, wire)) = writes.iter().find(|write| !is_done(write)) else {
                return Ok(());
            };
            let place = &slot.point.place;
            if slot.feedback().progress == Progress::Refused {
                return Err(format!("the device refused {wire} at {place}"));
            }
            if began.elapsed() > self.patience {
                let shown = slot.heard().map_or("nothing".into(), |it| it.to_string());
                return Err(match place {
                    Place::Topic(Topic {
                        state_topic: Some(state),
                        ..
                    }) => {
                        format!("{wire} was sent to {place}, and {state} shows {shown}")
                    }
                    _ => format!("{wire} was sent to {place}, which shows {shown}"),
                });
            }
        }
    }

    /// Notes in `saved` what it is about to displace, so that a hand-back finds it if this process dies.
    pub fn record(&self, saved: &mut SavedSettings) {
        for (slot, back) in &self.back {
            let tried = self
                .there
                .iter()
                .find(|(other, _)| other.point == slot.point);
            let record: &mut SavedSetting = saved.entry(slot.point.key()).or_default();
            record.original = back.is_finite().then_some(*back);
            record.custody = Custody::Displaced {
                commands: tried.map(|(_, wire)| *wire).into_iter().collect(),
            };
        }
    }

    /// Whether `saved` says that a command stands at any of its places.
    pub fn meets_command(&self, saved: &SavedSettings) -> bool {
        let record = |(slot, _): &Write| saved.get(&slot.point.key());
        self.there
            .iter()
            .filter_map(record)
            .any(SavedSetting::may_stand)
    }

    pub async fn make(&self) -> Result<(), String> {
        self.write(&self.there).await
    }

    /// Each write goes by itself, so that one that is refused does not keep back the rest.
    pub async fn undo(&self) -> Result<(), String> {
        let mut outcome = Ok(());
        for write @ (slot, wire) in &self.back {
            let is_untouched = matches!(
                slot.feedback().progress,
                Progress::Refused | Progress::Skipped
            ) && slot
                .heard()
                .is_some_and(|heard| wire.is_nan() || same(heard, *wire));
            if !is_untouched {
                outcome = outcome.and(self.write(std::slice::from_ref(write)).await);
            }
        }
        outcome
    }
}
