//! A staircase's half of the search in service. Several propose, and the prediction model judges.
//!
//! A genetic algorithm breeds schedules of set-points, limits and states for the pumps' own controllers. The solver
//! proposes the flows that no such controller decides: to local tanks and rooms, from boilers, and from pumps that
//! take commands for their heat. The coordinator sees only the heat flows that each plan comes to.

mod baseline;
mod breeding;
mod ensemble;
mod input;
mod judge;
mod measure;
mod offers;
mod problem;
mod seeds;
mod warmth;

use std::sync::Arc;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use warmgrid_site::{Channel, HORIZON, Seed, Steering};

use self::baseline::Baseline;
use self::breeding::{POPULATION, ScheduleBreeding};
use self::ensemble::DAYS;
pub use self::input::{Blocks, Input};
use self::input::{InputSeries, OWN};
use self::judge::{Judge, Judged};
use self::offers::Offering;
pub use self::problem::{Floor, RoomsService, StaircaseProblem, StoreService};
pub use self::warmth::Warmth;
use crate::exchange::Coordination;
use crate::refine::{Scope, refine};
use crate::{FlowRollout, Offer, Patterns, Replay, Reply, Request, Trajectory};

/// A round that only seeks the district's consensus has this many times fewer generations.
const CONSENSUS_ECONOMY: usize = 4;
/// A population from nothing gets this many times as many.
const FIRST_EFFORT: usize = 5;

/// A series for each control input.
#[derive(Clone, Debug, PartialEq)]
struct Schedule(Vec<InputSeries>);

impl Schedule {
    /// Only a disinfection is asked for.
    fn hands_off(problem: &StaircaseProblem) -> Self {
        let series = |input: &Input| {
            let mut series = [input.normal(); HORIZON];
            if let Some((steps, value)) = &input.forced {
                series[steps.clone()].fill(*value);
            }
            series
        };
        Self(problem.inputs.iter().map(series).collect())
    }

    /// The steps that it lacks repeat those of a day before.
    fn shift(&mut self, steps: usize) {
        for series in &mut self.0 {
            series.rotate_left(steps % HORIZON);
        }
    }
}

/// One plan for the horizon.
#[derive(Clone, Debug)]
struct Candidate {
    schedule: Schedule,
    flows: Trajectory,
    /// Whether the pumps' flows are commands. Otherwise they follow from the schedule.
    is_driven: bool,
}

/// What one of the staircase's offers asks of it, and what the model expects of that.
#[derive(Clone, Debug)]
pub struct Adopted {
    pub steering: Vec<Steering>,
    /// For each store and step.
    pub mean_c: Vec<Vec<f32>>,
    /// The same, to the rooms whose valves the plan moves. Local tanks' charges are left out: their valves keep to a
    /// plan too loosely for it to stand in for a measurement.
    pub passed_on_kw: Vec<Vec<f32>>,
    /// At the meter: the peak of the plant left alone, or the plan's own if that is higher.
    pub most_kw: f32,
}

/// What all of a cycle's rounds have in common.
#[derive(Debug)]
struct Ground {
    baseline: Baseline,
    /// The flows beside a schedule: to the local tanks and the rooms, and from boilers and heaters.
    rest: Trajectory,
}

/// One staircase's search. Its populations live on from cycle to cycle.
#[derive(Clone, Debug)]
pub struct StaircasePlanner {
    generations: usize,
    /// The fittest first.
    population: Vec<Schedule>,
    /// The fittest before a restart. It joins the next seeds.
    inherited: Option<Schedule>,
    channels: Vec<Channel>,
    patterns: Patterns,
    /// `None` until this cycle's first request.
    ground: Option<Arc<Ground>>,
    is_seeded: bool,
    /// All that has been offered in this cycle.
    offered: Vec<Arc<Judged>>,
}

impl StaircasePlanner {
    /// In a round. Each is one run of the model, which screens sixteen children or judges two.
    pub const GENERATIONS: usize = 128;
    /// What a population from nothing gets.
    pub const COLD_GENERATIONS: usize = FIRST_EFFORT * Self::GENERATIONS;

    pub fn new(generations: usize) -> Self {
        Self {
            generations,
            population: Vec::new(),
            inherited: None,
            channels: Vec::new(),
            patterns: Patterns::default(),
            ground: None,
            is_seeded: false,
            offered: Vec::new(),
        }
    }

