//! One command signal, with the modes and further places that go with it.

pub(crate) mod contacts;
mod heartbeat;
mod output;
mod writer;

use warmgrid_site::{Instant, Link, Point};

pub(crate) use self::heartbeat::Heartbeat;
use self::output::Output;
pub(crate) use self::output::Write;
use self::writer::Setting;
use crate::Wanted;

pub(crate) struct Command {
    pub main: Output,
    /// Each with its value while the command stands.
    pub modes: Vec<(Output, f64)>,
    pub also: Vec<Output>,
}

impl Command {
    /// A simulated plant takes the signal alone.
    pub fn new(point: &Point, is_simulated: bool) -> Self {
        // With its place in the key, nothing that was found in one place is ever written to another.
        let output =
            |it: &Point| Output::new(it, format!("{} at {}", it.signal, it.place), is_simulated);
        let delivery = if is_simulated {
            &Default::default()
        } else {
            &point.delivery
        };
        Self {
            main: output(point),
            modes: delivery
                .modes
                .iter()
                .map(|(mode, value)| (output(mode), *value))
                .collect(),
            also: delivery.also.iter().map(output).collect(),
        }
    }

    pub fn signal(&self) -> &'static str {
        self.main.slot.point.signal
    }

    /// The modes first.
    pub fn outputs(&self) -> impl Iterator<Item = &Output> {
        self.modes
            .iter()
            .map(|(mode, _)| mode)
            .chain([&self.main])
            .chain(&self.also)
    }

    pub fn outputs_mut(&mut self) -> impl Iterator<Item = &mut Output> {
        self.modes
            .iter_mut()
            .map(|(mode, _)| mode)
            .chain([&mut self.main])
            .chain(&mut self.also)
    }

    pub fn trouble(&self) -> Option<Link> {
        self.outputs()
            .find_map(|output| output.writer.link(self.signal()))
    }

    /// What to write now, in its order.
    pub fn want(&mut self, now: Instant, wanted: Wanted) -> Vec<Write> {
        let has_failed = |output: &Output| output.writer.link("").is_some();
        let follower_failed = self
            .modes
            .iter()
            .map(|(mode, _)| mode)
            .chain(&self.also)
            .any(has_failed);
        let own = self.main.want(
            now,
            if follower_failed {
                Wanted::Withdrawn
            } else {
                wanted
            },
        );
        let followed = match (wanted, self.main.writer.held()) {
            _ if follower_failed || has_failed(&self.main) => Wanted::Withdrawn,
            (Wanted::Value(_), Some(Setting::Value(wire))) => {
                Wanted::Value(self.main.slot.to_signal(wire))
            }
            (Wanted::Value(_), _) => Wanted::Withdrawn,
            (other, _) => other,
        };
        let for_mode = |value: f64| {
            if matches!(followed, Wanted::Value(_)) {
                Wanted::Value(value)
            } else {
                followed
            }
        };
        let modes = self
            .modes
            .iter_mut()
            .filter_map(|(mode, value)| mode.want(now, for_mode(*value)))
            .collect();
        let also = self
            .also
            .iter_mut()
            .filter_map(|output| output.want(now, followed))
            .collect();
        in_order(modes, own, also)
    }

    pub fn release(&mut self, now: Instant) -> Vec<Write> {
        let modes = self
            .modes
            .iter_mut()
            .filter_map(|(mode, _)| mode.release(now))
            .collect();
        in_order(
            modes,
            self.main.release(now),
            self.also
                .iter_mut()
                .filter_map(|output| output.release(now))
                .collect(),
        )
    }
}

/// Further places are such as the start below a stop, and a device refuses a start that lies above it.
pub(crate) fn in_order(mut modes: Vec<Write>, own: Option<Write>, also: Vec<Write>) -> Vec<Write> {
    if own
        .as_ref()
        .is_some_and(|(slot, wire)| slot.heard().is_some_and(|before| *wire < before))
    {
        modes.extend(also.into_iter().chain(own));
    } else {
        modes.extend(own.into_iter().chain(also));
    }
    modes
}
