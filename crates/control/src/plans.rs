//! Which plan is in force, and which new ones are refused for their age.

use warmgrid_site::{Instant, Step};
use warmgrid_wire::{Generation, Refusal, Term};

/// No plan is followed for longer than this, whatever expiry it claims.
pub(crate) const LONGEST_TERM_STEPS: i64 = 4;

/// The newest accepted plan, and the one before it, which holds until the newest begins.
#[derive(Clone, Debug)]
pub(crate) struct Plans<P> {
    held: Vec<(Term, P)>,
    ever_followed: bool,
}

impl<P> Default for Plans<P> {
    fn default() -> Self {
        Self {
            held: Vec::new(),
            ever_followed: false,
        }
    }
}

/// A plan that begins more than two steps ahead was made on a wrong clock, its sender's or this one.
fn is_live(term: &Term, now: Instant) -> bool {
    let first = term.generation.first;
    now < term.expires && now.step() < first + LONGEST_TERM_STEPS && first <= now.step() + 2
}

impl<P> Plans<P> {
    /// The newest generation that has not expired.
    pub fn generation(&self, now: Instant) -> Option<Generation> {
        self.held
            .iter()
            .filter(|(term, _)| is_live(term, now))
            .map(|(term, _)| term.generation)
            .max()
    }

    /// A plan that begins beyond the next step dates from before the clock was set back, and outranks none.
    pub fn screen(&self, term: &Term, now: Instant) -> Result<(), Refusal> {
        let outranks = |(held, _): &(Term, P)| {
            is_live(held, now)
                && held.generation.first <= now.step() + 1
                && term.generation < held.generation
        };
        if !is_live(term, now) {
            Err(Refusal::Expired)
        } else if self.held.iter().any(outranks) {
            Err(Refusal::Stale)
        } else {
            Ok(())
        }
    }

    pub fn accept(&mut self, term: Term, plan: P, now: Instant) {
        let in_force = self
            .in_force(now)
            .map(|position| self.held.swap_remove(position));
        self.held = in_force.into_iter().chain([(term, plan)]).collect();
        self.ever_followed = true;
    }

    fn in_force(&self, now: Instant) -> Option<usize> {
        self.held
            .iter()
            .rposition(|(term, _)| is_live(term, now) && term.generation.first <= now.step())
    }

    /// The plan in force, and the present step's place in it.
    pub fn current(&self, now: Instant) -> Option<(&P, usize)> {
        let (term, plan) = &self.held[self.in_force(now)?];
        Some((plan, now.step().index_from(term.generation.first)?))
    }

    /// The newest plan, expired or not, and its first step.
    pub fn newest(&self) -> Option<(&P, Step)> {
        self.held
            .last()
            .map(|(term, plan)| (plan, term.generation.first))
    }

    /// Whether plans have come, and then stopped coming.
    pub fn have_lapsed(&self, now: Instant) -> bool {
        self.ever_followed && self.generation(now).is_none()
    }
}
