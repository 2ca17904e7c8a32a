//! Models follow equipment and households that change, and plans follow the models.

use std::cell::RefCell;
use std::rc::Rc;

use warmgrid_control::{Job, Record, Settings};
use warmgrid_learn::Model;
use warmgrid_site::{HORIZON, STEPS_PER_DAY, Seed, Site};
use warmgrid_twin::{Fault, Scenario, Tally};
use warmgrid_wire::{Directive, Message, ModelName, Order};

use crate::harness::{District, WINTER, alone, name, site};

const HOUSEHOLDS: &str = "hot_water_kwh_per_m2_year = 40";
const FLATS: [&str; 3] = ["a1-01", "a1-02", "a1-03"];

/// On fallback control for `days`, and planned from then on.
fn taught(site: Site, days: i64, learns: bool) -> District {
    let plan_from = WINTER.plus_minutes(1440 * days);
    let learn_from = WINTER.plus_minutes(1440 * (days - 2));
    let settings = Settings {
        plan_from: Some(plan_from),
        learn_from: learns.then_some(learn_from),
        ..Settings::new(Seed(0))
    };
    let mut district = District::with(
        Scenario::made_up(alone(site), WINTER.step()),
        WINTER,
        settings,
    );
    district.run_hours(24 * days);
    district
}

/// The sums over the next `days`.
fn run_days(district: &mut District, days: i64) -> Tally {
    district.total = Tally::default();
    district.run_hours(24 * days);
    assert_eq!(district.total.safety_violations, 0);
    district.total
}

/// Of the heating tank's content, from two hours after eight days' teaching.
fn lowest_planned_c(district: &District) -> f64 {
    district.steps[8 * HORIZON + 8..]
        .iter()
        .map(|(_, tallies)| tallies[0].heating_tank_c)
        .fold(f64::MAX, f64::min)
}

fn model(district: &District, actor: &str, wanted: ModelName) -> Option<Model> {
    let states = district
        .actors
        .iter()
        .filter(|it| it.name.as_str() == actor)
        .flat_map(|it| it.states.values());
    let models = states.filter_map(|record| {
        if let Record::State(state) = record {
            state.model()
        } else {
            None
        }
    });
    models
        .filter(|(name, _)| *name == wanted)
        .map(|(_, validation)| validation.model.clone())
        .next()
}

#[test]
fn a_pump_that_loses_a_fifth_of_its_efficiency_is_relearned_and_gives_way_to_the_boiler() {
    let mut site = site("", "", "boiler = { max_kw = 15, efficiency = 1.0 }");
    // Dearer than the pump's heat for the rooms, until that has become a quarter dearer.
    crate::harness::set_gas_price(&mut site, 0.068);
    let gas_share = |efficiency: f64| {
        let mut district = taught(site.clone(), 9, true);
        district.inflict("a1", Fault::PumpEfficiency(efficiency));
        run_days(&mut district, 3);
        let total = run_days(&mut district, 3);
        total.auxiliary_kwh / (total.auxiliary_kwh + total.pump_output_kwh())
    };
    let (sound, worn) = rayon::join(|| gas_share(1.0), || gas_share(0.8));
    println!("the boiler's share is {worn:.2}, and {sound:.2} beside a sound pump");
    assert!(worn > 2.0 * sound && worn > 0.2);
}

#[test]
fn training_jobs_that_were_lost_are_made_up_the_next_night() {
    let settings = Settings {
        plan_from: None,
        ..Settings::new(Seed(0))
    };
    let mut district = District::with(
        Scenario::made_up(alone(site("", "", "")), WINTER.step()),
        WINTER,
        settings,
    );
    district.loses = Job::is_training;
    run_days(&mut district, 8);
    assert!(model(&district, "a1-01", ModelName::Draws).is_none() && district.panics > 0);
    district.loses = |_| false;
    run_days(&mut district, 1);
    assert!(model(&district, "a1-01", ModelName::Draws).is_some());
}

