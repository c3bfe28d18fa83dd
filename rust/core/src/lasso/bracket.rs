//! The best primal and dual points that a solver has met, and when it should stop.

use super::Task;
use crate::duality::rounding_allowance;
use crate::linalg::{Factor, dense};
use crate::solution::{Solution, Status};
use crate::{Matrix, Parallelism, SparseSymmetric};

pub(super) struct Bracket<'a> {
    task: Task<'a>,
    best: Solution,
    /// The gap when it last shrank by a tenth, and the checks made since.
    marked_gap: f64,
    idle_checks: usize,
}

impl<'a> Bracket<'a> {
    /// Starts from the best diagonal matrix, with no bound.
    pub fn new(task: &Task<'a>) -> Self {
        let variances = task.block.s.diagonal();
        let diagonal = variances.iter().map(|variance| 1.0 / variance).collect();
        let best = Solution {
            precision: SparseSymmetric { diagonal, entries: Vec::new() },
            objective: variances.iter().map(|variance| 1.0 + variance.ln()).sum(),
            lower_bound: f64::NEG_INFINITY,
            status: Status::Unproved,
            counters: Vec::new(),
            dual: None,
        };
        Self { task: *task, best, marked_gap: f64::INFINITY, idle_checks: 0 }
    }

    pub fn gap(&self) -> f64 {
        self.best.gap()
    }

    /// Keeps `precision` if it is positive definite and the best so far.
    pub fn offer_primal(&mut self, precision: &SparseSymmetric) {
        if let Some((_, log_det)) = factorize(precision) {
            self.offer_factorized(precision, log_det);
        }
    }

    /// The same for a matrix known to be positive definite. Returns its objective.
    pub fn offer_factorized(&mut self, precision: &SparseSymmetric, log_det: f64) -> f64 {
        let objective = self.task.block.linear_cost(precision) - log_det;
        if objective <= self.best.objective {
            self.best.objective = objective;
            self.best.precision.clone_from(precision);
        }
        objective
    }

    /// Takes the bound from `dual`, a matrix in the box, if that is positive definite.
    pub fn offer_dual(&mut self, dual: &Matrix) {
        if let Ok(log_det) = dense::cholesky(&mut dual.clone(), Parallelism::Pool) {
            self.offer_dual_log_det(dual, log_det);
        }
    }

    /// The same for a matrix whose log determinant is known to be at least `log_det`.
    pub fn offer_dual_log_det(&mut self, dual: &Matrix, log_det: f64) {
        let size = dual.nrows() as f64;
        let precisions = self.best.precision.diagonal.iter().enumerate();
        let inflation = precisions.map(|(i, t)| t * dual[(i, i)]).sum();
        let bound = size + log_det - rounding_allowance(inflation, size + log_det.abs());
        if bound > self.best.lower_bound {
            self.best.lower_bound = bound;
            self.best.dual = self.task.settings.keep_dual.then(|| dual.clone());
        }
    }

    /// The status to end with, if any. After `patience` calls with no progress that is a stall.
    pub fn verdict(&mut self, patience: usize) -> Option<Status> {
        (self.task.report)(self.best.objective, self.best.lower_bound);
        if self.gap() <= self.task.settings.tol {
            return Some(Status::Optimal);
        }
        if self.gap() < 0.9 * self.marked_gap {
            (self.marked_gap, self.idle_checks) = (self.gap(), 0);
        }
        self.idle_checks += 1;
        self.task.control.stop_reason().or((self.idle_checks > patience).then_some(Status::Stalled))
    }

    pub fn finish(self, status: Status, iterations: u64) -> Solution {
        Solution { status, counters: vec![("iterations", iterations)], ..self.best }
    }
}

/// The factor and log determinant of a matrix, if it is positive definite.
pub(super) fn factorize(precision: &SparseSymmetric) -> Option<(Factor, f64)> {
    let values: Vec<f64> = precision.entries.iter().map(|entry| entry.1).collect();
    let mut factor = Factor::new(precision.size(), &precision.pairs());
    let log_det = factor.factorize(&precision.diagonal, &values, Parallelism::Pool).ok()?;
    Some((factor, log_det))
}
