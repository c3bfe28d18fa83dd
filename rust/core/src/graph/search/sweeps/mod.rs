//! A search by scores alone, on a fit so cheap that no move needs checking.
//!
//! It swings the graph above and below its proper size. On the way back the edges compete afresh,
//! which mends the choices of earlier batches. Its best graph is a proposal for an exact refit.

mod fit;

use super::descent::{Batch, Crowding};
use super::scores::Fitted;
use super::starts::Start;
use super::{Effort, Found, Graph, Searcher};
use crate::Pair;
use crate::model::BigM;
use crate::runtime::Result;
pub(super) use fit::SweptFit;
use rayon::prelude::*;

/// The first swing moves this share of the edges, and the last one this.
const WIDEST: f64 = 0.5;
const NARROWEST: f64 = 0.03;
/// A swing's scores are raised at random by up to this share, so that no two swings are alike.
const NOISE: f64 = 0.5;
/// After a batch, the fit may be off by this share of what the batch is worth.
const BATCH_ERROR: f64 = 0.1;
/// The most sweeps after a batch. Four times as many may go by until every edge is matched.
const MOST_SWEEPS: usize = 10;
/// A batch of less than this share of the edges is no reason to go on.
const NEGLIGIBLE: f64 = 0.003;
/// Fewer variables than this are searched by exact fits alone, unless a glance will do.
const LEAST_SIZE: usize = 30;

/// Returns each lane's graph, which `best` takes in too. None where exact fits are the better way.
pub(super) fn run_lanes<'a>(
    forest: &[Pair],
    given: Option<&[Pair]>,
    effort: Effort,
    best: &mut Found,
    new_searcher: impl Fn(u64) -> Searcher<'a> + Sync,
) -> Result<Vec<Graph>> {
    let mut scout = new_searcher(0);
    let problem = scout.problem;
    let is_few = problem.size() < LEAST_SIZE || problem.k < problem.size();
    if !matches!(problem.regularizer.big_m, BigM::None) || (is_few && effort > Effort::Glance) {
        return Ok(Vec::new());
    }
    if effort > Effort::Glance {
        let base = best.graph.clone();
        let tree = scout.begin(Start::Edges(forest.to_vec()), &base)?;
        // A graph that stays about a forest has cheaper fits than a sweep.
        let is_sparse = 10 * scout.adds(&tree, &tree.edges, &[]).pairs.len() <= problem.size();
        // The answer must be no worse than an allowed graph that the caller gave.
        let own = given.filter(|edges| !is_sparse && problem.allows(edges));
        let own = own.map(|edges| scout.begin(Start::Edges(edges.to_vec()), &base)).transpose()?;
        best.absorb(vec![Ok(
            scout.found(own.filter(|own| own.value < tree.value).unwrap_or(tree))
        )])?;
        if is_sparse {
            return Ok(Vec::new());
        }
    }
    let run = |lane: u64| {
        let mut searcher = new_searcher(lane);
        let edges = given.filter(|_| lane == 0).unwrap_or(forest);
        let graph = searcher.swing(edges, effort).map(|fit| {
            searcher.slack =
                if effort == Effort::Glance { 1e-4 * problem.size() as f64 } else { 0.0 };
            searcher.fit_from(fit.precision().pairs(), Some(fit.precision()))
        });
        Ok(graph.transpose()?.flatten().map(|graph| searcher.found(graph)))
    };
    let lanes = if effort == Effort::Full { 2 } else { 1 };
    let runs: Vec<Option<Found>> = (0..lanes).into_par_iter().map(run).collect::<Result<_>>()?;
    let graphs: Vec<Graph> = runs.iter().flatten().map(|run| run.graph.clone()).collect();
    if !graphs.is_empty() {
        best.absorb(runs.into_iter().flatten().map(Ok).collect())?;
    }
    Ok(graphs)
}

