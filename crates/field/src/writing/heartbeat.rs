//! A number that changes every minute, for a watchdog in the equipment.

use crate::outbox::Progress;
use crate::slot::Slot;

/// Fits any register.
const HIGHEST_COUNT: u16 = 30_000;
/// This many beats in a row that were refused, or left the register as it was, are an alarm.
const MOST_UNHEEDED: u32 = 4;

pub(crate) struct Heartbeat {
    pub slot: Slot,
    count: u16,
    /// What was read back before the last beat.
    heard: Option<f64>,
    unheeded: u32,
}

impl Heartbeat {
    pub fn new(slot: Slot) -> Self {
        Self {
            slot,
            count: 0,
            heard: None,
            unheeded: 0,
        }
    }

    pub fn beat(&mut self) {
        // The sum also moves where a watchdog clears the register between two reads.
        let heard = self
            .slot
            .take_news()
            .filter(|news| news.last.is_some())
            .map(|news| news.sum / news.count);
        let stands_still = heard.is_some() && heard == self.heard;
        self.unheeded = if self.slot.feedback().progress == Progress::Refused || stands_still {
            self.unheeded + 1
        } else {
            0
        };
        self.heard = heard;
        self.count = self.count % HIGHEST_COUNT + 1;
        let is_coil = self.slot.to_wire(2.0) == self.slot.to_wire(1.0);
        self.slot.send(self.slot.to_wire(f64::from(if is_coil {
            self.count % 2
        } else {
            self.count
        })));
    }

    pub fn pause(&mut self) {
        self.heard = None;
        self.unheeded = 0;
    }

    pub fn is_unheeded(&self) -> bool {
        self.unheeded >= MOST_UNHEEDED
    }
}

#[cfg(test)]
mod tests {
    use warmgrid_site::{Site, example};

    use super::*;

    fn is_unheeded_by(device: impl Fn(&Slot)) -> bool {
        let site = Site::parse(example("connected").unwrap()).unwrap();
        let slot = Slot::new(
            site.blocks[0].staircases[0]
                .wiring
                .command("heartbeat")
                .unwrap(),
            true,
        );
        let mut heartbeat = Heartbeat::new(slot.clone());
        for _ in 0..8 {
            heartbeat.beat();
            device(&slot);
        }
        heartbeat.is_unheeded()
    }

    #[test]
    fn a_heartbeat_that_is_refused_or_ignored_is_noticed_and_one_that_is_cleared_or_never_read_is_not()
     {
        assert!(
            is_unheeded_by(|slot| slot.note(&slot.ready().unwrap(), Progress::Refused))
                && is_unheeded_by(|slot| slot.hear(Some(0.0)))
        );
        assert!(!is_unheeded_by(|slot| slot.hear(slot.latest())) && !is_unheeded_by(|_| {}));
        assert!(!is_unheeded_by(|slot| [slot.latest(), Some(0.0)]
            .into_iter()
            .for_each(|value| slot.hear(value))));
    }
}
