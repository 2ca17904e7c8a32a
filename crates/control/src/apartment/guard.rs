//! The apartment's guard: the last word on the valve.

use warmgrid_site::Apartment;
use warmgrid_wire::{Condition, Part};

use crate::alarms::AlarmManager;
use crate::hysteresis::Hysteresis;
use crate::tank_estimator::{LOCAL_HEADROOM_K, TankEstimator};

/// Comfort charging goes on until the top is this far above the minimum.
const RECOVERED_K: f64 = 1.0;

/// The riser: what its sensor shows, and what it would bring if the valve were open.
#[derive(Clone, Copy, Debug)]
pub(super) struct RiserSupply {
    pub reading_c: Option<f64>,
    pub expected_c: Option<f64>,
    /// False where that is only the central tank's upper sensor, above which hotter water may lie.
    pub is_measured: bool,
}

pub(super) fn is_too_hot(rated: &Apartment, supply_c: Option<f64>) -> bool {
    supply_c.is_some_and(|c| c > rated.tank.max_c - LOCAL_HEADROOM_K)
}

#[derive(Clone, Debug, Default)]
pub(super) struct ValveGuard {
    rescuing: Hysteresis,
}

impl ValveGuard {
    /// The charge that is allowed of `requested_kw`, or that comfort needs beyond it.
    pub fn decide(
        &mut self,
        rated: &Apartment,
        tank_estimator: &TankEstimator,
        supply: RiserSupply,
        requested_kw: f64,
        alarms: &mut AlarmManager,
    ) -> f64 {
        let min_c = rated.thermostat.min_c;
        let limit_c = rated.tank.max_c - LOCAL_HEADROOM_K;
        let upper_c = tank_estimator.sensors.upper_c;
        let mut charge_kw = requested_kw.clamp(0.0, rated.charge_max_kw);
        let rescuing = self.rescuing.switch(
            upper_c.is_some_and(|c| c < min_c),
            upper_c.is_none_or(|c| c >= min_c + RECOVERED_K),
        );
        if rescuing && charge_kw < rated.charge_max_kw {
            alarms.note(Condition::Comfort(Part::LocalTank));
            charge_kw = rated.charge_max_kw;
        }
        if charge_kw == 0.0 {
            return 0.0;
        }
        if is_too_hot(rated, supply.reading_c) {
            alarms.note(Condition::SupplyTooHot);
            return 0.0;
        }
        if tank_estimator.hottest_c().is_none_or(|c| c > limit_c) {
            alarms.note(Condition::AtMaximum(Part::LocalTank));
            return 0.0;
        }
        // A cool riser would only stir the tank, or spoil a top that is still good for a shower.
        let useless = |supply_c: f64| {
            tank_estimator.thermostat_c().is_some_and(|c| supply_c < c)
                || upper_c.is_some_and(|c| supply_c < c.min(min_c))
        };
        // A guess is no reason to refuse a tank what its own thermostat would let in.
        let is_calling = tank_estimator.thermostat_c().is_some_and(|c| c < min_c);
        if supply.expected_c.is_some_and(useless) && (supply.is_measured || !is_calling) {
            0.0
        } else {
            charge_kw
        }
    }
}

#[cfg(test)]
mod tests {
    use warmgrid_site::{Instant, Name, Site, example};

    use super::*;

    /// Each minute has the two sensors, the riser and a request. The tank lies between 42 and 60 C, and takes up to 12 kW.
    fn timeline(minutes: &[([f64; 2], f64, f64)]) -> Vec<(f64, Option<Condition>)> {
        let rated = Site::parse(example("connected").unwrap()).unwrap().blocks[0].staircases[0]
            .apartments[0]
            .clone();
        let mut guard = ValveGuard::default();
        let mut alarms = AlarmManager::new(Name::coordinator());
        let tick = |&(sensors_c, supply_c, requested_kw): &([f64; 2], f64, f64)| {
            let supply = RiserSupply {
                reading_c: Some(supply_c),
                expected_c: Some(supply_c),
                is_measured: true,
            };
            let tank_estimator = TankEstimator::showing(Part::LocalTank, rated.tank, sensors_c);
            let charge_kw =
                guard.decide(&rated, &tank_estimator, supply, requested_kw, &mut alarms);
            alarms.report(Instant(0), &mut Vec::new());
            (
                charge_kw,
                alarms
                    .journal()
                    .conditions
                    .first()
                    .map(|it| it.condition.clone()),
            )
        };
        minutes.iter().map(tick).collect()
    }

    #[test]
    fn a_request_passes_within_the_valves_range() {
        let charges = timeline(&[
            ([46.0, 44.0], 50.0, 3.0),
            ([46.0, 44.0], 50.0, 30.0),
            ([46.0, 44.0], 50.0, -1.0),
        ]);
        assert_eq!(charges, [(3.0, None), (12.0, None), (0.0, None)]);
    }

    #[test]
    fn a_top_below_its_minimum_opens_the_valve_until_it_is_a_kelvin_above() {
        let rescue = (12.0, Some(Condition::Comfort(Part::LocalTank)));
        let charges =
            timeline(&[42.0, 41.9, 42.9, 43.0].map(|upper_c| ([upper_c, 30.0], 50.0, 0.0)));
        assert_eq!(charges, [(0.0, None), rescue.clone(), rescue, (0.0, None)]);
    }

    #[test]
    fn a_riser_that_is_too_hot_shuts_the_valve_even_on_a_cold_tank() {
        let charges = timeline(&[([40.0, 30.0], 59.0, 12.0), ([40.0, 30.0], 59.1, 12.0)]);
        assert_eq!(
            charges,
            [(12.0, None), (0.0, Some(Condition::SupplyTooHot))]
        );
    }

    #[test]
    fn either_sensor_near_the_maximum_shuts_the_valve() {
        let full = (0.0, Some(Condition::AtMaximum(Part::LocalTank)));
        assert_eq!(
            timeline(&[([59.1, 50.0], 58.0, 12.0), ([50.0, 59.1], 58.0, 12.0)]),
            [full.clone(), full]
        );
    }

    #[test]
    fn a_riser_that_is_only_thought_cool_is_let_into_a_tank_below_its_minimum() {
        let rated = &Site::parse(example("connected").unwrap()).unwrap().blocks[0].staircases[0]
            .apartments[0];
        let supply = RiserSupply {
            reading_c: None,
            expected_c: Some(35.0),
            is_measured: false,
        };
        let charge_kw = |sensors_c| {
            let tank_estimator = TankEstimator::showing(Part::LocalTank, rated.tank, sensors_c);
            ValveGuard::default().decide(
                rated,
                &tank_estimator,
                supply,
                12.0,
                &mut AlarmManager::new(Name::coordinator()),
            )
        };
        assert_eq!([[43.5, 20.0], [48.0, 40.0]].map(charge_kw), [12.0, 0.0]);
    }

    #[test]
    fn a_riser_that_would_cool_the_tank_or_spoil_its_top_is_not_let_in() {
        let charges = timeline(&[
            ([48.0, 46.0], 46.0, 5.0),
            ([48.0, 20.0], 40.0, 5.0),
            ([48.0, 20.0], 43.0, 5.0),
        ]);
        assert_eq!(charges, [(0.0, None), (0.0, None), (5.0, None)]);
    }
}
