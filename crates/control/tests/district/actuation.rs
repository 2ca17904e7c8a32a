//! Plans through each way of commanding a pump, against the same plant left alone.

use warmgrid_control::Settings;
use warmgrid_site::{Instant, Seed, Site};
use warmgrid_twin::{Fault, Lie, Scenario};
use warmgrid_wire::{Condition, Directive, EventKind, Message, Order};

use crate::comparison::Comparison;
use crate::harness::{
    CONTACTS, District, FLASH, FLOW, HOT_PLANT, LIMIT, POTABLE_FLAT, SET_POINTS, SG_READY, WINTER,
    alone, name, power_kw, site, wired,
};

pub const SHADOW_DAYS: i64 = 6;
const FIRST: Instant = Instant(WINTER.0 + SHADOW_DAYS * 86_400);

/// After its days in shadow mode. Unless it `writes`, it stays in that.
pub fn taught(site: Site, seed: u64, writes: bool) -> District {
    let scenario = Scenario {
        seed: Seed(seed),
        ..Scenario::made_up(alone(site), WINTER.step())
    };
    taught_as(scenario.told_site(), scenario, writes)
}

/// The same, for actors that take `told` for the scenario's site.
pub fn taught_as(told: Site, scenario: Scenario, writes: bool) -> District {
    let learn_from = writes.then_some(FIRST.plus_minutes(-1440));
    let plan_from = writes.then_some(FIRST);
    let settings = Settings {
        learn_from,
        plan_from,
        ..Settings::new(scenario.seed)
    };
    let mut district = District::told(
        told,
        if writes { FIRST } else { Instant(i64::MAX) },
        scenario,
        WINTER,
        settings,
    );
    district.run_hours(24 * SHADOW_DAYS);
    (district.total, district.events) = Default::default();
    district
}

/// Of the steps since shadow mode, with the heat that is gained in store at the mean price of heat.
pub fn cost_eur(district: &District) -> f64 {
    let scenario = Scenario::made_up(district.site.clone(), WINTER.step());
    let steps = &district.steps[96 * SHADOW_DAYS as usize - 1..];
    let gas_eur_per_kwh = district
        .site
        .fuel_eur_per_kwh(&district.site.blocks[0].staircases[0].name, steps[0].0);
    let bill_eur: f64 = steps[1..]
        .iter()
        .map(|(step, it)| {
            scenario.rates(*step).unwrap().bill_eur(it[0].net_kwh())
                + gas_eur_per_kwh * it[0].gas_kwh
        })
        .sum();
    bill_eur
        * (1.0
            - steps[steps.len() - 1].1[0].stored_since_kwh(&steps[0].1[0])
                / district.total.pump_output_kwh())
}

pub fn alarms(district: &District) -> Vec<&Condition> {
    let began = district.events.iter().filter_map(|it| {
        if let EventKind::Began(it) = &it.happening {
            Some(it)
        } else {
            None
        }
    });
    began.filter(|condition| condition.is_alarm()).collect()
}

#[test]
fn the_promise_holds_through_each_actuation() {
    let cases = [
        (FLOW, 1),
        (LIMIT, 2),
        (SET_POINTS, 3),
        (FLASH, 4),
        (SG_READY, 5),
        (CONTACTS, 6),
    ];
    let cases =
        cases.map(|(commands, seed)| (commands.to_owned(), wired("", "", "", commands), seed));
    assert_eq!(Comparison::all_harms(cases.into()), [""; 0]);
}

#[test]
fn without_plans_or_sensors_the_pump_is_handed_back_and_keeps_its_tanks_warm() {
    let mut district = taught(wired("", "", "", SET_POINTS), 1, true);
    district.run_hours(9);
    district.twin.inflict(
        &name("a1"),
        Fault::Lying(&Fault::HOT_WATER_TANK, Lie::Broken),
    );
    let blind = district.over(24);
    assert!(
        district.backed_up().contains(&"a1")
            && blind.hot_water_shortfall_kwh < 0.02 * blind.hot_water_kwh
    );

    district.twin.inflict(&name("a1"), Fault::Mended);
    district.run_hours(1);
    assert!(district.backed_up().is_empty());
    district.network = Box::new(|message| {
        if matches!(message, Message::Plan(..)) {
            vec![]
        } else {
            vec![0]
        }
    });
    let unplanned = district.over(24);
    assert!(
        unplanned.room_discomfort_kelvin_hours < 0.5 && unplanned.safety_violations == 0,
        "{unplanned:?}"
    );
}

#[test]
fn an_electric_limit_holds_a_grid_limit_that_is_below_the_pumps_lowest_speed_too() {
    let mut district = taught(wired("", "", "", LIMIT), 2, true);
    for kw in [1.6, 0.6] {
        let expires = district.twin.now().plus_minutes(6 * 60);
        district.inject(Message::Order(Order {
            by: None,
            directive: Directive::GridLimit { kw },
            expires,
        }));
        district.run_minutes(30);
        let limited = district.over(5);
        let highest_kw = district
            .steps
            .iter()
            .rev()
            .take(20)
            .map(|(_, it)| power_kw(it))
            .fold(0.0, f64::max);
        assert!(
            highest_kw <= kw && limited.pump_electricity_kwh > 1.5 * kw,
            "{highest_kw} under {kw}: {limited:?}"
        );
    }
}

#[test]
fn local_tanks_are_disinfected_through_a_set_point_across_a_restart() {
    let mut district = taught(wired("", POTABLE_FLAT, HOT_PLANT, SET_POINTS), 3, true);
    district.run_hours(30);
    district.restart(&name("a"));
    district.run_hours(66);
    let proofs = district
        .events
        .iter()
        .filter(|it| matches!(it.happening, EventKind::Disinfected { .. }))
        .count();
    assert!(
        district.total.safety_violations == 0 && proofs >= 6,
        "{proofs}: {:?}",
        district.total
    );
}

#[test]
fn a_riser_that_has_cooled_does_not_keep_the_valves_shut() {
    let quiet = alone(site("", "hot_water_kwh_per_m2_year = 8", ""));
    for mut district in [
        District::on_fallback(quiet.clone(), WINTER),
        District::new(quiet, WINTER),
    ] {
        district.run_hours(72);
        // A bath may empty a tank within one step. By the next, its valve must have made that good.
        let coldest_c = district
            .steps
            .windows(2)
            .map(|pair| pair[0].1[0].coldest_tap_c.max(pair[1].1[0].coldest_tap_c))
            .fold(f64::MAX, f64::min);
        assert!(coldest_c > 38.0, "{coldest_c}");
    }
}

#[test]
fn without_heat_meters_a_sound_valve_raises_no_alarm_and_a_stuck_one_does() {
    for (opening, stuck) in [
        (0.0, Condition::ValveStuckShut),
        (1.0, Condition::ValveStuckOpen),
    ] {
        let mut district =
            District::on_fallback(alone(site("", "heat_meters = false", "")), WINTER);
        district.run_hours(72);
        assert!(alarms(&district).is_empty(), "{:?}", alarms(&district));
        district.inflict("a1-01", Fault::ValveStuck(opening));
        district.run_hours(48);
        assert!(district.began("a1-01", |it| *it == stuck), "{stuck}");
    }
}
