//! One signal's way to or from the equipment.

use crate::{Name, Place};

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
    /// The name of the reading or command that it serves.
    pub signal: &'static str,
    pub connection: Name,
    pub place: Place,
    /// The signal is the wire's number times `scale`, plus `offset`.
    pub scale: f64,
    pub offset: f64,
    /// The wire's codes for no value.
    pub missing: Vec<f64>,
    pub max_age_minutes: f64,
    pub derivation: Derivation,
    /// For a command with states, what to write for each: off and on, or for SG-Ready idle, running and full.
    pub states: Vec<f64>,
    pub safe: Safe,
    /// A command is not changed again within this time, nor more often than this in a day, except to its safe value.
    pub hold_minutes: f64,
    pub writes_per_day: Option<usize>,
    pub delivery: Delivery,
}

/// How a reading comes of more than its own number, in this order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Derivation {
    pub test: Option<Test>,
    pub counter: Option<Counter>,
    /// Its own number is then a flow of water in l/min.
    pub circuit: Option<Box<Circuit>>,
    pub plus: Option<Box<Point>>,
    /// It is 0 while this is.
    pub when: Option<Box<Point>>,
}

/// Makes 1 or 0 of the wire's number.
#[derive(Clone, Debug, PartialEq)]
pub enum Test {
    Bit(u8),
    Is(Vec<f64>),
}

/// The number is a total in kWh, and the signal is its rate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Counter {
    pub wraps_at_kwh: Option<f64>,
    /// A faster rise is a new meter or a misreading.
    pub most_kw: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Circuit {
    pub supply_c: Point,
    pub return_c: Point,
}

/// What a command needs beyond one write.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Delivery {
    /// The wire's numbers for SG-Ready's states from 1 on.
    pub codes: Vec<f64>,
    /// The least and the most that the device takes.
    pub range: Option<[f64; 2]>,
    /// It lapses unless it is written again within this.
    pub repeat_seconds: Option<f64>,
    /// What it then falls to, where it does not go back to the equipment's own controls.
    pub lapses_to: Option<f64>,
    /// How long it may take to be read back.
    pub settle_seconds: f64,
    /// Each is given its value before the command, and keeps it for as long.
    pub modes: Vec<(Point, f64)>,
    /// Each is given the command too, through its own scale and offset.
    pub also: Vec<Point>,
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
            missing: Vec::new(),
            max_age_minutes: 10.0,
            derivation: Derivation::default(),
            states: Vec::new(),
            safe: Safe::Untouched,
            hold_minutes: 0.0,
            writes_per_day: None,
            delivery: Delivery::default(),
        }
    }

    /// Whether, left as it was last written, it could keep heat from the building.
    pub fn can_strand(&self) -> bool {
        let is_harmless = [
            "heartbeat",
            "set_cooling",
            "set_solar_transfer",
            "set_curve_offset_k",
        ]
        .contains(&self.signal)
            || self.signal.starts_with("set_sg_ready")
            || self.signal.ends_with("_c");
        // A room's override hands back when it is off, and every other relay gives heat when it is on.
        let heating_state = usize::from(self.signal != "set_room_override");
        let lapses_safely = self.delivery.repeat_seconds.is_some()
            && self
                .delivery
                .lapses_to
                .is_none_or(|value| self.states.get(heating_state) == Some(&value));
        !is_harmless && !lapses_safely
    }

    /// With the modes and further places that are written along with it.
    pub fn with_followers(&self) -> impl Iterator<Item = &Self> {
        let modes = self.delivery.modes.iter().map(|(mode, _)| mode);
        std::iter::once(self)
            .chain(modes)
            .chain(&self.delivery.also)
    }

    /// Whether it is a setting of the grid operator's, which holds until it changes.
    pub fn is_order(&self) -> bool {
        self.signal.starts_with("grid_")
    }
}
