//! The staircase's shares of the grid limits, and what they still allow.
//!
//! The site file's limit and an operator's each have a share of their own. So the second can begin, end or be lifted
//! at any moment and without a plan, and the first is then as it was.

mod allowance;
mod dimming;

use warmgrid_site::{GridLimit, HORIZON, Instant, LimitedMinute, Step, Zone};
use warmgrid_wire::{Condition, GridShare, Order, SiteShare};

use self::allowance::Allowance;
pub(crate) use self::dimming::Dimming;
use self::dimming::drawn_kw;
use crate::AlarmManager;
use crate::records::Kept;
use crate::tick::{StepMean, Tick};

/// A share counts as exceeded beyond this factor, which covers the meters' error.
const EXCESS_FACTOR: f64 = 1.05;
/// Added to that, for the meters' offset at a share near zero.
const EXCESS_KW: f64 = 0.1;
/// An excess is an alarm once it has lasted this much longer than the compressor's minimum run.
pub(crate) const GRACE_MINUTES: f64 = 3.0;
/// It is one too if the means of this many steps exceed the share.
const EXCEEDED_STEPS: u32 = 2;

/// What passes the staircase's meter.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Power {
    pub heating_kw: f64,
    pub other_kw: f64,
    pub pv_kw: f64,
    /// Without what is only guessed of the other load.
    pub known_kw: f64,
    /// Whether meters show all that heating takes, and whether they show the rest too.
    pub heating_is_metered: bool,
    pub is_metered: bool,
}

impl Power {
    pub fn total_kw(&self) -> f64 {
        self.heating_kw + self.other_kw - self.pv_kw
    }
}

/// How far `drawn_kw` is beyond a share, and beyond the meters' error.
pub(crate) fn excess_kw(drawn_kw: f64, share_kw: f64) -> f64 {
    drawn_kw - share_kw - (EXCESS_FACTOR - 1.0) * share_kw.abs() - EXCESS_KW
}

/// What heating may take in the rest of this step, and the power that keeps to that at every moment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Headroom {
    pub allowed_kwh: f64,
    pub steady_kw: f64,
    /// What it must never exceed, not even a pump that cannot run so low.
    pub most_kw: f64,
}

impl Headroom {
    /// What is left once something else takes `kw` for the `hours` that the step has left.
    pub fn less(self, kw: f64, hours: f64) -> Self {
        Self {
            allowed_kwh: self.allowed_kwh - kw * hours,
            steady_kw: self.steady_kw - kw,
            most_kw: self.most_kw - kw,
        }
    }
}

#[derive(Clone, Debug)]
struct Ordered {
    order: Order,
    share: GridShare,
    /// From when the order began.
    allowance: Allowance,
}

#[derive(Clone, Debug)]
pub(crate) struct Grid {
    limit: GridLimit,
    zone: Zone,
    share: GridShare,
    ordered: Option<Ordered>,
    pub allowance: Allowance,
    pub dimming: Dimming,
    excess: StepMean<1>,
    exceeding_minutes: f64,
    exceeded_steps: u32,
}

/// The share for the steps before `first` stays as it is.
fn renew(
    share: &mut GridShare,
    now: Step,
    first: Step,
    cap_kw: Vec<f64>,
    limit_kw: impl Fn(Step) -> Option<f64>,
) {
    let before = (now.0..first.0).map(|step| {
        share
            .at(Step(step), limit_kw(Step(step)))
            .unwrap_or(GridShare::NO_CAP_KW)
    });
    *share = GridShare {
        first: first.min(now),
        cap_kw: before.chain(cap_kw).collect(),
        portion: share.portion,
    };
}

impl Grid {
    pub fn new(limit: GridLimit, zone: Zone, portion: f64, dimming: Dimming) -> Self {
        Self {
            dimming,
            limit,
            zone,
            share: GridShare::standing(portion),
            ordered: None,
            allowance: Allowance::default(),
            excess: StepMean::default(),
            exceeding_minutes: 0.0,
            exceeded_steps: 0,
        }
    }

    pub fn order(&self) -> Option<&Order> {
        self.ordered.as_ref().map(|it| &it.order)
    }

    /// Until a plan says otherwise, a new limit is shared in proportion to the pumps.
    pub fn follow(&mut self, order: Option<&Order>) {
        if order != self.order() {
            let share = GridShare::standing(self.share.portion);
            self.ordered = order.map(|order| Ordered {
                order: order.clone(),
                share,
                allowance: Allowance::default(),
            });
        }
    }

    pub fn take_site_caps(&mut self, now: Instant, first: Step, cap_kw: Vec<f64>) {
        renew(&mut self.share, now.step(), first, cap_kw, |step| {
            self.limit.at(step, &self.zone)
        });
    }

    /// They count only for the order that they were made under.
    pub fn take_order_caps(&mut self, now: Instant, first: Step, order: &Order, cap_kw: Vec<f64>) {
        if let Some(ordered) = self.ordered.as_mut().filter(|it| it.order == *order) {
            renew(&mut ordered.share, now.step(), first, cap_kw, |_| {
                order.limit_kw()
            });
        }
    }

    /// After a jump of the clock it is unknown which step's share applies, so the least of them does.
    pub fn distrust(&mut self, now: Instant) {
        for share in [&mut self.share]
            .into_iter()
            .chain(self.ordered.as_mut().map(|it| &mut it.share))
        {
            if let Some(least_kw) = share.cap_kw.iter().copied().reduce(f64::min) {
                share.first = now.step();
                share.cap_kw = vec![least_kw; HORIZON];
            }
        }
    }

    fn site_cap_kw(&self, step: Step) -> Option<f64> {
        self.share.at(step, self.limit.at(step, &self.zone))
    }

