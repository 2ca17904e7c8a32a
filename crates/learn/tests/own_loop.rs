//! A pump's own controller is learned from a tank that it runs alone, and then under a few set-points.

use warmgrid_learn::{Guess, LoopLog, Seen};
use warmgrid_physics::{Glimpse, OwnLoop};
use warmgrid_site::SgReady;

const USUAL: OwnLoop = OwnLoop {
    lower_share: 0.5,
    start_k: -5.0,
    stop_k: 0.0,
    own_c: 50.0,
    rise_per_k: 0.0,
    raised_by_k: 4.0,
    forced_by_k: 10.0,
    mild_share: 1.0,
    base_kw: 20.0,
    knee_k: -5.0,
    gain_kw_per_k: 3.0,
    integral_kw_per_k_hour: 0.0,
};
const GUESS: Guess = Guess {
    usual: USUAL,
    spread: OwnLoop {
        lower_share: 0.7,
        start_k: 4.0,
        stop_k: 0.7,
        own_c: 8.0,
        base_kw: 20.0,
        knee_k: 5.0,
        ..USUAL
    },
    least_kw: 10.0,
    most_kw: 40.0,
};
/// Unlike the guess, it goes mostly by the lower sensor, and its set-point is the middle of its band.
const TRUE: OwnLoop = OwnLoop {
    lower_share: 0.8,
    start_k: -1.5,
    stop_k: 1.5,
    own_c: 46.0,
    base_kw: 14.0,
    knee_k: -20.0,
    ..USUAL
};

fn watch(log: &mut LoopLog, minutes: usize, told_c: Option<f64>) {
    let (mut tank_c, mut calling, mut before) = (47.0, false, None);
    for minute in 0..minutes {
        let spread_k = 3.0 + 2.5 * (minute as f64 / 83.0).sin();
        let glimpse = Glimpse {
            upper_c: tank_c + spread_k,
            lower_c: tank_c,
            frost_k: 5.0,
            told_c,
            sg_ready: SgReady::Normal,
        };
        let called = calling;
        calling = TRUE.calls(&glimpse, called);
        let seen = match (called, calling) {
            (false, false) => Seen::Resting,
            (false, true) => Seen::Starting,
            (true, true) => Seen::Running,
            (true, false) => Seen::Stopping,
        };
        // As in service, the minute before a start or a stop bounds that threshold from its other side.
        if let Some((glimpse, seen)) = before
            .replace((glimpse, seen))
            .filter(|_| called != calling)
        {
            log.observe(&GUESS, &glimpse, seen);
        }
        if called != calling || minute % 7 == 0 {
            log.observe(&GUESS, &glimpse, seen);
        }
        if calling && minute % 5 == 0 {
            log.observe_effort(&glimpse, None, Some(TRUE.heat_kw(&glimpse, 0.0)));
        }
        tank_c += if calling { 0.1 } else { -0.05 };
    }
    log.fit(&GUESS, true);
}

#[test]
fn its_thresholds_come_from_shadow_mode_and_their_place_against_a_set_point_from_the_first_writes()
{
    let mut log = LoopLog::default();
    watch(&mut log, 4000, None);
    let alone = log.own_loop(&GUESS);
    assert!(
        (alone.lower_share - 0.8).abs() < 0.1 && (alone.base_kw - 14.0).abs() < 1.0,
        "{alone:?}"
    );
    assert!(
        (alone.own_c + alone.start_k - 44.5).abs() < 0.4
            && (alone.own_c + alone.stop_k - 47.5).abs() < 0.4,
        "{alone:?}"
    );
    watch(&mut log, 400, Some(52.0));
    let told = log.own_loop(&GUESS);
    assert!(
        (told.start_k + 1.5).abs() < 0.4
            && (told.stop_k - 1.5).abs() < 0.4
            && (told.own_c - 46.0).abs() < 0.4,
        "{told:?}"
    );
}

#[test]
fn a_loop_that_was_never_seen_stays_as_guessed() {
    let mut log = LoopLog::default();
    log.fit(&GUESS, true);
    assert_eq!(log.own_loop(&GUESS), USUAL);
}
