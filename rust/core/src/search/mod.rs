//! The search for good graphs: add, drop and swap, from several starts.
//!
//! Cheap scores propose each move and an exact refit decides it, so the objective only falls.
//! Effort is counted in work and randomness is seeded, so the answer depends on the input alone.

mod descent;
mod kicks;
mod scores;
mod starts;
mod tabu;

use crate::control::Control;
use crate::error::Result;
use crate::newton::{self, Fit, Settings};
use crate::problem::GraphProblem;
use crate::solution::{Solution, Status};
use crate::{Pair, SparseSymmetric};
use rayon::prelude::*;
use std::sync::Arc;

/// How closely trial graphs are fitted, in units of the objective.
const FIT_TOL: f64 = 1e-8;
/// With more unknowns than this, trial graphs are fitted only to a share of the edge cost.
const ROUGH_FROM: usize = 300;
/// The most work that one start may spend past its first local optimum.
const POLISH_WORK: u64 = 1_500_000_000;

/// A graph with its fit.
#[derive(Clone, Debug)]
pub struct Graph {
    /// Sorted: the required edges, and the others whose entry is not zero.
    pub edges: Vec<Pair>,
    pub fit: Arc<Fit>,
    /// The objective, edge costs included.
    pub value: f64,
}

impl Graph {
    pub fn new(problem: &GraphProblem, fit: Fit) -> Self {
        let mut edges = fit.precision.pairs();
        edges.extend(&problem.required);
        edges.sort();
        edges.dedup();
        Self {
            value: fit.objective + problem.edge_cost * edges.len() as f64,
            edges,
            fit: Arc::new(fit),
        }
    }

    /// Whether this is another graph than `other`, and better by more than a fit's error.
    pub fn improves_on(&self, other: &Self) -> bool {
        self.value < other.value - FIT_TOL && self.edges != other.edges
    }

    pub fn to_solution(&self, lower_bound: f64, status: Status) -> Solution {
        let fitted = &self.fit.precision;
        let entries = self.edges.iter().map(|&edge| (edge, fitted.get(edge))).collect();
        let precision = SparseSymmetric { diagonal: fitted.diagonal.clone(), entries };
        Solution {
            precision,
            objective: self.value,
            lower_bound,
            status,
            counters: Vec::new(),
            dual: None,
        }
    }
}

pub struct Found {
    pub graph: Graph,
    pub work: u64,
    pub fits: u64,
}

/// One thread's search.
struct Searcher<'a> {
    problem: &'a GraphProblem,
    control: &'a Control,
    work: u64,
    work_limit: u64,
    fits: u64,
    random_state: u64,
}

impl<'a> Searcher<'a> {
    fn new(problem: &'a GraphProblem, control: &'a Control, seed: u64) -> Self {
        Self { problem, control, work: 0, work_limit: u64::MAX, fits: 0, random_state: seed }
    }

    fn is_spent(&self) -> bool {
        self.work >= self.work_limit || self.control.should_stop()
    }

    /// A number below `limit`, by SplitMix64.
    fn random_below(&mut self, limit: usize) -> usize {
        self.random_state = self.random_state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut z = self.random_state;
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ (z >> 31)) % limit as u64) as usize
    }

    /// Fits `edges`. `None` if they are unbounded but also past the limits, which proves nothing.
    fn fit(&mut self, mut edges: Vec<Pair>, near: Option<&Graph>) -> Result<Option<Graph>> {
        edges.sort();
        let problem = self.problem;
        let is_large = problem.size() + edges.len() > ROUGH_FROM;
        let tol = if is_large { (0.02 * problem.edge_cost).max(1e-5) } else { FIT_TOL };
        let settings = Settings { certify: false, ..Settings::new(tol) };
        let start = near.map(|graph| &graph.fit.precision);
        self.fits += 1;
        match newton::solve(
            &problem.s,
            &problem.regularizer,
            &edges,
            start,
            &settings,
            self.control,
        ) {
            Ok(fit) => {
                self.work += fit.work;
                Ok(Some(Graph::new(problem, fit)))
            }
            Err(error) if problem.allows(&edges) => Err(error),
            Err(_) => Ok(None),
        }
    }

    fn found(self, graph: Graph) -> Found {
        Found { graph, work: self.work, fits: self.fits }
    }
}

/// The graph of the required edges alone, which must be within the problem's limits.
pub fn required_only(problem: &GraphProblem, control: &Control) -> Result<Found> {
    let mut searcher = Searcher::new(problem, control, 0);
    let graph = searcher.fit(problem.required.clone(), None)?;
    Ok(searcher.found(graph.expect("the required edges are allowed")))
}

/// The best graph that the search finds. `given` is one more start, and need not be allowed.
///
/// The problem's required edges must be within its limits.
pub fn search(problem: &GraphProblem, given: Option<&[Pair]>, control: &Control) -> Result<Found> {
    let mut best = required_only(problem, control)?;
    let base = best.graph.clone();
    control.report(base.value, f64::NEG_INFINITY);
    let run = |(seed, start): (usize, starts::Start)| {
        let mut searcher = Searcher::new(problem, control, seed as u64);
        let graph = searcher.begin(start, &base)?;
        let graph = searcher.descend(graph, &[])?;
        searcher.work_limit = searcher.work + POLISH_WORK;
        let graph = searcher.polish(graph)?;
        Ok(searcher.found(graph))
    };
    let runs: Vec<Result<Found>> =
        starts::choose(problem, given).into_par_iter().enumerate().map(run).collect();
    for found in runs {
        let found = found?;
        best.work += found.work;
        best.fits += found.fits;
        if found.graph.value < best.graph.value - 1e-3 * FIT_TOL {
            best.graph = found.graph;
        }
    }
    let (edges, start) = (&best.graph.edges, Some(&best.graph.fit.precision));
    let settings = Settings { certify: false, ..Settings::new(1e-4 * FIT_TOL) };
    let fit = newton::solve(&problem.s, &problem.regularizer, edges, start, &settings, control)?;
    best.graph = Graph::new(problem, fit);
    control.report(best.graph.value, f64::NEG_INFINITY);
    Ok(best)
}

/// The local optimum that single adds and drops reach from an allowed graph.
pub fn improve(problem: &GraphProblem, graph: Graph, control: &Control) -> Result<Found> {
    let mut searcher = Searcher::new(problem, control, 0);
    let graph = searcher.descend(graph, &[])?;
    Ok(searcher.found(graph))
}
