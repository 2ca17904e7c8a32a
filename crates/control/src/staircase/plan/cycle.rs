//! The staircase's part in one planning cycle.

use std::ops::Range;
use std::sync::Arc;

use warmgrid_plan::{Prices, StaircaseProblem};
use warmgrid_site::Name;
use warmgrid_wire::Generation;

use super::rooms::Pool;

#[derive(Clone, Debug)]
pub(crate) struct StaircaseCycle {
    pub generation: Generation,
    pub problem: Arc<StaircaseProblem>,
    /// What the staircase would draw at its meter if it were left alone.
    pub alone_kw: Vec<f32>,
    pub prices: Prices,
    /// The apartment of each of the plant's local tanks.
    pub apartments: Vec<Name>,
    pub pool: Option<Pool>,
    /// The steps of a disinfection that is booked.
    pub disinfecting: Range<usize>,
}

impl StaircaseCycle {
    /// What heating would take by itself, as a mean over the next two hours.
    pub fn usual_kw(&self) -> f64 {
        const STEPS: usize = 8;
        let steps = self
            .alone_kw
            .iter()
            .zip(&self.problem.flows.idle_kw)
            .take(STEPS);
        steps
            .map(|(&kw, idle_kw)| f64::from(kw) - idle_kw)
            .sum::<f64>()
            / STEPS as f64
    }
}
