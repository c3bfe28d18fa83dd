//! Limited-memory BFGS within an orthant, from the inverse Hessian `R -> T R T`.

use super::candidates::Candidates;
use crate::control::Control;
use crate::duality::rounding_allowance;
use crate::lasso::residual::gap_of_distance;
use crate::linalg::vector::axpy;
use crate::newton::sandwich::SparseSandwich;
use crate::{Pair, SparseSymmetric};
use std::collections::VecDeque;

const MEMORY: usize = 8;

pub struct Descent {
    pub candidates: Candidates,
    pub objective: f64,
    pub iterations: u64,
    t: Vec<f64>,
    w: Vec<f64>,
    /// The latest steps, each with the change of the gradient that it made.
    history: VecDeque<(Vec<f64>, Vec<f64>)>,
}

impl Descent {
    /// Starts from the better of `start` and the forest.
    pub fn new(mut candidates: Candidates, start: Option<&SparseSymmetric>) -> Self {
        let mut starts = vec![candidates.forest()];
        starts.extend(start.map(|start| candidates.values_of(start)));
        let valued =
            starts.into_iter().map(|t| (candidates.objective(&t).unwrap_or(f64::INFINITY), t));
        let (objective, t) = valued.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let mut descent = Self {
            candidates,
            objective,
            iterations: 0,
            t,
            w: Vec::new(),
            history: VecDeque::new(),
        };
        descent.restart();
        descent
    }

    /// Moves to a larger set of candidates.
    pub fn widen(&mut self, candidates: Candidates) {
        self.t = candidates.values_of(&self.precision());
        self.candidates = candidates;
        self.restart();
    }

    /// Forgets the history and brings the factor back to `t`.
    fn restart(&mut self) {
        self.history.clear();
        self.objective = self.candidates.objective(&self.t).unwrap_or(f64::INFINITY);
        self.w = self.candidates.covariance();
    }

    pub fn precision(&self) -> SparseSymmetric {
        let (diagonal, values) = self.t.split_at(self.candidates.size);
        let entries = self.candidates.pairs.iter().copied().zip(values.iter().copied());
        SparseSymmetric {
            diagonal: diagonal.to_vec(),
            entries: entries.filter(|entry| entry.1 != 0.0).collect(),
        }
    }

    pub fn allowance(&self) -> f64 {
        let size = self.candidates.size;
        let inflation = self.t[..size].iter().zip(&self.w).map(|(t, w)| t * w).sum();
        rounding_allowance(inflation, size as f64 + (self.objective - size as f64).abs())
    }

    fn residual(&self) -> Vec<f64> {
        let points = self.t.iter().zip(&self.w);
        self.candidates
            .entries
            .iter()
            .zip(points)
            .map(|(entry, (&t, &w))| entry.residual(t, w))
            .collect()
    }

    /// `T R T` at `ends`, for the `R` that has `values` there.
    fn sandwich(&self, ends: &[(usize, usize)], values: &[f64]) -> Vec<f64> {
        let nonzero = self.candidates.ends.iter().zip(&self.t).filter(|entry| *entry.1 != 0.0);
        let (support, t): (Vec<(usize, usize)>, Vec<f64>) = nonzero.unzip();
        SparseSandwich::new(self.candidates.size, &support, t, ends).apply(values)
    }

    /// `sqrt(trace(T R T R))`, where `R` is the residual on the candidates and `missed` beyond.
    pub fn distance(&self, missed: &[(Pair, f64)]) -> f64 {
        let (mut ends, mut residual) = (self.candidates.ends.clone(), self.residual());
        ends.extend(missed.iter().map(|at| at.0.ends()));
        residual.extend(missed.iter().map(|at| at.1));
        self.candidates.inner(&residual, &self.sandwich(&ends, &residual)).abs().sqrt()
    }

