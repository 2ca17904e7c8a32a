//! One round's generations of patterns. A pattern's fitness is the cost of the best flows within it.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use rand::{Rng, RngExt};
use rayon::prelude::*;

use super::bounds::Bounds;
use super::pattern::Pattern;
use super::reach::Reach;
use crate::refine::{Refined, Scope, refine};
use crate::{FlowModel, FlowRollout, Replay, Request, Trajectory};

/// A small budget keeps a small population, so that a refinement can give up sooner on a poor child.
const POPULATION: RangeInclusive<usize> = 2..=8;
const CHILDREN_PER_MEMBER: usize = 6;
/// The children that are refined side by side. It does not go by the cores, so that a seed fixes the plan.
const BROOD: usize = 4;
/// Solving for a child's flows is slow, so this many are made, and only the one with the best bound is solved. Many
/// give a bold child, and few a cautious one.
const LITTERS: [usize; 6] = [2, 4, 8, 16, 32, 64];
/// The share of children that take a stretch from a second parent.
const CROSSOVER_SHARE: f64 = 0.2;

/// What every pattern of a round is refined on.
pub(super) struct Testbed<'a> {
    pub plant: &'a FlowModel,
    pub request: &'a Request,
    pub start: &'a Trajectory,
    /// The replay of `start`.
    pub reference: &'a Replay,
    pub scope: Scope<'a>,
}

impl Testbed<'_> {
    pub fn refine(&self, pattern: &Pattern, cut_off_eur: Option<f64>) -> Refined {
        let scope = Scope {
            stages: Some(&pattern.0),
            cut_off_eur,
            ..self.scope
        };
        refine(
            self.plant,
            &self.request.prices,
            &self.request.signal,
            self.start,
            self.reference,
            scope,
        )
    }
}

pub(super) struct ScoredPattern {
    pub pattern: Pattern,
    pub trajectory: Trajectory,
    cost_eur: f64,
}

/// How little a child promises. One that can keep the limits comes first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Doubt {
    missed: f64,
    /// The most that it could gain on the fittest, negated, for each step that it changes.
    eur: f64,
}

pub(super) struct PatternBreeding<'a> {
    testbed: &'a Testbed<'a>,
    children: usize,
    size: usize,
    bounds: Bounds<'a>,
    reach: Reach<'a>,
    tried: BTreeSet<Pattern>,
    /// The fittest first. Never empty.
    pub population: Vec<ScoredPattern>,
}

impl<'a> PatternBreeding<'a> {
    /// `founders` must not be empty.
    pub fn new(testbed: &'a Testbed<'a>, founders: Vec<Pattern>, children: usize) -> Self {
        let size = (children / CHILDREN_PER_MEMBER).clamp(*POPULATION.start(), *POPULATION.end());
        let Testbed {
            plant,
            request,
            start,
            reference,
            ..
        } = *testbed;
        let bounds = Bounds::new(plant, &request.prices);
        let reach = Reach::new(plant, &request.prices, start, reference);
        let mut breeding = Self {
            testbed,
            children,
            size,
            bounds,
            reach,
            tried: BTreeSet::new(),
            population: Vec::new(),
        };
        breeding.admit(founders);
        // The rollout starts or stops the compressor wherever a limit calls for it.
        let mut rollout = FlowRollout::new(
            plant,
            &request.prices,
            request.signal.cap_kw.as_deref(),
            false,
        );
        let repaired = rollout.score(
            breeding
                .population
                .iter()
                .take(size / 2)
                .map(|it| &it.trajectory),
        );
        breeding.admit(
            repaired
                .iter()
                .map(|offer| Pattern::of(plant, &offer.trajectory))
                .collect(),
        );
        breeding
    }

    pub fn breed(&mut self, random: &mut impl Rng) {
        for born in (0..self.children).step_by(BROOD) {
            let brood = (0..BROOD.min(self.children - born))
                .filter_map(|_| self.child(random))
                .collect();
            self.admit(brood);
        }
    }

    /// Refines those that are new, and keeps the fittest.
    fn admit(&mut self, patterns: Vec<Pattern>) {
        let cycling = &self.testbed.plant.cycling;
        let obeying = patterns.into_iter().map(|pattern| pattern.obeying(cycling));
        let new: Vec<Pattern> = obeying
            .filter(|pattern| self.tried.insert(pattern.clone()))
            .collect();
        let worst_eur = self.population.get(self.size - 1).map(|it| it.cost_eur);
        let starts_eur =
            |pattern: &Pattern| cycling.start_cost_eur * pattern.starts(cycling) as f64;
        let refine = |pattern: &Pattern| {
            self.testbed
                .refine(pattern, worst_eur.map(|eur| eur - starts_eur(pattern)))
        };
        let refined: Vec<Refined> = new.par_iter().with_max_len(1).map(refine).collect();
        for (
            pattern,
            Refined {
                trajectory,
                cost_eur,
                heat_eur_per_kw,
            },
        ) in new.into_iter().zip(refined)
        {
            self.bounds.add(&pattern, cost_eur, &heat_eur_per_kw);
            let cost_eur = cost_eur + starts_eur(&pattern);
            let rank = self
                .population
                .partition_point(|other| other.cost_eur <= cost_eur);
            self.population.insert(
                rank,
                ScoredPattern {
                    pattern,
                    trajectory,
                    cost_eur,
                },
            );
        }
        self.population.truncate(self.size);
    }

    /// The most promising of a litter. `None` if all of them have been tried.
    fn child(&self, random: &mut impl Rng) -> Option<Pattern> {
        let count = self.population.len();
        let parent =
            &self.population[(random.random::<f64>().powi(2) * count as f64) as usize].pattern;
        let standpoint = self.bounds.standpoint(parent);
        let mut best: Option<(Doubt, Pattern)> = None;
        for _ in 0..LITTERS[random.random_range(0..LITTERS.len())] {
            let child = match random.random_bool(CROSSOVER_SHARE) {
                true => parent.crossed(
                    &self.population[random.random_range(0..count)].pattern,
                    random,
                ),
                false => parent.mutated(self.testbed.plant.cycling.units(), random),
            };
            let child = child.obeying(&self.testbed.plant.cycling);
            let least_eur =
                self.bounds.least_eur(&standpoint, &child) - self.population[0].cost_eur;
            // A bound is the looser, the further a child is from what has been tried.
            let eur = least_eur.max(least_eur / child.distance(parent).max(1) as f64);
            let beats = |doubt: Doubt| best.as_ref().is_none_or(|(least, _)| doubt < *least);
            if beats(Doubt { missed: 0.0, eur }) && !self.tried.contains(&child) {
                let doubt = Doubt {
                    missed: self.reach.missed(&child),
                    eur,
                };
                if beats(doubt) {
                    best = Some((doubt, child));
                }
            }
        }
        best.map(|(_, child)| child)
    }
}
