//! The problem on the diagonal and some pairs. Vectors list the diagonal, then the pairs.

use crate::linalg::{Factor, IncompleteFactor};
use crate::model::duality::compensated_sum;
use crate::model::{DisjointSets, Term, lone_edge};
use crate::{Pair, Parallelism, SparseSymmetric};

#[derive(Clone, Copy)]
pub struct Entry {
    pub s: f64,
    pub term: Term,
}

impl Entry {
    /// The smallest subgradient of the objective, at a precision `t` and a covariance `w`.
    #[inline]
    pub fn residual(self, t: f64, w: f64) -> f64 {
        self.term.nearest_subgradient(t, w - self.s) - (w - self.s)
    }
}

pub struct Candidates {
    pub size: usize,
    /// Sorted.
    pub pairs: Vec<Pair>,
    pub ends: Vec<(usize, usize)>,
    pub entries: Vec<Entry>,
    pub factor: Factor,
    /// Takes the factor's place during a rehearsal, and never outside one.
    pub(super) stand_in: Option<IncompleteFactor>,
}

impl Candidates {
    /// `factor` is analysed for `pairs`. `entry` must make each lone precision one.
    pub fn new(
        size: usize,
        pairs: Vec<Pair>,
        factor: Factor,
        entry: impl Fn(usize, usize) -> Entry,
    ) -> Self {
        let ends: Vec<_> =
            (0..size).map(|i| (i, i)).chain(pairs.iter().map(|pair| pair.ends())).collect();
        Self {
            size,
            pairs,
            entries: ends.iter().map(|&(i, j)| entry(i, j)).collect(),
            ends,
            factor,
            stand_in: None,
        }
    }

    /// The objective, if the matrix is positive definite.
    pub fn objective(&mut self, t: &[f64]) -> Option<f64> {
        let (diagonal, values) = t.split_at(self.size);
        let log_det = match &mut self.stand_in {
            Some(factor) => factor.factorize(diagonal, values)?,
            None => self.factor.factorize(diagonal, values, Parallelism::Pool).ok()?,
        };
        let costs = self.entries.iter().zip(t).enumerate().map(|(index, (entry, t))| {
            (entry.s * t + entry.term.value(*t)) * if index < self.size { 1.0 } else { 2.0 }
        });
        Some(compensated_sum(costs) - log_det)
    }

    /// The inverse of the matrix last given to [`Candidates::objective`].
    pub fn covariance(&mut self) -> Vec<f64> {
        let mut w = vec![0.0; self.ends.len()];
        let (diagonal, values) = w.split_at_mut(self.size);
        match &mut self.stand_in {
            Some(factor) => factor.selected_inverse(diagonal, values),
            None => self.factor.selected_inverse(diagonal, values, Parallelism::Pool),
        }
        w
    }

    /// The inner product of two symmetric matrices.
    pub fn inner(&self, a: &[f64], b: &[f64]) -> f64 {
        let dot = crate::linalg::vector::dot;
        dot(&a[..self.size], b) + 2.0 * dot(&a[self.size..], &b[self.size..])
    }

    pub fn values_of(&self, matrix: &SparseSymmetric) -> Vec<f64> {
        matrix
            .diagonal
            .iter()
            .copied()
            .chain(self.pairs.iter().map(|&pair| matrix.get(pair)))
            .collect()
    }

    /// The heaviest forest of shrunk correlations. Under the lasso alone this is its exact fit.
    pub fn forest(&self) -> Vec<f64> {
        let shrunk = |index: usize| self.entries[index].residual(0.0, 0.0);
        let mut order: Vec<usize> = (self.size..self.ends.len()).collect();
        order.sort_by(|&a, &b| shrunk(b).abs().total_cmp(&shrunk(a).abs()));
        let mut t = vec![0.0; self.ends.len()];
        t[..self.size].fill(1.0);
        let mut trees = DisjointSets::new(self.size);
        for index in order {
            let (term, (i, j)) = (self.entries[index].term, self.ends[index]);
            if trees.join(Pair::new(i, j)) {
                let size = lone_edge::safe_correlation(shrunk(index).abs().min(0.999), 1.0, term);
                let r = size.copysign(shrunk(index));
                t[index] = (-r / (1.0 - r * r)).clamp(-term.cap, term.cap);
                t[i] -= r * t[index];
                t[j] -= r * t[index];
            }
        }
        t
    }
}
