//! Planning through a pump's own controller: a genetic algorithm over schedules of set-points, limits and states.
//!
//! Such a schedule has no gradient, so each is judged by rolling out what the controller will make of it. The
//! population stays at the staircase and lives on from cycle to cycle. The coordinator sees only the heat flows that
//! its best members come to, and steers them by the same signals as any other slice.

mod building;
mod conditions;
mod dial;
mod lanes;
mod machine;
mod rollout;
mod seeds;
#[cfg(test)]
mod tests;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};
use warmgrid_site::{HORIZON, PerTank, Steering};

pub use self::dial::{Blocks, Channel, Dial};
use self::dial::{Course, OWN, stretch};
use self::lanes::LANES;
pub use self::machine::{Building, LayeredTank, Machine, MachinePump};
use self::rollout::Rollout;
use crate::refine::{Scope, refine};
use crate::{Offer, Plant, Replay, Reply, Request, Slice};

const POPULATION: usize = 10;
/// A round that only seeks the district's consensus has this many times fewer generations.
const CONSENSUS_ECONOMY: usize = 4;
/// A population from nothing gets this many times as many.
const FIRST_EFFORT: usize = 8;
/// What a write costs, as a share of a step at full power: for a signal without a budget, and for one with a budget
/// of one a day. A write that is spent now may be missed later.
const WRITE: f64 = 0.02;
const RATIONED_WRITE: f64 = 0.6;
/// Where nothing is written, this only keeps a schedule from changing for no reason.
const UNWRITTEN: f64 = 0.0005;

/// A course for each of the machine's dials.
#[derive(Clone, Debug, PartialEq)]
struct Schedule(Vec<Course>);

impl Schedule {
    /// The steps that it lacks repeat those of a day before.
    fn shift(&mut self, steps: usize) {
        for course in &mut self.0 {
            course.rotate_left(steps % HORIZON);
        }
    }
}

#[derive(Clone, Debug)]
struct Individual {
    schedule: Schedule,
    /// Its cost with the signal's charge.
    merit: f64,
}

/// One staircase's search.
#[derive(Clone, Debug)]
pub struct Scheduler {
    generations: usize,
    /// The fittest first.
    population: Vec<Schedule>,
    channels: Vec<Channel>,
    /// The flows to the local tanks and the rooms and from a second source, and whether they are this cycle's.
    rest: Slice,
    rest_is_current: bool,
    /// All that has been offered in this cycle.
    offered: Vec<(Offer, Schedule)>,
}

impl Scheduler {
    /// Of sixteen children each, in a round.
    pub const GENERATIONS: usize = 40;
    /// What a population from nothing gets.
    pub const COLD_GENERATIONS: usize = FIRST_EFFORT * Self::GENERATIONS;

    pub fn new(generations: usize) -> Self {
        let (population, channels, rest, offered) = Default::default();
        Self {
            generations,
            population,
            channels,
            rest,
            rest_is_current: false,
            offered,
        }
    }

    /// Begins a cycle whose horizon lies `steps` after the last one's.
    pub fn begin(&mut self, machine: &Machine, steps: usize) {
        let channels: Vec<Channel> = machine.dials.iter().map(|dial| dial.channel).collect();
        if channels != self.channels || steps >= HORIZON {
            *self = Self {
                channels,
                ..Self::new(self.generations)
            };
        }
        self.population
            .iter_mut()
            .for_each(|schedule| schedule.shift(steps));
        (self.rest, self.rest_is_current) = (self.rest.shifted(steps), false);
        self.offered.clear();
    }

    /// `request` must be sound for a horizon of [`HORIZON`] steps.
    pub fn answer(&mut self, plant: &Plant, machine: &Machine, request: &Request) -> Reply {
        if !self.rest_is_current {
            (self.rest, self.rest_is_current) = (self.plan_rest(plant, request), true);
        }
        let mut breeding = Breeding::new(plant, machine, &self.rest, request);
        let effort = if self.population.len() < POPULATION {
            FIRST_EFFORT
        } else {
            1
        };
        let mut founders = std::mem::take(&mut self.population);
        if self.offered.is_empty() {
            founders.extend(seeds::seeds(machine, &request.prices));
        }
        breeding.admit(founders);
        if let Some(improve) = &request.improve {
            let mut random = Xoshiro256PlusPlus::seed_from_u64(improve.seed.0);
            let generations = if request.continuous {
                self.generations / CONSENSUS_ECONOMY
            } else {
                self.generations
            };
            for _ in 0..effort * generations {
                breeding.breed(&mut random);
            }
        }
        let best = breeding.offer(&self.rest);
        self.population = breeding
            .population
            .into_iter()
            .map(|it| it.schedule)
            .collect();
        self.offered
            .push((best.clone(), self.population[0].clone()));
        Reply {
            scored: request
                .slices
                .iter()
                .filter_map(|slice| Some(self.nearest(slice)?.1.clone()))
                .collect(),
            own: vec![best],
            idle_kw: plant.idle_kw.iter().map(|&kw| kw as f32).collect(),
            cycles: true,
        }
    }

