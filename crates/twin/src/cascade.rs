//! A source's pumps: one, or several that a controller of their own stages unless each is told what to do.

use warmgrid_physics::{StratifiedTank, capacity_kw};
use warmgrid_site::{HeatPump, Instant, Reading};

use crate::Tally;
use crate::build::Build;
use crate::chance::{Chance, Thermometer};
use crate::medium::TwinMedium;
use crate::minute::Minute;
use crate::pump::{Duty, TwinPump};

/// Its controller adds a unit once those that run are at this share of their power. It sheds one once the rest could
/// do the work at that share.
const ADD_SHARE: f64 = 0.95;
const SHED_SHARE: f64 = 0.65;

#[derive(Clone, Debug)]
pub(crate) struct Cascade {
    pub units: Vec<TwinPump>,
    pub run_minutes: Vec<u32>,
    medium: Option<(TwinMedium, Thermometer)>,
    source_c: f64,
}

impl Cascade {
    pub fn new(rated: &HeatPump, build: Build, chance: &mut Chance) -> Self {
        let units = (0..rated.units)
            .map(|_| TwinPump::new(rated.with_units(1), build, chance))
            .collect();
        let medium =
            TwinMedium::new(rated.medium, chance).map(|medium| (medium, chance.thermometer()));
        Self {
            units,
            run_minutes: vec![0; rated.units],
            medium,
            source_c: rated.medium.usual_c().unwrap_or(0.0),
        }
    }

    pub fn is_running(&self) -> bool {
        self.units.iter().any(|unit| unit.running)
    }

    /// Whether it could not start, or not stop, within its compressors' limits.
    pub fn is_locked(&self, now: Instant) -> bool {
        match self.is_running() {
            true => self
                .units
                .iter()
                .any(|unit| unit.running && unit.is_locked(now)),
            false => self.units.iter().all(|unit| unit.is_locked(now)),
        }
    }

    pub fn read_source(&self, chance: &mut Chance) -> Reading {
        self.medium
            .and_then(|(_, thermometer)| thermometer.read(self.source_c, chance))
    }

    /// Each unit's heat under the cascade's own controller. The unit that has run least starts first.
    fn stage(
        &self,
        now: Instant,
        duty: Duty,
        tripped: &[bool],
        water: &StratifiedTank,
    ) -> Vec<f64> {
        let unit = &self.units[0];
        let most_kw = capacity_kw(&unit.rated, duty.source_c, water.mean_c());
        let least_kw = most_kw * unit.rated.min_modulation;
        let least_electric_kw = unit.electric_kw(least_kw, duty.cools, duty.source_c, water);
        let affordable = duty
            .limit_kw
            .map_or(usize::MAX, |kw| (kw / least_electric_kw) as usize);
        let mut count = self.units.iter().filter(|unit| unit.running).count().max(1);
        if duty.heat_kw > ADD_SHARE * count as f64 * most_kw
            && duty.heat_kw >= (count as f64 + 0.5) * least_kw
        {
            count += 1;
        } else if duty.heat_kw
            < (SHED_SHARE * (count - 1) as f64 * most_kw).max((count as f64 - 0.7) * least_kw)
        {
            count -= 1;
        }
        let mut order: Vec<usize> = (0..self.units.len())
            .filter(|&unit| !tripped[unit])
            .collect();
        order.sort_by_key(|&at| {
            let unit = &self.units[at];
            (
                !unit.running,
                unit.is_locked(now) != unit.running,
                self.run_minutes[at],
            )
        });
        order.truncate(count.clamp(1, affordable.max(1)));
        let each_kw = duty.heat_kw / order.len().max(1) as f64;
        (0..self.units.len())
            .map(|unit| if order.contains(&unit) { each_kw } else { 0.0 })
            .collect()
    }

    /// Runs for a minute, with `units_kw` if each unit is told its own. Returns the heat and the electricity.
    pub fn run(
        &mut self,
        minute: &Minute,
        duty: Duty,
        (units_kw, tripped): (Option<&[f64]>, &[bool]),
        water: &mut StratifiedTank,
        tally: &mut Tally,
    ) -> [f64; 2] {
        self.source_c = self
            .medium
            .map_or(duty.source_c, |(medium, _)| medium.temperature_c(minute));
        let mut duty = Duty {
            source_c: self.source_c,
            ..duty
        };
        let heats_kw = match units_kw {
            _ if self.units.len() == 1 => vec![duty.heat_kw],
            Some(units_kw) => units_kw.to_vec(),
            None => {
                duty.own = true;
                self.stage(minute.start, duty, tripped, water)
            }
        };
        let sharing = heats_kw.iter().filter(|kw| **kw > 0.0).count().max(1);
        duty.limit_kw = duty.limit_kw.map(|kw| kw / sharing as f64);
        let mut heat_kw = 0.0;
        let mut electric_kw = 0.0;
        for (at, unit) in self.units.iter_mut().enumerate() {
            if tripped[at] {
                unit.upset(minute.start);
            }
            let own = Duty {
                heat_kw: heats_kw[at],
                tripped: duty.tripped || tripped[at],
                ..duty
            };
            let [made_kw, drawn_kw] = unit.run(minute, own, water, tally);
            heat_kw += made_kw;
            electric_kw += drawn_kw;
            self.run_minutes[at] += u32::from(unit.running);
        }
        if let Some((medium, _)) = &mut self.medium {
            medium.take(
                heat_kw
                    / self
                        .units
                        .iter()
                        .map(|unit| unit.rated.max_heat_kw)
                        .sum::<f64>(),
            );
        }
        [heat_kw, electric_kw]
    }
}
