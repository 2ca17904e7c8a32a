//! Amounts of money, and the weights of a plan's objective.

use std::ops::RangeInclusive;

use super::section::{Read, Section};
use crate::{Aims, Currency, PvObjective, Weights};

/// Reads amounts in the site's currency. Their ranges and defaults are given in euros, and scaled to it.
pub(super) struct Money<'s, 'a> {
    pub section: &'s Section<'a>,
    pub currency: Currency,
}

impl Money<'_, '_> {
    fn range(&self, euros: RangeInclusive<f64>) -> RangeInclusive<f64> {
        euros.start() * self.currency.per_euro()..=euros.end() * self.currency.per_euro()
    }

    pub fn amount(
        &self,
        key: &'static str,
        euros: RangeInclusive<f64>,
        default_eur: f64,
    ) -> Read<f64> {
        self.section.number(
            key,
            self.range(euros),
            default_eur * self.currency.per_euro(),
        )
    }

    /// `false` takes away an earlier version's.
    pub fn optional(&self, key: &'static str, euros: RangeInclusive<f64>) -> Read<Option<f64>> {
        if self.section.is_false(key) {
            return Ok(None);
        }
        self.section.optional_number(key, self.range(euros))
    }

    pub fn required(&self, key: &'static str, euros: RangeInclusive<f64>) -> Read<f64> {
        self.section.required_number(key, self.range(euros))
    }
}

pub(super) fn weights(section: &Section, currency: Currency) -> Read<(Weights, Aims)> {
    let money = Money { section, currency };
    let weights = Weights {
        cost: section.number("cost", 0.0..=100.0, 1.0)?,
        peak_eur_per_kw: money.amount("peak_eur_per_kw", 0.0..=100.0, 0.15)?,
        loss_eur_per_kwh: money.amount("loss_eur_per_kwh", 0.0..=100.0, 0.01)?,
        reserve_eur_per_kelvin_hour: money.amount(
            "reserve_eur_per_kelvin_hour",
            0.0..=100.0,
            0.0005,
        )?,
    };
    let objectives = [
        PvObjective::Bill,
        PvObjective::Consumption,
        PvObjective::SelfConsumption,
    ];
    let aims = Aims {
        prices_peak: section.has("peak_eur_per_kw"),
        co2_eur_per_kg: money.amount("co2_eur_per_kg", 0.0..=10.0, 0.0)?,
        discomfort_eur_per_kelvin_hour: money.amount(
            "discomfort_eur_per_kelvin_hour",
            0.0..=100.0,
            0.05,
        )?,
        pv: objectives[section.choice("pv", &["bill", "consumption", "self_consumption"])?],
    };
    section.finish((weights, aims))
}
