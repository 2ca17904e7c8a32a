//! The staircase's guard: the last word on the heat pump, the boiler or heater, and the solar transfer.
//!
//! Each rule may overrule those before it: comfort, then hygiene, then the grid limit, then the tanks' limits
//! and the compressor's.

use warmgrid_site::{CentralTank, Drive, HeatPump, Instant, PumpCommand, Staircase, StaircaseCommand, Thermostat};
use warmgrid_wire::Condition;

use super::compressor::Compressor;
use super::grid::Leeway;
use super::limits::{LOW_K, pump_limit_c, tank_limit_c};
use super::season::is_cold_store;
use crate::Watch;
use crate::backup::Hysteresis;
use crate::beat::MINUTE_HOURS;
use crate::gauge::Gauge;

/// Comfort charging begins and ends with the top this far below the minimum.
const RESCUE_K: [f64; 2] = [1.5, 0.3];
/// It aims to bring the tank back in this time. After that long, a boiler or heater helps.
const RESCUE_HOURS: f64 = 0.75;
const HELP_AFTER_HOURS: f64 = 0.33;
/// While both tanks are low, hot water has the pump for this long, and then the rooms have it for that long.
const HOT_WATER_TURN_HOURS: f64 = 1.0;
const HEATING_TURN_HOURS: f64 = 0.5;
/// A pump that is left to itself under a grid limit is expected to start at up to this share of its power.
const OWN_START_SHARE: f64 = 0.6;
/// Beside a heater, such a pump may add this many times the power of its lowest speed in a minute.
const SPEEDING_UP: f64 = 1.25;
/// A source slows down so that it would take this long to fill a tank. Sensors lag, and a pump's supply is the hotter
/// the harder it runs.
const APPROACH_HOURS: f64 = 0.2;
/// The solar transfer starts and stops with the buffer's top this far above the tank's bottom.
pub(super) const TRANSFER_K: [f64; 2] = [5.0, 2.0];

/// What the guard knows at one tick.
pub(super) struct Picture<'a> {
    pub now: Instant,
    pub rated: &'a Staircase,
    /// With its capacity and their minima in this weather.
    pub pump: HeatPump,
    pub thermostats: [Thermostat; 2],
    pub gauges: &'a [Gauge; 2],
    pub buffer: Option<&'a Gauge>,
    /// The heat that is leaving each central tank.
    pub outflow_kw: [f64; 2],
    pub outdoor_c: Option<f64>,
    pub pump_electric_kw: Option<f64>,
    pub cop: [f64; 2],
    /// Since the last tick, and until the step ends.
    pub hours: f64,
    pub hours_left: f64,
    /// `None` without a grid limit.
    pub leeway: Option<Leeway>,
    /// What a disinfection that is under way needs of the hot-water tank.
    pub disinfection_c: Option<f64>,
    /// Whether the plan in force was made on the tanks' layers, and so counts on what lies above the upper sensor.
    pub scheduled: bool,
    /// Whether the pump's heat may go to either tank, whichever it is told.
    pub may_misdirect: bool,
}

impl Picture<'_> {
    pub fn least_cop(&self) -> f64 {
        self.cop.into_iter().fold(f64::MAX, f64::min)
    }

    /// With what an electric heater leaves of the grid limit.
    pub fn beside(self, auxiliary: Drive) -> Self {
        let is_electric = self.rated.auxiliary.as_ref().is_some_and(|source| source.gas_efficiency.is_none());
        let heater_kwh = auxiliary.heat().filter(|_| is_electric).map_or(0.0, |it| it.heat_kw * self.hours_left);
        Self { leeway: self.leeway.map(|it| Leeway { allowed_kwh: it.allowed_kwh - heater_kwh, ..it }), ..self }
    }

    /// Those that exist.
    pub fn tanks(&self) -> impl Iterator<Item = CentralTank> {
        CentralTank::BOTH.into_iter().filter(|&tank| !self.gauges[tank as usize].is_absent)
    }
}

/// What the plan or the back-up wants, or the guard makes of that.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Wish {
    pub pump: Option<PumpCommand>,
    pub auxiliary: Option<PumpCommand>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Guard {
    pub compressor: Compressor,
    rescuing: [Hysteresis; 2],
    rescue_hours: [f64; 2],
    /// For how long hot water has been rescued, or since the rooms last had their turn.
    turn_hours: f64,
    disinfecting: Hysteresis,
    full: [Hysteresis; 2],
    transferring: Hysteresis,
}

