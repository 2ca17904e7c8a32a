//! A heat pump's electricity: its datasheet's law, and what the meters say that this gets wrong.

use warmgrid_learn::{EfficiencyLog, Sample, Shape};
use warmgrid_plan::Cycling;
use warmgrid_site::{CentralTank, HeatPump, PerTank, Reading, SourceId};
use warmgrid_wire::ModelName;

use crate::learners::Learners;
use crate::staircase::parts::season::{efficiency, is_cold_store};
use crate::staircase::sense::PumpMeters;
use crate::tick::Tick;

const SHAPE: Shape = Shape::plain(2, 3, 0.0, 16);
/// A step with less running than this is mostly start-up, and is left out.
const FEWEST_HOURS: f64 = 2.5 / 60.0;
/// Until it has run, the heat pump is taken to need this many times the electricity of its COP law.
const USUAL_FACTOR: f64 = 1.1;
/// While it rests, the factor that it last showed fades to the usual one in about this time. Else one bad spell
/// under a grid limit would keep it from ever starting and showing better.
const FADING_HOURS: f64 = 1.0;

pub(crate) fn model_name(id: SourceId, pump: &HeatPump, tank: CentralTank) -> ModelName {
    match id {
        SourceId::HotWaterPump => ModelName::HotWaterPump,
        _ if is_cold_store(pump, tank) => ModelName::Chiller,
        _ => ModelName::Pump,
    }
}

pub(crate) fn enrol(id: SourceId, learners: &mut Learners) {
    if id == SourceId::HotWaterPump {
        return learners.enrol(ModelName::HotWaterPump, SHAPE);
    }
    learners.enrol(ModelName::Pump, SHAPE);
    learners.enrol(ModelName::Chiller, SHAPE);
}

/// What full load adds to its electricity over none, as a share of the law's. Plans pay for that apart, so the network
/// learns the rest. Load is taken to make no difference to a cascade, which shares it out, nor to a pump that seems to
/// do better at full load.
pub(crate) fn part_load(pump: &HeatPump, log: &EfficiencyLog) -> f64 {
    if pump.units > 1 {
        0.0
    } else {
        log.fit()(0.0).per_load.max(0.0)
    }
}

/// Sums over the time in a step that the pump served one tank.
#[derive(Clone, Copy, Debug, Default)]
struct Service {
    hours: f64,
    electricity_kwh: f64,
    by_law_kwh: f64,
    /// The part of the electricity that its load accounts for.
    part_load_kwh: f64,
    source_c_hours: f64,
    tank_c_hours: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct PumpModel {
    services: PerTank<Service>,
    /// Whether a defrost or a missing reading has spoilt this step.
    spoilt: bool,
    /// The metered electricity over the law's, over the last minutes of running.
    recent_factor: f64,
    /// At the last tick, if it made heat: its electricity, and its law's.
    pub compared_kw: Option<[f64; 2]>,
}

pub(crate) struct PumpReadings<'a> {
    pub meters: PumpMeters<'a>,
    pub source_c: Reading,
    pub tank_c: PerTank<Reading>,
    /// As [`part_load`] gives it.
    pub part_load: f64,
}

impl Default for PumpModel {
    fn default() -> Self {
        Self {
            services: PerTank::default(),
            spoilt: false,
            recent_factor: USUAL_FACTOR,
            compared_kw: None,
        }
    }
}

impl PumpModel {
    /// For the guard, which trusts no network. An unknown temperature is taken at its worst.
    pub fn cautious_cop(
        &self,
        rated: &HeatPump,
        tank: CentralTank,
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

    pub fn observe(&mut self, tick: Tick, readings: &PumpReadings, learners: &mut Learners) {
        let PumpMeters {
            id,
            rated,
            is_defrosting,
            ..
        } = readings.meters;
        self.compared_kw = None;
        self.spoilt |= is_defrosting || self.add(tick.hours, rated, readings).is_none();
        let Some(step) = tick.closed else { return };
        let PerTank {
            hot_water: water,
            heating,
        } = std::mem::take(&mut self.services);
        let (tank, longer) = if water.hours > heating.hours {
            (CentralTank::HotWater, water)
        } else {
            (CentralTank::Heating, heating)
        };
        if !std::mem::take(&mut self.spoilt) && longer.hours > FEWEST_HOURS {
            let inputs = [
                longer.source_c_hours / longer.hours,
                longer.tank_c_hours / longer.hours,
            ];
            learners.observe(
                model_name(id, rated, tank),
                Sample::new(
                    step,
                    &inputs,
                    &[(longer.electricity_kwh - longer.part_load_kwh) / longer.by_law_kwh - 1.0],
                ),
            );
        }
    }

    /// `None` if the reading spoils the step. During a defrost the pump takes electricity and gives no heat, or takes some.
    fn add(&mut self, hours: f64, rated: &HeatPump, readings: &PumpReadings) -> Option<()> {
        let metered_kw = readings.meters.heat_kw;
        let electric_kw = readings.meters.electric_kw?;
        let heat_kw = PerTank {
            hot_water: metered_kw.hot_water?,
            heating: metered_kw.heating?,
        };
        let tank = if heat_kw.heating > heat_kw.hot_water {
            CentralTank::Heating
        } else {
            CentralTank::HotWater
        };
        let least_kw = rated.min_heat_kw() / 4.0;
        if heat_kw[tank] < least_kw {
            self.recent_factor +=
                (USUAL_FACTOR - self.recent_factor).min(0.0) * hours / FADING_HOURS;
            return (electric_kw < least_kw / 10.0 * rated.units as f64).then_some(());
        }
        let source_c = readings.source_c?;
        let tank_c = readings.tank_c[tank]?;
        let service = &mut self.services[tank];
        let by_law_kw =
            (heat_kw.hot_water + heat_kw.heating) / efficiency(rated, tank, source_c, tank_c);
        self.recent_factor += ((electric_kw / by_law_kw).clamp(0.5, 3.0) - self.recent_factor)
            * (6.0 * hours).min(1.0);
        self.compared_kw = Some([electric_kw, by_law_kw]);
        service.hours += hours;
        service.electricity_kwh += electric_kw * hours;
        service.by_law_kwh += by_law_kw * hours;
        let load = (heat_kw.hot_water + heat_kw.heating) / rated.max_heat_kw;
        service.part_load_kwh +=
            readings.part_load * (load - Cycling::USUAL_LOAD) * by_law_kw * hours;
        service.source_c_hours += source_c * hours;
        service.tank_c_hours += tank_c * hours;
        Some(())
    }
}
