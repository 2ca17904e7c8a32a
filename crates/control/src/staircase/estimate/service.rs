//! The temperatures below which the plant's service counts as short.

use warmgrid_learn::Estimate;
use warmgrid_model::{Conditions, OwnSettings};
use warmgrid_site::Staircase;

use crate::staircase::parts::rooms::RoomsNow;

/// A shortfall is blurred over this many standard errors of the forecast.
const BLUR_DEVIATIONS: f32 = 1.5;
/// However good the forecast, a tank's sensor is off by about this.
const LEAST_TANK_BLUR_K: f32 = 0.3;
/// A room's sensor shows no finer steps.
const LEAST_ROOM_BLUR_K: f32 = 0.1;

/// A temperature, and the width over which a shortfall below it is blurred.
pub(crate) type Least = (f32, f32);

pub(crate) struct Service<'a> {
    pub rated: &'a Staircase,
    pub estimate: &'a Estimate,
    pub rooms: Option<RoomsNow>,
}

impl Service<'_> {
    /// For the rooms' mean, with the most of it. `None` without a band, or without a sensor to keep it by.
    pub fn band(&self) -> Option<(Least, f32)> {
        self.estimate.plant.building?;
        let [least_c, most_c] = self.rooms?.range_c(&self.rated.room_band?);
        Some((
            (
                least_c as f32,
                self.estimate.errors.room_k.max(LEAST_ROOM_BLUR_K),
            ),
            most_c as f32,
        ))
    }

    /// Whether the site file lets plans ask a store for less than its controller would.
    pub fn may_lower(&self, place: usize) -> bool {
        let store = &self.estimate.plant.stores[place];
        let is_stated = self
            .rated
            .plant
            .store(store.id)
            .is_some_and(|it| it.thermostat.is_stated);
        is_stated || (store.feeds_only_rooms() && self.band().is_some())
    }

    /// Taps and rooms get the water at a store's top, but only a sensor proves a rule of hygiene.
    pub fn goes_by_sensor(&self, place: usize) -> bool {
        let side = self.estimate.plant.stores[place].id;
        self.rated
            .plant
            .store(side)
            .is_some_and(|it| it.thermostat.hygienic)
    }

    /// For a store: the site file's minimum if that is stated, and else where its own controller starts.
    pub fn floor(&self, place: usize, at: &Conditions, own: &OwnSettings) -> Option<Least> {
        let store = &self.estimate.plant.stores[place];
        // A boiler would make up for a cooler tank, whatever the rooms need.
        let has_boiler = self.rated.plant.auxiliaries_for(store.id).next().is_some();
        if store.feeds_only_rooms() && self.band().is_some() && !has_boiler {
            return None;
        }
        let stated = self
            .rated
            .plant
            .store(store.id)
            .map(|it| it.thermostat)
            .filter(|it| it.is_stated);
        let least_c = match stated {
            _ if own.rests[place] => 0.0,
            Some(thermostat) => thermostat.at(Some(at.outdoor_c.into())).min_c as f32,
            None => own.set_points_c[place] + store.controller.start_k,
        };
        // Only taps bring sudden draws, which a tank near its minimum is at risk from.
        let error_k = if store.follows_curve() {
            0.0
        } else {
            self.estimate.errors.tanks_k[place]
        };
        Some((least_c, (BLUR_DEVIATIONS * error_k).max(LEAST_TANK_BLUR_K)))
    }

    /// What the measured rooms' mean must be for all rooms to have their target, as far as a sensor could tell.
    pub fn target_c(&self) -> Option<f32> {
        self.band()?;
        let margin_k = (self.rooms?.mean_error_k() as f32 - LEAST_ROOM_BLUR_K).max(0.0);
        Some(self.rated.room_band?.target_c? as f32 + margin_k)
    }
}
