//! The coordinator's choice among recorded offers, for `bench/offers.py`. It reads the problem that is named as JSON, and
//! prints the cost and the seconds for each of some seeds.

use std::time::Instant;

use serde::Deserialize;
use warmgrid_plan::{Offer, choose};
use warmgrid_site::Seed;

#[derive(Deserialize)]
struct Problem {
    /// For each staircase: each offer's cost and power.
    offers: Vec<Vec<(f64, Vec<f32>)>>,
    free_kw: Vec<f64>,
    peak_eur_per_kw: f64,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for path in std::env::args().skip(1).filter(|it| !it.starts_with("--")) {
        let problem: Problem = serde_json::from_slice(&std::fs::read(path)?)?;
        let offer = |(cost, power_kw): &(f64, Vec<f32>)| Offer {
            cost: *cost,
            power_kw: power_kw.clone(),
            ..Offer::default()
        };
        for seed in 0..5 {
            let began = Instant::now();
            let offers = problem
                .offers
                .iter()
                .map(|own| own.iter().map(offer).collect())
                .collect();
            let cost = choose(
                offers,
                problem.free_kw.clone(),
                problem.peak_eur_per_kw,
                Seed(seed),
            );
            println!("{cost} {}", began.elapsed().as_secs_f64());
        }
    }
    Ok(())
}
