//! The coordinator's part in each meter's bill: its prices, its peak terms, and the hold on its quarter-hour.

use std::collections::BTreeMap;

use warmgrid_plan::Prices;
use warmgrid_site::{
    Carrier, HORIZON, Instant, Month, Name, PeakAllowance, PvObjective, Rates, STEP_HOURS, Site,
    Step, Weights,
};
use warmgrid_wire::{Address, Draw, Hold, Message, MeterPeak};

use super::CoordinatorRole;
use super::peak_hold::PeakHold;
use super::roster::RosterEntry;
use crate::Action;
use crate::records::{Kept, MeterRecord};

/// The hold cannot bring a quarter-hour below the plan's highest mean over this many steps. Tanks and rooms wait no longer.
const WAITING_STEPS: usize = 32;
/// Plans and the hold aim this share below what is free, since pumps answer late.
const HOLD_MARGIN: f64 = 0.03;

#[derive(Clone, Debug, Default)]
pub(super) struct MeterState {
    pub record: MeterRecord,
    /// The last cycle's first step, and what its consensus added to the prices.
    pub signal: Option<(Step, Vec<f64>)>,
    hold: PeakHold,
}

impl MeterState {
    /// Those of electricity come first among a site's meters.
    pub fn all(site: &Site) -> Vec<Self> {
        let electric = site
            .meters
            .all()
            .iter()
            .filter(|it| it.carrier == Carrier::Electricity);
        electric.map(|_| Self::default()).collect()
    }
}

/// What a search pays for the largest rise of its load above what is free in each step.
pub(super) struct PeakPrice {
    pub free_kw: Vec<f64>,
    pub eur_per_kw: f64,
}

