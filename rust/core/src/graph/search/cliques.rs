//! Cliques whose edges pay only together.
//!
//! A few variables can be nearly dependent while no two of them are much correlated. No single add
//! leads there. Regressions find such sets, and what one step of proportional scaling would gain
//! on a set `C`, `tr(K S_C) - |C| - log det(K S_C)` with `K = inverse(W_C)`, says if it is worth a fit.

use super::{Graph, Searcher};
use crate::linalg::dense;
use crate::linalg::vector::{axpy, column};
use crate::model::Penalty;
use crate::runtime::Result;
use crate::{Matrix, Pair, Parallelism};
use rayon::prelude::*;

/// The most variables in a set.
const LARGEST: usize = 8;
/// So many sets may be fitted in vain.
const FAILURES: usize = 4;
/// In a large graph, a clique must promise this many times its cost.
const LARGE_MARKUP: f64 = 4.0;

fn sets_work(size: usize) -> u64 {
    (size.pow(3) / 30 + size * (size * LARGEST.pow(2) + 20_000)) as u64
}

impl Searcher<'_> {
    /// Completes the cliques that promise more than their new edges cost.
    ///
    /// The fits of a large graph are costly, so there a clique must promise much more.
    pub(super) fn complete_cliques(&mut self, mut graph: Graph, is_large: bool) -> Result<Graph> {
        let markup = if is_large { LARGE_MARKUP } else { 1.0 };
        let is_afforded = self.work + sets_work(self.problem.size()) < self.work_limit / 2;
        if self.problem.k < 3 || !is_afforded || self.is_spent() || self.has_tight_caps() {
            return Ok(graph);
        }
        let sets = self.dependent_sets();
        let mut prices = self.prices(&graph, markup);
        let surplus = |set: &Vec<usize>| self.promise(&graph, set, &prices).map(|found| found.0);
        let mut ranked: Vec<_> = sets.iter().filter_map(|set| Some((surplus(set)?, set))).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut failures = 0;
        for (_, set) in ranked {
            if failures == FAILURES || self.is_spent() {
                break;
            }
            let Some((_, missing)) = self.promise(&graph, set, &prices) else { continue };
            match self.kick(&graph, &missing, true)? {
                Some(better) => (prices, graph) = (self.prices(&better, markup), better),
                None => failures += 1,
            }
        }
        Ok(graph)
    }

    /// Whether every entry is held below one at unit variances. Near dependence needs far larger ones.
    fn has_tight_caps(&self) -> bool {
        let (s, regularizer) = (&self.problem.s, &self.problem.regularizer);
        let mut pairs = Pair::all(self.problem.size()).map(Pair::ends);
        pairs.all(|(i, j)| regularizer.term(i, j).cap.powi(2) * s[(i, i)] * s[(j, j)] < 1.0)
    }

    /// What each further edge costs: its price, or else the edge that must make room for it.
    fn prices(&mut self, graph: &Graph, markup: f64) -> Vec<f64> {
        let most = LARGEST * (LARGEST - 1) / 2;
        let room = self.problem.k.saturating_sub(graph.edges.len()).min(most);
        let displaced = self.losses(graph).into_iter().map(|score| score.1);
        let prices = std::iter::repeat_n(self.problem.edge_cost, room).chain(displaced);
        prices.take(most).map(|price| markup * price).collect()
    }

    /// By how much the clique on `set` seems to pay, if it does, and the edges that it lacks.
    fn promise(&self, graph: &Graph, set: &[usize], prices: &[f64]) -> Option<(f64, Vec<Pair>)> {
        let (problem, size) = (self.problem, set.len());
        (size * (size - 1) / 2 <= problem.k).then_some(())?;
        let pairs = Pair::all(size).map(|at| Pair::new(set[at.ends().0], set[at.ends().1]));
        let missing: Vec<Pair> = pairs
            .filter(|&pair| problem.is_open(pair) && graph.edges.binary_search(&pair).is_err())
            .collect();
        if missing.len() < 2 {
            return None;
        }
        let cost: f64 = prices.get(..missing.len())?.iter().sum();
        let w = Matrix::from_fn(size, size, |a, b| graph.fit.covariance(set[a], set[b]));
        // A ridge raises the fitted variances, and limits what a nearly singular set can gain.
        let s = Matrix::from_fn(size, size, |a, b| match a == b {
            true => w[(a, a)],
            false => problem.s[(set[a], set[b])],
        });
        let (fitted, inverse) = dense::log_det_and_inverse(&w, Parallelism::Serial).ok()?;
        let step = dense::log_det_and_inverse(&s, Parallelism::Serial).ok()?.1 - &inverse;
        // The step ends where a new edge reaches its cap.
        let room = |pair: &Pair| {
            let [a, b] = <[usize; 2]>::from(pair.ends()).map(|i| set.partition_point(|&j| j < i));
            problem.regularizer.term(set[a], set[b]).cap / step[(a, b)].abs()
        };
        let step = missing.iter().map(room).fold(1.0, f64::min) * &step;
        let reached = dense::cholesky(&mut (inverse + &step), Parallelism::Serial).ok()?;
        let surplus = reached + fitted - step.dot(&s) - cost;
        (surplus > 0.0).then_some((surplus, missing))
    }

    /// For each variable, nested sets of those that predict it best. Each set is sorted.
    fn dependent_sets(&mut self) -> Vec<Vec<usize>> {
        let (s, size) = (&self.problem.s, self.problem.size());
        let inverse = dense::log_det_and_inverse(s, Parallelism::Serial).ok().map(|found| found.1);
        self.work += sets_work(size);
        let around = |i: usize| {
            let by_inverse = inverse.as_ref().map(|inverse| strongest_partials(inverse, i));
            let mut sets = Vec::new();
            for members in by_inverse.into_iter().chain([forward_selection(s, i)]) {
                eliminate_backwards(s, members, &mut sets);
            }
            sets
        };
        let variables = (0..size).into_par_iter().with_min_len(64);
        let mut sets: Vec<Vec<usize>> =
            variables.filter(|_| !self.control.should_stop()).flat_map_iter(around).collect();
        sets.sort_unstable();
        sets.dedup();
        sets
    }
}

