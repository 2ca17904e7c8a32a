//! The apartment's part in planning: the model that it reports, and its judgement of the plan that comes back.

use warmgrid_plan::{LocalTank, MixedStore, StoreTrajectory};
use warmgrid_site::{HORIZON, Instant, STEP_HOURS, Step};
use warmgrid_wire::{ApartmentReport, ChargePlan, Message, ModelName, Refusal, RoomPlan};

use super::ApartmentRole;
use crate::Action;
use crate::plans::LONGEST_TERM_STEPS;
use crate::records::{FollowedCharge, FollowedStep, Kept};
use crate::tank_estimator::LOCAL_HEADROOM_K;

/// The reserve holds this many standard deviations of a step's draw.
const RESERVE_DEVIATIONS: f64 = 1.5;
/// The least and the most reserve, whatever the draws' spread.
const RESERVE_K: [f64; 2] = [1.5, 3.0];
/// A boost raises the reserve by this much, and its weight by this factor, so that the riser is heated for it.
const BOOST: [f64; 2] = [8.0, 30.0];
/// A large draw that is expected may take the mean this far below the minimum: about half the tank is then cold.
const MOST_COLD_K: f64 = 11.0;
/// Plans bring a tank that is below its minimum back at least this fast.
const RECOVERY_K_PER_STEP: f64 = 2.0;
/// Plans stay this far below where the guard would stop them.
const PLAN_HEADROOM_K: f64 = 2.0;

/// The reserve's weight is stated for a tank of this size, and grows with the heat that a kelvin holds.
const REFERENCE_VOLUME_L: f64 = 140.0;

impl ApartmentRole {
    /// The tank and its household over the horizon from `first`.
    fn model(&mut self, now: Instant, first: Step) -> Option<LocalTank> {
        let [away, boosted] = [self.away_until(now), self.boosted_until(now)].map(|until| {
            move |step: usize| until.is_some_and(|end| (first + step as i64).start() < end)
        });
        let slots = self.timetable.horizon(first, &self.actor.zone);
        let model = self.actor.learners.model(ModelName::Draws);
        let draw_kw: Vec<f64> = match &mut self.foresight {
            Some(foresight) => first.onwards(HORIZON).map(foresight).collect(),
            None => (0..HORIZON)
                .map(|step| {
                    if away(step) {
                        0.0
                    } else {
                        self.draws.expected_kw(&slots[step], model)
                    }
                })
                .collect(),
        };
        let kelvins_per_kw = STEP_HOURS / self.tank_estimator.capacity_kwh_per_k();
        let margin_k = |step: usize| match (boosted(step), away(step) || self.foresight.is_some()) {
            (true, _) => BOOST[0],
            (_, true) => RESERVE_K[0],
            _ => (RESERVE_DEVIATIONS * self.draws.spread_kw(&slots[step]) * kelvins_per_kw)
                .clamp(RESERVE_K[0], RESERVE_K[1]),
        };
        let most_c = self.rated.tank.max_c - LOCAL_HEADROOM_K - PLAN_HEADROOM_K;
        let tank = self.rated.tank;
        let min_c = self.rated.thermostat.min_c;
        let ceiling_c = if tank.max_is_stated {
            most_c
        } else {
            most_c.min(self.rated.thermostat.off_c())
        };
        let start_c = self.tank_estimator.sure_content_c()?;
        let urgency = if boosted(0) { BOOST[1] } else { 1.0 };
        let mut store = MixedStore {
            reserve_c: (0..HORIZON)
                .map(|step| (min_c + margin_k(step)).min(ceiling_c))
                .collect(),
            reserve_eur_per_kelvin_hour: self.reserve_eur_per_kelvin_hour
                * urgency
                * (tank.volume_l / REFERENCE_VOLUME_L).max(1.0),
            ..MixedStore::new(
                self.tank_estimator.capacity_kwh_per_k(),
                tank.loss_w_per_k,
                start_c,
                vec![tank.ambient_c.unwrap_or(self.rated.room.setpoint_c); HORIZON],
            )
            .within(|_| min_c, ceiling_c, RECOVERY_K_PER_STEP)
        };
        // A draw leaves its cold water at the bottom, where the taps do not feel it, until the valve has made it good.
        let mut cold_k = 0.0_f64;
        for (step, draw_kw) in draw_kw.iter().enumerate() {
            cold_k =
                (cold_k + (draw_kw - self.rated.charge_max_kw / 2.0) * kelvins_per_kw).max(0.0);
            store.floor_c[step] -= cold_k.min(MOST_COLD_K);
            store.reserve_c[step] -= cold_k.min(MOST_COLD_K);
        }
        Some(LocalTank {
            store,
            charge_max_kw: self.rated.charge_max_kw,
            draw_kw,
        })
    }

