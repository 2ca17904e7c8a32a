//! The fit of one store's controller to when it started and stopped, and to how hard it ran.

use nalgebra::{DMatrix, DVector};
use warmgrid_model::{Controller, Doing, LoopState, Observation, PlantModel, Sighting, Timer};

use super::figures::PriorWidth::{Between, Factor, Shift};
use super::figures::{Figures, NUDGE, median, tempered};
use crate::curve::TIMER_HOURS;
use crate::{CurveSample, LeastSquares, Penalty, fit_curve, minimise};

/// A controller's threshold is seen this sharply.
const SIGHTING_K: f32 = 0.25;
/// Its power is seen to this share of the heat pump's rating.
const POWER_SHARE: f32 = 0.04;
/// The misfit of a loop that runs while it should rest for the summer.
const AWAKE_MISFIT: f64 = 3.0;
/// The summer limits that are tried, in quarters of a kelvin.
const SUMMER_QUARTERS: std::ops::RangeInclusive<u8> = 40..=100;
/// A timer or a summer limit must lower the sum of squares by this much, or it is taken for chance.
const CLEAR_GAIN: f64 = 40.0;
/// A timer that moves the set-point by less is taken for chance too.
const LEAST_TIMER_K: f32 = 1.5;
/// The weight of the first guesses against the sightings.
const PRIOR_WEIGHT: f64 = 2.0;

struct ControllerFit<'a> {
    figures: Figures<Controller>,
    plant: &'a PlantModel,
    place: usize,
    log: &'a [Observation],
}

/// Positive where the controller should have done otherwise.
fn misjudged_k(law: &Controller, own_c: f32, seen: &Sighting) -> f32 {
    let above_k = law.above_k(law.set_point_c(own_c, &seen.demand), seen.sensors);
    match seen.doing {
        Doing::Resting => law.start_k - above_k,
        Doing::Starting => above_k - law.start_k,
        Doing::Running => above_k - law.stop_k,
        Doing::Stopping => law.stop_k - above_k,
    }
}

