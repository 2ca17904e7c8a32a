//! The two sides of a plant, hot water and heating, and a value for each.

use std::ops::{Index, IndexMut};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// One side of a plant, and its tank if it has one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum CentralTank {
    HotWater,
    Heating,
}

impl CentralTank {
    /// In order of priority.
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
        Self {
            hot_water: value(CentralTank::HotWater),
            heating: value(CentralTank::Heating),
        }
    }

    #[inline(always)]
    pub fn both(value: T) -> Self
    where
        T: Clone,
    {
        Self {
            hot_water: value.clone(),
            heating: value,
        }
    }

    pub fn map<U>(self, mut change: impl FnMut(T) -> U) -> PerTank<U> {
        PerTank {
            hot_water: change(self.hot_water),
            heating: change(self.heating),
        }
    }

    pub fn each_ref(&self) -> PerTank<&T> {
        PerTank {
            hot_water: &self.hot_water,
            heating: &self.heating,
        }
    }

    /// In order of priority.
    pub fn values(&self) -> std::array::IntoIter<&T, 2> {
        [&self.hot_water, &self.heating].into_iter()
    }

    pub fn values_mut(&mut self) -> std::array::IntoIter<&mut T, 2> {
        [&mut self.hot_water, &mut self.heating].into_iter()
    }
}

impl PerTank<bool> {
    /// Those for which it is true.
    pub fn tanks(self) -> impl DoubleEndedIterator<Item = CentralTank> + Clone {
        CentralTank::BOTH
            .into_iter()
            .filter(move |&tank| self[tank])
    }
}

impl<T> PerTank<Option<T>> {
    /// Those that there are, in order of priority.
    pub fn present(&self) -> impl Iterator<Item = (CentralTank, &T)> {
        CentralTank::BOTH
            .into_iter()
            .filter_map(|tank| Some((tank, self[tank].as_ref()?)))
    }

    pub fn present_mut(&mut self) -> impl Iterator<Item = (CentralTank, &mut T)> {
        CentralTank::BOTH
            .into_iter()
            .zip(self.values_mut())
            .filter_map(|(tank, it)| Some((tank, it.as_mut()?)))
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
