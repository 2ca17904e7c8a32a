//! Problems made up for tests and benchmarks.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};
use warmgrid_plan::{Budget, District, FlowModel, PlanFile, Problem, solve};
use warmgrid_site::Seed;

pub fn random(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

fn tank(volume_l: f64, loss_w_per_k: f64, [min_c, start_c, max_c]: [f64; 3]) -> Value {
    json!({"volume_l": volume_l, "loss_w_per_k": loss_w_per_k, "start_c": start_c, "min_c": min_c, "max_c": max_c,
           "end_min_c": start_c, "reserve_c": min_c + 1.0})
}

/// A winter day, in `steps` steps, for unlike staircases that are sized to their apartments.
pub fn problem(seed: u64, staircases: usize, apartments: usize, steps: usize) -> Value {
    let mut random = random(seed);
    let wave = |peak_hour: f64, mean: f64, swing: f64| -> Vec<f64> {
        let angle =
            |step: usize| std::f64::consts::TAU * (step as f64 / steps as f64 - peak_hour / 24.0);
        (0..steps)
            .map(|step| (mean + swing * angle(step).cos()).max(0.0))
            .collect()
    };
    let price: Vec<f64> = wave(18.0, 0.22, 0.07)
        .iter()
        .map(|price| price + random.random_range(-0.03..0.03))
        .collect();
    let size = apartments.max(1) as f64 / 16.0;
    let mut staircase = |number: usize| {
        let mut apartment = |flat: usize| {
            let draw_kw: Vec<f64> = wave(19.0, 1.0, 0.8)
                .iter()
                .map(|kw| if random.random_bool(0.25) { *kw } else { 0.0 })
                .collect();
            let mut local = tank(140.0, 0.9, [42.0, 44.0, 60.0]);
            local["ambient_c"] = json!(20);
            json!({"id": format!("s{number}-{flat}"), "tank": local, "charge_max_kw": 12, "draw_kw": draw_kw})
        };
        let flats: Vec<Value> = (0..apartments).map(&mut apartment).collect();
        json!({
            "id": format!("s{number}"),
            "heat_pump": {"max_heat_kw": 45.0 * size, "cop": {"base": 5.8295, "per_outdoor_c": 0.0707, "per_tank_c": -0.0702}},
            "hot_water_tank": tank(2000.0 * size, 4.0 * size, [45.0, 49.0, 65.0]),
            "heating_tank": tank(random.random_range(1000.0..5000.0) * size, 5.0 * size, [35.0, 38.0, 55.0]),
            "riser_max_kw": 45.0 * size,
            "solar_kw": wave(12.0, 0.0, 3.0 * size),
            "heating_demand_kw": wave(4.0, 12.0 * size, 3.0 * size),
            "pv_kw": wave(12.0, 0.0, random.random_range(0.0..6.0) * size),
            "base_load_kw": wave(random.random_range(0.0..24.0), 2.0 * size, 4.0 * size),
            "apartments": flats,
        })
    };
    json!({
        "format": 1, "step_minutes": 1440.0 / steps as f64, "outdoor_c": wave(14.0, 6.0, 4.0),
        "feed_in_eur_per_kwh": vec![0.05; steps], "price_eur_per_kwh": price,
        "weights": {"cost": 1, "peak_eur_per_kw": 0.3, "loss_eur_per_kwh": 0.01, "reserve_eur_per_kelvin_hour": 0.002},
        "staircases": (0..staircases).map(&mut staircase).collect::<Vec<_>>(),
    })
}

pub fn models(problem: &Value) -> (Problem, District, Vec<FlowModel>) {
    let problem: Problem = serde_json::from_value(problem.clone()).unwrap();
    let (district, plants) = problem.models().unwrap();
    (problem, district, plants)
}

pub fn planned(problem: &Value, seed: u64) -> PlanFile {
    let (problem, district, plants) = models(problem);
    problem.plan_file(
        &district,
        &plants,
        solve(&district, &plants, &[], Budget::COLD, Seed(seed), &|| false).trajectories,
    )
}
