//! What a trial shows: each staircase's days on its own controls, less its planned days of the same pair.

use std::collections::BTreeMap;

use nalgebra::{Matrix4, Vector3, Vector4};
use warmgrid_site::Name;
use warmgrid_wire::{Arm, Day};

use crate::Estimate;
use crate::day::electricity_kwh;

/// Fewer pairs of periods say nothing.
pub(crate) const FEWEST_PAIRS: usize = 7;
/// Keeps the fit defined where a driver never differs.
const RIDGE: f64 = 1e-9;

/// By how much a measure is higher on the equipment's own controls.
pub(crate) struct Difference {
    /// For one staircase and day.
    pub amount: Estimate,
    /// Of what the own controls give.
    pub share: Option<Estimate>,
}

/// The sums of a least-squares fit of the differences to a constant and the drivers' differences.
#[derive(Clone, Copy, Default)]
struct Sums {
    squares: Matrix4<f64>,
    products: Vector4<f64>,
    /// Of the two arms' mean.
    level: f64,
}

impl Sums {
    fn plus(self, other: &Self, sign: f64) -> Self {
        Self {
            squares: self.squares + sign * other.squares,
            products: self.products + sign * other.products,
            level: self.level + sign * other.level,
        }
    }

    /// The constant, and its share of the own controls' mean.
    fn solve(&self) -> [f64; 2] {
        let ridge =
            Matrix4::from_diagonal(&self.squares.diagonal().map(|square| RIDGE * (1.0 + square)));
        let amount = (self.squares + ridge)
            .cholesky()
            .map_or(f64::NAN, |factor| factor.solve(&self.products).x);
        [
            amount,
            amount / (self.level / self.squares.m11 + amount / 2.0),
        ]
    }
}

/// Complete days that have an assignment, by their pair and their staircase.
pub(crate) struct Pairs<'a> {
    days: BTreeMap<&'a str, BTreeMap<&'a Name, Vec<&'a Day>>>,
    /// Each staircase's mean electricity, by which the weather acts on it.
    sizes: BTreeMap<&'a Name, f64>,
}

impl<'a> Pairs<'a> {
    pub fn new(complete: &[&'a Day]) -> Self {
        let mut days: BTreeMap<&str, BTreeMap<&Name, Vec<&Day>>> = BTreeMap::new();
        for day in complete {
            if let Some(pair) = &day.pair {
                days.entry(pair)
                    .or_default()
                    .entry(&day.staircase)
                    .or_default()
                    .push(day);
            }
        }
        days.values_mut()
            .for_each(|pair| pair.retain(|_, own| own.iter().any(|day| day.arm != own[0].arm)));
        days.retain(|_, pair| !pair.is_empty());
        let mut totals: BTreeMap<&Name, (f64, f64)> = BTreeMap::new();
        for day in days.values().flat_map(BTreeMap::values).flatten() {
            let (kwh, count) = totals.entry(&day.staircase).or_default();
            *kwh += electricity_kwh(day);
            *count += 1.0;
        }
        Self {
            days,
            sizes: totals
                .into_iter()
                .map(|(name, (kwh, count))| (name, kwh / count))
                .collect(),
        }
    }

    pub fn days(&self) -> impl Iterator<Item = &'a Day> {
        self.days
            .values()
            .flat_map(BTreeMap::values)
            .flatten()
            .copied()
    }

    /// Staircases share their weather, so it is whole pairs that count as independent.
    pub fn difference(
        &self,
        measure: fn(&Day) -> Option<f64>,
        drivers: fn(&Day) -> Vector3<f64>,
    ) -> Option<Difference> {
        let of_staircase = |(name, days): (&&Name, &Vec<&Day>)| {
            let mean = |arm: Arm| {
                let rows = days.iter().filter(|day| day.arm == Some(arm));
                let rows: Vec<Vector4<f64>> = rows
                    .map(|day| Some(drivers(day).insert_row(0, measure(day)?)))
                    .collect::<Option<_>>()?;
                Some(rows.iter().sum::<Vector4<f64>>() / rows.len() as f64)
            };
            let own = mean(Arm::OwnControls)?;
            let planned = mean(Arm::Warmgrid)?;
            let mut terms = self.sizes[*name] * (own - planned);
            terms.x = 1.0;
            Some(Sums {
                squares: terms * terms.transpose(),
                products: terms * (own.x - planned.x),
                level: (own.x + planned.x) / 2.0,
            })
        };
        let add = |sum: Sums, other: Sums| sum.plus(&other, 1.0);
        let pairs: Vec<Sums> = self
            .days
            .values()
            .filter_map(|pair| pair.iter().filter_map(of_staircase).reduce(add))
            .collect();
        let all = pairs
            .iter()
            .copied()
            .reduce(add)
            .filter(|_| pairs.len() >= FEWEST_PAIRS)?;
        let (amounts, shares): (Vec<f64>, Vec<f64>) = pairs
            .iter()
            .map(|pair| all.plus(pair, -1.0).solve().into())
            .unzip();
        let [amount, share] = all.solve();
        Some(Difference {
            amount: Estimate::jackknifed(amount, &amounts)?,
            share: Estimate::jackknifed(share, &shares),
        })
    }
}
