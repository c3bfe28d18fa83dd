//! One step of EM.
//!
//! With the precision T, the gaps m of a centred row x have the covariance `inverse(T_mm)` and the
//! mean `-inverse(T_mm) T_mo x_o`. So a pattern costs a factorisation of the size of its gaps only.

use super::Settings;
use super::patterns::Pattern;
use crate::linalg::dense::{log_det_and_inverse, mirror_lower, subtract_gram};
use crate::linalg::vector::{axpy, column, dot};
use crate::{Matrix, Parallelism};
use rayon::prelude::*;

/// The patterns that are completed at once. Their sums are taken in order, whatever the threads.
const BATCH: usize = 256;
/// A variable whose variance is explained up to this share is a function of the others.
const SINGULAR: f64 = 1e-9;

/// A Gaussian: the p x p covariance, and the mean as one more column.
pub type Gaussian = Matrix;

pub struct Step {
    /// Minus twice the penalised log-likelihood at the start, for a unit of weight.
    pub objective: f64,
    /// The precision at the start.
    pub precision: Matrix,
    /// The mean and covariance of the completed rows.
    pub completed: Gaussian,
    /// Those, mixed with the prior.
    pub next: Gaussian,
}

/// The log determinant of `T_mm`, and its inverse.
fn gap_covariance(gaps: &[usize], precision: &Matrix) -> Option<(f64, Matrix)> {
    let block = Matrix::from_fn(gaps.len(), gaps.len(), |a, b| precision[(gaps[a], gaps[b])]);
    log_det_and_inverse(&block, Parallelism::Serial).ok()
}

/// The pattern's vectors, centred and with their gaps filled, beside `gap_covariance`.
fn complete(
    pattern: &Pattern,
    mean: &[f64],
    precision: &Matrix,
) -> Option<(Vec<f64>, f64, Matrix)> {
    let (size, gaps) = (mean.len(), &pattern.gaps);
    let (log_det, covariance) = gap_covariance(gaps, precision)?;
    let (mut vectors, mut pulls) = (pattern.vectors.clone(), vec![0.0; gaps.len()]);
    for vector in vectors.chunks_exact_mut(size + 1) {
        let (values, root) = vector.split_at_mut(size);
        axpy(-root[0], mean, values);
        gaps.iter().for_each(|&j| values[j] = 0.0);
        for (pull, &j) in pulls.iter_mut().zip(gaps) {
            *pull = dot(column(precision, j), values);
        }
        for (a, &j) in gaps.iter().enumerate() {
            values[j] = -dot(column(&covariance, a), &pulls);
        }
    }
    Some((vectors, log_det, covariance))
}

/// The step from `at`, or `None` if its covariance is singular or indefinite.
pub fn step(patterns: &[Pattern], at: &Gaussian, settings: Settings) -> Option<Step> {
    let size = at.nrows();
    let (covariance, mean) = (at.columns(0, size).into_owned(), column(at, size));
    let (log_det, precision) = log_det_and_inverse(&covariance, Parallelism::Serial).ok()?;
    if (0..size).any(|j| precision[(j, j)] * covariance[(j, j)] * SINGULAR > 1.0) {
        return None;
    }
    let (mut products, mut spread) = (Matrix::zeros(size + 1, size + 1), Matrix::zeros(size, size));
    let (mut total, mut gap_log_dets) = (0.0, 0.0);
    for batch in patterns.chunks(BATCH) {
        let filled: Option<Vec<_>> =
            batch.par_iter().map(|pattern| complete(pattern, mean, &precision)).collect();
        let mut rows = Vec::new();
        for (pattern, (vectors, log_det, block)) in batch.iter().zip(filled?) {
            rows.extend(vectors);
            total += pattern.weight;
            gap_log_dets += pattern.weight * log_det;
            for (b, &j) in pattern.gaps.iter().enumerate() {
                for (&i, value) in pattern.gaps.iter().zip(column(&block, b)) {
                    spread[(i, j)] += pattern.weight * value;
                }
            }
        }
        let rows = Matrix::from_row_slice(rows.len() / (size + 1), size + 1, &rows);
        subtract_gram(&rows, &mut products, Parallelism::Serial);
    }
    mirror_lower(&mut products);
    products /= -total;
    let fit = gap_log_dets / total + precision.dot(&products.view((0, 0), (size, size)));
    let shift = |j: usize| if settings.is_centred { 0.0 } else { products[(j, size)] };
    let completed = Matrix::from_fn(size, size + 1, |i, j| {
        if j == size {
            return mean[i] + shift(i);
        }
        products[(i, j)] + spread[(i, j)] / total - shift(i) * shift(j)
    });
    let (prior, mut next) = (settings.prior_share, completed.clone());
    next.columns_mut(0, size).scale_mut(1.0 - prior);
    (0..size).for_each(|j| next[(j, j)] += prior);
    let objective = log_det + (1.0 - prior) * fit + prior * precision.trace();
    Some(Step { objective, precision, completed, next })
}

/// For each variable, its variance given all the others over that given those the pattern holds.
pub fn information_shares(gaps: &[usize], precision: &Matrix) -> Option<Vec<f64>> {
    let (_, covariance) = gap_covariance(gaps, precision)?;
    let share = |j: usize| {
        if gaps.binary_search(&j).is_ok() {
            return 0.0;
        }
        let links: Vec<f64> = gaps.iter().map(|&i| precision[(i, j)]).collect();
        let terms =
            links.iter().enumerate().map(|(a, link)| link * dot(column(&covariance, a), &links));
        (1.0 - terms.sum::<f64>() / precision[(j, j)]).max(0.0)
    };
    Some((0..precision.nrows()).map(share).collect())
}
