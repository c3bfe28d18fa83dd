//! Dual points, each proved feasible before its value counts.
//!
//! `W - S + M` is semidefinite at every iterate, with the factors in its null space. Moving `W - S`
//! into the box spoils that, and `mend` undoes most of the harm. A shift `tau` covers the rest, and
//! shrinking row and column `i` by the root of `M_i / (M_i + tau)` takes the shift back.

use super::estimate::Estimate;
use super::mend::{Span, clip};
use super::point::Point;
use super::scaled::Scaled;
use crate::linalg::dense;
use crate::linalg::vector::{column, column_mut, dot};
use crate::model::duality::rounding_allowance;
use crate::{Matrix, Pair, Parallelism::Serial};

/// A dual point for the start: `S + U` is `S` with smaller correlations, and `U + M >= M / 2`.
pub fn interior(problem: &Scaled) -> Matrix {
    let (s, size) = (&problem.s, problem.size());
    let roots: Vec<f64> = problem.prices.iter().map(|price| price.sqrt()).collect();
    let (mut share, mut squares) = (1.0_f64, 0.0);
    for (i, j) in Pair::all(size).map(Pair::ends).filter(|&(i, j)| s[(j, i)] != 0.0) {
        share = share.min((1.0 - f64::EPSILON) * problem.alpha.get(i, j) / s[(j, i)].abs());
        squares += 2.0 * (s[(j, i)] / roots[i] / roots[j]).powi(2);
    }
    share = share.min(0.5 / squares.sqrt());
    s.map_with_location(|i, j, value| if i == j { 0.0 } else { -share * value })
}

/// `W - S` at an iterate, moved into the box.
pub struct Candidate {
    u: Matrix,
    /// A low guess at the least shift that makes `U + M` semidefinite.
    shift: f64,
    /// Each variable's part of the two penalties. Shrinking its row of `U` costs a share of that.
    paid: Vec<f64>,
}

impl Candidate {
    pub fn new(problem: &Scaled, point: &Point, gradient: &Matrix) -> Self {
        let (loadings, mut u) = (point.loadings(), -gradient);
        let paid_for_factors = |i: usize| problem.prices[i] * loadings.column(i).norm_squared();
        let mut paid: Vec<f64> = (0..problem.size()).map(paid_for_factors).collect();
        clip(problem, &mut u);
        for &(pair, t) in &point.sparse.entries {
            let (i, j) = pair.ends();
            let edge = problem.alpha.get(i, j).copysign(t);
            (u[(i, j)], u[(j, i)]) = (edge, edge);
            paid[i] += edge * t;
            paid[j] += edge * t;
        }
        let shift = Span::new(problem, loadings).and_then(|span| span.mend(&mut u)).unwrap_or(0.0);
        Self { u, shift, paid }
    }

    /// A point that is feasible but for rounding.
    pub fn of_feasible(u: Matrix) -> Self {
        Self { paid: vec![0.0; u.nrows()], u, shift: 0.0 }
    }

    /// The best bound found near the candidate. `near` is an estimate whose gap may be small.
    pub fn lower_bound(&self, problem: &Scaled, near: Option<&Estimate>, tol: f64) -> Option<f64> {
        let size = problem.size() as f64 + 4.0;
        // The larger margin always covers the rounding, and the smaller one sometimes does.
        let (least, most) = (2.0 * size * f64::EPSILON, size * size * f64::EPSILON);
        let mut margin = (0.02 * tol / self.paid.iter().sum::<f64>()).max(least).min(most);
        let rate: f64 = self.paid.iter().zip(&problem.prices).map(|(paid, m)| paid / m).sum();
        let affordable = if rate > 0.0 { 0.25 * tol.min(1e-3) / rate } else { 0.0 };
        let mut shift = self.shift.max(affordable);
        let (u, margin) = (0..ATTEMPTS).find_map(|attempt| {
            let u = self.shrunk(problem, shift, margin);
            match prove_feasible(problem, &u, margin) {
                Ok(()) => return Some((u, margin)),
                Err(Doubt::Rounding(error)) => margin = 1.5 * error,
                Err(Doubt::Infeasible) => {
                    let lowest = problem.lowest_price().min(1.0);
                    shift = (shift * 3.0 * 1.7_f64.powi(attempt)).max(margin * lowest);
                }
            }
            None
        })?;
        dual_value(problem, &u, near).or_else(|| {
            // Far from the optimum, `S + U` may be definite only part of the way from the interior.
            let inside = interior(problem);
            [0.7, 0.3, 0.1].into_iter().find_map(|share| {
                let mixed = share * &u + (0.999 - share) * &inside;
                let value = dual_value(problem, &mixed, None)?;
                prove_feasible(problem, &mixed, margin.max(most)).ok().map(|()| value)
            })
        })
    }

