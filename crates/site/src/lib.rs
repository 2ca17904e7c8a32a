//! The description of a district, the quarter-hour grid, and the signals that equipment exchanges.
//!
//! Quantities are `f64` and carry their unit in their name: `_c`, `_k` (a difference), `_kw`, `_kwh`, `_l`.

mod district;
mod examples;
mod file;
mod name;
mod seed;
mod signals;
mod tariff;
mod time;
mod weather;

pub use district::{
    Apartment, Block, Collectors, CopLaw, HeatPump, Location, Room, Site, Staircase, Tank, Thermostat, Weights,
};
pub use examples::{EXAMPLES, example};
pub use file::{MAX_APARTMENTS_PER_STAIRCASE, MAX_STAIRCASES, SiteError, nearest};
pub use name::Name;
pub use seed::Seed;
pub use signals::{
    ApartmentCommand, ApartmentReadings, CentralTank, PumpCommand, Reading, StaircaseCommand, StaircaseReadings,
    TankReadings,
};
pub use tariff::{Band, Tariff};
pub use time::{HORIZON, Instant, LocalTime, STEP_HOURS, STEP_MINUTES, STEPS_PER_DAY, Step, Zone};
pub use weather::{Outlook, Series, Weather};
