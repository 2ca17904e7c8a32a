//! A process's own role, once for each block that it hosts: it reports the process's troubles, and finds out
//! whether another process hosts the same block.

use std::collections::BTreeMap;

use warmgrid_site::{Instant, Name};
use warmgrid_wire::{Condition, Inbox, Message, Mode, ProcessView};

use crate::{Action, AlarmManager, Done, Record, Role};

/// A rival that has been silent for this long has gone.
const SILENCE_MINUTES: f64 = 2.5;
/// A longer step of the clock between two ticks is an alarm.
const JUMP_MINUTES: f64 = 6.0 * 60.0;
/// That alarm stands for an hour.
const JUMP_ALARM_TICKS: u32 = 60;
/// Bounds the memory that other processes' messages can take.
const MAX_RIVALS: usize = 16;

pub struct ProcessRole {
    instance: Name,
    started: Instant,
    alarms: AlarmManager,
    /// When each was started, and last heard.
    rivals: BTreeMap<Name, (Instant, Instant)>,
    last_tick: Option<Instant>,
    jump_alarm_ticks: u32,
}

impl ProcessRole {
    /// `block` may be the coordinator's name. Coordinators are no rivals, since the lease decides among them.
    pub fn new(block: Name, instance: Name, started: Instant) -> Self {
        Self {
            instance,
            started,
            alarms: AlarmManager::new(block),
            rivals: BTreeMap::new(),
            last_tick: None,
            jump_alarm_ticks: 0,
        }
    }

    fn show(&self, out: &mut Vec<Action>) {
        let view = ProcessView {
            started: self.started,
            journal: self.alarms.journal(),
        };
        out.push(Action::Publish(Message::ProcessView {
            block: self.name().clone(),
            instance: self.instance.clone(),
            view,
        }));
    }
}

impl Role for ProcessRole {
    /// The troubles of the process.
    type Readings = Vec<Condition>;
    /// Whether the block's actors must hold back, because an earlier process runs it.
    type Command = bool;

    fn name(&self) -> &Name {
        self.alarms.actor()
    }

    fn inbox(&self) -> Inbox {
        Inbox::Processes(self.name().clone())
    }

    fn mode(&self) -> Mode {
        Mode::Fallback
    }

    fn tick(&mut self, now: Instant, troubles: &Vec<Condition>, out: &mut Vec<Action>) -> bool {
        self.rivals
            .retain(|_, (_, heard)| now.minutes_since(*heard).abs() < SILENCE_MINUTES);
        let duplicate =
            (!self.rivals.is_empty()).then(|| Condition::DuplicateBlock(self.name().clone()));
        troubles
            .iter()
            .cloned()
            .chain(duplicate)
            .for_each(|condition| self.alarms.note(condition));
        if self
            .last_tick
            .replace(now)
            .is_some_and(|last| now.minutes_since(last).abs() > JUMP_MINUTES)
        {
            self.jump_alarm_ticks = JUMP_ALARM_TICKS;
        }
        if self.jump_alarm_ticks > 0 {
            self.jump_alarm_ticks -= 1;
            self.alarms.note(Condition::ClockJumped);
        }
        self.alarms.report(now, out);
        self.show(out);
        self.rivals
            .iter()
            .any(|(name, (started, _))| (*started, name) < (self.started, &self.instance))
    }

    fn receive(&mut self, now: Instant, message: Message, out: &mut Vec<Action>) {
        let Message::ProcessView {
            block,
            instance,
            view,
        } = message
        else {
            return;
        };
        let rival = instance != self.instance && block != Name::coordinator();
        let room = self.rivals.len() < MAX_RIVALS || self.rivals.contains_key(&instance);
        // A newcomer is answered at once, so that it knows before it has written anything.
        if rival && room && self.rivals.insert(instance, (view.started, now)).is_none() {
            self.show(out);
        }
    }

    fn finish(&mut self, _: Instant, _: Done, _: &mut Vec<Action>) {}

    fn restore(&mut self, _: Instant, _: Record) {}
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_later_of_two_processes_holds_back_until_the_earlier_falls_silent() {
        let role = |instance: &str, started| {
            ProcessRole::new(
                "a".parse().unwrap(),
                instance.parse().unwrap(),
                Instant(started),
            )
        };
        let mut early = role("z", 0);
        let mut late = role("y", 60);
        let now = Instant(60);
        let pass = |actions: Vec<Action>, to: &mut ProcessRole| {
            let mut answers = Vec::new();
            for action in actions {
                if let Action::Publish(message) = action {
                    to.receive(now, message, &mut answers);
                }
            }
            answers
        };
        let mut greeting = Vec::new();
        late.tick(now, &Vec::new(), &mut greeting);
        pass(pass(greeting, &mut early), &mut late);
        assert!(late.tick(now, &Vec::new(), &mut Vec::new()));
        assert!(!early.tick(now, &Vec::new(), &mut Vec::new()));
        assert!(matches!(
            early.alarms.journal().conditions[0].condition,
            Condition::DuplicateBlock(_)
        ));
        assert!(!late.tick(now.plus_minutes(3), &Vec::new(), &mut Vec::new()));
        late.tick(now.plus_minutes(365 * 1440), &Vec::new(), &mut Vec::new());
        assert_eq!(
            late.alarms.journal().conditions[0].condition,
            Condition::ClockJumped
        );
    }
}
