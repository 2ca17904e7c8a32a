//! The last word on boilers and heaters.

use warmgrid_site::{Drive, PerSource, PerStore, PumpCommand, StoreId};
use warmgrid_wire::Condition;

use super::driven::APPROACH_HOURS;
use crate::AlarmManager;
use crate::staircase::model::Snapshot;
use crate::staircase::parts::limits::tank_limit_c;
use crate::staircase::parts::season::is_cold_store;
use crate::staircase::plan::Heats;

/// The heat that a tank can take without coming to its limit too fast.
fn room_kw(snapshot: &Snapshot, tank: StoreId) -> Option<f64> {
    let tank_estimator = snapshot.stores[tank]
        .filter(|_| !is_cold_store(snapshot.rated.plant.main_pump(), tank))?
        .tank_estimator;
    Some(
        (tank_limit_c(snapshot.rated, tank) - tank_estimator.hottest_c()?)
            * tank_estimator.capacity_kwh_per_k()
            / APPROACH_HOURS,
    )
}

/// Holds each within its own power and its tank's limit, and a heater within what the pumps' `pumps_kw` leave of the
/// grid's. Returns the heaters' electricity.
pub(super) fn rule(
    snapshot: &Snapshot,
    heats: &Heats,
    pumps_kw: f64,
    drives: &mut PerSource<Drive>,
    alarms: &mut AlarmManager,
) -> f64 {
    let mut given_kw = PerStore::all(0.0);
    let mut heaters_kw = 0.0;
    let hours = snapshot.hours_left;
    for (id, source) in snapshot
        .rated
        .plant
        .auxiliaries()
        .filter(|(id, _)| snapshot.rated.commands(*id))
    {
        drives[id] = Drive::Off;
        let Some(PumpCommand { tank, heat_kw }) = heats[id] else {
            continue;
        };
        let Some(room_kw) = room_kw(snapshot, tank) else {
            continue;
        };
        let left_kw = snapshot.headroom.map(|it| {
            (it.allowed_kwh.min(it.steady_kw * hours) - pumps_kw * hours) / hours - heaters_kw
        });
        let requested_kw = heat_kw.min(source.max_kw);
        let allowed_kw = left_kw.filter(|_| source.is_electric()).unwrap_or(f64::MAX);
        if allowed_kw < requested_kw {
            alarms.note(Condition::GridLimit);
        }
        let heat_kw = requested_kw.min(room_kw - given_kw[tank]).min(allowed_kw);
        if heat_kw > 0.0 {
            drives[id] = Drive::Heat(PumpCommand { tank, heat_kw });
            given_kw[tank] += heat_kw;
            heaters_kw += if source.is_electric() { heat_kw } else { 0.0 };
        }
    }
    heaters_kw
}
