//! The search for a good graph straight from samples: a walk from the heaviest forest, and a close
//! fit through a sparse factor. `S` is never formed.

#[cfg(test)]
mod tests;

use super::Effort;
use super::walk::{self, Problem, Route, Source, Walker};
use crate::Pair;
use crate::model::posedness::{DEPENDENT, fail_on_clique};
use crate::model::{GraphRules, Solution};
use crate::runtime::{Control, Error, Result, Status};

/// The work, in about nanoseconds of one thread, that a search with no time limit may spend
/// after its first screen.
const WORK: u64 = 60_000_000_000;
/// The share of a time limit that the walk may take, so that some is left for the last fit.
const WALK_SHARE: f64 = 0.9;

/// The best graph that the search finds, with no lower bound. `given` is one more start.
pub fn search(
    source: Source,
    rules: &GraphRules,
    given: Option<&[Pair]>,
    effort: Effort,
    control: &Control,
) -> Result<Solution> {
    let problem = &Problem::new(source, rules);
    if !rules.allows(&rules.required) {
        return Err(Error::Infeasible("The required edges are not allowed.".into()));
    }
    let mut walker = Walker::new(problem, Route::Factored, control);
    let pool = walker.renew();
    check_bounded(problem, &pool)?;
    walker.is_reporting = true;
    match control.time_limit() {
        Some(limit) => walker.deadline = WALK_SHARE * limit,
        None => walker.work_limit = walker.tally.work + WORK,
    }
    let outcome = walk::run(walker, &walk::forest_among(problem, &pool), given, effort)?;
    let is_late = control.time_limit().is_some_and(|limit| control.elapsed() > WALK_SHARE * limit);
    let cut_short = if is_late { Status::TimeLimit } else { Status::WorkLimit };
    let status = if outcome.is_settled { Status::Unproved } else { cut_short };
    let walk::Tally { work, fits, screens } = outcome.tally;
    Ok(Solution {
        precision: outcome.precision,
        objective: outcome.objective,
        lower_bound: f64::NEG_INFINITY,
        status: control.stop_reason().unwrap_or(status),
        counters: vec![("fits", fits), ("screens", screens), ("search_work", work)],
        dual: None,
    })
}

/// Fails on copies of a column, which are in the first `pool`, or if a clique may have more
/// variables than there are samples. Other dependent sets show when they are fitted.
fn check_bounded(problem: &Problem, pool: &[Pair]) -> Result<()> {
    let Source::Samples(z) = &problem.source else { return Ok(()) };
    if !problem.rules.regularizer.is_none() {
        return Ok(());
    }
    let copies = pool.iter().map(|pair| pair.ends());
    let copies = copies.filter(|&(i, j)| 1.0 - problem.s(i, j).powi(2) < DEPENDENT);
    let count = z.nrows();
    let is_possible = count < problem.size() && count * (count + 1) / 2 <= problem.rules.k;
    let too_many = is_possible.then(|| (0..=count).collect());
    let mut sets = copies.map(|(i, j)| vec![i, j]).chain(too_many);
    sets.try_for_each(|variables| fail_on_clique(problem.rules, variables))
}
