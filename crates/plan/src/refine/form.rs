//! Linear expressions in a step's variables and its predecessor's, with a value for every step.

/// What a term multiplies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Column {
    Before(usize),
    Now(usize),
    /// The programme's one long sum, which several forms share: the riser's heat.
    Shared,
}

impl Column {
    /// Its row in a step's matrix, for a programme with `size` variables a step.
    pub fn index(self, size: usize) -> usize {
        match self {
            Self::Before(variable) => variable,
            Self::Now(variable) => size + variable,
            Self::Shared => 2 * size,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Form {
    pub terms: Vec<(Column, Vec<f64>)>,
    pub constant: Vec<f64>,
}

impl Form {
    pub fn constant(constant: Vec<f64>) -> Self {
        Self {
            terms: Vec::new(),
            constant,
        }
    }

    pub fn of(column: Column, steps: usize) -> Self {
        Self::constant(vec![0.0; steps]).with(column, 1.0)
    }

    /// `forms` must not be empty.
    pub fn sum(forms: &[Self]) -> Self {
        forms[1..]
            .iter()
            .fold(forms[0].clone(), |sum, form| sum.plus(form, 1.0))
    }

    pub fn with(mut self, column: Column, factor: f64) -> Self {
        self.factors(column)
            .iter_mut()
            .for_each(|each| *each += factor);
        self
    }

    pub fn plus(mut self, other: &Self, factor: f64) -> Self {
        self.add(other, |_| factor);
        self
    }

    /// Adds `other`, times a factor for each step.
    pub fn add(&mut self, other: &Self, factor: impl Fn(usize) -> f64) {
        let add = |to: &mut [f64], from: &[f64]| {
            to.iter_mut()
                .zip(from)
                .enumerate()
                .for_each(|(step, (to, from))| *to += factor(step) * from);
        };
        add(&mut self.constant, &other.constant);
        for (column, factors) in &other.terms {
            add(self.factors(*column), factors);
        }
    }

    pub fn clear(&mut self) {
        self.constant.fill(0.0);
        self.terms
            .iter_mut()
            .for_each(|(_, factors)| factors.fill(0.0));
    }

    fn factors(&mut self, column: Column) -> &mut [f64] {
        let position = self
            .terms
            .iter()
            .position(|(each, _)| *each == column)
            .unwrap_or_else(|| {
                self.terms.push((column, vec![0.0; self.constant.len()]));
                self.terms.len() - 1
            });
        &mut self.terms[position].1
    }
}

#[inline(always)]
fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += factor * value;
    }
}

/// The variables' values, a series for each column, so that forms are evaluated along contiguous memory.
pub(super) struct ColumnValues {
    pub size: usize,
    pub steps: usize,
    values: Vec<f64>,
}

impl ColumnValues {
    pub fn new(size: usize, steps: usize) -> Self {
        Self {
            size,
            steps,
            values: vec![0.0; (2 * size + 1) * steps],
        }
    }

    #[inline(always)]
    pub fn column(&self, column: Column) -> &[f64] {
        &self.values[column.index(self.size) * self.steps..][..self.steps]
    }

    /// Sets the columns from variables laid out step by step. `start` precedes the first step.
    #[inline(always)]
    pub fn spread(&mut self, variables: &[f64], start: impl Fn(usize) -> f64, shared: &[f64]) {
        let size = self.size;
        let steps = self.steps;
        let (own, sum) = self.values.split_at_mut(2 * size * steps);
        let (before, now) = own.split_at_mut(size * steps);
        for (variable, (before, now)) in before
            .chunks_exact_mut(steps)
            .zip(now.chunks_exact_mut(steps))
            .enumerate()
        {
            for step in 0..steps {
                now[step] = variables[step * size + variable];
            }
            before[0] = start(variable);
            before[1..].copy_from_slice(&now[..steps - 1]);
        }
        sum.fill(0.0);
        for (column, &factor) in own
            .chunks_exact(steps)
            .zip(shared)
            .filter(|(_, factor)| **factor != 0.0)
        {
            add_scaled(sum, factor, column);
        }
    }

    /// The transpose of [`ColumnValues::spread`]: sums forces on the columns into forces on the variables, and clears them.
    #[inline(always)]
    pub fn gather(&mut self, variables: &mut [f64], shared: &[f64]) {
        let size = self.size;
        let steps = self.steps;
        let (own, sum) = self.values.split_at_mut(2 * size * steps);
        for (column, &factor) in own
            .chunks_exact_mut(steps)
            .zip(shared)
            .filter(|(_, factor)| **factor != 0.0)
        {
            add_scaled(column, factor, sum);
        }
        let (before, now) = own.split_at_mut(size * steps);
        for (variable, (before, now)) in before
            .chunks_exact(steps)
            .zip(now.chunks_exact_mut(steps))
            .enumerate()
        {
            add_scaled(now, 1.0, &before[1..]);
            for step in 0..steps {
                variables[step * size + variable] = now[step];
            }
        }
        self.values.fill(0.0);
    }

    /// Adds the form's terms, without its constant, to `sums`.
    #[inline(always)]
    pub fn add_terms(&self, form: &Form, sums: &mut [f64]) {
        for (column, factors) in &form.terms {
            for ((sum, factor), value) in sums.iter_mut().zip(factors).zip(self.column(*column)) {
                *sum += factor * value;
            }
        }
    }

    pub fn evaluate(&self, form: &Form) -> Vec<f64> {
        let mut values = form.constant.clone();
        self.add_terms(form, &mut values);
        values
    }

    /// Passes a force on the form on to its columns.
    #[inline(always)]
    pub fn add_forces(&mut self, form: &Form, forces: &[f64]) {
        for (column, factors) in &form.terms {
            let column = &mut self.values[column.index(self.size) * self.steps..][..self.steps];
            for ((sum, factor), force) in column.iter_mut().zip(factors).zip(forces) {
                *sum += factor * force;
            }
        }
    }
}
