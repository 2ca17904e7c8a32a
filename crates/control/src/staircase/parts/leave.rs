//! What the site file gives plans leave to ask of a pump that keeps its own controller.
//!
//! Hot water whose rule of hygiene is unknown is left alone, so nothing that reaches it is used. Hot water with no
//! stated maximum is never asked for more than the pump's own setting.

use warmgrid_plan::Channel;
use warmgrid_site::{CentralTank, SgReady, SourceId, Staircase};

/// Whether the electric limit and SG-Ready bear on hot water.
fn main_pump_makes_hot_water(rated: &Staircase) -> bool {
    rated.has_hot_water() && rated.plant.sides(SourceId::Pump).hot_water
}

pub(crate) fn may_raise(rated: &Staircase, side: CentralTank) -> bool {
    let is_stated = rated
        .plant
        .store(side)
        .is_some_and(|it| it.tank.max_is_stated);
    side == CentralTank::Heating || (is_stated && rated.knows_hygiene())
}

/// SG-Ready's higher states raise every set-point of the pump.
pub(crate) fn may_urge(rated: &Staircase) -> bool {
    !main_pump_makes_hot_water(rated) || may_raise(rated, CentralTank::HotWater)
}

pub(crate) fn may_set(rated: &Staircase, channel: Channel) -> bool {
    let may_hold_back = !main_pump_makes_hot_water(rated) || rated.knows_hygiene();
    match channel {
        Channel::SetPoint(CentralTank::HotWater) => {
            let store = rated.plant.store(CentralTank::HotWater);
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
        Channel::SetPoint(CentralTank::Heating) | Channel::CurveOffset | Channel::Flow => true,
    }
}
