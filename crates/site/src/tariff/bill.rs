//! One meter's bill, month by month and term by term.

use std::collections::BTreeMap;

use jiff::civil::Date;
use serde::Serialize;

use super::{Contract, Market, Month, Rates, Tariff, Usage};
use crate::{STEP_HOURS, Step, Zone};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum LineKind {
    Energy,
    Peak,
    Fixed,
    Vat,
    FeedIn,
}

#[derive(Clone, Debug, PartialEq)]
pub struct BillLine {
    pub month: Month,
    pub kind: LineKind,
    pub name: String,
    /// What is charged for: kilowatt-hours, kilowatts, the share of the month, or the sum that is taxed.
    pub quantity: f64,
    pub eur: f64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Charge {
    kwh: f64,
    eur: f64,
}

impl Charge {
    fn add(&mut self, kwh: f64, eur_per_kwh: f64) {
        self.kwh += kwh;
        self.eur += kwh * eur_per_kwh;
    }
}

/// The part of a month under one version.
#[derive(Clone, Debug)]
struct Stretch {
    steps: f64,
    steps_of_month: f64,
    supply: Charge,
    /// For each of the version's energy terms.
    energy: Vec<Charge>,
    sold: Charge,
}

impl Stretch {
    fn new(contract: &Contract, date: Date, zone: &Zone) -> Self {
        let first = zone.midnight(date.first_of_month());
        let end = date
            .last_of_month()
            .tomorrow()
            .ok()
            .and_then(|day| zone.midnight(day));
        Self {
            steps: 0.0,
            steps_of_month: first
                .zip(end)
                .map_or(f64::INFINITY, |(first, end)| (end - first) as f64),
            supply: Charge::default(),
            energy: vec![Charge::default(); contract.energy.len()],
            sold: Charge::default(),
        }
    }
}

/// Peak terms and fixed charges count for the share of each month that has been added.
#[derive(Clone, Debug)]
pub struct Bill {
    tariff: Tariff,
    usage: Usage,
    /// By the month and the version.
    stretches: BTreeMap<(Month, usize), Stretch>,
}

impl Bill {
    pub fn new(tariff: &Tariff) -> Self {
        Self {
            tariff: tariff.clone(),
            usage: Usage::default(),
            stretches: BTreeMap::new(),
        }
    }

    /// Steps must come in order, each once. Returns the step's rates, or `None` and adds nothing if a spot price is lacking.
    pub fn add(
        &mut self,
        step: Step,
        market: Market,
        bought_kwh: f64,
        sold_kwh: f64,
    ) -> Option<Rates> {
        let time = market.zone.local(step.start());
        let month = Month::of(time.date);
        let version = self.tariff.version_on(time.date);
        let contract = &self.tariff.versions[version];
        let moment = contract.moment(step, time, market)?;
        let volume = self.usage.volume(month);
        let rates = contract.rates(moment, volume);

        let stretch = self
            .stretches
            .entry((month, version))
            .or_insert_with(|| Stretch::new(contract, time.date, market.zone));
        stretch.steps += 1.0;
        stretch
            .supply
            .add(bought_kwh, contract.supply.eur_per_kwh(moment));
        stretch.sold.add(sold_kwh, -rates.sell_eur_per_kwh);
        for (term, charge) in contract.energy.iter().zip(&mut stretch.energy) {
            if term.is_charged(time) {
                let kwh = term
                    .block
                    .map_or(bought_kwh, |block| block.part_kwh(volume, bought_kwh));
                charge.add(kwh, term.eur_per_kwh(moment));
            }
        }
        self.usage.add(
            contract,
            step,
            market.zone,
            bought_kwh,
            (bought_kwh - sold_kwh) / STEP_HOURS,
        );
        Some(rates)
    }

    fn lines_of(&self, month: Month, contract: &Contract, stretch: &Stretch) -> Vec<BillLine> {
        let line = |kind, name: &str, quantity, eur| BillLine {
            month,
            kind,
            name: name.into(),
            quantity,
            eur,
        };
        let share = stretch.steps / stretch.steps_of_month;
        let mut lines = vec![line(
            LineKind::Energy,
            "supply",
            stretch.supply.kwh,
            stretch.supply.eur,
        )];
        for (term, charge) in contract.energy.iter().zip(&stretch.energy) {
            lines.push(line(LineKind::Energy, &term.name, charge.kwh, charge.eur));
        }
        for term in &contract.peaks {
            if let Some(kw) = self.usage.charged_kw(term, month) {
                lines.push(line(
                    LineKind::Peak,
                    &term.name,
                    kw,
                    share * term.rate.eur_per_month(kw),
                ));
            }
        }
        for charge in &contract.fixed {
            lines.push(line(
                LineKind::Fixed,
                &charge.name,
                share,
                share * charge.eur_per_month,
            ));
        }
        let net_eur: f64 = lines.iter().map(|line| line.eur).sum();
        lines.push(line(LineKind::Vat, "VAT", net_eur, contract.vat * net_eur));
        lines.push(line(
            LineKind::FeedIn,
            "feed-in",
            stretch.sold.kwh,
            stretch.sold.eur,
        ));
        lines.retain(|line| line.eur != 0.0);
        lines
    }

    /// In the order of the months. A term that comes to nothing has no line.
    pub fn lines(&self) -> impl Iterator<Item = BillLine> {
        self.stretches
            .iter()
            .flat_map(|(&(month, version), stretch)| {
                self.lines_of(month, &self.tariff.versions[version], stretch)
            })
    }

    pub fn total_eur(&self) -> f64 {
        self.lines().fold(0.0, |sum, line| sum + line.eur)
    }
}
