//! What the staircase does with each message: apartments' reports, orders, the coordinator's asks and its plans.

use warmgrid_site::{HORIZON, Instant, Name, PerStore, Step, Weather};
use warmgrid_wire::{
    Answer, ApartmentReport, Ask, ChargePlan, Directive, EventKind, Message, Order, OrderedCaps,
    Plan, Refusal,
};

use super::StaircaseRole;
use super::parts::season::is_cooling;
use super::plan::{StaircaseCycle, Survey};
use crate::plans::LONGEST_TERM_STEPS;
use crate::records::{FollowedPlan, Kept, PlannedHeat};
use crate::role::Work;
use crate::{Action, Job};

/// A forecast of more is malformed.
const MOST_SUN_W_PER_M2: f64 = 3000.0;

fn is_forecast(weather: &[Weather]) -> bool {
    let plausible = |it: &Weather| {
        it.outdoor_c.abs() < 100.0
            && [it.ghi_w_per_m2, it.dhi_w_per_m2]
                .iter()
                .all(|w| (0.0..MOST_SUN_W_PER_M2).contains(w))
    };
    weather.len() == HORIZON && weather.iter().all(plausible)
}

impl StaircaseRole {
    pub(super) fn take_report(&mut self, apartment: &Name, report: ApartmentReport) {
        let flushed_c = report.flushed_c;
        if self.reports.take(&self.rated, apartment, report)
            && let Some(flushed_c) = flushed_c
        {
            self.senses.hear_of_riser(apartment, flushed_c);
        }
    }

    fn begin_cycle(&mut self, ask: &Ask) -> Option<StaircaseCycle> {
        let Self {
            site,
            rated,
            actuation,
            actor,
            models,
            reports,
            actuators,
            ..
        } = self;
        let cascades = &actuators.cascades;
        let write_budget = &actuators.write_budget;
        Survey {
            site,
            rated,
            actuation,
            actor,
            models,
            reports,
            cascades,
            write_budget,
        }
        .begin_cycle(&mut self.planner, ask)
    }

    /// Passes each apartment its own, each time, so that one that missed them catches up.
    pub(super) fn take_orders(&mut self, now: Instant, orders: Vec<Order>, out: &mut Vec<Action>) {
        for name in self.rated.apartments.iter().map(|it| &it.name) {
            let own = |order: &&Order| match &order.directive {
                Directive::Boost { apartment, .. } | Directive::Away { apartment, .. } => {
                    apartment == name
                }
                directive => matches!(
                    directive,
                    Directive::Fallback { .. } | Directive::BoostStaircase { .. }
                ),
            };
            out.push(Action::Publish(Message::ApartmentOrders(
                self.address.clone(),
                name.clone(),
                orders.iter().filter(own).cloned().collect(),
            )));
        }
        self.actor.take_orders(orders, out);
        self.grid.follow(self.actor.orders.limit(now));
    }

    /// A grid limit, or its withdrawal, that has come by another way than the coordinator's list of orders.
    pub(super) fn take_limit(&mut self, now: Instant, order: Order, out: &mut Vec<Action>) {
        if self.actor.orders.take(now, order.clone()) {
            self.actor
                .keep(out, || Kept::Orders(self.actor.orders.0.clone()));
            self.actor.alarms.tell(now, EventKind::Ordered(order), out);
            self.grid.follow(self.actor.orders.limit(now));
        }
    }

    fn take_caps(
        &mut self,
        now: Instant,
        first: Step,
        cap_kw: &[f64],
        ordered: Option<OrderedCaps>,
        out: &mut Vec<Action>,
    ) {
        match ordered {
            Some(OrderedCaps {
                order,
                order_kw,
                site_kw,
            }) => {
                // The order's own message may have been lost.
                if self.grid.order().is_none() {
                    self.take_limit(now, order.clone(), out);
                }
                self.grid.take_site_caps(now, first, site_kw);
                self.grid.take_order_caps(now, first, &order, order_kw);
            }
            None => self.grid.take_site_caps(now, first, cap_kw.to_vec()),
        }
        self.keep_shares(out);
    }

    pub(super) fn take_ask(&mut self, now: Instant, ask: Box<Ask>, out: &mut Vec<Action>) {
        let newest = self.planner.plans.generation(now).max(
            self.planner
                .cycle
                .as_ref()
                .map(|it| it.generation)
                .filter(|it| it.first == ask.generation.first),
        );
        // Asks come one at a time. More than a few at once are not a coordinator's, and would starve the others.
        let sound = newest <= Some(ask.generation)
            && self.answering < 3
            && ask.request.is_sound(HORIZON)
            && (ask.generation.first - now.step()).abs() <= 2;
        if sound && ask.round == 0 && is_forecast(&ask.weather) {
            self.planner.cycle = self
                .would_follow_next_plan(now)
                .then(|| self.begin_cycle(&ask))
                .flatten();
        }
        out.push(
            match self
                .planner
                .cycle
                .as_ref()
                .filter(|cycle| sound && cycle.generation == ask.generation)
            {
                Some(cycle) => {
                    self.answering += 1;
                    Action::Work(Job(Work::Answer(
                        cycle.problem.clone(),
                        Box::new(self.planner.search.clone()),
                        ask,
                    )))
                }
                None => Action::Publish(Message::Answer(
                    self.address.clone(),
                    Answer {
                        generation: ask.generation,
                        round: ask.round,
                        reply: None,
                    },
                )),
            },
        );
    }

