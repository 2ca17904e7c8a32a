//! What the pumps' own controllers will make of sixteen schedules, and what that costs.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use warmgrid_physics::USUAL_LIFT_K;
use warmgrid_site::CentralTank::{self, Heating, HotWater};
use warmgrid_site::{HORIZON, PerTank, STEP_HOURS};

use super::building::Rooms;
use super::conditions::{Conditions, MOST_PUMPS, PumpStep, Step, TankStep, UNLIMITED_KW};
use super::lanes::{Circuit, LANES, Lanes, PART_HOURS, PARTS, Water};
use super::{Channel, Machine, MachinePump, Schedule};
use crate::{Plant, Request, Slice, Steer};

type Row = [f32; LANES];

/// A top's chill costs by its square, since a kelvin is hardly felt. From this far below its minimum on, a tank fails
/// its users, and that square counts this much more.
const DEEP_K: f32 = 4.5;
const DEEP_FACTOR: f32 = 3.0;
/// Forecasts are smooth and draws are not, so a planned peak comes out about this many times as far above the rest.
const PEAK_FACTOR: f64 = 1.5;
// Weights, as shares of what a step at the pumps' full power typically costs.
/// An hour a kelvin short of a rule of hygiene, or over a ceiling.
const BREACH: f64 = 3.0;
/// Turning the three-way valve, which sends hot pipes into the cooler tank.
const VALVE_TURN: f64 = 0.025;
/// A pump with no store starts this often in an hour when the rooms take half of its least heat.
const BARE_STARTS_PER_HOUR: f64 = 1.5;

/// One side of the plant: its controller's loop, and its tank if it has one.
struct Side<S: Simd> {
    water: Water<S>,
    circuit: Circuit<S>,
    /// 1 or 0.
    calling: Lanes<S>,
    integral_kw: Lanes<S>,
    /// In this part of a step: what it asks for, how far it is below its knee, and the water that its pump works on.
    asked_kw: Lanes<S>,
    lacking_k: Lanes<S>,
    intake_c: Lanes<S>,
    /// The share of the part in which it is served, and its heat then.
    served: Lanes<S>,
    heat_kw: Lanes<S>,
}

/// One pump's course so far.
#[derive(Clone, Copy)]
struct Wear<S: Simd> {
    running_units: Lanes<S>,
    starts: Lanes<S>,
    /// 1 while its valve stands to hot water.
    valve: Lanes<S>,
    turns: Lanes<S>,
}

/// What the schedules set in one step.
struct Told<S: Simd> {
    set_point_c: PerTank<Lanes<S>>,
    limit_kw: Lanes<S>,
    /// 0 in a block, and otherwise 1.
    free: Lanes<S>,
    /// Of the flow temperature, from the plant's own curve.
    shift_k: Lanes<S>,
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
    pub conditions: Conditions<'a>,
    /// For each step, each dial.
    settings: Vec<Row>,
    pub trace: Vec<Trace>,
    /// Without the signal's charge, and that charge.
    pub cost: Row,
    pub charge: Row,
}

