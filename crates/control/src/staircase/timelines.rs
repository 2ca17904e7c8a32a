//! A timeline for each rule of the staircase's guard: for a pump that is driven, and for one that is steered.
//!
//! The pump makes 3.5 to 14 kW at a COP of 3.5, and runs for six minutes and rests for five. The hot-water tank's minimum
//! is 45 C and the heating tank's 35 C. Charging them stops at 58 and 53.5 C.

use warmgrid_site::CentralTank::{self, Heating, HotWater};
use warmgrid_site::{
    Actuation, Auxiliary, Drive, Name, Pace, PerTank, PumpCommand, SetPoint, SgReady, SgReadyInput, Site, Staircase,
    StaircaseCommand, Steering, example,
};
use warmgrid_wire::{Condition, Part};

use super::grid::Leeway;
use super::guard::{Guard, Picture, Wish};
use super::steer::{Observer, SteeringGuard};
use crate::Watch;
use crate::beat::Beat;
use crate::gauge::Gauge;

struct Timeline {
    rated: Staircase,
    tanks_c: PerTank<f64>,
    buffer_c: Option<f64>,
    limit_kw: Option<f64>,
    disinfection_c: Option<f64>,
    may_misdirect: bool,
    guard: Guard,
    steering_guard: SteeringGuard,
    minute: i64,
}

fn heat(tank: CentralTank, heat_kw: f64) -> Option<PumpCommand> {
    Some(PumpCommand { tank, heat_kw })
}

fn pump(tank: CentralTank, heat_kw: f64) -> Wish {
    Wish { pump: heat(tank, heat_kw), auxiliary: None }
}

impl Timeline {
    /// Both tanks are well inside their limits, and the compressor has rested.
    fn new() -> Self {
        let mut timeline = Self {
            rated: Site::parse(example("connected").unwrap()).unwrap().blocks[0].staircases[0].clone(),
            tanks_c: PerTank { hot_water: 48.0, heating: 38.0 },
            buffer_c: None,
            limit_kw: None,
            disinfection_c: None,
            may_misdirect: false,
            guard: Guard::default(),
            steering_guard: SteeringGuard::default(),
            minute: 0,
        };
        timeline.drive(15, Wish::default());
        timeline
    }

    fn with_heater() -> Self {
        let mut timeline = Self::new();
        timeline.rated.auxiliary = Some(Auxiliary { max_kw: 6.0, gas_efficiency: None, on_c: Default::default() });
        timeline
    }

    /// One minute. Nothing of the step's allowance has been spent beyond its even share.
    fn tick<T>(
        &mut self,
        decide: impl FnOnce(&mut Guard, &mut SteeringGuard, &Picture, &mut Watch) -> T,
    ) -> (T, Vec<Condition>) {
        let (beat, rated, mut watch) = (Beat::at_minute(self.minute), &self.rated, Watch::new(Name::coordinator()));
        let gauges =
            CentralTank::BOTH.map(|tank| Gauge::showing(tank.into(), *rated.central(tank).0, [self.tanks_c[tank]; 2]));
        let buffer = self.buffer_c.map(|c| Gauge::showing(Part::SolarBuffer, rated.hot_water_tank, [c; 2]));
        let picture = Picture {
            now: beat.now,
            rated,
            pump: rated.heat_pump.clone(),
            thermostats: CentralTank::BOTH.map(|tank| rated.central(tank).1.at(Some(15.0))),
            gauges: &gauges,
            buffer: buffer.as_ref(),
            outflow_kw: [0.0; 2],
            outdoor_c: Some(15.0),
            pump_electric_kw: None,
            cop: [3.5; 2],
            hours: beat.hours,
            hours_left: beat.hours_left(),
            leeway: self.limit_kw.map(|kw| Leeway {
                allowed_kwh: kw * beat.hours_left() + 1e-9,
                steady_kw: kw,
                most_kw: f64::INFINITY,
            }),
            disinfection_c: self.disinfection_c,
            scheduled: false,
            may_misdirect: self.may_misdirect,
        };
        self.guard.compressor.pass(beat.hours);
        let decided = decide(&mut self.guard, &mut self.steering_guard, &picture, &mut watch);
        watch.report(beat.now, &mut Vec::new());
        self.minute += 1;
        (decided, watch.journal().conditions.into_iter().map(|it| it.condition).collect())
    }

    /// The command and the overrides of the last of `minutes`.
    fn command(&mut self, minutes: usize, wish: Wish) -> (StaircaseCommand, Vec<Condition>) {
        let decide = |guard: &mut Guard, _: &mut SteeringGuard, picture: &Picture, watch: &mut Watch| {
            let command = guard.decide(picture, wish, watch);
            guard.compressor.set(command.pump != Drive::Off);
            command
        };
        (1..minutes).for_each(|_| drop(self.tick(decide)));
        self.tick(decide)
    }

    fn drive(&mut self, minutes: usize, wish: Wish) -> (Option<PumpCommand>, Vec<Condition>) {
        let (command, overrides) = self.command(minutes, wish);
        (command.pump.heat(), overrides)
    }

