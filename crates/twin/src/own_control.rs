//! The plant's own controls, well commissioned: what each part does unless it is told otherwise.
//!
//! The pump modulates. It charges hot water gently between two temperatures, holds the heating buffer or the flow on its
//! curve by a PI loop, and takes set-points, a move of the curve, SG-Ready and an electric limit. Its settings are drawn from the seed.

use warmgrid_site::{
    Auxiliary, HeatPump, LocalTime, PerSource, PerStore, PumpCommand, SgReady, SourceId, Staircase,
    Steering, StoreId, Thermostat,
};

use crate::chance::Chance;
use crate::installer::Installed;
use crate::minute::MINUTE_HOURS;

/// It stops charging this far below a tank's limit, and asks for no more than that far below it.
const CUT_OUT_K: f64 = 2.0;
const HIGHEST_K: f64 = 3.0;
/// Its legionella programme begins this long before a cycle is due, and aims this far above the cycle's temperature.
pub(crate) const PROGRAMME_MINUTES: f64 = 270.0;
const PROGRAMME_K: f64 = 3.0;
/// A second source comes on this far below a tank's minimum, and goes off that far above where it came on.
const SECOND_SOURCE_K: f64 = 3.0;
/// It first gives the pump this long to catch up with hot water.
const HOT_WATER_WAIT_MINUTES: f64 = 20.0;
/// The same for the heating tank, which every charge of hot water lets sag.
const HEATING_WAIT_MINUTES: f64 = 60.0;
/// A deficit counts towards the built-in heater from this much on.
const DEFICIT_K: f64 = 2.0;
const SUMMER_MINUTES: f64 = 1440.0;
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
    /// Without a heating tank, that side has the heating circuit.
    pub tanks: PerStore<Option<Sensed>>,
    pub buffer: Option<Sensed>,
    pub outdoor_c: f64,
    /// How far the heating curve has been moved.
    pub shift_k: f64,
    pub local: LocalTime,
    pub cooling: bool,
    /// The temperature of a disinfection that is due.
    pub programme_c: Option<f64>,
}

impl Panel<'_> {
    fn thermostat(&self, tank: StoreId) -> Thermostat {
        match self
            .rated
            .plant
            .store(tank)
            .filter(|_| !tank.follows_curve())
        {
            Some(store) => store.thermostat,
            None => {
                let curve = self.rated.curve.at(Some(self.outdoor_c));
                Thermostat {
                    min_c: curve.min_c + self.shift_k,
                    on_c: curve.on_c + self.shift_k,
                    ..curve
                }
            }
        }
    }

    /// For any source. The riser must not be hotter than the local tanks can take.
    fn limit_c(&self, tank: StoreId) -> f64 {
        let own_c = self
            .rated
            .plant
            .store(tank)
            .map_or(self.rated.flow_max_c, |store| store.tank.max_c);
        let locals = self
            .rated
            .apartments
            .iter()
            .filter(|it| !tank.follows_curve() && it.has_tank());
        locals.map(|it| it.tank.max_c).fold(own_c, f64::min)
    }

    fn programme_c(&self, tank: StoreId) -> Option<f64> {
        self.programme_c.filter(|_| {
            self.rated
                .disinfected_store()
                .is_some_and(|store| store.id == tank)
        })
    }

    fn pump_max_c(&self, tank: StoreId) -> f64 {
        self.rated
            .plant
            .pump_for(tank)
            .map_or(f64::MAX, |(_, pump)| pump.max_water_c)
    }

    fn pump_limit_c(&self, tank: StoreId) -> f64 {
        self.limit_c(tank).min(self.pump_max_c(tank))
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
    pub installed: Installed,
    daily_outdoor_c: Option<f64>,
    deficit_kelvin_minutes: f64,
    cold_minutes: PerSource<PerStore<f64>>,
    /// The lower sensor's weight in what the thermostats go by.
    water_lower_share: f64,
    heating_lower_share: f64,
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
    calling: PerStore<Latch>,
    /// As a share of full power.
    integral: f64,
    firing: PerSource<PerStore<Latch>>,
    transferring: Latch,
}

impl OwnControl {
    pub fn new(installed: Installed, chance: &mut Chance) -> Self {
        Self {
            installed,
            daily_outdoor_c: None,
            deficit_kelvin_minutes: 0.0,
            cold_minutes: PerSource::default(),
            water_lower_share: chance.uniform(0.4, 0.7),
            heating_lower_share: chance.uniform(0.0, 0.3),
            water_share: chance.uniform(0.3, 0.4),
            hurry_k: chance.uniform(4.0, 8.0),
            below_k: chance.uniform(0.5, 1.5),
            above_k: chance.uniform(2.5, 4.0),
            band_k: chance.uniform(18.0, 30.0),
            integral_hours: chance.uniform(0.8, 1.6),
            raised_k: chance.uniform(4.0, 7.0),
            calling: PerStore::default(),
            integral: 0.0,
            firing: PerSource::default(),
            transferring: Latch::default(),
        }
    }

