//! The genetic algorithm over a whole day's patterns of on and off.

use serde_json::{Value, json};
use warmgrid_plan::{Budget, Member, Patterns, Replay, Search, answer, solve};
use warmgrid_site::Seed;

use crate::problems::{models, problem};

fn on_off(seed: u64, apartments: usize) -> Value {
    let mut problem = problem(seed, 1, apartments, 96);
    let pump = &mut problem["staircases"][0]["heat_pump"];
    pump["min_modulation"] = json!(1);
    pump["min_run_minutes"] = json!(30);
    pump["start_cost_eur"] = json!(0.02);
    problem
}

fn objective(problem: &Value, budget: Budget) -> f64 {
    let (problem, district, plants) = models(problem);
    let plan = problem.plan_file(
        &district,
        &plants,
        solve(&district, &plants, &[], budget, Seed(0), &|| false).trajectories,
    );
    assert!(plan.missed_limits.is_empty(), "{:?}", plan.missed_limits);
    plan.objective
}

/// The objective after live cycles over one and the same horizon, which pass on nothing but the patterns.
fn after_cycles(problem: &Value, cycles: u64, patterns_live_on: bool) -> f64 {
    let (problem, district, plants) = models(problem);
    let mut patterns = Patterns::default();
    let mut objective = f64::NAN;
    for cycle in 0..cycles {
        patterns.begin(if patterns_live_on { 0 } else { 96 });
        let member = Member {
            size_kw: 1.0,
            fallback_kw: vec![0.0; 96],
            ..Member::default()
        };
        let mut search = Search::new(district.clone(), vec![member], Budget::WARM, Seed(cycle));
        while let Some(requests) = search.requests() {
            search.absorb(vec![
                requests[0]
                    .as_ref()
                    .map(|request| answer(&plants[0], request, &mut patterns)),
            ]);
        }
        let trajectory = search.outcome().unwrap().shares[0]
            .as_ref()
            .unwrap()
            .offer
            .trajectory
            .clone();
        objective = problem
            .plan_file(&district, &plants, vec![trajectory])
            .objective;
    }
    objective
}

#[test]
fn breeding_beats_dynamic_programming_and_refinement_alone() {
    for seed in 0..3 {
        let problem = on_off(seed, 8);
        let bred = objective(&problem, Budget::COLD);
        let plain = objective(&problem, Budget::COLD.without_breeding());
        assert!(bred < 0.998 * plain, "seed {seed}: {bred} against {plain}");
    }
}

#[test]
fn small_budgets_add_up_from_cycle_to_cycle() {
    for seed in 0..3 {
        let problem = on_off(seed, 8);
        let cold = objective(&problem, Budget::COLD);
        let afresh = after_cycles(&problem, 2, false);
        let carried = after_cycles(&problem, 96, true);
        assert!(
            afresh - carried > (afresh - cold) / 3.0,
            "seed {seed}: {afresh} to {carried}, against {cold}"
        );
    }
}

#[test]
fn a_cascade_adds_fewer_units_the_more_a_start_costs() {
    let starts = |start_cost_eur: f64| {
        let (_, mut district, mut plants) = models(&problem(1, 1, 8, 96));
        district.prices.weights.peak_eur_per_kw = 0.0;
        let cycling = &mut plants[0].cycling;
        cycling.further_units = 3;
        cycling.min_modulation = 0.05;
        cycling.start_cost_eur = start_cost_eur;
        let trajectory = solve(&district, &plants, &[], Budget::COLD, Seed(0), &|| false)
            .trajectories
            .swap_remove(0);
        let replay = Replay::new(&plants[0], &district.prices, &trajectory);
        assert_eq!(replay.missed_kelvin_hours, 0.0);
        replay.starts
    };
    let free = starts(0.0);
    let dear = starts(0.2);
    assert!(dear <= 6 && free > 3 * dear, "{free} and {dear}");
}
