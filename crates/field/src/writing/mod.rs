//! All that one actor writes: its commands, the modes that they share, and the order of their writes.

mod command;
mod contacts;
mod heartbeat;
mod keeper;
mod output;
mod plausible;
mod writer;

use warmgrid_site::{Instant, Link, Point, Safe, SavedSettings, Wiring};

use self::command::Command;
pub(crate) use self::command::{CommandSlots, in_order};
use self::heartbeat::Heartbeat;
use self::output::Purpose;
pub(crate) use self::output::{Leave, Output, Write};
pub(crate) use self::plausible::is_plausible;
use crate::Wanted;
use crate::slot::Slot;

pub(crate) const HEARTBEAT: &str = "heartbeat";
const DAY_MINUTES: f64 = 1440.0;

fn is_within(now: Instant, since: Instant, minutes: f64) -> bool {
    (0.0..minutes).contains(&now.minutes_since(since))
}

/// Writes that depend on each other, in their order.
pub(crate) type Batch = Vec<Write>;

pub(crate) struct Writing {
    /// SG-Ready's contacts come last, where both are mapped.
    commands: Vec<Command>,
    has_contacts: bool,
    /// Each once, though several commands may go by it.
    modes: Vec<Output>,
    /// With the output for its last value, where the site file gives it a `safe` one.
    heartbeat: Option<(Heartbeat, Option<Output>)>,
}

impl Writing {
    /// A simulated plant takes each signal alone.
    pub fn new(wiring: &Wiring, is_simulated: bool) -> Self {
        let [first, second] = contacts::SIGNALS.map(|signal| wiring.command(signal));
        let contacts = first.zip(second).map(<[_; 2]>::from);
        let is_apart = |point: &Point| {
            point.signal == HEARTBEAT
                || (contacts.is_some() && contacts::SIGNALS.contains(&point.signal))
        };
        let single = wiring.commands.iter().filter(|point| !is_apart(point));
        let mut modes = Vec::new();
        let commands = single
            .chain(contacts.into_iter().flatten())
            .map(|point| Command::new(point, is_simulated, &mut modes))
            .collect();
        let heartbeat = wiring.command(HEARTBEAT).map(|point| {
            let slot = Slot::new(point, true);
            let last = matches!(point.safe, Safe::Stated(_))
                .then(|| Output::of_slot(slot.clone(), Purpose::Further));
            (Heartbeat::new(slot), last)
        });
        Self {
            commands,
            has_contacts: contacts.is_some(),
            modes,
            heartbeat,
        }
    }

    pub fn outputs(&self) -> impl Iterator<Item = &Output> {
        let own = self.commands.iter().flat_map(Command::outputs);
        own.chain(&self.modes)
    }

    pub fn outputs_mut(&mut self) -> impl Iterator<Item = &mut Output> {
        let own = self.commands.iter_mut().flat_map(Command::outputs_mut);
        own.chain(&mut self.modes)
    }

    pub fn last_beat(&self) -> Option<&Output> {
        self.heartbeat.as_ref()?.1.as_ref()
    }

    pub fn slots(&self) -> impl Iterator<Item = &Slot> {
        let beat = self.heartbeat.as_ref().map(|(it, _)| &it.slot);
        let effects = self.outputs().filter_map(|output| output.effect.as_ref());
        self.outputs()
            .map(|output| &output.slot)
            .chain(effects)
            .chain(beat)
    }

    /// A failure comes before a signal that is only kept off.
    pub fn link(&self, now: Instant) -> Link {
        let is_unheeded = self
            .heartbeat
            .as_ref()
            .is_some_and(|(it, _)| it.is_unheeded());
        let troubles = self.outputs().filter_map(|output| output.link(now));
        troubles
            .chain(is_unheeded.then_some(Link::Declined(HEARTBEAT)))
            .min_by_key(|link| matches!(link, Link::KeptOff(_)))
            .unwrap_or_default()
    }

    /// One minute's writes. `is_handed_back` says that the command gives up what only a watchdog can return.
    pub fn want(
        &mut self,
        now: Instant,
        mut wanted: impl FnMut(&Point) -> Wanted,
        is_limit_hard: bool,
        is_handed_back: bool,
    ) -> Vec<Batch> {
        let Self {
            commands, modes, ..
        } = self;
        let is_withdrawn = |command: &Command| match command.trouble(now, modes) {
            Some(Link::KeptOff(_)) => !command.main.slot.point.is_setting(),
            trouble => trouble.is_some(),
        };
        let is_silent = is_handed_back || commands.iter().any(is_withdrawn);
        let (single, pair) = split(commands, self.has_contacts);
        let mut batches: Vec<Batch> = single
            .iter_mut()
            .map(|command| command.want(now, wanted(&command.main.slot.point), modes))
            .collect();
        if let Some(pair) = pair {
            let wanted = pair.each_ref().map(|it| wanted(&it.main.slot.point));
            batches.push(contacts::want(pair, now, wanted, modes));
        }
        for (place, mode) in modes.iter_mut().enumerate() {
            let asks = commands
                .iter()
                .map(|it| it.asks_of_mode(place, is_limit_hard));
            let (user, wanted) = command::strongest(asks);
            if let Some(write) = mode.want(now, wanted) {
                let batch = user.min(batches.len() - 1);
                batches[batch].insert(0, write);
            }
        }
        // While a command is withdrawn, a silent heartbeat hands the equipment to its own controls.
        match &mut self.heartbeat {
            Some((heartbeat, _)) if is_silent => heartbeat.pause(),
            Some((heartbeat, _)) => heartbeat.beat(),
            None => {}
        }
        batches
    }

    /// The modes end first.
    pub fn release(&mut self, now: Instant, leave: Leave) -> Vec<Batch> {
        let mut batches = vec![
            self.modes
                .iter_mut()
                .filter_map(|it| it.release(now, leave))
                .collect(),
        ];
        let (single, pair) = split(&mut self.commands, self.has_contacts);
        batches.extend(single.iter_mut().map(|command| command.release(now, leave)));
        batches.extend(pair.map(|pair| contacts::release(pair, now, leave)));
        if let Some((_, Some(last))) = &mut self.heartbeat {
            batches.push(last.release(now, leave).into_iter().collect());
        }
        batches
    }

    /// Takes its own out of `saved`.
    pub fn resume(&mut self, saved: &mut SavedSettings, is_outdated: bool) {
        for output in self.outputs_mut() {
            if let Some(own) = saved.remove(&output.slot.point.key()) {
                output.resume(&own, is_outdated);
            }
        }
        // A shared mode may have been stored under any of its commands.
        for point in self.commands.iter().map(|it| it.main.slot.point.clone()) {
            for mode in &point.delivery.modes {
                if let Some(own) = saved.remove(&mode.point.key())
                    && let Some(output) = self.modes.iter_mut().find(|it| it.is_at(&mode.point))
                    && !output.saved().may_stand()
                {
                    output.resume(&own, is_outdated);
                }
            }
        }
    }
}

fn split(
    commands: &mut [Command],
    has_contacts: bool,
) -> (&mut [Command], Option<&mut [Command; 2]>) {
    let (single, pair) = commands.split_at_mut(commands.len() - 2 * usize::from(has_contacts));
    (single, pair.try_into().ok())
}
