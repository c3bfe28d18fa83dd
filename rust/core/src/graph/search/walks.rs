//! When a walk by scores alone makes most of the moves.

use super::starts::{self, Start};
use super::{Effort, Found, Graph, Searcher};
use crate::Pair;
use crate::graph::walk::{self, Problem, Route, Source, Walker};
use crate::model::{BigM, GraphProblem};
use crate::runtime::Result;
use crate::solvers::newton::{self, Settings};

/// Fewer variables than this are searched by exact fits alone, unless a glance will do.
const LEAST_SIZE: usize = 30;
/// With more variables than this, and room for as many edges, even a forest is left to a walk.
const LARGEST_EXACT: usize = 600;
/// Up to this size, a glance goes straight to sweeps.
const LARGEST_SWEPT_GLANCE: usize = 2000;

/// Whether the search is a walk, whatever the graph turns out to be.
fn is_certain(problem: &GraphProblem) -> bool {
    problem.size().min(problem.k) > LARGEST_EXACT
}

/// Returns the walk's graph, which `best` takes in too. `None` where exact fits are the better way.
pub(super) fn run(
    given: Option<&[Pair]>,
    effort: Effort,
    best: &mut Found,
    mut searcher: Searcher,
) -> Result<Option<Graph>> {
    let (problem, mut own) = (searcher.problem, best.graph.clone());
    let is_glance = effort == Effort::Glance;
    let is_few = problem.size() < LEAST_SIZE || problem.k < problem.size();
    let is_certain = is_certain(problem);
    if !is_certain && (!matches!(problem.regularizer.big_m, BigM::None) || (is_few && !is_glance)) {
        return Ok(None);
    }
    let mut forest = if is_certain { Vec::new() } else { starts::forest(problem) };
    forest.sort_unstable();
    if !is_certain && !is_glance {
        let base = best.graph.clone();
        own = searcher.begin(Start::Edges(forest.clone()), &base)?;
        // A graph that stays about a forest has cheaper fits than a sweep.
        if 10 * searcher.adds(&own, &[]).len() <= problem.size() {
            best.absorb(vec![Ok(searcher.found(own))])?;
            return Ok(None);
        }
        // The answer must be no worse than an allowed graph that the caller gave.
        if let Some(edges) = given.filter(|edges| problem.allows(edges)) {
            let graph = searcher.begin(Start::Edges(edges.to_vec()), &base)?;
            own = if graph.value < own.value { graph } else { own };
        }
    }
    let scaled = Problem::new(Source::Dense(problem.s.clone()), &problem.rules);
    let is_swept = !is_certain || (is_glance && problem.size() <= LARGEST_SWEPT_GLANCE);
    let route = if is_swept && scaled.suits_sweeps() { Route::Single } else { Route::Factored };
    let mut walker = Walker::new(&scaled, route, searcher.control);
    walker.deadline = searcher.deadline;
    if is_certain {
        forest = walk::forest_among(&scaled, &walker.renew());
    }
    // Exact fits name the variables of an unbounded graph, and pass over one that is not allowed.
    let graph = match walk::run(walker, &forest, given, effort) {
        Ok(outcome) => {
            searcher.work += outcome.tally.work;
            searcher.fits += outcome.tally.fits;
            // With no work allowed, this only inverts the matrix.
            let settings = Settings { certify: false, work_limit: 0, ..Settings::new(0.0) };
            let (s, penalty, start) = (&problem.s, &problem.regularizer, &outcome.precision);
            let fit = newton::solve(
                s,
                penalty,
                &start.pairs(),
                Some(start),
                &settings,
                searcher.control,
            )?;
            let graph = Graph { is_close: outcome.is_settled, ..Graph::new(problem, fit) };
            Some(if graph.is_close || is_glance { graph } else { searcher.descend(graph, &[])? })
        }
        Err(_) => None,
    };
    let better = graph.clone().filter(|graph| graph.value < own.value);
    best.absorb(vec![Ok(searcher.found(better.unwrap_or(own)))])?;
    Ok(graph)
}
