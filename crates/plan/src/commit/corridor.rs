//! From a continuous trajectory to the steps in which a real compressor runs, by dynamic programming.
//!
//! The state is the compressor's lock and how far the heat made so far is ahead of the continuous trajectory's.
//! The central tanks' limits bound that lead to a corridor. Each state keeps the best path that reached it,
//! with its exact lead.

use rand::{Rng, RngExt};

use super::pattern::Pattern;
use crate::{FlowModel, Prices, Replay, Signal, Trajectory};

/// Leads are grouped by their square root, so that small ones are told apart best.
const GROUPS_EACH_SIDE: usize = 14;
const GROUPS: usize = 2 * GROUPS_EACH_SIDE + 1;
/// Leaving the corridor by a kilowatt-step costs this many typical ones.
const STRAYING_FACTOR: f64 = 100.0;

/// One step, with heat in kW and leads in kW-steps.
#[derive(Clone, Copy, Default)]
struct CorridorStep {
    heat_kw: f64,
    /// At the meter without the pump, and for each kilowatt of its heat.
    rest_kw: f64,
    electric_per_heat: f64,
    least_lead: f64,
    most_lead: f64,
}

#[derive(Clone, Copy)]
struct Path {
    /// Its cost, less the worth of its lead.
    rank: f64,
    lead: f64,
    highest_kw: f64,
}

pub(super) struct Corridor<'a> {
    plant: &'a FlowModel,
    prices: &'a Prices,
    signal: &'a Signal,
    moments: Vec<CorridorStep>,
    /// The units that the continuous trajectory would run.
    staging: Pattern,
    /// What a kilowatt-step of lead costs in each step, in losses and a worse COP.
    holding_eur: f64,
    /// The largest excess over the signal's room that the continuous trajectory has already.
    highest_kw: f64,
}

impl<'a> Corridor<'a> {
    pub fn new(
        plant: &'a FlowModel,
        prices: &'a Prices,
        signal: &'a Signal,
        trajectory: &Trajectory,
        replay: &Replay,
    ) -> Self {
        let steps = plant.steps();
        let mut moments = vec![CorridorStep::default(); steps];
        let totals_kw: Vec<f64> = trajectory
            .pump_kw
            .iter()
            .map(|flow| flow.iter().map(|&kw| f64::from(kw.max(0.0))).sum::<f64>() + 1e-6)
            .collect();
        let mut holding_eur = 0.0;
        let mut highest_kw = 0.0;
        for (tank, central) in plant
            .central
            .iter()
            .enumerate()
            .filter(|(_, central)| central.is_pumped)
        {
            let store = &central.store;
            let temperature_c = &replay.central[tank].temperature_c[1..];
            let body = store.step(prices.step_hours);
            let weight = totals_kw[tank] / totals_kw.iter().sum::<f64>();
            let mut made = 0.0;
            let mut required = 0.0_f64;
            let mut most_made = vec![0.0; steps];
            for (step, moment) in moments.iter_mut().enumerate() {
                let heat_kw = f64::from(trajectory.pump_kw[tank][step].max(0.0));
                let cop = central.cop[step].at(temperature_c[step]);
                let rate = 1.0 / cop;
                made += heat_kw;
                let lowest_c = store.floor_c[step].max(store.reserve_c[step]);
                required = required
                    .max(made - (temperature_c[step] - lowest_c).max(0.0) / body.gain_k_per_kw);
                most_made[step] = made
                    + (store.ceiling_c[step] - temperature_c[step]).max(0.0) / body.gain_k_per_kw;
                moment.heat_kw += heat_kw;
                moment.rest_kw -= rate * heat_kw;
                moment.electric_per_heat += weight * rate;
                moment.least_lead += required - made;
                moment.most_lead -= made;
                let heat_eur = prices.cost(step, 1.0).abs() * rate;
                let worse_cop =
                    heat_eur * heat_kw * -central.cop[step].per_k / cop * body.gain_k_per_kw;
                let lost =
                    body.leak * (heat_eur + prices.weights.loss_eur_per_kwh * prices.step_hours);
                let held = store.holding_at(step).max(0.0) * body.gain_k_per_kw;
                holding_eur += weight * weight * (worse_cop + lost + held) / steps as f64;
            }
            let mut later = f64::INFINITY;
            for (moment, most) in moments.iter_mut().zip(most_made).rev() {
                later = later.min(most);
                moment.most_lead += later;
            }
        }
        for (step, moment) in moments.iter_mut().enumerate() {
            moment.rest_kw += replay.power_kw[step];
            signal
                .coordination
                .charge(step, replay.power_kw[step], &mut highest_kw);
        }
        Self {
            plant,
            prices,
            signal,
            moments,
            staging: Pattern::of(plant, trajectory),
            holding_eur,
            highest_kw,
        }
    }

