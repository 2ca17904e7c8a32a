//! Holds one meter's quarter-hour to a level, by what its staircases draw each minute.
//!
//! Forecasts err, and one bad quarter-hour sets a month's charge. So when the step is heading above the level, the
//! staircases that can wait are asked to take less, and they get it back as the others leave room. It is a request:
//! each staircase's guard still puts comfort and hygiene first.

use std::collections::BTreeMap;

use warmgrid_site::{Instant, STEP_MINUTES, Step};
use warmgrid_wire::{Address, Draw};

/// What a step has overspent or saved is made up for in no less than this. Pumps take that long to answer.
const LEAST_MINUTES: f64 = 5.0;
/// What it has saved raises the rest of it by at most this share, since the next step begins at that power.
const MOST_CATCH_UP: f64 = 0.1;
/// No pump is slowed by more than this share until all are, so that few have to stop.
const FIRST_CUT_SHARE: f64 = 0.5;
/// A staircase's last draw stands for it for this long.
const STANDING_MINUTES: f64 = 20.0;

#[derive(Clone, Debug, Default)]
pub(super) struct PeakHold {
    /// For each step from the first: infinite where power is free.
    levels_kw: Option<(Step, Vec<f64>)>,
    draws: BTreeMap<Address, (Instant, Draw)>,
    /// The minute whose draws are coming in, how many have come, and how many the minute before had.
    minute: i64,
    heard: usize,
    expected: usize,
}

impl PeakHold {
    /// The running step keeps the level that it has.
    pub fn aim(&mut self, first: Step, levels_kw: impl Iterator<Item = f64>) {
        let running_kw = self.level_kw(first - 1).unwrap_or(f64::INFINITY);
        self.levels_kw = Some((
            first - 1,
            [running_kw].into_iter().chain(levels_kw).collect(),
        ));
    }

    pub fn level_kw(&self, step: Step) -> Option<f64> {
        let (first, levels_kw) = self.levels_kw.as_ref()?;
        levels_kw
            .get(step.index_from(*first)?)
            .copied()
            .filter(|kw| kw.is_finite())
    }

    /// With a minute's last draw, it returns the most that each staircase's heating may take, for those that it concerns.
    pub fn take(&mut self, now: Instant, from: Address, draw: Draw) -> Vec<(Address, f64)> {
        let minute = now.0.div_euclid(60);
        if std::mem::replace(&mut self.minute, minute) != minute {
            self.expected = std::mem::take(&mut self.heard).max(1);
            self.draws
                .retain(|_, (at, _)| now.minutes_since(*at).abs() < STANDING_MINUTES);
        }
        let before = self.draws.insert(from, (now, draw));
        if before.is_some_and(|(at, _)| at.0.div_euclid(60) == minute) {
            return Vec::new();
        }
        self.heard += 1;
        match self.level_kw(now.step()) {
            Some(level_kw) if self.heard == self.expected => self.share_out(now, level_kw),
            _ => Vec::new(),
        }
    }

    /// How much more than now the meter may draw for the rest of the step. Negative for less.
    fn spare_kw(&self, now: Instant, level_kw: f64) -> f64 {
        let passed_minutes = now.minute_of_step() as f64;
        let mut power_kw = 0.0;
        let mut mean_kw = 0.0;
        for (at, draw) in self.draws.values() {
            power_kw += draw.power_kw;
            mean_kw += if at.step() == now.step() {
                draw.mean_kw
            } else {
                draw.power_kw
            };
        }
        let left_minutes = (STEP_MINUTES as f64 - passed_minutes).max(LEAST_MINUTES);
        let catch_up_kw = (level_kw - mean_kw) * passed_minutes / left_minutes;
        level_kw + catch_up_kw.min(MOST_CATCH_UP * level_kw) - power_kw
    }

