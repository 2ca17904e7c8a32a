//! The pump's own controllers, as the guard and the sensors' checks get them.

use warmgrid_model::{Controller, LoopCommand};
use warmgrid_site::{Actuation, Channel, PerStore, Steering, StoreId};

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
    /// How much warmer the rooms are than the plant left alone would have them. `None` until the model is fitted.
    pub rooms_lead_k: Option<f64>,
}

impl NativeController {
    /// The set-point that `steering` comes to for `store`, which follows the curve.
    pub fn asked_c(&self, store: StoreId, steering: &Steering) -> f64 {
        let demand = LoopCommand {
            set_point_c: steering.set_point_c[store]
                .or(steering.flow_c)
                .map(|c| c as f32),
            offset_k: steering.curve_offset_k.unwrap_or(0.0) as f32,
            sg_ready: steering.sg_ready,
        };
        self.controller
            .set_point_c(self.set_point_c as f32, &demand)
            .into()
    }

    /// Lowers that to `most_c`, as far as an input reaches.
    pub fn ask_at_most(
        &self,
        store: StoreId,
        actuation: &Actuation,
        most_c: f64,
        steering: &mut Steering,
    ) {
        if self.asked_c(store, steering) <= most_c {
            return;
        }
        if let Some(set_point) = actuation.set_points[store] {
            steering.set_point_c[store] = Some(most_c.max(set_point.lowest_c));
        } else if let Some(curve) = actuation.curve {
            let value = if curve.channel == Channel::Flow {
                most_c
            } else {
                (most_c - self.set_point_c).floor()
            };
            curve
                .channel
                .set(steering, Some(value.clamp(curve.least, curve.most)));
        }
    }
}

impl Estimator {
    /// The day's own bill then does not show what steering was worth.
    pub fn note_giving_way(&mut self) {
        if let Some(present) = &mut self.present {
            present.shadow.note_giving_way();
        }
    }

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
                rooms_lead_k: present
                    .map(|it| f64::from(it.state.rooms.air_c - it.shadow.state.rooms.air_c)),
                rooms_are_owed: present.is_some_and(|it| {
                    it.shadow.accounts.rooms_debt_kelvin_hours > OWED_KELVIN_HOURS
                }),
            })
        })
    }
}
