//! A timeline for each rule of the staircase's guard: for a pump that is driven, and for one that is steered.
//!
//! The pump makes 3.5 to 14 kW at a COP of 3.5, and runs for six minutes and rests for five. The hot-water tank's minimum
//! is 45 C and the heating tank's 35 C. Charging them stops at 58 and 53.5 C.

use warmgrid_site::{
    Actuation, Drive, Name, PerStore, PumpCommand, RateLimit, SetPoint, SgReady, SgReadyInput,
    Site, SourceId, Staircase, StaircaseCommand, Steering, StoreId, example,
};
use warmgrid_wire::{Condition, Part};

use super::Guard;
use crate::AlarmManager;
use crate::staircase::act::Actuators;
use crate::staircase::estimate::{Estimator, Terms};
use crate::staircase::grid::Headroom;
use crate::staircase::model::observer::Observer;
use crate::staircase::model::{PumpNow, Snapshot, StoreNow};
use crate::staircase::parts::rooms::RoomsNow;
use crate::staircase::plan::{ControlRequest, Heats};
use crate::tank_estimator::TankEstimator;
use crate::tick::Tick;

const HOT_WATER: StoreId = StoreId::ALL[1];
const HEATING: StoreId = StoreId::ALL[2];
const PUMP: SourceId = SourceId::MAIN_PUMP;
const AUXILIARY: SourceId = SourceId::ALL[2];
const HEATER: SourceId = SourceId::ALL[3];

fn pair<T: Copy + Default>(hot_water: T, heating: T) -> PerStore<T> {
    let mut pair = PerStore::default();
    pair[HOT_WATER] = hot_water;
    pair[HEATING] = heating;
    pair
}

struct Timeline {
    rated: Staircase,
    tanks_c: PerStore<f64>,
    buffer_c: Option<f64>,
    rooms: Option<RoomsNow>,
    rooms_lead_k: Option<f64>,
    limit_kw: Option<f64>,
    disinfection_c: Option<f64>,
    may_misdirect: bool,
    has_pump_away: bool,
    serving: Option<StoreId>,
    guard: Guard,
    actuators: Actuators,
    minute: i64,
}

fn heat(tank: StoreId, heat_kw: f64) -> Option<PumpCommand> {
    Some(PumpCommand { tank, heat_kw })
}

fn pump(tank: StoreId, heat_kw: f64) -> Heats {
    Heats::from_fn(|id| heat(tank, heat_kw).filter(|_| id == PUMP))
}

impl Timeline {
    /// Both tanks are well inside their limits, and the compressor has rested. `keys` are added to the staircase's.
    fn with(keys: &str) -> Self {
        let text = example("connected")
            .unwrap()
            .replace("heat_pump =", &format!("{keys}\nheat_pump ="));
        let mut rated = Site::parse(&text).unwrap().blocks[0].staircases[0].clone();
        // With no command mapped, every source is reached.
        rated.wiring.commands.clear();
        let mut timeline = Self {
            actuators: Actuators::new(&rated),
            rated,
            tanks_c: pair(48.0, 38.0),
            buffer_c: None,
            rooms: None,
            rooms_lead_k: None,
            limit_kw: None,
            disinfection_c: None,
            may_misdirect: false,
            has_pump_away: false,
            serving: None,
            guard: Guard::default(),
            minute: 0,
        };
        timeline.drive(15, Heats::default());
        timeline
    }

    fn new() -> Self {
        Self::with("")
    }

    fn with_heater() -> Self {
        Self::with("heater = { max_kw = 6 }")
    }

    fn store(&mut self) -> &mut warmgrid_site::Store {
        self.rated.plant.store_mut(HOT_WATER).unwrap()
    }

