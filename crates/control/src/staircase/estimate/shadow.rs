//! The plant as it would be had it been left alone, under the weather and the draws that really came, and the
//! accounts of the real one against it.

use warmgrid_model::{
    Conditions, INTERVALS, LAYERS, News, Observation, Outcome, PlantModel, Rollout, Rooms, State,
};
use warmgrid_plan::{Floor, RoomsService};
use warmgrid_site::STEP_HOURS;

use super::service::{Least, Service};
use super::trim::TrimmedPlant;
use crate::records::{Accounts, DayScore};

const HOURS: f32 = STEP_HOURS as f32;
/// After this long without a command, the tanks are as the plant alone would have them.
const TANKS_FORGET_HOURS: f32 = 3.0;
/// The rooms come back to the plant's own in about this time.
const ROOMS_FORGET_HOURS: f32 = 24.0;
/// The accounts fade in about this time.
const MEMORY_HOURS: f32 = 168.0;
/// A floor's account holds at most this many [units](Floor::unit_kelvin_hours), so a warm week buys no cold day.
const MOST_CREDIT_UNITS: f32 = 1.0;
/// A larger debt comes from a fault, and is not made up for.
const MOST_DEBT_UNITS: f32 = 3.0;

/// A failed pump's cold is not made up for beyond this.
const MOST_DOUBLINGS: f32 = 3.0;

/// Rooms that are being trimmed earn up to this many, so that plans which keep putting the cooling off get to it.
const MOST_TRIMMED_CREDIT_DOUBLINGS: f32 = 2.0;
/// A tank's top may dip this far below a minimum of comfort before any tap shows it.
const UNNOTICED_K: f32 = 2.0;

/// What a step costs.
#[derive(Clone, Copy)]
pub(crate) struct Costs {
    pub electricity_eur_per_kwh: f64,
    /// For each kilowatt-hour of heat from the boiler or heater.
    pub auxiliary_eur_per_kwh: f64,
}

/// Since the last day was scored.
#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    gave_way: bool,
    priced_steps: usize,
    own_eur: f64,
    alone_eur: f64,
    alone_heat_kwh: f64,
    /// The heat that the rooms have gone without, and what the plant held beyond its shadow at the beginning.
    withheld_kwh: f64,
    lead_kwh: f64,
    /// The cost of the trimmed plant, and the heat that it has gained beyond the plant left alone.
    trimmed_eur: f64,
    trimmed_gain_kwh: f64,
    /// Of the rooms' mean: left alone, trimmed, and as it was. And the steps in which it was measured.
    rooms_c: [f64; 3],
    measured_steps: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Shadow {
    pub state: State,
    /// As it would be with the slow loop's settings, and no plans.
    trimmed: State,
    pub flow_trim_k: f32,
    /// How much longer and deeper than in the shadow hot water was too cool for the taps, in the last step.
    pub taps_kelvin_hours: f32,
    pub accounts: Accounts,
    /// As the last plan had it.
    pub lowered_by_k: f32,
    /// What the pump's heater has made in about the last day: under commands, and in the shadow.
    pub heater_kwh: [f32; 2],
    left_alone_hours: f32,
    sums: Sums,
}

/// `base`, moved by `share` of the way from `from` to `to`.
pub(super) fn moved(base: &Rooms, [from, to]: [&Rooms; 2], share: f32) -> Rooms {
    Rooms {
        emitter_c: base.emitter_c + share * (to.emitter_c - from.emitter_c),
        air_c: base.air_c + share * (to.air_c - from.air_c),
        structure_c: base.structure_c + share * (to.structure_c - from.structure_c),
        ..*base
    }
}

fn held_kwh(plant: &PlantModel, state: &State) -> f64 {
    (plant.tanks_kwh(state) + plant.building.map_or(0.0, |it| it.heat_kwh(&state.rooms))).into()
}

/// `credit` after a step in which the plant, and its shadow, fell so far short of a floor.
fn credited(credit: f32, [own_k, alone_k]: [f32; 2], usual_kelvin_hours: f32) -> f32 {
    let unit = Floor::unit_kelvin_hours(usual_kelvin_hours);
    let allowed_k = Floor::SLACK_FACTOR * alone_k + Floor::SLACK_KELVIN_HOURS / 24.0;
    (credit + HOURS * (allowed_k - own_k)).clamp(-MOST_DEBT_UNITS * unit, MOST_CREDIT_UNITS * unit)
}

/// What has happened is known, so it has no margin.
fn shortfalls_k((least_c, _): Least, temperatures_c: [f32; 2]) -> [f32; 2] {
    temperatures_c.map(|c| (least_c - c).max(0.0))
}

impl Shadow {
    pub fn new(state: State, accounts: Accounts) -> Self {
        Self {
            trimmed: state.clone(),
            flow_trim_k: 0.0,
            taps_kelvin_hours: 0.0,
            state,
            accounts,
            lowered_by_k: 0.0,
            heater_kwh: [0.0; 2],
            left_alone_hours: TANKS_FORGET_HOURS,
            sums: Sums::default(),
        }
    }

