//! A trajectory played through a plant exactly as it stands, in plain `f64`.
//!
//! This is the reference that the fast rollout is tested against, the point about which the plant is
//! linearised, and the source of the limits that a plan is reported to miss.

use crate::{FlowModel, MixedStore, Prices, Trajectory};

/// Temperatures may miss a limit by this much before it counts.
pub(crate) const SLACK_K: f64 = 0.004;
/// Going over a maximum is a matter of safety, and counts this many times as much as going under a minimum.
pub(crate) const OVERHEATING_FACTOR: f64 = 10.0;

/// What became of one store.
#[derive(Clone, Debug, Default)]
pub struct StoreTrajectory {
    /// At the start, then at each step's end.
    pub temperature_c: Vec<f64>,
}

impl StoreTrajectory {
    /// Plays a store into which `net_kw` flows in each step.
    pub fn new(store: &MixedStore, hours: f64, net_kw: impl Fn(usize) -> f64) -> Self {
        let body = store.step(hours);
        let mut temperature_c = Vec::with_capacity(store.ambient_c.len() + 1);
        temperature_c.push(store.start_c);
        for (step, &ambient_c) in store.ambient_c.iter().enumerate() {
            temperature_c.push(body.after(temperature_c[step], ambient_c, net_kw(step)));
        }
        Self { temperature_c }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Replay {
    pub central: Vec<StoreTrajectory>,
    pub locals: Vec<StoreTrajectory>,
    pub rooms: Option<StoreTrajectory>,
    /// At the staircase's meter.
    pub power_kw: Vec<f64>,
    /// The staircase's part of the objective: everything but the district's peak.
    pub cost: f64,
    pub missed_kelvin_hours: f64,
    pub starts: usize,
}

fn at(flow: &[f32], step: usize) -> f64 {
    flow.get(step).map_or(0.0, |&kw| f64::from(kw))
}

impl Replay {
    /// Of the local tanks and the rooms alone.
    pub(crate) fn of_apartments(
        plant: &FlowModel,
        prices: &Prices,
        trajectory: &Trajectory,
    ) -> Self {
        let mut replay = Self::default();
        for (local, flow) in plant.locals.iter().zip(&trajectory.charge_kw) {
            let course = replay.follow(&local.store, prices, |step| {
                at(flow, step) - local.draw_kw[step]
            });
            replay.locals.push(course);
        }
        if let Some(rooms) = &plant.rooms {
            replay.rooms =
                Some(replay.follow(&rooms.store, prices, |step| at(&trajectory.rooms_kw, step)));
        }
        replay
    }

    pub fn new(plant: &FlowModel, prices: &Prices, trajectory: &Trajectory) -> Self {
        let mut replay = Self {
            power_kw: plant.idle_kw.clone(),
            ..Self::of_apartments(plant, prices, trajectory)
        };
        for (place, central) in plant.central.iter().enumerate() {
            let pump_kw = &trajectory.pump_kw[place];
            let course = replay.follow(&central.store, prices, |step| {
                let made_kw = at(pump_kw, step) + trajectory.fired_kw(place, step);
                made_kw + central.supply_kw[step]
                    - (plant.passed_on_kw(trajectory, place, step) + central.demand_kw[step])
            });
            for (step, ends_c) in course.temperature_c.windows(2).enumerate() {
                replay.power_kw[step] +=
                    at(pump_kw, step) / central.cop[step].at(ends_c[0].midpoint(ends_c[1]));
            }
            replay.central.push(course);
        }
        let mut stage = plant.cycling.stage();
        let part_load = plant.part_load(prices);
        for step in 0..plant.steps() {
            for (source, auxiliary) in plant.auxiliaries.iter().enumerate() {
                let heat_kw = trajectory.auxiliary_total_kw(source, step);
                replay.power_kw[step] += auxiliary.electric_kw_per_kw * heat_kw;
                replay.cost +=
                    prices.weights.cost * auxiliary.fuel_eur_per_kwh * heat_kw * prices.step_hours;
            }
            replay.cost += prices.cost(step, replay.power_kw[step])
                + part_load.eur(trajectory.pump_total_kw(step));
            let last = stage;
            stage = plant.cycling.next_stage(
                last,
                trajectory.pump_total_kw(step),
                plant.max_heat_kw[step],
            );
            replay.starts += usize::from(stage.saturating_sub(last));
        }
        replay.cost += plant.cycling.start_cost_eur * replay.starts as f64;
        replay
    }

    /// In the order of [`FlowModel::stores`].
    pub fn courses(&self) -> impl Iterator<Item = &StoreTrajectory> {
        self.central.iter().chain(&self.locals).chain(&self.rooms)
    }

    fn follow(
        &mut self,
        store: &MixedStore,
        prices: &Prices,
        net_kw: impl Fn(usize) -> f64,
    ) -> StoreTrajectory {
        let hours = prices.step_hours;
        let course = StoreTrajectory::new(store, prices.step_hours, net_kw);
        for (step, &ambient_c) in store.ambient_c.iter().enumerate() {
            let before_c = course.temperature_c[step];
            let after_c = course.temperature_c[step + 1];
            let loss_kw = store.loss_w_per_k / 1000.0 * ((before_c + after_c) / 2.0 - ambient_c);
            let short_k = (store.reserve_c[step] - after_c).max(0.0);
            self.cost += hours
                * (prices.weights.loss_eur_per_kwh * loss_kw
                    + store.reserve_eur_per_kelvin_hour * short_k)
                + store.holding_at(step) * after_c;
            let under_k = (store.floor_c[step] - SLACK_K - after_c).max(0.0);
            let over_k = (after_c - store.ceiling_c[step] - SLACK_K).max(0.0);
            self.missed_kelvin_hours += hours * (under_k + OVERHEATING_FACTOR * over_k);
        }
        course
    }
}
