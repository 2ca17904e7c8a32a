//! The estimator: from a log of what a plant did to its model, with the site file as the prior.
//!
//! The controllers are fitted first, since the heat that the rooms take depends on their curve. Then comes the physics,
//! then the heaters, and last the networks, which learn what all that leaves.

mod controller;
mod errors;
mod figures;
mod heater;
mod physics;
mod rest;

use serde::{Deserialize, Serialize};
use warmgrid_model::{Conditions, News, Observation, PlantModel, track};
use warmgrid_site::{STEPS_PER_DAY, Seed};

pub use self::errors::Errors;
pub use self::heater::HeaterSigns;
pub use self::rest::NetworkSkill;
use self::rest::Rest;

/// It is a stored format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub plant: PlantModel,
    /// For each store.
    pub heaters: Vec<HeaterSigns>,
    loads: Vec<Rest>,
    gains: Rest,
    /// Over the last days, and on the very last.
    pub errors: Errors,
    pub last_errors: Errors,
}

impl Estimate {
    /// The site file's word alone.
    pub fn unfitted(plant: PlantModel) -> Self {
        let stores = plant.stores.len();
        let errors = Errors::assumed(&plant);
        Self {
            plant,
            heaters: vec![HeaterSigns::default(); stores],
            loads: vec![Rest::default(); stores],
            gains: Rest::default(),
            last_errors: errors.clone(),
            errors,
        }
    }

    /// Whether it is of a plant with the same parts as `prior`.
    pub fn suits(&self, prior: &PlantModel) -> bool {
        let parts = |plant: &PlantModel| {
            let stores = plant
                .stores
                .iter()
                .map(|it| (it.id, it.pump, it.upstream, it.feeds_rooms, it.is_circuit));
            (stores.collect::<Vec<_>>(), plant.pumps.len())
        };
        let lengths = [
            self.heaters.len(),
            self.loads.len(),
            self.errors.tanks_k.len(),
        ];
        parts(&self.plant) == parts(prior)
            && lengths == [prior.stores.len(); 3]
            && self.loads.iter().chain([&self.gains]).all(Rest::is_sound)
    }

    pub fn networks(&self) -> impl Iterator<Item = NetworkSkill> {
        let of_loads = self.plant.stores.iter().zip(&self.loads);
        of_loads
            .filter_map(|(store, rest)| rest.skill(store.follows_curve()))
            .chain(self.gains.skill(true))
    }

    /// Adds what the networks expect.
    pub fn correct(&self, at: &mut Conditions) {
        at.gains_kw += self.gains.kw(at, true);
        for (place, (store, rest)) in self.plant.stores.iter().zip(&self.loads).enumerate() {
            at.stores[place].extra_load_kw += rest.kw(at, store.follows_curve());
        }
    }
}

/// One night's work.
#[derive(Clone, Debug)]
pub struct Fitting {
    pub prior: PlantModel,
    pub last: Option<Estimate>,
    /// In order, and of more than a day.
    pub log: Vec<Observation>,
    /// `None` where no networks are used.
    pub seed: Option<Seed>,
}

impl Fitting {
    /// `None` if the log has driven the fit to numbers that are none.
    pub fn run(mut self) -> Option<Estimate> {
        let is_first = self.last.is_none();
        let all = std::mem::take(&mut self.log);
        // The first estimate is judged by one that has not seen the last day.
        let last = self
            .last
            .take()
            .unwrap_or_else(|| self.fit(None, &all[..all.len() - STEPS_PER_DAY as usize]));
        let last_errors = Errors::of_last_day(&last, &all);
        let errors = last.errors.after(&last_errors);
        let errors = if is_first {
            Errors {
                tanks_k: last_errors.tanks_k.clone(),
                ..errors
            }
        } else {
            errors
        };
        let estimate = Estimate {
            errors,
            last_errors,
            ..self.fit(Some(&last), &all)
        };
        let own = Errors::of_last_day(&estimate, &all);
        (own.electricity_share + estimate.errors.electricity_share + own.room_k)
            .is_finite()
            .then_some(estimate)
    }

    fn fit(&self, last: Option<&Estimate>, log: &[Observation]) -> Estimate {
        let mut prior = self.prior.clone();
        let known = last.map_or(&self.prior, |it| &it.plant);
        for (place, store) in prior.stores.iter_mut().enumerate() {
            store.controller = controller::fit(known, place, log);
        }
        let mut estimate = Estimate::unfitted(physics::fit(&prior, last.map(|it| &it.plant), log));
        let mut state = estimate.plant.state_before(&log[0]);
        let news: Vec<News> = log
            .iter()
            .map(|step| track(&estimate.plant, &mut state, step))
            .collect();
        for (place, store) in estimate.plant.stores.iter_mut().enumerate() {
            let signs = last.map(|it| it.heaters[place]).unwrap_or_default();
            (store.heater, estimate.heaters[place]) =
                heater::fit(signs, (place, store.follows_curve()), log, &news);
            if !store.feeds_only_rooms() {
                let more_kw: Vec<f32> = news.iter().map(|it| it.stores[place].more_kw).collect();
                let has_load = store.feeds_taps || store.follows_curve();
                estimate.loads[place] = Rest::learned(
                    log,
                    &more_kw,
                    store.follows_curve(),
                    self.seed.filter(|_| has_load),
                );
            }
        }
        if estimate.plant.building.is_some() && log.iter().any(|step| step.room_c.is_some()) {
            let gains_kw: Vec<f32> = news.iter().map(|it| it.gains_kw).collect();
            estimate.gains = Rest::learned(log, &gains_kw, true, self.seed);
        }
        estimate
    }
}