    /// Passes `step`, which has taken the real plant between the two `states`.
    pub fn follow(
        &mut self,
        (service, trimmed): (&Service, &TrimmedPlant),
        states: [&State; 2],
        (step, news): (&Observation, &News),
        costs: Option<Costs>,
    ) {
        let [before, now] = states;
        let plant = &service.estimate.plant;
        self.left_alone_hours = if step.is_hands_off {
            self.left_alone_hours + HOURS
        } else {
            0.0
        };
        self.fade();
        self.taps_kelvin_hours = 0.0;
        if self.left_alone_hours >= TANKS_FORGET_HOURS {
            let rooms = moved(
                &now.rooms,
                [&before.rooms, &self.state.rooms],
                1.0 - HOURS / ROOMS_FORGET_HOURS,
            );
            let lead_kwh = held_kwh(plant, before) - held_kwh(plant, &self.state);
            self.state = State {
                rooms,
                ..now.clone()
            };
            self.trimmed = now.clone();
            self.flow_trim_k = 0.0;
            self.sums.lead_kwh += held_kwh(plant, now) - held_kwh(plant, &self.state) - lead_kwh;
            for credit in self.accounts.tank_credits_kelvin_hours.values_mut() {
                *credit = credited(*credit, [0.0; 2], 0.0);
            }
            return;
        }
        let mut was = [news.as_it_was(plant, &step.conditions)];
        was[0].gains_kw += news.gains_kw;
        self.state.rooms.gains_bias_kw = 0.0;
        let trimmed_lead_kwh = held_kwh(plant, &self.trimmed) - held_kwh(plant, &self.state);
        let trimmed_outcome = self.follow_trimmed(plant, trimmed, &was);
        let mut rollout = Rollout::new(plant, &self.state, &was);
        rollout.run();
        let outcome = &rollout.outcomes[0].clone();
        let own = rollout.own.remove(0);
        let end = rollout.end;
        self.state = State {
            rooms: moved(&now.rooms, [&now.rooms, &end.rooms], 1.0),
            ..end
        };
        self.heater_kwh[0] += HOURS * news.heater_kw();
        self.heater_kwh[1] += HOURS * outcome.heater_kw[0];

        for (place, store) in plant.stores.iter().enumerate() {
            if let Some(floor) = service.floor(place, &step.conditions, &own) {
                let alone = &outcome.stores[place];
                let shown_c = step.stores[place].intervals[INTERVALS - 1].sensors.upper_c;
                let temperatures_c = match service.goes_by_sensor(place) {
                    true => [shown_c, alone.upper_c[0]],
                    false => [now.stores[place].layers_c[LAYERS - 1], alone.top_c[0]],
                };
                let credit = &mut self.accounts.tank_credits_kelvin_hours[store.id];
                let mut shortfalls_k = shortfalls_k(floor, temperatures_c);
                if !store.follows_curve() {
                    let is_hygienic = service.goes_by_sensor(place);
                    let unnoticed_k = if is_hygienic { 0.0 } else { UNNOTICED_K };
                    self.taps_kelvin_hours +=
                        HOURS * (shortfalls_k[0] - shortfalls_k[1].max(unnoticed_k)).max(0.0);
                    // Plans answer for what they add to the trimmed plant's shortfall, and the slow loop for that.
                    if !is_hygienic && trimmed.shift_k(place, &own) < 0.0 {
                        shortfalls_k[1] =
                            (floor.0 - trimmed_outcome.stores[place].top_c[0]).max(0.0);
                    }
                }
                let usual = &mut self.accounts.tanks_usual_kelvin_hours[store.id];
                *usual += HOURS * (shortfalls_k[1] - *usual / 24.0);
                *credit = credited(*credit, shortfalls_k, *usual);
            }
        }
        if let Some(building) = plant.building {
            let withheld_k = self.enter_rooms(service, [now.rooms.air_c, self.state.rooms.air_c]);
            self.sums.withheld_kwh += f64::from(HOURS * withheld_k * building.loss_kw_per_k);
        }
        if let Some(costs) = costs {
            self.enter_costs((step, news), [outcome, &trimmed_outcome], costs);
            self.sums.trimmed_gain_kwh +=
                held_kwh(plant, &self.trimmed) - held_kwh(plant, &self.state) - trimmed_lead_kwh;
        }
        if step.room_c.is_some() && plant.building.is_some() {
            self.sums.measured_steps += 1;
            for (sum_c, state) in
                self.sums
                    .rooms_c
                    .iter_mut()
                    .zip([&self.state, &self.trimmed, now])
            {
                *sum_c += f64::from(state.rooms.air_c);
            }
        }
    }

    pub fn note_giving_way(&mut self) {
        self.sums.gave_way = true;
    }

