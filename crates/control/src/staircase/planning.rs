//! What the staircase does with each message: apartments' reports, the coordinator's asks, and its plans.

use std::sync::Arc;

use warmgrid_site::{HORIZON, Instant, Name, Weather};
use warmgrid_wire::{Answer, ApartmentReport, Ask, ChargePlan, GridShare, Message, Plan, Refusal};

use super::StaircaseRole;
use super::cycle::Cycle;
use super::models::Situation;
use crate::role::Work;
use crate::{Action, Job};

fn is_forecast(weather: &[Weather]) -> bool {
    let plausible = |it: &Weather| {
        it.outdoor_c.abs() < 100.0 && [it.ghi_w_per_m2, it.dhi_w_per_m2].iter().all(|w| (0.0..3000.0).contains(w))
    };
    weather.len() == HORIZON && weather.iter().all(plausible)
}

impl StaircaseRole {
    pub(super) fn take_report(&mut self, apartment: Name, report: ApartmentReport) {
        let sound = report.tank.as_ref().is_none_or(|tank| tank.is_sound(HORIZON))
            && report.room_c.is_none_or(|c| c.abs() < 100.0);
        if sound && self.rated.apartments.iter().any(|it| it.name == apartment) {
            self.reports.insert(apartment, report);
        }
    }

    /// The rooms' mean distance from their set-points.
    pub(super) fn room_offset_k(&self) -> f64 {
        let offset = |it: &warmgrid_site::Apartment| Some(self.reports.get(&it.name)?.room_c? - it.room.setpoint_c);
        let (sum_k, count) = self
            .rated
            .apartments
            .iter()
            .filter_map(offset)
            .fold((0.0, 0.0_f64), |(sum, count), k| (sum + k, count + 1.0));
        sum_k / count.max(1.0)
    }

    pub(super) fn take_ask(&mut self, now: Instant, ask: Box<Ask>, out: &mut Vec<Action>) {
        let outranked = self.plans.generation(now).is_some_and(|held| ask.generation <= held);
        let sound = !outranked && ask.request.is_sound(HORIZON) && (ask.generation.first - now.step()).abs() <= 2;
        if sound && ask.round == 0 && is_forecast(&ask.weather) {
            self.cycle = self.begin_cycle(&ask);
        }
        out.push(match self.cycle.as_ref().filter(|cycle| sound && cycle.generation == ask.generation) {
            Some(cycle) => Action::Work(Job(Work::Answer(cycle.plant.clone(), ask))),
            None => Action::Publish(Message::Answer(
                self.address.clone(),
                Answer { generation: ask.generation, round: ask.round, reply: None },
            )),
        });
    }

    fn begin_cycle(&self, ask: &Ask) -> Option<Cycle> {
        let first = ask.generation.first;
        let (mut apartments, mut locals, mut unplanned_kw) = (Vec::new(), Vec::new(), 0.0);
        for apartment in &self.rated.apartments {
            match self
                .reports
                .get(&apartment.name)
                .filter(|report| (first - report.first).abs() <= 1)
                .and_then(|report| report.tank.clone())
            {
                Some(tank) => {
                    apartments.push(apartment.name.clone());
                    locals.push(tank);
                }
                None => unplanned_kw += apartment.hot_water_kwh_per_year / 8760.0,
            }
        }
        let last =
            self.plans.newest().and_then(|(slice, began)| Some(slice.as_ref()?.shifted(first.index_from(began)?)));
        let situation = Situation {
            first,
            weather: &ask.weather,
            locals,
            unplanned_kw,
            room_offset_k: self.room_offset_k(),
            compressor: &self.guard.compressor,
            last,
        };
        let plant = Arc::new(self.models.plant(&self.rated, situation)?);
        Some(Cycle { generation: ask.generation, plant, prices: ask.request.prices.clone(), apartments })
    }

    pub(super) fn take_plan(
        &mut self,
        now: Instant,
        Plan { term, slice, cap_kw, .. }: Plan,
        out: &mut Vec<Action>,
    ) -> Result<(), Refusal> {
        self.plans.screen(&term, now)?;
        if ![0, HORIZON].contains(&cap_kw.len()) || !cap_kw.iter().all(|kw| kw.is_finite()) {
            return Err(Refusal::Malformed);
        }
        if let Some(slice) = &slice {
            // Without a model of this very horizon, nothing shows that the plan is safe.
            let cycle = self
                .cycle
                .as_ref()
                .filter(|cycle| cycle.generation.first == term.generation.first)
                .ok_or(Refusal::Unsafe)?;
            cycle.judge(slice, Some(&cap_kw[..]).filter(|caps| !caps.is_empty()))?;
            for (apartment, charge_kw) in cycle.apartments.iter().zip(&slice.charge_kw) {
                let plan = ChargePlan { term, charge_kw: charge_kw.clone() };
                out.push(Action::Publish(Message::Charge(self.address.clone(), apartment.clone(), plan)));
            }
            let riser_kw = cycle.plant.central[0].demand_kw[0]
                + slice.charge_kw.iter().map(|flow| f64::from(flow[0])).sum::<f64>();
            self.models.expect_riser(term.generation.first, riser_kw);
        }
        self.take_share(now, term.generation.first, cap_kw);
        self.plans.accept(term, slice, now);
        Ok(())
    }

    /// The share for the present step stays as it is. No share can exceed the site file's limit for the whole district.
    fn take_share(&mut self, now: Instant, first: warmgrid_site::Step, cap_kw: Vec<f64>) {
        let before = (now.step().0..first.0).map(|step| self.share.at(warmgrid_site::Step(step)).unwrap_or(f64::MAX));
        let most_kw = self.grid_limit_kw.unwrap_or(f64::MAX);
        let cap_kw = if cap_kw.is_empty() && self.share.standing_kw.is_none() {
            cap_kw
        } else {
            before.chain(cap_kw).map(|kw| kw.min(most_kw)).collect()
        };
        self.share = GridShare { first: first.min(now.step()), cap_kw, standing_kw: self.share.standing_kw };
    }
}
