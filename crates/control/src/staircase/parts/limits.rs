//! The central tanks' limits and the pumps', as they are in the present weather.

use warmgrid_physics::capacity_kw;
use warmgrid_site::{HeatPump, SourceId, Staircase, Store, StoreId, Thermostat};

use super::season::is_cold_store;
use crate::tank_estimator::LOCAL_HEADROOM_K;

/// Charging stops this far below a limit, which covers the sensors' error and the heat still rising from the coil.
const HEADROOM_K: f64 = 1.5;
/// Under a plan, a tank of hot water has run low once its upper sensor is this far below its minimum. The top is well
/// above that sensor, which also dips whenever a charge through pipes begins.
const LOW_FOR_TAPS_K: f64 = 5.0;
/// The same for a heating tank, which sags whenever its pump makes hot water.
const LOW_FOR_ROOMS_K: f64 = 9.0;
/// Unless the site file says otherwise, a boiler or heater comes on this far below a tank's minimum for each source that
/// comes before it.
pub(crate) const AUXILIARY_BELOW_K: f64 = 3.0;
/// Plans bring a tank that is below its minimum back at least this fast.
pub(crate) const RECOVERY_K_PER_STEP: f64 = 0.15;

/// The solar transfer starts with the buffer's top this far above the tank's bottom.
pub(crate) const TRANSFER_ON_K: f64 = 5.0;
/// It stops at this difference, below which it moves next to no heat.
pub(crate) const TRANSFER_OFF_K: f64 = 2.0;
/// The COP is taken as a straight line over this range above a tank's minimum.
const COP_SPAN_K: f64 = 10.0;

/// For any source. The riser must not be hotter than the local tanks can take, so their maxima bound the
/// hot-water tank's.
pub(crate) fn tank_limit_c(rated: &Staircase, tank: StoreId) -> f64 {
    let own_c = rated
        .plant
        .store(tank)
        .map_or(rated.flow_max_c, |store| store.tank.max_c);
    let locals = rated
        .apartments
        .iter()
        .filter(|it| !tank.follows_curve() && it.has_tank());
    locals
        .map(|it| it.tank.max_c - LOCAL_HEADROOM_K + 0.5)
        .fold(own_c, f64::min)
        - HEADROOM_K
}

/// For its heat pump.
pub(crate) fn pump_limit_c(rated: &Staircase, tank: StoreId) -> f64 {
    let pump = rated
        .plant
        .pump_for(tank)
        .filter(|(_, pump)| !is_cold_store(pump, tank));
    tank_limit_c(rated, tank).min(pump.map_or(f64::MAX, |(_, pump)| pump.max_water_c - HEADROOM_K))
}

/// A store's thermostat in this weather. The heating tank's follows a curve that has been moved by `shift_k`.
pub(crate) fn thermostat_now(store: &Store, outdoor_c: Option<f64>, shift_k: f64) -> Thermostat {
    let own = store.thermostat.at(outdoor_c);
    let shift_k = if store.id.follows_curve() {
        shift_k
    } else {
        0.0
    };
    Thermostat {
        min_c: own.min_c + shift_k,
        on_c: own.on_c + shift_k,
        ..own
    }
}

/// What a pump can make from a source at `source_c`, for the side that takes most of its heat. A heating tank that has
/// fallen to `heating_c` takes more than it would at its minimum.
pub(crate) fn capacity_now_kw(
    rated: &Staircase,
    source: SourceId,
    pump: &HeatPump,
    source_c: f64,
    outdoor_c: f64,
    heating_c: Option<f64>,
) -> f64 {
    let last = rated.plant.heated_by(source).ids().next_back();
    let water = last
        .filter(|id| !id.follows_curve())
        .and_then(|id| rated.plant.store(id));
    let min_c = water
        .map_or(rated.curve, |store| store.thermostat)
        .at(Some(outdoor_c))
        .min_c;
    let tank_c = heating_c
        .filter(|_| water.is_none())
        .map_or(min_c, |c| c.min(min_c));
    capacity_kw(pump, source_c, tank_c + COP_SPAN_K / 2.0)
}

pub(crate) fn low_k(tank: StoreId) -> f64 {
    if tank.follows_curve() {
        LOW_FOR_ROOMS_K
    } else {
        LOW_FOR_TAPS_K
    }
}
