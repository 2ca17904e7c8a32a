//! A coordinator that is silent, wrong or deposed, sensors that fail, and clocks that jump.

use std::cell::RefCell;
use std::rc::Rc;

use warmgrid_control::Job;
use warmgrid_site::Name;
use warmgrid_twin::{Fault, Lie};
use warmgrid_wire::{Condition, Directive, EventKind, Message, Order, Refusal};

use crate::harness::{District, Network, WINTER, faultless, name, site};

fn planning() -> District {
    let mut district = District::new(site("", "", ""), WINTER);
    district.run_hours(1);
    assert_eq!(district.backed_up(), [""; 0]);
    district
}

/// Through the morning's showers under `network`, and then half an hour without it.
fn survives(network: Network) -> District {
    let mut district = planning();
    let mut baseline = District::on_fallback(site("", "", ""), WINTER);
    district.network = network;
    district.run_hours(8);
    assert_eq!(district.backed_up().len(), 8);
    district.network = faultless();
    district.run_minutes(30);
    baseline.run_minutes(570);
    assert_eq!(
        (district.backed_up().len(), district.total.safety_violations),
        (0, 0)
    );
    assert!(
        district.total.hot_water_shortfall_kwh <= baseline.total.hot_water_shortfall_kwh + 0.05
    );
    assert!(
        district
            .steps
            .iter()
            .flat_map(|(_, tallies)| tallies)
            .all(|it| it.hot_water_tank_c > 40.0 && it.heating_tank_c > 31.0)
    );
    district
}

fn refused(district: &District, why: Refusal) -> bool {
    district
        .events
        .iter()
        .any(|event| event.happening == EventKind::PlanRefused(why))
}

fn tampering(change: fn(&mut warmgrid_wire::Plan)) -> Network {
    Box::new(move |message| {
        if let Message::Plan(_, plan) = message {
            change(plan);
        }
        vec![0]
    })
}

#[test]
fn a_silent_coordinator_leaves_tanks_to_their_fallback() {
    let district = survives(Box::new(|message| {
        if matches!(message, Message::Ask(..) | Message::Plan(..)) {
            vec![]
        } else {
            vec![0]
        }
    }));
    assert!(district.began("a1", |it| *it == Condition::NoPlan));
}

#[test]
fn plans_that_would_overheat_the_tanks_are_refused() {
    let district = survives(tampering(|plan| {
        plan.trajectory
            .iter_mut()
            .for_each(|it| it.pump_kw = vec![vec![12.0; 96], vec![0.0; 96]])
    }));
    assert!(refused(&district, Refusal::Unsafe));
}

#[test]
fn plans_without_numbers_are_refused() {
    assert!(refused(
        &survives(tampering(|plan| plan
            .trajectory
            .iter_mut()
            .for_each(|it| it.pump_kw[0][3] = f32::NAN))),
        Refusal::Malformed
    ));
}

#[test]
fn plans_that_have_expired_are_refused() {
    assert!(refused(
        &survives(tampering(
            |plan| plan.term.expires = plan.term.expires.plus_minutes(-600)
        )),
        Refusal::Expired
    ));
}

#[test]
fn a_deposed_coordinators_plan_is_refused() {
    let mut district = planning();
    let seen = Rc::new(RefCell::new(None));
    let tap = seen.clone();
    district.network = Box::new(move |message| {
        if matches!(message, Message::Plan(..)) {
            *tap.borrow_mut() = Some(message.clone());
        }
        vec![0]
    });
    district.lead(Some(8));
    district.run_minutes(15);
    let Some(Message::Plan(to, mut plan)) = seen.take() else {
        panic!("no plan was sent")
    };
    (plan.term.generation.fence, plan.term.generation.first) = (7, plan.term.generation.first + 1);
    district.inject(Message::Plan(to, plan));
    district.run_minutes(1);
    assert!(refused(&district, Refusal::Stale));
}

#[test]
fn a_staircase_that_never_answers_does_not_hold_up_its_neighbour() {
    let mut district = planning();
    district.network = Box::new(|message| {
        if matches!(message, Message::Answer(from, _) if from.block == name("b")) {
            vec![]
        } else {
            vec![0]
        }
    });
    district.run_hours(2);
    assert_eq!(district.backed_up(), ["b1", "b1-01", "b1-02", "b1-03"]);
}

#[test]
fn plans_resume_after_the_staircases_or_the_coordinator_have_lost_their_jobs() {
    let [answers, breeding]: [fn(&Job) -> bool; 2] =
        [|job| job.failure().is_some(), |job| job.failure().is_none()];
    for (loses, panics) in [(answers, true), (breeding, false)] {
        let mut district = planning();
        district.loses = loses;
        district.run_hours(2);
        assert_eq!(
            (district.backed_up().len(), district.panics > 0),
            (8, panics)
        );
        district.loses = |_| false;
        district.run_minutes(30);
        assert_eq!(
            (district.backed_up().len(), district.total.safety_violations),
            (0, 0)
        );
    }
}

#[test]
fn broken_sensors_are_named_and_the_taps_stay_warm() {
    let mut district = planning();
    district.twin.inflict(
        &name("a1-02"),
        Fault::Lying(&Fault::LOCAL_TANK, Lie::Broken),
    );
    district.twin.inflict(
        &name("b1"),
        Fault::Lying(&["hot_water_upper_c"], Lie::Silent),
    );
    district.run_hours(12);
    assert!(district.began("a1-02", |it| *it
        == Condition::SensorMissing("tank_upper_c".into())));
    assert!(district.began("b1", |it| *it
        == Condition::SensorMissing("hot_water_upper_c".into())));
    assert!(
        district.total.safety_violations == 0
            && district.total.hot_water_shortfall_kwh < 0.02 * district.total.hot_water_kwh
    );
}

#[test]
fn a_clock_that_jumps_a_year_and_back_does_no_harm() {
    let mut district = planning();
    for seconds in [365 * 86_400, -365 * 86_400, 0] {
        district.skews = [name("a"), name("b"), Name::coordinator()]
            .map(|block| (block, seconds))
            .into();
        district.run_minutes(45);
    }
    assert_eq!(
        (district.backed_up().len(), district.total.safety_violations),
        (0, 0)
    );
}

#[test]
fn a_restarted_block_goes_on_with_its_plan() {
    let mut district = planning();
    district.network = Box::new(|_| vec![]);
    district.restart(&name("a"));
    district.run_minutes(2);
    assert_eq!(district.backed_up(), [""; 0]);
}

#[test]
fn an_order_for_fallback_outlives_a_restart_and_then_expires() {
    let mut district = planning();
    district.inject(Message::Order(Order {
        by: None,
        directive: Directive::Fallback {
            staircase: Some(name("a1")),
        },
        expires: WINTER.plus_minutes(180),
    }));
    district.run_minutes(30);
    district.restart(&name("a"));
    district.run_minutes(60);
    assert_eq!(district.backed_up(), ["a1", "a1-01", "a1-02", "a1-03"]);
    district.run_minutes(60);
    assert_eq!(district.backed_up(), [""; 0]);
}
