//! What the stored records prove: a saving, hygiene, and grid limits that were kept. `docs/proof.md` has the methods.
//!
//! Everything here is a pure function of records.

mod baseline;
mod day;
mod estimate;
mod hygiene;
mod limits;
mod saving;
mod sheet;
mod table;
mod trial;
mod wear;

pub use estimate::Estimate;
pub use hygiene::{Inspection, Lapse, inspect, potable_tanks};
pub use limits::spells;
pub use saving::{Method, Prediction, Saving};
pub use sheet::{Cell, Sheet, csv_bytes};
pub use table::days_csv;
pub use wear::cop_loss;
