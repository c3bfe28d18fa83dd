//! The scaled lasso of each variable on the others, whose penalty follows the residual's size.

use super::neighborhood::gradient_at;
use crate::Matrix;
use crate::linalg::vector::dot;
use crate::model::Term;
use crate::runtime::Control;
use crate::solvers::quadratic::Quadratic;
use rayon::prelude::*;

const MOST_ROUNDS: usize = 200;
/// The relative change of the penalty at which it counts as settled.
const SETTLED: f64 = 1e-7;
/// A residual below this is a perfect fit, towards which the penalty would fall without end.
const LEAST_SPREAD: f64 = 1e-4;

/// Returns the variables that each regression takes in, at the penalty `level * sd(residual)`.
///
/// `s` is a positive semidefinite correlation matrix.
pub fn supports(s: &Matrix, level: f64, control: &Control) -> Vec<Vec<usize>> {
    let size = s.nrows();
    let support = |target: usize| {
        let mut coefficients = vec![0.0; size];
        let mut gradient = gradient_at(s, target, &coefficients);
        let mut spread = 1.0;
        for _ in (0..MOST_ROUNDS).take_while(|_| !control.should_stop()) {
            let mut terms = vec![Term::lasso(level * spread); size];
            terms[target] = Term::ZERO;
            let regression = Quadratic { matrix: s, terms: &terms };
            regression.minimize(&mut coefficients, &mut gradient, SETTLED * spread, control);
            let squared_error = dot(&coefficients, &gradient) - gradient[target];
            let next = squared_error.max(0.0).sqrt().max(LEAST_SPREAD);
            if std::mem::replace(&mut spread, next) - next <= SETTLED * next {
                break;
            }
        }
        (0..size).filter(|&i| coefficients[i] != 0.0).collect()
    };
    (0..size).into_par_iter().map(support).collect()
}