impl CoordinatorRole {
    /// For each meter that serves any: its staircases' places among `members`.
    pub(super) fn places_by_meter<'a>(
        &self,
        members: impl Iterator<Item = &'a Address>,
    ) -> BTreeMap<usize, Vec<usize>> {
        let mut places: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (place, address) in members.enumerate() {
            places
                .entry(self.site.meters.electric_place(&address.staircase))
                .or_default()
                .push(place);
        }
        places
    }

    pub(super) fn prices(&self, rates: &[Rates], peak_eur_per_kw: f64) -> Prices {
        let aims = self.site.aims;
        let pair = |rates: &Rates| {
            let buy = rates.buy_eur_per_kwh
                + aims.co2_eur_per_kg * self.site.emissions.grid_co2_kg_per_kwh;
            let sell = match aims.pv {
                PvObjective::Bill => rates.sell_eur_per_kwh,
                PvObjective::Consumption => buy,
                PvObjective::SelfConsumption => -4.0 * buy,
            };
            (buy, sell.min(buy))
        };
        let (buy_eur_per_kwh, sell_eur_per_kwh) = rates.iter().map(pair).unzip();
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

    fn allowances(&self, meter: usize, first: Step) -> Vec<Option<PeakAllowance>> {
        let tariff = &self.site.meters.all()[meter].tariff;
        if !tariff.has_peak_terms() {
            return vec![None; HORIZON];
        }
        let record = &self.meters[meter].record;
        first
            .onwards(HORIZON)
            .map(|step| record.allowance(tariff, step, &self.site.zone))
            .collect()
    }

    /// By the tariff's peak terms where the horizon meets any. Otherwise by `weights.peak_eur_per_kw`, of whose paid peak
    /// the meter has its `portion`. If that is not stated, plans only keep below the peak of the plants left alone.
    pub(super) fn peak_price(
        &self,
        now: Instant,
        first: Step,
        meter: usize,
        served: &[&RosterEntry],
        portion: f64,
    ) -> PeakPrice {
        let statuses = || served.iter().filter_map(|entry| entry.fresh_status(now));
        let allowances = self.allowances(meter, first);
        if let Some(eur_per_kw) = allowances
            .iter()
            .flatten()
            .map(|it| it.eur_per_kw)
            .reduce(f64::max)
        {
            let unreachable_kw: f64 = statuses()
                .map(|it| it.max_heat_kw + it.recent_kw.abs())
                .sum();
            let free_kw = allowances
                .iter()
                .map(|it| it.map_or(unreachable_kw, |it| (1.0 - HOLD_MARGIN) * it.free_kw))
                .collect();
            return PeakPrice {
                free_kw,
                eur_per_kw,
            };
        }
        let mut free_kw = portion * self.ledger.paid_peak_kw(first, &self.site);
        if !self.site.aims.prices_peak {
            let alone_kw = |step: usize| {
                statuses()
                    .filter_map(|it| it.alone_kw.get(step))
                    .sum::<f32>()
            };
            free_kw = free_kw.max((0..HORIZON).map(alone_kw).fold(0.0, f32::max).into());
        }
        PeakPrice {
            free_kw: vec![free_kw; HORIZON],
            eur_per_kw: self.site.weights.peak_eur_per_kw,
        }
    }

    /// The hold's level is what is free, raised by as much as the planned `load_kw` must rise above that anyway.
    pub(super) fn aim_hold(&mut self, meter: usize, first: Step, load_kw: &[f64]) {
        let free_kw: Vec<Option<f64>> = self
            .allowances(meter, first)
            .iter()
            .map(|it| it.map(|it| (1.0 - HOLD_MARGIN) * it.free_kw))
            .collect();
        let rises_kw: Vec<f64> = load_kw
            .iter()
            .zip(&free_kw)
            .map(|(kw, free_kw)| free_kw.map_or(0.0, |free_kw| kw - free_kw))
            .collect();
        let rise_kw = rises_kw
            .windows(WAITING_STEPS)
            .map(|it| it.iter().sum::<f64>() / WAITING_STEPS as f64)
            .fold(0.0, f64::max);
        self.meters[meter].hold.aim(
            first,
            free_kw
                .iter()
                .map(|kw| kw.map_or(f64::INFINITY, |kw| kw + rise_kw)),
        );
    }

    pub(super) fn take_draw(
        &mut self,
        now: Instant,
        from: Address,
        draw: Draw,
        out: &mut Vec<Action>,
    ) {
        let leeways_kw = [draw.flexible_kw, draw.interruptible_kw, draw.withheld_kw];
        let is_sound = [
            draw.power_kw,
            draw.mean_kw,
            draw.heating_kw,
            draw.rooms_spare_k,
        ]
        .iter()
        .all(|kw| kw.abs() < 1e7)
            && leeways_kw.iter().all(|kw| (0.0..1e7).contains(kw));
        if !is_sound || self.fence.is_none() || !self.roster.contains_key(&from) {
            return;
        }
        let hold = &mut self.meters[self.site.meters.electric_place(&from.staircase)].hold;
        for (address, most_kw) in hold.take(now, from, draw) {
            out.push(Action::Publish(Message::Hold(address, Hold { most_kw })));
        }
    }

    /// Enters the step that is ending. A staircase that is silent counts as nothing, so no peak is taken as paid that was not.
    pub(super) fn measure_meters(&mut self, now: Instant, out: &mut Vec<Action>) {
        let mut powers_kw: BTreeMap<usize, f64> = BTreeMap::new();
        for (address, entry) in &self.roster {
            if let Some(status) = entry.fresh_status(now) {
                *powers_kw
                    .entry(self.site.meters.electric_place(&address.staircase))
                    .or_default() += status.power_kw;
            }
        }
        for (place, power_kw) in powers_kw {
            let meter = &self.site.meters.all()[place];
            if meter.tariff.has_memory() {
                self.meters[place].record.measure(
                    &meter.tariff,
                    now.step(),
                    &self.site.zone,
                    power_kw,
                );
                self.keep(out, || {
                    Kept::Meter(meter.name.clone(), self.meters[place].record.clone())
                });
            }
        }
    }

    pub(super) fn resume_meter(&mut self, name: &Name, record: MeterRecord) {
        let mut meters = self.site.meters.all().iter().zip(&mut self.meters);
        if let Some((_, state)) = meters.find(|(meter, _)| meter.name == *name) {
            state.record = record;
        }
    }

    /// The district's one meter begins its record with the peak that the ledger has.
    pub(super) fn inherit_peak(&mut self, step: Step, aimed_kw: f64) {
        if let [only] = &mut self.meters[..]
            && only.record.last.is_none()
        {
            only.record.measure(
                &self.site.meters.first().tariff,
                step,
                &self.site.zone,
                aimed_kw / super::ledger::AIM,
            );
        }
    }

    pub(super) fn peak_views(&self, now: Instant) -> Vec<MeterPeak> {
        let date = self.site.zone.local(now).date;
        let mut views = Vec::new();
        for (meter, state) in self.site.meters.all().iter().zip(&self.meters) {
            views.extend(meter.tariff.on(date).peaks.iter().map(|term| MeterPeak {
                meter: meter.name.clone(),
                term: term.name.clone(),
                charged_kw: state.record.usage.charged_kw(term, Month::of(date)),
                held_kw: state.hold.level_kw(now.step()),
            }));
        }
        views
    }
}
