//! The apartment, the staircase and the coordinator as state machines: an event and the time in, actions out.
//!
//! Apartments and staircases control on three levels. A valid **plan** says what to do; without one, **fallback**
//! hysteresis does; and the **guard** has the last word over both.
//!
//! Each line here uses only those below it:
//!
//! ```text
//! apartment   staircase   coordinator   process                 the roles
//! actor                                                         what an apartment and a staircase both have
//! tank_estimator   draws                                        what they estimate
//! validation   learners   hygiene   plans   orders   trial_plan what they believe, learn and hold
//! alarms   role                                                 the journal, and the contract with a host
//! records   tick                                                stored formats, and time
//! ```

mod actor;
mod alarms;
mod apartment;
mod coordinator;
mod draws;
mod hygiene;
mod hysteresis;
mod learners;
mod orders;
mod plans;
mod process;
mod readings;
mod records;
mod role;
mod settings;
mod staircase;
mod tank_estimator;
mod tick;
mod trial_plan;
mod validation;

use alarms::AlarmManager;
pub use apartment::{ApartmentRole, Foresight};
pub use coordinator::CoordinatorRole;
pub use process::ProcessRole;
pub use readings::plausible_range;
pub use records::{Change, Equipment, KeptState, Record, Urgency, model_key};
pub use role::{Action, Done, Job, Role, Settings};
pub use staircase::StaircaseRole;
