//! A staircase as the solver sees it: mixed tanks, forecasts and limits.
//!
//! Every series has one value a step. A plant in cooling mode gives its heating tank's temperatures mirrored,
//! so that charging always means going up.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use warmgrid_physics::Mixed;
use warmgrid_site::{Rates, Weights};

use crate::{Cycling, Trajectory};

/// What the district pays over the horizon.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Prices {
    pub step_hours: f64,
    pub buy_eur_per_kwh: Vec<f64>,
    /// Never above the price for buying.
    pub sell_eur_per_kwh: Vec<f64>,
    pub weights: Weights,
}

impl Prices {
    pub fn steps(&self) -> usize {
        self.buy_eur_per_kwh.len()
    }

    /// For drawing `net_kw` at one meter for one step.
    pub fn bill_eur(&self, step: usize, net_kw: f64) -> f64 {
        let rates = Rates {
            buy_eur_per_kwh: self.buy_eur_per_kwh[step],
            sell_eur_per_kwh: self.sell_eur_per_kwh[step],
        };
        rates.bill_eur(net_kw * self.step_hours)
    }

    /// That bill, as a plan of flows weighs it.
    pub(crate) fn cost(&self, step: usize, net_kw: f64) -> f64 {
        self.weights.cost * self.bill_eur(step, net_kw)
    }

