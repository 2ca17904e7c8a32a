//! The coordinator's half of the search, a round at a time: [`Search::requests`], then [`Search::absorb`].
//!
//! The caller carries requests to the staircases, and may stop after any round: [`Search::outcome`] is the best
//! so far. A staircase that does not reply keeps the load that it had, and the rest are planned around it.

mod budget;
mod choice;
mod consensus;
mod metered;
mod population;
mod result;
mod sharing;

use std::collections::VecDeque;
use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use warmgrid_site::Seed;

pub use self::budget::Budget;
use self::budget::Round;
pub use self::choice::choose;
use self::consensus::Consensus;
pub use self::metered::{MeteredResult, MeteredSearch};
use self::population::{Coupling, Individual, Population};
pub use self::result::{Gain, SearchResult, Share};
use self::sharing::{Around, Parts};
use crate::{Coordination, Improve, Offer, Prices, Reply, Request, Signal, Trajectory};

/// The consensus counts as reached below this disagreement.
const AGREED: f64 = 0.004;
/// How often the consensus is sought again while a grid limit costs a tank its floor.
const RETRIES: usize = 4;
/// Compressors could swap their turns for ever, so each round of settling pulls this much harder.
const SETTLING_FACTOR: f64 = 1.2;

#[derive(Clone, Debug)]
pub struct District {
    pub prices: Prices,
    /// The hard limit in each step: infinite where there is none.
    pub limit_kw: Vec<f64>,
    /// In each step: the load that adds nothing to the peak's charge. The price is on the largest rise above it.
    pub free_kw: Vec<f64>,
    /// The last cycle's [`SearchResult::signal_eur_per_kw`], shifted to this horizon.
    pub signal_eur_per_kw: Option<Vec<f64>>,
}

#[derive(Clone, Debug, Default)]
pub struct Member {
    /// Its heat pump's capacity, by which spare power is shared. A member of size 0 is never asked.
    pub size_kw: f64,
    /// Earlier plans, shifted to this horizon.
    pub seeds: Vec<Trajectory>,
    /// The load that it is taken to draw if it stays silent.
    pub fallback_kw: Vec<f32>,
    /// The last cycle's [`Share::relaxed_kw`], shifted to this horizon.
    pub relaxed_kw: Option<Vec<f32>>,
}

#[derive(Clone, Debug)]
pub struct Search {
    district: District,
    members: Vec<Member>,
    budget: Budget,
    random: Xoshiro256PlusPlus,
    rounds: VecDeque<Round>,
    retries: usize,
    parts: Parts,
    /// For each member: all that it has offered for its real equipment, if the budget has generations to choose among them.
    offers: Vec<Vec<Arc<Offer>>>,
    /// `None` before the survey.
    state: Option<SearchState>,
}

#[derive(Clone, Debug)]
struct SearchState {
    /// Individuals that the equipment can carry out.
    real: Population,
    /// Individuals with continuous pumps, where any pump is not.
    relaxed: Option<Population>,
    /// The trajectories that the last round's local improvement gave, and that round.
    latest: Individual,
    last_round: Round,
    consensus: Option<Consensus>,
}

impl SearchState {
    fn population(&self, round: Round) -> &Population {
        self.relaxed
            .as_ref()
            .filter(|_| round.is_continuous())
            .unwrap_or(&self.real)
    }

    fn continuous_best(&self) -> &Individual {
        self.population(Round::Alone).champion()
    }

    /// The individual whose trajectories a round improves.
    fn base(&self, round: Round) -> &Individual {
        let after_signal = matches!(self.last_round, Round::Alone | Round::Pull { .. });
        match round {
            Round::Pull { .. } | Round::Share { .. } if after_signal => &self.latest,
            Round::Settle | Round::Divide if self.last_round == Round::Settle => &self.latest,
            Round::Commit | Round::Respond { .. } if self.last_round.is_continuous() => {
                self.continuous_best()
            }
            Round::Share { .. } => self.continuous_best(),
            _ => self.population(round).fittest(),
        }
    }
}

