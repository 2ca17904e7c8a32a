//! What the meters and contacts say of one pump.

use warmgrid_site::{HeatPump, PerStore, Reading, SourceId, Staircase, StaircaseReadings, StoreId};

#[derive(Clone, Copy, Debug)]
pub(crate) struct PumpMeters<'a> {
    pub id: SourceId,
    pub rated: &'a HeatPump,
    pub stores: PerStore<bool>,
    /// A store that it does not reach gets none.
    pub heat_kw: PerStore<Reading>,
    pub electric_kw: Reading,
    pub is_faulty: bool,
    pub is_defrosting: bool,
    /// For each unit of a cascade.
    pub faulty_units: [bool; HeatPump::MOST_UNITS],
}

impl<'a> PumpMeters<'a> {
    pub fn of(
        staircase: &Staircase,
        id: SourceId,
        rated: &'a HeatPump,
        sensed: &StaircaseReadings,
    ) -> Self {
        let stores = staircase.plant.heated_by(id);
        let is_main = id == SourceId::MAIN_PUMP;
        let is_set = |reading: Reading| reading.is_some_and(|code| code != 0.0);
        let faulty_units = std::array::from_fn(|unit| {
            is_main && unit < rated.units && is_set(sensed.unit_faults[unit])
        });
        let fault = if is_main {
            sensed.pump_fault
        } else {
            sensed.hot_water_pump_fault
        };
        Self {
            id,
            rated,
            stores,
            heat_kw: PerStore::from_fn(|tank| {
                if stores[tank] {
                    sensed.pump_kw(tank)
                } else {
                    Some(0.0)
                }
            }),
            electric_kw: sensed.meter_kw(id),
            is_faulty: is_set(fault) || !faulty_units[..rated.units].contains(&false),
            is_defrosting: is_main && is_set(sensed.pump_defrosting),
            faulty_units,
        }
    }

    pub fn heats(&self, tank: StoreId) -> Option<bool> {
        self.heat_kw[tank].map(|kw| kw.abs() > self.rated.min_heat_kw() / 4.0)
    }

    /// `None` unless the heat meters can tell.
    pub fn makes_heat(&self) -> Option<bool> {
        let heats = self.stores.ids().map(|tank| self.heats(tank));
        if heats.clone().any(|heats| heats == Some(true)) {
            Some(true)
        } else {
            heats.min().flatten()
        }
    }

    /// More than its circulators and electronics take. No pump makes its least heat at a COP above 12.
    pub fn draws_power(&self) -> Option<bool> {
        self.electric_kw
            .map(|kw| kw > self.rated.min_heat_kw() / 12.0 + self.further_standby_kw())
    }

    /// Each further unit of a cascade has electronics of its own.
    fn further_standby_kw(&self) -> f64 {
        0.002 * self.rated.max_heat_kw * (1.0 - 1.0 / self.rated.units as f64)
    }

    pub fn works(&self) -> Option<bool> {
        self.makes_heat().or(self.draws_power())
    }

    /// The units that can run, and never none.
    pub fn sound_units(&self) -> usize {
        (self.rated.units - self.faulty_units.iter().filter(|&&faulty| faulty).count()).max(1)
    }
}
