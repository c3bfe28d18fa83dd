//! The search of large graphs: by scores alone, on a fit so cheap that no move needs checking.
//!
//! It grows a graph from the heaviest forest, and then keeps pushing in pairs that nearly pay or that
//! could replace an edge. The weakest edges go as fast as those come, and the push fades out. Only
//! the best graph is fitted exactly. The walk is the same for a dense `S` and for samples.

mod block;
mod factored;
mod fit;
mod lanes;
mod layout;
mod moves;
mod overlap;
mod pool;
mod problem;
mod scores;
mod swept;
#[cfg(test)]
mod tests;
mod walker;

use super::Effort;
use super::search::heaviest_forest;
use crate::model::lone_edge;
use crate::runtime::Result;
use crate::{Pair, SparseSymmetric};
use factored::{Factored, TIE_BREAK};
pub use fit::Route;
use fit::{Fit, Setback};
pub use problem::{Problem, Source};
use walker::{Proposal, Step};
pub use walker::{Tally, Walker};

/// The final fit may spend this much work.
const FINAL_WORK: u64 = 25_000_000_000;
/// Its tolerance, which beyond `FINAL_TOL_SIZE` variables grows with the number of pairs.
const FINAL_TOL: f64 = 1e-8;
const FINAL_TOL_SIZE: f64 = 300.0;
const LOOSEST_FINAL_TOL: f64 = 1e-5;
/// How closely a start is fitted, for each of its edges.
const START_TOL: f64 = 1e-5;

/// The best allowed graph of a walk, with its fit.
pub struct Outcome {
    /// In the caller's units: positive definite, with an entry for each edge.
    pub precision: SparseSymmetric,
    /// At `precision`, edge costs included.
    pub objective: f64,
    /// Whether the walk came to rest and its last fit converged, before any limit.
    pub is_settled: bool,
    pub tally: Tally,
}

/// The heaviest forest among `pairs`, sorted.
pub fn forest_among(problem: &Problem, pairs: &[Pair]) -> Vec<Pair> {
    let gain = |&pair: &Pair| {
        let (i, j) = pair.ends();
        let entry = problem.entry(i, j);
        (pair, lone_edge::gain(entry.s.abs(), 1.0, entry.term) - TIE_BREAK * (j - i) as f64)
    };
    let mut forest = heaviest_forest(problem.rules, pairs.iter().map(gain));
    forest.sort_unstable();
    forest
}

/// Walks from the sorted `forest` or from `given`, which need not be allowed.
pub fn run(
    mut walker: Walker,
    forest: &[Pair],
    given: Option<&[Pair]>,
    effort: Effort,
) -> Result<Outcome> {
    let (problem, control) = (walker.problem, walker.control);
    let ending = set_out(&mut walker, forest, given).and_then(|()| lanes::run(&mut walker, effort));
    let is_settled = match ending {
        Ok(is_settled) => is_settled && !walker.is_fill_limited,
        Err(Setback::Unbounded(error)) => return Err(error),
        Err(_) => false,
    };
    let (proposals, mut tally) = walker.into_proposals();
    let size = problem.size() as f64;
    let close_tol =
        (FINAL_TOL * (size / FINAL_TOL_SIZE).powi(2)).clamp(FINAL_TOL, LOOSEST_FINAL_TOL);
    let tol = if effort == Effort::Glance { 1e-4 * size } else { close_tol };
    let mut close = |edges: &[Pair], near: Option<&SparseSymmetric>| {
        let mut graph = Factored::new(problem, edges, near);
        tally.work += graph.converge(tol, FINAL_WORK, control)?;
        Ok(graph)
    };
    let mut best: Option<Factored> = None;
    for Proposal { precision, value } in proposals {
        if best.as_ref().is_none_or(|best| value < best.objective()) {
            let graph = close(&precision.pairs(), Some(&precision))?;
            best = best.filter(|best| best.objective() < graph.objective()).or(Some(graph));
        }
    }
    let best = best.map_or_else(|| close(&problem.rules.required, None), Ok)?;
    let mut precision = best.precision().clone();
    problem.restore_units(&mut precision);
    let is_settled = is_settled && !best.is_rough;
    Ok(Outcome { precision, objective: best.objective(), is_settled, tally })
}

/// Sweeps take `given` on trust. A factor gives exact values, and starts from the better graph.
fn set_out(walker: &mut Walker, forest: &[Pair], given: Option<&[Pair]>) -> Step {
    let problem = walker.problem;
    let tol = START_TOL * forest.len().max(1) as f64;
    let Some(given) = given else { return walker.jump(forest, tol) };
    let open = given.iter().copied().filter(|&pair| problem.is_open(pair));
    let mut start: Vec<Pair> = open.chain(problem.rules.required.iter().copied()).collect();
    start.sort_unstable();
    start.dedup();
    if !walker.route.has_factor() {
        return walker.jump(&start, tol);
    }
    let mut rival = Factored::new(problem, forest, None);
    rival.follow(forest, tol, walker.control, &mut walker.tally.work)?;
    if problem.rules.allows(&start) {
        walker.jump(&start, tol)?;
        if walker.best_value() < rival.objective() {
            return Ok(());
        }
    }
    walker.jump(forest, tol)
}
