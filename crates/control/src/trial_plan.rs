//! An actor's part in a trial.

use warmgrid_site::{Assignment, Instant, Name, Site, Trial, Zone};

#[derive(Clone, Debug)]
pub(crate) struct TrialPlan {
    trial: Option<Trial>,
    position: usize,
    zone: Zone,
}

impl TrialPlan {
    /// Apartments share their staircase's.
    pub fn new(site: &Site, staircase: &Name) -> Self {
        Self {
            trial: site.trial,
            position: site.position(staircase),
            zone: site.zone.clone(),
        }
    }

    pub fn at(&self, now: Instant) -> Option<Assignment> {
        self.trial?
            .assignment(self.position, self.zone.local(now).date)
    }

    /// Whether the equipment is left to its own controls then.
    pub fn stands_aside(&self, now: Instant) -> bool {
        self.at(now)
            .is_some_and(|assignment| assignment.own_controls)
    }
}