    /// One minute. Nothing of the step's allowance has been spent beyond its even share.
    fn tick(
        &mut self,
        actuation: Actuation,
        request: ControlRequest,
    ) -> (StaircaseCommand, Vec<Condition>) {
        let tick = Tick::at_minute(self.minute);
        let rated = &self.rated;
        let mut alarms = AlarmManager::new(Name::coordinator());
        let tank_estimators = PerStore::from_fn(|tank| {
            Some(TankEstimator::showing(
                tank.into(),
                rated.plant.store(tank)?.tank,
                [self.tanks_c[tank]; 2],
            ))
        });
        let buffer = self
            .buffer_c
            .map(|c| TankEstimator::showing(Part::SolarBuffer, rated.plant.stores[0].tank, [c; 2]));
        let cascade = &mut self.actuators.cascades[PUMP];
        let observer = Observer::serving(self.serving);
        let main = rated.plant.main_pump();
        cascade.pass(tick.hours);
        let store = |tank| {
            Some(StoreNow {
                tank_estimator: tank_estimators[tank].as_ref()?,
                thermostat: rated.plant.store(tank)?.thermostat,
                outflow_kw: 0.0,
            })
        };
        let terms = Terms {
            has_leave: true,
            latitude_deg: 0.0,
            eur_per_kwh: 0.0,
            learning_steps: 0,
            can_hand_back: true,
        };
        let mut own = Estimator::new(rated, terms).native_controllers(15.0, 0.0);
        own.present_mut().for_each(|(tank, own)| {
            own.upper_c = Some(self.tanks_c[tank]);
            own.rooms_lead_k = self.rooms_lead_k;
        });
        let snapshot = Snapshot {
            now: tick.now,
            rated,
            stores: PerStore::from_fn(store),
            buffer: buffer.as_ref(),
            pumps: vec![PumpNow {
                id: PUMP,
                stores: pair(true, true),
                rated: main.clone(),
                installed_kw: main.max_heat_kw,
                electric_kw: None,
                source_c: Some(15.0),
                is_running: cascade.is_running(),
                locked_minutes: cascade.locked_minutes(main),
                may_misdirect: self.may_misdirect,
                observer: &observer,
            }],
            cop: PerStore::all(3.5),
            intake_c: self.tanks_c.map(Some),
            own,
            rooms: self.rooms,
            outdoor_c: Some(15.0),
            given: self.actuators.write_budget.given,
            hours: tick.hours,
            hours_left: tick.hours_left(),
            headroom: self.limit_kw.map(|kw| Headroom {
                allowed_kwh: kw * tick.hours_left() + 1e-9,
                steady_kw: kw,
                most_kw: f64::INFINITY,
            }),
            is_blind: false,
            has_pump_away: self.has_pump_away,
        };
        let allowed = self.guard.rule(
            &snapshot,
            &actuation,
            &ControlRequest {
                disinfection_c: self.disinfection_c,
                ..request
            },
            &mut alarms,
        );
        let command = self.actuators.act(&snapshot, &actuation, allowed, true);
        alarms.report(tick.now, &mut Vec::new());
        self.minute += 1;
        (
            command,
            alarms
                .journal()
                .conditions
                .into_iter()
                .map(|it| it.condition)
                .collect(),
        )
    }

    /// The command and the overrides of the last of `minutes`.
    fn command(&mut self, minutes: usize, heats: Heats) -> (StaircaseCommand, Vec<Condition>) {
        let actuation = self.rated.actuation();
        let request = ControlRequest {
            planned: Some(heats),
            ..ControlRequest::default()
        };
        (0..minutes)
            .map(|_| self.tick(actuation, request))
            .last()
            .unwrap()
    }

    fn drive(&mut self, minutes: usize, request: Heats) -> (Option<PumpCommand>, Vec<Condition>) {
        let (command, overrides) = self.command(minutes, request);
        (command.drives[PUMP].heat(), overrides)
    }

    fn served(&mut self, minutes: usize) -> Option<StoreId> {
        self.drive(minutes, Heats::default()).0.map(|it| it.tank)
    }

    fn steer(&mut self, actuation: Actuation, request: Steering) -> (Steering, Vec<Condition>) {
        let (command, overrides) = self.tick(
            actuation,
            ControlRequest {
                steering: Some(request),
                ..ControlRequest::default()
            },
        );
        (command.steering, overrides)
    }
}

#[test]
fn a_request_within_all_limits_passes() {
    assert_eq!(
        Timeline::new().drive(1, pump(HEATING, 8.0)),
        (heat(HEATING, 8.0), vec![])
    );
}

