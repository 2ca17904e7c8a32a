//! One seed picks the faults of four hours. Nothing may become unsafe, and planning must resume within two cycles.
//!
//! `SOAK_SEEDS=0..1000` sets the seeds.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use warmgrid_control::Settings;
use warmgrid_site::{Name, Seed};
use warmgrid_twin::{Fault, Scenario};
use warmgrid_wire::Message;

use crate::harness::{District, Network, WINTER, faultless, name, site};

const SENSED: [&str; 4] = ["a1", "b1", "a1-01", "b1-02"];

fn spoiled(chance: &mut Xoshiro256PlusPlus) -> Network {
    let [loss, delay, repeat] = [0; 3].map(|_| [0.0, 0.02, 0.3][chance.random_range(0..3)]);
    let (cut_off, mut own) =
        (["a", "b", "", "", ""][chance.random_range(0..5)], Xoshiro256PlusPlus::seed_from_u64(chance.random()));
    Box::new(move |message| {
        let crosses = matches!(message, Message::Status(at, _) | Message::Ask(at, _) | Message::Answer(at, _) | Message::Plan(at, _) if at.block.as_str() == cut_off);
        let copies = if crosses || own.random_bool(loss) { 0 } else { 1 + usize::from(own.random_bool(repeat)) };
        (0..copies).map(|_| if own.random_bool(delay) { own.random_range(1..600) } else { 0 }).collect()
    })
}

fn soak(seed: u64) -> Result<(), String> {
    let (mut chance, blocks) = (Xoshiro256PlusPlus::seed_from_u64(seed), [name("a"), name("b"), Name::coordinator()]);
    let site = site(
        if seed.is_multiple_of(2) { "grid_limit_kw = 6" } else { "" },
        "",
        if seed.is_multiple_of(3) { "collectors = { area_m2 = 12 }" } else { "" },
    );
    let start = WINTER.plus_minutes(60 * chance.random_range(0..24 * 120));
    let scenario = Scenario { seed: Seed(seed), ..Scenario::made_up(site, start.step()) };
    let mut district = District::with(scenario, start, Settings { learn_from: None, ..Settings::new(Seed(seed)) });
    while district.twin.now() < start.plus_minutes(240) {
        let (block, sensed) = (&blocks[chance.random_range(0..3)], name(SENSED[chance.random_range(0..4)]));
        match chance.random_range(0..6) {
            0 | 1 => district.network = spoiled(&mut chance),
            2 => district.restart(block),
            3 => drop(
                district.skews.insert(block.clone(), [-7200, -200, -20, 0, 20, 200, 7200][chance.random_range(0..7)]),
            ),
            4 => district
                .twin
                .inflict(&sensed, [Fault::SensorsBroken, Fault::UpperSensorSilent][chance.random_range(0..2)]),
            _ => district.twin.inflict(&sensed, Fault::SensorsMended),
        }
        district.run_minutes(chance.random_range(1..30));
    }
    (district.network, district.skews) = (faultless(), Default::default());
    SENSED.into_iter().for_each(|sensed| district.twin.inflict(&name(sensed), Fault::SensorsMended));
    district.run_minutes(31);
    match (district.total.safety_violations, district.backed_up()) {
        (0, unplanned) if unplanned.is_empty() => Ok(()),
        (violations, unplanned) => {
            let unsafe_step =
                district.steps.iter().find(|(_, tallies)| tallies.iter().any(|it| it.safety_violations > 0));
            let near = |event: &&warmgrid_wire::Event| {
                (event.at.step() - unsafe_step.map_or(district.twin.now().step() - 1, |(step, _)| *step)).abs() <= 2
            };
            let events: String = district
                .events
                .iter()
                .filter(near)
                .map(|it| format!("\n  {} {}: {}", it.at, it.actor, it.happening))
                .collect();
            Err(format!(
                "seed {seed}: {violations} safety violations, no plan at {unplanned:?} at {}\n  {unsafe_step:.1?}{events}",
                district.twin.now()
            ))
        }
    }
}

#[test]
fn no_mix_of_faults_is_unsafe_and_planning_resumes() {
    let seeds = std::env::var("SOAK_SEEDS").unwrap_or("0..36".into());
    let (first, end) =
        seeds.split_once("..").map(|(first, end)| (first.parse::<u64>().unwrap(), end.parse().unwrap())).unwrap();
    let failures: Vec<String> = (first..end).into_par_iter().filter_map(|seed| soak(seed).err()).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
