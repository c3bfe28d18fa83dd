//! Descent to a local optimum by batches of adds and drops.

use super::scores::Score;
use super::{Graph, Searcher};
use crate::Pair;
use crate::runtime::Result;

/// A batch takes no edge that is this many times weaker than its best.
const BATCH_SPREAD: f64 = 12.0;
/// An edge that gains less than this fits only rounding error.
const USELESS: f64 = 1e-12;
/// The error that a batch's fit may have, in edge costs for each edge of the batch.
const SLACK_PER_EDGE: f64 = 0.03;

pub(crate) fn without(edges: &[Pair], dropped: &[Pair]) -> Vec<Pair> {
    let mut dropped = dropped.to_vec();
    dropped.sort_unstable();
    edges.iter().copied().filter(|edge| dropped.binary_search(edge).is_err()).collect()
}

/// Scores assume that nothing near an edge changes, so a batch touches each variable sparingly.
pub(crate) struct Crowding {
    room: Vec<usize>,
}

impl Crowding {
    pub fn new(size: usize, edges: &[Pair]) -> Self {
        let mut degrees = vec![0; size];
        for (i, j) in edges.iter().map(|edge| edge.ends()) {
            degrees[i] += 1;
            degrees[j] += 1;
        }
        Self { room: degrees.iter().map(|degree| 1 + degree / 6).collect() }
    }

    pub fn admit(&mut self, pair: Pair) -> bool {
        let (i, j) = pair.ends();
        let has_room = self.room[i] > 0 && self.room[j] > 0;
        if has_room {
            self.room[i] -= 1;
            self.room[j] -= 1;
        }
        has_room
    }
}

impl Searcher<'_> {
    /// How many pairs outside the graph are scored in full.
    pub(super) fn shortlist(&self) -> usize {
        let size = self.problem.size();
        40 + (4 * size).min(self.problem.k.saturating_mul(20))
    }

    /// Adds and drops until neither pays. Pairs in `frozen` stay as they are.
    pub(super) fn descend(&mut self, mut graph: Graph, frozen: &[Pair]) -> Result<Graph> {
        let mut idle = 0;
        for is_adding in [true, false].into_iter().cycle() {
            if idle == 2 || self.is_spent() {
                break;
            }
            let batch = match is_adding {
                true => self.adds(&graph, frozen),
                false => self.drops(&graph, frozen),
            };
            idle += 1;
            if let Some(better) = self.try_batch(&graph, &batch, is_adding)? {
                (graph, idle) = (better, 0);
            }
        }
        Ok(graph)
    }

    /// Applies the batch, or else the longest leading part that is found to pay.
    fn try_batch(
        &mut self,
        graph: &Graph,
        mut batch: &[Pair],
        is_adding: bool,
    ) -> Result<Option<Graph>> {
        while !batch.is_empty() && !self.is_spent() {
            self.slack = SLACK_PER_EDGE * self.problem.edge_cost * batch.len() as f64;
            let edges = if is_adding {
                [&graph.edges, batch].concat()
            } else {
                without(&graph.edges, batch)
            };
            let mut trial = self.fit(edges, Some(graph))?;
            // The gains of a large batch are overstated, but part of it may still pay.
            if let Some(grown) = trial
                .as_ref()
                .filter(|grown| is_adding && batch.len() >= 4 && !grown.improves_on(graph))
            {
                let weak = self.drops(grown, &[]);
                trial = self.fit(without(&grown.edges, &weak), Some(grown))?;
            }
            self.slack = 0.0;
            if let Some(trial) = trial.filter(|trial| trial.improves_on(graph)) {
                return Ok(Some(trial));
            }
            batch = &batch[..(batch.len() + 1) / 3];
        }
        Ok(None)
    }

    /// Pairs that are worth their cost. Those in `frozen` stay out.
    pub(super) fn adds(&mut self, graph: &Graph, frozen: &[Pair]) -> Vec<Pair> {
        let (problem, mut batch) = (self.problem, Vec::new());
        let room = problem.k.saturating_sub(graph.edges.len());
        if room == 0 {
            return batch;
        }
        let mut spare = problem.spare_degrees(&graph.edges);
        // Under degree limits the best pairs are often blocked, so look further.
        let most = self.shortlist() * if problem.max_degree.is_some() { 8 } else { 1 };
        let mut crowding = Crowding::new(problem.size(), &graph.edges);
        let mut least = problem.edge_cost.max(USELESS);
        for (pair, gain) in self.gains(graph, most) {
            if gain <= least || batch.len() == room {
                break;
            }
            let (i, j) = pair.ends();
            if spare[i] > 0 && spare[j] > 0 && !frozen.contains(&pair) && crowding.admit(pair) {
                spare[i] -= 1;
                spare[j] -= 1;
                least = least.max(gain / BATCH_SPREAD);
                batch.push(pair);
            }
        }
        batch
    }

    /// Edges that are not worth their cost.
    fn drops(&mut self, graph: &Graph, frozen: &[Pair]) -> Vec<Pair> {
        let cost = self.problem.edge_cost;
        if cost == 0.0 {
            return Vec::new();
        }
        let mut crowding = Crowding::new(self.problem.size(), &graph.edges);
        let weak = self.losses(graph).into_iter().take_while(|score| score.1 < cost);
        weak.map(|score| score.0)
            .filter(|pair| !frozen.contains(pair) && crowding.admit(*pair))
            .collect()
    }

    /// Some of the weakest edges of a graph that is past the limits, sparing `frozen` if it can.
    fn excess(&mut self, graph: &Graph, frozen: &[Pair], most: usize) -> Vec<Pair> {
        let problem = self.problem;
        let mut losses: Vec<Score> = self.losses(graph);
        losses.sort_by_key(|score| frozen.contains(&score.0));
        let mut spare = problem.spare_degrees(&graph.edges);
        // Losses change as neighbours go, so only the very weakest go at once.
        let excess =
            graph.edges.len().saturating_sub(problem.k).min(most).min(1 + losses.len() / 8);
        let by_degree = spare.iter().any(|&spare| spare < 0);
        let mut crowding = Crowding::new(problem.size(), &graph.edges);
        let mut batch = Vec::new();
        for &(pair, _) in losses.iter().take(if by_degree { usize::MAX } else { excess }) {
            let (i, j) = pair.ends();
            if (!by_degree || spare[i] < 0 || spare[j] < 0) && crowding.admit(pair) {
                spare[i] += 1;
                spare[j] += 1;
                batch.push(pair);
            }
        }
        batch
    }

    /// The edges of an exactly fitted graph, less those whose entries are zero but for rounding.
    pub(super) fn useful_edges(&mut self, graph: &Graph) -> Vec<Pair> {
        let useless = self.losses(graph).into_iter().take_while(|score| score.1 < USELESS);
        without(&graph.edges, &useless.map(|score| score.0).collect::<Vec<_>>())
    }

    /// Drops the weakest edges until the graph is within the limits, sparing `frozen` if it can.
    pub(super) fn shrink_to_limits(
        &mut self,
        mut graph: Graph,
        frozen: &[Pair],
    ) -> Result<Option<Graph>> {
        while !self.problem.is_within_limits(&graph.edges) {
            if self.control.should_stop() {
                return Ok(None);
            }
            let most = graph.edges.len().saturating_sub(self.problem.k).div_ceil(4);
            let batch = self.excess(&graph, frozen, most);
            match self.fit(without(&graph.edges, &batch), Some(&graph))? {
                Some(smaller) if !batch.is_empty() => graph = smaller,
                _ => return Ok(None),
            }
        }
        Ok(Some(graph))
    }
}
