//! The staircase's one model of its plant: the log that it is fitted to, its state now, the plant left alone beside
//! it, and whether all that has earned the right to steer.

mod native;
mod outmatched;
pub(crate) mod prior;
mod recorder;
mod service;
mod shadow;
mod standing;
mod trim;

use std::collections::VecDeque;

use warmgrid_findings::Brief;
use warmgrid_learn::{Estimate, Fitting};
use warmgrid_model::{LAYERS, Observation, PlantModel, Sensors, State, track};
use warmgrid_site::{Instant, STEP_HOURS, STEPS_PER_DAY, Seed, SourceId, Staircase, Step};
use warmgrid_wire::{Audit, AuthorityView, Condition, ModelName, ModelView, Restraint};

pub(crate) use self::native::NativeController;
use self::recorder::Recorder;
pub(crate) use self::recorder::{MinuteSample, StoreSample};
pub(crate) use self::service::Service;
pub(crate) use self::shadow::Costs;
use self::shadow::Shadow;
use self::trim::Signs;
pub(crate) use self::trim::TrimmedPlant;
use super::parts::rooms::RoomsNow;
use super::parts::season::is_cooling;
use crate::actor::Actor;
use crate::records::{Accounts, Kept, RoomSensors, Standing, Trim};
use crate::role::Work;
use crate::tick::Tick;
use crate::{Action, Job, Record};

const DAY: usize = STEPS_PER_DAY as usize;
const LOG_STEPS: usize = 28 * DAY;
/// A first fit needs a day to learn from, and one to be judged on.
const FEWEST_STEPS: usize = 2 * DAY;
/// A state that has missed more steps than this is read from the sensors again.
const STALE_STEPS: i64 = 2;

/// The plant at the end of a step, and its shadow.
struct Present {
    step: Step,
    state: State,
    shadow: Shadow,
}

/// What the site file and the settings say of learning.
#[derive(Clone, Copy)]
pub(crate) struct Terms {
    /// How many steps must have been fitted before plans steer.
    pub learning_steps: usize,
    /// Whether the plant runs by itself once no command comes.
    pub can_hand_back: bool,
    /// Whether the site file lets plans use any of its commands.
    pub has_leave: bool,
    /// For the yearly cost of findings.
    pub latitude_deg: f64,
    pub eur_per_kwh: f64,
}

pub(crate) struct Estimator {
    terms: Terms,
    cooling: bool,
    prior: PlantModel,
    /// This season's, or the site file's word until there is a fit.
    pub estimate: Estimate,
    /// For heating and for cooling, each with the last step of its log.
    fits: [Option<(Step, Estimate)>; 2],
    /// The last step that a fit was begun at.
    attempted: Option<Step>,
    log: VecDeque<Observation>,
    recorder: Recorder,
    /// The last whole tick's sensors, room and curve.
    sensed: Option<(Vec<Sensors>, Option<f32>, f32)>,
    lacks_heat: bool,
    present: Option<Present>,
    standing: Standing,
    /// As they were stored, until there is a shadow to keep them.
    accounts: Accounts,
    /// The most that the pump's heater has made in about a day that was left alone.
    usual_heater_kwh: f32,
    pub trim: Trim,
    pub room_sensors: RoomSensors,
    pub audit: Option<Audit>,
}

impl Estimator {
    pub fn new(rated: &Staircase, terms: Terms) -> Self {
        let prior = prior::plant(rated);
        Self {
            terms,
            cooling: is_cooling(rated),
            estimate: Estimate::unfitted(prior.clone()),
            prior,
            fits: [None, None],
            attempted: None,
            log: VecDeque::new(),
            recorder: Recorder::default(),
            sensed: None,
            lacks_heat: false,
            present: None,
            standing: Standing::default(),
            accounts: Accounts::default(),
            usual_heater_kwh: 0.0,
            trim: Trim::default(),
            room_sensors: RoomSensors::default(),
            audit: None,
        }
    }

    pub fn change_season(&mut self, rated: &Staircase) {
        self.cooling = is_cooling(rated);
        self.prior = prior::plant(rated);
        (self.recorder, self.sensed, self.present) = Default::default();
        self.take_fit();
    }

    fn fit(&self) -> Option<&(Step, Estimate)> {
        self.fits[usize::from(self.cooling)]
            .as_ref()
            .filter(|(_, it)| it.suits(&self.prior))
    }

    pub fn is_fitted(&self) -> bool {
        self.fit().is_some()
    }

    /// The pumps' and the boilers' ratings are always the site file's.
    fn take_fit(&mut self) {
        self.estimate = self.fit().map_or_else(
            || Estimate::unfitted(self.prior.clone()),
            |(_, it)| it.clone(),
        );
        self.estimate.plant.pumps.clone_from(&self.prior.pumps);
        self.estimate
            .plant
            .auxiliaries
            .clone_from(&self.prior.auxiliaries);
    }

