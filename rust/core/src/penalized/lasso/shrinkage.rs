//! A lower bound from samples that takes no solve, for a run that ends without a better one.
//!
//! Let `t_i` be the least `alpha / |S_ij|` of variable `i`, and at most 1. Scaling each `S_ij` by
//! `sqrt((1 - t_i) (1 - t_j))` keeps it in the box. With the diagonal put back, that is a positive
//! diagonal plus a matrix of rank `n`, whose determinant is that of an `n x n` matrix.

use super::Problem;
use crate::linalg::dense;
use crate::model::duality::{compensated_sum, rounding_allowance};
use crate::{Matrix, Pair, Parallelism};

/// The low rank only adds to the bound, and is left out if it takes more multiplications than this.
const MOST_WORK: usize = 5_000_000_000;
const COLUMNS_AT_ONCE: usize = 4096;
/// Each `t_i` is lowered by this share, so that rounding cannot leave the box.
const INWARDS: f64 = 1e-9;

/// The bound on `members`, scaled to unit variances. `strong` has their pairs with
/// `|S_ij| > alpha`, if they are known.
pub(super) fn lower_bound(problem: &Problem, members: &[usize], strong: Option<&[Pair]>) -> f64 {
    let s = |a: usize, b: usize| problem.s.get(members[a], members[b]);
    let mut peaks = vec![0.0_f64; members.len()];
    match strong {
        Some(strong) => strong.iter().map(|pair| pair.ends()).for_each(|(a, b)| {
            let size = s(a, b).abs();
            (peaks[a], peaks[b]) = (peaks[a].max(size), peaks[b].max(size));
        }),
        None => {
            let largest = (0..members.len()).map(|a| s(a, a)).fold(0.0, f64::max).sqrt();
            peaks.iter_mut().enumerate().for_each(|(a, peak)| *peak = s(a, a).sqrt() * largest);
        }
    }
    let alpha = problem.alpha(0, 0) * (1.0 - INWARDS);
    // For each variable, the share of its variance on the diagonal, and the scale of its samples.
    let split = |(a, peak): (usize, &f64)| {
        let (t, variance) = ((alpha / peak).min(1.0), problem.variance(members[a]));
        let own = t * s(a, a) + (variance - s(a, a));
        (own / variance, ((1.0 - t) / own).sqrt())
    };
    let (shares, scales): (Vec<f64>, Vec<f64>) = peaks.iter().enumerate().map(split).unzip();
    let diagonal = compensated_sum(shares.iter().map(|share| share.ln()));
    let size = members.len() as f64;
    // Rounding in the sums of `size` products grows with their trace.
    let trace: f64 = shares.iter().map(|share| 1.0 / share).sum();
    let low_rank = log_det_of_low_rank(problem, members, &scales) - f64::EPSILON * size * trace;
    let bound = size + diagonal + low_rank.max(0.0) - rounding_allowance(trace, size - diagonal);
    if bound.is_finite() { bound } else { f64::NEG_INFINITY }
}

/// `log det(I + Y Y')`, where `Y` has the samples of each member times its scale; or zero.
fn log_det_of_low_rank(problem: &Problem, members: &[usize], scales: &[f64]) -> f64 {
    let (z, n) = (problem.s.values(), problem.s.values().len() / problem.size());
    if (n * n).saturating_mul(members.len() + n) > 2 * MOST_WORK {
        return 0.0;
    }
    let (mut sum, mut product) = (Matrix::identity(n, n), Matrix::zeros(n, n));
    for (members, scales) in members.chunks(COLUMNS_AT_ONCE).zip(scales.chunks(COLUMNS_AT_ONCE)) {
        let y = Matrix::from_fn(n, members.len(), |k, a| z[members[a] * n + k] * scales[a]);
        dense::multiply_lower(&y, &y, &mut product, Parallelism::Serial);
        sum += &product;
    }
    dense::cholesky(&mut sum, Parallelism::Serial).unwrap_or(0.0)
}
