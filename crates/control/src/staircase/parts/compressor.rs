//! Each compressor's minimum run and rest times and its limit on starts. Times are sums of the time between
//! ticks, so a jump of the clock cannot shorten them.

use warmgrid_site::{HeatPump, SourceId, Staircase};

use crate::records::Compressor;

/// Sums of minutes are not exact.
const ROUNDING_MINUTES: f64 = 1e-6;

impl Compressor {
    /// A tick counts for a minute at most: more may be a small jump of the clock.
    pub fn pass(&mut self, hours: f64) {
        let hours = hours.min(1.0 / 60.0);
        self.minutes += 60.0 * hours;
        if self.running {
            self.run_hours += hours;
        }
        self.forget_starts(hours);
    }

    /// After a restart, only the count of starts goes by the clock. A run or a rest begins anew.
    pub fn forget_starts(&mut self, hours: f64) {
        self.starts
            .iter_mut()
            .for_each(|minutes| *minutes += 60.0 * hours);
        self.starts
            .retain(|&minutes| minutes < 60.0 - ROUNDING_MINUTES);
    }

    /// How much longer it must stay as it is.
    pub fn locked_minutes(&self, rated: &HeatPump) -> f64 {
        let least = if self.running {
            rated.min_run_minutes
        } else {
            rated.min_rest_minutes
        };
        let quota = self
            .starts
            .iter()
            .rev()
            .nth(rated.max_starts_per_hour - 1)
            .filter(|_| !self.running);
        ((least - self.minutes).max(quota.map_or(0.0, |minutes| 60.0 - minutes)) - ROUNDING_MINUTES)
            .max(0.0)
    }

    pub fn set(&mut self, running: bool) {
        if running != self.running {
            self.running = running;
            self.minutes = 0.0;
            self.starts.extend(running.then_some(0.0));
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct CascadeUnit {
    pub compressor: Compressor,
    pub faulty: bool,
}

/// One source's compressors. A cascade that stages itself counts as one.
#[derive(Clone, Debug)]
pub(crate) struct Cascade {
    pub units: Vec<CascadeUnit>,
}

impl Cascade {
    pub fn new(rated: &Staircase, source: SourceId) -> Self {
        let is_staged = rated.actuation().direct
            && (rated.wiring.commands.is_empty() || rated.wiring.drives_unit(0));
        let count = if source == SourceId::MAIN_PUMP && is_staged {
            rated.plant.main_pump().units
        } else {
            1
        };
        Self {
            units: vec![CascadeUnit::default(); count],
        }
    }

    pub fn is_staged(&self) -> bool {
        self.units.len() > 1
    }

    pub fn running_units(&self) -> usize {
        self.units
            .iter()
            .filter(|unit| unit.compressor.running)
            .count()
    }

    pub fn is_running(&self) -> bool {
        self.running_units() > 0
    }

    pub fn pass(&mut self, hours: f64) {
        for unit in &mut self.units {
            unit.compressor.pass(hours);
        }
    }

    /// How much longer one must run on, or all must rest.
    pub fn locked_minutes(&self, rated: &HeatPump) -> f64 {
        let is_running = self.is_running();
        let deciding = self
            .units
            .iter()
            .filter(|unit| unit.compressor.running == is_running && !unit.faulty);
        let minutes = deciding.map(|unit| unit.compressor.locked_minutes(rated));
        minutes
            .reduce(if is_running { f64::max } else { f64::min })
            .unwrap_or(0.0)
    }

    /// For when only a meter tells, which cannot say which of them run.
    pub fn observe(&mut self, is_running: bool) {
        if is_running != self.is_running() {
            for unit in &mut self.units {
                unit.compressor.set(is_running);
            }
        }
    }
}
