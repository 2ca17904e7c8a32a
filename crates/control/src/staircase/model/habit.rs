//! How far the plant lets the rooms' tank fall below the minimum when it is left alone.
//!
//! Most pumps do, each time that they make hot water, and the rooms hardly feel it. Plans may be as cool as that and
//! no cooler: the less a plant is used to it, and the more they have overdrawn it lately, the more it costs them.

use crate::records::Habit;

/// The habit is a mean over about this much time in which the rooms took heat.
const MEMORY_HOURS: f64 = 250.0;
/// Below this habit, chill costs more: up to that many times as much, for a plant that has none.
const USUAL_K: f64 = 0.25;
const STRICT_FACTOR: f64 = 8.0;
/// Chill beyond the habit is remembered within these bounds, and this much of it doubles its cost.
const DEBT_KELVIN_HOURS: [f64; 2] = [-25.0, 50.0];
const DOUBLING_KELVIN_HOURS: f64 = 25.0;
/// Without a set-point, most of the chill is not the plans' doing. It then costs only this share, so that they do not
/// spend money to be warmer than the plant ever was.
const UNSET_SHARE: f64 = 0.6;

/// A tank that taps draw from too is planned no further than this below its minimum, which is clear of the guard.
const MOST_SAG_K: f64 = 1.0;

impl Habit {
    /// The top was `chill_k` below its minimum for `hours` in which the rooms took heat.
    pub fn observe(&mut self, hours: f64, chill_k: f64, left_alone: bool) {
        if left_alone && hours > 0.0 {
            self.watched_hours = (self.watched_hours + hours).min(MEMORY_HOURS);
            self.chill_k += (chill_k - self.chill_k) * hours / self.watched_hours;
        } else {
            let [least, most] = DEBT_KELVIN_HOURS;
            self.debt_kelvin_hours =
                (self.debt_kelvin_hours + (chill_k - self.chill_k) * hours).clamp(least, most);
        }
    }

    /// How far below its minimum a tank that feeds flat stations may be planned.
    pub fn sag_k(&self) -> f64 {
        self.chill_k.min(MOST_SAG_K)
    }

    /// On what chill costs a plan.
    pub fn factor(&self, has_set_point: bool) -> f64 {
        let strictness = 1.0 + (STRICT_FACTOR - 1.0) * (1.0 - self.chill_k / USUAL_K).max(0.0);
        strictness
            * if has_set_point {
                1.0 + self.debt_kelvin_hours.max(0.0) / DOUBLING_KELVIN_HOURS
            } else {
                UNSET_SHARE
            }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(spells: &[(f64, f64, bool)]) -> f64 {
        let mut habit = Habit::default();
        spells
            .iter()
            .for_each(|&(hours, chill_k, left_alone)| habit.observe(hours, chill_k, left_alone));
        habit.factor(true)
    }

    #[test]
    fn plans_sag_as_the_plant_did_by_itself_and_never_learn_it_from_their_own_doing() {
        let sag_k = |chill_k: f64, left_alone: bool| {
            let mut habit = Habit::default();
            habit.observe(100.0, chill_k, left_alone);
            habit.sag_k()
        };
        assert_eq!(
            [sag_k(0.5, true), sag_k(3.0, true), sag_k(3.0, false)],
            [0.5, 1.0, 0.0]
        );
    }

    #[test]
    fn chill_is_dear_where_the_plant_had_none_and_once_plans_have_had_more_than_it() {
        assert_eq!(
            [
                after(&[]),
                after(&[(100.0, 0.0, true)]),
                after(&[(100.0, 0.5, true)])
            ],
            [8.0, 8.0, 1.0]
        );
        assert_eq!(after(&[(100.0, 0.5, true), (50.0, 1.0, false)]), 2.0);
        assert_eq!(
            after(&[(100.0, 0.5, true), (50.0, 1.0, false), (50.0, 0.0, false)]),
            1.0
        );
    }
}