    fn served(&mut self, minutes: usize) -> Option<CentralTank> {
        self.drive(minutes, Wish::default()).0.map(|it| it.tank)
    }

    fn steer(&mut self, actuation: Actuation, wish: Steering) -> (Steering, Vec<Condition>) {
        self.tick(|_, guard, picture, watch| guard.decide(picture, &actuation, &Observer::default(), wish, watch))
    }
}

#[test]
fn a_wish_within_all_limits_passes() {
    assert_eq!(Timeline::new().drive(1, pump(Heating, 8.0)), (heat(Heating, 8.0), vec![]));
}

#[test]
fn a_tank_that_runs_low_is_charged_until_it_has_nearly_recovered() {
    let mut timeline = Timeline::new();
    for (tank_c, served) in [(43.6, None), (43.4, Some(HotWater)), (44.6, Some(HotWater)), (44.8, None)] {
        timeline.tanks_c.hot_water = tank_c;
        assert_eq!(timeline.served(10), served, "at {tank_c}");
    }
    timeline.tanks_c.heating = 33.0;
    assert_eq!(
        timeline.drive(1, pump(HotWater, 5.0)),
        (heat(Heating, 5.0), vec![Condition::Comfort(Part::HeatingTank)])
    );
}

#[test]
fn a_minimum_for_hygiene_has_no_slack() {
    let mut timeline = Timeline::new();
    (timeline.rated.hot_water_thermostat.hygienic, timeline.tanks_c.hot_water) = (true, 44.9);
    assert_eq!(timeline.drive(1, Wish::default()), (heat(HotWater, 3.5), vec![Condition::Hygiene(Part::HotWaterTank)]));
}

#[test]
fn two_low_tanks_take_turns() {
    let mut timeline = Timeline::new();
    timeline.tanks_c = PerTank { hot_water: 41.0, heating: 30.0 };
    let turns = [59, 3, 27, 3, 60].map(|minutes| timeline.served(minutes));
    assert_eq!(turns, [HotWater, Heating, Heating, HotWater, Heating].map(Some));
}

#[test]
fn the_second_source_helps_after_twenty_minutes() {
    let mut timeline = Timeline::with_heater();
    timeline.tanks_c.heating = 28.0;
    assert_eq!(
        [19, 2].map(|minutes| timeline.command(minutes, Wish::default()).0.auxiliary.heat()),
        [None, heat(Heating, 6.0)]
    );
}

#[test]
fn a_disinfection_outranks_comfort_and_the_second_source_finishes_it() {
    let mut timeline = Timeline::with_heater();
    (timeline.rated.hot_water_tank.max_c, timeline.disinfection_c, timeline.tanks_c.heating) = (72.0, Some(63.0), 30.0);
    timeline.rated.apartments.iter_mut().for_each(|it| it.tank.max_c = 72.0);
    assert_eq!(timeline.served(10), Some(HotWater));
    timeline.tanks_c.hot_water = 59.0;
    let command = timeline.command(1, Wish::default()).0;
    assert_eq!((command.pump, command.auxiliary.heat().map(|it| it.tank)), (Drive::Off, Some(HotWater)));
    timeline.tanks_c.hot_water = 63.5;
    assert_eq!(timeline.served(6), Some(Heating));
}

#[test]
fn a_grid_limit_outranks_hygiene_but_not_the_compressors_minimum_run() {
    let mut timeline = Timeline::new();
    (timeline.disinfection_c, timeline.limit_kw) = (Some(56.0), Some(2.0));
    assert_eq!(timeline.drive(1, Wish::default()).0, heat(HotWater, 7.0));
    timeline.limit_kw = Some(0.0);
    let (running, overrides) = timeline.drive(5, Wish::default());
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
    let (command, overrides) = timeline.command(1, Wish { auxiliary: heat(Heating, 6.0), ..pump(Heating, 7.0) });
    assert!((command.auxiliary.heat().unwrap().heat_kw - 3.0).abs() < 1e-6 && overrides == [Condition::GridLimit]);
}

#[test]
fn the_pump_slows_before_a_tanks_limit_and_stops_at_it() {
    let mut timeline = Timeline::new();
    timeline.drive(10, pump(Heating, 14.0));
    timeline.tanks_c.heating = 52.5;
    assert!(timeline.drive(1, pump(Heating, 14.0)).0.is_some_and(|it| it.heat_kw < 6.0));
    for tank_c in [53.5, 53.0] {
        timeline.tanks_c.heating = tank_c;
        assert_eq!(timeline.drive(1, pump(Heating, 14.0)), (None, vec![Condition::AtMaximum(Part::HeatingTank)]));
    }
}

#[test]
fn behind_a_stuck_three_way_valve_the_fuller_tank_counts() {
    let mut timeline = Timeline::new();
    (timeline.tanks_c.heating, timeline.may_misdirect) = (54.0, true);
    assert_eq!(timeline.drive(1, pump(HotWater, 14.0)).0, None);
}

