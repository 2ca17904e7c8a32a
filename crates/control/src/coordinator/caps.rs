//! From a cycle's outcome to each staircase's shares of the site file's grid limit and of an operator's.

use warmgrid_plan::SearchResult;
use warmgrid_site::{HORIZON, Instant, Step};
use warmgrid_wire::{GridShare, Order, OrderedCaps};

use super::CoordinatorRole;
use super::cycle::DistrictCycle;
use super::roster::RosterEntry;
use super::shares::{Holding, grants_kw};

/// An earlier coordinator may have given a staircase that is silent now any share, for up to this long.
const INHERITED_MINUTES: f64 = 25.0 * 60.0;

pub(super) fn ordered_kw(order: &Order, step: Step) -> Option<f64> {
    order.limit_kw().filter(|_| step.start() < order.expires)
}

/// One staircase's. Each series is empty without its limit.
pub(super) struct Caps {
    order: Option<Order>,
    pub site_kw: Vec<f64>,
    pub order_kw: Vec<f64>,
}

impl Caps {
    /// The lower of the two in each step, and under an order both.
    pub fn for_plan(self) -> (Vec<f64>, Option<OrderedCaps>) {
        let Self {
            order: Some(order),
            site_kw,
            order_kw,
        } = self
        else {
            return (self.site_kw, None);
        };
        let at = |caps_kw: &[f64], step: usize| {
            caps_kw.get(step).copied().unwrap_or(GridShare::NO_CAP_KW)
        };
        let lower_kw = (0..HORIZON)
            .map(|step| at(&site_kw, step).min(at(&order_kw, step)))
            .collect();
        (
            lower_kw,
            Some(OrderedCaps {
                order,
                order_kw,
                site_kw,
            }),
        )
    }
}

struct Sharing<'a> {
    cycle: &'a DistrictCycle,
    outcome: Option<&'a SearchResult>,
    entries: Vec<&'a RosterEntry>,
    frozen: bool,
}

impl Sharing<'_> {
    /// What the plan gives each of the lower limit, and its standing part of what `limit_kw` has beyond that.
    fn wanted_kw(&self, index: usize, limit_kw: f64) -> Vec<f64> {
        let portions = self
            .entries
            .iter()
            .map(|entry| entry.holding.portion())
            .sum::<f64>()
            .max(1.0);
        let planned = self
            .outcome
            .filter(|_| self.cycle.limit_kw[index] <= limit_kw);
        let unplanned_kw = limit_kw - planned.map_or(0.0, |_| self.cycle.limit_kw[index]);
        let wanted = |(member, entry): (usize, &&RosterEntry)| {
            planned.map_or(0.0, |it| it.cap_kw[member][index])
                + unplanned_kw * entry.holding.portion() / portions
        };
        self.entries.iter().enumerate().map(wanted).collect()
    }

    /// For each member.
    fn shares_kw(
        &self,
        limit_kw: impl Fn(Step) -> Option<f64>,
        holding: fn(&RosterEntry) -> &Holding,
    ) -> Vec<Vec<f64>> {
        let steps = self.cycle.generation.first.onwards(HORIZON);
        let mut shares_kw = vec![Vec::new(); self.entries.len()];
        if steps.clone().all(|step| limit_kw(step).is_none()) {
            return shares_kw;
        }
        for (index, step) in steps.enumerate() {
            let granted_kw = match limit_kw(step) {
                Some(limit_kw) => {
                    let held_kw: Vec<_> = self
                        .entries
                        .iter()
                        .map(|it| holding(it).at(step, Some(limit_kw)))
                        .collect();
                    grants_kw(
                        limit_kw,
                        &self.wanted_kw(index, limit_kw),
                        &held_kw,
                        self.frozen,
                    )
                }
                None => vec![GridShare::NO_CAP_KW; self.entries.len()],
            };
            for (own_kw, kw) in shares_kw.iter_mut().zip(granted_kw) {
                own_kw.push(kw);
            }
        }
        shares_kw
    }
}

impl CoordinatorRole {
    /// For each of the cycle's members.
    pub(super) fn caps(
        &self,
        now: Instant,
        cycle: &DistrictCycle,
        outcome: Option<&SearchResult>,
    ) -> Vec<Caps> {
        let entries: Vec<&RosterEntry> = cycle
            .members
            .iter()
            .map(|address| &self.roster[address])
            .collect();
        let since = self.leading_since.unwrap_or(now).plus_minutes(-1);
        let frozen = now.minutes_since(since) < INHERITED_MINUTES
            && entries.iter().any(|entry| {
                entry
                    .status
                    .as_ref()
                    .is_none_or(|(heard, _)| *heard < since)
            });
        let sharing = Sharing {
            cycle,
            outcome,
            entries,
            frozen,
        };
        // A limit that has been lifted or changed during the cycle must not come back with its plan.
        let order = cycle.order.as_ref().filter(|_| cycle.order == self.limit);
        let site_kw = sharing.shares_kw(|step| self.site_limit_kw(step), |entry| &entry.holding);
        let order_kw = sharing.shares_kw(
            |step| ordered_kw(order?, step),
            |entry| &entry.order_holding,
        );
        site_kw
            .into_iter()
            .zip(order_kw)
            .map(|(site_kw, order_kw)| Caps {
                order: order.cloned(),
                site_kw,
                order_kw,
            })
            .collect()
    }
}
