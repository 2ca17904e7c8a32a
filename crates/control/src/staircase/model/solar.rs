//! The collectors and their buffer, and from them the heat that the sun will bring the hot-water tank.

use warmgrid_learn::{Sample, Shape};
use warmgrid_physics::{MeteredFlows, collector_kw};
use warmgrid_plan::MixedStore;
use warmgrid_site::{Collectors, STEP_HOURS, StaircaseReadings};
use warmgrid_wire::{ModelName, Part};

use super::demand::DemandConditions;
use super::drain::Drain;
use crate::learners::Learners;
use crate::staircase::parts::limits::TRANSFER_OFF_K;
use crate::tank_estimator::{TankEstimator, TankFlows};
use crate::tick::{StepMean, Tick};

const SHAPE: Shape = Shape::plain(2, 4, 0.5, 21);
/// Below this there is nothing to learn or to expect.
const DAYLIGHT_W_PER_M2: f64 = 30.0;
/// A transfer loop is sized to pass a field's full output across about 40 K.
const TRANSFER_KW_PER_K_M2: f64 = 0.014;
/// The station stops its pump about this far below the buffer's maximum.
const STAGNATION_K: f64 = 4.0;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SolarStep {
    /// From the buffer into the hot-water tank.
    pub transfer_kw: f64,
    /// What the collectors lose for each kelvin that a plan adds to that tank.
    pub forgone_kw_per_k: f64,
}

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
            buffer: TankEstimator::new(Part::SolarBuffer, field.buffer, learners),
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
                pump_kw: 0.0,
                outflow_kw: solar_kw,
                ambient_c: outdoor_c,
                supply_c: None,
            },
            learners,
        );
        let collecting = self
            .buffer
            .hottest_c()
            .is_some_and(|c| c < self.field.buffer.max_c - STAGNATION_K);
        if let Some((step, [collected_kw, irradiance_w_per_m2, lower_c, outdoor_c])) =
            self.collected.add(
                tick,
                [
                    collected_kw.filter(|_| collecting),
                    irradiance_w_per_m2,
                    solar_buffer.lower_c,
                    outdoor_c,
                ],
            )
            && irradiance_w_per_m2 > DAYLIGHT_W_PER_M2
        {
            let residual_kw =
                collected_kw - collector_kw(&self.field, irradiance_w_per_m2, lower_c, outdoor_c);
            learners.observe(
                ModelName::Collectors,
                Sample::new(
                    step,
                    &[irradiance_w_per_m2, lower_c - outdoor_c],
                    &[residual_kw],
                ),
            );
        }
    }

    /// Each step's sun, if the pump keeps the hot-water tank no higher than it must while `riser_kw` leaves it. Heat
    /// that would take it over its ceiling waits in the buffer.
    pub fn outlook(
        &self,
        ahead: &[DemandConditions],
        (mut tank, store): (Drain, &MixedStore),
        min_c: f64,
        riser_kw: impl Fn(usize) -> f64,
        learners: &Learners,
    ) -> Vec<SolarStep> {
        let Some((layering, mut buffer)) = self.buffer.profile(true) else {
            return vec![SolarStep::default(); ahead.len()];
        };
        let [tank_kwh_per_k, buffer_kwh_per_k] =
            [store.capacity_kwh_per_k, layering.capacity_kwh_per_k()];
        // No step may pass more than would level the two tanks.
        let kw_per_k = (TRANSFER_KW_PER_K_M2 * self.field.area_m2)
            .min(1.0 / (STEP_HOURS / buffer_kwh_per_k + STEP_HOURS / tank_kwh_per_k));
        let step = |(step, at): (usize, &DemandConditions)| {
            let [upper_c, lower_c] = buffer.sensors_c(&layering);
            let [_, coil_c] = tank.sensors_c();
            let by_curve_kw = |water_c: f64| {
                collector_kw(&self.field, at.irradiance_w_per_m2, water_c, at.outdoor_c)
            };
            let collecting = at.irradiance_w_per_m2 > DAYLIGHT_W_PER_M2
                && upper_c < self.field.buffer.max_c - STAGNATION_K;
            let learned_kw = learners
                .model(ModelName::Collectors)
                .correction(0, &[at.irradiance_w_per_m2, lower_c - at.outdoor_c]);
            let collected_kw = if collecting {
                (by_curve_kw(lower_c) + learned_kw).max(0.0)
            } else {
                0.0
            };
            let ceiling_c = store.ceiling_c[step] - 0.5;
            let content_c = tank.profile.content_c();
            let leaving_kw =
                riser_kw(step) + store.loss_w_per_k / 1000.0 * (content_c - store.ambient_c[step]);
            let room_kw = (ceiling_c - content_c) * tank_kwh_per_k / STEP_HOURS + leaving_kw;
            let lead_k = upper_c - coil_c;

            let transfer_kw = if lead_k > TRANSFER_OFF_K {
                (kw_per_k * lead_k).min(room_kw).max(0.0)
            } else {
                0.0
            };
            tank.pass(
                [transfer_kw, riser_kw(step)],
                store.ambient_c[step],
                min_c,
                f64::MAX,
            );
            let ambient_c = self.field.buffer.ambient_c.unwrap_or(at.outdoor_c);
            let running_kw = (kw_per_k * lead_k).max(1e-9);
            let running_hours = STEP_HOURS * transfer_kw / running_kw;
            let flows = |outflow_kw| MeteredFlows {
                pump_kw: 0.0,
                other_kw: collected_kw,
                outflow_kw,
            };
            buffer.advance(&layering, running_hours, flows(running_kw), ambient_c);
            buffer.advance(&layering, STEP_HOURS - running_hours, flows(0.0), ambient_c);
            // A warmer tank holds the buffer's heat back, and so warms the collectors.
            let forgone_kw_per_k = if collecting {
                by_curve_kw(lower_c) - by_curve_kw(lower_c + 1.0)
            } else {
                0.0
            };
            SolarStep {
                transfer_kw,
                forgone_kw_per_k,
            }
        };
        ahead.iter().enumerate().map(step).collect()
    }
}
