//! The apartment: keeps its local tank and its room, learns its household, and reports to its staircase.

mod flows;
mod follow;
mod guard;
mod planning;
mod riser;
mod room;
mod validation;

use std::collections::VecDeque;

use warmgrid_site::{
    Apartment, ApartmentCommand, ApartmentReadings, BoostFor, HORIZON, Instant, Link, Name,
    STEP_HOURS, SettingStatus, Site, Step, Taps,
};
use warmgrid_wire::{
    Address, ApartmentView, Condition, Directive, Inbox, Measured, Message, Mode, Part,
};

use self::flows::FlowEstimator;
use self::follow::ChargeFollower;
use self::guard::{RiserSupply, ValveGuard};
use self::riser::RiserEstimate;
use self::room::RoomGuard;
use self::validation::Validation;
use crate::actor::Actor;
use crate::draws::{Draws, Timetable};
use crate::hygiene::{FORCE_HOURS, HygieneClock};
use crate::hysteresis::Hysteresis;
use crate::plans::Plans;
use crate::records::{FollowedCharge, Kept};
use crate::tank_estimator::{TankEstimator, TankFlows};
use crate::tick::{StepMean, Tick};
use crate::trial_plan::TrialPlan;
use crate::{Action, Done, Equipment, Record, Role, Settings, readings};

/// A riser this far above a disinfection's temperature is hot enough for it.
const DISINFECTING_K: f64 = 0.7;
/// The staircase heats the riser for a cycle at the latest when this much time is left.
const RISER_DUE_HOURS: f64 = FORCE_HOURS + 2.0;

/// Gives the true draw of a step to come. Only for measuring what forecast errors cost.
pub type Foresight = Box<dyn FnMut(Step) -> f64 + Send>;

pub struct ApartmentRole {
    rated: Apartment,
    address: Address,
    reserve_eur_per_kelvin_hour: f64,
    foresight: Option<Foresight>,
    actor: Actor,
    validation: Validation,
    tank_estimator: TankEstimator,
    riser: RiserEstimate,
    riser_was_too_hot: bool,
    /// Whether its staircase leaves the plant alone.
    hands_off: bool,
    estimator: FlowEstimator,
    draws: Draws,
    drawn: StepMean<1>,
    charged: StepMean<1>,
    timetable: Timetable,
    readings: ApartmentReadings,
    measured: VecDeque<Measured>,
    plans: Plans<FollowedCharge>,
    follower: ChargeFollower,
    /// At the last tick. `None` leaves the valve to the tank's own thermostat.
    commanded_kw: Option<f64>,
    fallback: Hysteresis,
    guard: ValveGuard,
    room: RoomGuard,
    trial_plan: TrialPlan,
}

impl ApartmentRole {
    pub fn new(site: &Site, address: Address, rated: &Apartment, settings: Settings) -> Self {
        let mut actor = Actor::new(
            &rated.name,
            &site.zone,
            rated.tank.disinfection.map(HygieneClock::new),
            settings,
        );
        Self {
            rated: rated.clone(),
            trial_plan: TrialPlan::new(site, &address.staircase),
            address,
            reserve_eur_per_kelvin_hour: site.weights.reserve_eur_per_kelvin_hour,
            foresight: None,
            validation: Validation::new(rated),
            tank_estimator: TankEstimator::new(Part::LocalTank, rated.tank),
            riser: RiserEstimate::default(),
            riser_was_too_hot: false,
            hands_off: false,
            estimator: FlowEstimator::default(),
            draws: Draws::new(rated.hot_water_kwh_per_year, &mut actor.learners),
            actor,
            drawn: StepMean::default(),
            charged: StepMean::default(),
            timetable: Timetable::default(),
            readings: ApartmentReadings::default(),
            measured: VecDeque::new(),
            plans: Plans::default(),
            follower: ChargeFollower::default(),
            commanded_kw: None,
            fallback: Hysteresis::default(),
            guard: ValveGuard::default(),
            room: RoomGuard::default(),
        }
    }

