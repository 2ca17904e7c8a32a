//! What the staircase does with each message: apartments' reports, orders, the coordinator's asks and its plans.

use serde::{Deserialize, Serialize};
use warmgrid_plan::Slice;
use warmgrid_site::{Apartment, CentralTank, HORIZON, Instant, Name, Steering, Step, Weather};
use warmgrid_wire::{Answer, ApartmentReport, Ask, ChargePlan, Directive, GridShare, Message, Order, Plan, Refusal};

use super::StaircaseRole;
use crate::plans::LONGEST_TERM_STEPS;
use crate::record::Kept;
use crate::role::Work;
use crate::{Action, Job};

/// An accepted plan.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Followed {
    /// `None` for a plan that gave only a share of the grid limit.
    pub slice: Option<Slice>,
    pub price_eur_per_kwh: Vec<f64>,
    /// The season that it was made for.
    pub cooling: bool,
    /// For each step that it can be followed in, if it came from a schedule.
    #[serde(default)]
    pub steering: Vec<Steering>,
}

fn is_forecast(weather: &[Weather]) -> bool {
    let plausible = |it: &Weather| {
        it.outdoor_c.abs() < 100.0 && [it.ghi_w_per_m2, it.dhi_w_per_m2].iter().all(|w| (0.0..3000.0).contains(w))
    };
    weather.len() == HORIZON && weather.iter().all(plausible)
}

impl StaircaseRole {
    pub(super) fn take_report(&mut self, apartment: Name, report: ApartmentReport) {
        let sound = report.tank.as_ref().is_none_or(|tank| tank.is_sound(HORIZON))
            && report.room_c.is_none_or(|c| c.abs() < 100.0)
            && report.disinfection_due_hours.is_none_or(f64::is_finite);
        if sound && self.rated.apartments.iter().any(|it| it.name == apartment) {
            self.reports.insert(apartment, report);
        }
    }

    pub(super) fn fresh_report(&self, apartment: &Name, step: Step) -> Option<&ApartmentReport> {
        self.reports.get(apartment).filter(|report| (step - report.first).abs() <= 1)
    }

    pub(super) fn room_temperatures(&self, step: Step) -> Vec<(&Apartment, Option<f64>)> {
        self.rated
            .apartments
            .iter()
            .map(|it| (it, self.fresh_report(&it.name, step).and_then(|report| report.room_c)))
            .collect()
    }

    /// The earliest of the tanks' that need any.
    pub(super) fn disinfection_due_hours(&self, step: Step) -> f64 {
        let locals = self.rated.apartments.iter().filter(|it| it.tank.disinfection.is_some());
        let locals = locals.filter_map(|it| self.fresh_report(&it.name, step)?.disinfection_due_hours);
        locals.chain(self.actor.hygiene.map(|clock| clock.due_hours)).fold(f64::MAX, f64::min)
    }

    /// Passes each apartment its own, each time, so that one that missed them catches up.
    pub(super) fn take_orders(&mut self, orders: Vec<Order>, out: &mut Vec<Action>) {
        for name in self.rated.apartments.iter().map(|it| &it.name) {
            let own = |order: &&Order| match &order.directive {
                Directive::Boost { apartment, .. } | Directive::Away { apartment, .. } => apartment == name,
                directive => matches!(directive, Directive::BackUp { .. }),
            };
            out.push(Action::Publish(Message::ApartmentOrders(
                self.address.clone(),
                name.clone(),
                orders.iter().filter(own).cloned().collect(),
            )));
        }
        self.actor.take_orders(orders, out);
    }

    pub(super) fn take_ask(&mut self, now: Instant, ask: Box<Ask>, out: &mut Vec<Action>) {
        let newest = self
            .plans
            .generation(now)
            .max(self.cycle.as_ref().map(|it| it.generation).filter(|it| it.first == ask.generation.first));
        // Asks come one at a time. More than a few at once are not a coordinator's, and would starve the others.
        let sound = newest <= Some(ask.generation)
            && self.answering < 3
            && ask.request.is_sound(HORIZON)
            && (ask.generation.first - now.step()).abs() <= 2;
        if sound && ask.round == 0 && is_forecast(&ask.weather) {
            self.cycle = self.is_plannable(now).then(|| self.begin_cycle(&ask)).flatten();
        }
        out.push(match self.cycle.as_ref().filter(|cycle| sound && cycle.generation == ask.generation) {
            Some(cycle) => {
                self.answering += 1;
                let scheduling = cycle.machine.clone().map(|machine| (machine, Box::new(self.scheduler.clone())));
                Action::Work(Job(Work::Answer(cycle.plant.clone(), scheduling, ask)))
            }
            None => Action::Publish(Message::Answer(
                self.address.clone(),
                Answer { generation: ask.generation, round: ask.round, reply: None },
            )),
        });
    }

