//! Turns the conditions that hold at each tick into events for when they begin and end.

use std::collections::BTreeSet;

use warmgrid_wire::{Condition, Happening};

use crate::Action;

#[derive(Clone, Debug, Default)]
pub(crate) struct Watch {
    holding: BTreeSet<Condition>,
    noted: BTreeSet<Condition>,
}

impl Watch {
    /// Says that `condition` holds at this tick.
    pub fn note(&mut self, condition: Condition) {
        self.noted.insert(condition);
    }

    /// Ends the tick.
    pub fn report(&mut self, out: &mut Vec<Action>) {
        out.extend(self.holding.difference(&self.noted).map(|it| Action::Report(Happening::Ended(it.clone()))));
        out.extend(self.noted.difference(&self.holding).map(|it| Action::Report(Happening::Began(it.clone()))));
        self.holding = std::mem::take(&mut self.noted);
    }
}
