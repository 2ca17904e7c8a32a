//! A tank of equal horizontal layers, with through-flow, conduction, buoyant mixing and losses.
//!
//! The model is that of Lie and others' stratified water heater (doi:10.3384/ecp2017059, equations 29 to 32).
//! Mixing is written as a flux between neighbours, so that it conserves energy, and solved implicitly, because
//! buoyancy is far faster than a one-minute step. Layer 0 is the bottom.

use std::f64::consts::PI;

use crate::WATER_KWH_PER_L_K;

const GRAVITY_M_PER_S2: f64 = 9.81;
const EXPANSION_PER_K: f64 = 303e-6;
const VON_KARMAN: f64 = 0.41;
const WATER_J_PER_M3_K: f64 = 4.19e6;
/// An inversion climbs one layer in each pass, since only inverted neighbours mix.
const MIXING_PASSES: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TankBuild {
    pub volume_l: f64,
    pub loss_w_per_k: f64,
    pub layers: usize,
    pub height_per_diameter: f64,
    pub conductivity_w_per_m_k: f64,
    /// The tuning factor of buoyant mixing: about 1.
    pub buoyancy: f64,
}

impl TankBuild {
    /// Still water in an upright cylinder of the paper's proportions.
    pub fn upright(volume_l: f64, loss_w_per_k: f64, layers: usize) -> Self {
        Self {
            volume_l,
            loss_w_per_k,
            layers,
            height_per_diameter: 3.0,
            conductivity_w_per_m_k: 0.6,
            buoyancy: 1.0,
        }
    }
}

#[derive(Clone, Debug)]
pub struct StratifiedTank {
    layers_c: Vec<f64>,
    layer_l: f64,
    /// Each layer's loss over its capacity, per hour. The ends lose through the lid and the base too.
    side_leak: f64,
    end_leak: f64,
    /// Exchange between neighbours per hour: by conduction, and by buoyancy per root of a kelvin of inversion.
    conduction: f64,
    buoyancy: f64,
    sweep: Vec<f64>,
}

impl StratifiedTank {
    pub fn new(build: TankBuild, start_c: f64) -> Self {
        let layers = build.layers as f64;
        let diameter_m = (4.0 * build.volume_l / 1000.0 / (PI * build.height_per_diameter)).cbrt();
        let thickness_m = diameter_m * build.height_per_diameter / layers;
        let end_share = 1.0 / (2.0 + 4.0 * build.height_per_diameter);
        let layer_l = build.volume_l / layers;
        let leak = build.loss_w_per_k / 1000.0 / (layer_l * WATER_KWH_PER_L_K);
        let per_diffusivity = 3600.0 / (thickness_m * thickness_m);
        let eddy = (VON_KARMAN * diameter_m).powi(2)
            * (GRAVITY_M_PER_S2 * EXPANSION_PER_K / thickness_m).sqrt();
        Self {
            layers_c: vec![start_c; build.layers],
            layer_l,
            side_leak: leak * (1.0 - 2.0 * end_share) / layers,
            end_leak: leak * end_share,
            conduction: build.conductivity_w_per_m_k / WATER_J_PER_M3_K * per_diffusivity,
            buoyancy: build.buoyancy * eddy * per_diffusivity,
            sweep: vec![0.0; build.layers],
        }
    }

    pub fn layers_c(&self) -> &[f64] {
        &self.layers_c
    }

    pub fn layers_c_mut(&mut self) -> &mut [f64] {
        &mut self.layers_c
    }

    pub fn layer_l(&self) -> f64 {
        self.layer_l
    }

    pub fn top_c(&self) -> f64 {
        self.layers_c[self.layers_c.len() - 1]
    }

    pub fn bottom_c(&self) -> f64 {
        self.layers_c[0]
    }

    pub fn mean_c(&self) -> f64 {
        self.layers_c.iter().sum::<f64>() / self.layers_c.len() as f64
    }

    pub fn hottest_c(&self) -> f64 {
        self.layers_c.iter().copied().fold(f64::MIN, f64::max)
    }

    /// Heat above 0 C.
    pub fn energy_kwh(&self) -> f64 {
        self.layers_c.iter().sum::<f64>() * self.layer_l * WATER_KWH_PER_L_K
    }

    /// The temperature at a share of the height, between the layers' centres.
    pub fn at_height_c(&self, height: f64) -> f64 {
        let last = self.layers_c.len() - 1;
        let position = (height * self.layers_c.len() as f64 - 0.5).clamp(0.0, last as f64);
        let below = position as usize;
        self.layers_c[below]
            + position.fract() * (self.layers_c[(below + 1).min(last)] - self.layers_c[below])
    }

