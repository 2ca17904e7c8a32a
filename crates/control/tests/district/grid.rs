//! An operator's grid limit: at once, without plans, and without a coordinator.

use warmgrid_control::Record;
use warmgrid_site::Instant;
use warmgrid_twin::{Fault, Tally};
use warmgrid_wire::{Address, Condition, Directive, Message, Order};

use crate::harness::{
    District, FLOW, LIMIT, Network, SET_POINTS, WINTER, alone, name, power_kw, site, wired,
};

const CONTACT: &str = "grid_dimmed = { topic = 'operator' }";

fn limit(kw: f64, expires: Instant) -> Order {
    Order {
        by: None,
        directive: Directive::GridLimit { kw },
        expires,
    }
}

fn order(district: &mut District, kw: f64, minutes: i64) {
    district.inject(Message::Order(limit(
        kw,
        district.twin.now().plus_minutes(minutes),
    )));
}

fn without_plans() -> Network {
    Box::new(|message| {
        if matches!(message, Message::Ask(..) | Message::Plan(..)) {
            vec![]
        } else {
            vec![0]
        }
    })
}

fn cut_off() -> Network {
    let is_local = |it: &Message| {
        matches!(
            it,
            Message::Report(..) | Message::Riser(..) | Message::LocalOrder(..)
        )
    };
    Box::new(move |message| if is_local(message) { vec![0] } else { vec![] })
}

/// The pump's electricity in the next minute.
fn next_minute_kw(district: &mut District) -> f64 {
    district.twin.take_tallies();
    let steps = district.steps.len();
    district.run_minutes(1);
    let tallies = district
        .steps
        .get(steps)
        .map_or_else(|| district.twin.take_tallies(), |(_, it)| it.clone());
    60.0 * tallies
        .iter()
        .map(|it: &Tally| it.pump_electricity_kwh)
        .sum::<f64>()
}

fn run_until_the_pump_may_stop(district: &mut District) {
    let mut running_minutes = 0;
    while running_minutes < 8 {
        running_minutes = if next_minute_kw(district) > 0.3 {
            running_minutes + 1
        } else {
            0
        };
    }
}

#[test]
fn a_limit_stops_the_pump_within_a_minute_without_plans_and_ends_on_time_without_a_coordinator() {
    for commands in [FLOW, LIMIT] {
        let mut district = District::new(alone(wired("", "", "", commands)), WINTER);
        district.network = without_plans();
        run_until_the_pump_may_stop(&mut district);
        order(&mut district, 0.0, 181);
        district.run_minutes(1);
        district.network = cut_off();
        assert!(next_minute_kw(&mut district) < 0.05, "{commands}");
        district.restart(&name("a"));
        assert!(
            (0..179).all(|_| next_minute_kw(&mut district) < 0.05),
            "{commands}"
        );
        assert!(next_minute_kw(&mut district) > 0.3, "{commands}");
    }
}

#[test]
fn a_block_that_is_cut_off_can_lift_a_limit_and_then_keeps_to_the_site_files() {
    let mut district = District::new(site("grid_limit_kw = 4", "", ""), WINTER);
    order(&mut district, 0.0, 1440);
    district.run_hours(3);
    district.network = cut_off();
    let address = Address {
        block: name("a"),
        staircase: name("a1"),
    };
    district.inject(Message::LocalOrder(address, limit(0.0, WINTER)));
    district.run_hours(2);
    let last = &district.steps[district.steps.len() - 6..];
    assert!(
        last.iter()
            .all(|(_, it)| (1.0..=2.0).contains(&power_kw(&it[..1])) && power_kw(&it[1..]) < 0.05),
        "{last:?}"
    );
}

#[test]
fn a_refused_plan_still_brings_its_share_and_a_lifted_limit_goes_at_once() {
    let mut district = District::new(site("", "", ""), WINTER);
    district.network = Box::new(|message| match message {
        Message::Orders(_, orders) if !orders.is_empty() => vec![],
        Message::Plan(_, plan) => {
            plan.trajectory
                .iter_mut()
                .for_each(|it| it.pump_kw[0][0] = f32::NAN);
            vec![0]
        }
        _ => vec![0],
    });
    order(&mut district, 0.0, 1440);
    district.run_minutes(30);
    assert!(district.over(3).pump_output_kwh() == 0.0);
    order(&mut district, 0.0, -60);
    district.run_minutes(1);
    assert!(next_minute_kw(&mut district) > 1.0);
}

#[test]
fn a_limit_that_cannot_be_enforced_or_is_not_kept_is_an_alarm() {
    for (commands, alarm) in [
        (SET_POINTS, Condition::LimitUnenforced),
        (FLOW, Condition::LimitExceeded),
    ] {
        let mut district = District::new(alone(wired("", "", "", commands)), WINTER);
        district.inflict("a1", Fault::PumpDeaf);
        run_until_the_pump_may_stop(&mut district);
        order(&mut district, 0.0, 120);
        district.run_minutes(13);
        assert!(
            district.alarms("a1").contains(&alarm),
            "{:?}",
            district.alarms("a1")
        );
    }
}

#[test]
fn a_limit_that_is_kept_by_running_for_part_of_each_step_is_no_alarm() {
    let mut district = District::new(alone(wired("", "", "", FLOW)), WINTER);
    order(&mut district, 0.5, 360);
    assert!(district.over(6).pump_electricity_kwh > 1.5);
    assert!(!district.began("a1", |it| matches!(
        it,
        Condition::LimitExceeded | Condition::LimitUnenforced
    )));
}

#[test]
fn the_grid_operators_contact_holds_all_behind_it_to_their_part_at_every_moment() {
    // Two ratings of 3 kW are left 4.2 kW in all.
    for commands in [FLOW, LIMIT] {
        let mut district = District::new(
            wired(
                "",
                "",
                "rated_electric_kw = 3",
                &format!("{commands}\n{CONTACT}"),
            ),
            WINTER,
        );
        district.network = cut_off();
        run_until_the_pump_may_stop(&mut district);
        ["a1", "b1"]
            .into_iter()
            .for_each(|staircase| district.inflict(staircase, Fault::Dimmed));
        district.run_minutes(2);
        let drawn_kw: Vec<f64> = (0..240).map(|_| next_minute_kw(&mut district)).collect();
        assert!(
            drawn_kw.iter().all(|kw| *kw <= 4.2) && drawn_kw.iter().sum::<f64>() > 240.0,
            "{drawn_kw:?}"
        );
        assert!(!district.began("a1", |it| matches!(
            it,
            Condition::LimitExceeded | Condition::LimitUnenforced
        )));
        assert_eq!(
            district.actors[0]
                .samples
                .iter()
                .filter(|it| matches!(it, Record::Limited(_)))
                .count(),
            240
        );
    }
}
