//! The search for a good graph straight from samples, with no dense p x p matrix.
//!
//! It sets out from the heaviest forest. Each round scores a pool of pairs, makes a batch of moves
//! and keeps it if an exact refit says so. The pool is renewed by streaming `S` once more.

mod graph;
mod moves;
mod problem;
mod scores;
mod screen;
#[cfg(test)]
mod tests;

use crate::Pair;
use crate::graph::search::heaviest_forest;
use crate::linalg::Factor;
use crate::model::posedness::{DEPENDENT, fail_on_clique};
use crate::model::{GraphRules, Solution, lone_edge};
use crate::runtime::{Control, Error, Result, Status};
use graph::Graph;
use moves::Move;
use problem::Problem;
pub use problem::Source;
use std::collections::HashSet;

/// The work, in about nanoseconds of one thread, that a search with no time limit may spend.
const WORK: u64 = 60_000_000_000;
/// The final fit may spend this much more.
const FINAL_WORK: u64 = 25_000_000_000;
const TRIAL_ITERATIONS: u64 = 60;
/// No move may raise [`Factor::factorize_cost`] past this.
const COSTLIEST_FACTOR: usize = 1_000_000_000;
/// The error that a batch's fit may have, as a share of the gain predicted for it.
const SLACK: f64 = 0.01;
/// The pool is renewed when a round gains less than this share of the first round on that pool.
const RENEWAL_SHARE: f64 = 0.2;
const LEAST_REACH: usize = 8;
/// Near indices win ties, so that copies of a column form a path. Under a ridge, one variable with
/// many edges costs more than a path.
const TIE_BREAK: f64 = 1e-11;
/// The search ends after this many rounds in a row that gain next to nothing.
const PATIENCE: usize = 4;
const FINAL_TOL: f64 = 1e-8;

struct Searcher<'a> {
    problem: &'a Problem<'a>,
    control: &'a Control,
    graph: Graph,
    /// Pairs whose move was tried alone and did not pay.
    refused: HashSet<Pair>,
    /// Whether [`COSTLIEST_FACTOR`] has held back a move.
    is_fill_limited: bool,
    /// The most drops, and the most other moves, that the next round tries.
    reach: [usize; 2],
    work: u64,
    fits: u64,
    screens: u64,
}

/// The best graph that the search finds, with no lower bound. `given` is one more start.
///
/// Without `polish` it ends sooner, while rounds still gain a little.
pub fn search(
    source: Source,
    rules: &GraphRules,
    given: Option<&[Pair]>,
    polish: bool,
    control: &Control,
) -> Result<Solution> {
    let problem = &Problem::new(source, rules);
    if !rules.allows(&rules.required) {
        return Err(Error::Infeasible("The required edges are not allowed.".into()));
    }
    let empty = Graph::new(problem, Vec::new(), Factor::new(problem.size(), &[]), None);
    let refused = HashSet::new();
    let mut searcher = Searcher {
        problem,
        control,
        graph: empty,
        refused,
        is_fill_limited: false,
        reach: [most_reach(problem); 2],
        work: 0,
        fits: 0,
        screens: 0,
    };
    searcher.graph.refine(problem, FINAL_TOL, TRIAL_ITERATIONS, control)?;
    let empty_value = searcher.graph.value(problem);
    let pool = searcher.set_out(given)?;
    let is_settled = searcher.descend(pool, empty_value, if polish { 1e-5 } else { 1e-3 })?;

    let Searcher { mut graph, fits, screens, work, .. } = searcher;
    graph.refine(
        problem,
        FINAL_TOL,
        (FINAL_WORK / graph.iteration_work()).clamp(TRIAL_ITERATIONS, 5000),
        control,
    )?;
    let mut precision = graph.precision();
    problem.restore_units(&mut precision);
    let status = if is_settled && !graph.is_rough { Status::Unproved } else { Status::WorkLimit };
    Ok(Solution {
        precision,
        objective: graph.value(problem),
        lower_bound: f64::NEG_INFINITY,
        status: control.stop_reason().unwrap_or(status),
        counters: vec![("fits", fits), ("screens", screens), ("search_work", work)],
        dual: None,
    })
}

