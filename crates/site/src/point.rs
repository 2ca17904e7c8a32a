//! One signal's way to or from the equipment.

use crate::{Bank, Name, Place};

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
    /// Without an end for a topic that need only be published when it changes.
    pub max_age_minutes: f64,
    /// Some models of its device lack it, so that a refusal to show it is no fault.
    pub is_optional: bool,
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
    /// It is missing while this is not 0.
    pub unless: Option<Box<Point>>,
    /// Stands in for it while it is missing.
    pub otherwise: Option<Box<Point>>,
    /// The readings of the electric heaters that its meter counts too, and that are taken off.
    pub less: Vec<&'static str>,
    pub includes_heater: bool,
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
    /// It counts its signal alone, so a step that shows only after `when` has fallen to 0 is kept.
    pub is_own_total: bool,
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
    pub modes: Vec<Mode>,
    /// Each is given the command too, through its own scale and offset.
    pub also: Vec<Point>,
    /// Where the pump shows the SG-Ready state that it is really in.
    pub effect: Option<Box<Point>>,
}

/// A place that is given its value before the command, and keeps it for as long.
#[derive(Clone, Debug, PartialEq)]
pub struct Mode {
    pub point: Point,
    pub value: f64,
    /// In its place while the command keeps a grid limit.
    pub grid_value: f64,
}

impl Point {
    pub const USUAL_AGE_MINUTES: f64 = 10.0;

    /// A value that is passed as it is.
    pub fn plain(signal: &'static str, connection: Name, place: Place) -> Self {
        Self {
            signal,
            connection,
            place,
            scale: 1.0,
            offset: 0.0,
            missing: Vec::new(),
            max_age_minutes: Self::USUAL_AGE_MINUTES,
            is_optional: false,
            derivation: Derivation::default(),
            states: Vec::new(),
            safe: Safe::Untouched,
            hold_minutes: 0.0,
            writes_per_day: None,
            delivery: Delivery::default(),
        }
    }

    /// Under which its setting is stored. With the place in it, nothing that was found in one place is ever written to
    /// another. It is a stored format.
    pub fn key(&self) -> String {
        let place = match &self.place {
            Place::Topic(it) if it.field.is_empty() => it.topic.clone(),
            Place::Topic(it) => format!("{} {}", it.topic, it.field.join(".")),
            Place::Register(it) => {
                let bank = match it.bank {
                    Bank::Holding => "Holding",
                    Bank::Input => "Input",
                    Bank::Coil => "Coil",
                    Bank::Discrete => "Discrete",
                };
                format!("unit {}, {bank} register {}", it.unit, it.address)
            }
            Place::Object(it) => format!("{}:{}", it.kind.name, it.instance),
        };
        format!("{} at {place}", self.signal)
    }

    /// Whether the equipment keeps its signal as a setting of its own, which a person may change too.
    pub fn is_setting(&self) -> bool {
        ["set_curve_offset_k", "set_pump_limit_kw", "set_cooling"].contains(&self.signal)
            || self.signal.ends_with("_c")
            || self.signal.starts_with("set_sg_ready")
    }

    /// For a relay, the one of its `states` in which the building gets heat. A room's override hands back when it is off.
    pub fn heating_state(&self) -> Option<f64> {
        let place = usize::from(self.signal != "set_room_override");
        self.states.get(place).copied()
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
        let lapses_safely = self.delivery.repeat_seconds.is_some()
            && self
                .delivery
                .lapses_to
                .is_none_or(|value| self.heating_state() == Some(value));
        !is_harmless && !lapses_safely
    }

    /// With the modes and further places that are written along with it.
    pub fn with_followers(&self) -> impl Iterator<Item = &Self> {
        let modes = self.delivery.modes.iter().map(|mode| &mode.point);
        std::iter::once(self)
            .chain(modes)
            .chain(&self.delivery.also)
    }

    /// Whether it is a setting of the grid operator's, which holds until it changes.
    pub fn is_order(&self) -> bool {
        self.signal.starts_with("grid_")
    }
}
