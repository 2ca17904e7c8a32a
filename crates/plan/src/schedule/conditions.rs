//! What every schedule meets over the horizon, and what each outcome costs: worked out once a round, in single precision.

use warmgrid_site::{CentralTank, HORIZON, PerTank, STEP_HOURS, SgReady};

use super::building::LaneBuilding;
use super::lanes::{LaneTank, Weathering};
use super::{LayeredTank, Machine, MachinePump};
use crate::{Plant, Prices, Request, Slice};

/// Stands for no limit.
pub(super) const UNLIMITED_KW: f32 = 1e6;
pub(super) const MOST_PUMPS: usize = 2;

/// An hour with a tank's top a kelvin below its minimum, as a share of what a step at the pumps' full power typically
/// costs.
const CHILL: PerTank<f64> = PerTank {
    hot_water: 0.15,
    heating: 0.012,
};
/// A kilowatt over the staircase's share of the grid limit for a step, in typical kilowatts.
const OVER_CAP: f64 = 30.0;
/// Heat that is left at the horizon is worth this share of what heat costs on average.
const LEFT_OVER: f64 = 0.9;
/// That holds for a tank from which a day takes this much. One that nothing is drawn from only loses its heat.
const WELL_USED_K: f64 = 10.0;
/// The riser takes this many times what the local tanks are planned to get: its pipes lose some, and a day may be
/// thirstier than its forecast.
const RISER_FACTOR: f64 = 1.1;

/// One side's conditions in one step. Without a tank it has only a COP.
#[derive(Default)]
pub(super) struct TankStep {
    pub met: Weathering,
    /// Its own set-point in SG-Ready's normal, raised and forced states.
    pub own_c: f32,
    pub raised_c: f32,
    pub forced_c: f32,
    pub top_min_c: f32,
    pub upper_min_c: f32,
    pub lower_min_c: f32,
    pub ceiling_c: f32,
    pub cop_at_zero: f32,
    pub cop_per_k: f32,
    pub holding_eur_per_k: f32,
}

#[derive(Clone, Copy, Default)]
pub(super) struct PumpStep {
    pub least_kw: f32,
    pub most_kw: f32,
    /// The electricity over the datasheet's: its constant, and its factors on the heat, its inverse and the intake.
    pub factor: [f32; 4],
}

pub(super) struct Step {
    pub tanks: PerTank<TankStep>,
    pub pumps: [PumpStep; MOST_PUMPS],
    pub idle_kw: f32,
    pub allowed_kw: f32,
    pub buy_eur_per_kw: f32,
    pub sell_eur_per_kw: f32,
}

pub(super) struct Conditions<'a> {
    pub tanks: PerTank<LaneTank>,
    pub building: Option<LaneBuilding<'a>>,
    pub steps: Vec<Step>,
    /// What a step at full power typically costs.
    pub unit_eur: f64,
    pub over_cap_eur_per_kw: f32,
    pub chill_eur: PerTank<f32>,
    pub left_over_eur_per_k: PerTank<f32>,
}

fn at(flow: &[f32], step: usize) -> f64 {
    flow.get(step).map_or(0.0, |&kw| f64::from(kw))
}

fn pump_step(pump: &MachinePump, step: usize) -> PumpStep {
    let (it, rated_kw) = (pump.efficiency[step], pump.rated_kw);
    PumpStep {
        least_kw: (pump.most_kw[step] * pump.min_modulation) as f32,
        most_kw: pump.most_kw[step] as f32,
        factor: [
            it.base,
            it.per_load / rated_kw,
            it.over_load * rated_kw,
            it.per_intake_c,
        ]
        .map(|it| it as f32),
    }
}

/// The plant with every flow but the pumps'.
struct Setting<'a> {
    plant: &'a Plant,
    machine: &'a Machine,
    rest: &'a Slice,
    prices: &'a Prices,
}