impl Searcher<'_> {
    fn is_spent(&self) -> bool {
        self.control.should_stop() || (self.control.time_limit().is_none() && self.work >= WORK)
    }

    /// The work of one pass over the inverse.
    fn streaming_work(&self) -> u64 {
        (self.graph.fit.candidates.factor.inverse_cost() / 3) as u64
    }

    fn screen(&mut self) -> Vec<Pair> {
        let (count, size) = (self.problem.sample_count(), self.problem.size());
        self.screens += 1;
        if matches!(self.problem.source, Source::Samples(_)) {
            self.work += self.streaming_work() + (size * size * (count + 40) / 40) as u64;
        }
        screen::promising_pairs(self.problem, &self.graph, self.control)
    }

    fn analyse(&mut self, mut edges: Vec<Pair>) -> (Vec<Pair>, Factor) {
        edges.sort_unstable();
        edges.dedup();
        let factor = Factor::new(self.problem.size(), &edges);
        self.work += factor.inverse_cost() as u64 / 30;
        (edges, factor)
    }

    fn fit(&mut self, (edges, factor): (Vec<Pair>, Factor), tol: f64) -> Result<Graph> {
        let mut graph = Graph::new(self.problem, edges, factor, Some(&self.graph));
        self.work +=
            graph.refine(self.problem, tol.max(FINAL_TOL), TRIAL_ITERATIONS, self.control)?;
        self.fits += 1;
        Ok(graph)
    }

    fn keep_if_better(&mut self, trial: Graph, margin: f64) -> bool {
        let is_better = trial.value(self.problem) < self.graph.value(self.problem) - margin;
        if is_better {
            self.graph = trial;
        }
        is_better
    }

    /// Moves to the better of the heaviest forest and `given`. Returns the first pool.
    fn set_out(&mut self, given: Option<&[Pair]>) -> Result<Vec<Pair>> {
        let problem = self.problem;
        let pool = self.screen();
        self.check_bounded(&pool)?;
        let gain = |&pair: &Pair| {
            let (i, j) = pair.ends();
            let entry = problem.entry(i, j);
            (pair, lone_edge::gain(entry.s.abs(), 1.0, entry.term) - TIE_BREAK * (j - i) as f64)
        };
        let forest = self.analyse(heaviest_forest(problem.rules, pool.iter().map(gain)));
        self.graph = self.fit(forest, 1e-4)?;
        if let Some(given) = given {
            let start = self.analyse([given, &problem.rules.required].concat());
            let is_known = |pair: &Pair| problem.is_open(*pair) || problem.rules.is_required(*pair);
            if problem.rules.allows(&start.0) && start.0.iter().all(is_known) {
                let trial = self.fit(start, 1e-4)?;
                self.keep_if_better(trial, 0.0);
            }
        }
        Ok(pool)
    }

    /// Fails on copies of a column, which are in the first `pool`, or if a clique may have more
    /// variables than there are samples. Other dependent sets show when they are fitted.
    fn check_bounded(&self, pool: &[Pair]) -> Result<()> {
        let problem = self.problem;
        if !problem.rules.regularizer.is_none() || matches!(problem.source, Source::Entries(_)) {
            return Ok(());
        }
        let correlation = |i: usize, j: usize| problem.s(i, j);
        let copies = pool.iter().map(|pair| pair.ends());
        let copies = copies.filter(|&(i, j)| 1.0 - correlation(i, j).powi(2) < DEPENDENT);
        let count = problem.sample_count();
        let is_possible = count < problem.size() && count * (count + 1) / 2 <= problem.rules.k;
        let too_many = is_possible.then(|| (0..=count).collect());
        let mut sets = copies.map(|(i, j)| vec![i, j]).chain(too_many);
        sets.try_for_each(|variables| fail_on_clique(problem.rules, variables))
    }

    /// Runs rounds until a fresh pool yields less than `share` of the gain so far. False if a
    /// limit ended the search first.
    fn descend(&mut self, mut pool: Vec<Pair>, empty_value: f64, share: f64) -> Result<bool> {
        // What the first round on the pool at hand gained.
        let mut first_gain = None;
        let mut idle = 0;
        while !self.is_spent() {
            let before = self.graph.value(self.problem);
            self.control.report(before, f64::NEG_INFINITY);
            let fits = self.fits;
            self.run_round(&pool)?;
            let gain = before - self.graph.value(self.problem);
            idle = if gain <= share * (empty_value - before).max(0.0) { idle + 1 } else { 0 };
            if idle >= PATIENCE || (idle > 1 && self.fits == fits) {
                return Ok(!self.is_fill_limited && !self.is_spent());
            }
            let is_used_up = idle == 0 && gain < RENEWAL_SHARE * *first_gain.get_or_insert(gain);
            if (idle == 1 || is_used_up) && !self.is_spent() {
                (pool, first_gain) = (self.screen(), None);
            }
        }
        Ok(false)
    }

    fn run_round(&mut self, pool: &[Pair]) -> Result<()> {
        if self.graph.is_rough {
            // The scores assume an optimal fit, so finish it first.
            self.work +=
                self.graph.refine(self.problem, 1e-2, 3 * TRIAL_ITERATIONS, self.control)?;
        }
        self.work += self.streaming_work();
        let Some(scores) = scores::score(self.problem, &self.graph, pool, self.control) else {
            return Ok(());
        };
        let batches = moves::plan(self.problem, &self.graph, &scores, &self.refused);
        for (kind, mut batch) in batches.into_iter().enumerate() {
            batch.truncate(self.reach[kind]);
            let made = self.try_batch(batch, &scores.near)?;
            self.reach[kind] =
                (2 * made).max(self.reach[kind] / 2).clamp(LEAST_REACH, most_reach(self.problem));
        }
        Ok(())
    }

    /// Makes a batch of moves, or else a part that is found to pay. Returns how many it made.
    fn try_batch(&mut self, mut batch: Vec<Move>, near: &[Pair]) -> Result<usize> {
        let (edges, value) = (self.graph.edges().to_vec(), self.graph.value(self.problem));
        let costliest = COSTLIEST_FACTOR.max(self.graph.fit.candidates.factor.factorize_cost());
        let (mut made, mut spare) = (0, Vec::new());
        while !batch.is_empty() && !self.is_spent() {
            let trial = self.analyse(moves::apply(&edges, &batch));
            if trial.1.factorize_cost() > costliest {
                self.is_fill_limited = true;
                reduce_fill(&mut batch, near);
                continue;
            }
            let predicted: f64 = batch.iter().map(|step| step.gain).sum();
            let price = self.problem.rules.edge_cost.max(1.0 / self.problem.sample_count() as f64);
            let trial = self.fit(trial, SLACK * predicted.min(0.2 * price * batch.len() as f64))?;
            let is_worthwhile = value - trial.value(self.problem) > 0.25 * predicted;
            moves::rank_by_fit(&mut batch, &trial);
            let is_better = self.keep_if_better(trial, FINAL_TOL);
            if is_better {
                made = batch.len();
            }
            if made > 0 && (is_worthwhile || !is_better || made == 1) {
                break;
            }
            if let [only] = batch[..] {
                self.refused.extend(only.add.or(only.drop));
                batch = spare.pop().into_iter().collect();
            } else {
                spare.extend(batch.drain(batch.len().div_ceil(3)..).take(2).rev());
                spare.drain(..spare.len().saturating_sub(LEAST_REACH));
            }
        }
        Ok(made)
    }
}

/// The largest batch. After a larger one the fit is nearly singular and converges slowly.
fn most_reach(problem: &Problem) -> usize {
    4 * LEAST_REACH + problem.size() / 10
}

/// Keeps the best quarter of the moves that close long cycles, which fill the factor most; if
/// there are none, of all moves.
fn reduce_fill(batch: &mut Vec<Move>, near: &[Pair]) {
    let is_far = |step: &Move| step.add.is_some_and(|pair| near.binary_search(&pair).is_err());
    let far = batch.iter().filter(|step| is_far(step)).count();
    if far == 0 {
        return batch.truncate(batch.len() / 4);
    }
    let mut seen = 0;
    batch.retain(|step| {
        seen += usize::from(is_far(step));
        !is_far(step) || seen <= far / 4
    });
}
