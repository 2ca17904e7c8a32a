//! The plant's own controls, well commissioned: what each part does unless it is told otherwise.
//!
//! The pump modulates. It charges hot water gently between two temperatures, holds the heating buffer on its curve by
//! a PI loop, and takes set-points, SG-Ready and an electric limit. Its settings are drawn from the seed.

use warmgrid_site::{CentralTank, LocalTime, PerTank, PumpCommand, SgReady, Staircase, Steering, Tank, Thermostat};

use crate::chance::Chance;
use crate::district::MINUTE_HOURS;

/// It stops charging this far below a tank's limit, and asks for no more than that far below it.
const CUT_OUT_K: f64 = 2.0;
const HIGHEST_K: f64 = 3.0;
/// Its legionella programme begins this long before a cycle is due, and aims this far above the cycle's temperature.
pub(crate) const PROGRAMME_MINUTES: f64 = 270.0;
const PROGRAMME_K: f64 = 3.0;
/// A second source comes on this far below a tank's minimum, and goes off that far above where it came on.
const SECOND_SOURCE_K: f64 = 3.0;
/// The solar transfer starts and stops with the buffer this far ahead of the tank.
const TRANSFER_ON_K: f64 = 6.0;
const TRANSFER_OFF_K: f64 = 2.0;

/// The upper and the lower sensor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sensed {
    pub upper_c: f64,
    pub lower_c: f64,
}

impl Sensed {
    pub fn mix_c(self, lower_share: f64) -> f64 {
        self.upper_c + lower_share * (self.lower_c - self.upper_c)
    }
}

/// What the controls see in one minute.
pub(crate) struct Panel<'a> {
    pub rated: &'a Staircase,
    pub tanks: PerTank<Sensed>,
    pub buffer: Option<Sensed>,
    pub outdoor_c: f64,
    pub local: LocalTime,
    pub cooling: bool,
    /// The temperature of a disinfection that is due.
    pub programme_c: Option<f64>,
}

impl Panel<'_> {
    fn thermostat(&self, tank: CentralTank) -> Thermostat {
        self.rated.central(tank).1.at(Some(self.outdoor_c))
    }

    /// For any source. The riser must not be hotter than the local tanks can take.
    fn limit_c(&self, tank: CentralTank) -> f64 {
        let locals = self.rated.apartments.iter().filter(|it| tank == CentralTank::HotWater && it.has_tank());
        locals
            .map(|it| it.tank)
            .chain([*self.rated.central(tank).0])
            .map(|Tank { max_c, .. }| max_c)
            .fold(f64::MAX, f64::min)
    }

    fn pump_limit_c(&self, tank: CentralTank) -> f64 {
        self.limit_c(tank).min(self.rated.heat_pump.max_water_c)
    }
}

/// On from one condition until another.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Latch(bool);

impl Latch {
    pub fn hold(&mut self, on: bool, off: bool) -> bool {
        self.0 = !off && (on || self.0);
        self.0
    }
}

#[derive(Clone, Debug)]
pub(crate) struct OwnControl {
    lower_share: PerTank<f64>,
    /// Hot water is made at this share of full power, and at all of it with the top this far below where it starts.
    water_share: f64,
    hurry_k: f64,
    /// The compressor starts this far below the heating buffer's set-point, and stops that far above it.
    below_k: f64,
    above_k: f64,
    /// The PI loop's band for full power, and its integral time.
    band_k: f64,
    integral_hours: f64,
    raised_k: f64,
    calling: PerTank<Latch>,
    /// As a share of full power.
    integral: f64,
    firing: PerTank<Latch>,
    transferring: Latch,
}

impl OwnControl {
    pub fn new(chance: &mut Chance) -> Self {
        Self {
            lower_share: PerTank { hot_water: chance.uniform(0.4, 0.7), heating: chance.uniform(0.0, 0.3) },
            water_share: chance.uniform(0.3, 0.4),
            hurry_k: chance.uniform(4.0, 8.0),
            below_k: chance.uniform(0.5, 1.5),
            above_k: chance.uniform(2.5, 4.0),
            band_k: chance.uniform(18.0, 30.0),
            integral_hours: chance.uniform(0.8, 1.6),
            raised_k: chance.uniform(4.0, 7.0),
            calling: PerTank::default(),
            integral: 0.0,
            firing: PerTank::default(),
            transferring: Latch::default(),
        }
    }

    fn set_point_c(&self, panel: &Panel, steering: &Steering, tank: CentralTank) -> f64 {
        let thermostat = panel.thermostat(tank);
        let own_c = if tank == CentralTank::HotWater { thermostat.off_c() } else { thermostat.on_c };
        let highest_c = panel.pump_limit_c(tank) - HIGHEST_K;
        let urged_c = match steering.sg_ready {
            Some(SgReady::Raised) => own_c + self.raised_k,
            Some(SgReady::Forced) => highest_c,
            _ => own_c,
        };
        steering.set_point_c[tank].unwrap_or(urged_c).min(highest_c)
    }

