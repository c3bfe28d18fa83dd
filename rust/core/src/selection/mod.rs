//! First-order solvers for the best matrix on a given graph, under big-M, ridge, both or neither.
//!
//! A method only proposes points. Their objective and bound are computed afresh here, so no drift
//! in a method's own state can make a gap false.

pub mod auto;
mod block;
mod column;
mod greedy;
mod lbfgs;
mod moves;
mod task;

use crate::control::Control;
use crate::error::Result;
use crate::linalg::Factor;
use crate::penalty::Regularizer;
use crate::solution::{Solution, Status};
use crate::{Matrix, Pair, Parallelism, SparseSymmetric, duality, newton, posedness};
use task::Task;

const MOST_ROUNDS: u64 = 20_000;
/// A run has stalled when this many checks in a row improve neither bound.
const MOST_IDLE_CHECKS: u32 = 30;
/// The most rounds between two checks.
const CHECK_EVERY: u64 = 64;
const PARALLELISM: Parallelism = Parallelism::Pool;

/// Whether a method moves the precision or the covariance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Primal,
    Dual,
}

#[derive(Clone, Copy, Debug)]
pub enum Solver {
    Greedy(Side),
    Block(Side),
    Lbfgs,
}

trait Method {
    /// Does one round of work, and returns about how much it gained.
    fn advance(&mut self, control: &Control) -> f64;

    /// The values of the task's entries, within their caps; perhaps not positive definite.
    fn values(&self) -> Vec<f64>;

    fn dual(&self) -> Option<&Matrix> {
        None
    }
}

/// Minimises over the matrices that are zero outside the diagonal and the sorted `pairs`.
pub fn solve(
    s: &Matrix,
    regularizer: &Regularizer,
    pairs: &[Pair],
    solver: Solver,
    tol: f64,
    control: &Control,
) -> Result<Solution> {
    let task = Task::new(s, regularizer, pairs);
    let mut record = Record::new(&task);
    let start = match solver {
        Solver::Greedy(Side::Dual) | Solver::Block(Side::Dual) => dual_start(&mut record, control)?,
        _ => Some(Matrix::from_diagonal(
            &task.lone_values()[..s.nrows()].iter().map(|t| 1.0 / t).collect::<Vec<_>>().into(),
        )),
    };
    if let Some(covariance) = start {
        let mut method: Box<dyn Method> = match solver {
            Solver::Greedy(side) => Box::new(greedy::Greedy::new(&task, side, covariance)),
            Solver::Block(side) => Box::new(block::Block::new(&task, side, covariance)),
            Solver::Lbfgs => Box::new(lbfgs::Lbfgs::new(&task)),
        };
        record.run(method.as_mut(), tol, control)?;
    }
    if !matches!(record.best.status, Status::Stalled | Status::WorkLimit) {
        record.refuse_unbounded(tol, control)?;
        return Ok(record.into_solution());
    }
    // A first-order method can crawl on ill-conditioned input; Newton's method then finishes.
    let start = Some(&record.best.precision);
    let fit = newton::solve(s, regularizer, pairs, start, &newton::Settings::new(tol), control)?;
    let counters = vec![("iterations", record.rounds), ("newton_iterations", fit.iterations)];
    let finished = Solution { counters, ..fit.into_solution(true) };
    Ok(if finished.gap() <= record.best.gap() { finished } else { record.into_solution() })
}

/// A dual point: the diagonal, or S, or else the first one that L-BFGS comes upon.
fn dual_start(record: &mut Record, control: &Control) -> Result<Option<Matrix>> {
    let task = record.task;
    let mut diagonal = Matrix::zeros(task.size(), task.size());
    for (i, t) in task.lone_values()[..task.size()].iter().enumerate() {
        diagonal[(i, i)] = 1.0 / t;
    }
    task.pin_loose_entries(&mut diagonal);
    if let Some(start) = [diagonal, task.s.clone()].into_iter().find(posedness::is_definite) {
        return Ok(Some(start));
    }
    record.run(&mut lbfgs::Lbfgs::new(task), f64::MAX, control)?;
    Ok(record.best.dual.clone())
}

/// The best primal and dual points so far.
struct Record<'a> {
    task: &'a Task<'a>,
    factor: Factor,
    best: Solution,
    rounds: u64,
    /// Whether to give up as soon as the gains stop falling fast.
    is_impatient: bool,
}

