//! The genetic algorithm's population. An individual is the district's heat-flow vector: a trajectory from each staircase.
//!
//! Recombining by staircase needs no new rollout, because each trajectory carries its cost and power. Blending,
//! cutting in time and mutation make new trajectories, which go to the staircases to be scored in the next round.

use std::sync::Arc;

use rand::{Rng, RngExt};

use crate::{Offer, Trajectory};

const SIZE: usize = 12;
const ELITE: usize = 3;
/// While selecting, a kilowatt-step over the grid limit costs this many typical ones. The result never has any
/// if that can be helped, but an individual that is slightly over is a good parent.
const EXCESS_FACTOR: f64 = 300.0;
/// The climb that looks past the single highest step charges this share of the peak's weight on each high one.
const SHOULDER_SHARE: f64 = 0.25;

/// The part of the objective that only the coordinator can see.
#[derive(Clone, Debug)]
pub(super) struct Coupling {
    pub typical_eur_per_kw: f64,
    pub peak_eur_per_kw: f64,
    /// For each step.
    pub free_kw: Vec<f64>,
    /// Infinite where there is none.
    pub limit_kw: Vec<f64>,
}

impl Coupling {
    /// How far the load rises above what is free. Negative if it stays below.
    pub fn above_free_kw(&self, load_kw: &[f64]) -> f64 {
        load_kw
            .iter()
            .zip(&self.free_kw)
            .map(|(kw, free_kw)| kw - free_kw)
            .fold(f64::MIN, f64::max)
    }

    /// The charge for the district's load, and its kilowatt-steps over the limit. With `shoulder_kw`, every step that
    /// rises further than that above what is free is charged, not only the highest.
    fn judge(&self, load_kw: impl Iterator<Item = f64>, shoulder_kw: Option<f64>) -> (f64, f64) {
        let high_from_kw = shoulder_kw.unwrap_or(f64::INFINITY);
        let mut peak_kw = 0.0;
        let mut excess_kw = 0.0;
        let mut high_kw = 0.0;
        for ((kw, limit_kw), free_kw) in load_kw.zip(&self.limit_kw).zip(&self.free_kw) {
            let above_kw = kw - free_kw;
            if above_kw > peak_kw {
                peak_kw = above_kw;
            }
            if kw > *limit_kw {
                excess_kw += kw - limit_kw;
            }
            if above_kw > high_from_kw {
                high_kw += above_kw - high_from_kw;
            }
        }
        let charged_kw = shoulder_kw.map_or(peak_kw, |_| SHOULDER_SHARE * high_kw);
        (
            self.peak_eur_per_kw * charged_kw + EXCESS_FACTOR * self.typical_eur_per_kw * excess_kw,
            excess_kw,
        )
    }
}

#[derive(Clone, Debug)]
pub(super) struct Individual {
    pub genes: Vec<Arc<Offer>>,
    pub load_kw: Vec<f64>,
    /// The staircases' own costs.
    merit: f64,
    /// Lower is better.
    pub fitness: f64,
    pub excess_kw: f64,
}

impl Individual {
    pub fn new(genes: Vec<Arc<Offer>>, coupling: &Coupling) -> Self {
        let mut load_kw = vec![0.0; coupling.limit_kw.len()];
        for gene in &genes {
            load_kw
                .iter_mut()
                .zip(&gene.power_kw)
                .for_each(|(sum, &kw)| *sum += f64::from(kw));
        }
        let merit = genes
            .iter()
            .map(|gene| gene.merit(coupling.typical_eur_per_kw))
            .sum();
        let (charge, excess_kw) = coupling.judge(load_kw.iter().copied(), None);
        Self {
            genes,
            load_kw,
            merit,
            fitness: merit + charge,
            excess_kw,
        }
    }

    pub fn powers_kw(&self) -> Vec<&[f32]> {
        self.genes
            .iter()
            .map(|gene| gene.power_kw.as_slice())
            .collect()
    }

    pub fn peak_kw(&self) -> f64 {
        self.load_kw.iter().copied().fold(f64::MIN, f64::max)
    }

