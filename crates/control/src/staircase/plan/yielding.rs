//! Gives way for some minutes when the shared meter is heading for a new peak.
//!
//! The coordinator says how much electricity heating may take. This turns that into less than the plan asks of the pump,
//! through whichever input it has, and the guard rules on the result as on any plan.

use warmgrid_site::{
    Actuation, Channel, Instant, RateLimit, SgReady, SourceId, Steering, StoreId, may_set,
};

use crate::staircase::model::{PumpNow, Snapshot};
use crate::staircase::parts::season::is_cooling;

/// A hold that is not repeated ends after this long.
const LAPSE_MINUTES: f64 = 3.0;
/// A pump shows the effect of a command after this long, so a hold eases no more often.
const EASING_MINUTES: f64 = 3.0;
/// Less than this share of a pump's full power is not worth a write.
const LEAST_SHARE: f64 = 0.05;
/// A usual controller changes its pump's load by this share for each kelvin of its set-point.
const LOAD_PER_K: f64 = 0.07;
/// A set-point this far below the water stops any pump, so a lower one only delays its return.
const STOPPING_K: f64 = 5.0;
/// Rooms below their band may go without heat until they are this much cooler than the plant alone would have them. Their
/// account sees to it that they get the warmth back.
const WAITING_SLACK_K: f64 = 0.3;
/// Until they are this much cooler, they get their usual heat, and only catching up is put off.
pub(super) const MOST_SLACK_K: f64 = 0.8;

/// Its fields mean what those of [`Draw`](warmgrid_wire::Draw) do.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Leeway {
    pub flexible_kw: f64,
    pub interruptible_kw: f64,
    pub withheld_kw: f64,
    pub rooms_spare_k: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Curb {
    #[default]
    None,
    /// Only what the plan asks beyond the pump's own wishes is put off.
    Unurged,
    LimitKw(f64),
    /// On the set-point of the rooms' side.
    CeilingC(f64),
    Blocked,
}

/// How the pump can be made to take less just now.
#[derive(Clone, Copy)]
enum Lever {
    None,
    Limit,
    /// With the water's temperature, and the set-point that the plan comes to.
    SetPoint {
        water_c: f64,
        planned_c: f64,
    },
    Block,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Yielding {
    /// When the coordinator last said how much heating may take.
    hold: Option<(Instant, f64)>,
    curb: Curb,
    changed: Option<Instant>,
    pub leeway: Leeway,
}

/// A signal with a budget of writes has none to spare for this.
fn is_free(rate_limit: RateLimit) -> bool {
    rate_limit.writes_per_day.is_none()
}

/// The electricity that the rooms must be left. `None` if they cannot wait at all.
fn rooms_need_kw(snapshot: &Snapshot, usual_kw: Option<f64>) -> Option<f64> {
    let store = snapshot.rated.plant.curve_store()?;
    let are_owed = snapshot.own[store]?.rooms_are_owed;
    if snapshot.rooms_spare_k(0.0).is_none() {
        let tank = snapshot.stores[store]?;
        let has_spare =
            tank.thermostat.is_stated && tank.tank_estimator.top_c()? > tank.thermostat.min_c;
        return (has_spare && !are_owed).then_some(0.0);
    }
    let is_within = |slack_k| snapshot.rooms_spare_k(slack_k) > Some(0.0);
    if is_within(WAITING_SLACK_K) && !are_owed {
        Some(0.0)
    } else if is_within(MOST_SLACK_K) {
        usual_kw
    } else {
        None
    }
}

/// Only through an input that plans have leave to use. `need_kw` is the rooms'.
fn lever(
    snapshot: &Snapshot,
    actuation: &Actuation,
    pump: &PumpNow,
    steering: &Steering,
    need_kw: Option<f64>,
) -> Option<Lever> {
    let is_usable = |channel, rate_limit| is_free(rate_limit) && may_set(snapshot.rated, channel);
    let store = snapshot
        .rated
        .plant
        .curve_store()
        .filter(|&it| pump.stores[it]);
    let serves_taps = pump.observer.serving.is_some_and(|it| Some(it) != store);
    let can_wait = store.is_some() && need_kw.is_some();
    if actuation
        .limit
        .is_some_and(|it| is_usable(Channel::Limit, it))
        && (can_wait || serves_taps)
    {
        return Some(Lever::Limit);
    }
    // No set-point reaches a cold store.
    let store = store.filter(|_| can_wait && !is_cooling(snapshot.rated))?;
    let set_point = actuation.set_points[store].map(|it| (Channel::SetPoint(store), it.rate_limit));
    let input = set_point.or(actuation.curve.map(|it| (it.channel, it.rate_limit)));
    if input.is_some_and(|(channel, rate_limit)| is_usable(channel, rate_limit)) {
        let own = snapshot.own[store]?;
        return Some(Lever::SetPoint {
            water_c: own.upper_c?,
            planned_c: own.asked_c(store, steering),
        });
    }
    let can_block = actuation.sg_ready.is_some_and(|it| {
        it.idle == SgReady::Blocked && is_usable(Channel::SgReady, it.rate_limit)
    });
    (can_block && !serves_taps && need_kw == Some(0.0)).then_some(Lever::Block)
}

impl Yielding {
    pub fn hear(&mut self, now: Instant, most_kw: f64) {
        self.hold = Some((now, most_kw));
    }

