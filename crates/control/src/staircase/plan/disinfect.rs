//! Disinfection of the hot-water tank and the local tanks, which all need the riser hot at once.
//!
//! The planner books a cycle in the cheapest hours before it is due. The guard runs it then, or near the deadline
//! if nothing was booked. The riser has a clock of its own, so the apartments get their cycle without any bus.

use std::ops::Range;

use warmgrid_plan::{CopLine, FlowModel, Prices};
use warmgrid_site::{Disinfection, HORIZON, Staircase, Step};

use crate::hygiene::{DisinfectionEvidence, FORCE_HOURS, HygieneClock};
use crate::records::DisinfectionProgress;
use crate::staircase::parts::limits::tank_limit_c;
use crate::tick::Tick;

/// The tank is held this far above the cycle's temperature, for the riser's loss and the sensors' error.
const ABOVE_K: f64 = 2.8;
/// The riser counts as hot from this far above the cycle's temperature.
const RISER_ABOVE_K: f64 = 1.7;
/// It must stay hot this much longer than a tank, which it first has to warm.
const RISER_LONGER_MINUTES: f64 = 30.0;
/// A tank that is not done this long after the riser has had its chance. It waits for the riser's next cycle.
const STRAGGLER_HOURS: f64 = 1.0;
/// A cycle that has not succeeded after this long is given up for a while, so that the rooms get their heat.
const ATTEMPT_HOURS: f64 = 5.0;
/// The first pause. Each further one is twice as long.
const PAUSE_HOURS: f64 = 3.0;
/// A cycle is tried at least once a day.
const LONGEST_PAUSE_HOURS: f64 = 24.0;
/// A cycle takes about this many steps to heat up for. Neighbours take turns among this many such slots.
const SLOT_STEPS: usize = 8;
const TURNS: usize = 3;

/// The steps of a horizon in which the tank is to be held hot, and how hot.
#[derive(Clone, Debug, Default)]
pub(crate) struct Booking {
    pub steps: Range<usize>,
    pub tank_c: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Disinfector {
    pub riser: HygieneClock,
    at_c: f64,
    /// Which of the cheapest slots is this staircase's.
    turn: usize,
    pub progress: DisinfectionProgress,
}

impl Disinfector {
    /// `None` if no tank of the staircase needs it. `position` is the staircase's in the district.
    pub fn new(rated: &Staircase, position: usize) -> Option<Self> {
        let rules = rated
            .apartments
            .iter()
            .map(|it| &it.tank)
            .chain(rated.disinfected_store().map(|store| &store.tank))
            .filter_map(|tank| tank.disinfection);
        let rule = rules.reduce(|a, b| Disinfection {
            at_c: a.at_c.max(b.at_c),
            minutes: a.minutes.max(b.minutes),
            days: a.days.min(b.days),
        })?;
        let riser = HygieneClock::new(Disinfection {
            at_c: rule.at_c + RISER_ABOVE_K,
            minutes: rule.minutes + RISER_LONGER_MINUTES,
            ..rule
        });
        Some(Self {
            riser,
            at_c: rule.at_c,
            turn: position % TURNS,
            progress: DisinfectionProgress {
                booked: None,
                active_hours: None,
                pause_hours: PAUSE_HOURS,
                riser_done_hours: None,
                gave_up: false,
            },
        })
    }

    /// `tanks_hours` is the earliest of the tanks' own. They finish before the riser does, so it is the earlier.
    fn due_hours(&self, tanks_hours: f64) -> f64 {
        let riser_hours = self.riser.due_hours - 1.0;
        if self.progress.gave_up {
            riser_hours
        } else {
            riser_hours.min(tanks_hours)
        }
    }

