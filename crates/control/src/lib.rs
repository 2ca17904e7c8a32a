//! The apartment, the staircase and the coordinator as state machines: an event and the time in, actions out.
//!
//! Apartments and staircases control on three levels. A valid **plan** says what to do; without one, **back-up**
//! hysteresis does; and the **guard** has the last word over both.
//!
//! Each line here uses only those below it:
//!
//! ```text
//! apartment   staircase   coordinator   process     the roles
//! actor                                             what an apartment and a staircase both have
//! gauge   draws                                     what they estimate
//! trust   studies   hygiene   plans   orders   lots what they believe, learn and hold
//! watch   role                                      the journal, and the contract with a host
//! records   beat                                    stored formats, and time
//! ```

mod actor;
mod apartment;
mod backup;
mod beat;
mod coordinator;
mod draws;
mod gauge;
mod hygiene;
mod lots;
mod orders;
mod plans;
mod process;
mod readings;
mod records;
mod role;
mod staircase;
mod studies;
mod trust;
mod watch;

pub use apartment::{ApartmentRole, Foresight};
pub use coordinator::CoordinatorRole;
pub use process::ProcessRole;
pub use readings::plausible_range;
pub use records::{Change, Equipment, KeptState, Record, model_key};
pub use role::{Action, Done, Job, Role, Settings};
pub use staircase::StaircaseRole;
use watch::Watch;
