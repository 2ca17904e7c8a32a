//! The last word on boilers and heaters.

use warmgrid_site::{CentralTank, Drive, PerSource, PerTank, PumpCommand};
use warmgrid_wire::Condition;

use super::driven::APPROACH_HOURS;
use crate::Watch;
use crate::staircase::model::Picture;
use crate::staircase::parts::limits::tank_limit_c;
use crate::staircase::parts::season::is_cold_store;
use crate::staircase::plan::Heats;

/// The heat that a tank can take without coming to its limit too fast.
fn room_kw(picture: &Picture, tank: CentralTank) -> Option<f64> {
    let gauge = picture.stores[tank]
        .filter(|_| !is_cold_store(picture.rated.plant.main_pump(), tank))?
        .gauge;
    Some(
        (tank_limit_c(picture.rated, tank) - gauge.hottest_c()?) * gauge.capacity_kwh_per_k()
            / APPROACH_HOURS,
    )
}

/// Holds each within its own power and its tank's limit, and a heater within what the pumps' `pumps_kw` leave of the
/// grid's. Returns the heaters' electricity.
pub(super) fn rule(
    picture: &Picture,
    heats: &Heats,
    pumps_kw: f64,
    drives: &mut PerSource<Drive>,
    watch: &mut Watch,
) -> f64 {
    let (mut given_kw, mut heaters_kw, hours) = (PerTank::both(0.0), 0.0, picture.hours_left);
    for (id, source) in picture.rated.plant.auxiliaries() {
        drives[id] = Drive::Off;
        let Some(PumpCommand { tank, heat_kw }) = heats[id] else {
            continue;
        };
        let Some(room_kw) = room_kw(picture, tank) else {
            continue;
        };
        let left_kw = picture.leeway.map(|it| {
            (it.allowed_kwh.min(it.steady_kw * hours) - pumps_kw * hours) / hours - heaters_kw
        });
        let (wished_kw, allowed_kw) = (
            heat_kw.min(source.max_kw),
            left_kw.filter(|_| source.is_electric()).unwrap_or(f64::MAX),
        );
        if allowed_kw < wished_kw {
            watch.note(Condition::GridLimit);
        }
        let heat_kw = wished_kw.min(room_kw - given_kw[tank]).min(allowed_kw);
        if heat_kw > 0.0 {
            drives[id] = Drive::Heat(PumpCommand { tank, heat_kw });
            given_kw[tank] += heat_kw;
            heaters_kw += if source.is_electric() { heat_kw } else { 0.0 };
        }
    }
    heaters_kw
}