impl<'a> Record<'a> {
    fn new(task: &'a Task<'a>) -> Self {
        let precision = task.precision(&task.lone_values());
        let log_det = precision.diagonal.iter().map(|t| t.ln()).sum();
        let best = Solution {
            objective: duality::objective(task.s, task, &precision, log_det),
            precision,
            lower_bound: f64::NEG_INFINITY,
            status: Status::Unproved,
            counters: Vec::new(),
            dual: None,
        };
        Self {
            task,
            factor: Factor::new(task.size(), &task.pairs),
            best,
            rounds: 0,
            is_impatient: false,
        }
    }

    fn into_solution(self) -> Solution {
        Solution { counters: vec![("iterations", self.rounds)], ..self.best }
    }

    /// Slow progress and an unbounded problem look alike here; Newton's method tells which.
    fn refuse_unbounded(&self, tol: f64, control: &Control) -> Result<()> {
        if self.best.dual.is_none() && !control.should_stop() {
            let (task, settings) = (self.task, newton::Settings::new(tol));
            newton::solve(task.s, task, &task.pairs, None, &settings, control)?;
        }
        Ok(())
    }

    /// A check costs dense factorisations, so it waits until a round's gain suggests success.
    fn run(&mut self, method: &mut dyn Method, tol: f64, control: &Control) -> Result<()> {
        let mut gains = Vec::new();
        let (mut threshold, mut idle, last) = (tol, 0, self.rounds + MOST_ROUNDS);
        self.best.status = loop {
            let gain = method.advance(control);
            self.rounds += 1;
            let stop = control.stop_reason().or((self.rounds == last).then_some(Status::WorkLimit));
            gains.push(gain);
            if self.is_impatient && stop.is_none() && gain > threshold && auto::is_slow(&gains) {
                break Status::WorkLimit;
            }
            if gain > threshold && stop.is_none() && !self.rounds.is_multiple_of(CHECK_EVERY) {
                continue;
            }
            let before = (self.best.objective, self.best.lower_bound);
            self.check(method);
            control.report(self.best.objective, self.best.lower_bound);
            idle =
                if before == (self.best.objective, self.best.lower_bound) { idle + 1 } else { 0 };
            if self.best.gap() <= tol {
                break Status::Optimal;
            }
            if let Some(status) = stop.or((idle == MOST_IDLE_CHECKS).then_some(Status::Stalled)) {
                break status;
            }
            if self.is_impatient && auto::is_slow(&gains) {
                break Status::WorkLimit;
            }
            if self.rounds == CHECK_EVERY {
                self.refuse_unbounded(tol, control)?;
            }
            threshold = (gain * (tol / self.best.gap()).max(0.01)).max(1e-20);
        };
        Ok(())
    }

    fn check(&mut self, method: &dyn Method) {
        let (task, values) = (self.task, method.values());
        let (diagonal, off_diagonal) = values.split_at(task.size());
        if let Ok(log_det) = self.factor.factorize(diagonal, off_diagonal, PARALLELISM) {
            let precision = task.precision(&values);
            let objective = duality::objective(task.s, task, &precision, log_det);
            if method.dual().is_none() {
                let mut dual = Matrix::zeros(0, 0);
                self.factor.inverse(&mut dual, PARALLELISM);
                duality::snap_to_dual(task.s, task, &precision, &mut dual);
                self.offer_dual(dual, &precision);
            }
            if objective < self.best.objective {
                (self.best.objective, self.best.precision) = (objective, precision);
            }
        }
        if let Some(mut dual) = method.dual().cloned() {
            task.pin_loose_entries(&mut dual);
            // The rounding allowance needs the dual point's own inverse, however far it is from T.
            if let Some(inverse) = task::inverse(&dual) {
                let diagonal = inverse.diagonal().as_slice().to_vec();
                self.offer_dual(dual, &SparseSymmetric { diagonal, entries: Vec::new() });
            }
        }
    }

    fn offer_dual(&mut self, dual: Matrix, near_inverse: &SparseSymmetric) {
        let task = self.task;
        let bound = duality::lower_bound(task.s, task, &dual, &near_inverse.diagonal, PARALLELISM);
        if bound > self.best.lower_bound {
            (self.best.lower_bound, self.best.dual) = (bound, Some(dual));
        }
    }
}
