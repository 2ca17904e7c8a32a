//! The search for when the compressor runs. A pattern of on and off is scored by refining the flows within it.
//!
//! The first patterns are the parent's and the corridor's. Later ones are disturbed corridors and mutations of
//! the best so far. None is tried twice, so on a short horizon the search becomes an enumeration.

mod corridor;

use std::collections::BTreeSet;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};

use self::corridor::Corridor;
use crate::refine::{Scope, refine};
use crate::replay::STANDSTILL_KW;
use crate::{Cycling, Improve, Offer, Plant, Replay, Request, Slice};

/// A reply holds offers for about this many steps in all, so a short horizon gives the coordinator more to combine.
const OFFERED_STEPS: usize = 288;
/// With so few local tanks, every trial can afford to rearrange their charges.
const FEW_LOCAL_TANKS: usize = 2;
/// The work of setting a refinement up, whatever its size.
const OVERHEAD: usize = 16;
const NOISE: f64 = 0.06;

/// Repairs and scores slices.
pub(crate) type Score<'a> = &'a mut dyn FnMut(&[Slice]) -> Vec<Offer>;

struct Trial {
    score: f64,
    running: Vec<bool>,
    offer: Offer,
}

/// The patterns that have been tried, the best first.
struct Trials<'a> {
    request: &'a Request,
    score: Score<'a>,
    ranked: Vec<Trial>,
}

impl Trials<'_> {
    fn add(&mut self, attempts: impl IntoIterator<Item = (Vec<bool>, Slice)>) {
        let (patterns, slices): (Vec<_>, Vec<_>) = attempts.into_iter().unzip();
        for (running, offer) in patterns.into_iter().zip((self.score)(&slices)) {
            let (steer, mut highest_kw) = (&self.request.signal.steer, 0.0);
            let charges =
                offer.power_kw.iter().enumerate().map(|(step, &kw)| steer.charge(step, kw.into(), &mut highest_kw));
            let score = offer.merit(self.request.prices.typical_eur_per_kw()) + charges.sum::<f64>();
            let rank = self.ranked.partition_point(|other| other.score <= score);
            self.ranked.insert(rank, Trial { score, running, offer });
        }
    }
}

pub(crate) fn search(
    plant: &Plant,
    request: &Request,
    improve: &Improve,
    parent: &Slice,
    scope: Scope,
    score: Score,
) -> Vec<Offer> {
    let (prices, signal, steps) = (&request.prices, &request.signal, plant.steps());
    let quick = Scope { local_tanks: plant.locals.len() <= FEW_LOCAL_TANKS, loosen: false, ..scope };
    let relaxed = refine(plant, prices, signal, parent, &Replay::new(plant, prices, parent), quick);
    let reference = Replay::new(plant, prices, &relaxed);
    let corridor = Corridor::new(plant, prices, signal, &relaxed, &reference);
    let attempt = |running: Vec<bool>, from: &Slice, reference: &Replay, scope: Scope| {
        let slice = refine(plant, prices, signal, from, reference, Scope { running: Some(&running), ..scope });
        (running, slice)
    };
    let quickly = |running| attempt(running, &relaxed, &reference, quick);

    let mut random = Xoshiro256PlusPlus::seed_from_u64(improve.seed.0);
    let mut firsts = Vec::from_iter(inheritance(plant, parent));
    firsts.push(obeying_locks(corridor.pattern(0.0, &mut random), &plant.cycling));
    let trial_work = OVERHEAD + steps * (2 + if quick.local_tanks { plant.locals.len() } else { 0 });
    let mut work = firsts.len();
    firsts.dedup();
    work += firsts.len() * trial_work;
    let mut tried: BTreeSet<_> = firsts.iter().cloned().collect();
    let mut trials = Trials { request, score, ranked: Vec::new() };
    trials.add(firsts.into_iter().map(quickly));
    while work + trial_work <= improve.pattern_work as usize {
        let running = if random.random_range(0..steps) >= 3 * steps / 5 + 8 {
            work += steps / 2;
            corridor.pattern(NOISE * random.random::<f64>(), &mut random)
        } else {
            let rank = (random.random::<f64>().powi(4) * trials.ranked.len().min(24) as f64) as usize;
            mutated(&trials.ranked[rank].running, &mut random)
        };
        let running = obeying_locks(running, &plant.cycling);
        work += 1;
        if tried.insert(running.clone()) {
            work += trial_work;
            trials.add([quickly(running)]);
        }
    }
    if scope.local_tanks {
        let best = &trials.ranked[0].offer.slice;
        trials.add([attempt(pattern_of(best), best, &Replay::new(plant, prices, best), scope)]);
    }
    let offered = (OFFERED_STEPS / steps).clamp(2, Request::MAX_SLICES);
    trials.ranked.into_iter().take(offered).map(|trial| trial.offer).collect()
}

/// The parent's pattern, unless its pump is a continuous one that runs below the minimum.
fn inheritance(plant: &Plant, parent: &Slice) -> Option<Vec<bool>> {
    let running = pattern_of(parent);
    let possible = |step: usize| {
        !running[step] || parent.pump_total_kw(step) > 0.99 * plant.cycling.min_modulation * plant.max_heat_kw[step]
    };
    (0..plant.steps()).all(possible).then(|| obeying_locks(running, &plant.cycling))
}

fn pattern_of(slice: &Slice) -> Vec<bool> {
    (0..slice.steps()).map(|step| slice.pump_total_kw(step) > STANDSTILL_KW).collect()
}

/// Makes one to three changes, mostly where the compressor starts or stops.
fn mutated(pattern: &[bool], random: &mut impl Rng) -> Vec<bool> {
    let (mut child, steps) = (pattern.to_vec(), pattern.len());
    for _ in 0..[1, 1, 1, 2, 2, 3][random.random_range(0..6)] {
        let edges: Vec<usize> =
            (0..=steps).filter(|&at| at == 0 || at == steps || child[at] != child[at - 1]).collect();
        let run = random.random_range(1..edges.len());
        let (first, end) = (edges[run - 1], edges[run]);
        match random.random_range(0..6) {
            0 => child[first] ^= true,
            1 => child[end - 1] ^= true,
            2 => child[first..end].iter_mut().for_each(|on| *on ^= true),
            3 => child[first.saturating_sub(1)..end].rotate_left(1),
            4 => child[first..(end + 1).min(steps)].rotate_right(1),
            _ => child[random.random_range(0..steps)] ^= true,
        }
    }
    child
}

/// Lengthens every run and rest that is too short.
fn obeying_locks(mut pattern: Vec<bool>, cycling: &Cycling) -> Vec<bool> {
    let (mut running, mut locked) = (cycling.running, cycling.locked_steps);
    for on in &mut pattern {
        if locked == 0 && *on != running {
            (running, locked) = (*on, if *on { cycling.min_run_steps } else { cycling.min_rest_steps });
        }
        (*on, locked) = (running, locked.saturating_sub(1));
    }
    pattern
}
