//! The steps of a staircase's minute: sense, update the models, keep the accounts, and decide.

use warmgrid_site::{Channel, Instant, Link, PerStore, Rates, StaircaseCommand, StaircaseReadings};
use warmgrid_wire::{Condition, Mode};

use super::StaircaseRole;
use super::books::MinuteEntry;
use super::estimate::Costs;
use super::grid::Power;
use super::model::{Observed, PumpNow, Snapshot, StoreNow, electricity, pump_now};
use super::parts::limits::thermostat_now;
use super::parts::season::{self, is_cooling};
use super::plan::Boost;
use super::sense::{PumpMeters, Sensed, Setting};
use crate::records::Kept;
use crate::tank_estimator::TankEstimator;
use crate::tick::Tick;
use crate::{Action, Record, readings, settings};

impl StaircaseRole {
    /// For the step that is running, if the newest plan has it.
    fn rates(&self, now: Instant) -> Option<Rates> {
        let (plan, first) = self.planner.plans.newest()?;
        let index = now.step().index_from(first)?;
        // Feed-in is kept for a plan's term. Beyond that, its last rate stands.
        let feed_in = &plan.feed_in_eur_per_kwh;
        Some(Rates {
            buy_eur_per_kwh: *plan.price_eur_per_kwh.get(index)?,
            sell_eur_per_kwh: feed_in
                .get(index)
                .or(feed_in.last())
                .copied()
                .unwrap_or(0.0),
        })
    }

    fn costs(&self, now: Instant) -> Option<Costs> {
        let electricity_eur_per_kwh = self.rates(now)?.buy_eur_per_kwh;
        let boiler = self
            .rated
            .plant
            .auxiliaries()
            .find_map(|(_, it)| it.gas_efficiency);
        let gas_eur_per_kwh = boiler.map(|efficiency| {
            self.site.fuel_eur_per_kwh(&self.rated.name, now.step()) / efficiency
        });
        Some(Costs {
            electricity_eur_per_kwh,
            auxiliary_eur_per_kwh: gas_eur_per_kwh.unwrap_or(electricity_eur_per_kwh),
        })
    }

    pub(super) fn sense(
        &mut self,
        tick: Tick,
        raw: &StaircaseReadings,
        out: &mut Vec<Action>,
    ) -> Sensed {
        let readings = readings::validated(*raw, self.installed.largest_flow_kw());
        self.actor.log(tick, readings, out);
        let season = self.installed.plant.main_pump().cooling;
        let cooling = season.is_some_and(|it| it.is_due(self.actor.zone.local(tick.now)));
        if cooling != is_cooling(&self.rated) {
            self.rated = season::seasonal(&self.installed, cooling);
            self.planner.cycle = None;
            self.models.change_season(&self.rated);
        }
        let own = self.native_controllers(tick.now, readings.outdoor_c);
        let Self {
            installed,
            rated,
            actuation,
            reports,
            ..
        } = self;
        let setting = Setting {
            installed,
            rated,
            actuation,
            reports,
            rooms: self.models.rooms,
            own,
            command: self.actuators.command,
        };
        self.senses
            .sense(tick, &setting, readings, &mut self.actor.alarms)
    }

    pub(super) fn model(&mut self, tick: Tick, sensed: &Sensed, out: &mut Vec<Action>) {
        let plan = self
            .planner
            .plans
            .current(tick.now)
            .filter(|_| self.actor.mode == Mode::Plan);
        let moment = Observed {
            tick,
            rated: &self.rated,
            actuation: &self.actuation,
            sensed,
            reports: &self.reports,
            plan,
            command: self.actuators.command,
            costs: self.costs(tick.now),
        };
        self.models.observe(&moment, &mut self.actor, out);
        if tick.closed.is_some() {
            self.actor
                .keep(out, || Kept::RoomsAccount(self.models.warmth.clone()));
        }
        if let Some(id) = self.rated.disinfected_store().map(|store| store.id) {
            let coldest_c = self.models.tank_estimators[id]
                .as_ref()
                .and_then(TankEstimator::coldest_c);
            self.actor.check_hygiene(
                tick,
                id.into(),
                self.senses.disinfection_evidence(id, coldest_c),
                out,
            );
        }
        if let Some(potable) = self
            .models
            .potable
            .as_ref()
            .filter(|_| tick.closed.is_some())
            && let Some(store) = self.rated.plant.store_mut(potable.store)
        {
            store.thermostat = potable.thermostat();
        }
        self.actuators.observe(tick, &self.rated, sensed);
        self.planner
            .follower
            .observe(tick, &self.rated.plant, sensed);
    }

    /// Follows the staircase's meter against its shares of the grid limits. Returns the power there.
    pub(super) fn meter(&mut self, tick: Tick, sensed: &Sensed, out: &mut Vec<Action>) -> Power {
        let plant = &self.rated.plant;
        let alarms = &mut self.actor.alarms;
        let cop = electricity::cautious_cops(
            &self.models,
            &self.rated,
            sensed,
            self.grid.headroom(tick).is_some(),
        );
        let power = electricity::power(&self.rated, sensed, cop, self.actor.zone.local(tick.now));
        if self.actor.settings.keeps {
            out.extend(
                self.grid
                    .limited_minutes(tick, power)
                    .map(|it| Action::Keep(Record::Limited(it))),
            );
        }
        let min_run_minutes = plant
            .pumps()
            .map(|(_, pump)| pump.min_run_minutes)
            .fold(0.0, f64::max);
        self.grid.observe(tick, power);
        let order_before = self.grid.dimming.last;
        self.grid
            .dimming
            .observe(tick, &sensed.readings, power, min_run_minutes, alarms);
        self.grid.check_excess(tick, power, min_run_minutes, alarms);
        let reaches_pumps =
            self.actuation.direct || (self.actuation.limit.is_some() && plant.pumps().count() == 1);
        let is_written = match sensed.readings.link {
            Link::KeptOff(signal) => {
                !self.actuation.direct
                    && Channel::Limit.signal() != Some(signal)
                    && !settings::is_somebody_elses(&self.actor.written, Channel::Limit)
            }
            link => link == Link::Obeyed,
        };
        let enforces = is_written && reaches_pumps && !self.rated.has_free_heater();
        if (self.grid.order().is_some() || self.grid.dimming.share_kw().is_some()) && !enforces {
            alarms.note(Condition::LimitUnenforced);
        }
        let order = self.grid.dimming.last;
        if order != order_before {
            self.actor.keep(out, || Kept::OperatorOrder(order));
        }
        self.write_down(tick, sensed, (power, cop), out);
        power
    }

