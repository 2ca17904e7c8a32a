//! A trial: which staircases are left to their own controls on which days.

use jiff::civil::Date;

use crate::Seed;

/// The days are cut into periods, and the periods into pairs. A coin says which of a pair a staircase has to itself.
/// Its neighbour gets the other, so about half of the district is planned on any day.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trial {
    pub first: Date,
    /// `None` for one without an end.
    pub days: Option<i64>,
    pub period_days: i64,
    pub seed: Seed,
}

/// Who controls one staircase on one day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Assignment {
    /// The first day of the pair of periods.
    pub pair: Date,
    pub own_controls: bool,
}

impl Trial {
    /// `position` is the staircase's in the district. `None` outside the trial.
    pub fn assignment(&self, position: usize, date: Date) -> Option<Assignment> {
        let day = date.duration_since(self.first).as_hours() / 24;
        if day < 0 || self.days.is_some_and(|days| day >= days) {
            return None;
        }
        let pair = day / (2 * self.period_days);
        let is_later = day / self.period_days % 2 == 1;
        let coin = self.seed.numbered(pair).numbered(position as i64 / 2).0 % 2 == 1;
        Some(Assignment {
            pair: self
                .first
                .checked_add(jiff::Span::new().days(2 * self.period_days * pair))
                .ok()?,
            own_controls: coin ^ is_later ^ (position % 2 == 1),
        })
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;
    use proptest::prelude::*;

    use super::*;

    proptest! {
            #[test]
            fn lots_are_balanced_in_each_pair_and_between_neighbours(seed: u64, period_days in 1..8_i64, half in 0..50_usize) {
                let trial = Trial { first: date(2025, 3, 20), days: Some(60 * period_days), period_days, seed: Seed(seed) };
                let own = |position| -> Vec<bool> {
                    let dates = date(2025, 3, 1).series(jiff::Span::new().days(1)).take(500);
                    dates.filter_map(|day| Some(trial.assignment(position, day)?.own_controls)).collect()
                };
    let trial_plan = own(2 * half);
    let neighbours = own(2 * half + 1);
                let pairs = || trial_plan.chunks(2 * period_days as usize);
                prop_assert_eq!(trial_plan.len() as i64, 60 * period_days);
                prop_assert!(pairs().all(|pair| pair.iter().filter(|own| **own).count() as i64 == period_days));
                prop_assert!(trial_plan.iter().zip(neighbours).all(|(own, other)| *own != other));
                prop_assert!(pairs().any(|pair| pair[0]) && pairs().any(|pair| !pair[0]));
            }
        }
}