    fn share_out(&self, now: Instant, level_kw: f64) -> Vec<(Address, f64)> {
        let spare_kw = self.spare_kw(now, level_kw);
        let heard = || {
            self.draws
                .iter()
                .filter(|(_, (at, _))| at.0.div_euclid(60) == self.minute)
                .map(|(address, (_, draw))| (address, draw))
        };
        let sum = |value: fn(&Draw) -> f64| heard().map(|(_, draw)| value(draw)).sum::<f64>();
        if spare_kw >= 0.0 {
            let waiting_kw = sum(|draw| draw.withheld_kw);
            let held = heard().filter(|(_, draw)| draw.withheld_kw > 0.0);
            return held
                .map(|(address, draw)| {
                    (
                        address.clone(),
                        draw.heating_kw + spare_kw * draw.withheld_kw / waiting_kw,
                    )
                })
                .collect();
        }
        // A small cut for all would be lost in their controllers' steps, so those that can wait best take it in turn.
        let mut holds: Vec<_> = heard()
            .map(|(address, draw)| (address, draw, draw.heating_kw))
            .collect();
        holds.sort_by(|a, b| b.1.rooms_spare_k.total_cmp(&a.1.rooms_spare_k));
        let mut left_kw = -spare_kw;
        for share in [FIRST_CUT_SHARE, 1.0 - FIRST_CUT_SHARE] {
            for (_, draw, most_kw) in &mut holds {
                let cut_kw = left_kw.min(share * draw.flexible_kw);
                *most_kw -= cut_kw;
                left_kw -= cut_kw;
            }
        }
        for (_, draw, most_kw) in &mut holds {
            if left_kw > 0.0 {
                *most_kw -= draw.interruptible_kw;
                left_kw -= draw.interruptible_kw;
            }
        }
        holds
            .into_iter()
            .map(|(address, _, most_kw)| (address.clone(), most_kw))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn address(name: &str) -> Address {
        let name: warmgrid_site::Name = name.parse().unwrap();
        Address {
            block: name.clone(),
            staircase: name,
        }
    }

    /// What is held in a step's `minute` under a level of 30 kW, once all have been heard in the minute before.
    fn held(minute: i64, draws: [(&str, Draw); 3]) -> Vec<(String, f64)> {
        let mut hold = PeakHold::default();
        hold.aim(Step(1), [30.0].into_iter());
        let mut holds = Vec::new();
        for minute in [minute - 1, minute] {
            let now = Step(1).start().plus_minutes(minute);
            holds = draws
                .iter()
                .flat_map(|(name, draw)| hold.take(now, address(name), *draw))
                .collect();
        }
        holds
            .into_iter()
            .map(|(to, kw)| (to.staircase.to_string(), kw))
            .collect()
    }

    fn steady(kw: f64) -> Draw {
        Draw {
            power_kw: kw,
            mean_kw: kw,
            heating_kw: kw,
            ..Draw::default()
        }
    }

    fn named(holds: &[(&str, f64)]) -> Vec<(String, f64)> {
        holds
            .iter()
            .map(|(name, kw)| (name.to_string(), *kw))
            .collect()
    }

    #[test]
    fn the_warmest_rooms_give_way_first_and_a_block_comes_last() {
        let slowing = |rooms_spare_k| Draw {
            flexible_kw: 8.0,
            rooms_spare_k,
            ..steady(8.0)
        };
        let blockable = |kw| Draw {
            interruptible_kw: kw,
            ..steady(kw)
        };
        let with = |kw| {
            held(
                0,
                [
                    ("a", slowing(0.2)),
                    ("b", slowing(0.9)),
                    ("c", blockable(kw)),
                ],
            )
        };
        assert_eq!(with(19.0), named(&[("b", 4.0), ("a", 7.0), ("c", 19.0)]));
        assert_eq!(with(31.0), named(&[("b", 0.0), ("a", 0.0), ("c", 0.0)]));
    }

    #[test]
    fn what_a_step_has_overspent_is_made_up_for_and_spare_power_goes_to_those_who_wait() {
        let flexible = Draw {
            flexible_kw: 20.0,
            ..steady(20.0)
        };
        assert_eq!(
            held(5, [("a", flexible), ("b", steady(7.0)), ("c", steady(7.0))])[0].1,
            14.0
        );
        let waiting = Draw {
            withheld_kw: 9.0,
            ..steady(4.0)
        };
        assert_eq!(
            held(
                0,
                [("a", steady(10.0)), ("b", waiting), ("c", steady(10.0))]
            ),
            named(&[("b", 10.0)])
        );
    }
}
