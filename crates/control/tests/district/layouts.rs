//! Plants whose taps draw from the staircase's tank, in closed loop against the same plant left alone.

use rayon::prelude::*;
use warmgrid_site::{Site, Taps};
use warmgrid_twin::Tally;
use warmgrid_wire::{EventKind, HotWaterDay};

use crate::actuation::{alarms, taught};
use crate::comparison::Comparison;
use crate::harness::{District, FLOW, LIMIT, WINTER, alone, name, site, wired};

const NO_TANK: &str = "tank = false";
/// Its pump gets hot enough for a return of 55 C.
const LARGE_POTABLE: &str = "heat_pump = { max_heat_kw = 12, max_water_c = 74 }
    hot_water_tank = { volume_l = 600, hygiene = 'large_potable', min_c = 60, hysteresis_k = 4, max_c = 76 }";

/// The first apartment gets its tank back.
fn mixed(mut site: Site) -> Site {
    site.blocks[0].staircases[0].apartments[0].taps = Taps::OwnTank;
    site
}

fn days(district: &District) -> Vec<&HotWaterDay> {
    let happenings = district.events.iter().map(|it| &it.happening);
    happenings
        .filter_map(|it| {
            if let EventKind::HotWaterDay(day) = it {
                Some(day)
            } else {
                None
            }
        })
        .collect()
}

#[test]
fn the_promise_holds_with_central_hot_water_and_with_some_tanks_beside_it() {
    let cases = [
        ("central", wired("", NO_TANK, "", LIMIT), 2),
        ("mixed", mixed(wired("", NO_TANK, "", FLOW)), 1),
    ];
    let harms = |(layout, site, seed): (&str, Site, u64)| {
        Comparison::of(|writes| taught(site.clone(), seed, writes)).harms(layout)
    };
    assert_eq!(
        cases.into_par_iter().flat_map(harms).collect::<Vec<_>>(),
        [""; 0]
    );
}

#[test]
fn the_twins_heat_balances_with_a_circulation() {
    let mut district = District::on_fallback(
        alone(mixed(site("", NO_TANK, "circulation_w_per_k = 20"))),
        WINTER,
    );
    district.run_hours(24);
    let mut since = Tally::default();
    let own = |step: usize| district.steps[step].1[0];
    (1..96).for_each(|step| since.add(&own(step)));
    let [gained_kwh, lost_kwh] = since.heat_balance_kwh();
    let stored_kwh = own(95).tanks_hold_kwh - own(0).tanks_hold_kwh;
    assert!((gained_kwh - lost_kwh - stored_kwh).abs() < 1e-3 * gained_kwh);
    // 20 W/K over about 30 K for a day.
    assert!((8.0..25.0).contains(&since.pipe_loss_kwh), "{since:?}");
}

#[test]
fn a_large_potable_tank_keeps_its_outlet_and_its_return_hot_and_has_a_record_of_each_day() {
    [(FLOW, 1), (LIMIT, 2), (LIMIT, 3)]
        .into_par_iter()
        .for_each(|(commands, seed)| {
            let [mut left, mut planned] = [false, true]
                .map(|writes| taught(wired("", NO_TANK, LARGE_POTABLE, commands), seed, writes));
            left.run_hours(72);
            planned.run_hours(36);
            planned.restart(&name("a"));
            planned.run_hours(36);
            assert!(
                planned.total.safety_violations == 0 && alarms(&planned).is_empty(),
                "{:?}",
                alarms(&planned)
            );
            // A charge through pipes stirs cold water into the top for some minutes, whoever starts it.
            let cool_steps = |it: &District| {
                it.steps
                    .iter()
                    .rev()
                    .take(288)
                    .filter(|it| it.1[0].coldest_tap_c < 60.0)
                    .count()
            };
            let below_hours =
                |it: &District| days(it).iter().map(|day| day.below_hours).sum::<f64>();
            let [alone_hours, planned_hours] = [&left, &planned].map(below_hours);
            assert!(
                planned_hours <= alone_hours + 0.5,
                "{commands}: {planned_hours} h for {alone_hours} h"
            );
            let days = days(&planned);
            println!(
                "{seed}: {} cool steps, alone {}",
                cool_steps(&planned),
                cool_steps(&left)
            );
            assert!(
                cool_steps(&planned) <= cool_steps(&left) + 2 && days.len() == 3,
                "{commands}: {days:?}"
            );
            for day in days {
                assert!(
                    day.measured_hours > 23.5 && day.return_measured_hours > 23.5,
                    "{day}"
                );
                assert!(day.return_below_hours < 1.0, "{commands}: {day}");
            }
        });
}
