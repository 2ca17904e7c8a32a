//! Each example's plant in closed loop, against the same plant left alone.

use rayon::prelude::*;
use warmgrid_site::{Site, example};
use warmgrid_twin::{Fault, Lie, Tally};
use warmgrid_wire::{Condition, Directive, Message, Order};

use crate::actuation::{alarms, taught};
use crate::comparison::{Comparison, last_days};
use crate::harness::{District, WINTER, name, power_kw};

/// Three flats stand for each twelve, which is quicker.
fn site(layout: &str, edits: &[(&str, &str)]) -> Site {
    let mut text = example(layout)
        .unwrap()
        .replace("floor_area_m2 = 75", "floor_area_m2 = 300");
    text = text
        .replace("count = 12", "count = 3")
        .replace("count = 24", "count = 6")
        .replace("gains_w = 200", "gains_w = 800");
    text = text.replace("emitter_w_per_k = 50", "emitter_w_per_k = 200");
    for (old, new) in edits {
        assert!(text.contains(old), "{old}");
        text = text.replace(old, new);
    }
    Site::parse(&text).unwrap_or_else(|error| panic!("{layout}: {error}"))
}

/// With signals for a pump's own readings, for these, and these commands.
pub fn wired(layout: &str, readings: &str, commands: &str) -> Site {
    let usual = "outdoor_c irradiance_w_per_m2 pump_electric_kw pump_to_hot_water_kw pump_to_heating_kw hot_water_upper_c";
    let signals = [usual, readings, commands]
        .into_iter()
        .flat_map(str::split_whitespace);
    let signals: String = signals
        .map(|it| format!("signals.{it} = {{ topic = '{it}' }}\n"))
        .collect();
    let connection = "format = 1\nconnections = { c = { protocol = 'mqtt', host = '127.0.0.1' } }";
    let staircase = format!("[[blocks.staircases]]\nsignals.connection = 'c'\n{signals}");
    site(
        layout,
        &[
            ("format = 1", connection),
            ("[[blocks.staircases]]\n", &staircase),
        ],
    )
}

const HEATING_TANK: &str = "heating_upper_c";
/// Each example, with its further readings and its commands.
pub const STEERED_LAYOUTS: [(&str, &str, &str); 8] = [
    ("central", HEATING_TANK, "set_hot_water_c set_heating_c"),
    ("stations", "", "set_hot_water_c"),
    (
        "series",
        "heating_upper_c second_hot_water_upper_c auxiliary_kw",
        "set_hot_water_c set_heating_c",
    ),
    ("combi", HEATING_TANK, "set_hot_water_c set_heating_c"),
    ("direct", "flow_c", "set_flow_c set_hot_water_c"),
    (
        "curve",
        HEATING_TANK,
        "set_curve_offset_k set_hot_water_c set_heating_c",
    ),
    (
        "cascade",
        HEATING_TANK,
        "set_hot_water_c set_heating_c set_pump_limit_kw",
    ),
    (
        "ground",
        "heating_upper_c source_c hot_water_pump_electric_kw",
        "set_hot_water_c set_heating_c",
    ),
];

#[test]
fn the_promise_holds_in_every_layout_whose_pump_keeps_its_controller() {
    let case = |(layout, readings, commands): (&str, &str, &str)| {
        (
            format!("{layout} by {commands}"),
            wired(layout, readings, commands),
            1,
        )
    };
    let cases = STEERED_LAYOUTS.map(case).into();
    assert_eq!(Comparison::all_harms(cases), [""; 0]);
}

