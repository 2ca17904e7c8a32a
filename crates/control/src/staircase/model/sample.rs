//! What one tick gives the estimator.

use warmgrid_model::{Sensors, StoreModel};
use warmgrid_site::{Drive, Link, Steering, TankReadings};

use super::{Models, Observed};
use crate::staircase::estimate::prior::Outside;
use crate::staircase::estimate::{MinuteSample, StoreSample};
use crate::staircase::parts::season::is_cooling;

impl Models {
    fn sensors(
        &self,
        &Observed { rated, sensed, .. }: &Observed,
        store: &StoreModel,
    ) -> Option<Sensors> {
        let Some(tank) = rated.plant.store(store.id).map(|it| it.tank) else {
            let flow_c = self.flow_c(rated, sensed)?;
            return Some(Sensors {
                upper_c: flow_c as f32,
                lower_c: None,
            });
        };
        let shown = sensed.readings.tank(store.id);
        let [upper, .., lower] = TankReadings::signals(store.id.name());
        // One sensor alone stands for both ends in the readings.
        let has_pair = tank
            .sensors
            .is_none_or(|it| it.0.iter().flatten().count() > 1)
            && rated.wiring.reads(&upper) == rated.wiring.reads(&lower);
        Some(Sensors {
            upper_c: shown.upper_c? as f32,
            lower_c: if has_pair {
                Some(shown.lower_c? as f32)
            } else {
                None
            },
        })
    }

    /// `None` while a temperature is missing. With it comes whether the heat of a store's first source is unknown.
    pub(super) fn sample(
        &self,
        now: &Observed,
        time: warmgrid_site::LocalTime,
    ) -> (Option<MinuteSample>, bool) {
        let &Observed { rated, sensed, .. } = now;
        let readings = &sensed.readings;
        let stores = &self.estimator.estimate.plant.stores;
        let store = |store: &StoreModel| {
            let side = store.id;
            let pump = rated.plant.pump_for(side).map(|(id, _)| id);
            let observer = pump.map(|id| &self.observers[id]);
            let is_served = observer.is_some_and(|observer| observer.serving == Some(side));
            Some(StoreSample {
                sensors: self.sensors(now, store)?,
                heat_kw: self.heat_kw[side].unwrap_or(0.0),
                electric_kw: readings
                    .pump_kw(side)
                    .and(pump.map_or(Some(0.0), |id| readings.meter_kw(id))),
                is_served,
                is_idle: observer.is_none_or(|observer| observer.serving.is_none()),
                is_own_choice: is_served && observer.is_some_and(|observer| observer.is_own_choice),
                doing: observer
                    .and_then(|observer| observer.doing[side])
                    .filter(|_| !store.is_circuit || readings.flow_c.is_some()),
                auxiliary_kw: sensed.auxiliary_kw[side],
                passed_on_kw: now
                    .plan
                    .filter(|_| readings.link != Link::Shadow)
                    .and_then(|(plan, step)| plan.passed_on_kw[side].get(step))
                    .map_or(0.0, |&kw| kw.into()),
                outflow_kw: sensed.load_kw[side]
                    .filter(|_| !store.is_circuit && (store.feeds_taps || store.follows_curve())),
            })
        };
        let told = now.command.filter(|_| readings.link != Link::Shadow);
        let sample = || {
            Some(MinuteSample {
                stores: stores.iter().map(store).collect::<Option<_>>()?,
                steering: told.map_or(Steering::default(), |it| now.actuation.meaning(it.steering)),
                is_driven: rated
                    .plant
                    .pumps()
                    .any(|(id, _)| told.is_some_and(|it| it.drives[id] != Drive::Own)),
                outside: Outside {
                    time,
                    outdoor_c: readings.outdoor_c?,
                    sun_w_per_m2: self.sun_w_per_m2,
                    source_c: sensed.source_c,
                    sound_units: self.sound_units,
                    solar_kw: self.solar.as_ref().and(readings.solar_kw).unwrap_or(0.0),
                },
                room_c: self.rooms.map(|it| it.mean_c),
                is_heater_on: readings.pump_heater_on.map(|state| state != 0.0),
                flow_c: readings
                    .flow_c
                    .filter(|_| !is_cooling(rated) && rated.plant.circuit().is_none()),
            })
        };
        let lacks_heat = |store: &StoreModel| match rated.plant.auxiliaries_for(store.id).next() {
            Some((id, _)) if store.pump.is_none() => {
                readings.meter_kw(id).is_none()
                    && told.is_none_or(|told| told.drives[id] == Drive::Own)
            }
            _ => self.heat_kw[store.id].is_none(),
        };
        (sample(), stores.iter().any(lacks_heat))
    }
}
