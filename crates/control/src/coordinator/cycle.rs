//! One cycle's rounds: asks out, answers in, and the time allowed for them.

use std::ops::ControlFlow;

use warmgrid_plan::{MeteredResult, MeteredSearch, Reply, Request};
use warmgrid_site::{HORIZON, Instant};
use warmgrid_wire::{Address, Answer, Ask, Generation, Message, Order};

use super::outlook::Horizon;
use crate::role::Work;
use crate::{Action, Job};

/// After this many times the patience for one round, no new round begins, and the best so far is published.
const DEADLINE_ROUNDS: i64 = 4;

pub(super) struct DistrictCycle {
    pub generation: Generation,
    pub horizon: Horizon,
    pub limit_kw: Vec<f64>,
    /// The operator's limit that is part of that.
    pub order: Option<Order>,
    /// In the order of their names, which is the search's.
    pub members: Vec<Address>,
    began: Instant,
    patience_seconds: i64,
    round: u32,
    /// `None` while a job has the search.
    waiting: Option<Waiting>,
}

struct Waiting {
    search: Box<MeteredSearch>,
    since: Instant,
    pending: Vec<bool>,
    unanswered: usize,
    replies: Vec<Option<Reply>>,
}

impl DistrictCycle {
    pub fn new(
        now: Instant,
        generation: Generation,
        horizon: Horizon,
        (limit_kw, order): (Vec<f64>, Option<Order>),
        members: Vec<Address>,
        patience_seconds: i64,
    ) -> Self {
        Self {
            generation,
            horizon,
            limit_kw,
            order,
            members,
            began: now,
            patience_seconds,
            round: 0,
            waiting: None,
        }
    }

    pub fn is_breeding(&self, generation: Generation) -> bool {
        self.generation == generation && self.waiting.is_none()
    }

    /// Sends the next round. If there is none or no time for it, the cycle has ended, with an outcome or without.
    pub fn advance(
        &mut self,
        now: Instant,
        search: Box<MeteredSearch>,
        requests: Option<Vec<Option<Request>>>,
        out: &mut Vec<Action>,
    ) -> ControlFlow<Option<MeteredResult>> {
        let in_time =
            self.round < 2 || now.0 - self.began.0 < DEADLINE_ROUNDS * self.patience_seconds;
        let (Some(requests), true) = (requests, in_time) else {
            return ControlFlow::Break(search.outcome());
        };
        let pending: Vec<bool> = requests.iter().map(Option::is_some).collect();
        for (address, request) in self
            .members
            .iter()
            .zip(requests)
            .filter_map(|(address, request)| Some((address, request?)))
        {
            let weather = if self.round == 0 {
                self.horizon.weather.clone()
            } else {
                Vec::new()
            };
            out.push(Action::Publish(Message::Ask(
                address.clone(),
                Box::new(Ask {
                    generation: self.generation,
                    round: self.round,
                    weather,
                    request,
                }),
            )));
        }
        let unanswered = pending.iter().filter(|&&pending| pending).count();
        self.waiting = Some(Waiting {
            search,
            since: now,
            replies: vec![None; pending.len()],
            pending,
            unanswered,
        });
        ControlFlow::Continue(())
    }

    pub fn take_answer(&mut self, from: &Address, answer: Answer, out: &mut Vec<Action>) {
        let current = (self.generation, self.round) == (answer.generation, answer.round);
        let (Some(waiting), Ok(index), true) =
            (&mut self.waiting, self.members.binary_search(from), current)
        else {
            return;
        };
        if std::mem::take(&mut waiting.pending[index]) {
            waiting.replies[index] = answer.reply.filter(|reply| reply.is_sound(HORIZON));
            waiting.unanswered -= 1;
        }
        if waiting.unanswered == 0 {
            self.close_round(out);
        }
    }

    /// Goes on without the staircases that have not answered in time.
    pub fn tick(&mut self, now: Instant, out: &mut Vec<Action>) {
        if self
            .waiting
            .as_ref()
            .is_some_and(|waiting| (now.0 - waiting.since.0).abs() >= self.patience_seconds)
        {
            self.close_round(out);
        }
    }

    fn close_round(&mut self, out: &mut Vec<Action>) {
        if let Some(Waiting {
            search, replies, ..
        }) = self.waiting.take()
        {
            self.round += 1;
            out.push(Action::Work(Job(Work::Breed(
                self.generation,
                search,
                replies,
            ))));
        }
    }
}
