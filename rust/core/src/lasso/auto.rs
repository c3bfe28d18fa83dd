//! The solver "auto": each method where it is fastest, with a sturdier one behind it.

use super::bracket::Bracket;
use super::interior::Start;
use super::split::Part;
use super::sweeps::{self, Ending, Mode};
use super::thin::Limits;
use super::{Problem, Source, Task, gama, interior};
use crate::error::Result;
use crate::solution::{Solution, Status};
use crate::{Matrix, Pair, Parallelism, newton};

/// Up to this size a factorisation costs next to nothing.
pub(super) const SMALL: usize = 64;
/// From samples, a component beyond this size is held dense only if its factor would be.
const WIDE: usize = 1500;
/// About as many steps of G-AMA as cost what sweeps do on a dense graph.
const GAMA_STEPS: u64 = 150;

/// When to try the method for thin graphs.
pub(super) fn thin_limits(problem: &Problem, part: &Part) -> Option<Limits> {
    let size = part.members.len();
    match problem.s {
        Source::Samples(_) if size > WIDE => Some(Limits {
            pairs: 100 * size,
            factorize_cost: size.saturating_pow(3) / 20,
            iterations: 3000,
        }),
        _ => (size > 2 * SMALL).then_some(Limits {
            pairs: 5 * size,
            factorize_cost: size * size / 4,
            iterations: 80,
        }),
    }
}

pub(super) fn solve(task: &Task) -> Result<Solution> {
    let mut bracket = Bracket::new(task);
    // Proving that the start is definite costs a factorisation, and the final bound proves it too.
    let guess = if task.block.size() > SMALL { interior::likely_start(task) } else { None };
    let start = match guess {
        Some(guess) => Some(guess),
        None => interior::dual_start(task)?.map(Start::Given),
    };
    let Some(start) = start else { return Ok(bracket.give_up()) };
    match sweeps::run(task, &mut bracket, start, Mode::Fast) {
        Ending::Ended(status) if is_final(status, &bracket) => Ok(bracket.finish(status, 0)),
        ending => Ok(match interior::dual_start(task)? {
            Some(start) => solve_from(task, bracket, start, ending == Ending::TooDense),
            None => bracket.give_up(),
        }),
    }
}

/// The way for dense graphs and for ill-conditioned problems, from a definite matrix in the box.
pub(super) fn solve_from(
    task: &Task,
    mut bracket: Bracket,
    mut w: Matrix,
    is_dense: bool,
) -> Solution {
    // Even one step ends a problem whose start is its answer, as with no penalty.
    let mut status =
        gama::ascend(task, &mut bracket, &mut w, if is_dense { GAMA_STEPS } else { 2 });
    if !is_final(status, &bracket)
        && let Ending::Ended(ended) =
            sweeps::run(task, &mut bracket, Start::Given(w), Mode::Careful)
    {
        status = ended;
    }
    if !is_final(status, &bracket) {
        status = polish(task, &mut bracket);
    }
    bracket.finish(status, 0)
}

/// Whether another method could do no better.
fn is_final(status: Status, bracket: &Bracket) -> bool {
    !matches!(status, Status::Stalled | Status::WorkLimit)
        || (status == Status::Stalled && bracket.is_within_rounding())
}

/// Gives Newton's method what first-order methods could not finish.
fn polish(task: &Task, bracket: &mut Bracket) -> Status {
    let block = task.block;
    let allowed = |pair: &Pair| block.alpha.get(pair.ends().0, pair.ends().1).is_finite();
    let pairs: Vec<Pair> = Pair::all(block.size()).filter(allowed).collect();
    let tol = 0.5 * task.settings.tol;
    let work_limit = 1_000_000_000 + 200 * (block.size() as u64).pow(3);
    let settings = newton::Settings {
        work_limit,
        parallelism: Parallelism::Pool,
        ..newton::Settings::new(tol)
    };
    let start = Some(bracket.precision());
    if let Ok(fit) = newton::solve(&block.s, block, &pairs, start, &settings, task.control) {
        bracket.offer_primal(&fit.precision);
        fit.dual_matrix().iter().for_each(|dual| bracket.offer_dual(dual));
        bracket.count("newton_steps", fit.iterations);
    }
    bracket.verdict(0).unwrap_or(Status::Stalled)
}
