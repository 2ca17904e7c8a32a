//! A validated district, with templates, counts and overrides resolved. `docs/site-file.md` explains each value.

use serde::{Deserialize, Serialize};

use crate::{CentralTank, Name, Tariff, Zone};

#[derive(Clone, Debug, PartialEq)]
pub struct Site {
    pub name: Name,
    pub zone: Zone,
    pub location: Location,
    pub tariff: Tariff,
    pub weights: Weights,
    /// The most that the district may draw, as a quarter-hour mean.
    pub grid_limit_kw: Option<f64>,
    pub blocks: Vec<Block>,
}

impl Site {
    pub fn staircases(&self) -> impl Iterator<Item = &Staircase> + Clone {
        self.blocks.iter().flat_map(|block| &block.staircases)
    }

    pub fn placed_staircases(&self) -> impl Iterator<Item = (&Block, &Staircase)> {
        self.blocks.iter().flat_map(|block| block.staircases.iter().map(move |staircase| (block, staircase)))
    }

    /// A staircase's part of the grid limit until a coordinator gives it another: by the size of its pump.
    pub fn standing_share_kw(&self, staircase: &Staircase) -> Option<f64> {
        let pumps_kw: f64 = self.staircases().map(|each| each.heat_pump.max_heat_kw).sum();
        self.grid_limit_kw.map(|limit_kw| limit_kw * staircase.heat_pump.max_heat_kw / pumps_kw)
    }

    /// Each staircase as a district of its own, with its part of the grid limit.
    pub fn each_staircase_alone(&self) -> Vec<Self> {
        let common = Self { blocks: Vec::new(), ..self.clone() };
        let alone = |(block, staircase): (&Block, &Staircase)| Self {
            grid_limit_kw: self.standing_share_kw(staircase),
            blocks: vec![Block { name: block.name.clone(), staircases: vec![staircase.clone()] }],
            ..common.clone()
        };
        self.placed_staircases().map(alone).collect()
    }

    /// Keeps the first `count` staircases, and their part of the grid limit.
    pub fn keep_staircases(&mut self, count: usize) {
        self.grid_limit_kw = self.staircases().take(count).map(|kept| self.standing_share_kw(kept)).sum();
        let mut left = count;
        self.blocks.retain_mut(|block| {
            block.staircases.truncate(left);
            left -= block.staircases.len();
            !block.staircases.is_empty()
        });
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Location {
    pub latitude_deg: f64,
    pub longitude_deg: f64,
}

/// The weights of the objective's four terms.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Weights {
    pub cost: f64,
    pub peak_eur_per_kw: f64,
    pub loss_eur_per_kwh: f64,
    pub reserve_eur_per_kelvin_hour: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub name: Name,
    pub staircases: Vec<Staircase>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Staircase {
    pub name: Name,
    pub heat_pump: HeatPump,
    pub hot_water_tank: Tank,
    pub hot_water_thermostat: Thermostat,
    pub heating_tank: Tank,
    pub heating_thermostat: Thermostat,
    pub collectors: Option<Collectors>,
    pub riser_max_kw: f64,
    /// The mean of everything else on the staircase's meter.
    pub other_load_kw: f64,
    /// The local hour at which that load is highest.
    pub other_load_peak_hour: f64,
    pub apartments: Vec<Apartment>,
}

impl Staircase {
    pub fn central(&self, tank: CentralTank) -> (&Tank, &Thermostat) {
        match tank {
            CentralTank::HotWater => (&self.hot_water_tank, &self.hot_water_thermostat),
            CentralTank::Heating => (&self.heating_tank, &self.heating_thermostat),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HeatPump {
    pub max_heat_kw: f64,
    /// The least heat while running, as a share of the most.
    pub min_modulation: f64,
    pub max_water_c: f64,
    pub min_run_minutes: f64,
    pub min_rest_minutes: f64,
    pub max_starts_per_hour: usize,
    /// The wear that the planner charges for a start.
    pub start_cost_eur: f64,
    pub cop: CopLaw,
}

impl HeatPump {
    pub fn min_heat_kw(&self) -> f64 {
        self.max_heat_kw * self.min_modulation
    }
}

/// COP as a linear function of the outdoor and tank temperatures.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CopLaw {
    pub base: f64,
    pub per_outdoor_c: f64,
    pub per_tank_c: f64,
}

impl CopLaw {
    pub fn at(&self, outdoor_c: f64, tank_c: f64) -> f64 {
        (self.base + self.per_outdoor_c * outdoor_c + self.per_tank_c * tank_c).max(1.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tank {
    pub volume_l: f64,
    pub loss_w_per_k: f64,
    pub max_c: f64,
    /// `None` for a tank that stands outdoors.
    pub ambient_c: Option<f64>,
}

/// Back-up control charges from `min_c` until `min_c + hysteresis_k`. Plans stay above `min_c`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Thermostat {
    pub min_c: f64,
    pub hysteresis_k: f64,
}

impl Thermostat {
    pub fn off_c(&self) -> f64 {
        self.min_c + self.hysteresis_k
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

#[derive(Clone, Debug, PartialEq)]
pub struct Apartment {
    pub name: Name,
    pub tank: Tank,
    pub thermostat: Thermostat,
    pub charge_max_kw: f64,
    pub hot_water_kwh_per_year: f64,
    pub room: Room,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Room {
    /// Through the walls and with the air.
    pub loss_w_per_k: f64,
    pub capacity_kwh_per_k: f64,
    pub setpoint_c: f64,
    pub hysteresis_k: f64,
    /// What the emitters give per kelvin of supply water above the room.
    pub emitter_w_per_k: f64,
}