    pub fn note_standby(&mut self, rated: &Staircase, pump: SourceId, standby_kw: f64) {
        if let Some(place) = rated.plant.pumps().position(|(id, _)| id == pump) {
            self.prior.pumps[place].standby_kw = standby_kw as f32;
        }
    }

    /// This season's, in order.
    fn season_log(&self) -> impl DoubleEndedIterator<Item = &Observation> + Clone {
        let stores = self.prior.stores.len();
        let fits =
            move |it: &&Observation| [it.stores.len(), it.conditions.stores.len()] == [stores; 2];
        self.log
            .iter()
            .filter(|it| it.cooling == self.cooling)
            .filter(fits)
    }

    /// Follows the model through the log.
    fn retraced(&mut self) -> Option<State> {
        let plant = &self.estimate.plant;
        let mut state = None;
        let [mut most_kwh, mut lately_kwh] = [0.0_f32; 2];
        let mut dip_k = 0.0_f32;
        let mut left_alone_steps = 0;
        for step in self.season_log() {
            let mut step = step.clone();
            self.estimate.correct(&mut step.conditions);
            let news = track(
                plant,
                state.get_or_insert_with(|| plant.state_before(&step)),
                &step,
            );
            let made_kwh = STEP_HOURS as f32 * news.heater_kw();
            lately_kwh = if step.is_hands_off {
                lately_kwh * (1.0 - 1.0 / DAY as f32) + made_kwh
            } else {
                0.0
            };
            most_kwh = most_kwh.max(lately_kwh);
            // A tank that plans have left cool needs a while to be the pump's own again.
            left_alone_steps = if step.is_hands_off {
                left_alone_steps + 1
            } else {
                0
            };
            let stores = plant
                .stores
                .iter()
                .zip(state.iter().flat_map(|it: &State| &it.stores));
            for (store, state) in
                stores.filter(|(store, _)| store.feeds_taps && left_alone_steps > DAY / 4)
            {
                dip_k = dip_k.max(
                    store.controller.own_c + store.controller.start_k - state.layers_c[LAYERS - 1],
                );
            }
        }
        if self.is_fitted() {
            self.trim.note_dip(dip_k);
        }
        self.usual_heater_kwh = most_kwh;
        state
    }

    /// `sample` is `None` while a reading is missing, and `lacks_heat` if the pumps' heat is among those.
    pub fn observe(
        &mut self,
        tick: Tick,
        (rated, rooms): (&Staircase, Option<RoomsNow>),
        (sample, lacks_heat): (Option<MinuteSample>, bool),
        costs: Option<Costs>,
        actor: &mut Actor,
        out: &mut Vec<Action>,
    ) {
        self.lacks_heat = lacks_heat;
        self.sensed = sample.as_ref().map(|sample| {
            let curve_c = rated.curve.at(Some(sample.outside.outdoor_c)).min_c as f32;
            (
                sample.stores.iter().map(|it| it.sensors).collect(),
                sample.room_c.map(|c| c as f32),
                curve_c,
            )
        });
        let conditions = |step: Step, outside| {
            let outside = prior::Outside {
                time: actor.zone.local(step.middle()),
                ..outside
            };
            (
                prior::conditions(rated, &self.prior, &outside),
                self.cooling,
            )
        };
        if let Some(step) = self.recorder.add(
            tick,
            &self.prior,
            sample.filter(|_| !lacks_heat),
            conditions,
        ) {
            self.follow(tick.now, &step, (rated, rooms), costs);
            out.extend(
                actor
                    .settings
                    .keeps
                    .then(|| Action::Keep(Record::Observation(Box::new(step.clone())))),
            );
            let last = step.step;
            self.recall(step);
            if self.terms.can_hand_back
                && outmatched::is_outmatched(
                    &self.prior,
                    self.season_log().rev(),
                    rooms.and(rated.room_band).is_some(),
                )
            {
                self.standing.stand_down_outmatched(tick.now);
            }
            self.begin_fit(tick.now, last, rated, actor, out);
            actor.keep(out, || Kept::Trim(self.trim, self.room_sensors.clone()));
            let accounts = self
                .present
                .as_ref()
                .map_or(self.accounts, |it| it.shadow.accounts);
            actor.keep(out, || Kept::Standing(self.standing.clone(), accounts));
        }
        if let Some(why) = self.restraint(tick.now) {
            actor.alarms.note(Condition::Restrained(why));
            if why == Restraint::Heater {
                actor.alarms.note(Condition::HeaterProvoked);
            }
        }
    }

