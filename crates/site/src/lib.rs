//! The description of a district, the quarter-hour grid, and the signals that equipment exchanges.
//!
//! Quantities are `f64` and carry their unit in their name: `_c`, `_k` (a difference), `_kw`, `_kwh`, `_l`.

mod actuation;
mod apartment;
mod command;
mod connection;
mod district;
mod equipment;
mod examples;
mod file;
mod holiday;
mod ids;
mod leave;
mod money;
mod name;
mod place;
mod plant;
mod point;
mod schedule;
mod seed;
mod setting;
mod signals;
mod source;
mod staircase;
mod store;
mod tank;
mod tariff;
mod time;
mod trial;
mod weather;
mod wiring;

pub use actuation::{Actuation, CurveInput, RateLimit, SetPoint, SgReadyInput};
pub use apartment::{Apartment, Band, FloorHeating, Room, RoomThermostat, Taps};
pub use command::{
    ApartmentCommand, Channel, Drive, PumpCommand, SgReady, StaircaseCommand, Steering,
};
pub use connection::{BacnetDevice, Broker, Connection, Host, ModbusLine, Parity, SerialLine, Tls};
pub use district::{Aims, Block, GridLimit, Location, PvObjective, Site, Weights};
pub use equipment::{
    Auxiliary, Collectors, Cooling, CopLaw, Datasheet, HeatPump, Medium, Performance, Pv, PvModel,
};
pub use examples::{EXAMPLES, PROFILES, example};
pub use file::{MAX_APARTMENTS_PER_STAIRCASE, MAX_STAIRCASES, SiteError, nearest};
pub use holiday::MonthDay;
pub use leave::{BoostFor, may_raise, may_set, may_urge};
pub use money::{Currency, PriceUnit};
pub use name::Name;
pub use place::{Bank, Encoding, Object, ObjectKind, Place, Register, Topic};
pub use plant::{HeatLink, Node, Plant};
pub use point::{Circuit, Counter, Delivery, Derivation, Mode, Point, Safe, Test};
pub use schedule::WeeklyTable;
pub use seed::Seed;
pub use setting::{
    Custody, Holder, Interrupted, Replaced, SavedSetting, SavedSettings, SettingStatus,
    SettingTrouble,
};
pub use signals::{
    ApartmentReadings, LimitedMinute, Link, Reading, Readings, StaircaseReadings, TankReadings,
    UNIT_SIGNALS, UnitSignals,
};
pub use source::{HeatSource, PerSource, SourceId, SourceKind, SourceSignals};
pub use staircase::{HotWaterTank, OtherLoad, RoomBand, Staircase};
pub use store::{PerStore, Store, StoreId};
pub use tank::{Disinfection, HygieneGap, SensorHeights, Tank, Thermostat};
pub use tariff::{
    Bill, BillLine, BillingMeter, Carrier, Contract, Emissions, EnergyTerm, FeedIn, FixedCharge,
    LineKind, Market, Meters, Moment, Month, PeakAllowance, PeakInterval, PeakRate, PeakSpan,
    PeakTerm, Rates, SupplyPrice, Tariff, Usage, Volume, VolumeBlock,
};
pub use time::{
    DateOrder, HORIZON, Instant, LocalTime, STEP_HOURS, STEP_MINUTES, STEPS_PER_DAY, Step, Zone,
};
pub use trial::{Assignment, Trial};
pub use weather::{Outlook, Series, Weather};
pub use wiring::{Feed, Feeds, FileKeys, OperatorShare, Source, Wiring};
