//! The slow loop: the plant's settings, brought down to what the rooms and the taps need.
//!
//! The nightly model says how low they could go. Trim and respond keeps a reserve above that: it grows quickly while a
//! flat is cold or the hot water falls short, and shrinks over days while neither is so. Plans begin from the trimmed plant.

use warmgrid_model::{Building, Commands, OwnSettings, PlantModel};
use warmgrid_site::{Channel, STEP_HOURS};

use super::service::Service;
use crate::records::Trim;

/// The flow's reserves are for these outdoor temperatures, and are blended between them.
const MILD_AND_COLD_C: [f32; 2] = [10.0, -5.0];
/// A reserve shrinks by this in a day.
const TRIM_K_PER_DAY: f32 = 0.5;
/// The flow's grows by this for each hour with a flat below the band.
const RESPONSE_K_PER_HOUR: f32 = 0.5;
/// The hot water's grows by this for each kelvin-hour in which it was too cool for the taps.
const RESPONSE_K_PER_KELVIN_HOUR: f32 = 2.0;
/// It begins at this, since no model knows the largest draws.
const FIRST_HOT_WATER_RESERVE_K: f32 = 1.0;
/// Water that is cooler than this makes a cold shower.
const COLD_TAP_C: f32 = 40.0;
/// A dip is remembered for some months, since the largest draws are rare.
const DIP_K_PER_NIGHT: f32 = 0.05;
/// With this reserve any plant is back at its own settings, and a larger one would only take longer to shrink.
const MOST_RESERVE_K: f32 = 8.0;
/// A room behind an open valve gains about this for each kelvin of the flow.
const ROOM_K_PER_FLOW_K: f32 = 0.35;

const HOURS: f32 = STEP_HOURS as f32;

/// The weights of the reserves for mild and for cold weather.
fn weights(outdoor_c: f32) -> [f32; 2] {
    let [mild_c, cold_c] = MILD_AND_COLD_C;
    let cold_share = ((mild_c - outdoor_c) / (mild_c - cold_c)).clamp(0.0, 1.0);
    [1.0 - cold_share, cold_share]
}

/// What a step has shown.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Signs {
    pub outdoor_c: f32,
    /// `None` unless the rooms are measured. A flat whose sensor is silent can be taken for cold, and never for warm.
    pub is_a_flat_cold: Option<bool>,
    /// How far and how long hot water was too cool for the taps.
    pub taps_kelvin_hours: f32,
}

impl Default for Trim {
    fn default() -> Self {
        Self {
            flow_reserves_k: [0.0; 2],
            hot_water_reserve_k: FIRST_HOT_WATER_RESERVE_K,
            deepest_dip_k: 0.0,
        }
    }
}

impl Trim {
    /// For a step in which commands stood. The plant left alone proves nothing of lower settings.
    pub(super) fn respond(&mut self, signs: Signs) {
        let trim_k = -TRIM_K_PER_DAY * HOURS / 24.0;
        let flow_k = match signs.is_a_flat_cold {
            Some(true) => RESPONSE_K_PER_HOUR * HOURS,
            Some(false) => trim_k,
            None => 0.0,
        };
        for (reserve_k, weight) in self
            .flow_reserves_k
            .iter_mut()
            .zip(weights(signs.outdoor_c))
        {
            *reserve_k = (*reserve_k + weight * flow_k).clamp(0.0, MOST_RESERVE_K);
        }
        let hot_water_k = trim_k + RESPONSE_K_PER_KELVIN_HOUR * signs.taps_kelvin_hours;
        self.hot_water_reserve_k =
            (self.hot_water_reserve_k + hot_water_k).clamp(0.0, MOST_RESERVE_K);
    }

    /// Takes the deepest dip that a night's log shows. An earlier one that was deeper fades.
    pub(super) fn note_dip(&mut self, dip_k: f32) {
        self.deepest_dip_k = dip_k.max(self.deepest_dip_k - DIP_K_PER_NIGHT).max(0.0);
    }

    fn flow_reserve_k(&self, outdoor_c: f32) -> f32 {
        self.flow_reserves_k
            .iter()
            .zip(weights(outdoor_c))
            .map(|(reserve_k, weight)| reserve_k * weight)
            .sum()
    }

    /// What the flow's reserve gives the rooms. Plans owe them that too.
    pub fn room_reserve_k(&self, outdoor_c: f32) -> f32 {
        ROOM_K_PER_FLOW_K * self.flow_reserve_k(outdoor_c)
    }
}

/// What a store's set-point may be trimmed to, and through which input.
#[derive(Clone, Copy)]
enum Aim {
    /// With the rooms' mean that is wanted, if one is stated. The input moves the flow no further than its bounds.
    Rooms {
        channel: Channel,
        bounds: [f32; 2],
        building: Building,
        room_c: Option<f32>,
        gains_kw: f32,
    },
    HotWater {
        set_point_c: f32,
    },
}

