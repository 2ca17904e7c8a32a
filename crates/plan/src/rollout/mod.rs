//! The fast rollout: repairs and scores sixteen trajectories at once, one in each SIMD lane.
//!
//! Repair works forwards in time. It holds each flow within its power limits, raises it where a floor needs
//! it, and cuts it at a ceiling, at the riser's temperature and at the staircase's cap on power. A trajectory that
//! keeps every limit comes back as it was. The instruction set is chosen at run time, and the loop over the
//! steps allocates nothing.

mod pump;
mod store;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16};

use self::pump::{
    CyclingLanes, LanePump, Load, TINY_KW, allowed_share, electric_kw, scale, total_kw,
};
use self::store::MixedLanes;
use crate::plant::PartLoad;
use crate::replay::SLACK_K;
use crate::{Cycling, FlowModel, Offer, Prices, Trajectory};

const LANES: usize = 16;
type Lanes<S> = f32x16<S>;
type Row = [f32; LANES];

#[inline(always)]
fn load<S: Simd>(simd: S, row: &Row) -> Lanes<S> {
    Lanes::load_array_ref(simd, row)
}

fn single(series: &[f64]) -> Vec<f32> {
    series.iter().map(|&value| value as f32).collect()
}

/// One step's contribution to the score.
struct StepScore<S: Simd> {
    cost: Lanes<S>,
    missed_k: Lanes<S>,
}

pub struct FlowRollout<'a> {
    plant: &'a FlowModel,
    prices: &'a Prices,
    level: Level,
    pump: LanePump,
    part_load: PartLoad,
    central: Vec<MixedLanes>,
    /// The place of the rooms' flow among a trajectory's. The sources' come before it, and the charges after.
    rooms_row: usize,
    locals: Vec<MixedLanes>,
    rooms: Option<MixedLanes>,
    /// The electricity that heating may take in each step.
    allowed_kw: Vec<f32>,
    /// For each step, each flow.
    flows: Vec<Row>,
    power_kw: Vec<Row>,
    totals: [[f64; LANES]; 2],
}

impl<'a> FlowRollout<'a> {
    /// `cap_kw` limits the power at the meter. With `continuous`, the pump's limits on cycling are ignored.
    pub fn new(
        plant: &'a FlowModel,
        prices: &'a Prices,
        cap_kw: Option<&[f64]>,
        continuous: bool,
    ) -> Self {
        let central = |tank: usize| {
            let own = &plant.central[tank];
            let extra_kw = plant
                .auxiliaries
                .iter()
                .map(|it| it.max_kw[tank])
                .sum::<f64>();
            let relief_kw = |step: usize| {
                plant
                    .rooms
                    .as_ref()
                    .filter(|rooms| rooms.fed_by == tank)
                    .map_or(0.0, |rooms| -rooms.min_kw[step])
            };
            let most_kw = |step: usize| {
                f64::from(own.is_pumped) * plant.max_heat_kw[step] + extra_kw + relief_kw(step)
            };
            MixedLanes::new(&own.store, prices, |step| {
                [own.supply_kw[step], own.demand_kw[step], most_kw(step)]
            })
        };
        let locals = plant.locals.iter().map(|local| {
            MixedLanes::new(&local.store, prices, |step| {
                [
                    0.0,
                    local.draw_kw[step],
                    local.charge_max_kw.min(plant.riser.max_kw),
                ]
            })
        });
        let allowed_kw = |step: usize| {
            cap_kw.map_or(1e9, |cap_kw| (cap_kw[step] - plant.idle_kw[step]).max(0.0)) as f32
        };
        let rooms_row = plant.central.len() * (1 + plant.auxiliaries.len());
        Self {
            plant,
            prices,
            rooms_row,
            level: Level::new(),
            pump: LanePump::new(
                plant,
                if continuous {
                    Cycling::default()
                } else {
                    plant.cycling
                },
            ),
            part_load: plant.part_load(prices),
            central: (0..plant.central.len()).map(central).collect(),
            locals: locals.collect(),
            rooms: plant
                .rooms
                .as_ref()
                .map(|it| MixedLanes::new(&it.store, prices, |step| [0.0, 0.0, it.max_kw[step]])),
            allowed_kw: (0..plant.steps()).map(allowed_kw).collect(),
            flows: vec![[0.0; LANES]; plant.steps() * (rooms_row + 1 + plant.locals.len())],
            power_kw: vec![[0.0; LANES]; plant.steps()],
            totals: [[0.0; LANES]; 2],
        }
    }

