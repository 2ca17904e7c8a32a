//! Situations in which comparable products have failed their users, and what the coordination is for.

use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::json;
use warmgrid_plan::{
    Budget, Member, Patterns, Problem, Replay, Search, answer, solve, solve_textbook,
};
use warmgrid_site::Seed;

use crate::problems::{models, planned, problem};
use crate::rollout::with_every_part;

#[test]
fn a_tank_that_starts_cold_recovers_as_fast_as_the_plant_allows() {
    let mut cold = problem(1, 1, 4, 96);
    cold["staircases"][0]["apartments"][0]["tank"]["start_c"] = json!(30);
    cold["staircases"][0]["apartments"][0]["charge_max_kw"] = json!(2);
    let (problem, district, plants) = models(&cold);
    let trajectories =
        solve(&district, &plants, &[], Budget::COLD, Seed(0), &|| false).trajectories;
    // 12 K of 140 l is 1.96 kWh: three whole steps at 2 kW, and most of a fourth.
    assert!(
        trajectories[0].charge_kw[0][..3]
            .iter()
            .all(|kw| (kw - 2.0).abs() < 1e-3),
        "{:?}",
        &trajectories[0].charge_kw[0][..5]
    );
    let missed = problem
        .plan_file(&district, &plants, trajectories)
        .missed_limits;
    assert!(
        missed.len() == 1 && missed[0].starts_with("the tank of \"s0-0\" is below its minimum in"),
        "{missed:?}"
    );
}

#[test]
fn a_target_out_of_reach_gets_full_effort_and_a_reported_shortfall() {
    let mut weak = problem(1, 1, 4, 48);
    weak["staircases"][0]["heat_pump"]["max_heat_kw"] = json!(2);
    let (problem, district, plants) = models(&weak);
    let trajectories =
        solve(&district, &plants, &[], Budget::COLD, Seed(0), &|| false).trajectories;
    assert!((0..48).all(|step| (trajectories[0].pump_total_kw(step) - 2.0).abs() < 0.01));
    assert!(
        !problem
            .plan_file(&district, &plants, trajectories)
            .missed_limits
            .is_empty()
    );
}

#[test]
fn a_grid_limit_wins_over_minimum_temperatures() {
    let mut squeezed = problem(1, 3, 4, 48);
    squeezed["grid_limit_kw"] = json!(3.5);
    let plan = planned(&squeezed, 0);
    assert!(
        plan.peak_kw <= 3.501
            && plan
                .missed_limits
                .iter()
                .all(|missed| missed.contains("below its minimum"))
    );
    assert!(!plan.missed_limits.is_empty());
}

#[test]
fn a_deadline_returns_the_best_so_far_and_more_time_never_makes_it_worse() {
    let (problem, district, plants) = models(&problem(1, 3, 4, 48));
    let cut_after = |answers: usize| {
        let asked = AtomicUsize::new(0);
        let solution = solve(&district, &plants, &[], Budget::COLD, Seed(0), &|| {
            asked.fetch_add(1, Ordering::SeqCst) >= answers
        });
        (
            solution.cut_short,
            problem.plan_file(&district, &plants, solution.trajectories),
        )
    };
    let plans = [0, 3, 12, usize::MAX].map(cut_after);
    assert_eq!(
        plans.each_ref().map(|(cut_short, _)| *cut_short),
        [true, true, true, false]
    );
    assert!(plans[1..].windows(2).all(
        |pair| pair[1].1.objective <= pair[0].1.objective && pair[0].1.missed_limits.is_empty()
    ));
    assert!(plans[0].1.objective > plans[3].1.objective);
}

#[test]
fn one_seed_gives_one_plan_and_other_seeds_nearly_the_same_cost() {
    let problem = problem(3, 3, 4, 48);
    let text = |seed| serde_json::to_string(&planned(&problem, seed)).unwrap();
    assert!(text(1) == text(1) && text(1) == text(1));
    assert!((planned(&problem, 1).objective / planned(&problem, 2).objective - 1.0).abs() < 1e-3);
}

#[test]
fn the_signal_lowers_the_peak_of_unlike_neighbours_and_the_search_beats_the_textbook() {
    let (problem, district, plants) = models(&problem(4, 4, 4, 48));
    let score = |trajectories| problem.plan_file(&district, &plants, trajectories);
    let together =
        score(solve(&district, &plants, &[], Budget::COLD, Seed(0), &|| false).trajectories);
    let alone = score(
        plants
            .chunks(1)
            .flat_map(|own| {
                solve(&district, own, &[], Budget::COLD, Seed(0), &|| false).trajectories
            })
            .collect(),
    );
    let textbook = score(solve_textbook(&district, &plants, &[], Seed(0), &|| false).trajectories);
    assert!(
        together.peak_kw < 0.95 * alone.peak_kw,
        "{} against {}",
        together.peak_kw,
        alone.peak_kw
    );
    assert!(together.objective < alone.objective && alone.objective < textbook.objective);
}

