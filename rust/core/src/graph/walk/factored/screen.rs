//! Streams `S` past the fitted covariance, to find each variable's most promising partners.

use super::super::Source;
use super::Factored;
use crate::Pair;
use crate::linalg::PANEL_WIDTH;
use crate::model::Panels;
use crate::runtime::Control;
use multiversion::multiversion;
use rayon::prelude::*;

/// Near indices win ties, so that copies of a column form a path. Under a ridge, one variable with
/// many edges costs more than a path.
pub const TIE_BREAK: f64 = 1e-11;
const PARTNERS: usize = 6;
/// The panels are dealt to this many tasks, whatever the number of threads.
const TASKS: usize = 8;
/// The screen's score understates a gain, so it passes pairs at this share of the edge cost.
const LENIENCE: f64 = 0.6;

/// For each variable, the partners of highest score so far.
struct Shortlists {
    best: Vec<[(f64, usize); PARTNERS]>,
    /// The score that a new partner must pass.
    floors: Vec<f64>,
}

impl Shortlists {
    fn new(size: usize, floor: f64) -> Self {
        Self { best: vec![[(floor, usize::MAX); PARTNERS]; size], floors: vec![floor; size] }
    }

    fn offer(&mut self, variable: usize, score: f64, partner: usize) {
        if score > self.floors[variable] {
            let list = &mut self.best[variable];
            let place = list.partition_point(|held| held.0 >= score);
            list[place..].rotate_right(1);
            list[place] = (score, partner);
            self.floors[variable] = list[PARTNERS - 1].0;
        }
    }

    fn entries(&self) -> impl Iterator<Item = (usize, f64, usize)> {
        let lists = self.best.iter().enumerate();
        let all = lists.flat_map(|(i, list)| list.iter().map(move |&(score, j)| (i, score, j)));
        all.filter(|entry| entry.2 != usize::MAX)
    }
}

/// Sorted pairs that could be added to `graph`. A run that must stop gets only some of them.
pub(super) fn promising_pairs(graph: &Factored, control: &Control) -> Vec<Pair> {
    let (problem, size) = (graph.problem, graph.problem.size());
    if let Source::Entries(s) = &problem.source {
        return s.pairs().into_iter().filter(|&pair| problem.rules.is_open(pair)).collect();
    }
    let s = problem.covariance().expect("all of S is known");
    let members: Vec<usize> = (0..size).collect();
    let panels = Panels::new(s, &members);
    let floor = -(-LENIENCE * problem.rules.edge_cost).exp_m1();
    let spare = problem.rules.spare_degrees(graph.edges());
    let can_add = |i: usize, j: usize| {
        let pair = Pair::new(i, j);
        spare[i] > 0
            && spare[j] > 0
            && problem.rules.is_open(pair)
            && graph.edges().binary_search(&pair).is_err()
    };
    let scales: Vec<f64> = graph.fit.variances().iter().map(|w| 1.0 / w).collect();
    let task = |first: usize| {
        let mut lists = Shortlists::new(size, floor);
        let mut inverse = vec![[0.0; PANEL_WIDTH]; size];
        for panel in (first..panels.count()).step_by(TASKS).take_while(|_| !control.should_stop()) {
            if !graph.edges().is_empty() {
                graph.fit.candidates.factor.inverse_panel(panel * PANEL_WIDTH, &mut inverse);
            }
            screen_panel(&panels, panel, &inverse, &scales, &can_add, &mut lists);
        }
        lists
    };
    let mut merged = Shortlists::new(size, floor);
    for lists in (0..TASKS).into_par_iter().map(task).collect::<Vec<_>>() {
        lists.entries().for_each(|(i, score, j)| merged.offer(i, score, j));
    }
    let mut pairs: Vec<Pair> = merged.entries().map(|(i, _, j)| Pair::new(i, j)).collect();
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

/// The score is `((r - w) / (1 - w^2))^2`, for a sample correlation `r` and a fitted one `w`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn screen_panel(
    panels: &Panels<'_>,
    panel: usize,
    inverse: &[[f64; PANEL_WIDTH]],
    scales: &[f64],
    can_add: &dyn Fn(usize, usize) -> bool,
    lists: &mut Shortlists,
) {
    let first = panel * PANEL_WIDTH;
    panels.for_each_row(
        panel,
        #[inline(always)]
        |i, row| {
            let (mut scores, mut has_news) = ([0.0; PANEL_WIDTH], false);
            let own_floor = lists.floors[i];
            let columns = scales[first..].iter().zip(&lists.floors[first..]);
            let entries = row.iter().zip(&inverse[i]).zip(columns);
            for (score, ((s, w), (scale, &floor))) in scores.iter_mut().zip(entries) {
                let scale = scale * scales[i];
                *score = (s - w).powi(2) * scale / (1.0 - w * w * scale).powi(2);
                has_news |= (*score > floor) | (*score > own_floor);
            }
            for (j, &score) in (first..).zip(&scores[..if has_news { row.len() } else { 0 }]) {
                let score = score - TIE_BREAK * (i - j) as f64;
                if score > lists.floors[i].min(lists.floors[j]) && can_add(i, j) {
                    lists.offer(i, score, j);
                    lists.offer(j, score, i);
                }
            }
        },
    );
}
