//! A body at one temperature: a mixed tank or a room.

pub const WATER_KWH_PER_L_K: f64 = 4.19 / 3600.0;

/// One step of `C dT/dt = net - loss (T - ambient)`, exact while the flows are constant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mixed {
    /// The share of the difference to ambient that is lost in the step.
    pub leak: f64,
    /// The warming by one kilowatt during the step.
    pub gain_k_per_kw: f64,
}

impl Mixed {
    pub fn new(capacity_kwh_per_k: f64, loss_w_per_k: f64, hours: f64) -> Self {
        let exponent = loss_w_per_k / 1000.0 * hours / capacity_kwh_per_k;
        let leak = -(-exponent).exp_m1();
        let kept = if exponent > 0.0 { leak / exponent } else { 1.0 };
        Self {
            leak,
            gain_k_per_kw: kept * hours / capacity_kwh_per_k,
        }
    }

    pub fn water(volume_l: f64, loss_w_per_k: f64, hours: f64) -> Self {
        Self::new(volume_l * WATER_KWH_PER_L_K, loss_w_per_k, hours)
    }

    pub fn after(&self, temperature_c: f64, ambient_c: f64, net_kw: f64) -> f64 {
        temperature_c + self.leak * (ambient_c - temperature_c) + self.gain_k_per_kw * net_kw
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_steps_reach_the_closed_form() {
        let minute = Mixed::new(2.5, 64.4, 1.0 / 60.0);
        let stepped = (0..600).fold(15.0, |room_c, _| minute.after(room_c, 2.0, 1.5));
        let steady = 2.0 + 1.5 / 0.0644;
        assert!(
            (stepped - (steady + (15.0 - steady) * (-0.0644 * 10.0 / 2.5_f64).exp())).abs() < 1e-9
        );
    }

    #[test]
    fn a_body_without_loss_keeps_all_its_heat() {
        assert_eq!(Mixed::new(2.0, 0.0, 0.25).after(40.0, 0.0, 8.0), 41.0);
    }
}
