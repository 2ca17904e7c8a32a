//! The staircase as its planner gets it, and what the plant would do if it were left alone.

use warmgrid_model::{Conditions, Rollout};
use warmgrid_plan::{Floor, FlowModel, RoomsService, StaircaseProblem, StoreService, Warmth};
use warmgrid_site::{HORIZON, Step, Weather, may_raise};

use super::Survey;
use super::alone::Alone;
use super::disinfect::Booking;
use crate::staircase::estimate::prior::{Outside, conditions};
use crate::staircase::estimate::{Service, TrimmedPlant};
use crate::staircase::parts::demands::StepWeather;
use crate::staircase::parts::limits::{pump_limit_c, tank_limit_c};

/// A tank's forecast is off by more in the hours of many draws: by between these shares of its mean error.
const BLUR_SHARES: [f32; 2] = [0.4, 1.6];

impl Survey<'_> {
    pub(super) fn service(&self) -> Service<'_> {
        Service {
            rated: self.rated,
            estimate: &self.models.estimator.estimate,
            rooms: self.models.rooms,
        }
    }

    /// `None` while a sensor is missing.
    pub(super) fn alone(
        &self,
        first: Step,
        weather: &[Weather],
        ahead: &[StepWeather],
    ) -> Option<Alone> {
        let estimate = &self.models.estimator.estimate;
        let (states, accounts) = self.models.estimator.states(first)?;
        let forecast = |(step, it): (Step, &Weather)| {
            let outside = Outside {
                time: self.actor.zone.local(step.middle()),
                outdoor_c: it.outdoor_c,
                sun_w_per_m2: it.ghi_w_per_m2,
                source_c: self.models.source_c,
                sound_units: self.models.sound_units,
                solar_kw: 0.0,
            };
            let mut at = conditions(self.rated, &estimate.plant, &outside);
            estimate.correct(&mut at);
            at
        };
        let conditions: Vec<Conditions> =
            first.onwards(HORIZON).zip(weather).map(forecast).collect();
        let solar = self.models.solar.as_ref().and_then(|solar| {
            let id = self.rated.plant.solar_store()?;
            let place = estimate.plant.place(id)?;
            let store = (
                place,
                estimate.plant.stores[place].tank.capacity_kwh_per_k.into(),
            );
            solar.forecast(
                ahead,
                store,
                tank_limit_c(self.rated, id),
                &self.actor.learners,
            )
        });
        let mut rollout = Rollout::new(&estimate.plant, &states[1], &conditions);
        rollout.solar = solar.as_ref();
        rollout.run();
        let own = rollout.own;
        let outcomes = rollout.outcomes;
        Some(Alone {
            states,
            accounts,
            conditions,
            solar,
            own,
            outcomes,
        })
    }

    fn floor(&self, place: usize, alone: &Alone) -> Option<Floor> {
        let service = self.service();
        let side = self.models.estimator.estimate.plant.stores[place].id;
        let mean_kw = alone.mean(|it| it.stores[place].outflow_kw[0]).max(0.01);
        let in_step = |step: usize| {
            let (least_c, blur_k) =
                service.floor(place, &alone.conditions[step], &alone.own[step])?;
            let share = alone.outcomes[step].stores[place].outflow_kw[0] / mean_kw;
            Some((
                least_c,
                blur_k * share.clamp(BLUR_SHARES[0], BLUR_SHARES[1]),
            ))
        };
        let least: Vec<_> = (0..HORIZON).map(in_step).collect::<Option<_>>()?;
        let mut credit_kelvin_hours = alone.accounts.tank_credits_kelvin_hours[side];
        // A hot day makes up for no breach of hygiene.
        if service.goes_by_sensor(place) {
            credit_kelvin_hours = credit_kelvin_hours.min(0.0);
        }
        Some(Floor::new(
            least.into_iter(),
            credit_kelvin_hours,
            alone.accounts.tanks_usual_kelvin_hours[side],
        ))
    }

    fn store_service(&self, place: usize, alone: &Alone, plant: &FlowModel) -> StoreService {
        let estimate = &self.models.estimator.estimate;
        let store = &estimate.plant.stores[place];
        let heater = estimate.heaters[place];
        let min_c = self
            .rated
            .plant
            .store(store.id)
            .map_or(0.0, |it| it.thermostat.min_c);
        // A boost raises a local tank's reserve, which needs a riser that is hotter still.
        let boosted_c = |step: usize| {
            let locals = plant.locals.iter().filter(|_| store.feeds_taps);
            let boosted = locals
                .map(|it| it.store.reserve_c[step])
                .filter(|&c| c > min_c + 0.01);
            boosted.fold(0.0, |most_c: f64, c| most_c.max(c + plant.riser.approach_k)) as f32
        };
        let ceiling_c = |step: usize| {
            let own_c = match store.is_circuit {
                true => self
                    .rated
                    .flow_max_c
                    .min(pump_limit_c(self.rated, store.id)),
                false => plant.central[place].store.ceiling_c[step],
            };
            (own_c as f32).min(heater.safe_c().unwrap_or(f32::MAX))
        };
        let trimmed = TrimmedPlant::new(self.models.estimator.trim, &self.service());
        // A driven pump's own thermostat no longer answers a draw that the top does not show yet.
        let is_unwatched = self.actuation.direct && self.service().goes_by_sensor(place);
        StoreService {
            floor: self.floor(place, alone),
            goes_by_sensor: self.service().goes_by_sensor(place),
            top_min_c: (0..HORIZON).map(boosted_c).collect(),
            ceiling_c: (0..HORIZON).map(ceiling_c).collect(),
            safe_kelvin_minutes: if store.follows_curve() {
                heater.safe_kelvin_minutes()
            } else {
                f32::MAX
            },
            may_lower: self.service().may_lower(place) && !is_unwatched,
            may_raise: may_raise(self.rated, store.id),
            trim_k: alone
                .own
                .iter()
                .map(|own| trimmed.shift_k(place, own))
                .collect(),
        }
    }

    fn rooms_service(&self, alone: &Alone, stores: &[StoreService]) -> RoomsService {
        let floor = |least| {
            Floor::new(
                std::iter::repeat_n(least, HORIZON),
                alone.accounts.band_credit_kelvin_hours,
                alone.accounts.band_usual_kelvin_hours,
            )
        };
        let band = self
            .service()
            .band()
            .map(|(least, most_c)| (floor(least), most_c));
        let plant = &self.models.estimator.estimate.plant;
        let reserve_k = self
            .models
            .estimator
            .trim
            .room_reserve_k(alone.conditions[0].outdoor_c);
        let excess_k =
            |target_c: f32| (alone.mean(|it| it.room_c[0]) - target_c - reserve_k).max(0.0);
        RoomsService {
            lowered_by_k: self.service().target_c().map_or(0.0, excess_k),
            warmth: Warmth::of(
                plant,
                &alone.states[0],
                &alone.conditions,
                plant
                    .rooms_store()
                    .map_or(&[], |place| &stores[place].trim_k),
            ),
            debt_kelvin_hours: alone.accounts.rooms_debt_kelvin_hours,
            band,
        }
    }

    /// `None` if there is nothing to set.
    pub(super) fn problem(
        &self,
        first: Step,
        alone: Alone,
        flows: FlowModel,
        booking: Option<&Booking>,
    ) -> Option<StaircaseProblem> {
        let estimate = &self.models.estimator.estimate;
        let inputs = Some(self.inputs(first.start(), &flows, booking))
            .filter(|inputs| !inputs.is_empty())?;
        let stores: Vec<_> = (0..estimate.plant.stores.len())
            .map(|place| self.store_service(place, &alone, &flows))
            .collect();
        let rooms = self.rooms_service(&alone, &stores);
        let Alone {
            states: [state, alone],
            conditions,
            solar,
            ..
        } = alone;
        Some(StaircaseProblem {
            plant: estimate.plant.clone(),
            solar,
            flows,
            state,
            alone,
            conditions,
            inputs,
            is_driven: self.actuation.direct,
            holds_cap: self.actuation.direct || self.actuation.limit.is_some(),
            is_commanded: estimate
                .plant
                .auxiliaries
                .iter()
                .map(|source| self.rated.commands(source.id))
                .collect(),
            sg_ready_limit_kw: self
                .actuation
                .sg_ready
                .and_then(|it| it.limit_kw)
                .map(|kw| kw as f32),
            stores,
            rooms,
            start_cost_eur: self.rated.plant.main_pump().start_cost_eur as f32,
            power_error_share: estimate.errors.electricity_share,
            load_error_share: estimate.errors.load_share,
            gains_error_kw: estimate.errors.gains_kw,
        })
    }
}
