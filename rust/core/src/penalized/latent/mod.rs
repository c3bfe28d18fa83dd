//! The graphical lasso with hidden factors: a sparse matrix less one of low rank.
//!
//! Minimise `<S, T - L> - log det(T - L) + alpha sum_{i != j} |T_ij| + rank_penalty tr L` over
//! `L >= 0`. The dual maximises `p + log det(S + U)` over `U` with a zero diagonal,
//! `|U_ij| <= alpha` and `U + rank_penalty I >= 0`.
//!
//! For a given `T` the best `L` comes from a few eigenvectors (`spectrum`, `subspace`). What is
//! left is convex in `T`, and smooth but for the penalty (`point`). Proximal Newton steps minimise
//! it (`newton`, `step`, `hessian`), `bound` proves the gap, and `course` directs the run.
//! A small problem on which those steps crawl goes to `barrier`.
//!
//! Dense kernels run on one thread, so that the number of threads changes no bit of the answer.

mod barrier;
mod block;
mod bound;
mod course;
mod estimate;
mod hessian;
mod mend;
mod newton;
mod point;
mod sandwich;
mod scaled;
mod spectrum;
mod step;
mod subspace;
#[cfg(test)]
mod tests;
mod working_set;

use crate::linalg::dense::{self, Eigen};
use crate::model::{Solution, posedness};
use crate::runtime::{Control, Error, Result, Status};
use crate::solvers::{Goal, Headway, Tracker};
use crate::{Matrix, Parallelism::Serial, SparseSymmetric};
use estimate::Estimate;
use point::Point;
use scaled::Scaled;

/// `S` and the two penalties, neither of which is negative.
#[derive(Clone, Copy, Debug)]
pub struct Problem<'a> {
    /// Positive semidefinite, with a positive diagonal.
    pub s: &'a Matrix,
    /// The price of each `|T_ij|` off the diagonal.
    pub alpha: f64,
    /// The price of `tr L`.
    pub rank_penalty: f64,
}

/// The two parts of the precision matrix `T - F F'`.
#[derive(Clone, Debug)]
pub struct Answer {
    /// Its `precision` is `T`, and its bounds are those of the whole problem.
    pub solution: Solution,
    /// `F`: orthogonal columns, the longest first. The largest entry of each is positive.
    pub loadings: Matrix,
}

/// Solves to a duality gap of `tol`. `start` is a guess at `T` and `F`; a poor one is passed over.
pub fn solve(
    problem: Problem,
    start: Option<(&SparseSymmetric, &Matrix)>,
    tol: f64,
    control: &Control,
) -> Result<Answer> {
    let size = problem.s.nrows();
    if start.is_some_and(|(sparse, loadings)| sparse.size() != size || loadings.nrows() != size) {
        return Err(Error::Invalid(format!("the start must have {size} variables, as S has")));
    }
    let scaled = Scaled::new(problem);
    let empty = Estimate::new(&scaled, &scaled.empty_graph(), &Matrix::zeros(0, size))
        .filter(|_| problem.s.diagonal().iter().all(|variance| variance.is_normal()))
        .ok_or_else(|| Error::Invalid("a variance is too small to invert".into()))?;
    let objective = empty.objective;
    let mut tracker = Tracker::new(Goal::new(tol, control), Headway::EitherBound, empty, objective);
    let status = if problem.alpha == 0.0 || problem.rank_penalty == 0.0 {
        invert(&scaled, &mut tracker)?
    } else {
        course::run(&scaled, start, &mut tracker)
    };
    let loadings = tracker.precision().loadings.clone();
    Ok(Answer { solution: tracker.finish(status, |estimate| estimate.sparse), loadings })
}

/// If either part is free of charge, that part makes `T - L` the inverse of `S`, and `U` is zero.
fn invert(problem: &Scaled, tracker: &mut Tracker<Estimate>) -> Result<Status> {
    let (s, size) = (&problem.s, problem.size());
    let inverse = dense::log_det_and_inverse(s, Serial).ok().filter(|_| posedness::is_definite(s));
    let (_, inverse) = inverse.ok_or(Error::Unbounded { variables: Vec::new() })?;
    let estimate = if problem.original.alpha == 0.0 {
        Estimate::new(problem, &SparseSymmetric::from_dense(&inverse), &Matrix::zeros(0, size))
    } else {
        least_diagonal_above(problem, &inverse).and_then(|point| point.estimate(problem))
    };
    if let Some(estimate) = estimate {
        tracker.offer_primal(estimate.objective, || estimate);
    }
    if let Some(value) = bound::dual_value(problem, &Matrix::zeros(size, size), None) {
        tracker.offer_dual(value, || None);
    }
    Ok(tracker.verdict(usize::MAX).unwrap_or(Status::Stalled))
}

/// The least multiple of the empty graph's matrix that leaves `T - inverse` semidefinite.
fn least_diagonal_above(problem: &Scaled, inverse: &Matrix) -> Option<Point> {
    let root = |i: usize| problem.s[(i, i)].sqrt();
    let standardized = inverse.map_with_location(|i, j, value| value * root(i) * root(j));
    let largest = *Eigen::new(&standardized, Serial)?.values.last()?;
    let mut sparse = problem.empty_graph();
    sparse.diagonal.iter_mut().for_each(|value| *value *= largest);
    Point::new(problem, sparse, None)
}