    /// Uses `level` rather than the best instruction set of this machine.
    pub fn on(self, level: Level) -> Self {
        Self { level, ..self }
    }

    /// Repairs and scores each trajectory. Flows or steps that a trajectory lacks count as zero.
    pub fn score<'s>(
        &mut self,
        trajectories: impl IntoIterator<Item = &'s Trajectory>,
    ) -> Vec<Offer> {
        let trajectories: Vec<&Trajectory> = trajectories.into_iter().collect();
        let width = self.width();
        let mut offers = Vec::with_capacity(trajectories.len());
        for batch in trajectories.chunks(LANES) {
            self.flows.fill([0.0; LANES]);
            for (lane, trajectory) in batch.iter().enumerate() {
                for (channel, flow) in trajectory.flows().take(width).enumerate() {
                    self.flows
                        .chunks_exact_mut(width)
                        .zip(flow)
                        .for_each(|(rows, &kw)| rows[channel][lane] = kw);
                }
            }
            self.sweep();
            offers.extend((0..batch.len()).map(|lane| self.offer(lane)));
        }
        offers
    }

    /// Rolls the loaded lanes out once more, without copying trajectories in or out. For benchmarks.
    pub fn sweep(&mut self) {
        dispatch!(self.level, simd => self.run(simd));
    }

    fn width(&self) -> usize {
        self.rooms_row + 1 + self.locals.len()
    }

    fn offer(&self, lane: usize) -> Offer {
        let mut trajectory = Trajectory::idle(self.plant);
        let width = self.width();
        for (channel, flow) in trajectory.flows_mut().enumerate() {
            flow.iter_mut()
                .zip(self.flows.chunks_exact(width))
                .for_each(|(kw, rows)| *kw = rows[channel][lane]);
        }
        Offer {
            trajectory,
            cost: self.totals[0][lane],
            missed_kelvin_hours: self.totals[1][lane] * self.prices.step_hours,
            power_kw: self.power_kw.iter().map(|row| row[lane]).collect(),
        }
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S) {
        self.central
            .iter_mut()
            .chain(&mut self.locals)
            .chain(&mut self.rooms)
            .for_each(MixedLanes::rewind);
        self.totals = [[0.0; LANES]; 2];
        let mut compressor = self.pump.compressor(simd);
        let mut loads = Vec::with_capacity(self.central.len());
        let mut flows = std::mem::take(&mut self.flows);
        for (step, rows) in flows.chunks_exact_mut(self.width()).enumerate() {
            let mut tally = StepScore {
                cost: Lanes::splat(simd, 0.0),
                missed_k: Lanes::splat(simd, 0.0),
            };
            self.step(step, rows, &mut loads, &mut compressor, &mut tally);
            let parts = [tally.cost.to_array(), tally.missed_k.to_array()];
            for lane in 0..LANES {
                self.totals[0][lane] += f64::from(parts[0][lane]);
                self.totals[1][lane] += f64::from(parts[1][lane]);
            }
        }
        self.flows = flows;
    }

    #[inline(always)]
    fn step<S: Simd>(
        &mut self,
        step: usize,
        rows: &mut [Row],
        loads: &mut Vec<Load<S>>,
        compressor: &mut CyclingLanes<S>,
        tally: &mut StepScore<S>,
    ) {
        let simd = tally.cost.simd;
        let plant = self.plant;
        let (pump_rows, rows) = rows.split_at_mut(plant.central.len());
        let (fired_rows, rows) = rows.split_at_mut(self.rooms_row - plant.central.len());
        let (rooms_row, charges) = rows.split_at_mut(1);
        let (asked_kw, riser_share) = self.ask_local_tanks(simd, step, charges);
        let rooms_kw = self.warm_rooms(simd, step, &mut rooms_row[0], tally);
        loads.clear();
        for (place, row) in pump_rows.iter().enumerate() {
            let mut outflow_kw = Lanes::splat(simd, 0.0);
            if place == plant.riser.fed_by {
                outflow_kw += asked_kw;
            }
            if plant
                .rooms
                .as_ref()
                .is_some_and(|rooms| rooms.fed_by == place)
            {
                outflow_kw += rooms_kw;
            }
            loads.push(self.load(step, place, outflow_kw, load(simd, row)));
        }
        let allowed_kw = Lanes::splat(simd, self.allowed_kw[step]);
        let heaters_kw = self.fire_auxiliaries(step, fired_rows, loads, allowed_kw, tally);
        let allowed_kw = (allowed_kw - heaters_kw).max(0.0);
        self.pump.within_capacity(step, loads);
        let share = allowed_share(loads, allowed_kw);
        scale(loads, share);
        let start_cost_eur = self.pump.cycling.start_cost_eur as f32;
        if self.pump.cycling.min_modulation > 0.0 {
            tally.cost = self
                .pump
                .cycle(step, compressor, loads, allowed_kw)
                .mul_add(start_cost_eur, tally.cost);
        }

        let feeding = &mut loads[plant.riser.fed_by];
        let supply_c = feeding
            .heat_kw
            .mul_add(feeding.gain_k_per_kw, feeding.unheated_c)
            - plant.riser.approach_k as f32;
        // Heat that the local tanks could not take stays in the central tank, where it lowers the COP.
        let left_kw =
            asked_kw - self.charge_local_tanks(step, charges, riser_share, supply_c, tally);
        feeding.unheated_c = left_kw.mul_add(feeding.gain_k_per_kw, feeding.unheated_c);
        feeding.other_kw += left_kw;
        let share = allowed_share(loads, allowed_kw);
        let least_kw = self.pump.max_heat_kw[step] * self.pump.cycling.min_modulation as f32;
        let may_cut = (total_kw(loads) * share).simd_ge(least_kw);
        scale(loads, may_cut.select(share, Lanes::splat(simd, 1.0)));

        let net_kw = electric_kw(loads) + heaters_kw + plant.idle_kw[step] as f32;
        let buy = self.prices.cost(step, 1.0) as f32;
        let sell = -self.prices.cost(step, -1.0) as f32;
        tally.cost = net_kw
            .max(0.0)
            .mul_add(buy, net_kw.min(0.0).mul_add(sell, tally.cost));
        let heat_kw = total_kw(loads);
        tally.cost = (heat_kw * (heat_kw - self.part_load.usual_kw as f32))
            .mul_add(self.part_load.eur_per_kw2 as f32, tally.cost);
        tally.cost = self
            .pump
            .stage(step, compressor, heat_kw)
            .mul_add(start_cost_eur, tally.cost);
        self.power_kw[step] = net_kw.to_array();
        for ((store, own), row) in self.central.iter_mut().zip(loads.iter()).zip(pump_rows) {
            store.settle(simd, step, own.heat_kw + own.other_kw, tally);
            *row = own.heat_kw.to_array();
        }
    }

    /// Holds each charge within its tank's limits. Returns what the riser can pass of them, in kW and as a share.
    #[inline(always)]
    fn ask_local_tanks<S: Simd>(
        &mut self,
        simd: S,
        step: usize,
        charges: &mut [Row],
    ) -> (Lanes<S>, Lanes<S>) {
        let mut total_kw = Lanes::splat(simd, 0.0);
        for ((tank, local), row) in self.locals.iter_mut().zip(&self.plant.locals).zip(charges) {
            let below_c = -tank.drift(simd, step);
            let limits = tank.limits[step];
            let charge_kw = load(simd, row).max((below_c + limits.needed_c) * tank.kw_per_k);
            let charge_kw = charge_kw
                .min((below_c + limits.ceiling_c) * tank.kw_per_k)
                .min(local.charge_max_kw as f32)
                .max(0.0);
            *row = charge_kw.to_array();
            total_kw += charge_kw;
        }
        let share =
            (Lanes::splat(simd, self.plant.riser.max_kw as f32) / (total_kw + TINY_KW)).min(1.0);
        (total_kw * share, share)
    }

    /// Charges the local tanks, none above `supply_c`. Returns the riser's heat.
    #[inline(always)]
    fn charge_local_tanks<S: Simd>(
        &mut self,
        step: usize,
        charges: &mut [Row],
        share: Lanes<S>,
        supply_c: Lanes<S>,
        tally: &mut StepScore<S>,
    ) -> Lanes<S> {
        let simd = share.simd;
        let highest_c = supply_c + SLACK_K as f32 / 2.0;
        let mut total_kw = Lanes::splat(simd, 0.0);
        for (tank, row) in self.locals.iter_mut().zip(charges) {
            let charge_kw = (load(simd, row) * share)
                .min((highest_c - tank.unheated_c(simd)) * tank.kw_per_k)
                .max(0.0);
            tank.settle(simd, step, charge_kw, tally);
            *row = charge_kw.to_array();
            total_kw += charge_kw;
        }
        total_kw
    }

    #[inline(always)]
    fn warm_rooms<S: Simd>(
        &mut self,
        simd: S,
        step: usize,
        row: &mut Row,
        tally: &mut StepScore<S>,
    ) -> Lanes<S> {
        let zero = Lanes::splat(simd, 0.0);
        let (Some(store), Some(rooms)) = (&mut self.rooms, &self.plant.rooms) else {
            return zero;
        };
        let below_c = -store.drift(simd, step);
        let limits = store.limits[step];
        let flow_kw = load(simd, row)
            .max((below_c + limits.needed_c) * store.kw_per_k)
            .min((below_c + limits.ceiling_c) * store.kw_per_k);
        let flow_kw = flow_kw
            .min(rooms.max_kw[step] as f32)
            .max(rooms.min_kw[step] as f32);
        store.settle(simd, step, flow_kw, tally);
        *row = flow_kw.to_array();
        flow_kw
    }

    #[inline(always)]
    fn load<S: Simd>(
        &mut self,
        step: usize,
        tank: usize,
        outflow_kw: Lanes<S>,
        wanted_kw: Lanes<S>,
    ) -> Load<S> {
        let simd = outflow_kw.simd;
        let central = &self.plant.central[tank];
        let store = &mut self.central[tank];
        let before_c = store.temperature_c(simd);
        let limits = store.limits[step];
        let unheated_c = outflow_kw.mul_add(-store.gain_k_per_kw, store.drift(simd, step));
        Load {
            is_pumped: central.is_pumped,
            cop: [
                central.cop[step].at_zero as f32,
                central.cop[step].per_k as f32,
            ],
            heat_kw: wanted_kw,
            other_kw: -outflow_kw,
            before_c,
            unheated_c,
            gain_k_per_kw: store.gain_k_per_kw,
            need_kw: ((-unheated_c + limits.needed_c) * store.kw_per_k).max(0.0),
            room_kw: ((-unheated_c + limits.ceiling_c) * store.kw_per_k).max(0.0),
        }
    }

    /// Each boiler or heater gives what the trajectory asks, and what the sources before it could not. Returns their
    /// electricity.
    #[inline(always)]
    fn fire_auxiliaries<S: Simd>(
        &self,
        step: usize,
        rows: &mut [Row],
        loads: &mut [Load<S>],
        allowed_kw: Lanes<S>,
        tally: &mut StepScore<S>,
    ) -> Lanes<S> {
        let zero = Lanes::splat(allowed_kw.simd, 0.0);

        let mut electric_kw = zero;
        for (auxiliary, rows) in self
            .plant
            .auxiliaries
            .iter()
            .zip(rows.chunks_exact_mut(loads.len()))
        {
            let electric = auxiliary.electric_kw_per_kw as f32;
            let mut left_kw = ((allowed_kw - electric_kw + TINY_KW) / electric)
                .min(auxiliary.total_max_kw() as f32);
            let mut total_kw = zero;
            let mut pump_kw = zero + self.pump.max_heat_kw[step];
            for (tank, (own, row)) in loads.iter_mut().zip(rows).enumerate() {
                let pumped = f32::from(own.is_pumped);
                let wanted_kw = load(zero.simd, row).max(own.need_kw - pump_kw * pumped);
                let heat_kw = wanted_kw
                    .min(own.room_kw)
                    .min(left_kw)
                    .min(auxiliary.max_kw[tank] as f32)
                    .max(0.0);
                own.unheated_c = heat_kw.mul_add(own.gain_k_per_kw, own.unheated_c);
                (own.need_kw, own.room_kw) =
                    ((own.need_kw - heat_kw).max(0.0), own.room_kw - heat_kw);
                left_kw -= heat_kw;
                pump_kw = (pump_kw - own.need_kw * pumped).max(0.0);
                *row = heat_kw.to_array();
                own.other_kw += heat_kw;
                total_kw += heat_kw;
            }
            let rate =
                self.prices.weights.cost * auxiliary.fuel_eur_per_kwh * self.prices.step_hours;
            tally.cost = total_kw.mul_add(rate as f32, tally.cost);
            electric_kw += total_kw * electric;
        }
        electric_kw
    }
}
