//! What the coordinator remembers of each staircase from one cycle to the next.

use std::collections::VecDeque;

use warmgrid_plan::{Member, Share, Trajectory};
use warmgrid_site::{HORIZON, Instant, STEPS_PER_DAY, Step};
use warmgrid_wire::{GridShare, Order, StaircaseStatus};

use super::shares::Holding;

const PAST_DAYS: i64 = 7;
/// A staircase reports every quarter-hour. It counts as silent after this long.
const SILENT_MINUTES: f64 = 20.0;

#[derive(Clone, Debug)]
pub(super) struct RosterEntry {
    /// Its last status, and when that came. `None` for one that is known only from the site file.
    pub status: Option<(Instant, StaircaseStatus)>,
    /// Of the site file's grid limit, and of an operator's.
    pub holding: Holding,
    pub order_holding: Holding,
    /// Its last share of a plan, and that plan's first step.
    last: Option<(Step, Share)>,
    /// The first step of each plan of the past week: every flow, in the trajectory's order.
    carried_out: VecDeque<(Step, Vec<f32>)>,
}

pub(super) fn shifted<T: Clone>(series: &[T], steps: usize) -> Vec<T> {
    series
        .iter()
        .cycle()
        .skip(steps % series.len().max(1))
        .take(series.len())
        .cloned()
        .collect()
}

impl RosterEntry {
    pub fn new(holding: Holding) -> Self {
        let order_holding = Holding::new(GridShare::standing(holding.portion()));
        Self {
            status: None,
            holding,
            order_holding,
            last: None,
            carried_out: VecDeque::new(),
        }
    }

    /// A staircase begins each new limit with its standing share of it.
    pub fn forget_order(&mut self) {
        self.order_holding = Holding::new(GridShare::standing(self.holding.portion()));
    }

    /// `limit` is the operator's that is in force.
    pub fn take_status(&mut self, now: Instant, status: StaircaseStatus, limit: Option<&Order>) {
        let site_share = status
            .site_share
            .as_ref()
            .map_or(&status.share, |it| &it.share);
        self.holding
            .confirm(now, status.generation, site_share.clone());
        let is_behind = status
            .site_share
            .as_ref()
            .is_some_and(|it| Some(&it.order) != limit);
        let share = if is_behind {
            GridShare::standing(status.share.portion)
        } else {
            status.share.clone()
        };
        self.order_holding.confirm(now, status.generation, share);
        self.status = Some((now, status));
    }

    pub fn fresh_status(&self, now: Instant) -> Option<&StaircaseStatus> {
        self.status
            .as_ref()
            .filter(|(heard, _)| now.minutes_since(*heard).abs() <= SILENT_MINUTES)
            .map(|(_, status)| status)
    }

    /// Whether it can be planned, and has no plan from the step before `first` to go on from.
    pub fn is_new(&self, now: Instant, first: Step) -> bool {
        self.fresh_status(now)
            .is_some_and(|status| status.plannable)
            && self
                .last
                .as_ref()
                .is_none_or(|(began, _)| *began + 1 != first)
    }

    /// `reserved_kw` is what it may draw of a grid limit if it takes no part. The past days' plans are seeds only
    /// `with_past`, since they are most of a survey's bytes.
    pub fn member(
        &self,
        now: Instant,
        first: Step,
        with_past: bool,
        reserved_kw: impl Fn(Step) -> Option<f64>,
    ) -> Member {
        let last = self.last.as_ref().and_then(|(began, share)| {
            Some((
                share,
                first.index_from(*began).filter(|&steps| steps < HORIZON)?,
            ))
        });
        let recent_kw = self
            .status
            .as_ref()
            .map_or(0.0, |(_, status)| status.recent_kw);
        // Without a plan its plant runs by itself, as it last foresaw.
        let alone_kw = |step: Step| {
            let (heard, status) = self.status.as_ref()?;
            status
                .alone_kw
                .get(step.index_from(heard.step())? % HORIZON)
                .map(|&kw| f64::from(kw))
        };
        let seeds = last
            .map(|(share, steps)| share.offer.trajectory.shifted(steps))
            .into_iter();
        Member {
            size_kw: self
                .fresh_status(now)
                .filter(|status| status.plannable)
                .map_or(0.0, |status| status.max_heat_kw),
            seeds: seeds
                .chain(
                    (1..=PAST_DAYS)
                        .filter(|_| with_past)
                        .filter_map(|days| self.day_from(first - days * STEPS_PER_DAY)),
                )
                .collect(),
            fallback_kw: first
                .onwards(HORIZON)
                .map(|step| reserved_kw(step).or(alone_kw(step)).unwrap_or(recent_kw) as f32)
                .collect(),
            relaxed_kw: last.map(|(share, steps)| shifted(&share.relaxed_kw, steps)),
        }
    }

    /// What was planned for the 24 hours from `first`, if all of them were, and for the same flows as now.
    fn day_from(&self, first: Step) -> Option<Trajectory> {
        let mut trajectory = self.last.as_ref()?.1.offer.trajectory.clone();
        let start = self.carried_out.partition_point(|(step, _)| *step < first);
        let flows = trajectory.flows().count();
        for (index, step) in first.onwards(HORIZON).enumerate() {
            let (_, row) = self
                .carried_out
                .get(start + index)
                .filter(|(at, row)| *at == step && row.len() == flows)?;
            trajectory
                .flows_mut()
                .zip(row)
                .filter(|(flow, _)| !flow.is_empty())
                .for_each(|(flow, &kw)| flow[index] = kw);
        }
        Some(trajectory)
    }

    pub fn remember(&mut self, first: Step, share: Share) {
        self.carried_out
            .retain(|(step, _)| (first - PAST_DAYS * STEPS_PER_DAY..first).contains(step));
        self.carried_out.push_back((
            first,
            share
                .offer
                .trajectory
                .flows()
                .map(|flow| flow.first().copied().unwrap_or(0.0))
                .collect(),
        ));
        self.last = Some((first, share));
    }
}
