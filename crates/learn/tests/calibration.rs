//! A tank of known build, as the twin has them, is recovered from its log.

use warmgrid_learn::{LayeredStep, Learner, Shape, TankLog, TankStep};
use warmgrid_physics::{Layering, MeteredFlows, StratifiedTank, TankBuild, WATER_KWH_PER_L_K};
use warmgrid_site::{Seed, Step};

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

/// What a week teaches of a tank that the pump heats through a coil, or through pipes with their inlet at this height.
fn learned_layering(inlet: Option<f64>) -> Layering {
    let rated = Layering::stirred(2000.0, 4.0);
    let mut learner = Learner::new(Shape {
        outputs: 2,
        layered: Some(rated),
        ..Shape::plain(5, 0, 0.0, 16)
    });
    let mut tank = StratifiedTank::new(TankBuild::upright(2000.0, 6.0, 16), 48.0);
    let mut heat_kw = 0.0;
    let sensors_c = |tank: &StratifiedTank| [0.8, 0.2].map(|height| tank.at_height_c(height));
    for step in 0..7 * 96 {
        let began_c = sensors_c(&tank);
        let litres = 3.0 + 2.5 * (step as f64 / 7.0).sin();
        let mut drawn_kwh = 0.0;
        heat_kw = if began_c[0] < 46.0 {
            20.0
        } else if began_c[1] > 49.0 {
            0.0
        } else {
            heat_kw
        };
        for _ in 0..15 {
            drawn_kwh += litres * (tank.flow_up(litres, 28.0) - 28.0) * WATER_KWH_PER_L_K;
            match inlet {
                Some(height) => {
                    tank.circulate(heat_kw / 60.0 / (4.0 * WATER_KWH_PER_L_K), 4.0, height);
                }
                None => tank.heat(heat_kw / 60.0, 0.0, 0.25),
            }
            tank.settle(1.0 / 60.0, 10.0);
        }
        // The pump's meter reads 2 % high.
        let flows = MeteredFlows {
            pump_kw: 1.02 * heat_kw,
            other_kw: 0.0,
            outflow_kw: 4.0 * drawn_kwh,
        };
        learner.observe(
            LayeredStep {
                sensors_c: [began_c, sensors_c(&tank)],
                flows,
                running_share: 1.0,
                resting_share: 0.0,
                ambient_c: 10.0,
            }
            .sample(Step(step)),
        );
    }
    let validation = learner.training_job(Seed(0)).unwrap().run();
    assert!(
        validation.promoted && validation.rmse < 0.2 * validation.physical_rmse,
        "{validation:?}"
    );
    validation.model.layering.unwrap().of(&rated)
}

#[test]
fn a_training_job_finds_how_a_tank_layers_from_two_sensors_and_its_meters() {
    let found = learned_layering(None);
    assert!(
        (found.drop_k[0] - 17.0).abs() < 2.0 && found.pipes.is_none(),
        "{found:?}"
    );
}

#[test]
fn a_training_job_tells_pipes_from_a_coil() {
    let found = learned_layering(Some(0.9));
    assert!(
        found.pipes.is_some_and(|pipes| pipes.inlet > 0.75),
        "{found:?}"
    );
}
