//! The third step of a tick: what the plan in force requests, or else the fallback. And once a cycle, the plant as the
//! planner gets it, and the judgement of the plan that comes back.

mod alone;
mod boost;
mod cycle;
mod disinfect;
mod fallback;
mod follow;
mod inputs;
mod problem;
mod rooms;
mod stores;
mod survey;
mod urge;
mod yielding;

use warmgrid_plan::StaircasePlanner;
use warmgrid_site::{Actuation, LocalTime, PerSource, PumpCommand, Staircase, Steering, Step};

pub(crate) use self::boost::{Boost, ROOMS_K};
pub(crate) use self::cycle::StaircaseCycle;
use self::disinfect::Disinfector;
use self::fallback::Fallback;
use self::follow::{HeatFollower, electric_kw, within_power};
pub(crate) use self::survey::Survey;
use self::urge::UrgeWatch;
use self::yielding::Yielding;
use super::model::Snapshot;
use super::parts::season::is_cooling;
use crate::plans::Plans;
use crate::records::FollowedPlan;
use crate::tick::Tick;

/// For each source: `None` to rest.
pub(crate) type Heats = PerSource<Option<PumpCommand>>;

/// What the guard is given to rule on.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ControlRequest {
    /// The plan's, if one is followed, and the fallback's.
    pub planned: Option<Heats>,
    pub fallback: Heats,
    /// `None` unless a plan is followed. That was judged on the tanks' layers, and so counts on what lies above their upper
    /// sensors.
    pub steering: Option<Steering>,
    /// What a disinfection that is under way needs of its tank.
    pub disinfection_c: Option<f64>,
    pub boost: Option<Boost>,
    /// Whether it asks for less than the plan, for the meter's peak.
    pub gives_way: bool,
}

impl ControlRequest {
    /// How much cooler than with the plant left alone the rooms may be for now, even below their band.
    pub fn rooms_slack_k(&self) -> f64 {
        if self.gives_way {
            yielding::MOST_SLACK_K
        } else {
            0.0
        }
    }

    /// A boiler or heater also gives what its thermostat calls for, as the prediction model expects of it.
    pub fn heats(&self) -> Heats {
        Heats::from_fn(|id| match self.planned {
            Some(planned) if id.is_pump() => planned[id],
            planned => planned
                .and_then(|planned| planned[id])
                .or(self.fallback[id]),
        })
    }
}

pub(crate) struct Planner {
    pub plans: Plans<FollowedPlan>,
    pub cycle: Option<StaircaseCycle>,
    pub search: StaircasePlanner,
    /// The fittest from before a restart, with its first step.
    pub stored_schedule: Option<(Step, Vec<Vec<f32>>)>,
    pub disinfector: Option<Disinfector>,
    pub follower: HeatFollower,
    pub yielding: Yielding,
    fallback: Fallback,
    urge: UrgeWatch,
}

impl Planner {
    /// `position` is the staircase's in the district.
    pub fn new(installed: &Staircase, position: usize, generations: usize) -> Self {
        Self {
            plans: Plans::default(),
            cycle: None,
            search: StaircasePlanner::new(generations),
            stored_schedule: None,
            disinfector: Disinfector::new(installed, position),
            follower: HeatFollower::default(),
            fallback: Fallback::default(),
            urge: UrgeWatch::default(),
            yielding: Yielding::default(),
        }
    }

    /// `due_hours` gives the time until the earliest disinfection of any tank.
    pub fn request(
        &mut self,
        tick: Tick,
        snapshot: &Snapshot,
        time: LocalTime,
        is_plannable: bool,
        due_hours: impl FnOnce() -> f64,
    ) -> ControlRequest {
        let mut disinfection_c = None;
        if let (Some(disinfector), Some(store)) = (
            &mut self.disinfector,
            snapshot
                .rated
                .disinfected_store()
                .and_then(|store| snapshot.stores[store.id]),
        ) {
            let top_c = store
                .tank_estimator
                .sensors
                .upper_c
                .or(store.tank_estimator.sensors.lower_c);
            disinfection_c = disinfector
                .target_c(tick, top_c, due_hours())
                .filter(|_| !store.tank_estimator.is_blind());
        }
        let plan = self
            .plans
            .current(tick.now)
            .filter(|(it, _)| is_plannable && it.cooling == is_cooling(snapshot.rated));
        let planned = plan.and_then(|(it, step)| {
            let heats = self
                .follower
                .request(tick, it.heat.as_ref()?, step, snapshot);
            Some(
                it.most_kw
                    .map_or(heats, |kw| within_power(heats, snapshot, kw)),
            )
        });
        let drawn_kw: f64 = snapshot.pumps.iter().filter_map(|it| it.electric_kw).sum();
        let steering = plan.and_then(|(it, step)| {
            let is_above_peak = it.most_kw.is_some_and(|kw| drawn_kw > kw);
            Some(self.urge.review(*it.steering.get(step)?, is_above_peak))
        });
        ControlRequest {
            planned,
            fallback: self.fallback.request(snapshot, time, plan.is_some()),
            steering,

            disinfection_c,
            boost: None,
            gives_way: false,
        }
    }

    /// Takes from a plan's `request` what must wait for the meter's peak.
    pub fn give_way(
        &mut self,
        snapshot: &Snapshot,
        actuation: &Actuation,
        request: &mut ControlRequest,
    ) {
        let is_urgent = request.disinfection_c.is_some() || request.boost.is_some();
        match (&mut request.planned, &mut request.steering) {
            _ if is_urgent => self.yielding.stand_by(),
            (Some(heats), _) if actuation.direct => {
                let drawn_kw = snapshot.pumps.iter().filter_map(|it| it.electric_kw).sum();
                let least_kw = electric_kw(&within_power(*heats, snapshot, 0.0), snapshot);
                if let Some(most_kw) = self.yielding.driven_kw(
                    snapshot.now,
                    drawn_kw,
                    electric_kw(heats, snapshot),
                    least_kw,
                ) {
                    *heats = within_power(*heats, snapshot, most_kw);
                }
            }
            (_, Some(steering)) if !actuation.direct => {
                let usual_kw = self.cycle.as_ref().map(StaircaseCycle::usual_kw);
                *steering = self
                    .yielding
                    .steer(snapshot, actuation, *steering, usual_kw)
            }
            _ => self.yielding.stand_by(),
        }
        request.gives_way = self.yielding.is_restraining();
    }
}
