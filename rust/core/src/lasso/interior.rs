//! Finds a positive definite matrix in the dual box. There is one just if the problem is bounded.

use super::bracket::factorize;
use super::{Block, Settings, Task, gama};
use crate::error::{Error, Result};
use crate::linalg::dense;
use crate::solution::Status;
use crate::{Matrix, Pair, Parallelism, SparseSymmetric};

/// A matrix with an eigenvalue below this share of its diagonal counts as singular.
const SINGULAR: f64 = 1e-12;

/// A dual point, near the inverse of the task's start if it has one. `None` if the run must stop.
pub(super) fn dual_start(task: &Task) -> Result<Option<Matrix>> {
    let warm = task.start.and_then(factorize).map(|(mut factor, _)| {
        let mut w = Matrix::zeros(0, 0);
        factor.inverse(&mut w, Parallelism::Pool);
        pull_into_box(task.block, w)
    });
    if let Some(w) = warm.filter(is_definite) {
        return Ok(Some(w));
    }
    let diagonal = Matrix::from_diagonal(&task.block.s.diagonal());
    let w = pull_into_box(task.block, diagonal);
    if is_definite(&w) { Ok(Some(w)) } else { lower_the_diagonal(task) }
}

/// The last point in the box on the way from `s` to `w`: definite if `s` is semidefinite.
fn pull_into_box(block: &Block, mut w: Matrix) -> Matrix {
    let share = Pair::all(block.size()).fold(1.0, |share: f64, pair| {
        let (i, j) = pair.ends();
        let (alpha, distance) = (block.alpha.get(i, j), (w[(j, i)] - block.s[(j, i)]).abs());
        if alpha > 0.0 && share * distance > alpha { alpha / distance } else { share }
    });
    w.zip_apply(&block.s, |w, s| *w = s + share * (*w - s));
    block.clip(&mut w);
    w
}

fn is_definite(w: &Matrix) -> bool {
    dense::cholesky(&mut scale_diagonal(w, 1.0 - SINGULAR), Parallelism::Pool).is_ok()
}

fn scale_diagonal(matrix: &Matrix, factor: f64) -> Matrix {
    let mut scaled = matrix.clone();
    scaled.set_diagonal(&(matrix.diagonal() * factor));
    scaled
}

/// Raises the diagonal until the box holds a definite matrix, then lowers it again by stages.
/// Each stage roughly solves its problem, which moves the matrix away from singularity.
fn lower_the_diagonal(task: &Task) -> Result<Option<Matrix>> {
    let variances = task.block.s.diagonal();
    let raised = |w: &Matrix, excess: f64| {
        let mut w = w.clone();
        w.set_diagonal(&(&variances * (1.0 + excess)));
        w
    };
    let mut w = task.block.s.clone();
    let mut excess: f64 = 0.01;
    while !is_definite(&raised(&w, 0.5 * excess)) {
        excess *= 4.0;
        if !excess.is_finite() {
            return Err(Error::Unbounded { variables: Vec::new() });
        }
    }
    loop {
        let block = Block { s: raised(&task.block.s, excess), alpha: task.block.alpha.clone() };
        let settings = Settings { tol: 0.1, keep_dual: true, ..task.settings };
        let stage = Task { block: &block, start: None, settings, report: &|_, _| (), ..*task };
        let solution = gama::ascend(&stage, raised(&w, excess));
        w = solution.dual.unwrap_or(w);
        if is_definite(&raised(&w, 0.0)) {
            return Ok(Some(raised(&w, 0.0)));
        }
        if task.control.should_stop() {
            return Ok(None);
        }
        let mut cut = 0.5 * excess;
        while cut > SINGULAR && !is_definite(&raised(&w, excess - 1.9 * cut)) {
            cut *= 0.5;
        }
        if cut <= SINGULAR || proves_unbounded(task.block, &solution.precision) {
            return Err(unbounded(&solution.precision));
        }
        if solution.status != Status::Optimal && cut < 1e-3 * excess {
            return Ok(None);
        }
        excess -= 1.7 * cut;
    }
}

/// For definite `T`, no matrix in the box has its least eigenvalue above `linear_cost / trace`.
fn proves_unbounded(block: &Block, precision: &SparseSymmetric) -> bool {
    let trace: f64 = precision.diagonal.iter().enumerate().map(|(i, t)| t * block.s[(i, i)]).sum();
    block.linear_cost(precision) <= SINGULAR * trace
}

/// Names the variables whose precision is running away.
fn unbounded(precision: &SparseSymmetric) -> Error {
    let largest = precision.diagonal.iter().copied().fold(0.0, f64::max);
    let variables = (0..precision.size()).filter(|&i| precision.diagonal[i] >= 0.1 * largest);
    Error::Unbounded { variables: variables.collect() }
}
