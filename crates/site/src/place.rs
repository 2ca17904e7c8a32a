//! Where a number lives on a connection.

use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    Topic(Topic),
    Register(Register),
    Object(Object),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Topic(it) if it.field.is_empty() => f.write_str(&it.topic),
            Self::Topic(it) => write!(f, "{} {}", it.topic, it.field.join(".")),
            Self::Register(it) => {
                write!(f, "unit {}, {:?} register {}", it.unit, it.bank, it.address)
            }
            Self::Object(it) => write!(f, "{}:{}", it.kind.name, it.instance),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Topic {
    pub topic: String,
    /// The path of keys into a JSON payload. Empty for a plain value.
    pub field: Vec<String>,
    /// Other keys under which devices of its kind publish the same.
    pub other_fields: Vec<String>,
    /// Where the device reports what it made of a command, and the path there if it is not `field`.
    pub state_topic: Option<String>,
    pub state_field: Option<Vec<String>>,
    /// Sent after each command, to a device that reports only changes unless it is asked.
    pub state_request: Option<String>,
    /// For 0 and 1, where a device has words.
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
    /// Whether even one word is written by function 16.
    pub function_16: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Bank {
    Holding,
    Input,
    Coil,
    Discrete,
}

impl Bank {
    pub fn holds_bits(self) -> bool {
        matches!(self, Self::Coil | Self::Discrete)
    }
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
        if matches!(self, Self::I16 | Self::U16) {
            1
        } else {
            2
        }
    }
}

/// A BACnet object, of which the present value counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Object {
    pub kind: ObjectKind,
    pub instance: u32,
    /// False if the site file says that it has no priority array. Otherwise the device is asked.
    pub commandable: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ObjectKind {
    pub name: &'static str,
    /// The standard's number for it.
    pub number: u32,
}

impl ObjectKind {
    pub const ALL: [Self; 10] = [
        Self {
            name: "analog-input",
            number: 0,
        },
        Self {
            name: "analog-output",
            number: 1,
        },
        Self {
            name: "analog-value",
            number: 2,
        },
        Self {
            name: "binary-input",
            number: 3,
        },
        Self {
            name: "binary-output",
            number: 4,
        },
        Self {
            name: "binary-value",
            number: 5,
        },
        Self {
            name: "multi-state-input",
            number: 13,
        },
        Self {
            name: "multi-state-output",
            number: 14,
        },
        Self {
            name: "multi-state-value",
            number: 19,
        },
        Self {
            name: "accumulator",
            number: 23,
        },
    ];

    pub fn is_analog(self) -> bool {
        self.name.starts_with("analog")
    }

    pub fn is_binary(self) -> bool {
        self.name.starts_with("binary")
    }

    pub fn is_writable(self) -> bool {
        self.name.ends_with("output") || self.name.ends_with("value")
    }
}

impl Place {
    pub fn is_writable(&self) -> bool {
        match self {
            Self::Topic(_) => true,
            Self::Register(it) => matches!(it.bank, Bank::Holding | Bank::Coil),
            Self::Object(it) => it.kind.is_writable(),
        }
    }

    pub fn counts_from_one(&self) -> bool {
        matches!(self, Self::Object(it) if it.kind.name.starts_with("multi-state"))
    }

    /// Whether what is written there can be heard again.
    pub fn is_read_back(&self) -> bool {
        !matches!(
            self,
            Self::Topic(Topic {
                state_topic: None,
                ..
            })
        )
    }
}
