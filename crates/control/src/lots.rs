//! An actor's part in a trial.

use warmgrid_site::{Instant, Lot, Name, Site, Trial, Zone};

#[derive(Clone, Debug)]
pub(crate) struct Lots {
    trial: Option<Trial>,
    position: usize,
    zone: Zone,
}

impl Lots {
    /// Apartments share their staircase's.
    pub fn new(site: &Site, staircase: &Name) -> Self {
        Self {
            trial: site.trial,
            position: site.position(staircase),
            zone: site.zone.clone(),
        }
    }

    pub fn at(&self, now: Instant) -> Option<Lot> {
        self.trial?.lot(self.position, self.zone.local(now).date)
    }

    /// Whether the equipment is left to its own controls then.
    pub fn stands_aside(&self, now: Instant) -> bool {
        self.at(now).is_some_and(|lot| lot.own_controls)
    }
}
