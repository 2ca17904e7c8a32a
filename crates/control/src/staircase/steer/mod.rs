//! Warmgrid as the guest of a pump that has a controller of its own.
//!
//! The [`Observer`] learns that controller, [`outlook`] puts it before the planner, the guard has the last word on a
//! schedule's step, and the [`Rations`] keep each signal to its hold time, its budget and the rule on blocks.

mod guard;
mod habit;
mod limit;
mod observer;
mod outlook;
mod rations;

use warmgrid_site::{Actuation, CentralTank, Drive, PerTank, Steering};

pub(super) use self::guard::SteeringGuard;
pub(crate) use self::observer::{LoopRecord, PumpRecord};
pub(super) use self::observer::{Observer, Scene};
pub(crate) use self::rations::Rations;

/// A pump runs at full power from this share of it.
const FULL_SHARE: f64 = 0.9;

/// For a pump that is driven by flow or relay, and has set-points or SG-Ready mapped too: they follow the demand.
pub(super) fn switched(actuation: &Actuation, drive: Drive, most_kw: f64, cooling: bool) -> Steering {
    if drive == Drive::Own {
        return Steering::default();
    }
    let pump = drive.heat();
    let set_point_c = PerTank::from_fn(|tank| {
        let charging = pump.is_some_and(|it| it.tank == tank) && !(cooling && tank == CentralTank::Heating);
        actuation.set_points[tank].map(|it| if charging { it.highest_c } else { it.lowest_c })
    });
    let sg_ready = actuation.sg_ready.map(|input| match pump {
        None => input.idle,
        Some(pump) if pump.heat_kw < FULL_SHARE * most_kw => input.running,
        Some(_) => input.full,
    });
    Steering { set_point_c, sg_ready, limit_kw: None }
}
