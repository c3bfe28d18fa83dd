//! Values a component's primal and dual points, and keeps the best.

use super::Solution;
use super::component::{Component, Iterate, Projection};
use super::penalty::slack;
use crate::linalg::vector::dot;
use crate::linalg::{Factor, dense};
use crate::model::duality::{compensated_sum, penalized_trace, rounding_allowance};
use crate::model::posedness::DEPENDENT;
use crate::model::{Term, add_count};
use crate::runtime::{Control, Random, Status};
use crate::solvers::{Goal, Headway, Tracker};
use crate::{Matrix, Pair, Parallelism, SparseSymmetric};

/// The random vectors that estimate the trace of an inverse.
const PROBES: usize = 3;

pub struct Bracket<'a> {
    pub component: &'a Component<'a>,
    tracker: Tracker<'a, Vec<SparseSymmetric>>,
    /// What the best bound gave away for rounding. No gap can be smaller.
    allowance: f64,
    counters: Vec<(&'static str, u64)>,
}

impl<'a> Bracket<'a> {
    /// Starts from the best diagonal matrices, with no bound.
    pub fn new(component: &'a Component<'a>, goal: Goal<'a>) -> Self {
        let empty = component.s.iter().map(|s| SparseSymmetric {
            diagonal: s.diagonal().iter().map(|variance| 1.0 / variance).collect(),
            entries: Vec::new(),
        });
        let objective = component.empty_objective();
        let tracker = Tracker::new(goal, Headway::TenthOfGap, empty.collect(), objective);
        Self { component, tracker, allowance: 0.0, counters: Vec::new() }
    }

