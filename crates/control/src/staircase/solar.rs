//! The collectors and their buffer, and from them the heat that the sun will bring the hot-water tank.

use warmgrid_learn::{Sample, Shape};
use warmgrid_physics::collector_kw;
use warmgrid_plan::Store;
use warmgrid_site::{Collectors, STEP_HOURS, StaircaseReadings};
use warmgrid_wire::{ModelName, Part};

use super::demand::Conditions;
use crate::beat::{Beat, StepMean};
use crate::gauge::{Flows, Gauge};
use crate::studies::Studies;

const SHAPE: Shape =
    Shape { inputs: 2, outputs: 1, units: 4, fed_back: false, carry: 0.0, smoothing: 0.5, window_days: 21 };
/// Below this there is nothing to learn or to expect.
const DAYLIGHT_W_PER_M2: f64 = 30.0;
/// A transfer loop is sized to pass a field's full output across about 40 K.
const TRANSFER_KW_PER_K_M2: f64 = 0.014;
/// The station stops its pump about this far below the buffer's maximum.
const STAGNATION_K: f64 = 4.0;

#[derive(Clone, Debug)]
pub(super) struct Solar {
    pub field: Collectors,
    pub buffer: Gauge,
    collected: StepMean<4>,
}

impl Solar {
    pub fn new(field: Collectors, studies: &mut Studies) -> Self {
        studies.enrol(ModelName::Collectors, SHAPE);
        Self { field, buffer: Gauge::new(Part::SolarBuffer, field.buffer, studies), collected: StepMean::default() }
    }

    pub fn observe(&mut self, beat: Beat, readings: &StaircaseReadings, studies: &mut Studies) {
        let StaircaseReadings {
            solar_buffer,
            outdoor_c,
            irradiance_w_per_m2,
            collector_kw: collected_kw,
            solar_kw,
            ..
        } = *readings;
        self.buffer.observe(
            beat,
            solar_buffer,
            Flows { inflow_kw: collected_kw, outflow_kw: solar_kw, ambient_c: outdoor_c, influence_c: outdoor_c },
            studies,
        );
        let collecting = self.buffer.hottest_c().is_some_and(|c| c < self.field.buffer.max_c - STAGNATION_K);
        if let Some((step, [collected_kw, irradiance_w_per_m2, lower_c, outdoor_c])) = self
            .collected
            .add(beat, [collected_kw.filter(|_| collecting), irradiance_w_per_m2, solar_buffer.lower_c, outdoor_c])
            && irradiance_w_per_m2 > DAYLIGHT_W_PER_M2
        {
            let residual_kw = collected_kw - collector_kw(&self.field, irradiance_w_per_m2, lower_c, outdoor_c);
            studies.observe(
                ModelName::Collectors,
                Sample::new(step, &[irradiance_w_per_m2, lower_c - outdoor_c], &[residual_kw]),
            );
        }
    }

    /// The transfer into `tank` in each step, if the pump keeps it no higher than it must while `riser_kw` leaves
    /// it. Heat that would take it over its ceiling waits in the buffer.
    pub fn transfer_kw(&self, ahead: &[Conditions], tank: &Store, riser_kw: &[f64], studies: &Studies) -> Vec<f64> {
        let Some(mut layers) = self.buffer.layers() else { return vec![0.0; ahead.len()] };
        let [content, layering, collectors] =
            [ModelName::Content(Part::SolarBuffer), ModelName::Layers(Part::SolarBuffer), ModelName::Collectors]
                .map(|name| studies.model(name));
        let (body, tank_kw_per_k) = (self.buffer.body(STEP_HOURS), tank.capacity_kwh_per_k / STEP_HOURS);
        // No step may pass more than would level the two tanks.
        let kw_per_k =
            (TRANSFER_KW_PER_K_M2 * self.field.area_m2).min(1.0 / (body.gain_k_per_kw + 1.0 / tank_kw_per_k));
        let (mut tank_c, mut last_kw) = (tank.start_c, [0.0; 2]);
        let transfer = |(step, at): (usize, &Conditions)| {
            let by_curve_kw = collector_kw(&self.field, at.irradiance_w_per_m2, layers.lower_c(), at.outdoor_c);
            let collecting =
                at.irradiance_w_per_m2 > DAYLIGHT_W_PER_M2 && layers.upper_c() < self.field.buffer.max_c - STAGNATION_K;
            let learned_kw = collectors.correction(0, &[at.irradiance_w_per_m2, layers.lower_c() - at.outdoor_c]);
            let collected_kw = if collecting { (by_curve_kw + learned_kw).max(0.0) } else { 0.0 };
            let leaving_kw = riser_kw[step] + tank.loss_w_per_k / 1000.0 * (tank_c - tank.ambient_c[step]);
            let room_kw = (tank.ceiling_c[step] - 0.5 - tank_c) * tank_kw_per_k + leaving_kw;
            let transfer_kw = (kw_per_k * (layers.upper_c() - tank_c)).min(room_kw).max(0.0);
            tank_c = (tank_c + (transfer_kw - leaving_kw) / tank_kw_per_k).max(tank.reserve_c[step]);
            let ambient_c = self.field.buffer.ambient_c.unwrap_or(at.outdoor_c);
            let correction_k = content.correction(0, &[layers.content_c, ambient_c, last_kw[0], last_kw[1]]);
            last_kw = [collected_kw, transfer_kw];
            let content_c = body.after(layers.content_c, ambient_c, collected_kw - transfer_kw) + correction_k;
            layers = layers.next(layering, content_c, [collected_kw, transfer_kw, at.outdoor_c]);
            transfer_kw
        };
        ahead.iter().enumerate().map(transfer).collect()
    }
}
