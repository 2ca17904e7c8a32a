//! The genetic algorithm of the BuildHeat report's section 6, kept for comparison.
//!
//! The report leaves two things open. Flows have ten levels above zero here, and an individual is kept within
//! its limits by the same repair as in the default search.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};
use rayon::prelude::*;
use warmgrid_site::Seed;

use crate::{District, FlowModel, FlowRollout, Offer, Solution, Trajectory};

const POPULATION: usize = 50;
const GENERATIONS: usize = 100;
const ELITE: usize = POPULATION / 10;
const CROSSOVER_PROBABILITY: f64 = 0.7;
const MUTATION_PROBABILITY: f64 = 0.015;
const LEVELS: f32 = 10.0;
const PAST_DAYS: usize = 7;

/// A trajectory for each staircase, with every flow on a level.
type Chromosome = Vec<Trajectory>;

/// The heat of one level, for the central tanks and for the local ones.
fn level_kw(plant: &FlowModel) -> [f32; 2] {
    [
        central_level_kw(plant),
        plant.riser.max_kw.max(1e-6) as f32 / LEVELS,
    ]
}

fn central_level_kw(plant: &FlowModel) -> f32 {
    plant.max_heat_kw.iter().copied().fold(1e-6, f64::max) as f32 / LEVELS
}

/// The flows to the central tanks, and those to the local ones.
fn kinds(trajectory: &mut Trajectory) -> [Vec<&mut Vec<f32>>; 2] {
    [
        trajectory.pump_kw.iter_mut().collect(),
        trajectory.charge_kw.iter_mut().collect(),
    ]
}

fn on_levels(plant: &FlowModel, trajectory: &Trajectory) -> Trajectory {
    let mut trajectory = trajectory.shaped_like(&Trajectory::idle(plant));
    for (flows, level_kw) in kinds(&mut trajectory).into_iter().zip(level_kw(plant)) {
        flows
            .into_iter()
            .flatten()
            .for_each(|kw| *kw = (*kw / level_kw).round().clamp(0.0, LEVELS) * level_kw);
    }
    trajectory
}

/// In each step, a random number of levels within the total, each given to a random tank.
fn random_trajectory(plant: &FlowModel, random: &mut impl Rng) -> Trajectory {
    let mut trajectory = Trajectory::idle(plant);
    for (mut flows, level_kw) in kinds(&mut trajectory).into_iter().zip(level_kw(plant)) {
        for step in (0..plant.steps()).take(if flows.is_empty() { 0 } else { usize::MAX }) {
            for _ in 0..random.random_range(0..=LEVELS as usize) {
                let tank = random.random_range(0..flows.len());
                flows[tank][step] += level_kw;
            }
        }
    }
    trajectory
}

/// Moves one central and one local flow by a level, each up or down by the parity of the other's step.
fn mutate(chromosome: &mut Chromosome, plants: &[FlowModel], random: &mut impl Rng) {
    let steps = [0; 2].map(|_| random.random_range(0..plants[0].steps()));
    for kind in 0..2 {
        let staircase = random.random_range(0..plants.len());
        let trajectory = &mut chromosome[staircase];
        let level_kw = level_kw(&plants[staircase])[kind];
        let flows = &mut kinds(trajectory)[kind];
        if !flows.is_empty() {
            let tank = random.random_range(0..flows.len());
            let kw = &mut flows[tank][steps[kind]];
            *kw = (*kw
                + if steps[1 - kind] % 2 == 0 {
                    level_kw
                } else {
                    -level_kw
                })
            .clamp(0.0, LEVELS * level_kw);
        }
    }
}

