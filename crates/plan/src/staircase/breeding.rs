//! One round of the genetic algorithm over schedules.

use rand::{Rng, RngExt};

use super::baseline::Baseline;
use super::ensemble::DAYS;
use super::input::{InputSeries, stretch};
use super::judge::Judge;
use super::{Input, Schedule, StaircaseProblem, seeds};
use crate::{Request, Trajectory};

pub(super) const POPULATION: usize = 10;
/// So many of a cycle's seeds are tried on all days.
const WELCOMED: usize = 4;
/// Children are screened on the forecast alone, which is the first of the [`DAYS`].
const SCREENED_DAYS: usize = 1;
/// A change must save this share of a day's bill to be worth a write.
const WRITE_SHARE: f64 = 0.0005;
/// The same for a signal with one write left today, since a write that is spent now may be missed later.
const RATIONED_WRITE_SHARE: f64 = 0.008;
/// The model's error grows with the size of a move, so this many kelvins count as one more write.
const TRAVEL_K_PER_WRITE: f64 = 5.0;
/// Where nothing is written, this only keeps a schedule from changing for no reason.
const UNWRITTEN_SHARE: f64 = 0.0001;

struct ScoredSchedule {
    schedule: Schedule,
    /// Its cost with the signal's charge.
    merit: f64,
    /// The same, on the days of the screening alone.
    screened_merit: f64,
}

pub(super) struct ScheduleBreeding<'a> {
    problem: &'a StaircaseProblem,
    judge: Judge<'a>,
    screen: Judge<'a>,
    /// For each input.
    pub own: Vec<InputSeries>,
    write_eur: Vec<f64>,
    /// The fittest first.
    population: Vec<ScoredSchedule>,
}

impl<'a> ScheduleBreeding<'a> {
    pub fn new(
        problem: &'a StaircaseProblem,
        baseline: &'a Baseline,
        rest: &Trajectory,
        request: &'a Request,
    ) -> Self {
        let judge = Judge::new(problem, baseline, rest, request, DAYS.len());
        let write_share = |input: &Input| match &input.free_from {
            _ if !input.is_written => UNWRITTEN_SHARE,
            Some(writes) => WRITE_SHARE.max(RATIONED_WRITE_SHARE / writes.len().max(1) as f64),
            None => WRITE_SHARE,
        };
        let inputs = || problem.inputs.iter();
        Self {
            problem,
            own: inputs()
                .map(|input| seeds::own_series(problem, judge.own(), input))
                .collect(),
            write_eur: inputs()
                .map(|input| write_share(input) * f64::from(baseline.day_eur))
                .collect(),
            judge,
            screen: Judge::new(problem, baseline, rest, request, SCREENED_DAYS),
            population: Vec::new(),
        }
    }

    /// Returns what its writes cost.
    fn repair(&self, schedule: &mut Schedule) -> f64 {
        let mut writes_eur = 0.0;
        for (place, (input, series)) in self.problem.inputs.iter().zip(&mut schedule.0).enumerate()
        {
            let writes = input.repair(series) as f64
                + f64::from(input.travel_k(series, &self.own[place])) / TRAVEL_K_PER_WRITE;
            writes_eur += self.write_eur[place] * writes;
        }
        writes_eur
    }

    /// Scores schedules and keeps the fittest. One that comes to the same as another takes its place, which keeps
    /// the population varied and lets it drift across changes that have no effect yet.
    pub fn admit(&mut self, mut schedules: Vec<Schedule>) {
        while !schedules.is_empty() {
            let mut batch = schedules.split_off(schedules.len().saturating_sub(self.judge.width()));
            let writes_eur: Vec<f64> = batch
                .iter_mut()
                .map(|schedule| self.repair(schedule))
                .collect();
            let measures = self.judge.run(batch.iter());
            for (number, schedule) in batch.into_iter().enumerate() {
                let lanes = self.judge.lanes(number);
                let screened = lanes.start..lanes.start + SCREENED_DAYS;
                let [merit, screened_merit] = [lanes, screened]
                    .map(|lanes| self.judge.score(&measures, lanes).eur() + writes_eur[number]);
                let individual = ScoredSchedule {
                    schedule,
                    merit,
                    screened_merit,
                };
                let place = self
                    .population
                    .partition_point(|it| it.merit.total_cmp(&merit).is_lt());
                match self.population.get_mut(place) {
                    Some(equal) if equal.merit == merit => *equal = individual,
                    _ => self.population.insert(place, individual),
                }
                self.population.truncate(POPULATION);
            }
        }
    }