    pub(super) fn write_down(
        &mut self,
        tick: Tick,
        sensed: &Sensed,
        (power, cop): (Power, PerStore<f64>),
        out: &mut Vec<Action>,
    ) {
        let site = &self.site;
        let rated = &self.rated;
        let models = &self.models;
        let reports = &self.reports;
        let rates = self.rates(tick.now);
        let entry = MinuteEntry {
            tick,
            site,
            rated,
            sensed,
            models,
            reports,
            power,
            cop,
            mode: self.actor.mode,
            rates,
        };
        out.extend(
            self.day
                .enter(&entry, &self.trial_plan)
                .map(|day| Action::Keep(Record::Day(Box::new(day)))),
        );
        if let Some(step) = tick.closed {
            self.trends.measure(
                step,
                &self.models.tank_estimators,
                self.actor.mode == Mode::Plan,
            );
            self.actor.keep(out, || Kept::Day(self.day.sums.clone()));
        }
    }

    pub(super) fn decide(&mut self, tick: Tick, sensed: &Sensed) -> StaircaseCommand {
        let is_trial_day = self.trial_plan.stands_aside(tick.now);
        let headroom = self.grid.headroom(tick);
        if is_trial_day {
            self.actor.alarms.note(Condition::TrialDay);
        }
        let boost = Boost::new(
            &self.boosts(tick.now),
            &self.rated,
            &self.actuation,
            &self.actor.written,
        );
        let is_hands_off =
            is_trial_day || self.is_kept_off || self.models.estimator.hands_off(tick.now);
        let stands_aside = is_hands_off && boost.is_none();
        let is_plannable = self.is_plannable(tick.now) && !stands_aside;
        let rated = &self.rated;
        let models = &self.models;
        let readings = &sensed.readings;
        let store = |tank| {
            let thermostat =
                thermostat_now(rated.plant.store(tank)?, readings.outdoor_c, sensed.shift_k);
            Some(StoreNow {
                tank_estimator: models.tank_estimators[tank].as_ref()?,
                thermostat,
                outflow_kw: sensed.load_kw[tank].unwrap_or(0.0),
            })
        };
        let pump = |(id, installed)| {
            let meters = PumpMeters::of(rated, id, installed, readings);
            let cascade = &self.actuators.cascades[id];
            PumpNow {
                id,
                stores: meters.stores,
                rated: pump_now(rated, &meters, sensed),
                installed_kw: installed.max_heat_kw,
                electric_kw: meters.electric_kw,
                source_c: sensed.source_c[id],
                is_running: cascade.is_running(),
                locked_minutes: cascade.locked_minutes(installed),
                may_misdirect: self.senses.pumps[id].may_misdirect(),
                observer: &models.observers[id],
            }
        };
        let snapshot = Snapshot {
            now: tick.now,
            rated,
            stores: PerStore::from_fn(store),
            buffer: models.solar.as_ref().map(|it| &it.buffer),
            pumps: rated.plant.pumps().rev().map(pump).collect(),
            cop: electricity::cautious_cops(models, rated, sensed, headroom.is_some()),
            intake_c: models.intakes_c(rated, sensed),
            own: self.native_controllers(tick.now, readings.outdoor_c),
            rooms: models.rooms,
            outdoor_c: readings.outdoor_c,
            given: self.actuators.write_budget.given,
            hours: tick.hours,
            hours_left: tick.hours_left(),
            headroom,
            is_blind: models
                .tank_estimators
                .values()
                .flatten()
                .any(TankEstimator::is_blind),
            has_pump_away: self
                .senses
                .pumps
                .values()
                .any(|detector| detector.is_away()),
        };
        let own_hours = self.actor.hygiene.map(|clock| clock.due_hours);
        let due_hours = || {
            self.reports
                .disinfection_due_hours(rated, tick.now.step(), own_hours)
        };
        let mut request = self.planner.request(
            tick,
            &snapshot,
            self.actor.zone.local(tick.now),
            is_plannable,
            due_hours,
        );
        request.boost = boost;
        self.planner
            .give_way(&snapshot, &self.actuation, &mut request);
        let follows_plan = if self.actuation.direct {
            request.planned.is_some()
        } else {
            request.steering.is_some()
        };
        self.actor.mode = if follows_plan {
            Mode::Plan
        } else {
            Mode::Fallback
        };
        let mut allowed = match stands_aside {
            true => {
                self.guard
                    .stand_aside(&snapshot, &self.actuation, &request, &mut self.actor.alarms)
            }
            false => self
                .guard
                .rule(&snapshot, &self.actuation, &request, &mut self.actor.alarms),
        };
        for channel in
            Channel::all().filter(|&it| settings::is_somebody_elses(&self.actor.written, it))
        {
            channel.set(&mut allowed.steering, None);
        }
        self.actuators.act(
            &snapshot,
            &self.actuation,
            allowed,
            readings.link == Link::Obeyed,
        )
    }
}
