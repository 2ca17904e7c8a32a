//! Disinfection: planned, forced, and done only when measured.

use warmgrid_site::Site;
use warmgrid_twin::{Fault, Lie};
use warmgrid_wire::{Condition, EventKind, Part};

use crate::harness::{District, FLOW, HOT_PLANT, POTABLE_FLAT, WINTER, alone, metered, name, site};

fn potable() -> Site {
    alone(site("", POTABLE_FLAT, HOT_PLANT))
}

fn disinfections(district: &District, actor: &str) -> Vec<warmgrid_site::Instant> {
    let own = district
        .events
        .iter()
        .filter(|event| event.actor.as_str() == actor);
    own.filter(|event| matches!(event.happening, EventKind::Disinfected { lowest_c, .. } if lowest_c >= 60.0))
        .map(|event| event.at)
        .collect()
}

#[test]
fn the_guard_keeps_every_deadline_with_no_planner_and_across_a_restart() {
    let mut district = District::on_fallback(potable(), WINTER);
    district.run_hours(40);
    district.restart(&name("a"));
    district.run_hours(50);
    assert_eq!(
        (
            district.total.safety_violations,
            disinfections(&district, "a1-01").len()
        ),
        (0, 2)
    );
    assert!(district.total.disinfections >= 6);
}

#[test]
fn the_planner_puts_a_cycle_where_heat_is_cheaper_than_on_average() {
    let mut district = District::new(potable(), WINTER);
    district.run_hours(76);
    let scenario = warmgrid_twin::Scenario::made_up(potable(), WINTER.step());
    let pump = district.site.blocks[0].staircases[0].plant.main_pump();
    let price = |step| {
        scenario.rates(step).unwrap().buy_eur_per_kwh
            / warmgrid_physics::cop(pump, scenario.weather.at(step).unwrap().outdoor_c, 60.0)
    };
    let done = disinfections(&district, "a1-01");
    let mean = district
        .steps
        .iter()
        .map(|(step, _)| price(*step))
        .sum::<f64>()
        / district.steps.len() as f64;
    assert_eq!(district.total.safety_violations, 0);
    assert!(
        done.len() >= 2 && price(done[1].step() - 4) < mean,
        "{done:?}"
    );
}

#[test]
fn a_cycle_that_was_not_measured_is_overdue_and_not_done() {
    let mut district = District::on_fallback(potable(), WINTER);
    district
        .twin
        .inflict(&name("a1-02"), Fault::Lying(&["tank_upper_c"], Lie::Silent));
    district.run_hours(26);
    assert!(
        disinfections(&district, "a1-02").is_empty()
            && district.began("a1-02", |it| *it
                == Condition::HygieneOverdue(Part::LocalTank))
    );
}

#[test]
fn a_large_tank_of_drinking_water_is_kept_at_60() {
    let plant = "heat_pump = { max_heat_kw = 12, max_water_c = 72 }
        hot_water_tank = { volume_l = 900, hygiene = 'large_potable', min_c = 60, hysteresis_k = 4, max_c = 72 }";
    let mut district = District::new(
        alone(site("", "tank = { max_c = 72, hygiene = 'buffer' }", plant)),
        WINTER,
    );
    district.run_hours(24);
    let mean_c = district
        .steps
        .iter()
        .map(|(_, tallies)| tallies[0].hot_water_tank_c)
        .sum::<f64>()
        / 96.0;
    assert!(district.total.safety_violations == 0 && mean_c > 60.0);
}

#[test]
fn plans_top_up_large_local_tanks_while_they_have_a_reserve_above_60() {
    let plant = "heat_pump = { max_heat_kw = 12, max_water_c = 75 }
        hot_water_tank = { volume_l = 900, min_c = 65, hysteresis_k = 3, max_c = 75, hygiene = 'buffer' }";
    let tank = "tank = { volume_l = 450, hygiene = 'large_potable', min_c = 60, hysteresis_k = 3, max_c = 75 }";
    let mut district = District::new(alone(site("", tank, plant)), WINTER);
    district.run_hours(48);
    let coldest_c = district
        .steps
        .iter()
        .map(|(_, tallies)| tallies[0].coldest_tap_c)
        .fold(f64::MAX, f64::min);
    assert!(
        district.total.safety_violations == 0 && coldest_c > 60.6,
        "{coldest_c}"
    );
}

#[test]
fn sensors_that_are_stuck_at_85_certify_nothing() {
    let mut district = District::on_fallback(potable(), WINTER);
    district.inflict("a1-02", Fault::Lying(&Fault::LOCAL_TANK, Lie::PowerOn));
    district.run_hours(26);
    assert!(
        disinfections(&district, "a1-02").is_empty()
            && disinfections(&district, "a1-01").len() == 1
    );
    assert!(
        district
            .alarms("a1-02")
            .contains(&Condition::SensorImplausible("tank_upper_c".into()))
    );
}

#[test]
fn a_flat_that_cannot_finish_its_cycle_leaves_the_rest_their_rhythm() {
    let hot_hours = |fault: Option<Fault>| {
        let mut district = District::on_fallback(potable(), WINTER);
        if let Some(fault) = fault {
            district.inflict("a1-02", fault);
        }
        district.run_hours(96);
        assert_eq!(disinfections(&district, "a1-01").len(), 2, "{fault:?}");
        let heats = EventKind::Began(Condition::Hygiene(Part::HotWaterTank));
        let hours = district
            .events
            .iter()
            .filter(|it| it.happening == heats)
            .map(|it| it.at.0 / 3600);
        hours.collect::<std::collections::BTreeSet<_>>().len()
    };
    let usual = hot_hours(None);
    for fault in [
        Fault::Lying(&["tank_lower_c"], Lie::Silent),
        Fault::ValveStuck(0.0),
        Fault::Lying(&["charge_kw"], Lie::Zero),
    ] {
        assert!(
            hot_hours(Some(fault)) <= usual + 2,
            "{fault:?} against {usual}"
        );
    }
}

#[test]
fn a_mapped_tank_is_kept_hot_though_no_flat_has_a_tank() {
    let plant = "heat_pump = { max_heat_kw = 12, max_water_c = 72 }
        hot_water_tank = { volume_l = 900, loss_w_per_k = 20, hygiene = 'large_potable', min_c = 60, max_c = 72 }";
    let mut district = District::new(
        alone(metered("", "hot_water_kwh_per_m2_year = 0", plant, FLOW)),
        WINTER,
    );
    district.run_hours(24);
    assert!(
        district.total.pump_hot_water_kwh > 15.0
            && district
                .steps
                .iter()
                .all(|(_, it)| it[0].hot_water_tank_c > 58.0)
    );
}