impl<'a> Rollout<'a> {
    /// `rest` has every flow but the pumps'.
    pub fn new(plant: &Plant, machine: &'a Machine, rest: &Slice, request: &'a Request) -> Self {
        Self {
            machine,
            steer: &request.signal.steer,
            level: Level::new(),
            conditions: Conditions::new(plant, machine, rest, request),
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
    fn start<S: Simd>(&self, simd: S, tank: CentralTank) -> Side<S> {
        let (zero, it) = (Lanes::splat(simd, 0.0), self.machine.tanks[tank].as_ref());
        Side {
            water: self.conditions.tanks[tank].water(simd),
            circuit: self.conditions.steps[0].tanks[tank].met.circuit(simd),
            calling: zero + f32::from(it.is_some_and(|it| it.calling)),
            integral_kw: zero + it.map_or(0.0, |it| it.integral_kw as f32),
            asked_kw: zero,
            lacking_k: zero,
            intake_c: zero,
            served: zero,
            heat_kw: zero,
        }
    }

    #[inline(always)]
    fn told<S: Simd>(&self, simd: S, index: usize) -> Told<S> {
        let (step, zero, dials) = (
            &self.conditions.steps[index],
            Lanes::splat(simd, 0.0),
            &self.machine.dials,
        );
        let (mut limit_kw, mut free, mut shift_k) = (zero + UNLIMITED_KW, zero + 1.0, zero);
        let mut own_c = PerTank {
            hot_water: zero + step.tanks.hot_water.own_c,
            heating: zero + step.tanks.heating.own_c,
        };
        let mut written_c = PerTank::both(zero);
        for (dial, row) in dials.iter().zip(&self.settings[index * dials.len()..]) {
            let value = Lanes::load_array_ref(simd, row);
            match dial.channel {
                Channel::SetPoint(tank) => written_c[tank] = value,
                Channel::Limit => limit_kw = value.simd_gt(0.0).select(value, limit_kw),
                Channel::CurveOffset => shift_k = value,
                Channel::Flow => {
                    let curve_c = self
                        .machine
                        .building
                        .as_ref()
                        .map_or(0.0, |it| it.curve_c[index] as f32);
                    shift_k = value.simd_gt(0.0).select(value - curve_c, zero);
                }
                Channel::SgReady => {
                    let is_first_state = value.simd_gt(0.5) & value.simd_lt(1.5);
                    match self.machine.sg_ready_limit_kw {
                        Some(kw) => {
                            limit_kw = is_first_state.select(limit_kw.min(kw as f32), limit_kw)
                        }
                        None => free = is_first_state.select(zero, free),
                    }
                    for tank in CentralTank::BOTH {
                        let TankStep {
                            raised_c, forced_c, ..
                        } = step.tanks[tank];
                        let urged_c = value.simd_gt(3.5).select(zero + forced_c, zero + raised_c);
                        own_c[tank] = value.simd_gt(2.5).select(urged_c, own_c[tank]);
                        written_c[tank] = value.simd_gt(2.5).select(zero, written_c[tank]);
                    }
                }
            }
        }
        let heating_c = if self.machine.obeys {
            written_c.heating + shift_k
        } else {
            written_c.heating
        };
        let set_point_c = PerTank {
            hot_water: written_c
                .hot_water
                .simd_gt(0.0)
                .select(written_c.hot_water, own_c.hot_water),
            heating: written_c
                .heating
                .simd_gt(0.0)
                .select(heating_c, own_c.heating + shift_k),
        };
        Told {
            set_point_c,
            limit_kw,
            free,
            shift_k,
        }
    }

    /// Lets the radiators take their heat for a step, from their store or else from the pump. Returns that heat.
    #[inline(always)]
    fn open_radiators<S: Simd>(
        &self,
        index: usize,
        rooms: &Rooms<S>,
        shift_k: Lanes<S>,
        sides: &mut PerTank<Side<S>>,
    ) -> Lanes<S> {
        let zero = Lanes::splat(shift_k.simd, 0.0);
        let Some(building) = &self.conditions.building else {
            return zero;
        };
        let flow_c =
            (shift_k + building.rated.curve_c[index] as f32).min(building.rated.flow_max_c as f32);
        let Some(tank) = building.rated.fed_from else {
            let (taken_kw, side) = (building.taken_kw(index, rooms, flow_c), &mut sides.heating);
            (side.asked_kw, side.intake_c) = (taken_kw, flow_c - USUAL_LIFT_K as f32);
            side.calling = taken_kw.simd_gt(0.0).select(zero + 1.0, zero);
            return taken_kw;
        };
        let taken_kw = building.taken_kw(index, rooms, flow_c.min(sides[tank].water.top_c()));
        let more_kw = taken_kw - building.rated.holding_kw[index].max(0.0) as f32;
        sides[tank].circuit = self.conditions.steps[index].tanks[tank]
            .met
            .circuit_with(&self.conditions.tanks[tank], more_kw);
        taken_kw
    }

    /// Updates a tank's call for heat.
    #[inline(always)]
    fn call<S: Simd>(&self, tank: CentralTank, it: &mut Side<S>, set_point_c: Lanes<S>) {
        let Some(layered) = &self.machine.tanks[tank] else {
            return;
        };
        let (own, lanes, zero) = (
            &layered.own,
            &self.conditions.tanks[tank],
            Lanes::splat(set_point_c.simd, 0.0),
        );
        let [upper_c, lower_c] = it.water.sensors_c(lanes);
        let above_k = (lower_c - upper_c).mul_add(own.lower_share as f32, upper_c - set_point_c);
        let threshold_k = it
            .calling
            .mul_add((own.stop_k - own.start_k) as f32, own.start_k as f32);
        it.calling = above_k.simd_lt(threshold_k).select(zero + 1.0, zero);
        it.integral_kw *= it.calling;
        it.lacking_k = set_point_c - upper_c + own.knee_k as f32;
        it.asked_kw = it
            .lacking_k
            .mul_add(own.gain_kw_per_k as f32, it.integral_kw)
            .max(0.0)
            + own.base_kw as f32;
        it.intake_c = it.water.intake_c(lanes);
    }

    /// Runs one pump for one part of a step, within `allowed_kw` if it can be held to that. Returns its electricity.
    #[inline(always)]
    fn pump<S: Simd>(
        &self,
        (pump, now): (&MachinePump, &PumpStep),
        (step, told): (&Step, &Told<S>),
        allowed_kw: Lanes<S>,
        sides: &mut PerTank<Side<S>>,
        wear: &mut Wear<S>,
    ) -> Lanes<S> {
        let zero = Lanes::splat(allowed_kw.simd, 0.0);
        let (free, limit_kw) = if pump.is_main {
            (told.free, told.limit_kw)
        } else {
            (zero + 1.0, zero + UNLIMITED_KW)
        };
        let water_calls = if pump.sides.hot_water {
            sides.hot_water.calling
        } else {
            zero
        };
        let (first, to_water) = (water_calls.simd_gt(0.5), water_calls * free);
        let mut to_heating = if pump.sides.heating {
            sides.heating.calling * (free - to_water)
        } else {
            zero
        };

        let (water, heating) = (&step.tanks.hot_water, &step.tanks.heating);
        let (water_c, heating_c) = (sides.hot_water.intake_c, sides.heating.intake_c);
        let water_cop = water_c.mul_add(water.cop_per_k, water.cop_at_zero);
        let cop = first
            .select(
                water_cop,
                heating_c.mul_add(heating.cop_per_k, heating.cop_at_zero),
            )
            .max(1.0);
        let [base, per_kw, fixed_kw, per_intake_c] = now.factor;
        let factor = first
            .select(water_c, heating_c)
            .mul_add(per_intake_c, base)
            .max(0.5);
        let asked_kw = first
            .select(sides.hot_water.asked_kw, sides.heating.asked_kw)
            .max(now.least_kw)
            .min(now.most_kw);
        // The heat that a kilowatt makes is taken at the power that is asked for, which errs on the low side.
        let kw_per_kw = cop * asked_kw
            / (asked_kw.mul_add(per_kw, factor).mul_add(asked_kw, fixed_kw)).max(0.1);
        let mut heat_kw = asked_kw.min((limit_kw * kw_per_kw).max(now.least_kw));
        if self.machine.obeys || (self.machine.holds_cap && pump.is_main) {
            heat_kw = heat_kw.min(kw_per_kw * allowed_kw);
        }
        let running = to_water + to_heating;
        let mut electric_kw = heat_kw
            .mul_add(per_kw, factor)
            .mul_add(heat_kw, fixed_kw)
            .max(heat_kw * 0.5)
            / cop;
        if pump.sides.heating && self.machine.tanks.heating.is_none() {
            // With nowhere to put its least heat, it runs for a share of the time.
            let duty = first.select(zero + 1.0, (sides.heating.asked_kw / now.least_kw).min(1.0));
            wear.starts += to_heating
                * duty
                * (-duty + 1.0)
                * (4.0 * BARE_STARTS_PER_HOUR * PART_HOURS) as f32;
            (to_heating, electric_kw) = (to_heating * duty, electric_kw * duty);
        }
        let unit_kw = now.most_kw / pump.units as f32;
        let units = if pump.units > 1 {
            (heat_kw / unit_kw - 0.01).ceil().max(1.0) * running
        } else {
            running
        };
        (wear.starts, wear.running_units) =
            (wear.starts + (units - wear.running_units).max(0.0), units);
        if pump.sides.hot_water && pump.sides.heating {
            let turned = (to_water - wear.valve) * running;
            (wear.turns, wear.valve) = (turned.mul_add(turned, wear.turns), wear.valve + turned);
        }
        if pump.sides.hot_water {
            (sides.hot_water.served, sides.hot_water.heat_kw) = (to_water, heat_kw);
        }
        if pump.sides.heating {
            (sides.heating.served, sides.heating.heat_kw) = (to_heating, heat_kw);
        }
        running
            .simd_gt(0.5)
            .select(electric_kw, zero + pump.standby_kw as f32)
    }

    /// Runs one part of a step. Returns the pumps' electricity.
    #[inline(always)]
    fn part<S: Simd>(
        &self,
        step: &Step,
        told: &Told<S>,
        sides: &mut PerTank<Side<S>>,
        wear: &mut [Wear<S>; MOST_PUMPS],
    ) -> Lanes<S> {
        self.call(HotWater, &mut sides.hot_water, told.set_point_c.hot_water);
        self.call(Heating, &mut sides.heating, told.set_point_c.heating);
        let mut electric_kw = Lanes::splat(told.free.simd, 0.0);
        for (pump, wear) in self.machine.pumps.iter().zip(&step.pumps).zip(wear) {
            let allowed_kw = (-electric_kw + step.allowed_kw).max(0.0);
            electric_kw += self.pump(pump, (step, told), allowed_kw, sides, wear);
        }
        let mut most_kw = 0.0;
        for pump in &step.pumps {
            most_kw = pump.most_kw.max(most_kw);
        }
        for tank in CentralTank::BOTH {
            let Some(layered) = &self.machine.tanks[tank] else {
                continue;
            };
            let (it, rate) = (
                &mut sides[tank],
                layered.own.integral_kw_per_k_hour * PART_HOURS,
            );
            it.integral_kw = (it.lacking_k * it.served)
                .mul_add(rate as f32, it.integral_kw)
                .max(0.0)
                .min(most_kw);
            let (lanes, met) = (&self.conditions.tanks[tank], &step.tanks[tank].met);
            it.water
                .advance(lanes, met, &it.circuit, it.served, it.heat_kw * it.served);
        }
        electric_kw
    }

    /// What a tank's state at a step's end costs, with its minimum moved by `shift_k`.
    #[inline(always)]
    fn judge<S: Simd>(
        &self,
        tank: CentralTank,
        step: &Step,
        water: &Water<S>,
        shift_k: Lanes<S>,
    ) -> Lanes<S> {
        if self.machine.tanks[tank].is_none() {
            return Lanes::splat(shift_k.simd, 0.0);
        }
        let ([upper_c, lower_c], step) = (
            water.sensors_c(&self.conditions.tanks[tank]),
            &step.tanks[tank],
        );
        let chill_k = (shift_k - water.top_c() + step.top_min_c).max(0.0);
        let unhygienic_k = (-lower_c + step.lower_min_c)
            .max(-upper_c + step.upper_min_c)
            .max(0.0);
        let breach_k = unhygienic_k + (upper_c - step.ceiling_c).max(0.0);
        let deep_k = (chill_k - DEEP_K).max(0.0);
        (chill_k * chill_k.mul_add(0.5, 1.0) + deep_k * deep_k * DEEP_FACTOR)
            * self.conditions.chill_eur[tank]
            + breach_k * (BREACH * self.conditions.unit_eur * STEP_HOURS) as f32
            + water.content_c() * step.holding_eur_per_k
    }

    /// Adds the signal's charge for a step. `highest_kw` is the largest excess over its room so far.
    #[inline(always)]
    fn add_charge<S: Simd>(
        &self,
        index: usize,
        power_kw: Lanes<S>,
        charge: &mut Lanes<S>,
        highest_kw: &mut Lanes<S>,
    ) {
        match self.steer {
            Steer::Pull {
                target_kw,
                eur_per_kw2,
            } => {
                let off_kw = power_kw - target_kw[index] as f32;
                *charge += off_kw * off_kw * (eur_per_kw2 / 2.0) as f32;
            }
            Steer::Room {
                room_kw,
                eur_per_kw,
            } => *charge += (power_kw - room_kw[index] as f32).max(0.0) * *eur_per_kw as f32,
            Steer::Peak {
                room_kw,
                eur_per_kw,
            } => {
                *highest_kw = highest_kw.max(power_kw - room_kw[index] as f32);
                *charge = *highest_kw * (PEAK_FACTOR * eur_per_kw) as f32;
            }
        }
    }

    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S) {
        let (zero, conditions) = (Lanes::splat(simd, 0.0), &self.conditions);
        let mut sides = PerTank {
            hot_water: self.start(simd, HotWater),
            heating: self.start(simd, Heating),
        };
        let mut wear = [Wear {
            running_units: zero,
            starts: zero,
            valve: sides.hot_water.calling,
            turns: zero,
        }; MOST_PUMPS];
        for (wear, pump) in wear.iter_mut().zip(&self.machine.pumps) {
            wear.running_units += pump.running_units as f32;
        }
        let mut rooms = None;
        if let Some(building) = &conditions.building {
            rooms = Some((building, building.start(simd)));
        }
        let (mut cost, mut charge, mut highest_kw) = (zero, zero, zero);
        for index in 0..HORIZON {
            let (step, told) = (&conditions.steps[index], self.told(simd, index));
            sides.hot_water.circuit = step.tanks.hot_water.met.circuit(simd);
            sides.heating.circuit = step.tanks.heating.met.circuit(simd);
            let mut taken_kw = zero;
            if let Some((_, rooms)) = &rooms {
                taken_kw = self.open_radiators(index, rooms, told.shift_k, &mut sides);
            }
            let (mut heat_kw, mut pump_kw) = (PerTank::both(zero), zero);
            for _ in 0..PARTS {
                pump_kw = self
                    .part(step, &told, &mut sides, &mut wear)
                    .mul_add(1.0 / PARTS as f32, pump_kw);
                for tank in CentralTank::BOTH {
                    let side = &sides[tank];
                    heat_kw[tank] = side
                        .served
                        .mul_add(side.heat_kw * (1.0 / PARTS as f32), heat_kw[tank]);
                }
            }
            let power_kw = pump_kw + step.idle_kw;
            cost +=
                power_kw.max(0.0) * step.buy_eur_per_kw + power_kw.min(0.0) * step.sell_eur_per_kw;
            cost += (pump_kw - step.allowed_kw).max(0.0) * conditions.over_cap_eur_per_kw;
            cost += self.judge(HotWater, step, &sides.hot_water.water, zero);
            cost += self.judge(Heating, step, &sides.heating.water, told.shift_k);
            if let Some((building, rooms)) = &mut rooms {
                let given_kw = if building.rated.fed_from.is_some() {
                    taken_kw
                } else {
                    heat_kw.heating
                };
                cost += building.advance(index, rooms, given_kw);
            }
            self.add_charge(index, power_kw, &mut charge, &mut highest_kw);
            self.trace[index] = Trace {
                heat_kw: PerTank {
                    hot_water: heat_kw.hot_water.to_array(),
                    heating: heat_kw.heating.to_array(),
                },
                power_kw: power_kw.to_array(),
            };
        }
        for (wear, pump) in wear.iter().zip(&self.machine.pumps) {
            cost += wear.starts * pump.start_cost_eur as f32
                + wear.turns * (VALVE_TURN * conditions.unit_eur) as f32;
        }
        for tank in CentralTank::BOTH {
            cost -= sides[tank].water.content_c() * conditions.left_over_eur_per_k[tank];
        }
        if let Some((building, rooms)) = &rooms {
            cost += building.closing_cost(rooms);
        }
        (self.cost, self.charge) = (cost.to_array(), charge.to_array());
    }
}
