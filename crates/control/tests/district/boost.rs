//! An operator's boost of a staircase, while Warmgrid has learned nothing.

use warmgrid_site::BoostFor;
use warmgrid_twin::Tally;
use warmgrid_wire::{Directive, Message, Order};

use crate::harness::{District, FLOW, SET_POINTS, SG_READY, WINTER, alone, name, wired};

/// The two hours from 02:00 in a plant with central taps.
fn two_hours(commands: &str, purpose: Option<BoostFor>) -> Tally {
    let mut district = District::new(alone(wired("", "tank = false", "", commands)), WINTER);
    district.run_hours(2);
    if let Some(purpose) = purpose {
        district.inject(Message::Order(Order {
            by: None,
            directive: Directive::BoostStaircase {
                staircase: name("a1"),
                purpose,
            },
            expires: WINTER.plus_minutes(240),
        }));
    }
    district.over(2)
}

#[test]
fn a_boost_heats_what_it_is_for() {
    for commands in [FLOW, SET_POINTS] {
        let [plain, water, rooms] = [None, Some(BoostFor::HotWater), Some(BoostFor::Rooms)]
            .map(|it| two_hours(commands, it));
        assert!(
            water.pump_hot_water_kwh > plain.pump_hot_water_kwh + 1.0,
            "{commands}: {water:?} {plain:?}"
        );
        assert!(
            rooms.pump_heating_kwh > plain.pump_heating_kwh + 1.0,
            "{commands}: {rooms:?} {plain:?}"
        );
        assert_eq!(water.safety_violations + rooms.safety_violations, 0);
    }
}

#[test]
fn under_sg_ready_a_boost_raises_both_tanks_in_the_pumps_own_order() {
    let [plain, boosted] = [None, Some(BoostFor::Rooms)].map(|it| two_hours(SG_READY, it));
    assert!(
        boosted.pump_output_kwh() > plain.pump_output_kwh() + 1.0,
        "{boosted:?} {plain:?}"
    );
}
