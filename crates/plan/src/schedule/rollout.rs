//! What the pump's own controller will make of sixteen schedules, and what that costs.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use warmgrid_site::{CentralTank, HORIZON, PerTank, STEP_HOURS, SgReady};

use super::lanes::{LANES, LaneTank, Lanes, PART_HOURS, PARTS, Water, Weathering};
use super::{Channel, Machine, Schedule};
use crate::{Plant, Request, Slice, Steer};

type Row = [f32; LANES];
/// Stands for no limit.
const UNLIMITED_KW: f32 = 1e6;

// Weights, as shares of what a step at the pump's full power typically costs.
/// An hour with a tank's top a kelvin below its minimum. It grows with the square, since a kelvin is hardly felt.
const CHILL: PerTank<f64> = PerTank { hot_water: 0.15, heating: 0.012 };
/// From this far below its minimum on, a tank fails its users, and its square counts this much more.
const DEEP_K: f32 = 4.5;
const DEEP_FACTOR: f32 = 3.0;
/// Forecasts are smooth and draws are not, so a planned peak comes out about this many times as far above the rest.
const PEAK_FACTOR: f64 = 1.5;
/// An hour a kelvin short of a rule of hygiene, or over a ceiling.
const BREACH: f64 = 3.0;
/// Turning the three-way valve, which sends hot pipes into the cooler tank.
const VALVE_TURN: f64 = 0.025;
/// A kilowatt over the staircase's share of the grid limit for a step, in typical kilowatts.
const OVER_CAP: f64 = 30.0;
/// Heat that is left at the horizon is worth this share of what heat costs on average.
const LEFT_OVER: f64 = 0.9;
/// That holds for a tank from which a day takes this much. One that nothing is drawn from only loses its heat.
const WELL_USED_K: f64 = 10.0;
/// The riser takes this many times what the local tanks are planned to get: its pipes lose some, and a day may be
/// thirstier than its forecast.
const RISER_FACTOR: f64 = 1.1;

/// One tank's conditions in one step.
struct TankStep {
    met: Weathering,
    /// Its own set-point in SG-Ready's normal, raised and forced states.
    own_c: [f32; 3],
    top_min_c: f32,
    lower_min_c: f32,
    ceiling_c: f32,
    cop_at_zero: f32,
    cop_per_k: f32,
    holding_eur_per_k: f32,
}

struct Step {
    tanks: PerTank<TankStep>,
    least_kw: f32,
    most_kw: f32,
    /// The electricity over the datasheet's: its constant, and its factors on the heat, its inverse and the intake.
    factor: [f32; 4],
    idle_kw: f32,
    allowed_kw: f32,
    buy_eur_per_kw: f32,
    sell_eur_per_kw: f32,
}

/// A controller's loop and its tank.
struct Loop<S: Simd> {
    water: Water<S>,
    /// 1 or 0.
    calling: Lanes<S>,
    integral_kw: Lanes<S>,
}

/// What the schedules set in one step.
struct Told<S: Simd> {
    set_point_c: PerTank<Lanes<S>>,
    limit_kw: Lanes<S>,
    /// 0 in a block, and otherwise 1.
    free: Lanes<S>,
}

/// Each lane's course.
#[derive(Clone, Copy, Default)]
pub(super) struct Trace {
    pub heat_kw: PerTank<Row>,
    pub power_kw: Row,
}

pub(super) struct Rollout<'a> {
    machine: &'a Machine,
    steer: &'a Steer,
    level: Level,
    tanks: PerTank<LaneTank>,
    steps: Vec<Step>,
    running: bool,
    /// What a step at full power typically costs.
    pub unit_eur: f64,
    start_eur: f32,
    over_cap_eur_per_kw: f32,
    chill_eur: PerTank<f32>,
    left_over_eur_per_k: PerTank<f32>,
    /// For each step, each dial.
    settings: Vec<Row>,
    pub trace: Vec<Trace>,
    /// Without the signal's charge, and that charge.
    pub cost: Row,
    pub charge: Row,
}

