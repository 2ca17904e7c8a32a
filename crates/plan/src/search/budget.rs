//! How much work a search does, and the rounds that this buys. Work is counted, never timed, so a seed
//! fixes the result.

use std::collections::VecDeque;

/// A thorough search of a district has many rounds, so each gets this many times less work on patterns.
const COUPLED_ECONOMY: u32 = 4;
const SETTLING_ECONOMY: u32 = 20;

/// What one round asks of the staircases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Round {
    /// Score the seeds.
    Survey,
    /// Improve as if alone, with a continuous pump.
    Alone,
    /// Improve towards the consensus, with a continuous pump.
    Pull { local_tanks: bool },
    /// Improve within a share of the peak and the limit, with a continuous pump.
    Share { local_tanks: bool, polish: bool },
    /// Find when the compressor runs, keeping close to the consensus.
    Commit,
    /// The same again, with the consensus moved by what the compressors could do.
    Settle,
    /// Improve within a share of the peak and the limit, with the real pump.
    Divide,
    /// Move the compressor's runs into the others' gaps.
    Interleave,
    /// Improve against the others as they are.
    Respond { local_tanks: bool },
    /// Keep to a share of the limit whatever it costs. Held only if the fittest is still over it.
    Enforce,
    /// Only score offspring.
    Breed,
}

impl Round {
    pub fn is_continuous(self) -> bool {
        matches!(self, Self::Alone | Self::Pull { .. } | Self::Share { .. })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    /// Rounds in which staircases are drawn towards a consensus. They end early once it is reached.
    pub consensus_rounds: usize,
    /// Rounds of improvement within shares of the peak.
    pub share_rounds: usize,
    /// Rounds towards a consensus that real compressors can keep.
    pub settling_rounds: usize,
    /// Rounds in which compressors' runs are fitted to one another.
    pub interleave_rounds: usize,
    /// Rounds without local improvement, at the end.
    pub breeding_rounds: usize,
    /// Each staircase's work on its compressor's pattern, in a round that asks for all of it.
    pub pattern_work: u32,
    /// Whether every round may rearrange the local tanks' charges, or only the first.
    pub thorough: bool,
    /// Whether the first round does. They are most of the work.
    pub rearranges: bool,
    /// New individuals that are sent for scoring in each round.
    pub offspring: usize,
    /// Generations of recombination by staircase after each round.
    pub generations: usize,
    /// Generations after the last round, among all the offers of the search. With any, staircases offer a wider choice.
    pub choosing_generations: usize,
}

impl Budget {
    /// For a plan from nothing.
    pub const COLD: Self = Self {
        consensus_rounds: 12,
        share_rounds: 3,
        settling_rounds: 10,
        interleave_rounds: 0,
        breeding_rounds: 1,
        pattern_work: 60_000,
        thorough: true,
        rearranges: true,
        offspring: 3,
        generations: 3,
        choosing_generations: 0,
    };

    /// For the next plan in a receding horizon, where the search goes on from one cycle to the next.
    pub const WARM: Self = Self {
        consensus_rounds: 3,
        share_rounds: 1,
        settling_rounds: 0,
        interleave_rounds: 1,
        breeding_rounds: 0,
        pattern_work: 600,
        thorough: false,
        rearranges: true,
        offspring: 2,
        generations: 2,
        choosing_generations: 32,
    };

    /// No crossover and no mutation, at the coordinator or at the staircases.
    pub fn without_breeding(self) -> Self {
        Self {
            pattern_work: 0,
            offspring: 0,
            generations: 0,
            choosing_generations: 0,
            breeding_rounds: 0,
            ..self
        }
    }

    pub(super) fn pattern_work(&self, round: Round, coupled: bool) -> u32 {
        match round {
            Round::Divide => 0,
            Round::Settle => self.pattern_work / SETTLING_ECONOMY,
            _ if coupled && self.thorough => self.pattern_work / COUPLED_ECONOMY,
            _ => self.pattern_work,
        }
    }

    /// The rounds after the survey. `coupled` is whether several staircases share a peak or a limit, and `warm`
    /// whether the last cycle's consensus is at hand.
    pub(super) fn rounds(
        &self,
        coupled: bool,
        limited: bool,
        warm: bool,
        cycles: bool,
    ) -> VecDeque<Round> {
        let mut rounds = VecDeque::new();
        if self.share_rounds > 0 {
            if coupled && !(warm && self.consensus_rounds > 0) {
                rounds.push_back(Round::Alone);
            }
            self.add_sharing(&mut rounds, coupled, limited);
        }
        if cycles && self.share_rounds > 0 {
            if coupled {
                rounds.push_back(Round::Commit);
                rounds.extend((0..self.settling_rounds).map(|_| Round::Settle));
                rounds.extend((self.settling_rounds > 0).then_some(Round::Divide));
                rounds.extend((0..self.interleave_rounds).map(|_| Round::Interleave));
            }
            let responses = if self.thorough {
                2 + usize::from(coupled)
            } else {
                usize::from(!coupled)
            };
            rounds.extend((0..responses).map(|_| Round::Respond {
                local_tanks: self.thorough,
            }));
            rounds.push_back(Round::Enforce);
        }
        rounds.extend((0..self.breeding_rounds).map(|_| Round::Breed));
        rounds
    }

    pub(super) fn add_sharing(&self, rounds: &mut VecDeque<Round>, coupled: bool, limited: bool) {
        // A limit must be met exactly, where a peak only costs.
        let pulls = self.consensus_rounds * if limited && self.thorough { 2 } else { 1 };
        for _ in 0..if coupled { pulls } else { 0 } {
            rounds.push_back(Round::Pull {
                local_tanks: self.thorough || (self.rearranges && rounds.is_empty()),
            });
        }
        // Without others to make room for, one round finds the plan.
        for round in 0..if coupled { self.share_rounds } else { 1 } {
            rounds.push_back(Round::Share {
                local_tanks: self.thorough || (self.rearranges && rounds.is_empty()),
                polish: round > 0 || (self.thorough && !coupled),
            });
        }
    }
}
