//! The heat pump's electricity: its datasheet's law, and what the meters say that this gets wrong.

use warmgrid_learn::{Sample, Shape};
use warmgrid_site::{CentralTank, HeatPump};
use warmgrid_wire::ModelName;

use super::season::{efficiency, is_cold_store};
use crate::beat::Beat;
use crate::studies::Studies;

const SHAPE: Shape = Shape::plain(2, 3, 0.0, 16);
/// A step with less running than this is mostly start-up, and is left out.
const FEWEST_HOURS: f64 = 2.5 / 60.0;
/// Until it has run, the pump is taken to need this many times its law's electricity. While it rests, what it last
/// showed fades to that in about this time: else one bad spell under a grid limit would keep it from ever starting
/// and showing better.
const USUAL_FACTOR: f64 = 1.1;
const FADING_HOURS: f64 = 1.0;

pub(super) fn model_name(pump: &HeatPump, tank: CentralTank) -> ModelName {
    if is_cold_store(pump, tank) { ModelName::Chiller } else { ModelName::Pump }
}

/// Sums over the time in a step that the pump served one tank.
#[derive(Clone, Copy, Debug, Default)]
struct Service {
    hours: f64,
    electricity_kwh: f64,
    by_law_kwh: f64,
    outdoor_c_hours: f64,
    tank_c_hours: f64,
}

#[derive(Clone, Debug)]
pub(super) struct PumpModel {
    services: [Service; 2],
    /// Whether a defrost or a missing reading has spoilt this step.
    spoilt: bool,
    /// The metered electricity over the law's, over the last minutes of running.
    recent_factor: f64,
}

pub(super) struct PumpReadings {
    pub defrosting: bool,
    pub heat_kw: [Option<f64>; 2],
    pub electric_kw: Option<f64>,
    pub outdoor_c: Option<f64>,
    pub tank_c: [Option<f64>; 2],
}

impl PumpModel {
    pub fn new(studies: &mut Studies) -> Self {
        studies.enrol(ModelName::Pump, SHAPE);
        studies.enrol(ModelName::Chiller, SHAPE);
        Self { services: Default::default(), spoilt: false, recent_factor: USUAL_FACTOR }
    }

    /// For the guard, which trusts no network. An unknown temperature is taken at its worst.
    pub fn cautious_cop(
        &self,
        rated: &HeatPump,
        tank: CentralTank,
        outdoor_c: Option<f64>,
        tank_c: Option<f64>,
    ) -> f64 {
        let worst_c = if is_cold_store(rated, tank) { 38.0 } else { -10.0 };
        efficiency(rated, tank, outdoor_c.unwrap_or(worst_c), tank_c.unwrap_or(rated.max_water_c) + 1.0)
            / self.recent_factor
    }

    pub fn observe(&mut self, beat: Beat, rated: &HeatPump, readings: PumpReadings, studies: &mut Studies) {
        self.spoilt |= readings.defrosting || self.add(beat.hours, rated, &readings).is_none();
        let Some(step) = beat.closed else { return };
        let [water, heating] = std::mem::take(&mut self.services);
        let (tank, longer) =
            if water.hours > heating.hours { (CentralTank::HotWater, water) } else { (CentralTank::Heating, heating) };
        if !std::mem::take(&mut self.spoilt) && longer.hours > FEWEST_HOURS {
            let inputs = [longer.outdoor_c_hours / longer.hours, longer.tank_c_hours / longer.hours];
            studies.observe(
                model_name(rated, tank),
                Sample::new(step, &inputs, &[longer.electricity_kwh / longer.by_law_kwh - 1.0]),
            );
        }
    }

    /// `None` if the reading spoils the step. During a defrost the pump takes electricity and gives no heat, or takes some.
    fn add(&mut self, hours: f64, rated: &HeatPump, readings: &PumpReadings) -> Option<()> {
        let (heat_kw, electric_kw) = ([readings.heat_kw[0]?, readings.heat_kw[1]?], readings.electric_kw?);
        let (tank, least_kw) = (usize::from(heat_kw[1] > heat_kw[0]), rated.min_heat_kw() / 4.0);
        if heat_kw[tank] < least_kw {
            self.recent_factor += (USUAL_FACTOR - self.recent_factor).min(0.0) * hours / FADING_HOURS;
            return (electric_kw < least_kw / 10.0).then_some(());
        }
        let (outdoor_c, tank_c, service) = (readings.outdoor_c?, readings.tank_c[tank]?, &mut self.services[tank]);
        let by_law_kw = (heat_kw[0] + heat_kw[1]) / efficiency(rated, CentralTank::BOTH[tank], outdoor_c, tank_c);
        self.recent_factor += ((electric_kw / by_law_kw).clamp(0.5, 3.0) - self.recent_factor) * (6.0 * hours).min(1.0);
        service.hours += hours;
        service.electricity_kwh += electric_kw * hours;
        service.by_law_kwh += by_law_kw * hours;
        service.outdoor_c_hours += outdoor_c * hours;
        service.tank_c_hours += tank_c * hours;
        Some(())
    }
}
