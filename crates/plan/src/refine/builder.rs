//! A plant and its prices as the solver's programme: its variables, its bounds and its costs.

use super::form::{Column, Form};
use super::interior::{self, Optimum};
use super::meter::MeterTerms;
use super::programme::{PricedForm, Programme};
use super::{FLOOR_FACTOR, Scope};
use crate::plant::PartLoad;
use crate::replay::OVERHEATING_FACTOR;
use crate::{
    AuxiliaryLimits, Coordination, FlowModel, MixedStore, Prices, Replay, Signal, StoreTrajectory,
    Trajectory,
};

/// Under a tight cap, keeping a floor can mean heating hours earlier at a far worse COP.
const CAPPED_FLOOR_FACTOR: f64 = 1000.0;
/// Far enough from any temperature or power that a bound there does not act.
const OUT_OF_REACH: f64 = 200.0;
/// A smaller charge is the solver's rounding, and needs no hot riser.
pub(super) const LEAST_CHARGE_KW: f32 = 0.005;

pub(super) struct Builder<'a> {
    plant: &'a FlowModel,
    prices: &'a Prices,
    reference: &'a Replay,
    scope: Scope<'a>,
    steps: usize,
    /// Euros in the programme's unit of cost.
    pub unit_eur: f64,
    /// What missing a floor costs, for each kilowatt that would have kept it.
    floor_weight: f64,
    /// The price of breaking a power limit or a law of physics: more than any floor is worth over the horizon.
    rigid: f64,
    /// Each variable's start, then its guess for each step.
    variables: Vec<Vec<f64>>,
    riser_terms: Vec<(Column, f64)>,
    pub rows: Vec<PricedForm>,
}

impl<'a> Builder<'a> {
    pub fn new(
        plant: &'a FlowModel,
        prices: &'a Prices,
        signal: &Signal,
        reference: &'a Replay,
        scope: Scope<'a>,
    ) -> Self {
        let steps = plant.steps();
        let unit_eur = prices.typical_eur_per_kw();
        let dearest_eur = (0..steps)
            .map(|step| prices.cost(step, 1.0).abs())
            .fold(unit_eur, f64::max);
        let factor = if signal.cap_kw.is_some() {
            CAPPED_FLOOR_FACTOR
        } else {
            FLOOR_FACTOR
        };
        let floor_weight = factor
            * (dearest_eur + signal.coordination.steepest_eur_per_kw(&reference.power_kw))
            / unit_eur;
        let rigid = floor_weight * OVERHEATING_FACTOR * steps as f64;
        let (variables, riser_terms, rows) = Default::default();
        Self {
            plant,
            prices,
            reference,
            scope,
            steps,
            unit_eur,
            floor_weight,
            rigid,
            variables,
            riser_terms,
            rows,
        }
    }

    fn every_step(&self, value: f64) -> Vec<f64> {
        vec![value; self.steps]
    }

    fn between(&mut self, form: Form, least: &[f64], most: &[f64]) {
        self.rows.push(
            PricedForm::new(form)
                .at_least(least, |_| self.rigid)
                .at_most(most, |_| self.rigid),
        );
    }

