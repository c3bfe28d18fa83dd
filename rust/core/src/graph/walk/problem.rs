//! The problem in the search's units, in which the empty graph's precision matrix is the identity.
//! With no ridge, `S` is then the correlation matrix.

use crate::linalg::dense;
use crate::linalg::vector::{column, column_mut, dot};
use crate::model::{BigM, Covariance, GraphRules, Penalty, Term};
use crate::solvers::quasi_newton::Entry;
use crate::{Matrix, Pair, Parallelism, SparseSymmetric};
use std::borrow::Cow;
use std::ops::Range;

/// How `S` is held.
pub enum Source {
    Dense(Matrix),
    /// `S = Z' Z`, and no column of `Z` is zero.
    Samples(Matrix),
    /// The diagonal and some entries of a definite `S`. No other pair becomes an edge.
    Entries(SparseSymmetric),
}

pub struct Problem<'a> {
    pub rules: &'a GraphRules,
    /// In the search's units.
    pub source: Source,
    /// What each variable was multiplied by.
    scales: Vec<f64>,
    variances: Vec<f64>,
    /// An entry's ridge is the product of its ends' values here.
    ridges: Vec<f64>,
}

impl<'a> Problem<'a> {
    pub fn new(mut source: Source, rules: &'a GraphRules) -> Self {
        let mut variances: Vec<f64> = match &source {
            Source::Dense(s) => s.diagonal().as_slice().to_vec(),
            Source::Samples(z) => (0..z.ncols()).map(|j| dot(column(z, j), column(z, j))).collect(),
            Source::Entries(s) => s.diagonal.clone(),
        };
        let ridge = rules.regularizer.ridge;
        let term = Term::ridge_and_cap(ridge, f64::INFINITY);
        let scales: Vec<f64> = variances.iter().map(|&s| term.lone_precision(s).sqrt()).collect();
        variances.iter_mut().zip(&scales).for_each(|(s, scale)| *s = *s * scale * scale);
        match &mut source {
            Source::Dense(s) => {
                for (j, own) in scales.iter().enumerate() {
                    column_mut(s, j)
                        .iter_mut()
                        .zip(&scales)
                        .for_each(|(s, other)| *s *= own * other);
                }
            }
            Source::Samples(z) => {
                z.column_iter_mut().zip(&scales).for_each(|(mut samples, &scale)| samples *= scale);
            }
            Source::Entries(s) => {
                for (pair, value) in &mut s.entries {
                    *value *= scales[pair.ends().0] * scales[pair.ends().1];
                }
            }
        }
        let ridges = scales.iter().map(|scale| ridge.sqrt() * scale * scale).collect();
        Self { rules, source, scales, variances, ridges }
    }

    pub fn size(&self) -> usize {
        self.rules.size()
    }

    /// All of `S`, unless only some entries are known.
    pub fn covariance(&self) -> Option<Covariance<'_>> {
        match &self.source {
            Source::Dense(s) => Some(s.into()),
            Source::Samples(z) => Some(Covariance::of_samples(z.as_slice(), self.size())),
            Source::Entries(_) => None,
        }
    }

    /// Whether sweeps could fit it: they know no caps, and their screen reads every pair.
    pub fn suits_sweeps(&self) -> bool {
        matches!(self.rules.regularizer.big_m, BigM::None) && self.covariance().is_some()
    }

    /// The work of computing one triangle of `S`.
    pub fn streaming_work(&self) -> usize {
        let Source::Samples(z) = &self.source else { return 0 };
        self.size().pow(2) * z.nrows() / 40
    }

    /// Whether the pair may be an edge.
    pub fn is_open(&self, pair: Pair) -> bool {
        let is_known = match &self.source {
            Source::Entries(s) => s.entries.binary_search_by_key(&pair, |entry| entry.0).is_ok(),
            _ => true,
        };
        is_known && self.rules.is_open(pair)
    }

    #[inline]
    pub fn variance(&self, i: usize) -> f64 {
        self.variances[i]
    }

    /// An entry of `S`.
    #[inline]
    pub fn s(&self, i: usize, j: usize) -> f64 {
        match &self.source {
            _ if i == j => self.variances[i],
            Source::Dense(s) => s[(j, i)],
            Source::Samples(z) => dot(column(z, i), column(z, j)),
            Source::Entries(s) => s.get(Pair::new(i, j)),
        }
    }

    /// Some whole columns of `S`, one after another.
    pub fn columns(&self, variables: Range<usize>) -> Cow<'_, [f64]> {
        let size = self.size();
        match &self.source {
            Source::Dense(s) => s.as_slice()[variables.start * size..variables.end * size].into(),
            Source::Samples(z) => {
                let (own, mut out) = (z.columns_range(variables).into_owned(), Matrix::zeros(0, 0));
                dense::multiply_transposed(z, &own, &mut out, Parallelism::Serial);
                Vec::from(out.data).into()
            }
            Source::Entries(_) => {
                variables.flat_map(|j| (0..size).map(move |i| self.s(i, j))).collect()
            }
        }
    }

    /// How far the objective for the caller's `S` lies above that in the search's units.
    pub fn offset(&self) -> f64 {
        self.scales.iter().map(|scale| -2.0 * scale.ln()).sum()
    }

    #[inline]
    pub fn ridge(&self, i: usize, j: usize) -> f64 {
        self.ridges[i] * self.ridges[j]
    }

    #[inline]
    pub fn term(&self, i: usize, j: usize) -> Term {
        let cap = self.rules.regularizer.term(i, j).cap;
        Term::ridge_and_cap(self.ridge(i, j), cap / (self.scales[i] * self.scales[j]))
    }

    pub fn entry(&self, i: usize, j: usize) -> Entry {
        Entry { s: self.s(i, j), term: self.term(i, j) }
    }

    /// Turns a precision matrix in the search's units into one in the caller's.
    pub fn restore_units(&self, precision: &mut SparseSymmetric) {
        let scales = &self.scales;
        precision.diagonal.iter_mut().zip(scales).for_each(|(t, scale)| *t *= scale * scale);
        for (pair, t) in &mut precision.entries {
            let (i, j) = pair.ends();
            let cap = self.rules.regularizer.term(i, j).cap;
            *t = (*t * (scales[i] * scales[j])).clamp(-cap, cap);
        }
    }
}
