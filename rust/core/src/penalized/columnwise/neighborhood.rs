//! Neighbourhood selection: a lasso regression of each variable on the others.

use super::{Column, ColumnPath, each_column};
use crate::Matrix;
use crate::linalg::vector::{column, dot};
use crate::model::Term;
use crate::runtime::Control;
use crate::solvers::quadratic::{Quadratic, add_product};

/// Solves every regression at each of `alphas`, which are positive and descend, so that the gaps
/// sum to at most `tol`. `s` is positive semidefinite.
pub fn solve(s: &Matrix, alphas: &[f64], tol: f64, control: &Control) -> Vec<ColumnPath> {
    let size = s.nrows();
    each_column(size, |target| {
        let mut path = ColumnPath::default();
        let mut coefficients = vec![0.0; size];
        for &alpha in alphas {
            let mut terms = vec![Term::lasso(alpha); size];
            terms[target] = Term::ZERO;
            let regression = Quadratic { matrix: s, terms: &terms };
            let mut gradient = gradient_at(s, target, &coefficients);
            // The edges must not depend on the units of S, as they would with `tol` alone.
            for relative in [1e-9, 1e-12, 1e-15] {
                if !control.should_stop() {
                    let accuracy = relative * s[(target, target)].sqrt();
                    let sweeps =
                        regression.minimize(&mut coefficients, &mut gradient, accuracy, control);
                    path.iterations += sweeps as u64;
                    gradient = gradient_at(s, target, &coefficients);
                }
                let point = answer(s, target, alpha, &coefficients, &gradient);
                if point.objective - point.lower_bound <= tol / size as f64 {
                    break;
                }
            }
            path.points.push(answer(s, target, alpha, &coefficients, &gradient));
        }
        path
    })
}

pub(super) fn gradient_at(s: &Matrix, target: usize, coefficients: &[f64]) -> Vec<f64> {
    let mut gradient: Vec<f64> = column(s, target).iter().map(|value| -value).collect();
    add_product(s, coefficients, &mut gradient);
    gradient
}

/// The dual point is the regression's residual, shrunk until no correlation exceeds `alpha`.
fn answer(s: &Matrix, target: usize, alpha: f64, coefficients: &[f64], gradient: &[f64]) -> Column {
    let norm: f64 = coefficients.iter().map(|value| value.abs()).sum();
    let response_product = -gradient[target];
    let squared_error = (response_product + dot(coefficients, gradient)).max(0.0);
    let others = gradient.iter().enumerate().filter(|&(i, _)| i != target);
    let shrink = alpha / others.fold(alpha, |most, (_, value)| most.max(value.abs()));
    let spread: f64 =
        coefficients.iter().enumerate().map(|(i, b)| b.abs() * s[(i, i)].sqrt()).sum();
    let rounding = 16.0 * f64::EPSILON * (s[(target, target)].sqrt() + spread).powi(2);
    // This residual variance is the one that the graphical lasso's own regressions have.
    let precision = 1.0 / (squared_error + alpha * norm);
    let entries = coefficients.iter().enumerate().filter(|entry| *entry.1 != 0.0);
    Column {
        entries: entries.map(|(i, b)| (i, -b * precision)).chain([(target, precision)]).collect(),
        objective: 0.5 * squared_error + alpha * norm,
        lower_bound: shrink * (response_product - 0.5 * shrink * squared_error) - rounding,
    }
}
