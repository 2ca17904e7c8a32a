//! The power at the meter: the one quantity that is not linear, because COP falls as a tank warms.

use super::form::{Column, ColumnValues, Form};
use super::programme::{Nonlinear, PricedForm};
use crate::FlowModel;

/// The second derivative leaves out the local tanks that warm along with the central one, so it is doubled.
const CAUTION: f64 = 2.0;

pub(super) struct MeterTerms<'a> {
    pub plant: &'a FlowModel,
    /// The row of the programme that holds the power.
    pub row: usize,
    /// The heat pump's heat to each central tank. Their temperatures are the first variables.
    pub heat_kw: Vec<Form>,
    /// Everything else at the meter.
    pub rest_kw: Form,
    pub kw_per_k: Vec<f64>,
}

impl MeterTerms<'_> {
    /// The power's form with all its terms, each still zero.
    pub fn blank(&self) -> Form {
        let mut form = self.rest_kw.clone().plus(&Form::sum(&self.heat_kw), 1.0);
        form.clear();
        form
    }
}

impl Nonlinear for MeterTerms<'_> {
    fn linearise(&self, at: &ColumnValues, rows: &mut [PricedForm], curvature: &mut [f64]) {
        let PricedForm { form, prices, .. } = &mut rows[self.row];
        let prices = &prices.as_flattened()[..at.steps];
        form.clear();
        form.add(&self.rest_kw, |_| 1.0);
        for tank in 0..self.heat_kw.len() {
            let heat_kw = at.evaluate(&self.heat_kw[tank]);

            let before_c = at.column(Column::Before(tank));
            let after_c = at.column(Column::Now(tank));
            // Electricity per heat, and its first and second derivatives by the tank's mean temperature.
            let rates: Vec<[f64; 3]> = (0..at.steps)
                .map(|step| {
                    let line = self.plant.central[tank].cop[step];
                    let inverse = 1.0 / line.at((before_c[step] + after_c[step]) / 2.0);

                    let relative = -line.per_k * inverse;
                    if inverse < 1.0 {
                        [
                            inverse,
                            inverse * relative,
                            2.0 * inverse * relative * relative,
                        ]
                    } else {
                        [inverse, 0.0, 0.0]
                    }
                })
                .collect();
            form.add(&self.heat_kw[tank], |step| rates[step][0]);
            let slope = |step: usize| heat_kw[step].max(0.0) * rates[step][1] / 2.0;
            for (column, factors) in &mut form.terms {
                if *column == Column::Before(tank) || *column == Column::Now(tank) {
                    factors
                        .iter_mut()
                        .enumerate()
                        .for_each(|(step, factor)| *factor += slope(step));
                }
            }
            let mut later = [0.0; 2];
            for step in (0..at.steps).rev() {
                form.constant[step] -= slope(step) * (before_c[step] + after_c[step]);
                let own = [
                    self.kw_per_k[tank] * rates[step][1],
                    heat_kw[step].max(0.0) * rates[step][2] / 2.0,
                ]
                .map(|x| x * prices[step]);
                curvature[step * at.size + tank] =
                    CAUTION * (own[0] - later[0] + own[1] + later[1]).max(0.0);
                later = own;
            }
        }
    }
}
