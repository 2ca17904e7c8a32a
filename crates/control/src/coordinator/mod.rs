//! The coordinator: runs the genetic algorithm over the staircases in the last minute of each quarter-hour.

mod outlook;
mod peak;
mod roster;
mod shares;

use std::collections::BTreeMap;
use std::sync::Arc;

use warmgrid_plan::{District, Outcome, Prices, Reply, Request, Search};
use warmgrid_site::{HORIZON, Instant, MAX_STAIRCASES, Name, Outlook, STEP_HOURS, Site, Step};
use warmgrid_wire::{
    Address, Answer, Ask, Condition, Generation, GridShare, Inbox, Message, Mode, Plan, StaircaseStatus, Term,
};

use self::outlook::{Horizon, horizon};
use self::peak::Peak;
use self::roster::{Entry, shifted};
use self::shares::{Holding, grants_kw};
use crate::role::{Finished, Work};
use crate::watch::Watch;
use crate::{Action, Done, Job, Role, Settings};

/// A cycle begins this long before its first step, which leaves the actors' reports ten seconds to arrive.
const LEAD_SECONDS: i64 = 50;
/// A staircase that has not answered a round by then is planned around.
const ROUND_SECONDS: i64 = 10;
/// After this long no new round begins, and the best so far is published.
const DEADLINE_SECONDS: i64 = 40;
/// A plan is followed for this many steps if no other comes.
const TERM_STEPS: i64 = 3;

struct Cycle {
    generation: Generation,
    began: Instant,
    horizon: Horizon,
    limit_kw: Vec<f64>,
    /// In the order of their names, which is the search's.
    members: Vec<Address>,
    round: u32,
    /// `None` while a job has the search.
    waiting: Option<Waiting>,
}

struct Waiting {
    search: Box<Search>,
    since: Instant,
    pending: Vec<bool>,
    unanswered: usize,
    replies: Vec<Option<Reply>>,
}

pub struct CoordinatorRole {
    site: Site,
    settings: Settings,
    name: Name,
    watch: Watch,
    roster: BTreeMap<Address, Entry>,
    /// The lease's fencing number, or `None` on standby.
    fence: Option<u64>,
    /// When this coordinator began to lead.
    leading_since: Option<Instant>,
    cycle: Option<Cycle>,
    /// The first step of the last cycle that was begun, and why it could not be, or was degraded.
    attempted: Option<(Step, Option<Condition>)>,
    signal: Option<(Step, Vec<f64>)>,
    peak: Peak,
}

impl CoordinatorRole {
    pub fn new(site: &Site, settings: Settings) -> Self {
        let entries = site.blocks.iter().flat_map(|block| {
            block.staircases.iter().map(|staircase| {
                let address = Address { block: block.name.clone(), staircase: staircase.name.clone() };
                (address, Entry::new(Holding::new(GridShare::standing(site.standing_share_kw(staircase)))))
            })
        });
        Self {
            roster: entries.collect(),
            site: Site { blocks: Vec::new(), ..site.clone() },
            settings,
            name: "coordinator".parse().expect("a valid name"),
            watch: Watch::default(),
            fence: Some(0),
            leading_since: None,
            cycle: None,
            attempted: None,
            signal: None,
            peak: Peak::default(),
        }
    }

    /// Leads under this fencing number, or stands by with `None`.
    pub fn lead(&mut self, fence: Option<u64>) {
        if fence != self.fence {
            (self.fence, self.leading_since, self.cycle, self.attempted) = (fence, None, None, None);
        }
    }

    fn take_status(&mut self, now: Instant, from: Address, status: StaircaseStatus) {
        let numbers =
            [status.max_heat_kw, status.power_kw, status.recent_kw].into_iter().chain(status.share.standing_kw);
        let sound = numbers.into_iter().all(|kw| kw.abs() < 1e7)
            && status.share.cap_kw.len() <= 2 * HORIZON
            && !status.share.cap_kw.iter().any(|kw| kw.is_nan());
        if sound && (self.roster.len() < MAX_STAIRCASES || self.roster.contains_key(&from)) {
            let entry = self.roster.entry(from).or_insert_with(|| Entry::new(Holding::new(status.share.clone())));
            entry.holding.confirm(now, &status);
            entry.status = Some((now, status));
        }
    }

