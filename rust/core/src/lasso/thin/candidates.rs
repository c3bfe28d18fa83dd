//! The problem on the diagonal and some pairs. Vectors list the diagonal, then the pairs.

use crate::components::DisjointSets;
use crate::lasso::Problem;
use crate::lasso::block::compensated_sum;
use crate::lasso::split::Part;
use crate::linalg::Factor;
use crate::penalty::Term;
use crate::{Pair, Parallelism, SparseSymmetric};

#[derive(Clone, Copy)]
pub struct Entry {
    pub s: f64,
    pub alpha: f64,
}

impl Entry {
    /// The smallest subgradient of the objective, at a precision `t` and a covariance `w`.
    #[inline]
    pub fn residual(self, t: f64, w: f64) -> f64 {
        Term::lasso(self.alpha).nearest_subgradient(t, w - self.s) - (w - self.s)
    }
}

pub struct Candidates {
    pub size: usize,
    /// Sorted.
    pub pairs: Vec<Pair>,
    pub ends: Vec<(usize, usize)>,
    pub entries: Vec<Entry>,
    pub factor: Factor,
}

impl Candidates {
    pub fn new(problem: &Problem, part: &Part, pairs: Vec<Pair>, factor: Factor) -> Self {
        let size = part.members.len();
        let ends: Vec<_> =
            (0..size).map(|i| (i, i)).chain(pairs.iter().map(|pair| pair.ends())).collect();
        let entry = |&(a, b): &(usize, usize)| {
            let (i, j, scale) = (part.members[a], part.members[b], part.scales[a] * part.scales[b]);
            match a == b {
                true => Entry { s: problem.variance(i) * scale, alpha: 0.0 },
                false => Entry { s: problem.s(i, j) * scale, alpha: problem.alpha(i, j) * scale },
            }
        };
        Self { size, pairs, entries: ends.iter().map(entry).collect(), ends, factor }
    }

    /// The objective, if the matrix is positive definite.
    pub fn objective(&mut self, t: &[f64]) -> Option<f64> {
        let (diagonal, values) = t.split_at(self.size);
        let log_det = self.factor.factorize(diagonal, values, Parallelism::Pool).ok()?;
        let costs = self.entries.iter().zip(t).enumerate().map(|(index, (entry, t))| {
            (entry.s * t + entry.alpha * t.abs()) * if index < self.size { 1.0 } else { 2.0 }
        });
        Some(compensated_sum(costs) - log_det)
    }

    /// The inverse of the matrix last given to [`Candidates::objective`].
    pub fn covariance(&mut self) -> Vec<f64> {
        let mut w = vec![0.0; self.ends.len()];
        let (diagonal, values) = w.split_at_mut(self.size);
        self.factor.selected_inverse(diagonal, values, Parallelism::Pool);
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

    /// The exact fit of the heaviest forest of soft-thresholded correlations.
    pub fn forest(&self) -> Vec<f64> {
        let shrunk = |index: usize| self.entries[index].residual(0.0, 0.0);
        let mut order: Vec<usize> = (self.size..self.ends.len()).collect();
        order.sort_by(|&a, &b| shrunk(b).abs().total_cmp(&shrunk(a).abs()));
        let mut t = vec![0.0; self.ends.len()];
        t[..self.size].fill(1.0);
        let mut trees = DisjointSets::new(self.size);
        for index in order {
            let (r, (i, j)) = (shrunk(index).clamp(-0.999, 0.999), self.ends[index]);
            if trees.join(Pair::new(i, j)) {
                t[index] = -r / (1.0 - r * r);
                t[i] -= r * t[index];
                t[j] -= r * t[index];
            }
        }
        t
    }
}
