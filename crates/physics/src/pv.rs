//! The power of a PV array.

use warmgrid_site::{Pv, PvModel};

/// Huld's factors for crystalline silicon, as in PVGIS 5.
const HULD: [f64; 6] = [
    -0.017_237, -0.040_465, -0.004_702, 0.000_149, 0.000_170, 0.000_005,
];
/// Faiman's heat transfer from a module, in a wind of 1 m/s.
const COOLING_W_PER_M2_K: f64 = 25.0 + 6.84;
/// A cell is 25 K above the air at 800 W/m2.
const NOCT_K_PER_W_M2: f64 = 25.0 / 800.0;
/// It loses this share of its power for each kelvin above 25 C.
const LOSS_PER_K: f64 = 0.004;

/// At the inverter's output, for this irradiance on the array's plane.
pub fn pv_kw(pv: &Pv, irradiance_w_per_m2: f64, outdoor_c: f64) -> f64 {
    let suns = irradiance_w_per_m2 / 1000.0;
    if suns <= 0.0 {
        return 0.0;
    }
    let efficiency = match pv.model {
        PvModel::Noct => {
            1.0 - LOSS_PER_K * (outdoor_c + NOCT_K_PER_W_M2 * irradiance_w_per_m2 - 25.0)
        }
        PvModel::Huld => {
            let log = suns.ln();
            let warm_k = outdoor_c + irradiance_w_per_m2 / COOLING_W_PER_M2_K - 25.0;
            1.0 + [
                log,
                log * log,
                warm_k,
                warm_k * log,
                warm_k * log * log,
                warm_k * warm_k,
            ]
            .iter()
            .zip(HULD)
            .map(|(term, factor)| term * factor)
            .sum::<f64>()
        }
    };
    pv.peak_kw * suns * efficiency.max(0.0) * pv.system_efficiency
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_models_give_the_peak_at_standard_conditions_and_less_when_hot_and_nothing_in_the_dark()
    {
        for (model, standard_air_c) in [
            (PvModel::Huld, 25.0 - 1000.0 / 31.84),
            (PvModel::Noct, 25.0 - 31.25),
        ] {
            let pv = Pv {
                peak_kw: 10.0,
                tilt_deg: 30.0,
                azimuth_deg: 0.0,
                system_efficiency: 0.9,
                model,
            };
            assert!((pv_kw(&pv, 1000.0, standard_air_c) - 9.0).abs() < 1e-9);
            assert!((0.86..0.89).contains(&(pv_kw(&pv, 1000.0, standard_air_c + 30.0) / 9.0)));
            assert!(pv_kw(&pv, 0.0, 10.0) == 0.0 && pv_kw(&pv, 1.0, 10.0) >= 0.0);
        }
    }
}
