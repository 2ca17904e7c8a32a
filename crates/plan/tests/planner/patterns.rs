//! The genetic algorithm over a whole day's patterns of on and off.

use serde_json::{Value, json};
use warmgrid_plan::{Budget, Member, Patterns, Search, answer, solve};
use warmgrid_site::Seed;

use crate::problems::{models, problem};

fn on_off(seed: u64, apartments: usize) -> Value {
    let mut problem = problem(seed, 1, apartments, 96);
    let pump = &mut problem["staircases"][0]["heat_pump"];
    (pump["min_modulation"], pump["min_run_minutes"], pump["start_cost_eur"]) = (json!(1), json!(30), json!(0.02));
    problem
}

fn objective(problem: &Value, budget: Budget) -> f64 {
    let (problem, district, plants) = models(problem);
    let plan = problem.plan_file(&district, &plants, solve(&district, &plants, &[], budget, Seed(0), &|| false).slices);
    assert!(plan.missed_limits.is_empty(), "{:?}", plan.missed_limits);
    plan.objective
}

/// The objective after live cycles over one and the same horizon, which pass on nothing but the patterns.
fn after_cycles(problem: &Value, cycles: u64, patterns_live_on: bool) -> f64 {
    let ((problem, district, plants), mut patterns) = (models(problem), Patterns::default());
    let mut objective = f64::NAN;
    for cycle in 0..cycles {
        patterns.begin(if patterns_live_on { 0 } else { 96 });
        let member = Member { size_kw: 1.0, fallback_kw: vec![0.0; 96], ..Member::default() };
        let mut search = Search::new(district.clone(), vec![member], Budget::WARM, Seed(cycle));
        while let Some(requests) = search.requests() {
            search.absorb(vec![requests[0].as_ref().map(|request| answer(&plants[0], request, &mut patterns))]);
        }
        let slice = search.outcome().unwrap().shares[0].as_ref().unwrap().offer.slice.clone();
        objective = problem.plan_file(&district, &plants, vec![slice]).objective;
    }
    objective
}

#[test]
fn breeding_beats_dynamic_programming_and_refinement_alone() {
    for seed in 0..3 {
        let problem = on_off(seed, 8);
        let (bred, plain) = (objective(&problem, Budget::COLD), objective(&problem, Budget::COLD.without_breeding()));
        assert!(bred < 0.998 * plain, "seed {seed}: {bred} against {plain}");
    }
}

#[test]
fn small_budgets_add_up_from_cycle_to_cycle() {
    for seed in 0..3 {
        let problem = on_off(seed, 8);
        let (cold, afresh) = (objective(&problem, Budget::COLD), after_cycles(&problem, 2, false));
        let carried = after_cycles(&problem, 96, true);
        assert!(afresh - carried > (afresh - cold) / 3.0, "seed {seed}: {afresh} to {carried}, against {cold}");
    }
}
