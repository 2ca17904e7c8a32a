//! The ratings of a plant's sources: heat pumps, boilers, heaters, collectors and PV.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{LocalTime, MonthDay, Tank, WeeklyTable};

/// What a pump takes its heat from. Ground and water have the temperature that the site file gives them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Medium {
    Air,
    Ground { usual_c: f64 },
    Water { usual_c: f64 },
}

impl Medium {
    /// `None` for air.
    pub fn usual_c(self) -> Option<f64> {
        match self {
            Self::Air => None,
            Self::Ground { usual_c } | Self::Water { usual_c } => Some(usual_c),
        }
    }
}

/// One pump, or a cascade of equal ones as a whole: their heat together, and the least heat of one.
#[derive(Clone, Debug, PartialEq)]
pub struct HeatPump {
    pub units: usize,
    pub medium: Medium,
    pub max_heat_kw: f64,
    /// The least heat while running, as a share of the most: 1 for an on/off pump.
    pub min_modulation: f64,
    pub max_water_c: f64,
    pub min_run_minutes: f64,
    pub min_rest_minutes: f64,
    pub max_starts_per_hour: usize,
    /// The wear that the planner charges for a start.
    pub start_cost_eur: f64,
    pub performance: Performance,
    /// The share of its capacity that it loses for each kelvin of outdoor air below 7 C.
    pub capacity_loss_per_k: f64,
    /// Whether its evaporator frosts up in cold air.
    pub defrosts: bool,
    pub cooling: Option<Cooling>,
}

impl HeatPump {
    pub const MOST_UNITS: usize = 6;

    pub fn min_heat_kw(&self) -> f64 {
        self.max_heat_kw * self.min_modulation
    }

    /// The cascade that `units` of its units make.
    pub fn with_units(&self, units: usize) -> Self {
        let mut pump = self.clone();
        let factor = units as f64 / self.units as f64;
        if let Performance::Table(sheet) = &mut pump.performance
            && units != self.units
        {
            Arc::make_mut(sheet)
                .heat_kw
                .iter_mut()
                .flatten()
                .for_each(|kw| *kw *= factor);
        }
        Self {
            units,
            max_heat_kw: self.max_heat_kw * factor,
            min_modulation: self.min_modulation / factor,
            ..pump
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Performance {
    Linear(CopLaw),
    /// The COP's factors on 1, w, o, w², wo, o², w³, w²o, wo² and o³, for water at w and outdoor air at o.
    Polynomial([f64; 10]),
    Table(Arc<Datasheet>),
}

/// COP as a linear function of the outdoor and tank temperatures.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CopLaw {
    pub base: f64,
    pub per_outdoor_c: f64,
    pub per_tank_c: f64,
}

/// A row for each water temperature, with a value for each outdoor temperature. Both rise.
#[derive(Clone, Debug, PartialEq)]
pub struct Datasheet {
    pub outdoor_c: Vec<f64>,
    pub water_c: Vec<f64>,
    pub cop: Vec<Vec<f64>>,
    /// Empty where the capacity is `max_heat_kw` throughout.
    pub heat_kw: Vec<Vec<f64>>,
}

/// In its season the pump reverses, and the heating tank is a cold store.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cooling {
    pub from: MonthDay,
    pub to: MonthDay,
    /// Fallback control cools from `max_c` down by `hysteresis_k`. Plans stay below `max_c`.
    pub max_c: f64,
    pub hysteresis_k: f64,
    /// Against condensation.
    pub min_c: f64,
    pub eer: CopLaw,
}

impl Cooling {
    pub fn is_due(&self, time: LocalTime) -> bool {
        let after = MonthDay::of(time.date) >= self.from;
        let before = MonthDay::of(time.date) <= self.to;
        if self.from <= self.to {
            after && before
        } else {
            after || before
        }
    }
}

/// A boiler or an electric heater.
#[derive(Clone, Debug, PartialEq)]
pub struct Auxiliary {
    pub max_kw: f64,
    /// Heat for each unit of gas. `None` for an electric heater.
    pub gas_efficiency: Option<f64>,
    /// Fallback control adds it to the heat pump when the heating tank is below this. Outside every period,
    /// and for the hot-water tank, it does so 3 K below the tank's minimum.
    pub on_c: WeeklyTable<f64>,
}

impl Auxiliary {
    pub fn is_electric(&self) -> bool {
        self.gas_efficiency.is_none()
    }
}

/// A collector field with the efficiency curve of ISO 9806, and the buffer that it heats.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Collectors {
    pub area_m2: f64,
    pub tilt_deg: f64,
    /// 0 faces south, -90 east.
    pub azimuth_deg: f64,
    pub optical_efficiency: f64,
    pub loss_w_per_m2_k: f64,
    pub loss_w_per_m2_k2: f64,
    pub buffer: Tank,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pv {
    pub peak_kw: f64,
    pub tilt_deg: f64,
    pub azimuth_deg: f64,
    /// What is left after shading, wiring and the inverter.
    pub system_efficiency: f64,
    pub model: PvModel,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PvModel {
    Huld,
    Noct,
}
