//! The contract between a state machine and whatever hosts it.

use std::sync::Arc;

use warmgrid_learn::{Lesson, Verdict};
use warmgrid_plan::{Budget, Plant, Reply, Request, Search, answer};
use warmgrid_site::{Instant, Name, Seed};
use warmgrid_wire::{Answer, Ask, Generation, Happening, Inbox, Message, Mode, ModelName};

/// No call may take long: work that does is handed out as a [`Job`].
pub trait Role: Send + 'static {
    type Readings: 'static;
    type Command: 'static;

    fn name(&self) -> &Name;

    fn inbox(&self) -> Inbox;

    fn mode(&self) -> Mode;

    /// Called at least once a minute.
    fn tick(&mut self, now: Instant, readings: &Self::Readings, out: &mut Vec<Action>) -> Self::Command;

    fn receive(&mut self, now: Instant, message: Message, out: &mut Vec<Action>);

    fn finish(&mut self, now: Instant, done: Done, out: &mut Vec<Action>);
}

#[derive(Debug)]
pub enum Action {
    Publish(Message),
    /// Run it on another thread, and give its result to [`Role::finish`].
    Work(Job),
    Report(Happening),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub seed: Seed,
    /// Models are retrained each night from this time on. With `None`, the physical models stand alone.
    pub learn_from: Option<Instant>,
    /// Apartments offer their tanks for planning from this time on. With `None`, back-up control stands alone.
    pub plan_from: Option<Instant>,
    pub budget: Budget,
}

impl Settings {
    pub fn new(seed: Seed) -> Self {
        Self { seed, learn_from: Some(Instant(i64::MIN)), plan_from: Some(Instant(i64::MIN)), budget: Budget::WARM }
    }
}

#[derive(Debug)]
pub struct Job(pub(crate) Work);

#[derive(Debug)]
pub(crate) enum Work {
    Study(ModelName, Lesson),
    Answer(Arc<Plant>, Box<Ask>),
    /// Takes in a round's replies, and prepares the next round.
    Breed(Generation, Box<Search>, Vec<Option<Reply>>),
}

#[derive(Debug)]
pub struct Done(pub(crate) Finished);

#[derive(Debug)]
pub(crate) enum Finished {
    Studied(ModelName, Verdict),
    Answered(Answer),
    Bred(Generation, Box<Search>, Option<Vec<Option<Request>>>),
}

impl Job {
    /// What to call it in a report.
    pub fn part(&self) -> &'static str {
        if matches!(self.0, Work::Study(..)) { "trainer" } else { "planner" }
    }

    pub fn run(self) -> Done {
        Done(match self.0 {
            Work::Study(name, lesson) => Finished::Studied(name, lesson.run()),
            Work::Answer(plant, ask) => Finished::Answered(Answer {
                generation: ask.generation,
                round: ask.round,
                reply: Some(answer(&plant, &ask.request)),
            }),
            Work::Breed(generation, mut search, replies) => {
                search.absorb(replies);
                let requests = search.requests();
                Finished::Bred(generation, search, requests)
            }
        })
    }
}
