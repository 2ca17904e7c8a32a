//! The pump's own controllers, as the guard and the sensors' checks get them.

use warmgrid_model::Controller;
use warmgrid_site::{PerStore, StoreId};

use super::Estimator;

/// Rooms that are owed this much warmth need the heat pump's own heater, so the guard no longer spares it.
const OWED_KELVIN_HOURS: f32 = 12.0;

/// A store's own controller, as it is believed to stand.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NativeController {
    pub controller: Controller,
    /// False while it is only the site file's.
    pub is_learned: bool,
    pub set_point_c: f64,
    pub calling: bool,
    pub rests: bool,
    /// Its upper sensor now, and how far the top is believed to lie above that.
    pub upper_c: Option<f64>,
    pub top_above_k: f64,
    /// The deficit that its heater lets pass, and whether the rooms are owed so much that they need that heater.
    pub safe_kelvin_minutes: f64,
    pub rooms_are_owed: bool,
}

impl Estimator {
    pub fn native_controllers(
        &self,
        outdoor_c: f64,
        hour: f64,
    ) -> PerStore<Option<NativeController>> {
        PerStore::from_fn(|side: StoreId| {
            let stores = &self.estimate.plant.stores;
            let place = stores.iter().position(|it| it.id == side)?;
            let state = self
                .present
                .as_ref()
                .map(|it| it.state.stores[place].controller)
                .unwrap_or_default();
            let controller = stores[place].controller;
            let damped_c = state.damped_c.unwrap_or(outdoor_c as f32);
            let present = self.present.as_ref().filter(|_| self.is_fitted());
            let safe_kelvin_minutes = self.estimate.heaters[place].safe_kelvin_minutes();
            Some(NativeController {
                controller,
                is_learned: self.is_fitted(),
                set_point_c: controller.own_set_point_c(damped_c, hour as f32).into(),
                calling: state.calling,
                rests: controller.rests(damped_c),
                upper_c: self
                    .sensed
                    .as_ref()
                    .map(|(sensors, ..)| sensors[place].upper_c.into()),
                top_above_k: present.map_or(0.0, |it| {
                    stores[place]
                        .tank
                        .top_above_k(&it.state.stores[place])
                        .into()
                }),
                safe_kelvin_minutes: safe_kelvin_minutes.into(),
                rooms_are_owed: present.is_some_and(|it| {
                    it.shadow.accounts.rooms_debt_kelvin_hours > OWED_KELVIN_HOURS
                }),
            })
        })
    }
}
