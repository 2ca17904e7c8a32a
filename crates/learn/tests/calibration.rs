//! A tank of known build, as the twin has them, is recovered from its log.

use warmgrid_learn::{TankLog, TankStep};
use warmgrid_physics::{StratifiedTank, TankBuild};

/// Four days of a 200 l tank that loses 2 W/K, with a 2 kW element from a fifth to two fifths of its height.
fn log() -> TankLog {
    let heights = vec![0.1, 0.3, 0.5, 0.7, 0.9];
    let step_hours = 5.0 / 60.0;
    let mut tank = StratifiedTank::new(TankBuild::upright(200.0, 2.0, 10), 55.0);
    let mut heating = false;
    let step = |index: usize| {
        let noise_k = |sensor: usize| 0.1 * (1.7 * (5 * index + sensor) as f64).sin();
        let sensors_c: Vec<f64> = heights
            .iter()
            .enumerate()
            .map(|(sensor, &height)| tank.at_height_c(height) + noise_k(sensor))
            .collect();
        heating = sensors_c[2] < if heating { 58.0 } else { 50.0 };
        let power_kw = if heating { 2.0 } else { 0.0 };
        let drawn_l = if [84, 85, 150, 240, 241, 242].contains(&(index % 288)) {
            25.0
        } else {
            0.0
        };
        tank.flow_up(drawn_l, 12.0);
        tank.heat(power_kw * step_hours, 0.2, 0.4);
        tank.settle(step_hours, 18.0);
        TankStep {
            power_kw,
            drawn_l,
            inlet_c: 12.0,
            ambient_c: 18.0,
            sensors_c,
        }
    };
    let steps = (0..4 * 288).map(step).collect();
    TankLog {
        volume_l: 200.0,
        step_hours,
        heights,
        steps,
    }
}

#[test]
fn known_parameters_are_recovered_and_the_mixed_tank_fits_far_worse() {
    let [stratified, mixed] = [10, 1].map(|layers| log().calibrate(layers, 2 * 288).unwrap());
    let found = stratified.parameters;
    assert!(
        (found.loss_w_per_k - 2.0).abs() < 0.1 && (found.heat_per_power - 1.0).abs() < 0.03,
        "{found:?}"
    );
    assert!(
        (found.heater_from - 0.2).abs() < 0.05 && (found.heater_to - 0.4).abs() < 0.05,
        "{found:?}"
    );
    // The noise alone is 0.07 K.
    assert!(
        stratified.calibration_rmse_k < 0.1
            && stratified.validation_top_rmse_k < 0.1
            && mixed.calibration_rmse_k > 3.0,
        "{stratified:?} {mixed:?}"
    );
}
