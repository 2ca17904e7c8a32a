//! Which store each demand takes its heat from.

use warmgrid_site::{LocalTime, PerStore, Reading, Staircase, StaircaseReadings};

/// What the taps and the rooms take from each store. It is unknown where one of its loads is.
pub(crate) fn loads_kw(
    rated: &Staircase,
    riser_kw: Reading,
    rooms_kw: Reading,
) -> PerStore<Reading> {
    PerStore::from_fn(|id| {
        let loads = [
            (rated.plant.taps_store(), riser_kw),
            (rated.plant.rooms_store(), rooms_kw),
        ];
        loads
            .into_iter()
            .filter(|(store, _)| *store == Some(id))
            .map(|(_, kw)| kw)
            .sum()
    })
}

/// What leaves each store, as metered. No meter shows what passes between two stores.
pub(crate) fn outflows_kw(rated: &Staircase, readings: &StaircaseReadings) -> PerStore<Reading> {
    let plant = &rated.plant;
    let loads_kw = loads_kw(rated, readings.riser_kw, readings.heating_kw);
    PerStore::from_fn(|id| {
        loads_kw[id].filter(|_| plant.upstream(id).or(plant.downstream(id)).is_none())
    })
}

/// The stores' minima, which stand for their tops where those are not known.
pub(crate) fn minima_c(rated: &Staircase, outdoor_c: Option<f64>) -> PerStore<f64> {
    PerStore::from_fn(|tank| {
        rated
            .plant
            .store(tank)
            .map_or(rated.curve, |it| it.thermostat)
            .at(outdoor_c)
            .min_c
    })
}

/// What is forecast for one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepWeather {
    pub time: LocalTime,
    pub outdoor_c: f64,
    /// On the plane of the staircase's own sensor.
    pub irradiance_w_per_m2: f64,
}
