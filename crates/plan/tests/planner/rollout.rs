//! Every instruction set's rollout against the double-precision replay.

use fearless_simd::Level;
use rand::RngExt;
use warmgrid_plan::{
    AuxiliaryLimits, CentralStore, Cycling, FlowModel, FlowRollout, MixedStore, Replay, Rooms,
    Trajectory,
};

use crate::problems::{models, problem, random};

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
    };
    plant.rooms = Some(Rooms {
        fed_by: 1,
        store,
        min_kw: each(-2.0),
        max_kw: each(4.0),
    });
    // A third tank, which only the boiler heats.
    plant.central.push(CentralStore {
        is_pumped: false,
        demand_kw: vec![0.5; plant.steps()],
        ..plant.central[1].clone()
    });
    plant.auxiliaries = vec![
        AuxiliaryLimits {
            max_kw: vec![2.0, 5.0, 5.0],
            fuel_eur_per_kwh: 0.07,
            electric_kw_per_kw: 0.1,
        },
        AuxiliaryLimits {
            max_kw: vec![3.0, 0.0, 0.0],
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
    for plant in [physical.clone(), with_every_part(physical)] {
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
                            <= replay.central[0].temperature_c[step + 1] + 0.01
                );
            }
        }
    }
}
