//! Schedules tried on the model, each under several days that the forecast's error makes likely.

use std::ops::Range;

use warmgrid_model::{Commands, LANES, Outcome, OwnSettings, Rollout, Row, State};
use warmgrid_site::{CentralTank, HORIZON, SgReady};

use super::input::OWN;
use super::{Channel, Schedule, SchedulingProblem};
use crate::{FlowModel, Request, Trajectory};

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
    scheduling: &'a SchedulingProblem,
    /// Each schedule gets a lane for each of the first so many [`DAYS`].
    days: usize,
    rollout: Rollout<'a>,
    is_urged: Vec<Row>,
}

/// For each step of a run.
#[derive(Clone, Copy)]
pub(super) struct Tried<'a> {
    pub outcomes: &'a [Outcome],
    /// 1 where the pump is asked for more than it wants.
    pub is_urged: &'a [Row],
}

fn is_urged(commands: &Commands, own: &OwnSettings) -> Row {
    std::array::from_fn(|lane| {
        let mut set_points_c = commands.set_point_c.iter().zip(&own.set_points_c);
        let is_raised = set_points_c.any(|(told_c, own_c)| told_c[lane] > own_c + 1.0)
            || commands.offset_k[lane] > 0.0
            || commands.flow_c[lane] > own.curve_c + 1.0
            || commands.sg_ready[lane] > SgReady::Normal.number() as f32;
        f32::from(is_raised)
    })
}

fn at(flow: &[f32], step: usize) -> f32 {
    flow.get(step).copied().unwrap_or(0.0)
}

fn row<'a>(
    commands: &'a mut Commands,
    channel: Channel,
    scheduling: &SchedulingProblem,
) -> &'a mut Row {
    match channel {
        Channel::SetPoint(side) => &mut commands.set_point_c[scheduling.place(side).unwrap_or(0)],
        Channel::Limit => &mut commands.limit_kw,
        Channel::SgReady => &mut commands.sg_ready,
        Channel::CurveOffset => &mut commands.offset_k,
        Channel::Flow => &mut commands.flow_c,
    }
}

impl SchedulingProblem {
    pub(super) fn place(&self, side: CentralTank) -> Option<usize> {
        self.plant
            .stores
            .iter()
            .position(|store| store.side == side)
    }
}

impl<'a> Ensemble<'a> {
    pub fn new(scheduling: &'a SchedulingProblem, start: &'a State, days: usize) -> Self {
        let mut rollout = Rollout::new(&scheduling.plant, start, &scheduling.conditions);
        rollout.sg_ready_limit_kw = scheduling.sg_ready_limit_kw;
        for lane in 0..LANES {
            let [draws, gains] = DAYS[lane % days];
            rollout.scenario.more_load[lane] = draws * scheduling.load_error_share;
            rollout.scenario.more_gains_kw[lane] = gains * scheduling.gains_error_kw;
        }
        Self {
            scheduling,
            days,
            rollout,
            is_urged: Vec::new(),
        }
    }

    /// With the flows in `rest` that no controller decides, and under the request's share of a grid limit.
    pub fn planned(mut self, plant: &FlowModel, rest: &Trajectory, request: &Request) -> Self {
        let scheduling = self.scheduling;
        // The model's loads have the local tanks' draws in them, so only a charge's lead on its draws is added.
        let lead_kw = |step: usize| {
            let each = rest.charge_kw.iter().zip(&plant.locals);
            each.map(|(charge_kw, local)| at(charge_kw, step) - local.draw_kw[step] as f32)
                .sum::<f32>()
        };
        let lost_kw = (0..HORIZON).map(lead_kw).sum::<f32>() / HORIZON as f32;
        self.rollout.scenario.is_planned = [1.0; LANES];
        for (step, commands) in self.rollout.commands.iter_mut().enumerate() {
            let cap_kw = request
                .signal
                .cap_kw
                .as_ref()
                .filter(|_| scheduling.holds_cap);
            commands.cap_kw =
                cap_kw.map(|cap_kw| (cap_kw[step] - plant.idle_kw[step]).max(0.0) as f32);
            for (place, store) in scheduling.plant.stores.iter().enumerate() {
                commands.passed_on_kw[place] = match store.side {
                    CentralTank::HotWater => lead_kw(step) - lost_kw,
                    CentralTank::Heating => at(&rest.rooms_kw, step),
                };
                for (auxiliary_kw, source) in commands
                    .auxiliary_kw
                    .iter_mut()
                    .zip(&scheduling.plant.auxiliaries)
                {
                    auxiliary_kw[place] = rest.source_kw(source.id, step)[store.side] as f32;
                }
            }
        }
        self
    }

    /// How many schedules one run takes.
    pub fn width(&self) -> usize {
        LANES / self.days
    }

    /// Of the schedule at `number` in a run.
    pub fn lanes(&self, number: usize) -> Range<usize> {
        number * self.days..(number + 1) * self.days
    }

    pub fn own(&self) -> &[OwnSettings] {
        &self.rollout.own
    }

    pub fn run<'s>(&mut self, schedules: impl Iterator<Item = &'s Schedule>) -> Tried<'_> {
        let scheduling = self.scheduling;
        for (number, schedule) in schedules.enumerate() {
            let lanes = self.lanes(number);
            for (input, series) in scheduling.inputs.iter().zip(&schedule.0) {
                for (commands, &value) in self.rollout.commands.iter_mut().zip(series) {
                    row(commands, input.channel, scheduling)[lanes.clone()].fill(value);
                }
            }
        }
        for (place, service) in scheduling.stores.iter().enumerate() {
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
