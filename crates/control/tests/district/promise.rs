//! A building that its site file describes wrongly, and weather in which plans have little to give.

use rayon::prelude::*;
use warmgrid_control::Settings;
use warmgrid_feeds::WeatherSeries;
use warmgrid_site::{Instant, Seed, Site, Weather, example};
use warmgrid_twin::Scenario;
use warmgrid_wire::{Condition, EventKind, Restraint};

use crate::actuation::{SHADOW_DAYS, alarms, taught_as};
use crate::comparison::Comparison;
use crate::harness::{District, SUMMER, WINTER, name};

const HEAT_METERS: &str =
    "signals.pump_to_hot_water_kw = { topic = 'a' }\nsignals.pump_to_heating_kw = { topic = 'b' }";
const ELECTRICITY_METER: &str = "signals.pump_electric_kw = { topic = 'e' }";
const CURVE: &str = ", min_c = 36, rise_per_k = 0.7";
const SET_POINTS: &str = "signals.set_hot_water_c = { topic = 'w', flash = false }\nsignals.set_heating_c = { topic = 'h', flash = false }";

/// Three large flats behind radiators that need their curve, with what a pump's own registers give.
fn house(edits: &[(&str, &str)]) -> Site {
    let mut text = format!(
        "format = 1\nname = 'house'\ntime_zone = 'Europe/Rome'\nlatitude_deg = 41.8\nlongitude_deg = 12.2
        tariff = {{ eur_per_kwh = 0.2, spot_fee_eur_per_kwh = 0.08 }}
        connections = {{ c = {{ protocol = 'mqtt', host = '127.0.0.1' }} }}
        [apartment_templates.flat]
        floor_area_m2 = 150\ntank = false\nthermostat = 'radiator_valve'\nemitter_w_per_k = 110\nwall_w_per_m2_k = 1.0
        [[blocks]]\nname = 'a'
        [[blocks.staircases]]
        apartments = [{{ template = 'flat', count = 3 }}]
        heat_pump = {{ max_heat_kw = 14 }}
        hot_water_tank = {{ volume_l = 600, ambient_c = 15, max_c = 65, hygiene = 'buffer', pipe_l = 2 }}
        heating_tank = {{ volume_l = 800, ambient_c = 15, max_c = 60{CURVE} }}
        signals.connection = 'c'
        signals.outdoor_c = {{ topic = 'o' }}
        signals.hot_water_upper_c = {{ topic = 'u' }}
        signals.heating_upper_c = {{ topic = 'v' }}
        {ELECTRICITY_METER}\n{HEAT_METERS}\n{SET_POINTS}"
    );
    for (old, new) in edits {
        assert!(text.contains(old), "{old}");
        text = text.replace(old, new);
    }
    Site::parse(&text).unwrap()
}

fn made_up(site: Site) -> Scenario {
    Scenario::made_up(site, WINTER.step())
}

/// From `from` on, the air is colder by `by_k`.
fn chilled(scenario: Scenario, from: Instant, by_k: f64) -> Scenario {
    let first = WINTER.step() - 96;
    let weather = first.onwards(20 * 96).map(|step| {
        let usual = scenario.weather.at(step).unwrap();
        Weather {
            outdoor_c: usual.outdoor_c - by_k * f64::from(step >= from.step()),
            ..usual
        }
    });
    Scenario {
        weather: WeatherSeries::of_steps(first, scenario.site.location, weather),
        ..scenario
    }
}

fn restraints(district: &District) -> Vec<Restraint> {
    let began = district.events.iter().filter_map(|it| match it.happening {
        EventKind::Began(Condition::Restrained(why)) => Some(why),
        _ => None,
    });
    began.collect()
}

#[test]
fn a_wrong_site_file_harms_nobody() {
    let boiler = "boiler = { max_kw = 20 }\nsignals.connection";
    let cases = [
        ("no curve stated", vec![(CURVE, "")]),
        (
            "the loss too high",
            vec![("wall_w_per_m2_k = 1.0", "wall_w_per_m2_k = 1.4")],
        ),
        (
            "the loss too low",
            vec![("wall_w_per_m2_k = 1.0", "wall_w_per_m2_k = 0.6")],
        ),
        (
            "a boiler that never fires",
            vec![
                ("signals.connection", boiler),
                (
                    "{ eur_per_kwh = 0.2",
                    "{ eur_per_kwh = 0.2, gas_eur_per_kwh = 0.01",
                ),
            ],
        ),
    ];
    let harms = |(case, edits): (&str, Vec<(&str, &str)>)| {
        let comparison = Comparison::of(|writes| {
            taught_as(
                house(&edits),
                chilled(made_up(house(&[])), WINTER, 8.0),
                writes,
            )
        });
        assert_eq!(restraints(&comparison.planned), [], "{case}");
        comparison.harms(case)
    };
    assert_eq!(
        cases.into_par_iter().flat_map(harms).collect::<Vec<_>>(),
        [""; 0]
    );
}

#[test]
fn a_pump_that_is_short_of_power_gets_no_more_heater_and_no_colder_rooms() {
    let sg_ready = (
        SET_POINTS,
        "signals.set_sg_ready = { topic = 's', states = [1, 2, 3], flash = false }",
    );
    let small = ("max_heat_kw = 14", "max_heat_kw = 11");
    let harms = |(case, site): (&str, Site)| {
        let scenario = chilled(made_up(site), WINTER, 10.0);
        Comparison::of(|writes| taught_as(scenario.told_site(), scenario.clone(), writes))
            .harms(case)
    };
    let cases = [
        ("set-points", house(&[small])),
        ("SG-Ready", house(&[small, sg_ready])),
    ];
    assert_eq!(
        cases.into_par_iter().flat_map(harms).collect::<Vec<_>>(),
        [""; 0]
    );
}

