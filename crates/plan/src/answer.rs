//! The staircase's half of the search: score the coordinator's slices, and improve one.

use crate::refine::{Scope, refine};
use crate::{Improve, Offer, Plant, Replay, Reply, Request, Rollout, Slice, commit, seeds};

/// The mean complementarity at which a refinement stops: for a polish, and on the way there.
const FINE: f64 = 1e-5;
const ROUGH: f64 = 1e-4;

/// `request` must be sound for the plant's horizon.
pub fn answer(plant: &Plant, request: &Request) -> Reply {
    let mut rollout = Rollout::new(plant, &request.prices, request.signal.cap_kw.as_deref(), request.continuous);
    let own = match &request.improve {
        Some(improve) => improved(plant, request, improve, &mut rollout),
        None => rollout.score(&[seeds::back_up(plant, request.prices.step_hours), Slice::idle(plant)]),
    };
    Reply {
        scored: rollout.score(&request.slices),
        own,
        idle_kw: plant.idle_kw.iter().map(|&kw| kw as f32).collect(),
        cycles: plant.cycles(),
    }
}

fn improved(plant: &Plant, request: &Request, improve: &Improve, rollout: &mut Rollout) -> Vec<Offer> {
    let parent = improve.parent.shaped_like(&Slice::idle(plant));
    let accuracy = if improve.polish { FINE } else { ROUGH };
    let scope = Scope { local_tanks: improve.local_tanks, loosen: improve.polish, running: None, accuracy };
    if plant.cycles() && !request.continuous {
        return commit::search(plant, request, improve, &parent, scope, rollout);
    }
    let reference = Replay::new(plant, &request.prices, &parent);
    rollout.score([&refine(plant, &request.prices, &request.signal, &parent, &reference, scope)])
}