#[test]
fn a_silent_staircase_is_carried_as_a_fixed_load_and_the_rest_are_planned() {
    let mut limited = problem(5, 3, 4, 48);
    limited["grid_limit_kw"] = json!(8);
    let (_, district, plants) = models(&limited);
    let member = Member {
        size_kw: 10.0,
        fallback_kw: vec![2.0; 48],
        ..Member::default()
    };
    let mut search = Search::new(district, vec![member; 3], Budget::COLD, Seed(0));
    while let Some(requests) = search.requests() {
        search.absorb(
            requests
                .iter()
                .enumerate()
                .map(|(at, it)| {
                    it.as_ref()
                        .filter(|_| at != 1)
                        .map(|it| answer(&plants[at], it, &mut Patterns::default()))
                })
                .collect(),
        );
    }
    let outcome = search.outcome().unwrap();
    assert!(outcome.shares[1].is_none() && outcome.load_kw.iter().all(|&kw| kw <= 8.0));
    assert!([0, 2].iter().all(|&at| {
        outcome.shares[at]
            .as_ref()
            .unwrap()
            .offer
            .missed_kelvin_hours
            == 0.0
    }));
    assert!((0..48).all(|step| outcome.cap_kw[1][step] == 2.0
        && outcome.cap_kw.iter().map(|own| own[step]).sum::<f64>() <= 8.0));
}

#[test]
fn a_boiler_and_rooms_are_planned_within_their_limits() {
    let (_, district, plants) = models(&problem(6, 1, 4, 96));
    let plain = plants[0].clone();
    let replayed = |plant: warmgrid_plan::FlowModel| {
        let trajectories = solve(
            &district,
            std::slice::from_ref(&plant),
            &[],
            Budget::COLD,
            Seed(0),
            &|| false,
        )
        .trajectories;
        Replay::new(&plant, &district.prices, &trajectories[0])
    };
    let mut rich = with_every_part(plain.clone());
    rich.cycling = plain.cycling;
    let three_tanks = replayed(rich.clone());
    rich.central.pop();
    for source in &mut rich.auxiliaries {
        source.max_kw.pop();
    }
    let rich = replayed(rich);
    let plain = replayed(plain);
    assert!(three_tanks.missed_kelvin_hours < 1e-3 && three_tanks.cost > rich.cost);
    assert!(plain.missed_kelvin_hours + rich.missed_kelvin_hours < 1e-3);
    assert!(rich.cost < plain.cost);
}

#[test]
fn a_wrong_problem_is_refused_with_its_place() {
    let refusal = |pointer: &str, value| {
        let mut wrong = problem(1, 2, 2, 4);
        *wrong.pointer_mut(pointer).unwrap() = value;
        serde_json::from_value::<Problem>(wrong)
            .unwrap()
            .models()
            .unwrap_err()
            .to_string()
    };
    assert_eq!(
        refusal("/staircases/1/apartments/0/draw_kw", json!([1])),
        "staircases[1].apartments[0].draw_kw: has 1 values, but `outdoor_c` has 4"
    );
    assert_eq!(
        refusal("/staircases/0/heating_tank/volume_l", json!(0)),
        "staircases[0].heating_tank.volume_l: 0 is not from 1 to 10000000"
    );
    assert_eq!(
        refusal("/feed_in_eur_per_kwh/2", json!(9)),
        "feed_in_eur_per_kwh[2]: is above that step's price"
    );
    assert_eq!(
        refusal("/staircases/1/id", json!("s0")),
        "staircases: the id \"s0\" is used twice"
    );
    assert!(refusal("/outdoor_c", json!(vec![0; 1001])).contains("not from 1 to 1000"));
}

#[test]
fn many_local_tanks_are_planned_in_groups_as_well_as_few_are_at_once() {
    let (_, district, plants) = models(&problem(3, 1, 24, 48));
    let mut few = plants[0].clone();
    few.riser.max_kw = 12.0;
    // Twice the plant, whose best plan is twice the other's.
    let mut many = few.clone();
    many.locals.extend(few.locals.clone());
    many.riser.max_kw *= 2.0;
    let double = |series: &mut Vec<f64>| series.iter_mut().for_each(|value| *value *= 2.0);
    double(&mut many.idle_kw);
    double(&mut many.max_heat_kw);
    for central in &mut many.central {
        central.store.capacity_kwh_per_k *= 2.0;
        central.store.loss_w_per_k *= 2.0;
        central.store.reserve_eur_per_kelvin_hour *= 2.0;
        double(&mut central.demand_kw);
        double(&mut central.supply_kw);
    }
    let [few_eur, many_eur] = [few, many].map(|plant| {
        let plants = std::slice::from_ref(&plant);
        let plan = solve(&district, plants, &[], Budget::COLD, Seed(0), &|| false);
        let replay = Replay::new(&plant, &district.prices, &plan.trajectories[0]);
        assert!(replay.missed_kelvin_hours < 1e-3);
        let peak_kw = replay.power_kw.iter().copied().fold(0.0, f64::max);
        replay.cost + district.prices.weights.peak_eur_per_kw * peak_kw
    });
    assert!(
        (many_eur / (2.0 * few_eur) - 1.0).abs() < 0.003,
        "{many_eur} for twice {few_eur}"
    );
}
