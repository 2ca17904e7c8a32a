//! A plant's local tanks as one, so that the solver can move their charges at a small part of the work.

use crate::{FlowModel, LocalTank, MixedStore, Prices, Trajectory};

/// The plant with one local tank, and `trajectory` for that plant.
pub(crate) fn pooled(
    plant: &FlowModel,
    prices: &Prices,
    trajectory: &Trajectory,
) -> (FlowModel, Trajectory) {
    let locals = &plant.locals;
    let steps = plant.steps();
    let hours = prices.step_hours;
    let total = |of: &dyn Fn(usize, &LocalTank) -> f64| {
        locals
            .iter()
            .enumerate()
            .map(|(at, it)| of(at, it))
            .sum::<f64>()
    };
    let capacity_kwh_per_k = total(&|_, it| it.store.capacity_kwh_per_k);
    let mean = |of: &dyn Fn(usize, &LocalTank) -> f64| {
        total(&|at, it| it.store.capacity_kwh_per_k * of(at, it)) / capacity_kwh_per_k
    };
    let means = |of: &dyn Fn(usize, &LocalTank) -> f64| -> Vec<f64> {
        (0..steps).map(|step| mean(&|_, it| of(step, it))).collect()
    };
    // No tank can lend its heat to another, so together they hold at least what each would if charged last.
    let least_c = |floor_c: &dyn Fn(&MixedStore, usize) -> f64| -> Vec<f64> {
        let courses: Vec<_> = locals
            .iter()
            .map(|it| laziest_c(it, hours, |step| floor_c(&it.store, step)))
            .collect();
        (0..steps)
            .map(|step| mean(&|at, _| courses[at][step]))
            .collect()
    };
    let drawn_kw = |step: usize| total(&|_, it| it.draw_kw[step]);
    let store = MixedStore {
        capacity_kwh_per_k,
        loss_w_per_k: total(&|_, it| it.store.loss_w_per_k),
        start_c: mean(&|_, it| it.store.start_c),
        ambient_c: means(&|step, it| it.store.ambient_c[step]),
        floor_c: least_c(&|store, step| store.floor_c[step]),
        ceiling_c: means(&|step, it| it.store.ceiling_c[step]),
        reserve_c: least_c(&|store, step| store.floor_c[step].max(store.reserve_c[step])),
        reserve_eur_per_kelvin_hour: total(&|_, it| it.store.reserve_eur_per_kelvin_hour),
        holding_eur_per_k: Vec::new(),
    };
    let pool = LocalTank {
        store,
        charge_max_kw: total(&|_, it| it.charge_max_kw),
        draw_kw: (0..steps).map(drawn_kw).collect(),
    };
    let charge_kw = (0..steps)
        .map(|step| trajectory.charge_kw.iter().map(|flow| flow[step]).sum())
        .collect();
    (
        FlowModel {
            locals: vec![pool],
            ..plant.clone()
        },
        Trajectory {
            charge_kw: vec![charge_kw],
            ..trajectory.clone()
        },
    )
}

/// The tank's temperatures if it is charged only to keep `floor_c`.
fn laziest_c(local: &LocalTank, hours: f64, floor_c: impl Fn(usize) -> f64) -> Vec<f64> {
    let store = &local.store;
    let body = local.store.step(hours);
    let needed_c = store.needed_c(hours, |step| local.charge_max_kw - local.draw_kw[step]);
    let next = |temperature_c: &mut f64, step: usize| {
        let uncharged_c = body.after(*temperature_c, store.ambient_c[step], -local.draw_kw[step]);
        *temperature_c = uncharged_c.max(needed_c[step]).max(floor_c(step));
        Some(*temperature_c)
    };
    (0..needed_c.len()).scan(store.start_c, next).collect()
}
