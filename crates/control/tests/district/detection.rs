//! How long each fault of the twin goes without its alarm, in winter, and how warm the taps and rooms stay.
//!
//! `DETECTION_RUNS=12` tries more plants and hours. With `--nocapture` it prints the table of `docs/reliability.md`.

use std::sync::Arc;

use rayon::prelude::*;
use warmgrid_twin::{Fault, Lie, Tally, Twin};
use warmgrid_wire::Condition;

use crate::harness::{alone, name};
use crate::taught::Taught;

/// A tank whose content has moved this far has been used.
const IN_USE_K: f64 = 1.0;

/// Whether `alarm` leads a technician to `fault`.
fn names(alarm: &Condition, fault: Fault) -> bool {
    use Condition::{MeterAtZero, SensorErratic, SensorFrozen, SensorImplausible, SensorMissing};
    match (fault, alarm) {
        (
            Fault::Lying(signals, _),
            SensorMissing(it)
            | SensorFrozen(it)
            | SensorImplausible(it)
            | SensorErratic(it)
            | MeterAtZero(it),
        ) => signals.contains(&it.as_str()),
        (
            Fault::Lying(_, Lie::Drifting(_)),
            Condition::SensorsDisagree(_) | Condition::SensorsSwapped(_),
        ) => true,
        (Fault::Swapped(_), Condition::SensorsSwapped(_))
        | (Fault::PumpTripped, Condition::PumpFault) => true,
        (Fault::ValveStuck(opening), Condition::ValveStuckOpen) => opening == 1.0,
        (Fault::ValveStuck(opening), Condition::ValveStuckShut) => opening == 0.0,
        (
            Fault::PumpDeaf,
            Condition::PumpIgnoresCommands
            | Condition::PumpWithoutEffect
            | Condition::DiverterStuck,
        ) => true,
        _ => false,
    }
}

fn most_minutes(victim: &str, fault: Fault) -> i64 {
    match fault {
        Fault::Lying(_, Lie::Frozen | Lie::PowerOn) if victim == "a1" => 120,
        Fault::Lying(_, Lie::Frozen | Lie::PowerOn) => 720,
        _ => 3 * 1440,
    }
}

struct Trial {
    minutes: Option<i64>,
    /// Until six hours after the alarm, beyond those of the plant left alone with the same fault.
    shortfall_share: f64,
    discomfort_kelvin_hours: f64,
}

fn try_out(run: u64, victim: &str, fault: Fault) -> Trial {
    // Only a pump that is told to stop can be seen to ignore that.
    let taught = Taught::numbered(if fault == Fault::PumpDeaf {
        0
    } else {
        [0, 1, 2, 4][run as usize % 4]
    });
    let mut scenario = taught.scenario("");
    scenario.site = alone(scenario.site);
    let start = taught
        .ended
        .plus_minutes(run as i64 * 1440 + 60 * (5 + run as i64 * 7 % 15));
    let left = Twin::new(Arc::new(scenario.clone()), start);
    let mut district = taught.start(scenario, start, run);
    district.loses = |job| job.is_training();
    // A drift shows only against an earlier day.
    district.run_hours(if matches!(fault, Fault::Lying(_, Lie::Drifting(_))) {
        25
    } else {
        1
    });
    left.catch_up(start.plus_minutes(60));
    left.catch_up(district.twin.now());
    left.take_tallies();
    district.total = Tally::default();
    district.inflict(victim, fault);
    left.inflict(&name(victim), fault);
    let mut minutes = None;
    let mut deadline = most_minutes(victim, fault);
    let began = district.steps.len();
    for minute in 1.. {
        district.run_minutes(1);
        // A tank that rests cannot show that its sensors are frozen.
        let tank_c = |(_, tallies): &(_, Vec<Tally>)| tallies[0].hot_water_tank_c;
        let since = &district.steps[began - 1..];
        let rests = since
            .iter()
            .all(|step| (tank_c(step) - tank_c(&since[0])).abs() < IN_USE_K);
        deadline += i64::from(
            rests && matches!(fault, Fault::Lying(["hot_water_upper_c", ..], Lie::Frozen)),
        );
        minutes = district
            .alarms(victim)
            .iter()
            .any(|alarm| names(alarm, fault))
            .then_some(minute);
        if minutes.is_some() || minute >= deadline {
            break;
        }
    }
    district.run_minutes(360 - district.twin.now().minute_of_step());
    while left.now() < district.twin.now() {
        left.advance();
    }
    let own = district.total;
    let alone = left.take_tallies()[0];
    assert_eq!(own.safety_violations, 0, "{fault:?}");
    Trial {
        minutes,
        shortfall_share: (own.hot_water_shortfall_kwh - alone.hot_water_shortfall_kwh)
            / alone.hot_water_kwh.max(5.0),
        discomfort_kelvin_hours: own.room_discomfort_kelvin_hours
            - alone.room_discomfort_kelvin_hours,
    }
}

#[test]
fn each_fault_is_named_in_time_and_the_taps_and_rooms_stay_warm() {
    let runs: u64 = std::env::var("DETECTION_RUNS").map_or(1, |runs| runs.parse().unwrap());
    let of_flats = Fault::OF_APARTMENTS.map(|it| ("a1-01", it));
    let faults: Vec<_> = Fault::OF_STAIRCASES
        .map(|it| ("a1", it))
        .into_iter()
        .chain(of_flats)
        .collect();
    let row = |&(victim, (label, fault)): &(&str, (&str, Fault))| {
        let trials: Vec<Trial> = (0..runs).map(|run| try_out(run, victim, fault)).collect();
        let mut minutes: Vec<i64> = trials.iter().filter_map(|it| it.minutes).collect();
        minutes.sort();
        let worst = |value: fn(&Trial) -> f64| trials.iter().map(value).fold(0.0, f64::max);
        let short = worst(|it| it.shortfall_share);
        let undershoot = worst(|it| it.discomfort_kelvin_hours);
        let median = minutes.get(minutes.len() / 2);
        let most = minutes.last();
        let text = format!(
            "{victim} | {label} | {} named | {median:?} | {most:?} | {:.1} % | {undershoot:.1} K h",
            minutes.len(),
            100.0 * short
        );
        (
            minutes.len() == trials.len() && short < 0.1 && undershoot < 3.0,
            text,
        )
    };
    let rows: Vec<(bool, String)> = faults.par_iter().map(row).collect();
    rows.iter().for_each(|(_, text)| println!("{text}"));
    assert!(
        rows.iter().all(|(passed, _)| *passed),
        "{:#?}",
        rows.iter()
            .filter(|(passed, _)| !passed)
            .collect::<Vec<_>>()
    );
}
