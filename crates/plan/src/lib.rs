//! The planner: a genetic algorithm at the coordinator, and rollout and local improvement at each staircase.
//!
//! The coordinator's half is [`Search`] and the staircase's is [`answer`]. They share nothing but [`Request`]
//! and [`Reply`], so the same code plans over a message bus and, through [`solve`], in one process. A staircase keeps
//! its own population of [`Patterns`] between requests.
//!
//! In service a [`StaircasePlanner`] answers instead. It takes the solver's flows as proposals, breeds schedules beside
//! them, and judges them all on the prediction model.

mod answer;
mod commit;
mod cycling;
mod exchange;
mod plant;
mod pooled;
mod problem;
mod refine;
mod replay;
mod rollout;
mod search;
mod seeds;
mod solve;
mod staircase;
mod textbook;
mod trajectory;

pub use answer::answer;
pub use commit::Patterns;
pub use cycling::Cycling;
use exchange::{Coordination, Improve};
pub use exchange::{Offer, Reply, Request, Signal};
pub use plant::{
    AuxiliaryLimits, CentralStore, CopLine, FlowModel, LocalTank, MixedStore, Prices, Riser, Rooms,
};
pub use problem::{PlanFile, Problem};
pub use replay::{Replay, StoreTrajectory};
pub use rollout::FlowRollout;
pub use search::{
    Budget, District, Gain, Member, MeteredResult, MeteredSearch, Search, SearchResult, Share,
    choose,
};
pub use solve::{Solution, solve};
pub use staircase::{
    Adopted, Blocks, Floor, Input, RoomsService, StaircasePlanner, StaircaseProblem, StoreService,
    Warmth,
};
pub use textbook::solve_textbook;
pub use trajectory::Trajectory;