impl<'a> Rollout<'a> {
    /// `rest` has every flow but the pump's.
    pub fn new(plant: &Plant, machine: &'a Machine, rest: &Slice, request: &'a Request) -> Self {
        let (prices, tanks) = (&request.prices, PerTank::from_fn(|tank| LaneTank::new(&machine.tanks[tank])));
        let at = |flow: &Vec<f32>, step: usize| flow.get(step).map_or(0.0, |&kw| f64::from(kw));
        let outflow_kw = |tank: CentralTank, step: usize| {
            let passed_on_kw = match tank {
                CentralTank::HotWater => RISER_FACTOR * rest.charge_kw.iter().map(|it| at(it, step)).sum::<f64>(),
                CentralTank::Heating => at(&rest.rooms_kw, step),
            };
            plant.central[tank as usize].demand_kw[step] + passed_on_kw
        };
        let tank_step = |tank: CentralTank, step: usize| {
            let (it, central) = (&machine.tanks[tank], &plant.central[tank as usize]);
            let other_kw = central.supply_kw[step] + at(&rest.auxiliary_kw[tank as usize], step);
            let (outflow_kw, store) = (outflow_kw(tank, step), &central.store);
            let loss_eur_per_k = prices.weights.loss_eur_per_kwh * store.loss_w_per_k / 1000.0 * STEP_HOURS;
            TankStep {
                met: tanks[tank].weathering(&it.layering, other_kw, outflow_kw, store.ambient_c[step]),
                own_c: [SgReady::Normal, SgReady::Raised, SgReady::Forced]
                    .map(|state| it.own.own_set_point_c(machine.frost_k[step], state) as f32),
                top_min_c: it.top_min_c[step] as f32,
                lower_min_c: it.lower_min_c[step] as f32,
                ceiling_c: it.ceiling_c[step] as f32,
                cop_at_zero: it.cop[step].at_zero as f32,
                cop_per_k: it.cop[step].per_k as f32,
                holding_eur_per_k: (store.holding_at(step) + loss_eur_per_k) as f32,
            }
        };
        let step = |step: usize| {
            let (efficiency, rated_kw) = (machine.efficiency[step], machine.rated_kw);
            let heater_kw = plant.auxiliary.map_or(0.0, |source| {
                source.electric_kw_per_kw * rest.auxiliary_kw.iter().map(|flow| at(flow, step)).sum::<f64>()
            });
            let idle_kw = plant.idle_kw[step] + heater_kw;
            let cap_kw = request.signal.cap_kw.as_ref().map(|cap_kw| (cap_kw[step] - idle_kw).max(0.0));
            let factor = [
                efficiency.base,
                efficiency.per_load / rated_kw,
                efficiency.over_load * rated_kw,
                efficiency.per_intake_c,
            ];
            Step {
                tanks: PerTank::from_fn(|tank| tank_step(tank, step)),
                least_kw: (plant.max_heat_kw[step] * plant.cycling.min_modulation) as f32,
                most_kw: plant.max_heat_kw[step] as f32,
                factor: factor.map(|it| it as f32),
                idle_kw: idle_kw as f32,
                allowed_kw: cap_kw.map_or(UNLIMITED_KW, |kw| (kw as f32).min(UNLIMITED_KW)),
                buy_eur_per_kw: prices.cost(step, 1.0) as f32,
                sell_eur_per_kw: -prices.cost(step, -1.0) as f32,
            }
        };
        let unit_eur = prices.typical_eur_per_kw() * machine.rated_kw / 4.0;
        let left_over_eur_per_k = PerTank::from_fn(|tank| {
            let it = &machine.tanks[tank];
            let heat_eur = |step: usize| prices.cost(step, 1.0) / STEP_HOURS / it.cop[step].at(it.top_min_c[step]);
            let mean_eur_per_kwh = (0..HORIZON).map(heat_eur).sum::<f64>() / HORIZON as f64;
            let used_kwh = (0..HORIZON).map(|step| outflow_kw(tank, step)).sum::<f64>() * STEP_HOURS;
            let use_share = (used_kwh / it.layering.capacity_kwh_per_k() / WELL_USED_K).clamp(0.0, 1.0);
            (LEFT_OVER * use_share * mean_eur_per_kwh.max(0.0) * it.layering.capacity_kwh_per_k()) as f32
        });
        Self {
            machine,
            steer: &request.signal.steer,
            level: Level::new(),
            steps: (0..HORIZON).map(step).collect(),
            tanks,
            running: plant.cycling.running,
            unit_eur,
            start_eur: plant.cycling.start_cost_eur as f32,
            over_cap_eur_per_kw: (OVER_CAP * prices.typical_eur_per_kw()) as f32,
            chill_eur: PerTank::from_fn(|tank| {
                (CHILL[tank] * machine.tanks[tank].chill_factor * unit_eur * STEP_HOURS) as f32
            }),
            left_over_eur_per_k,
            settings: vec![[0.0; LANES]; HORIZON * machine.dials.len()],
            trace: vec![Trace::default(); HORIZON],
            cost: [0.0; LANES],
            charge: [0.0; LANES],
        }
    }

