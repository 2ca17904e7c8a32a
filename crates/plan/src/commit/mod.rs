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
use crate::{Cycling, Improve, Offer, Plant, Replay, Request, Rollout, Slice};

/// A reply holds offers for about this many steps in all, so a short horizon gives the coordinator more to combine.
const OFFERED_STEPS: usize = 288;
/// With so few local tanks, every trial can afford to rearrange their charges.
const FEW_LOCAL_TANKS: usize = 2;
/// The work of setting a refinement up, whatever its size.
const OVERHEAD: usize = 16;
const NOISE: f64 = 0.06;

struct Trial {
    score: f64,
    running: Vec<bool>,
    offer: Offer,
}

pub(crate) fn search(
    plant: &Plant,
    request: &Request,
    improve: &Improve,
    parent: &Slice,
    scope: Scope,
    rollout: &mut Rollout,
) -> Vec<Offer> {
    let (prices, signal, steps) = (&request.prices, &request.signal, plant.steps());
    let quick = Scope { local_tanks: plant.locals.len() <= FEW_LOCAL_TANKS, loosen: false, ..scope };
    let relaxed = refine(plant, prices, signal, parent, &Replay::new(plant, prices, parent), quick);
    let reference = Replay::new(plant, prices, &relaxed);
    let corridor = Corridor::new(plant, prices, signal, &relaxed, &reference);
    let mut attempt = |running: Vec<bool>, from: &Slice, reference: &Replay, scope: Scope| {
        let slice = refine(plant, prices, signal, from, reference, Scope { running: Some(&running), ..scope });
        let offer = rollout.score([&slice]).remove(0);
        let mut highest_kw = 0.0;
        let charges =
            offer.power_kw.iter().enumerate().map(|(step, &kw)| signal.steer.charge(step, kw.into(), &mut highest_kw));
        Trial { score: offer.merit(prices.typical_eur_per_kw()) + charges.sum::<f64>(), running, offer }
    };

    let mut random = Xoshiro256PlusPlus::seed_from_u64(improve.seed.0);
    let mut firsts = vec![corridor.pattern(0.0, &mut random)];
    let inherited = pattern_of(parent);
    if (0..steps).all(|step| {
        !inherited[step] || parent.pump_total_kw(step) > 0.99 * plant.cycling.min_modulation * plant.max_heat_kw[step]
    }) {
        firsts.push(inherited);
    }
    let trial_work = OVERHEAD + steps * (2 + if quick.local_tanks { plant.locals.len() } else { 0 });
    let (mut trials, mut tried, mut work) = (Vec::<Trial>::new(), BTreeSet::new(), 0);
    while !firsts.is_empty() || work + trial_work <= improve.pattern_work as usize {
        let mut running = firsts.pop().unwrap_or_else(|| {
            if random.random_range(0..steps) >= 3 * steps / 5 + 8 {
                work += steps / 2;
                return corridor.pattern(NOISE * random.random::<f64>(), &mut random);
            }
            let rank = (random.random::<f64>().powi(4) * trials.len().min(24) as f64) as usize;
            mutated(&trials[rank].running, &mut random)
        });
        obey_locks(&mut running, &plant.cycling);
        work += 1;
        if tried.insert(running.clone()) {
            work += trial_work;
            let trial = attempt(running, &relaxed, &reference, quick);
            trials.insert(trials.partition_point(|other| other.score <= trial.score), trial);
        }
    }
    if scope.local_tanks {
        let best = &trials[0].offer.slice;
        let trial = attempt(pattern_of(best), best, &Replay::new(plant, prices, best), scope);
        trials.insert(trials.partition_point(|other| other.score <= trial.score), trial);
    }
    trials.into_iter().take((OFFERED_STEPS / steps).clamp(2, Request::MAX_SLICES)).map(|trial| trial.offer).collect()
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
fn obey_locks(pattern: &mut [bool], cycling: &Cycling) {
    let (mut running, mut locked) = (cycling.running, cycling.locked_steps);
    for on in pattern {
        if locked == 0 && *on != running {
            (running, locked) = (*on, if *on { cycling.min_run_steps } else { cycling.min_rest_steps });
        }
        (*on, locked) = (running, locked.saturating_sub(1));
    }
}
