//! The collectors and their buffer, as they are measured and as the prediction model gets them.

use warmgrid_learn::{Sample, Shape};
use warmgrid_model::{Collecting, SolarLoop};
use warmgrid_physics::collector_kw;
use warmgrid_site::{Collectors, STEP_HOURS, StaircaseReadings};
use warmgrid_wire::{ModelName, Part};

use crate::learners::Learners;
use crate::staircase::parts::demands::StepWeather;
use crate::staircase::parts::limits::TRANSFER_OFF_K;
use crate::tank_estimator::{TankEstimator, TankFlows};
use crate::tick::{StepMean, Tick};

const SHAPE: Shape = Shape {
    inputs: 2,
    fitted_inputs: 2,
    units: 0,
    smoothing: 0.5,
    window_days: 21,
};
/// Below this there is nothing to learn or to expect.
const DAYLIGHT_W_PER_M2: f64 = 30.0;
/// A transfer loop is sized to pass a field's full output across about 40 K.
const TRANSFER_KW_PER_K_M2: f64 = 0.014;
/// The station stops its pump about this far below the buffer's maximum.
const STAGNATION_K: f64 = 4.0;

#[derive(Clone, Debug)]
pub(crate) struct Solar {
    pub field: Collectors,
    pub buffer: TankEstimator,
    collected: StepMean<4>,
}

impl Solar {
    pub fn new(field: Collectors, learners: &mut Learners) -> Self {
        learners.enrol(ModelName::Collectors, SHAPE);
        Self {
            field,
            buffer: TankEstimator::new(Part::SolarBuffer, field.buffer),
            collected: StepMean::default(),
        }
    }

    pub fn observe(&mut self, tick: Tick, readings: &StaircaseReadings, learners: &mut Learners) {
        let StaircaseReadings {
            solar_buffer,
            outdoor_c,
            irradiance_w_per_m2,
            collector_kw: collected_kw,
            solar_kw,
            ..
        } = *readings;
        self.buffer.observe(
            tick,
            solar_buffer,
            TankFlows {
                inflow_kw: collected_kw,
                outflow_kw: solar_kw,
                ambient_c: outdoor_c,
            },
        );
        let collecting = self
            .buffer
            .hottest_c()
            .is_some_and(|c| c < self.field.buffer.max_c - STAGNATION_K);
        if let Some((step, [collected_kw, irradiance_w_per_m2, buffer_c, outdoor_c])) =
            self.collected.add(
                tick,
                [
                    collected_kw.filter(|_| collecting),
                    irradiance_w_per_m2,
                    self.buffer.content_c(),
                    outdoor_c,
                ],
            )
            && irradiance_w_per_m2 > DAYLIGHT_W_PER_M2
        {
            let residual_kw =
                collected_kw - collector_kw(&self.field, irradiance_w_per_m2, buffer_c, outdoor_c);
            learners.observe(
                ModelName::Collectors,
                Sample::new(
                    step,
                    &[irradiance_w_per_m2, buffer_c - outdoor_c],
                    &[residual_kw],
                ),
            );
        }
    }

    /// For a horizon in which it heats the model's store at `place`, of `store_kwh_per_k`, up to `store_max_c`. `None`
    /// unless its sensors work.
    pub fn forecast(
        &self,
        ahead: &[StepWeather],
        (place, store_kwh_per_k): (usize, f64),
        store_max_c: f64,
        learners: &Learners,
    ) -> Option<SolarLoop> {
        let start_c = self.buffer.sure_content_c()?;
        let rated = self.field.buffer;
        let collecting = |at: &StepWeather| {
            let ambient_c = rated.ambient_c.unwrap_or(at.outdoor_c) as f32;
            let model = learners.model(ModelName::Collectors);
            let collected_kw = |buffer_c: f64| match collector_kw(
                &self.field,
                at.irradiance_w_per_m2,
                buffer_c,
                at.outdoor_c,
            ) {
                kw if kw > 0.0 && at.irradiance_w_per_m2 > DAYLIGHT_W_PER_M2 => {
                    kw + model.correction(&[at.irradiance_w_per_m2, buffer_c - at.outdoor_c])
                }
                _ => 0.0,
            };
            let kw_per_k = (collected_kw(start_c + 1.0) - collected_kw(start_c)).min(0.0);
            Collecting {
                at_zero_kw: (collected_kw(start_c) - kw_per_k * start_c) as f32,
                kw_per_k: kw_per_k as f32,
                ambient_c,
            }
        };
        // No step may pass more than would level the two tanks.
        let capacity_kwh_per_k = self.buffer.capacity_kwh_per_k();
        let levelling_kw_per_k =
            1.0 / (STEP_HOURS / capacity_kwh_per_k + STEP_HOURS / store_kwh_per_k);
        Some(SolarLoop {
            store: place,
            start_c: start_c as f32,
            capacity_kwh_per_k: capacity_kwh_per_k as f32,
            loss_kw_per_k: (rated.loss_w_per_k / 1000.0) as f32,
            transfer_kw_per_k: (TRANSFER_KW_PER_K_M2 * self.field.area_m2).min(levelling_kw_per_k)
                as f32,
            least_lead_k: TRANSFER_OFF_K as f32,
            buffer_max_c: (rated.max_c - STAGNATION_K) as f32,
            store_max_c: store_max_c as f32,
            steps: ahead.iter().map(collecting).collect(),
        })
    }
}
