//! A staircase's equipment.

use std::ops::RangeInclusive;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{
    Actuation, Apartment, CentralTank, LocalTime, MonthDay, Name, Plant, SourceId, Tank,
    Thermostat, WeeklyTable, Wiring,
};

#[derive(Clone, Debug, PartialEq)]
pub struct Staircase {
    pub name: Name,
    pub plant: Plant,
    /// Its minimum is the radiators' flow temperature. With a heating tank it is that tank's thermostat.
    pub curve: Thermostat,
    /// The highest flow temperature.
    pub flow_max_c: f64,
    /// Having one is the operator's consent to move the curve.
    pub room_band: Option<RoomBand>,
    pub collectors: Option<Collectors>,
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
    pub fn actuation(&self) -> Actuation {
        Actuation::of(self)
    }

    /// Whether a command reaches a boiler or heater. A simulation of a site that maps no command reaches them all.
    pub fn commands(&self, source: SourceId) -> bool {
        self.wiring.commands.is_empty() || self.wiring.drives(source)
    }

    /// Whether it has an electric heater that no command reaches, and that no grid limit can hold back therefore.
    pub fn has_free_heater(&self) -> bool {
        let mut heaters = self.plant.auxiliaries().filter(|(_, it)| it.is_electric());
        heaters.any(|(id, _)| !self.commands(id))
    }

    /// The scale against which its meters' readings are judged.
    pub fn largest_flow_kw(&self) -> f64 {
        let parts_kw = [
            self.collectors.map(|it| it.area_m2),
            self.pv.map(|it| it.peak_kw),
            Some(self.other_load.kw),
        ];
        parts_kw
            .into_iter()
            .flatten()
            .chain(self.plant.auxiliaries().map(|(_, it)| it.max_kw))
            .chain(self.other_load.periods_kw.values())
            .fold(self.plant.pumps_kw(), f64::max)
    }

    /// What a store's set-point may ask for, unless the site file says otherwise.
    pub(crate) fn set_point_range_c(&self, tank: CentralTank) -> Option<RangeInclusive<f64>> {
        let store = self.plant.store(tank)?;
        let (_, pump) = self.plant.pump_for(tank)?;
        Some(
            store.thermostat.min_c
                ..=store.tank.max_c.min(pump.max_water_c) - Thermostat::SET_POINT_HEADROOM_K,
        )
    }

    pub fn has_hot_water(&self) -> bool {
        self.plant.store(CentralTank::HotWater).is_some()
    }

    /// The central hot-water tank and the local ones, each with its actor.
    pub fn hot_water_tanks(&self) -> impl Iterator<Item = (&Name, &Tank, &Thermostat)> {
        let central = self.plant.store(CentralTank::HotWater);
        let local = self.apartments.iter().filter(|it| it.has_tank());
        (central
            .map(|it| (&self.name, &it.tank, &it.thermostat))
            .into_iter())
        .chain(local.map(|it| (&it.name, &it.tank, &it.thermostat)))
    }

    /// Whether every tank that the pump's hot water reaches has a known rule of hygiene.
    pub fn knows_hygiene(&self) -> bool {
        self.hot_water_tanks()
            .all(|(_, tank, _)| tank.hygiene_gap.is_none())
    }

    pub fn has_local_tanks(&self) -> bool {
        self.apartments.iter().any(Apartment::has_tank)
    }

    pub fn has_central_taps(&self) -> bool {
        self.apartments.iter().any(Apartment::draws_centrally)
    }

    /// What the apartments without a tank draw together.
    pub fn central_draws_kwh_per_year(&self) -> f64 {
        self.apartments
            .iter()
            .filter(|it| it.draws_centrally())
            .map(|it| it.hot_water_kwh_per_year)
            .sum()
    }
}

/// What the operator allows the rooms that have a sensor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RoomBand {
    pub min_c: f64,
    pub max_c: f64,
    /// Their mean over time. Without it, that is what they have had on the plant's own curve.
    pub target_c: Option<f64>,
}

/// Everything else on the staircase's meter.
#[derive(Clone, Debug, PartialEq)]
pub struct OtherLoad {
    /// The mean outside every period, and the local hour at which the twin makes it highest.
    pub kw: f64,
    pub peak_hour: f64,
    pub periods_kw: WeeklyTable<f64>,
}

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