    pub(super) fn take_plan(
        &mut self,
        now: Instant,
        Plan {
            term,
            trajectory,
            power_kw,
            cap_kw,
            price_eur_per_kwh,
            mut feed_in_eur_per_kwh,
            sun_w_per_m2,
            ordered,
        }: Plan,
        out: &mut Vec<Action>,
    ) -> Result<(), Refusal> {
        self.planner.plans.screen(&term, now)?;
        let are_caps =
            |kw: &[f64]| [0, HORIZON].contains(&kw.len()) && kw.iter().all(|kw| kw.is_finite());
        let is_sound = |it: &OrderedCaps| {
            it.order.limit_kw().is_some() && are_caps(&it.order_kw) && are_caps(&it.site_kw)
        };
        if !are_caps(&cap_kw) || !ordered.as_ref().is_none_or(is_sound) {
            return Err(Refusal::Malformed);
        }
        // The shares hold whatever becomes of the rest.
        self.take_caps(now, term.generation.first, &cap_kw, ordered, out);
        if price_eur_per_kwh.len() != HORIZON
            || !price_eur_per_kwh
                .iter()
                .chain(&feed_in_eur_per_kwh)
                .all(|price| price.is_finite())
        {
            return Err(Refusal::Malformed);
        }
        if (0.0..MOST_SUN_W_PER_M2).contains(&sun_w_per_m2) {
            self.models.sun_w_per_m2 = sun_w_per_m2;
        }
        feed_in_eur_per_kwh.truncate(LONGEST_TERM_STEPS as usize);
        let mut followed = FollowedPlan {
            feed_in_eur_per_kwh,
            heat: None,
            price_eur_per_kwh,
            cooling: is_cooling(&self.rated),
            steering: Vec::new(),
            passed_on_kw: PerStore::default(),
            most_kw: None,
        };
        if let Some(trajectory) = &trajectory {
            if !trajectory.is_sound(HORIZON) {
                return Err(Refusal::Malformed);
            }

            // Without a model of this very horizon, nothing shows that the plan is safe.
            let cycle = self
                .planner
                .cycle
                .as_ref()
                .filter(|cycle| cycle.generation.first == term.generation.first)
                .ok_or(Refusal::Unsafe)?;
            let adopted = self
                .planner
                .search
                .adopt(&cycle.problem, trajectory)
                .ok_or(Refusal::Unsafe)?;
            let term_steps = LONGEST_TERM_STEPS as usize;
            followed.steering = adopted.steering[..term_steps].to_vec();
            let heat = followed.heat.insert(PlannedHeat::default());
            let plant = &cycle.problem.plant;
            for (place, store) in plant.stores.iter().enumerate() {
                followed.passed_on_kw[store.id] =
                    adopted.passed_on_kw[place][..term_steps].to_vec();
                heat.pump_kw[store.id].clone_from(&trajectory.pump_kw[place]);
                for (source, flows_kw) in plant.auxiliaries.iter().zip(&trajectory.auxiliary_kw) {
                    heat.auxiliary_kw[source.id][store.id].clone_from(&flows_kw[place]);
                }
            }
            followed.most_kw = Some(f64::from(adopted.most_kw) - cycle.problem.flows.idle_kw[0]);
            for name in self.rated.apartments.iter().map(|it| &it.name) {
                let charge_kw = cycle
                    .apartments
                    .iter()
                    .position(|each| each == name)
                    .map(|index| trajectory.charge_kw[index].clone());
                let room = cycle
                    .pool
                    .as_ref()
                    .zip(cycle.problem.flows.rooms.as_ref())
                    .and_then(|(pool, rooms)| pool.share_out(name, rooms, &trajectory.rooms_kw));
                out.push(Action::Publish(Message::Charge(
                    self.address.clone(),
                    name.clone(),
                    Box::new(ChargePlan {
                        term,
                        charge_kw,
                        room,
                    }),
                )));
            }
            if let Some(schedule) = self.planner.search.stored() {
                self.actor
                    .keep(out, || Kept::Schedule(term.generation.first, schedule));
            }
            self.day.note_plan(cycle, trajectory, &power_kw);
            if self.actor.settings.shows {
                self.trends
                    .expect(cycle, &adopted.mean_c, &self.models.tank_estimators);
            }
        }
        self.actor.keep(out, || Kept::Plan(term, followed.clone()));
        self.planner.plans.accept(term, followed, now);
        Ok(())
    }
}
