//! Branch and bound on the edges.
//!
//! The tree advances in rounds. Each round hands its best open nodes to tasks that know only the
//! incumbent at its start and stop after a quota of work; their findings are merged in order.
//! So the course of the search does not depend on the number of threads.

mod budget;
mod explore;
mod floor;
mod node;
mod passes;
mod queue;
mod ranking;
mod settings;
mod stages;
mod survivors;
#[cfg(test)]
mod tests;

use crate::Pair;
use crate::graph::bounds::{self, NodeBound};
use crate::graph::proof::{self, ProofStep};
use crate::graph::search::{self, Graph};
use crate::model::{GraphProblem, Solution, posedness};
use crate::runtime::{Control, Error, Result, Status};
use budget::Budget;
use explore::{Findings, Round};
use node::Node;
use queue::Queue;
use rayon::prelude::*;
pub use settings::Settings;
use survivors::Survivors;
pub use survivors::Verdicts;

/// A task's quota of work, and the work that a round aims at, once the tree is under way.
const TASK_WORK: u64 = 1_000_000;
const ROUND_WORK: u64 = 40_000_000;
const SHARPENING_WORK: u64 = 2_000_000;
/// The share of a time limit that the search may take, so that some is left for a bound.
const SEARCH_SHARE: f64 = 0.7;
/// A witness this near the final bound stands for it. A verifier forgives ten times as much.
const SAME_BOUND: f64 = 1e-8;
const MIN_TASKS: usize = 8;
const MAX_TASKS: usize = 512;

/// The best graph found, and what is proved about it.
pub struct Answer {
    /// Its objective and lower bound include the edge costs.
    pub solution: Solution,
    /// What is known of each pair.
    pub verdicts: Verdicts,
    /// The proof, if [`Settings::record`] is set. A step comes after its parent.
    pub steps: Vec<ProofStep>,
}

struct Tree<'a> {
    problem: &'a GraphProblem,
    settings: &'a Settings,
    control: &'a Control,
    bounds: Vec<&'a dyn NodeBound>,
    incumbent: Graph,
    queue: Queue,
    /// How many nodes the next round takes.
    tasks: usize,
    survivors: Survivors,
    /// The least bound of the graphs that were set aside as worse than the incumbent.
    least_discarded: f64,
    steps: Vec<ProofStep>,
    step_bytes: usize,
    /// The highest bound in the history.
    reported_bound: f64,
    nodes: u64,
    work: u64,
    /// How many evaluations each bound made.
    evaluations: Vec<u64>,
}

/// Searches for the best graph and then proves what it can. `start` is one more graph to try.
pub fn solve(
    problem: &GraphProblem,
    start: Option<&[Pair]>,
    settings: &Settings,
    control: &Control,
) -> Result<Answer> {
    if !problem.allows(&problem.required) {
        return Err(Error::Infeasible(
            "The required edges are forbidden, or pass the limit on edges or on a degree.".into(),
        ));
    }
    posedness::check_bounded(problem)?;
    let time_share = if settings.prove { SEARCH_SHARE } else { 1.0 };
    let found = match settings.search {
        true => search::search(problem, start, settings.effort, time_share, control)?,
        false => search::required_only(problem, control)?,
    };
    let mut counters = vec![("fits", found.fits), ("search_work", found.work)];
    if !settings.prove || control.stop_reason() == Some(Status::Unproved) {
        let status = control.stop_reason().unwrap_or(Status::Unproved);
        let solution = Solution { counters, ..found.graph.to_solution(f64::NEG_INFINITY, status) };
        return Ok(Answer { solution, verdicts: Verdicts::unproved(problem), steps: Vec::new() });
    }
    let all = if control.should_stop() { Vec::new() } else { bounds::applicable(problem) };
    let all: Vec<&dyn NodeBound> = all.iter().map(AsRef::as_ref).collect();
    let is_default = settings.work_limit.is_none() && control.time_limit().is_none();
    let is_hopeless = is_default && floor::cannot_be_raised(problem, &all, &found.graph);
    let settings =
        &Settings { work_limit: settings.work_limit.or(is_hopeless.then_some(0)), ..*settings };
    let (mut tree, status) = stages::grow(problem, settings, control, &all, found.graph)?;
    if status == Status::Optimal {
        tree.sharpen()?;
    }
    counters.extend([
        ("nodes", tree.nodes),
        ("proof_work", tree.work),
        ("peak_queue_bytes", tree.queue.peak_bytes() as u64),
    ]);
    counters
        .extend(tree.bounds.iter().map(|bound| bound.name()).zip(tree.evaluations.iter().copied()));
    let mut lower_bound = tree.lower_bound();
    let is_cut_short = matches!(status, Status::WorkLimit | Status::TimeLimit);
    if is_cut_short && (!problem.regularizer.is_none() || lower_bound == f64::NEG_INFINITY) {
        let floor = floor::bound(problem);
        if floor > lower_bound && settings.record {
            floor::record(&mut tree.steps, floor);
        }
        lower_bound = lower_bound.max(floor);
    }
    let solution = Solution { counters, ..tree.incumbent.to_solution(lower_bound, status) };
    let verdicts = tree.survivors.verdicts(problem, tree.queue.nodes(), tree.incumbent.value);
    let steps = proof::pruned(tree.steps, lower_bound.min(solution.objective) - SAME_BOUND);
    Ok(Answer { solution, verdicts, steps })
}

