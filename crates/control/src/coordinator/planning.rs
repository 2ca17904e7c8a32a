//! How the coordinator begins a cycle, and publishes its outcome.

use warmgrid_plan::{Budget, District, Prices, Request, Search, SearchResult};
use warmgrid_site::{HORIZON, Instant, PvObjective, STEP_HOURS, Step, Weights};
use warmgrid_wire::{Condition, Directive, Generation, Message, Plan, Term};

use super::CoordinatorRole;
use super::caps::ordered_kw;
use super::cycle::DistrictCycle;
use super::outlook::{Horizon, horizon};
use super::roster::{RosterEntry, shifted};
use crate::Action;

/// A plan is followed for this many steps if no other comes.
const TERM_STEPS: i64 = 3;
/// The last cycle's signal is a good start for this many steps.
const SIGNAL_STEPS: usize = 8;
/// The local tanks' charges are planned anew once in this many steps. In between they are only repaired.
const REARRANGING_STEPS: i64 = 4;

impl CoordinatorRole {
    pub(super) fn site_limit_kw(&self, step: Step) -> Option<f64> {
        self.site.grid_limit.at(step, &self.site.zone)
    }

    /// The lowest of the site file's and any that an operator has set.
    fn limit_kw(&self, step: Step) -> Option<f64> {
        let ordered_kw = self
            .limit
            .as_ref()
            .and_then(|order| ordered_kw(order, step));
        ordered_kw
            .into_iter()
            .chain(self.site_limit_kw(step))
            .reduce(f64::min)
    }

    fn prices(&self, horizon: &Horizon) -> Prices {
        let aims = self.site.aims;
        let tariff = &self.site.tariff;
        let pair = |rates: &warmgrid_site::Rates| {
            let buy = rates.buy_eur_per_kwh + aims.co2_eur_per_kg * tariff.grid_co2_kg_per_kwh;
            let sell = match aims.pv {
                PvObjective::Bill => rates.sell_eur_per_kwh,
                PvObjective::Consumption => buy,
                PvObjective::SelfConsumption => -4.0 * buy,
            };
            (buy, sell.min(buy))
        };
        let (buy_eur_per_kwh, sell_eur_per_kwh) = horizon.rates.iter().map(pair).unzip();
        let peak_eur_per_kw = if tariff.demand_eur_per_kw_month > 0.0 {
            tariff.demand_eur_per_kw_month
        } else {
            self.site.weights.peak_eur_per_kw
        };
        Prices {
            step_hours: STEP_HOURS,
            buy_eur_per_kwh,
            sell_eur_per_kwh,
            weights: Weights {
                peak_eur_per_kw,
                ..self.site.weights
            },
        }
    }

    /// Where the peak has no stated price, plans only keep below that of the plants left alone.
    fn free_peak_kw(&self, now: Instant) -> f64 {
        if self.site.aims.prices_peak || self.site.tariff.demand_eur_per_kw_month > 0.0 {
            return 0.0;
        }
        let statuses: Vec<_> = self
            .roster
            .values()
            .filter_map(|entry| entry.fresh_status(now))
            .collect();
        let total_kw = |step: usize| {
            statuses
                .iter()
                .filter_map(|it| it.alone_kw.get(step))
                .sum::<f32>()
        };
        (0..HORIZON).map(total_kw).fold(0.0, f32::max).into()
    }

