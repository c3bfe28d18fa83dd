//! The dense search's scores, from the few entries of the fitted covariance that they need.
//!
//! A variable's circle is itself and its strongest neighbours. The score of the pair `ij` takes
//! the variance of `i` given the circle of `j`, and the reverse.

use super::{Graph, Problem};
use crate::graph::search::Score;
use crate::linalg::{PANEL_WIDTH, dense};
use crate::model::lone_edge;
use crate::runtime::Control;
use crate::{Matrix, Pair, Parallelism, SparseSymmetric};
use rayon::prelude::*;

const CIRCLE: usize = 10;

pub(super) struct Scores {
    /// Best first: a pair, its gain, and its ends' conditional variances multiplied.
    pub gains: Vec<(Pair, f64, f64)>,
    /// Weakest first.
    pub losses: Vec<Score>,
    /// The sorted pairs that would close a triangle, and so add little to the factor.
    pub near: Vec<Pair>,
}

fn circles(precision: &SparseSymmetric) -> Vec<Vec<usize>> {
    let strength = |&(pair, t): &(Pair, f64)| {
        t * t / (precision.diagonal[pair.ends().0] * precision.diagonal[pair.ends().1])
    };
    let mut entries = precision.entries.clone();
    entries.sort_by(|a, b| strength(b).total_cmp(&strength(a)));
    let mut circles: Vec<Vec<usize>> = (0..precision.size()).map(|i| vec![i]).collect();
    for (i, j) in entries.iter().map(|entry| entry.0.ends()) {
        circles[i].push(j);
        circles[j].push(i);
    }
    circles.iter_mut().for_each(|circle| circle.truncate(CIRCLE));
    circles
}

/// One variable's covariances with the circle of each of its partners.
struct Column {
    /// Each partner, ascending, with the start of its circle in `values`.
    partners: Vec<(usize, usize)>,
    values: Vec<f64>,
}

impl Column {
    fn with_circle_of(&self, partner: usize) -> &[f64] {
        &self.values[self.partners[self.partners.partition_point(|at| at.0 < partner)].1..]
    }
}

/// Streams the inverse once. Each variable's partners are itself and those it is paired with.
fn gather(
    graph: &Graph,
    circles: &[Vec<usize>],
    pairs: impl Iterator<Item = Pair>,
    control: &Control,
) -> Option<Vec<Column>> {
    let lone = |i: usize| Column { partners: vec![(i, 0)], values: Vec::new() };
    let mut columns: Vec<Column> = (0..circles.len()).map(lone).collect();
    for (i, j) in pairs.map(Pair::ends) {
        columns[i].partners.push((j, 0));
        columns[j].partners.push((i, 0));
    }
    let read = |inverse: &mut Vec<_>, (panel, columns): (usize, &mut [Column])| {
        graph.fit.candidates.factor.inverse_panel(panel * PANEL_WIDTH, inverse);
        for (b, Column { partners, values }) in columns.iter_mut().enumerate() {
            partners.sort_unstable();
            for (partner, start) in partners {
                *start = values.len();
                values.extend(circles[*partner].iter().map(|&row| inverse[row][b]));
            }
        }
        (!control.should_stop()).then_some(())
    };
    let share = circles.len().div_ceil(8 * PANEL_WIDTH);
    let panels = columns.par_chunks_mut(PANEL_WIDTH).enumerate().with_min_len(share);
    panels.try_for_each_init(|| vec![[0.0; PANEL_WIDTH]; circles.len()], read)?;
    Some(columns)
}

/// Scores the edges, the pairs of `pool` and those that close a triangle. `None` if told to stop.
pub(super) fn score(
    problem: &Problem,
    graph: &Graph,
    pool: &[Pair],
    control: &Control,
) -> Option<Scores> {
    let precision = graph.precision();
    let circles = circles(&precision);
    let mut near = Vec::new();
    for circle in &circles {
        let others = &circle[1..];
        let ends = Pair::all(others.len()).map(Pair::ends);
        near.extend(ends.map(|(a, b)| Pair::new(others[a], others[b])));
    }
    near.sort_unstable();
    near.dedup();
    let mut open = [&near, pool].concat();
    open.retain(|&pair| problem.is_open(pair) && !graph.has(pair));
    open.sort_unstable();
    open.dedup();
    let columns = gather(graph, &circles, open.iter().chain(graph.edges()).copied(), control)?;

    let invert = |(j, circle): (usize, &Vec<usize>)| {
        let entry = |a: usize, b: usize| columns[circle[a]].with_circle_of(j)[b];
        let block = Matrix::from_fn(circle.len(), circle.len(), entry);
        dense::log_det_and_inverse(&block, Parallelism::Serial).ok().map(|found| found.1)
    };
    let inverses: Vec<Option<Matrix>> = circles.par_iter().enumerate().map(invert).collect();
    let variance = |i: usize, j: usize| {
        // Given all others, which is the least that it can be.
        let least = 1.0 / precision.diagonal[i];
        let Some(inverse) = &inverses[j] else { return least };
        if let Some(a) = circles[j].iter().position(|&member| member == i) {
            return 1.0 / inverse[(a, a)];
        }
        let w = &columns[i].with_circle_of(j)[..circles[j].len()];
        let row = |a: usize| w[a] * (0..w.len()).map(|b| inverse[(b, a)] * w[b]).sum::<f64>();
        least.max(graph.fit.variances()[i] - (0..w.len()).map(row).sum::<f64>())
    };
    let describe = |pair: Pair| {
        let (i, j) = pair.ends();
        let entry = problem.entry(i, j);
        (variance(i, j) * variance(j, i), columns[i].with_circle_of(j)[0] - entry.s, entry.term)
    };
    let gain = |&pair: &Pair| {
        let (product, residual, term) = describe(pair);
        (pair, lone_edge::gain(residual.abs() / product.sqrt(), product.sqrt(), term), product)
    };
    let loss = |&(pair, t): &(Pair, f64)| {
        let (product, residual, term) = describe(pair);
        (pair, lone_edge::loss(t, product, residual, term))
    };
    let mut gains: Vec<_> =
        open.par_iter().map(gain).filter(|gain| gain.1 > problem.rules.edge_cost).collect();
    gains.sort_by(|a, b| b.1.total_cmp(&a.1));
    let optional = precision.entries.iter().filter(|entry| !problem.rules.is_required(entry.0));
    let mut losses: Vec<Score> = optional.map(loss).collect();
    losses.sort_by(|a, b| a.1.total_cmp(&b.1));
    Some(Scores { gains, losses, near })
}
