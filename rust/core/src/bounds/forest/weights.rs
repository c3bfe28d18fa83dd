//! A dual value for every pair, and what each pair can gain as an edge of a spanning forest.

use crate::duality::{conjugate_at, rounding_allowance};
use crate::linalg::dense;
use crate::linalg::vector::{axpy_inline, column, column_mut};
use crate::penalty::Penalty;
use crate::problem::GraphProblem;
use crate::search::fitted_correlation;
use crate::{Matrix, Pair, Parallelism, SparseSymmetric};
use multiversion::multiversion;

/// The most entries to update in going through all sets of one size.
const MAX_TABLE_WORK: f64 = 2e8;
/// A variance's rounding error is below this, divided by the least pivot that led to it.
const PIVOT_ERROR: f64 = 1e-14;

/// For each pair, its gain as a forest edge whose lower end is also given some other variables.
pub struct Level {
    pub gains: Matrix,
    /// All pairs, by falling gain.
    pub order: Vec<Pair>,
}

pub struct Weights {
    /// Each pair's own best dual value. The whole need not be definite.
    pub dual: Matrix,
    /// The bound on the empty graph.
    pub base: f64,
    /// Twice each pair's conjugate.
    pub pays: Matrix,
    /// By the number of other variables given. The last level is given them all.
    pub levels: Vec<Level>,
    pub work: u64,
}

/// Lowers `least[v, a]` to the variance of `v` given `a` and the variables already conditioned on.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn record_variances(given: &Matrix, is_used: &[bool], least_pivot: f64, least: &mut Matrix) {
    let variances: Vec<f64> = (0..given.nrows())
        .map(|v| if is_used[v] { f64::INFINITY } else { given[(v, v)] })
        .collect();
    for (a, &pivot) in variances.iter().enumerate().filter(|(a, _)| !is_used[*a]) {
        let (scale, error) = if pivot > 0.0 {
            (1.0 / pivot, PIVOT_ERROR / pivot.min(least_pivot))
        } else {
            (0.0, 2.0)
        };
        for ((least, covariance), variance) in
            column_mut(least, a).iter_mut().zip(column(given, a)).zip(&variances)
        {
            let left = variance - covariance * covariance * scale - error;
            *least = if left < *least { left } else { *least };
        }
    }
}

/// Goes through every set of variables that extends the used ones by higher indices.
fn condition(
    given: &Matrix,
    is_used: &mut [bool],
    first: usize,
    least_pivot: f64,
    tables: &mut [Matrix],
) {
    let Some((table, deeper)) = tables.split_first_mut() else { return };
    record_variances(given, is_used, least_pivot, table);
    if deeper.is_empty() {
        return;
    }
    let mut next = given.clone();
    for b in first..given.nrows() {
        let pivot = given[(b, b)];
        if pivot <= PIVOT_ERROR / least_pivot {
            deeper.iter_mut().for_each(|table| table.fill(0.0));
            return;
        }
        next.copy_from(given);
        for j in 0..given.ncols() {
            axpy_inline(-given[(j, b)] / pivot, column(given, b), column_mut(&mut next, j));
        }
        is_used[b] = true;
        condition(&next, is_used, b + 1, least_pivot.min(pivot), deeper);
        is_used[b] = false;
    }
}

impl Weights {
    /// `most_given` is the most other variables that a level is wanted for. Under a ridge or a cap
    /// on the diagonal, `incumbent` sets the dual's diagonal.
    pub fn new(problem: &GraphProblem, incumbent: &SparseSymmetric, most_given: usize) -> Self {
        let (s, size) = (&problem.s, problem.size());
        let term = |i, j| problem.regularizer.term(i, j);
        let variance = |i: usize| {
            let t = incumbent.diagonal[i];
            s[(i, i)] + term(i, i).nearest_subgradient(t, 1.0 / t - s[(i, i)])
        };
        let roots: Vec<f64> = (0..size).map(|i| variance(i).sqrt()).collect();
        let dual = Matrix::from_fn(size, size, |i, j| match (i == j, roots[i] * roots[j]) {
            (true, _) => variance(i),
            (_, scale) if term(i, j).is_confining() => (scale
                * fitted_correlation(s[(i, j)].abs() / scale, scale, term(i, j)))
            .copysign(s[(i, j)]),
            _ => s[(i, j)],
        });
        let pays = Matrix::from_fn(size, size, |i, j| {
            2.0 * conjugate_at(term(i, j), dual[(i, j)], s[(i, j)])
        });
        let base: f64 = (0..size).map(|i| 1.0 + dual[(i, i)].ln() - 0.5 * pays[(i, i)]).sum();
        let magnitude = (0..size).map(|i| 1.0 + dual[(i, i)].ln().abs() + pays[(i, i)]).sum();

        let correlations = Matrix::from_fn(size, size, |i, j| dual[(i, j)] / (roots[i] * roots[j]));
        let (mut depth, mut work) = (0, (size * size) as f64);
        while depth < most_given.min(size - 2)
            && work * (size - depth) as f64 / (depth + 1) as f64 <= MAX_TABLE_WORK
        {
            work *= (size - depth) as f64 / (depth + 1) as f64;
            depth += 1;
        }
        let mut tables = vec![Matrix::from_element(size, size, 1.0); depth + 1];
        condition(&correlations, &mut vec![false; size], 0, 1.0, &mut tables);
        let inverse = (depth < most_given)
            .then(|| dense::log_det_and_inverse(&correlations, Parallelism::Serial).ok())
            .flatten();
        tables.push(inverse.map_or(Matrix::zeros(size, size), |(_, inverse)| {
            let shrink = 1.0 - PIVOT_ERROR * inverse.trace();
            Matrix::from_fn(size, size, |v, _| shrink / inverse[(v, v)])
        }));
        let level = |least: &Matrix| {
            let gains = Matrix::from_fn(size, size, |i, j| {
                pays[(i, j)] - least[(i, j)].min(least[(j, i)]).max(0.0).ln()
            });
            let mut order: Vec<Pair> = Pair::all(size).collect();
            order.sort_by(|a, b| gains[b.ends()].total_cmp(&gains[a.ends()]));
            Level { gains, order }
        };
        let levels: Vec<Level> = tables.iter().map(level).collect();
        let work = 2 * work as u64 + (100 * levels.len() * size * size) as u64;
        Self { dual, base: base - rounding_allowance(0.0, magnitude), pays, levels, work }
    }

    /// The level that covers graphs with this many independent cycles.
    pub fn level(&self, cycles: usize) -> &Level {
        &self.levels[others_given(cycles).min(self.levels.len() - 1)]
    }
}

/// Eliminating a spanning forest from its leaves, each variable has its parent and at most this
/// many other neighbours left.
pub fn others_given(cycles: usize) -> usize {
    if cycles == 2 { 1 } else { cycles }
}