impl<'a> Searcher<'a> {
    /// The best allowed graph that swings from `edges` meet, unless the rough fit broke down.
    fn swing(&mut self, edges: &[Pair], effort: Effort) -> Option<SweptFit<'a>> {
        let mut fit = SweptFit::new(self.problem);
        self.follow(&mut fit, edges, 1e-3 * edges.len() as f64)?;
        let mut best = (self.return_to_size(&mut fit)?, fit.clone());
        let (swings, most_work) = effort.swings();
        for turn in 0.. {
            let progress = (turn as f64 / swings as f64).max(self.work as f64 / most_work as f64);
            if progress >= 1.0 || self.is_spent() {
                break;
            }
            let share = WIDEST * (NARROWEST / WIDEST).powf(progress);
            let count = 1 + (share * fit.precision().entries.len() as f64) as usize;
            // Swings upwards find edges that pay only together, and gain the most.
            let pushed = self.push(&mut fit, count, turn % 3 != 2);
            let Some(value) = pushed.and_then(|()| self.return_to_size(&mut fit)) else { break };
            if value < best.0 {
                best = (value, fit.clone());
            }
        }
        self.follow(&mut best.1, &[], 1e-5)?;
        Some(best.1)
    }

    /// Toggles `pairs`, and sweeps until a sweep moves the objective by less than `tol`.
    fn follow(&mut self, fit: &mut SweptFit, pairs: &[Pair], tol: f64) -> Option<()> {
        fit.toggle(pairs);
        // A new edge's entry is far off until both its ends have been visited twice.
        let least = if pairs.is_empty() { 1 } else { 2 };
        for done in 1..=4 * MOST_SWEEPS {
            self.work += fit.sweep_work();
            let moved = fit.sweep()?;
            let is_enough = (moved <= tol && done >= least) || done >= MOST_SWEEPS;
            if self.control.should_stop() || (is_enough && moved.is_finite()) {
                return moved.is_finite().then_some(());
            }
        }
        None
    }

    fn apply(&mut self, fit: &mut SweptFit, batch: &Batch) -> Option<()> {
        self.follow(fit, &batch.pairs, BATCH_ERROR * batch.weakest * batch.pairs.len() as f64)
    }

    /// Adds the best `count` pairs or drops the weakest, whatever their price.
    fn push(&mut self, fit: &mut SweptFit, mut count: usize, is_up: bool) -> Option<()> {
        while count > 0 && !self.is_spent() {
            let mut scores =
                if is_up { self.gains(fit, self.shortlist()) } else { self.losses(fit) };
            scores.iter_mut().for_each(|score| score.1 *= 1.0 + NOISE * self.random.uniform());
            scores.sort_by(|a, b| if is_up { b.1.total_cmp(&a.1) } else { a.1.total_cmp(&b.1) });
            let mut crowding = Crowding::new(self.problem.size(), &fit.precision().pairs());
            let batch: Batch =
                scores.into_iter().filter(|score| crowding.admit(score.0)).take(count).collect();
            if batch.pairs.is_empty() {
                break;
            }
            count -= batch.pairs.len();
            self.apply(fit, &batch)?;
        }
        Some(())
    }

    /// Drops until the limits hold, then drops and adds what pays. Returns the objective there.
    fn return_to_size(&mut self, fit: &mut SweptFit) -> Option<f64> {
        let problem = self.problem;
        let (mut edges, mut price) = (fit.precision().pairs(), problem.edge_cost);
        while !problem.is_within_limits(&edges) {
            let over = edges.len().saturating_sub(problem.k);
            let batch = self.excess(fit, &edges, &[], over.div_ceil(2).max(edges.len() / 100));
            if batch.pairs.is_empty() || self.control.should_stop() {
                return None;
            }
            self.apply(fit, &batch)?;
            (edges, price) = (fit.precision().pairs(), batch.weakest);
        }
        // What is dropped stays out, as rough scores could otherwise send it back and forth.
        let (mut dropped, mut idle) = (Vec::new(), 0);
        for is_adding in [false, true].into_iter().cycle() {
            if idle == 2 || self.is_spent() {
                break;
            }
            let batch = match is_adding {
                true => self.adds(fit, &edges, &dropped),
                false => self.drops(fit, &edges, &[]),
            };
            let least = if problem.edge_cost > 0.0 { NEGLIGIBLE * edges.len() as f64 } else { 0.0 };
            idle = if batch.pairs.len() as f64 > least { 0 } else { idle + 1 };
            if !batch.pairs.is_empty() {
                self.apply(fit, &batch)?;
                (edges, price) = (fit.precision().pairs(), batch.weakest);
                dropped.extend(batch.pairs.iter().filter(|_| !is_adding));
            }
        }
        self.follow(fit, &[], 0.5 * price.max(problem.edge_cost))?;
        self.work += (problem.size().pow(3) / 80) as u64;
        fit.value()
    }
}