    fn begin(
        &mut self,
        now: Instant,
        generation: Generation,
        outlook: &Outlook,
        out: &mut Vec<Action>,
    ) -> Option<Condition> {
        let first = generation.first;
        let statuses = self.roster.values().filter_map(|entry| entry.fresh_status(now));
        self.peak.observe(now.step(), statuses.map(|status| status.power_kw).sum(), &self.site.zone);
        let horizon = match horizon(outlook, first, &self.site.tariff, &self.site.zone) {
            Ok(horizon) => horizon,
            Err(lack) => return Some(lack),
        };
        let limit_kw = vec![self.site.grid_limit_kw.unwrap_or(f64::INFINITY); HORIZON];
        let buy_eur_per_kwh = horizon.price_eur_per_kwh.clone();
        let district = District {
            prices: Prices {
                step_hours: STEP_HOURS,
                sell_eur_per_kwh: buy_eur_per_kwh.iter().map(|price| price.min(0.0)).collect(),
                buy_eur_per_kwh,
                weights: self.site.weights,
            },
            limit_kw: limit_kw.clone(),
            paid_peak_kw: self.peak.paid_kw(first, &self.site.zone),
            signal_eur_per_kw: self.signal.as_ref().and_then(|(began, prices)| {
                Some(shifted(prices, first.index_from(*began).filter(|&steps| steps < 8)?))
            }),
        };
        let member = |entry: &Entry| entry.member(now, first, |step| entry.holding.at(step).filter(|kw| *kw < 1e7));
        let seed = self.settings.seed.named("search").numbered(first.0);
        let mut search =
            Box::new(Search::new(district, self.roster.values().map(member).collect(), self.settings.budget, seed));
        let (requests, stale) = (search.requests(), horizon.stale_weather);
        self.cycle = Some(Cycle {
            generation,
            began: now,
            horizon,
            limit_kw,
            members: self.roster.keys().cloned().collect(),
            round: 0,
            waiting: None,
        });
        self.advance(now, search, requests, out);
        stale.then_some(Condition::ForecastStale)
    }

    /// Sends the next round, or the plan if there is no next round or no time for it.
    fn advance(
        &mut self,
        now: Instant,
        search: Box<Search>,
        requests: Option<Vec<Option<Request>>>,
        out: &mut Vec<Action>,
    ) {
        let Some(mut cycle) = self.cycle.take() else { return };
        let Some(requests) = requests.filter(|_| cycle.round < 2 || now.0 - cycle.began.0 < DEADLINE_SECONDS) else {
            return search.outcome().into_iter().for_each(|outcome| self.publish(now, &cycle, outcome, out));
        };
        let pending: Vec<bool> = requests.iter().map(Option::is_some).collect();
        for (address, request) in
            cycle.members.iter().zip(requests).filter_map(|(address, request)| Some((address, request?)))
        {
            let weather = if cycle.round == 0 { cycle.horizon.weather.clone() } else { Vec::new() };
            out.push(Action::Publish(Message::Ask(
                address.clone(),
                Box::new(Ask { generation: cycle.generation, round: cycle.round, weather, request }),
            )));
        }
        let unanswered = pending.iter().filter(|&&pending| pending).count();
        cycle.waiting = Some(Waiting { search, since: now, replies: vec![None; pending.len()], pending, unanswered });
        self.cycle = Some(cycle);
    }

    fn take_answer(&mut self, from: &Address, answer: Answer, out: &mut Vec<Action>) {
        let Some(cycle) =
            self.cycle.as_mut().filter(|cycle| (cycle.generation, cycle.round) == (answer.generation, answer.round))
        else {
            return;
        };
        let (Some(waiting), Ok(index)) = (&mut cycle.waiting, cycle.members.binary_search(from)) else { return };
        if std::mem::take(&mut waiting.pending[index]) {
            waiting.replies[index] = answer.reply.filter(|reply| reply.is_sound(HORIZON));
            waiting.unanswered -= 1;
        }
        if waiting.unanswered == 0 {
            cycle.close_round(out);
        }
    }

    fn publish(&mut self, now: Instant, cycle: &Cycle, outcome: Outcome, out: &mut Vec<Action>) {
        let first = cycle.generation.first;
        let term = Term { generation: cycle.generation, expires: (first + TERM_STEPS).start() };
        self.signal = outcome.signal_eur_per_kw.clone().map(|prices| (first, prices));
        let caps_kw = self.caps_kw(now, cycle, &outcome);
        for ((address, share), cap_kw) in cycle.members.iter().zip(outcome.shares).zip(caps_kw) {
            let Some(entry) = self.roster.get_mut(address).filter(|entry| entry.fresh_status(now).is_some()) else {
                continue;
            };
            if share.is_none() && cap_kw.is_empty() {
                continue;
            }
            entry.holding.grant(term, &cap_kw);
            let (slice, power_kw) =
                share.as_ref().map(|it| (it.offer.slice.clone(), it.offer.power_kw.clone())).unzip();
            let plan = Plan {
                term,
                slice,
                power_kw: power_kw.unwrap_or_default(),
                price_eur_per_kwh: cycle.horizon.price_eur_per_kwh.clone(),
                cap_kw,
            };
            out.push(Action::Publish(Message::Plan(address.clone(), Box::new(plan))));
            share.into_iter().for_each(|share| entry.remember(first, share));
        }
    }