    /// Descends until the gap on the candidates is at most `goal`, or it can go no further.
    pub fn run(
        &mut self,
        goal: f64,
        most_iterations: u64,
        control: &Control,
        report: &dyn Fn(f64),
    ) {
        let mut least_decrement = (f64::INFINITY, self.iterations);
        while self.iterations < most_iterations && !control.should_stop() {
            let residual = self.residual();
            let direction = self.direction(&residual);
            let decrement = -self.candidates.inner(&residual, &direction);
            if decrement <= 4.0 * goal && gap_of_distance(self.distance(&[])) <= goal {
                return;
            }
            if decrement < least_decrement.0 {
                least_decrement = (decrement, self.iterations);
            } else if decrement < self.allowance() && self.iterations > least_decrement.1 + 10 {
                return;
            }
            self.iterations += 1;
            if !self.search(&residual, &direction) {
                let had_history = !self.history.is_empty();
                self.restart();
                if !had_history {
                    return;
                }
            }
            report(self.objective);
        }
    }

    /// An entry that a coordinate step would set to zero heads there. The rest take a BFGS step.
    fn direction(&self, residual: &[f64]) -> Vec<f64> {
        let Candidates { ends, entries, .. } = &self.candidates;
        let is_free = |index: usize| {
            let ((i, j), entry, w) = (ends[index], entries[index], self.w[index]);
            let (t, pull) = (self.t[index], w - entry.s);
            let aim = t * (self.w[i] * self.w[j] + w * w) + pull;
            entry.alpha == 0.0 || if t == 0.0 { aim.abs() } else { aim * t.signum() } > entry.alpha
        };
        let free: Vec<f64> = (0..ends.len()).map(|index| f64::from(is_free(index))).collect();
        let restrict = |values: &[f64]| -> Vec<f64> {
            values.iter().zip(&free).map(|(value, free)| value * free).collect()
        };
        let inner = |a: &[f64], b: &[f64]| self.candidates.inner(a, b);
        let mut step = restrict(residual);
        let mut used = Vec::new();
        for (moved, turned) in self.history.iter().rev() {
            let (moved, turned) = (restrict(moved), restrict(turned));
            let curvature = inner(&moved, &turned);
            if curvature > 1e-4 * (inner(&moved, &moved) * inner(&turned, &turned)).sqrt() {
                let weight = inner(&moved, &step) / curvature;
                axpy(-weight, &turned, &mut step);
                used.push((moved, turned, curvature, weight));
            }
        }
        step = restrict(&self.sandwich(ends, &step));
        for (moved, turned, curvature, weight) in used.iter().rev() {
            axpy(weight - inner(turned, &step) / curvature, moved, &mut step);
        }
        (0..ends.len())
            .map(|index| if free[index] == 0.0 { -self.t[index] } else { -step[index] })
            .collect()
    }

    /// Backtracks along `direction`, holding at zero what would leave the orthant.
    fn search(&mut self, residual: &[f64], direction: &[f64]) -> bool {
        let noise = 0.25 * self.allowance();
        for halvings in 0..30 {
            let length = 0.5f64.powi(halvings);
            let entry = |index: usize| {
                let (t, end) = (self.t[index], self.t[index] + length * direction[index]);
                let orthant = if t == 0.0 { -residual[index] } else { t };
                if end * orthant < 0.0 && self.candidates.entries[index].alpha > 0.0 {
                    0.0
                } else {
                    end
                }
            };
            let trial: Vec<f64> = (0..self.t.len()).map(entry).collect();
            let moved: Vec<f64> = trial.iter().zip(&self.t).map(|(new, old)| new - old).collect();
            let slope = self.candidates.inner(residual, &moved);
            let needed = self.objective + 1e-4 * slope + noise;
            let value = (slope < 0.0).then(|| self.candidates.objective(&trial)).flatten();
            if let Some(objective) = value.filter(|&objective| objective <= needed) {
                let w = self.candidates.covariance();
                let turned = self.w.iter().zip(&w).map(|(old, new)| old - new).collect();
                if self.history.len() == MEMORY {
                    self.history.pop_front();
                }
                self.history.push_back((moved, turned));
                (self.t, self.w, self.objective) = (trial, w, objective);
                return true;
            }
        }
        false
    }
}