    /// The cheapest pattern. With `noise` above 0 the costs are disturbed by about that share, for variety.
    pub fn pattern(&self, noise: f64, random: &mut impl Rng) -> Pattern {
        let cycling = self.plant.cycling;
        let steps = self.moments.len();
        let typical_eur = self.prices.typical_eur_per_kw();
        let holding_eur = self.holding_eur * (noise * random.random_range(-20.0..20.0)).exp();
        let worth_eur = typical_eur
            * self
                .moments
                .iter()
                .map(|moment| moment.electric_per_heat)
                .sum::<f64>()
            / steps as f64;
        let part_load = self.plant.part_load(self.prices);
        // A state is (running, steps still locked, group of the lead).
        let locks = cycling
            .min_run_steps
            .max(cycling.min_rest_steps)
            .max(cycling.locked_steps + 1)
            .min(steps + 1);
        let state = |running: bool, locked: usize, group: usize| {
            (usize::from(running) * locks + locked.min(locks - 1)) * GROUPS + group
        };
        let width = 2 * locks * GROUPS;
        let unreached = Path {
            rank: f64::INFINITY,
            lead: 0.0,
            highest_kw: self.highest_kw,
        };
        let mut paths = vec![unreached; width];
        let mut next = vec![unreached; width];
        // For each step and state, the state before it.
        let mut origins = vec![0_u32; steps * width];
        paths[state(cycling.running, cycling.locked_steps, GROUPS_EACH_SIDE)].rank = 0.0;

        for (step, moment) in self.moments.iter().enumerate() {
            let most_kw = self.plant.max_heat_kw[step];
            let surcharge = noise * worth_eur * random.random_range(-1.0..1.0);
            let least_kw = most_kw * cycling.min_modulation;
            let cap_kw = self
                .signal
                .cap_kw
                .as_ref()
                .map_or(f64::INFINITY, |cap_kw| cap_kw[step].max(moment.rest_kw));
            let capped_kw = ((cap_kw - moment.rest_kw) / moment.electric_per_heat)
                .min(most_kw)
                .max(least_kw);
            let per_group = 4.0 / least_kw.max(most_kw / 10.0).max(1e-6);
            let origins = &mut origins[step * width..][..width];
            for (from, path) in paths
                .iter()
                .enumerate()
                .filter(|(_, path)| path.rank.is_finite())
            {
                let running = from / GROUPS >= locks;
                let locked = from / GROUPS - usize::from(running) * locks;
                let level_kw = moment.heat_kw - path.lead;
                let mut choices = [(true, least_kw); 6];
                let mut count = 0;
                if running || locked == 0 {
                    count = 1;
                    for kw in [
                        moment.heat_kw,
                        level_kw,
                        level_kw + moment.least_lead,
                        2.0 * least_kw.max(moment.heat_kw),
                    ] {
                        choices[count].1 = kw.min(capped_kw);
                        count += usize::from(choices[count].1 > least_kw);
                    }
                }
                choices[count] = (false, 0.0);
                for &(on, heat_kw) in &choices[..count + usize::from(!running || locked == 0)] {
                    let lead = path.lead + heat_kw - moment.heat_kw;
                    let power_kw = moment.rest_kw + moment.electric_per_heat * heat_kw;
                    let strayed = (moment.least_lead - lead).max(0.0)
                        + (lead - moment.most_lead).max(0.0)
                        + 100.0 * (power_kw - cap_kw - 1e-6).max(0.0);
                    let mut highest_kw = path.highest_kw;
                    let rank = path.rank
                        + self.prices.cost(step, power_kw)
                        + self
                            .signal
                            .coordination
                            .charge(step, power_kw, &mut highest_kw)
                        + (surcharge - worth_eur) * heat_kw
                        + part_load.eur(heat_kw)
                        + holding_eur * lead.abs()
                        + STRAYING_FACTOR * typical_eur * strayed
                        + if on && !running {
                            cycling.start_cost_eur
                        } else {
                            0.0
                        };
                    let new_lock = if on {
                        cycling.min_run_steps
                    } else {
                        cycling.min_rest_steps
                    };
                    let side = ((lead.abs() * per_group).sqrt() as usize).min(GROUPS_EACH_SIDE);
                    let group = if lead < 0.0 {
                        GROUPS_EACH_SIDE - side
                    } else {
                        GROUPS_EACH_SIDE + side
                    };
                    let to = state(
                        on,
                        if on == running { locked } else { new_lock }.saturating_sub(1),
                        group,
                    );
                    if rank < next[to].rank {
                        next[to] = Path {
                            rank,
                            lead,
                            highest_kw,
                        };
                        origins[to] = from as u32;
                    }
                }
            }
            std::mem::swap(&mut paths, &mut next);
            next.fill(unreached);
        }

        let cost = |index: &usize| paths[*index].rank + worth_eur * paths[*index].lead;
        let mut index = (0..width)
            .min_by(|a, b| cost(a).total_cmp(&cost(b)))
            .unwrap_or(0);
        let mut pattern = vec![false; steps];
        for step in (0..steps).rev() {
            pattern[step] = index / GROUPS >= locks;
            index = origins[step * width + index] as usize;
        }
        self.staging.within(&pattern)
    }
}
