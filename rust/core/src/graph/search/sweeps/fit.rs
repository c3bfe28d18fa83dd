//! A rough fit that follows a changing graph, by block ascent on the covariance side.
//!
//! A visit regresses one variable on its neighbours and rewrites its column of `W`. That costs
//! about `p` times the degree, with no factorisation of `W` or of its inverse.

use super::super::scores::Fitted;
use crate::linalg::dense;
use crate::linalg::vector::{axpy_inline, column, column_mut, dot, dot_inline};
use crate::model::{Components, GraphProblem, Term};
use crate::{Matrix, Pair, Parallelism, SparseSymmetric};
use multiversion::multiversion;

/// Each step is stretched by this share. Any share below one still ascends.
const OVERSHOOT: f64 = 0.4;
/// Columns are mirrored into rows so many at a time, which fills whole cache lines.
const BLOCK: usize = 8;
/// A regression that leaves less than this share of the variance has broken down.
const LEAST_UNEXPLAINED: f64 = 1e-12;
const MOST_REFITS: usize = 8;

#[derive(Clone)]
pub(in crate::graph::search) struct SweptFit<'a> {
    problem: &'a GraphProblem,
    w: Matrix,
    /// Each variable's neighbours, ascending, with the entries of `T` from its last regression.
    rows: Vec<Vec<(usize, f64)>>,
    /// Whether a variable has an edge that its column does not match yet.
    is_behind: Vec<bool>,
    /// As of the last sweep. An edge has the mean of its two rows' entries.
    precision: SparseSymmetric,
    whole: Components,
    factor: Matrix,
    /// The diagonal of `T` for the empty graph, which sets each variable's unit.
    lone: Vec<f64>,
}

impl Fitted for SweptFit<'_> {
    fn precision(&self) -> &SparseSymmetric {
        &self.precision
    }

    fn components(&self) -> &Components {
        &self.whole
    }

    fn covariance_row(&self, i: usize) -> &[f64] {
        column(&self.w, i)
    }

    fn covariance(&self, i: usize, j: usize) -> f64 {
        self.w[(j, i)]
    }

    fn has(&self, pair: Pair) -> bool {
        let (i, j) = pair.ends();
        self.rows[i].binary_search_by_key(&j, |entry| entry.0).is_ok()
    }
}

impl<'a> SweptFit<'a> {
    /// The fit of the empty graph. The problem must have no caps.
    pub fn new(problem: &'a GraphProblem) -> Self {
        let (size, ridge) = (problem.size(), problem.regularizer.ridge);
        let lone = |i| Term::ridge_and_cap(ridge, f64::INFINITY).lone_precision(problem.s[(i, i)]);
        let diagonal: Vec<f64> = (0..size).map(lone).collect();
        let mut w = Matrix::zeros(size, size);
        diagonal.iter().enumerate().for_each(|(i, t)| w[(i, i)] = 1.0 / t);
        Self {
            problem,
            w,
            lone: diagonal.clone(),
            rows: vec![Vec::new(); size],
            is_behind: vec![false; size],
            precision: SparseSymmetric { diagonal, entries: Vec::new() },
            whole: Components::new(size, (1..size).map(|i| Pair::new(0, i))),
            factor: Matrix::zeros(0, 0),
        }
    }

    /// Adds the pairs that are out, and drops those that are in.
    pub fn toggle(&mut self, pairs: &[Pair]) {
        for (i, j) in pairs.iter().flat_map(|pair| [pair.ends(), (pair.ends().1, pair.ends().0)]) {
            match self.rows[i].binary_search_by_key(&j, |entry| entry.0) {
                Ok(at) => drop(self.rows[i].remove(at)),
                Err(at) => {
                    self.rows[i].insert(at, (j, 0.0));
                    self.is_behind[i] = true;
                }
            }
        }
    }

    /// In units of about a nanosecond.
    pub fn sweep_work(&self) -> u64 {
        let size = self.rows.len();
        let visit =
            |degree: usize| 250 + (degree + 6) * size / 4 + degree.pow(2) * (degree + 60) / 16;
        self.rows.iter().map(|row| visit(row.len())).sum::<usize>() as u64
    }

    /// Visits each variable. Returns about how much the objective moved: infinite if an edge is
    /// not matched yet, and `None` if the fit broke down.
    pub fn sweep(&mut self) -> Option<f64> {
        let size = self.rows.len();
        let (mut moved, mut new) = (0.0, vec![0.0; size]);
        for first in (0..size).step_by(BLOCK) {
            let end = size.min(first + BLOCK);
            for i in first..end {
                moved += self.visit(i, first, &mut new)?;
            }
            let mut strip = [0.0; BLOCK];
            for j in 0..size {
                (first..end).for_each(|i| strip[i - first] = self.w[(j, i)]);
                column_mut(&mut self.w, j)[first..end].copy_from_slice(&strip[..end - first]);
            }
        }
        self.precision.entries.clear();
        let mut next = vec![0; size];
        for (i, row) in self.rows.iter().enumerate() {
            for &(j, t) in row.iter().filter(|entry| entry.0 > i) {
                self.precision.entries.push((Pair::new(i, j), (t + self.rows[j][next[j]].1) / 2.0));
                next[j] += 1;
            }
        }
        (!moved.is_nan()).then_some(moved)
    }

