//! The fourth step of a tick: the last word on every source, and on what a pump's own controller is asked.
//!
//! Each rule may overrule those before it: comfort, then hygiene, then the grid limit, then the tanks' limits and the
//! compressors'.

mod curve;
mod driven;
mod fired;
mod heater;
mod limit;
mod steered;
#[cfg(test)]
mod timelines;

use warmgrid_plan::Channel;
use warmgrid_site::{Actuation, CentralTank, Drive, PerSource, Steering};
use warmgrid_wire::Condition;

use self::curve::CurveGuard;
use self::driven::{DrivenGuard, left_alone};
use self::heater::HeaterGuard;
use self::steered::SteeredGuard;
use super::model::Picture;
use super::parts::limits::{TRANSFER_OFF_K, TRANSFER_ON_K, tank_limit_c};
use super::parts::rations::paces;
use super::plan::{Heats, Wish};
use crate::Watch;
use crate::backup::Hysteresis;

/// Beside a heater, a pump that runs by itself may add this many times the power of its lowest speed in a minute.
const SPEEDING_UP: f64 = 1.25;
/// The solar transfer starts only with this much room in the tank.
const TRANSFER_ROOM_K: f64 = 1.0;

/// What the guard lets pass.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Ruling {
    pub drives: PerSource<Drive>,
    pub steering: Steering,
    /// The signals that go back to the pump at once, if they may not be changed now.
    pub urgent: Vec<Channel>,
    pub solar_transfer: Option<bool>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Guard {
    driven: DrivenGuard,
    steered: SteeredGuard,
    curve: CurveGuard,
    heater: HeaterGuard,
    transferring: Hysteresis,
}

impl Guard {
    pub fn rule(
        &mut self,
        picture: &Picture,
        actuation: &Actuation,
        wish: &Wish,
        watch: &mut Watch,
    ) -> Ruling {
        let is_handed_back = picture.is_blind || picture.has_pump_away;
        if is_handed_back {
            watch.note(Condition::HandedBack);
        }
        let mut ruling = Ruling {
            solar_transfer: Some(self.solar_transfer(picture)),
            ..Ruling::default()
        };
        if actuation.direct && !is_handed_back {
            let (heats, pumps_kw) = self.driven.rule(picture, wish, watch);
            for pump in &picture.pumps {
                ruling.drives[pump.id] = Drive::told(heats[pump.id]);
            }
            fired::rule(picture, &heats, pumps_kw, &mut ruling.drives, watch);
        } else {
            self.rule_beside_pumps(picture, actuation, wish, &mut ruling, watch);
        }
        self.curve.rule(
            picture,
            actuation,
            wish.steering.unwrap_or_default(),
            &mut ruling,
            watch,
        );
        self.heater.rule(
            picture,
            actuation,
            wish.steering.is_some() && !actuation.direct && !is_handed_back,
            &mut ruling,
            watch,
        );
        // The other sources need the tanks' temperatures too. But a grid limit comes first, and needs the heartbeat.
        if picture.is_blind && picture.leeway.is_none() {
            for (id, _) in picture.rated.plant.auxiliaries() {
                ruling.drives[id] = Drive::Own;
            }
            ruling.solar_transfer = None;
        }
        ruling
    }

    /// While the equipment is left to its own controls. Only a grid limit and a disinfection that cannot wait come
    /// before that.
    pub fn stand_aside(
        &mut self,
        picture: &Picture,
        actuation: &Actuation,
        wish: &Wish,
        watch: &mut Watch,
    ) -> Ruling {
        if wish.disinfection_c.is_some() {
            return self.rule(picture, actuation, wish, watch);
        }
        watch.note(Condition::HandedBack);
        let mut ruling = Ruling {
            urgent: paces(actuation).map(|(channel, _)| channel).collect(),
            ..Ruling::default()
        };
        if picture.leeway.is_some() {
            ruling = Ruling {
                solar_transfer: Some(self.solar_transfer(picture)),
                ..Ruling::default()
            };
            self.rule_beside_pumps(picture, actuation, wish, &mut ruling, watch);
        }
        ruling
    }

    /// For pumps that their own controllers run.
    fn rule_beside_pumps(
        &mut self,
        picture: &Picture,
        actuation: &Actuation,
        wish: &Wish,
        ruling: &mut Ruling,
        watch: &mut Watch,
    ) {
        let mut heats =
            Heats::from_fn(|id| wish.planned.and_then(|it| it[id]).or(wish.back_up[id]));
        self.driven
            .finish_disinfection(picture, wish, &mut heats, watch);
        // The pumps' heat is the cheaper, so they are left room to start or to speed up.
        let mut pumps_kw = 0.0;
        for pump in &picture.pumps {
            let [least_kw, most_kw] = [pump.rated.min_heat_kw(), pump.rated.max_heat_kw]
                .map(|kw| kw / picture.least_cop(pump));
            pumps_kw += pump
                .electric_kw
                .map_or(most_kw, |kw| kw + SPEEDING_UP * least_kw);
        }
        let heaters_kw = fired::rule(picture, &heats, pumps_kw, &mut ruling.drives, watch);
        let mut leeway = picture.leeway;
        if let Some(leeway) = &mut leeway {
            leeway.allowed_kwh -= heaters_kw * picture.hours_left;
        }
        if !actuation.direct {
            return self
                .steered
                .rule(picture, actuation, (wish, leeway), ruling, watch);
        }
        for pump in &picture.pumps {
            let (drive, drawn_kw) = left_alone(picture, pump, leeway, watch);
            ruling.drives[pump.id] = drive;
            leeway = leeway.map(|it| it.less(drawn_kw, picture.hours_left));
        }
    }

    /// A differential controller, as in any solar station.
    fn solar_transfer(&mut self, picture: &Picture) -> bool {
        let Some(tank) = picture.stores.hot_water.map(|store| store.gauge) else {
            return false;
        };
        let lead_k = picture
            .buffer
            .and_then(|it| Some(it.sensors.upper_c? - tank.sensors.lower_c?));
        let lead_k = lead_k.unwrap_or(f64::NEG_INFINITY);
        let hottest_c = tank.sensors.upper_c.and(tank.hottest_c());
        let room_k = hottest_c.map_or(0.0, |c| {
            tank_limit_c(picture.rated, CentralTank::HotWater) - c
        });
        self.transferring.switch(
            lead_k > TRANSFER_ON_K && room_k > TRANSFER_ROOM_K,
            lead_k < TRANSFER_OFF_K || room_k <= 0.0,
        )
    }
}
