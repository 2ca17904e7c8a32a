//! Many local tanks, a group at a time. One programme's work grows with the cube of its tanks.
//!
//! Each group is first planned beside the charges of the earlier groups, and beside one pooled tank that stands for
//! the later ones. The pool promises a little too much, so each is then planned again beside the charges of all others.

use std::ops::Range;

use super::{LEAST_CHARGE_KW, Refined, Scope, refine_together};
use crate::pooled::pooled;
use crate::{FlowModel, Prices, Replay, Signal, StoreTrajectory, Trajectory};

/// Up to this many, one programme takes little longer than groups would, and is exact.
pub(super) const MOST_TOGETHER: usize = 40;
/// With two central tanks and the pool, this many fill the solver's tiles of four.
const GROUP: usize = 13;

/// [`Refined::cost_eur`] is that of the last group's programme, and compares with nothing.
pub(super) fn refine_in_groups(
    plant: &FlowModel,
    prices: &Prices,
    signal: &Signal,
    parent: &Trajectory,
    scope: Scope,
) -> Refined {
    let count = plant.locals.len();
    let groups = (0..count)
        .step_by(GROUP)
        .map(|first| first..count.min(first + GROUP));
    // The tanks from `pooled_from` on are pooled, and the rest keep their charges.
    let refine = |best: &Trajectory, group: Range<usize>, pooled_from: usize| {
        let (mut model, mut start) = with_tanks(plant, best, group.clone());
        if pooled_from < count {
            let (later, later_start) = with_tanks(plant, best, pooled_from..count);
            let (pool, pool_start) = pooled(&later, prices, &later_start);
            model.locals.extend(pool.locals);
            start.charge_kw.extend(pool_start.charge_kw);
        }
        let fixed = (0..group.start).chain(group.end..pooled_from);
        let riser_taken_kw = &supply(&mut model, plant, prices, best, fixed);
        let scope = Scope {
            riser_taken_kw,
            cut_off_eur: None,
            ..scope
        };
        let reference = Replay::new(&model, prices, &start);
        let mut refined = refine_together(&model, prices, signal, &start, &reference, scope);
        let mut charge_kw = best.charge_kw.clone();
        charge_kw[group.clone()].clone_from_slice(&refined.trajectory.charge_kw[..group.len()]);
        refined.trajectory.charge_kw = charge_kw;
        refined
    };

    let mut best = parent.clone();
    let mut earlier: Vec<Range<usize>> = groups.collect();
    let last = earlier.pop().unwrap_or_default();
    for group in &earlier {
        best.charge_kw = refine(&best, group.clone(), group.end).trajectory.charge_kw;
    }
    let mut refined = refine(&best, last, count);
    for group in earlier {
        refined = refine(&refined.trajectory, group, count);
    }
    refined
}

fn with_tanks(
    plant: &FlowModel,
    trajectory: &Trajectory,
    places: Range<usize>,
) -> (FlowModel, Trajectory) {
    let model = FlowModel {
        locals: plant.locals[places.clone()].to_vec(),
        ..plant.clone()
    };
    let flows = Trajectory {
        charge_kw: trajectory.charge_kw[places].to_vec(),
        ..trajectory.clone()
    };
    (model, flows)
}

/// Has `model`'s central tank give the charges of `plant`'s tanks at `places`, and stay warm enough for them. Returns
/// their sum in each step.
fn supply(
    model: &mut FlowModel,
    plant: &FlowModel,
    prices: &Prices,
    trajectory: &Trajectory,
    places: impl Iterator<Item = usize>,
) -> Vec<f64> {
    let mut riser_kw = vec![0.0; plant.steps()];
    let central = &mut model.central[plant.riser.fed_by];
    for place in places {
        let local = &plant.locals[place];
        let charge_kw = &trajectory.charge_kw[place];
        let net_kw = |step: usize| f64::from(charge_kw[step]) - local.draw_kw[step];
        let course = StoreTrajectory::new(&local.store, prices.step_hours, net_kw);
        for (step, &kw) in charge_kw.iter().enumerate() {
            riser_kw[step] += f64::from(kw);
            central.demand_kw[step] += f64::from(kw);
            if kw > LEAST_CHARGE_KW {
                let needed_c = course.temperature_c[step + 1] + plant.riser.approach_k;
                let store = &mut central.store;
                store.floor_c[step] = store.floor_c[step].max(needed_c.min(store.ceiling_c[step]));
            }
        }
    }
    riser_kw
}
