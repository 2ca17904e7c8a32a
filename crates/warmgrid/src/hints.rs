//! The flags that settle what a user's file leaves open.

use clap::{Args, ValueEnum};
use warmgrid_feeds::{Hints, Stamps};
use warmgrid_site::{DateOrder, PriceUnit, Zone};

#[derive(Clone, Copy, ValueEnum)]
enum Order {
    Dmy,
    Mdy,
}

#[derive(Clone, Copy, ValueEnum)]
enum Edge {
    Starts,
    Ends,
}

/// What a table's times leave open.
#[derive(Args, Clone)]
#[command(next_help_heading = "Reading files")]
pub struct TimeHints {
    /// The zone of times that have no offset, such as Europe/Rome or UTC
    #[arg(long, value_name = "ZONE", value_parser = zone)]
    time_zone: Option<Zone>,
    /// Whether 01/02/2024 begins with the day or the month
    #[arg(long, value_name = "ORDER")]
    date_order: Option<Order>,
    /// Whether each time is the start or the end of its row's interval
    #[arg(long, value_name = "EDGE")]
    stamps: Option<Edge>,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Reading files")]
pub struct PriceHints {
    /// The price file's column or market zone, where it has several
    #[arg(long, visible_alias = "zone", value_name = "NAME")]
    column: Option<String>,
    /// The prices' unit where the file names none, such as EUR/MWh, EUR/kWh or ct/kWh
    #[arg(long)]
    unit: Option<PriceUnit>,
}

fn zone(name: &str) -> Result<Zone, String> {
    Zone::named(name).ok_or_else(|| "use a name such as Europe/Rome or UTC".into())
}

pub fn date(text: &str) -> Result<jiff::civil::Date, String> {
    text.parse()
        .map_err(|_| "use a date as YYYY-MM-DD, such as 2023-01-16".into())
}

impl TimeHints {
    pub fn hints(&self) -> Hints {
        let order = |order| {
            if matches!(order, Order::Dmy) {
                DateOrder::DayFirst
            } else {
                DateOrder::MonthFirst
            }
        };
        Hints {
            time_zone: self.time_zone.clone(),
            date_order: self.date_order.map(order),
            stamps: self.stamps.map(|edge| match edge {
                Edge::Starts => Stamps::Starts,
                Edge::Ends => Stamps::Ends,
            }),
            ..Hints::default()
        }
    }
}

impl PriceHints {
    pub fn beside(&self, hints: Hints) -> Hints {
        Hints {
            column: self.column.clone(),
            unit: self.unit.clone(),
            ..hints
        }
    }
}
