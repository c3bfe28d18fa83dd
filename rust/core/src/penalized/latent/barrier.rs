//! A barrier method on the dual, for small problems on which the Newton steps in `T` crawl.
//!
//! It maximises `log det(S + U)` plus `weight` times the logarithms of `det(U + M)` and of the
//! distances to the box, as `weight` falls. No scaling or conditioning slows it, but each step
//! factorises a matrix with a row for every pair.

use super::block::product;
use super::bound::{Candidate, interior};
use super::estimate::Estimate;
use super::point::Point;
use super::scaled::Scaled;
use crate::linalg::dense;
use crate::linalg::vector::{column, column_mut, dot};
use crate::runtime::Status;
use crate::solvers::Tracker;
use crate::{Matrix, Pair, Parallelism::Serial, SparseSymmetric};

/// With so many variables a step takes 80 MB and half a second.
pub const LARGEST: usize = 80;
const STEPS_PER_WEIGHT: usize = 50;
/// The weight falls by this factor, so many times.
const FALL: (f64, i32) = (0.125, 18);

/// Offers its points to `tracker`.
pub fn run(problem: &Scaled, tracker: &mut Tracker<Estimate>) -> Status {
    let mut barrier = Barrier::new(problem);
    let mut unpruned = None;
    for stage in 0..FALL.1 {
        let (weight, slacks) = (FALL.0.powi(stage), barrier.slacks());
        let Some(values) = barrier.centre(weight, tracker) else { break };
        let u = barrier.matrix(&barrier.u);
        if let Some(value) = Candidate::of_feasible(u).lower_bound(problem, None, 0.0) {
            tracker.offer_dual(value, || None);
        }
        // The slack of an edge falls with the weight, and that of a zero stays.
        let mut pruned = values.clone();
        for (k, slack) in barrier.slacks().into_iter().enumerate() {
            pruned[problem.size() + k] *= f64::from(slack < 0.7 * slacks[k]);
        }
        barrier.offer(&pruned, tracker);
        if let Some(status) = tracker.verdict(usize::MAX) {
            return status;
        }
        unpruned = Some(values);
    }
    // Entries whose penalty is lost in rounding cannot be told from zeros.
    if let Some(values) = unpruned {
        barrier.offer(&values, tracker);
    }
    tracker.verdict(usize::MAX).unwrap_or(Status::Stalled)
}

struct Barrier<'a> {
    problem: &'a Scaled<'a>,
    pairs: Vec<Pair>,
    /// The box, less what the cone rules out anyway.
    alpha: Vec<f64>,
    prices: Matrix,
    u: Vec<f64>,
}

impl<'a> Barrier<'a> {
    fn new(problem: &'a Scaled<'a>) -> Self {
        let (size, inside) = (problem.size(), interior(problem));
        let pairs: Vec<Pair> = Pair::all(size).collect();
        let reach = |(i, j): (usize, usize)| {
            problem.alpha.get(i, j).min(2.0 * problem.prices[i].sqrt() * problem.prices[j].sqrt())
        };
        Self {
            problem,
            alpha: pairs.iter().map(|pair| reach(pair.ends())).collect(),
            prices: Matrix::from_partial_diagonal(size, size, &problem.prices),
            u: pairs.iter().map(|pair| 0.5 * inside[pair.ends()]).collect(),
            pairs,
        }
    }

    fn matrix(&self, values: &[f64]) -> Matrix {
        let entries = self.pairs.iter().copied().zip(values.iter().copied()).collect();
        SparseSymmetric { diagonal: vec![0.0; self.problem.size()], entries }.to_dense()
    }

    fn slacks(&self) -> Vec<f64> {
        self.alpha.iter().zip(&self.u).map(|(alpha, u)| alpha - u.abs()).collect()
    }

    fn offer(&self, values: &[f64], tracker: &mut Tracker<Estimate>) {
        let point =
            Point::new(self.problem, SparseSymmetric::from_values(&self.pairs, values), None);
        if let Some(estimate) = point.and_then(|point| point.estimate(self.problem)) {
            tracker.offer_primal(estimate.objective, || estimate);
        }
    }

