//! The planner's figures in `docs/performance.md`: the rollout's speed, what each part of the search is worth,
//! and the coordinator's share of the work. Any arguments are problem files for the ablation.

#[path = "../tests/planner/problems.rs"]
mod problems;

use std::hint::black_box;
use std::time::{Duration, Instant};

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16};
use rayon::prelude::*;
use serde_json::Value;
use warmgrid_plan::{
    Budget, FlowRollout, Member, Patterns, Replay, Request, Search, Trajectory, answer, solve,
    solve_textbook,
};
use warmgrid_site::Seed;

use self::problems::{models, planned, problem, with_networks};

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

/// Independent chains of fused multiply-adds: as many as fill the units without leaving the registers.
#[inline(always)]
fn chains<S: Simd>(simd: S, rounds: usize) -> f32 {
    let mut sums =
        [0.0, 1.0, 2.0, 3.0, 4.0, 5.0].map(|start| f32x16::splat(simd, black_box(start)));
    let factor = black_box(0.999);
    let term = black_box(0.001);
    for _ in 0..rounds {
        for index in 0..sums.len() {
            sums[index] = sums[index].mul_add(factor, term);
        }
    }
    sums.iter().map(|sum| sum.reduce_sum()).sum()
}

fn rollout() {
    let peak = 2.0 * 6.0 * LANES * 1e5
        / seconds(|| _ = black_box(dispatch!(Level::new(), simd => chains(simd, 100_000))))
        / 1e9;
    println!("Rollout on one core, whose measured peak is {peak:.0} GFLOP/s in single precision\n");
    println!(
        "| Units | Path | Slices a second | Network evaluations a second | GFLOP/s | Of peak |\n|---|---|---|---|---|---|"
    );
    let (_, district, plants) = models(&problem(1, 1, 16, 96));
    for units in [0, 5, 15] {
        let plant = if units == 0 {
            plants[0].clone()
        } else {
            with_networks(plants[0].clone(), units)
        };
        // For each unit: 2 an input, 13 for the rational function and 2 for the output. Scaling is 2 an input.
        let flops = |inputs: usize| (units * (2 * inputs + 15) + 2 * inputs + 4) as f64;
        let (evaluations, flops) = if units == 0 {
            (0.0, 0.0)
        } else {
            (96.0 * 20.0, 96.0 * (18.0 * flops(4) + 2.0 * flops(2)))
        };
        let trajectory = Trajectory::idle(&plant);
        let lanes = |level| {
            let mut rollout = FlowRollout::new(&plant, &district.prices, None, false).on(level);
            rollout.score([&trajectory]);
            LANES / seconds(|| rollout.sweep())
        };
        let plain =
            1.0 / seconds(|| _ = black_box(Replay::new(&plant, &district.prices, &trajectory)));
        for (path, rate) in [
            ("scalar f64", plain),
            ("portable", lanes(Level::fallback())),
            ("best SIMD", lanes(Level::new())),
        ] {
            let gflops = rate * flops / 1e9;
            println!(
                "| {units} | {path} | {rate:.0} | {:.1} M | {gflops:.1} | {:.0} % |",
                rate * evaluations / 1e6,
                100.0 * gflops / peak
            );
        }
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
    let (_, mut district, mut plants) = models(problem);
    let mut members = vec![
        Member {
            size_kw: 45.0,
            fallback_kw: vec![0.0; 96],
            ..Member::default()
        };
        plants.len()
    ];
    if let Some(last) = warm {
        plants = plants
            .into_iter()
            .map(|plant| with_networks(plant, 5))
            .collect();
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