    /// Each member's share of the grid limit in each step: empty without a limit.
    fn caps_kw(&self, now: Instant, cycle: &Cycle, outcome: &Outcome) -> Vec<Vec<f64>> {
        let mut caps_kw = vec![Vec::new(); cycle.members.len()];
        let entries: Vec<&Entry> = cycle.members.iter().map(|address| &self.roster[address]).collect();
        // An earlier coordinator may have given a staircase that is silent now any share, for up to a day.
        let since = self.leading_since.unwrap_or(now).plus_minutes(-1);
        let frozen = now.minutes_since(since) < 25.0 * 60.0
            && entries.iter().any(|entry| entry.status.as_ref().is_none_or(|(heard, _)| *heard < since));
        for (index, step) in cycle
            .generation
            .first
            .onwards(HORIZON)
            .enumerate()
            .filter(|_| cycle.limit_kw.iter().any(|kw| kw.is_finite()))
        {
            let held_kw: Vec<Option<f64>> =
                entries.iter().map(|entry| entry.holding.at(step).filter(|kw| *kw < 1e6)).collect();
            let wanted_kw: Vec<f64> = outcome.cap_kw.iter().map(|own| own[index]).collect();
            let granted_kw = grants_kw(cycle.limit_kw[index].min(1e12), &wanted_kw, &held_kw, frozen);
            caps_kw.iter_mut().zip(granted_kw).for_each(|(own, kw)| own.push(kw));
        }
        caps_kw
    }
}

impl Cycle {
    fn close_round(&mut self, out: &mut Vec<Action>) {
        if let Some(Waiting { search, replies, .. }) = self.waiting.take() {
            self.round += 1;
            out.push(Action::Work(Job(Work::Breed(self.generation, search, replies))));
        }
    }
}

impl Role for CoordinatorRole {
    type Readings = Arc<Outlook>;
    type Command = ();

    fn name(&self) -> &Name {
        &self.name
    }

    fn inbox(&self) -> Inbox {
        Inbox::Coordinator
    }

    fn mode(&self) -> Mode {
        if self.fence.is_some() { Mode::Plan } else { Mode::BackUp }
    }

    fn tick(&mut self, now: Instant, outlook: &Arc<Outlook>, out: &mut Vec<Action>) {
        if let Some(fence) = self.fence {
            let (first, since) = (now.step() + 1, *self.leading_since.get_or_insert(now));
            if first.start().0 - now.0 <= LEAD_SECONDS && self.attempted.as_ref().is_none_or(|(step, _)| *step != first)
            {
                self.attempted = Some((first, self.begin(now, Generation { fence, first }, outlook, out)));
            } else if let Some(cycle) = &mut self.cycle
                && cycle.waiting.as_ref().is_some_and(|waiting| (now.0 - waiting.since.0).abs() >= ROUND_SECONDS)
            {
                cycle.close_round(out);
            }
            let silent = self
                .roster
                .iter()
                .filter(|(_, entry)| entry.fresh_status(now).is_none() && now.minutes_since(since) > 20.0);
            silent.for_each(|(address, _)| self.watch.note(Condition::StaircaseSilent(address.staircase.clone())));
            self.attempted
                .iter()
                .filter_map(|(_, condition)| condition.clone())
                .for_each(|condition| self.watch.note(condition));
        }
        self.watch.report(out);
    }

    fn receive(&mut self, now: Instant, message: Message, out: &mut Vec<Action>) {
        match message {
            Message::Status(from, status) => self.take_status(now, from, status),
            Message::Answer(from, answer) => self.take_answer(&from, answer, out),
            _ => {}
        }
    }

    fn finish(&mut self, now: Instant, done: Done, out: &mut Vec<Action>) {
        if let Finished::Bred(generation, search, requests) = done.0
            && self.cycle.as_ref().is_some_and(|cycle| cycle.generation == generation && cycle.waiting.is_none())
        {
            self.advance(now, search, requests, out);
        }
    }
}
