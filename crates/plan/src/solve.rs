//! The whole search in one process, with the staircases' work spread over all cores.

use rayon::prelude::*;
use warmgrid_site::Seed;

use crate::{
    Budget, District, FlowModel, Member, Patterns, Request, Search, SearchResult, Trajectory,
    answer,
};

#[derive(Clone, Debug)]
pub struct Solution {
    pub trajectories: Vec<Trajectory>,
    pub rounds: usize,
    /// Whether `expired` ended the search before its budget was spent.
    pub cut_short: bool,
}

impl Solution {
    fn new(outcome: Option<SearchResult>, rounds: usize, cut_short: bool) -> Self {
        let shares = outcome
            .into_iter()
            .flat_map(|outcome| outcome.shares)
            .flatten();
        Self {
            trajectories: shares.map(|share| share.offer.trajectory.clone()).collect(),
            rounds,
            cut_short,
        }
    }
}

/// `seeds` are earlier plans, each with a trajectory for every plant. Once `expired` is true the best so far is
/// returned; the first round, which only scores seeds, is always finished.
pub fn solve(
    district: &District,
    plants: &[FlowModel],
    seeds: &[Vec<Trajectory>],
    budget: Budget,
    seed: Seed,
    expired: &(dyn Fn() -> bool + Sync),
) -> Solution {
    let member = |(index, plant): (usize, &FlowModel)| Member {
        size_kw: plant.max_heat_kw.iter().copied().fold(1e-3, f64::max),
        seeds: seeds.iter().map(|plan| plan[index].clone()).collect(),
        fallback_kw: vec![0.0; plant.steps()],
        relaxed_kw: None,
    };
    let mut search = Search::new(
        district.clone(),
        plants.iter().enumerate().map(member).collect(),
        budget,
        seed,
    );
    let mut rounds = 0;
    let mut patterns = vec![Patterns::default(); plants.len()];
    while let Some(requests) = search.requests() {
        let reply =
            |((plant, patterns), request): ((&FlowModel, &mut Patterns), Option<Request>)| {
                request
                    .filter(|_| rounds == 0 || !expired())
                    .map(|it| answer(plant, &it, patterns))
            };
        let replies: Vec<_> = plants
            .par_iter()
            .zip(&mut patterns)
            .zip(requests)
            .with_max_len(1)
            .map(reply)
            .collect();
        let cut_short = replies.iter().any(Option::is_none);
        search.absorb(replies);
        rounds += 1;
        if cut_short {
            return Solution::new(search.outcome(), rounds, true);
        }
    }
    Solution::new(search.outcome(), rounds, false)
}