    /// For the heating's electricity.
    fn most_kw(&self, now: Instant) -> Option<f64> {
        self.hold
            .filter(|(at, _)| now.minutes_since(*at).abs() < LAPSE_MINUTES)
            .map(|(_, kw)| kw)
    }

    pub fn is_restraining(&self) -> bool {
        self.curb != Curb::None
    }

    /// Without a plan there is nothing to give way from.
    pub fn stand_by(&mut self) {
        *self = Self::default();
    }

    /// For pumps that are told their heat: what they may take of the `planned_kw` that the plan comes to.
    pub fn driven_kw(
        &mut self,
        now: Instant,
        drawn_kw: f64,
        planned_kw: f64,
        least_kw: f64,
    ) -> Option<f64> {
        let most_kw = self.most_kw(now).filter(|&kw| kw < planned_kw);
        self.curb = most_kw.map_or(Curb::None, Curb::LimitKw);
        self.leeway = Leeway {
            flexible_kw: (drawn_kw - least_kw).max(0.0),
            interruptible_kw: 0.0,
            rooms_spare_k: 0.0,
            withheld_kw: most_kw.map_or(0.0, |kw| planned_kw - kw),
        };
        most_kw
    }

    /// `spare_kw` is how much more than `drawn_kw` the pump may take, and `full_kw` the most that it can.
    fn next(&self, lever: Lever, [drawn_kw, spare_kw, full_kw]: [f64; 3], may_ease: bool) -> Curb {
        let least_kw = LEAST_SHARE * full_kw;
        let must_shed = spare_kw < -least_kw;
        let may_add = spare_kw > least_kw && may_ease;
        let spare_k = spare_kw / (LOAD_PER_K * full_kw);
        match (lever, self.curb) {
            (Lever::Limit, Curb::LimitKw(kw)) if may_add && drawn_kw < kw - 2.0 * least_kw => {
                Curb::None
            }
            (Lever::Limit, Curb::LimitKw(kw)) if may_add => {
                Curb::LimitKw(kw.max(drawn_kw + spare_kw))
            }
            (Lever::Limit, _) if must_shed => Curb::LimitKw(drawn_kw + spare_kw),
            (Lever::Limit, Curb::LimitKw(_)) => self.curb,

            (Lever::SetPoint { planned_c, .. }, Curb::CeilingC(c))
                if may_add && c + spare_k >= planned_c =>
            {
                Curb::None
            }
            (Lever::SetPoint { .. }, Curb::CeilingC(c)) if may_add => {
                Curb::CeilingC(c + spare_k.floor())
            }
            (Lever::SetPoint { water_c, .. }, Curb::CeilingC(c)) if must_shed => {
                Curb::CeilingC((c + spare_k).max(water_c - STOPPING_K).floor().min(c))
            }
            (Lever::SetPoint { water_c, planned_c }, _) if must_shed => {
                Curb::CeilingC((planned_c + spare_k).max(water_c - STOPPING_K).floor())
            }
            (Lever::SetPoint { .. }, Curb::CeilingC(_)) => self.curb,

            (Lever::Block, Curb::Blocked) if spare_kw < full_kw / 2.0 => self.curb,
            (Lever::Block, _) if must_shed && -spare_kw > drawn_kw / 2.0 => Curb::Blocked,

            (_, Curb::None) if spare_kw > 0.0 => Curb::None,
            _ if may_add && spare_kw > full_kw / 4.0 => Curb::None,
            _ => Curb::Unurged,
        }
    }

