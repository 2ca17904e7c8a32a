//! The description of a district, the quarter-hour grid, and the signals that equipment exchanges.
//!
//! Quantities are `f64` and carry their unit in their name: `_c`, `_k` (a difference), `_kw`, `_kwh`, `_l`.

mod actuation;
mod apartment;
mod central;
mod command;
mod district;
mod examples;
mod file;
mod holiday;
mod name;
mod schedule;
mod seed;
mod signals;
mod staircase;
mod tank;
mod tariff;
mod time;
mod weather;
mod wiring;

pub use actuation::{Actuation, Pace, SetPoint, SgReadyInput};
pub use apartment::{Apartment, Band, FloorHeating, Room};
pub use central::{CentralTank, PerTank};
pub use command::{ApartmentCommand, Displaced, Drive, PumpCommand, SgReady, StaircaseCommand, Steering};
pub use district::{Aims, Block, GridLimit, Location, PvObjective, Site, Weights};
pub use examples::{EXAMPLES, example};
pub use file::{MAX_APARTMENTS_PER_STAIRCASE, MAX_STAIRCASES, SiteError, nearest};
pub use holiday::MonthDay;
pub use name::Name;
pub use schedule::Schedule;
pub use seed::Seed;
pub use signals::{ApartmentReadings, History, Link, Reading, Readings, StaircaseReadings, TankReadings};
pub use staircase::{
    Auxiliary, Collectors, Cooling, CopLaw, Datasheet, HeatPump, OtherLoad, Performance, Pv, PvModel, Staircase,
};
pub use tank::{Disinfection, Tank, Thermostat};
pub use tariff::{FeedIn, Rates, Tariff};
pub use time::{HORIZON, Instant, LocalTime, STEP_HOURS, STEP_MINUTES, STEPS_PER_DAY, Step, Zone};
pub use weather::{Outlook, Series, Weather};
pub use wiring::{Bank, Connection, Encoding, Feed, Feeds, Place, Point, Register, Safe, Source, Topic, Wiring};
