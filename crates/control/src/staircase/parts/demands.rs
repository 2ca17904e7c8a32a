//! Which store each demand takes its heat from.

use warmgrid_site::LocalTime;
use warmgrid_site::{CentralTank, PerTank, Staircase};

/// The circulation's pipes are taken to run through rooms this warm.
const AMBIENT_C: f64 = 20.0;
/// About what a fresh-water station sends back.
const RETURN_C: f64 = 25.0;

/// What the site file says that the circulation takes at all hours.
pub(crate) fn circulation_kw(rated: &Staircase) -> f64 {
    let store = rated.plant.store(CentralTank::HotWater);
    store.map_or(0.0, |it| {
        rated.circulation_w_per_k * (it.thermostat.min_c - AMBIENT_C) / 1000.0
    })
}

/// The heating zone's part in `riser_kw`. In a combi tank, what the taps send back rises through that zone, and leaves
/// it as warm as its top. The circulation comes back hot, and higher up.
pub(crate) fn preheat_kw(rated: &Staircase, riser_kw: f64, tops_c: PerTank<f64>) -> f64 {
    if !rated.plant.is_stacked() {
        return 0.0;
    }
    let share =
        ((tops_c.heating - RETURN_C) / (tops_c.hot_water - RETURN_C).max(1.0)).clamp(0.0, 1.0);
    share * (riser_kw - circulation_kw(rated)).max(0.0)
}

/// What leaves each store. It is unknown where a demand on that store is.
pub(crate) fn outflows_kw(
    rated: &Staircase,
    riser_kw: Option<f64>,
    rooms_kw: Option<f64>,
    tops_c: PerTank<f64>,
) -> PerTank<Option<f64>> {
    let preheat_kw = if rated.plant.is_stacked() {
        riser_kw.map(|kw| preheat_kw(rated, kw, tops_c))
    } else {
        Some(0.0)
    };
    let mut outflow_kw = PerTank {
        hot_water: riser_kw.zip(preheat_kw).map(|(kw, less)| kw - less),
        heating: preheat_kw,
    };
    if let Some(store) = rated.plant.rooms_store() {
        outflow_kw[store] = outflow_kw[store].zip(rooms_kw).map(|(kw, more)| kw + more);
    }
    outflow_kw
}

/// The stores' minima, which stand for their tops where those are not known.
pub(crate) fn minima_c(rated: &Staircase, outdoor_c: Option<f64>) -> PerTank<f64> {
    PerTank::from_fn(|tank| {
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
