//! How the coordinator begins a cycle, and publishes its outcome.

use std::ops::ControlFlow;

use warmgrid_plan::{Budget, District, MeteredResult, MeteredSearch, Request, Search};
use warmgrid_site::{HORIZON, Instant, Step};
use warmgrid_wire::{Condition, CoordinationGain, Directive, Generation, Message, Plan, Term};

use super::CoordinatorRole;
use super::caps::ordered_kw;
use super::cycle::DistrictCycle;
use super::outlook::horizon;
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

    /// Returns what keeps it from planning, or from planning well.
    pub(super) fn begin(
        &mut self,
        now: Instant,
        generation: Generation,
        out: &mut Vec<Action>,
    ) -> Option<Condition> {
        let first = generation.first;
        let meters = self
            .site
            .meters
            .all()
            .iter()
            .zip(&self.meters)
            .map(|(meter, state)| (&meter.tariff, &state.record.usage));
        let horizon = match horizon(&self.outlook, first, meters, &self.site.zone) {
            Ok(horizon) => horizon,
            Err(lack) => return Some(lack),
        };
        let limit_kw: Vec<f64> = first
            .onwards(HORIZON)
            .map(|step| self.limit_kw(step).unwrap_or(f64::INFINITY))
            .collect();
        for (index, step) in first.onwards(HORIZON).enumerate() {
            self.ledger.foresee(step, |it| {
                it.price_eur_per_kwh = Some(horizon.rates[0][index].buy_eur_per_kwh);
                it.price_is_forecast = index >= horizon.published_steps;
                it.limit_kw = Some(limit_kw[index]).filter(|kw| kw.is_finite());
                it.planned_kw = None;
            });
        }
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
        let budget = Budget {
            rearranges,
            ..self.settings.budget
        };
        let entries: Vec<&RosterEntry> = self.roster.values().collect();
        let portions: f64 = entries.iter().map(|entry| entry.holding.portion()).sum();
        let search_of = |(meter, places): (usize, Vec<usize>)| {
            let served: Vec<&RosterEntry> = places.iter().map(|&place| entries[place]).collect();
            let portion = if served.len() == entries.len() {
                1.0
            } else {
                served
                    .iter()
                    .map(|entry| entry.holding.portion())
                    .sum::<f64>()
                    / portions
            };
            let peak = self.peak_price(now, first, meter, &served, portion);
            let district = District {
                prices: self.prices(&horizon.rates[meter], peak.eur_per_kw),
                limit_kw: limit_kw
                    .iter()
                    .map(|&kw| if kw.is_finite() { portion * kw } else { kw })
                    .collect(),
                free_kw: peak.free_kw,
                signal_eur_per_kw: self.meters[meter].signal.as_ref().and_then(
                    |(began, prices)| {
                        Some(shifted(
                            prices,
                            first
                                .index_from(*began)
                                .filter(|&steps| steps < SIGNAL_STEPS)?,
                        ))
                    },
                ),
            };
            let members = served
                .iter()
                .map(|entry| entry.member(now, first, rearranges, |step| reserved_kw(entry, step)))
                .collect();
            let seed = self
                .settings
                .seed
                .named("search")
                .numbered(first.0 + (i64::from(meter as u32) << 32));
            (places, Search::new(district, members, budget, seed))
        };
        let searches = self
            .places_by_meter(self.roster.keys())
            .into_iter()
            .map(search_of);
        let mut search = Box::new(MeteredSearch::new(searches.collect()));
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
        search: Box<MeteredSearch>,
        requests: Option<Vec<Option<Request>>>,
        out: &mut Vec<Action>,
    ) {
        let Some(mut cycle) = self.cycle.take() else {
            return;
        };
        match cycle.advance(now, search, requests, out) {
            ControlFlow::Continue(()) => self.cycle = Some(cycle),
            ControlFlow::Break(outcome) => self.publish(now, &cycle, outcome, out),
        }
    }

    /// Without an outcome, as when every staircase is on fallback, there are still shares of the limit to give.
    fn publish(
        &mut self,
        now: Instant,
        cycle: &DistrictCycle,
        outcome: Option<MeteredResult>,
        out: &mut Vec<Action>,
    ) {
        let first = cycle.generation.first;
        let term = Term {
            generation: cycle.generation,
            expires: (first + TERM_STEPS).start(),
        };
        let caps = self.caps(now, cycle, outcome.as_ref().map(|it| &it.district));
        let MeteredResult { district, meters } = outcome.unwrap_or_default();
        let mut shares = district.shares;
        let load_kw = district.load_kw;
        shares.resize(cycle.members.len(), None);
        self.gain = (shares.iter().flatten().count() > 1).then_some(CoordinationGain {
            saved_eur: district.gain.eur,
            lower_peak_kw: district.gain.peak_kw,
        });
        for (meter, (load_kw, signal)) in self
            .places_by_meter(cycle.members.iter())
            .into_keys()
            .zip(meters)
        {
            self.meters[meter].signal = signal.map(|prices| (first, prices));
            self.aim_hold(meter, first, &load_kw);
        }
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
            let rates = &cycle.horizon.rates[self.site.meters.electric_place(&address.staircase)];
            out.push(Action::Publish(Message::Plan(
                address.clone(),
                Box::new(Plan {
                    term,
                    trajectory,
                    power_kw: power_kw.unwrap_or_default(),
                    price_eur_per_kwh: rates.iter().map(|it| it.buy_eur_per_kwh).collect(),
                    feed_in_eur_per_kwh: rates.iter().map(|it| it.sell_eur_per_kwh).collect(),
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
