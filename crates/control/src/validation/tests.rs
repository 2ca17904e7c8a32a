//! Timelines of a tank of 1,000 l, in which 7 kW is a tenth of a kelvin a minute.

use warmgrid_site::{Name, SensorHeights, Tank, TankReadings};
use warmgrid_wire::{Condition, Part};

use super::{Flow, SensorPositions, TankSensors, TankSurroundings};
use crate::AlarmManager;
use crate::tick::Tick;

const TANK: Tank = Tank {
    max_is_stated: true,
    hygiene_gap: None,
    volume_l: 1000.0,
    loss_w_per_k: 2.0,
    max_c: 65.0,
    ambient_c: Some(15.0),
    disinfection: None,
    sensors: None,
};
const RESTING: TankSurroundings = metered(0.0, 0.0);

const fn metered(inflow_kw: f64, outflow_kw: f64) -> TankSurroundings {
    TankSurroundings {
        inflow: Flow::Metered(inflow_kw),
        outflow: Flow::Metered(outflow_kw),
        ambient_c: None,
        feed_c: None,
    }
}

struct Timeline {
    sensors: TankSensors,
    alarms: AlarmManager,
    minute: i64,
    believed: TankReadings,
}

impl Timeline {
    fn new() -> Self {
        let sensors = TankSensors::new(Part::HotWaterTank, TANK, &Default::default());
        Self {
            sensors,
            alarms: AlarmManager::new(Name::coordinator()),
            minute: 0,
            believed: TankReadings::default(),
        }
    }

    /// After two hours in which its sensors have fallen in steps of `step_k`.
    fn taught(step_k: f64) -> Self {
        let mut timeline = Self::new();
        timeline.run(120, metered(0.0, 3.5), |minute| {
            [56.0, 54.0].map(|c| c - (minute / 20.0 / step_k).floor() * step_k)
        });
        timeline
    }

    /// Returns the minute of this spell from which an alarm held, and the alarms at its end.
    fn run(
        &mut self,
        minutes: i64,
        around: TankSurroundings,
        shown: impl Fn(f64) -> [f64; 2],
    ) -> (i64, Vec<Condition>) {
        let began = self.minute;
        for minute in 0..minutes {
            let [upper_c, lower_c] = shown(minute as f64).map(Some);
            let tick = Tick::at_minute(began + minute);
            self.believed = TankReadings::pair(upper_c, lower_c);
            self.sensors
                .validate(tick, &mut self.believed, around, &mut self.alarms);
            self.alarms.report(tick.now, &mut Vec::new());
        }
        self.minute += minutes;
        let held = self.alarms.journal().conditions;
        let since = held
            .iter()
            .map(|it| it.since.0 / 60 - began)
            .min()
            .unwrap_or(0);
        (since, held.into_iter().map(|it| it.condition).collect())
    }
}

fn both(flaw: fn(String) -> Condition) -> Vec<Condition> {
    vec![
        flaw("hot_water_lower_c".into()),
        flaw("hot_water_upper_c".into()),
    ]
}

#[test]
fn sensors_that_stay_still_while_heat_goes_in_or_out_are_named_and_believed_again_once_they_move() {
    for around in [metered(7.0, 0.0), metered(0.0, 7.0)] {
        let mut timeline = Timeline::taught(0.1);
        assert_eq!(
            timeline.run(120, around, |_| [52.0, 50.0]),
            (49, both(Condition::SensorFrozen))
        );
        assert_eq!(timeline.believed, TankReadings::default());
        assert_eq!(
            timeline
                .run(12, around, |minute| [44.0 + minute / 10.0, 42.0])
                .1,
            []
        );
    }
}

#[test]
fn a_command_alone_shows_frozen_sensors_within_two_hours() {
    let commanded = TankSurroundings {
        inflow: Flow::Presumed(10.0),
        outflow: Flow::Unknown,
        ..RESTING
    };
    assert_eq!(
        Timeline::new().run(120, commanded, |_| [43.0, 41.0]),
        (109, both(Condition::SensorFrozen))
    );
}

