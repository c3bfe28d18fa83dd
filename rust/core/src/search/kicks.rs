//! Leaving a local optimum: force some edges in or out, descend again, keep what is better.

use super::descent::without;
use super::scores::Score;
use super::{Graph, Searcher};
use crate::Pair;
use crate::error::Result;

impl Searcher<'_> {
    /// Alternates kicks and tabu search until neither finds anything.
    pub(super) fn polish(&mut self, mut graph: Graph) -> Result<Graph> {
        loop {
            while let Some(better) = self.tabu(&graph)? {
                graph = self.descend(better, &[])?;
            }
            let before = graph.value;
            graph = self.kick_until_stuck(graph)?;
            if graph.value == before {
                return Ok(graph);
            }
        }
    }

    fn kick_until_stuck(&mut self, mut graph: Graph) -> Result<Graph> {
        let patience = 6 + (graph.edges.len() / 4).min(10);
        // Each kind of kick, adding and dropping, starts large and shrinks when it fails.
        let mut sizes = [1 + graph.edges.len() / 10; 2];
        let mut scores: [Option<Vec<Score>>; 2] = [None, None];
        let mut failures = 0;
        for kind in [0, 1].into_iter().cycle() {
            if failures >= patience || self.is_spent() {
                break;
            }
            let is_adding = kind == 0;
            let ranked = scores[kind].get_or_insert_with(|| match is_adding {
                true => self.gains(&graph, self.shortlist()),
                false => self.losses(&graph),
            });
            let kicked = self.draw(ranked, sizes[kind], failures / 2);
            match self.kick(&graph, &kicked, is_adding)? {
                Some(better) => (graph, failures, scores) = (better, 0, [None, None]),
                None => {
                    failures += 1;
                    sizes[kind] = sizes[kind].div_ceil(2);
                }
            }
        }
        Ok(graph)
    }

    /// Up to `count` pairs from near the top of `ranked`, from further down as `failures` grow.
    fn draw(&mut self, ranked: &[Score], count: usize, failures: usize) -> Vec<Pair> {
        let mut pool: Vec<Pair> =
            ranked.iter().take(count + failures * (count + 1)).map(|score| score.0).collect();
        (0..count.min(pool.len()))
            .map(|_| pool.swap_remove(self.random_below(pool.len())))
            .collect()
    }

    fn kick(&mut self, graph: &Graph, kicked: &[Pair], is_adding: bool) -> Result<Option<Graph>> {
        if kicked.is_empty() {
            return Ok(None);
        }
        let edges =
            if is_adding { [&graph.edges, kicked].concat() } else { without(&graph.edges, kicked) };
        let Some(trial) = self.fit(edges, Some(graph))? else { return Ok(None) };
        // A lone edge is spared, as dropping it again would only undo the kick.
        let spared = if kicked.len() == 1 { kicked } else { &[] };
        let Some(trial) = self.shrink_to_limits(trial, spared)? else { return Ok(None) };
        let first_edges = trial.edges.clone();
        let mut trial = self.descend(trial, kicked)?;
        if trial.edges != first_edges || trial.improves_on(graph) {
            trial = self.descend(trial, &[])?;
        }
        Ok(trial.improves_on(graph).then_some(trial))
    }
}
