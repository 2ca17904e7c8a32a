//! The fit of the tanks, their loads, the pumps' efficiency and the building, all at once: each is known only through
//! the others' energy balance.

use nalgebra::{DMatrix, DVector};
use warmgrid_model::{
    Building, INTERVALS, LANES, Misfit, Observation, PlantModel, Row, StoreModel, Tracking, replay,
};

use super::figures::PriorWidth::{self, Between, Factor, Shift};
use super::figures::{Figures, NUDGE, tempered};
use crate::{LeastSquares, Penalty, minimise};

/// The usual error of a tank's sensor against the model. Each kind of measurement is weighted by its own.
const TANK_K: f32 = 1.0;
/// The usual error of the rooms' mean.
const ROOM_K: f32 = 0.1;
/// The usual error of the flow temperature.
const FLOW_K: f32 = 1.0;
/// The usual error of the electricity, as a share of the heat pump's rated heat.
const ELECTRIC_SHARE: f32 = 0.004;
/// The usual error of the heat that leaves a tank, as a share of the same.
const OUTFLOW_SHARE: f32 = 0.1;
/// Misfits run in streaks of about this many steps, which count as one against the prior.
const STREAK: f64 = 6.0;
/// A replay needs this many steps to find the plant again after a gap.
const SETTLING_STEPS: usize = 8;

struct PhysicsFit<'a> {
    figures: Figures<PlantModel>,
    log: &'a [Observation],
}

/// Gives `each` a step's misfits, as multiples of what is usual.
fn weigh(
    plant: &PlantModel,
    step: &Observation,
    misfit: &Misfit,
    each: &mut impl FnMut(&Row, f32),
) {
    for ((store, seen), misfit) in plant.stores.iter().zip(&step.stores).zip(&misfit.stores) {
        let rated_kw = plant.rated_kw(store);
        each(&misfit.upper_k, TANK_K);
        if seen.intervals[0].sensors.lower_c.is_some() {
            each(&misfit.lower_k, 2.0 * TANK_K);
        }
        if seen.outflow_kw.is_some() {
            each(&misfit.outflow_kw, OUTFLOW_SHARE * rated_kw);
        }
        let mut excess_kw = Row::default();
        let mut has_run = false;
        for (interval, by_model_kw) in seen.intervals.iter().zip(&misfit.electric_kw) {
            if let Some(electric_kw) = interval.electric_kw.filter(|_| interval.served > 0.0) {
                excess_kw = std::array::from_fn(|lane| {
                    excess_kw[lane] + (electric_kw - by_model_kw[lane]) / INTERVALS as f32
                });
                has_run = true;
            }
        }
        if has_run {
            each(&excess_kw, ELECTRIC_SHARE * rated_kw);
        }
    }
    if plant.building.is_some() {
        step.room_c.inspect(|_| each(&misfit.room_k, ROOM_K));
        step.flow_c.inspect(|_| each(&misfit.flow_k, FLOW_K));
    }
}

impl PhysicsFit<'_> {
    /// For each of up to sixteen plants.
    fn misfits(&self, plants: &[PlantModel]) -> Vec<Vec<f64>> {
        let log = self.log;
        let mut all = vec![Vec::new(); plants.len()];
        let mut state = plants[0].state_before(&log[0]);
        let mut unbroken = 0;
        replay(
            plants,
            &mut state,
            log,
            Tracking::GENTLE,
            &mut |index, misfit| {
                let follows = index > 0 && log[index - 1].step + 1 == log[index].step;
                unbroken = if follows { unbroken + 1 } else { 0 };
                if unbroken >= SETTLING_STEPS {
                    weigh(&plants[0], &log[index], misfit, &mut |row, usual| {
                        all.iter_mut()
                            .zip(row)
                            .for_each(|(misfits, misfit)| misfits.push(tempered(misfit / usual)));
                    });
                }
            },
        );
        all
    }
}

impl LeastSquares for PhysicsFit<'_> {
    fn residuals(&mut self, parameters: &DVector<f64>) -> DVector<f64> {
        self.misfits(&[self.figures.at(parameters)])
            .remove(0)
            .into()
    }

    /// The first lane stays, and each other has one figure nudged.
    fn jacobian(&mut self, parameters: &DVector<f64>) -> DMatrix<f64> {
        let nudged = |index: usize| {
            let mut moved = parameters.clone();
            moved[index] += NUDGE;
            self.figures.at(&moved)
        };
        let count = parameters.len();
        let mut slopes = Vec::new();
        for first in (0..count).step_by(LANES - 1) {
            let mut plants = vec![self.figures.at(parameters)];
            plants.extend((first..count).take(LANES - 1).map(nudged));
            let misfits = self.misfits(&plants);
            for moved in &misfits[1..] {
                slopes.extend(
                    misfits[0]
                        .iter()
                        .zip(moved)
                        .map(|(here, moved)| (here - moved) / NUDGE),
                );
            }
        }
        DMatrix::from_vec(slopes.len() / count, count, slopes)
    }
}

