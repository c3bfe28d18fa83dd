//! The graphical lasso on a dense `S`, in the form that the solvers take.

use crate::linalg::vector::column;
use crate::model::duality::compensated_sum;
use crate::model::{Penalty, Term};
use crate::{Matrix, SparseSymmetric};
use multiversion::multiversion;

/// The penalty's weight on each pair; `inf` forces a zero. The diagonal has none.
#[derive(Clone, Debug)]
pub enum Weights {
    /// `alpha * scales[i] * scales[j]`.
    Product {
        /// The weight before the variables were rescaled.
        alpha: f64,
        /// What each variable was multiplied by.
        scales: Vec<f64>,
    },
    /// A symmetric matrix, whose diagonal is not read.
    Each(Matrix),
}

impl Weights {
    /// The weight of one entry.
    #[inline]
    pub fn get(&self, i: usize, j: usize) -> f64 {
        match self {
            _ if i == j => 0.0,
            Self::Product { alpha, scales } => alpha * (scales[i] * scales[j]),
            Self::Each(weights) => weights[(j, i)],
        }
    }

    /// Writes column `j` to `out`.
    #[inline(always)]
    pub fn fill_column(&self, j: usize, out: &mut [f64]) {
        match self {
            Self::Product { alpha, scales } => {
                let own = scales[j];
                out.iter_mut().zip(scales).for_each(|(out, scale)| *out = alpha * (scale * own));
            }
            Self::Each(weights) => out.copy_from_slice(column(weights, j)),
        }
        out[j] = 0.0;
    }
}

/// Minimise `<s, T> - log det T + sum over i != j of alpha_ij |T_ij|`.
///
/// The dual maximises `size + log det W` over the box `|W - s| <= alpha`.
#[derive(Clone, Debug)]
pub struct DenseLasso {
    /// `S`, with any penalty on the diagonal added to it.
    pub s: Matrix,
    /// The weights of the penalty.
    pub alpha: Weights,
}

impl DenseLasso {
    /// The number of variables.
    pub fn size(&self) -> usize {
        self.s.nrows()
    }

    /// The objective without its log determinant.
    pub fn linear_cost(&self, precision: &SparseSymmetric) -> f64 {
        let diagonal = precision.diagonal.iter().enumerate().map(|(i, t)| self.s[(i, i)] * t);
        let pairs = precision.entries.iter().map(|&(pair, t)| {
            let (i, j) = pair.ends();
            2.0 * (self.s[(j, i)] * t + self.alpha.get(i, j) * t.abs())
        });
        compensated_sum(diagonal.chain(pairs))
    }

    /// Moves each entry of `w` to the nearest point of the dual box.
    pub fn clip(&self, w: &mut Matrix) {
        for (j, w) in w.as_mut_slice().chunks_exact_mut(self.size()).enumerate() {
            self.clip_column(j, w);
        }
    }

    /// The same for column `j`.
    pub fn clip_column(&self, j: usize, w: &mut [f64]) {
        clip_column(self, j, w);
    }

    /// Turns `w`, the inverse of `precision`, into a point of the box with a gap of second order.
    pub fn snap(&self, precision: &SparseSymmetric, w: &mut Matrix) {
        self.clip(w);
        self.pin(precision, w);
    }

    /// Puts `w` on the box's edge wherever `precision` is not zero.
    fn pin(&self, precision: &SparseSymmetric, w: &mut Matrix) {
        for &(pair, t) in &precision.entries {
            let (i, j) = pair.ends();
            let edge = self.s[(j, i)] + self.alpha.get(i, j).copysign(t);
            (w[(i, j)], w[(j, i)]) = (edge, edge);
        }
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn clip_column(lasso: &DenseLasso, j: usize, w: &mut [f64]) {
    let s = column(&lasso.s, j);
    // Unlike `clamp`, comparisons compile to two vector instructions.
    let clip = |w: &mut f64, s: f64, alpha: f64| {
        let raised = if *w > s - alpha { *w } else { s - alpha };
        *w = if raised < s + alpha { raised } else { s + alpha };
    };
    let entries = w.iter_mut().zip(s);
    match &lasso.alpha {
        Weights::Product { alpha, scales } => {
            let (alpha, own) = (*alpha, scales[j]);
            entries.zip(scales).for_each(|((w, &s), scale)| clip(w, s, alpha * (scale * own)));
        }
        Weights::Each(alpha) => {
            entries.zip(column(alpha, j)).for_each(|((w, &s), &alpha)| clip(w, s, alpha));
        }
    }
    w[j] = s[j];
}

impl Penalty for DenseLasso {
    #[inline]
    fn term(&self, i: usize, j: usize) -> Term {
        Term::lasso(self.alpha.get(i, j))
    }
}