#[test]
fn the_compressor_rests_five_minutes_and_starts_three_times_an_hour() {
    let (mut timeline, mut starts) = (Timeline::new(), Vec::new());
    for _ in 0..4 {
        while timeline.drive(1, pump(Heating, 8.0)) == (None, vec![Condition::MinimumRest]) {}
        starts.push(timeline.minute);
        while timeline.drive(1, Wish::default()).0.is_some() {}
    }
    assert_eq!(starts, [16, 27, 38, 76]);
}

#[test]
fn the_solar_transfer_runs_while_the_buffer_leads_and_the_tank_has_room() {
    let mut timeline = Timeline::new();
    for (buffer_c, tank_c, runs) in
        [(52.0, 48.0, false), (54.0, 48.0, true), (51.0, 48.0, true), (49.0, 48.0, false), (80.0, 58.0, false)]
    {
        (timeline.buffer_c, timeline.tanks_c.hot_water) = (Some(buffer_c), tank_c);
        assert_eq!(timeline.command(1, Wish::default()).0.solar_transfer, Some(runs), "{buffer_c} over {tank_c}");
    }
}

#[test]
fn a_pump_that_is_handed_back_is_stopped_only_for_a_grid_limit() {
    let left_alone =
        |limit_kw| Timeline { limit_kw, ..Timeline::new() }.tick(|guard, _, it, watch| guard.left_alone(it, watch)).0;
    assert_eq!([None, Some(4.0), Some(0.5)].map(left_alone), [Drive::Own, Drive::Own, Drive::Off]);
}

const PACE: Pace = Pace { hold_minutes: 0.0, writes_per_day: None };
const SET_POINT: Option<SetPoint> = Some(SetPoint { lowest_c: 30.0, highest_c: 57.0, pace: PACE });
const SET_POINTS: Actuation = Actuation {
    direct: false,
    set_points: PerTank { hot_water: SET_POINT, heating: SET_POINT },
    sg_ready: None,
    limit: None,
};
const WITH_LIMIT: Actuation = Actuation { limit: Some(PACE), ..SET_POINTS };
const SG_READY: Actuation = Actuation {
    set_points: PerTank { hot_water: None, heating: None },
    sg_ready: Some(SgReadyInput {
        limit_kw: None,
        idle: SgReady::Blocked,
        running: SgReady::Normal,
        full: SgReady::Raised,
        pace: PACE,
    }),
    ..SET_POINTS
};

fn hot_water_at(set_point_c: f64) -> Steering {
    Steering { set_point_c: PerTank { hot_water: Some(set_point_c), heating: None }, ..Steering::default() }
}

fn state(state: SgReady) -> Steering {
    Steering { sg_ready: Some(state), ..Steering::default() }
}

#[test]
fn a_low_set_point_or_a_block_is_withdrawn_while_a_tank_has_run_low() {
    for (actuation, wish) in [(SET_POINTS, hot_water_at(42.0)), (SG_READY, state(SgReady::Blocked))] {
        let mut timeline = Timeline::new();
        assert_eq!(timeline.steer(actuation, wish), (wish, vec![]));
        for tank_c in [39.5, 43.0] {
            timeline.tanks_c.hot_water = tank_c;
            assert_eq!(
                timeline.steer(actuation, wish),
                (Steering::default(), vec![Condition::Comfort(Part::HotWaterTank)])
            );
        }
        timeline.tanks_c.hot_water = 44.0;
        assert_eq!(timeline.steer(actuation, wish).1, []);
    }
}

#[test]
fn a_disinfection_raises_the_set_point_or_the_state() {
    let raised =
        |actuation| Timeline { disinfection_c: Some(50.0), ..Timeline::new() }.steer(actuation, Steering::default()).0;
    assert_eq!([SET_POINTS, SG_READY].map(raised), [hot_water_at(55.0), state(SgReady::Raised)]);
}

#[test]
fn a_grid_limit_is_written_or_else_the_pump_is_asked_for_no_more_than_it_wants() {
    let limited = |actuation, wish| Timeline { limit_kw: Some(0.0), ..Timeline::new() }.steer(actuation, wish);
    let held = vec![Condition::GridLimit];
    assert_eq!(
        limited(WITH_LIMIT, Steering::default()),
        (Steering { limit_kw: Some(0.0), ..Steering::default() }, held.clone())
    );
    assert_eq!(limited(SET_POINTS, hot_water_at(57.0)), (Steering::default(), held.clone()));
    assert_eq!(limited(SG_READY, state(SgReady::Raised)), (state(SgReady::Blocked), held));
}

#[test]
fn a_full_tank_is_not_asked_to_take_more() {
    let mut timeline = Timeline::new();
    timeline.tanks_c.hot_water = 58.0;
    let full = vec![Condition::AtMaximum(Part::HotWaterTank)];
    assert_eq!(timeline.steer(SET_POINTS, hot_water_at(57.0)), (hot_water_at(50.0), full.clone()));
    assert_eq!(timeline.steer(SG_READY, state(SgReady::Raised)), (Steering::default(), full));
}