    pub fn with_foresight(self, foresight: Foresight) -> Self {
        Self {
            foresight: Some(foresight),
            ..self
        }
    }

    fn away_until(&self, now: Instant) -> Option<Instant> {
        self.actor
            .orders
            .live(now)
            .find(|order| matches!(order.directive, Directive::Away { .. }))
            .map(|order| order.expires)
    }

    fn boosted_until(&self, now: Instant) -> Option<Instant> {
        self.actor
            .orders
            .live(now)
            .filter(|order| {
                matches!(
                    order.directive,
                    Directive::Boost { .. }
                        | Directive::BoostStaircase {
                            purpose: BoostFor::HotWater,
                            ..
                        }
                )
            })
            .map(|order| order.expires)
            .max()
    }

    /// The plan in force, unless an operator has ordered fallback or a trial has drawn the day.
    fn plan(&self, now: Instant) -> Option<(&FollowedCharge, usize)> {
        let on_fallback = self
            .actor
            .orders
            .any(now, |it| matches!(it, Directive::Fallback { .. }));
        self.plans
            .current(now)
            .filter(|_| !on_fallback && !self.trial_plan.stands_aside(now))
    }

    /// A boost and a disinfection that cannot wait come before a trial, and before hands off.
    fn stands_aside(&mut self, now: Instant) -> bool {
        if self.trial_plan.stands_aside(now) {
            self.actor.alarms.note(Condition::TrialDay);
        } else if !self.hands_off {
            return false;
        }
        self.boosted_until(now).is_none()
            && self
                .actor
                .hygiene
                .is_none_or(|clock| clock.due_hours > RISER_DUE_HOURS)
    }

    fn observe_tank(&mut self, tick: Tick, out: &mut Vec<Action>) {
        let told_kw = self
            .commanded_kw
            .filter(|_| self.readings.link == Link::Obeyed);
        let told = told_kw.map(|kw| kw / self.rated.charge_max_kw);
        self.validation.validate_tank(
            tick,
            &self.rated,
            &mut self.readings,
            (&self.riser, told),
            &mut self.actor.alarms,
        );
        let ApartmentReadings {
            tank,
            supply_c,
            room_c,
            charge_kw,
            draw_kw,
            ..
        } = self.readings;
        self.riser
            .observe(tick, supply_c, self.readings.valve.or(told).unwrap_or(0.0));
        self.charged.add(tick, [charge_kw]);
        // Only metered flows can carry the content: estimated ones come from the sensors themselves.
        self.tank_estimator.observe(
            tick,
            tank,
            TankFlows {
                inflow_kw: charge_kw,
                outflow_kw: draw_kw,
                ambient_c: room_c,
            },
        );
        self.tank_estimator.check_comfort(
            tick,
            self.rated.thermostat.min_c,
            false,
            &mut self.actor.alarms,
        );
        let supply_c = self
            .riser
            .supply_c()
            .into_iter()
            .chain(supply_c)
            .reduce(f64::max);
        let disinfection_evidence = self
            .validation
            .disinfection_evidence(self.tank_estimator.coldest_c(), supply_c);
        self.actor
            .check_hygiene(tick, Part::LocalTank, disinfection_evidence, out);
        let [charge_kw, draw_kw] =
            self.estimator
                .flows_kw(tick, &self.rated, &self.readings, told_kw);
        // The household's model also learns what the tank's ratings get wrong.
        let draw_kw = draw_kw.map(|kw| kw + self.tank_estimator.unexplained_kw);
        if let Some((step, [draw_kw])) = self.drawn.add(
            tick,
            [draw_kw.filter(|_| self.away_until(tick.now).is_none())],
        ) {
            self.draws
                .observe(step, draw_kw, &self.actor.zone, &mut self.actor.learners);
            self.actor.keep(out, || Kept::Draws(self.draws.record()));
        }
        self.follower
            .observe(tick, charge_kw.or(self.commanded_kw).unwrap_or(0.0));
        if let (Some(step), Some(upper_c), Some(content_c)) = (
            tick.closed,
            tank.upper_c,
            self.tank_estimator.sure_content_c(),
        ) {
            self.measured
                .retain(|it| (step - HORIZON as i64..step).contains(&it.step));
            self.measured.push_back(Measured {
                step,
                upper_c: upper_c as f32,
                content_c: content_c as f32,
            });
        }
    }