    /// What is maximised; `None` outside its domain.
    fn value(&self, u: &[f64], weight: f64) -> Option<f64> {
        let matrix = self.matrix(u);
        let log_det = |base: &Matrix| dense::cholesky(&mut (base + &matrix), Serial).ok();
        let walls = u.iter().zip(&self.alpha).map(|(u, a)| ((a - u) / a * ((a + u) / a)).ln());
        let value =
            log_det(&self.problem.s)? + weight * (log_det(&self.prices)? + walls.sum::<f64>());
        value.is_finite().then_some(value)
    }

    /// Moves near to the maximum, and returns the values of the `T` that belongs to it.
    fn centre(&mut self, weight: f64, tracker: &mut Tracker<Estimate>) -> Option<Vec<f64>> {
        for steps in 0..STEPS_PER_WEIGHT {
            if tracker.goal.control.should_stop() {
                break;
            }
            tracker.count("barrier_steps", 1);
            // With the last weight in its Hessian, the first step follows the path's tangent.
            let stiffness = if steps == 0 { weight / FALL.0 } else { weight };
            let (change, decrement, primal) = self.newton_step(weight, stiffness)?;
            let moved = |length: f64| -> Vec<f64> {
                self.u.iter().zip(&change).map(|(u, change)| u + length * change).collect()
            };
            let value = |length: f64| self.value(&moved(length), weight);
            // By self-concordance the shortest length gains, even where rounding hides that.
            let (mut length, shortest) = (1.0, 1.0 / (1.0 + decrement));
            while decrement > 0.5
                && length > shortest
                && value(length).is_none_or(|own| Some(own) < value(0.8 * length))
            {
                length *= 0.8;
            }
            value(length)?;
            self.u = moved(length);
            if steps > 0 && decrement < 0.3 {
                return Some(primal);
            }
        }
        None
    }

    /// The change of `u`, Newton's decrement, and `T` to first order after the change.
    fn newton_step(&self, weight: f64, stiffness: f64) -> Option<(Vec<f64>, f64, Vec<f64>)> {
        let (matrix, count) = (self.matrix(&self.u), self.pairs.len());
        let invert = |base: &Matrix| dense::log_det_and_inverse(&(base + &matrix), Serial).ok();
        let (precision, cone) = (invert(&self.problem.s)?.1, invert(&self.prices)?.1);
        let walls =
            |k: usize| (1.0 / (self.alpha[k] - self.u[k]), 1.0 / (self.alpha[k] + self.u[k]));
        let slope = |(k, pair): (usize, &Pair)| {
            precision[pair.ends()] + weight * (cone[pair.ends()] - 0.5 * (walls(k).0 - walls(k).1))
        };
        let gradient: Vec<f64> = self.pairs.iter().enumerate().map(slope).collect();
        let mut hessian = Matrix::zeros(count, count);
        let mut is_factorized = |ridge: f64| {
            for (k, (i, j)) in self.pairs.iter().map(|pair| pair.ends()).enumerate() {
                let [a, b, c, d] = [(&precision, i), (&precision, j), (&cone, i), (&cone, j)]
                    .map(|(matrix, at)| column(matrix, at));
                let below = &mut column_mut(&mut hessian, k)[k..];
                for (out, (x, y)) in below.iter_mut().zip(self.pairs[k..].iter().map(|p| p.ends()))
                {
                    *out = a[x] * b[y] + a[y] * b[x] + stiffness * (c[x] * d[y] + c[y] * d[x]);
                }
                below[0] += 0.5 * stiffness * (walls(k).0.powi(2) + walls(k).1.powi(2));
                below[0] *= 1.0 + ridge;
            }
            dense::cholesky(&mut hessian, Serial).is_ok()
        };
        [0.0, 1e-14, 1e-12].into_iter().find(|&ridge| is_factorized(ridge))?;
        let mut change = gradient.clone();
        dense::cholesky_solve(&hessian, &mut change);
        let decrement = (2.0 * dot(&gradient, &change) / weight).sqrt();
        let step = self.matrix(&change);
        let after = |inverse: &Matrix| inverse - product(&product(inverse, &step), inverse);
        let sparse = after(&precision) + weight * after(&cone);
        let pairs = self.pairs.iter().map(|pair| sparse[pair.ends()]);
        let primal = sparse.diagonal().iter().copied().chain(pairs).collect();
        decrement.is_finite().then_some((change, decrement, primal))
    }
}
