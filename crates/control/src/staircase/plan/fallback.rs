//! The staircase's fallback: a thermostat for each central tank, hot water first, and boilers and heaters below them.

use warmgrid_site::{CentralTank, LocalTime, PerSource, PerTank, PumpCommand};

use super::Heats;
use crate::hysteresis::Hysteresis;
use crate::staircase::model::Snapshot;

/// Unless the site file says otherwise, a boiler or heater comes on this far below a tank's minimum, and one behind
/// it as far again.
const AUXILIARY_BELOW_K: f64 = 3.0;
/// Each goes off this far above where it came on.
const AUXILIARY_BAND_K: f64 = 3.0;

/// A plan may leave a tank cold under a hot top. For this long afterwards, only the top calls a second source.
const HANDOVER_HOURS: f64 = 1.5;

#[derive(Clone, Debug, Default)]
pub(crate) struct Fallback {
    calling: PerSource<PerTank<Hysteresis>>,
    handover_hours: f64,
}

impl Fallback {
    pub fn request(&mut self, snapshot: &Snapshot, time: LocalTime, planned: bool) -> Heats {
        self.handover_hours = if planned {
            HANDOVER_HOURS
        } else {
            self.handover_hours - snapshot.hours
        };
        let plant = &snapshot.rated.plant;
        let mut heats = Heats::default();
        for (tank, store) in snapshot.stores.present() {
            let mean_c = store.tank_estimator.thermostat_c();
            if let Some(pump) = snapshot.pump_for(tank)
                && self.calling[pump.id][tank].calls(&store.thermostat, mean_c)
            {
                heats[pump.id].get_or_insert(PumpCommand {
                    tank,
                    heat_kw: pump.rated.max_heat_kw,
                });
            }
            let tank_c = store
                .tank_estimator
                .sensors
                .upper_c
                .filter(|_| self.handover_hours > 0.0)
                .or(mean_c);
            for (rank, (id, source)) in (1..).zip(plant.auxiliaries_for(tank)) {
                let timed_c = source
                    .on_c
                    .at(time)
                    .filter(|_| tank == CentralTank::Heating);
                let on_c =
                    timed_c.unwrap_or(store.thermostat.min_c - f64::from(rank) * AUXILIARY_BELOW_K);
                let is_cold = tank_c.is_some_and(|c| c < on_c);
                let is_warm = tank_c.is_none_or(|c| c >= on_c + AUXILIARY_BAND_K);
                if self.calling[id][tank].switch(is_cold, is_warm) {
                    heats[id].get_or_insert(PumpCommand {
                        tank,
                        heat_kw: source.max_kw,
                    });
                }
            }
        }
        heats
    }
}
