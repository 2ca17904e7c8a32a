//! One command signal, with the modes and further places that go with it.

use warmgrid_site::{Instant, Link, Point};

use super::Batch;
use super::output::{Leave, Output, Purpose};
use super::writer::Target;
use crate::Wanted;
use crate::slot::Slot;

pub(super) struct Command {
    pub main: Output,
    also: Vec<Output>,
    /// For each of its point's modes, the place among its actor's.
    modes: Vec<usize>,
    /// What its own place was last given, which the others follow.
    followed: Wanted,
}

impl Command {
    /// Adds its modes to the actor's, unless they are there.
    pub fn new(point: &Point, is_simulated: bool, all_modes: &mut Vec<Output>) -> Self {
        let mut command = Self {
            main: Output::new(
                point,
                if is_simulated {
                    Purpose::Simulated
                } else {
                    Purpose::Main
                },
            ),
            also: Vec::new(),
            modes: Vec::new(),
            followed: Wanted::Withdrawn,
        };
        if is_simulated {
            return command;
        }
        command.also.extend(
            point
                .delivery
                .also
                .iter()
                .map(|it| Output::new(it, Purpose::Further)),
        );
        for mode in &point.delivery.modes {
            let known = all_modes.iter().position(|it| it.is_at(&mode.point));
            command.modes.push(known.unwrap_or(all_modes.len()));
            if known.is_none() {
                all_modes.push(Output::new(&mode.point, Purpose::Mode));
            }
        }
        command
    }

    pub fn outputs(&self) -> impl Iterator<Item = &Output> {
        [&self.main].into_iter().chain(&self.also)
    }

    pub fn outputs_mut(&mut self) -> impl Iterator<Item = &mut Output> {
        [&mut self.main].into_iter().chain(&mut self.also)
    }

    fn followers<'a>(&'a self, all_modes: &'a [Output]) -> impl Iterator<Item = &'a Output> {
        self.modes
            .iter()
            .map(|&place| &all_modes[place])
            .chain(&self.also)
    }

    pub fn trouble(&self, now: Instant, all_modes: &[Output]) -> Option<Link> {
        let mut outputs = self.followers(all_modes).chain([&self.main]);
        outputs.find_map(|output| output.link(now))
    }

    /// What to write now beside its modes, in its order.
    pub fn want(&mut self, now: Instant, wanted: Wanted, all_modes: &[Output]) -> Batch {
        let has_failed = self.followers(all_modes).any(|it| it.link(now).is_some());
        let wanted = if has_failed {
            Wanted::Withdrawn
        } else {
            wanted
        };
        let own = self.main.want(now, wanted);
        self.followed = match (wanted, self.main.writer.held()) {
            _ if self.main.link(now).is_some() => Wanted::Withdrawn,
            (Wanted::Value(_), Some(Target::Value(wire))) => {
                Wanted::Value(self.main.slot.to_signal(wire))
            }
            (Wanted::Value(_), _) => Wanted::Withdrawn,
            (other, _) => other,
        };
        let also = self
            .also
            .iter_mut()
            .filter_map(|it| it.want(now, self.followed));
        let falls = own
            .as_ref()
            .is_some_and(|it| falls(&it.slot, it.parcel.wire));
        in_order(own, also.collect(), falls)
    }

    /// `None` if it does not go by the actor's mode at `place`.
    pub fn asks_of_mode(&self, place: usize, is_limit_hard: bool) -> Option<Wanted> {
        let own = self.modes.iter().position(|&it| it == place)?;
        let mode = &self.main.slot.point.delivery.modes[own];
        Some(match self.followed {
            Wanted::Value(_) if is_limit_hard => Wanted::Value(mode.grid_value),
            Wanted::Value(_) => Wanted::Value(mode.value),
            other => other,
        })
    }

    pub fn release(&mut self, now: Instant, leave: Leave) -> Batch {
        let own = self.main.release(now, leave);
        let also = self.also.iter_mut().filter_map(|it| it.release(now, leave));
        let falls = own
            .as_ref()
            .is_some_and(|it| falls(&it.slot, it.parcel.wire));
        in_order(own, also.collect(), falls)
    }
}

/// A mode stays set while any command needs it. Returns which command that is, and what it asks.
pub(super) fn strongest(asks: impl Iterator<Item = Option<Wanted>>) -> (usize, Wanted) {
    let asks = asks
        .enumerate()
        .filter_map(|(user, ask)| Some((user, ask?)));
    let weakness = |(_, wanted): &(usize, Wanted)| match wanted {
        Wanted::Value(_) => 0,
        Wanted::AsItIs => 1,
        Wanted::Withdrawn => 2,
    };
    asks.min_by_key(weakness).unwrap_or((0, Wanted::Withdrawn))
}

fn falls(slot: &Slot, wire: f64) -> bool {
    slot.heard().is_some_and(|before| wire < before)
}

/// Further places are such as the start below a stop, and a device refuses a start that lies above it.
pub(crate) fn in_order<T>(own: Option<T>, also: Vec<T>, falls: bool) -> Vec<T> {
    if falls {
        also.into_iter().chain(own).collect()
    } else {
        own.into_iter().chain(also).collect()
    }
}

/// A command's places alone, for whoever decides by other rules what goes there.
pub(crate) struct CommandSlots {
    pub main: Slot,
    /// Each with its value while the command stands.
    pub modes: Vec<(Slot, f64)>,
    pub also: Vec<Slot>,
}

impl CommandSlots {
    pub fn new(point: &Point) -> Self {
        let delivery = &point.delivery;
        Self {
            main: Slot::new(point, true),
            modes: delivery
                .modes
                .iter()
                .map(|it| (Slot::new(&it.point, true), it.value))
                .collect(),
            also: delivery.also.iter().map(|it| Slot::new(it, true)).collect(),
        }
    }

    pub fn signal(&self) -> &'static str {
        self.main.point.signal
    }

    /// The modes first.
    pub fn all(&self) -> impl Iterator<Item = &Slot> {
        let modes = self.modes.iter().map(|(mode, _)| mode);
        modes.chain([&self.main]).chain(&self.also)
    }
}