#[test]
fn one_frozen_sensor_is_named_and_the_other_still_believed() {
    let mut timeline = Timeline::taught(0.1);
    let named = timeline.run(120, metered(7.0, 5.0), |minute| {
        [52.0, 50.0 - ((minute - 60.0).abs() / 2.0).floor() / 10.0]
    });
    assert_eq!(
        named,
        (
            109,
            vec![Condition::SensorFrozen("hot_water_upper_c".into())]
        )
    );
    assert_eq!(
        (timeline.believed.upper_c, timeline.believed.lower_c),
        (None, Some(47.1))
    );
}

#[test]
fn a_sensor_that_a_loop_hunts_about_and_then_holds_is_not_named() {
    let mut timeline = Timeline {
        sensors: TankSensors::new(Part::HeatingTank, TANK, &Default::default()),
        ..Timeline::new()
    };
    let held = metered(7.0, 7.0);
    timeline.run(120, held, |minute| [32.0 + minute % 2.0 / 10.0, 30.0]);
    assert_eq!(timeline.run(120, held, |_| [32.0, 30.0]), (0, vec![]));
}

#[test]
fn a_noisy_sensor_that_falls_quiet_is_named_only_in_a_tank_that_is_used() {
    for (around, named) in [
        (metered(2.0, 2.0), (34, both(Condition::SensorFrozen))),
        (RESTING, (0, vec![])),
    ] {
        let mut timeline = Timeline::new();
        timeline.run(120, around, |minute| {
            [52.0, 50.0].map(|c| c + minute % 2.0 / 10.0)
        });
        assert_eq!(timeline.run(60, around, |_| [52.0, 50.0]), named);
    }
}

#[test]
fn a_tank_that_rests_and_sensors_that_report_only_whole_kelvins_are_no_faults() {
    let cooling = |minute: f64| [50.0, 48.0].map(|c| c - (minute / 960.0).floor());
    let mut coarse = Timeline::taught(1.0);
    coarse.run(3 * 1440, RESTING, cooling);
    coarse.run(300, metered(7.0, 7.0), |_| [45.0, 43.0]);
    let mut cold = Timeline::new();
    cold.run(7 * 1440, RESTING, |_| [18.0, 18.0]);
    assert!(coarse.alarms.journal().events.is_empty() && cold.alarms.journal().events.is_empty());
}

#[test]
fn a_power_on_value_is_never_believed() {
    for mut timeline in [Timeline::new(), Timeline::taught(0.1)] {
        timeline.run(3, metered(7.0, 0.0), |_| [85.0; 2]);
        assert_eq!(timeline.believed, TankReadings::default());
        assert_eq!(
            timeline.run(5, RESTING, |_| [85.0; 2]).1,
            both(Condition::SensorImplausible)
        );
    }
}

#[test]
fn a_leap_is_believed_only_with_the_heat_for_it() {
    let named = |around| Timeline::taught(0.1).run(10, around, |_| [64.0, 63.0]).1;
    assert_eq!(
        (named(RESTING), named(metered(45.0, 0.0))),
        (both(Condition::SensorImplausible), vec![])
    );
}

#[test]
fn a_spike_is_left_out_and_three_are_an_alarm() {
    let mut timeline = Timeline::taught(0.1);
    let spiking = |minute: f64| [if minute % 10.0 == 1.0 { 85.0 } else { 50.0 }, 48.0];
    assert_eq!(
        (
            timeline.run(2, RESTING, spiking).1,
            timeline.believed.upper_c
        ),
        (vec![], Some(50.0))
    );
    assert_eq!(
        timeline.run(14, RESTING, spiking),
        (
            12,
            vec![Condition::SensorErratic("hot_water_upper_c".into())]
        )
    );
}

#[test]
fn a_tank_cannot_get_far_hotter_than_its_feed() {
    let fed = TankSurroundings {
        feed_c: Some(50.0),
        ..metered(7.0, 7.0)
    };
    let named = Timeline::new().run(100, fed, |minute| {
        [46.0 + minute / 10.0, 44.0 + minute / 100.0]
    });
    assert_eq!(
        named,
        (
            85,
            vec![Condition::SensorImplausible("hot_water_upper_c".into())]
        )
    );
}

