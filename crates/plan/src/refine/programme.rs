//! A convex programme over time: prices, hinges and pulls on linear forms.

use super::form::{ColumnValues, Form};
use super::hinge::{Hinge, Quad};

/// A form and everything that is charged on it.
pub(super) struct PricedForm {
    pub form: Form,
    pub cost: Vec<f64>,
    /// A stiffness and targets: half the stiffness is charged on the squared distance.
    pub pull: Option<(f64, Vec<f64>)>,
    pub hinges: Vec<Hinge>,
    /// The marginal cost of the form in each step, as of the latest iterate.
    pub prices: Vec<Quad>,
}

impl PricedForm {
    pub fn new(form: Form) -> Self {
        let steps = form.constant.len();
        Self {
            form,
            cost: vec![0.0; steps],
            pull: None,
            hinges: Vec::new(),
            prices: vec![[0.0; 4]; steps.div_ceil(4)],
        }
    }

    pub fn costing(mut self, cost: impl Fn(usize) -> f64) -> Self {
        self.cost
            .iter_mut()
            .enumerate()
            .for_each(|(step, each)| *each += cost(step));
        self
    }

    pub fn at_most(mut self, bound: &[f64], weight: impl Fn(usize) -> f64) -> Self {
        self.hinges.push(Hinge::new(1.0, false, bound, weight));
        self
    }

    pub fn at_least(mut self, bound: &[f64], weight: impl Fn(usize) -> f64) -> Self {
        self.hinges.push(Hinge::new(-1.0, false, bound, weight));
        self
    }

    /// At most `bound` plus the peak variable.
    pub fn under_peak(mut self, bound: &[f64], weight: f64) -> Self {
        self.hinges.push(Hinge::new(1.0, true, bound, |_| weight));
        self
    }
}

pub(super) struct Programme {
    /// The variables before the first step, which are fixed.
    pub start: Vec<f64>,
    /// The factors of the shared sum, on the previous step's variables and then on the step's own.
    pub shared: Vec<f64>,
    pub rows: Vec<PricedForm>,
    /// The cost of the peak variable, where hinges use it.
    pub peak_cost: Option<f64>,
    /// The solver gives up once the cost is sure to be above this.
    pub cut_off: Option<f64>,
}

/// The part of a programme that is not linear, and is linearised anew at each iterate.
pub(super) trait Nonlinear {
    /// Rewrites its forms for the point `at`, and gives each variable's second derivative, step by step.
    fn linearise(&self, at: &ColumnValues, rows: &mut [PricedForm], curvature: &mut [f64]);
}
