//! The steady-state efficiency curve of a collector field (ISO 9806).

use warmgrid_site::Collectors;

/// The fluid's mean lies this far above the water that it heats, across the heat exchanger.
const FLUID_ABOVE_BUFFER_K: f64 = 8.0;

/// Heat into the buffer. The collector pump stands still while the field would lose heat.
pub fn collector_kw(
    field: &Collectors,
    irradiance_w_per_m2: f64,
    buffer_c: f64,
    outdoor_c: f64,
) -> f64 {
    if irradiance_w_per_m2 <= 0.0 {
        return 0.0;
    }
    let above_k = (buffer_c + FLUID_ABOVE_BUFFER_K - outdoor_c).max(0.0);
    let lost_w_per_m2 = (field.loss_w_per_m2_k + field.loss_w_per_m2_k2 * above_k) * above_k;
    (field.area_m2 * (field.optical_efficiency * irradiance_w_per_m2 - lost_w_per_m2) / 1000.0)
        .max(0.0)
}

#[cfg(test)]
mod tests {
    use warmgrid_site::Tank;

    use super::*;

    #[test]
    fn output_follows_the_curve_and_never_turns_negative() {
        let field = Collectors {
            area_m2: 10.0,
            tilt_deg: 90.0,
            azimuth_deg: 0.0,
            optical_efficiency: 0.8,
            loss_w_per_m2_k: 3.5,
            loss_w_per_m2_k2: 0.015,
            buffer: Tank {
                max_is_stated: true,
                hygiene_gap: None,
                volume_l: 500.0,
                loss_w_per_k: 2.0,
                max_c: 90.0,
                ambient_c: None,
                disinfection: None,
                sensors: None,
            },
        };
        // 40 K above the air: 640 - 140 - 24 W/m2.
        assert!((collector_kw(&field, 800.0, 42.0, 10.0) - 4.76).abs() < 1e-9);
        assert_eq!(collector_kw(&field, 100.0, 42.0, 10.0), 0.0);
    }
}