    pub(super) fn report(&mut self, now: Instant) -> Message {
        let first = now.step() + 1;
        let offers = self.rated.has_tank()
            && self.rated.tank.hygiene_gap.is_none()
            && self
                .actor
                .settings
                .plan_from
                .is_some_and(|from| first.start() >= from);
        let tank = offers.then(|| self.model(now, first)).flatten();
        // A cycle that could not be carried out or proven must not keep the whole staircase at it.
        let can_disinfect =
            self.tank_estimator.coldest_c().is_some() && self.validation.can_disinfect();
        let report = ApartmentReport {
            first,
            tank,
            room_c: self.room.room_c,
            disinfection_due_hours: self
                .actor
                .hygiene
                .filter(|_| can_disinfect)
                .map(|clock| clock.due_hours),
            charge_kw: if self.rated.has_tank() {
                self.charged.so_far().map(|[kw]| kw)
            } else {
                Some(0.0)
            },
            top_c: self
                .tank_estimator
                .top_c()
                .filter(|_| self.rated.has_tank()),
            flushed_c: self.riser.flushed_c(),
            too_hot_c: self.riser.reading_c.filter(|_| self.riser_was_too_hot),
        };
        Message::Report(
            self.address.clone(),
            self.rated.name.clone(),
            Box::new(report),
        )
    }

    pub(super) fn consider(
        &mut self,
        now: Instant,
        ChargePlan {
            term,
            charge_kw,
            room,
        }: ChargePlan,
        out: &mut Vec<Action>,
    ) -> Result<(), Refusal> {
        self.plans.screen(&term, now)?;
        let within = |series: &[f32], least: f64, most: f64| {
            series.len() == HORIZON
                && series
                    .iter()
                    .all(|&value| (least..=most).contains(&value.into()))
        };
        let fits = |room: &RoomPlan| {
            !self.rated.room.comfort.is_empty()
                && within(&room.valve, 0.0, 1.0)
                && within(&room.room_c, -20.0, 60.0)
        };
        if !charge_kw
            .iter()
            .all(|flow| within(flow, 0.0, self.rated.charge_max_kw + 0.01))
            || !room.iter().all(fits)
        {
            return Err(Refusal::Malformed);
        }
        let steps = charge_kw.map_or(Ok(Vec::new()), |charge_kw| {
            self.foresee(now, term.generation.first, &charge_kw)
        })?;
        let followed = FollowedCharge {
            steps,
            room,
            room_start_c: self.room.room_c,
        };
        self.actor
            .keep(out, || Kept::Charge(term, followed.clone()));
        self.plans.accept(term, followed, now);
        Ok(())
    }

    /// A plan that charges too little is harmless, because a tank that runs low is refilled whatever it says.
    fn foresee(
        &mut self,
        now: Instant,
        first: Step,
        charge_kw: &[f32],
    ) -> Result<Vec<FollowedStep>, Refusal> {
        let LocalTank { store, draw_kw, .. } = self.model(now, first).ok_or(Refusal::Unsafe)?;
        let course = StoreTrajectory::new(&store, STEP_HOURS, |step| {
            f64::from(charge_kw[step]) - draw_kw[step]
        });
        let expected_c = &course.temperature_c[1..];
        if expected_c[..LONGEST_TERM_STEPS as usize]
            .iter()
            .any(|&c| c > self.rated.tank.max_c.max(store.start_c + 0.1))
        {
            return Err(Refusal::Unsafe);
        }
        let step = |step: usize| FollowedStep {
            charge_kw: charge_kw[step],
            draw_kw: draw_kw[step] as f32,
            content_c: expected_c[step] as f32,
            hold_c: expected_c[step]
                .min(store.reserve_c[step])
                .max(self.rated.thermostat.min_c) as f32,
        };
        Ok((0..HORIZON).map(step).collect())
    }
}