    /// Adds a store, starting from its `course` in the parent, and returns the net heat that flows into it.
    pub fn store(&mut self, course: &StoreTrajectory, store: &MixedStore) -> Form {
        let variable = self.variables.len();
        let hours = self.prices.step_hours;
        self.variables.push(course.temperature_c.clone());
        let body = store.step(hours);
        let kw_per_k = 1.0 / body.gain_k_per_kw;
        let loss = self.prices.weights.loss_eur_per_kwh * hours * store.loss_w_per_k
            / 1000.0
            / self.unit_eur;
        let reserve = store.reserve_eur_per_kelvin_hour * hours / self.unit_eur;
        let floor = self.floor_weight * kw_per_k;
        let mut row = PricedForm::new(Form::of(Column::Now(variable), self.steps))
            .costing(|step| {
                if step + 1 == self.steps {
                    loss / 2.0
                } else {
                    loss
                }
            })
            .costing(|step| store.holding_at(step) / self.unit_eur)
            .at_least(&store.floor_c, |_| floor)
            .at_most(&store.ceiling_c, |_| OVERHEATING_FACTOR * floor);
        if reserve > 0.0
            && store
                .reserve_c
                .iter()
                .zip(&store.floor_c)
                .any(|(reserve_c, floor_c)| reserve_c > floor_c)
        {
            row = row.at_least(&store.reserve_c, |_| reserve);
        }
        self.rows.push(row);
        let unplanned_k = store
            .ambient_c
            .iter()
            .map(|ambient_c| body.leak * ambient_c);
        Form::constant(unplanned_k.map(|kelvins| -kelvins * kw_per_k).collect())
            .with(Column::Now(variable), kw_per_k)
            .with(Column::Before(variable), (body.leak - 1.0) * kw_per_k)
    }

    /// Returns the riser's heat, and each charge where they may change.
    pub fn local_tanks(&mut self, parent: &Trajectory) -> (Form, Vec<Form>) {
        if !self.scope.local_tanks || self.plant.locals.is_empty() {
            return (self.fixed_riser(parent), Vec::new());
        }
        let mut riser_kw = Form::of(Column::Shared, self.steps);
        let mut charges = Vec::new();
        for (index, local) in self.plant.locals.iter().enumerate() {
            let variable = self.variables.len();
            let charge_kw = self
                .store(&self.reference.locals[index], &local.store)
                .plus(&Form::constant(local.draw_kw.clone()), 1.0);
            let shut = self.shut_steps(index, &parent.charge_kw[index]);
            let most_kw: Vec<f64> = shut
                .iter()
                .map(|&shut| if shut { 0.0 } else { local.charge_max_kw })
                .collect();
            self.between(charge_kw.clone(), &self.every_step(0.0), &most_kw);
            self.under_supply(variable, &shut);
            self.riser_terms.extend(
                charge_kw
                    .terms
                    .iter()
                    .map(|(column, factors)| (*column, factors[0])),
            );
            riser_kw.add(&Form::constant(charge_kw.constant.clone()), |_| 1.0);
            charges.push(charge_kw);
        }
        let mut room_kw = self.every_step(self.plant.riser.max_kw);
        for (room_kw, taken_kw) in room_kw.iter_mut().zip(self.scope.riser_taken_kw) {
            *room_kw = (*room_kw - taken_kw).max(0.0);
        }
        self.rows
            .push(PricedForm::new(riser_kw.clone()).at_most(&room_kw, |_| self.rigid));
        (riser_kw, charges)
    }

    /// While its valve is open, a local tank stays below the central one.
    fn under_supply(&mut self, variable: usize, shut: &[bool]) {
        let form = Form::of(Column::Now(variable), self.steps)
            .with(Column::Now(self.plant.riser.fed_by), -1.0);
        let most = |&is_shut: &bool| {
            if is_shut {
                OUT_OF_REACH
            } else {
                -self.plant.riser.approach_k
            }
        };
        let most_k: Vec<f64> = shut.iter().map(most).collect();
        self.rows
            .push(PricedForm::new(form).at_most(&most_k, |_| self.supply_weight()));
    }

    /// A local tank may be warmer than the central one only while its valve is shut. That choice is not convex,
    /// so it is made here, from the parent: shut where the tank would be the warmer even if it were never charged.
    fn shut_steps(&self, index: usize, charge_kw: &[f32]) -> Vec<bool> {
        let local = &self.plant.locals[index];
        let course = &self.reference.locals[index];
        let body = local.store.step(self.prices.step_hours);
        let mut uncharged_c = local.store.start_c;
        let most_kw = local.charge_max_kw.min(self.plant.riser.max_kw);
        let needed_c = local
            .store
            .needed_c(self.prices.step_hours, |step| most_kw - local.draw_kw[step]);
        let shut = |step: usize| {
            uncharged_c = body.after(
                uncharged_c,
                local.store.ambient_c[step],
                -local.draw_kw[step],
            );
            let supply_c = self.reference.central[self.plant.riser.fed_by].temperature_c[step + 1]
                - self.plant.riser.approach_k;
            let resting =
                charge_kw[step] < 0.01 && course.temperature_c[step + 1] > supply_c - 0.02;
            let content = course.temperature_c[step + 1] > needed_c[step] - 0.01;
            uncharged_c > (supply_c - 1e-3).max(needed_c[step])
                || (self.scope.loosen && resting && content)
        };
        (0..self.steps).map(shut).collect()
    }