    /// The valve goes back to its own thermostat, unless the riser is too hot for that.
    fn hand_back(&mut self) -> Option<f64> {
        self.actor.mode = Mode::Fallback;
        if !guard::is_too_hot(&self.rated, self.riser.reading_c) {
            self.actor.alarms.note(Condition::HandedBack);
            return None;
        }
        self.actor.alarms.note(Condition::SupplyTooHot);
        Some(0.0)
    }

    fn charge_kw(&mut self, tick: Tick) -> f64 {
        let supply_c = self.riser.supply_c();
        let calling = self
            .fallback
            .calls(&self.rated.thermostat, self.tank_estimator.thermostat_c());
        let step = self
            .plan(tick.now)
            .and_then(|(plan, step)| plan.steps.get(step).copied());
        let seen = ApartmentReadings {
            supply_c,
            ..self.readings
        };
        let planned_kw = step.and_then(|step| {
            self.follower
                .request_kw(tick, step, &self.rated, &self.tank_estimator, &seen)
        });
        self.actor.mode = if planned_kw.is_some() {
            Mode::Plan
        } else {
            Mode::Fallback
        };
        // Only an open valve shows whether a riser that nobody vouches for has been heated.
        let hot_enough = |clock: &HygieneClock| match supply_c
            .into_iter()
            .chain(self.riser.reading_c)
            .reduce(f64::max)
        {
            Some(c) if c >= clock.rule.at_c + DISINFECTING_K => true,
            _ => supply_c.is_none() && clock.due_hours < RISER_DUE_HOURS,
        };
        let disinfecting = self
            .actor
            .hygiene
            .is_some_and(|clock| clock.is_ripe() && hot_enough(&clock));
        if disinfecting {
            self.actor.alarms.note(Condition::Hygiene(Part::LocalTank));
        }
        let full = disinfecting
            || self.boosted_until(tick.now).is_some()
            || (planned_kw.is_none() && calling);
        let requested_kw = if full {
            self.rated.charge_max_kw
        } else {
            planned_kw.unwrap_or(0.0)
        };
        let supply = RiserSupply {
            reading_c: self.riser.reading_c,
            expected_c: supply_c,
            is_measured: self.riser.flushed_c().is_some(),
        };
        self.guard.decide(
            &self.rated,
            &self.tank_estimator,
            supply,
            requested_kw,
            &mut self.actor.alarms,
        )
    }

    fn room_valve(&mut self, tick: Tick) -> Option<f64> {
        let (plan, step) = self.plan(tick.now)?;
        let room = plan.room.as_ref()?;
        let before_c = step
            .checked_sub(1)
            .map(|before| room.room_c[before].into())
            .or(plan.room_start_c)?;
        let expected_c = f64::from(room.room_c[step])
            + (before_c - f64::from(room.room_c[step])) * tick.hours_left() / STEP_HOURS;
        let planned = [room.valve[step].into(), expected_c];
        self.room.valve(
            &self.rated.room,
            self.actor.zone.local(tick.now),
            planned,
            &mut self.actor.alarms,
        )
    }

    fn view(&self, now: Instant) -> Message {
        let (steps, first) = self
            .plans
            .newest()
            .filter(|_| self.plans.generation(now).is_some())
            .map_or((&[][..], now.step()), |(plan, first)| (&plan.steps, first));
        let view = ApartmentView {
            actor: self.actor.view(now),
            tank: self
                .rated
                .has_tank()
                .then(|| self.tank_estimator.view(self.rated.thermostat.min_c)),
            central_taps: self.rated.taps == Taps::Central,
            charge_kw: self.commanded_kw.unwrap_or(0.0),
            boosted: self.boosted_until(now).is_some(),
            away: self.away_until(now).is_some(),
            measured: self.measured.iter().copied().collect(),
            first,
            predicted_c: steps.iter().map(|step| step.content_c).collect(),
            expected_draw_kw: steps.iter().map(|step| step.draw_kw).collect(),
        };
        Message::ApartmentView(
            self.address.clone(),
            self.rated.name.clone(),
            Box::new(view),
        )
    }
}

