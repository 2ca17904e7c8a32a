//! Handing out shares of the grid limit so that no lost message can make them add up to more than it.
//!
//! A staircase keeps its last share until it accepts another. So a share is lowered at once, but raised only out
//! of what the others have confirmed that they gave up, which takes one more cycle.

use warmgrid_site::{HORIZON, Instant, Step};
use warmgrid_wire::{Generation, GridShare, Term};

/// A plan may still be accepted this long after its expiry, by a staircase whose clock is behind.
const SKEW_MINUTES: i64 = 10;

/// Every share that a staircase may be keeping to.
#[derive(Clone, Debug)]
pub(super) struct Holding {
    reported: GridShare,
    /// Sent since, and neither confirmed nor expired.
    granted: Vec<(Term, GridShare)>,
}

impl Holding {
    pub fn new(reported: GridShare) -> Self {
        Self {
            reported,
            granted: Vec::new(),
        }
    }

    /// It keeps to `reported`, and the newest plan that it has accepted is `generation`.
    pub fn confirm(&mut self, now: Instant, generation: Option<Generation>, reported: GridShare) {
        self.reported = reported;
        self.granted.retain(|(term, _)| {
            generation < Some(term.generation) && now < term.expires.plus_minutes(SKEW_MINUTES)
        });
    }

    pub fn grant(&mut self, term: Term, cap_kw: &[f64]) {
        let first = term.generation.first;
        self.granted
            .retain(|(earlier, _)| earlier.generation.first + HORIZON as i64 > first);
        self.granted.push((
            term,
            GridShare {
                first,
                cap_kw: cap_kw.to_vec(),
                portion: self.reported.portion,
            },
        ));
    }

    pub fn portion(&self) -> f64 {
        self.reported.portion
    }

    /// The most that it may believe it has in `step`. `None` if it may believe that there is no limit.
    pub fn at(&self, step: Step, site_limit_kw: Option<f64>) -> Option<f64> {
        let shares = self
            .granted
            .iter()
            .map(|(_, share)| share)
            .chain([&self.reported]);
        shares
            .map(|share| share.at(step, site_limit_kw))
            .try_fold(f64::MIN, |most_kw, kw| Some(most_kw.max(kw?)))
    }
}

/// The shares to send for one step, from those `wanted_kw` and those `held_kw`. With `frozen`, as while a
/// staircase's holding is unknown, no share is raised, and so none is lowered unless the limit demands it.
pub(super) fn grants_kw(
    limit_kw: f64,
    wanted_kw: &[f64],
    held_kw: &[Option<f64>],
    frozen: bool,
) -> Vec<f64> {
    // A limit that is new to a staircase can only lower its power, so there is nothing to wait for.
    let held_kw: Vec<f64> = held_kw
        .iter()
        .zip(wanted_kw)
        .map(|(held_kw, wanted_kw)| held_kw.unwrap_or(*wanted_kw))
        .collect();
    let free_kw = limit_kw - held_kw.iter().sum::<f64>();
    if frozen && free_kw > -1e-6 {
        return held_kw;
    }
    let asked_kw: f64 = wanted_kw
        .iter()
        .zip(&held_kw)
        .map(|(wanted_kw, held_kw)| (wanted_kw - held_kw).max(0.0))
        .sum();
    let portion = (free_kw / asked_kw.max(1e-9)).clamp(0.0, 1.0);
    wanted_kw
        .iter()
        .zip(held_kw)
        .map(|(&wanted_kw, held_kw)| {
            wanted_kw.min(held_kw + portion * (wanted_kw - held_kw).max(0.0))
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
            #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

            #[test]
            fn whichever_grants_arrive_the_shares_stay_within_the_limit(parts in prop::collection::vec((0.01..1.0, 0.01..1.0), 1..8), used in 0.5..1.0) {
                let scaled = |parts: Vec<f64>, total: f64| parts.iter().map(|part| total * part / parts.iter().sum::<f64>()).collect::<Vec<_>>();
                let (wanted, held): (Vec<f64>, Vec<f64>) = parts.into_iter().unzip();
    let wanted_kw = scaled(wanted, 60.0);
    let held_kw = scaled(held, 60.0 * used);
                let first_kw = grants_kw(60.0, &wanted_kw, &held_kw.iter().copied().map(Some).collect::<Vec<_>>(), false);
                prop_assert!(first_kw.iter().zip(&held_kw).map(|(granted, held)| granted.max(*held)).sum::<f64>() <= 60.0 + 1e-9);
                let second_kw = grants_kw(60.0, &wanted_kw, &first_kw.into_iter().map(Some).collect::<Vec<_>>(), false);
                prop_assert!(second_kw.iter().zip(&wanted_kw).all(|(granted, wanted)| (granted - wanted).abs() < 1e-6));
            }
        }
}