#[test]
fn driven_pumps_keep_the_service_in_every_layout() {
    let layouts = [
        "stations",
        "combi",
        "hot-water",
        "series",
        "curve",
        "cascade",
        "ground",
    ];
    let harms =
        |layout| Comparison::of(|writes| taught(site(layout, &[]), 1, writes)).harms(layout);
    let harms = layouts.into_par_iter().flat_map(harms);
    assert_eq!(harms.collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn the_twins_heat_balances_in_every_layout() {
    [
        "stations",
        "combi",
        "hot-water",
        "series",
        "direct",
        "cascade",
        "ground",
    ]
    .into_par_iter()
    .for_each(|layout| {
        let mut district = District::on_fallback(site(layout, &[]), WINTER);
        district.run_hours(24);
        let mut since = Tally::default();
        let own = |step: usize| district.steps[step].1[0];
        (1..96).for_each(|step| since.add(&own(step)));
        let [gained_kwh, lost_kwh] = since.heat_balance_kwh();
        let stored_kwh = own(95).tanks_hold_kwh - own(0).tanks_hold_kwh;
        assert!(
            gained_kwh > 50.0 && (gained_kwh - lost_kwh - stored_kwh).abs() < 1e-3 * gained_kwh,
            "{layout}"
        );
        assert_eq!(district.total.safety_violations, 0, "{layout}");
    });
}

#[test]
fn a_cascade_wears_evenly_and_goes_on_without_a_unit_that_fails() {
    let units = "set_pump_1_kw set_pump_2_kw set_pump_3_kw set_pump_to_hot_water";
    let mut district = taught(
        wired(
            "cascade",
            "heating_upper_c pump_1_fault pump_2_fault pump_3_fault",
            units,
        ),
        1,
        true,
    );
    let before = district.twin.run_hours(0);
    district.run_hours(48);
    district.restart(&name("a"));
    district.run_hours(48);
    let hours: Vec<f64> = district
        .twin
        .run_hours(0)
        .iter()
        .zip(before)
        .map(|(after, before)| after - before)
        .collect();
    assert!(
        hours
            .iter()
            .all(|own| *own > 10.0 && hours.iter().all(|other| own - other < 13.0)),
        "{hours:?}"
    );

    district.inflict("a1", Fault::UnitTripped(1));
    let before = district.twin.run_hours(0);
    district.run_hours(24);
    assert_eq!(
        alarms(&district),
        [&Condition::OnePumpFailing(
            "Pump 2 of the cascade reports a fault".into()
        )]
    );
    assert!(district.twin.run_hours(0)[1] == before[1] && district.backed_up().is_empty());
    assert_eq!(
        (
            district.total.safety_violations,
            district.total.room_discomfort_kelvin_hours
        ),
        (0, 0.0)
    );
}

#[test]
fn two_pumps_and_a_cascade_with_a_heater_keep_a_grid_limit_together() {
    [("ground", 3.0), ("cascade", 5.0)]
        .into_par_iter()
        .for_each(|(layout, kw)| {
            let mut district = District::new(site(layout, &[]), WINTER);
            district.run_hours(2);
            district.inject(Message::Order(Order {
                by: None,
                directive: Directive::GridLimit { kw },
                expires: WINTER.plus_minutes(1440),
            }));
            district.run_hours(20);
            let loads_kw: Vec<f64> = district.steps[9..]
                .iter()
                .map(|(_, tallies)| power_kw(tallies))
                .collect();
            assert!(
                loads_kw.iter().all(|load_kw| *load_kw < 1.02 * kw),
                "{layout}: {loads_kw:?}"
            );
            assert!(
                loads_kw.iter().any(|load_kw| *load_kw > 0.7 * kw)
                    && district.total.safety_violations == 0,
                "{layout}"
            );
        });
}

#[test]
fn rooms_come_down_to_their_target_by_one_sensor_and_get_the_plants_own_curve_again_without_any() {
    let edits = [(
        "min_c = 19.5, max_c = 22",
        "min_c = 18.5, max_c = 22, target_c = 19.5",
    )];
    let [mut left, mut district] =
        [false, true].map(|writes| taught(site("direct", &edits), 1, writes));
    let silence = |district: &mut District, flat| {
        district.inflict(flat, Fault::Lying(&["room_c"], Lie::Silent))
    };
    let rooms_c = |district: &District| {
        last_days(district)
            .take(96)
            .map(|it| it.rooms_c)
            .sum::<f64>()
            / 96.0
    };
    silence(&mut district, "a1-02");
    silence(&mut district, "a1-03");
    district.run_hours(72);
    left.run_hours(72);
    let lowered_c = rooms_c(&district);
    let own_c = rooms_c(&left);
    assert!(
        (19.3..own_c - 0.5).contains(&lowered_c),
        "{lowered_c} for {own_c}"
    );
    silence(&mut district, "a1-01");
    district.run_hours(72);
    left.run_hours(72);
    let later_c = rooms_c(&district);
    let own_c = rooms_c(&left);
    assert!((later_c - own_c).abs() < 0.2, "{later_c} for {own_c}");
}