impl Search {
    /// Every series must have one value for each of the prices' steps, and `members` must not be empty.
    pub fn new(district: District, members: Vec<Member>, budget: Budget, seed: Seed) -> Self {
        let parts = Parts {
            weights: Vec::new(),
            idle_kw: members
                .iter()
                .map(|member| member.fallback_kw.clone())
                .collect(),
        };
        let random = Xoshiro256PlusPlus::seed_from_u64(seed.0);
        let rounds = [Round::Survey].into();
        let mut search = Self {
            district,
            offers: vec![Vec::new(); members.len()],
            members,
            budget,
            random,
            rounds,
            retries: 0,
            parts,
            state: None,
        };
        search.weigh_members();
        search
    }

    fn weigh_members(&mut self) {
        let total_kw: f64 = self.members.iter().map(|member| member.size_kw).sum();
        self.parts.weights = self
            .members
            .iter()
            .map(|member| member.size_kw / total_kw.max(1e-9))
            .collect();
    }

    fn is_coupled(&self) -> bool {
        let shared = self.district.prices.weights.peak_eur_per_kw > 0.0
            || self.district.limit_kw.iter().any(|kw| kw.is_finite());
        shared
            && self
                .members
                .iter()
                .filter(|member| member.size_kw > 0.0)
                .count()
                > 1
    }

    fn chooses(&self) -> bool {
        self.budget.choosing_generations > 0 && self.is_coupled()
    }

    /// The next round's request for each member that is still asked. `None` once the budget is spent.
    pub fn requests(&mut self) -> Option<Vec<Option<Request>>> {
        let round = *self
            .rounds
            .front()
            .filter(|_| self.members.iter().any(|member| member.size_kw > 0.0))?;
        let Some(state) = &self.state else {
            return Some(self.survey_requests());
        };
        let population = state.population(round);
        let base = state.base(round);
        let around = Around::new(&population.coupling, &self.parts, base);
        let is_coupled = self.is_coupled();
        // A staircase that shares nothing breeds all that it needs itself.
        let has_parents = !round.is_continuous() || state.last_round != Round::Survey;
        let offspring = if round == Round::Breed || (is_coupled && has_parents) {
            self.budget.offspring
        } else {
            0
        };
        let mut children: Vec<_> = (0..offspring)
            .map(|number| population.breed(number == 0, &mut self.random).into_iter())
            .collect();
        let above_free_kw = population
            .coupling
            .above_free_kw(&state.continuous_best().load_kw)
            .max(0.0);
        let seed = Seed(self.random.random());
        let request = |member: usize| {
            let trajectories = children.iter_mut().filter_map(Iterator::next).collect();
            (self.members[member].size_kw > 0.0).then(|| {
                let (signal, local_tanks, polish) = match (round, &state.consensus) {
                    (Round::Alone, _) => (self.alone(member), true, false),
                    (Round::Pull { local_tanks }, Some(consensus)) => {
                        (consensus.pull(&self.parts, member), local_tanks, false)
                    }
                    (Round::Commit | Round::Settle, Some(consensus)) => (
                        consensus.pull(&self.parts, member),
                        self.budget.thorough,
                        false,
                    ),
                    (
                        Round::Share {
                            local_tanks,
                            polish,
                        },
                        _,
                    ) => (around.share(member), local_tanks, polish),
                    (Round::Interleave, _) => {
                        (around.interleave(member, above_free_kw), false, false)
                    }
                    (Round::Respond { local_tanks }, _) => {
                        (around.respond(member), local_tanks, local_tanks)
                    }
                    (Round::Breed, _) => (around.respond(member), false, false),
                    _ => (around.share(member), self.budget.thorough, false),
                };
                let improve = (round != Round::Breed).then(|| Improve {
                    parent: base.genes[member].trajectory.clone(),
                    local_tanks,
                    polish,
                    pattern_work: self.budget.pattern_work(round, is_coupled),
                    seed: seed.numbered(member as i64),
                });
                Request {
                    prices: self.district.prices.clone(),
                    signal,
                    continuous: round.is_continuous(),
                    wants_choice: self.chooses() && !round.is_continuous(),
                    trajectories,
                    improve,
                }
            })
        };
        Some((0..self.members.len()).map(request).collect())
    }

    fn alone(&self, member: usize) -> Signal {
        let room_kw = self
            .district
            .free_kw
            .iter()
            .map(|kw| self.parts.weights[member] * kw)
            .collect();
        Signal {
            coordination: Coordination::Peak {
                room_kw,
                eur_per_kw: self.district.prices.weights.peak_eur_per_kw,
            },
            cap_kw: None,
        }
    }