    fn follow_trimmed(
        &mut self,
        plant: &PlantModel,
        trimmed: &TrimmedPlant,
        was: &[Conditions],
    ) -> Outcome {
        self.trimmed.rooms.gains_bias_kw = 0.0;
        self.trimmed.rooms.taken_bias_kw = self.state.rooms.taken_bias_kw;
        let mut rollout = Rollout::new(plant, &self.trimmed, was);
        trimmed.tell(&mut rollout.commands[0], &rollout.own[0]);
        self.flow_trim_k = plant
            .rooms_store()
            .map_or(0.0, |place| trimmed.shift_k(place, &rollout.own[0]));
        rollout.run();
        let outcome = rollout.outcomes.remove(0);
        self.trimmed = rollout.end;
        outcome
    }

    fn fade(&mut self) {
        let accounts = &mut self.accounts;
        let kept = 1.0 - HOURS / MEMORY_HOURS;
        accounts.rooms_debt_kelvin_hours *= kept;
        accounts.band_credit_kelvin_hours *= kept;
        accounts
            .tank_credits_kelvin_hours
            .values_mut()
            .for_each(|credit| *credit *= kept);
        self.heater_kwh = self.heater_kwh.map(|kwh| kwh * (1.0 - HOURS / 24.0));
    }

    /// Returns how much colder the rooms are than they should be. Only within a band does warmth make up for that.
    fn enter_rooms(&mut self, service: &Service, [own_c, alone_c]: [f32; 2]) -> f32 {
        let accounts = &mut self.accounts;
        let most = RoomsService::DOUBLING_KELVIN_HOURS;
        let colder_k = alone_c - self.lowered_by_k - own_c;
        let mut least = 0.0;
        if let Some((floor, _)) = service.band() {
            let shortfalls_k = shortfalls_k(floor, [own_c, alone_c]);
            let usual = &mut accounts.band_usual_kelvin_hours;
            *usual += HOURS * (shortfalls_k[1] - *usual / 24.0);
            accounts.band_credit_kelvin_hours =
                credited(accounts.band_credit_kelvin_hours, shortfalls_k, *usual);
            least = -most
                * if self.lowered_by_k > 0.0 {
                    MOST_TRIMMED_CREDIT_DOUBLINGS
                } else {
                    1.0
                };
        }
        accounts.rooms_debt_kelvin_hours = (accounts.rooms_debt_kelvin_hours + HOURS * colder_k)
            .clamp(least, MOST_DOUBLINGS * most);
        if least < 0.0 {
            colder_k
        } else {
            colder_k.max(0.0)
        }
    }

    /// Both bills are by the model's efficiency, so that its error is in neither's favour.
    fn enter_costs(
        &mut self,
        (step, news): (&Observation, &News),
        [alone, trimmed]: [&Outcome; 2],
        costs: Costs,
    ) {
        let eur = |electric_kw: f32, auxiliary_kw: f32| {
            STEP_HOURS
                * (costs.electricity_eur_per_kwh * f64::from(electric_kw)
                    + costs.auxiliary_eur_per_kwh * f64::from(auxiliary_kw))
        };

        let sums = &mut self.sums;
        sums.priced_steps += 1;
        sums.own_eur += eur(
            news.electric_kw,
            step.stores.iter().map(|it| it.auxiliary_kw).sum(),
        );
        sums.alone_eur += eur(alone.electric_kw[0], alone.burnt_kw[0]);
        sums.trimmed_eur += eur(trimmed.electric_kw[0], trimmed.burnt_kw[0]);
        sums.alone_heat_kwh += STEP_HOURS
            * f64::from(
                alone.stores.iter().map(|it| it.heat_kw[0]).sum::<f32>() + alone.burnt_kw[0],
            );
    }

    /// Ends a day. `None` unless commands stood for a good part of it.
    pub fn score(&mut self, plant: &PlantModel, now: &State) -> Option<DayScore> {
        let lead_kwh = held_kwh(plant, now) - held_kwh(plant, &self.state);
        let sums = std::mem::replace(
            &mut self.sums,
            Sums {
                lead_kwh,
                ..Sums::default()
            },
        );
        let heat_eur_per_kwh = sums.alone_eur / sums.alone_heat_kwh.max(1.0);
        let settled_eur = heat_eur_per_kwh * (lead_kwh - sums.lead_kwh - sums.withheld_kwh);
        let score = DayScore {
            gave_way: sums.gave_way,
            alone_eur: sums.alone_eur.abs(),
            saving_eur: sums.alone_eur - sums.own_eur + settled_eur,
            settings_eur: sums.alone_eur - sums.trimmed_eur
                + heat_eur_per_kwh * sums.trimmed_gain_kwh,
            rooms_c: (sums.measured_steps > 0)
                .then(|| sums.rooms_c.map(|sum_c| sum_c / sums.measured_steps as f64)),
        };
        (sums.priced_steps as f64 * STEP_HOURS > 8.0).then_some(score)
    }

    /// For a state that has been estimated anew, and has gone from `old` to `new` by that.
    pub fn rebase(&mut self, plant: &PlantModel, [old, new]: [&State; 2]) {
        self.state.rooms = moved(&new.rooms, [&old.rooms, &self.state.rooms], 1.0);
        self.trimmed.rooms = moved(&new.rooms, [&old.rooms, &self.trimmed.rooms], 1.0);
        self.sums.lead_kwh = held_kwh(plant, new) - held_kwh(plant, &self.state);
    }
}
