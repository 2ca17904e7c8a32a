//! What the staircase shows of itself.

use std::collections::BTreeMap;

use warmgrid_site::{
    Channel, HORIZON, HeatSource, Instant, Medium, PerStore, SourceId, SourceKind, Steering,
    StoreId,
};
use warmgrid_wire::{
    BuildingView, Fuel, Message, PlanView, SourceView, StaircaseView, StoreView, TankView, UnitView,
};

use super::StaircaseRole;
use super::grid::Power;
use super::parts::compressor::CascadeUnit;
use super::parts::limits::thermostat_now;
use super::parts::rooms::set_point_c;
use super::parts::season::{is_cooling, reflect};
use super::sense::Sensed;

fn by_signal(steering: Steering) -> BTreeMap<String, f64> {
    Channel::all()
        .filter_map(|channel| Some((channel.signal()?.into(), channel.get(&steering)?)))
        .collect()
}

fn total_kw<'a>(flows_kw: impl Iterator<Item = &'a Vec<f32>> + Clone) -> Vec<f32> {
    (0..HORIZON)
        .map(|step| {
            flows_kw
                .clone()
                .filter_map(|flow| flow.get(step))
                .fold(0.0, |sum, kw| sum + kw)
        })
        .collect()
}

fn unmirrored(tank: TankView) -> TankView {
    TankView {
        upper_c: tank.lower_c.map(reflect),
        lower_c: tank.upper_c.map(reflect),
        content_c: tank.content_c.map(reflect),
        min_c: reflect(tank.max_c),
        max_c: reflect(tank.min_c),
    }
}

impl StaircaseRole {
    fn tank_view(&self, tank: StoreId, sensed: &Sensed) -> Option<TankView> {
        let min_c = thermostat_now(
            self.rated.plant.store(tank)?,
            sensed.readings.outdoor_c,
            sensed.shift_k,
        )
        .min_c;
        let view = self.models.tank_estimators[tank].as_ref()?.view(min_c);
        Some(if tank.follows_curve() && is_cooling(&self.rated) {
            unmirrored(view)
        } else {
            view
        })
    }

    fn source_view(&self, source: &HeatSource) -> SourceView {
        let fuel = match &source.kind {
            SourceKind::Pump(pump) => match pump.medium {
                Medium::Air => Fuel::Air,
                Medium::Ground { .. } => Fuel::Ground,
                Medium::Water { .. } => Fuel::Water,
            },
            SourceKind::Auxiliary(it) if it.is_electric() => Fuel::Electricity,
            SourceKind::Auxiliary(_) => Fuel::Gas,
        };
        let cascade = &self.actuators.cascades[source.id];
        let unit = |it: &CascadeUnit| UnitView {
            running: it.compressor.running,
            faulty: it.faulty,
            run_hours: it.compressor.run_hours,
        };
        SourceView {
            id: source.id,
            fuel,
            commanded: self
                .actuators
                .command
                .and_then(|it| it.drives[source.id].heat()),
            units: if cascade.is_staged() {
                cascade.units.iter().map(unit).collect()
            } else {
                Vec::new()
            },
        }
    }

    fn building_view(&self, now: Instant, sensed: &Sensed) -> Option<BuildingView> {
        let rooms = self.models.rooms;
        let band = self.rated.room_band?;
        let usual_c = || set_point_c(&self.rated, self.actor.zone.local(now));
        Some(BuildingView {
            coldest_c: rooms.map(|it| it.coldest_c),
            mean_c: rooms.map(|it| it.mean_c),
            warmest_c: rooms.map(|it| it.warmest_c),
            min_c: band.min_c,
            max_c: band.max_c,
            target_c: band
                .target_c
                .or(self.models.estimator.owed_room_c())
                .unwrap_or_else(usual_c),
            trim_k: self.models.estimator.flow_trim_k(),
            shift_k: self
                .actuators
                .write_budget
                .given
                .curve_shift_k(self.rated.curve.at(sensed.readings.outdoor_c).min_c),
        })
    }

    fn plan_view(&self, now: Instant) -> Option<PlanView> {
        let (plan, first) = self
            .planner
            .plans
            .newest()
            .filter(|_| self.planner.plans.generation(now).is_some())?;
        let heat = plan.heat.as_ref()?;
        let pumped_kw = |is_for_rooms: bool| {
            let flows = StoreId::ALL
                .into_iter()
                .filter(|id| id.follows_curve() == is_for_rooms);
            total_kw(flows.map(|id| &heat.pump_kw[id]))
        };
        let has_auxiliary = self.rated.plant.auxiliaries().next().is_some();
        Some(PlanView {
            first,
            hot_water_kw: pumped_kw(false),
            heating_kw: pumped_kw(true),
            auxiliary_kw: if has_auxiliary {
                total_kw(heat.auxiliary_kw.values().flat_map(PerStore::values))
            } else {
                Vec::new()
            },
            price_eur_per_kwh: plan
                .price_eur_per_kwh
                .iter()
                .map(|&price| price as f32)
                .collect(),
            surplus: self.trends.surplus.clone(),
            disinfecting: self.trends.disinfecting.clone(),
        })
    }

    pub(super) fn view(&self, now: Instant, sensed: &Sensed, power: Power) -> Message {
        let command = self.actuators.command.unwrap_or_default();
        let min_c = self.rated.curve.at(sensed.readings.outdoor_c).min_c;
        let max_c = self.rated.flow_max_c;
        let no_tank = TankView {
            upper_c: None,
            lower_c: None,
            content_c: None,
            min_c,
            max_c,
        };
        let plan = self.plan_view(now);
        let plant = &self.rated.plant;
        let mut actor = self.actor.view(now);
        actor.models.extend(self.models.estimator.networks());
        let view = StaircaseView {
            actor,
            tanks: plant
                .store_ids()
                .filter_map(|id| {
                    Some(StoreView {
                        id,
                        tank: self.tank_view(id, sensed)?,
                    })
                })
                .collect(),
            hot_water_tank: plant.taps_store().and_then(|id| self.tank_view(id, sensed)),
            heating_tank: plant
                .curve_store()
                .and_then(|id| self.tank_view(id, sensed))
                .unwrap_or(no_tank),
            solar_buffer: self
                .models
                .solar
                .as_ref()
                .map(|solar| solar.buffer.view(0.0)),
            cooling: is_cooling(&self.rated),
            pump: command.drives[SourceId::MAIN_PUMP].heat(),
            auxiliary: plant
                .auxiliaries()
                .next()
                .and_then(|(id, _)| command.drives[id].heat()),
            power_kw: power.total_kw(),
            power_is_metered: power.is_metered,
            cap_kw: self.grid.cap_kw(now.step()),
            trends: self.trends.views(now.step(), plan.is_some()),
            plan,
            steering: (!self.actuation.direct).then(|| by_signal(command.steering)),
            ordered_limit: self.grid.order().cloned(),
            links: self.rated.plant.links.clone(),
            sources: self
                .rated
                .plant
                .sources
                .iter()
                .map(|source| self.source_view(source))
                .collect(),
            building: self.building_view(now, sensed),
            authority: self.models.estimator.view(now),
            audit: self.models.estimator.audit.clone(),
        };
        Message::StaircaseView(self.address.clone(), Box::new(view))
    }
}
