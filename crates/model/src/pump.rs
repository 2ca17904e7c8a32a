//! A heat pump: its electricity, and the heater that is built into it.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use serde::{Deserialize, Serialize};

use crate::lanes::{Lanes, lanewise};
use crate::{Row, StoreConditions};

/// Air at about this temperature ices an evaporator fastest.
const FROST_C: f32 = 1.0;
/// The effect fades this far to either side.
const FROST_RANGE_K: f32 = 4.0;
/// The source's temperature at which datasheets are stated.
const RATED_SOURCE_C: f32 = 7.0;
/// No pump has a COP above the inverse of this.
const LEAST_INPUT_RATIO: f32 = 0.08;

/// A pump, or a cascade as a whole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pump {
    pub rated_kw: f32,
    pub min_modulation: f32,
    pub units: usize,
    pub standby_kw: f32,
    /// Whether the electric limit and SG-Ready are its own.
    pub is_main: bool,
}

/// An electric heater that the pump calls by itself once a store's deficit has lasted.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Heater {
    pub heat_kw: f32,
    pub after_kelvin_minutes: f32,
    /// The warmest air in which it has been seen to.
    pub below_c: f32,
}

lanewise! {
    /// How a pump's electricity for one store departs from its datasheet.
    Efficiency {
        factor,
        /// What that factor gains for each kelvin of the source and of the supply, and in frosty air.
        per_source_k,
        per_supply_k,
        frost,
        /// The supply lies this far above the water that the pump works on: at no load, and further at its rating.
        lift_k,
        load_lift_k,
        /// That water's place between the store's bottom and its upper sensor.
        intake_share,
        /// Circulators and fans, while it runs.
        running_kw,
        /// The share of an interval for which it draws and gives no heat, after each start.
        start_share,
    }
}

/// A pump's electricity for one store in one step's weather.
#[derive(Clone, Copy)]
pub(crate) struct Consumption<S: Simd> {
    figures: Efficiency<Lanes<S>>,
    factor: Lanes<S>,
    sheet: crate::InputRatio,
    per_rated_kw: f32,
}

impl<S: Simd> Consumption<S> {
    #[inline(always)]
    pub fn new(figures: &Efficiency<Lanes<S>>, rated_kw: f32, at: &StoreConditions) -> Self {
        let frost = 1.0 / (1.0 + ((at.source_c - FROST_C) / FROST_RANGE_K).powi(2)).powi(2);
        let unlike = figures.per_source_k * (at.source_c - RATED_SOURCE_C) + figures.frost * frost;
        Self {
            figures: *figures,
            factor: figures.factor * (unlike + 1.0),
            sheet: at.input_ratio,
            per_rated_kw: 1.0 / rated_kw,
        }
    }

    #[inline(always)]
    pub fn intake_c(&self, bottom_c: Lanes<S>, upper_c: Lanes<S>) -> Lanes<S> {
        (upper_c - bottom_c).mul_add(self.figures.intake_share, bottom_c)
    }

    #[inline(always)]
    pub fn start_share(&self) -> Lanes<S> {
        self.figures.start_share
    }

    /// While it makes `heat_kw`.
    #[inline(always)]
    pub fn electric_kw(&self, heat_kw: Lanes<S>, intake_c: Lanes<S>) -> Lanes<S> {
        let Self { figures, sheet, .. } = self;
        let lift_k = (heat_kw * self.per_rated_kw).mul_add(figures.load_lift_k, figures.lift_k);
        let away_k = intake_c + lift_k - sheet.centre_c;
        // The parabola does not turn upwards again for cool water.
        let bend = away_k.max(-0.5 * sheet.per_k / sheet.per_k2.max(f32::MIN_POSITIVE));
        let by_sheet = bend.mul_add(bend.mul_add(sheet.per_k2, sheet.per_k), sheet.at_centre);
        let ratio = by_sheet * self.factor * away_k.mul_add(figures.per_supply_k, 1.0);
        heat_kw.mul_add(ratio.max(LEAST_INPUT_RATIO).min(1.0), figures.running_kw)
    }
}

impl Efficiency {
    /// In each lane, the electricity with which a pump of `rated_kw` makes that heat from water at that temperature.
    pub fn electric_kw(
        &self,
        rated_kw: f32,
        at: &StoreConditions,
        heat_kw: &Row,
        intake_c: &Row,
    ) -> Row {
        let figures = Self::rows(|_| *self);
        dispatch!(Level::new(), simd => {
            let consumption = Consumption::new(&figures.load(simd), rated_kw, at);
            let heat_kw = Lanes::load_array_ref(simd, heat_kw);
            consumption.electric_kw(heat_kw, Lanes::load_array_ref(simd, intake_c)).to_array()
        })
    }
}