    /// The rows `first..i` are not mirrored yet.
    fn visit(&mut self, i: usize, first: usize, new: &mut [f64]) -> Option<f64> {
        for &(j, _) in &self.rows[i] {
            (first..i).for_each(|done| self.w[(done, j)] = self.w[(j, done)]);
        }
        let (weights, t, is_matched) = self.regress(i)?;
        let is_behind = std::mem::replace(&mut self.is_behind[i], !is_matched);
        combine(&self.w, &self.rows[i], &weights, new);
        new[i] = self.problem.s[(i, i)] + self.problem.regularizer.ridge * t;
        let old = column_mut(&mut self.w, i);
        // Only the free entries overshoot.
        old[i] = new[i];
        for (entry, weight) in self.rows[i].iter_mut().zip(weights) {
            entry.1 = -t * weight;
            if !is_behind {
                old[entry.0] = new[entry.0];
            }
        }
        let moved = step(new, if is_behind { 0.0 } else { OVERSHOOT }, &self.lone, old);
        self.precision.diagonal[i] = t;
        // The block's own square is kept symmetric throughout.
        for other in first..new.len().min(first + BLOCK) {
            self.w[(i, other)] = self.w[(other, i)];
        }
        Some(if is_matched { t * moved } else { f64::INFINITY })
    }

    /// The weights of the neighbours, `T_ii`, and whether the column then matches `S`.
    ///
    /// Under a ridge the weights solve `(W + ridge T_ii I) b = s`, and `T_ii` depends on them.
    fn regress(&mut self, i: usize) -> Option<(Vec<f64>, f64, bool)> {
        let (s, ridge) = (column(&self.problem.s, i), self.problem.regularizer.ridge);
        let mut targets: Vec<f64> = self.rows[i].iter().map(|entry| s[entry.0]).collect();
        let mut guess = self.precision.diagonal[i];
        for refit in 0..=MOST_REFITS {
            if refit == 0 || ridge > 0.0 {
                self.factorize(i, ridge * guess)?;
            }
            let mut weights = targets.clone();
            dense::cholesky_solve(&self.factor, &mut weights);
            let squares = dot(&weights, &weights);
            let left = s[i] - dot(&weights, &targets) + ridge * guess * squares;
            if ridge > 0.0 {
                let t = 2.0 / (left + left.hypot(2.0 * ridge.sqrt()));
                if ridge * t * (t - guess).abs() * squares < 0.03 || refit == MOST_REFITS {
                    return Some((weights, t, true));
                }
                guess = (guess * t).sqrt();
            } else if left > LEAST_UNEXPLAINED * s[i] {
                return Some((weights, 1.0 / left, refit == 0));
            } else {
                // The neighbours must move first, so go only part of the way.
                for (target, entry) in targets.iter_mut().zip(&self.rows[i]) {
                    *target = (*target + 3.0 * self.w[(entry.0, i)]) / 4.0;
                }
            }
        }
        None
    }

    fn factorize(&mut self, i: usize, shift: f64) -> Option<()> {
        let row = &self.rows[i];
        dense::reshape(&mut self.factor, row.len(), row.len());
        for (b, entry) in row.iter().enumerate() {
            let (from, to) = (column(&self.w, entry.0), &mut column_mut(&mut self.factor, b)[b..]);
            to.iter_mut().zip(&row[b..]).for_each(|(to, other)| *to = from[other.0]);
            to[0] += shift;
        }
        dense::cholesky(&mut self.factor, Parallelism::Serial).ok().map(|_| ())
    }

    /// The dual objective with the edge costs. It rises to the graph's own as the fit converges.
    pub fn value(&self) -> Option<f64> {
        let (problem, size) = (self.problem, self.rows.len());
        let log_det = dense::cholesky(&mut self.w.clone(), Parallelism::Serial).ok()?;
        let ridge = problem.regularizer.ridge;
        let conjugate = |(i, j): (usize, usize)| match ridge > 0.0 {
            true => (self.w[(j, i)] - problem.s[(j, i)]).powi(2) / ridge,
            false => 0.0,
        };
        let edges =
            self.precision.entries.iter().map(|e| problem.edge_cost - conjugate(e.0.ends()));
        let diagonal = (0..size).map(|i| 1.0 - conjugate((i, i)) / 2.0);
        Some(log_det + edges.chain(diagonal).sum::<f64>())
    }
}

/// The weighted sum of the neighbours' columns.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn combine(w: &Matrix, row: &[(usize, f64)], weights: &[f64], out: &mut [f64]) {
    out.fill(0.0);
    let ((fours, rest), (groups, lone)) = (row.as_chunks::<4>(), weights.as_chunks::<4>());
    for (four, b) in fours.iter().zip(groups) {
        let [w0, w1, w2, w3] = four.map(|entry| &column(w, entry.0)[..out.len()]);
        for (k, sum) in out.iter_mut().enumerate() {
            *sum += (b[0] * w0[k] + b[1] * w1[k]) + (b[2] * w2[k] + b[3] * w3[k]);
        }
    }
    for (entry, &weight) in rest.iter().zip(lone) {
        axpy_inline(weight, column(w, entry.0), out);
    }
}

/// Moves `old` past `new`, and returns the weighted sum of the squared changes. Spoils `new`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn step(new: &mut [f64], overshoot: f64, weights: &[f64], old: &mut [f64]) -> f64 {
    for (new, old) in new.iter_mut().zip(old) {
        let change = *new - *old;
        (*old, *new) = (*new + overshoot * change, change * change);
    }
    dot_inline(new, weights)
}