impl Guard {
    pub fn decide(&mut self, picture: &Picture, wish: Wish, watch: &mut Watch) -> StaircaseCommand {
        let wish = self.for_comfort(picture, wish, watch);
        let mut wish = self.for_hygiene(picture, wish, watch);
        let room_kwh = self.room_kwh(picture);
        // Above the pump's highest temperature, the second source takes its place.
        if let Some(command) =
            wish.pump.filter(|it| room_kwh[it.tank as usize] == 0.0 && picture.rated.auxiliary.is_some())
            && tank_limit_c(picture.rated, command.tank) > pump_limit_c(picture.rated, command.tank)
        {
            wish = Wish { pump: None, auxiliary: Some(command) };
        }
        let pump = wish.pump.and_then(|wish| self.within_grid_limit(picture, wish, watch));
        let pump = self.protected(picture, pump, room_kwh, watch);
        let pump_kwh = pump.map_or(0.0, |it| it.heat_kw / picture.cop[it.tank as usize] * picture.hours_left);
        StaircaseCommand { pump: Drive::told(pump), ..self.beside_pump(picture, wish.auxiliary, pump_kwh, watch) }
    }

    /// For a pump that has been handed back. It is only ever stopped, and only for a grid limit.
    pub fn left_alone(&self, picture: &Picture, watch: &mut Watch) -> Drive {
        let Some(Leeway { allowed_kwh, most_kw, .. }) = picture.leeway else { return Drive::Own };
        let (pump, locked) = (&picture.pump, self.compressor.locked_minutes(&picture.pump) > 0.0);
        let full_kw = pump.max_heat_kw / picture.least_cop();
        let may_run = if self.compressor.is_running() {
            let drawn_kw = picture.pump_electric_kw.unwrap_or(full_kw);
            locked || (drawn_kw * 2.0 * MINUTE_HOURS <= allowed_kwh && drawn_kw <= most_kw)
        } else {
            let start_kw = OWN_START_SHARE.max(pump.min_modulation) * full_kw;
            start_kw * pump.min_run_minutes.max(2.0) / 60.0 <= allowed_kwh && start_kw <= most_kw
        };
        if may_run {
            return Drive::Own;
        }
        watch.note(Condition::GridLimit);
        Drive::Off
    }

    /// For a pump that its own controller runs: the second source also finishes a disinfection that is too hot for it.
    pub fn decide_beside_pump(
        &mut self,
        picture: &Picture,
        wish: Option<PumpCommand>,
        watch: &mut Watch,
    ) -> StaircaseCommand {
        let (tank, full) = (CentralTank::HotWater, self.room_kwh(picture)[CentralTank::HotWater as usize] == 0.0);
        let hygiene = self.for_hygiene(picture, Wish::default(), watch).pump;
        let finishing =
            hygiene.filter(|_| full && tank_limit_c(picture.rated, tank) > pump_limit_c(picture.rated, tank));
        // The pump's heat is the cheaper, so it is left room to start or to speed up.
        let [least_kw, most_kw] =
            [picture.pump.min_heat_kw(), picture.pump.max_heat_kw].map(|kw| kw / picture.least_cop());
        let pump_kw = picture.pump_electric_kw.map_or(most_kw, |kw| kw + SPEEDING_UP * least_kw);
        self.beside_pump(picture, finishing.or(wish), pump_kw * picture.hours_left, watch)
    }

    /// `pump_kwh` is the electricity that the pump will take in the rest of the step.
    fn beside_pump(
        &mut self,
        picture: &Picture,
        wish: Option<PumpCommand>,
        pump_kwh: f64,
        watch: &mut Watch,
    ) -> StaircaseCommand {
        StaircaseCommand {
            auxiliary: Drive::told(wish.and_then(|wish| auxiliary(picture, wish, pump_kwh, watch))),
            solar_transfer: Some(self.solar_transfer(picture)),
            cooling: Some(picture.pump.cooling.is_some()),
            ..StaircaseCommand::default()
        }
    }

    /// The heat that brings a tank to `target_c` in good time.
    fn needed_kw(picture: &Picture, tank: CentralTank, target_c: f64, least_k: f64) -> f64 {
        let gauge = &picture.gauges[tank as usize];
        let lacking_kwh = (target_c - gauge.content_c().unwrap_or(target_c)).max(least_k) * gauge.capacity_kwh_per_k();
        picture.outflow_kw[tank as usize] + lacking_kwh / RESCUE_HOURS
    }