    /// Seeds are held to shares of the limit by size, so that even a search cut short keeps it.
    fn survey_requests(&self) -> Vec<Option<Request>> {
        let coupling = self.coupling();
        let idle = |member: &Member| {
            Arc::new(Offer {
                power_kw: member
                    .fallback_kw
                    .iter()
                    .map(|&kw| if member.size_kw > 0.0 { 0.0 } else { kw })
                    .collect(),
                ..Offer::default()
            })
        };
        let nothing = Individual::new(self.members.iter().map(idle).collect(), &coupling);
        let around = Around::new(&coupling, &self.parts, &nothing);
        let request = |(index, member): (usize, &Member)| {
            (member.size_kw > 0.0).then(|| Request {
                prices: self.district.prices.clone(),
                signal: around.share(index),
                continuous: false,
                wants_choice: false,
                trajectories: member.seeds.clone(),
                improve: None,
            })
        };
        self.members.iter().enumerate().map(request).collect()
    }

    fn coupling(&self) -> Coupling {
        let prices = &self.district.prices;
        Coupling {
            typical_eur_per_kw: prices.typical_eur_per_kw(),
            peak_eur_per_kw: prices.weights.peak_eur_per_kw,
            free_kw: self.district.free_kw.clone(),
            limit_kw: self
                .district
                .limit_kw
                .iter()
                .map(|kw| kw * (1.0 - 1e-5))
                .collect(),
        }
    }

    /// Takes the replies to [`Search::requests`], in the members' order. They must be sound.
    pub fn absorb(&mut self, replies: Vec<Option<Reply>>) {
        let Some(round) = self.rounds.pop_front() else {
            return;
        };
        let cycles = replies.iter().flatten().any(|reply| reply.cycles);
        let mut columns: Vec<[Vec<Arc<Offer>>; 2]> = Vec::new();
        for (index, reply) in replies.into_iter().enumerate() {
            columns.push(match reply {
                Some(Reply {
                    scored,
                    own,
                    idle_kw,
                    ..
                }) => {
                    self.parts.idle_kw[index] = idle_kw;
                    [own, scored].map(|offers| offers.into_iter().map(Arc::new).collect())
                }
                None => [vec![self.retire(index)], Vec::new()],
            });
        }
        self.weigh_members();
        if !round.is_continuous() && self.budget.choosing_generations > 0 {
            self.note_offers(&columns);
        }
        // The staircases' first offers make one individual, their second offers another, and so on.
        let columns = &columns;
        let mut individuals = (0..2).flat_map(|kind| {
            let count = columns
                .iter()
                .map(|offers| offers[kind].len())
                .max()
                .unwrap_or(0);
            (0..count).map(move |rank| {
                columns
                    .iter()
                    .map(|offers| offers[kind].get(rank).unwrap_or(&offers[0][0]).clone())
                    .collect::<Vec<_>>()
            })
        });
        let Some(first) = individuals.next() else {
            return;
        };

        let mut state = self
            .state
            .take()
            .unwrap_or_else(|| self.found(first.clone()));
        let population = state
            .relaxed
            .as_mut()
            .filter(|_| round.is_continuous())
            .unwrap_or(&mut state.real);
        state.latest = Individual::new(first.clone(), &population.coupling);
        [first]
            .into_iter()
            .chain(individuals)
            .for_each(|genes| population.admit(genes));
        population.evolve(
            if self.members.len() > 1 {
                self.budget.generations
            } else {
                0
            },
            &mut self.random,
        );
        state.last_round = round;
        if round == Round::Survey {
            state.relaxed = cycles.then(|| state.real.clone());
            self.rounds = self.budget.rounds(
                self.is_coupled(),
                state.real.coupling.is_limited(),
                self.district.signal_eur_per_kw.is_some(),
                cycles,
            );
        }
        self.coordination(&mut state, round);
        if self.rounds.is_empty() && self.chooses() {
            state.real.choose(
                &self.offers,
                self.budget.choosing_generations,
                &mut self.random,
            );
        }
        self.state = Some(state);
    }