#[test]
fn a_tank_that_runs_low_is_charged_until_it_has_nearly_recovered() {
    let mut timeline = Timeline::new();
    for (tank_c, served) in [
        (43.6, None),
        (43.4, Some(HOT_WATER)),
        (44.6, Some(HOT_WATER)),
        (44.8, None),
    ] {
        timeline.tanks_c[HOT_WATER] = tank_c;
        assert_eq!(timeline.served(10), served, "at {tank_c}");
    }
    timeline.tanks_c[HEATING] = 33.0;
    assert_eq!(
        timeline.drive(1, pump(HOT_WATER, 5.0)),
        (
            heat(HEATING, 5.0),
            vec![Condition::Comfort(Part::HeatingTank)]
        )
    );
}

#[test]
fn a_minimum_for_hygiene_has_no_slack() {
    let mut timeline = Timeline::new();
    timeline.store().thermostat.hygienic = true;
    timeline.tanks_c[HOT_WATER] = 44.9;
    assert_eq!(
        timeline.drive(1, Heats::default()),
        (
            heat(HOT_WATER, 3.5),
            vec![Condition::Hygiene(Part::HotWaterTank)]
        )
    );
}

#[test]
fn two_low_tanks_take_turns() {
    let mut timeline = Timeline::new();
    timeline.tanks_c = pair(41.0, 30.0);
    let turns = [59, 3, 27, 3, 60].map(|minutes| timeline.served(minutes));
    assert_eq!(
        turns,
        [HOT_WATER, HEATING, HEATING, HOT_WATER, HEATING].map(Some)
    );
}

#[test]
fn the_second_source_helps_after_twenty_minutes() {
    let mut timeline = Timeline::with_heater();
    timeline.tanks_c[HEATING] = 28.0;
    assert_eq!(
        [19, 2]
            .map(|minutes| timeline.command(minutes, Heats::default()).0.drives[AUXILIARY].heat()),
        [None, heat(HEATING, 6.0)]
    );
}

#[test]
fn a_disinfection_outranks_comfort_and_the_second_source_finishes_it() {
    let mut timeline = Timeline::with_heater();
    timeline.store().tank.max_c = 72.0;
    timeline.disinfection_c = Some(63.0);
    timeline.tanks_c[HEATING] = 30.0;
    timeline
        .rated
        .apartments
        .iter_mut()
        .for_each(|it| it.tank.max_c = 72.0);
    assert_eq!(timeline.served(10), Some(HOT_WATER));
    timeline.tanks_c[HOT_WATER] = 59.0;
    let command = timeline.command(1, Heats::default()).0;
    assert_eq!(
        (
            command.drives[PUMP],
            command.drives[AUXILIARY].heat().map(|it| it.tank)
        ),
        (Drive::Off, Some(HOT_WATER))
    );
    timeline.tanks_c[HOT_WATER] = 63.5;
    assert_eq!(timeline.served(6), Some(HEATING));
}

#[test]
fn a_grid_limit_outranks_hygiene_but_not_the_compressors_minimum_run() {
    let mut timeline = Timeline::new();
    timeline.disinfection_c = Some(56.0);
    timeline.limit_kw = Some(2.0);
    assert_eq!(timeline.drive(1, Heats::default()).0, heat(HOT_WATER, 7.0));
    timeline.limit_kw = Some(0.0);
    let (running, overrides) = timeline.drive(5, Heats::default());
    assert!(
        running.is_some_and(|it| it.heat_kw == 3.5)
            && overrides.starts_with(&[Condition::MinimumRun, Condition::GridLimit])
    );
    assert_eq!(timeline.served(1), None);
}

#[test]
fn a_heater_gets_what_the_pump_leaves_of_a_grid_limit() {
    let mut timeline = Timeline::with_heater();
    timeline.limit_kw = Some(5.0);
    let mut heats = pump(HEATING, 7.0);
    heats[AUXILIARY] = heat(HEATING, 6.0);
    let (command, overrides) = timeline.command(1, heats);
    assert!(
        (command.drives[AUXILIARY].heat().unwrap().heat_kw - 3.0).abs() < 1e-6
            && overrides == [Condition::GridLimit]
    );
}

