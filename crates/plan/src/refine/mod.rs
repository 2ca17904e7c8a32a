//! Local improvement: the best trajectory near a given one, for a given signal.
//!
//! The variables are the stores' temperatures at each step's end, so each flow is a difference of two of them
//! and an interior-point step costs time linear in the horizon.

mod banded;
mod builder;
mod form;
mod groups;
mod hinge;
mod interior;
mod meter;
mod programme;

use self::builder::{Builder, LEAST_CHARGE_KW};
use self::form::Form;
use self::meter::MeterTerms;
use crate::{FlowModel, Prices, Replay, Signal, Trajectory};

/// A floor is worth this many times the dearest way to keep it.
const FLOOR_FACTOR: f64 = 30.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Scope<'a> {
    /// Whether the local tanks' charges may change, or stay as the parent's. They are most of the work.
    pub local_tanks: bool,
    /// Lets a local tank that the parent leaves uncharged at the central tank's temperature stay above it.
    pub loosen: bool,
    /// How many units run in each step. Without it the pump modulates down to nothing.
    pub stages: Option<&'a [u8]>,
    /// What the riser carries in each step to tanks that are not in the plant. Empty for nothing.
    pub riser_taken_kw: &'a [f64],
    pub accuracy: f64,
    /// It gives up once [`Refined::cost_eur`] is sure to be above this. That cost is then a lower bound, and the
    /// trajectory is of no use.
    pub cut_off_eur: Option<f64>,
}

impl Scope<'_> {
    /// For a continuous pump, with the parent's charges.
    pub const ROUGH: Self = Self {
        local_tanks: false,
        loosen: false,
        stages: None,
        riser_taken_kw: &[],
        accuracy: 1e-4,
        cut_off_eur: None,
    };
}

pub(crate) struct Refined {
    pub trajectory: Trajectory,
    /// With the signal's charge and the price of any limit that it misses, but without starts. It leaves out a
    /// constant, so it only compares refinements of one plant, signal, reference and choice of variables.
    pub cost_eur: f64,
    /// In each step, what one more kilowatt from the pump would add to that, were it free to give it. The pump's
    /// part-load penalty is left out.
    pub heat_eur_per_kw: Vec<f64>,
}

/// The result keeps the plant's limits to within what the rollout repairs.
pub(crate) fn refine(
    plant: &FlowModel,
    prices: &Prices,
    signal: &Signal,
    parent: &Trajectory,
    reference: &Replay,
    scope: Scope,
) -> Refined {
    if scope.local_tanks && plant.locals.len() > groups::MOST_TOGETHER {
        return groups::refine_in_groups(plant, prices, signal, parent, scope);
    }
    refine_together(plant, prices, signal, parent, reference, scope)
}

fn refine_together(
    plant: &FlowModel,
    prices: &Prices,
    signal: &Signal,
    parent: &Trajectory,
    reference: &Replay,
    scope: Scope,
) -> Refined {
    let mut builder = Builder::new(plant, prices, signal, reference, scope);
    let central = plant.central.iter().zip(&reference.central);
    let mut heat_kw: Vec<Form> = central
        .map(|(own, course)| builder.store(course, &own.store))
        .collect();
    let (riser_kw, charge_kw) = builder.local_tanks(parent);
    let rooms_kw = builder.rooms();
    let fired: Vec<_> = plant
        .auxiliaries
        .iter()
        .zip(&parent.auxiliary_kw)
        .map(|(source, guess_kw)| (source, builder.auxiliary(source, guess_kw)))
        .collect();
    let mut rest_kw = Form::constant(plant.idle_kw.clone());

    for (tank, own) in plant.central.iter().enumerate() {
        heat_kw[tank].add(
            &Form::constant(own.demand_kw.clone())
                .plus(&Form::constant(own.supply_kw.clone()), -1.0),
            |_| 1.0,
        );
        for (source, flows) in &fired {
            heat_kw[tank].add(&flows[tank], |_| -1.0);
            rest_kw.add(&flows[tank], |_| source.electric_kw_per_kw);
        }
    }
    heat_kw[plant.riser.fed_by].add(&riser_kw, |_| 1.0);
    if let Some((flow, rooms)) = rooms_kw.as_ref().zip(plant.rooms.as_ref()) {
        heat_kw[rooms.fed_by].add(flow, |_| 1.0);
    }
    let pump_rows = builder.rows.len();
    let unit_eur = builder.unit_eur;
    builder.pump(&heat_kw);
    let kw_per_k = plant
        .central
        .iter()
        .map(|tank| 1.0 / tank.store.step(prices.step_hours).gain_k_per_kw)
        .collect();
    let meter = MeterTerms {
        plant,
        row: builder.rows.len(),
        heat_kw,
        rest_kw,
        kw_per_k,
    };
    let peak_cost = builder.power(meter.blank(), signal);
    let solution = builder.solve(&meter, peak_cost);

    let flow = |form: &Form| {
        solution
            .point
            .evaluate(form)
            .into_iter()
            .map(|kw| kw as f32)
            .collect::<Vec<_>>()
    };
    let mut trajectory = Trajectory {
        pump_kw: meter.heat_kw.iter().map(flow).collect(),
        auxiliary_kw: fired
            .iter()
            .map(|(_, flows)| flows.iter().map(flow).collect())
            .collect(),
        rooms_kw: rooms_kw.as_ref().map(flow).unwrap_or_default(),
        charge_kw: if scope.local_tanks {
            charge_kw.iter().map(flow).collect()
        } else {
            parent.charge_kw.clone()
        },
    };
    for step in
        (0..plant.steps()).filter(|&step| scope.stages.is_some_and(|stages| stages[step] == 0))
    {
        trajectory
            .pump_kw
            .iter_mut()
            .for_each(|flow| flow[step] = 0.0);
    }
    let price =
        |row: usize, step: usize| solution.rows[pump_rows + row].prices.as_flattened()[step];
    let heat_eur = |step: usize| {
        let pumped = (0..plant.central.len()).filter(|&place| plant.central[place].is_pumped);
        -unit_eur
            * (price(plant.central.len(), step)
                + pumped
                    .map(|place| price(place, step))
                    .fold(f64::MIN, f64::max))
    };
    Refined {
        trajectory,
        cost_eur: unit_eur * solution.cost,
        heat_eur_per_kw: (0..plant.steps()).map(heat_eur).collect(),
    }
}
