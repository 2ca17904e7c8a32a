//! The stratified tank against closed-form solutions and its energy balance.

use std::f64::consts::PI;

use proptest::prelude::*;
use warmgrid_physics::{StratifiedTank, TankBuild, WATER_KWH_PER_L_K};

const MINUTE: f64 = 1.0 / 60.0;

#[test]
fn a_standing_tank_cools_exponentially() {
    for (layers, tolerance_k) in [(1, 1e-6), (12, 0.05)] {
        let mut tank = StratifiedTank::new(TankBuild::upright(140.0, 0.9, layers), 55.0);
        for _ in 0..1440 {
            tank.settle(MINUTE, 20.0);
        }
        let expected_c = 20.0 + 35.0 * (-0.0009 * 24.0 / (140.0 * WATER_KWH_PER_L_K)).exp();
        assert!(
            (tank.mean_c() - expected_c).abs() < tolerance_k,
            "{layers} layers: {}",
            tank.mean_c()
        );
    }
}

#[test]
fn a_slow_draw_leaves_as_from_stirred_tanks_in_series() {
    let mut tank = StratifiedTank::new(TankBuild::upright(200.0, 0.0, 5), 60.0);
    for _ in 0..15_000 {
        tank.flow_up(0.01, 10.0);
    }
    // 150 l is 3.75 layers, and the outlet follows the Erlang distribution.
    let terms = (0..5).scan(1.0, |term, n| {
        Some(std::mem::replace(term, *term * 3.75 / f64::from(n + 1)))
    });
    assert!((tank.top_c() - (10.0 + 50.0 * (-3.75_f64).exp() * terms.sum::<f64>())).abs() < 0.01);
}

#[test]
fn a_stable_profile_fades_at_the_rate_of_the_heat_equation() {
    let mut tank = StratifiedTank::new(
        TankBuild::upright(1000.0 * PI * 0.25 * 0.25 * 1.5, 0.0, 40),
        0.0,
    );
    for (index, layer_c) in tank.layers_c_mut().iter_mut().enumerate() {
        *layer_c = 40.0 - 10.0 * (PI * (index as f64 + 0.5) / 40.0).cos();
    }
    let before_k = tank.top_c() - 40.0;
    for _ in 0..14_400 {
        tank.settle(MINUTE, 20.0);
    }
    let expected = (-0.6 / 4.19e6 * (PI / 1.5).powi(2) * 864_000.0).exp();
    assert!(((tank.top_c() - 40.0) / before_k - expected).abs() < 1e-3);
}

#[test]
fn heat_rises_from_an_element_and_leaves_the_water_below_it_cold() {
    let mut tank = StratifiedTank::new(TankBuild::upright(300.0, 0.0, 10), 20.0);
    for _ in 0..60 {
        tank.heat(3.0 * MINUTE, 0.5, 0.6);
        tank.settle(MINUTE, 20.0);
    }
    assert!(
        (tank.top_c() - (20.0 + 3.0 / (150.0 * WATER_KWH_PER_L_K))).abs() < 0.7,
        "{:?}",
        tank.layers_c()
    );
    assert!(tank.at_height_c(0.25) < 20.1);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn energy_is_conserved_and_no_layer_gets_colder_than_its_sources(
        layers in 1..20_usize,
        minutes in prop::collection::vec((-80.0..80.0, 10.0..70.0, 0.0..0.2), 1..50),
    ) {
        let mut tank = StratifiedTank::new(TankBuild::upright(140.0, 2.0, layers), 45.0);
        let mut expected_kwh = tank.energy_kwh();
        for (litres, inlet_c, heat_kwh) in minutes {
            let litres: f64 = litres;
            let outlet_c = if litres > 0.0 { tank.flow_up(litres, inlet_c) } else { tank.flow_down(-litres, inlet_c) };
            tank.heat(heat_kwh, 0.1, 0.35);
            expected_kwh += litres.abs() * (inlet_c - outlet_c) * WATER_KWH_PER_L_K + heat_kwh - tank.settle(MINUTE, 10.0);
        }
        prop_assert!((tank.energy_kwh() - expected_kwh).abs() < 1e-9);
        prop_assert!(tank.layers_c().iter().all(|&layer_c| layer_c >= 10.0 - 1e-9));
    }
}