#[test]
fn the_pump_slows_before_a_tanks_limit_and_stops_at_it() {
    let mut timeline = Timeline::new();
    timeline.drive(10, pump(HEATING, 14.0));
    timeline.tanks_c[HEATING] = 52.5;
    assert!(
        timeline
            .drive(1, pump(HEATING, 14.0))
            .0
            .is_some_and(|it| it.heat_kw < 6.0)
    );
    for tank_c in [53.5, 53.0] {
        timeline.tanks_c[HEATING] = tank_c;
        assert_eq!(
            timeline.drive(1, pump(HEATING, 14.0)),
            (None, vec![Condition::AtMaximum(Part::HeatingTank)])
        );
    }
}

#[test]
fn behind_a_stuck_three_way_valve_the_fuller_tank_counts() {
    let mut timeline = Timeline::new();
    timeline.tanks_c[HEATING] = 54.0;
    timeline.may_misdirect = true;
    assert_eq!(timeline.drive(1, pump(HOT_WATER, 14.0)).0, None);
}

#[test]
fn the_compressor_rests_five_minutes_and_starts_three_times_an_hour() {
    let mut timeline = Timeline::new();
    let mut starts = Vec::new();
    for _ in 0..4 {
        while timeline.drive(1, pump(HEATING, 8.0)) == (None, vec![Condition::MinimumRest]) {}
        starts.push(timeline.minute);
        while timeline.drive(1, Heats::default()).0.is_some() {}
    }
    assert_eq!(starts, [16, 27, 38, 76]);
}

#[test]
fn the_solar_transfer_runs_while_the_buffer_leads_and_the_tank_has_room() {
    let mut timeline = Timeline::new();
    for (buffer_c, tank_c, runs) in [
        (52.0, 48.0, false),
        (54.0, 48.0, true),
        (51.0, 48.0, true),
        (49.0, 48.0, false),
        (80.0, 58.0, false),
    ] {
        timeline.buffer_c = Some(buffer_c);
        timeline.tanks_c[HOT_WATER] = tank_c;
        assert_eq!(
            timeline.command(1, Heats::default()).0.solar_transfer,
            Some(runs),
            "{buffer_c} over {tank_c}"
        );
    }
}

#[test]
fn a_pump_that_is_handed_back_is_stopped_only_for_a_grid_limit() {
    let left_alone = |limit_kw| {
        Timeline {
            limit_kw,
            has_pump_away: true,
            ..Timeline::new()
        }
        .command(1, Heats::default())
        .0
        .drives[PUMP]
    };
    assert_eq!(
        [None, Some(4.0), Some(0.5)].map(left_alone),
        [Drive::Own, Drive::Own, Drive::Off]
    );
}

const RATE_LIMIT: RateLimit = RateLimit {
    hold_minutes: 0.0,
    writes_per_day: None,
};
const SET_POINT: Option<SetPoint> = Some(SetPoint {
    lowest_c: 30.0,
    highest_c: 57.0,
    rate_limit: RATE_LIMIT,
});
fn set_points() -> Actuation {
    Actuation {
        direct: false,
        set_points: pair(SET_POINT, SET_POINT),
        sg_ready: None,
        limit: None,
        curve: None,
    }
}
fn with_limit() -> Actuation {
    Actuation {
        limit: Some(RATE_LIMIT),
        ..set_points()
    }
}
fn sg_ready() -> Actuation {
    Actuation {
        set_points: pair(None, None),
        sg_ready: Some(SgReadyInput {
            limit_kw: None,
            idle: SgReady::Blocked,
            running: SgReady::Normal,
            full: SgReady::Raised,
            rate_limit: RATE_LIMIT,
        }),
        ..set_points()
    }
}

fn hot_water_at(set_point_c: f64) -> Steering {
    Steering {
        set_point_c: pair(Some(set_point_c), None),
        ..Steering::default()
    }
}

fn state(state: SgReady) -> Steering {
    Steering {
        sg_ready: Some(state),
        ..Steering::default()
    }
}

