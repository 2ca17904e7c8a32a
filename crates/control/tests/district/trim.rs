//! A plant with wrong settings: what is found of it, what is trimmed, and the flats' warmth through mishaps.
//!
//! `TRIM_DAYS=365` runs the seasons.

use warmgrid_control::{Record, Role, Settings, StaircaseRole};
use warmgrid_feeds::WeatherSeries;
use warmgrid_site::{
    BoostFor, Holder, STEPS_PER_DAY, Seed, SettingStatus, Site, StaircaseReadings, TankReadings,
    Weather, example,
};
use warmgrid_twin::{Fault, Lie, Scenario};
use warmgrid_wire::{Address, Audit, Directive, FindingKind, Message, Order};

use crate::actuation::{SHADOW_DAYS, alarms, cost_eur, taught_as};
use crate::harness::{District, WINTER, name};

const BAND_MIN_C: f64 = 19.5;
const TARGET_C: f64 = 20.7;

/// Four flats stand for the example's twelve, which is quicker.
fn scenario(edits: &[(&str, &str)]) -> Scenario {
    let smaller = [
        ("floor_area_m2 = 75", "floor_area_m2 = 225"),
        ("count = 12", "count = 4"),
        ("gains_w = 200", "gains_w = 600"),
        ("emitter_w_per_k = 50", "emitter_w_per_k = 150"),
    ];
    let mut text = example("trimmed").unwrap().to_owned();
    for (old, new) in smaller.iter().chain(edits) {
        assert!(text.contains(old), "{old}");
        text = text.replace(old, new);
    }
    Scenario {
        as_found: true,
        seed: Seed(1),
        ..Scenario::made_up(Site::parse(&text).unwrap(), WINTER.step())
    }
}

fn after_three_days(scenario: &Scenario, writes: bool) -> District {
    let mut district = taught_as(scenario.told_site(), scenario.clone(), writes);
    district.run_hours(72);
    district
}

fn last_days_room_c(district: &District) -> f64 {
    district
        .steps
        .iter()
        .rev()
        .take(96)
        .map(|(_, it)| it[0].rooms_c)
        .sum::<f64>()
        / 96.0
}

fn audit(district: &District) -> &Audit {
    let mut records = district.actors[0].states.values();
    records
        .find_map(|it| {
            if let Record::State(state) = it {
                state.audit()
            } else {
                None
            }
        })
        .unwrap()
}

#[test]
fn wrong_settings_are_named_and_trimmed_only_with_leave() {
    let with_leave = scenario(&[]);
    let without = scenario(&[(", target_c = 20.7", ""), ("min_c = 45, ", "")]);
    let alone = after_three_days(&with_leave, false);
    let [trimmed, kept] = [&with_leave, &without].map(|it| after_three_days(it, true));
    let rooms_c = [&alone, &trimmed, &kept].map(last_days_room_c);
    let saving = 1.0 - cost_eur(&trimmed) / cost_eur(&alone);
    println!(
        "rooms {rooms_c:.2?}, saving {saving:.3}, {:#?}",
        audit(&trimmed)
            .findings
            .iter()
            .map(|it| &it.evidence)
            .collect::<Vec<_>>()
    );
    assert!(
        rooms_c[0] > TARGET_C + 0.4 && (rooms_c[1] - TARGET_C).abs() < 0.25,
        "{rooms_c:?}"
    );
    assert!((rooms_c[2] - rooms_c[0]).abs() < 0.15, "{rooms_c:?}");
    assert!(
        saving > 0.08 && alarms(&trimmed).is_empty(),
        "{saving} {:?}",
        alarms(&trimmed)
    );
    let kinds = |district| {
        audit(district)
            .findings
            .iter()
            .map(|it| it.kind)
            .collect::<Vec<_>>()
    };
    assert!(
        [FindingKind::CurveTooHigh, FindingKind::HotWaterTooHot]
            .iter()
            .all(|kind| kinds(&trimmed).contains(kind))
    );
    let is_open = audit(&kept)
        .undecided
        .iter()
        .any(|it| it.kind == FindingKind::HotWaterTooHot);
    assert!(
        kinds(&kept).contains(&FindingKind::CurveTooHigh) && is_open,
        "{:?}",
        audit(&kept)
    );
}