    fn note_offers(&mut self, columns: &[[Vec<Arc<Offer>>; 2]]) {
        for (known, column) in self.offers.iter_mut().zip(columns) {
            for offer in column.iter().flatten() {
                if !known
                    .iter()
                    .any(|it| it.cost == offer.cost && it.power_kw == offer.power_kw)
                {
                    known.push(offer.clone());
                }
            }
        }
    }

    /// Stops asking a member, and returns the trajectory that stands for it from now on.
    fn retire(&mut self, index: usize) -> Arc<Offer> {
        let member = &mut self.members[index];
        member.size_kw = 0.0;
        let gene = match &self.state {
            Some(state) => state.real.champion().genes[index].clone(),
            None => Arc::new(Offer {
                power_kw: member.fallback_kw.clone(),
                ..Offer::default()
            }),
        };
        self.parts.idle_kw[index] = gene.power_kw.clone();
        gene
    }

    fn found(&self, genes: Vec<Arc<Offer>>) -> SearchState {
        let mut coupling = self.coupling();
        // Where other loads alone break the limit, the most that can be asked is that nothing heats.
        for (limit_kw, idle_kw) in coupling.limit_kw.iter_mut().zip(self.parts.total_idle_kw()) {
            *limit_kw = limit_kw.max(idle_kw + 1e-5 * idle_kw.abs());
        }
        let founder = Individual::new(genes, &coupling);
        SearchState {
            real: Population::new(coupling, founder.clone()),
            relaxed: None,
            latest: founder,
            last_round: Round::Survey,
            consensus: None,
        }
    }

    /// Moves the consensus on, and drops or adds rounds by what the last one showed.
    fn coordination(&mut self, state: &mut SearchState, round: Round) {
        let coupling = &state.real.coupling;
        let next = self.rounds.front().copied();
        let next_pulls = matches!(next, Some(Round::Pull { .. }));
        match (&mut state.consensus, round) {
            (Some(consensus), Round::Pull { .. }) => {
                consensus.update(coupling, &self.parts, &state.latest.powers_kw());
                while consensus.disagreement < AGREED
                    && state.latest.excess_kw == 0.0
                    && matches!(self.rounds.front(), Some(Round::Pull { .. }))
                {
                    self.rounds.pop_front();
                }
            }
            (Some(consensus), Round::Commit | Round::Settle) if next == Some(Round::Settle) => {
                consensus.update(coupling, &self.parts, &state.latest.powers_kw());
                consensus.stiffen(&self.parts, SETTLING_FACTOR);
            }
            (None, _) if next_pulls => {
                let start = if round == Round::Survey {
                    state.real.fittest()
                } else {
                    &state.latest
                };
                let known = self.members.iter().zip(&start.genes).map(|(member, gene)| {
                    member
                        .relaxed_kw
                        .as_deref()
                        .filter(|_| round == Round::Survey && member.size_kw > 0.0)
                        .unwrap_or(&gene.power_kw)
                });
                let signal = self.district.signal_eur_per_kw.clone();
                state.consensus = Some(Consensus::new(
                    coupling,
                    &self.parts,
                    &known.collect::<Vec<_>>(),
                    signal,
                ));
            }
            _ => {}
        }
        let sharing_ended =
            matches!(round, Round::Share { .. }) && !matches!(next, Some(Round::Share { .. }));
        let squeezed = coupling.is_limited() && state.continuous_best().misses_limits();
        if let Some(consensus) = state
            .consensus
            .as_mut()
            .filter(|_| sharing_ended && squeezed && self.budget.thorough && self.retries < RETRIES)
        {
            consensus.stiffen(&self.parts, 4.0);
            self.retries += 1;
            let mut again = VecDeque::new();
            self.budget.add_sharing(&mut again, true, true);
            again.append(&mut self.rounds);
            self.rounds = again;
        }
        // The first rounds guess from the seeds when a local tank's valve is shut. A missed limit calls for a better guess.
        if sharing_ended
            && self.rounds.front().copied() == next
            && self.budget.thorough
            && self.retries < RETRIES
            && state.continuous_best().misses_limits()
        {
            self.retries += RETRIES / 2;
            self.rounds.push_front(Round::Share {
                local_tanks: true,
                polish: false,
            });
        }
        if next == Some(Round::Enforce) && state.real.fittest().excess_kw == 0.0 {
            self.rounds.pop_front();
        }
    }
}
