//! Objective values and lower bounds for log det plus a separable penalty.
//!
//! For every positive definite `W`, the optimum is at least
//! `p + log det W - sum_ij conjugate_ij(W_ij - S_ij)`.

use crate::linalg::dense;
use crate::model::{Penalty, Term};
use crate::{Matrix, Parallelism, SparseSymmetric};

/// The objective at `precision`, given its log determinant.
pub fn objective(
    s: &Matrix,
    penalty: &dyn Penalty,
    precision: &SparseSymmetric,
    log_det: f64,
) -> f64 {
    let diagonal = precision.diagonal.iter().enumerate().map(|(i, &t)| ((i, i), 1.0, t));
    let entries = diagonal.chain(precision.entries.iter().map(|&(pair, t)| (pair.ends(), 2.0, t)));
    let terms = entries.map(|((i, j), weight, t)| (weight, s[(j, i)], t, penalty.term(i, j)));
    penalized_trace(terms) - log_det
}

/// The sum of `weight * (s t + term(t))` over some entries.
///
/// Near singularity the products are huge and cancel, so they are then added up without rounding.
#[inline]
pub(crate) fn penalized_trace(entries: impl Iterator<Item = (f64, f64, f64, Term)> + Clone) -> f64 {
    let costs = entries.clone().map(|(weight, s, t, term)| weight * (s * t + term.value(t)));
    let (sum, size) =
        costs.fold((0.0, 0.0), |(sum, size), cost: f64| (sum + cost, size + cost.abs()));
    if !(1e5..f64::INFINITY).contains(&size) {
        return sum;
    }
    compensated_sum(entries.flat_map(|(weight, s, t, term)| {
        [s * t, s.mul_add(t, -(s * t)), term.value(t)].map(|part| weight * part)
    }))
}

/// The least objective of a diagonal matrix, for an `S` with these `variances`.
pub fn empty_objective(variances: &[f64], penalty: &dyn Penalty) -> f64 {
    compensated_sum(variances.iter().enumerate().map(|(i, &variance)| {
        let term = penalty.term(i, i);
        let t = term.lone_precision(variance);
        variance * t + term.value(t) - t.ln()
    }))
}

/// What a bound gives away to cover rounding in a log determinant.
///
/// Changing `W` in its last bits moves `log det W` by about `eps * inflation`, where `inflation`
/// is `sum_i T_ii W_ii`. `magnitude` is the sum of the sizes of the bound's other terms.
/// The objective is rounded alike, and the factor covers both.
pub fn rounding_allowance(inflation: f64, magnitude: f64) -> f64 {
    4.0 * f64::EPSILON * (inflation + 4.0 * magnitude)
}

/// The conjugate at `w - s`, forgiving the rounding of a `w` that was formed as `s + r`.
///
/// The forgiven last bit of `w` is covered by [`rounding_allowance`].
#[inline]
pub fn conjugate_at(term: Term, w: f64, s: f64) -> f64 {
    let residual = w - s;
    if !term.is_confining() && residual.abs() <= term.slope + f64::EPSILON * (w.abs() + term.slope)
    {
        return 0.0;
    }
    term.conjugate(residual)
}

/// Turns `covariance`, the inverse of `precision`, into a dual point.
///
/// Each `W_ij - S_ij` becomes the nearest subgradient at `T_ij`. Then the gap is of second order
/// in the distance to the optimum.
pub fn snap_to_dual(
    s: &Matrix,
    penalty: &dyn Penalty,
    precision: &SparseSymmetric,
    covariance: &mut Matrix,
) {
    let mut entries = precision.entries.iter().peekable();
    for i in 0..s.nrows() {
        for j in i..s.nrows() {
            let stored = entries.next_if(|entry| entry.0.ends() == (i, j));
            let t =
                if i == j { precision.diagonal[i] } else { stored.map_or(0.0, |entry| entry.1) };
            let residual = covariance[(j, i)] - s[(j, i)];
            let snapped = penalty.term(i, j).nearest_subgradient(t, residual);
            if snapped != residual {
                covariance[(j, i)] = s[(j, i)] + snapped;
            }
        }
    }
    dense::mirror_lower(covariance);
}

