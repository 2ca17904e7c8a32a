//! `warmgrid plan`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};
use warmgrid_plan::{Budget, Problem, solve, solve_textbook};
use warmgrid_site::Seed;

use crate::failure::{Failure, Outcome};
use crate::files::{print_json, read_json};

const MAX_SEEDS: usize = 8;
const MAX_MISSES_SHOWN: usize = 50;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Optimizer {
    /// The genetic algorithm with local improvement and a coordination signal
    Default,
    /// The BuildHeat report's genetic algorithm, for comparison
    Textbook,
}

#[derive(Args)]
pub struct Arguments {
    /// The problem, as JSON
    problem: PathBuf,
    /// The same seed gives the same plan
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[arg(long, value_enum, default_value = "default")]
    optimizer: Optimizer,
    /// An earlier plan for the first population; may be given up to eight times
    #[arg(long, value_name = "PLAN")]
    start_from: Vec<PathBuf>,
    /// Print the best plan so far once this much time has passed
    #[arg(long, value_name = "MILLISECONDS")]
    deadline_ms: Option<u64>,
}

pub fn run(arguments: Arguments) -> Outcome {
    let began = Instant::now();
    let expired = || {
        arguments
            .deadline_ms
            .is_some_and(|ms| began.elapsed() >= Duration::from_millis(ms))
    };
    let problem: Problem = read_json(&arguments.problem)?;
    let (district, plants) = problem
        .models()
        .map_err(|error| Failure::in_file(&arguments.problem, error))?;
    if arguments.start_from.len() > MAX_SEEDS {
        return Err(Failure::Input(format!(
            "--start-from may be given up to {MAX_SEEDS} times"
        )));
    }
    let seed_from = |path: &PathBuf| {
        problem
            .seed_from(&read_json(path)?)
            .map_err(|error| Failure::in_file(path, error))
    };
    let seeds = arguments
        .start_from
        .iter()
        .map(seed_from)
        .collect::<Outcome<Vec<_>>>()?;
    let seed = Seed(arguments.seed);
    let solution = match arguments.optimizer {
        Optimizer::Default => solve(&district, &plants, &seeds, Budget::COLD, seed, &expired),
        Optimizer::Textbook => solve_textbook(&district, &plants, &seeds, seed, &expired),
    };
    if solution.cut_short {
        eprintln!(
            "The deadline came in round {}: this is the best plan so far.",
            solution.rounds
        );
    }
    let plan = problem.plan_file(&district, &plants, solution.trajectories);
    plan.missed_limits
        .iter()
        .take(MAX_MISSES_SHOWN)
        .for_each(|missed| eprintln!("Missed limit: {missed}."));
    if plan.missed_limits.len() > MAX_MISSES_SHOWN {
        eprintln!(
            "The plan's `missed_limits` has all {}.",
            plan.missed_limits.len()
        );
    }
    print_json(&plan)
}
