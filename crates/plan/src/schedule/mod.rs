//! Planning through a pump's own controller: a genetic algorithm over schedules of set-points, limits and states.
//!
//! Such a schedule has no gradient, so each is judged by rolling out what the controller will make of it. The
//! population stays at the staircase and lives on from cycle to cycle. The coordinator sees only the heat flows that
//! its best members come to, and steers them by the same signals as any other trajectory.

mod breeding;
mod ensemble;
mod input;
mod judge;
mod measure;
mod scheduling;
mod seeds;
mod warmth;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use warmgrid_site::{HORIZON, PerTank, Steering};

use self::breeding::{POPULATION, ScheduleBreeding};
use self::ensemble::DAYS;
pub use self::input::{Blocks, Channel, Input};
use self::input::{InputSeries, OWN};
use self::judge::{Judge, Score};
pub use self::scheduling::{Floor, RoomsService, SchedulingProblem, StoreService};
pub use self::warmth::Warmth;
use crate::refine::{Scope, refine};
use crate::{FlowModel, Offer, Replay, Reply, Request, Trajectory};

/// A round that only seeks the district's consensus has this many times fewer generations.
const CONSENSUS_ECONOMY: usize = 4;
/// A population from nothing gets this many times as many.
const FIRST_EFFORT: usize = 5;

/// A series for each control input.
#[derive(Clone, Debug, PartialEq)]
struct Schedule(Vec<InputSeries>);

impl Schedule {
    /// Only a disinfection is asked for.
    fn hands_off(scheduling: &SchedulingProblem) -> Self {
        let series = |input: &Input| {
            let mut series = [input.normal(); HORIZON];
            if let Some((steps, value)) = &input.forced {
                series[steps.clone()].fill(*value);
            }
            series
        };
        Self(scheduling.inputs.iter().map(series).collect())
    }

    /// The steps that it lacks repeat those of a day before.
    fn shift(&mut self, steps: usize) {
        for series in &mut self.0 {
            series.rotate_left(steps % HORIZON);
        }
    }
}

/// One staircase's search.
#[derive(Clone, Debug)]
pub struct Scheduler {
    generations: usize,
    /// The fittest first.
    population: Vec<Schedule>,
    channels: Vec<Channel>,
    /// The flows to the local tanks and the rooms and from a second source, and whether they are this cycle's.
    rest: Trajectory,
    rest_is_current: bool,
    /// All that has been offered in this cycle.
    offered: Vec<(Offer, Schedule)>,
}

impl Scheduler {
    /// In a round. Each is one run of the model, which screens sixteen children or judges two.
    pub const GENERATIONS: usize = 128;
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
    pub fn begin(&mut self, scheduling: &SchedulingProblem, steps: usize) {
        let channels: Vec<Channel> = scheduling
            .inputs
            .iter()
            .map(|input| input.channel)
            .collect();
        if channels != self.channels || steps >= HORIZON {
            *self = Self {
                channels,
                ..Self::new(self.generations)
            };
        }
        self.population
            .iter_mut()
            .for_each(|schedule| schedule.shift(steps));
        self.rest = self.rest.shifted(steps);
        self.rest_is_current = false;
        self.offered.clear();
    }

    /// `request` must be sound for a horizon of [`HORIZON`] steps.
    pub fn answer(
        &mut self,
        plant: &FlowModel,
        scheduling: &SchedulingProblem,
        request: &Request,
    ) -> Reply {
        if !self.rest_is_current {
            self.rest = self.plan_rest(plant, request);
            self.rest_is_current = true;
        }
        let mut breeding = ScheduleBreeding::new(plant, scheduling, &self.rest, request);
        let effort = if self.population.len() < POPULATION {
            FIRST_EFFORT
        } else {
            1
        };
        let mut founders = std::mem::take(&mut self.population);
        if self.offered.is_empty() {
            founders.extend(seeds::seeds(
                scheduling,
                &breeding.own,
                &request.prices,
                founders.first(),
            ));
        }
        breeding.admit(founders);
        if let Some(improve) = &request.improve {
            let mut random = Xoshiro256PlusPlus::seed_from_u64(improve.seed.0);
            let generations = if request.continuous {
                self.generations / CONSENSUS_ECONOMY
            } else {
                self.generations
            };
            breeding.breed(effort * generations, &mut random);
        }
        self.population = breeding.into_schedules();
        let (best, schedule) = choose(
            scheduling,
            plant,
            &self.rest,
            request,
            self.population[0].clone(),
        );
        self.offered.push((best.clone(), schedule));
        Reply {
            scored: request
                .trajectories
                .iter()
                .filter_map(|trajectory| Some(self.nearest(trajectory)?.1.clone()))
                .collect(),
            own: vec![best],
            idle_kw: plant.idle_kw.iter().map(|&kw| kw as f32).collect(),
            cycles: true,
        }
    }