    fn for_comfort(&mut self, picture: &Picture, wish: Wish, watch: &mut Watch) -> Wish {
        let needs = CentralTank::BOTH.map(|tank| {
            let (index, Thermostat { min_c, hygienic, .. }) = (tank as usize, picture.thermostats[tank as usize]);
            let below_k = picture.gauges[index].sensors.upper_c.map_or(-1.0, |upper_c| min_c - upper_c)
                + if hygienic { RESCUE_K[0] } else { 0.0 };
            let low_k = if picture.scheduled && !hygienic { LOW_K[tank] } else { RESCUE_K[0] };
            let rescuing = self.rescuing[index].switch(below_k > low_k, below_k < RESCUE_K[1] + low_k - RESCUE_K[0]);
            self.rescue_hours[index] = if rescuing { self.rescue_hours[index] + picture.hours } else { 0.0 };
            rescuing.then(|| PumpCommand { tank, heat_kw: Self::needed_kw(picture, tank, min_c, below_k) })
        });
        let [water, heating] = needs;
        self.turn_hours = match (water, heating) {
            (None, _) => 0.0,
            (Some(_), None) => (self.turn_hours + picture.hours).min(HOT_WATER_TURN_HOURS),
            (Some(_), Some(_)) => (self.turn_hours + picture.hours) % (HOT_WATER_TURN_HOURS + HEATING_TURN_HOURS),
        };
        let Some(first) = (if self.turn_hours > HOT_WATER_TURN_HOURS { heating } else { water.or(heating) }) else {
            return wish;
        };
        let needed_kw: f64 = needs.iter().flatten().map(|need| need.heat_kw).sum();
        let heat_kw = needed_kw
            .max(wish.pump.map_or(0.0, |it| it.heat_kw))
            .clamp(picture.pump.min_heat_kw(), picture.pump.max_heat_kw);
        let helped = needs.into_iter().flatten().rfind(|need| self.rescue_hours[need.tank as usize] > HELP_AFTER_HOURS);
        let rescue = Wish {
            pump: Some(PumpCommand { heat_kw, ..first }),
            auxiliary: wish.auxiliary.or(helped.filter(|_| picture.rated.auxiliary.is_some())),
        };
        if rescue != wish {
            let part = picture.gauges[first.tank as usize].part;
            watch.note(if picture.thermostats[first.tank as usize].hygienic {
                Condition::Hygiene(part)
            } else {
                Condition::Comfort(part)
            });
        }
        rescue
    }

    fn for_hygiene(&mut self, picture: &Picture, wish: Wish, watch: &mut Watch) -> Wish {
        let (tank, gauge) = (CentralTank::HotWater, &picture.gauges[0]);
        let below_k =
            picture.disinfection_c.zip(gauge.sensors.lower_c.or(gauge.content_c())).map(|(target_c, c)| target_c - c);
        let heating = self.disinfecting.switch(below_k.is_some_and(|k| k > 0.5), below_k.is_none_or(|k| k < -0.3));
        let Some(target_c) = picture.disinfection_c.filter(|_| heating) else { return wish };
        watch.note(Condition::Hygiene(gauge.part));
        let heat_kw = Self::needed_kw(picture, tank, target_c, 2.0).max(wish.pump.map_or(0.0, |it| it.heat_kw));
        Wish {
            pump: Some(PumpCommand {
                tank,
                heat_kw: heat_kw.clamp(picture.pump.min_heat_kw(), picture.pump.max_heat_kw),
            }),
            ..wish
        }
    }

    fn within_grid_limit(&self, picture: &Picture, wish: PumpCommand, watch: &mut Watch) -> Option<PumpCommand> {
        let (Some(Leeway { allowed_kwh, steady_kw, most_kw }), pump) = (picture.leeway, &picture.pump) else {
            return Some(wish);
        };
        let cop = picture.cop[wish.tank as usize];
        if pump.min_heat_kw() > most_kw * cop {
            watch.note(Condition::GridLimit);
            return None;
        }
        let (heat_kwh, steady_kw) = (allowed_kwh * cop, steady_kw * cop);
        let wish = PumpCommand { heat_kw: wish.heat_kw.min(steady_kw.max(pump.min_heat_kw())), ..wish };
        if wish.heat_kw * picture.hours_left <= heat_kwh {
            return Some(wish);
        }
        watch.note(Condition::GridLimit);
        // Below its minimum the pump runs for part of the step. A start commits it to its whole minimum run.
        let committed_hours =
            if self.compressor.is_running() { MINUTE_HOURS } else { (pump.min_run_minutes / 60.0).max(MINUTE_HOURS) };
        let fits = pump.min_heat_kw() * committed_hours.min(picture.hours_left) <= heat_kwh;
        fits.then(|| PumpCommand { heat_kw: (heat_kwh / picture.hours_left).max(pump.min_heat_kw()), ..wish })
    }