#[test]
fn a_household_that_keeps_later_hours_has_its_tank_charged_later() {
    let mut district = taught(site("", HOUSEHOLDS, ""), 14, true);
    // The charge that plans foresee for the two hours either side of local midnight, and for the whole day.
    let planned_kw = Rc::new(RefCell::new([0.0; 2]));
    let sums_kw = planned_kw.clone();
    district.network = Box::new(move |message| {
        if let Message::Charge(.., plan) = message {
            for (step, &kw) in plan
                .term
                .generation
                .first
                .onwards(HORIZON)
                .zip(plan.charge_kw.iter().flatten())
            {
                let late = (step.0 + 12).rem_euclid(STEPS_PER_DAY) < 16;
                sums_kw.replace_with(|[late_kw, all_kw]| {
                    [*late_kw + if late { kw } else { 0.0 }, *all_kw + kw]
                });
            }
        }
        vec![0]
    });
    let late_share = |district: &mut District| {
        planned_kw.take();
        run_days(district, 1);
        planned_kw.borrow()[0] / planned_kw.borrow()[1]
    };
    let before = late_share(&mut district);
    FLATS.into_iter().for_each(|flat| {
        district
            .twin
            .inflict(&name(flat), Fault::HouseholdShift(4.0))
    });
    let meanwhile = run_days(&mut district, 13);
    let after = late_share(&mut district);
    let short = meanwhile.hot_water_shortfall_kwh / meanwhile.hot_water_kwh;
    println!(
        "the share charged around midnight went from {before:.2} to {after:.2}, and {short:.4} of the heat was short"
    );
    assert!(after > 1.5 * before && short < 0.01);
}

#[test]
fn fallback_takes_over_a_drained_tank_without_the_heater() {
    let mut district = taught(site("", HOUSEHOLDS, "heater = { max_kw = 6 }"), 8, true);
    let drained = |district: &District| {
        district
            .steps
            .last()
            .is_some_and(|(_, tallies)| tallies[0].heating_tank_c < 33.5)
    };
    assert!((0..2 * HORIZON).any(|_| (district.run_minutes(15), drained(&district)).1));
    district.inject(Message::Order(Order {
        by: None,
        directive: Directive::Fallback { staircase: None },
        expires: district.twin.now().plus_minutes(600),
    }));
    district.total = Tally::default();
    district.run_hours(2);
    assert_eq!(
        (district.backed_up().len(), district.total.auxiliary_kwh),
        (4, 0.0)
    );
}

#[test]
fn the_heating_tank_is_drained_for_rooms_that_serve_as_a_store_too() {
    let mut district = taught(
        site("", "comfort = [{ min_c = 19, max_c = 21 }]", ""),
        8,
        true,
    );
    assert!(run_days(&mut district, 2).room_discomfort_kelvin_hours < 0.3);
    assert!(
        lowest_planned_c(&district) < 33.5,
        "{}",
        lowest_planned_c(&district)
    );
}

#[test]
fn a_boost_heats_the_local_tanks_though_the_central_one_was_drained() {
    let [boosted_c, plain_c] = [&FLATS[..], &[]].map(|flats| {
        let mut district = taught(site("", HOUSEHOLDS, ""), 8, true);
        run_days(&mut district, 1);
        for flat in flats {
            let directive = Directive::Boost {
                staircase: name("a1"),
                apartment: name(flat),
            };
            district.inject(Message::Order(Order {
                by: None,
                directive,
                expires: district.twin.now().plus_minutes(600),
            }));
        }
        district.run_hours(3);
        district.steps.last().unwrap().1[0].local_tanks_c
    });
    assert!(boosted_c > plain_c + 2.0, "{boosted_c} against {plain_c}");
}

#[test]
fn learned_layers_let_the_central_tanks_run_cooler_for_less_electricity() {
    let [learned, physical] = [true, false].map(|learns| {
        let mut district = taught(site("", HOUSEHOLDS, ""), 8, learns);
        let total = run_days(&mut district, 3);
        assert!(
            total.room_discomfort_kelvin_hours == 0.0
                && total.hot_water_shortfall_kwh < 0.005 * total.hot_water_kwh
        );
        let planned = &district.steps[8 * HORIZON..];
        let tanks_c = planned
            .iter()
            .map(|(_, tallies)| tallies[0].hot_water_tank_c + tallies[0].heating_tank_c);
        (
            tanks_c.sum::<f64>() / (2 * planned.len()) as f64,
            total.pump_output_kwh() / total.pump_electricity_kwh,
        )
    });
    println!(
        "the tanks' temperature and the COP are {learned:.3?} with learned models, and {physical:.3?} without"
    );
    assert!(learned.0 < physical.0 - 0.2 && learned.1 > physical.1);
}
