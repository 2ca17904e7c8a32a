//! What the plant would do over the horizon if it were left alone.

use warmgrid_model::{Conditions, Outcome, OwnSettings, SolarLoop, State};
use warmgrid_site::HORIZON;

use crate::records::Accounts;

/// The plant left alone over the horizon. Only the first lane of its outcomes counts.
pub(super) struct Alone {
    pub states: [State; 2],
    pub accounts: Accounts,
    pub conditions: Vec<Conditions>,
    pub solar: Option<SolarLoop>,
    pub own: Vec<OwnSettings>,
    pub outcomes: Vec<Outcome>,
}

impl Alone {
    pub fn mean(&self, value: impl Fn(&Outcome) -> f32) -> f32 {
        self.outcomes.iter().map(value).sum::<f32>() / HORIZON as f32
    }
}