    /// The heat that the pump may still put into each tank.
    fn room_kwh(&mut self, picture: &Picture) -> [f64; 2] {
        let room_kwh = CentralTank::BOTH.map(|tank| {
            let gauge = &picture.gauges[tank as usize];
            let room_k = gauge.hottest_c().map_or(f64::NEG_INFINITY, |c| pump_limit_c(picture.rated, tank) - c);
            if self.full[tank as usize].switch(room_k <= 0.0, room_k > 0.7) {
                0.0
            } else {
                room_k * gauge.capacity_kwh_per_k()
            }
        });
        if picture.may_misdirect { [room_kwh.into_iter().fold(f64::MAX, f64::min); 2] } else { room_kwh }
    }

    fn protected(
        &self,
        picture: &Picture,
        wish: Option<PumpCommand>,
        room_kwh: [f64; 2],
        watch: &mut Watch,
    ) -> Option<PumpCommand> {
        let pump = &picture.pump;
        let (running, locked_minutes) = (self.compressor.is_running(), self.compressor.locked_minutes(pump));
        let wish = wish.and_then(|wish| {
            let within =
                within_room(wish, room_kwh, if running { locked_minutes } else { pump.min_run_minutes }, running, pump);
            if within.is_none() {
                watch.note(Condition::AtMaximum(picture.gauges[wish.tank as usize].part));
            }
            within
        });
        match (wish, locked_minutes > 0.0, running) {
            (None, true, true) => {
                watch.note(Condition::MinimumRun);
                let tank = if room_kwh[0] > room_kwh[1] { CentralTank::HotWater } else { CentralTank::Heating };
                (room_kwh[tank as usize] > 0.0).then_some(PumpCommand { tank, heat_kw: pump.min_heat_kw() })
            }
            (Some(_), true, false) => {
                watch.note(Condition::MinimumRest);
                None
            }
            _ => wish,
        }
    }

    /// A differential controller, as in any solar station.
    fn solar_transfer(&mut self, picture: &Picture) -> bool {
        let tank = &picture.gauges[0];
        let lead_k = picture
            .buffer
            .and_then(|it| Some(it.sensors.upper_c? - tank.sensors.lower_c?))
            .unwrap_or(f64::NEG_INFINITY);
        let room_k = tank
            .sensors
            .upper_c
            .and(tank.hottest_c())
            .map_or(0.0, |c| tank_limit_c(picture.rated, CentralTank::HotWater) - c);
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
    let (own_kwh, hours) = (room_kwh[wish.tank as usize], (committed_minutes / 60.0).max(APPROACH_HOURS));
    let possible = own_kwh > 0.0 && (running || own_kwh >= pump.min_heat_kw() * hours);
    possible.then(|| PumpCommand { heat_kw: wish.heat_kw.min(own_kwh / hours).max(pump.min_heat_kw()), ..wish })
}

/// The second source, within its own power, the tank's limit, and for a heater what the pump leaves of the grid's.
fn auxiliary(picture: &Picture, wish: PumpCommand, pump_kwh: f64, watch: &mut Watch) -> Option<PumpCommand> {
    let source = picture.rated.auxiliary.as_ref().filter(|_| !is_cold_store(&picture.pump, wish.tank))?;
    let (gauge, wished_kw) = (&picture.gauges[wish.tank as usize], wish.heat_kw.min(source.max_kw));
    let room_kw =
        (tank_limit_c(picture.rated, wish.tank) - gauge.hottest_c()?) * gauge.capacity_kwh_per_k() / APPROACH_HOURS;
    let allowed_kw = picture
        .leeway
        .filter(|_| source.gas_efficiency.is_none())
        .map_or(f64::MAX, |it| (it.allowed_kwh.min(it.steady_kw * picture.hours_left) - pump_kwh) / picture.hours_left);
    if allowed_kw < wished_kw {
        watch.note(Condition::GridLimit);
    }
    Some(PumpCommand { heat_kw: wished_kw.min(room_kw).min(allowed_kw), ..wish }).filter(|it| it.heat_kw > 0.0)
}