    /// With the charges fixed, the central tank must stay as warm as every tank that it charges.
    fn fixed_riser(&mut self, parent: &Trajectory) -> Form {
        let mut riser_kw = self.every_step(0.0);
        let mut warmest_c = self.plant.central[self.plant.riser.fed_by]
            .store
            .floor_c
            .clone();
        for (flow, course) in parent.charge_kw.iter().zip(&self.reference.locals) {
            for (step, &kw) in flow.iter().enumerate() {
                riser_kw[step] += f64::from(kw);
                let needed_c = course.temperature_c[step + 1] + self.plant.riser.approach_k;
                if kw > LEAST_CHARGE_KW {
                    warmest_c[step] = warmest_c[step].max(needed_c);
                }
            }
        }
        self.rows.push(
            PricedForm::new(Form::of(Column::Now(self.plant.riser.fed_by), self.steps))
                .at_least(&warmest_c, |_| self.supply_weight()),
        );
        Form::constant(riser_kw)
    }

    /// The price of a kelvin by which the central tank is too cool for a local one.
    fn supply_weight(&self) -> f64 {
        self.floor_weight
            * self.plant.central[self.plant.riser.fed_by]
                .store
                .capacity_kwh_per_k
            / self.prices.step_hours
    }

    pub fn rooms(&mut self) -> Option<Form> {
        let (rooms, course) = self
            .plant
            .rooms
            .as_ref()
            .zip(self.reference.rooms.as_ref())?;
        let flow_kw = self.store(course, &rooms.store);
        self.between(flow_kw.clone(), &rooms.min_kw, &rooms.max_kw);
        Some(flow_kw)
    }

    pub fn auxiliary(&mut self, auxiliary: &AuxiliaryLimits, guess_kw: &[Vec<f32>]) -> Vec<Form> {
        let mut flows = Vec::new();
        for (guess_kw, &max_kw) in guess_kw.iter().zip(&auxiliary.max_kw) {
            if max_kw == 0.0 {
                flows.push(Form::constant(self.every_step(0.0)));
                continue;
            }
            let flow_kw = Form::of(Column::Now(self.variables.len()), self.steps);
            self.variables.push(
                [0.0]
                    .iter()
                    .chain(guess_kw)
                    .map(|&kw| f64::from(kw))
                    .collect(),
            );
            self.between(
                flow_kw.clone(),
                &self.every_step(0.0),
                &self.every_step(max_kw),
            );
            flows.push(flow_kw);
        }
        let fuel = self.prices.weights.cost * auxiliary.fuel_eur_per_kwh * self.prices.step_hours
            / self.unit_eur;
        let total = PricedForm::new(Form::sum(&flows)).costing(|_| fuel);
        self.rows
            .push(total.at_most(&self.every_step(auxiliary.total_max_kw()), |_| self.rigid));
        flows
    }