/// The variable `i`, and then those with which it has the largest partial correlations.
fn strongest_partials(inverse: &Matrix, i: usize) -> Vec<usize> {
    let strength = |j: usize| inverse[(j, i)].abs() / inverse[(j, j)].sqrt();
    let mut others: Vec<_> =
        (0..inverse.nrows()).filter(|&j| j != i).map(|j| (strength(j), j)).collect();
    if others.len() >= LARGEST {
        others.select_nth_unstable_by(LARGEST - 1, |a, b| b.0.total_cmp(&a.0));
    }
    [i].into_iter().chain(others.iter().map(|other| other.1)).take(LARGEST).collect()
}

/// The variable `i`, and then its predictors in the order in which each explains the most.
fn forward_selection(s: &Matrix, i: usize) -> Vec<usize> {
    const LEAST_LEFT: f64 = 1e-9;
    let whole: Vec<f64> = s.diagonal().iter().copied().collect();
    // Covariances with `i`, and variances, given the predictors so far.
    let (mut shared, mut left) = (column(s, i).to_vec(), whole.clone());
    let (mut members, mut residuals) = (vec![i], Vec::<Vec<f64>>::new());
    while members.len() < LARGEST && left[i] > LEAST_LEFT * whole[i] {
        let open = (0..whole.len()).filter(|&j| j != i && left[j] > LEAST_LEFT * whole[j]);
        let explained = open.map(|j| (shared[j] / left[j] * shared[j], j));
        let Some((_, next)) = explained.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        let mut residual = column(s, next).to_vec();
        residuals.iter().for_each(|earlier| axpy(-earlier[next], earlier, &mut residual));
        let scale = left[next].sqrt().recip();
        for (value, left) in residual.iter_mut().zip(&mut left) {
            *value *= scale;
            *left -= *value * *value;
        }
        axpy(-residual[i], &residual, &mut shared);
        members.push(next);
        residuals.push(residual);
    }
    members
}

/// Lists `members`, and what is left each time that the first's weakest predictor goes.
fn eliminate_backwards(s: &Matrix, mut members: Vec<usize>, sets: &mut Vec<Vec<usize>>) {
    while members.len() >= 3 {
        let block =
            Matrix::from_fn(members.len(), members.len(), |a, b| s[(members[a], members[b])]);
        let Ok((_, inverse)) = dense::log_det_and_inverse(&block, Parallelism::Serial) else {
            members.pop();
            continue;
        };
        let mut set = members.clone();
        set.sort_unstable();
        sets.push(set);
        let strength = |a: usize| inverse[(a, 0)].abs() / inverse[(a, a)].sqrt();
        let weakest = (1..members.len()).min_by(|&a, &b| strength(a).total_cmp(&strength(b)));
        members.remove(weakest.expect("a set has predictors"));
    }
}