    /// Adds heat evenly between two shares of the height, as a coil or an element does.
    pub fn heat(&mut self, kwh: f64, from_height: f64, to_height: f64) {
        let layers = self.layers_c.len() as f64;
        let rise_k = kwh / (self.layer_l * WATER_KWH_PER_L_K) / (to_height - from_height);
        for (index, layer_c) in self.layers_c.iter_mut().enumerate() {
            let overlap =
                to_height.min((index + 1) as f64 / layers) - from_height.max(index as f64 / layers);
            *layer_c += rise_k * overlap.max(0.0);
        }
    }

    /// Water enters at the bottom and leaves at the top. Returns the mean temperature of what left.
    pub fn flow_up(&mut self, litres: f64, inlet_c: f64) -> f64 {
        self.displace(litres, inlet_c, self.layers_c.len(), true)
    }

    /// Water enters at the top and leaves at the bottom. Returns the mean temperature of what left.
    pub fn flow_down(&mut self, litres: f64, inlet_c: f64) -> f64 {
        self.displace(litres, inlet_c, self.layers_c.len(), false)
    }

    /// Water leaves at the bottom and comes back `rise_k` warmer at a share of the height. Returns the mean
    /// temperature of what left.
    pub fn circulate(&mut self, litres: f64, rise_k: f64, inlet_height: f64) -> f64 {
        let layers = ((inlet_height * self.layers_c.len() as f64).ceil() as usize)
            .clamp(1, self.layers_c.len());
        let parts = (litres / self.layer_l).ceil().max(1.0);
        let outlet_c = |_| self.displace(litres / parts, self.bottom_c() + rise_k, layers, false);
        (0..parts as usize).map(outlet_c).sum::<f64>() / parts
    }

    /// Through the lowest `layers`.
    fn displace(&mut self, litres: f64, inlet_c: f64, layers: usize, upwards: bool) -> f64 {
        let parts = (litres / self.layer_l).ceil().max(1.0);
        let share = litres / self.layer_l / parts;
        let pass_on = |incoming_c: f64, layer_c: &mut f64| {
            let outgoing_c = *layer_c;
            *layer_c += share * (incoming_c - outgoing_c);
            outgoing_c
        };
        let outlet_c = |_| match upwards {
            true => self.layers_c[..layers].iter_mut().fold(inlet_c, pass_on),
            false => self.layers_c[..layers]
                .iter_mut()
                .rev()
                .fold(inlet_c, pass_on),
        };
        (0..parts as usize).map(outlet_c).sum::<f64>() / parts
    }

    /// Lets time pass: losses, conduction and buoyancy. Returns the heat lost.
    pub fn settle(&mut self, hours: f64, ambient_c: f64) -> f64 {
        let last = self.layers_c.len() - 1;
        let mut lost_k = 0.0;
        for (index, layer_c) in self.layers_c.iter_mut().enumerate() {
            let ends = f64::from(u8::from(index == 0) + u8::from(index == last));
            let exponent = (self.side_leak + ends * self.end_leak) * hours;
            let drop_k = exponent / (1.0 + exponent / 2.0) * (*layer_c - ambient_c);
            *layer_c -= drop_k;
            lost_k += drop_k;
        }
        let strongly_inverted = self
            .layers_c
            .windows(2)
            .any(|pair| pair[0] > pair[1] + 0.05);
        let passes = if strongly_inverted { MIXING_PASSES } else { 1 };
        for _ in 0..passes {
            self.mix(hours / passes as f64);
        }
        lost_k * self.layer_l * WATER_KWH_PER_L_K
    }

    /// One backward-Euler step of diffusion, by the tridiagonal algorithm.
    fn mix(&mut self, hours: f64) {
        let count = self.layers_c.len();
        let mut below = 0.0;
        let mut carried_c = 0.0;
        let mut carried_sweep = 0.0;
        for index in 0..count {
            let above = self.layers_c.get(index + 1).map_or(0.0, |upper_c| {
                hours
                    * (self.conduction
                        + self.buoyancy * (self.layers_c[index] - upper_c).max(0.0).sqrt())
            });
            let inverse = 1.0 / (1.0 + above + below * (1.0 - carried_sweep));
            carried_c = (self.layers_c[index] + below * carried_c) * inverse;
            carried_sweep = above * inverse;
            self.layers_c[index] = carried_c;
            self.sweep[index] = carried_sweep;
            below = above;
        }
        for index in (0..count - 1).rev() {
            self.layers_c[index] += self.sweep[index] * self.layers_c[index + 1];
        }
    }
}