impl ControllerFit<'_> {
    /// Gives `each` the local hour and the size of every misfit, always as many and in the same order.
    fn misfits(&self, law: &Controller, mut each: impl FnMut(f32, f64)) {
        let Some(pump) = self.plant.pump_of(&self.plant.stores[self.place]) else {
            return;
        };
        let mut state = LoopState::default();
        let mut before = None;
        for step in self.log {
            let at = &step.conditions;
            let seen = &step.stores[self.place];
            let damped_c = *state
                .damped_c
                .insert(law.damp(state.damped_c, at.outdoor_c));
            let own_c = law.own_set_point_c(damped_c, at.hour);
            let most_kw = at.stores[self.place].most_kw;
            for sighting in &seen.sightings {
                let misfit = match sighting.doing {
                    _ if !law.rests(damped_c) => {
                        tempered(misjudged_k(law, own_c, sighting).max(0.0) / SIGHTING_K)
                    }
                    Doing::Resting | Doing::Stopping => 0.0,
                    Doing::Starting | Doing::Running => AWAKE_MISFIT,
                };
                each(at.hour, misfit);
            }
            for interval in &seen.intervals {
                let set_point_c = law.set_point_c(own_c, &interval.demand);
                if let Some(before) = before
                    .replace(interval.sensors)
                    .filter(|_| interval.is_own_choice)
                {
                    let asked_kw = law.asked_kw(
                        set_point_c,
                        interval.sensors.midway_to(before),
                        state.integral_kw,
                    );
                    let heat_kw = asked_kw.max(pump.min_modulation * most_kw).min(most_kw);
                    each(
                        at.hour,
                        tempered((interval.heat_kw - heat_kw) / (POWER_SHARE * pump.rated_kw)),
                    );
                }
                law.follow(&mut state, set_point_c, interval, most_kw);
            }
        }
    }

    fn all_misfits(&self, law: &Controller) -> Vec<f64> {
        let mut all = Vec::new();
        self.misfits(law, |_, misfit| all.push(misfit));
        all
    }

    fn squared(&self, law: &Controller) -> f64 {
        self.all_misfits(law)
            .iter()
            .map(|misfit| misfit * misfit)
            .sum()
    }

    /// From `start`, whose timer's hours and summer limit stay.
    fn refined(&mut self, prior: &Controller, start: &Controller) -> Controller {
        let timer = start.timer;
        let summer_c = start.summer_c;
        self.figures = self.figures_of(Controller {
            timer,
            summer_c,
            ..*prior
        });
        let start = self.figures.parameters(start);
        let fitted = minimise(self, start, Penalty::Fixed(PRIOR_WEIGHT), 30, 1e-3);
        self.figures.at(&fitted.parameters)
    }

    fn figures_of(&self, prior: Controller) -> Figures<Controller> {
        let store = &self.plant.stores[self.place];
        let rated_kw = self.plant.rated_kw(store);
        let mut figures = Figures::of(prior);
        figures.free(Shift(8.0), |it| &mut it.own_c);
        figures.free(Shift(3.0), |it| &mut it.start_k);
        figures.free(Shift(3.0), |it| &mut it.raised_by_k);
        figures.free(Shift(5.0), |it| &mut it.forced_by_k);
        figures.free(Shift(0.3 * rated_kw), |it| &mut it.base_kw);
        figures.free(Factor(0.7), |it| &mut it.gain_kw_per_k);
        figures.free(Factor(0.8), |it| &mut it.resets_per_hour);
        // Until a set-point has been written, only custom says where it lies: hot water is charged up to it.
        let [stop_k, knee_k] = if store.follows_curve() {
            [2.0, 1.0]
        } else {
            [0.5, 4.0]
        };
        figures.free(Shift(stop_k), |it| &mut it.stop_k);
        figures.free(Shift(knee_k), |it| &mut it.knee_k);
        if store.follows_curve() {
            figures.free(Shift(0.6), |it| &mut it.rise_per_k);
            figures.free(Factor(1.2), |it| &mut it.damping_hours);
        }
        if self.log.iter().any(|step| {
            step.stores[self.place].intervals[0]
                .sensors
                .lower_c
                .is_some()
        }) {
            figures.free(Between(0.0, 1.0, 2.5), |it| &mut it.lower_share);
            figures.free(Between(0.0, 1.0, 2.5), |it| &mut it.power_lower_share);
        }
        if prior.timer.hours > 0.0 {
            figures.free(Shift(5.0), |it| &mut it.timer.by_k);
        }
        figures
    }

    /// Until a set-point has been written, nothing shows where the thresholds lie against it. A heating buffer is then
    /// taken to be held at its set-point while the pump chooses its own power.
    fn anchored(&self, law: Controller) -> Controller {
        let intervals = |step: &Observation| step.stores[self.place].intervals;
        let is_written = self
            .log
            .iter()
            .flat_map(intervals)
            .any(|it| it.demand.set_point_c.is_some());
        if is_written || !self.plant.stores[self.place].follows_curve() {
            return law;
        }
        let mut damped_c = None;
        let mut above_k = Vec::new();
        for step in self.log {
            let damped_c = *damped_c.insert(law.damp(damped_c, step.conditions.outdoor_c));
            let own_c = law.own_set_point_c(damped_c, step.conditions.hour);
            let chosen = intervals(step).into_iter().filter(|it| it.is_own_choice);
            above_k
                .extend(chosen.map(|it| it.sensors.upper_c - law.set_point_c(own_c, &it.demand)));
        }
        let by_k = median(above_k).unwrap_or(0.0);
        Controller {
            own_c: law.own_c + by_k,
            start_k: law.start_k - by_k,
            stop_k: law.stop_k - by_k,
            knee_k: law.knee_k - by_k,
            ..law
        }
    }

    /// The lowest of those that fit best, so that no more heating is counted on than has been seen. A limit that
    /// this log has no word on is kept.
    fn with_summer_limit(&self, law: Controller) -> Controller {
        if !self.plant.stores[self.place].follows_curve() {
            return law;
        }
        let tried = SUMMER_QUARTERS
            .map(|quarters| Some(f32::from(quarters) / 4.0))
            .chain([None]);
        let tried = tried
            .map(|summer_c| Controller { summer_c, ..law })
            .map(|it| (self.squared(&it), it));
        let best = tried.min_by(|a, b| a.0.total_cmp(&b.0));
        best.filter(|(squared, _)| squared + CLEAR_GAIN < self.squared(&law))
            .map_or(law, |(_, it)| it)
    }

    /// The hours in which another set-point would help most, by a Gauss-Newton step from `law`.
    fn likeliest_timer(&self, law: &Controller) -> Timer {
        const NUDGE_K: f32 = 0.3;
        let [lower, higher] = [-NUDGE_K, NUDGE_K].map(|by_k| {
            self.all_misfits(&Controller {
                own_c: law.own_c + by_k,
                ..*law
            })
        });
        let mut slopes = lower
            .iter()
            .zip(higher)
            .map(|(lower, higher)| higher - lower);
        let mut pulls = [0.0; 24];
        let mut weights = [1e-3; 24];
        self.misfits(law, |hour, misfit| {
            pulls[hour as usize % 24] += misfit * slopes.next().unwrap_or(0.0);
            weights[hour as usize % 24] += 1.0;
        });
        let [all_pull, all_weight] = [pulls, weights].map(|each| each.iter().sum::<f64>());
        let gain = |&(from, hours): &(usize, usize)| {
            let [pull, weight] = [pulls, weights].map(|each| {
                (from..from + hours)
                    .map(|hour| each[hour % 24])
                    .sum::<f64>()
            });
            pull.powi(2) / weight + (all_pull - pull).powi(2) / (all_weight - weight)
        };
        let windows = (0..24).flat_map(|from| TIMER_HOURS.map(move |hours| (from, hours)));
        let (from, hours) = windows
            .max_by(|a, b| gain(a).total_cmp(&gain(b)))
            .unwrap_or_default();
        Timer {
            from_hour: from as f32,
            hours: hours as f32,
            by_k: 0.0,
        }
    }

    /// `prior` with the curve and the timer that the store's temperature has followed while the pump chose its power. A
    /// fit without a timer bends the curve and the thresholds to a set-back, and then no longer shows it.
    fn regressed(&self, prior: &Controller) -> Option<Controller> {
        let mut damped_c = None;
        let mut samples = Vec::new();
        for step in self.log {
            let outdoor_c = *damped_c.insert(prior.damp(damped_c, step.conditions.outdoor_c));
            let intervals = step.stores[self.place].intervals.iter();
            let held = intervals.filter(|it| it.is_own_choice && it.demand.set_point_c.is_none());
            samples.extend(held.map(|it| CurveSample {
                hour: step.conditions.hour,
                outdoor_c,
                flow_c: it.sensors.upper_c - prior.set_point_c(0.0, &it.demand),
            }));
        }
        fit_curve(&samples, *prior).filter(|law| law.timer.by_k.abs() > LEAST_TIMER_K)
    }

    /// Moves each end of the timer by hours for as long as that helps.
    fn with_timer_aligned(&self, mut law: Controller) -> Controller {
        loop {
            let moved = [(-1.0, 1.0), (1.0, -1.0), (0.0, 1.0), (0.0, -1.0)].map(|(from, hours)| {
                let from_hour = law.timer.from_hour + from;
                let hours = law.timer.hours + hours;
                Controller {
                    timer: Timer {
                        from_hour,
                        hours,
                        ..law.timer
                    },
                    ..law
                }
            });
            let squared = self.squared(&law);
            match moved.into_iter().find(|it| self.squared(it) < squared) {
                Some(better) => law = better,
                None => return law,
            }
        }
    }
}

