//! The objective as a function of `T` alone, with the best `L` put in.
//!
//! That takes `lambda - 1 - log lambda` for each factor off the plain lasso's objective. The fitted
//! covariance `W` is `inverse(T)` plus `(lambda - 1) y y'` for each, and the gradient is `S - W`.

use super::block::{Multiplier, less_gram, positions_and_values, weighted_rows};
use super::estimate::Estimate;
use super::scaled::Scaled;
use super::spectrum::Spectrum;
use super::subspace::{self, Guess};
use crate::linalg::dense;
use crate::model::duality::compensated_sum;
use crate::{Matrix, Parallelism::Serial, SparseSymmetric};

/// An eigenvalue within this of one gains under 1e-13, so its factor is left out of an answer.
const FAINT: f64 = 4e-7;

pub struct Point {
    pub sparse: SparseSymmetric,
    pub inverse: Matrix,
    pub spectrum: Spectrum,
    /// The scaled objective.
    pub value: f64,
    /// About the most that rounding has changed `value` by.
    pub noise: f64,
    /// The largest `T_ii` or entry of its inverse. The variances are near one.
    pub extent: f64,
}

impl Point {
    /// `None` unless `sparse` is positive definite. With no `guess`, the spectrum is whole.
    pub fn new(problem: &Scaled, sparse: SparseSymmetric, guess: Option<Guess>) -> Option<Self> {
        let (log_det, inverse) = dense::log_det_and_inverse(&sparse.to_dense(), Serial).ok()?;
        let (ends, values) = positions_and_values(&sparse);
        let term = |(&(i, j), t): (&(usize, usize), &f64)| {
            problem.s[(j, i)] * if i == j { *t } else { 2.0 * t }
        };
        let terms = ends.iter().zip(&values).map(term);
        let (trace, magnitude) = (compensated_sum(terms.clone()), terms.map(f64::abs).sum::<f64>());
        let spectrum = guess
            .and_then(|guess| subspace::track(problem, &sparse, guess))
            .or_else(|| Spectrum::whole(problem, &inverse, trace))?;
        let gain = compensated_sum(spectrum.factors().iter().map(|value| value - 1.0 - value.ln()));
        let value = trace - log_det - gain + problem.penalty(&sparse);
        let inflation: f64 =
            sparse.diagonal.iter().zip(&inverse.diagonal()).map(|(t, w)| t * w).sum();
        let noise = 32.0 * f64::EPSILON * (magnitude + inflation + log_det.abs());
        let extent = sparse.diagonal.iter().fold(inverse.diagonal().max(), |a, &b| a.max(b));
        value.is_finite().then_some(Self { sparse, inverse, spectrum, value, noise, extent })
    }

    pub fn rank(&self) -> usize {
        self.spectrum.factors().len()
    }

    /// A start for the eigenvectors of a point near this one.
    pub fn guess(&self, accuracy: f64) -> Guess<'_> {
        Guess { vectors: &self.spectrum.vectors, rank: self.rank(), accuracy }
    }

    /// `S - W`.
    pub fn gradient(&self, problem: &Scaled) -> Matrix {
        let weights = self.spectrum.factors().iter().map(|value| (value - 1.0).sqrt());
        less_gram(&problem.s - &self.inverse, &weighted_rows(&self.spectrum.vectors, weights))
    }

    /// The rows of `F'`, for the scaled variables.
    pub fn loadings(&self) -> Matrix {
        let clear = self.spectrum.factors().iter().take_while(|&&value| value > 1.0 + FAINT);
        let weights = clear.map(|value| (1.0 - value.recip()).sqrt());
        Multiplier::new(&self.sparse).apply(&weighted_rows(&self.spectrum.vectors, weights))
    }

    pub fn estimate(&self, problem: &Scaled) -> Option<Estimate> {
        Estimate::new(problem, &self.sparse, &self.loadings())
    }
}
