//! Tanks, their thermostats and their hygiene rules.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tank {
    pub volume_l: f64,
    pub loss_w_per_k: f64,
    pub max_c: f64,
    /// Whether the site file states that. A default is no leave to go above the equipment's own setting.
    pub max_is_stated: bool,
    /// `None` for a tank that stands outdoors.
    pub ambient_c: Option<f64>,
    /// The periodic cycle of a small tank of drinking water. A large one is kept hot by its minimum instead.
    pub disinfection: Option<Disinfection>,
    /// The key without which its rule of hygiene is unknown. Such a tank is left to its own controls.
    pub hygiene_gap: Option<HygieneGap>,
    /// `None` for two sensors, at about the usual heights.
    pub sensors: Option<SensorHeights>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HygieneGap {
    Class,
    PipeVolume,
}

impl HygieneGap {
    pub fn key(self) -> &'static str {
        match self {
            Self::Class => "hygiene",
            Self::PipeVolume => "pipe_l",
        }
    }

    /// What to add to the tank's table.
    pub fn remedy(self) -> &'static str {
        match self {
            Self::Class => {
                "add `hygiene = \"buffer\"` for heating water, or \"small_potable\" or \"large_potable\" for drinking water"
            }
            Self::PipeVolume => {
                "add the litres of drinking water in the longest pipe to a tap, as in `pipe_l = 2` for a station in each flat"
            }
        }
    }
}

/// A share of the tank's height for each sensor that it has, in the order of [`TankReadings::all`](crate::TankReadings::all).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SensorHeights(pub [Option<f64>; Self::MOST]);

impl SensorHeights {
    pub const MOST: usize = 5;
    pub const USUAL_UPPER: f64 = 0.75;
    pub const USUAL_LOWER: f64 = 0.25;

    /// From the top down. The first is the upper sensor and the last the lower. One alone goes by the half that it is in.
    pub fn falling(heights: &[f64]) -> Self {
        let mut middle = [None; Self::MOST - 2];
        let mut upper = None;
        let mut lower = None;
        match *heights {
            [] => {}
            [only] if only >= 0.5 => upper = Some(only),
            [only] => lower = Some(only),
            [first, ref between @ .., last] => {
                upper = Some(first);
                lower = Some(last);
                middle
                    .iter_mut()
                    .zip(between)
                    .for_each(|(slot, height)| *slot = Some(*height));
            }
        }
        let [first, second, third] = middle;
        Self([upper, first, second, third, lower])
    }
}

/// Both sensors must show `at_c` for `minutes`, at least every `days`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Disinfection {
    pub at_c: f64,
    pub minutes: f64,
    pub days: f64,
}

impl Disinfection {
    /// Every limit on the way to the tank must lie this far above the cycle's temperature: the riser has to be
    /// hotter than the tank, and the guard stops short of each limit.
    pub const HEADROOM_K: f64 = 6.0;
    /// A tank with no cycle on record is due this long after control begins.
    pub const FIRST_DUE_HOURS: f64 = 24.0;
}

/// Plans stay above `min_c`. Fallback control charges from its on point until `hysteresis_k` above that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Thermostat {
    pub min_c: f64,
    pub hysteresis_k: f64,
    /// The heating curve: the minimum rises by this for each kelvin that the outdoor air is below 15 C.
    pub rise_per_k: f64,
    /// The on point is the higher of this and the minimum.
    pub on_c: f64,
    /// Whether the minimum is a rule of hygiene, rather than of comfort.
    pub hygienic: bool,
    /// Whether the site file states the minimum. One that is only a default may not lower any service.
    pub is_stated: bool,
}

impl Thermostat {
    /// A set-point that asks for charging lies this far below the tank's maximum.
    pub const SET_POINT_HEADROOM_K: f64 = 3.0;
    const CURVE_C: [f64; 2] = [15.0, -10.0];

    /// How far up the heating curve this outdoor temperature lies: 0 in mild weather, and the most if it is unknown.
    pub fn heating_degrees_k(outdoor_c: Option<f64>) -> f64 {
        Self::CURVE_C[0]
            - outdoor_c
                .unwrap_or(f64::MIN)
                .clamp(Self::CURVE_C[1], Self::CURVE_C[0])
    }

    /// With its minimum for this outdoor temperature, or for the coldest if that is unknown.
    pub fn at(&self, outdoor_c: Option<f64>) -> Self {
        let min_c = self.min_c + self.rise_per_k * Self::heating_degrees_k(outdoor_c);
        Self {
            min_c,
            on_c: self.on_c.max(min_c),
            rise_per_k: 0.0,
            ..*self
        }
    }

    /// In mild weather.
    pub(crate) fn at_foot(&self) -> Self {
        self.at(Some(Self::CURVE_C[0]))
    }

    pub fn off_c(&self) -> f64 {
        self.on_c + self.hysteresis_k
    }
}
