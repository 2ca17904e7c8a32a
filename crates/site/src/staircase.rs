//! A staircase's equipment.

use std::ops::RangeInclusive;

use crate::equipment::{Collectors, Pv};
use crate::{
    Apartment, Name, Node, Plant, SourceId, Store, StoreId, Tank, Thermostat, WeeklyTable, Wiring,
};

#[derive(Clone, Debug, PartialEq)]
pub struct Staircase {
    pub name: Name,
    pub plant: Plant,
    /// Its minimum is the radiators' flow temperature. With a heating tank it is that tank's thermostat.
    pub curve: Thermostat,
    /// The highest flow temperature.
    pub flow_max_c: f64,
    /// Having one is the operator's consent to move the curve.
    pub room_band: Option<RoomBand>,
    pub collectors: Option<Collectors>,
    pub pv: Option<Pv>,
    pub riser_max_kw: f64,
    /// The loss of the pipes that bring hot water to the apartments without a tank.
    pub circulation_w_per_k: f64,
    /// Of the heat pump and any heater together, as the grid operator has it.
    pub rated_electric_kw: Option<f64>,
    pub other_load: OtherLoad,
    pub wiring: Wiring,
    pub apartments: Vec<Apartment>,
}

impl Staircase {
    /// What people and appliances give all rooms, over a day.
    pub fn usual_gains_kw(&self) -> f64 {
        let at = |hour: u8| crate::LocalTime {
            date: jiff::civil::date(2024, 1, 17),
            hour: f64::from(hour) + 0.5,
            holiday: false,
            weekend: false,
        };
        let rooms_kw = |hour: u8| {
            self.apartments
                .iter()
                .map(|it| it.room.gains_kw(at(hour), 0.0))
                .sum::<f64>()
        };
        (0..24).map(rooms_kw).sum::<f64>() / 24.0
    }

    /// The coolest that a hot-water tank's sensor may be when its charge begins. `None` unless the site file states
    /// its minimum and its hygiene.
    pub fn least_start_c(&self, id: crate::StoreId) -> Option<f64> {
        /// A rule of hygiene holds at every moment, so charging begins this far above it.
        const HYGIENE_MARGIN_K: f64 = 1.0;
        let thermostat = self.plant.store(id)?.thermostat;
        let margin_k = if thermostat.hygienic {
            HYGIENE_MARGIN_K
        } else {
            0.0
        };
        (thermostat.is_stated && self.knows_hygiene() && !id.follows_curve())
            .then_some(thermostat.min_c + margin_k)
    }

    /// Whether a command reaches a boiler or heater. A simulation of a site that maps no command reaches them all.
    pub fn commands(&self, source: SourceId) -> bool {
        self.wiring.commands.is_empty() || self.wiring.drives(source)
    }

    /// Whether it has an electric heater that no command reaches, and that no grid limit can hold back therefore.
    pub fn has_free_heater(&self) -> bool {
        let mut heaters = self.plant.auxiliaries().filter(|(_, it)| it.is_electric());
        heaters.any(|(id, _)| !self.commands(id))
    }

    /// The scale against which its meters' readings are judged.
    pub fn largest_flow_kw(&self) -> f64 {
        let parts_kw = [
            self.collectors.map(|it| it.area_m2),
            self.pv.map(|it| it.peak_kw),
            Some(self.other_load.kw),
        ];
        parts_kw
            .into_iter()
            .flatten()
            .chain(self.plant.auxiliaries().map(|(_, it)| it.max_kw))
            .chain(self.other_load.periods_kw.values())
            .fold(self.plant.pumps_kw(), f64::max)
    }

    /// What a store's set-point may ask for, unless the site file says otherwise.
    pub(crate) fn set_point_range_c(&self, tank: StoreId) -> Option<RangeInclusive<f64>> {
        let store = self.plant.store(tank)?;
        let (_, pump) = self.plant.pump_for(tank)?;
        Some(
            store.thermostat.min_c
                ..=store.tank.max_c.min(pump.max_water_c) - Thermostat::SET_POINT_HEADROOM_K,
        )
    }

    pub fn has_hot_water(&self) -> bool {
        self.plant.taps_store().is_some()
    }

    /// The central tank that a disinfection heats: the one that needs it, or else the one that feeds the local tanks.
    pub fn disinfected_store(&self) -> Option<&Store> {
        let own = self
            .plant
            .stores
            .iter()
            .find(|store| store.tank.disinfection.is_some());
        own.or(self.plant.feeding(Node::Taps))
    }

    /// The central ones, and then the local ones.
    pub fn hot_water_tanks(&self) -> impl Iterator<Item = HotWaterTank<'_>> {
        let central = self
            .plant
            .stores
            .iter()
            .filter(|store| !store.id.follows_curve());
        let central = central.map(|store| HotWaterTank {
            actor: &self.name,
            store: Some(store.id),
            tank: &store.tank,
            thermostat: &store.thermostat,
        });
        let local = self
            .apartments
            .iter()
            .filter(|apartment| apartment.has_tank());
        central.chain(local.map(|apartment| HotWaterTank {
            actor: &apartment.name,
            store: None,
            tank: &apartment.tank,
            thermostat: &apartment.thermostat,
        }))
    }

    /// Whether every tank that the pump's hot water reaches has a known rule of hygiene.
    pub fn knows_hygiene(&self) -> bool {
        self.hot_water_tanks()
            .all(|each| each.tank.hygiene_gap.is_none())
    }

    pub fn has_local_tanks(&self) -> bool {
        self.apartments.iter().any(Apartment::has_tank)
    }

    pub fn has_central_taps(&self) -> bool {
        self.apartments.iter().any(Apartment::draws_centrally)
    }

    /// What the apartments without a tank draw together.
    pub fn central_draws_kwh_per_year(&self) -> f64 {
        self.apartments
            .iter()
            .filter(|it| it.draws_centrally())
            .map(|it| it.hot_water_kwh_per_year)
            .sum()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct HotWaterTank<'a> {
    pub actor: &'a Name,
    /// `None` for a local tank.
    pub store: Option<StoreId>,
    pub tank: &'a Tank,
    pub thermostat: &'a Thermostat,
}

impl HotWaterTank<'_> {
    /// Its key in the site file.
    pub fn table(&self) -> &'static str {
        self.store.map_or("tank", StoreId::table)
    }

    /// What its sensors' signals begin with.
    pub fn stem(&self) -> &'static str {
        self.store.map_or("tank", StoreId::name)
    }
}

/// What the operator allows the rooms that have a sensor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RoomBand {
    pub min_c: f64,
    pub max_c: f64,
    /// Their mean over time. Without it, that is what they have had on the plant's own curve.
    pub target_c: Option<f64>,
}

/// Everything else on the staircase's meter.
#[derive(Clone, Debug, PartialEq)]
pub struct OtherLoad {
    /// The mean outside every period, and the local hour at which the twin makes it highest.
    pub kw: f64,
    pub peak_hour: f64,
    pub periods_kw: WeeklyTable<f64>,
}