    /// Begins a cycle whose horizon lies `steps` after the last one's.
    pub fn begin(&mut self, problem: &StaircaseProblem, steps: usize) {
        let channels: Vec<Channel> = problem.inputs.iter().map(|input| input.channel).collect();
        if channels != self.channels || steps >= HORIZON {
            *self = Self {
                channels,
                ..Self::new(self.generations)
            };
        }
        self.population
            .iter_mut()
            .for_each(|schedule| schedule.shift(steps));
        self.patterns.begin(steps);
        self.ground = None;
        self.is_seeded = false;
        self.offered.clear();
    }

    /// The fittest schedule, with a series for each input.
    pub fn stored(&self) -> Option<Vec<Vec<f32>>> {
        Some(self.population.first()?.0.iter().map(Vec::from).collect())
    }

    /// Takes up what was [`stored`](Self::stored) `steps` before this cycle, if the inputs still take its values.
    pub fn inherit(&mut self, problem: &StaircaseProblem, stored: Vec<Vec<f32>>, steps: usize) {
        let series = |(input, values): (&Input, Vec<f32>)| {
            let is_taken = values
                .iter()
                .all(|it| *it == OWN || input.values.contains(it));
            InputSeries::try_from(values).ok().filter(|_| is_taken)
        };
        if stored.len() == problem.inputs.len() && steps < HORIZON {
            let schedule: Option<_> = problem.inputs.iter().zip(stored).map(series).collect();
            self.inherited = schedule.map(Schedule);
            self.inherited.iter_mut().for_each(|it| it.shift(steps));
        }
    }

    /// `request` must be sound for a horizon of [`HORIZON`] steps.
    pub fn answer(&mut self, problem: &StaircaseProblem, request: &Request) -> Reply {
        let ground = self
            .ground
            .take()
            .unwrap_or_else(|| Arc::new(self.ground(problem, request)));
        self.ground = Some(ground.clone());
        // A consensus needs answers that move smoothly with its signal, so the solver gives them wherever it can.
        let is_solvers = problem.is_driven && request.continuous;
        let is_pulled = matches!(request.signal.coordination, Coordination::Pull { .. });
        let mut judge = match &request.improve {
            Some(improve) if !is_solvers && (!request.continuous || is_pulled) => {
                self.breed(problem, &ground, request, improve.seed)
            }
            _ => Judge::new(problem, &ground.baseline, &ground.rest, request, DAYS.len()),
        };
        let mut own = Vec::new();
        if !is_solvers {
            let mut offering = Offering {
                judge: &mut judge,
                problem,
                rest: &ground.rest,
            };
            own = offering.own(
                self.fittest(problem),
                request.wants_choice && !problem.is_driven,
            );
            own.sort_by(|a, b| a.eur.total_cmp(&b.eur));
            if !request.wants_choice {
                own.truncate(1);
            }
        }

        let mut scored = Vec::new();
        if problem.is_driven {
            let proposed = crate::answer(
                &problem.flows,
                &below_peak(request, ground.baseline.peak_kw),
                &mut self.patterns,
            );
            let driven = |offer: Offer| Candidate {
                schedule: Schedule::hands_off(problem),
                flows: offer.trajectory,
                is_driven: true,
            };
            scored = judge.judge(
                proposed
                    .scored
                    .into_iter()
                    .chain(proposed.own)
                    .map(driven)
                    .collect(),
            );
            own.extend(scored.drain(request.trajectories.len()..));
        }
        own.sort_by(|a, b| a.eur.total_cmp(&b.eur));
        self.offered.extend(own.iter().cloned().map(Arc::new));
        // The survey's trajectories are earlier plans, which the population of schedules holds already.
        if !problem.is_driven && request.wants_choice {
            let mut offering = Offering {
                judge: &mut judge,
                problem,
                rest: &ground.rest,
            };
            scored = offering.kept(&self.offered, &request.trajectories);
        }
        let offers = |judged: &[Judged]| judged.iter().map(|each| each.offer.clone()).collect();
        let reply = Reply {
            scored: offers(&scored),
            own: offers(&own),
            idle_kw: problem.flows.idle_kw.iter().map(|&kw| kw as f32).collect(),
            cycles: true,
        };
        self.offered.extend(scored.into_iter().map(Arc::new));
        reply
    }

