//! Hot water on its way from a tank to the taps, and the circulation that keeps a staircase's pipes hot.

use warmgrid_physics::WATER_KWH_PER_L_K;
use warmgrid_site::{Node, Reading, Staircase};

use crate::Tally;
use crate::chance::{Chance, Thermometer};
use crate::household::{MAINS_C, TAP_C};
use crate::minute::MINUTE_HOURS;
use crate::riser::STAIRWELL_C;
use crate::vessel::Vessel;

/// The pipes' loss differs from the site file's by about this share.
const LOSS_SPREAD: f64 = 0.25;
/// The circulator is set so that water of this temperature comes back colder by something between these.
const DESIGN_C: f64 = 60.0;
const DROP_K: [f64; 2] = [3.0, 6.5];
/// The return enters the tank between these shares of its height.
const INLET: [f64; 2] = [0.45, 0.7];

/// What lies between a tank and the taps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outlet {
    /// The tank must be this much warmer than the tap, and gets its water back this far above the mains.
    approach_k: f64,
    return_k: f64,
}

impl Outlet {
    /// A fresh-water station's heat exchanger.
    pub const STATION: Self = Self {
        approach_k: 2.0,
        return_k: 8.0,
    };
    /// The tank holds the drinking water itself.
    const MIXING_VALVE: Self = Self {
        approach_k: 0.0,
        return_k: 0.0,
    };

    /// Serves `tap_l` at the tap's temperature as well as it can. Returns the heat, and counts what is short.
    pub fn draw(self, vessel: &mut Vessel, tap_l: f64, tally: &mut Tally) -> f64 {
        let water = &vessel.water;
        let tap_c = (water.top_c() - self.approach_k).clamp(MAINS_C, TAP_C);
        let return_c = (MAINS_C + self.return_k).min((water.top_c() + MAINS_C) / 2.0);
        let litres = tap_l * (tap_c - MAINS_C) / (water.top_c() - return_c).max(1e-6);
        let heat_kwh = litres * (vessel.flow_up(litres, return_c) - return_c) * WATER_KWH_PER_L_K;
        let short_kwh = tap_l * (TAP_C - MAINS_C) * WATER_KWH_PER_L_K - heat_kwh;
        // Below a microwatt-hour, a difference is rounding.
        if short_kwh > 1e-9 {
            tally.hot_water_shortfall_kwh += short_kwh;
        }
        heat_kwh
    }
}

/// The taps of the apartments without a tank, and their pipes.
#[derive(Clone, Debug)]
pub(crate) struct CentralTaps {
    outlet: Outlet,
    loss_kw_per_k: f64,
    /// The share of its warmth above the stairwell that the water loses on its way round.
    cooling_share: f64,
    inlet: f64,
    return_c: f64,
    thermometer: Thermometer,
    chance: Chance,
}

impl CentralTaps {
    pub fn new(rated: &Staircase, start_c: f64, mut chance: Chance) -> Self {
        let store = rated.plant.feeding(Node::Taps);
        let is_potable =
            store.is_some_and(|it| it.thermostat.hygienic || it.tank.disinfection.is_some());
        Self {
            outlet: if is_potable {
                Outlet::MIXING_VALVE
            } else {
                Outlet::STATION
            },
            loss_kw_per_k: rated.circulation_w_per_k * chance.factor(LOSS_SPREAD) / 1000.0,
            cooling_share: chance.uniform(DROP_K[0], DROP_K[1]) / (DESIGN_C - STAIRWELL_C),
            inlet: chance.uniform(INLET[0], INLET[1]),
            return_c: start_c,
            thermometer: chance.thermometer(),
            chance,
        }
    }

    /// A minute in which the taps want `tap_l`. Returns the heat that leaves the tank.
    pub fn run(&mut self, vessel: &mut Vessel, tap_l: f64, tally: &mut Tally) -> f64 {
        let parts = (2.0 * tap_l / vessel.water.layer_l()).ceil();
        let drawn_kwh: f64 = (0..parts as usize)
            .map(|_| self.outlet.draw(vessel, tap_l / parts, tally))
            .sum();
        let water = &mut vessel.water;
        let warmth_k = (water.top_c() - STAIRWELL_C).max(0.0);
        let loss_kwh = self.loss_kw_per_k * warmth_k * MINUTE_HOURS;
        self.return_c = water.top_c() - self.cooling_share * warmth_k;
        water.heat(-loss_kwh, self.inlet, 1.0);
        tally.hot_water_kwh += drawn_kwh;
        tally.pipe_loss_kwh += loss_kwh;
        drawn_kwh + loss_kwh
    }

    pub fn read_return(&mut self) -> Reading {
        self.thermometer.read(self.return_c, &mut self.chance)
    }
}
