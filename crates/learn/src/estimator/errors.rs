//! How far an estimate is off on days that it was not fitted to.

use serde::{Deserialize, Serialize};
use warmgrid_model::{Conditions, News, Observation, PlantModel, Rollout, Tracking, replay, track};
use warmgrid_site::STEPS_PER_DAY;

use super::Estimate;

const DAY: usize = STEPS_PER_DAY as usize;
/// A new day's weight in the running errors.
const NEW_SHARE: f32 = 0.25;
/// A day's electricity counts as at least this share of the pumps' rated heat, so that an idle day is no failure.
const LEAST_ELECTRIC_SHARE: f32 = 0.02;

/// Each is a root mean square.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Errors {
    /// Of each store's upper sensor, about an hour ahead. A plan is made anew before more has built up.
    pub tanks_k: Vec<f32>,
    /// A day ahead: of the rooms' mean, of their gains over the day, and of the day's draws as a share.
    pub room_k: f32,
    pub gains_kw: f32,
    pub load_share: f32,
    /// Of the day's electricity, as a share, given the day's weather, draws and commands.
    pub electricity_share: f32,
}

fn mean(values: impl Iterator<Item = f32>) -> f32 {
    let (sum, count) = values.fold((0.0, 0.0_f32), |(sum, count), value| {
        (sum + value, count + 1.0)
    });
    sum / count.max(1.0)
}

fn root_mean_square(values: impl Iterator<Item = f32>) -> f32 {
    mean(values.map(|value| value * value)).sqrt()
}

fn measured_kw(plant: &PlantModel, step: &Observation) -> Option<f32> {
    let standby_kw: f32 = plant.pumps.iter().map(|pump| pump.standby_kw).sum();
    let of_stores = plant
        .stores
        .iter()
        .zip(&step.stores)
        .flat_map(|(store, seen)| {
            let standby_kw = plant.pump_of(store).map_or(0.0, |pump| pump.standby_kw);
            seen.intervals.map(|it| {
                Some((it.electric_kw? - standby_kw * it.served) / seen.intervals.len() as f32)
            })
        });
    Some(standby_kw + of_stores.sum::<Option<f32>>()?)
}

impl Errors {
    /// Before anything is measured.
    pub(super) fn assumed(plant: &PlantModel) -> Self {
        Self {
            tanks_k: vec![1.0; plant.stores.len()],
            room_k: 0.3,
            gains_kw: plant.building.map_or(0.0, |it| it.loss_kw_per_k),
            load_share: 0.2,
            electricity_share: 0.1,
        }
    }

    pub(super) fn after(&self, day: &Self) -> Self {
        let blend = |old: f32, new: f32| (old * old + NEW_SHARE * (new * new - old * old)).sqrt();
        Self {
            tanks_k: self
                .tanks_k
                .iter()
                .zip(&day.tanks_k)
                .map(|(&old, &new)| blend(old, new))
                .collect(),
            room_k: blend(self.room_k, day.room_k),
            gains_kw: blend(self.gains_kw, day.gains_kw),
            load_share: blend(self.load_share, day.load_share),
            electricity_share: blend(self.electricity_share, day.electricity_share),
        }
    }

    /// On the last day of `log`. The days before that only give its beginning.
    pub(super) fn of_last_day(estimate: &Estimate, log: &[Observation]) -> Self {
        let plant = &estimate.plant;
        let mut log = log[log.len().saturating_sub(3 * DAY)..].to_vec();
        log.iter_mut()
            .for_each(|step| estimate.correct(&mut step.conditions));
        let (earlier, day) = log.split_at(log.len().saturating_sub(DAY));
        let mut start = plant.state_before(&log[0]);
        for step in earlier {
            track(plant, &mut start, step);
        }
        let mut end = start.clone();
        let news: Vec<News> = day
            .iter()
            .map(|step| track(plant, &mut end, step))
            .collect();

        let mut tanks_k = vec![Vec::new(); plant.stores.len()];
        replay(
            std::slice::from_ref(plant),
            &mut start.clone(),
            day,
            Tracking::GENTLE,
            &mut |_, misfit| {
                tanks_k
                    .iter_mut()
                    .zip(&misfit.stores)
                    .for_each(|(all, it)| all.push(it.upper_k[0]));
            },
        );
        let was: Vec<Conditions> = day
            .iter()
            .zip(&news)
            .map(|(step, news)| news.as_it_was(plant, &step.conditions))
            .collect();
        let mut rollout = Rollout::new(plant, &start, &was);
        for (commands, step) in rollout.commands.iter_mut().zip(day) {
            commands.tell(0, &step.steering, &plant.stores);
        }
        rollout.run();
        let outcomes = || day.iter().zip(&rollout.outcomes);

        // Commands for a pump's heat leave only its efficiency to be foreseen.
        let is_driven = day.iter().any(|step| step.is_driven);
        let foreseen_kw = match is_driven {
            true => mean(news.iter().map(|it| it.electric_kw)),
            false => mean(
                outcomes().map(|(_, it)| it.stores.iter().map(|store| store.electric_kw[0]).sum()),
            ),
        };
        let drawn_kw = mean(
            day.iter()
                .zip(&news)
                .map(|(step, news)| measured_kw(plant, step).unwrap_or(news.electric_kw)),
        );
        // A charge that falls just either side of the day's end is no error.
        let ratio = mean(
            was.iter()
                .flat_map(|at| &at.stores)
                .map(|it| it.input_ratio.at_centre),
        );
        let unstored_kwh = if is_driven {
            0.0
        } else {
            plant.tanks_kwh(&end) - plant.tanks_kwh(&rollout.end)
        };
        let foreseen_kw = foreseen_kw + ratio * unstored_kwh / 24.0;
        let least_kw =
            LEAST_ELECTRIC_SHARE * plant.pumps.iter().map(|pump| pump.rated_kw).sum::<f32>();
        let of_taps = || {
            let stores = news
                .iter()
                .flat_map(|it| it.stores.iter().zip(&plant.stores));
            stores
                .filter(|(_, store)| !store.feeds_only_rooms())
                .map(|(news, _)| news)
        };
        let rooms_k = outcomes().filter_map(|(step, it)| Some(step.room_c? - it.room_c[0]));
        Self {
            tanks_k: tanks_k
                .into_iter()
                .map(|all| root_mean_square(all.into_iter()))
                .collect(),
            room_k: if is_driven || plant.building.is_none() {
                0.0
            } else {
                root_mean_square(rooms_k)
            },
            gains_kw: mean(news.iter().map(|it| it.gains_kw)).abs(),
            load_share: mean(of_taps().map(|it| it.more_kw)).abs()
                / mean(of_taps().map(|it| it.expected_kw)).max(least_kw),
            electricity_share: (foreseen_kw - drawn_kw).abs() / drawn_kw.max(least_kw),
        }
    }
}
