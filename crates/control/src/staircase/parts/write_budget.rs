//! How often each signal to a pump's controller may still change, and how much blocking is left.
//!
//! The driver has a budget too, and raises an alarm when that is spent. This keeps plans and the guard inside it.

use warmgrid_plan::{Blocks, Input};
use warmgrid_site::{
    Actuation, Channel, HORIZON, Instant, RateLimit, STEP_MINUTES, SgReady, Steering,
};

use crate::records::{DailyCount, WriteBudget};

const DAY_MINUTES: f64 = 1440.0;

/// The whole steps from `now` until `minutes` after `since`.
fn steps_until(now: Instant, since: Instant, minutes: f64) -> usize {
    ((minutes - now.minutes_since(since)) / STEP_MINUTES as f64)
        .ceil()
        .max(0.0) as usize
}

impl DailyCount {
    fn forget(&mut self, now: Instant) {
        self.0
            .retain(|&at| now.minutes_since(at).abs() < DAY_MINUTES);
    }

    /// For each of `most` a day: the step, counted from `now`, from which it can be had.
    fn free_from(&self, now: Instant, most: usize) -> Vec<usize> {
        let counted = &self.0[self.0.len().saturating_sub(most)..];
        let returning = counted.iter().map(|&at| steps_until(now, at, DAY_MINUTES));
        std::iter::repeat_n(0, (most - counted.len()).min(HORIZON))
            .chain(returning)
            .collect()
    }
}

/// The driver keeps a day's last write for the withdrawal.
fn writes_per_day(rate_limit: RateLimit) -> Option<usize> {
    rate_limit.writes_per_day.map(|most| most - 1)
}

impl WriteBudget {
    fn changes(&self, channel: Channel) -> &DailyCount {
        match channel {
            Channel::SetPoint(tank) => &self.set_points[tank],
            Channel::Limit => &self.limit,
            Channel::SgReady => &self.sg_ready,
            Channel::CurveOffset | Channel::Flow => &self.curve,
        }
    }

    fn changes_mut(&mut self, channel: Channel) -> &mut DailyCount {
        match channel {
            Channel::SetPoint(tank) => &mut self.set_points[tank],
            Channel::Limit => &mut self.limit,
            Channel::SgReady => &mut self.sg_ready,
            Channel::CurveOffset | Channel::Flow => &mut self.curve,
        }
    }

    fn may_change(&self, now: Instant, channel: Channel, rate_limit: RateLimit) -> bool {
        let changes = &self.changes(channel).0;
        writes_per_day(rate_limit).is_none_or(|most| changes.len() < most)
            && changes
                .last()
                .is_none_or(|&at| now.minutes_since(at).abs() >= rate_limit.hold_minutes)
    }

    /// When the block that is in force began.
    fn blocked_since(&self) -> Option<Instant> {
        if self.given.sg_ready == Some(SgReady::Blocked) {
            self.blocks.0.last().copied()
        } else {
            None
        }
    }

    fn may_block(&self, now: Instant) -> bool {
        match self.blocked_since() {
            Some(since) => {
                (0.0..SgReady::LONGEST_BLOCK_MINUTES as f64).contains(&now.minutes_since(since))
            }
            None => {
                let recovering = |until: Instant| {
                    (1..=SgReady::LONGEST_BLOCK_MINUTES * 60).contains(&(until.0 - now.0))
                };
                self.blocks.0.len() < SgReady::BLOCKS_PER_DAY
                    && !self.recovered.is_some_and(recovering)
            }
        }
    }

    /// What may be given of `wanted`. A signal that may not change stays as it is, unless the change is `urgent`:
    /// then it goes back to the pump, which is always allowed.
    pub fn pass(
        &mut self,
        now: Instant,
        actuation: &Actuation,
        mut wanted: Steering,
        urgent: impl Fn(Channel) -> bool,
    ) -> Steering {
        self.blocks.forget(now);
        if wanted.sg_ready == Some(SgReady::Blocked) && !self.may_block(now) {
            wanted.sg_ready = None;
        }
        let blocked_since = self.blocked_since();
        let mut given = Steering::default();
        for (channel, rate_limit) in actuation.inputs() {
            self.changes_mut(channel).forget(now);
            let held = channel.get(&self.given);
            let value = channel.get(&wanted);
            let unblocks = channel == Channel::SgReady && blocked_since.is_some();
            let value = match value {
                Some(_) if value == held || self.may_change(now, channel, rate_limit) => value,
                Some(_) if !urgent(channel) && !unblocks => held,
                _ => None,
            };
            if value != held {
                self.changes_mut(channel).0.push(now);
            }
            channel.set(&mut given, value);
        }
        match (blocked_since, given.sg_ready == Some(SgReady::Blocked)) {
            (None, true) => self.blocks.0.push(now),
            (Some(since), false) => self.recovered = Some(now.plus_seconds(now.0 - since.0)),
            _ => {}
        }
        self.given = given;
        given
    }

