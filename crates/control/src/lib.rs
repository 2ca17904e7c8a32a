//! The apartment, the staircase and the coordinator as state machines: an event and the time in, actions out.
//!
//! Apartments and staircases control on three levels. A valid **plan** says what to do; without one, **back-up**
//! hysteresis does; and the **guard** has the last word over both.

mod actor;
mod apartment;
mod backup;
mod beat;
mod coordinator;
mod draws;
mod equipment;
mod gauge;
mod hygiene;
mod orders;
mod plans;
mod process;
mod readings;
mod record;
mod role;
mod staircase;
mod studies;
mod trust;
mod watch;

pub use apartment::{ApartmentRole, Foresight};
pub use coordinator::CoordinatorRole;
pub use equipment::{Change, Equipment};
pub use process::ProcessRole;
pub use readings::plausible_range;
pub use record::{Record, State};
pub use role::{Action, Done, Job, Role, Settings};
pub use staircase::StaircaseRole;
use watch::Watch;
