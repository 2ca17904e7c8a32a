//! Which of a table's columns hold the weather, and in what units.

use crate::Table;
use crate::error::{Read, ReadError, quoted};

/// The parts of a header that speak for a quantity, the most telling first, and those that speak against it.
pub(super) struct Words(&'static [&'static str], &'static [&'static str]);

const ABOUT_OTHERS: [&str; 6] = [
    "source",
    "uncert",
    "flag",
    "quality",
    "clearsky",
    "clear sky",
];
pub(super) const TEMPERATURE: Words = Words(
    &[
        "outdoor",
        "t2m",
        "temperature_2m",
        "dry bulb",
        "dry-bulb",
        "drybulb",
        "outside",
        "ambient",
        "air",
        "aussen",
        "außen",
        "buiten",
        "temp",
    ],
    &[
        "press", "humid", "speed", "dew", "wet", "indoor", "inside", "room", "innen", "raum",
        "binnen", "intern", "soil", "ground", "boden", "water", "tank", "supply", "return",
        "module", "cell", "panel", "feels", "apparent", "density", "mass", "wind",
    ],
);
pub(super) const GLOBAL: Words = Words(
    &[
        "ghi",
        "g(h)",
        "global",
        "allsky_sfc_sw_dwn",
        "shortwave",
        "solar",
        "irradiance",
        "radiation",
        "strahlung",
    ],
    &[
        "clear_sky",
        "clear-sky",
        "clr",
        "dhi",
        "diffus",
        "direct",
        "direkt",
        "dni",
        "beam",
        "tilt",
        "poa",
        "inclined",
        "terrestrial",
        "longwave",
        "thermal",
        "reflect",
        "uv",
        "illum",
        "zenith",
        "azimuth",
        "angle",
        "elevation",
        "production",
        "yield",
    ],
);
pub(super) const DIFFUSE: Words = Words(
    &["dhi", "gd(h)", "diffus", "sw_diff"],
    &["clear_sky", "clear-sky", "clr", "illum", "tilt"],
);
pub(super) const CLOUDS: Words = Words(
    &["cloud"],
    &["type", "height", "base", "low", "mid", "high"],
);

impl Words {
    /// The columns that fit best.
    pub fn find(&self, table: &Table) -> Vec<usize> {
        let has = |at: usize, word: &str| table.header(at).to_lowercase().contains(word);
        let mut columns = table.value_columns();
        columns.retain(|&at| !self.1.iter().chain(&ABOUT_OTHERS).any(|word| has(at, word)));
        let with = |word: &&str| {
            columns
                .iter()
                .copied()
                .filter(|&at| has(at, word))
                .collect::<Vec<_>>()
        };
        self.0
            .iter()
            .map(with)
            .find(|found| !found.is_empty())
            .unwrap_or_default()
    }
}

