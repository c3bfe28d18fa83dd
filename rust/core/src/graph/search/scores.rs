//! Estimates of what adding or dropping each edge changes, for all pairs at once.
//!
//! With `W` the fitted covariance and `N(i)` the neighbours of `i`, the pair `ij` has the partial
//! correlation `(S_ij - W_ij) / sqrt(var(i | N(j)) var(j | N(i)))`, and adding it gains
//! `-log(1 - r^2)`. Without a regulariser this is exact whenever the graph stays chordal, and so
//! is its counterpart for dropping.

use super::{Graph, Searcher};
use crate::linalg::dense;
use crate::linalg::vector::{axpy_inline, column};
use crate::model::{Penalty, lone_edge};
use crate::{Matrix, Pair, Parallelism};
use multiversion::multiversion;

/// A pair, and the gain from adding it or the loss from dropping it, without the edge cost.
pub type Score = (Pair, f64);

pub(super) fn neighbours(graph: &Graph) -> Vec<Vec<usize>> {
    let mut lists = vec![Vec::new(); graph.fit.precision.size()];
    for (i, j) in graph.fit.precision.entries.iter().map(|entry| entry.0.ends()) {
        lists[i].push(j);
        lists[j].push(i);
    }
    lists
}

/// The Cholesky factor of the fitted covariance of `variables`.
fn local_factor(graph: &Graph, variables: &[usize]) -> Option<Matrix> {
    let size = variables.len();
    let mut factor =
        Matrix::from_fn(size, size, |a, b| graph.fit.covariance(variables[b], variables[a]));
    dense::cholesky(&mut factor, Parallelism::Serial).ok().map(|_| factor)
}

/// Takes from `variances` what the variables behind `columns` and their `factor` explain.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn remove_explained(factor: &Matrix, columns: &[&[f64]], variances: &mut [f64]) {
    // Strips of this width stay in registers.
    const WIDTH: usize = 32;
    let mut strips = vec![[0.0; WIDTH]; columns.len()];
    let across = factor.transpose();
    let scales: Vec<f64> = factor.diagonal().iter().map(|pivot| 1.0 / pivot).collect();
    for (first, variances) in (0..).step_by(WIDTH).zip(variances.chunks_mut(WIDTH)) {
        let mut explained = [0.0; WIDTH];
        for (a, whole) in columns.iter().enumerate() {
            match whole[first..].first_chunk() {
                Some(full) => strips[a] = *full,
                None => strips[a][..variances.len()].copy_from_slice(&whole[first..]),
            }
            let mut own = strips[a];
            for (earlier, weight) in strips[..a].iter().zip(column(&across, a)) {
                axpy_inline(-weight, earlier, &mut own);
            }
            for (value, sum) in own.iter_mut().zip(&mut explained) {
                *value *= scales[a];
                *sum += *value * *value;
            }
            strips[a] = own;
        }
        variances.iter_mut().zip(explained).for_each(|(variance, sum)| *variance -= sum);
    }
}

impl Searcher<'_> {
    /// The most promising open pairs outside the graph, best first.
    pub(super) fn gains(&mut self, graph: &Graph, most: usize) -> Vec<Score> {
        let (problem, parts) = (self.problem, &graph.fit.components);
        let size = problem.size();
        let variances: Vec<f64> = (0..size).map(|i| graph.fit.covariance(i, i)).collect();
        // Row i holds var(j | N(i)) for the j in i's component; other variables are unaffected.
        let mut given = Vec::with_capacity(size);
        for (i, list) in neighbours(graph).iter().enumerate() {
            let members = parts.members(parts.label[i]);
            let mut row: Vec<f64> = members.iter().map(|&j| variances[j]).collect();
            if let Some(factor) = local_factor(graph, list) {
                let columns: Vec<_> = list.iter().map(|&j| graph.fit.covariance_row(j)).collect();
                remove_explained(&factor, &columns, &mut row);
            }
            self.work += (200 + (list.len() + 4).pow(2) * (members.len() + 100) / 10) as u64;
            given.push(row);
        }
        self.work += (size * size * 3) as u64;

        let mut found: Vec<(Pair, f64, f64)> = Vec::new();
        let mut floor = 0.0;
        let keep_best = |found: &mut Vec<(Pair, f64, f64)>| {
            let next = found.select_nth_unstable_by(most, |a, b| b.1.total_cmp(&a.1)).1.1;
            found.truncate(most);
            next
        };
        for i in 0..size {
            let (s, w) = (column(&problem.s, i), graph.fit.covariance_row(i));
            for j in i + 1..size {
                let (residual, product) = match parts.label[i] == parts.label[j] {
                    true => (
                        s[j] - w[parts.local[j]],
                        given[i][parts.local[j]] * given[j][parts.local[i]],
                    ),
                    false => (s[j], variances[i] * variances[j]),
                };
                let pair = Pair::new(i, j);
                let is_strong = residual * residual > floor * product && product > 0.0;
                if is_strong && problem.is_open(pair) && graph.edges.binary_search(&pair).is_err() {
                    let scale = product.sqrt();
                    let r = residual.abs() / scale;
                    found.push((pair, r * r, scale));
                    if found.len() > 4 * most {
                        floor = keep_best(&mut found);
                    }
                }
            }
        }
        if found.len() > most {
            keep_best(&mut found);
        }
        let score = |&(pair, square, scale): &(Pair, f64, f64)| {
            (
                pair,
                lone_edge::gain(
                    square.sqrt(),
                    scale,
                    problem.regularizer.term(pair.ends().0, pair.ends().1),
                ),
            )
        };
        let mut scores: Vec<Score> = found.iter().map(score).collect();
        scores.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        self.work += 400 * scores.len() as u64;
        scores
    }

    /// The edges that are not required, weakest first.
    pub(super) fn losses(&mut self, graph: &Graph) -> Vec<Score> {
        let problem = self.problem;
        let mut lists = neighbours(graph);
        // For each neighbour j of i, the variance of j given i and i's other neighbours.
        let mut given = Vec::with_capacity(lists.len());
        let mut inverse = Matrix::zeros(0, 0);
        for (i, list) in lists.iter_mut().enumerate() {
            list.push(i);
            self.work += (200 + 12 * list.len().pow(2) + list.len().pow(3) / 8) as u64;
            given.push(match local_factor(graph, list) {
                Some(factor) => {
                    dense::cholesky_inverse(&factor, &mut inverse, Parallelism::Serial);
                    (0..list.len()).map(|a| 1.0 / inverse[(a, a)]).collect()
                }
                None => list
                    .iter()
                    .map(|&j| 1.0 / graph.fit.precision.diagonal[j])
                    .collect::<Vec<f64>>(),
            });
            list.pop();
        }
        let variance = |j: usize, i: usize| given[i][lists[i].partition_point(|&other| other < j)];
        let score = |&(pair, t): &(Pair, f64)| {
            let (i, j) = pair.ends();
            let residual = graph.fit.covariance(i, j) - problem.s[(j, i)];
            let product = variance(j, i) * variance(i, j);
            (pair, lone_edge::loss(t, product, residual, problem.regularizer.term(i, j)))
        };
        let optional =
            graph.fit.precision.entries.iter().filter(|entry| !problem.is_required(entry.0));
        let mut scores: Vec<Score> = optional.map(score).collect();
        scores.sort_unstable_by(|a, b| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0)));
        self.work += 150 * scores.len() as u64;
        scores
    }
}
