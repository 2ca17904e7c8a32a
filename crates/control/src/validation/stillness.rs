//! What a tank has been through since a sensor last moved, and whether a working sensor could have missed it.
//!
//! Heat is counted in kelvins of the tank's content. A tank that rests, and a sensor that reports only on change, pass
//! every rule here. The thresholds lie about a quarter or more above what healthy simulated plants have shown.

/// A sensor that moves in steps up to this is fine enough to show any charge.
const FINE_STEP_K: f64 = 0.25;
/// Two sensors have a whole tank between them, but a front can pass a long way under one alone.
const PAIR: Swing = Swing {
    minutes: 45.0,
    k: 2.0,
};
const ALONE: Swing = Swing {
    minutes: 90.0,
    k: 6.0,
};
/// A tank whose heat comes and goes does not stay within a tenth of a kelvin for this long.
const STEADY_MINUTES: f64 = 105.0;
/// Two still sensors are accused only if this much heat has gone in or out meanwhile.
const PAIR_THROUGH_K: f64 = 3.0;
/// One sensor alone must stay still through this much of a charge.
const CHARGE_K: f64 = 2.5;
/// Meanwhile the other must rise and fall this far. One front, as of a lukewarm charge, can lie between them for hours.
const OTHER_MOVED_K: f64 = 1.5;
/// One sensor that is still for this long is accused whatever the other does, if enough heat has gone through.
const LONG_MINUTES: f64 = 300.0;
/// That much heat.
const LONG_THROUGH_K: f64 = 6.0;
/// Where nothing is metered or the sensors are coarse, both must be still for this long.
const NIGHT_MINUTES: f64 = 600.0;
/// The tank's loss must then come to this many of their steps.
const NIGHT_LOSS_STEPS: f64 = 4.0;
/// Or else this much heat must have gone through.
const NIGHT_THROUGH_K: f64 = 20.0;
/// The heat that goes in is averaged over about this time.
const RATE_MINUTES: f64 = 10.0;
/// A loop may be holding the tank while that average stays above this share of its highest.
const HELD_SHARE: f64 = 0.4;
/// Less heat than this has not been a use of the tank.
const IN_USE_K: f64 = 0.5;
/// Where its outflow is unknown, any spell this long counts as a use.
const UNKNOWN_USE_MINUTES: f64 = 90.0;

/// How long a sensor may stay still while the metered content moves so far.
struct Swing {
    minutes: f64,
    k: f64,
}

/// What went into a tank and out of it since the last tick.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Passage {
    /// Metered or presumed, and `None` if unknown. They are negative while the plant cools.
    pub inflow_k: Option<f64>,
    pub outflow_k: Option<f64>,
    /// With the loss. `None` unless both flows are metered.
    pub net_k: Option<f64>,
    /// 0 for a tank that is too near to its surroundings for that to be known.
    pub loss_k: f64,
    /// Whether a pump may be modulating to hold this tank steady, as it does a heating tank.
    pub is_regulated: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Span(Option<(f64, f64)>);

impl Span {
    pub fn include(&mut self, value: f64) {
        self.0 = Some(self.0.map_or((value, value), |(lowest, highest)| {
            (lowest.min(value), highest.max(value))
        }));
    }

