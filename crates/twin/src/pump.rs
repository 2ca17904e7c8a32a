//! One heat pump. Under its own controller it keeps its compressor's limits. Told what to do, it obeys, and counts
//! every limit that this breaks.

use std::collections::VecDeque;

use warmgrid_physics::{
    DEFROST, StratifiedTank, WATER_KWH_PER_L_K, capacity_kw, cop_at_supply, eer,
};
use warmgrid_site::{HeatPump, Instant};

use crate::Tally;
use crate::build::{Build, Charging};
use crate::chance::Chance;
use crate::minute::{MINUTE_HOURS, Minute};

/// A unit in the field differs from its datasheet's COP by about this share, and by about that much more for each
/// kelvin that the air is from 7 C or the supply from 40 C.
const COP_SPREAD: f64 = 0.04;
const SLOPE_SPREAD: f64 = 0.003;
/// From full power to none, its compressor gains about this share, or loses it.
const PART_LOAD_SPREAD: f64 = 0.04;
/// Its electronics, as a share of its heat.
const STANDBY_SHARES: [f64; 2] = [0.0005, 0.0015];

/// What the pump is to do for one minute.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Duty {
    pub heat_kw: f64,
    /// The air, ground or water that it takes heat from.
    pub source_c: f64,
    pub cools: bool,
    pub limit_kw: Option<f64>,
    /// Whether its own controller asks, which waits for the compressor.
    pub own: bool,
    pub tripped: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct TwinPump {
    pub rated: HeatPump,
    build: Build,
    /// On the rated COP.
    pub efficiency: f64,
    per_outdoor_k: f64,
    per_supply_k: f64,
    part_load: f64,
    standby_kw: f64,
    pub running: bool,
    switched: Instant,
    starts: VecDeque<Instant>,
    /// When it last did otherwise than it was told, through a fault or in consequence of one.
    upset: Instant,
    /// Minutes of running in cold air since the last defrost ended.
    frost_minutes: f64,
}

impl TwinPump {
    pub fn new(rated: HeatPump, build: Build, chance: &mut Chance) -> Self {
        Self {
            build,
            efficiency: chance.factor(COP_SPREAD),
            per_outdoor_k: chance.normal(SLOPE_SPREAD),
            per_supply_k: chance.normal(SLOPE_SPREAD),
            part_load: chance.normal(PART_LOAD_SPREAD),
            standby_kw: rated.max_heat_kw * chance.uniform(STANDBY_SHARES[0], STANDBY_SHARES[1]),
            rated,
            running: false,
            switched: Instant(i64::MIN),
            starts: VecDeque::new(),
            upset: Instant(i64::MIN),
            frost_minutes: 0.0,
        }
    }

    /// Whether a start or a stop now would break a limit.
    pub fn is_locked(&self, now: Instant) -> bool {
        let least_minutes = if self.running {
            self.rated.min_run_minutes
        } else {
            self.rated.min_rest_minutes
        };
        let starts = self
            .starts
            .iter()
            .filter(|&&start| now.minutes_since(start) < 60.0)
            .count();
        now.minutes_since(self.switched) < least_minutes
            || (!self.running && starts >= self.rated.max_starts_per_hour)
    }

    /// Nobody who commands it knows its compressor's times now, so it keeps them itself for the next hour.
    pub fn upset(&mut self, now: Instant) {
        self.upset = now;
    }

    fn switch(&mut self, now: Instant, running: bool, tally: &mut Tally) {
        if running != self.running {
            tally.safety_violations += u32::from(self.is_locked(now));
            if running {
                self.starts.retain(|&start| now.minutes_since(start) < 60.0);
                self.starts.push_back(now);
                tally.compressor_starts += 1;
            }
            self.running = running;
            self.switched = now;
        }
    }

    /// The water that it works on.
    fn intake_c(&self, water: &StratifiedTank) -> f64 {
        match self.build.charging {
            Charging::Coil { .. } => water.at_height_c(self.build.coil_top / 2.0),
            Charging::Pipes { .. } => water.bottom_c(),
        }
    }

