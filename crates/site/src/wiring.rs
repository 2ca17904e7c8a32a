//! Where real equipment's signals live, and where live prices and weather come from.

use crate::Name;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Connection {
    Mqtt { host: String, port: u16, user: Option<String>, password_file: Option<String> },
    Modbus { host: String, port: u16 },
}

/// One staircase's or apartment's signals.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Wiring {
    pub readings: Vec<Point>,
    pub commands: Vec<Point>,
    /// Without it Warmgrid runs in shadow: it learns and plans, and writes nothing.
    pub write: bool,
}

impl Wiring {
    pub fn command(&self, signal: &str) -> Option<&Point> {
        self.commands.iter().find(|point| point.signal == signal)
    }

    pub fn reads(&self, signal: &str) -> bool {
        self.readings.iter().any(|point| point.signal == signal)
    }
}

/// What is written when a command is withdrawn, and when Warmgrid stops.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Safe {
    Untouched,
    /// The site file's `safe`.
    Stated(f64),
    Usual(f64),
    /// What the equipment held before Warmgrid wrote to it, if that could be read.
    Found {
        otherwise: f64,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    /// The name of one of the readings, or of a command.
    pub signal: &'static str,
    pub connection: Name,
    pub place: Place,
    /// The signal is the wire's number times `scale`, plus `offset`.
    pub scale: f64,
    pub offset: f64,
    /// The wire's code for no value.
    pub missing: Option<f64>,
    pub max_age_minutes: f64,
    /// For a command with states, what to write for each: off and on, or for SG-Ready idle, running and full.
    pub states: Vec<f64>,
    pub safe: Safe,
    /// A command is not changed again within this time, nor more often than this in a day, except to its safe value.
    pub hold_minutes: f64,
    pub writes_per_day: Option<usize>,
}

impl Point {
    /// A value that is passed as it is.
    pub fn plain(signal: &'static str, connection: Name, place: Place) -> Self {
        Self {
            signal,
            connection,
            place,
            scale: 1.0,
            offset: 0.0,
            missing: None,
            max_age_minutes: 10.0,
            states: Vec::new(),
            safe: Safe::Untouched,
            hold_minutes: 0.0,
            writes_per_day: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    Topic(Topic),
    Register(Register),
}

impl std::fmt::Display for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Topic(it) if it.field.is_empty() => f.write_str(&it.topic),
            Self::Topic(it) => write!(f, "{} {}", it.topic, it.field.join(".")),
            Self::Register(it) => write!(f, "unit {}, {:?} register {}", it.unit, it.bank, it.address),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Topic {
    pub topic: String,
    /// The path of keys into a JSON payload. Empty for a plain value.
    pub field: Vec<String>,
    /// Where the device reports what it made of a command.
    pub state_topic: Option<String>,
    /// What to send for 0 and 1, where a device wants words.
    pub words: Option<[String; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Register {
    pub unit: u8,
    pub bank: Bank,
    /// As on the wire, counted from 0.
    pub address: u16,
    pub encoding: Encoding,
    /// For reading, and for writing.
    pub low_word_first: [bool; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Bank {
    Holding,
    Input,
    Coil,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Encoding {
    I16,
    U16,
    I32,
    U32,
    F32,
}

impl Encoding {
    pub fn words(self) -> u16 {
        if matches!(self, Self::I16 | Self::U16) { 1 } else { 2 }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Feeds {
    pub weather: Option<Feed>,
    /// `None` for the site's own tariff.
    pub prices: Option<Feed>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Feed {
    pub source: Source,
    /// A service's address where it is not the usual one, or a watched file's path.
    pub location: Option<String>,
    /// The bidding zone, aWATTar's country, or a file's column.
    pub zone: Option<String>,
    pub token_file: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    OpenMeteo,
    Entsoe,
    EnergyCharts,
    Awattar,
    File,
}