    /// The flows that the pump's controller has no part in. Local tanks get what is drawn from them, and the rooms
    /// and a second source are planned as if the pump obeyed.
    fn plan_rest(&self, plant: &FlowModel, request: &Request) -> Trajectory {
        let prices = &request.prices;
        let cap_kw = request.signal.cap_kw.as_deref();
        let mut rollout = crate::FlowRollout::new(plant, prices, cap_kw, true);
        let mut parent = self.rest.shaped_like(&Trajectory::idle(plant));
        parent.charge_kw.iter_mut().for_each(|flow| flow.fill(0.0));
        let parent = rollout.score([&parent]).swap_remove(0).trajectory;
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
        rollout
            .score([&refined.trajectory])
            .swap_remove(0)
            .trajectory
    }

    /// The offer whose pump comes nearest to a trajectory's, after its distance. The coordinator's blends and cuts mean
    /// nothing to a pump with a controller of its own, so this is their repair.
    fn nearest(&self, trajectory: &Trajectory) -> Option<(f32, &Offer, &Schedule)> {
        let distance_kw = |offer: &Offer| {
            let pairs = offer
                .trajectory
                .pump_kw
                .values()
                .flatten()
                .zip(trajectory.pump_kw.values().flatten());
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

    /// What the pump is to be told in each step for `trajectory`. `None` unless that is one of this cycle's offers.
    pub fn adopt(&mut self, trajectory: &Trajectory) -> Option<Vec<Steering>> {
        let schedule = self
            .nearest(trajectory)
            .filter(|(_, offer, _)| offer.trajectory == *trajectory)?
            .2
            .clone();
        let steering = |step: usize| {
            let mut steering = Steering::default();
            for (channel, series) in self.channels.iter().zip(&schedule.0) {
                channel.set(
                    &mut steering,
                    Some(series[step])
                        .filter(|&value| value != OWN)
                        .map(f64::from),
                );
            }
            steering
        };
        let steps = (0..HORIZON).map(steering).collect();
        if !self.population.contains(&schedule) {
            self.population.pop();
            self.population.push(schedule);
        }
        Some(steps)
    }
}

/// Offers `best` only if it beats hands off by more than the spread that the forecast's error gives its saving.
fn choose(
    scheduling: &SchedulingProblem,
    plant: &FlowModel,
    rest: &Trajectory,
    request: &Request,
    best: Schedule,
) -> (Offer, Schedule) {
    let mut judge = Judge::new(scheduling, plant, rest, request, DAYS.len());
    let mut both = [best, Schedule::hands_off(scheduling)];
    let (measures, _) = judge.run(both.iter());
    let scores = [0, 1].map(|number| judge.score(&measures, judge.lanes(number)));
    let days = DAYS.len();
    let savings_eur: Vec<f64> = (0..days)
        .map(|day| {
            f64::from(judge.settled_eur(&measures, days + day) - judge.settled_eur(&measures, day))
        })
        .collect();
    let mean_eur = savings_eur.iter().sum::<f64>() / days as f64;
    let error_eur = (savings_eur
        .iter()
        .map(|eur| (eur - mean_eur).powi(2))
        .sum::<f64>()
        / days as f64)
        .sqrt();
    let [own_eur, alone_eur] = scores.map(Score::eur);
    let chosen = usize::from(own_eur + error_eur >= alone_eur);
    both.swap(0, chosen);
    let (_, outcomes) = judge.run(both.iter());
    let heat_kw = |side| {
        let place = scheduling.place(side);
        outcomes
            .iter()
            .map(|it| place.map_or(0.0, |place| it.stores[place].heat_kw[0]))
            .collect()
    };
    let offer = Offer {
        trajectory: Trajectory {
            pump_kw: PerTank::from_fn(heat_kw),
            ..rest.clone()
        },
        cost: scores[chosen].cost_eur,
        missed_kelvin_hours: 0.0,
        power_kw: outcomes
            .iter()
            .zip(&plant.idle_kw)
            .map(|(it, &idle_kw)| it.electric_kw[0] + idle_kw as f32)
            .collect(),
    };
    let [schedule, _] = both;
    (offer, schedule)
}
