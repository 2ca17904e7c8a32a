//! The heat pump: it obeys whatever it is told, and counts every limit of its compressor that this breaks.

use std::collections::VecDeque;

use warmgrid_physics::{DEFROST, StratifiedTank, capacity_kw, cop, eer};
use warmgrid_site::{HeatPump, Instant};

use crate::Tally;
use crate::chance::Chance;
use crate::district::{MINUTE_HOURS, Minute};
use crate::tank::COIL_TOP;

/// A unit in the field differs from its datasheet's COP by about this share.
const COP_SPREAD: f64 = 0.04;

#[derive(Clone, Debug)]
pub(crate) struct TwinPump {
    pub rated: HeatPump,
    /// On the rated COP.
    pub efficiency: f64,
    pub running: bool,
    switched: Instant,
    starts: VecDeque<Instant>,
    /// Minutes of running in cold air since the last defrost ended.
    frost_minutes: f64,
}

impl TwinPump {
    pub fn new(rated: HeatPump, chance: &mut Chance) -> Self {
        Self {
            rated,
            efficiency: chance.factor(COP_SPREAD),
            running: false,
            switched: Instant(i64::MIN),
            starts: VecDeque::new(),
            frost_minutes: 0.0,
        }
    }

    /// Whether a start or a stop now would break a limit.
    pub fn is_locked(&self, now: Instant) -> bool {
        let least_minutes = if self.running { self.rated.min_run_minutes } else { self.rated.min_rest_minutes };
        let starts = self.starts.iter().filter(|&&start| now.minutes_since(start) < 60.0).count();
        now.minutes_since(self.switched) < least_minutes || (!self.running && starts >= self.rated.max_starts_per_hour)
    }

    fn switch(&mut self, now: Instant, running: bool, tally: &mut Tally) {
        if running != self.running {
            tally.safety_violations += u32::from(self.is_locked(now));
            if running {
                self.starts.retain(|&start| now.minutes_since(start) < 60.0);
                self.starts.push_back(now);
                tally.compressor_starts += 1;
            }
            (self.running, self.switched) = (running, now);
        }
    }

    /// Heats `water` for a minute, or cools it, as near to `wanted_kw` as it can. Returns the heat and the
    /// electricity. Its own cut-out stops it at its highest water temperature.
    pub fn run(
        &mut self,
        minute: &Minute,
        wanted_kw: f64,
        cools: bool,
        water: &mut StratifiedTank,
        tally: &mut Tally,
    ) -> [f64; 2] {
        self.switch(minute.start, wanted_kw > 0.0 && water.at_height_c(COIL_TOP) < self.rated.max_water_c, tally);
        if !self.running {
            return [0.0; 2];
        }
        let (outdoor_c, before_c) = (minute.weather.outdoor_c, water.mean_c());
        let most_kw = capacity_kw(&self.rated, outdoor_c, before_c);
        let output_kw = wanted_kw.clamp(self.rated.min_modulation * most_kw, most_kw);
        if let Some(cooling) = self.rated.cooling.filter(|_| cools) {
            water.heat(-output_kw * MINUTE_HOURS, 1.0 - COIL_TOP, 1.0);
            return [
                -output_kw,
                output_kw / (self.efficiency * eer(&cooling, outdoor_c, (before_c + water.mean_c()) / 2.0)),
            ];
        }
        let defrosting = self.frost_minutes >= DEFROST.after_minutes;
        self.frost_minutes += f64::from(u8::from(defrosting || (self.rated.defrosts && outdoor_c < DEFROST.below_c)));
        self.frost_minutes %= DEFROST.after_minutes + DEFROST.minutes;
        let heat_kw = if defrosting { -DEFROST.reversed_share * output_kw } else { output_kw };
        water.heat(heat_kw * MINUTE_HOURS, 0.0, COIL_TOP);
        [
            heat_kw,
            output_kw / (self.efficiency * cop(&self.rated, outdoor_c, (before_c + water.mean_c()) / 2.0)).max(1.0),
        ]
    }
}