/// The lower bound from the symmetric matrix `dual`; `-inf` if it is not a dual point.
///
/// `precision_diagonal` is the diagonal of the inverse of `dual`, or of a matrix near that. It
/// only sizes the rounding allowance.
pub fn lower_bound(
    s: &Matrix,
    penalty: &dyn Penalty,
    dual: &Matrix,
    precision_diagonal: &[f64],
    parallelism: Parallelism,
) -> f64 {
    let Ok(log_det) = dense::cholesky(&mut dual.clone(), parallelism) else {
        return f64::NEG_INFINITY;
    };
    let (mut conjugates, mut inflation, mut magnitude) = (0.0, 0.0, 0.0);
    for (i, t) in precision_diagonal.iter().enumerate() {
        let conjugate = |j: usize| conjugate_at(penalty.term(i, j), dual[(j, i)], s[(j, i)]);
        conjugates += conjugate(i) + 2.0 * (i + 1..s.nrows()).map(conjugate).sum::<f64>();
        inflation += t * dual[(i, i)];
        magnitude += 1.0 + dual[(i, i)].ln().abs();
    }
    s.nrows() as f64 + log_det - conjugates - rounding_allowance(inflation, magnitude + conjugates)
}

/// The most by which `trace A` exceeds `log det(I + A)`, if the eigenvalues of `A` are real and
/// their squares add up to at most `distance^2`.
pub(crate) fn gap_of_distance(distance: f64) -> f64 {
    if distance < 1.0 { -distance - (-distance).ln_1p() } else { f64::INFINITY }
}

/// A sum whose rounding error does not grow with the number of terms.
pub(crate) fn compensated_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (sum, lost) = terms.fold((0.0, 0.0), |(sum, lost): (f64, f64), term| {
        let next = sum + term;
        let taken = next - sum;
        (next, lost + ((sum - (next - taken)) + (term - taken)))
    });
    sum + lost
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{self, assert_close, correlated_pair, covariance, inverse, log_det};

    fn lasso(i: usize, j: usize) -> Term {
        Term::lasso(if i == j { 0.0 } else { 0.1 })
    }

    fn bound(s: &Matrix, penalty: &dyn Penalty, w: &Matrix) -> f64 {
        lower_bound(s, penalty, w, &vec![1.0; s.nrows()], Parallelism::Serial)
    }

    #[test]
    fn the_gap_closes_at_the_soft_thresholded_pair() {
        let (s, w) = (correlated_pair(0.6), correlated_pair(0.5));
        let (t, optimum) = (SparseSymmetric::from_dense(&inverse(&w)), 2.0 + 0.75_f64.ln());
        assert_close(objective(&s, &lasso, &t, -log_det(&w)), optimum, 1e-14);
        assert!((optimum - 1e-13..optimum).contains(&bound(&s, &lasso, &w)));
    }

    #[test]
    fn the_empty_graph_pays_its_ridge_and_keeps_its_caps() {
        // The precisions are 1 / 2, the root of 2 t^2 + t = 1, and the cap 1 / 4.
        let penalty = |i: usize, _: usize| Term::ridge_and_cap(2.0, [f64::INFINITY, 0.25][i]);
        assert_close(empty_objective(&[1.0, 1.0], &penalty), 0.75 + 0.3125 + 8.0_f64.ln(), 1e-14);
    }

    #[test]
    fn a_matrix_outside_the_box_or_the_cone_proves_nothing() {
        assert_eq!(bound(&correlated_pair(0.6), &lasso, &correlated_pair(0.49)), f64::NEG_INFINITY);
        assert_eq!(bound(&correlated_pair(1.0), &lasso, &correlated_pair(1.05)), f64::NEG_INFINITY);
    }

    #[test]
    fn no_dual_point_passes_a_primal_one() {
        let penalty = |_: usize, _: usize| Term { slope: 0.05, knee: 0.0, ridge: 0.3, cap: 50.0 };
        for seed in 0..20 {
            let s = covariance(4, 20, seed);
            let w = &s + 0.3 * covariance(4, 20, seed + 100);
            let (below, above) =
                (bound(&s, &penalty, &w), testing::objective(&s, &penalty, &inverse(&w)));
            assert!(below.is_finite() && below <= above);
        }
    }

    #[test]
    fn snapping_puts_the_inverse_on_the_edge_of_the_box() {
        let (s, mut w) = (correlated_pair(0.6), correlated_pair(0.47) * 1.01);
        snap_to_dual(&s, &lasso, &SparseSymmetric::from_dense(&inverse(&w)), &mut w);
        assert!((w - correlated_pair(0.5)).amax() < 1e-15);
    }

    #[test]
    fn the_gap_of_a_distance_is_met_by_one_negative_eigenvalue() {
        assert_close(gap_of_distance(0.5), -0.5 - 0.5_f64.ln(), 1e-15);
        assert_eq!(gap_of_distance(1.0), f64::INFINITY);
    }

    #[test]
    fn a_compensated_sum_keeps_what_a_plain_one_loses() {
        assert_eq!(compensated_sum([1.0, 1e100, 1.0, -1e100].into_iter()), 2.0);
    }
}