#[test]
fn the_rooms_loss_and_the_pumps_curve_are_found_from_the_energy_balance() {
    let told = [
        (CURVE, ""),
        ("wall_w_per_m2_k = 1.0", "wall_w_per_m2_k = 1.7"),
    ];
    for (lacking, most_error) in [(ELECTRICITY_METER, 0.15), (HEAT_METERS, 0.25)] {
        let scenario = Scenario {
            exact_plant: true,
            ..made_up(house(&[(lacking, "")]))
        };
        let true_kw_per_k = 3.0
            * scenario.site.blocks[0].staircases[0].apartments[0]
                .room
                .loss_w_per_k()
            / 1000.0;
        let district = taught_as(house(&[told[0], told[1], (lacking, "")]), scenario, true);
        let stored = serde_json::to_value(&district.actors[0].states["estimate"]).unwrap();
        let figure = |path: &str| {
            stored
                .pointer(&format!("/state/estimate/2/plant/{path}"))
                .unwrap()
                .as_f64()
                .unwrap()
        };
        let curve_c =
            figure("stores/1/controller/own_c") + 7.0 * figure("stores/1/controller/rise_per_k");
        // Gains and loss can stand in for one another, so it is the load on a usual day that is known.
        let load_kw = 12.0 * figure("building/loss_kw_per_k") - figure("building/gains_kw");
        assert!(
            (load_kw / (12.0 * true_kw_per_k) - 1.0).abs() < most_error,
            "{lacking}: {load_kw} kW"
        );
        assert!((curve_c - 40.9).abs() < 2.0, "{lacking}: {curve_c} C");
    }
}

#[test]
fn a_new_plant_is_left_alone_until_it_is_learned_and_a_restart_forgets_nothing() {
    let mut district = District::with(made_up(house(&[])), WINTER, Settings::new(Seed(0)));
    let mut left = District::in_shadow_until(
        Instant(i64::MAX),
        made_up(house(&[])),
        WINTER,
        Settings::new(Seed(0)),
    );
    for each in [&mut district, &mut left] {
        each.run_hours(40);
        each.restart(&name("a"));
        each.run_hours(31);
    }
    assert!(district.total == left.total && district.backed_up().contains(&"a1"));
    assert_eq!(restraints(&district), [Restraint::TooFewDays; 2]);
    district.run_hours(3);
    district.restart(&name("a"));
    district.run_hours(1);
    assert_eq!(
        (district.backed_up(), restraints(&district).len()),
        (vec![], 2)
    );
}

#[test]
fn a_plant_without_any_meter_is_never_steered() {
    let site = house(&[(HEAT_METERS, ""), (ELECTRICITY_METER, "")]);
    let mut district = District::with(made_up(site), WINTER, Settings::new(Seed(0)));
    district.run_hours(24 * 4);
    assert_eq!(restraints(&district).last(), Some(&Restraint::Unmetered));
    assert!(district.backed_up().contains(&"a1"));
}

#[test]
fn a_heating_tank_that_rests_in_summer_is_no_alarm_and_gets_no_heat() {
    let mut district = District::with(
        Scenario::made_up(
            house(&[("max_c = 60", "max_c = 60, loss_w_per_k = 15")]),
            SUMMER.step(),
        ),
        SUMMER,
        Settings::new(Seed(0)),
    );
    district.run_hours(48);
    district.over(24 * 6);
    let tank_c = district.steps.last().unwrap().1[0].heating_tank_c;
    assert!(
        tank_c < 28.0 && district.total.pump_heating_kwh < 1.0,
        "{tank_c} C"
    );
    assert!(alarms(&district).is_empty(), "{:?}", alarms(&district));
    assert!(!district.began("a1", |it| matches!(
        it,
        Condition::Comfort(warmgrid_wire::Part::HeatingTank)
            | Condition::Restrained(Restraint::CoolRooms | Restraint::Outmatched)
    )));
}

#[test]
fn a_floors_cool_buffer_is_no_alarm_where_no_minimum_is_stated() {
    let floor = ("emitter_w_per_k = 110", "emitter_w_per_k = 900");
    let scenario = made_up(house(&[floor, (CURVE, ", min_c = 22, rise_per_k = 0.1")]));
    let mut district = taught_as(house(&[floor, (CURVE, "")]), scenario, true);
    district.run_hours(48);
    let tank_c = district
        .steps
        .iter()
        .rev()
        .take(96)
        .map(|it| it.1[0].heating_tank_c);
    assert!(tank_c.filter(|c| *c < 28.0).count() > 48);
    assert_eq!((alarms(&district), district.alarms("a1")), (vec![], vec![]));
}

#[test]
fn in_deep_cold_the_rooms_are_no_colder_than_with_the_plant_alone() {
    let site = Site::parse(example("utrecht-house").unwrap()).unwrap();
    // The exact twin's pump has no heater, so there it is only its own capacity that counts.
    [false, true].into_par_iter().for_each(|exact_plant| {
        let scenario = Scenario {
            exact_plant,
            ..chilled(
                made_up(site.clone()),
                WINTER.plus_minutes(1440 * SHADOW_DAYS),
                30.0,
            )
        };
        let Comparison { left, planned, .. } =
            Comparison::of(|writes| taught_as(scenario.told_site(), scenario.clone(), writes));
        let [alone, with_plans] = [left, planned].map(|it| it.total.room_discomfort_kelvin_hours);
        assert!(
            with_plans < 1.1 * alone + 5.0,
            "{exact_plant}: {with_plans} K h for {alone}"
        );
    });
}
