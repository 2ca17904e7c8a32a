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

use warmgrid_site::{Actuation, Channel, Drive, PerSource, Steering};
use warmgrid_wire::Condition;

use self::curve::CurveGuard;
use self::driven::{DrivenGuard, left_alone};
use self::heater::HeaterGuard;
use self::steered::SteeredGuard;
use super::model::Snapshot;
use super::parts::limits::{TRANSFER_OFF_K, TRANSFER_ON_K, tank_limit_c};
use super::plan::ControlRequest;
use crate::AlarmManager;
use crate::hysteresis::Hysteresis;

/// Beside a heater, a pump that runs by itself may add this many times the power of its lowest speed in a minute.
const SPEEDING_UP: f64 = 1.25;
/// The solar transfer starts only with this much room in the tank.
const TRANSFER_ROOM_K: f64 = 1.0;

/// What the guard lets pass.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct AllowedCommand {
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
        snapshot: &Snapshot,
        actuation: &Actuation,
        request: &ControlRequest,
        alarms: &mut AlarmManager,
    ) -> AllowedCommand {
        let is_handed_back = snapshot.is_blind || snapshot.has_pump_away;
        if is_handed_back {
            alarms.note(Condition::HandedBack);
        }
        let mut allowed = AllowedCommand {
            solar_transfer: Some(self.solar_transfer(snapshot)),
            ..AllowedCommand::default()
        };
        if actuation.direct && !is_handed_back {
            let (heats, pumps_kw) = self.driven.rule(snapshot, request, alarms);
            for pump in &snapshot.pumps {
                allowed.drives[pump.id] = Drive::told(heats[pump.id]);
            }
            fired::rule(snapshot, &heats, pumps_kw, &mut allowed.drives, alarms);
        } else {
            self.rule_beside_pumps(snapshot, actuation, request, &mut allowed, alarms);
        }
        self.curve
            .rule(snapshot, actuation, request, &mut allowed, alarms);
        self.heater.rule(
            snapshot,
            actuation,
            request.steering.is_some() && !actuation.direct && !is_handed_back,
            &mut allowed,
            alarms,
        );
        // The other sources need the tanks' temperatures too. But a grid limit comes first, and needs the heartbeat.
        if snapshot.is_blind && snapshot.headroom.is_none() {
            for (id, _) in snapshot.rated.plant.auxiliaries() {
                allowed.drives[id] = Drive::Own;
            }
            allowed.solar_transfer = None;
        }
        allowed
    }

    /// While the equipment is left to its own controls. Only a grid limit and a disinfection that cannot wait come
    /// before that.
    pub fn stand_aside(
        &mut self,
        snapshot: &Snapshot,
        actuation: &Actuation,
        request: &ControlRequest,
        alarms: &mut AlarmManager,
    ) -> AllowedCommand {
        if request.disinfection_c.is_some() {
            return self.rule(snapshot, actuation, request, alarms);
        }
        alarms.note(Condition::HandedBack);
        let mut allowed = AllowedCommand {
            urgent: actuation.inputs().map(|(channel, _)| channel).collect(),
            ..AllowedCommand::default()
        };
        if snapshot.headroom.is_some() {
            allowed = AllowedCommand {
                solar_transfer: Some(self.solar_transfer(snapshot)),
                ..AllowedCommand::default()
            };
            self.rule_beside_pumps(snapshot, actuation, request, &mut allowed, alarms);
        }
        allowed
    }

    /// For pumps that their own controllers run.
    fn rule_beside_pumps(
        &mut self,
        snapshot: &Snapshot,
        actuation: &Actuation,
        request: &ControlRequest,
        allowed: &mut AllowedCommand,
        alarms: &mut AlarmManager,
    ) {
        let mut heats = request.heats();
        self.driven
            .finish_disinfection(snapshot, request, &mut heats, alarms);
        // The pumps' heat is the cheaper, so they are left room to start or to speed up.
        let mut pumps_kw = 0.0;
        for pump in &snapshot.pumps {
            let [least_kw, most_kw] = [pump.rated.min_heat_kw(), pump.rated.max_heat_kw]
                .map(|kw| kw / snapshot.least_cop(pump));
            pumps_kw += pump
                .electric_kw
                .map_or(most_kw, |kw| kw + SPEEDING_UP * least_kw);
        }
        let heaters_kw = fired::rule(snapshot, &heats, pumps_kw, &mut allowed.drives, alarms);
        let mut headroom = snapshot.headroom;
        if let Some(headroom) = &mut headroom {
            headroom.allowed_kwh -= heaters_kw * snapshot.hours_left;
        }
        if !actuation.direct {
            return self
                .steered
                .rule(snapshot, actuation, (request, headroom), allowed, alarms);
        }
        for pump in &snapshot.pumps {
            let (drive, drawn_kw) = left_alone(snapshot, pump, headroom, alarms);
            allowed.drives[pump.id] = drive;
            headroom = headroom.map(|it| it.less(drawn_kw, snapshot.hours_left));
        }
    }

    /// A differential controller, as in any solar station.
    fn solar_transfer(&mut self, snapshot: &Snapshot) -> bool {
        let Some(id) = snapshot.rated.plant.solar_store() else {
            return false;
        };
        let Some(tank) = snapshot.stores[id].map(|store| store.tank_estimator) else {
            return false;
        };
        let lead_k = snapshot
            .buffer
            .and_then(|it| Some(it.sensors.upper_c? - tank.sensors.lower_c?));
        let lead_k = lead_k.unwrap_or(f64::NEG_INFINITY);
        let hottest_c = tank.sensors.upper_c.and(tank.hottest_c());
        let room_k = hottest_c.map_or(0.0, |c| tank_limit_c(snapshot.rated, id) - c);
        self.transferring.switch(
            lead_k > TRANSFER_ON_K && room_k > TRANSFER_ROOM_K,
            lead_k < TRANSFER_OFF_K || room_k <= 0.0,
        )
    }
}
