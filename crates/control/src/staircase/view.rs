//! What the staircase shows of itself.

use std::collections::BTreeMap;

use warmgrid_site::{Instant, SgReady, Steering};
use warmgrid_wire::{Message, PlanView, StaircaseView, TankView};

use super::StaircaseRole;
use super::season::reflect;

fn by_signal(steering: Steering) -> BTreeMap<String, f64> {
    let values = [
        ("set_hot_water_c", steering.set_point_c.hot_water),
        ("set_heating_c", steering.set_point_c.heating),
        ("set_pump_limit_kw", steering.limit_kw),
        ("set_sg_ready", steering.sg_ready.map(SgReady::number)),
    ];
    values.into_iter().filter_map(|(signal, value)| Some((signal.into(), value?))).collect()
}

impl StaircaseRole {
    pub(super) fn view(&self, now: Instant, outdoor_c: Option<f64>, power_kw: f64) -> Message {
        let ([water, heating], cooling) = (&self.models.gauges, self.rated.heat_pump.cooling.is_some());
        let heating = heating.view(self.rated.heating_thermostat.at(outdoor_c).min_c);
        let unmirrored = TankView {
            upper_c: heating.lower_c.map(reflect),
            lower_c: heating.upper_c.map(reflect),
            content_c: heating.content_c.map(reflect),
            min_c: reflect(heating.max_c),
            max_c: reflect(heating.min_c),
        };
        let plan = self.plans.newest().filter(|_| self.plans.generation(now).is_some()).and_then(|(plan, first)| {
            let slice = plan.slice.as_ref()?;
            Some(PlanView {
                first,
                hot_water_kw: slice.pump_kw[0].clone(),
                heating_kw: slice.pump_kw[1].clone(),
                auxiliary_kw: slice.auxiliary_kw[0].iter().zip(&slice.auxiliary_kw[1]).map(|(a, b)| a + b).collect(),
                price_eur_per_kwh: plan.price_eur_per_kwh.iter().map(|&price| price as f32).collect(),
            })
        });
        let view = StaircaseView {
            actor: self.actor.view(now),
            hot_water_tank: self.rated.has_hot_water().then(|| water.view(self.rated.hot_water_thermostat.min_c)),
            heating_tank: if cooling { unmirrored } else { heating },
            solar_buffer: self.models.solar.as_ref().map(|solar| solar.buffer.view(0.0)),
            cooling,
            pump: self.command.and_then(|it| it.pump.heat()),
            auxiliary: self.command.and_then(|it| it.auxiliary.heat()),
            power_kw,
            cap_kw: self.grid.cap_kw(now.step()),
            plan,
            steering: (!self.actuation.direct).then(|| by_signal(self.command.unwrap_or_default().steering)),
            ordered_limit: self.grid.order().cloned(),
        };
        Message::StaircaseView(self.address.clone(), Box::new(view))
    }
}
