//! Plans by rule of thumb, which seed the search.

use crate::{FlowModel, LocalTank, MixedStore, Trajectory};

/// The usual distance from a thermostat's on point to its off point.
const HYSTERESIS_K: f64 = 5.0;

/// A thermostat's flow into `store`, given the most that it can get and what else leaves it in each step.
fn thermostat(
    store: &MixedStore,
    hours: f64,
    most_kw: impl Fn(usize) -> f64,
    outflow_kw: impl Fn(usize) -> f64,
) -> Vec<f32> {
    let body = store.step(hours);
    let mut temperature_c = store.start_c;
    let mut charging = false;
    let flow = |step: usize| {
        let unheated_c = body.after(temperature_c, store.ambient_c[step], -outflow_kw(step));
        let off_c = (store.floor_c[step] + HYSTERESIS_K).min(store.ceiling_c[step]);
        charging |= unheated_c < store.floor_c[step];
        let wanted_kw = if charging {
            ((off_c - unheated_c) / body.gain_k_per_kw).max(0.0)
        } else {
            0.0
        };
        charging &= wanted_kw > most_kw(step);
        let flow_kw = wanted_kw.min(most_kw(step));
        temperature_c = unheated_c + body.gain_k_per_kw * flow_kw;
        flow_kw as f32
    };
    (0..store.floor_c.len()).map(flow).collect()
}

pub(crate) fn fallback(plant: &FlowModel, hours: f64) -> Trajectory {
    let charge_kw: Vec<Vec<f32>> = plant
        .locals
        .iter()
        .map(|it| {
            thermostat(
                &it.store,
                hours,
                |_| it.charge_max_kw,
                |step| it.draw_kw[step],
            )
        })
        .collect();
    let mut trajectory = Trajectory {
        charge_kw,
        ..Trajectory::idle(plant)
    };
    for (place, central) in plant
        .central
        .iter()
        .enumerate()
        .filter(|(_, central)| central.is_pumped)
    {
        let left_kw =
            |step: usize| (plant.max_heat_kw[step] - trajectory.pump_total_kw(step)).max(0.0);
        let outflow_kw = |step: usize| {
            plant.passed_on_kw(&trajectory, place, step) + central.demand_kw[step]
                - central.supply_kw[step]
        };
        trajectory.pump_kw[place] = thermostat(&central.store, hours, left_kw, outflow_kw);
    }
    trajectory
}

/// No heat but the least charges that keep each local tank at its reserve.
pub(crate) fn least_charges(plant: &FlowModel, hours: f64) -> Trajectory {
    let charges_kw = |local: &LocalTank| {
        let mut store = local.store.clone();
        for (floor_c, reserve_c) in store.floor_c.iter_mut().zip(&local.store.reserve_c) {
            *floor_c = floor_c.max(*reserve_c);
        }
        let body = store.step(hours);
        let needed_c = store.needed_c(hours, |step| local.charge_max_kw - local.draw_kw[step]);
        let mut temperature_c = store.start_c;
        let charge_kw = |step: usize| {
            let uncharged_c =
                body.after(temperature_c, store.ambient_c[step], -local.draw_kw[step]);
            let charge_kw = ((needed_c[step] - uncharged_c) / body.gain_k_per_kw)
                .clamp(0.0, local.charge_max_kw);
            temperature_c = uncharged_c + body.gain_k_per_kw * charge_kw;
            charge_kw as f32
        };
        (0..plant.steps()).map(charge_kw).collect()
    };
    Trajectory {
        charge_kw: plant.locals.iter().map(charges_kw).collect(),
        ..Trajectory::idle(plant)
    }
}
