//! What holds for every problem.

use proptest::prelude::*;
use serde_json::{Value, json};
use warmgrid_plan::{Budget, FlowRollout, Replay, solve};
use warmgrid_site::Seed;

use crate::problems::{models, planned, problem};
use crate::rollout::random_trajectory;

/// Draws the limits close around a random plan, which is then the proof that they can be kept.
fn feasible(seed: u64, mut problem: Value, slack: f64) -> Value {
    let (_, district, plants) = models(&problem);
    let mut load_kw = vec![0.0; district.prices.steps()];
    for (plant, staircase) in plants
        .iter()
        .zip(problem["staircases"].as_array_mut().unwrap())
    {
        let witness = FlowRollout::new(plant, &district.prices, None, false)
            .score([&random_trajectory(plant, seed)])
            .remove(0)
            .trajectory;
        let replay = Replay::new(plant, &district.prices, &witness);
        load_kw
            .iter_mut()
            .zip(&replay.power_kw)
            .for_each(|(sum, kw)| *sum += kw);
        let places = ["/hot_water_tank".into(), "/heating_tank".into()]
            .into_iter()
            .chain((0..).map(|flat| format!("/apartments/{flat}/tank")));
        for (course, place) in replay.courses().zip(places) {
            let tank = staircase.pointer_mut(&place).unwrap();
            let after_c = &course.temperature_c[1..];
            tank["min_c"] = json!(after_c.iter().copied().fold(f64::MAX, f64::min) - slack);
            tank["max_c"] = json!(after_c.iter().copied().fold(f64::MIN, f64::max) + slack);
            tank["end_min_c"] = json!(after_c[after_c.len() - 1] - slack);
        }
    }
    problem["grid_limit_kw"] = json!(load_kw.into_iter().fold(0.0, f64::max) + slack / 10.0);
    problem
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, max_shrink_iters: 0, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_feasible_problem_gets_a_plan_within_its_limits(
        seed in 0..1000_u64, staircases in 1..4_usize, apartments in 0..5_usize, steps in 1..40_usize, slack in 0.02..1.0,
    ) {
        let mut problem = problem(seed, staircases, apartments, steps);
        problem["step_minutes"] = json!([10, 15, 60][steps % 3]);
        let plan = planned(&feasible(seed, problem, slack), seed);
        prop_assert!(plan.missed_limits.is_empty(), "{:?}", plan.missed_limits);
    }

    #[test]
    fn no_problem_gets_a_panic_or_an_empty_plan_or_a_broken_power_limit(
        seed in 0..1000_u64, staircases in 1..3_usize, steps in 1..14_usize,
        oddities in prop::collection::vec((0..16_usize, 0..3_usize), 0..6),
    ) {
        let mut odd = problem(seed, staircases, 2, steps);
        for (what, how) in oddities {
            let (place, values) = [
                ("/heat_pump/max_heat_kw", [0.0, 0.01, 1e4]), ("/heat_pump/min_modulation", [0.001, 0.6, 1.0]),
                ("/heat_pump/cop/base", [-5.0, 1.0, 50.0]), ("/heat_pump/cop/per_tank_c", [0.0, -0.2, -1.0]),
                ("/riser_max_kw", [0.0, 0.1, 1e4]), ("/hot_water_tank/volume_l", [1.0, 20.0, 1e6]),
                ("/hot_water_tank/start_c", [5.0, 44.0, 95.0]), ("/heating_tank/loss_w_per_k", [0.0, 500.0, 1e5]),
                ("/heating_tank/end_min_c", [0.0, 54.0, 90.0]), ("/heating_tank/max_c", [35.0, 35.1, 150.0]),
                ("/apartments/0/charge_max_kw", [0.0, 0.01, 1e3]), ("/apartments/0/tank/start_c", [5.0, 59.0, 95.0]),
                ("/apartments/1/tank/min_c", [0.0, 50.0, 60.0]), ("/apartments/1/draw_kw/0", [0.0, 50.0, 1e4]),
                ("/solar_kw/0", [0.0, 100.0, 1e4]), ("/pv_kw/0", [0.0, 100.0, 1e4]),
            ][what];
            odd["staircases"][0]["heat_pump"].as_object_mut().unwrap().entry("min_modulation").or_insert(json!(0));
            *odd["staircases"][0].pointer_mut(place).unwrap() = json!(values[how]);
        }
        let (_, district, plants) = models(&odd);
        let trajectories = solve(&district, &plants, &[], Budget { pattern_work: 500, ..Budget::COLD }, Seed(seed), &|| false).trajectories;
        prop_assert_eq!(trajectories.len(), staircases);
        for (trajectory, plant) in trajectories.iter().zip(&plants) {
            prop_assert!(trajectory.is_sound(steps) && trajectory.flows().flatten().all(|&kw| kw >= -1e-3));
            prop_assert!((0..steps).all(|step| trajectory.pump_total_kw(step) <= plant.max_heat_kw[step] * 1.000_001 + 1e-3));
        }
    }
}