    fn follow(
        &mut self,
        now: Instant,
        step: &Observation,
        (rated, rooms): (&Staircase, Option<RoomsNow>),
        costs: Option<Costs>,
    ) {
        let mut step = step.clone();
        self.estimate.correct(&mut step.conditions);
        let mut present = self.present.take().unwrap_or_else(|| {
            let state = self
                .retraced()
                .unwrap_or_else(|| self.estimate.plant.state_before(&step));
            Present {
                step: step.step,
                shadow: Shadow::new(state.clone(), self.accounts),
                state,
            }
        });
        let plant = &self.estimate.plant;
        let before = present.state.clone();
        let news = track(plant, &mut present.state, &step);
        let service = Service {
            rated,
            estimate: &self.estimate,
            rooms,
        };
        let trimmed = TrimmedPlant::new(self.trim, &service);

        present.shadow.follow(
            (&service, &trimmed),
            [&before, &present.state],
            (&step, &news),
            costs,
        );
        if !step.is_hands_off {
            let is_a_flat_cold = rooms
                .zip(rated.room_band)
                .map(|(rooms, band)| rooms.coldest_c < band.min_c);
            self.trim.respond(Signs {
                outdoor_c: step.conditions.outdoor_c,
                is_a_flat_cold: is_a_flat_cold
                    .filter(|&is_cold| is_cold || self.room_sensors.are_all_heard()),
                taps_kelvin_hours: present.shadow.taps_kelvin_hours,
            });
        }
        present.step = step.step;
        // Before a fit, a poor datasheet would pass for a heater.
        let [made_kwh, in_shadow_kwh] = &mut present.shadow.heater_kwh;
        if self.is_fitted() && self.restraint(now).is_none() {
            self.standing
                .judge_heater(now, *made_kwh, in_shadow_kwh.max(self.usual_heater_kwh));
        } else {
            *made_kwh = 0.0;
        }
        // Left alone, the rooms come back to the shadow's by themselves.
        let debt = &mut present.shadow.accounts.rooms_debt_kelvin_hours;
        if self.is_fitted() && self.standing.judge_rooms(now, *debt) {
            *debt = 0.0;
        }
        self.present = Some(present);
    }

    /// Once a day, which is also when the day is scored.
    fn begin_fit(
        &mut self,
        now: Instant,
        last: Step,
        rated: &Staircase,
        actor: &Actor,
        out: &mut Vec<Action>,
    ) {
        let latest = self.attempted.or(self.fit().map(|(step, _)| *step));
        let is_due = latest.is_none_or(|step| (last - step).abs() >= STEPS_PER_DAY)
            && actor.settings.learn_from.is_some_and(|from| now >= from);
        let fewest = if self.is_fitted() {
            FEWEST_STEPS
        } else {
            FEWEST_STEPS.max(self.terms.learning_steps)
        };
        if !is_due || self.season_log().count() < fewest {
            return;
        }
        self.attempted = Some(last);
        let knows_own_ways =
            self.is_fitted() && self.season_log().filter(|it| !it.is_driven).count() >= DAY;
        if let Some(Present { state, shadow, .. }) = &mut self.present {
            let mut score = shadow.score(&self.estimate.plant, state);
            // A pump that has only ever been driven gives nothing to compare with, until a probe has shown its own ways.
            score
                .iter_mut()
                .filter(|_| !knows_own_ways)
                .for_each(|it| *it = Default::default());
            tracing::debug!(?score, ?shadow.accounts, ?self.trim, "scored a day");
            self.standing
                .judge_day(now, score, self.terms.can_hand_back);
        }
        let seed: Seed = actor
            .settings
            .seed
            .named(actor.alarms.actor().as_str())
            .numbered(last.0);
        let fitting = Fitting {
            prior: self.prior.clone(),
            last: self.is_fitted().then(|| self.estimate.clone()),
            log: self.season_log().cloned().collect(),
            seed: actor.settings.uses_networks.then_some(seed),
        };
        // A pump that has only been driven has shown no settings of its own.
        let has_own_settings = self.season_log().filter(|it| !it.is_driven).count() >= DAY;
        let brief = (has_own_settings && !self.cooling).then(|| Brief {
            rated: rated.clone(),
            zone: actor.zone.clone(),
            latitude_deg: self.terms.latitude_deg,
            eur_per_kwh: self.terms.eur_per_kwh,
            flats: self.room_sensors.flats(rated),
        });
        out.push(Action::Work(Job(Work::Fit(
            self.cooling,
            Box::new(fitting),
            brief.map(Box::new),
        ))));
    }