/// With the air 12 K colder on two days of each eight.
fn with_frosts(scenario: Scenario, days: i64) -> Scenario {
    let first = WINTER.step();
    let weather = |step| {
        // Where the made-up weather ends, that of a year before follows.
        let a_year_before = step - 365 * STEPS_PER_DAY;
        let usual = scenario
            .weather
            .at(step)
            .or(scenario.weather.at(a_year_before))
            .unwrap();
        let is_frost = ((step - first) / STEPS_PER_DAY - SHADOW_DAYS).rem_euclid(8) >= 6
            && step - first > SHADOW_DAYS * STEPS_PER_DAY;
        Weather {
            outdoor_c: usual.outdoor_c - if is_frost { 12.0 } else { 0.0 },
            ..usual
        }
    };
    let steps = first.onwards(((SHADOW_DAYS + days + 2) * STEPS_PER_DAY) as usize);
    Scenario {
        weather: WeatherSeries::of_steps(first, scenario.site.location, steps.map(weather)),
        ..scenario
    }
}

#[test]
fn no_flat_stays_cold_after_a_frost_a_failed_sensor_a_sensor_in_the_sun_or_an_open_window() {
    let days = std::env::var("TRIM_DAYS").map_or(8, |days| days.parse().unwrap());
    let scenario = with_frosts(scenario(&[]), days);
    let first = WINTER.plus_minutes(1440 * SHADOW_DAYS);
    let settings = Settings {
        learn_from: Some(first.plus_minutes(-1440)),
        plan_from: Some(first),
        generations: 8,
        ..Settings::new(Seed(1))
    };
    let mut district = District::in_shadow_until(first, scenario, WINTER, settings);
    district.run_hours(24 * SHADOW_DAYS);
    let mut longest_hours = 0;
    let mut cold_hours = [0; 4];
    for day in 0..days {
        let rooms_c = district.twin.rooms_c(0);
        let coldest = (0..4)
            .min_by(|&a, &b| rooms_c[a].total_cmp(&rooms_c[b]))
            .unwrap();
        let victim = format!("a1-0{}", coldest + 1);
        let mishap = match day % 8 {
            2 => Some((Fault::Lying(&["room_c"], Lie::TooHigh(5.0)), 8)),
            3 => Some((Fault::WindowOpen, 4)),
            5 => Some((Fault::Lying(&["room_c"], Lie::Silent), 48)),
            _ => None,
        };
        let mut shifts_k = Vec::new();
        for hour in 0..24 {
            match mishap {
                Some((fault, _)) if hour == 8 => district.inflict(&victim, fault),
                Some((_, hours)) if hour == 8 + hours => district.inflict(&victim, Fault::Mended),
                None if day % 8 == 0 && hour == 0 => {
                    (1..=4).for_each(|flat| district.inflict(&format!("a1-0{flat}"), Fault::Mended))
                }
                _ => {}
            }
            district.run_hours(1);
            for (hours, room_c) in cold_hours.iter_mut().zip(district.twin.rooms_c(0)) {
                *hours = if room_c < BAND_MIN_C { *hours + 1 } else { 0 };
                longest_hours = longest_hours.max(*hours);
            }
            shifts_k.push(district.twin.curve_shift_k(0));
        }
        println!(
            "day {day}: rooms {:.2}, flow {:+.1} K, longest cold {longest_hours} h",
            last_days_room_c(&district),
            shifts_k.iter().sum::<f64>() / 24.0
        );
    }
    assert!(longest_hours <= 4, "{longest_hours}");
}

#[test]
fn the_curve_is_moved_from_the_offset_that_the_installer_has_set() {
    let site = scenario(&[]).site;
    let rated = site.staircases().next().unwrap();
    let boosted_k = |original: f64| {
        let address = Address {
            block: name("a"),
            staircase: rated.name.clone(),
        };
        let mut role = StaircaseRole::new(&site, address.clone(), rated, Settings::new(Seed(0)));
        let boost = Directive::BoostStaircase {
            staircase: rated.name.clone(),
            purpose: BoostFor::Rooms,
        };
        role.receive(
            WINTER,
            Message::Orders(address, vec![Order::new(boost, WINTER.plus_minutes(60))]),
            &mut Vec::new(),
        );
        let readings = StaircaseReadings {
            hot_water_tank: TankReadings::pair(Some(50.0), Some(48.0)),
            outdoor_c: Some(5.0),
            flow_c: Some(36.0),
            ..StaircaseReadings::default()
        };
        let offsets_k = (0..5).map(|minute| {
            role.note_settings(vec![SettingStatus {
                signal: "set_curve_offset_k".into(),
                is_main: true,
                connection: String::new(),
                place: String::new(),
                holder: Holder::Equipment,
                original: Some(original),
                present: Some(original),
                trouble: None,
            }]);
            role.tick(WINTER.plus_minutes(minute), &readings, &mut Vec::new())
                .steering
                .curve_offset_k
        });
        offsets_k.collect::<Vec<_>>().pop().flatten()
    };
    assert_eq!([0.0, -3.0, 2.0].map(boosted_k), [5.0, 2.0, 5.0].map(Some));
}
