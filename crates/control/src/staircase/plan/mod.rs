//! The third step of a tick: what the plan in force wishes, or else the back-up. And once a cycle, the plant as the
//! planner gets it, and the judgement of the plan that comes back.

mod backup;
mod cycle;
mod dials;
mod disinfect;
mod follow;
mod machine;
mod rooms;
mod stores;
mod survey;

use warmgrid_plan::{Patterns, Scheduler};
use warmgrid_site::{CentralTank, LocalTime, PerSource, PumpCommand, Staircase, Steering};

use self::backup::BackUp;
pub(crate) use self::cycle::StaircaseCycle;
use self::disinfect::Disinfector;
use self::follow::HeatFollower;
pub(crate) use self::survey::Survey;
use super::model::Picture;
use super::parts::season::is_cooling;
use crate::beat::Beat;
use crate::plans::Plans;
use crate::records::FollowedPlan;

/// For each source: `None` to rest.
pub(crate) type Heats = PerSource<Option<PumpCommand>>;

/// What the guard is given to rule on.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wish {
    /// The plan's, if one is followed, and the back-up's.
    pub planned: Option<Heats>,
    pub back_up: Heats,
    /// `None` unless a plan is followed that came from a schedule. That was made on the tanks' layers, and so counts
    /// on what lies above their upper sensors.
    pub steering: Option<Steering>,
    /// What a disinfection that is under way needs of the hot-water tank.
    pub disinfection_c: Option<f64>,
}

pub(crate) struct Planner {
    pub plans: Plans<FollowedPlan>,
    pub cycle: Option<StaircaseCycle>,
    pub patterns: Patterns,
    pub scheduler: Scheduler,
    pub disinfector: Option<Disinfector>,
    pub follower: HeatFollower,
    back_up: BackUp,
}

impl Planner {
    /// `position` is the staircase's in the district.
    pub fn new(installed: &Staircase, position: usize, generations: usize) -> Self {
        Self {
            plans: Plans::default(),
            cycle: None,
            patterns: Patterns::default(),
            scheduler: Scheduler::new(generations),
            disinfector: Disinfector::new(installed, position),
            follower: HeatFollower::default(),
            back_up: BackUp::default(),
        }
    }

    /// `due_hours` gives the time until the earliest disinfection of any tank.
    pub fn wish(
        &mut self,
        beat: Beat,
        picture: &Picture,
        time: LocalTime,
        is_plannable: bool,
        due_hours: impl FnOnce() -> f64,
    ) -> Wish {
        let mut disinfection_c = None;
        if let (Some(disinfector), Some(store)) =
            (&mut self.disinfector, picture.stores[CentralTank::HotWater])
        {
            let top_c = store.gauge.sensors.upper_c.or(store.gauge.sensors.lower_c);
            disinfection_c = disinfector
                .target_c(beat, top_c, due_hours())
                .filter(|_| !store.gauge.is_blind());
        }
        let plan = self
            .plans
            .current(beat.now)
            .filter(|(it, _)| is_plannable && it.cooling == is_cooling(picture.rated));
        Wish {
            planned: plan.and_then(|(it, step)| {
                Some(self.follower.wish(beat, it.slice.as_ref()?, step, picture))
            }),
            back_up: self.back_up.wish(picture, time, plan.is_some()),
            steering: plan.and_then(|(it, step)| it.steering.get(step).copied()),
            disinfection_c,
        }
    }
}
