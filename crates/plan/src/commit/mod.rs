//! The search for when the compressor runs, and how many units of a cascade: a genetic algorithm over such
//! patterns, with the refinement of the flows as its local step.
//!
//! The population stays at the staircase, and lives on from round to round and from cycle to cycle. Newcomers are
//! the parent's pattern and those that dynamic programming finds around the continuous plan.

mod bounds;
mod breeding;
mod corridor;
mod pattern;
mod reach;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use warmgrid_site::Seed;

use self::breeding::{PatternBreeding, Testbed};
use self::corridor::Corridor;
use self::pattern::Pattern;
use crate::pooled::pooled;
use crate::refine::{Scope, refine};
use crate::trajectory::rotate;
use crate::{FlowModel, Improve, Offer, Replay, Request, Trajectory};

/// A reply holds offers for about this many steps in all, so a short horizon gives the coordinator more to combine.
const OFFERED_STEPS: usize = 288;
/// With so few local tanks, every trial can afford to rearrange their charges.
const FEW_LOCAL_TANKS: usize = 2;
/// The work of setting a refinement up, whatever its size.
const OVERHEAD: usize = 16;
/// For so many children, one more founder comes from the last population.
const CHILDREN_PER_FOUNDER: usize = 24;
/// A population soon settles on one shape. So most of a large budget goes to islands of this many children, which
/// begin afresh and send back their best two.
const ISLAND_CHILDREN: usize = 48;
/// The patterns that an island begins with.
const ISLAND_FOUNDERS: usize = 4;
/// The most by which a founder's corridor is disturbed.
const NOISE: f64 = 0.06;
/// Patterns that were bred on pooled local tanks are refined again on all of them, which is worth this many children.
const CHILDREN_PER_FINALIST: usize = 40;
const MOST_FINALISTS: usize = 4;

/// Repairs and scores trajectories.
pub(crate) type Score<'a> = &'a mut dyn FnMut(&[Trajectory]) -> Vec<Offer>;

/// One staircase's population, the fittest first.
#[derive(Clone, Debug, Default)]
pub struct Patterns(Vec<Pattern>);

impl Patterns {
    /// Begins a cycle whose horizon lies `steps` after the last one's.
    pub fn begin(&mut self, steps: usize) {
        self.0.retain(|pattern| steps < pattern.0.len());
        self.0
            .iter_mut()
            .for_each(|pattern| rotate(&mut pattern.0, steps));
    }

    /// Puts the pattern of the plan in force first.
    pub(crate) fn welcome(&mut self, plant: &FlowModel, trajectory: &Trajectory) {
        let pattern = Pattern::of(plant, trajectory);
        self.0
            .retain(|other| *other != pattern && other.0.len() == pattern.0.len());
        self.0.insert(0, pattern);
    }

    /// The best offers for a real compressor, the best first.
    pub(crate) fn search(
        &mut self,
        plant: &FlowModel,
        request: &Request,
        improve: &Improve,
        parent: &Trajectory,
        scope: Scope,
        score: Score,
    ) -> Vec<Offer> {
        let prices = &request.prices;
        let signal = &request.signal;
        let steps = plant.steps();
        let parents = Replay::new(plant, prices, parent);
        let inherited = inheritance(plant, parent);
        let is_few = plant.locals.len() <= FEW_LOCAL_TANKS;
        let pool = (scope.local_tanks && !is_few).then(|| pooled(plant, prices, parent));
        let (model, start) = pool
            .as_ref()
            .map_or((plant, parent), |(plant, trajectory)| (plant, trajectory));
        let quick = Scope {
            local_tanks: is_few || scope.local_tanks,
            loosen: false,
            ..scope
        };
        // A parent that no compressor could follow is the continuous plan already.
        let relaxed = match inherited {
            None if pool.is_none() => start.clone(),
            _ => {
                refine(
                    model,
                    prices,
                    signal,
                    start,
                    &Replay::new(model, prices, start),
                    quick,
                )
                .trajectory
            }
        };
        let reference = Replay::new(model, prices, &relaxed);
        let testbed = Testbed {
            plant: model,
            request,
            start: &relaxed,
            reference: &reference,
            scope: quick,
        };
        let stores = model.central.len()
            + if quick.local_tanks {
                model.locals.len()
            } else {
                0
            };
        let children = improve.pattern_work as usize / (OVERHEAD + steps * stores);
        let mut trajectories = self.evolve(&testbed, inherited, children, improve.seed);
        if pool.is_some() {
            let whole = Testbed {
                plant,
                request,
                start: parent,
                reference: &parents,
                scope,
            };
            let finalists = self
                .0
                .par_iter()
                .take((1 + children / CHILDREN_PER_FINALIST).min(MOST_FINALISTS));
            trajectories = finalists
                .with_max_len(1)
                .map(|pattern| whole.refine(pattern, None).trajectory)
                .collect();
        }
        let mut offers = score(&trajectories);
        offers.sort_by(|a, b| charged_eur(a, request).total_cmp(&charged_eur(b, request)));
        offers.truncate((OFFERED_STEPS / steps).max(2));
        offers
    }

    /// Becomes the population that `children` more children lead to, and returns its flows.
    fn evolve(
        &mut self,
        testbed: &Testbed,
        inherited: Option<Pattern>,
        children: usize,
        seed: Seed,
    ) -> Vec<Trajectory> {
        let Testbed {
            plant,
            request,
            start,
            reference,
            ..
        } = *testbed;
        let corridor = Corridor::new(plant, &request.prices, &request.signal, start, reference);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed.0);
        let mut founders = Vec::from_iter(inherited);
        founders.extend(
            self.0
                .iter()
                .take(1 + children.div_ceil(CHILDREN_PER_FOUNDER))
                .cloned(),
        );
        founders.push(corridor.pattern(0.0, &mut random));
        let islands = children / (3 * ISLAND_CHILDREN / 2);
        for _ in 0..islands {
            let settlers = (0..ISLAND_FOUNDERS)
                .map(|_| corridor.pattern(NOISE * random.random::<f64>(), &mut random));
            let mut island = PatternBreeding::new(testbed, settlers.collect(), ISLAND_CHILDREN);
            island.breed(&mut random);
            founders.extend(island.population.into_iter().take(2).map(|it| it.pattern));
        }
        let mut breeding =
            PatternBreeding::new(testbed, founders, children - islands * ISLAND_CHILDREN);
        breeding.breed(&mut random);
        let (patterns, trajectories) = breeding
            .population
            .into_iter()
            .map(|it| (it.pattern, it.trajectory))
            .unzip();
        self.0 = patterns;
        trajectories
    }
}

/// An offer's merit with the signal's charge.
fn charged_eur(offer: &Offer, request: &Request) -> f64 {
    let coordination = &request.signal.coordination;
    let mut highest_kw = 0.0;
    let charges = offer
        .power_kw
        .iter()
        .enumerate()
        .map(|(step, &kw)| coordination.charge(step, kw.into(), &mut highest_kw));
    offer.merit(request.prices.typical_eur_per_kw()) + charges.sum::<f64>()
}

/// The parent's pattern, unless its pump is a continuous one that runs below the minimum.
fn inheritance(plant: &FlowModel, parent: &Trajectory) -> Option<Pattern> {
    let pattern = Pattern::of(plant, parent);
    let possible = |step: usize| {
        pattern.0[step] == 0
            || parent.pump_total_kw(step)
                > 0.99 * plant.cycling.min_modulation * plant.max_heat_kw[step]
    };
    (0..plant.steps()).all(possible).then_some(pattern)
}
