//! Plans tried on the model, each under several days that the forecast's error makes likely.

use std::ops::Range;

use warmgrid_model::{Commands, LANES, Outcome, OwnSettings, Rollout, Row, State};
use warmgrid_site::{Channel, SgReady};

use super::input::OWN;
use super::{Schedule, StaircaseProblem};
use crate::{Request, Trajectory};

/// The days on which each schedule is tried: their draws and the rooms' gains, in standard errors above the forecast,
/// which is the first. With fewer, the search would find schedules that rest on when one thermostat happens to switch.
pub(super) const DAYS: [[f32; 2]; 8] = [
    [0.0, 0.0],
    [1.5, 0.0],
    [-1.5, 0.0],
    [0.0, 1.5],
    [0.0, -1.5],
    [1.0, 1.0],
    [-1.0, -1.0],
    [0.5, -0.5],
];

pub(super) struct Ensemble<'a> {
    problem: &'a StaircaseProblem,
    /// Each schedule gets a lane for each of the first so many [`DAYS`].
    days: usize,
    rollout: Rollout<'a>,
    is_urged: Vec<Row>,
    /// The power at the meter that a driven pump is held to.
    own_peak_kw: f32,
}

/// For each step of a run.
#[derive(Clone, Copy)]
pub(super) struct Tried<'a> {
    pub outcomes: &'a [Outcome],
    /// 1 where the pump is asked for more than it wants.
    pub is_urged: &'a [Row],
}

fn is_urged(commands: &Commands, own: &OwnSettings) -> Row {
    let mut is_urged = Row::default();
    let mut note = |told: &Row, own: f32| {
        is_urged = std::array::from_fn(|lane| {
            if told[lane] > own {
                1.0
            } else {
                is_urged[lane]
            }
        });
    };
    for (told_c, own_c) in commands.set_point_c.iter().zip(&own.set_points_c) {
        note(told_c, own_c + 1.0);
    }
    note(&commands.offset_k, 0.0);
    note(&commands.flow_c, own.curve_c + 1.0);
    note(&commands.sg_ready, SgReady::Normal.number() as f32);
    is_urged
}

/// `place` is that of a set-point's store.
fn row(commands: &mut Commands, channel: Channel, place: usize) -> &mut Row {
    match channel {
        Channel::SetPoint(_) => &mut commands.set_point_c[place],
        Channel::Limit => &mut commands.limit_kw,
        Channel::SgReady => &mut commands.sg_ready,
        Channel::CurveOffset => &mut commands.offset_k,
        Channel::Flow => &mut commands.flow_c,
    }
}

impl<'a> Ensemble<'a> {
    pub fn new(problem: &'a StaircaseProblem, start: &'a State, days: usize) -> Self {
        let mut rollout = Rollout::new(&problem.plant, start, &problem.conditions);
        rollout.sg_ready_limit_kw = problem.sg_ready_limit_kw;
        rollout.solar = problem.solar.as_ref();
        let mut ensemble = Self {
            problem,
            days,
            rollout,
            is_urged: Vec::new(),
            own_peak_kw: 0.0,
        };
        ensemble.set_days(0..LANES, false);
        ensemble
    }

    /// Under the request's share of a grid limit.
    pub fn limited(mut self, request: &Request, own_peak_kw: f32) -> Self {
        let idle_kw = &self.problem.flows.idle_kw;
        if let Some(cap_kw) = request
            .signal
            .cap_kw
            .as_ref()
            .filter(|_| self.problem.holds_cap)
        {
            for (step, commands) in self.rollout.commands.iter_mut().enumerate() {
                commands.cap_kw = Some((cap_kw[step] - idle_kw[step]).max(0.0) as f32);
            }
        }
        Self {
            own_peak_kw,
            ..self
        }
    }