    pub fn control(&self) -> &'a Control {
        self.tracker.goal.control
    }

    /// The gap to aim at: `tol`, or what rounding allows.
    pub fn target(&self) -> f64 {
        let magnitude = self.component.size() as f64 * self.component.weights.iter().sum::<f64>();
        self.tracker.goal.tol.max(self.allowance).max(rounding_allowance(0.0, magnitude))
    }

    pub fn gap(&self) -> f64 {
        self.tracker.gap()
    }

    /// Adds one to a counter of the solution, and to its iterations.
    pub fn count(&mut self, name: &'static str) {
        add_count(&mut self.counters, "iterations", 1);
        add_count(&mut self.counters, name, 1);
    }

    /// Offers the primal and dual points nearest to `iterate` that are complementary, which makes
    /// the gap of second order in its error. False if the dual one is not positive definite.
    pub fn measure(&mut self, iterate: &Iterate) -> bool {
        let Component { s, .. } = self.component;
        let metric = self.component.table(|i, k| (s[k][(i, i)] / iterate.t[k][(i, i)]).sqrt());
        let Projection { w, pairs, mut values } =
            self.component.project(&iterate.w, Some(&iterate.t), &metric);
        let diagonals = self.component.table(|i, k| iterate.t[k][(i, i)]);
        let is_definite = self.offer_dual(&w, Some((&pairs, &values)));
        drop(w);
        // A run that is cut short should still return a graph. One factor for all keeps the ties.
        for shrinkage in [0.9, 0.6, 0.0] {
            if self.offer_primal(&diagonals, &pairs, &values) || !self.control().should_stop() {
                break;
            }
            values.iter_mut().for_each(|value| *value *= shrinkage);
        }
        is_definite || self.offer_nearest_dual(&iterate.w)
    }

    /// Takes the bound from the dual point nearest to `w`. False if that is not positive definite.
    pub fn offer_nearest_dual(&mut self, w: &[Matrix]) -> bool {
        let metric = self.component.table(|i, k| self.component.s[k][(i, i)]);
        self.offer_dual(&self.component.project(w, None, &metric).w, None)
    }

    /// Keeps the matrices if they are the best so far. False if one is not positive definite.
    pub fn offer_primal(&mut self, diagonals: &Matrix, pairs: &[Pair], values: &[f64]) -> bool {
        let (component, groups) = (self.component, self.component.groups());
        let fits = component.map_groups(|k| {
            let entries = pairs.iter().zip(values.chunks_exact(groups)).map(|(&at, t)| (at, t[k]));
            let precision = SparseSymmetric {
                diagonal: diagonals.column(k).iter().copied().collect(),
                entries: entries.filter(|entry| entry.1 != 0.0).collect(),
            };
            let log_det = Factor::of(&precision, Parallelism::Serial).ok()?.1;
            let loss = trace(&component.s[k], &precision) - log_det;
            Some((component.weights[k] * loss, precision))
        });
        let Some(fits) = fits.into_iter().collect::<Option<Vec<_>>>() else { return false };
        let paid = values.chunks_exact(groups).map(|t| 2.0 * component.penalty.value(t));
        let objective = compensated_sum(fits.iter().map(|fit| fit.0).chain(paid));
        if objective.is_finite() {
            self.tracker.offer_primal(objective, || fits.into_iter().map(|fit| fit.1).collect());
        }
        true
    }

    /// Takes the bound from `w`, which comes from [`Component::project`], if it is definite.
    ///
    /// Rounding moves the bound by the errors in `W` times the entries of its inverse. Those are
    /// taken from `near_inverse`, or else at the most that the inverse's diagonal allows.
    pub fn offer_dual(&mut self, w: &[Matrix], near_inverse: Option<(&[Pair], &[f64])>) -> bool {
        let (component, groups) = (self.component, self.component.groups());
        let size = component.size() as f64;
        let parts = component.map_groups(|k| {
            let (s, w) = (&component.s[k], &w[k]);
            let (log_det, inflation) = log_det_and_inflation(w)?;
            let (mut corners, mut residuals) = (0.0, 2.0 * size * inflation);
            if let Some((pairs, values)) = near_inverse {
                residuals = 0.0;
                for (pair, t) in pairs.iter().zip(values.chunks_exact(groups)) {
                    let at = (pair.ends().1, pair.ends().0);
                    corners += (t[k] * w[at]).abs();
                    residuals += 2.0 * (t[k] * (w[at] - s[at])).abs();
                }
            }
            let magnitude =
                s.diagonal().iter().map(|variance| 1.0 + variance.ln().abs()).sum::<f64>()
                    + size * (inflation / size).ln().abs();
            let allowance = rounding_allowance(inflation.max(corners), magnitude)
                + 2.0 * slack(groups) * residuals;
            Some((component.weights[k] * (size + log_det), component.weights[k] * allowance))
        });
        let Some(parts) = parts.into_iter().collect::<Option<Vec<_>>>() else { return false };
        let allowance: f64 = parts.iter().map(|part| part.1).sum();
        let bound = compensated_sum(parts.iter().map(|part| part.0)) - allowance;
        if bound.is_finite() && self.tracker.offer_dual(bound, || None) && near_inverse.is_some() {
            self.allowance = allowance;
        }
        true
    }

    /// Whether no method could close the gap further.
    pub fn is_within_rounding(&self) -> bool {
        self.tracker.goal.tol < self.allowance && self.gap() <= 2.0 * self.allowance
    }

    /// The tracker's verdict, or a stall as soon as rounding alone keeps the gap above `tol`.
    pub fn verdict(&mut self, patience: usize) -> Option<Status> {
        self.tracker.verdict(patience).or(self.is_within_rounding().then_some(Status::Stalled))
    }

    pub fn renew_patience(&mut self) {
        self.tracker.renew_patience();
    }

    /// The answer of a run that has done what it could.
    pub fn finish(mut self) -> Solution {
        Solution {
            status: self.verdict(0).unwrap_or(Status::Stalled),
            precisions: self.tracker.precision().clone(),
            objective: self.tracker.objective(),
            lower_bound: self.tracker.lower_bound(),
            counters: self.counters,
        }
    }
}

fn trace(s: &Matrix, t: &SparseSymmetric) -> f64 {
    let free = Term::lasso(0.0);
    let diagonal = t.diagonal.iter().enumerate().map(|(i, &t)| (1.0, s[(i, i)], t, free));
    let rest = t.entries.iter().map(|&(at, t)| (2.0, s[(at.ends().1, at.ends().0)], t, free));
    penalized_trace(diagonal.chain(rest))
}

/// `log det W`, and an estimate of `sum_i W_ii inverse(W)_ii` from the pivots and from probes.
/// `None` unless `w` is definite beyond doubt: a singular matrix may be factorised by luck.
pub fn log_det_and_inflation(w: &Matrix) -> Option<(f64, f64)> {
    let (mut factor, size) = (w.clone(), w.nrows());
    dense::cholesky(&mut factor, Parallelism::Serial).ok()?;
    let log_det = compensated_sum((0..size).map(|i| 2.0 * factor[(i, i)].ln()));
    let mut inflation: f64 = (0..size).map(|i| w[(i, i)] / factor[(i, i)].powi(2)).sum();
    let mut random = Random::new(0);
    for _ in 0..PROBES {
        let entry = |i: usize| w[(i, i)].sqrt() * 12.0_f64.sqrt() * (random.uniform() - 0.5);
        let mut probe: Vec<f64> = (0..size).map(entry).collect();
        dense::forward_solve(&factor, &mut probe);
        inflation = inflation.max(dot(&probe, &probe));
    }
    (inflation * DEPENDENT < 1.0).then_some((log_det, inflation))
}
