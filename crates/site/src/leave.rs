//! What the site file gives plans leave to ask of a pump that keeps its own controller.
//!
//! Hot water whose rule of hygiene is unknown is left alone, so nothing that reaches it is used. Hot water with no
//! stated maximum is never asked for more than the pump's own setting.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Channel, Node, SgReady, SourceId, Staircase, StoreId};

fn main_pump_heats(rated: &Staircase) -> impl Iterator<Item = StoreId> {
    rated.plant.heated_by(SourceId::MAIN_PUMP).ids()
}

pub fn may_raise(rated: &Staircase, side: StoreId) -> bool {
    let is_stated = rated
        .plant
        .store(side)
        .is_some_and(|it| it.tank.max_is_stated);
    side.follows_curve() || (is_stated && rated.knows_hygiene())
}

/// SG-Ready's higher states raise every set-point of the pump.
pub fn may_urge(rated: &Staircase) -> bool {
    main_pump_heats(rated).all(|store| may_raise(rated, store))
}

pub fn may_set(rated: &Staircase, channel: Channel) -> bool {
    let may_hold_back = main_pump_heats(rated).all(StoreId::follows_curve) || rated.knows_hygiene();
    match channel {
        Channel::SetPoint(id) if !id.follows_curve() => {
            let store = rated.plant.store(id);
            rated.knows_hygiene()
                && store.is_some_and(|it| it.thermostat.is_stated || it.tank.max_is_stated)
        }
        Channel::Limit => may_hold_back,
        Channel::SgReady => {
            let may_block = rated
                .actuation()
                .sg_ready
                .is_some_and(|it| it.idle < SgReady::Normal);
            may_hold_back && (may_block || may_urge(rated))
        }
        Channel::SetPoint(_) | Channel::CurveOffset | Channel::Flow => true,
    }
}

/// What an operator's boost of a staircase is for.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum BoostFor {
    #[default]
    HotWater,
    Rooms,
}

impl BoostFor {
    pub fn heats(self, rated: &Staircase, store: StoreId) -> bool {
        match self {
            Self::HotWater => !store.follows_curve(),
            Self::Rooms => rated.plant.feeds(store, Node::Rooms),
        }
    }

    /// Why no command could carry it out, if none could.
    pub fn obstacle(self, rated: &Staircase) -> Option<&'static str> {
        let actuation = rated.actuation();
        let stores: Vec<StoreId> = rated
            .plant
            .store_ids()
            .filter(|&id| self.heats(rated, id))
            .collect();
        let can_urge = actuation
            .sg_ready
            .is_some_and(|it| it.full > SgReady::Normal)
            && may_urge(rated);
        let is_reached =
            |&id: &StoreId| actuation.direct || actuation.set_points[id].is_some() || can_urge;
        match self {
            Self::Rooms if actuation.curve.is_some() || can_urge => None,
            Self::HotWater if rated.has_local_tanks() => None,
            Self::HotWater if stores.is_empty() => Some("it has no hot-water tank"),
            _ if !stores.is_empty() && !stores.iter().any(|&id| may_raise(rated, id)) => Some(
                "its hot-water tank needs a `max_c` and its class of `hygiene` in the site file",
            ),
            _ if !stores.iter().any(is_reached) => {
                Some("none of its commands can ask for that heat")
            }
            _ => None,
        }
    }
}
