//! A heat pump's COP as the guard may count on it: its datasheet's, and what the meters have just shown.

use warmgrid_site::{HeatPump, PerStore, Reading, StoreId};

use crate::staircase::parts::season::{efficiency, is_cold_store};
use crate::staircase::sense::PumpMeters;
use crate::tick::Tick;

/// Until it has run, the heat pump is taken to need this many times the electricity of its COP law.
const USUAL_FACTOR: f64 = 1.1;
/// While it rests, the factor that it last showed fades to the usual one in about this time. Else one bad spell
/// under a grid limit would keep it from ever starting and showing better.
const FADING_HOURS: f64 = 1.0;

#[derive(Clone, Debug)]
pub(crate) struct PumpModel {
    /// The metered electricity over the law's, over the last minutes of running.
    recent_factor: f64,
    /// At the last tick, if it made heat: its electricity, and its law's.
    pub compared_kw: Option<[f64; 2]>,
}

pub(crate) struct PumpReadings<'a> {
    pub meters: PumpMeters<'a>,
    pub source_c: Reading,
    pub tank_c: PerStore<Reading>,
}

impl Default for PumpModel {
    fn default() -> Self {
        Self {
            recent_factor: USUAL_FACTOR,
            compared_kw: None,
        }
    }
}

impl PumpModel {
    ///  An unknown temperature is taken at its worst.
    pub fn cautious_cop(
        &self,
        rated: &HeatPump,
        tank: StoreId,
        source_c: Option<f64>,
        tank_c: Option<f64>,
    ) -> f64 {
        let worst_c = if is_cold_store(rated, tank) {
            38.0
        } else {
            -10.0
        };
        efficiency(
            rated,
            tank,
            source_c.unwrap_or(worst_c),
            tank_c.unwrap_or(rated.max_water_c) + 1.0,
        ) / self.recent_factor
    }

    pub fn observe(&mut self, tick: Tick, readings: &PumpReadings) {
        self.compared_kw = None;
        if !readings.meters.is_defrosting {
            self.compare(tick.hours, readings);
        }
    }

    fn compare(&mut self, hours: f64, readings: &PumpReadings) -> Option<()> {
        let rated = readings.meters.rated;
        let metered_kw = readings.meters.heat_kw;
        let electric_kw = readings.meters.electric_kw?;
        let heat_kw: f64 = metered_kw.values().copied().sum::<Option<f64>>()?;
        let tank = readings
            .meters
            .stores
            .ids()
            .rev()
            .reduce(|a, b| if metered_kw[a] > metered_kw[b] { a } else { b })?;
        let least_kw = rated.min_heat_kw() / 4.0;
        if metered_kw[tank]? < least_kw {
            self.recent_factor +=
                (USUAL_FACTOR - self.recent_factor).min(0.0) * hours / FADING_HOURS;
            return None;
        }
        let source_c = readings.source_c?;
        let tank_c = readings.tank_c[tank]?;

        let by_law_kw = heat_kw / efficiency(rated, tank, source_c, tank_c);
        self.recent_factor += ((electric_kw / by_law_kw).clamp(0.5, 3.0) - self.recent_factor)
            * (6.0 * hours).min(1.0);
        self.compared_kw = Some([electric_kw, by_law_kw]);
        Some(())
    }
}
