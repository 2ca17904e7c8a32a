//! Users' files, recognised by their content: weather, prices, draws and measured logs. And the live feeds.
//!
//! Readers take bytes and return values. A file as people save it reads like a clean one, and what is truly
//! ambiguous is refused with the option that settles it. Each says what it has taken, so that a person can check that.

mod draws;
mod error;
mod live;
mod log;
mod prices;
mod series;
mod table;
mod text;
mod weather;

pub use draws::DrawProfile;
pub use error::ReadError;
pub use live::{FetchError, Fetched, Fetcher, LiveOutlook, http_agent};
pub use log::{Logs, Role, Signal, Unit};
pub use prices::{Prices, read_prices};
pub use series::{Meaning, TimeGrid};
use table::Table;
pub use table::{Hints, Stamps};
pub use text::{MAX_FILE_BYTES, decode};
pub use weather::WeatherSeries;
