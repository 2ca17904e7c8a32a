//! The temperatures at which the guard stops charging the central tanks, and how fast a low one must recover.

use warmgrid_site::{CentralTank, PerTank, Staircase};

use super::season::is_cold_store;
use crate::apartment;

/// Charging stops this far below a limit, which covers the sensors' error and the heat still rising from the coil.
const HEADROOM_K: f64 = 1.5;
/// Under a schedule, a tank has run low once its upper sensor is this far below its minimum. The top is well above
/// that sensor, which also dips whenever a charge through pipes begins.
pub(super) const LOW_K: PerTank<f64> = PerTank { hot_water: 5.0, heating: 9.0 };
/// Plans bring a tank that is below its minimum back at least this fast.
pub(super) const RECOVERY_K_PER_STEP: f64 = 0.15;

/// For any source. The riser must not be hotter than the local tanks can take, so their maxima bound the
/// hot-water tank's. One that does not exist takes no heat at all.
pub(super) fn tank_limit_c(rated: &Staircase, tank: CentralTank) -> f64 {
    if tank == CentralTank::HotWater && !rated.has_hot_water() {
        return rated.hot_water_thermostat.min_c;
    }
    let locals = rated.apartments.iter().filter(|it| tank == CentralTank::HotWater && it.has_tank());
    locals.map(|it| it.tank.max_c - apartment::HEADROOM_K + 0.5).fold(rated.central(tank).0.max_c, f64::min)
        - HEADROOM_K
}

/// For the heat pump.
pub(super) fn pump_limit_c(rated: &Staircase, tank: CentralTank) -> f64 {
    let own_c = if is_cold_store(&rated.heat_pump, tank) { f64::MAX } else { rated.heat_pump.max_water_c - HEADROOM_K };
    tank_limit_c(rated, tank).min(own_c)
}
