//! The pipe from the hot-water tank to the apartments. It cools while nothing flows.

use warmgrid_physics::{Mixed, WATER_KWH_PER_L_K};

use crate::build::Build;
use crate::minute::MINUTE_HOURS;

pub(crate) const STAIRWELL_C: f64 = 18.0;

#[derive(Clone, Debug)]
pub(crate) struct Riser {
    pub water_c: f64,
    volume_l: f64,
    body: Mixed,
}

impl Riser {
    /// `apartments` are those that have a tank.
    pub fn new(build: &Build, apartments: usize, start_c: f64) -> Self {
        let volume_l = build.riser_l * apartments.max(1) as f64;
        let loss_w_per_k = build.riser_w_per_k * apartments as f64;
        Self {
            water_c: start_c,
            volume_l,
            body: Mixed::water(volume_l, loss_w_per_k, MINUTE_HOURS),
        }
    }

    pub fn energy_kwh(&self) -> f64 {
        self.water_c * self.volume_l * WATER_KWH_PER_L_K
    }

    /// A minute in which `litres` come in at `inlet_c`. Returns the heat that the pipe keeps of them, and its loss.
    pub fn pass(&mut self, litres: f64, inlet_c: f64) -> (f64, f64) {
        let before_kwh = self.energy_kwh();
        self.water_c -= (inlet_c - self.water_c) * (-litres / self.volume_l).exp_m1();
        let flushed_kwh = self.energy_kwh();
        self.water_c = self.body.after(self.water_c, STAIRWELL_C, 0.0);
        (flushed_kwh - before_kwh, flushed_kwh - self.energy_kwh())
    }
}