    /// One round of the genetic algorithm over schedules. Returns the judge that it has used.
    fn breed<'a>(
        &mut self,
        problem: &'a StaircaseProblem,
        ground: &'a Ground,
        request: &'a Request,
        seed: Seed,
    ) -> Judge<'a> {
        let mut breeding = ScheduleBreeding::new(problem, &ground.baseline, &ground.rest, request);
        let effort = if self.population.is_empty() {
            FIRST_EFFORT
        } else {
            1
        };
        let fittest = self.fittest(problem);
        breeding.admit(std::mem::take(&mut self.population));
        breeding.admit(self.inherited.take().into_iter().collect());
        if !std::mem::replace(&mut self.is_seeded, true) {
            breeding.welcome(seeds::seeds(
                problem,
                &breeding.own,
                &request.prices,
                &fittest,
            ));
        }
        let economy = if request.continuous {
            CONSENSUS_ECONOMY
        } else {
            1
        };
        breeding.breed(
            effort * self.generations / economy,
            &mut Xoshiro256PlusPlus::seed_from_u64(seed.0),
        );
        let (population, judge) = breeding.finish();
        self.population = population;
        judge
    }

    fn fittest(&self, problem: &StaircaseProblem) -> Schedule {
        let Some(mut schedule) = self.population.first().cloned() else {
            return Schedule::hands_off(problem);
        };
        // One that the last cycle has left must keep the rules as they are now.
        for (input, series) in problem.inputs.iter().zip(&mut schedule.0) {
            input.repair(series);
        }
        schedule
    }

    /// Beside a schedule, local tanks get what keeps their reserves. For the rooms and a second source the
    /// solver makes a proposal as if the pump obeyed, which counts if the model finds it better than none.
    fn ground(&self, problem: &StaircaseProblem, request: &Request) -> Ground {
        let plant = &problem.flows;
        let prices = &request.prices;
        let least = crate::seeds::least_charges(plant, prices.step_hours);
        let baseline = Baseline::new(problem, &least, request);
        if plant.rooms.is_none() && !problem.is_commanded.contains(&true) {
            return Ground {
                baseline,
                rest: least,
            };
        }
        let mut rollout = FlowRollout::new(plant, prices, request.signal.cap_kw.as_deref(), true);
        let parent = rollout.score([&least]).swap_remove(0).trajectory;
        let refined = refine(
            plant,
            prices,
            &request.signal,
            &parent,
            &Replay::new(plant, prices, &parent),
            Scope::ROUGH,
        );
        let proposed = Trajectory {
            charge_kw: least.charge_kw.clone(),
            ..rollout
                .score([&refined.trajectory])
                .swap_remove(0)
                .trajectory
        };

        let schedule = self.fittest(problem);
        let candidates = [least.clone(), proposed].map(|flows| Candidate {
            schedule: schedule.clone(),
            flows,
            is_driven: false,
        });
        let judged =
            Judge::new(problem, &baseline, &least, request, DAYS.len()).judge(candidates.into());
        let best = judged.into_iter().min_by(|a, b| a.eur.total_cmp(&b.eur));
        Ground {
            baseline,
            rest: best.map_or(least, |best| best.candidate.flows),
        }
    }

    /// `None` unless `trajectory` is one of this cycle's offers. Nothing else has been judged.
    pub fn adopt(
        &mut self,
        problem: &StaircaseProblem,
        trajectory: &Trajectory,
    ) -> Option<Adopted> {
        let judged = self
            .offered
            .iter()
            .rev()
            .find(|judged| judged.offer.trajectory == *trajectory)?;
        let schedule = &judged.candidate.schedule;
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
        let passed_on_kw = |place: usize| match &problem.flows.rooms {
            Some(rooms) if rooms.fed_by == place => trajectory.rooms_kw.clone(),
            _ => vec![0.0; HORIZON],
        };
        let adopted = Adopted {
            steering: (0..HORIZON).map(steering).collect(),
            mean_c: judged.mean_c.clone(),
            passed_on_kw: (0..problem.stores.len()).map(passed_on_kw).collect(),
            most_kw: judged
                .offer
                .power_kw
                .iter()
                .copied()
                .fold(self.ground.as_ref()?.baseline.peak_kw, f32::max),
        };
        if !judged.candidate.is_driven
            && self.population.len() == POPULATION
            && !self.population.contains(schedule)
        {
            self.population.pop();
            self.population.push(schedule.clone());
        }
        Some(adopted)
    }
}

/// The solver is held to the peak of the plant left alone, since the model would refuse what lies above it.
fn below_peak(request: &Request, peak_kw: f32) -> Request {
    let mut request = request.clone();
    let cap_kw = request.signal.cap_kw.get_or_insert(vec![f64::MAX; HORIZON]);
    cap_kw
        .iter_mut()
        .for_each(|kw| *kw = kw.min(peak_kw.into()));
    request
}
