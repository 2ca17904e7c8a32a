//! The staircase's half of the search: score the coordinator's trajectories, and improve one.

use crate::commit::Score;
use crate::refine::{Scope, refine};
use crate::{
    FlowModel, FlowRollout, Improve, Offer, Patterns, Replay, Reply, Request, Trajectory, seeds,
};

/// The mean complementarity at which a polish stops.
const FINE_ACCURACY: f64 = 1e-5;
/// The same for a continuous plan that only guides a real compressor's.
const GUIDE_ACCURACY: f64 = 1e-3;

/// `request` must be sound for the plant's horizon.
pub fn answer(plant: &FlowModel, request: &Request, patterns: &mut Patterns) -> Reply {
    let mut rollout = FlowRollout::new(
        plant,
        &request.prices,
        request.signal.cap_kw.as_deref(),
        request.continuous,
    );
    // A rollout takes as long for one trajectory as for sixteen, so the request's go along with the staircase's first.
    let mut scored = None;
    let mut score = |trajectories: &[Trajectory]| {
        let waiting = if scored.is_none() {
            &request.trajectories[..]
        } else {
            &[]
        };
        let mut offers = rollout.score(trajectories.iter().chain(waiting));
        scored.get_or_insert_with(|| offers.split_off(trajectories.len()));
        offers
    };
    let own = match &request.improve {
        Some(improve) => improved(plant, request, improve, patterns, &mut score),
        None => score(&[
            seeds::fallback(plant, request.prices.step_hours),
            Trajectory::idle(plant),
        ]),
    };
    let scored = scored.unwrap_or_default();
    if let (None, Some(last_plan), true) = (&request.improve, scored.first(), plant.cycles()) {
        patterns.welcome(plant, &last_plan.trajectory);
    }
    Reply {
        scored,
        own,
        idle_kw: plant.idle_kw.iter().map(|&kw| kw as f32).collect(),
        cycles: plant.cycles(),
    }
}

fn improved(
    plant: &FlowModel,
    request: &Request,
    improve: &Improve,
    patterns: &mut Patterns,
    score: Score,
) -> Vec<Offer> {
    let parent = improve.parent.shaped_like(&Trajectory::idle(plant));
    let accuracy = match (plant.cycles() && request.continuous, improve.polish) {
        (true, _) => GUIDE_ACCURACY,
        (false, true) => FINE_ACCURACY,
        (false, false) => Scope::ROUGH.accuracy,
    };
    let scope = Scope {
        local_tanks: improve.local_tanks,
        loosen: improve.polish,
        accuracy,
        ..Scope::ROUGH
    };
    if plant.cycles() && !request.continuous {
        return patterns.search(plant, request, improve, &parent, scope, score);
    }
    let reference = Replay::new(plant, &request.prices, &parent);
    score(&[refine(
        plant,
        &request.prices,
        &request.signal,
        &parent,
        &reference,
        scope,
    )
    .trajectory])
}