    /// For pumps with a controller of their own: the plan's `steering`, less what must wait. `usual_kw` is what
    /// the plant alone takes.
    pub fn steer(
        &mut self,
        snapshot: &Snapshot,
        actuation: &Actuation,
        mut steering: Steering,
        usual_kw: Option<f64>,
    ) -> Steering {
        let now = snapshot.now;
        let main = snapshot
            .pumps
            .iter()
            .find(|pump| pump.id == SourceId::MAIN_PUMP);
        let Some((pump, drawn_kw)) = main.and_then(|pump| Some((pump, pump.electric_kw?))) else {
            self.stand_by();
            return steering;
        };
        let full_kw = pump.rated.max_heat_kw / snapshot.least_cop(pump);
        let need_kw = rooms_need_kw(snapshot, usual_kw);
        let serves_rooms = pump.observer.serving.is_some_and(StoreId::follows_curve);
        let serves_taps = pump.observer.serving.is_some() && !serves_rooms;
        let kept_kw = if serves_taps {
            0.0
        } else {
            need_kw.unwrap_or(0.0)
        };
        let lever = lever(snapshot, actuation, pump, &steering, need_kw).unwrap_or(Lever::None);
        let all_kw: f64 = snapshot.pumps.iter().filter_map(|it| it.electric_kw).sum();
        let may_ease = self
            .changed
            .is_none_or(|at| now.minutes_since(at).abs() >= EASING_MINUTES);
        let curb = match self.most_kw(now) {
            Some(most_kw) => {
                let spare_kw = (most_kw - all_kw).max(kept_kw - drawn_kw);
                self.next(lever, [drawn_kw, spare_kw, full_kw], may_ease)
            }
            None => Curb::None,
        };
        if std::mem::replace(&mut self.curb, curb) != curb {
            self.changed = Some(now);
        }

        let least_kw = pump.rated.min_modulation * full_kw;
        self.leeway = Leeway {
            rooms_spare_k: snapshot.rooms_spare_k(0.0).unwrap_or(0.0),
            flexible_kw: match lever {
                Lever::Limit => (drawn_kw - least_kw.max(kept_kw)).max(0.0),
                Lever::SetPoint { .. } if serves_rooms => (drawn_kw - kept_kw).max(0.0),
                _ => 0.0,
            },
            interruptible_kw: if matches!(lever, Lever::Block) {
                drawn_kw
            } else {
                0.0
            },
            withheld_kw: if self.is_restraining() {
                (full_kw - drawn_kw).max(LEAST_SHARE * full_kw)
            } else {
                0.0
            },
        };
        self.apply(snapshot, actuation, &mut steering);
        steering
    }

    fn apply(&self, snapshot: &Snapshot, actuation: &Actuation, steering: &mut Steering) {
        if !self.is_restraining() {
            return;
        }
        steering.sg_ready.take_if(|state| *state > SgReady::Normal);
        for (store, own) in snapshot
            .own
            .present()
            .filter(|(store, _)| !store.follows_curve())
        {
            steering.set_point_c[store].take_if(|c| *c > own.set_point_c);
        }
        match self.curb {
            Curb::None | Curb::Unurged => {}
            Curb::LimitKw(kw) => {
                let tenths_kw = (10.0 * kw).floor().max(1.0) / 10.0;
                steering.limit_kw = Some(
                    steering
                        .limit_kw
                        .map_or(tenths_kw, |planned_kw| planned_kw.min(tenths_kw)),
                );
            }
            Curb::Blocked => steering.sg_ready = Some(SgReady::Blocked),
            Curb::CeilingC(ceiling_c) => {
                let store = snapshot.rated.plant.curve_store();
                if let Some((store, own)) = store.and_then(|it| Some((it, snapshot.own[it]?))) {
                    own.ask_at_most(store, actuation, ceiling_c, steering);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For a pump that draws 6 of its 10 kW, and is given each of `spares_kw` in turn.
    fn curbs<const N: usize>(lever: Lever, spares_kw: [f64; N]) -> [Curb; N] {
        let mut yielding = Yielding::default();
        spares_kw.map(|spare_kw| {
            yielding.curb = yielding.next(lever, [6.0, spare_kw, 10.0], true);
            yielding.curb
        })
    }

    #[test]
    fn a_set_point_comes_down_by_the_excess_no_further_than_stops_the_pump_and_returns_by_the_room()
    {
        let lever = Lever::SetPoint {
            water_c: 40.0,
            planned_c: 42.0,
        };
        assert_eq!(
            curbs(lever, [-0.2, -2.0, -0.2, -6.0, 1.5, 4.0]),
            [
                Curb::Unurged,
                Curb::CeilingC(39.0),
                Curb::CeilingC(39.0),
                Curb::CeilingC(35.0),
                Curb::CeilingC(37.0),
                Curb::None
            ]
        );
    }

    #[test]
    fn a_block_is_only_for_a_large_cut_and_ends_once_there_is_room_to_start() {
        assert_eq!(
            curbs(Lever::Block, [-2.0, -6.0, 3.0, 6.0]),
            [Curb::Unurged, Curb::Blocked, Curb::Blocked, Curb::None]
        );
    }

    #[test]
    fn a_hold_that_is_not_repeated_lapses() {
        let mut yielding = Yielding::default();
        yielding.hear(Instant(0), 2.0);
        assert_eq!(
            [2, 3].map(|minute| yielding.driven_kw(Instant(60 * minute), 5.0, 5.0, 1.0)),
            [Some(2.0), None]
        );
    }
}
