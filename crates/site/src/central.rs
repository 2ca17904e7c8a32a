//! The two tanks that a heat pump charges, and a value for each.

use std::ops::{Index, IndexMut};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The tanks that the heat pump charges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum CentralTank {
    HotWater,
    Heating,
}

impl CentralTank {
    /// In order of priority, which is also the order of every pair indexed by `tank as usize`.
    pub const BOTH: [Self; 2] = [Self::HotWater, Self::Heating];

    pub fn other(self) -> Self {
        match self {
            Self::HotWater => Self::Heating,
            Self::Heating => Self::HotWater,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PerTank<T> {
    pub hot_water: T,
    pub heating: T,
}

impl<T> PerTank<T> {
    pub fn from_fn(mut value: impl FnMut(CentralTank) -> T) -> Self {
        Self { hot_water: value(CentralTank::HotWater), heating: value(CentralTank::Heating) }
    }
}

impl<T> Index<CentralTank> for PerTank<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, tank: CentralTank) -> &T {
        match tank {
            CentralTank::HotWater => &self.hot_water,
            CentralTank::Heating => &self.heating,
        }
    }
}

impl<T> IndexMut<CentralTank> for PerTank<T> {
    #[inline(always)]
    fn index_mut(&mut self, tank: CentralTank) -> &mut T {
        match tank {
            CentralTank::HotWater => &mut self.hot_water,
            CentralTank::Heating => &mut self.heating,
        }
    }
}
