//! Samples that stand for `S`. The search works in units in which the empty graph's precision
//! matrix is the identity: with no ridge, on correlations.

use crate::linalg::vector::{column, column_mut, dot};
use crate::penalty::{Penalty, Term};
use crate::problem::{GraphProblem, Variables};
use crate::thin::Entry;
use crate::{Matrix, SparseSymmetric};

/// `S = Z' Z`, as the columns of `Z` in those units, and what each was divided by.
pub struct Samples {
    pub(super) unit: Matrix,
    lengths: Vec<f64>,
}

impl Samples {
    /// `z` has a column for each variable, and none of them is zero.
    pub fn new(mut z: Matrix, ridge: f64) -> Self {
        let count = z.ncols();
        let normalise = |j: usize| {
            let variance = dot(column(&z, j), column(&z, j));
            let length =
                Term::ridge_and_cap(ridge, f64::INFINITY).lone_precision(variance).sqrt().recip();
            column_mut(&mut z, j).iter_mut().for_each(|value| *value /= length);
            length
        };
        let lengths = (0..count).map(normalise).collect();
        Self { unit: z, lengths }
    }

    pub(super) fn correlation(&self, i: usize, j: usize) -> f64 {
        dot(column(&self.unit, i), column(&self.unit, j))
    }

    /// How far the objective for `S` lies above that in the search's units.
    pub(super) fn offset(&self) -> f64 {
        self.lengths.iter().map(|length| 2.0 * length.ln()).sum()
    }
}

impl Variables for Samples {
    fn count(&self) -> usize {
        self.unit.ncols()
    }
}

impl GraphProblem<Samples> {
    /// One entry of the problem in the search's units.
    pub(super) fn entry(&self, i: usize, j: usize) -> Entry {
        let (term, scale) = (self.regularizer.term(i, j), self.s.lengths[i] * self.s.lengths[j]);
        let term = Term::ridge_and_cap(term.ridge / scale / scale, term.cap * scale);
        Entry { s: self.s.correlation(i, j), term }
    }

    /// Turns a precision matrix in the search's units into one of `S`.
    pub(super) fn restore_units(&self, precision: &mut SparseSymmetric) {
        let lengths = &self.s.lengths;
        precision.diagonal.iter_mut().zip(lengths).for_each(|(t, length)| *t /= length * length);
        for (pair, t) in &mut precision.entries {
            let (i, j) = pair.ends();
            let cap = self.regularizer.term(i, j).cap;
            *t = (*t / (lengths[i] * lengths[j])).clamp(-cap, cap);
        }
    }
}
