//! What passes the staircase's meter, as far as that is metered, and taken at its worst where it is not.

use warmgrid_site::{LocalTime, PerStore, Staircase, StoreId};

use super::Models;
use crate::staircase::grid::Power;
use crate::staircase::sense::Sensed;
use crate::tank_estimator::TankEstimator;

/// An other load that has no meter is taken at this many times its mean.
const UNMETERED_FACTOR: f64 = 2.0;
/// Under a grid limit, a pump without a working meter is taken to draw this many times what is expected of it.
const UNMETERED_PUMP_FACTOR: f64 = 1.15;
/// A tank's content may come from a learned model, so it is taken at no less than this below its sensors.
const BELOW_SENSORS_K: f64 = 2.0;

/// The COP that the guard may count on for each side. It is 1 for a side that no pump heats.
pub(crate) fn cautious_cops(
    models: &Models,
    rated: &Staircase,
    sensed: &Sensed,
    is_limited: bool,
) -> PerStore<f64> {
    let bounded_c = |tank_estimator: &TankEstimator| {
        Some(
            tank_estimator
                .content_c()?
                .max(tank_estimator.thermostat_c()? - BELOW_SENSORS_K),
        )
    };
    PerStore::from_fn(|tank| {
        let Some((id, pump)) = rated.plant.pump_for(tank) else {
            return 1.0;
        };
        let tank_c = models.tank_estimators[tank]
            .as_ref()
            .map_or_else(|| models.circuit_c(rated, sensed), bounded_c);
        let cop = models.pumps[id].cautious_cop(pump, tank, sensed.source_c[id], tank_c);
        if is_limited && sensed.readings.meter_kw(id).is_none() {
            cop / UNMETERED_PUMP_FACTOR
        } else {
            cop
        }
    })
}

pub(crate) fn power(
    rated: &Staircase,
    sensed: &Sensed,
    cop: PerStore<f64>,
    time: LocalTime,
) -> Power {
    let readings = &sensed.readings;
    let told = sensed.told.unwrap_or_default();
    let mut heating_kw = 0.0;
    for (id, _) in rated.plant.pumps() {
        let by_cop_kw = |tank: StoreId| {
            let told_kw = told.drives[id]
                .heat()
                .filter(|it| it.tank == tank)
                .map_or(0.0, |it| it.heat_kw);
            told_kw.max(readings.pump_kw(tank).unwrap_or(0.0)) / cop[tank]
        };
        heating_kw += readings
            .meter_kw(id)
            .unwrap_or_else(|| rated.plant.heated_by(id).ids().map(by_cop_kw).sum());
    }
    for (id, _) in rated.plant.auxiliaries().filter(|(_, it)| it.is_electric()) {
        heating_kw += readings
            .meter_kw(id)
            .unwrap_or(told.drives[id].heat().map_or(0.0, |it| it.heat_kw));
    }
    let load = &rated.other_load;
    let pv_kw = readings.pv_kw.unwrap_or(0.0);
    let other_kw = readings
        .other_load_kw
        .unwrap_or_else(|| UNMETERED_FACTOR * load.periods_kw.at(time).unwrap_or(load.kw));
    let heaters = rated.plant.auxiliaries().filter(|(_, it)| it.is_electric());
    let mut electric_sources = rated
        .plant
        .pumps()
        .map(|(id, _)| id)
        .chain(heaters.map(|(id, _)| id));
    let heating_is_metered = electric_sources.all(|id| readings.meter_kw(id).is_some());
    let has_other_load =
        load.kw > 0.0 || !load.periods_kw.is_empty() || rated.wiring.reads("other_load_kw");
    Power {
        heating_is_metered,
        is_metered: heating_is_metered
            && (readings.other_load_kw.is_some() || !has_other_load)
            && (readings.pv_kw.is_some() || rated.pv.is_none()),
        heating_kw,
        other_kw,
        pv_kw,
        known_kw: heating_kw + readings.other_load_kw.unwrap_or(0.0) - pv_kw,
    }
}
