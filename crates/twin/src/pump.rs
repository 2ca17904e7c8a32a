//! The heat pump: it obeys whatever it is told, and counts every limit of its compressor that this breaks.

use std::collections::VecDeque;

use warmgrid_site::{HeatPump, Instant};

use crate::Tally;
use crate::chance::Chance;

/// A unit in the field differs from its datasheet's COP by about this share.
const COP_SPREAD: f64 = 0.04;

#[derive(Clone, Debug)]
pub(crate) struct TwinPump {
    pub rated: HeatPump,
    /// On the rated COP.
    pub efficiency: f64,
    running: bool,
    switched: Instant,
    starts: VecDeque<Instant>,
}

impl TwinPump {
    pub fn new(rated: HeatPump, chance: &mut Chance) -> Self {
        Self {
            rated,
            efficiency: chance.factor(COP_SPREAD),
            running: false,
            switched: Instant(i64::MIN),
            starts: VecDeque::new(),
        }
    }

    /// The heat that it makes this minute for `wanted_kw`. Its own cut-out stops it at its highest water temperature.
    pub fn run(&mut self, now: Instant, wanted_kw: f64, water_c: f64, tally: &mut Tally) -> f64 {
        let running = wanted_kw > 0.0 && water_c < self.rated.max_water_c;
        if running != self.running {
            let least_minutes = if running { self.rated.min_rest_minutes } else { self.rated.min_run_minutes };
            let mut broken = now.minutes_since(self.switched) < least_minutes;
            if running {
                self.starts.retain(|&start| now.minutes_since(start) < 60.0);
                self.starts.push_back(now);
                broken |= self.starts.len() > self.rated.max_starts_per_hour;
                tally.compressor_starts += 1;
            }
            tally.safety_violations += u32::from(broken);
            (self.running, self.switched) = (running, now);
        }
        if running { wanted_kw.clamp(self.rated.min_heat_kw(), self.rated.max_heat_kw) } else { 0.0 }
    }

    pub fn cop(&self, outdoor_c: f64, tank_c: f64) -> f64 {
        (self.efficiency * self.rated.cop.at(outdoor_c, tank_c)).max(1.0)
    }
}