    /// The flows that the pump's controller has no part in. Local tanks get what is drawn from them, and the rooms
    /// and a second source are planned as if the pump obeyed.
    fn plan_rest(&self, plant: &Plant, request: &Request) -> Slice {
        let (prices, cap_kw) = (&request.prices, request.signal.cap_kw.as_deref());
        let mut rollout = crate::Rollout::new(plant, prices, cap_kw, true);
        let mut parent = self.rest.shaped_like(&Slice::idle(plant));
        parent.charge_kw.iter_mut().for_each(|flow| flow.fill(0.0));
        let parent = rollout.score([&parent]).swap_remove(0).slice;
        if plant.rooms.is_none() && plant.auxiliaries.is_empty() {
            return parent;
        }
        let refined = refine(
            plant,
            prices,
            &request.signal,
            &parent,
            &Replay::new(plant, prices, &parent),
            Scope::ROUGH,
        );
        rollout.score([&refined.slice]).swap_remove(0).slice
    }

    /// The offer whose pump comes nearest to a slice's, after its distance. The coordinator's blends and cuts mean
    /// nothing to a pump with a controller of its own, so this is their repair.
    fn nearest(&self, slice: &Slice) -> Option<(f32, &Offer, &Schedule)> {
        let distance_kw = |offer: &Offer| {
            let pairs = offer
                .slice
                .pump_kw
                .values()
                .flatten()
                .zip(slice.pump_kw.values().flatten());
            pairs
                .map(|(own_kw, given_kw)| (own_kw - given_kw).abs())
                .sum::<f32>()
        };
        let offers = self
            .offered
            .iter()
            .rev()
            .map(|(offer, schedule)| (distance_kw(offer), offer, schedule));
        offers.min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// What the pump is to be told in each step for `slice`. `None` unless that is one of this cycle's offers.
    pub fn adopt(&mut self, slice: &Slice) -> Option<Vec<Steering>> {
        let schedule = self
            .nearest(slice)
            .filter(|(_, offer, _)| offer.slice == *slice)?
            .2
            .clone();
        let steering = |step: usize| {
            let mut steering = Steering::default();
            for (channel, course) in self.channels.iter().zip(&schedule.0) {
                channel.set(
                    &mut steering,
                    Some(course[step])
                        .filter(|&value| value != OWN)
                        .map(f64::from),
                );
            }
            steering
        };
        let steps = (0..HORIZON).map(steering).collect();
        if !self.population.contains(&schedule) {
            self.population.pop();
            self.population.insert(0, schedule);
        }
        Some(steps)
    }
}

/// One round's work.
struct Breeding<'a> {
    machine: &'a Machine,
    rollout: Rollout<'a>,
    /// For each dial.
    own: Vec<Course>,
    write_eur: Vec<f64>,
    /// The fittest first.
    population: Vec<Individual>,
}

impl<'a> Breeding<'a> {
    fn new(plant: &Plant, machine: &'a Machine, rest: &Slice, request: &'a Request) -> Self {
        let rollout = Rollout::new(plant, machine, rest, request);
        let write = |dial: &Dial| match &dial.free_from {
            _ if !dial.is_written => UNWRITTEN,
            Some(writes) => WRITE.max(RATIONED_WRITE / writes.len().max(1) as f64),
            None => WRITE,
        };
        Self {
            machine,
            own: machine
                .dials
                .iter()
                .map(|dial| seeds::own_course(machine, dial))
                .collect(),
            write_eur: machine
                .dials
                .iter()
                .map(|dial| write(dial) * rollout.conditions.unit_eur)
                .collect(),
            rollout,
            population: Vec::new(),
        }
    }

    /// Returns what its writes cost.
    fn repair(&self, schedule: &mut Schedule) -> f64 {
        let dials = self
            .machine
            .dials
            .iter()
            .zip(&self.write_eur)
            .zip(&mut schedule.0);
        dials
            .map(|((dial, write_eur), course)| write_eur * dial.repair(course) as f64)
            .sum()
    }

    /// Scores schedules and keeps the fittest. One that comes to the same as another takes its place, which keeps
    /// the population varied and lets it drift across changes that have no effect yet.
    fn admit(&mut self, mut schedules: Vec<Schedule>) {
        while !schedules.is_empty() {
            let mut batch = schedules.split_off(schedules.len().saturating_sub(LANES));
            let writes_eur: Vec<f64> = batch
                .iter_mut()
                .map(|schedule| self.repair(schedule))
                .collect();
            self.rollout.run(batch.iter());
            for (lane, schedule) in batch.into_iter().enumerate() {
                let merit = f64::from(self.rollout.cost[lane] + self.rollout.charge[lane])
                    + writes_eur[lane];
                let place = self.population.partition_point(|it| it.merit < merit);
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

    fn breed(&mut self, random: &mut impl Rng) {
        let children = (0..LANES).map(|_| self.child(random)).collect();
        self.admit(children);
    }

    fn offer(&mut self, rest: &Slice) -> Offer {
        let mut best = self.population[0].schedule.clone();
        let writes_eur = self.repair(&mut best);
        self.rollout.run([&best].into_iter());
        let trace = &self.rollout.trace;
        let pump_kw =
            PerTank::from_fn(|tank| trace.iter().map(|step| step.heat_kw[tank][0]).collect());
        Offer {
            slice: Slice {
                pump_kw,
                ..rest.clone()
            },
            cost: f64::from(self.rollout.cost[0]) + writes_eur,
            missed_kelvin_hours: 0.0,
            power_kw: trace.iter().map(|step| step.power_kw[0]).collect(),
        }
    }
}
