//! What can go wrong with a staircase or an apartment, and what that makes of its readings.

use warmgrid_site::{HeatPump, Readings};

/// A DS18B20 shows this until it has made its first measurement.
const POWER_ON_C: f64 = 85.0;
/// A logger's code for a broken wire.
const BROKEN: f64 = 888.8;
const SPIKE_MINUTES: u32 = 17;
const DRIFT_K_PER_HOUR: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lie {
    Silent,
    Broken,
    /// It repeats its last value.
    Frozen,
    /// By this many kelvins an hour.
    Drifting(f64),
    /// By this many kelvins, as a room's sensor is in the sun.
    TooHigh(f64),
    /// Now and then, one sample is the power-on value.
    Spiking,
    PowerOn,
    Zero,
}

/// Something that goes wrong with, or changes in, one staircase or apartment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// Of these signals.
    Lying(&'static [&'static str], Lie),
    Swapped([&'static str; 2]),
    /// An apartment's valve, at this opening from 0 to 1.
    ValveStuck(f64),
    PumpTripped,
    /// One unit of a cascade, counted from 0.
    UnitTripped(usize),
    /// It goes by its own controller, whatever it is told.
    PumpDeaf,
    /// The grid operator's signal is on.
    Dimmed,
    /// An apartment's window is left ajar.
    WindowOpen,
    /// Ends all of the above.
    Mended,
    /// The heat pump's COP is multiplied by this.
    PumpEfficiency(f64),
    /// The household gets up and goes to bed this many hours later.
    HouseholdShift(f64),
}

impl Fault {
    pub const LOCAL_TANK: [&'static str; 2] = ["tank_upper_c", "tank_lower_c"];
    pub const HOT_WATER_TANK: [&'static str; 2] = ["hot_water_upper_c", "hot_water_lower_c"];
    pub const HEATING_TANK: [&'static str; 2] = ["heating_upper_c", "heating_lower_c"];

    /// One of each kind, with its name.
    pub const OF_APARTMENTS: [(&'static str, Self); 15] = [
        (
            "Broken sensors",
            Self::Lying(&Self::LOCAL_TANK, Lie::Broken),
        ),
        (
            "Silent upper sensor",
            Self::Lying(&["tank_upper_c"], Lie::Silent),
        ),
        (
            "Frozen sensors",
            Self::Lying(&Self::LOCAL_TANK, Lie::Frozen),
        ),
        (
            "Frozen upper sensor",
            Self::Lying(&["tank_upper_c"], Lie::Frozen),
        ),
        (
            "Frozen lower sensor",
            Self::Lying(&["tank_lower_c"], Lie::Frozen),
        ),
        (
            "Sensors at 85 C",
            Self::Lying(&Self::LOCAL_TANK, Lie::PowerOn),
        ),
        (
            "Spiking sensor",
            Self::Lying(&["tank_upper_c"], Lie::Spiking),
        ),
        (
            "Drifting sensor",
            Self::Lying(&["tank_upper_c"], Lie::Drifting(DRIFT_K_PER_HOUR)),
        ),
        ("Swapped sensors", Self::Swapped(Self::LOCAL_TANK)),
        (
            "Riser sensor at 85 C",
            Self::Lying(&["supply_c"], Lie::PowerOn),
        ),
        ("Riser sensor at 0 C", Self::Lying(&["supply_c"], Lie::Zero)),
        (
            "Charge meter at zero",
            Self::Lying(&["charge_kw"], Lie::Zero),
        ),
        ("Draw meter at zero", Self::Lying(&["draw_kw"], Lie::Zero)),
        ("Valve stuck open", Self::ValveStuck(1.0)),
        ("Valve stuck shut", Self::ValveStuck(0.0)),
    ];

    pub const OF_STAIRCASES: [(&'static str, Self); 19] = [
        (
            "Broken hot-water sensors",
            Self::Lying(&Self::HOT_WATER_TANK, Lie::Broken),
        ),
        (
            "Silent upper hot-water sensor",
            Self::Lying(&["hot_water_upper_c"], Lie::Silent),
        ),
        (
            "Frozen hot-water sensors",
            Self::Lying(&Self::HOT_WATER_TANK, Lie::Frozen),
        ),
        (
            "Frozen upper hot-water sensor",
            Self::Lying(&["hot_water_upper_c"], Lie::Frozen),
        ),
        (
            "Frozen heating sensors",
            Self::Lying(&Self::HEATING_TANK, Lie::Frozen),
        ),
        (
            "Frozen lower heating sensor",
            Self::Lying(&["heating_lower_c"], Lie::Frozen),
        ),
        (
            "Hot-water sensors at 85 C",
            Self::Lying(&Self::HOT_WATER_TANK, Lie::PowerOn),
        ),
        (
            "Spiking heating sensor",
            Self::Lying(&["heating_upper_c"], Lie::Spiking),
        ),
        (
            "Hot-water sensor drifting up",
            Self::Lying(&["hot_water_upper_c"], Lie::Drifting(DRIFT_K_PER_HOUR)),
        ),
        (
            "Heating sensor drifting down",
            Self::Lying(&["heating_upper_c"], Lie::Drifting(-DRIFT_K_PER_HOUR)),
        ),
        (
            "Swapped hot-water sensors",
            Self::Swapped(Self::HOT_WATER_TANK),
        ),
        ("Swapped heating sensors", Self::Swapped(Self::HEATING_TANK)),
        (
            "Silent outdoor sensor",
            Self::Lying(&["outdoor_c"], Lie::Silent),
        ),
        (
            "Electricity meter at zero",
            Self::Lying(&["pump_electric_kw"], Lie::Zero),
        ),
        (
            "Pump's heat meter at zero",
            Self::Lying(&["pump_to_heating_kw"], Lie::Zero),
        ),
        ("Riser meter at zero", Self::Lying(&["riser_kw"], Lie::Zero)),
        (
            "Heating meter at zero",
            Self::Lying(&["heating_kw"], Lie::Zero),
        ),
        ("Tripped pump", Self::PumpTripped),
        ("Pump that ignores commands", Self::PumpDeaf),
    ];
}

#[derive(Clone, Debug)]
struct Liar {
    signal: &'static str,
    lie: Lie,
    minutes: u32,
    first: Option<f64>,
}

impl Liar {
    fn tell(&mut self, truth: Option<f64>) -> Option<f64> {
        self.minutes += 1;
        self.first = self.first.or(truth);
        match self.lie {
            Lie::Silent => None,
            Lie::Broken => Some(BROKEN),
            Lie::Frozen => self.first,
            Lie::Drifting(k_per_hour) => truth
                .map(|c| ((c + k_per_hour * f64::from(self.minutes) / 60.0) * 10.0).round() / 10.0),
            Lie::TooHigh(by_k) => truth.map(|c| c + by_k),
            Lie::Spiking if self.minutes % SPIKE_MINUTES != 1 => truth,
            Lie::Spiking | Lie::PowerOn => Some(POWER_ON_C),
            Lie::Zero => truth.map(|_| 0.0),
        }
    }
}

/// The faults that one staircase or apartment has now.
#[derive(Clone, Debug, Default)]
pub(crate) struct Faults {
    liars: Vec<Liar>,
    swaps: Vec<[&'static str; 2]>,
    pub valve: Option<f64>,
    pub tripped: bool,
    pub units_tripped: [bool; HeatPump::MOST_UNITS],
    pub deaf: bool,
    pub dimmed: bool,
    pub window_open: bool,
}

impl Faults {
    pub fn lay(&mut self, fault: Fault) {
        match fault {
            Fault::Lying(signals, lie) => {
                self.liars.retain(|liar| !signals.contains(&liar.signal));
                self.liars.extend(signals.iter().map(|&signal| Liar {
                    signal,
                    lie,
                    minutes: 0,
                    first: None,
                }));
            }
            Fault::Swapped(pair) if !self.swaps.contains(&pair) => self.swaps.push(pair),
            Fault::ValveStuck(opening) => self.valve = Some(opening),
            Fault::PumpTripped => self.tripped = true,
            Fault::UnitTripped(unit) => self.units_tripped[unit % HeatPump::MOST_UNITS] = true,
            Fault::PumpDeaf => self.deaf = true,
            Fault::Dimmed => self.dimmed = true,
            Fault::WindowOpen => self.window_open = true,
            Fault::Mended => *self = Self::default(),
            Fault::Swapped(_) | Fault::PumpEfficiency(_) | Fault::HouseholdShift(_) => {}
        }
    }

    /// Once a minute.
    pub fn spoil<R: Readings>(&mut self, readings: &mut R) {
        if self.liars.is_empty() && self.swaps.is_empty() {
            return;
        }
        let mut slots = readings.slots();
        let place = |signal| R::NAMES.iter().position(|name| *name == signal);
        for &[one, other] in &self.swaps {
            if let (Some(one), Some(other)) = (place(one), place(other)) {
                (*slots[one], *slots[other]) = (*slots[other], *slots[one]);
            }
        }
        for liar in &mut self.liars {
            if let Some(place) = place(liar.signal) {
                *slots[place] = liar.tell(*slots[place]);
            }
        }
    }
}
