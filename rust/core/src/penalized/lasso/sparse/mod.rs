//! For a large component with a sparse graph: a primal method that holds no dense matrix.
//!
//! It solves the problem on candidate pairs with a sparse factor, then compares the inverse with
//! `S` to find the pairs that it missed. With `R` the least change that puts the inverse in the
//! dual box, on its edge where `T` is not zero, the gap is at most [`gap_of_distance`] of
//! `sqrt(trace(T R T R))`.

mod missed;
mod nearby;

use super::split::Part;
use super::{Problem, Settings};
use crate::Pair;
use crate::linalg::Factor;
use crate::model::Solution;
use crate::model::duality::gap_of_distance;
use crate::runtime::{Control, Status};
use crate::solvers::quasi_newton::{Candidates, QuasiNewton, rehearse};

const MOST_ROUNDS: usize = 100;
const MOST_ITERATIONS: u64 = 10_000;
/// The most steps of a round that is not meant to be the last.
const ROUGH_ITERATIONS: u64 = 40;
/// The method is not begun if it could not take this many steps.
const LEAST_ITERATIONS: f64 = 30.0;
/// The nanoseconds that a step spends on each entry, and on each multiplication of the factor.
const WORK_PER_ENTRY: f64 = 400.0;
const WORK_PER_COST: f64 = 0.3;

/// How sparse a graph must be.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub pairs: usize,
    /// In the units of [`Factor::factorize_cost`].
    pub factorize_cost: usize,
    /// For all the steps, in about nanoseconds. It is infinite if no other method could take over.
    pub work: f64,
}

impl Limits {
    /// For graphs on `size` variables that may be solved with this much work.
    pub fn of_work(size: usize, work: f64) -> Self {
        // A graph close to a forest takes a few steps, however small it is.
        let least = (2.0 * size as f64) * WORK_PER_ENTRY * LEAST_ITERATIONS;
        let step = work.max(least) / LEAST_ITERATIONS;
        let pairs = (step / WORK_PER_ENTRY) as usize;
        Self { pairs, factorize_cost: (step / WORK_PER_COST) as usize, work: work.max(least) }
    }

    fn can_hand_over(self) -> bool {
        self.work.is_finite()
    }
}

/// `None` if the graph is past the limits from the start. If it outgrows them later, the status is
/// the work limit.
pub(super) fn solve(
    problem: &Problem,
    part: &Part,
    limits: Limits,
    settings: Settings,
    control: &Control,
    report: &(dyn Fn(f64, f64) + Sync),
) -> Option<Solution> {
    let size = part.members.len();
    let entry = |a: usize, b: usize| part.entry(problem, a, b);
    let prepare = |mut pairs: Vec<Pair>| {
        // A pair is listed at most twice, so a longer list is not worth sorting.
        (pairs.len() <= 2 * limits.pairs).then_some(())?;
        pairs.sort_unstable();
        pairs.dedup();
        (pairs.len() <= limits.pairs).then_some(())?;
        let factor = Factor::within(size, &pairs, limits.factorize_cost)?;
        Some(Candidates::new(size, pairs, factor, entry))
    };
    let mut first: Vec<Pair> = part.start.iter().flat_map(|start| start.pairs()).collect();
    // Of strongly correlated data most strong pairs are no edges, and they would fill the factor.
    let is_whole = limits.can_hand_over() || part.strong.len() <= 2 * size;
    if is_whole {
        first.extend(&part.strong);
    } else {
        first.extend(strongest_of_each(size, &part.strong, |i, j| entry(i, j).residual(0.0, 0.0)));
    }
    let start = part.start.as_ref();
    // At unit variances the empty graph's objective is the size.
    let mut descent = rehearse(prepare(first)?, start, settings.tol, size as f64, control)
        .unwrap_or_else(|candidates| QuasiNewton::new(*candidates, start));
    let (mut lower_bound, mut status) = (f64::NEG_INFINITY, Status::Stalled);
    // While many pairs are still missing, an exact answer on the others is of no use.
    let mut rough = if is_whole { 0.0 } else { 1e-4 * size as f64 };
    let mut work_left = limits.work;
    for _ in 0..MOST_ROUNDS {
        let Candidates { ends, factor, .. } = &descent.candidates;
        let step =
            WORK_PER_ENTRY * ends.len() as f64 + WORK_PER_COST * factor.factorize_cost() as f64;
        let before = descent.iterations;
        let most = before.saturating_add((work_left / step) as u64).min(MOST_ITERATIONS);
        let exact = 0.5 * (settings.tol - descent.allowance()).max(descent.allowance());
        let until = if rough > exact { most.min(before + ROUGH_ITERATIONS) } else { most };
        descent.run(exact.max(rough), until, control, &|objective| report(objective, lower_bound));
        work_left -= step * (descent.iterations - before) as f64;
        let is_spent = descent.iterations >= most;
        // The dense method that takes over will measure the gap itself.
        if is_spent && limits.can_hand_over() {
            break;
        }
        let Some(mut missed) = missed::find(problem, part, &descent, control) else { break };
        if !missed.is_partial {
            let gap = gap_of_distance(missed.distance(&descent) + descent.allowance());
            lower_bound = lower_bound.max(descent.objective - gap - descent.allowance());
            report(descent.objective, lower_bound);
        }
        if descent.objective - lower_bound <= settings.tol {
            status = Status::Optimal;
            break;
        }
        let count = missed.outside.len() + missed.doubtful.len();
        if is_spent || (count == 0 && rough <= exact) {
            break;
        }
        let edges = descent.precision().pairs();
        let is_early = 50 * count > edges.len();
        rough = if is_early {
            0.5 * rough
        } else if count > 0 {
            0.01 * rough
        } else {
            0.0
        };
        if count > 0 {
            // Pairs that were let in and not used would fill the factor for nothing.
            let mut pairs =
                if is_early && rough > exact { edges } else { descent.candidates.pairs.clone() };
            missed::keep_worst(&mut missed.outside, size.max(pairs.len()));
            pairs.extend(missed.outside.iter().chain(&missed.doubtful).map(|at| at.0));
            let Some(candidates) = prepare(pairs) else {
                status = Status::WorkLimit;
                break;
            };
            let (start, ceiling) = (descent.precision(), descent.objective + descent.allowance());
            match rehearse(candidates, Some(&start), settings.tol, ceiling, control) {
                Ok(mut rehearsed) => {
                    rehearsed.iterations += descent.iterations;
                    descent = rehearsed;
                }
                Err(candidates) => descent.widen(*candidates),
            }
        }
    }
    Some(Solution {
        precision: descent.precision(),
        objective: descent.objective,
        lower_bound,
        status: control.stop_reason().filter(|_| status != Status::Optimal).unwrap_or(status),
        counters: vec![("iterations", descent.iterations)],
        dual: None,
    })
}

/// Each variable's two pairs that have the largest `value` in size.
fn strongest_of_each(
    size: usize,
    pairs: &[Pair],
    value: impl Fn(usize, usize) -> f64,
) -> Vec<Pair> {
    let mut best = vec![[(0.0, None); 2]; size];
    for &pair in pairs {
        let (i, j) = pair.ends();
        let offer = (value(i, j).abs(), Some(pair));
        for end in [i, j] {
            let [first, second] = best[end];
            if offer.0 > second.0 {
                best[end] = if offer.0 > first.0 { [offer, first] } else { [first, offer] };
            }
        }
    }
    best.into_iter().flatten().filter_map(|at| at.1).collect()
}