/// Each individual's repaired trajectories, and its excess over the grid limit and objective.
fn evaluate(
    district: &District,
    rollouts: &mut [FlowRollout],
    population: &[Chromosome],
) -> Vec<((f64, f64), Vec<Offer>)> {
    let score = |(index, rollout): (usize, &mut FlowRollout)| {
        rollout
            .score(population.iter().map(|each| &each[index]))
            .into_iter()
    };
    let mut offers: Vec<_> = rollouts.par_iter_mut().enumerate().map(score).collect();
    let prices = &district.prices;
    let typical_eur_per_kw = district.prices.typical_eur_per_kw();
    let judge = |_| {
        let own: Vec<Offer> = offers.iter_mut().filter_map(Iterator::next).collect();
        let load_kw = (0..prices.steps()).map(|step| {
            own.iter()
                .map(|offer| f64::from(offer.power_kw[step]))
                .sum::<f64>()
        });
        let excess_kw = load_kw
            .clone()
            .zip(&district.limit_kw)
            .map(|(kw, limit_kw)| (kw - limit_kw).max(0.0))
            .sum();
        let merit: f64 = own
            .iter()
            .map(|offer| offer.merit(typical_eur_per_kw))
            .sum();
        (
            (
                excess_kw,
                merit
                    + prices.weights.peak_eur_per_kw
                        * load_kw
                            .zip(&district.free_kw)
                            .map(|(kw, free_kw)| kw - free_kw)
                            .fold(0.0, f64::max),
            ),
            own,
        )
    };
    population.iter().map(judge).collect()
}

/// `seeds` are the plans of the past days, each with a trajectory for every plant.
pub fn solve_textbook(
    district: &District,
    plants: &[FlowModel],
    seeds: &[Vec<Trajectory>],
    seed: Seed,
    expired: &dyn Fn() -> bool,
) -> Solution {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed.0);
    let pumps_kw: f64 = plants
        .iter()
        .map(|plant| f64::from(central_level_kw(plant)))
        .sum();
    let mut rollouts: Vec<FlowRollout> = Vec::new();
    for plant in plants {
        let share = f64::from(central_level_kw(plant)) / pumps_kw * (1.0 - 3e-5);
        let cap_kw: Vec<f64> = district
            .limit_kw
            .iter()
            .map(|limit_kw| (share * limit_kw).min(1e7))
            .collect();
        rollouts.push(FlowRollout::new(
            plant,
            &district.prices,
            Some(&cap_kw),
            false,
        ));
    }
    let past = seeds.iter().take(PAST_DAYS).map(|plan| {
        plants
            .iter()
            .zip(plan)
            .map(|(plant, trajectory)| on_levels(plant, trajectory))
            .collect()
    });
    let mut population: Vec<Chromosome> = past.collect();
    population.resize_with(POPULATION, || {
        plants
            .iter()
            .map(|plant| random_trajectory(plant, &mut random))
            .collect()
    });

    let mut rounds = 0;
    loop {
        let mut scored = evaluate(district, &mut rollouts, &population);
        let mut order: Vec<usize> = (0..POPULATION).collect();
        order.sort_by(|&a, &b| {
            scored[a]
                .0
                .0
                .total_cmp(&scored[b].0.0)
                .then(scored[a].0.1.total_cmp(&scored[b].0.1))
        });
        rounds += 1;
        if rounds == GENERATIONS || expired() {
            let trajectories = scored
                .swap_remove(order[0])
                .1
                .into_iter()
                .map(|offer| offer.trajectory)
                .collect();
            return Solution {
                trajectories,
                rounds,
                cut_short: rounds < GENERATIONS,
            };
        }
        let mut next: Vec<Chromosome> = order[..ELITE]
            .iter()
            .map(|&index| population[index].clone())
            .collect();
        while next.len() < POPULATION {
            let parents = [0; 2].map(|_| {
                &population[order[random
                    .random_range(0..POPULATION)
                    .min(random.random_range(0..POPULATION))]]
            });
            let cut = if random.random_bool(CROSSOVER_PROBABILITY) {
                random.random_range(0..plants[0].steps())
            } else {
                usize::MAX
            };
            for (first, second) in [(parents[0], parents[1]), (parents[1], parents[0])] {
                let mut child: Chromosome = first
                    .iter()
                    .zip(second)
                    .map(|(a, b)| a.spliced(b, cut))
                    .collect();
                if random.random_bool(MUTATION_PROBABILITY) {
                    mutate(&mut child, plants, &mut random);
                }
                next.push(child);
            }
        }
        next.truncate(POPULATION);
        population = next;
    }
}