impl LeastSquares for ControllerFit<'_> {
    fn residuals(&mut self, parameters: &DVector<f64>) -> DVector<f64> {
        self.all_misfits(&self.figures.at(parameters)).into()
    }

    fn jacobian(&mut self, parameters: &DVector<f64>) -> DMatrix<f64> {
        let here = self.residuals(parameters);
        let column = |index| {
            let mut moved = parameters.clone();
            moved[index] += NUDGE;
            (&here - self.residuals(&moved)) / NUDGE
        };
        DMatrix::from_columns(&(0..parameters.len()).map(column).collect::<Vec<_>>())
    }
}

/// The store's controller in `plant` is the prior, which is the last fit where there is one: a month of written
/// set-points says nothing of the pump's own.
pub(super) fn fit(plant: &PlantModel, place: usize, log: &[Observation]) -> Controller {
    let mut prior = plant.stores[place].controller;
    let mut problem = ControllerFit {
        figures: Figures::of(prior),
        plant,
        place,
        log,
    };
    if problem.all_misfits(&prior).is_empty() {
        return prior;
    }
    let mut law = prior;
    for _ in 0..2 {
        law = problem.refined(&prior, &problem.with_summer_limit(law));
        law = problem.anchored(law);
        // A threshold that the pump has never reached must not have moved with the others.
        (prior.knee_k, law.start_k, law.stop_k) = (law.knee_k, prior.start_k, prior.stop_k);
    }
    let untimed = problem.refined(
        &prior,
        &Controller {
            timer: Timer::default(),
            ..law
        },
    );
    if law.timer.hours == 0.0 {
        law = problem.refined(
            &prior,
            &Controller {
                timer: problem.likeliest_timer(&untimed),
                ..untimed
            },
        );
        if plant.stores[place].follows_curve()
            && let Some(start) = problem.regressed(&Controller {
                summer_c: law.summer_c,
                ..prior
            })
        {
            let regressed = problem.refined(&prior, &start);
            if problem.squared(&regressed) < problem.squared(&law) {
                law = regressed;
            }
        }
    }
    law = problem.refined(&prior, &problem.with_timer_aligned(law));
    let needed_gain = if prior.timer.hours > 0.0 {
        -CLEAR_GAIN
    } else {
        CLEAR_GAIN
    };
    let is_timed = law.timer.by_k.abs() > LEAST_TIMER_K
        && problem.squared(&law) + needed_gain < problem.squared(&untimed);
    problem.anchored(if is_timed { law } else { untimed })
}