    /// Rolls out up to sixteen schedules, one in each lane.
    pub fn run<'s>(&mut self, schedules: impl Iterator<Item = &'s Schedule>) {
        let dials = self.machine.dials.len();
        for (lane, schedule) in schedules.enumerate() {
            for (dial, course) in schedule.0.iter().enumerate() {
                for (rows, &value) in self.settings.chunks_exact_mut(dials).zip(course) {
                    rows[dial][lane] = value;
                }
            }
        }
        dispatch!(self.level, simd => self.sweep(simd));
    }

    #[inline(always)]
    fn start<S: Simd>(&self, simd: S, tank: CentralTank) -> Loop<S> {
        let it = &self.machine.tanks[tank];
        Loop {
            water: self.tanks[tank].water(simd),
            calling: Lanes::splat(simd, f32::from(it.calling)),
            integral_kw: Lanes::splat(simd, it.integral_kw as f32),
        }
    }

    #[inline(always)]
    fn told<S: Simd>(&self, simd: S, index: usize) -> Told<S> {
        let (step, zero, dials) = (&self.steps[index], Lanes::splat(simd, 0.0), &self.machine.dials);
        let mut told = Told {
            set_point_c: PerTank {
                hot_water: zero + step.tanks.hot_water.own_c[0],
                heating: zero + step.tanks.heating.own_c[0],
            },
            limit_kw: zero + UNLIMITED_KW,
            free: zero + 1.0,
        };
        for (dial, row) in dials.iter().zip(&self.settings[index * dials.len()..]) {
            let value = Lanes::load_array_ref(simd, row);
            match dial.channel {
                Channel::SetPoint(tank) => {
                    told.set_point_c[tank] = value.simd_gt(0.0).select(value, told.set_point_c[tank])
                }
                Channel::Limit => told.limit_kw = value.simd_gt(0.0).select(value, told.limit_kw),
                Channel::SgReady => {
                    let is_first_state = value.simd_gt(0.5) & value.simd_lt(1.5);
                    match self.machine.sg_ready_limit_kw {
                        Some(kw) => told.limit_kw = is_first_state.select(told.limit_kw.min(kw as f32), told.limit_kw),
                        None => told.free = is_first_state.select(zero, told.free),
                    }
                    for tank in CentralTank::BOTH {
                        let [_, raised_c, forced_c] = step.tanks[tank].own_c;
                        let urged_c = value.simd_gt(3.5).select(zero + forced_c, zero + raised_c);
                        told.set_point_c[tank] = value.simd_gt(2.5).select(urged_c, told.set_point_c[tank]);
                    }
                }
            }
        }
        told
    }

    /// Updates a loop's call for heat. Returns the heat that it asks for, and how far it is below its knee.
    #[inline(always)]
    fn call<S: Simd>(&self, tank: CentralTank, it: &mut Loop<S>, set_point_c: Lanes<S>) -> [Lanes<S>; 2] {
        let (own, zero) = (&self.machine.tanks[tank].own, Lanes::splat(set_point_c.simd, 0.0));
        let [upper_c, lower_c] = it.water.sensors_c(&self.tanks[tank]);
        let above_k = (lower_c - upper_c).mul_add(own.lower_share as f32, upper_c - set_point_c);
        let threshold_k = it.calling.mul_add((own.stop_k - own.start_k) as f32, own.start_k as f32);
        it.calling = above_k.simd_lt(threshold_k).select(zero + 1.0, zero);
        it.integral_kw *= it.calling;
        let lacking_k = set_point_c - upper_c + own.knee_k as f32;
        [lacking_k.mul_add(own.gain_kw_per_k as f32, it.integral_kw).max(0.0) + own.base_kw as f32, lacking_k]
    }

    /// Runs one part of a step. Returns each tank's share of it, 1 or 0, with the heat and the electricity.
    #[inline(always)]
    fn part<S: Simd>(
        &self,
        step: &Step,
        told: &Told<S>,
        loops: &mut PerTank<Loop<S>>,
    ) -> (PerTank<Lanes<S>>, [Lanes<S>; 2]) {
        let [water_kw, water_lacks_k] =
            self.call(CentralTank::HotWater, &mut loops.hot_water, told.set_point_c.hot_water);
        let [heating_kw, heating_lacks_k] =
            self.call(CentralTank::Heating, &mut loops.heating, told.set_point_c.heating);
        let (first, simd) = (loops.hot_water.calling.simd_gt(0.5), told.free.simd);
        let to_water = loops.hot_water.calling * told.free;
        let serving = PerTank { hot_water: to_water, heating: loops.heating.calling * (told.free - to_water) };

        let (water, heating) = (&step.tanks.hot_water, &step.tanks.heating);
        let water_c = loops.hot_water.water.intake_c(&self.tanks.hot_water);
        let heating_c = loops.heating.water.intake_c(&self.tanks.heating);
        let water_cop = water_c.mul_add(water.cop_per_k, water.cop_at_zero);
        let cop = first.select(water_cop, heating_c.mul_add(heating.cop_per_k, heating.cop_at_zero)).max(1.0);
        let [base, per_kw, fixed_kw, per_intake_c] = step.factor;
        let factor = first.select(water_c, heating_c).mul_add(per_intake_c, base).max(0.5);
        let asked_kw = first.select(water_kw, heating_kw).max(step.least_kw).min(step.most_kw);
        // The heat that a kilowatt makes is taken at the power that is asked for, which errs on the low side.
        let kw_per_kw = cop * asked_kw / (asked_kw.mul_add(per_kw, factor).mul_add(asked_kw, fixed_kw)).max(0.1);
        let mut heat_kw = asked_kw.min((told.limit_kw * kw_per_kw).max(step.least_kw));
        if self.machine.holds_cap {
            heat_kw = heat_kw.min(kw_per_kw * step.allowed_kw);
        }
        let running = serving.hot_water + serving.heating;
        let electric_kw = heat_kw.mul_add(per_kw, factor).mul_add(heat_kw, fixed_kw).max(heat_kw * 0.5) / cop;
        let electric_kw = running.simd_gt(0.5).select(electric_kw, Lanes::splat(simd, self.machine.standby_kw as f32));

        let lacking_k = PerTank { hot_water: water_lacks_k, heating: heating_lacks_k };
        for tank in CentralTank::BOTH {
            let (it, rate) = (&mut loops[tank], self.machine.tanks[tank].own.integral_kw_per_k_hour * PART_HOURS);
            it.integral_kw =
                (lacking_k[tank] * serving[tank]).mul_add(rate as f32, it.integral_kw).max(0.0).min(step.most_kw);
            it.water.advance(&self.tanks[tank], &step.tanks[tank].met, serving[tank], heat_kw * serving[tank]);
        }
        (serving, [heat_kw, electric_kw])
    }

    /// What a tank's state at a step's end costs.
    #[inline(always)]
    fn judge<S: Simd>(&self, tank: CentralTank, step: &TankStep, water: &Water<S>) -> Lanes<S> {
        let [upper_c, lower_c] = water.sensors_c(&self.tanks[tank]);
        let chill_k = (-water.top_c() + step.top_min_c).max(0.0);
        let breach_k = (-lower_c + step.lower_min_c).max(0.0) + (upper_c - step.ceiling_c).max(0.0);
        let deep_k = (chill_k - DEEP_K).max(0.0);
        (chill_k * chill_k.mul_add(0.5, 1.0) + deep_k * deep_k * DEEP_FACTOR) * self.chill_eur[tank]
            + breach_k * (BREACH * self.unit_eur * STEP_HOURS) as f32
            + water.content_c() * step.holding_eur_per_k
    }

    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S) {
        let zero = Lanes::splat(simd, 0.0);
        let mut loops = PerTank {
            hot_water: self.start(simd, CentralTank::HotWater),
            heating: self.start(simd, CentralTank::Heating),
        };
        let (mut ran, mut valve) = (zero + f32::from(self.running), loops.hot_water.calling);
        let (mut cost, mut charge, mut highest_kw, mut starts, mut turns) = (zero, zero, zero, zero, zero);
        for index in 0..HORIZON {
            let (step, told) = (&self.steps[index], self.told(simd, index));
            let (mut heat_kw, mut pump_kw) = (PerTank { hot_water: zero, heating: zero }, zero);
            for _ in 0..PARTS {
                let (serving, [made_kw, electric_kw]) = self.part(step, &told, &mut loops);
                let (running, share_kw) = (serving.hot_water + serving.heating, made_kw * (1.0 / PARTS as f32));
                heat_kw.hot_water = serving.hot_water.mul_add(share_kw, heat_kw.hot_water);
                heat_kw.heating = serving.heating.mul_add(share_kw, heat_kw.heating);
                pump_kw = electric_kw.mul_add(1.0 / PARTS as f32, pump_kw);
                let turned = (serving.hot_water - valve) * running;
                (starts, ran) = (starts + (running - ran).max(0.0), running);
                (turns, valve) = (turned.mul_add(turned, turns), valve + turned);
            }
            let power_kw = pump_kw + step.idle_kw;
            cost += power_kw.max(0.0) * step.buy_eur_per_kw + power_kw.min(0.0) * step.sell_eur_per_kw;
            cost += (pump_kw - step.allowed_kw).max(0.0) * self.over_cap_eur_per_kw;
            for tank in CentralTank::BOTH {
                cost += self.judge(tank, &step.tanks[tank], &loops[tank].water);
            }
            match self.steer {
                Steer::Pull { target_kw, eur_per_kw2 } => {
                    let off_kw = power_kw - target_kw[index] as f32;
                    charge += off_kw * off_kw * (eur_per_kw2 / 2.0) as f32;
                }
                Steer::Room { room_kw, eur_per_kw } => {
                    charge += (power_kw - room_kw[index] as f32).max(0.0) * *eur_per_kw as f32
                }
                Steer::Peak { room_kw, eur_per_kw } => {
                    highest_kw = highest_kw.max(power_kw - room_kw[index] as f32);
                    charge = highest_kw * (PEAK_FACTOR * eur_per_kw) as f32;
                }
            }
            self.trace[index] = Trace {
                heat_kw: PerTank { hot_water: heat_kw.hot_water.to_array(), heating: heat_kw.heating.to_array() },
                power_kw: power_kw.to_array(),
            };
        }
        cost += starts * self.start_eur + turns * (VALVE_TURN * self.unit_eur) as f32;
        for tank in CentralTank::BOTH {
            cost -= loops[tank].water.content_c() * self.left_over_eur_per_k[tank];
        }
        (self.cost, self.charge) = (cost.to_array(), charge.to_array());
    }
}