    /// Takes the result of a fit, which is `None` if that has failed.
    pub fn adopt(
        &mut self,
        cooling: bool,
        estimate: Option<Estimate>,
        actor: &Actor,
        out: &mut Vec<Action>,
    ) {
        let error_share = estimate
            .as_ref()
            .map_or(f32::MAX, |it| it.last_errors.electricity_share);
        self.standing.judge_skill(
            error_share,
            !self.is_fitted() && self.terms.learning_steps > 0,
        );
        let Some((step, estimate)) = self.attempted.zip(estimate) else {
            return;
        };
        tracing::debug!(?estimate.plant, ?estimate.last_errors, ?estimate.heaters, ?self.standing, "fitted");
        actor.keep(out, || Kept::Estimate(cooling, step, estimate.clone()));
        self.fits[usize::from(cooling)] = Some((step, estimate));
        self.take_fit();
        if let (Some(new), Some(present)) = (self.retraced(), &mut self.present) {
            present
                .shadow
                .rebase(&self.estimate.plant, [&present.state, &new]);
            present.state = new;
        }
    }

    /// They give way by count, so no wrong clock can erase them.
    pub fn recall(&mut self, step: Observation) {
        self.log
            .drain(..(self.log.len() + 1).saturating_sub(LOG_STEPS));
        self.log.push_back(step);
    }

    /// Takes the records that are its own, and hands back any other.
    pub fn restore(&mut self, kept: Kept) -> Option<Kept> {
        match kept {
            Kept::Estimate(cooling, step, estimate) => {
                self.fits[usize::from(cooling)] = Some((step, estimate));
                self.take_fit();
            }
            Kept::Standing(standing, accounts) => {
                (self.standing, self.accounts) = (standing, accounts)
            }
            Kept::Trim(trim, room_sensors) => (self.trim, self.room_sensors) = (trim, room_sensors),
            Kept::Audit(audit) => self.audit = Some(audit),
            other => return Some(other),
        }
        None
    }

    /// `None` while plans may steer.
    pub fn restraint(&self, now: Instant) -> Option<Restraint> {
        if !self.terms.has_leave {
            return Some(Restraint::NoLeave);
        }
        if self.terms.learning_steps > 0 && !self.is_fitted() {
            return Some(if self.lacks_heat {
                Restraint::Unmetered
            } else {
                Restraint::TooFewDays
            });
        }
        self.standing.restraint(now)
    }

    /// Whether the plant is to be left to its own controls. One that has none is kept by the fallback instead.
    pub fn hands_off(&self, now: Instant) -> bool {
        self.terms.can_hand_back && self.restraint(now).is_some()
    }

    /// The plant before the step `first`, and its shadow. `None` while a sensor is missing.
    pub fn states(&self, first: Step) -> Option<([State; 2], Accounts)> {
        if let Some(it) = self
            .present
            .as_ref()
            .filter(|it| (first - it.step).abs() <= STALE_STEPS)
        {
            return Some((
                [it.state.clone(), it.shadow.state.clone()],
                it.shadow.accounts,
            ));
        }
        let (sensors, room_c, curve_c) = self.sensed.as_ref()?;
        let state = self
            .estimate
            .plant
            .state_from(sensors.iter().copied(), *room_c, *curve_c);
        Some(([state.clone(), state], self.accounts))
    }

    /// Notes by how much a plan lets the rooms be cooler than the plant alone would.
    pub fn lower_rooms(&mut self, by_k: f32) {
        self.present
            .iter_mut()
            .for_each(|it| it.shadow.lowered_by_k = by_k);
    }

    /// The rooms' mean that plans are to keep now.
    pub fn owed_room_c(&self) -> Option<f64> {
        self.present
            .as_ref()
            .map(|it| f64::from(it.shadow.state.rooms.air_c - it.shadow.lowered_by_k))
    }

    /// How far the slow loop moves the flow from the pump's own curve, in the weather of the last step.
    pub fn flow_trim_k(&self) -> f64 {
        self.present
            .as_ref()
            .map_or(0.0, |it| it.shadow.flow_trim_k.into())
    }

    pub fn networks(&self) -> impl Iterator<Item = ModelView> {
        self.estimate.networks().map(|skill| ModelView {
            model: match (skill.is_of_rooms, self.cooling) {
                (false, _) => ModelName::Draws,
                (true, false) => ModelName::Heating,
                (true, true) => ModelName::Cooling,
            },
            rmse: skill.rmse_kw,
            physical_rmse: skill.physical_rmse_kw,
            learned: skill.is_used,
        })
    }

    pub fn view(&self, now: Instant) -> AuthorityView {
        let reason = self.restraint(now);
        AuthorityView {
            state: Restraint::authority(reason),
            reason,
            until: self.standing.until(now),
            day_ahead_error: self.fit().map(|(_, it)| it.errors.electricity_share.into()),
            saving_share: self.standing.saving_share(),
            saving_parts: self.standing.saving_parts(),
        }
    }
}