/// The plant's settings as the slow loop wants them, as far as the site file gives leave and an input reaches them.
pub(crate) struct TrimmedPlant<'a> {
    plant: &'a PlantModel,
    trim: Trim,
    /// For each store.
    aims: Vec<Option<Aim>>,
}

impl<'a> TrimmedPlant<'a> {
    pub fn new(trim: Trim, service: &Service<'a>) -> Self {
        let plant = &service.estimate.plant;
        let rated = service.rated;
        let actuation = rated.actuation();
        let aim = |store: &warmgrid_model::StoreModel| {
            let set_point = actuation.set_points[store.id].filter(|_| !store.is_circuit);
            let bounds = set_point
                .map(|it| [it.lowest_c, it.highest_c])
                .or(actuation.direct.then_some([0.0, f64::MAX]));
            if !store.feeds_only_rooms() {
                let by_minimum_c = rated.least_start_c(store.id)? as f32 + trim.hot_water_reserve_k;
                let by_taps_c = COLD_TAP_C + trim.deepest_dip_k;
                let needed_c = by_minimum_c.max(by_taps_c) - store.controller.start_k;
                return Some(Aim::HotWater {
                    set_point_c: needed_c.max(bounds?[0] as f32),
                });
            }
            let ((least_c, _), _) = service.band()?;
            let by_curve = actuation.curve.map(|it| (it.channel, [it.least, it.most]));
            let (channel, bounds) =
                by_curve.or(bounds.map(|it| (Channel::SetPoint(store.id), it)))?;
            Some(Aim::Rooms {
                channel,
                bounds: bounds.map(|it| it as f32),
                building: plant.building?,
                room_c: service.target_c().map(|c| c.max(least_c)),
                gains_kw: rated.usual_gains_kw() as f32,
            })
        };
        Self {
            plant,
            trim,
            aims: plant.stores.iter().map(aim).collect(),
        }
    }

    /// How far the set-point of the store at `place` is moved from the pump's `own`.
    pub fn shift_k(&self, place: usize, own: &OwnSettings) -> f32 {
        let own_c = own.set_points_c[place];
        let controller = &self.plant.stores[place].controller;
        match self.aims[place] {
            _ if own.rests[place] => 0.0,
            None => 0.0,
            Some(Aim::HotWater { set_point_c }) => (set_point_c - own_c).min(0.0),
            Some(Aim::Rooms {
                channel,
                bounds: [least, most],
                building,
                room_c,
                gains_kw,
            }) => {
                let outdoor_c = own.damped_c[place];
                // The same mean as the pump's own, with no set-back.
                let even_c = controller.untimed_c(outdoor_c) + controller.timer.mean_k();
                let needed_c = room_c.map_or(even_c, |room_c| {
                    building.needed_set_point_c(room_c, outdoor_c, gains_kw)
                });
                let wanted_c = (needed_c + self.trim.flow_reserve_k(outdoor_c)).min(even_c);
                match channel {
                    Channel::CurveOffset => (wanted_c - own_c).max(least).min(most),
                    _ => wanted_c.max(least.min(own_c)).min(most.max(own_c)) - own_c,
                }
            }
        }
    }

    /// Gives every lane the trimmed settings.
    pub fn tell(&self, commands: &mut Commands, own: &OwnSettings) {
        for (place, aim) in self.aims.iter().enumerate() {
            let shift_k = self.shift_k(place, own);
            match aim {
                Some(Aim::Rooms {
                    channel: Channel::CurveOffset | Channel::Flow,
                    ..
                }) => commands.offset_k.fill(shift_k),
                Some(_) => commands.set_point_c[place].fill(own.set_points_c[place] + shift_k),
                None => {}
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(
        trim: &mut Trim,
        hours: usize,
        outdoor_c: f32,
        is_a_flat_cold: Option<bool>,
    ) -> [f32; 2] {
        for _ in 0..4 * hours {
            trim.respond(Signs {
                outdoor_c,
                is_a_flat_cold,
                ..Signs::default()
            });
        }
        trim.flow_reserves_k.map(|k| (10.0 * k).round() / 10.0)
    }

    #[test]
    fn a_cold_flat_raises_the_flow_of_its_weather_in_hours_and_only_sensors_bring_it_down_over_days()
     {
        let mut trim = Trim::default();
        assert_eq!(after(&mut trim, 4, -8.0, Some(true)), [0.0, 2.0]);
        assert_eq!(after(&mut trim, 48, -8.0, None), [0.0, 2.0]);
        assert_eq!(after(&mut trim, 48, 12.0, Some(false)), [0.0, 2.0]);
        assert_eq!(after(&mut trim, 48, -8.0, Some(false)), [0.0, 1.0]);
    }

    #[test]
    fn hot_water_that_falls_short_is_raised_at_once() {
        let mut trim = Trim::default();
        trim.respond(Signs {
            taps_kelvin_hours: 0.5,
            ..Signs::default()
        });
        assert!((trim.hot_water_reserve_k - 2.0).abs() < 0.01);
    }
}