#[test]
fn a_low_set_point_or_a_block_is_withdrawn_while_a_tank_has_run_low() {
    for (actuation, request) in [
        (set_points(), hot_water_at(42.0)),
        (sg_ready(), state(SgReady::Blocked)),
    ] {
        let mut timeline = Timeline::new();
        timeline.store().thermostat.is_stated = true;
        assert_eq!(timeline.steer(actuation, request), (request, vec![]));
        for tank_c in [39.5, 43.0] {
            timeline.tanks_c[HOT_WATER] = tank_c;
            assert_eq!(
                timeline.steer(actuation, request),
                (
                    Steering::default(),
                    vec![Condition::Comfort(Part::HotWaterTank)]
                )
            );
        }
        timeline.tanks_c[HOT_WATER] = 44.0;
        assert_eq!(timeline.steer(actuation, request).1, []);
    }
}

#[test]
fn a_low_set_point_is_withdrawn_early_for_a_sudden_fall_and_for_a_sensor_that_stays_cool() {
    let withdrawn_at_c = |k_per_minute: f64| {
        let mut timeline = Timeline::new();
        timeline.store().thermostat.is_stated = true;
        timeline.rated.apartments[0].taps = warmgrid_site::Taps::Central;
        let falling_c = (0..).map(|minute| 50.0 - k_per_minute * f64::from(minute));
        let is_withdrawn = |&tank_c: &f64| {
            timeline.tanks_c[HOT_WATER] = tank_c;
            timeline.steer(set_points(), hot_water_at(42.0)).0 == Steering::default()
        };
        falling_c.take(1000).find(is_withdrawn).unwrap().round()
    };
    assert_eq!([0.02, 0.15, 1.0].map(withdrawn_at_c), [44.0, 42.0, 44.0]);
}

#[test]
fn a_disinfection_raises_the_set_point_or_the_state() {
    let raised = |actuation| {
        Timeline {
            disinfection_c: Some(50.0),
            ..Timeline::new()
        }
        .steer(actuation, Steering::default())
        .0
    };
    assert_eq!(
        [set_points(), sg_ready()].map(raised),
        [hot_water_at(55.0), state(SgReady::Raised)]
    );
}

#[test]
fn a_grid_limit_is_written_or_else_the_pump_is_asked_for_no_more_than_it_wants() {
    let limited = |actuation, request| {
        Timeline {
            limit_kw: Some(0.0),
            ..Timeline::new()
        }
        .steer(actuation, request)
    };
    let held = vec![Condition::GridLimit];
    assert_eq!(
        limited(with_limit(), Steering::default()),
        (
            Steering {
                limit_kw: Some(0.0),
                ..Steering::default()
            },
            held.clone()
        )
    );
    assert_eq!(
        limited(set_points(), hot_water_at(57.0)),
        (Steering::default(), held.clone())
    );
    assert_eq!(
        limited(sg_ready(), state(SgReady::Raised)),
        (state(SgReady::Blocked), held)
    );
}

#[test]
fn a_full_tank_is_not_asked_to_take_more() {
    let mut timeline = Timeline::new();
    timeline.tanks_c[HOT_WATER] = 58.0;
    let full = vec![Condition::AtMaximum(Part::HotWaterTank)];
    assert_eq!(
        timeline.steer(set_points(), hot_water_at(57.0)),
        (hot_water_at(50.0), full.clone())
    );
    assert_eq!(
        timeline.steer(sg_ready(), state(SgReady::Raised)),
        (Steering::default(), full)
    );
}

#[test]
fn a_heater_helps_only_once_the_boiler_has_not_been_enough() {
    let mut timeline = Timeline::with("boiler = { max_kw = 6 }\nheater = { max_kw = 3 }");
    timeline.tanks_c[HEATING] = 28.0;
    let firing = [19, 2, 20].map(|minutes| timeline.command(minutes, Heats::default()).0.drives);
    let heats_kw =
        firing.map(|drives| [AUXILIARY, HEATER].map(|id| drives[id].heat().map(|it| it.heat_kw)));
    assert_eq!(
        heats_kw,
        [[None, None], [Some(6.0), None], [Some(6.0), Some(3.0)]]
    );
}