    /// Returns what keeps it from planning, or from planning well.
    pub(super) fn begin(
        &mut self,
        now: Instant,
        generation: Generation,
        out: &mut Vec<Action>,
    ) -> Option<Condition> {
        let first = generation.first;
        let horizon = match horizon(&self.outlook, first, &self.site.tariff, &self.site.zone) {
            Ok(horizon) => horizon,
            Err(lack) => return Some(lack),
        };
        let limit_kw: Vec<f64> = first
            .onwards(HORIZON)
            .map(|step| self.limit_kw(step).unwrap_or(f64::INFINITY))
            .collect();
        for (index, step) in first.onwards(HORIZON).enumerate() {
            self.ledger.foresee(step, |it| {
                it.price_eur_per_kwh = Some(horizon.rates[index].buy_eur_per_kwh);
                it.price_is_forecast = index >= horizon.published_steps;
                it.limit_kw = Some(limit_kw[index]).filter(|kw| kw.is_finite());
                it.planned_kw = None;
            });
        }
        let district = District {
            prices: self.prices(&horizon),
            limit_kw: limit_kw.clone(),
            paid_peak_kw: self
                .ledger
                .paid_peak_kw(first, &self.site)
                .max(self.free_peak_kw(now)),
            signal_eur_per_kw: self.signal.as_ref().and_then(|(began, prices)| {
                Some(shifted(
                    prices,
                    first
                        .index_from(*began)
                        .filter(|&steps| steps < SIGNAL_STEPS)?,
                ))
            }),
        };
        let reserved_kw = |entry: &RosterEntry, step: Step| {
            let limit_kw = step
                .index_from(first)
                .map(|index| limit_kw[index])
                .filter(|kw| kw.is_finite())?;
            let site_limit_kw = self.site_limit_kw(step);
            let portion_kw = limit_kw * entry.holding.portion();
            // One that can be reached is brought to its standing share. One that cannot may hold what it last had.
            let held_kw = entry
                .holding
                .at(step, site_limit_kw)
                .filter(|_| entry.fresh_status(now).is_none() && site_limit_kw == Some(limit_kw));
            Some(held_kw.unwrap_or(portion_kw))
        };
        let rearranges = first.0 % REARRANGING_STEPS == 0
            || self
                .orders
                .any(now, |it| matches!(it, Directive::Boost { .. }))
            || self.roster.values().any(|entry| entry.is_new(now, first));
        let members = self
            .roster
            .values()
            .map(|entry| entry.member(now, first, rearranges, |step| reserved_kw(entry, step)))
            .collect();
        let mut search = Box::new(Search::new(
            district,
            members,
            Budget {
                rearranges,
                ..self.settings.budget
            },
            self.settings.seed.named("search").numbered(first.0),
        ));
        let requests = search.requests();
        let stale = horizon.stale_weather;
        self.cycle = Some(DistrictCycle::new(
            now,
            generation,
            horizon,
            (limit_kw, self.limit.clone()),
            self.roster.keys().cloned().collect(),
            self.settings.patience_seconds,
        ));
        self.advance(now, search, requests, out);
        stale.then_some(Condition::ForecastStale)
    }

    pub(super) fn advance(
        &mut self,
        now: Instant,
        search: Box<Search>,
        requests: Option<Vec<Option<Request>>>,
        out: &mut Vec<Action>,
    ) {
        let Some(mut cycle) = self.cycle.take() else {
            return;
        };
        match cycle.advance(now, search, requests, out) {
            Ok(()) => self.cycle = Some(cycle),
            Err(outcome) => self.publish(now, &cycle, outcome, out),
        }
    }

    /// Without an outcome, as when every staircase is on fallback, there are still shares of the limit to give.
    fn publish(
        &mut self,
        now: Instant,
        cycle: &DistrictCycle,
        outcome: Option<SearchResult>,
        out: &mut Vec<Action>,
    ) {
        let first = cycle.generation.first;
        let term = Term {
            generation: cycle.generation,
            expires: (first + TERM_STEPS).start(),
        };
        let caps = self.caps(now, cycle, outcome.as_ref());
        let SearchResult {
            mut shares,
            load_kw,
            signal_eur_per_kw,
            ..
        } = outcome.unwrap_or_default();
        shares.resize(cycle.members.len(), None);
        self.signal = signal_eur_per_kw.map(|prices| (first, prices));
        first
            .onwards(HORIZON)
            .zip(load_kw)
            .for_each(|(step, kw)| self.ledger.foresee(step, |it| it.planned_kw = Some(kw)));
        for ((address, share), caps) in cycle.members.iter().zip(shares).zip(caps) {
            let Some(entry) = self
                .roster
                .get_mut(address)
                .filter(|entry| entry.fresh_status(now).is_some())
            else {
                continue;
            };
            entry.holding.grant(term, &caps.site_kw);
            entry.order_holding.grant(term, &caps.order_kw);
            let (cap_kw, ordered) = caps.for_plan();
            let (trajectory, power_kw) = share
                .as_ref()
                .map(|it| (it.offer.trajectory.clone(), it.offer.power_kw.clone()))
                .unzip();
            let price_eur_per_kwh = cycle
                .horizon
                .rates
                .iter()
                .map(|rates| rates.buy_eur_per_kwh)
                .collect();
            out.push(Action::Publish(Message::Plan(
                address.clone(),
                Box::new(Plan {
                    term,
                    trajectory,
                    power_kw: power_kw.unwrap_or_default(),
                    price_eur_per_kwh,
                    sun_w_per_m2: cycle.horizon.weather[0].ghi_w_per_m2,
                    cap_kw,
                    ordered,
                }),
            )));
            share
                .into_iter()
                .for_each(|share| entry.remember(first, share));
        }
    }
}
