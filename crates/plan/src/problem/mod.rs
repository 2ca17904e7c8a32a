//! The problem file of `warmgrid plan`: one horizon with mixed tanks and known demands. See `docs/commands.md`.

mod check;
mod plan_file;

use serde::Deserialize;
use warmgrid_physics::WATER_KWH_PER_L_K;
use warmgrid_site::{CopLaw, Weights};

pub use self::check::ProblemError;
pub use self::plan_file::PlanFile;
use crate::{
    CentralStore, CopLine, Cycling, District, FlowModel, LocalTank, MixedStore, Prices, Riser,
};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Problem {
    format: u32,
    #[serde(default)]
    start: Option<String>,
    step_minutes: f64,
    outdoor_c: Vec<f64>,
    price_eur_per_kwh: Vec<f64>,
    feed_in_eur_per_kwh: Vec<f64>,
    #[serde(default)]
    grid_limit_kw: Option<f64>,
    weights: Weights,
    staircases: Vec<StaircaseEntry>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct StaircaseEntry {
    id: String,
    heat_pump: HeatPumpEntry,
    hot_water_tank: TankEntry,
    heating_tank: TankEntry,
    riser_max_kw: f64,
    solar_kw: Vec<f64>,
    heating_demand_kw: Vec<f64>,
    pv_kw: Vec<f64>,
    base_load_kw: Vec<f64>,
    apartments: Vec<ApartmentEntry>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct HeatPumpEntry {
    max_heat_kw: f64,
    cop: CopLaw,
    #[serde(default)]
    min_modulation: f64,
    #[serde(default)]
    min_run_minutes: f64,
    #[serde(default)]
    min_rest_minutes: f64,
    #[serde(default)]
    start_cost_eur: f64,
    /// How long it has been running, or resting, when the horizon starts. With neither, it has rested long enough.
    #[serde(default)]
    running_minutes: Option<f64>,
    #[serde(default)]
    resting_minutes: Option<f64>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct ApartmentEntry {
    id: String,
    tank: TankEntry,
    charge_max_kw: f64,
    draw_kw: Vec<f64>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct TankEntry {
    volume_l: f64,
    loss_w_per_k: f64,
    #[serde(default)]
    ambient_c: Option<f64>,
    start_c: f64,
    min_c: f64,
    max_c: f64,
    end_min_c: f64,
    reserve_c: f64,
}

impl Problem {
    fn steps(&self) -> usize {
        self.outdoor_c.len()
    }

    /// The problem as the planner takes it, or the first thing that is wrong with it.
    pub fn models(&self) -> Result<(District, Vec<FlowModel>), ProblemError> {
        self.check()?;
        let prices = Prices {
            step_hours: self.step_minutes / 60.0,
            buy_eur_per_kwh: self.price_eur_per_kwh.clone(),
            sell_eur_per_kwh: self.feed_in_eur_per_kwh.clone(),
            weights: self.weights,
        };
        let limit_kw = vec![self.grid_limit_kw.unwrap_or(f64::INFINITY); self.steps()];
        let district = District {
            prices,
            limit_kw,
            free_kw: vec![0.0; self.steps()],
            signal_eur_per_kw: None,
        };
        Ok((
            district,
            self.staircases
                .iter()
                .map(|staircase| self.plant(staircase))
                .collect(),
        ))
    }

    fn store(&self, tank: &TankEntry) -> MixedStore {
        let mut floor_c = vec![tank.min_c; self.steps()];
        floor_c[self.steps() - 1] = tank.min_c.max(tank.end_min_c);
        MixedStore {
            capacity_kwh_per_k: tank.volume_l * WATER_KWH_PER_L_K,
            loss_w_per_k: tank.loss_w_per_k,
            start_c: tank.start_c,
            ambient_c: self
                .outdoor_c
                .iter()
                .map(|&outdoor_c| tank.ambient_c.unwrap_or(outdoor_c))
                .collect(),
            floor_c,
            ceiling_c: vec![tank.max_c; self.steps()],
            reserve_c: vec![tank.reserve_c; self.steps()],
            reserve_eur_per_kelvin_hour: self.weights.reserve_eur_per_kelvin_hour,
            holding_eur_per_k: Vec::new(),
        }
    }

    fn plant(&self, staircase: &StaircaseEntry) -> FlowModel {
        let pump = &staircase.heat_pump;
        let none = vec![0.0; self.steps()];
        let line = |&outdoor_c: &f64| CopLine {
            at_zero: pump.cop.base + pump.cop.per_outdoor_c * outdoor_c,
            per_k: pump.cop.per_tank_c,
        };
        let central = |tank: &TankEntry, supply_kw: &[f64], demand_kw: &[f64]| CentralStore {
            store: self.store(tank),
            is_pumped: true,
            cop: self.outdoor_c.iter().map(line).collect(),
            supply_kw: supply_kw.to_vec(),
            demand_kw: demand_kw.to_vec(),
        };
        let local = |it: &ApartmentEntry| LocalTank {
            store: self.store(&it.tank),
            charge_max_kw: it.charge_max_kw,
            draw_kw: it.draw_kw.clone(),
        };
        let whole_steps =
            |minutes: f64| (minutes / self.step_minutes - 1e-9).ceil().max(0.0) as usize;
        let locked_minutes = match (pump.running_minutes, pump.resting_minutes) {
            (Some(minutes), _) => pump.min_run_minutes - minutes,
            (None, minutes) => minutes.map_or(0.0, |minutes| pump.min_rest_minutes - minutes),
        };
        FlowModel {
            max_heat_kw: vec![pump.max_heat_kw; self.steps()],
            cycling: Cycling {
                min_modulation: pump.min_modulation,
                min_run_steps: whole_steps(pump.min_run_minutes),
                min_rest_steps: whole_steps(pump.min_rest_minutes),
                start_cost_eur: pump.start_cost_eur,
                running: pump.running_minutes.is_some(),
                locked_steps: whole_steps(locked_minutes),
                ..Cycling::default()
            },
            central: vec![
                central(&staircase.hot_water_tank, &staircase.solar_kw, &none),
                central(&staircase.heating_tank, &none, &staircase.heating_demand_kw),
            ],
            riser: Riser {
                max_kw: staircase.riser_max_kw,
                ..Riser::default()
            },
            locals: staircase.apartments.iter().map(local).collect(),
            auxiliaries: Vec::new(),
            rooms: None,
            idle_kw: staircase
                .base_load_kw
                .iter()
                .zip(&staircase.pv_kw)
                .map(|(load_kw, pv_kw)| load_kw - pv_kw)
                .collect(),
        }
    }
}
