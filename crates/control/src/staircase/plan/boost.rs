//! What an operator's boost of the staircase asks for. The guard's other rules come before it.

use warmgrid_site::{
    Actuation, BoostFor, Channel, CurveInput, PerStore, SettingStatus, Staircase, Steering,
    may_raise,
};

use crate::settings::original;

/// Rooms are boosted by water that is this much warmer than the plant's own.
pub(crate) const ROOMS_K: f64 = CurveInput::USUAL_OFFSET.most;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Boost {
    /// The stores that it heats.
    pub stores: PerStore<Option<BoostFor>>,
    pub is_for_rooms: bool,
    /// The equipment's own settings, where they have been read. A boost never asks for less.
    pub originals: Steering,
}

impl Boost {
    /// `None` if none is ordered.
    pub fn new(
        purposes: &[BoostFor],
        rated: &Staircase,
        actuation: &Actuation,
        settings: &[SettingStatus],
    ) -> Option<Self> {
        purposes.first()?;
        let mut originals = Steering::default();
        for (channel, _) in actuation.inputs().filter(|(it, _)| *it != Channel::SgReady) {
            channel.set(&mut originals, original(settings, channel));
        }
        let purpose = |store| {
            rated
                .plant
                .store(store)
                .filter(|_| may_raise(rated, store))?;
            purposes.iter().copied().find(|it| it.heats(rated, store))
        };
        Some(Self {
            stores: PerStore::from_fn(purpose),
            is_for_rooms: purposes.contains(&BoostFor::Rooms),
            originals,
        })
    }

    /// The move of the heating curve, where the plant's own flow is `curve_c`.
    pub fn curve(&self, input: CurveInput, curve_c: f64) -> Steering {
        let own = match input.channel {
            Channel::Flow => self.originals.flow_c.unwrap_or(curve_c.round()),
            _ => 0.0,
        };
        let raised = (own + ROOMS_K).min(input.most);
        let mut steering = Steering::default();
        input.channel.set(
            &mut steering,
            (self.is_for_rooms && raised > own).then_some(raised),
        );
        steering
    }
}
