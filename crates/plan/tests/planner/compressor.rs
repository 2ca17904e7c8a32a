//! Pumps that are not continuous, against exhaustive enumeration.

use rand::RngExt;
use serde_json::{Value, json};
use warmgrid_plan::{Budget, Cycling, FlowModel, Replay, Trajectory, solve};
use warmgrid_site::Seed;

use crate::problems::{models, problem, random};

/// Only the heating tank can take heat, so the pump's level in each step is the whole plan.
fn heating_only(seed: u64, staircases: usize, steps: usize, min_modulation: f64) -> Value {
    let mut problem = problem(seed, staircases, 0, steps);
    let mut random = random(seed);
    problem["step_minutes"] = json!(30);
    for staircase in problem["staircases"].as_array_mut().unwrap() {
        staircase["hot_water_tank"] = json!({"volume_l": 100, "loss_w_per_k": 0, "start_c": 50, "min_c": 45, "max_c": 50, "end_min_c": 45, "reserve_c": 45});
        staircase["solar_kw"] = json!(vec![0; steps]);
        staircase["heating_tank"]["volume_l"] = json!(random.random_range(200..400));
        let pump = staircase["heat_pump"].as_object_mut().unwrap();
        pump.insert("min_modulation".into(), json!(min_modulation));
        pump.insert(
            "min_run_minutes".into(),
            json!(30 * random.random_range(1..=3)),
        );
        pump.insert(
            "min_rest_minutes".into(),
            json!(30 * random.random_range(1..=2)),
        );
        pump.insert(
            "start_cost_eur".into(),
            json!(random.random_range(0.0..0.05)),
        );
    }
    problem
}

/// The last run or rest may be cut short by the horizon, and the first rest has no beginning.
fn keeps_times(trajectory: &Trajectory, cycling: &Cycling) -> bool {
    let running: Vec<bool> = (0..trajectory.steps())
        .map(|step| trajectory.pump_total_kw(step) > 1e-3)
        .collect();
    let spells: Vec<&[bool]> = running.chunk_by(|a, b| a == b).collect();
    spells[..spells.len() - 1]
        .iter()
        .enumerate()
        .all(|(index, spell)| match spell[0] {
            true => spell.len() >= cycling.min_run_steps,
            false => index == 0 || spell.len() >= cycling.min_rest_steps,
        })
}

/// The least objective over every choice among `levels` in every step, and the planner's.
fn enumerated_and_planned(problem: &Value, levels: &[f64]) -> (f64, f64) {
    let (problem, district, plants) = models(problem);
    let steps = district.prices.steps();
    let feasible = |plant: &FlowModel| {
        let trajectory = |code: usize| {
            let heat = |step: usize| {
                (levels[code / levels.len().pow(step as u32) % levels.len()]
                    * plant.max_heat_kw[step]) as f32
            };
            Trajectory {
                pump_kw: vec![vec![0.0; steps], (0..steps).map(heat).collect()],
                ..Trajectory::idle(plant)
            }
        };
        let trajectories = (0..levels.len().pow(steps as u32))
            .map(trajectory)
            .filter(|trajectory| keeps_times(trajectory, &plant.cycling));
        trajectories
            .map(|trajectory| Replay::new(plant, &district.prices, &trajectory))
            .filter(|it| it.missed_kelvin_hours == 0.0)
            .collect::<Vec<_>>()
    };
    let districts =
        plants
            .iter()
            .map(feasible)
            .fold(vec![(0.0, vec![0.0; steps])], |so_far, own| {
                let joined = |(cost, load_kw): &(f64, Vec<f64>), it: &Replay| {
                    (
                        cost + it.cost,
                        load_kw
                            .iter()
                            .zip(&it.power_kw)
                            .map(|(a, b)| a + b)
                            .collect(),
                    )
                };
                so_far
                    .iter()
                    .flat_map(|others| own.iter().map(move |it| joined(others, it)))
                    .collect()
            });
    let objective = |(cost, load_kw): (f64, Vec<f64>)| {
        cost + district.prices.weights.peak_eur_per_kw * load_kw.into_iter().fold(0.0, f64::max)
    };
    let best = districts
        .into_iter()
        .map(objective)
        .fold(f64::INFINITY, f64::min);

    let trajectories =
        solve(&district, &plants, &[], Budget::COLD, Seed(0), &|| false).trajectories;
    for (trajectory, plant) in trajectories.iter().zip(&plants) {
        let least_kw = plant.cycling.min_modulation * plant.max_heat_kw[0] - 1e-3;
        assert!(
            keeps_times(trajectory, &plant.cycling)
                && (0..steps)
                    .map(|step| trajectory.pump_total_kw(step))
                    .all(|kw| kw == 0.0 || kw >= least_kw)
        );
    }
    let plan = problem.plan_file(&district, &plants, trajectories);
    assert!(
        best.is_finite() && plan.missed_limits.is_empty(),
        "{best} {:?}",
        plan.missed_limits
    );
    (best, plan.objective)
}

#[test]
fn an_on_off_pump_gets_the_optimum() {
    for seed in 0..12 {
        let (best, found) = enumerated_and_planned(&heating_only(seed, 1, 12, 1.0), &[0.0, 1.0]);
        assert!(
            (found - best).abs() < 2e-4,
            "seed {seed}: {found} against {best}"
        );
    }
}

#[test]
fn a_modulating_pump_does_at_least_as_well_as_any_choice_of_levels() {
    for seed in 0..6 {
        let (best, found) =
            enumerated_and_planned(&heating_only(seed, 1, 8, 0.5), &[0.0, 0.5, 0.75, 1.0]);
        assert!(found < best + 2e-4, "seed {seed}: {found} against {best}");
    }
}

#[test]
fn two_on_off_pumps_that_share_a_peak_get_the_optimum() {
    for seed in 0..12 {
        let (best, found) = enumerated_and_planned(&heating_only(seed, 2, 8, 1.0), &[0.0, 1.0]);
        assert!(
            (found - best).abs() < 2e-4,
            "seed {seed}: {found} against {best}"
        );
    }
}

#[test]
fn a_run_that_has_just_begun_goes_on_whatever_the_price() {
    let mut problem = heating_only(1, 1, 8, 0.5);
    problem["price_eur_per_kwh"][0] = json!(5);
    problem["staircases"][0]["heat_pump"]["min_run_minutes"] = json!(60);
    let first_kw = |problem: &Value| {
        let (_, district, plants) = models(problem);
        solve(&district, &plants, &[], Budget::COLD, Seed(0), &|| false).trajectories[0]
            .pump_total_kw(0)
    };
    assert_eq!(first_kw(&problem), 0.0);
    problem["staircases"][0]["heat_pump"]["running_minutes"] = json!(30);
    assert!(first_kw(&problem) > 1.4);
}