    /// The share of full power that hot water calls for.
    fn hot_water(&mut self, panel: &Panel, steering: &Steering) -> Option<f64> {
        let (tank, sensed) = (CentralTank::HotWater, panel.tanks.hot_water);
        let (mut stop_c, mut tank_c) = (self.set_point_c(panel, steering, tank), sensed.mix_c(self.lower_share[tank]));
        let mut start_c = stop_c - panel.thermostat(tank).hysteresis_k;
        if let Some(at_c) = panel.programme_c {
            (start_c, stop_c, tank_c) = (at_c + PROGRAMME_K - 0.7, at_c + PROGRAMME_K, sensed.lower_c);
        }
        let full = sensed.upper_c > panel.pump_limit_c(tank) - CUT_OUT_K || !panel.rated.has_hot_water();
        let hurry = ((start_c - sensed.upper_c) / self.hurry_k).clamp(0.0, 1.0);
        let calls = self.calling[tank].hold(tank_c < start_c, tank_c >= stop_c || full);
        calls.then_some(self.water_share + hurry * (1.0 - self.water_share))
    }

    /// How far the heating buffer is short of its set-point, if it calls. A cold store is short when it is too warm.
    fn heating(&mut self, panel: &Panel, steering: &Steering) -> Option<f64> {
        let (tank, sensed) = (CentralTank::Heating, panel.tanks.heating);
        let (short_k, full) = match panel.rated.heat_pump.cooling.filter(|_| panel.cooling) {
            Some(cold) => (
                sensed.mix_c(1.0 - self.lower_share[tank]) - (cold.max_c - self.below_k),
                sensed.lower_c < cold.min_c + CUT_OUT_K,
            ),
            None => (
                self.set_point_c(panel, steering, tank) - sensed.mix_c(self.lower_share[tank]),
                sensed.upper_c > panel.pump_limit_c(tank) - CUT_OUT_K,
            ),
        };
        self.calling[tank].hold(short_k > self.below_k, short_k < -self.above_k || full).then_some(short_k)
    }

    pub fn pump(&mut self, panel: &Panel, steering: &Steering) -> Option<PumpCommand> {
        let (water, heating, pump) =
            (self.hot_water(panel, steering), self.heating(panel, steering), &panel.rated.heat_pump);
        if heating.is_none() {
            self.integral = pump.min_modulation;
        }
        let (tank, share) = match (water, heating) {
            _ if steering.sg_ready == Some(SgReady::Blocked) => return None,
            (Some(share), _) => (CentralTank::HotWater, share),
            (None, Some(short_k)) => {
                let proportional = short_k / self.band_k;
                self.integral =
                    (self.integral + proportional * MINUTE_HOURS / self.integral_hours).clamp(pump.min_modulation, 1.0);
                (CentralTank::Heating, self.integral + proportional)
            }
            (None, None) => return None,
        };
        Some(PumpCommand { tank, heat_kw: share.clamp(pump.min_modulation, 1.0) * pump.max_heat_kw })
    }

    pub fn second_source(&mut self, panel: &Panel) -> Option<PumpCommand> {
        let source = panel.rated.auxiliary.as_ref()?;
        let mut calls = PerTank::from_fn(|tank| {
            let (sensed, limit_c) = (panel.tanks[tank], panel.limit_c(tank));
            let timed_c = source.on_c.at(panel.local).filter(|_| tank == CentralTank::Heating);
            let (mut on_c, mut tank_c) =
                (timed_c.unwrap_or(panel.thermostat(tank).min_c - SECOND_SOURCE_K), sensed.upper_c);
            let mut off_c = on_c + SECOND_SOURCE_K;
            // It finishes a programme that is too hot for the pump.
            if let Some(at_c) = panel.programme_c
                && tank == CentralTank::HotWater
                && sensed.upper_c > panel.rated.heat_pump.max_water_c - 2.0 * CUT_OUT_K
            {
                (on_c, off_c, tank_c) = (at_c + PROGRAMME_K - 0.7, at_c + PROGRAMME_K, sensed.lower_c);
            }
            self.firing[tank].hold(tank_c < on_c, tank_c >= off_c || sensed.upper_c > limit_c - CUT_OUT_K)
        });
        calls.hot_water &= panel.rated.has_hot_water();
        calls.heating &= !panel.cooling;
        CentralTank::BOTH.into_iter().find(|&tank| calls[tank]).map(|tank| PumpCommand { tank, heat_kw: source.max_kw })
    }

    pub fn solar_transfer(&mut self, panel: &Panel) -> bool {
        let (tank, lead_k) =
            (panel.tanks.hot_water, panel.buffer.map_or(0.0, |it| it.upper_c - panel.tanks.hot_water.lower_c));
        let room_k = panel.limit_c(CentralTank::HotWater) - CUT_OUT_K - tank.upper_c.max(tank.lower_c);
        self.transferring.hold(lead_k > TRANSFER_ON_K && room_k > 1.0, lead_k < TRANSFER_OFF_K || room_k <= 0.0)
    }
}
