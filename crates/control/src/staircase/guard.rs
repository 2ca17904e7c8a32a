//! The staircase's guard: the last word on the heat pump and the solar transfer.
//!
//! Each rule may overrule those before it: comfort, then the grid limit, then the tanks' maxima and the
//! compressor's limits.

use warmgrid_site::{CentralTank, HeatPump, PumpCommand, Staircase};
use warmgrid_wire::Condition;

use super::compressor::Compressor;
use crate::apartment;
use crate::backup::Hysteresis;
use crate::gauge::Gauge;
use crate::watch::Watch;

/// Charging stops this far below a limit, which covers the sensors' error and the heat still rising from the coil.
const HEADROOM_K: f64 = 1.5;
/// Comfort charging begins and ends with the top this far below the minimum.
const RESCUE_K: [f64; 2] = [1.5, 0.3];
/// It aims to bring the tank back in this time.
const RESCUE_HOURS: f64 = 0.75;
/// The solar transfer starts and stops with the buffer's top this far above the tank's bottom.
const TRANSFER_K: [f64; 2] = [5.0, 2.0];
const MINUTE_HOURS: f64 = 1.0 / 60.0;

/// The temperature at which the guard stops charging a central tank. The riser must not be hotter than the local
/// tanks can take, so their maxima bound the hot-water tank's.
pub(super) fn limit_c(rated: &Staircase, tank: CentralTank) -> f64 {
    let own_c = rated.central(tank).0.max_c.min(rated.heat_pump.max_water_c);
    let locals = rated.apartments.iter().filter(|_| tank == CentralTank::HotWater);
    locals.map(|it| it.tank.max_c - apartment::HEADROOM_K + 0.5).fold(own_c, f64::min) - HEADROOM_K
}

/// What the guard knows at one tick.
pub(super) struct Picture<'a> {
    pub rated: &'a Staircase,
    pub gauges: &'a [Gauge; 2],
    /// The heat that is leaving each central tank.
    pub outflow_kw: [f64; 2],
    pub cop: [f64; 2],
    pub hours_left: f64,
    /// The electricity that may still be used in this step.
    pub allowed_kwh: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Guard {
    pub compressor: Compressor,
    rescuing: [Hysteresis; 2],
    full: [Hysteresis; 2],
    transferring: Hysteresis,
}

impl Guard {
    pub fn pump(&mut self, picture: &Picture, wish: Option<PumpCommand>, watch: &mut Watch) -> Option<PumpCommand> {
        let wish = self.for_comfort(picture, wish, watch);
        let wish = wish.and_then(|wish| self.within_grid_limit(picture, wish, watch));
        let command = self.protected(picture, wish, watch);
        self.compressor.set(command.is_some());
        command
    }

    fn for_comfort(&mut self, picture: &Picture, wish: Option<PumpCommand>, watch: &mut Watch) -> Option<PumpCommand> {
        let pump = &picture.rated.heat_pump;
        let needs = CentralTank::BOTH.map(|tank| {
            let (gauge, min_c) = (&picture.gauges[tank as usize], picture.rated.central(tank).1.min_c);
            let below_k = gauge.sensors.upper_c.map_or(0.0, |upper_c| min_c - upper_c);
            self.rescuing[tank as usize].switch(below_k > RESCUE_K[0], below_k < RESCUE_K[1]).then(|| {
                let lacking_kwh =
                    (min_c - gauge.content_c().unwrap_or(min_c)).max(below_k) * gauge.capacity_kwh_per_k();
                PumpCommand { tank, heat_kw: picture.outflow_kw[tank as usize] + lacking_kwh / RESCUE_HOURS }
            })
        });
        let Some(first) = needs[0].or(needs[1]) else { return wish };
        let needed_kw: f64 = needs.iter().flatten().map(|need| need.heat_kw).sum();
        let heat_kw = needed_kw.max(wish.map_or(0.0, |it| it.heat_kw)).clamp(pump.min_heat_kw(), pump.max_heat_kw);
        let rescue = Some(PumpCommand { heat_kw, ..first });
        if rescue != wish {
            watch.note(Condition::Comfort(first.tank.into()));
        }
        rescue
    }

