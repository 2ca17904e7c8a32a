//! When plans lose the right to steer, and when they get it back.

use warmgrid_site::Instant;
use warmgrid_wire::{Restraint, SavingParts};

use crate::records::{DayScore, Standing};

const DAY_MINUTES: i64 = 1440;
/// A model that misses a day's electricity by this share has foreseen the day poorly.
const POOR_ERROR_SHARE: f32 = 0.25;
/// This many poor days in a row end the steering, until one is foreseen well again.
const POOR_DAYS: usize = 2;
/// A loss is judged over this many days of steering, since one day's is mostly chance.
const SCORED_DAYS: usize = 3;
/// The steering ends if those days together have cost this share more than the plant alone.
const LOSS_SHARE: f64 = 0.03;
/// It then rests for this long, in which the model sees the plant's own ways again.
const PAUSE_DAYS: i64 = 3;
/// Plans that let the rooms' debt of warmth grow to this are not able to repay it.
const MOST_DEBT_KELVIN_HOURS: f32 = 30.0;
/// One day in this many is left to the plant.
const PROBE_DAYS: usize = 20;
/// A heater is provoked once it has made this many times its usual heat.
const HEATER_FACTOR: f32 = 1.5;
/// It must also have made this much more, so that a few minutes of it end nothing.
const HEATER_KWH: f32 = 2.0;

impl Standing {
    pub fn restraint(&self, now: Instant) -> Option<Restraint> {
        let paused = self.until(now).and(self.pause).map(|(why, _)| why);
        paused.or((self.poor_days >= POOR_DAYS).then_some(Restraint::PoorSkill))
    }

    /// A pause that ends farther ahead than any can is from a clock that was wrong.
    pub fn until(&self, now: Instant) -> Option<Instant> {
        let is_running =
            |until: &Instant| (1..=60 * DAY_MINUTES * PAUSE_DAYS).contains(&(until.0 - now.0));
        self.pause.map(|(_, until)| until).filter(is_running)
    }

    fn pause(&mut self, now: Instant, why: Restraint, days: i64) {
        self.pause = Some((why, now.plus_minutes(days * DAY_MINUTES)));
        self.steered_days = 0;
    }

    /// A first model must foresee its very first day.
    pub fn judge_skill(&mut self, error_share: f32, is_first: bool) {
        self.poor_days = match error_share > POOR_ERROR_SHARE {
            true if is_first => POOR_DAYS,
            true => self.poor_days + 1,
            false => 0,
        };
    }

    pub fn saving_share(&self) -> Option<f64> {
        let total = |of: fn(&DayScore) -> f64| self.scores.iter().map(of).sum::<f64>();
        Some(total(|it| it.saving_eur) / total(|it| it.alone_eur)).filter(|share| share.is_finite())
    }

    pub fn saving_parts(&self) -> Option<SavingParts> {
        let total = |of: fn(&DayScore) -> f64| self.scores.iter().map(of).sum::<f64>();
        let settings_share = total(|it| it.settings_eur) / total(|it| it.alone_eur);
        let days_c: Option<Vec<[f64; 3]>> = self.scores.iter().map(|it| it.rooms_c).collect();
        Some(SavingParts {
            settings_share,
            planning_share: self.saving_share()? - settings_share,
            rooms_c: days_c.map(|days| {
                std::array::from_fn(|run| {
                    days.iter().map(|day| day[run]).sum::<f64>() / days.len() as f64
                })
            }),
        })
    }

    /// `score` is `None` for a day that was left to the plant.
    pub fn judge_day(&mut self, now: Instant, score: Option<DayScore>, may_probe: bool) {
        let Some(score) = score else {
            self.steered_days = 0;
            return;
        };
        self.scores
            .drain(..(self.scores.len() + 1).saturating_sub(SCORED_DAYS));
        self.scores.push(score);
        self.steered_days += 1;
        let losses = self
            .scores
            .iter()
            .filter(|it| it.saving_eur < 0.0 && !it.gave_way)
            .count();
        if self.scores.len() == SCORED_DAYS
            && 2 * losses > SCORED_DAYS
            && self.saving_share() < Some(-LOSS_SHARE)
        {
            self.scores.clear();
            self.pause(now, Restraint::Loss, PAUSE_DAYS);
        } else if may_probe && self.steered_days >= PROBE_DAYS && self.until(now).is_none() {
            self.pause(now, Restraint::Probe, 1);
        }
    }

