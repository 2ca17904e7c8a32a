//! Each optional part of the plant, and the grid limit.

use warmgrid_site::Instant;
use warmgrid_twin::{Fault, Lie, Tally};
use warmgrid_wire::{Condition, Directive, Message, Order};

use crate::harness::{District, FLOW, SUMMER, WINTER, alone, metered, name, power_kw, site};

fn after(hours: i64, mut district: District) -> District {
    district.run_hours(hours);
    assert_eq!(district.total.safety_violations, 0);
    district
}

fn one(apartment: &str, staircase: &str, start: Instant) -> District {
    after(
        24,
        District::new(alone(site("", apartment, staircase)), start),
    )
}

fn own(district: &District) -> impl Iterator<Item = &Tally> {
    district.steps.iter().map(|(_, tallies)| &tallies[0])
}

#[test]
fn the_twins_heat_balances_with_every_source_at_work() {
    let parts = "collectors = { area_m2 = 12 }\nheater = { max_kw = 6 }\nheat_pump = { max_heat_kw = 5, defrosts = true }";
    let district = one("", parts, WINTER);
    let mut since = Tally::default();
    own(&district).skip(1).for_each(|tally| since.add(tally));
    let [gained_kwh, lost_kwh] = since.heat_balance_kwh();
    let stored_kwh =
        own(&district).last().unwrap().tanks_hold_kwh - district.steps[0].1[0].tanks_hold_kwh;
    assert!(
        since.collector_kwh > 0.0 && (gained_kwh - lost_kwh - stored_kwh).abs() < 1e-3 * gained_kwh
    );
}

#[test]
fn a_cold_store_cools_the_rooms_and_stays_above_condensation() {
    let district = one(
        "gains_w = 600",
        "heat_pump = { max_heat_kw = 12, cooling = { from = '06-01', to = '09-15', min_c = 9 } }",
        SUMMER,
    );
    assert!(district.total.cooling_kwh > 5.0 && district.total.heating_kwh == 0.0);
    assert!(
        own(&district)
            .skip(24)
            .all(|it| (9.0..21.0).contains(&it.heating_tank_c))
    );
}

#[test]
fn the_boiler_runs_when_gas_is_the_cheaper_heat() {
    let gas_kwh = |eur_per_kwh| {
        let mut site = alone(site("", "", "boiler = { max_kw = 15 }"));
        crate::harness::set_gas_price(&mut site, eur_per_kwh);
        let total = after(8, District::new(site, WINTER)).total;
        total.auxiliary_kwh / (total.auxiliary_kwh + total.pump_output_kwh())
    };
    assert!(gas_kwh(0.02) > 0.8 && gas_kwh(0.3) < 0.1);
}

#[test]
fn plans_use_more_of_the_pv_and_keep_an_on_off_pumps_run_times() {
    let site = alone(site(
        "",
        "",
        "pv = { peak_kw = 10 }\nheat_pump = { max_heat_kw = 12, min_modulation = 1, min_run_minutes = 20 }",
    ));
    let used_kwh = |district| {
        own(&after(24, district))
            .map(|it| it.pv_kwh.min(it.electricity_kwh()))
            .sum::<f64>()
    };
    assert!(
        used_kwh(District::new(site.clone(), WINTER))
            > 1.2 * used_kwh(District::on_fallback(site, WINTER))
    );
}

#[test]
fn a_tank_at_its_ceiling_does_not_short_cycle_while_power_is_paid_for() {
    let mut site = alone(site("", "", ""));
    site.meters.all_mut()[0].tariff.versions[0]
        .supply
        .spot_fee_eur_per_kwh = Some(-1.0);
    let district = after(12, District::new(site, WINTER));
    assert!(
        own(&district).any(|it| it.heating_tank_c > 49.0) && district.total.compressor_starts <= 18
    );
}