    /// A mapped signal as the planner gets it, for a horizon that begins at `start`.
    pub(crate) fn input(
        &self,
        start: Instant,
        channel: Channel,
        rate_limit: RateLimit,
        values: Vec<f32>,
    ) -> Input {
        let changes = self.changes(channel);
        let lasted = |since| {
            (start.minutes_since(since) / STEP_MINUTES as f64)
                .ceil()
                .max(1.0) as usize
        };
        Input {
            channel,
            values,
            held: channel.get(&self.given),
            hold_steps: steps_until(start, start, rate_limit.hold_minutes),
            held_steps: changes
                .0
                .last()
                .map_or(0, |&at| steps_until(start, at, rate_limit.hold_minutes)),
            free_from: writes_per_day(rate_limit).map(|most| changes.free_from(start, most)),
            is_written: true,
            forced: None,
            blocks: Blocks {
                lasted_steps: self.blocked_since().map_or(0, lasted),
                barred_steps: self.recovered.map_or(0, |at| steps_until(start, at, 0.0)),
                free_from: self.blocks.free_from(start, SgReady::BLOCKS_PER_DAY),
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use warmgrid_site::{PerStore, SetPoint, SgReadyInput};

    use super::*;

    const FLASH: RateLimit = RateLimit {
        hold_minutes: 0.0,
        writes_per_day: Some(13),
    };

    fn actuation() -> Actuation {
        let set_point = SetPoint {
            lowest_c: 45.0,
            highest_c: 57.0,
            rate_limit: FLASH,
        };
        let rate_limit = RateLimit {
            hold_minutes: 10.0,
            writes_per_day: None,
        };
        Actuation {
            direct: false,
            set_points: PerStore::from_fn(|id| {
                Some(set_point).filter(|_| id.name() == "hot_water")
            }),
            sg_ready: Some(SgReadyInput {
                idle: SgReady::Blocked,
                running: SgReady::Normal,
                full: SgReady::Raised,
                limit_kw: None,
                rate_limit,
            }),
            limit: None,
            curve: None,
        }
    }

    #[test]
    fn a_block_that_is_wanted_all_day_lasts_two_hours_three_times() {
        let mut write_budget = WriteBudget::default();
        let wanted = Steering {
            sg_ready: Some(SgReady::Blocked),
            ..Steering::default()
        };
        let blocked = |minute: i64| {
            write_budget.pass(Instant(60 * minute), &actuation(), wanted, |_| false) == wanted
        };
        let day: Vec<bool> = (0..1440).map(blocked).collect();
        let spells: Vec<(bool, usize)> = day
            .chunk_by(|a, b| a == b)
            .map(|spell| (spell[0], spell.len()))
            .collect();
        assert_eq!(
            spells,
            [
                (true, 120),
                (false, 120),
                (true, 120),
                (false, 120),
                (true, 120),
                (false, 840)
            ]
        );
    }

    #[test]
    fn a_spent_budget_keeps_the_last_value_but_hands_back_for_an_urgent_change() {
        let mut write_budget = WriteBudget::default();
        let mut give = |minute: i64, set_point_c: f64, urgent: bool| {
            let wanted = Steering {
                set_point_c: PerStore::from_fn(|id| {
                    Some(set_point_c).filter(|_| id.name() == "hot_water")
                }),
                ..Steering::default()
            };
            write_budget
                .pass(Instant(60 * minute), &actuation(), wanted, |_| urgent)
                .set_point_c[warmgrid_site::StoreId::named("hot_water").unwrap()]
        };
        assert!(
            (0..12)
                .all(|minute| give(minute, 45.0 + minute as f64, false)
                    == Some(45.0 + minute as f64))
        );
        assert_eq!(
            [
                give(20, 50.0, false),
                give(21, 50.0, true),
                give(1442, 50.0, false)
            ],
            [Some(56.0), None, Some(50.0)]
        );
    }
}