#[test]
fn swapped_sensors_stay_named_while_the_tank_is_mixed() {
    let mut timeline = Timeline::new();
    let swapped = vec![Condition::SensorsSwapped(Part::HotWaterTank)];
    assert_eq!(
        timeline.run(40, RESTING, |_| [40.0, 50.0]),
        (29, swapped.clone())
    );
    assert_eq!(timeline.run(40, RESTING, |_| [45.0, 45.0]).1, swapped);
    assert_eq!(timeline.run(11, RESTING, |_| [46.0, 44.0]).1, []);
}

#[test]
fn sensors_that_no_longer_meet_have_drifted() {
    let cycling = |gap_k: f64| {
        move |minute: f64| {
            [
                50.0 + gap_k + minute % 60.0 / 50.0,
                50.0 - minute % 60.0 / 10.0,
            ]
        }
    };
    let mut timeline = Timeline::new();
    assert_eq!(
        timeline.run(2 * 1440, metered(3.0, 3.0), cycling(1.0)).1,
        []
    );
    assert_eq!(
        timeline.run(2 * 1440, metered(3.0, 3.0), cycling(9.0)).1,
        [Condition::SensorsDisagree(Part::HotWaterTank)]
    );
    assert_eq!(timeline.run(5, metered(3.0, 3.0), cycling(1.0)).1, []);
}

#[test]
fn a_tank_that_climbs_over_its_maximum_is_believed_and_an_alarm() {
    let mut timeline = Timeline::new();
    let named = timeline.run(100, metered(7.0, 0.0), |minute| [60.0 + minute / 10.0; 2]);
    assert_eq!(
        (named, timeline.believed.upper_c),
        (
            (55, vec![Condition::Overheated(Part::HotWaterTank)]),
            Some(69.9)
        )
    );
}

/// Five sensors after an hour in which each showed this, from the top down.
fn five_sensors(shown_c: [Option<f64>; 5]) -> (TankReadings, Vec<Condition>, SensorPositions) {
    let tank = Tank {
        sensors: Some(SensorHeights::falling(&[0.9, 0.7, 0.5, 0.3, 0.1])),
        ..TANK
    };
    let mut sensors = TankSensors::new(Part::HotWaterTank, tank, &Default::default());
    let mut alarms = AlarmManager::new(Name::coordinator());
    let mut believed = TankReadings::default();
    for tick in (0..60).map(Tick::at_minute) {
        believed = TankReadings::from_all(shown_c);
        sensors.validate(tick, &mut believed, RESTING, &mut alarms);
        alarms.report(tick.now, &mut Vec::new());
    }
    (
        believed,
        alarms
            .journal()
            .conditions
            .into_iter()
            .map(|it| it.condition)
            .collect(),
        SensorPositions::of(&tank),
    )
}

#[test]
fn of_five_sensors_the_two_at_the_usual_heights_lead_and_all_give_the_mean() {
    let (believed, alarms, positions) = five_sensors([56.0, 54.0, 52.0, 30.0, 18.0].map(Some));
    assert_eq!(
        (believed.upper_c, believed.lower_c, alarms),
        (Some(54.0), Some(30.0), vec![])
    );
    assert!((positions.mean_c(&believed).unwrap() - 42.0).abs() < 1e-9);
}

#[test]
fn neighbours_stand_in_for_a_dead_sensor_only_between_them() {
    let (believed, alarms, _) =
        five_sensors([Some(56.0), None, Some(52.0), Some(30.0), Some(18.0)]);
    assert!((believed.upper_c.unwrap() - 54.0).abs() < 1e-9);
    assert_eq!(
        alarms,
        [Condition::SensorMissing("hot_water_middle_1_c".into())]
    );
    assert_eq!(
        five_sensors([None, None, Some(52.0), Some(30.0), Some(18.0)])
            .0
            .upper_c,
        None
    );
}

#[test]
fn a_further_sensor_that_is_out_of_order_is_named_and_left_out() {
    let (believed, alarms, _) = five_sensors([56.0, 54.0, 52.0, 30.0, 45.0].map(Some));
    assert_eq!(believed.middle_c, [Some(56.0), Some(52.0), None]);
    assert_eq!(
        alarms,
        [Condition::SensorImplausible("hot_water_lower_c".into())]
    );
}