#[test]
fn the_curve_is_moved_only_while_the_measured_rooms_allow_it() {
    let mut timeline = Timeline::with("room_band = { min_c = 19, max_c = 22 }");
    let actuation = Actuation {
        curve: Some(warmgrid_site::CurveInput::USUAL_OFFSET),
        ..set_points()
    };
    for (rooms_c, offset_k, passes) in [
        (None, -3.0, false),
        (Some((19.1, 21.0)), -3.0, true),
        (Some((18.9, 21.0)), -3.0, false),
        (Some((19.05, 21.0)), -3.0, false),
        (Some((19.05, 21.0)), 3.0, true),
        (Some((20.0, 22.1)), 3.0, false),
        (Some((20.0, 22.1)), -3.0, true),
    ] {
        timeline.rooms = rooms_c.map(|(coldest_c, warmest_c)| RoomsNow {
            count: 3,
            coldest_c,
            warmest_c,
            ..RoomsNow::default()
        });
        let (given, _) = timeline.steer(
            actuation,
            Steering {
                curve_offset_k: Some(offset_k),
                ..Steering::default()
            },
        );
        assert_eq!(
            given.curve_offset_k,
            passes.then_some(offset_k),
            "{rooms_c:?}"
        );
    }
}

#[test]
fn rooms_below_their_band_may_lose_only_what_they_have_beyond_the_plant_alone() {
    let is_lowered = |(lead_k, gives_way)| {
        let mut timeline = Timeline::with("room_band = { min_c = 19, max_c = 22 }");
        timeline.rooms = Some(RoomsNow {
            count: 3,
            coldest_c: 18.5,
            warmest_c: 21.0,
            ..RoomsNow::default()
        });
        timeline.rooms_lead_k = lead_k;
        let actuation = Actuation {
            curve: Some(warmgrid_site::CurveInput::USUAL_OFFSET),
            ..set_points()
        };
        let steering = Some(Steering {
            curve_offset_k: Some(-3.0),
            ..Steering::default()
        });
        let request = ControlRequest {
            steering,
            gives_way,
            ..ControlRequest::default()
        };
        timeline
            .tick(actuation, request)
            .0
            .steering
            .curve_offset_k
            .is_some()
    };
    let cases = [
        (Some(0.3), false),
        (Some(0.0), false),
        (Some(-0.3), true),
        (Some(-1.0), true),
        (None, true),
    ];
    assert_eq!(cases.map(is_lowered), [true, false, true, false, false]);
}

#[test]
fn a_plans_deficit_is_ended_for_some_minutes_before_it_can_call_the_heater() {
    let mut timeline = Timeline::new();
    timeline.serving = Some(HEATING);
    let set_point = SetPoint {
        lowest_c: 30.0,
        highest_c: 52.0,
        rate_limit: RateLimit::default(),
    };
    let actuation = Actuation {
        direct: false,
        set_points: PerStore::all(Some(set_point)),
        sg_ready: None,
        limit: None,
        curve: None,
    };
    let steering = Steering {
        set_point_c: pair(None, Some(48.0)),
        ..Steering::default()
    };
    let request = ControlRequest {
        steering: Some(steering),
        ..ControlRequest::default()
    };
    let asked_c: Vec<_> = (0..40)
        .map(|_| timeline.tick(actuation, request).0.steering.set_point_c[HEATING])
        .collect();
    let spells: Vec<_> = asked_c
        .chunk_by(|a, b| a == b)
        .map(|spell| (spell[0], spell.len()))
        .collect();
    assert_eq!(
        spells,
        [(Some(48.0), 26), (Some(38.0), 4), (Some(48.0), 10)]
    );
}

#[test]
fn without_a_stated_minimum_no_set_point_goes_below_the_pumps_own() {
    let given = |c| {
        Timeline::new()
            .steer(set_points(), hot_water_at(c))
            .0
            .set_point_c[HOT_WATER]
    };
    assert_eq!([47.0, 53.0].map(given), [None, Some(53.0)]);
}
