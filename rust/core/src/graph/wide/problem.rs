//! The problem in the search's units, in which the empty graph's precision matrix is the identity.
//! With no ridge, `S` is then the correlation matrix.

use crate::linalg::vector::{column, column_mut, dot};
use crate::model::{GraphRules, Penalty, Term};
use crate::solvers::quasi_newton::Entry;
use crate::{Matrix, Pair, SparseSymmetric};

/// What stands for an `S` that is too large to form.
pub enum Source {
    /// `S = Z' Z`, and no column of `Z` is zero.
    Samples(Matrix),
    /// The diagonal and some entries of a definite `S`. No other pair becomes an edge.
    Entries(SparseSymmetric),
}

pub(super) struct Problem<'a> {
    pub rules: &'a GraphRules,
    /// Samples are in the search's units.
    pub source: Source,
    /// What each variable was divided by.
    lengths: Vec<f64>,
}

impl<'a> Problem<'a> {
    pub fn new(mut source: Source, rules: &'a GraphRules) -> Self {
        let term = Term::ridge_and_cap(rules.regularizer.ridge, f64::INFINITY);
        let normalise = |j: usize| match &mut source {
            Source::Samples(z) => {
                let length = term.lone_precision(dot(column(z, j), column(z, j))).sqrt().recip();
                column_mut(z, j).iter_mut().for_each(|value| *value /= length);
                length
            }
            Source::Entries(s) => term.lone_precision(s.diagonal[j]).sqrt().recip(),
        };
        let lengths = (0..rules.size()).map(normalise).collect();
        Self { rules, source, lengths }
    }

    pub fn size(&self) -> usize {
        self.rules.size()
    }

    /// The number of samples. Entries count as well determined.
    pub fn sample_count(&self) -> usize {
        match &self.source {
            Source::Samples(z) => z.nrows(),
            Source::Entries(_) => 1000,
        }
    }

    /// Whether the pair may be an edge.
    pub fn is_open(&self, pair: Pair) -> bool {
        let is_known = match &self.source {
            Source::Samples(_) => true,
            Source::Entries(s) => s.entries.binary_search_by_key(&pair, |entry| entry.0).is_ok(),
        };
        is_known && self.rules.is_open(pair)
    }

    /// An entry of `S` in the search's units.
    #[inline]
    pub fn s(&self, i: usize, j: usize) -> f64 {
        match &self.source {
            Source::Samples(z) => dot(column(z, i), column(z, j)),
            Source::Entries(s) => {
                let value = if i == j { s.diagonal[i] } else { s.get(Pair::new(i, j)) };
                value / self.lengths[i] / self.lengths[j]
            }
        }
    }

    /// How far the objective for the caller's `S` lies above that in the search's units.
    pub fn offset(&self) -> f64 {
        self.lengths.iter().map(|length| 2.0 * length.ln()).sum()
    }

    /// One entry of the problem in the search's units.
    pub fn entry(&self, i: usize, j: usize) -> Entry {
        let (term, scale) = (self.rules.regularizer.term(i, j), self.lengths[i] * self.lengths[j]);
        let term = Term::ridge_and_cap(term.ridge / scale / scale, term.cap * scale);
        Entry { s: self.s(i, j), term }
    }

    /// Turns a precision matrix in the search's units into one in the caller's.
    pub fn restore_units(&self, precision: &mut SparseSymmetric) {
        let lengths = &self.lengths;
        precision.diagonal.iter_mut().zip(lengths).for_each(|(t, length)| *t /= length * length);
        for (pair, t) in &mut precision.entries {
            let (i, j) = pair.ends();
            let cap = self.rules.regularizer.term(i, j).cap;
            *t = (*t / (lengths[i] * lengths[j])).clamp(-cap, cap);
        }
    }
}