    /// For a pump that cannot keep up. A heater that plans have provoked stays the reason.
    pub fn stand_down_outmatched(&mut self, now: Instant) {
        if self.restraint(now) != Some(Restraint::Heater) {
            self.pause(now, Restraint::Outmatched, PAUSE_DAYS);
        }
    }

    /// Returns whether the debt has ended the steering.
    pub fn judge_rooms(&mut self, now: Instant, debt_kelvin_hours: f32) -> bool {
        let is_unpaid = debt_kelvin_hours > MOST_DEBT_KELVIN_HOURS;
        if is_unpaid {
            self.pause(now, Restraint::CoolRooms, PAUSE_DAYS);
        }
        is_unpaid
    }

    /// What the heater has made in a day under commands, and would have without.
    pub fn judge_heater(&mut self, now: Instant, made_kwh: f32, usual_kwh: f32) {
        if made_kwh > HEATER_FACTOR * usual_kwh + HEATER_KWH
            && self.restraint(now) != Some(Restraint::Heater)
        {
            self.pause(now, Restraint::Heater, PAUSE_DAYS);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn day(number: i64) -> Instant {
        Instant(number * 86_400)
    }

    fn after_savings(savings_eur: &[f64]) -> Standing {
        let mut standing = Standing::default();
        for (number, &saving_eur) in (1..).zip(savings_eur) {
            standing.judge_day(
                day(number),
                Some(DayScore {
                    alone_eur: 10.0,
                    saving_eur,
                    ..DayScore::default()
                }),
                true,
            );
        }
        standing
    }

    #[test]
    fn a_lasting_loss_ends_the_steering_for_three_days_and_one_bad_day_does_not() {
        assert_eq!(after_savings(&[0.2, -3.0, 0.2]).restraint(day(3)), None);
        let standing = after_savings(&[-0.5, 0.1, -0.6]);
        assert_eq!(
            [3, 5, 6].map(|it| standing.restraint(day(it))),
            [Some(Restraint::Loss), Some(Restraint::Loss), None]
        );
        assert_eq!(standing.restraint(day(-400)), None);
    }

    #[test]
    fn one_day_in_twenty_one_is_left_to_the_plant() {
        assert_eq!(after_savings(&[0.5; 19]).restraint(day(19)), None);
        let standing = after_savings(&[0.5; 20]);
        assert_eq!(
            [20, 21].map(|it| standing.restraint(day(it))),
            [Some(Restraint::Probe), None]
        );
    }

    #[test]
    fn two_poor_days_end_the_steering_until_a_good_one() {
        let mut standing = Standing::default();
        let mut after = |error_share| {
            standing.judge_skill(error_share, false);
            standing.restraint(day(0))
        };
        assert_eq!(
            [0.4, 0.1, 0.4, 0.4, 0.1].map(&mut after),
            [None, None, None, Some(Restraint::PoorSkill), None]
        );
    }

    #[test]
    fn a_debt_of_warmth_that_keeps_growing_ends_the_steering() {
        let mut standing = Standing::default();
        assert_eq!(
            [12.0, 31.0].map(|debt| standing.judge_rooms(day(0), debt)),
            [false, true]
        );
        assert_eq!(standing.restraint(day(2)), Some(Restraint::CoolRooms));
    }

    #[test]
    fn a_heater_that_runs_as_it_always_has_is_not_provoked() {
        let mut standing = Standing::default();
        standing.judge_heater(day(0), 12.0, 10.0);
        assert_eq!(standing.restraint(day(0)), None);
        standing.judge_heater(day(0), 3.0, 0.0);
        assert_eq!(standing.restraint(day(0)), Some(Restraint::Heater));
    }
}
