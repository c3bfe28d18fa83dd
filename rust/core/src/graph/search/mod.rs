//! The search for good graphs: add, drop and swap, from several starts.
//!
//! Cheap scores propose each move and an exact refit decides it, so the objective only falls. On
//! large graphs, a walk makes most of the moves with a rough fit.
//! Effort is counted in work and randomness is seeded, so the answer depends on the input alone.

mod cliques;
mod descent;
mod kicks;
mod prediction;
mod scores;
mod starts;
mod tabu;
#[cfg(test)]
mod tests;
mod walks;

use super::Effort;
use crate::model::{GraphProblem, Solution};
use crate::runtime::{Control, Random, Result, Status};
use crate::solvers::newton::{self, Fit, Settings};
use crate::{Pair, SparseSymmetric};
pub(crate) use descent::{Crowding, without};
use rayon::prelude::*;
pub(crate) use starts::heaviest_forest;
use std::sync::Arc;

/// How closely trial graphs are fitted, in units of the objective.
const FIT_TOL: f64 = 1e-8;
/// With more unknowns than this, trial graphs are fitted only to a share of the edge cost.
const ROUGH_FROM: usize = 300;
/// Graphs whose objectives differ by more than this differ in more than a few marginal edges.
const APART: f64 = 0.02;
/// Fresh starts in a row that may fail, once local optima are known to lie far apart.
const RESTARTS: usize = 5;
/// A walk's graph with more unknowns than this is not polished.
const LARGEST_POLISHED: usize = 700;
/// The most work for completing cliques.
const CLIQUE_WORK: u64 = 300_000_000;

/// A graph with its fit.
#[derive(Clone, Debug)]
pub struct Graph {
    /// Sorted: the required edges, and the others whose entry is not zero.
    pub edges: Vec<Pair>,
    pub fit: Arc<Fit>,
    /// The objective, edge costs included.
    pub value: f64,
    /// Whether a walk has already fitted it closely.
    is_close: bool,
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
            is_close: false,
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

impl Found {
    /// Takes in the runs' work and their best graph. Returns the two best, distinct if possible.
    fn absorb(&mut self, runs: Vec<Result<Self>>) -> Result<[Graph; 2]> {
        let mut graphs = Vec::new();
        for run in runs {
            let run = run?;
            self.work += run.work;
            self.fits += run.fits;
            graphs.push(run.graph);
        }
        graphs.sort_by(|a, b| a.value.total_cmp(&b.value));
        if graphs[0].value < self.graph.value {
            self.graph = graphs[0].clone();
        }
        let second =
            graphs.iter().find(|graph| graph.edges != self.graph.edges).unwrap_or(&self.graph);
        Ok([self.graph.clone(), second.clone()])
    }
}

/// One thread's search.
struct Searcher<'a> {
    problem: &'a GraphProblem,
    control: &'a Control,
    work: u64,
    work_limit: u64,
    /// The seconds on the control's clock after which to stop.
    deadline: f64,
    fits: u64,
    /// How roughly a large graph may be fitted, when much is still to be gained.
    slack: f64,
    random: Random,
}

impl<'a> Searcher<'a> {
    fn new(problem: &'a GraphProblem, control: &'a Control, seed: u64) -> Self {
        Self {
            problem,
            control,
            work: 0,
            work_limit: u64::MAX,
            deadline: f64::INFINITY,
            fits: 0,
            slack: 0.0,
            random: Random::new(seed),
        }
    }

    fn is_spent(&self) -> bool {
        self.work >= self.work_limit
            || self.control.should_stop()
            || self.control.elapsed() > self.deadline
    }

    /// Fits `edges`. `None` if they are unbounded but also past the limits, which proves nothing.
    fn fit(&mut self, mut edges: Vec<Pair>, near: Option<&Graph>) -> Result<Option<Graph>> {
        edges.sort();
        let predicted = near.and_then(|graph| self.predict(graph, &edges));
        self.fit_from(edges, predicted.as_ref().or(near.map(|graph| &graph.fit.precision)))
    }

