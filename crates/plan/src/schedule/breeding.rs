//! One round of the genetic algorithm over schedules.

use rand::{Rng, RngExt};

use super::dial::{Course, stretch};
use super::judge::Judge;
use super::trial::Trial;
use super::{Dial, Machine, Schedule, seeds};
use crate::{Plant, Request, Slice};

pub(super) const POPULATION: usize = 10;
/// A change must save this share of a day's bill to be worth a write: for a signal without a budget, and for one with
/// a budget of one a day, since a write that is spent now may be missed later.
const WRITE_SHARE: f64 = 0.0005;
const RATIONED_WRITE_SHARE: f64 = 0.008;
/// The model's error grows with the size of a move, so this many kelvins count as one more write.
const TRAVEL_K_PER_WRITE: f64 = 5.0;
/// Where nothing is written, this only keeps a schedule from changing for no reason.
const UNWRITTEN_SHARE: f64 = 0.0001;

struct Individual {
    schedule: Schedule,
    /// Its cost with the signal's charge.
    merit: f64,
}

pub(super) struct Breeding<'a> {
    machine: &'a Machine,
    judge: Judge<'a>,
    /// For each dial.
    pub own: Vec<Course>,
    write_eur: Vec<f64>,
    /// The fittest first.
    population: Vec<Individual>,
}

impl<'a> Breeding<'a> {
    pub fn new(plant: &'a Plant, machine: &'a Machine, rest: &Slice, request: &'a Request) -> Self {
        let judge = Judge::new(machine, plant, rest, request);
        let write_share = |dial: &Dial| match &dial.free_from {
            _ if !dial.is_written => UNWRITTEN_SHARE,
            Some(writes) => WRITE_SHARE.max(RATIONED_WRITE_SHARE / writes.len().max(1) as f64),
            None => WRITE_SHARE,
        };
        let dials = || machine.dials.iter();
        Self {
            machine,
            own: dials()
                .map(|dial| seeds::own_course(machine, judge.own(), dial))
                .collect(),
            write_eur: dials()
                .map(|dial| write_share(dial) * f64::from(judge.day_eur))
                .collect(),
            judge,
            population: Vec::new(),
        }
    }

    /// Returns what its writes cost.
    fn repair(&self, schedule: &mut Schedule) -> f64 {
        let mut writes_eur = 0.0;
        for (place, (dial, course)) in self.machine.dials.iter().zip(&mut schedule.0).enumerate() {
            let writes = dial.repair(course) as f64
                + f64::from(dial.travel_k(course, &self.own[place])) / TRAVEL_K_PER_WRITE;
            writes_eur += self.write_eur[place] * writes;
        }
        writes_eur
    }

    /// Scores schedules and keeps the fittest. One that comes to the same as another takes its place, which keeps
    /// the population varied and lets it drift across changes that have no effect yet.
    pub fn admit(&mut self, mut schedules: Vec<Schedule>) {
        while !schedules.is_empty() {
            let mut batch = schedules.split_off(schedules.len().saturating_sub(Trial::WIDTH));
            let writes_eur: Vec<f64> = batch
                .iter_mut()
                .map(|schedule| self.repair(schedule))
                .collect();
            let (measures, _) = self.judge.run(batch.iter());
            for (number, schedule) in batch.into_iter().enumerate() {
                let verdict = self.judge.verdict(&measures, number);
                let merit = verdict.cost_eur + verdict.charge_eur + writes_eur[number];
                let place = self
                    .population
                    .partition_point(|it| it.merit.total_cmp(&merit).is_lt());
                match self.population.get_mut(place) {
                    Some(equal) if equal.merit == merit => equal.schedule = schedule,
                    _ => self
                        .population
                        .insert(place, Individual { schedule, merit }),
                }
                self.population.truncate(POPULATION);
            }
        }
    }

    fn parent(&self, random: &mut impl Rng) -> &Schedule {
        let rank = (0..3)
            .map(|_| random.random_range(0..self.population.len()))
            .min()
            .unwrap_or(0);
        &self.population[rank].schedule
    }

    fn child(&self, random: &mut impl Rng) -> Schedule {
        let mut child = self.parent(random).clone();
        match random.random_range(0..8) {
            0 => {
                let (other, steps) = (self.parent(random), stretch(random));
                for (course, theirs) in child.0.iter_mut().zip(&other.0) {
                    course[steps.start..].copy_from_slice(&theirs[steps.start..]);
                }
                if random.random() {
                    return child;
                }
            }
            1 => {
                // The same doings, a step earlier or later.
                let (steps, earlier) = (stretch(random), random.random());
                for course in &mut child.0 {
                    let moved = if earlier {
                        steps.start + 1..steps.end
                    } else {
                        steps.start..steps.end - 1
                    };
                    course.copy_within(
                        moved,
                        if earlier {
                            steps.start
                        } else {
                            steps.start + 1
                        },
                    );
                }
                return child;
            }
            _ => {}
        }
        loop {
            let dial = random.random_range(0..child.0.len());
            self.machine.dials[dial].mutate(&mut child.0[dial], &self.own[dial], random);
            if random.random_bool(0.6) {
                return child;
            }
        }
    }

    pub fn breed(&mut self, random: &mut impl Rng) {
        let children = (0..Trial::WIDTH).map(|_| self.child(random)).collect();
        self.admit(children);
    }

    /// The fittest first.
    pub fn into_schedules(self) -> Vec<Schedule> {
        self.population.into_iter().map(|it| it.schedule).collect()
    }
}
