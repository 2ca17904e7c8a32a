//! From a step's planned heat for both tanks to a heat pump that serves one at a time.

use warmgrid_plan::Slice;
use warmgrid_site::{CentralTank, HeatPump, PumpCommand, STEP_HOURS};

use super::guard::Wish;
use crate::beat::{Beat, MINUTE_HOURS};

/// Less than this is the optimiser's rounding.
const LEAST_AUXILIARY_KW: f64 = 0.2;

#[derive(Clone, Debug, Default)]
pub(super) struct Follower {
    /// In this step so far.
    delivered_kwh: [f64; 2],
    last: Option<PumpCommand>,
}

impl Follower {
    /// Counts what the pump has made since the last tick: as metered, or else as commanded.
    pub fn observe(&mut self, beat: Beat, metered_kw: [Option<f64>; 2], commanded: Option<PumpCommand>) {
        self.last = commanded;
        for tank in CentralTank::BOTH {
            let heat_kw = metered_kw[tank as usize]
                .unwrap_or(commanded.filter(|it| it.tank == tank).map_or(0.0, |it| it.heat_kw));
            let delivered_kwh = &mut self.delivered_kwh[tank as usize];
            *delivered_kwh = if beat.closed.is_some() { 0.0 } else { *delivered_kwh + heat_kw * beat.hours };
        }
    }

    pub fn wish(&self, beat: Beat, slice: &Slice, step: usize, rated: &HeatPump) -> Wish {
        let at = |flows: &[Vec<f32>; 2]| flows.each_ref().map(|flow| flow.get(step).map_or(0.0, |&kw| f64::from(kw)));
        // The second source serves hot water in the first part of the step, and heating in the rest.
        let [water_kw, heating_kw] = at(&slice.auxiliary_kw);
        let heat_kw = water_kw + heating_kw;
        let tank = if beat.hours_left() / STEP_HOURS * heat_kw > heating_kw + 1e-3 {
            CentralTank::HotWater
        } else {
            CentralTank::Heating
        };
        Wish {
            pump: self.pump(beat, at(&slice.pump_kw), rated),
            auxiliary: (heat_kw > LEAST_AUXILIARY_KW).then_some(PumpCommand { tank, heat_kw }),
        }
    }

    /// Runs evenly through a step with any planned heat, and changes tanks once in it.
    fn pump(&self, beat: Beat, planned_kw: [f64; 2], rated: &HeatPump) -> Option<PumpCommand> {
        if planned_kw[0] + planned_kw[1] < rated.min_heat_kw() / 2.0 {
            return None;
        }
        let left_kwh = [0, 1].map(|tank| (planned_kw[tank] * STEP_HOURS - self.delivered_kwh[tank]).max(0.0));
        // Catching up on a late start must not make a peak of its own.
        let most_kw = (1.25 * (planned_kw[0] + planned_kw[1])).min(rated.max_heat_kw);
        let heat_kw = ((left_kwh[0] + left_kwh[1]) / beat.hours_left()).min(most_kw).max(rated.min_heat_kw());
        let staying =
            self.last.map(|it| it.tank).filter(|&tank| left_kwh[tank as usize] > heat_kw * MINUTE_HOURS / 2.0);
        let neediest = if (left_kwh[0], planned_kw[0]) > (left_kwh[1], planned_kw[1]) {
            CentralTank::HotWater
        } else {
            CentralTank::Heating
        };
        Some(PumpCommand { tank: staying.unwrap_or(neediest), heat_kw })
    }
}
