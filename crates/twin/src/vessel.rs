//! The water that a circuit goes through: one tank, two in series, or both zones of a combi tank.

use warmgrid_physics::{StratifiedTank, WATER_KWH_PER_L_K};

use crate::tank::Return;

/// The zones' neighbouring layers exchange this share of their difference in a minute, by conduction and eddies.
const ZONE_EXCHANGE: f64 = 0.002;

pub(crate) struct Vessel<'a> {
    pub water: &'a mut StratifiedTank,
    /// The tank before it, or the zone under it. What comes back enters there, and pushes that one's top into this one.
    pub below: Option<&'a mut StratifiedTank>,
}

impl<'a> Vessel<'a> {
    pub fn alone(water: &'a mut StratifiedTank) -> Self {
        Self { water, below: None }
    }

    /// Returns the mean temperature of what left.
    pub fn flow_up(&mut self, litres: f64, inlet_c: f64) -> f64 {
        let rising_c = self
            .below
            .as_mut()
            .map_or(inlet_c, |below| below.flow_up(litres, inlet_c));
        self.water.flow_up(litres, rising_c)
    }

    /// Sends water round a circuit: from the top if that takes heat, and from the bottom if it gives some.
    pub fn serve(&mut self, circuit: Return) {
        let parts = (circuit.litres / self.water.layer_l()).ceil();
        let litres = circuit.litres / parts;
        let cooled_k = circuit.heat_kwh / (circuit.litres * WATER_KWH_PER_L_K);
        for _ in 0..parts as usize {
            if cooled_k >= 0.0 {
                self.flow_up(litres, self.water.top_c() - cooled_k)
            } else {
                self.water
                    .flow_down(litres, self.water.bottom_c() - cooled_k)
            };
        }
    }

    /// Lets a minute pass between the zones. Warm water under cold mixes with it at once.
    pub fn join_zones(&mut self) {
        let Some(below) = &mut self.below else { return };
        let upper_l = self.water.layer_l();
        let lower_l = below.layer_l();
        let gap_k = self.water.bottom_c() - below.top_c();
        let share = if gap_k < 0.0 { 1.0 } else { ZONE_EXCHANGE };
        let moved_l_k = share * gap_k * upper_l * lower_l / (upper_l + lower_l);
        self.water.layers_c_mut()[0] -= moved_l_k / upper_l;
        if let Some(top_c) = below.layers_c_mut().last_mut() {
            *top_c += moved_l_k / lower_l;
        }
    }
}
