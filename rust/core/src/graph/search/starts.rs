//! The graphs from which the search sets out.

use super::scores::Score;
use super::{Graph, Searcher};
use crate::Pair;
use crate::model::{DisjointSets, GraphProblem, GraphRules, Penalty, lone_edge, posedness};
use crate::runtime::Result;

/// Above this size, fitting and pruning the complete graph costs more than it finds.
const LARGEST_FULL_START: usize = 40;
/// Above this many variables and edges, the threads are better spent on one start's fits.
const LARGEST_EMPTY_START: usize = 400;

/// Above this many variables and edges, only a walk is worth its cost.
const LARGEST_EXACT_START: usize = 300;

pub(super) enum Start {
    Edges(Vec<Pair>),
    Fitted(Graph),
}

/// The graph that a walk found and, unless that is large, the forest, the required edges
/// alone, every open pair and the caller's graph.
pub(super) fn choose(
    problem: &GraphProblem,
    given: Option<&[Pair]>,
    walked: Option<Graph>,
) -> Vec<Start> {
    let size = problem.size();
    let is_large = walked.iter().any(|graph| size + graph.edges.len() > LARGEST_EXACT_START);
    let mut starts = Vec::new();
    if !is_large {
        starts.push(forest(problem));
    }
    if !is_large && size.min(problem.k) <= LARGEST_EMPTY_START {
        starts.push(problem.required.clone());
    }
    if size <= LARGEST_FULL_START && problem.k >= size && posedness::is_definite(&problem.s) {
        starts.push(with_required(problem, Pair::all(size)));
    }
    starts.extend(given.filter(|_| !is_large).map(<[Pair]>::to_vec));
    starts.into_iter().map(Start::Edges).chain(walked.map(Start::Fitted)).collect()
}

/// The required edges and the open ones among `pairs`, sorted.
pub(super) fn with_required(
    problem: &GraphProblem,
    pairs: impl Iterator<Item = Pair>,
) -> Vec<Pair> {
    let open = pairs.filter(|&pair| problem.is_open(pair));
    let mut edges: Vec<Pair> = open.chain(problem.required.iter().copied()).collect();
    edges.sort_unstable();
    edges.dedup();
    edges
}

/// What each open pair would gain as a lone edge, where that may pass the edge cost.
fn lone_gains(problem: &GraphProblem) -> impl Iterator<Item = Score> {
    let s = &problem.s;
    let roots: Vec<f64> = (0..problem.size()).map(|i| s[(i, i)].sqrt()).collect();
    let least_correlation = (-(-problem.edge_cost).exp_m1()).sqrt();
    let weighed = move |pair: Pair| {
        let (i, j) = pair.ends();
        let scale = roots[i] * roots[j];
        let r = s[(j, i)].abs() / scale;
        (r > least_correlation && problem.is_open(pair))
            .then(|| (pair, lone_edge::gain(r, scale, problem.regularizer.term(i, j))))
    };
    Pair::all(problem.size()).filter_map(weighed)
}

pub(super) fn forest(problem: &GraphProblem) -> Vec<Pair> {
    heaviest_forest(problem, lone_gains(problem))
}

/// Kruskal's algorithm on the gains of lone edges, within the problem's limits.
pub(crate) fn heaviest_forest(
    problem: &GraphRules,
    gains: impl Iterator<Item = Score>,
) -> Vec<Pair> {
    // Positive floats sort as their bits do; the heap yields the few that are needed lazily.
    let gains = gains.filter(|gain| gain.1 > problem.edge_cost);
    let mut heap: std::collections::BinaryHeap<_> =
        gains.map(|(pair, gain)| (gain.to_bits(), pair)).collect();
    let mut edges = problem.required.clone();
    let mut spare = problem.spare_degrees(&edges);
    let mut sets = DisjointSets::new(problem.size());
    let mut trees = problem.size() - edges.iter().filter(|&&edge| sets.join(edge)).count();
    while let Some((_, pair)) = heap.pop().filter(|_| edges.len() < problem.k && trees > 1) {
        let (i, j) = pair.ends();
        if spare[i] > 0 && spare[j] > 0 && sets.join(pair) {
            spare[i] -= 1;
            spare[j] -= 1;
            trees -= 1;
            edges.push(pair);
        }
    }
    edges
}

impl Searcher<'_> {
    /// An allowed graph to descend from; `base`, the required edges, if the start gives none.
    pub(super) fn begin(&mut self, start: Start, base: &Graph) -> Result<Graph> {
        let edges = match start {
            Start::Edges(edges) => edges,
            Start::Fitted(graph) => return Ok(graph),
        };
        let Some(graph) = self.fit(edges, None)? else { return Ok(base.clone()) };
        Ok(self.shrink_to_limits(graph, &[])?.unwrap_or_else(|| base.clone()))
    }
}