/// In lower case, with the many ways to write a square metre made one.
fn plain(text: &str) -> String {
    let text = text
        .to_lowercase()
        .replace('²', "2")
        .replace("_per_", "/")
        .replace(" per ", "/")
        .replace(['^', '*', '·'], "");
    text.replace("m-2", "/m2")
        .replace("c/m2", "/cm2")
        .replace([' ', '_'], "")
        .replace("//", "/")
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Degrees {
    Celsius,
    Tenths,
    Fahrenheit,
    Kelvin,
    Unstated,
}

impl Degrees {
    pub fn of(described: &str) -> Self {
        let text = described.to_lowercase();
        let words: Vec<&str> = text
            .split(|c: char| !c.is_alphabetic() || c == 'º')
            .filter(|word| !word.is_empty())
            .collect();
        let has = |wanted: &[&str]| words.iter().skip(1).any(|word| wanted.contains(word));
        if has(&["f", "degf", "fahrenheit"]) || text.contains('℉') || text.ends_with("tempf") {
            Self::Fahrenheit
        } else if has(&["k", "degk", "kelvin"]) {
            Self::Kelvin
        } else if has(&["tenths", "zehntel"])
            || ["0.1", "0,1", "1/10"]
                .iter()
                .any(|mark| text.contains(mark))
        {
            Self::Tenths
        } else if has(&["c", "degc", "gradc", "celsius"]) || text.contains('℃') {
            Self::Celsius
        } else {
            Self::Unstated
        }
    }

    pub fn to_c(self, value: f64) -> f64 {
        match self {
            Self::Celsius | Self::Unstated => value,
            Self::Tenths => value / 10.0,
            Self::Fahrenheit => (value - 32.0) / 1.8,
            Self::Kelvin => value - 273.15,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Celsius => "in C",
            Self::Tenths => "in tenths of C",
            Self::Fahrenheit => "in Fahrenheit",
            Self::Kelvin => "in kelvins",
            Self::Unstated => "in C, as it names no unit",
        }
    }
}

/// A unit of irradiance, or of the energy that falls in a row's interval.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sunlight {
    pub name: &'static str,
    /// In W/m2, or in J/m2.
    size: f64,
    is_energy: bool,
}

impl Sunlight {
    pub const WATTS: Self = Self {
        name: "W/m2",
        size: 1.0,
        is_energy: false,
    };
    pub const JOULES_PER_CM2: Self = Self::energy("J/cm2", 1e4);
    /// Each comes before any that it contains.
    const ALL: [Self; 10] = [
        Self::energy("kWh/m2", 3.6e6),
        Self::energy("Wh/m2", 3600.0),
        Self::energy("MJ/m2", 1e6),
        Self::energy("kJ/m2", 1e3),
        Self::JOULES_PER_CM2,
        Self::energy("J/m2", 1.0),
        Self {
            name: "MJ/hr",
            size: 1e6 / 3600.0,
            is_energy: false,
        },
        Self {
            name: "kW/m2",
            size: 1e3,
            is_energy: false,
        },
        Self::WATTS,
        Self {
            name: "Wm2",
            ..Self::WATTS
        },
    ];

    const fn energy(name: &'static str, joules: f64) -> Self {
        Self {
            name,
            size: joules,
            is_energy: true,
        }
    }

    pub fn of(described: &str) -> Read<Self> {
        let text = plain(described).replace("kw-hr", "kwh");
        if let Some(known) = Self::ALL
            .into_iter()
            .find(|unit| text.contains(&unit.name.to_lowercase()))
        {
            return Ok(known);
        }
        let bracketed = text
            .rsplit_once(['(', '['])
            .map_or("", |(_, unit)| unit.trim_end_matches([')', ']']));
        if bracketed.contains(['/', '%'])
            || [
                "lx", "lux", "klux", "ly", "langley", "w", "kw", "wh", "kwh", "min",
            ]
            .contains(&bracketed)
        {
            let cause = "is in no unit of irradiance that is known, such as W/m2, Wh/m2 or J/cm2";
            return Err(ReadError::new(format!("{} {cause}", quoted(described))));
        }
        Ok(Self {
            name: "W/m2, as it names no unit",
            ..Self::WATTS
        })
    }

    pub fn to_w_per_m2(self, value: f64, seconds: i64) -> f64 {
        value * self.size / if self.is_energy { seconds as f64 } else { 1.0 }
    }
}

/// What stands for an overcast sky, and its name.
pub(super) fn overcast(described: &str) -> (f64, &'static str) {
    let has = |words: &[&str]| {
        words
            .iter()
            .any(|word| described.to_lowercase().contains(word))
    };
    if has(&["okta", "octa", "eighth", "achtel"]) {
        (8.0, "in eighths")
    } else if has(&["tenth"]) {
        (10.0, "in tenths")
    } else if has(&["0-1)", "0-1]", "fraction"]) && !has(&["%"]) {
        (1.0, "as a fraction")
    } else {
        (100.0, "in percent")
    }
}