    /// Adds a row for each tank's heat, and one for their sum.
    pub fn pump(&mut self, heat_kw: &[Form]) {
        let none = self.every_step(0.0);
        for (flow, central) in heat_kw.iter().zip(&self.plant.central) {
            let row = PricedForm::new(flow.clone()).at_least(&none, |_| 2.0 * self.rigid);
            self.rows.push(if central.is_pumped {
                row
            } else {
                row.at_most(&none, |_| 2.0 * self.rigid)
            });
        }
        let mut total = PricedForm::new(Form::sum(heat_kw));
        let PartLoad {
            eur_per_kw2,
            usual_kw,
        } = self.plant.part_load(self.prices);
        total.pull = (eur_per_kw2 > 0.0).then(|| {
            (
                2.0 * eur_per_kw2 / self.unit_eur,
                self.every_step(usual_kw / 2.0),
            )
        });
        let Some(stages) = self.scope.stages else {
            return self
                .rows
                .push(total.at_most(&self.plant.max_heat_kw, |_| self.rigid));
        };
        let band_kw =
            |(&stage, &most_kw): (&u8, &f64)| match self.plant.cycling.band_kw(stage, most_kw) {
                [least_kw, most_kw] if most_kw > 0.0 => (least_kw, most_kw),
                _ => (-OUT_OF_REACH, 0.0),
            };
        let (least_kw, most_kw): (Vec<f64>, Vec<f64>) = stages
            .iter()
            .zip(&self.plant.max_heat_kw)
            .map(band_kw)
            .unzip();
        self.rows.push(
            total
                .at_least(&least_kw, |_| self.rigid)
                .at_most(&most_kw, |_| self.rigid),
        );
    }

    /// Adds what is charged on the meter's power. Returns the cost of the peak variable, if the signal has one.
    pub fn power(&mut self, power_kw: Form, signal: &Signal) -> Option<f64> {
        let prices = self.prices;
        let idle_kw = &self.plant.idle_kw;
        let unit_eur = self.unit_eur;
        let mut row = PricedForm::new(power_kw).costing(|step| prices.cost(step, 1.0) / unit_eur);
        if idle_kw.iter().any(|&kw| kw < 0.0) {
            row = row.at_least(&self.every_step(0.0), |step| {
                (prices.cost(step, 1.0) + prices.cost(step, -1.0)) / unit_eur
            });
        }
        if let Some(cap_kw) = &signal.cap_kw {
            let reachable_kw: Vec<f64> = cap_kw
                .iter()
                .zip(idle_kw)
                .map(|(cap_kw, idle_kw)| cap_kw.max(*idle_kw))
                .collect();
            row = row.at_most(&reachable_kw, |_| self.rigid);
        }
        let mut peak_cost = None;
        match &signal.coordination {
            Coordination::Pull {
                target_kw,
                eur_per_kw2,
            } => row.pull = Some((eur_per_kw2 / unit_eur, target_kw.clone())),
            Coordination::Room {
                room_kw,
                eur_per_kw,
            } => row = row.at_most(room_kw, |_| eur_per_kw / unit_eur),
            Coordination::Peak {
                room_kw,
                eur_per_kw,
            } if *eur_per_kw > 0.0 => {
                peak_cost = Some(eur_per_kw / unit_eur);
                row = row.under_peak(room_kw, self.rigid);
            }
            Coordination::Peak { .. } => {}
        }
        self.rows.push(row);
        if peak_cost.is_some() {
            self.rows.push(
                PricedForm::new(Form::constant(self.every_step(0.0)))
                    .under_peak(&self.every_step(0.0), self.rigid),
            );
        }
        peak_cost
    }

    pub fn solve(self, meter: &MeterTerms, peak_cost: Option<f64>) -> Optimum {
        let mut shared = vec![0.0; 2 * self.variables.len()];
        self.riser_terms
            .iter()
            .for_each(|(column, factor)| shared[column.index(self.variables.len())] = *factor);
        let start = self.variables.iter().map(|values| values[0]).collect();
        let guess = (1..=self.steps)
            .flat_map(|step| self.variables.iter().map(move |values| values[step]))
            .collect();
        let cut_off = self.scope.cut_off_eur.map(|eur| eur / self.unit_eur);
        interior::solve(
            Programme {
                start,
                shared,
                rows: self.rows,
                peak_cost,
                cut_off,
            },
            meter,
            guess,
            self.scope.accuracy,
        )
    }
}