    fn within_grid_limit(&self, picture: &Picture, wish: PumpCommand, watch: &mut Watch) -> Option<PumpCommand> {
        let (Some(allowed_kwh), pump) = (picture.allowed_kwh, &picture.rated.heat_pump) else { return Some(wish) };
        let heat_kwh = allowed_kwh * picture.cop[wish.tank as usize];
        if wish.heat_kw * picture.hours_left <= heat_kwh {
            return Some(wish);
        }
        watch.note(Condition::GridLimit);
        // Below its minimum the pump runs for part of the step. A start commits it to its whole minimum run,
        // so that must fit into this step.
        let run_hours = (pump.min_run_minutes / 60.0).max(MINUTE_HOURS);
        let committed_hours = if self.compressor.is_running() { MINUTE_HOURS } else { run_hours };
        let fits =
            pump.min_heat_kw() * committed_hours <= heat_kwh || pump.min_heat_kw() * picture.hours_left <= heat_kwh;
        let spills = !self.compressor.is_running()
            && run_hours > picture.hours_left
            && pump.min_heat_kw() * picture.hours_left > heat_kwh;
        (fits && !spills)
            .then(|| PumpCommand { heat_kw: (heat_kwh / picture.hours_left).max(pump.min_heat_kw()), ..wish })
    }

    fn protected(&mut self, picture: &Picture, wish: Option<PumpCommand>, watch: &mut Watch) -> Option<PumpCommand> {
        let pump = &picture.rated.heat_pump;
        let room_kwh = CentralTank::BOTH.map(|tank| {
            let gauge = &picture.gauges[tank as usize];
            let room_k = gauge.hottest_c().map_or(f64::NEG_INFINITY, |c| limit_c(picture.rated, tank) - c);
            if self.full[tank as usize].switch(room_k <= 0.0, room_k > 1.0) {
                0.0
            } else {
                room_k * gauge.capacity_kwh_per_k()
            }
        });
        let (running, locked) = (self.compressor.is_running(), self.compressor.locked_minutes(pump) > 0.0);
        let committed_minutes = if running { self.compressor.locked_minutes(pump) } else { pump.min_run_minutes };
        let wish = wish.and_then(|wish| {
            let within = within_room(wish, room_kwh, committed_minutes, running, pump);
            if within.is_none() {
                watch.note(Condition::AtMaximum(wish.tank.into()));
            }
            within
        });
        match (wish, running && locked, !running && locked) {
            (None, true, _) => {
                watch.note(Condition::MinimumRun);
                let tank = if room_kwh[0] > room_kwh[1] { CentralTank::HotWater } else { CentralTank::Heating };
                (room_kwh[tank as usize] > 0.0).then_some(PumpCommand { tank, heat_kw: pump.min_heat_kw() })
            }
            (Some(_), _, true) => {
                watch.note(Condition::MinimumRest);
                None
            }
            _ => wish,
        }
    }

    /// A differential controller, as in any solar station.
    pub fn solar_transfer(&mut self, rated: &Staircase, tank: &Gauge, buffer: Option<&Gauge>) -> bool {
        let lead_k =
            buffer.and_then(|it| Some(it.sensors.upper_c? - tank.sensors.lower_c?)).unwrap_or(f64::NEG_INFINITY);
        let room_k =
            tank.sensors.upper_c.and(tank.hottest_c()).map_or(0.0, |c| limit_c(rated, CentralTank::HotWater) - c);
        self.transferring.switch(lead_k > TRANSFER_K[0] && room_k > 1.0, lead_k < TRANSFER_K[1] || room_k <= 0.0)
    }
}

/// Slows the pump so that the tank has room for the rest of a minimum run, and starts it only if there is.
fn within_room(
    wish: PumpCommand,
    room_kwh: [f64; 2],
    committed_minutes: f64,
    running: bool,
    pump: &HeatPump,
) -> Option<PumpCommand> {
    let (own_kwh, hours) = (room_kwh[wish.tank as usize], (committed_minutes / 60.0).max(MINUTE_HOURS));
    let possible = own_kwh > 0.0 && (running || own_kwh >= pump.min_heat_kw() * hours);
    possible.then(|| PumpCommand { heat_kw: wish.heat_kw.min(own_kwh / hours).max(pump.min_heat_kw()), ..wish })
}
