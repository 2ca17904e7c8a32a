//! The contract between a state machine and whatever hosts it.

use std::sync::Arc;

use warmgrid_findings::{Brief, History, audit};
use warmgrid_learn::{Estimate, Fitting, TrainingJob, Validation};
use warmgrid_plan::{Budget, MeteredSearch, Reply, Request, StaircasePlanner, StaircaseProblem};
use warmgrid_site::{Instant, Name, Seed, SettingStatus};
use warmgrid_wire::{Answer, Ask, Audit, Event, Generation, Inbox, Message, Mode, ModelName};

use crate::{Equipment, Record};

/// No call may take long: work that does is handed out as a [`Job`].
pub trait Role: Send + 'static {
    type Readings: 'static;
    type Command: 'static;

    fn name(&self) -> &Name;

    fn inbox(&self) -> Inbox;

    fn mode(&self) -> Mode;

    /// What its stored models describe.
    fn equipment(&self) -> Equipment {
        Equipment::default()
    }

    /// What has become of the places that it writes, before each tick.
    fn note_settings(&mut self, _settings: Vec<SettingStatus>) {}

    /// Called at least once a minute.
    fn tick(
        &mut self,
        now: Instant,
        readings: &Self::Readings,
        out: &mut Vec<Action>,
    ) -> Self::Command;

    fn receive(&mut self, now: Instant, message: Message, out: &mut Vec<Action>);

    fn finish(&mut self, now: Instant, done: Done, out: &mut Vec<Action>);

    /// Gives back what it asked to have kept, before the first tick. Samples come first, the oldest first.
    fn restore(&mut self, now: Instant, record: Record);

    /// For a coordinator: leads under this fencing number, or stands by with `None`.
    fn lead(&mut self, _fence: Option<u64>) {}
}

#[derive(Debug)]
pub enum Action {
    Publish(Message),
    /// Run it on another thread, and give its result to [`Role::finish`].
    Work(Job),
    Report(Event),
    Keep(Record),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub seed: Seed,
    /// Models are retrained each night from this time on. With `None`, the physical models stand alone.
    pub learn_from: Option<Instant>,
    /// Without them only the physical models are fitted, which shows what the networks are worth.
    pub uses_networks: bool,
    /// Actors take part in planning from this time on. With `None`, fallback control stands alone.
    pub plan_from: Option<Instant>,
    pub budget: Budget,
    /// Of schedules, in each round.
    pub generations: usize,
    /// A staircase that has not answered a round after this long is planned around.
    pub patience_seconds: i64,
    /// Whether roles ask for their state to be stored, and whether they publish views and log their readings.
    pub keeps: bool,
    pub shows: bool,
}

impl Settings {
    pub fn new(seed: Seed) -> Self {
        Self {
            seed,
            learn_from: Some(Instant(i64::MIN)),
            plan_from: Some(Instant(i64::MIN)),
            uses_networks: true,
            budget: Budget::WARM,
            generations: StaircasePlanner::GENERATIONS,
            patience_seconds: 10,
            keeps: false,
            shows: false,
        }
    }

    /// Plans come from the last one, from rules, from dynamic programming and from refinement alone.
    pub fn without_breeding(self) -> Self {
        Self {
            budget: self.budget.without_breeding(),
            generations: 0,
            ..self
        }
    }

    /// Each cycle does the work of a plan from nothing.
    pub fn with_cold_budget(self) -> Self {
        Self {
            budget: Budget::COLD,
            generations: StaircasePlanner::COLD_GENERATIONS,
            ..self
        }
    }
}

#[derive(Debug)]
pub struct Job(pub(crate) Work);

#[derive(Debug)]
pub(crate) enum Work {
    Train(ModelName, Box<TrainingJob>),
    /// For the cooling season, or the other. With a brief, the settings are audited too.
    Fit(bool, Box<Fitting>, Option<Box<Brief>>),
    Answer(Arc<StaircaseProblem>, Box<StaircasePlanner>, Box<Ask>),
    /// Takes in a round's replies, and prepares the next round.
    Breed(Generation, Box<MeteredSearch>, Vec<Option<Reply>>),
}

#[derive(Debug)]
pub struct Done(pub(crate) Finished);

#[derive(Debug)]
pub(crate) enum Finished {
    Trained(ModelName, Validation),
    Fitted(bool, Option<Box<Estimate>>, Option<Audit>),
    /// With the planner as it has become, unless the work failed.
    Answered(Answer, Option<Box<StaircasePlanner>>),
    Bred(Generation, Box<MeteredSearch>, Option<Vec<Option<Request>>>),
}

impl Job {
    /// Training can wait, and planning cannot.
    pub fn is_training(&self) -> bool {
        matches!(self.0, Work::Train(..) | Work::Fit(..))
    }

    /// What to give the role if the job panics.
    pub fn failure(&self) -> Option<Done> {
        let Work::Answer(.., ask) = &self.0 else {
            return None;
        };
        Some(Done(Finished::Answered(
            Answer {
                generation: ask.generation,
                round: ask.round,
                reply: None,
            },
            None,
        )))
    }

    /// Spoils a training job's or a plant's data, so that running it panics. For tests of what hosts it.
    pub fn sabotage(&mut self) {
        match &mut self.0 {
            Work::Train(_, training_job) => training_job.sabotage(),
            Work::Answer(problem, ..) => Arc::make_mut(problem).flows.idle_kw.clear(),
            Work::Fit(_, fitting, _) => fitting.log.clear(),
            Work::Breed(..) => {}
        }
    }

    pub fn run(self) -> Done {
        Done(match self.0 {
            Work::Train(name, training_job) => Finished::Trained(name, training_job.run()),
            Work::Fit(cooling, fitting, brief) => {
                let log = fitting.log.clone();
                let estimate = fitting.run();
                let audit = estimate.as_ref().zip(brief).map(|(estimate, brief)| {
                    audit(
                        &brief,
                        &History::of_observations(estimate, &log, &brief.zone),
                        Some(estimate),
                    )
                });
                Finished::Fitted(cooling, estimate.map(Box::new), audit)
            }
            Work::Answer(problem, mut planner, ask) => {
                let reply = planner.answer(&problem, &ask.request);
                let answer = Answer {
                    generation: ask.generation,
                    round: ask.round,
                    reply: Some(reply),
                };
                Finished::Answered(answer, Some(planner))
            }
            Work::Breed(generation, mut search, replies) => {
                search.absorb(replies);
                let requests = search.requests();
                Finished::Bred(generation, search, requests)
            }
        })
    }
}
