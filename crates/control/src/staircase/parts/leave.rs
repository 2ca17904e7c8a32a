//! What the site file gives plans leave to ask of a pump that keeps its own controller.
//!
//! Hot water whose rule of hygiene is unknown is left alone, so nothing that reaches it is used. Hot water with no
//! stated maximum is never asked for more than the pump's own setting.

use warmgrid_site::{Channel, SgReady, SourceId, Staircase, StoreId};

fn main_pump_heats(rated: &Staircase) -> impl Iterator<Item = StoreId> {
    rated.plant.heated_by(SourceId::MAIN_PUMP).ids()
}

pub(crate) fn may_raise(rated: &Staircase, side: StoreId) -> bool {
    let is_stated = rated
        .plant
        .store(side)
        .is_some_and(|it| it.tank.max_is_stated);
    side.follows_curve() || (is_stated && rated.knows_hygiene())
}

/// SG-Ready's higher states raise every set-point of the pump.
pub(crate) fn may_urge(rated: &Staircase) -> bool {
    main_pump_heats(rated).all(|store| may_raise(rated, store))
}

pub(crate) fn may_set(rated: &Staircase, channel: Channel) -> bool {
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
