//! The staircase's fallback: a thermostat for each central tank, hot water first, and boilers and heaters below them.

use warmgrid_site::{LocalTime, PerSource, PerStore, PumpCommand};

use super::Heats;
use crate::hysteresis::Hysteresis;
use crate::staircase::model::Snapshot;
use crate::staircase::parts::limits::AUXILIARY_BELOW_K;

/// A boiler or heater that helps out goes off this far above where it came on.
const AUXILIARY_BAND_K: f64 = 3.0;

/// A plan may leave a tank cold under a hot top. For this long afterwards, only the top calls a second source.
const HANDOVER_HOURS: f64 = 1.5;

#[derive(Clone, Debug, Default)]
pub(crate) struct Fallback {
    calling: PerSource<PerStore<Hysteresis>>,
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
            for (id, source) in plant.auxiliaries_for(tank) {
                let rank = plant.rank(id, tank);
                // The model knows no timetable, so under a plan the source comes on where the model has it.
                let timed_c = source
                    .on_c
                    .at(time)
                    .filter(|_| tank.follows_curve() && !planned);
                let on_c =
                    timed_c.unwrap_or(store.thermostat.min_c - rank as f64 * AUXILIARY_BELOW_K);
                let is_cold = tank_c.is_some_and(|c| c < on_c);
                let is_warm = tank_c.is_none_or(|c| c >= on_c + AUXILIARY_BAND_K);
                let calling = &mut self.calling[id][tank];
                let calls = if rank == 0 {
                    calling.calls(&store.thermostat, mean_c)
                } else {
                    calling.switch(is_cold, is_warm)
                };
                if calls {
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