    pub fn width(self) -> f64 {
        self.0.map_or(0.0, |(lowest, highest)| highest - lowest)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stillness {
    pub minutes: f64,
    /// What is known to have gone in, less what is known to have left.
    pub gain_k: f64,
    inflow_k: f64,
    outflow_k: f64,
    unknown_inflow: bool,
    unknown_outflow: bool,
    loss_k: f64,
    net_k: f64,
    net: Span,
    /// The other sensor's range, and the most that it has risen and fallen.
    other: Span,
    other_rose_k: f64,
    other_fell_k: f64,
    /// The inflow in kelvins a minute: lately, and its range.
    rate: Option<f64>,
    rates: Span,
    /// The part of its time that no loop can account for.
    pub unheld_minutes: f64,
}

impl Stillness {
    /// `other_c` is the tank's other sensor.
    pub fn pass(&mut self, minutes: f64, passage: Passage, other_c: Option<f64>) {
        self.minutes += minutes;
        self.inflow_k += passage.inflow_k.unwrap_or(0.0).abs();
        self.outflow_k += passage.outflow_k.unwrap_or(0.0).abs();
        self.gain_k += passage.inflow_k.unwrap_or(0.0) - passage.outflow_k.unwrap_or(0.0);
        self.unknown_inflow |= passage.inflow_k.is_none();
        self.unknown_outflow |= passage.outflow_k.is_none();
        if let Some(inflow_k) = passage.inflow_k.filter(|_| minutes > 0.0) {
            let rate = self.rate.get_or_insert(inflow_k.abs() / minutes);
            *rate += (inflow_k.abs() - *rate * minutes) / (RATE_MINUTES + minutes);
            self.rates.include(*rate);
        }
        if !(passage.is_regulated && self.may_be_held()) {
            self.unheld_minutes += minutes;
        }
        self.loss_k += passage.loss_k;
        self.net.include(self.net_k);
        self.net_k += passage.net_k.unwrap_or(0.0);
        if let Some(other_c) = other_c {
            self.other.include(other_c);
            let (lowest_c, highest_c) = self.other.0.unwrap_or((other_c, other_c));
            self.other_rose_k = self.other_rose_k.max(other_c - lowest_c);
            self.other_fell_k = self.other_fell_k.max(highest_c - other_c);
        }
    }

    fn through_k(&self) -> f64 {
        self.inflow_k + self.outflow_k
    }

    /// The most heat that may have gone through.
    pub fn most_through_k(&self) -> f64 {
        if self.unknown_inflow || self.unknown_outflow {
            f64::INFINITY
        } else {
            self.through_k()
        }
    }

    pub fn was_in_use(&self) -> bool {
        self.through_k() >= IN_USE_K
            || (self.unknown_outflow && self.minutes >= UNKNOWN_USE_MINUTES)
    }

    /// Whether heat has gone in all the while, as from a pump that modulates to keep this very sensor still.
    fn may_be_held(&self) -> bool {
        self.rates
            .0
            .is_some_and(|(lowest, highest)| lowest > HELD_SHARE * highest)
    }

    fn has_swung(&self, swing: Swing, step_k: Option<f64>) -> bool {
        self.minutes >= swing.minutes
            && self.net.width() >= swing.k.max(3.0 * step_k.unwrap_or(1.0))
    }

    /// For a spell in which neither sensor has moved. `step_k` is their least step, once they have made any.
    pub fn condemns_pair(&self, step_k: Option<f64>) -> bool {
        let steady = is_fine(step_k)
            && self.unheld_minutes >= STEADY_MINUTES
            && self.through_k() >= PAIR_THROUGH_K;
        let cooled = step_k.is_some_and(|step_k| self.loss_k >= NIGHT_LOSS_STEPS * step_k);
        let night =
            self.minutes >= NIGHT_MINUTES && (cooled || self.through_k() >= NIGHT_THROUGH_K);
        self.has_swung(PAIR, step_k) || steady || night
    }

    pub fn condemns_alone(&self, step_k: Option<f64>) -> bool {
        let busy = self.inflow_k >= CHARGE_K || self.through_k() >= LONG_THROUGH_K;
        let other_turned = self.other_rose_k.min(self.other_fell_k) >= OTHER_MOVED_K;
        let left_behind = self.unheld_minutes >= STEADY_MINUTES && busy && other_turned;
        let long = self.unheld_minutes >= LONG_MINUTES && self.through_k() >= LONG_THROUGH_K;
        self.has_swung(ALONE, step_k) || (is_fine(step_k) && (left_behind || long))
    }
}

fn is_fine(step_k: Option<f64>) -> bool {
    step_k.is_none_or(|step_k| step_k <= FINE_STEP_K)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A sensor that has not moved through spells of so many minutes, with so many kelvins going in each minute.
    fn is_condemned(spells: &[(usize, f64)]) -> bool {
        let mut still = Stillness::default();
        for &(minutes, inflow_k) in spells {
            let passage = Passage {
                inflow_k: Some(inflow_k),
                is_regulated: true,
                ..Passage::default()
            };
            (0..minutes).for_each(|_| still.pass(1.0, passage, None));
        }
        still.condemns_alone(Some(0.1)) || still.condemns_pair(Some(0.1))
    }

    #[test]
    fn a_sensor_above_a_lukewarm_charge_is_sound_until_it_has_missed_the_discharge_too() {
        let mut still = Stillness::default();
        let mut condemned_after = |inflow_k: f64, from_c: f64, by_k: f64| {
            let passage = Passage {
                inflow_k: Some(inflow_k),
                ..Passage::default()
            };
            for minute in 0..120 {
                still.pass(
                    1.0,
                    passage,
                    Some(from_c + by_k * f64::from(minute) / 120.0),
                );
            }
            still.condemns_alone(Some(0.1))
        };
        assert!(!condemned_after(0.03, 24.0, 5.0));
        assert!(condemned_after(0.0, 29.0, -5.0));
    }

    #[test]
    fn a_sensor_that_a_pump_holds_steady_is_sound_and_one_that_misses_its_stops_is_frozen() {
        assert!(!is_condemned(&[(400, 0.15)]) && !is_condemned(&[(400, 0.15), (30, 0.0)]));
        assert!(is_condemned(&[(30, 0.15), (40, 0.0), (90, 0.15)]));
    }
}
