//! The district's billing meters, and the staircases that each serves.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Tariff;
use crate::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Carrier {
    Electricity,
    /// What a `boiler` takes: gas, or district heat.
    Fuel,
}

#[derive(Clone, Debug, PartialEq)]
pub struct BillingMeter {
    pub name: Name,
    pub carrier: Carrier,
    /// Whether one staircase's PV offsets another's load.
    pub nets: bool,
    pub tariff: Tariff,
}

/// It is cheap to clone. The first is a meter of electricity.
#[derive(Clone, Debug, PartialEq)]
pub struct Meters {
    pub(crate) all: Arc<[BillingMeter]>,
    /// The place of each staircase's. One that is not named has the first for its electricity.
    pub(crate) electric: Arc<BTreeMap<Name, usize>>,
    pub(crate) fuel: Arc<BTreeMap<Name, usize>>,
    /// For staircases with no meter of fuel of their own.
    pub(crate) district_fuel: Option<usize>,
}

impl Meters {
    /// The names of those that `[tariff]` stands for.
    pub const DISTRICT: &str = "district";
    pub const DISTRICT_GAS: &str = "district-gas";

    pub fn all(&self) -> &[BillingMeter] {
        &self.all
    }

    pub fn all_mut(&mut self) -> &mut [BillingMeter] {
        Arc::make_mut(&mut self.all)
    }

    /// The one whose prices stand for the district's where only one can be shown.
    pub fn first(&self) -> &BillingMeter {
        &self.all[0]
    }

    pub fn electric_place(&self, staircase: &Name) -> usize {
        self.electric.get(staircase).copied().unwrap_or(0)
    }

    pub fn electric(&self, staircase: &Name) -> &BillingMeter {
        &self.all[self.electric_place(staircase)]
    }

    pub fn fuel_place(&self, staircase: &Name) -> Option<usize> {
        self.fuel.get(staircase).copied().or(self.district_fuel)
    }

    pub fn buy_at_spot(&self) -> bool {
        self.all.iter().any(|meter| meter.tariff.buys_at_spot())
    }
}
