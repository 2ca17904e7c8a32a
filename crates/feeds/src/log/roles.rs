//! What each signal of a heat pump's log is, by the words of its header.

use super::Signal;
use crate::series::Meaning;
use crate::table::header_words;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Outdoor,
    Room,
    Return,
    Flow,
    HotWater,
    Heater,
    Electricity,
    HotWaterHeat,
    Heat,
    Starts,
}

const FOR_HOT_WATER: [&str; 9] = [
    "dhw",
    "hotwater",
    "warmwasser",
    "brauchwasser",
    "tapwater",
    "varmvatten",
    "bt6",
    "bt7",
    "tank",
];
/// These speak of a wish or a mean, and of no measurement of the plant.
const NOT_MEASURED: [&str; 8] = [
    "target", "setpoint", "soll", "calc", "request", "limit", "offset", "brine",
];

impl Role {
    /// An earlier one takes a signal first.
    pub const ALL: [Self; 10] = [
        Self::Outdoor,
        Self::Room,
        Self::Return,
        Self::Flow,
        Self::HotWater,
        Self::Heater,
        Self::Electricity,
        Self::HotWaterHeat,
        Self::Heat,
        Self::Starts,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Outdoor => "outdoor_c",
            Self::Room => "room_c",
            Self::Return => "return_c",
            Self::Flow => "flow_c",
            Self::HotWater => "hot_water_c",
            Self::Heater => "heater_kw",
            Self::Electricity => "electric_kw",
            Self::HotWaterHeat => "hot_water_kw",
            Self::Heat => "heating_kw",
            Self::Starts => "starts",
        }
    }

    /// NIBE names its sensors by their numbers.
    fn words(self) -> &'static [&'static str] {
        match self {
            Self::Outdoor => &[
                "outdoor", "outside", "aussen", "außen", "ambient", "buiten", "utomhus", "bt1",
            ],
            Self::Room => &["room", "indoor", "inside", "raum", "innen", "bt50"],
            Self::Return => &["return", "rücklauf", "ruecklauf", "retour", "inlet", "bt3"],
            Self::Flow => &[
                "supply",
                "flow",
                "vorlauf",
                "aanvoer",
                "framledning",
                "outlet",
                "leaving",
                "bt2",
            ],
            Self::HotWater | Self::HotWaterHeat => &FOR_HOT_WATER,
            Self::Heater => &["heater", "immersion", "backup", "heizstab", "addition"],
            Self::Electricity => &[
                "electr",
                "elektr",
                "strom",
                "consum",
                "verbrauch",
                "compressor",
                "import",
                "offtake",
            ],
            Self::Heat => &["heat", "wärme", "waerme", "heiz", "therm"],
            Self::Starts => &["starts", "impulse", "schaltspiele"],
        }
    }

    /// What its values must lie within, if it is a temperature.
    fn range_c(self) -> Option<[f64; 2]> {
        match self {
            Self::Outdoor => Some([-45.0, 45.0]),
            Self::Room => Some([10.0, 32.0]),
            Self::Return | Self::Flow => Some([15.0, 80.0]),
            Self::HotWater => Some([25.0, 85.0]),
            _ => None,
        }
    }

    /// Whether the signal's kind and its median suit it, whatever its name.
    pub fn can_be(self, signal: &Signal) -> bool {
        match self.range_c() {
            Some([least_c, most_c]) => {
                signal.meter_unit().is_none() && (least_c..=most_c).contains(&quantile(signal, 0.5))
            }
            None if self == Self::Starts => signal.meaning() == Meaning::Counter,
            None => signal.meter_unit().is_some(),
        }
    }

    fn is_named_by(self, signal: &Signal) -> bool {
        let header = format!(
            "{} {}",
            signal.header,
            if signal.files.len() == 1 && is_bare(signal) {
                &signal.files[0]
            } else {
                ""
            }
        )
        .to_lowercase();
        let letters: String = header.chars().filter(|c| c.is_alphanumeric()).collect();
        let has = |word: &&str| match word.starts_with("bt") {
            true => header
                .split(|c: char| !c.is_alphanumeric())
                .any(|token| token == *word),
            false => letters.contains(*word),
        };
        let is_a_count = Self::Starts.words().iter().any(has);
        self.words().iter().any(has)
            && !NOT_MEASURED.iter().any(has)
            && is_a_count == (self == Self::Starts)
            && !has(&"rate")
    }

    /// Each role that one of `signals` plainly has, with that one's place.
    pub fn assign(signals: &[Signal]) -> Vec<(Self, usize)> {
        let mut found: Vec<(Self, usize)> = Vec::new();
        let free = |found: &[(Self, usize)], test: &dyn Fn(&Signal) -> bool| -> Vec<usize> {
            (0..signals.len())
                .filter(|at| found.iter().all(|it| it.1 != *at) && test(&signals[*at]))
                .collect()
        };
        for role in Self::ALL {
            let named = free(&found, &|it| role.is_named_by(it) && role.can_be(it));
            found.extend(named.first().map(|&at| (role, at)));
        }
        // The only meter without a name is the pump's, and the only temperature that gets cold is that of the air.
        let is_a_temperature = |it: &Signal| {
            header_words(&it.header)
                .iter()
                .any(|word| word.starts_with("temp") || word == "tmp")
        };
        type Test<'a> = &'a dyn Fn(&Signal) -> bool;
        let unnamed: [(Self, Test); 2] = [
            (Self::Electricity, &|it| {
                it.meter_unit().is_some() && Self::ALL.iter().all(|role| !role.is_named_by(it))
            }),
            (Self::Outdoor, &|it| {
                is_a_temperature(it) && Self::Outdoor.can_be(it) && quantile(it, 0.1) < 8.0
            }),
        ];
        for (role, test) in unnamed {
            if let ([only], true) = (&free(&found, test)[..], found.iter().all(|it| it.0 != role)) {
                found.push((role, *only));
            }
        }
        found
    }
}

fn is_bare(signal: &Signal) -> bool {
    super::VALUE_HEADERS.contains(&signal.header.to_lowercase().as_str())
}

fn quantile(signal: &Signal, share: f64) -> f64 {
    let mut values: Vec<f64> = signal
        .points()
        .into_iter()
        .map(|(_, value)| value)
        .collect();
    let place = (share * values.len() as f64) as usize;
    *values.select_nth_unstable_by(place, f64::total_cmp).1
}
