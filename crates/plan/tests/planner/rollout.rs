//! Every instruction set's rollout against the double-precision replay.

use fearless_simd::Level;
use rand::RngExt;
use warmgrid_plan::{
    AuxiliaryLimits, Budget, Cycling, FlowModel, FlowRollout, MixedStore, Replay, Rooms,
    Trajectory, solve,
};
use warmgrid_site::{PerStore, Seed, SourceId};

use crate::problems::{models, problem, random, with_networks};

fn levels() -> Vec<Level> {
    let mut levels = vec![Level::new(), Level::baseline(), Level::fallback()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(
        Level::new()
            .as_avx2()
            .map(Level::Avx2)
            .into_iter()
            .chain(Level::new().as_sse4_2().map(Level::Sse4_2)),
    );
    levels.dedup_by_key(|level| format!("{level:?}"));
    levels
}

pub fn with_every_part(mut plant: FlowModel) -> FlowModel {
    let each = |value: f64| vec![value; plant.steps()];
    let store = MixedStore {
        capacity_kwh_per_k: 10.0,
        loss_w_per_k: 250.0,
        start_c: 0.0,
        ambient_c: each(0.0),
        floor_c: each(-1.0),
        ceiling_c: each(1.0),
        reserve_c: each(-0.5),
        reserve_eur_per_kelvin_hour: 0.01,
        holding_eur_per_k: each(-0.0025),
        learned: None,
    };
    plant.rooms = Some(Rooms {
        store,
        min_kw: each(-2.0),
        max_kw: each(4.0),
    });
    let boiler_kw = PerStore {
        hot_water: 2.0,
        heating: 5.0,
    };
    let heater_kw = PerStore {
        hot_water: 3.0,
        heating: 0.0,
    };
    plant.auxiliaries = vec![
        AuxiliaryLimits {
            id: SourceId::Auxiliary,
            max_kw: boiler_kw,
            fuel_eur_per_kwh: 0.07,
            electric_kw_per_kw: 0.1,
        },
        AuxiliaryLimits {
            id: SourceId::Heater,
            max_kw: heater_kw,
            fuel_eur_per_kwh: 0.0,
            electric_kw_per_kw: 1.0,
        },
    ];
    plant.cycling = Cycling {
        min_modulation: 0.3,
        further_units: 2,
        further_running: 1,
        min_run_steps: 2,
        min_rest_steps: 3,
        start_cost_eur: 0.05,
        part_load_per_kw: 0.003,
        running: true,
        locked_steps: 1,
    };
    plant
}

pub fn random_trajectory(plant: &FlowModel, seed: u64) -> Trajectory {
    let mut trajectory = Trajectory::idle(plant);
    let mut random = random(seed);
    for (index, flow) in trajectory.flows_mut().enumerate() {
        let most_kw = if index < 2 {
            plant.max_heat_kw[0] as f32 * 0.6
        } else {
            2.0
        };
        flow.iter_mut().for_each(|kw| {
            *kw = if random.random_bool(0.4) {
                random.random_range(0.0..most_kw)
            } else {
                0.0
            }
        });
    }
    trajectory
}

#[test]
fn every_instruction_set_scores_as_the_reference_does() {
    let (_, district, plants) = models(&problem(1, 1, 5, 96));
    let physical = plants[0].clone();
    for plant in [
        physical.clone(),
        with_networks(physical.clone(), 15),
        with_every_part(with_networks(physical, 5)),
    ] {
        // More trajectories than lanes, so that a second batch is partly empty.
        let trajectories: Vec<Trajectory> = (0..19)
            .map(|seed| random_trajectory(&plant, seed))
            .collect();
        for level in levels() {
            for offer in FlowRollout::new(&plant, &district.prices, None, false)
                .on(level)
                .score(&trajectories)
            {
                let replay = Replay::new(&plant, &district.prices, &offer.trajectory);
                assert!(
                    (offer.cost - replay.cost).abs() < 1e-3,
                    "{level:?}: {} against {}",
                    offer.cost,
                    replay.cost
                );
                assert!(
                    (offer.missed_kelvin_hours - replay.missed_kelvin_hours).abs() < 5e-3,
                    "{level:?}"
                );
                assert!(
                    offer
                        .power_kw
                        .iter()
                        .zip(&replay.power_kw)
                        .all(|(&fast, plain)| (f64::from(fast) - plain).abs() < 1e-3)
                );
            }
        }
    }
}

#[test]
fn repair_keeps_power_limits_and_the_cap_and_never_charges_uphill() {
    let (_, district, plants) = models(&problem(2, 1, 8, 96));
    let plant = &plants[0];
    let cap_kw = vec![4.0; 96];
    let trajectories: Vec<Trajectory> =
        (0..16).map(|seed| random_trajectory(plant, seed)).collect();
    for offer in
        FlowRollout::new(plant, &district.prices, Some(&cap_kw), false).score(&trajectories)
    {
        let replay = Replay::new(plant, &district.prices, &offer.trajectory);
        for step in 0..96 {
            assert!(
                offer.trajectory.pump_total_kw(step) <= plant.max_heat_kw[step] + 1e-3
                    && replay.power_kw[step] <= 4.001
            );
            for (flow, course) in offer.trajectory.charge_kw.iter().zip(&replay.locals) {
                assert!(
                    flow[step] <= 1e-3
                        || course.temperature_c[step + 1]
                            <= replay.central.hot_water.temperature_c[step + 1] + 0.01
                );
            }
        }
    }
}

#[test]
fn a_hot_top_charges_local_tanks_above_the_central_tanks_content() {
    let (_, district, mut plants) = models(&problem(2, 1, 8, 96));
    plants[0].riser.top_c = vec![50.0; 96];
    plants[0].riser.approach_k = 2.0;
    plants[0].central.hot_water.store.floor_c = vec![35.0; 96];
    plants[0].central.hot_water.store.reserve_c = vec![35.0; 96];
    let trajectory = solve(&district, &plants, &[], Budget::COLD, Seed(0), &|| false)
        .trajectories
        .remove(0);
    let replay = Replay::new(&plants[0], &district.prices, &trajectory);
    let mut uphill = 0;
    for (flow, course) in trajectory.charge_kw.iter().zip(&replay.locals) {
        for step in (0..96).filter(|&step| flow[step] > 1e-2) {
            let local_c = course.temperature_c[step + 1];
            let central_c = replay.central.hot_water.temperature_c[step + 1];
            assert!(local_c <= central_c.max(50.0) - 1.99);
            uphill += usize::from(local_c > central_c + 1.0);
        }
    }
    assert!(
        uphill > 50 && replay.missed_kelvin_hours < 1e-3,
        "{uphill} steps, {}",
        replay.missed_kelvin_hours
    );
}