impl Role for ApartmentRole {
    type Readings = ApartmentReadings;
    type Command = ApartmentCommand;

    fn name(&self) -> &Name {
        &self.rated.name
    }

    fn inbox(&self) -> Inbox {
        Inbox::Apartment(self.address.clone(), self.rated.name.clone())
    }

    fn mode(&self) -> Mode {
        self.actor.mode
    }

    fn equipment(&self) -> Equipment {
        Equipment::of_apartment(&self.rated)
    }

    fn note_settings(&mut self, settings: Vec<SettingStatus>) {
        self.actor.written = settings;
    }

    fn tick(
        &mut self,
        now: Instant,
        readings: &ApartmentReadings,
        out: &mut Vec<Action>,
    ) -> ApartmentCommand {
        let tick = self.actor.ticker.tick(now);
        self.readings = readings::validated(*readings, self.rated.charge_max_kw.max(12.0));
        self.actor.log(tick, self.readings, out);
        self.validation.validate_room(
            tick,
            &self.rated,
            &mut self.readings,
            &mut self.actor.alarms,
        );
        self.room.observe(tick, self.readings.room_c);
        let is_empty = self.away_until(now).is_some();
        self.room
            .check_comfort(tick, &self.rated.room, is_empty, &mut self.actor.alarms);
        if self.rated.has_tank() {
            self.observe_tank(tick, out);
            let is_left_alone = self.rated.tank.hygiene_gap.is_some() || self.stands_aside(now);
            self.commanded_kw = if is_left_alone || self.tank_estimator.is_blind() {
                self.hand_back()
            } else {
                Some(self.charge_kw(tick))
            };
        } else {
            self.commanded_kw = Some(0.0);
            self.actor.mode = if self.plan(now).is_some() {
                Mode::Plan
            } else {
                Mode::Fallback
            };
        }
        let command = ApartmentCommand {
            charge_kw: self.commanded_kw,
            room_valve: self.room_valve(tick),
        };
        let is_too_hot = guard::is_too_hot(&self.rated, self.riser.reading_c);
        if std::mem::replace(&mut self.riser_was_too_hot, is_too_hot) != is_too_hot || tick.reports
        {
            out.push(Action::Publish(self.report(now)));
        }
        if tick.closed.is_some() {
            self.actor
                .keep(out, || Kept::Sensors(self.validation.records()));
        }
        self.actor.end_tick(tick, out);
        out.extend(
            self.actor
                .settings
                .shows
                .then(|| Action::Publish(self.view(now))),
        );
        command
    }

    fn receive(&mut self, now: Instant, message: Message, out: &mut Vec<Action>) {
        match message {
            Message::Charge(.., plan) => {
                let validation = self.consider(now, *plan, out);
                self.actor.judged(now, validation, out);
            }
            Message::Riser(_, news) => {
                self.riser.hear(news.top_c);
                self.hands_off = news.hands_off && self.rated.wiring.can_hand_back();
            }
            Message::ApartmentOrders(.., orders) => self.actor.take_orders(orders, out),
            _ => {}
        }
    }

    fn finish(&mut self, now: Instant, done: Done, out: &mut Vec<Action>) {
        self.actor.finish(now, done.0, out);
    }

    fn restore(&mut self, now: Instant, record: Record) {
        match self.actor.restore(now, record) {
            Some(Kept::Draws(draws)) => self.draws.resume(draws),
            Some(Kept::Sensors(records)) => self.validation.resume(&records),
            Some(Kept::Charge(term, plan)) => self.plans.accept(term, plan, now),
            _ => {}
        }
    }
}