#[test]
fn rooms_that_opt_in_move_within_their_band_and_others_do_not() {
    let swing_k = |apartment| {
        let district = one(apartment, "", WINTER);
        assert!(district.total.room_discomfort_kelvin_hours < 0.3);
        own(&district)
            .map(|it| (it.rooms_c - 20.0).abs())
            .fold(0.0, f64::max)
    };
    assert!(
        (0.5..1.2).contains(&swing_k("comfort = [{ min_c = 19, max_c = 21 }]"))
            && swing_k("") < 0.5
    );
}

#[test]
fn a_grid_limit_holds_with_and_without_the_coordinator() {
    let mut district = after(
        6,
        District::new(site("grid_limit_kw = 4.5", "", ""), WINTER),
    );
    district.network = Box::new(|message| {
        if matches!(message, Message::Ask(..) | Message::Plan(..)) {
            vec![]
        } else {
            vec![0]
        }
    });
    let unlimited = after(24, District::on_fallback(site("", "", ""), WINTER));
    assert!(
        after(30, district).total.heating_kwh > 100.0
            && unlimited
                .steps
                .iter()
                .any(|(_, tallies)| power_kw(tallies) > 4.5)
    );
}

#[test]
fn a_dimmed_connection_is_shared_and_no_pump_gets_nothing() {
    let mut district = after(1, District::new(site("", "", ""), WINTER));
    district.inject(Message::Order(Order {
        by: None,
        directive: Directive::GridLimit { kw: 2.5 },
        expires: WINTER.plus_minutes(360),
    }));
    let dimmed = &after(5, district).steps[6..];
    assert!(dimmed.iter().all(|(_, tallies)| power_kw(tallies) <= 2.5));
    assert!((0..2).all(|staircase| {
        dimmed
            .iter()
            .map(|(_, tallies)| tallies[staircase].pump_electricity_kwh)
            .sum::<f64>()
            > 2.0
    }));
}

#[test]
fn a_boost_heats_the_tank_even_in_the_dearest_hours() {
    let tanks_c = |boosted: &[&str]| {
        let mut district = after(17, District::new(alone(site("", "", "")), WINTER));
        for apartment in boosted {
            let directive = Directive::Boost {
                staircase: name("a1"),
                apartment: name(apartment),
            };
            district.inject(Message::Order(Order {
                by: None,
                directive,
                expires: WINTER.plus_minutes(20 * 60),
            }));
        }
        own(&after(2, district)).last().unwrap().local_tanks_c
    };
    assert!(tanks_c(&["a1-01", "a1-02", "a1-03"]) > tanks_c(&[]) + 2.0);
}

#[test]
fn apartments_without_heat_meters_are_planned_too() {
    let district = one("heat_meters = false", "", WINTER);
    assert!(
        district.backed_up().is_empty()
            && district.total.hot_water_shortfall_kwh < 0.02 * district.total.hot_water_kwh
    );
}

#[test]
fn heated_floors_are_planned_without_a_heating_meter() {
    let [metered, unmetered] = [None, Some(Fault::Lying(&["heating_kw"], Lie::Silent))].map(|fault| {
        let flat = "floor_heating = {}\nkeep_mean_temperature = true\ncomfort = [{ min_c = 19, max_c = 22 }]";
        let district = District::new(alone(site("", flat, "")), WINTER);
        fault.into_iter().for_each(|fault| district.twin.inflict(&name("a1"), fault));
        let district = after(48, district);
        assert!(district.backed_up().is_empty());
        own(&district).map(|it| it.rooms_c).sum::<f64>() / 192.0
    });
    assert!(
        (metered - unmetered).abs() < 0.1,
        "{metered} against {unmetered}"
    );
}

#[test]
fn tanks_with_one_sensor_each_are_planned_without_an_alarm() {
    let mut site = alone(metered("", "", "", FLOW));
    site.blocks[0].staircases[0]
        .wiring
        .readings
        .retain(|it| !["hot_water_lower_c", "heating_upper_c"].contains(&it.signal));
    let mut district = District::new(site, WINTER);
    let day = district.over(24);
    assert_eq!((district.backed_up(), day.safety_violations), (vec![], 0));
    assert!(
        !district.began("a1", Condition::is_alarm)
            && day.hot_water_shortfall_kwh < 0.03 * day.hot_water_kwh
    );
}