    /// Admits the few of `seeds` that do best in the screening.
    pub fn welcome(&mut self, mut seeds: Vec<Schedule>) {
        let mut merits = Vec::new();
        for batch in seeds.chunks_mut(self.screen.width()) {
            let writes_eur: Vec<f64> = batch.iter_mut().map(|seed| self.repair(seed)).collect();
            let totals = self.screen.run(batch.iter());
            let merit = |(number, eur): (usize, &f64)| {
                eur + self.screen.score(&totals, self.screen.lanes(number)).eur()
            };
            merits.extend(writes_eur.iter().enumerate().map(merit));
        }
        let mut ranked: Vec<(f64, Schedule)> = merits.into_iter().zip(seeds).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let wanted = POPULATION
            .saturating_sub(self.population.len())
            .max(WELCOMED);
        self.admit(
            ranked
                .into_iter()
                .take(wanted)
                .map(|(_, seed)| seed)
                .collect(),
        );
    }

    fn parent(&self, random: &mut impl Rng) -> &ScoredSchedule {
        let rank = (0..3)
            .map(|_| random.random_range(0..self.population.len()))
            .min()
            .unwrap_or(0);
        &self.population[rank]
    }

    fn child(&self, parent: &Schedule, random: &mut impl Rng) -> Schedule {
        let mut child = parent.clone();
        match random.random_range(0..8) {
            0 => {
                let other = &self.parent(random).schedule;
                let steps = stretch(random);
                for (series, theirs) in child.0.iter_mut().zip(&other.0) {
                    series[steps.start..].copy_from_slice(&theirs[steps.start..]);
                }
                if random.random() {
                    return child;
                }
            }
            1 => {
                // The same doings, a step earlier or later.
                let steps = stretch(random);
                let earlier = random.random();
                for series in &mut child.0 {
                    let moved = if earlier {
                        steps.start + 1..steps.end
                    } else {
                        steps.start..steps.end - 1
                    };
                    series.copy_within(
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
            let input = random.random_range(0..child.0.len());
            self.problem.inputs[input].mutate(&mut child.0[input], &self.own[input], random);
            if random.random_bool(0.6) {
                return child;
            }
        }
    }

    /// Makes as many children as one run takes, and returns those that beat their parents on the screening's days,
    /// each with the merit that this promises.
    fn promising(&mut self, random: &mut impl Rng) -> Vec<(f64, Schedule)> {
        let mut children = Vec::new();
        for _ in 0..self.screen.width() {
            let parent = self.parent(random);
            let mut child = self.child(&parent.schedule, random);
            let writes_eur = self.repair(&mut child);
            children.push((child, writes_eur - parent.screened_merit, parent.merit));
        }
        let measures = self.screen.run(children.iter().map(|(child, ..)| child));
        let mut promising = Vec::new();
        for (number, (child, offset_eur, parent_merit)) in children.into_iter().enumerate() {
            let change_eur = self
                .screen
                .score(&measures, self.screen.lanes(number))
                .eur()
                + offset_eur;
            if change_eur < 0.0 {
                promising.push((parent_merit + change_eur, child));
            }
        }
        promising
    }

    /// Most children are worse than their parents, which one day shows. Only the others are tried on all days.
    pub fn breed(&mut self, runs: usize, random: &mut impl Rng) {
        let mut waiting = Vec::new();
        for _ in 0..runs {
            if waiting.len() < self.judge.width() {
                waiting.extend(self.promising(random));
                continue;
            }
            waiting.sort_by(|a: &(f64, Schedule), b| a.0.total_cmp(&b.0));
            let best = waiting.drain(..).take(self.judge.width());
            self.admit(best.map(|(_, child)| child).collect());
        }
    }

    /// The population, the fittest first, and its judge.
    pub fn finish(self) -> (Vec<Schedule>, Judge<'a>) {
        (
            self.population
                .into_iter()
                .map(|scored| scored.schedule)
                .collect(),
            self.judge,
        )
    }
}