    fn shrunk(&self, problem: &Scaled, shift: f64, margin: f64) -> Matrix {
        let share = |price: &f64| ((1.0 - 2.0 * margin) * price / (price + shift)).sqrt();
        let shares: Vec<f64> = problem.prices.iter().map(share).collect();
        self.u.map_with_location(|i, j, u| u * (shares[i] * shares[j]))
    }
}

/// The shift grows ever faster, by 1e25 in all.
const ATTEMPTS: i32 = 14;

/// Why a proof failed.
#[derive(Debug, PartialEq)]
pub enum Doubt {
    Infeasible,
    /// The margin must be at least this large.
    Rounding(f64),
}

/// Checks the box, and factorises `U + M` with its diagonal scaled to `1 - margin`.
///
/// The computed factor `C` is exact for a matrix within `(p + 1) eps |C| |C'| / 2` of that one,
/// entry by entry. So `U + M` is semidefinite if no row sum of that bound exceeds the margin.
pub fn prove_feasible(problem: &Scaled, u: &Matrix, margin: f64) -> Result<(), Doubt> {
    let size = problem.size();
    let roots: Vec<f64> = problem.prices.iter().map(|price| price.sqrt()).collect();
    let (mut factor, mut alpha) = (Matrix::zeros(size, size), vec![0.0; size]);
    for j in 0..size {
        problem.alpha.fill_column(j, &mut alpha);
        if !column(u, j).iter().zip(&alpha).all(|(u, &alpha)| u.abs() <= alpha) {
            return Err(Doubt::Infeasible);
        }
        let below = column_mut(&mut factor, j).iter_mut().zip(column(u, j)).zip(&roots).skip(j);
        for ((out, &u), root) in below {
            *out = if u == 0.0 { 0.0 } else { u / (root * roots[j]) };
        }
        factor[(j, j)] = 1.0 - margin;
    }
    dense::cholesky(&mut factor, Serial).map_err(|_| Doubt::Infeasible)?;
    let mut row_sums = vec![0.0; size];
    for j in 0..size {
        let below = &column(&factor, j)[j..];
        let total: f64 = below.iter().map(|value| value.abs()).sum();
        row_sums[j..].iter_mut().zip(below).for_each(|(sum, value)| *sum += total * value.abs());
    }
    // Seven more roundings cover the scaling, the reciprocal pivots and these sums.
    let error = 0.5 * (size + 8) as f64 * f64::EPSILON * row_sums.into_iter().fold(0.0, f64::max);
    if error <= margin { Ok(()) } else { Err(Doubt::Rounding(error)) }
}

/// `p + log det(S + U)` for the original variables, less an allowance for rounding.
///
/// The allowance needs the inverse of `S + U`. If the gap to `near` is small, its matrix will do.
pub fn dual_value(problem: &Scaled, u: &Matrix, near: Option<&Estimate>) -> Option<f64> {
    let (size, mut factor) = (problem.size() as f64, &problem.s + u);
    let log_det = dense::cholesky(&mut factor, Serial).ok()?;
    let (value, variances) = (size + log_det + problem.offset, problem.s.diagonal());
    let inflation = match near.filter(|near| (near.objective - value).abs() < 0.01) {
        Some(near) => 1.2 * dot(&near.scaled_diagonal, variances.as_slice()),
        None => {
            let mut inverse = Matrix::zeros(0, 0);
            dense::cholesky_inverse(&factor, &mut inverse, Serial);
            inverse.diagonal().dot(&variances)
        }
    };
    let logs: f64 = problem.scales.iter().map(|scale| 2.0 * scale.ln().abs()).sum();
    let allowance = rounding_allowance(inflation, size + log_det.abs() + logs);
    // Beyond that, rounding alone may have made the matrix definite.
    (allowance < 0.1).then_some(value - allowance)
}

/// The bound of a point that is well inside the cone.
pub fn interior_bound(problem: &Scaled) -> Option<f64> {
    let u = interior(problem);
    prove_feasible(problem, &u, 0.25).ok()?;
    dual_value(problem, &u, None)
}