    /// Once a minute.
    pub fn feel_weather(&mut self, outdoor_c: f64) {
        let daily_c = self.daily_outdoor_c.get_or_insert(outdoor_c);
        *daily_c += (outdoor_c - *daily_c) / SUMMER_MINUTES;
    }

    fn rests(&self, panel: &Panel) -> bool {
        !panel.cooling
            && self
                .installed
                .summer_c
                .is_some_and(|c| self.daily_outdoor_c > Some(c))
    }

    /// A plant with a boiler or heater of its own for the rooms has the built-in one switched off.
    pub fn heater_kw(&self, panel: &Panel, pump: &HeatPump) -> f64 {
        let has_other = {
            let plant = &panel.rated.plant;
            plant
                .curve_store()
                .and_then(|id| plant.auxiliaries_for(id).next())
                .is_some()
        };
        let heater = self.installed.heater.filter(|it| {
            !has_other
                && self.deficit_kelvin_minutes > it.after_kelvin_minutes
                && panel.outdoor_c < it.below_c
        });
        heater.map_or(0.0, |it| it.share * pump.max_heat_kw)
    }

    fn set_point_c(&self, panel: &Panel, steering: &Steering, tank: StoreId) -> f64 {
        let thermostat = panel.thermostat(tank);
        let own_c = if !tank.follows_curve() {
            thermostat.off_c() + self.installed.hot_water_k
        } else {
            let Installed { foot_k, top_k, .. } = self.installed;
            let way_up = Thermostat::heating_degrees_k(Some(panel.outdoor_c))
                / Thermostat::heating_degrees_k(None);
            thermostat.on_c + foot_k + way_up * (top_k - foot_k)
        };
        let highest_c = panel.pump_limit_c(tank) - HIGHEST_K;
        let urged_c = match steering.sg_ready {
            Some(SgReady::Raised) => own_c + self.raised_k,
            Some(SgReady::Forced) => highest_c,
            _ => own_c,
        };
        steering.set_point_c[tank].unwrap_or(urged_c).min(highest_c)
    }

    /// The share of full power that hot water calls for.
    fn hot_water(&mut self, panel: &Panel, tank: StoreId, steering: &Steering) -> Option<f64> {
        let sensed = panel.tanks[tank]?;
        let mut stop_c = self.set_point_c(panel, steering, tank);
        let mut tank_c = sensed.mix_c(self.water_lower_share);
        let mut start_c = stop_c - panel.thermostat(tank).hysteresis_k;
        if let Some(at_c) = panel.programme_c(tank) {
            start_c = at_c + PROGRAMME_K - 0.7;
            stop_c = at_c + PROGRAMME_K;
            tank_c = sensed.lower_c;
        }
        let full = sensed.upper_c > panel.pump_limit_c(tank) - CUT_OUT_K;
        let hurry = ((start_c - sensed.upper_c) / self.hurry_k).clamp(0.0, 1.0);
        let calls = self.calling[tank].hold(tank_c < start_c, tank_c >= stop_c || full);
        calls.then_some(self.water_share + hurry * (1.0 - self.water_share))
    }

    /// How far the heating buffer is short of its set-point, if it calls. A cold store is short when it is too warm.
    fn heating(&mut self, panel: &Panel, tank: StoreId, steering: &Steering) -> Option<f64> {
        let sensed = panel.tanks[tank]?;
        let (short_k, full) = match panel
            .rated
            .plant
            .main_pump()
            .cooling
            .filter(|_| panel.cooling)
        {
            Some(cold) => (
                sensed.mix_c(1.0 - self.heating_lower_share) - (cold.max_c - self.below_k),
                sensed.lower_c < cold.min_c + CUT_OUT_K,
            ),
            None => (
                self.set_point_c(panel, steering, tank) - sensed.mix_c(self.heating_lower_share),
                sensed.upper_c > panel.pump_limit_c(tank) - CUT_OUT_K,
            ),
        };
        let is_done = short_k < -self.above_k || full || self.rests(panel);
        self.calling[tank]
            .hold(short_k > self.below_k, is_done)
            .then_some(short_k)
    }

