//! A staircase's equipment.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Actuation, Apartment, CentralTank, LocalTime, MonthDay, Name, Schedule, Tank, Thermostat, Wiring};

#[derive(Clone, Debug, PartialEq)]
pub struct Staircase {
    pub name: Name,
    pub heat_pump: HeatPump,
    pub hot_water_tank: Tank,
    pub hot_water_thermostat: Thermostat,
    pub heating_tank: Tank,
    pub heating_thermostat: Thermostat,
    pub collectors: Option<Collectors>,
    pub auxiliary: Option<Auxiliary>,
    pub pv: Option<Pv>,
    pub riser_max_kw: f64,
    /// The loss of the pipes that bring hot water to the apartments without a tank.
    pub circulation_w_per_k: f64,
    /// Of the heat pump and any heater together, as the grid operator has it.
    pub rated_electric_kw: Option<f64>,
    pub other_load: OtherLoad,
    pub wiring: Wiring,
    pub apartments: Vec<Apartment>,
}

impl Staircase {
    pub fn central(&self, tank: CentralTank) -> (&Tank, &Thermostat) {
        match tank {
            CentralTank::HotWater => (&self.hot_water_tank, &self.hot_water_thermostat),
            CentralTank::Heating => (&self.heating_tank, &self.heating_thermostat),
        }
    }

    pub fn actuation(&self) -> Actuation {
        Actuation::of(&self.wiring)
    }

    /// Whether it has an electric heater that no command reaches, and that no grid limit can hold back therefore.
    pub fn has_free_heater(&self) -> bool {
        let is_commanded =
            self.wiring.command("set_auxiliary_kw").or(self.wiring.command("set_auxiliary_on")).is_some();
        let is_electric = self.auxiliary.as_ref().is_some_and(|it| it.gas_efficiency.is_none());
        is_electric && !is_commanded && !self.wiring.commands.is_empty()
    }

    /// The scale against which its meters' readings are judged.
    pub fn largest_flow_kw(&self) -> f64 {
        let parts_kw = [
            self.collectors.map(|it| it.area_m2),
            self.pv.map(|it| it.peak_kw),
            self.auxiliary.as_ref().map(|it| it.max_kw),
            Some(self.other_load.kw),
        ];
        parts_kw
            .into_iter()
            .flatten()
            .chain(self.other_load.periods_kw.values())
            .fold(self.heat_pump.max_heat_kw, f64::max)
    }

    /// Whether it has a hot-water tank: one that serves local tanks or taps, or one whose sensors are mapped.
    pub fn has_hot_water(&self) -> bool {
        self.has_local_tanks()
            || self.has_central_taps()
            || self.wiring.reads("hot_water_upper_c")
            || self.wiring.reads("hot_water_lower_c")
    }

    pub fn has_local_tanks(&self) -> bool {
        self.apartments.iter().any(Apartment::has_tank)
    }

    pub fn has_central_taps(&self) -> bool {
        self.apartments.iter().any(Apartment::draws_centrally)
    }

    /// What the apartments without a tank draw together.
    pub fn central_draws_kwh_per_year(&self) -> f64 {
        self.apartments.iter().filter(|it| it.draws_centrally()).map(|it| it.hot_water_kwh_per_year).sum()
    }
}

/// Everything else on the staircase's meter.
#[derive(Clone, Debug, PartialEq)]
pub struct OtherLoad {
    /// The mean outside every period, and the local hour at which the twin makes it highest.
    pub kw: f64,
    pub peak_hour: f64,
    pub periods_kw: Schedule<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct HeatPump {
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
    pub fn min_heat_kw(&self) -> f64 {
        self.max_heat_kw * self.min_modulation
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
    /// Back-up control cools from `max_c` down by `hysteresis_k`. Plans stay below `max_c`.
    pub max_c: f64,
    pub hysteresis_k: f64,
    /// Against condensation.
    pub min_c: f64,
    pub eer: CopLaw,
}

impl Cooling {
    pub fn is_due(&self, time: LocalTime) -> bool {
        let (after, before) = (MonthDay::of(time.date) >= self.from, MonthDay::of(time.date) <= self.to);
        if self.from <= self.to { after && before } else { after || before }
    }
}

/// A second source for the central tanks.
#[derive(Clone, Debug, PartialEq)]
pub struct Auxiliary {
    pub max_kw: f64,
    /// Heat for each unit of gas. `None` for an electric heater.
    pub gas_efficiency: Option<f64>,
    /// Back-up control adds it to the heat pump when the heating tank is below this. Outside every period,
    /// and for the hot-water tank, it does so 3 K below the tank's minimum.
    pub on_c: Schedule<f64>,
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
