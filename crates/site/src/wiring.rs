//! Where real equipment's signals live, and where live prices and weather come from.

use crate::{DateOrder, Point, PriceUnit, SourceId, UNIT_SIGNALS, Zone};

/// One staircase's or apartment's signals.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Wiring {
    pub readings: Vec<Point>,
    pub commands: Vec<Point>,
    /// Without it Warmgrid runs in shadow: it learns and plans, and writes nothing.
    pub write: bool,
    /// With SG-Ready 1.1, whose state 1 limits the pump to this and does not block it.
    pub sg_ready_limit_kw: Option<f64>,
    pub operator_share: Option<OperatorShare>,
}

impl Wiring {
    pub fn command(&self, signal: &str) -> Option<&Point> {
        self.commands.iter().find(|point| point.signal == signal)
    }

    pub fn reading(&self, signal: &str) -> Option<&Point> {
        self.readings.iter().find(|point| point.signal == signal)
    }

    /// Whether a source can be started and stopped.
    pub fn drives(&self, source: SourceId) -> bool {
        let signals = source.signals();
        self.command(signals.heat)
            .or(self.command(signals.relay))
            .is_some()
            || (source == SourceId::MAIN_PUMP
                && (0..UNIT_SIGNALS.len()).any(|unit| self.drives_unit(unit)))
    }

    /// Whether a unit of a cascade can, counted from 0.
    pub fn drives_unit(&self, unit: usize) -> bool {
        self.command(UNIT_SIGNALS[unit].heat)
            .or(self.command(UNIT_SIGNALS[unit].relay))
            .is_some()
    }

    /// Whether the equipment goes back to controls of its own when no command comes. A pump or a valve that is driven
    /// does so only with a heartbeat.
    pub fn can_hand_back(&self) -> bool {
        self.command("heartbeat").is_some()
            || !(self.drives(SourceId::MAIN_PUMP) || self.drives_valve())
    }

    /// Whether a local tank's valve is opened and shut in the place of its thermostat.
    pub fn drives_valve(&self) -> bool {
        ["set_charge_kw", "set_valve", "set_valve_open"]
            .iter()
            .any(|signal| self.command(signal).is_some())
    }

    /// Where the grid operator's orders come in.
    pub fn operator_input(&self) -> Option<&Point> {
        self.reading("grid_dimmed")
            .or(self.reading("grid_limit_kw"))
    }

    pub fn reads(&self, signal: &str) -> bool {
        self.reading(signal).is_some()
    }
}

/// A staircase's part in the grid operator's orders for the connection that it shares with others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OperatorShare {
    pub portion: f64,
    /// What section 14a leaves the whole connection. `None` unless every rating behind it is known.
    pub least_kw: Option<f64>,
}

impl OperatorShare {
    /// For heat pumps and heaters of this electric rating in all, which count as one device.
    pub fn least_kw(rated_kw: f64) -> f64 {
        if rated_kw > 11.0 { 0.4 * rated_kw } else { 4.2 }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Feeds {
    pub weather: Option<Feed>,
    /// `None` for the site's own tariff.
    pub prices: Option<Feed>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Feed {
    pub source: Source,
    /// A service's address where it is not the usual one, or a watched file's path.
    pub location: Option<String>,
    /// The bidding zone, aWATTar's country, or a file's column.
    pub zone: Option<String>,
    pub token_file: Option<String>,
    pub file: FileKeys,
}

/// What a watched file leaves open. Each is also a flag of `warmgrid read`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FileKeys {
    pub irradiance_column: Option<String>,
    pub unit: Option<PriceUnit>,
    pub time_zone: Option<Zone>,
    pub date_order: Option<DateOrder>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    OpenMeteo,
    Entsoe,
    EnergyCharts,
    Awattar,
    File,
}