    pub fn pump(
        &mut self,
        panel: &Panel,
        id: SourceId,
        pump: &HeatPump,
        steering: &Steering,
    ) -> Option<PumpCommand> {
        let stores = panel.rated.plant.heated_by(id).ids();
        let water_store = stores.clone().find(|tank| !tank.follows_curve());
        let heating_store = stores.clone().find(|tank| tank.follows_curve());
        let water =
            water_store.and_then(|tank| Some((tank, self.hot_water(panel, tank, steering)?)));
        let heating =
            heating_store.and_then(|tank| Some((tank, self.heating(panel, tank, steering)?)));
        if heating_store.is_some() && heating.is_none() {
            self.integral = pump.min_modulation;
        }
        if heating_store.is_some() && heating.is_none_or(|(_, short_k)| short_k < DEFICIT_K) {
            self.deficit_kelvin_minutes = 0.0;
        }
        let (tank, share) = match (water, heating) {
            _ if steering.sg_ready == Some(SgReady::Blocked) => return None,
            (Some(water), _) => water,
            (None, Some((tank, short_k))) => {
                self.deficit_kelvin_minutes += short_k.max(0.0);
                let proportional = short_k / self.band_k;
                self.integral = (self.integral + proportional * MINUTE_HOURS / self.integral_hours)
                    .clamp(pump.min_modulation, 1.0);
                (tank, self.integral + proportional)
            }
            (None, None) => return None,
        };
        Some(PumpCommand {
            tank,
            heat_kw: share.clamp(pump.min_modulation, 1.0) * pump.max_heat_kw,
        })
    }

    /// A tank's first source goes by its thermostat. Behind a boiler, a heater comes on later by as much again.
    pub fn second_source(
        &mut self,
        panel: &Panel,
        id: SourceId,
        source: &Auxiliary,
    ) -> Option<PumpCommand> {
        let plant = &panel.rated.plant;
        let mut calls = PerStore::all(false);
        for tank in plant.heated_by(id).ids() {
            let Some(sensed) = panel.tanks[tank] else {
                continue;
            };
            let rank = plant.rank(id, tank);
            if rank == 0 {
                calls[tank] = self.hot_water(panel, tank, &Steering::default()).is_some();
                continue;
            }
            let timed_c = source.on_c.at(panel.local).filter(|_| tank.follows_curve());
            let usual_c = panel.thermostat(tank).min_c - SECOND_SOURCE_K * rank as f64;
            let mut on_c = timed_c.unwrap_or(usual_c);
            let mut tank_c = sensed.upper_c;
            let mut off_c = on_c + SECOND_SOURCE_K;
            // It finishes a programme that is too hot for the pump.
            if let Some(at_c) = panel.programme_c(tank)
                && rank == 1
                && sensed.upper_c > panel.pump_max_c(tank) - 2.0 * CUT_OUT_K
            {
                on_c = at_c + PROGRAMME_K - 0.7;
                off_c = at_c + PROGRAMME_K;
                tank_c = sensed.lower_c;
            }
            let full = sensed.upper_c > panel.limit_c(tank) - CUT_OUT_K;
            let cold_minutes = &mut self.cold_minutes[id][tank];
            *cold_minutes = if tank_c < on_c {
                *cold_minutes + 1.0
            } else {
                0.0
            };
            let waits = timed_c.is_none() && panel.programme_c.is_none();
            let is_due = *cold_minutes
                > match (waits, tank.follows_curve()) {
                    (false, _) => 0.0,
                    (true, false) => HOT_WATER_WAIT_MINUTES,
                    (true, true) => HEATING_WAIT_MINUTES,
                };
            calls[tank] = self.firing[id][tank].hold(is_due, tank_c >= off_c || full);
            calls[tank] &= !tank.follows_curve() || !(panel.cooling || self.rests(panel));
        }
        calls.ids().next().map(|tank| PumpCommand {
            tank,
            heat_kw: source.max_kw,
        })
    }

    pub fn solar_transfer(&mut self, panel: &Panel) -> bool {
        let Some(id) = panel.rated.plant.solar_store() else {
            return false;
        };
        let Some((tank, buffer)) = panel.tanks[id].zip(panel.buffer) else {
            return false;
        };
        let lead_k = buffer.upper_c - tank.lower_c;
        let room_k = panel.limit_c(id) - CUT_OUT_K - tank.upper_c.max(tank.lower_c);
        self.transferring.hold(
            lead_k > TRANSFER_ON_K && room_k > 1.0,
            lead_k < TRANSFER_OFF_K || room_k <= 0.0,
        )
    }
}