    fn order_cap_kw(&self, step: Step) -> Option<f64> {
        let Ordered { order, share, .. } = self
            .ordered
            .as_ref()
            .filter(|it| step.start() < it.order.expires)?;
        share.at(step, order.limit_kw())
    }

    pub fn cap_kw(&self, step: Step) -> Option<f64> {
        self.site_cap_kw(step)
            .into_iter()
            .chain(self.order_cap_kw(step))
            .reduce(f64::min)
    }

    /// For the coordinator: all that it keeps to, and under an order what it will return to.
    pub fn shares(&self, now: Instant) -> (GridShare, Option<SiteShare>) {
        let Some(order) = self.order() else {
            return (self.share.clone(), None);
        };
        let caps = now
            .step()
            .onwards(HORIZON + 2)
            .map(|step| self.cap_kw(step).unwrap_or(GridShare::NO_CAP_KW));
        let whole = GridShare {
            first: now.step(),
            cap_kw: caps.collect(),
            portion: self.share.portion,
        };
        (
            whole,
            Some(SiteShare {
                order: order.clone(),
                share: self.share.clone(),
            }),
        )
    }

    pub fn observe(&mut self, tick: Tick, power: Power) {
        self.allowance.observe(tick, power);
        if let Some(Ordered { allowance, .. }) = &mut self.ordered {
            // What was drawn before the order came does not count against it.
            let hours = if allowance.is_new() { 0.0 } else { tick.hours };
            allowance.observe(Tick { hours, ..tick }, power);
        }
    }

    pub fn headroom(&self, tick: Tick) -> Option<Headroom> {
        let site = self
            .site_cap_kw(tick.now.step())
            .map(|cap_kw| (&self.allowance, cap_kw));
        let ordered = self
            .ordered
            .as_ref()
            .map(|it| &it.allowance)
            .zip(self.order_cap_kw(tick.now.step()));
        let headroom = |(allowance, cap_kw): (&Allowance, f64)| Headroom {
            allowed_kwh: allowance.left_kwh(tick, cap_kw),
            steady_kw: allowance.steady_kw(cap_kw),
            most_kw: f64::INFINITY,
        };
        site.into_iter()
            .chain(ordered)
            .map(headroom)
            .chain(self.dimming.headroom(tick))
            .reduce(|a, b| Headroom {
                allowed_kwh: a.allowed_kwh.min(b.allowed_kwh),
                steady_kw: a.steady_kw.min(b.steady_kw),
                most_kw: a.most_kw.min(b.most_kw),
            })
    }

    /// A pump that cannot run so low may exceed its share for part of a step, as long as the step's mean does not.
    pub fn check_excess(
        &mut self,
        tick: Tick,
        power: Power,
        min_run_minutes: f64,
        alarms: &mut AlarmManager,
    ) {
        let Some(cap_kw) = self.cap_kw(tick.closed.unwrap_or(tick.now.step())) else {
            (self.excess, self.exceeding_minutes, self.exceeded_steps) = Default::default();
            return;
        };
        let excess_kw = excess_kw(power.known_kw, cap_kw);
        self.exceeding_minutes = if excess_kw > 0.0 {
            self.exceeding_minutes + tick.minutes()
        } else {
            0.0
        };
        if let Some((_, [mean_kw])) = self.excess.add(tick, [Some(excess_kw)]) {
            self.exceeded_steps = if mean_kw > 0.0 {
                self.exceeded_steps + 1
            } else {
                0
            };
        }
        let spent = self
            .headroom(tick)
            .is_some_and(|it| it.allowed_kwh < -power.heating_kw * GRACE_MINUTES / 60.0);
        if spent && self.exceeding_minutes > min_run_minutes + GRACE_MINUTES {
            self.exceeded_steps = self.exceeded_steps.max(EXCEEDED_STEPS);
        }
        if self.exceeded_steps >= EXCEEDED_STEPS {
            alarms.note(Condition::LimitExceeded);
        }
    }

    /// The minute that has just passed, once for each order that was in force in it.
    pub fn limited_minutes(
        &self,
        tick: Tick,
        power: Power,
    ) -> impl Iterator<Item = LimitedMinute> + use<> {
        let minute = |by_grid_operator, order: Option<(f64, f64)>, drawn_kw, metered| {
            order.map(|(ordered_kw, share_kw)| LimitedMinute {
                at: tick.now,
                by_grid_operator,
                ordered_kw,
                share_kw,
                drawn_kw,
                metered,
            })
        };
        let own = self
            .ordered
            .as_ref()
            .filter(|it| !it.allowance.is_new())
            .and_then(|it| it.order.limit_kw());
        let own = minute(
            false,
            own.zip(self.order_cap_kw(tick.closed.unwrap_or(tick.now.step()))),
            power.total_kw(),
            power.is_metered,
        );
        minute(
            true,
            self.dimming.ordered_kw.zip(self.dimming.share_kw()),
            drawn_kw(power),
            power.heating_is_metered,
        )
        .into_iter()
        .chain(own)
    }

    pub fn records(&self) -> impl Iterator<Item = Kept> {
        let ordered = self
            .ordered
            .as_ref()
            .map(|it| Kept::OrderedShare(it.order.clone(), it.share.clone()));
        [Kept::Share(self.share.clone())].into_iter().chain(ordered)
    }

    /// Its portion is the site file's, as that is now.
    pub fn resume(&mut self, order: Option<Order>, stored: GridShare) {
        let share = GridShare {
            portion: self.share.portion,
            ..stored
        };
        match order {
            Some(order) => {
                self.ordered = Some(Ordered {
                    order,
                    share,
                    allowance: Allowance::default(),
                })
            }
            None => self.share = share,
        }
    }
}