    /// How much warmer than that its supply is.
    fn lift_k(&self, heat_kw: f64) -> f64 {
        let load = heat_kw / self.rated.max_heat_kw;
        match self.build.charging {
            Charging::Coil { lift_k } => lift_k * load,
            Charging::Pipes {
                spread_k,
                least_flow,
                ..
            } => spread_k * (load / least_flow).min(1.0),
        }
    }

    pub fn electric_kw(
        &self,
        heat_kw: f64,
        cools: bool,
        outdoor_c: f64,
        water: &StratifiedTank,
    ) -> f64 {
        let supply_c = self.intake_c(water) + self.lift_k(heat_kw);
        let unlike =
            1.0 + self.per_outdoor_k * (outdoor_c - 7.0) + self.per_supply_k * (supply_c - 40.0);
        let rated = match self.rated.cooling.filter(|_| cools) {
            Some(cooling) => eer(&cooling, outdoor_c, water.mean_c()),
            None => unlike * cop_at_supply(&self.rated, outdoor_c, supply_c),
        };
        let part_load = 1.0 + self.part_load * (0.5 - heat_kw / self.rated.max_heat_kw);
        self.standby_kw + heat_kw / (self.efficiency * part_load * rated).max(1.0)
    }

    /// Heats `water` for a minute, or cools it, as near to its duty as it can. Returns the heat and the electricity.
    /// Its own cut-out stops it at its highest water temperature.
    pub fn run(
        &mut self,
        minute: &Minute,
        duty: Duty,
        water: &mut StratifiedTank,
        tally: &mut Tally,
    ) -> [f64; 2] {
        if duty.tripped {
            if self.running {
                self.running = false;
                self.switched = minute.start;
            }
            return [0.0, self.standby_kw];
        }
        let outdoor_c = duty.source_c;
        let most_kw = capacity_kw(&self.rated, outdoor_c, water.mean_c());
        let least_kw = self.rated.min_modulation * most_kw;
        let electric_kw = |heat_kw: f64| self.electric_kw(heat_kw, duty.cools, outdoor_c, water);
        let mut output_kw = duty.heat_kw.clamp(least_kw, most_kw);
        let limit_kw = duty.limit_kw.unwrap_or(f64::INFINITY);
        while output_kw > least_kw && limit_kw.is_finite() && electric_kw(output_kw) > limit_kw {
            output_kw = (output_kw - most_kw / 100.0).max(least_kw);
        }
        let electric_kw = electric_kw(output_kw);
        let wanted = duty.heat_kw > 0.0 && electric_kw <= limit_kw;
        let wary = minute.start.minutes_since(self.upset) <= 60.0;
        let waits =
            (duty.own || wary || duty.heat_kw > 0.0 && !wanted) && self.is_locked(minute.start);
        if wary && waits && wanted != self.running {
            self.upset(minute.start);
        }
        let cool_enough = water.at_height_c(self.build.coil_top) < self.rated.max_water_c;
        self.switch(
            minute.start,
            cool_enough && if waits { self.running } else { wanted },
            tally,
        );
        if !self.running {
            return [0.0, self.standby_kw];
        }
        if duty.cools {
            water.heat(-output_kw * MINUTE_HOURS, 1.0 - self.build.coil_top, 1.0);
            return [-output_kw, electric_kw];
        }
        let defrosting = self.frost_minutes >= DEFROST.after_minutes;
        self.frost_minutes += f64::from(u8::from(
            defrosting || (self.rated.defrosts && outdoor_c < DEFROST.below_c),
        ));
        self.frost_minutes %= DEFROST.after_minutes + DEFROST.minutes;
        let heat_kw = if defrosting {
            -DEFROST.reversed_share * output_kw
        } else {
            output_kw
        };
        match self.build.charging {
            Charging::Pipes { inlet, .. } if !defrosting => {
                let lift_k = self.lift_k(heat_kw);
                water.circulate(
                    heat_kw * MINUTE_HOURS / (lift_k * WATER_KWH_PER_L_K),
                    lift_k,
                    inlet,
                );
            }
            _ => water.heat(heat_kw * MINUTE_HOURS, 0.0, self.build.coil_top),
        }
        [heat_kw, electric_kw]
    }
}