    /// Roughly what a kilowatt for one step is worth: the scale for penalties and tolerances.
    pub(crate) fn typical_eur_per_kw(&self) -> f64 {
        let steps = self.steps() as f64;
        let mean_price = self
            .buy_eur_per_kwh
            .iter()
            .map(|price| price.abs())
            .sum::<f64>()
            / steps;
        let energy = self.weights.cost * mean_price + self.weights.loss_eur_per_kwh;
        (energy * self.step_hours + self.weights.peak_eur_per_kw / steps).max(1e-4)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct MixedStore {
    pub capacity_kwh_per_k: f64,
    pub loss_w_per_k: f64,
    pub start_c: f64,
    pub ambient_c: Vec<f64>,
    /// Limits on the temperature at each step's end.
    pub floor_c: Vec<f64>,
    pub ceiling_c: Vec<f64>,
    pub reserve_c: Vec<f64>,
    pub reserve_eur_per_kelvin_hour: f64,
    /// What a kelvin at each step's end costs besides its loss, or if negative is worth. Empty for nothing.
    /// Only a staircase sets it, so it is in no message.
    #[serde(skip)]
    pub holding_eur_per_k: Vec<f64>,
}

impl MixedStore {
    /// Where a curve rises to the pump's limit, plans keep this much room below that.
    const LEAST_RANGE_K: f64 = 0.5;

    /// With no limits yet, and no reserve.
    pub fn new(
        capacity_kwh_per_k: f64,
        loss_w_per_k: f64,
        start_c: f64,
        ambient_c: Vec<f64>,
    ) -> Self {
        Self {
            capacity_kwh_per_k,
            loss_w_per_k,
            start_c,
            ambient_c,
            floor_c: Vec::new(),
            ceiling_c: Vec::new(),
            reserve_c: Vec::new(),
            reserve_eur_per_kelvin_hour: 0.0,
            holding_eur_per_k: Vec::new(),
        }
    }

    /// A store that starts outside its limits comes back at a pace that makes no peak of its own.
    pub fn within(
        mut self,
        min_c: impl Fn(usize) -> f64,
        ceiling_c: f64,
        recovery_k_per_step: f64,
    ) -> Self {
        let floor_c = |step: usize| {
            let reachable_c = self.start_c + recovery_k_per_step * (step + 1) as f64;
            min_c(step)
                .min(reachable_c)
                .min(ceiling_c - Self::LEAST_RANGE_K)
        };
        self.floor_c = (0..self.ambient_c.len()).map(floor_c).collect();
        self.reserve_c = self.floor_c.clone();
        self.ceiling_c = vec![ceiling_c.max(self.start_c + 0.05); self.ambient_c.len()];
        self
    }

    pub(crate) fn step(&self, hours: f64) -> Mixed {
        Mixed::new(self.capacity_kwh_per_k, self.loss_w_per_k, hours)
    }

    pub(crate) fn holding_at(&self, step: usize) -> f64 {
        self.holding_eur_per_k.get(step).copied().unwrap_or(0.0)
    }

    /// The floors, raised where a later one could not otherwise be reached with at most `net_kw` in each step.
    pub fn needed_c(&self, hours: f64, net_kw: impl Fn(usize) -> f64) -> Vec<f64> {
        let body = self.step(hours);
        let mut needed_c = self.floor_c.clone();
        let mut later_c = f64::NEG_INFINITY;
        for step in (0..needed_c.len()).rev() {
            needed_c[step] = later_c.max(needed_c[step]).min(self.ceiling_c[step]);
            later_c = (needed_c[step] - body.after(0.0, self.ambient_c[step], net_kw(step)))
                / (1.0 - body.leak).max(1e-9);
        }
        needed_c
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct LocalTank {
    pub store: MixedStore,
    pub charge_max_kw: f64,
    pub draw_kw: Vec<f64>,
}

impl LocalTank {
    /// What keeps it at its reserve through a step.
    pub fn usual_kw(&self, step: usize) -> f64 {
        let store = &self.store;
        self.draw_kw[step]
            + store.loss_w_per_k / 1000.0 * (store.reserve_c[0] - store.ambient_c[step])
    }

    /// Whether a tank from the bus is for `steps` steps and has usable numbers.
    pub fn is_sound(&self, steps: usize) -> bool {
        let store = &self.store;
        [
            &store.ambient_c,
            &store.floor_c,
            &store.ceiling_c,
            &store.reserve_c,
            &self.draw_kw,
        ]
        .iter()
        .all(|each| is_series(each, steps))
            && [
                store.loss_w_per_k,
                store.reserve_eur_per_kelvin_hour,
                self.charge_max_kw,
            ]
            .iter()
            .all(|each| (0.0..1e6).contains(each))
            && (1e-3..1e6).contains(&store.capacity_kwh_per_k)
            && store.start_c.abs() < 1e3
    }
}

/// COP in one step, as a line in the charged tank's mean temperature. It is never taken below 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CopLine {
    pub at_zero: f64,
    pub per_k: f64,
}

impl CopLine {
    pub fn at(&self, tank_c: f64) -> f64 {
        (self.at_zero + self.per_k * tank_c).max(1.0)
    }
}

/// A tank in the plant room.
#[derive(Clone, Debug, PartialEq)]
pub struct CentralStore {
    pub store: MixedStore,
    /// Whether a heat pump heats it, and at which COP.
    pub is_pumped: bool,
    pub cop: Vec<CopLine>,
    /// Heat that arrives whatever the plan: the sun's.
    pub supply_kw: Vec<f64>,
    /// Heat that leaves whatever the plan: the rooms'.
    pub demand_kw: Vec<f64>,
}

/// What running harder than usual costs in a step, and running more gently saves.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PartLoad {
    pub eur_per_kw2: f64,
    pub usual_kw: f64,
}

impl PartLoad {
    pub fn eur(self, heat_kw: f64) -> f64 {
        self.eur_per_kw2 * heat_kw * (heat_kw - self.usual_kw)
    }
}

/// A boiler or an electric heater that can charge the central tanks too.
#[derive(Clone, Debug, PartialEq)]
pub struct AuxiliaryLimits {
    /// For each central tank; the highest is also the limit for all together.
    pub max_kw: Vec<f64>,
    pub fuel_eur_per_kwh: f64,
    pub electric_kw_per_kw: f64,
}

impl AuxiliaryLimits {
    pub(crate) fn total_max_kw(&self) -> f64 {
        self.max_kw.iter().copied().fold(0.0, f64::max)
    }
}

/// The rooms that allow it, as one store fed by the heating tank. Its temperature is the rooms' distance
/// from their set-points, and its flow is heat beyond (or, if negative, short of) their forecast demand.
#[derive(Clone, Debug, PartialEq)]
pub struct Rooms {
    /// The place of that tank.
    pub fed_by: usize,
    pub store: MixedStore,
    pub min_kw: Vec<f64>,
    pub max_kw: Vec<f64>,
}

/// The pipe from the hot-water tank to the local tanks.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Riser {
    /// The place of that tank.
    pub fed_by: usize,
    pub max_kw: f64,
    /// It charges no tank to within this much of its own temperature.
    pub approach_k: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FlowModel {
    /// For all central tanks together.
    pub max_heat_kw: Vec<f64>,
    pub cycling: Cycling,
    pub central: Vec<CentralStore>,
    pub riser: Riser,
    pub locals: Vec<LocalTank>,
    /// The cheaper first.
    pub auxiliaries: Vec<AuxiliaryLimits>,
    pub rooms: Option<Rooms>,
    /// The meter's power while nothing heats: other load less PV.
    pub idle_kw: Vec<f64>,
}

impl FlowModel {
    pub fn steps(&self) -> usize {
        self.idle_kw.len()
    }

    /// What the part-load penalty adds to a step's cost.
    pub(crate) fn part_load(&self, prices: &Prices) -> PartLoad {
        let mean_eur_per_kw = (0..self.steps())
            .map(|step| prices.cost(step, 1.0))
            .sum::<f64>()
            / self.steps() as f64;
        let most_kw = self.max_heat_kw.iter().copied().fold(0.0, f64::max);
        PartLoad {
            eur_per_kw2: mean_eur_per_kw.max(0.0) * self.cycling.part_load_per_kw,
            usual_kw: Cycling::USUAL_LOAD * most_kw,
        }
    }

    /// What `trajectory` has the central tank at `place` pass on to the local tanks and the rooms in one step.
    pub(crate) fn passed_on_kw(&self, trajectory: &Trajectory, place: usize, step: usize) -> f64 {
        let charges = trajectory
            .charge_kw
            .iter()
            .filter(|_| place == self.riser.fed_by);
        let rooms = self
            .rooms
            .iter()
            .filter(|rooms| rooms.fed_by == place)
            .map(|_| &trajectory.rooms_kw);
        charges.chain(rooms).map(|flow| f64::from(flow[step])).sum()
    }

    /// Whether the heat pump is anything but continuous.
    pub fn cycles(&self) -> bool {
        self.cycling.min_modulation > 0.0
    }

    /// The central tanks, then the local tanks, then the rooms: the order of every list of stores.
    pub fn stores(&self) -> impl Iterator<Item = &MixedStore> {
        let central = self.central.iter().map(|each| &each.store);
        central
            .chain(self.locals.iter().map(|each| &each.store))
            .chain(self.rooms.iter().map(|each| &each.store))
    }
}

pub(crate) fn is_series<T: Copy + Into<f64>>(series: &[T], steps: usize) -> bool {
    series.len() == steps && series.iter().all(|&value| value.into().abs() < 1e9)
}
