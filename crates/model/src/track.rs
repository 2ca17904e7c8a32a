//! Following one plant through what is measured of it, a step at a time.

use warmgrid_site::STEP_HOURS;

use crate::controller::RESTING_C;
use crate::{
    Conditions, INTERVALS, Interval, Misfit, Observation, PlantModel, State, Tracking, replay,
};

/// The correction of the rooms' gains follows their sensors in about this time.
const GAINS_HOURS: f32 = 6.0;
/// A heat pump that takes this many times its usual electricity has its heater on.
const HEATER_FACTOR: f32 = 1.3;
/// That is judged only above this share of its rated heat, since a start also takes more.
const HEATER_LOAD: f32 = 0.4;
/// A heater by itself takes more than this for each unit of heat.
const HEATER_ALONE_RATIO: f32 = 0.75;
/// No heater is smaller than this share of its pump's rating.
const LEAST_HEATER_SHARE: f32 = 0.08;

/// What a step has shown of one store.
#[derive(Clone, Copy, Debug, Default)]
pub struct StoreNews {
    /// The heat that has left it beyond the model's, and the model's.
    pub more_kw: f32,
    pub expected_kw: f32,
    /// For each interval: the heat of the pump's own heater, and the deficit at its end.
    pub heater_kw: [f32; INTERVALS],
    pub deficit_kelvin_minutes: [f32; INTERVALS],
}

#[derive(Clone, Debug, Default)]
pub struct News {
    pub stores: Vec<StoreNews>,
    /// The rooms' gains beyond the model's.
    pub gains_kw: f32,
    /// What the model's pumps would have taken for the heat that was measured, with that of their heaters.
    pub electric_kw: f32,
}

impl News {
    pub fn heater_kw(&self) -> f32 {
        self.stores
            .iter()
            .flat_map(|store| store.heater_kw)
            .sum::<f32>()
            / INTERVALS as f32
    }

    /// The step's `conditions`, with the draws that it turned out to have.
    pub fn as_it_was(&self, plant: &PlantModel, conditions: &Conditions) -> Conditions {
        let mut was = conditions.clone();
        for ((at, store), news) in was.stores.iter_mut().zip(&plant.stores).zip(&self.stores) {
            if !store.feeds_only_rooms() {
                at.extra_load_kw += news.more_kw;
            }
        }
        was
    }
}

/// The heat of a pump's heater, which shows as electricity far beyond the compressor's `by_model_kw`. A defrost shows
/// so too, but it only takes heat away: a heater draws more than the compressor can at `capacity_kw`, or runs in its place.
fn heater_kw(seen: &Interval, by_model_kw: f32, [capacity_kw, rated_kw]: [f32; 2]) -> f32 {
    let Some(kw) = seen.electric_kw else {
        return 0.0;
    };
    if kw <= HEATER_FACTOR * by_model_kw || seen.heat_kw <= HEATER_LOAD * rated_kw {
        return 0.0;
    }
    let input_ratio = (by_model_kw / seen.heat_kw).min(0.9);
    let is_beyond_the_compressor = kw > input_ratio * capacity_kw * seen.served;
    let runs_alone = kw > HEATER_ALONE_RATIO * seen.heat_kw;
    let heater_kw = ((kw - by_model_kw) / (1.0 - input_ratio)).min(seen.heat_kw);
    if (is_beyond_the_compressor || runs_alone) && heater_kw > LEAST_HEATER_SHARE * rated_kw {
        heater_kw
    } else {
        0.0
    }
}

/// Moves `state` on by `step`.
pub fn track(plant: &PlantModel, state: &mut State, step: &Observation) -> News {
    let own = plant
        .own_settings_from(state, [&step.conditions].into_iter())
        .remove(0);
    let mut misfit = Misfit::default();
    let plants = std::slice::from_ref(plant);
    let steps = std::slice::from_ref(step);
    replay(plants, state, steps, Tracking::FIRM, &mut |_, it| {
        misfit = it.clone()
    });
    let mut news = News {
        gains_kw: misfit.gains_kw[0],
        ..News::default()
    };
    if step.room_c.is_some() {
        state.rooms.gains_bias_kw +=
            (news.gains_kw - state.rooms.gains_bias_kw) * STEP_HOURS as f32 / GAINS_HOURS;
    }
    news.electric_kw = plant.pumps.iter().map(|pump| pump.standby_kw).sum();
    for (place, store) in plant.stores.iter().enumerate() {
        let state = &mut state.stores[place];
        let misfit = &misfit.stores[place];
        let standby_kw = plant.pump_of(store).map_or(0.0, |pump| pump.standby_kw);
        let mut own_news = StoreNews {
            more_kw: misfit.unexplained_kw[0] + misfit.outflow_kw[0],
            expected_kw: misfit.expected_kw[0],
            ..StoreNews::default()
        };
        state.controller.damped_c = Some(own.damped_c[place]);
        for (interval, seen) in step.stores[place].intervals.iter().enumerate() {
            let set_point_c = match own.rests[place] {
                true => RESTING_C,
                false => store
                    .controller
                    .set_point_c(own.set_points_c[place], &seen.demand),
            };
            let most_kw = step.conditions.stores[place].most_kw;
            store
                .controller
                .follow(&mut state.controller, set_point_c, seen, most_kw);
            state.is_served = seen.is_served;
            let by_model_kw = misfit.electric_kw[interval][0];
            let heater_kw = heater_kw(seen, by_model_kw, [most_kw, plant.rated_kw(store)]);
            let drawn_kw = seen
                .electric_kw
                .filter(|_| heater_kw > 0.0)
                .unwrap_or(by_model_kw);
            news.electric_kw += (drawn_kw - standby_kw * seen.served) / INTERVALS as f32;
            own_news.heater_kw[interval] = heater_kw;
            own_news.deficit_kelvin_minutes[interval] = state.controller.deficit_kelvin_minutes;
        }
        news.stores.push(own_news);
    }
    news
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{LoopCommand, Sensors};

    #[test]
    fn a_defrost_is_no_heater_and_one_beside_the_compressor_or_in_its_place_is() {
        let found_kw = |(heat_kw, electric_kw): (f32, f32)| {
            let seen = Interval {
                heat_kw,
                electric_kw: Some(electric_kw),
                served: 1.0,
                sensors: Sensors {
                    upper_c: 40.0,
                    lower_c: None,
                },
                demand: LoopCommand::default(),
                is_own_choice: true,
                is_served: true,
                is_idle: false,
            };
            heater_kw(&seen, 0.25 * heat_kw, [28.0, 30.0])
        };
        assert_eq!(
            [(14.0, 6.8), (34.0, 13.0), (15.0, 15.0)].map(found_kw),
            [0.0, 6.0, 15.0]
        );
    }
}