    pub(super) fn take_plan(
        &mut self,
        now: Instant,
        Plan { term, slice, cap_kw, price_eur_per_kwh, .. }: Plan,
        out: &mut Vec<Action>,
    ) -> Result<(), Refusal> {
        self.plans.screen(&term, now)?;
        if ![0, HORIZON].contains(&cap_kw.len())
            || price_eur_per_kwh.len() != HORIZON
            || !cap_kw.iter().chain(&price_eur_per_kwh).all(|value| value.is_finite())
        {
            return Err(Refusal::Malformed);
        }
        let mut steering = Vec::new();
        if let Some(slice) = &slice {
            // Without a model of this very horizon, nothing shows that the plan is safe.
            let cycle = self
                .cycle
                .as_ref()
                .filter(|cycle| cycle.generation.first == term.generation.first)
                .ok_or(Refusal::Unsafe)?;
            if cycle.machine.is_some() {
                // Only a slice that it has offered itself has a schedule behind it.
                steering = self.scheduler.adopt(slice).ok_or(Refusal::Unsafe)?;
                steering.truncate(LONGEST_TERM_STEPS as usize);
            } else {
                cycle.judge(slice, Some(&cap_kw[..]).filter(|caps| !caps.is_empty()))?;
            }
            let central_c = self.models.gauges[CentralTank::HotWater as usize].top_c();
            for name in self.rated.apartments.iter().map(|it| &it.name) {
                let charge_kw =
                    cycle.apartments.iter().position(|each| each == name).map(|index| slice.charge_kw[index].clone());
                let room = cycle
                    .pool
                    .as_ref()
                    .zip(cycle.plant.rooms.as_ref())
                    .and_then(|(pool, rooms)| pool.share_out(name, rooms, &slice.rooms_kw));
                out.push(Action::Publish(Message::Charge(
                    self.address.clone(),
                    name.clone(),
                    Box::new(ChargePlan { term, charge_kw, room, central_c }),
                )));
            }
            let riser_kw = cycle.plant.central[0].demand_kw[0]
                + slice.charge_kw.iter().map(|flow| f64::from(flow[0])).sum::<f64>();
            self.models.expect_riser(term.generation.first, riser_kw);
        }
        self.take_share(now, term.generation.first, cap_kw);
        let followed = Followed { slice, price_eur_per_kwh, steering, cooling: self.rated.heat_pump.cooling.is_some() };
        self.actor.keep(out, || Kept::Share(self.share.clone()));
        self.actor.keep(out, || Kept::Plan(term, followed.clone()));
        self.plans.accept(term, followed, now);
        Ok(())
    }

    pub(super) fn cap_kw(&self, step: Step) -> Option<f64> {
        self.share.at(step, self.site.grid_limit.at(step, &self.actor.zone))
    }

    /// After a jump of the clock it is unknown which step's share applies, so the least of them does.
    pub(super) fn distrust_share(&mut self, now: Instant, out: &mut Vec<Action>) {
        if let Some(least_kw) = self.share.cap_kw.iter().copied().reduce(f64::min) {
            (self.share.first, self.share.cap_kw) = (now.step(), vec![least_kw; HORIZON]);
            self.actor.keep(out, || Kept::Share(self.share.clone()));
        }
    }

    /// The share for the present step stays as it is.
    fn take_share(&mut self, now: Instant, first: Step, cap_kw: Vec<f64>) {
        let before = (now.step().0..first.0).map(|step| self.cap_kw(Step(step)).unwrap_or(GridShare::NO_CAP_KW));
        self.share = GridShare {
            first: first.min(now.step()),
            cap_kw: before.chain(cap_kw).collect(),
            portion: self.share.portion,
        };
    }
}