impl<'a> Tree<'a> {
    fn new(
        problem: &'a GraphProblem,
        settings: &'a Settings,
        control: &'a Control,
        bounds: Vec<&'a dyn NodeBound>,
        incumbent: Graph,
    ) -> Self {
        let mut queue = Queue::new(settings.memory_limit, !settings.record);
        queue.push(Node::root(problem.whole_region(), bounds.len()));
        Self {
            problem,
            settings,
            control,
            evaluations: vec![0; bounds.len()],
            bounds,
            incumbent,
            queue,
            tasks: MIN_TASKS,
            survivors: Survivors::default(),
            least_discarded: f64::INFINITY,
            steps: Vec::new(),
            step_bytes: 0,
            reported_bound: f64::NEG_INFINITY,
            nodes: 0,
            work: 0,
        }
    }

    /// Not capped by the incumbent, so that a false bound shows as one above the objective.
    fn lower_bound(&self) -> f64 {
        self.queue.least_bound().min(self.survivors.least_bound()).min(self.least_discarded)
    }

    /// Branches until the gap closes or a limit is reached. It also stops between rounds once it has
    /// done `pause` work, which unlike a limit cuts no evaluation short.
    fn grow(&mut self, work_limit: Option<u64>, pause: u64) -> Result<Status> {
        let mut budget = Budget::new(work_limit, self.control.time_limit());
        let mut reported = f64::NEG_INFINITY;
        loop {
            let (objective, bound) = (self.incumbent.value, self.lower_bound());
            // Reports thin out as the run grows, which keeps the history short.
            if bound > self.reported_bound && self.control.elapsed() > 1.02 * reported {
                (reported, self.reported_bound) = (self.control.elapsed(), bound);
                self.control.report(objective, bound.min(objective));
            }
            if objective - bound <= self.settings.tolerance(objective) {
                return Ok(Status::Optimal);
            }
            if let Some(status) = self.control.stop_reason() {
                return Ok(status);
            }
            let is_spent = budget.is_spent(self.work, objective - bound) || self.work >= pause;
            if is_spent || !self.has_room_for_steps() {
                return Ok(Status::WorkLimit);
            }
            if !self.run_round(&budget, false)? {
                return Ok(if self.queue.has_given_up() {
                    Status::WorkLimit
                } else {
                    Status::Stalled
                });
            }
        }
    }

    /// After a proof, spends a little more on the nodes within the tolerance. That settles which
    /// edges every optimal graph has.
    fn sharpen(&mut self) -> Result<()> {
        let limit = self.work + self.work / 4 + SHARPENING_WORK;
        let budget = Budget::new(Some(limit), None);
        while self.work < limit
            && self.has_room_for_steps()
            && !self.control.should_stop()
            && self.run_round(&budget, true)?
        {}
        Ok(())
    }

    fn has_room_for_steps(&self) -> bool {
        self.step_bytes <= self.settings.memory_limit
    }

    /// False if no node was left to work on.
    fn run_round(&mut self, budget: &Budget, is_strict: bool) -> Result<bool> {
        let nodes =
            self.queue.take(self.tasks, self.settings.cutoff(self.incumbent.value, is_strict));
        let (count, work_before) = (nodes.len(), self.work);
        if count == 0 {
            return Ok(false);
        }
        let round = Round {
            problem: self.problem,
            settings: self.settings,
            control: self.control,
            bounds: &self.bounds,
            incumbent: &self.incumbent,
            quota: TASK_WORK.min(self.work / 16),
            work_limit: budget.share(self.work, count),
            level: self.queue.level(),
            is_depth_first: self.queue.is_depth_first(),
            is_strict,
            first_step: self.steps.len(),
        };
        let first_step = round.first_step;
        let all: Vec<Result<Findings>> =
            nodes.into_par_iter().with_max_len(1).map(|node| round.explore(node)).collect();
        let edges_before = self.incumbent.edges.clone();
        for findings in all {
            self.merge(findings?, first_step);
        }
        if self.settings.search && self.incumbent.edges != edges_before {
            let found = search::improve(self.problem, self.incumbent.clone(), self.control)?;
            self.work += found.work;
            self.incumbent = found.graph;
        }
        for node in self.queue.shed() {
            self.survivors.add(node.bound, &node.shared_region);
        }
        if work_before == 0 {
            self.survivors.root =
                self.queue.nodes().next().map(|child| child.shared_region.clone());
        }
        let work_per_task = (self.work - work_before) / count as u64 + 1;
        self.tasks =
            ((ROUND_WORK.min(self.work / 4) / work_per_task) as usize).clamp(MIN_TASKS, MAX_TASKS);
        Ok(true)
    }

    fn merge(&mut self, findings: Findings, first_step: usize) {
        // Every task numbered its own steps from `first_step`.
        let shift = self.steps.len() - first_step;
        let renumber = |index: Option<usize>| {
            index.map(|index| if index >= first_step { index + shift } else { index })
        };
        for step in findings.steps {
            self.step_bytes += step.bytes();
            self.steps.push(ProofStep { parent: renumber(step.parent), ..step });
        }
        for mut node in findings.open {
            node.step = renumber(node.step);
            self.queue.push(node);
        }
        if findings.incumbent.value < self.incumbent.value {
            self.incumbent = findings.incumbent;
        }
        for (bound, region) in findings.leaves {
            self.survivors.add(bound, &region);
        }
        self.evaluations
            .iter_mut()
            .zip(findings.evaluations)
            .for_each(|(total, more)| *total += more);
        self.least_discarded = self.least_discarded.min(findings.least_discarded);
        self.nodes += findings.nodes;
        self.work += findings.work;
    }
}