impl Setting<'_> {
    fn outflow_kw(&self, tank: CentralTank, step: usize) -> f64 {
        let passed_on_kw = match tank {
            CentralTank::HotWater => {
                RISER_FACTOR
                    * self
                        .rest
                        .charge_kw
                        .iter()
                        .map(|it| at(it, step))
                        .sum::<f64>()
            }
            CentralTank::Heating => at(&self.rest.rooms_kw, step),
        };
        self.plant.central[tank].demand_kw[step] + passed_on_kw
    }

    fn tank_step(&self, tank: CentralTank, lanes: &LaneTank, step: usize) -> TankStep {
        let Some(it) = &self.machine.tanks[tank] else {
            let Some(cop) = self.machine.building.as_ref().map(|it| it.cop[step]) else {
                return TankStep::default();
            };
            return TankStep {
                cop_at_zero: cop.at_zero as f32,
                cop_per_k: cop.per_k as f32,
                ..TankStep::default()
            };
        };
        let central = &self.plant.central[tank];
        let (other_kw, store) = (
            central.supply_kw[step] + self.rest.fired_kw(tank, step),
            &central.store,
        );
        let loss_eur_per_k =
            self.prices.weights.loss_eur_per_kwh * store.loss_w_per_k / 1000.0 * STEP_HOURS;
        let own_c = |state| it.own.own_set_point_c(self.machine.frost_k[step], state) as f32;
        TankStep {
            met: lanes.weathering(
                &it.layering,
                other_kw,
                self.outflow_kw(tank, step),
                store.ambient_c[step],
            ),
            own_c: own_c(SgReady::Normal),
            raised_c: own_c(SgReady::Raised),
            forced_c: own_c(SgReady::Forced),
            top_min_c: it.top_min_c[step] as f32,
            upper_min_c: it.upper_min_c[step] as f32,
            lower_min_c: it.lower_min_c[step] as f32,
            ceiling_c: it.ceiling_c[step] as f32,
            cop_at_zero: it.cop[step].at_zero as f32,
            cop_per_k: it.cop[step].per_k as f32,
            holding_eur_per_k: (store.holding_at(step) + loss_eur_per_k) as f32,
        }
    }

    fn idle_kw(&self, step: usize) -> f64 {
        let fired_kw = |id| self.rest.source_kw(id, step).values().sum::<f64>();
        let heaters_kw: f64 = self
            .plant
            .auxiliaries
            .iter()
            .map(|it| it.electric_kw_per_kw * fired_kw(it.id))
            .sum();
        self.plant.idle_kw[step] + heaters_kw
    }

    fn left_over_eur_per_k(&self, tank: CentralTank, it: &LayeredTank) -> f32 {
        let heat_eur = |step: usize| {
            self.prices.cost(step, 1.0) / STEP_HOURS / it.cop[step].at(it.top_min_c[step])
        };
        let mean_eur_per_kwh = (0..HORIZON).map(heat_eur).sum::<f64>() / HORIZON as f64;
        let used_kwh = (0..HORIZON)
            .map(|step| self.outflow_kw(tank, step))
            .sum::<f64>()
            * STEP_HOURS;
        let use_share = (used_kwh / it.layering.capacity_kwh_per_k() / WELL_USED_K).clamp(0.0, 1.0);
        (LEFT_OVER * use_share * mean_eur_per_kwh.max(0.0) * it.layering.capacity_kwh_per_k())
            as f32
    }
}

impl<'a> Conditions<'a> {
    /// `rest` has every flow but the pumps'.
    pub fn new(plant: &Plant, machine: &'a Machine, rest: &Slice, request: &Request) -> Self {
        let (prices, setting) = (
            &request.prices,
            Setting {
                plant,
                machine,
                rest,
                prices: &request.prices,
            },
        );
        let tanks = machine
            .tanks
            .each_ref()
            .map(|tank| tank.as_ref().map(LaneTank::new).unwrap_or_default());
        let step = |step: usize| {
            let idle_kw = setting.idle_kw(step);
            let cap_kw = request
                .signal
                .cap_kw
                .as_ref()
                .map(|cap_kw| (cap_kw[step] - idle_kw).max(0.0));
            Step {
                tanks: PerTank::from_fn(|tank| setting.tank_step(tank, &tanks[tank], step)),
                pumps: std::array::from_fn(|at| {
                    machine
                        .pumps
                        .get(at)
                        .map(|it| pump_step(it, step))
                        .unwrap_or_default()
                }),
                idle_kw: idle_kw as f32,
                allowed_kw: cap_kw.map_or(UNLIMITED_KW, |kw| (kw as f32).min(UNLIMITED_KW)),
                buy_eur_per_kw: prices.cost(step, 1.0) as f32,
                sell_eur_per_kw: -prices.cost(step, -1.0) as f32,
            }
        };
        let unit_eur = prices.typical_eur_per_kw()
            * machine.pumps.iter().map(|it| it.rated_kw).sum::<f64>()
            / 4.0;
        let of_each = |value: &dyn Fn(CentralTank, &LayeredTank) -> f32| {
            PerTank::from_fn(|tank| {
                machine.tanks[tank]
                    .as_ref()
                    .map_or(0.0, |it| value(tank, it))
            })
        };
        Self {
            steps: (0..HORIZON).map(step).collect(),
            tanks,
            building: machine
                .building
                .as_ref()
                .map(|it| LaneBuilding::new(it, prices)),
            unit_eur,
            over_cap_eur_per_kw: (OVER_CAP * prices.typical_eur_per_kw()) as f32,
            chill_eur: of_each(&|tank, it| {
                (CHILL[tank] * it.chill_factor * unit_eur * STEP_HOURS) as f32
            }),
            left_over_eur_per_k: of_each(&|tank, it| setting.left_over_eur_per_k(tank, it)),
        }
    }
}