    /// As [`Searcher::fit`], for sorted `edges`.
    fn fit_from(
        &mut self,
        edges: Vec<Pair>,
        start: Option<&SparseSymmetric>,
    ) -> Result<Option<Graph>> {
        let problem = self.problem;
        let is_large = problem.size() + edges.len() > ROUGH_FROM;
        let tol =
            if is_large { (0.02 * problem.edge_cost).max(self.slack).max(1e-5) } else { FIT_TOL };
        let settings = Settings { certify: false, ..Settings::new(tol) };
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
/// The problem's required edges must be within its limits. It takes at most `time_share` of a time
/// limit.
pub fn search(
    problem: &GraphProblem,
    given: Option<&[Pair]>,
    effort: Effort,
    time_share: f64,
    control: &Control,
) -> Result<Found> {
    let mut best = required_only(problem, control)?;
    control.report(best.graph.value, f64::NEG_INFINITY);
    let base = best.graph.clone();
    let new_searcher = |seed| Searcher {
        deadline: control.time_limit().map_or(f64::INFINITY, |limit| time_share * limit),
        ..Searcher::new(problem, control, seed)
    };
    let given = given.map(|edges| starts::with_required(problem, edges.iter().copied()));
    let walked = walks::run(given.as_deref(), effort, &mut best, new_searcher(0))?;
    let unknowns = walked.as_ref().map_or(0, |graph| problem.size() + graph.edges.len());
    if effort == Effort::Glance && walked.is_some() {
        return Ok(best);
    }
    // After a walk, exact fits of a large graph cost much and find little.
    let is_large = unknowns > LARGEST_POLISHED;
    let polish_work = effort.polish_work() / if unknowns > ROUGH_FROM { 5 } else { 1 };
    let set_out = |start| {
        let mut searcher = new_searcher(0);
        let mut graph = searcher.begin(start, &base)?;
        graph = searcher.descend(graph, &[])?;
        graph = searcher.exchange(graph)?;
        searcher.work_limit = searcher.work + polish_work / 4;
        let graph = searcher.settle(graph)?;
        Ok(searcher.found(graph))
    };
    let mut leaders = [best.graph.clone(), best.graph.clone()];
    if !is_large {
        let starts = starts::choose(problem, given.as_deref(), walked);
        leaders = best.absorb(starts.into_par_iter().map(set_out).collect())?;
    }
    if effort > Effort::Glance {
        let mut searcher = Searcher { work_limit: CLIQUE_WORK, ..new_searcher(0) };
        let graph = searcher.complete_cliques(best.graph.clone(), is_large)?;
        [leaders[0], _] = best.absorb(vec![Ok(searcher.found(graph))])?;
    }
    if effort > Effort::Plain && !is_large {
        polish_in_lanes(problem, &mut best, leaders, polish_work, control)?;
    }
    if !(is_large && best.graph.is_close) {
        best.graph = finish(problem, &best.graph, control)?;
    }
    control.report(best.graph.value, f64::NEG_INFINITY);
    Ok(best)
}

/// Fits the graph closely, and without the edges that then turn out to be zero.
fn finish(problem: &GraphProblem, graph: &Graph, control: &Control) -> Result<Graph> {
    let settings = Settings { certify: false, ..Settings::new(1e-4 * FIT_TOL) };
    let refit = |edges: &[Pair], near: &Graph| {
        let start = Some(&near.fit.precision);
        newton::solve(&problem.s, &problem.regularizer, edges, start, &settings, control)
            .map(|fit| Graph::new(problem, fit))
    };
    let close = refit(&graph.edges, graph)?;
    if control.should_stop() {
        return Ok(close);
    }
    let useful = Searcher::new(problem, control, 0).useful_edges(&close);
    if useful.len() == close.edges.len() {
        return Ok(close);
    }
    let pruned = refit(&useful, &close)?;
    Ok(if pruned.value <= close.value + 1e-2 * FIT_TOL { pruned } else { close })
}

/// Two lanes polish the two best graphs, and trade edges between rounds.
///
/// Where local optima lie far apart, the second lane also sets out afresh a few times.
fn polish_in_lanes(
    problem: &GraphProblem,
    best: &mut Found,
    mut leaders: [Graph; 2],
    most_work: u64,
    control: &Control,
) -> Result<()> {
    let mut is_rugged = leaders[1].value - leaders[0].value > APART;
    let (mut spent, mut idle) = (0, 0);
    for round in 0.. {
        control.report(best.graph.value, f64::NEG_INFINITY);
        let polish = |lane: usize| {
            let mut searcher = Searcher::new(problem, control, 2 * round + lane as u64);
            // Half of a time limit is kept for the proof.
            searcher.deadline = control.time_limit().map_or(f64::INFINITY, |limit| 0.5 * limit);
            searcher.work_limit = (most_work - spent).min(most_work / 3);
            let graph = if lane == 1 && idle > 0 {
                searcher.shake(&leaders[0])?
            } else {
                leaders[lane].clone()
            };
            let graph = searcher.polish(graph, &leaders[1 - lane])?;
            Ok(searcher.found(graph))
        };
        let runs = (0..2).into_par_iter().map(polish).collect();
        let (before, work_before) = (best.graph.clone(), best.work);
        leaders = best.absorb(runs)?;
        spent += (best.work - work_before) / 2;
        is_rugged |= before.value - best.graph.value > APART;
        idle = if best.graph.improves_on(&before) { 0 } else { idle + 1 };
        if idle > if is_rugged { RESTARTS } else { 0 } || spent >= most_work {
            break;
        }
    }
    Ok(())
}

/// The local optimum that single adds and drops reach from an allowed graph.
pub fn improve(problem: &GraphProblem, graph: Graph, control: &Control) -> Result<Found> {
    let mut searcher = Searcher::new(problem, control, 0);
    let graph = searcher.descend(graph, &[])?;
    Ok(searcher.found(graph))
}
