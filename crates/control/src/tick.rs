//! From a clock that may jump to the time that has really passed, and the means of readings over a step.

use warmgrid_site::{Instant, STEP_HOURS, STEP_MINUTES, Step};

pub(crate) const MINUTE_HOURS: f64 = 1.0 / 60.0;
/// A longer time between two ticks is a jump of the clock or a stall. What happened meanwhile is unknown.
const LONGEST_GAP_MINUTES: f64 = 5.0;

/// One tick.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tick {
    pub now: Instant,
    /// Since the last tick, or 0 if that is unknown. Flow readings are means over this time.
    pub hours: f64,
    /// The step that has ended since the last tick.
    pub closed: Option<Step>,
    /// Whether this is the first tick of the step's last minute, when actors report for the next cycle.
    pub reports: bool,
}

impl Tick {
    /// One of a run of ticks that come every minute from midnight.
    #[cfg(test)]
    pub fn at_minute(minute: i64) -> Self {
        Ticker {
            last: Some(Instant(60 * (minute - 1))),
            reported: None,
        }
        .tick(Instant(60 * minute))
    }

    /// Since the last tick, without the rounding that a product of hours would have.
    pub fn minutes(&self) -> f64 {
        (3600.0 * self.hours).round() / 60.0
    }

    pub fn hours_left(&self) -> f64 {
        (self.now.step() + 1).start().minutes_since(self.now) / 60.0
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Ticker {
    last: Option<Instant>,
    reported: Option<Step>,
}

impl Ticker {
    pub fn tick(&mut self, now: Instant) -> Tick {
        let last = self.last.replace(now);
        let minutes = last
            .map(|last| now.minutes_since(last))
            .filter(|minutes| (0.0..=LONGEST_GAP_MINUTES).contains(minutes));
        let reports = now.minute_of_step() == STEP_MINUTES - 1
            && self.reported.replace(now.step()) != Some(now.step());
        Tick {
            now,
            hours: minutes.unwrap_or(0.0) / 60.0,
            closed: last.map(Instant::step).filter(|&step| step != now.step()),
            reports,
        }
    }
}

/// The means of some readings over a step.
#[derive(Clone, Debug)]
pub(crate) struct StepMean<const N: usize> {
    sums: [f64; N],
    hours: f64,
}

impl<const N: usize> Default for StepMean<N> {
    fn default() -> Self {
        Self {
            sums: [0.0; N],
            hours: 0.0,
        }
    }
}

impl<const N: usize> StepMean<N> {
    /// Adds this tick's readings. When a step has closed, returns it with its means, unless any reading was missing in it.
    pub fn add(&mut self, tick: Tick, readings: [Option<f64>; N]) -> Option<(Step, [f64; N])> {
        for (sum, reading) in self.sums.iter_mut().zip(readings) {
            *sum += reading.unwrap_or(f64::NAN) * tick.hours;
        }
        self.hours += tick.hours;
        let step = tick.closed?;
        let Self { sums, hours } = std::mem::take(self);
        ((hours / STEP_HOURS - 1.0).abs() < 0.04 && sums.iter().all(|sum| sum.is_finite()))
            .then(|| (step, sums.map(|sum| sum / hours)))
    }

    /// The means of the step so far.
    pub fn so_far(&self) -> Option<[f64; N]> {
        Some(self.sums.map(|sum| sum / self.hours))
            .filter(|means| means.iter().all(|mean| mean.is_finite()))
    }
}
