//! The solver "auto": each method where it is fastest, with a sturdier one behind it.

use super::bracket::Bracket;
use super::interior::{self, Start};
use super::sweeps::{self, Ending, Mode};
use super::{Subproblem, gama};
use crate::model::Solution;
use crate::runtime::{Result, Status};
use crate::solvers::newton;
use crate::{Matrix, Pair, Parallelism};

/// Up to this size a factorisation costs next to nothing.
pub(super) const SMALL: usize = 64;
/// About as many steps of G-AMA as cost what sweeps do on a dense graph.
const GAMA_STEPS: u64 = 150;

pub(super) fn solve(subproblem: &Subproblem) -> Result<Solution> {
    let mut bracket = Bracket::new(subproblem);
    if let Some(prediction) = subproblem.guide.and_then(|guide| guide.predict())
        && let Ending::Ended(status) =
            sweeps::run(subproblem, &mut bracket, Start::Predicted(prediction), Mode::Fast)
        && is_final(status, &bracket)
    {
        return Ok(bracket.finish(status, 0));
    }
    // Proving that the start is definite costs a factorisation, and the final bound proves it too.
    let guess =
        if subproblem.lasso.size() > SMALL { interior::likely_start(subproblem) } else { None };
    let start = match guess {
        Some(guess) => Some(guess),
        None => interior::dual_start(subproblem)?.map(Start::Given),
    };
    let Some(start) = start else { return Ok(bracket.give_up()) };
    match sweeps::run(subproblem, &mut bracket, start, Mode::Fast) {
        Ending::Ended(status) if is_final(status, &bracket) => Ok(bracket.finish(status, 0)),
        ending => Ok(match interior::dual_start(subproblem)? {
            Some(start) => solve_from(subproblem, bracket, start, ending == Ending::TooDense),
            None => bracket.give_up(),
        }),
    }
}

/// The route for dense graphs and for ill-conditioned problems, from a definite matrix in the box.
pub(super) fn solve_from(
    subproblem: &Subproblem,
    mut bracket: Bracket,
    mut w: Matrix,
    is_dense: bool,
) -> Solution {
    // Even one step ends a problem whose start is its answer, as with no penalty.
    let mut status =
        gama::ascend(subproblem, &mut bracket, &mut w, if is_dense { GAMA_STEPS } else { 2 });
    if !is_final(status, &bracket)
        && let Ending::Ended(ended) =
            sweeps::run(subproblem, &mut bracket, Start::Given(w), Mode::Careful)
    {
        status = ended;
    }
    if !is_final(status, &bracket) {
        status = polish(subproblem, &mut bracket);
    }
    bracket.finish(status, 0)
}

/// Whether another method could do no better.
fn is_final(status: Status, bracket: &Bracket) -> bool {
    !matches!(status, Status::Stalled | Status::WorkLimit)
        || (status == Status::Stalled && bracket.is_within_rounding())
}

/// Gives Newton's method what first-order methods could not finish.
fn polish(subproblem: &Subproblem, bracket: &mut Bracket) -> Status {
    let lasso = subproblem.lasso;
    let allowed = |pair: &Pair| lasso.alpha.get(pair.ends().0, pair.ends().1).is_finite();
    let pairs: Vec<Pair> = Pair::all(lasso.size()).filter(allowed).collect();
    let tol = 0.5 * subproblem.settings.tol;
    let work_limit = 1_000_000_000 + 200 * (lasso.size() as u64).pow(3);
    let settings = newton::Settings {
        work_limit,
        parallelism: Parallelism::Pool,
        ..newton::Settings::new(tol)
    };
    let start = Some(bracket.precision());
    if let Ok(fit) = newton::solve(&lasso.s, lasso, &pairs, start, &settings, subproblem.control) {
        bracket.offer_primal(&fit.precision);
        fit.dual_matrix().iter().for_each(|dual| bracket.offer_dual(dual));
        bracket.count("newton_steps", fit.iterations);
    }
    bracket.verdict(0).unwrap_or(Status::Stalled)
}
