//! Limited-memory BFGS within an orthant, from the inverse Hessian `R -> T R T` or from a
//! [`Preconditioner`].

use super::candidates::{Candidates, Entry};
use super::preconditioner::Preconditioner;
use crate::model::duality::{gap_of_distance, rounding_allowance};
use crate::runtime::Control;
use crate::solvers::lbfgs::{History, Subspace};
use crate::solvers::sandwich::SparseSandwich;
use crate::{Pair, SparseSymmetric};

const MEMORY: usize = 8;

pub struct QuasiNewton {
    pub candidates: Candidates,
    pub objective: f64,
    pub iterations: u64,
    preconditioner: Option<Preconditioner>,
    t: Vec<f64>,
    w: Vec<f64>,
    history: History,
}

impl QuasiNewton {
    /// Starts from the better of `start` and the forest.
    pub fn new(mut candidates: Candidates, start: Option<&SparseSymmetric>) -> Self {
        let mut starts = vec![candidates.forest()];
        starts.extend(start.map(|start| candidates.values_of(start)));
        let valued =
            starts.into_iter().map(|t| (candidates.objective(&t).unwrap_or(f64::INFINITY), t));
        let (_, t) = valued.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        Self::at(candidates, t)
    }

    /// Starts from the positive definite matrix that has the values `t` on the candidates.
    pub fn at(candidates: Candidates, t: Vec<f64>) -> Self {
        let mut descent = Self {
            candidates,
            objective: f64::INFINITY,
            iterations: 0,
            preconditioner: None,
            t,
            w: Vec::new(),
            history: History::new(MEMORY),
        };
        descent.restart();
        descent
    }

    /// For a fixed graph whose entries are not shrunk, on which `T R T` is far too large. The gap
    /// is then estimated, not bounded.
    pub fn preconditioned(self) -> Self {
        Self { preconditioner: Some(Preconditioner::new(&self.candidates, &self.w)), ..self }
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
        SparseSymmetric::from_values(&self.candidates.pairs, &self.t)
    }

    /// The diagonal, and then the entries of all the candidates.
    pub fn values(&self) -> &[f64] {
        &self.t
    }

    /// The inverse, laid out as the values are.
    pub fn covariances(&self) -> &[f64] {
        &self.w
    }

    /// The diagonal of the inverse.
    pub fn variances(&self) -> &[f64] {
        &self.w[..self.candidates.size]
    }

    /// Of the sizes of the entries of `T`. No eigenvalue is larger, by Gershgorin's theorem.
    pub fn largest_row_sum(&self) -> f64 {
        let size = self.candidates.size;
        let mut sums = self.t[..size].to_vec();
        for (&(i, j), t) in self.candidates.ends.iter().zip(&self.t).skip(size) {
            sums[i] += t.abs();
            sums[j] += t.abs();
        }
        sums.into_iter().fold(0.0, f64::max)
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
            let is_close = match &self.preconditioner {
                Some(preconditioner) => {
                    let unscaled = || {
                        self.candidates
                            .inner(&residual, &preconditioner.apply(&self.candidates, &residual))
                    };
                    decrement <= 0.5 * goal && unscaled() <= 2.0 * goal
                }
                None => decrement <= 4.0 * goal && gap_of_distance(self.distance(&[])) <= goal,
            };
            if is_close {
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
            if let Some(preconditioner) = &mut self.preconditioner {
                preconditioner.follow(&self.candidates, &self.w, self.iterations);
            }
            report(self.objective);
        }
    }

    /// An entry that a coordinate step would set to zero or to its cap heads there. The rest
    /// take a BFGS step.
    fn direction(&self, residual: &[f64]) -> Vec<f64> {
        let Candidates { ends, entries, .. } = &self.candidates;
        let resting_place = |index: usize| {
            let ((i, j), Entry { s, term }, w) = (ends[index], entries[index], self.w[index]);
            let (t, curvature) = (self.t[index], self.w[i] * self.w[j] + w * w);
            let aim = t * curvature + (w - s);
            let outward = if t == 0.0 { aim.abs() } else { aim * t.signum() };
            if term.slope > 0.0 && outward <= term.slope {
                // The search stops it at zero. Aiming past that gets it there in a short step too.
                return Some(t - residual[index] / curvature);
            }
            (aim.abs() >= term.cap * (curvature + term.ridge)).then(|| term.cap.copysign(aim))
        };
        let places: Vec<Option<f64>> = (0..ends.len()).map(resting_place).collect();
        let is_held: Vec<bool> = places.iter().map(Option::is_some).collect();
        let inner = |a: &[f64], b: &[f64]| self.candidates.inner(a, b);
        let least_cosine = if self.preconditioner.is_some() { 0.0 } else { 1e-4 };
        let space = Subspace { is_held: &is_held, inner: &inner, least_cosine };
        let step = self.history.apply(residual, space, |vector, newest| {
            let Some(preconditioner) = &self.preconditioner else {
                return self.sandwich(ends, vector);
            };
            let apply = |vector: &[f64]| preconditioner.apply(&self.candidates, vector);
            // Its terms overlap, so the latest step sets its scale.
            let scale =
                newest.map_or(1.0, |(change, curvature)| curvature / inner(change, &apply(change)));
            apply(vector).iter().map(|value| scale * value).collect()
        });
        (0..ends.len())
            .map(|index| places[index].map_or(-step[index], |place| place - self.t[index]))
            .collect()
    }

    /// Backtracks along `direction`, holding back what would leave the orthant or pass a cap.
    fn search(&mut self, residual: &[f64], direction: &[f64]) -> bool {
        let (noise, mut is_outside) = (0.25 * self.allowance(), false);
        for halvings in 0..30 {
            let length = 0.5f64.powi(halvings);
            let entry = |index: usize| {
                let (t, end) = (self.t[index], self.t[index] + length * direction[index]);
                let orthant = if t == 0.0 { -residual[index] } else { t };
                let term = self.candidates.entries[index].term;
                if end * orthant < 0.0 && term.slope > 0.0 {
                    0.0
                } else {
                    end.clamp(-term.cap, term.cap)
                }
            };
            let trial: Vec<f64> = (0..self.t.len()).map(entry).collect();
            let moved: Vec<f64> = trial.iter().zip(&self.t).map(|(new, old)| new - old).collect();
            let slope = self.candidates.inner(residual, &moved);
            let needed = self.objective + 1e-4 * slope + noise;
            let value = (slope < 0.0).then(|| self.candidates.objective(&trial)).flatten();
            // A barely definite point makes the next steps short, so halve once more.
            let was_outside = std::mem::replace(&mut is_outside, slope < 0.0 && value.is_none());
            if was_outside && self.preconditioner.is_some() {
                continue;
            }
            if let Some(objective) = value.filter(|&objective| objective <= needed) {
                let w = self.candidates.covariance();
                let turned = self.w.iter().zip(&w).map(|(old, new)| old - new).collect();
                self.history.push(moved, turned);
                (self.t, self.w, self.objective) = (trial, w, objective);
                return true;
            }
        }
        false
    }
}
