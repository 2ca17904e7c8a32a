//! An apartment: a local tank between the riser and a fresh-water station, and a room with its thermostat.

use warmgrid_physics::WATER_KWH_PER_L_K;
use warmgrid_site::{Apartment, ApartmentCommand, ApartmentReadings, RoomBand};

use crate::chance::{Chance, Meter, Thermometer};
use crate::faults::Faults;
use crate::minute::{MINUTE_HOURS, Minute};
use crate::own_control::Latch;
use crate::room::TwinRoom;
use crate::tank::{BuiltTank, Return};
use crate::taps::Outlet;
use crate::vessel::Vessel;
use crate::{Household, Scenario, Tally};

const LAYERS: usize = 8;
/// A well-set thermostat stops at most this far above its minimum, which the riser can always reach.
const OWN_BAND_K: f64 = 3.0;
/// Each minute's charge and draw take turns this often, as both flow at once.
const TURNS: usize = 2;

#[derive(Clone, Debug)]
pub(crate) struct TwinApartment {
    pub rated: Apartment,
    pub tank: BuiltTank,
    pub household: Household,
    pub room: TwinRoom,
    pub command: ApartmentCommand,
    pub readings: ApartmentReadings,
    pub faults: Faults,
    valve_spread_k: f64,
    calling: Latch,
    /// What the valve is set to pass in this minute.
    valve_kw: f64,
    chance: Chance,
    thermometers: [Thermometer; 2],
    meters: [Meter; 2],
    /// The last minute's charge and draw.
    flows_kw: [f64; 2],
}

impl TwinApartment {
    pub fn new(
        rated: &Apartment,
        band: Option<RoomBand>,
        scenario: &Scenario,
        valve_spread_k: f64,
    ) -> Self {
        let mut chance = Chance::new(scenario.seed.named(rated.name.as_str()));
        let start_c = chance.uniform(rated.thermostat.on_c + 0.5, rated.thermostat.off_c());
        Self {
            rated: rated.clone(),
            tank: BuiltTank::new(rated.tank, LAYERS, start_c, &mut chance),
            household: Household::new(rated, scenario),
            room: TwinRoom::new(&rated.room, band, &mut chance),
            command: ApartmentCommand::default(),
            readings: ApartmentReadings::default(),
            thermometers: [chance.thermometer(), chance.thermometer()],
            meters: [
                chance.meter(scenario.exact_meters),
                chance.meter(scenario.exact_meters),
            ],
            faults: Faults::default(),
            valve_spread_k,
            calling: Latch::default(),
            valve_kw: 0.0,
            chance,
            flows_kw: [0.0; 2],
        }
    }

    /// As it is told, or by its own thermostat. During the plant's `programme` it opens for a disinfection.
    pub fn set_valve(&mut self, programme: bool) {
        let thermostat = self.rated.thermostat;
        let tank_c = self.tank.sensed().mix_c(0.5);
        let off_c = thermostat.on_c + thermostat.hysteresis_k.min(OWN_BAND_K);
        let calling = self.calling.hold(tank_c < thermostat.on_c, tank_c >= off_c);
        let open = (calling || (programme && self.rated.tank.disinfection.is_some()))
            && self.rated.has_tank();
        let stuck_kw = self
            .faults
            .valve
            .map(|opening| opening * self.rated.charge_max_kw);
        self.valve_kw = stuck_kw
            .or(self.command.charge_kw)
            .unwrap_or(f64::from(open) * self.rated.charge_max_kw)
            .clamp(0.0, self.rated.charge_max_kw);
    }

    /// What the valve would pass in a minute from a riser at `supply_c`.
    pub fn wanted_kw(&self, supply_c: f64) -> f64 {
        let spread =
            ((supply_c - self.tank.water.bottom_c()) / self.valve_spread_k).clamp(0.0, 1.0);
        self.valve_kw.min(self.rated.charge_max_kw * spread)
    }

    /// Charges at up to `share` of what the valve is set to, and serves the taps, for a minute. A riser that is cooler
    /// than the tank flows all the same.
    pub fn run_water(
        &mut self,
        minute: &Minute,
        supply_c: f64,
        share: f64,
        tally: &mut Tally,
    ) -> Return {
        let charge_kw = if share < 1.0 {
            share * self.wanted_kw(supply_c)
        } else {
            self.valve_kw
        };
        let water = &mut self.tank.water;
        let hours = MINUTE_HOURS / TURNS as f64;
        let tap_l = self.household.litres(minute.start) / TURNS as f64;
        let most_l = self.rated.charge_max_kw * hours / (self.valve_spread_k * WATER_KWH_PER_L_K);
        let mut riser = Return::default();
        let mut drawn_kwh = 0.0;
        for _ in 0..TURNS {
            if charge_kw > 0.0 {
                let spread_k = (supply_c - water.bottom_c()).max(1e-6);
                let litres = (charge_kw * hours / (spread_k * WATER_KWH_PER_L_K)).min(most_l);
                riser += Return {
                    litres,
                    heat_kwh: litres
                        * (supply_c - water.flow_down(litres, supply_c))
                        * WATER_KWH_PER_L_K,
                };
            }
            if tap_l > 0.0 {
                drawn_kwh += Outlet::STATION.draw(&mut Vessel::alone(water), tap_l, tally);
            }
        }
        tally.hot_water_kwh += drawn_kwh;
        self.tank.settle(minute.weather.outdoor_c, tally);
        self.flows_kw = [riser.heat_kwh / MINUTE_HOURS, drawn_kwh / MINUTE_HOURS];
        riser
    }

    pub fn sense(&mut self, supply_c: f64) {
        self.readings = ApartmentReadings {
            tank: self.tank.read(&mut self.chance),
            supply_c: self.thermometers[0].read(supply_c, &mut self.chance),
            room_c: self.thermometers[1].read(self.room.building.air_c, &mut self.chance),
            charge_kw: self.meters[0]
                .read(self.flows_kw[0], &mut self.chance)
                .filter(|_| self.rated.heat_meters),
            draw_kw: self.meters[1]
                .read(self.flows_kw[1], &mut self.chance)
                .filter(|_| self.rated.heat_meters),
            valve: Some((self.valve_kw / self.rated.charge_max_kw).clamp(0.0, 1.0)),
            link: Default::default(),
        };
        self.faults.spoil(&mut self.readings);
    }
}
