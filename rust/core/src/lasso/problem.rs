//! The problem as the caller states it.

use super::{Block, Weights};
use crate::{Matrix, Pair};

#[derive(Clone, Copy, Debug)]
pub enum Alpha<'a> {
    Uniform(f64),
    /// A symmetric matrix; `inf` forces a zero.
    Each(&'a [f64]),
}

#[derive(Clone, Copy, Debug)]
pub struct Problem<'a> {
    /// Symmetric, with a positive diagonal.
    pub s: &'a [f64],
    pub size: usize,
    pub alpha: Alpha<'a>,
    pub penalize_diagonal: bool,
}

impl Problem<'_> {
    #[inline]
    pub(super) fn alpha(&self, i: usize, j: usize) -> f64 {
        match self.alpha {
            Alpha::Uniform(alpha) => alpha,
            Alpha::Each(alpha) => alpha[j * self.size + i],
        }
    }

    /// The diagonal of the optimal covariance. As `T_ii > 0`, its penalty just adds to `S_ii`.
    pub(super) fn variance(&self, i: usize) -> f64 {
        self.s[i * self.size + i] + if self.penalize_diagonal { self.alpha(i, i) } else { 0.0 }
    }

    /// The pairs with `|S_ij| > alpha_ij`, sorted. They have the components of the answer.
    pub(super) fn strong_pairs(&self) -> impl Iterator<Item = Pair> {
        Pair::all(self.size).filter(|pair| {
            let (i, j) = pair.ends();
            self.s[i * self.size + j].abs() > self.alpha(j, i)
        })
    }

    /// The problem on `members`, with each variable multiplied by its entry of `scales`.
    pub(super) fn block(&self, members: &[usize], scales: &[f64]) -> Block {
        let size = members.len();
        let gather = |source: &[f64]| {
            let mut values = Vec::with_capacity(size * size);
            for (&j, right) in members.iter().zip(scales) {
                let column = &source[j * self.size..][..self.size];
                values.extend(
                    members.iter().zip(scales).map(|(&i, left)| column[i] * (left * right)),
                );
            }
            Matrix::from_vec(size, size, values)
        };
        let mut s = gather(self.s);
        for (local, &i) in members.iter().enumerate() {
            s[(local, local)] = self.variance(i) * scales[local] * scales[local];
        }
        let alpha = match self.alpha {
            Alpha::Uniform(alpha) => Weights::Product { alpha, scales: scales.to_vec() },
            Alpha::Each(alpha) => Weights::Each(gather(alpha)),
        };
        Block { s, alpha }
    }
}