fn free_store(
    figures: &mut Figures<PlantModel>,
    prior: &PlantModel,
    place: usize,
    log: &[Observation],
) {
    let mut free = |spread: PriorWidth, figure: fn(&mut StoreModel) -> &mut f32| {
        figures.free(spread, move |plant| figure(&mut plant.stores[place]));
    };
    let store = &prior.stores[place];
    let has = |is_so: &dyn Fn(&Observation) -> bool| log.iter().any(is_so);
    free(Factor(if store.is_circuit { 0.6 } else { 0.15 }), |it| {
        &mut it.tank.capacity_kwh_per_k
    });
    free(Factor(0.5), |it| &mut it.tank.loss_kw_per_k);
    free(Between(0.0, 0.3, 1.2), |it| &mut it.tank.exchange);
    free(Between(0.15, 1.0, 1.5), |it| &mut it.tank.inlet_height);
    free(Between(0.0, 1.0, 1.5), |it| &mut it.tank.stirring);
    free(Shift(3.0), |it| &mut it.tank.slope_k);
    free(Between(0.05, 1.0, 0.6), |it| &mut it.tank.upper_height);
    if has(&|step| step.stores[place].intervals[0].sensors.lower_c.is_some()) {
        free(Between(0.0, 0.5, 0.8), |it| &mut it.tank.lower_height);
    }
    if has(&|step| step.conditions.stores[place].usual_load_kw > 0.0) {
        free(Factor(0.5), |it| &mut it.load.factor);
        free(Shift(0.25), |it| &mut it.load.sine);
        free(Shift(0.25), |it| &mut it.load.cosine);
        free(Shift(0.25), |it| &mut it.load.sine_2);
        free(Shift(0.25), |it| &mut it.load.cosine_2);
        free(Shift(8.0), |it| &mut it.load.return_c);
        free(Between(0.0, 1.0, 1.0), |it| &mut it.load.return_share);
    }
    if store.load.circulation_kw_per_k > 0.0 {
        free(Factor(0.7), |it| &mut it.load.circulation_kw_per_k);
        free(Between(0.0, 1.0, 2.0), |it| &mut it.load.low_return_share);
    }
    if has(&|step| step.stores[place].outflow_kw.is_some()) {
        free(Factor(0.05), |it| &mut it.load.meter_gain);
    }
    if store.pump.is_some() && has(&|step| step.stores[place].intervals[0].electric_kw.is_some()) {
        free(Factor(0.2), |it| &mut it.efficiency.factor);
        free(Shift(0.006), |it| &mut it.efficiency.per_source_k);
        free(Shift(0.003), |it| &mut it.efficiency.per_supply_k);
        free(Shift(0.06), |it| &mut it.efficiency.frost);
        free(Shift(2.0), |it| &mut it.efficiency.lift_k);
        free(Shift(5.0), |it| &mut it.efficiency.load_lift_k);
        free(Between(0.0, 1.0, 1.2), |it| &mut it.efficiency.intake_share);
        free(Between(0.0, 0.8, 1.2), |it| &mut it.efficiency.start_share);
        free(Shift(0.005 * prior.rated_kw(store)), |it| {
            &mut it.efficiency.running_kw
        });
    }
}

fn free_building(figures: &mut Figures<PlantModel>, prior: &Building, has_mixer_place: bool) {
    let mut free = |spread: PriorWidth, figure: fn(&mut Building) -> &mut f32| {
        figures.free(spread, move |plant| {
            figure(plant.building.get_or_insert_default())
        });
    };
    // Gains go by how many kelvins they warm the rooms.
    let gains = |kelvins: f32| Shift(kelvins * prior.loss_kw_per_k);
    free(Factor(0.35), |it| &mut it.loss_kw_per_k);
    free(gains(2.0), |it| &mut it.gains_kw);
    free(gains(1.0), |it| &mut it.gains_sine_kw);
    free(gains(1.0), |it| &mut it.gains_cosine_kw);
    free(Factor(0.9), |it| &mut it.aperture_m2);
    free(Factor(0.7), |it| &mut it.air_kwh_per_k);
    free(Factor(0.5), |it| &mut it.structure_kwh_per_k);
    free(Factor(0.7), |it| &mut it.structure_kw_per_k);
    free(Factor(1.0), |it| &mut it.emitter_kwh_per_k);
    free(Factor(0.7), |it| &mut it.emitter_kw_per_k);
    free(Factor(0.6), |it| &mut it.flow_kw_per_k);
    free(Shift(1.5), |it| &mut it.valve_c);
    free(Factor(0.7), |it| &mut it.valve_band_k);
    if has_mixer_place {
        free(Between(0.0, 1.0, 3.0), |it| &mut it.mixing);
        free(Shift(1.0), |it| &mut it.mixed_above_k);
    }
}

/// A coil and a charge through pipes are far apart, with poor fits between them. So each is tried, store by store.
const INLET_HEIGHTS: [f32; 2] = [0.3, 0.8];

/// Goes on from `last`, if there is one. `log` must not be empty.
pub(super) fn fit(
    prior: &PlantModel,
    last: Option<&PlantModel>,
    log: &[Observation],
) -> PlantModel {
    let mut figures = Figures::of(prior.clone());
    for place in 0..prior.stores.len() {
        free_store(&mut figures, prior, place, log);
    }
    if let Some((building, place)) = prior.building.zip(prior.rooms_store()) {
        free_building(&mut figures, &building, !prior.stores[place].is_circuit);
    }
    let mut problem = PhysicsFit { figures, log };
    let mut refined = |start: &PlantModel, steps: usize| {
        let start = problem.figures.parameters(start);
        let fitted = minimise(&mut problem, start, Penalty::Fixed(STREAK), steps, 1e-3);
        (
            fitted.squared_error + STREAK * fitted.parameters.norm_squared(),
            problem.figures.at(&fitted.parameters),
        )
    };
    if let Some(last) = last {
        return refined(last, 15).1;
    }
    let mut best = refined(prior, 20);
    for place in (0..prior.stores.len()).filter(|&place| !prior.stores[place].is_circuit) {
        for inlet_height in INLET_HEIGHTS {
            let mut start = best.1.clone();
            start.stores[place].tank = warmgrid_model::Tank {
                inlet_height,
                ..prior.stores[place].tank
            };
            let tried = refined(&start, 12);
            best = if tried.0 < best.0 { tried } else { best };
        }
    }
    best.1
}
