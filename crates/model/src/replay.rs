//! Up to sixteen plants under the heat that was measured, each drawn towards the sensors as it goes.
//!
//! Drawn gently, their misfits say which figures are right. Drawn firmly, the first plant's state is the estimate of
//! the present, and the heat that this takes is the load that nobody metered.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use crate::lanes::{INTERVAL_HOURS, INTERVALS, Lanes};
use crate::thermal::{Supply, Thermal};
use crate::{Observation, OwnSettings, PlantModel, Row, State, StoreObservation};

/// A pump is taken to have run for at least this share of an interval in which it made heat.
const LEAST_SERVED: f32 = 0.2;

/// How firmly a replay follows the sensors. Each is the time in which it closes most of a gap.
#[derive(Clone, Copy, Debug)]
pub struct Tracking {
    tanks_hours: f32,
    rooms_hours: f32,
    /// For the corrections of the rooms' heat and gains.
    bias_hours: f32,
}

impl Tracking {
    /// Errors last long enough to show a wrong capacity or load, and unforeseen draws do not pile up.
    pub const GENTLE: Self = Self {
        tanks_hours: 1.0,
        rooms_hours: 6.0,
        bias_hours: f32::INFINITY,
    };
    pub const FIRM: Self = Self {
        tanks_hours: 0.15,
        rooms_hours: 1.0,
        bias_hours: 3.0,
    };
}

/// Means over a step. Each misfit is measured less modelled, and 0 where nothing is measured.
#[derive(Clone, Copy, Debug, Default)]
pub struct StoreMisfit {
    pub upper_k: Row,
    pub lower_k: Row,
    pub outflow_kw: Row,
    /// For each interval: the pump's electricity, had its compressor made all of the heat.
    pub electric_kw: [Row; INTERVALS],
    /// What was expected to leave, and the heat that the sensors say has left beyond that and beyond any meter.
    pub expected_kw: Row,
    pub unexplained_kw: Row,
}

#[derive(Clone, Debug, Default)]
pub struct Misfit {
    pub stores: Vec<StoreMisfit>,
    pub room_k: Row,
    pub flow_k: Row,
    /// What the rooms took, and the gains that the sensors say they had beyond the model's.
    pub rooms_kw: Row,
    pub gains_kw: Row,
}

/// Replays an unbroken run of `steps` from `state`, and leaves the first plant's temperatures in that. `plants` must
/// not be empty. `each` is given every step's place and misfit.
pub fn replay(
    plants: &[PlantModel],
    state: &mut State,
    steps: &[Observation],
    tracking: Tracking,
    each: &mut dyn FnMut(usize, &Misfit),
) {
    let own = plants[0].own_settings_from(state, steps.iter().map(|step| &step.conditions));
    dispatch!(Level::new(), simd => run(simd, plants, state, (steps, &own), tracking, each));
}

#[inline(always)]
fn run<S: Simd>(
    simd: S,
    plants: &[PlantModel],
    state: &mut State,
    (steps, own): (&[Observation], &[OwnSettings]),
    tracking: Tracking,
    each: &mut dyn FnMut(usize, &Misfit),
) {
    let zero = Lanes::splat(simd, 0.0);
    let lanes = std::array::from_fn(|lane| plants.get(lane).unwrap_or(&plants[0]));
    let mut thermal = Thermal::new(simd, lanes, state);
    let mut misfit = Misfit {
        stores: vec![StoreMisfit::default(); state.stores.len()],
        ..Misfit::default()
    };
    let rooms_store = plants[0].rooms_store();
    let mut was_idle: Vec<bool> = (0..state.stores.len())
        .map(|place| plants[0].is_idle(state, place))
        .collect();
    for (index, (step, own)) in steps.iter().zip(own).enumerate() {
        let at = &step.conditions;
        let curve_c = own.curve_c + step.steering.curve_shift_k(own.curve_c.into()) as f32;
        thermal.begin_step(at, at.harmonics());
        misfit.stores.fill(StoreMisfit::default());
        let mut flow_c = zero;
        let mut rooms_kw = zero;
        for interval in 0..INTERVALS {
            thermal.heat_rooms(at, zero + curve_c, own.heats_rooms);
            flow_c += thermal.flow_c * (1.0 / INTERVALS as f32);
            rooms_kw += thermal.rooms_kw * (1.0 / INTERVALS as f32);
            for place in 0..step.stores.len() {
                let seen = &step.stores[place].intervals[interval];
                let has_started = was_idle[place] && seen.served > 0.0;
                was_idle[place] = seen.is_idle;
                let surplus_kw = follow_store(
                    &mut thermal,
                    step,
                    (place, interval),
                    has_started,
                    tracking,
                    &mut misfit.stores[place],
                );
                // Where taps draw from the same store, it is they that are hard to foresee.
                if plants[0].stores[place].feeds_only_rooms() && own.heats_rooms {
                    thermal.rooms.taken_bias_kw +=
                        surplus_kw * (INTERVAL_HOURS / tracking.bias_hours);
                }
            }
        }
        misfit.rooms_kw = rooms_kw.to_array();
        misfit.flow_k = match step
            .flow_c
            .filter(|_| rooms_store.is_some() && own.heats_rooms)
        {
            Some(measured_c) => (-flow_c + measured_c).to_array(),
            None => Row::default(),
        };
        follow_rooms(&mut thermal, step, tracking, &mut misfit);
        each(index, &misfit);
    }
    thermal.store_into(state);
}

