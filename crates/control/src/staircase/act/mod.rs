//! The last step of a tick: from what the guard allows to a command, and the count of what that uses up.

mod staging;

use warmgrid_site::{
    Actuation, Drive, Instant, PerSource, PerStore, PumpCommand, SourceId, Staircase,
    StaircaseCommand, Steering,
};

use super::guard::AllowedCommand;
use super::model::Snapshot;
use super::parts::compressor::Cascade;
use super::parts::season::is_cooling;
use super::sense::{PumpMeters, Sensed};
use crate::records::{Compressor, Kept, WriteBudget};
use crate::tick::Tick;

/// A pump runs at full power from this share of it.
const FULL_SHARE: f64 = 0.9;

pub(crate) struct Actuators {
    pub cascades: PerSource<Cascade>,
    pub write_budget: WriteBudget,
    /// The last one, and `None` before the first tick.
    pub command: Option<StaircaseCommand>,
    /// Whether the banks took the last command for done. The first one after shadow mode or a lost link is carried
    /// out before that is known.
    is_booked: bool,
    /// Whether each compressor was running when it was last stored.
    stored_running: PerSource<Vec<bool>>,
}

impl Actuators {
    pub fn new(installed: &Staircase) -> Self {
        let cascades = PerSource::from_fn(|id| Cascade::new(installed, id));
        let stored_running = PerSource::from_fn(|id| vec![false; cascades[id].units.len()]);
        Self {
            cascades,
            write_budget: WriteBudget::default(),
            command: None,
            is_booked: false,
            stored_running,
        }
    }

    /// Follows the compressors. Unless a pump is told to run and hears that, only the meters say whether it does.
    pub fn observe(&mut self, tick: Tick, rated: &Staircase, sensed: &Sensed) {
        for (id, pump) in rated.plant.pumps() {
            let cascade = &mut self.cascades[id];
            let meters = PumpMeters::of(rated, id, pump, &sensed.readings);
            cascade.pass(tick.hours);
            if cascade.is_staged() {
                cascade
                    .units
                    .iter_mut()
                    .zip(meters.faulty_units)
                    .for_each(|(unit, faulty)| unit.faulty = faulty);
            }
            if (!self.is_booked || sensed.told.is_none_or(|it| it.drives[id] == Drive::Own))
                && let Some(is_running) = meters
                    .makes_heat()
                    .into_iter()
                    .chain(meters.draws_power())
                    .max()
            {
                cascade.observe(is_running);
            }
        }
    }

    /// `is_obeyed` says whether the command will be passed on.
    pub fn act(
        &mut self,
        snapshot: &Snapshot,
        actuation: &Actuation,
        allowed: AllowedCommand,
        is_obeyed: bool,
    ) -> StaircaseCommand {
        let AllowedCommand {
            mut drives,
            mut steering,
            urgent,
            solar_transfer,
        } = allowed;
        let mut units_kw = None;
        self.is_booked = is_obeyed;
        for pump in snapshot
            .pumps
            .iter()
            .filter(|pump| allowed.drives[pump.id] != Drive::Own)
        {
            let cascade = &mut self.cascades[pump.id];
            let heat = drives[pump.id].heat();
            let mut heats_kw = vec![heat.map_or(0.0, |it| it.heat_kw)];
            if cascade.is_staged() {
                heats_kw = staging::stage(cascade, &pump.rated, heat.map(|it| it.heat_kw));
                let heat_kw = heats_kw.iter().sum();
                drives[pump.id] = Drive::told(
                    heat.map(|it| PumpCommand { heat_kw, ..it })
                        .filter(|_| heat_kw > 0.0),
                );
                units_kw = Some(std::array::from_fn(|unit| {
                    heats_kw.get(unit).copied().unwrap_or(0.0)
                }));
            }
            for (unit, heat_kw) in cascade.units.iter_mut().zip(heats_kw).filter(|_| is_obeyed) {
                unit.compressor.set(heat_kw > 0.0);
            }
        }
        if actuation.direct {
            steering = Steering {
                curve_offset_k: steering.curve_offset_k,
                flow_c: steering.flow_c,
                ..switched(snapshot.rated, actuation, &drives)
            };
        }
        let steering = self
            .write_budget
            .pass(snapshot.now, actuation, steering, |channel| {
                actuation.direct || urgent.contains(&channel)
            });
        let command = StaircaseCommand {
            drives,
            units_kw,
            steering,
            is_limit_hard: snapshot.headroom.is_some(),
            solar_transfer,
            cooling: Some(is_cooling(snapshot.rated)),
        };
        *self.command.insert(command)
    }

    /// The records of the compressors that have started or stopped since the last call.
    pub fn switched_compressors(&mut self, now: Instant) -> Vec<Kept> {
        let mut records = Vec::new();
        for id in SourceId::ALL {
            for (place, (unit, stored)) in self.cascades[id]
                .units
                .iter()
                .zip(&mut self.stored_running[id])
                .enumerate()
            {
                if std::mem::replace(stored, unit.compressor.running) == unit.compressor.running {
                    continue;
                }
                records.push(match (id, place) {
                    (SourceId::MAIN_PUMP, 0) => Kept::Compressor(now, unit.compressor.clone()),
                    _ => Kept::FurtherCompressor(id, place, now, unit.compressor.clone()),
                });
            }
        }
        records
    }

    pub fn resume_compressor(
        &mut self,
        (id, place): (SourceId, usize),
        hours_since: f64,
        mut compressor: Compressor,
    ) {
        if let Some(unit) = self.cascades[id].units.get_mut(place) {
            compressor.forget_starts(hours_since.max(0.0));
            self.stored_running[id][place] = compressor.running;
            unit.compressor = compressor;
        }
    }
}

/// For pumps that are driven by flow or relay, and have set-points or SG-Ready mapped too: they follow the demand.
fn switched(rated: &Staircase, actuation: &Actuation, drives: &PerSource<Drive>) -> Steering {
    let set_point_c = PerStore::from_fn(|tank| {
        let drive = drives[rated.plant.pump_for(tank)?.0];
        let is_cold_store = is_cooling(rated) && tank.follows_curve();
        let charging = drive.heat().is_some_and(|it| it.tank == tank) && !is_cold_store;
        let set_point = actuation.set_points[tank].filter(|_| drive != Drive::Own)?;
        Some(if charging {
            set_point.highest_c
        } else {
            // The pump's own controls go by this after a crash.
            let min_c = rated.plant.store(tank)?.thermostat.min_c;
            set_point.lowest_c.max(min_c).min(set_point.highest_c)
        })
    });
    let sg_ready = actuation
        .sg_ready
        .and_then(|input| match drives[SourceId::MAIN_PUMP] {
            Drive::Own => None,
            Drive::Off => Some(input.idle),
            Drive::Heat(heat)
                if heat.heat_kw < FULL_SHARE * rated.plant.main_pump().max_heat_kw =>
            {
                Some(input.running)
            }
            Drive::Heat(_) => Some(input.full),
        });
    Steering {
        set_point_c,
        sg_ready,
        ..Steering::default()
    }
}