    /// The temperature to hold the tank at, while a cycle is under way.
    pub fn target_c(&mut self, tick: Tick, top_c: Option<f64>, tanks_hours: f64) -> Option<f64> {
        // The riser's clock proves nothing to anyone. It only sets the rhythm.
        let disinfection_evidence = DisinfectionEvidence {
            coldest_c: top_c,
            alive: true,
            fed_c: Some(f64::INFINITY),
        };
        let riser_done = self.riser.observe(tick, disinfection_evidence).is_some()
            && self.progress.active_hours.is_some();
        self.progress.riser_done_hours = self
            .progress
            .riser_done_hours
            .map(|hours| hours + tick.hours)
            .or(riser_done.then_some(0.0));
        let ripe_hours = 12.0 * self.riser.rule.days;
        self.progress.gave_up = tanks_hours <= ripe_hours
            && (self.progress.gave_up || self.progress.riser_done_hours > Some(STRAGGLER_HOURS));
        let due_hours = self.due_hours(tanks_hours);
        if due_hours > ripe_hours {
            self.progress.booked = None;
            self.progress.active_hours = None;
            self.progress.riser_done_hours = None;
            self.progress.pause_hours = PAUSE_HOURS;
        }
        let called = due_hours < FORCE_HOURS
            || self
                .progress
                .booked
                .is_some_and(|step| step <= tick.now.step());
        self.progress.active_hours = self
            .progress
            .active_hours
            .map(|hours| hours + tick.hours)
            .or(called.then_some(0.0));
        if self
            .progress
            .active_hours
            .is_some_and(|hours| hours > ATTEMPT_HOURS)
        {
            self.progress.active_hours = Some(-self.progress.pause_hours);
            self.progress.pause_hours = (2.0 * self.progress.pause_hours).min(LONGEST_PAUSE_HOURS);
        }
        self.progress
            .active_hours
            .filter(|hours| *hours >= 0.0)
            .map(|_| self.at_c + ABOVE_K)
    }

    /// Books a cycle that falls due within the horizon, and raises the plant's limits for it. `ripe` says which
    /// local tanks will take it.
    pub fn plan(
        &mut self,
        rated: &Staircase,
        first: Step,
        due_hours: f64,
        ripe: &[bool],
        plant: &mut FlowModel,
        prices: &Prices,
    ) -> Option<Booking> {
        let tank = rated.disinfected_store()?.id;
        let place = rated.plant.store_ids().position(|id| id == tank)?;
        let latest = (4.0 * (self.due_hours(due_hours) - FORCE_HOURS)) as i64 - 1;
        if self.progress.booked.is_none()
            && self.progress.active_hours.is_none()
            && (SLOT_STEPS as i64..HORIZON as i64).contains(&latest)
        {
            self.progress.booked = Some(
                first + self.cheapest(latest as usize, &plant.central[place].cop, prices) as i64,
            );
        }
        let begins = self
            .progress
            .booked
            .map(|step| (step - first).max(0) as usize)
            .or(self
                .progress
                .active_hours
                .filter(|hours| *hours >= 0.0)
                .map(|_| 0))?;
        let held = begins..(begins + 3).min(HORIZON);
        let limit_c = tank_limit_c(rated, tank) - 0.3;
        let ramped = |start_c: f64, step: usize, target_c: f64| {
            target_c.min(start_c + 2.0 * (step + 1) as f64)
        };
        let store = &mut plant.central[place].store;
        store.ceiling_c[begins.saturating_sub(2 * SLOT_STEPS).min(HORIZON)..]
            .iter_mut()
            .for_each(|c| *c = c.max(limit_c));
        held.clone().for_each(|step| {
            store.floor_c[step] =
                ramped(store.start_c, step, self.at_c + ABOVE_K).max(store.floor_c[step])
        });
        for store in plant
            .locals
            .iter_mut()
            .zip(ripe)
            .filter(|(_, ripe)| **ripe)
            .map(|(local, _)| &mut local.store)
        {
            held.clone().for_each(|step| {
                store.floor_c[step] = ramped(store.start_c, step, self.at_c + 0.5)
                    .min(store.ceiling_c[step])
                    .max(store.floor_c[step])
            });
        }
        Some(Booking {
            steps: held,
            tank_c: self.at_c + ABOVE_K,
        })
    }

    /// The end of this staircase's slot among the cheapest ones that do not overlap, up to step `latest`.
    fn cheapest(&self, latest: usize, cop: &[CopLine], prices: &Prices) -> usize {
        let cost = |end: &usize| {
            (end - SLOT_STEPS..*end)
                .map(|step| prices.buy_eur_per_kwh[step] / cop[step].at(self.at_c))
                .sum::<f64>()
        };
        let (mut ends, mut chosen): (Vec<usize>, _) = ((SLOT_STEPS..=latest).collect(), latest);
        for _ in 0..=self.turn {
            chosen = ends
                .iter()
                .copied()
                .min_by(|a, b| cost(a).total_cmp(&cost(b)))
                .unwrap_or(chosen);
            ends.retain(|end| end.abs_diff(chosen) >= SLOT_STEPS);
        }
        chosen
    }
}
