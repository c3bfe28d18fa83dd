//! Which method a component gets: the sparse one while it is the cheaper or the only one that
//! fits in memory, and else a dense one.

use super::auto::SMALL;
use super::problem::require_memory;
use super::sparse::{self, Limits};
use super::split::Part;
use super::sweeps::SHARED_FROM;
use super::trail::{Guide, Trail};
use super::{Problem, Settings, Solver, Subproblem, shrinkage};
use crate::model::Solution;
use crate::runtime::{Control, Result, Status};
use std::borrow::Cow;

/// About what a dense solver holds for each entry: four matrices.
const DENSE_BYTES: f64 = 32.0;
/// The same for the two dual points of a [`Trail`], and the next.
const TRAIL_BYTES: f64 = 12.0;
/// The same for the sparse method and each of its pairs, with room for the rest.
const BYTES_PER_CANDIDATE: f64 = 1000.0;
/// From samples, dense matrices beyond this many bytes are a last resort.
const THRIFT: f64 = 2e9;
/// A gap below this for each variable is all rounding, which no other method would improve on.
const STALLED_BY_ROUNDING: f64 = 1e-13;

/// The answer, and the part with its variables in the answer's order.
pub(super) fn solve<'a>(
    problem: &Problem,
    part: &'a Part,
    trail: Option<&Trail>,
    settings: Settings,
    control: &Control,
    report: &(dyn Fn(f64, f64) + Sync),
) -> Result<(Cow<'a, Part>, Solution)> {
    let size = part.members.len();
    let need = DENSE_BYTES * (size as f64).powi(2);
    let may_stay_sparse = settings.solver == Solver::Auto && !settings.keep_dual;
    let limits = sparse_limits(problem, part, need, settings.memory).filter(|_| may_stay_sparse);
    let sparse =
        limits.and_then(|limits| sparse::solve(problem, part, limits, settings, control, report));
    let is_final = |solution: &Solution| match solution.status {
        Status::WorkLimit => false,
        Status::Stalled => {
            solution.gap() < STALLED_BY_ROUNDING * size as f64 || need > settings.memory
        }
        _ => true,
    };
    let (part, mut solution) = match sparse {
        Some(solution) if is_final(&solution) => (Cow::Borrowed(part), solution),
        sparse => {
            require_memory(size, need, settings.memory)?;
            let mut part = Cow::Borrowed(part);
            if let Some(solution) = sparse {
                part.to_mut().start = Some(solution.precision);
            }
            if size >= SHARED_FROM {
                part.to_mut().interleave();
            }
            let has_room = need * (1.0 + TRAIL_BYTES / DENSE_BYTES) <= settings.memory;
            let trail = trail.filter(|_| has_room);
            let solution = settings.solver.solve(&Subproblem {
                lasso: &problem.restrict(&part.members, &part.scales),
                start: part.start.as_ref(),
                strong: &part.strong,
                guide: trail.map(|trail| Guide { trail, part: &part, alpha: problem.alpha(0, 1) }),
                settings,
                control,
                report,
            })?;
            (part, solution)
        }
    };
    if solution.status != Status::Optimal && problem.is_screened_in_integers() && may_stay_sparse {
        let bound = shrinkage::lower_bound(problem, &part.members, Some(&part.strong));
        solution.lower_bound = solution.lower_bound.max(bound);
        report(solution.objective, solution.lower_bound);
    }
    Ok((part, solution))
}

/// How far to go with the method that holds no dense matrix. A dense one takes `need` bytes.
fn sparse_limits(problem: &Problem, part: &Part, need: f64, memory: f64) -> Option<Limits> {
    let size = part.members.len();
    if need > memory {
        // The dense tail of the factor and its inverse get half of the memory.
        let tail = (memory / 32.0).sqrt();
        let (pairs, factorize_cost) =
            ((memory / BYTES_PER_CANDIDATE) as usize, (tail.powi(3) / 6.0) as usize);
        return Some(Limits { pairs, factorize_cost, work: f64::INFINITY });
    }
    // In nanoseconds, roughly: ten sweeps, each of which reads a column for every neighbour.
    let degree = (2.0 * part.strong.len() as f64 / size as f64).min(30.0);
    let dense_work = 6.0 * (size as f64).powi(2) * (degree + 8.0);
    let is_thrifty = need > THRIFT && !problem.s.is_dense();
    let work = if is_thrifty { 2.0 * dense_work } else { 0.3 * dense_work };
    (size > 2 * SMALL).then(|| Limits::of_work(size, work))
}
