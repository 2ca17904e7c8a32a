//! An actor's learned models: their samples, their nightly training, and the news of them.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use warmgrid_learn::{Learner, Model, Sample, Shape, Validation};
use warmgrid_site::{LocalTime, Name, Seed, Zone};
use warmgrid_wire::{Condition, ModelName, ModelView};

use crate::alarms::AlarmManager;
use crate::role::Work;
use crate::tick::Tick;
use crate::{Action, Job, Record, Settings};

/// Training begins with the step that starts at this local hour, which every day has.
const TRAINING_HOUR: f64 = 4.0;

/// The time of day as network inputs: the first two harmonics, and 1 for a weekend.
pub(crate) fn calendar(time: LocalTime) -> [f64; 5] {
    let angle = TAU * time.hour / 24.0;
    [
        angle.sin(),
        angle.cos(),
        (2.0 * angle).sin(),
        (2.0 * angle).cos(),
        f64::from(u8::from(time.weekend)),
    ]
}

#[derive(Clone, Debug)]
pub(crate) struct Learners {
    learners: BTreeMap<ModelName, Learner>,
    settings: Settings,
    seed: Seed,
    /// Samples that wait to be stored.
    unkept: Vec<Record>,
}

impl Learners {
    pub fn new(actor: &Name, settings: Settings) -> Self {
        Self {
            learners: BTreeMap::new(),
            settings,
            seed: settings.seed.named(actor.as_str()),
            unkept: Vec::new(),
        }
    }

    pub fn enrol(&mut self, name: ModelName, mut shape: Shape) {
        if !self.settings.uses_networks {
            shape.units = 0;
        }
        if self.settings.learn_from.is_some() {
            self.learners
                .entry(name)
                .or_insert_with(|| Learner::new(shape));
        }
    }

    pub fn model(&self, name: ModelName) -> &Model {
        self.learners
            .get(&name)
            .map_or(Model::physical(), Learner::model)
    }

    pub fn observe(&mut self, name: ModelName, sample: Sample) {
        self.unkept
            .extend(self.settings.keeps.then_some(Record::Sample(name, sample)));
        self.recall(name, sample);
    }

    pub fn recall(&mut self, name: ModelName, sample: Sample) {
        self.learners
            .get_mut(&name)
            .into_iter()
            .for_each(|learner| learner.observe(sample));
    }

    /// Hands out the training jobs when their hour has come, and notes any model that has drifted.
    pub fn tick(
        &mut self,
        tick: Tick,
        zone: &Zone,
        alarms: &mut AlarmManager,
        out: &mut Vec<Action>,
    ) {
        out.extend(self.unkept.drain(..).map(Action::Keep));
        for (name, learner) in &self.learners {
            if learner.has_drifted() {
                alarms.note(Condition::ModelDrift(*name));
            }
        }
        let step = tick.now.step();
        if tick.closed.is_some()
            && self
                .settings
                .learn_from
                .is_some_and(|from| tick.now >= from)
            && zone.local(step.start()).hour == TRAINING_HOUR
        {
            for (number, (name, learner)) in self.learners.iter().enumerate() {
                let training_job =
                    learner.training_job(self.seed.numbered(step.0).numbered(number as i64));
                out.extend(training_job.map(|training_job| {
                    Action::Work(Job(Work::Train(*name, Box::new(training_job))))
                }));
            }
        }
    }

    pub fn adopt(&mut self, model: ModelName, mut validation: Validation) {
        if !self.settings.uses_networks {
            validation.model.networks.clear();
        }
        if let Some(learner) = self.learners.get_mut(&model) {
            learner.adopt(validation);
        }
    }

    pub fn views(&self) -> Vec<ModelView> {
        let view = |(&model, learner): (&ModelName, &Learner)| {
            let validation = learner.validation()?;
            Some(ModelView {
                model,
                rmse: validation.rmse,
                physical_rmse: validation.physical_rmse,
                learned: !learner.model().networks.is_empty(),
            })
        };
        self.learners.iter().filter_map(view).collect()
    }
}