    pub fn misses_limits(&self) -> bool {
        self.excess_kw > 0.0 || self.genes.iter().any(|gene| gene.missed_kelvin_hours > 0.0)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Population {
    pub coupling: Coupling,
    /// The fittest first.
    individuals: Vec<Individual>,
    /// The fittest of all those that were least over the grid limit.
    champion: Individual,
}

impl Population {
    pub fn new(coupling: Coupling, founder: Individual) -> Self {
        Self {
            coupling,
            individuals: vec![founder.clone()],
            champion: founder,
        }
    }

    pub fn fittest(&self) -> &Individual {
        &self.individuals[0]
    }

    pub fn champion(&self) -> &Individual {
        &self.champion
    }

    pub fn admit(&mut self, genes: Vec<Arc<Offer>>) {
        let newcomer = Individual::new(genes, &self.coupling);
        if (newcomer.excess_kw, newcomer.fitness) < (self.champion.excess_kw, self.champion.fitness)
        {
            self.champion = newcomer.clone();
        }
        let place = self
            .individuals
            .partition_point(|other| other.fitness < newcomer.fitness);
        if self
            .individuals
            .get(place)
            .is_none_or(|other| other.fitness != newcomer.fitness)
        {
            self.individuals.insert(place, newcomer);
        }
    }

    /// The fitter of two that are drawn at random.
    fn tournament(&self, random: &mut impl Rng) -> &Individual {
        let count = self.individuals.len();
        &self.individuals[random
            .random_range(0..count)
            .min(random.random_range(0..count))]
    }

    /// Each staircase's trajectory from either of two parents.
    pub fn crossed(&self, random: &mut impl Rng) -> Vec<Arc<Offer>> {
        let parents = [self.tournament(random), self.tournament(random)];
        (0..parents[0].genes.len())
            .map(|at| parents[random.random_range(0..2)].genes[at].clone())
            .collect()
    }

    pub fn cull(&mut self) {
        self.individuals.truncate(SIZE);
    }

    /// Runs generations of recombination by staircase, and lets the fittest try each trajectory that the others have.
    /// With `generations` above 0 there must be several staircases.
    pub fn evolve(&mut self, generations: usize, random: &mut impl Rng) {
        if generations == 0 {
            return self.cull();
        }
        let count = self.fittest().genes.len();
        let pool: Vec<Vec<_>> = (0..count)
            .map(|at| {
                self.individuals
                    .iter()
                    .map(|it| it.genes[at].clone())
                    .collect()
            })
            .collect();
        for _ in 0..generations {
            let mut children = Vec::new();
            for _ in ELITE..SIZE {
                let mut genes = self.crossed(random);
                let mutant = random.random_range(0..count);
                genes[mutant] = pool[mutant][random.random_range(0..pool[mutant].len())].clone();
                children.push(genes);
            }
            self.individuals.truncate(ELITE);
            children.into_iter().for_each(|genes| self.admit(genes));
        }
        let load_kw = &self.fittest().load_kw;
        let mean_kw = load_kw.iter().sum::<f64>() / load_kw.len() as f64;
        let shoulder_kw = (self.coupling.above_free_kw(load_kw)
            - 0.2 * (self.fittest().peak_kw() - mean_kw))
            .max(0.0);
        let flattened = Individual::new(
            self.climb(self.fittest(), &pool, Some(shoulder_kw)),
            &self.coupling,
        );
        let climbs = [&flattened, self.fittest(), &self.champion]
            .map(|start| self.climb(start, &pool, None));
        climbs.into_iter().for_each(|genes| self.admit(genes));
        for _ in 0..generations {
            let first = random.random_range(0..count);
            self.admit(self.trade(
                &pool,
                [first, (first + random.random_range(1..count)) % count],
            ));
        }
        self.cull();
    }

    /// Gives each staircase in turn the trajectory of `pool` that is best beside the others'.
    pub fn climb(
        &self,
        start: &Individual,
        pool: &[Vec<Arc<Offer>>],
        shoulder_kw: Option<f64>,
    ) -> Vec<Arc<Offer>> {
        let mut genes = start.genes.clone();
        let mut others_kw = start.load_kw.clone();
        for (at, gene) in genes.iter_mut().enumerate() {
            others_kw
                .iter_mut()
                .zip(&gene.power_kw)
                .for_each(|(sum, &kw)| *sum -= f64::from(kw));
            let value = |offer: &Offer| {
                let load_kw = others_kw
                    .iter()
                    .zip(&offer.power_kw)
                    .map(|(sum, &kw)| sum + f64::from(kw));
                let (charge, excess_kw) = self.coupling.judge(load_kw, shoulder_kw);
                // A start that keeps the grid limit goes on keeping it.
                (
                    start.excess_kw == 0.0 && excess_kw > 0.0,
                    offer.merit(self.coupling.typical_eur_per_kw) + charge,
                )
            };
            let mut best = value(gene);
            for candidate in &pool[at] {
                let candidate_value = value(candidate);
                if candidate_value < best {
                    best = candidate_value;
                    *gene = candidate.clone();
                }
            }
            others_kw
                .iter_mut()
                .zip(&gene.power_kw)
                .for_each(|(sum, &kw)| *sum += f64::from(kw));
        }
        genes
    }

    /// The fittest, with the best pair of trajectories of `pool` for two staircases. It lets them swap their turns, which
    /// neither would do alone.
    fn trade(&self, pool: &[Vec<Arc<Offer>>], [first, second]: [usize; 2]) -> Vec<Arc<Offer>> {
        let start = self.fittest();
        let typical_eur_per_kw = self.coupling.typical_eur_per_kw;
        let pair_kw = |a: &Offer, b: &Offer, step: usize| {
            f64::from(a.power_kw[step]) + f64::from(b.power_kw[step])
        };
        let others_kw = |(step, kw): (usize, &f64)| {
            kw - pair_kw(&start.genes[first], &start.genes[second], step)
        };
        let others_kw: Vec<f64> = start.load_kw.iter().enumerate().map(others_kw).collect();
        let pairs = pool[first]
            .iter()
            .flat_map(|a| pool[second].iter().map(move |b| (a, b)))
            .map(|(a, b)| {
                let charge = self
                    .coupling
                    .judge(
                        others_kw
                            .iter()
                            .enumerate()
                            .map(|(step, kw)| kw + pair_kw(a, b, step)),
                        None,
                    )
                    .0;
                (
                    a.merit(typical_eur_per_kw) + b.merit(typical_eur_per_kw) + charge,
                    a,
                    b,
                )
            });
        let mut genes = start.genes.clone();
        if let Some((_, a, b)) = pairs.min_by(|a, b| a.0.total_cmp(&b.0)) {
            genes[first] = a.clone();
            genes[second] = b.clone();
        }
        genes
    }

    /// A new trajectory for each staircase. A round's first child is the best blend, and the others are left to chance.
    pub fn breed(&self, is_first: bool, random: &mut impl Rng) -> Vec<Trajectory> {
        let (first, second) = if is_first {
            self.best_pair()
        } else {
            (self.tournament(random), self.tournament(random))
        };
        let pairs = first
            .genes
            .iter()
            .zip(&second.genes)
            .map(|(a, b)| (&a.trajectory, &b.trajectory));
        match if is_first {
            0
        } else {
            random.random_range(0..3)
        } {
            0 => {
                let weight = self.best_blend(first, second).1;
                pairs.map(|(a, b)| a.blended(b, weight as f32)).collect()
            }
            1 => {
                let cut = random.random_range(0..first.load_kw.len());
                pairs.map(|(a, b)| a.spliced(b, cut)).collect()
            }
            _ => pairs
                .map(|(a, _)| {
                    if a.steps() == 0 {
                        a.clone()
                    } else {
                        a.mutated(random)
                    }
                })
                .collect(),
        }
    }

    /// The fittest, and the partner whose blend with it promises most.
    fn best_pair(&self) -> (&Individual, &Individual) {
        let promise = |other: &&Individual| self.best_blend(self.fittest(), other).0;
        let partner = self
            .individuals
            .iter()
            .min_by(|a, b| promise(a).total_cmp(&promise(b)));
        (self.fittest(), partner.unwrap_or(self.fittest()))
    }

    /// The fitness and weight of the best blend, taking cost and power as linear in the flows, as they nearly are.
    fn best_blend(&self, first: &Individual, second: &Individual) -> (f64, f64) {
        let blend = |weight: f64| {
            let load_kw = first
                .load_kw
                .iter()
                .zip(&second.load_kw)
                .map(|(a, b)| a + weight * (b - a));
            (
                first.merit
                    + weight * (second.merit - first.merit)
                    + self.coupling.judge(load_kw, None).0,
                weight,
            )
        };
        (1..20)
            .map(|part| blend(f64::from(part) / 20.0))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or((first.fitness, 0.0))
    }
}