#[inline(always)]
fn add<S: Simd>(mean: &mut Row, value: Lanes<S>) {
    *mean = value
        .mul_add(
            1.0 / INTERVALS as f32,
            Lanes::load_array_ref(value.simd, mean),
        )
        .to_array();
}

/// Passes an interval of one store. Returns the heat that has left it beyond what was expected.
#[inline(always)]
fn follow_store<S: Simd>(
    thermal: &mut Thermal<S>,
    step: &Observation,
    (place, interval): (usize, usize),
    has_started: bool,
    tracking: Tracking,
    misfit: &mut StoreMisfit,
) -> Lanes<S> {
    let StoreObservation {
        intervals,
        auxiliary_kw,
        outflow_kw,
        passed_on_kw,
        ..
    } = &step.stores[place];
    let seen = &intervals[interval];
    let expected_kw = thermal.outflow_kw(place) + *passed_on_kw;
    let zero = Lanes::splat(expected_kw.simd, 0.0);
    let store = &thermal.stores[place];
    let more_kw = match outflow_kw {
        Some(metered_kw) => store.load.meter_gain * *metered_kw - expected_kw,
        None => zero,
    };
    let served = if seen.heat_kw == 0.0 {
        seen.served
    } else {
        seen.served.max(LEAST_SERVED)
    };
    let heat_kw = zero + seen.heat_kw / served.max(LEAST_SERVED);
    let intake_c = store
        .consumption
        .intake_c(store.water.bottom_c(), store.water.upper_c(&store.vessel));
    let drawing = store.consumption.start_share() * f32::from(has_started) + served;
    misfit.electric_kw[interval] =
        (store.consumption.electric_kw(heat_kw, intake_c) * drawing).to_array();
    let supply = Supply {
        served: zero + served,
        heat_kw,
        other_kw: zero + *auxiliary_kw,
    };
    thermal.advance_store(
        place,
        &step.conditions.stores[place],
        supply,
        more_kw + *passed_on_kw,
    );

    let store = &mut thermal.stores[place];
    let upper_k = -store.water.upper_c(&store.vessel) + seen.sensors.upper_c;
    let mut lower_k = upper_k;
    if let Some(lower_c) = seen.sensors.lower_c {
        lower_k = -store.water.lower_c(&store.vessel) + lower_c;
        add(&mut misfit.lower_k, lower_k);
    }
    let share = INTERVAL_HOURS / (tracking.tanks_hours + INTERVAL_HOURS);
    let before_c = store.water.mean_c();
    store
        .water
        .shift(&store.vessel, upper_k * share, lower_k * share);
    let unexplained_kw = (before_c - store.water.mean_c())
        * store.vessel.tank.capacity_kwh_per_k
        * (1.0 / INTERVAL_HOURS);
    add(&mut misfit.upper_k, upper_k);
    add(&mut misfit.outflow_kw, more_kw);
    add(&mut misfit.expected_kw, expected_kw);
    add(&mut misfit.unexplained_kw, unexplained_kw);
    more_kw + unexplained_kw
}

#[inline(always)]
fn follow_rooms<S: Simd>(
    thermal: &mut Thermal<S>,
    step: &Observation,
    tracking: Tracking,
    misfit: &mut Misfit,
) {
    let (Some(building), Some(room_c)) = (&thermal.building, step.room_c) else {
        (misfit.room_k, misfit.gains_kw) = Default::default();
        return;
    };
    let hours = INTERVALS as f32 * INTERVAL_HOURS;
    let rooms = &mut thermal.rooms;
    let error_k = -rooms.air_c + room_c;
    let moved_k = error_k * (hours / (tracking.rooms_hours + hours));
    // The air follows the structure within the hour, so a correction that is to last moves both.
    rooms.air_c += moved_k;
    rooms.structure_c += moved_k;
    let gained_kw =
        moved_k * (building.air_kwh_per_k + building.structure_kwh_per_k) * (1.0 / hours);
    misfit.room_k = error_k.to_array();
    misfit.gains_kw = (gained_kw + rooms.gains_bias_kw).to_array();
}
