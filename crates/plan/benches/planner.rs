//! The planner's figures in `docs/performance.md`: the rollout's speed, what each part of the search is worth,
//! and the coordinator's share of the work. Any arguments are problem files for the ablation.

#[path = "../tests/planner/problems.rs"]
mod problems;

use std::hint::black_box;
use std::time::{Duration, Instant};

use fearless_simd::Level;
use rayon::prelude::*;
use serde_json::Value;
use warmgrid_plan::{
    Budget, FlowRollout, Member, Patterns, Replay, Request, Search, Trajectory, answer, solve,
    solve_textbook,
};
use warmgrid_site::Seed;

use self::problems::{models, planned, problem};

const LANES: f64 = 16.0;

/// The best of several tries, in seconds a call.
fn seconds(mut work: impl FnMut()) -> f64 {
    let mut attempt = || {
        let began = Instant::now();
        let mut calls = 0;
        while began.elapsed() < Duration::from_millis(100) {
            work();
            calls += 1;
        }
        began.elapsed().as_secs_f64() / f64::from(calls)
    };
    (0..7).map(|_| attempt()).fold(f64::INFINITY, f64::min)
}

fn rollout() {
    println!("| The solver's rollout, on one core | Trajectories a second |\n|---|---|");
    let (_, district, plants) = models(&problem(1, 1, 16, 96));
    let trajectory = Trajectory::idle(&plants[0]);
    let lanes = |level| {
        let mut rollout = FlowRollout::new(&plants[0], &district.prices, None, false).on(level);
        rollout.score([&trajectory]);
        LANES / seconds(|| rollout.sweep())
    };
    let plain =
        1.0 / seconds(|| _ = black_box(Replay::new(&plants[0], &district.prices, &trajectory)));
    for (path, rate) in [
        ("scalar f64", plain),
        ("portable", lanes(Level::fallback())),
        ("best SIMD", lanes(Level::new())),
    ] {
        println!("| {path} | {rate:.0} |");
    }
}

fn ablation(named: &[(String, Value)]) {
    let cold = Budget::COLD;
    let budgets = [
        ("no crossover or mutation", Some(cold.without_breeding())),
        (
            "no consensus signal",
            Some(Budget {
                consensus_rounds: 0,
                ..cold
            }),
        ),
        (
            "no local improvement, 100 rounds",
            Some(Budget {
                share_rounds: 0,
                breeding_rounds: 100,
                offspring: 15,
                ..cold
            }),
        ),
        ("textbook", None),
    ];
    println!("\nObjective above the default search's, in percent (! marks a missed limit)\n");
    println!(
        "| Search | {} |\n|---|{}",
        named
            .iter()
            .map(|(name, _)| name.as_str())
            .collect::<Vec<_>>()
            .join(" | "),
        "---|".repeat(named.len())
    );
    let bests: Vec<f64> = named
        .iter()
        .map(|(_, problem)| planned(problem, 0).objective)
        .collect();
    for (label, budget) in budgets {
        let cell = |((_, value), best): (&(String, Value), &f64)| {
            let (problem, district, plants) = models(value);
            let solution = match budget {
                Some(budget) => solve(&district, &plants, &[], budget, Seed(0), &|| false),
                None => solve_textbook(&district, &plants, &[], Seed(0), &|| false),
            };
            let plan = problem.plan_file(&district, &plants, solution.trajectories);
            format!(
                "{:.2}{}",
                100.0 * (plan.objective / best - 1.0),
                if plan.missed_limits.is_empty() {
                    ""
                } else {
                    " !"
                }
            )
        };
        println!(
            "| {label} | {} |",
            named
                .iter()
                .zip(&bests)
                .map(cell)
                .collect::<Vec<_>>()
                .join(" | ")
        );
    }
}

fn with_real_pumps(mut problem: Value) -> Value {
    for staircase in problem["staircases"].as_array_mut().into_iter().flatten() {
        staircase["heat_pump"]["min_modulation"] = 0.25.into();
        staircase["heat_pump"]["start_cost_eur"] = 0.02.into();
    }
    problem
}

/// One search, timed on each side. Returns the members for a warm start of the next.
fn cycle(
    label: &str,
    problem: &Value,
    budget: Budget,
    warm: Option<warmgrid_plan::SearchResult>,
) -> warmgrid_plan::SearchResult {
    let (_, mut district, plants) = models(problem);
    let mut members = vec![
        Member {
            size_kw: 45.0,
            fallback_kw: vec![0.0; 96],
            ..Member::default()
        };
        plants.len()
    ];
    if let Some(last) = warm {
        district.signal_eur_per_kw = last.signal_eur_per_kw;
        for (member, share) in members.iter_mut().zip(last.shares.into_iter().flatten()) {
            member.seeds = vec![share.offer.trajectory.shifted(1)];
            member.relaxed_kw = Some(share.relaxed_kw);
        }
    }
    let mut search = Search::new(district, members, budget, Seed(0));
    let mut own = Duration::ZERO;
    let mut theirs = Duration::ZERO;
    let mut bytes = 0;
    let mut patterns = vec![Patterns::default(); plants.len()];
    let mut mark = Instant::now();
    while let Some(requests) = search.requests() {
        own += mark.elapsed();
        let serve = |((plant, patterns), request): ((_, &mut Patterns), &Option<Request>)| {
            let began = Instant::now();
            (
                request
                    .as_ref()
                    .map(|request| answer(plant, request, patterns)),
                began.elapsed(),
            )
        };
        let (replies, times): (Vec<_>, Vec<Duration>) = plants
            .par_iter()
            .zip(&mut patterns)
            .zip(&requests)
            .map(serve)
            .unzip();
        theirs += times.iter().sum::<Duration>();
        bytes += rmp_serde::to_vec_named(&(&requests, &replies)).map_or(0, |packed| packed.len());
        mark = Instant::now();
        search.absorb(replies);
    }
    let each = |time: Duration| 1e3 * time.as_secs_f64() / plants.len() as f64;
    let share = 100.0 * own.as_secs_f64() / (own + theirs).as_secs_f64();
    println!(
        "| {label} | {} | {:.1} ms | {:.2} ms | {share:.1} % | {} kB |",
        plants.len(),
        each(theirs),
        each(own),
        bytes / plants.len() / 1000
    );
    search.outcome().expect("the search has run")
}

fn main() {
    rollout();
    let read = |path: String| {
        let name = std::path::Path::new(&path)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        (
            name,
            serde_json::from_slice(&std::fs::read(&path).expect("a readable file"))
                .expect("a problem"),
        )
    };
    let mut named: Vec<(String, Value)> = std::env::args()
        .skip(1)
        .filter(|it| !it.starts_with('-'))
        .map(read)
        .collect();
    named.push((
        "made up, 5 real pumps".into(),
        with_real_pumps(problem(1, 5, 16, 96)),
    ));
    ablation(&named);
    println!("\nProcessor time and bytes for each staircase\n");
    println!(
        "| Search | Staircases | At the staircase | At the coordinator | Coordinator's share | Bytes |\n|---|---|---|---|---|---|"
    );
    for staircases in [5, 50, 500] {
        cycle(
            "cold, continuous pumps",
            &problem(1, staircases, 16, 96),
            Budget::COLD,
            None,
        );
    }
    let real = with_real_pumps(problem(1, 5, 16, 96));
    let outcome = cycle("cold, real pumps", &real, Budget::COLD, None);
    cycle(
        "warm, real pumps, networks",
        &real,
        Budget::WARM,
        Some(outcome),
    );
}
