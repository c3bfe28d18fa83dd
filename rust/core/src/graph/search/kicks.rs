//! Leaving a local optimum: force some edges in or out, descend again, keep what is better.

use super::descent::without;
use super::scores::{Score, neighbours};
use super::{APART, Graph, Searcher};
use crate::Pair;
use crate::runtime::Result;

/// A kick with a large gain suggests many local optima, so it earns this many more tries.
const TRIES_PER_SUCCESS: usize = 8;

#[derive(Clone, Copy)]
enum Kick {
    /// Add pairs that nearly pay.
    AddPromising,
    /// Drop edges that barely pay.
    DropWeak,
    /// Add pairs around one variable. Edges of a nearly singular clique pay only together.
    FillNeighbourhood,
    /// Drop one variable's edges, so that it may attach elsewhere.
    Isolate,
}

const KICKS: [Kick; 4] =
    [Kick::AddPromising, Kick::DropWeak, Kick::FillNeighbourhood, Kick::Isolate];

impl Searcher<'_> {
    /// With all `k` edges in use, swaps in the pairs that promise more than the weakest edges hold.
    pub(super) fn exchange(&mut self, mut graph: Graph) -> Result<Graph> {
        let mut most = usize::MAX;
        while graph.edges.len() == self.problem.k && most > 0 && !self.is_spent() {
            let (gains, losses) = (self.gains(&graph, self.shortlist()), self.losses(&graph));
            let promising = gains.iter().zip(&losses).take_while(|(gain, loss)| gain.1 > loss.1);
            let batch: Vec<Pair> = promising.take(most).map(|(gain, _)| gain.0).collect();
            match self.kick(&graph, &batch, true)? {
                Some(better) => graph = better,
                None => most = batch.len() / 3,
            }
        }
        Ok(graph)
    }

    /// Follows tabu search for as long as it finds better graphs.
    pub(super) fn settle(&mut self, graph: Graph) -> Result<Graph> {
        let mut graph = self.descend(graph, &[])?;
        while let Some(better) = self.tabu(&graph)? {
            graph = self.descend(better, &[])?;
        }
        Ok(graph)
    }

    /// Kicks until many in a row have failed, starting with the union of `graph` and `other`.
    pub(super) fn polish(&mut self, mut graph: Graph, other: &Graph) -> Result<Graph> {
        let before = graph.value;
        if let Some(better) = self.kick(&graph, &without(&other.edges, &graph.edges), true)? {
            graph = better;
        }
        // Kicks on ranked pairs start large, and shrink when they fail.
        let mut sizes = [1 + graph.edges.len() / 10; 2];
        let (mut gains, mut losses) = (None, None);
        let (mut failures, mut successes) = (0, 0);
        for kind in KICKS.into_iter().cycle() {
            if failures >= 6 + (graph.edges.len() / 4).min(10) + TRIES_PER_SUCCESS * successes
                || self.is_spent()
            {
                break;
            }
            let reach = failures / KICKS.len();
            let kicked = match kind {
                Kick::AddPromising => {
                    let ranked = gains.get_or_insert_with(|| self.gains(&graph, self.shortlist()));
                    self.draw_ranked(ranked, &mut sizes[0], reach)
                }
                Kick::DropWeak => {
                    let ranked = losses.get_or_insert_with(|| self.losses(&graph));
                    self.draw_ranked(ranked, &mut sizes[1], reach)
                }
                Kick::FillNeighbourhood | Kick::Isolate => self.draw_local(&graph, kind),
            };
            failures += 1;
            let is_adding = matches!(kind, Kick::AddPromising | Kick::FillNeighbourhood);
            if let Some(better) = self.kick(&graph, &kicked, is_adding)? {
                successes += usize::from(graph.value - better.value > APART);
                (graph, failures, gains, losses) = (better, 0, None, None);
                if matches!(kind, Kick::AddPromising | Kick::DropWeak) {
                    sizes[usize::from(!is_adding)] = 2 * kicked.len();
                }
            }
        }
        if graph.value < before { self.settle(graph) } else { Ok(graph) }
    }

    /// A distant local optimum: a third of the edges go, and may not come straight back.
    pub(super) fn shake(&mut self, graph: &Graph) -> Result<Graph> {
        let optional = without(&graph.edges, &self.problem.required);
        let count = optional.len().div_ceil(3);
        let dropped = self.draw(optional, count);
        let Some(trial) = self.fit(without(&graph.edges, &dropped), Some(graph))? else {
            return Ok(graph.clone());
        };
        let trial = self.descend(trial, &dropped)?;
        self.descend(trial, &[])
    }

    fn draw(&mut self, mut pool: Vec<Pair>, count: usize) -> Vec<Pair> {
        (0..count.min(pool.len()))
            .map(|_| pool.swap_remove(self.random.below(pool.len())))
            .collect()
    }

    /// Takes `size` pairs from near the top of `ranked`, and halves `size` for the next time.
    fn draw_ranked(&mut self, ranked: &[Score], size: &mut usize, reach: usize) -> Vec<Pair> {
        let count = std::mem::replace(size, size.div_ceil(2));
        self.draw(
            ranked.iter().take(count + reach * (count + 1)).map(|score| score.0).collect(),
            count,
        )
    }

    fn draw_local(&mut self, graph: &Graph, kind: Kick) -> Vec<Pair> {
        if graph.edges.is_empty() {
            return Vec::new();
        }
        let problem = self.problem;
        let lists = neighbours(graph);
        let ends = <[usize; 2]>::from(graph.edges[self.random.below(graph.edges.len())].ends());
        let side = self.random.below(2);
        let (centre, partner) = (ends[side], ends[1 - side]);
        let pool: Vec<Pair> = if matches!(kind, Kick::Isolate) {
            lists[centre]
                .iter()
                .map(|&other| Pair::new(centre, other))
                .filter(|&edge| !problem.is_required(edge))
                .collect()
        } else {
            let mut near = [&lists[centre][..], &lists[partner][..]].concat();
            near.sort_unstable();
            near.dedup();
            let among =
                Pair::all(near.len()).map(|at| Pair::new(near[at.ends().0], near[at.ends().1]));
            among
                .filter(|&pair| problem.is_open(pair) && graph.edges.binary_search(&pair).is_err())
                .collect()
        };
        let count = 1 + self.random.below(10);
        self.draw(pool, count)
    }

    pub(super) fn kick(
        &mut self,
        graph: &Graph,
        kicked: &[Pair],
        is_adding: bool,
    ) -> Result<Option<Graph>> {
        if kicked.is_empty() {
            return Ok(None);
        }
        let edges =
            if is_adding { [&graph.edges, kicked].concat() } else { without(&graph.edges, kicked) };
        let Some(trial) = self.fit(edges, Some(graph))? else { return Ok(None) };
        // A lone edge is spared, as dropping it again would only undo the kick.
        let spared = if kicked.len() == 1 { kicked } else { &[] };
        let Some(trial) = self.shrink_to_limits(trial, spared)? else { return Ok(None) };
        let mut trial = self.descend(trial, kicked)?;
        if trial.edges != graph.edges {
            trial = self.descend(trial, &[])?;
        }
        Ok(trial.improves_on(graph).then_some(trial))
    }
}
