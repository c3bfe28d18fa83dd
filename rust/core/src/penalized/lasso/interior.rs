//! Finds a positive definite matrix in the dual box. There is one just if the problem is bounded.

use super::bracket::{Bracket, factorize};
use super::dependence::dependent_variables;
use super::trail::Prediction;
use super::{Settings, Subproblem, auto};
use crate::linalg::dense;
use crate::linalg::vector::column;
use crate::model::DenseLasso;
use crate::runtime::{Error, Result, Status};
use crate::{Matrix, Parallelism, SparseSymmetric};

/// A matrix with an eigenvalue below this share of its diagonal counts as singular.
pub(super) const SINGULAR: f64 = 1e-12;

/// A dual point, near the inverse of the warm start if there is one. `None` if the run must stop.
pub(super) fn dual_start(subproblem: &Subproblem) -> Result<Option<Matrix>> {
    let lasso = subproblem.lasso;
    if let Some(mut warm) = inverse_of_start(subproblem) {
        let pulled = pull_into_box(lasso, warm.clone()).0;
        lasso.clip(&mut warm);
        if let Some(w) = [warm, pulled].into_iter().find(is_definite) {
            return Ok(Some(w));
        }
    }
    let w = pull_into_box(lasso, Matrix::from_diagonal(&lasso.s.diagonal())).0;
    if is_definite(&w) {
        return Ok(Some(w));
    }
    match dependent_variables(lasso) {
        Some(variables) => Err(Error::Unbounded { variables }),
        None => lower_the_diagonal(subproblem),
    }
}

/// A matrix in the box.
pub(super) enum Start<'a> {
    Given(Matrix),
    Predicted(Prediction<'a>),
    /// `S`, moved this share of the way to its diagonal.
    Shrunk(f64),
}

impl Start<'_> {
    /// `S`, moved towards its diagonal as far as the box allows.
    fn shrunk(Subproblem { lasso, strong, .. }: &Subproblem) -> Self {
        let share = |(i, j): (usize, usize)| lasso.alpha.get(i, j) / lasso.s[(j, i)].abs();
        // Entries with no room to move are left out of the reckoning.
        let shares = strong.iter().map(|pair| share(pair.ends())).filter(|&share| share > 0.0);
        Self::Shrunk(shares.fold(1.0, f64::min))
    }

    pub fn fill_column(&self, lasso: &DenseLasso, j: usize, out: &mut [f64]) {
        match self {
            Self::Given(w) => out.copy_from_slice(column(w, j)),
            Self::Shrunk(share) => {
                out.iter_mut().zip(column(&lasso.s, j)).for_each(|(out, s)| *out = s - share * s);
                lasso.clip_column(j, out);
            }
            Self::Predicted(prediction) => prediction.fill_column(lasso, j, out),
        }
    }
}

/// A start that is positive definite if `S` is semidefinite, found with no test of that.
/// `None` if it would waste a warm start.
pub(super) fn likely_start(subproblem: &Subproblem) -> Option<Start<'static>> {
    let Some(warm) = inverse_of_start(subproblem) else {
        return Some(Start::shrunk(subproblem));
    };
    let (w, share) = pull_into_box(subproblem.lasso, warm);
    (share >= 0.5).then_some(Start::Given(w))
}

fn inverse_of_start(subproblem: &Subproblem) -> Option<Matrix> {
    let (mut factor, _) = factorize(subproblem.start?)?;
    let mut w = Matrix::zeros(0, 0);
    factor.inverse(&mut w, Parallelism::Pool);
    w.iter().all(|entry| entry.is_finite()).then_some(w)
}

/// The share of the way from `s` to `target` that stays in the box.
/// Entries with no room to move are left out of the reckoning.
fn share_within_box(lasso: &DenseLasso, target: &Matrix) -> f64 {
    let (mut alpha, mut share) = (vec![0.0; lasso.size()], 1.0);
    for j in 0..lasso.size() {
        lasso.alpha.fill_column(j, &mut alpha);
        let ends = column(target, j);
        let boxes = column(&lasso.s, j)[j..].iter().zip(&alpha[j..]);
        for (end, (s, &alpha)) in ends[j..].iter().zip(boxes) {
            if share * (end - s).abs() > alpha && alpha > 0.0 {
                share = alpha / (end - s).abs();
            }
        }
    }
    share
}

/// The last point in the box on the way from `s` to `w`, and the share of the way that is.
fn pull_into_box(lasso: &DenseLasso, mut w: Matrix) -> (Matrix, f64) {
    let share = share_within_box(lasso, &w);
    w.as_mut_slice()
        .iter_mut()
        .zip(lasso.s.as_slice())
        .for_each(|(w, s)| *w = s + share * (*w - s));
    lasso.clip(&mut w);
    (w, share)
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
fn lower_the_diagonal(subproblem: &Subproblem) -> Result<Option<Matrix>> {
    let variances = subproblem.lasso.s.diagonal();
    let raised = |w: &Matrix, excess: f64| {
        let mut w = w.clone();
        w.set_diagonal(&(&variances * (1.0 + excess)));
        w
    };
    let mut w = subproblem.lasso.s.clone();
    let mut excess: f64 = 0.01;
    while !is_definite(&raised(&w, 0.5 * excess)) {
        excess *= 4.0;
        if !excess.is_finite() {
            return Err(Error::Unbounded { variables: Vec::new() });
        }
    }
    loop {
        let lasso = DenseLasso {
            s: raised(&subproblem.lasso.s, excess),
            alpha: subproblem.lasso.alpha.clone(),
        };
        let settings = Settings { tol: 0.1, keep_dual: true, ..subproblem.settings };
        let stage = Subproblem {
            lasso: &lasso,
            start: None,
            guide: None,
            settings,
            report: &|_, _| (),
            ..*subproblem
        };
        let solution = auto::solve_from(&stage, Bracket::new(&stage), raised(&w, excess), true);
        w = solution.dual.unwrap_or(w);
        if is_definite(&raised(&w, 0.0)) {
            return Ok(Some(raised(&w, 0.0)));
        }
        if subproblem.control.should_stop() {
            return Ok(None);
        }
        let margin = |cut: f64| (0.1 * cut).min(0.5 * (excess - cut));
        let mut cut = if is_definite(&raised(&w, 1e-3 * excess)) { 0.998 } else { 0.85 } * excess;
        while cut > SINGULAR && !is_definite(&raised(&w, excess - cut - margin(cut))) {
            cut *= 0.5;
        }
        let is_centred = solution.status == Status::Optimal || excess < 1e3 * SINGULAR;
        if (cut <= SINGULAR && is_centred)
            || proves_unbounded(subproblem.lasso, &solution.precision)
        {
            return Err(unbounded(&solution.precision));
        }
        if !is_centred && cut < 1e-3 * excess {
            return Ok(None);
        }
        excess -= cut;
    }
}

/// For definite `T`, no matrix in the box has its least eigenvalue above `linear_cost / trace`.
fn proves_unbounded(lasso: &DenseLasso, precision: &SparseSymmetric) -> bool {
    let trace: f64 = precision.diagonal.iter().enumerate().map(|(i, t)| t * lasso.s[(i, i)]).sum();
    lasso.linear_cost(precision) <= SINGULAR * trace
}

/// Names the variables whose precision is running away.
fn unbounded(precision: &SparseSymmetric) -> Error {
    let largest = precision.diagonal.iter().copied().fold(0.0, f64::max);
    let variables = (0..precision.size()).filter(|&i| precision.diagonal[i] >= 0.1 * largest);
    Error::Unbounded { variables: variables.collect() }
}