    /// Commands for heat have no thermostat that answers an unlikely day. The next plan does, so they meet the forecast.
    fn set_days(&mut self, lanes: Range<usize>, is_driven: bool) {
        for lane in lanes {
            let day = self.day(lane);
            let scenario = &mut self.rollout.scenario;
            let [draws, gains] = DAYS[if is_driven { 0 } else { day }];
            scenario.is_driven[lane] = f32::from(is_driven);
            scenario.more_load[lane] = draws * self.problem.load_error_share;
            scenario.more_gains_kw[lane] = gains * self.problem.gains_error_kw;
        }
    }

    /// Gives `lanes` their `flows` for the next runs. The pumps' are among those only if they are driven.
    pub fn carry(&mut self, lanes: Range<usize>, flows: &Trajectory, is_driven: bool) {
        self.set_days(lanes.clone(), is_driven);
        let problem = self.problem;
        for (step, commands) in self.rollout.commands.iter_mut().enumerate() {
            commands.limit_kw[lanes.clone()].fill(OWN);
            for (place, pump_kw) in flows.pump_kw.iter().enumerate() {
                commands.passed_on_kw[place][lanes.clone()]
                    .fill(problem.passed_on_kw(flows, place, step));
                commands.heat_kw[place][lanes.clone()].fill(pump_kw[step]);
                for source in
                    (0..flows.auxiliary_kw.len()).filter(|&source| problem.is_commanded[source])
                {
                    commands.auxiliary_kw[source][place][lanes.clone()]
                        .fill(flows.auxiliary_kw[source][place][step]);
                }
            }
        }
    }

    /// How many schedules one run takes.
    pub fn width(&self) -> usize {
        LANES / self.days
    }

    /// Of the schedule at `number` in a run.
    pub fn lanes(&self, number: usize) -> Range<usize> {
        number * self.days..(number + 1) * self.days
    }

    /// The place among the [`DAYS`] of the one that a lane has.
    pub fn day(&self, lane: usize) -> usize {
        lane % self.days
    }

    /// Of the last run.
    pub fn outcomes(&self) -> &[Outcome] {
        &self.rollout.outcomes
    }

    pub fn own(&self) -> &[OwnSettings] {
        &self.rollout.own
    }

    pub fn run<'s>(&mut self, schedules: impl Iterator<Item = &'s Schedule>) -> Tried<'_> {
        let problem = self.problem;
        for (number, schedule) in schedules.enumerate() {
            let lanes = self.lanes(number);
            for (input, series) in problem.inputs.iter().zip(&schedule.0) {
                let place = match input.channel {
                    Channel::SetPoint(store) => problem.plant.place(store),
                    _ => None,
                };
                for (commands, &value) in self.rollout.commands.iter_mut().zip(series) {
                    match &mut row(commands, input.channel, place.unwrap_or(0))[lanes.clone()] {
                        [only] => *only = value,
                        several => several.fill(value),
                    }
                }
            }
        }
        for (place, service) in problem.stores.iter().enumerate() {
            if service.may_lower && service.may_raise {
                continue;
            }
            for (commands, own) in self.rollout.commands.iter_mut().zip(&self.rollout.own) {
                for told_c in &mut commands.set_point_c[place] {
                    let is_lower = *told_c < own.set_points_c[place];
                    let is_allowed = if is_lower {
                        service.may_lower
                    } else {
                        service.may_raise
                    };
                    if !is_allowed {
                        *told_c = OWN;
                    }
                }
            }
        }
        let is_driven = self.rollout.scenario.is_driven;
        for lane in (0..LANES).filter(|&lane| is_driven[lane] > 0.0) {
            for (commands, &idle_kw) in self.rollout.commands.iter_mut().zip(&problem.flows.idle_kw)
            {
                commands.limit_kw[lane] = self.own_peak_kw - idle_kw as f32;
            }
        }
        self.rollout.run();
        self.is_urged.clear();
        self.is_urged.extend(
            self.rollout
                .commands
                .iter()
                .zip(&self.rollout.own)
                .map(|(commands, own)| is_urged(commands, own)),
        );
        Tried {
            outcomes: &self.rollout.outcomes,
            is_urged: &self.is_urged,
        }
    }
}
