//! Tabu search on the quadratic model of the likelihood, where a move costs one sweep.
//!
//! On a pool of doubtful pairs the model is a best-subset regression. Sweeping its Hessian keeps
//! the exact model change of every add and drop at hand. The best subsets are then refitted.

use super::descent::without;
use super::{Graph, Searcher};
use crate::linalg::dense;
use crate::linalg::vector::{axpy_inline, column};
use crate::model::Penalty;
use crate::runtime::Result;
use crate::solvers::newton::hessian::{cholesky_work, fill_lower, weight};
use crate::{Matrix, Pair, Parallelism};
use multiversion::multiversion;

/// The most edges and variables for which the model is formed.
const LARGEST_MODEL: usize = 1200;
/// The most pairs of the pool inside the graph, and the most outside it.
const POOL_SIDE: usize = 110;
const MOVES_PER_PAIR: usize = 6;
const REFITS: usize = 5;
const LANES: usize = 8;
const MOST_ROWS: usize = (2 * POOL_SIDE + 1).next_multiple_of(LANES);

/// The lower triangle of the pool's Hessian, swept on the pairs that are in, with the right-hand
/// side as the row below it. Zeros pad the rows to whole blocks.
struct Model {
    pool: Vec<Pair>,
    is_in: Vec<bool>,
    swept: Matrix,
}

impl Model {
    /// The change in the model from toggling a pair, without the edge cost.
    fn change(&self, a: usize) -> f64 {
        -0.5 * self.swept[(self.pool.len(), a)].powi(2) / self.swept[(a, a)]
    }

    fn toggle(&mut self, a: usize) {
        sweep(&mut self.swept, a, self.is_in[a]);
        self.is_in[a] = !self.is_in[a];
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn sweep(matrix: &mut Matrix, a: usize, is_reverse: bool) {
    let (rows, data) = (matrix.nrows(), matrix.as_mut_slice());
    let mut pivot = [0.0; MOST_ROWS];
    pivot.iter_mut().zip(data[a..].iter().step_by(rows).take(a)).for_each(|(to, from)| *to = *from);
    pivot[a..rows].copy_from_slice(&data[a * rows..][a..rows]);
    let inverse = 1.0 / pivot[a];
    let scale = if is_reverse { -inverse } else { inverse };
    let (values, blocks) = (&pivot[..rows], pivot[..rows].as_chunks::<LANES>().0);
    for (b, target) in data.chunks_exact_mut(rows).enumerate() {
        if b == a {
            target.iter_mut().zip(values).for_each(|(to, from)| *to = from * scale);
            target[a] = -inverse;
            continue;
        }
        // Whole blocks are quicker, though the first reaches above the diagonal.
        let (weight, first) = (-values[b] * inverse, b / LANES);
        for (to, from) in
            target.as_chunks_mut::<LANES>().0[first..].iter_mut().zip(&blocks[first..])
        {
            axpy_inline(weight, from, to);
        }
        target[a] = values[b] * scale;
    }
}

impl Searcher<'_> {
    /// A better graph, if the model leads to one.
    pub(super) fn tabu(&mut self, graph: &Graph) -> Result<Option<Graph>> {
        let Some(mut model) = self.model(graph) else { return Ok(None) };
        let pool = model.pool.clone();
        let settled = without(&graph.edges, &pool);
        let mut best: Option<Graph> = None;
        for subset in self.walk(&mut model, graph) {
            let chosen = pool.iter().zip(subset).filter_map(|(&pair, is_in)| is_in.then_some(pair));
            let trial = self.fit(chosen.chain(settled.iter().copied()).collect(), Some(graph))?;
            if trial.as_ref().is_some_and(|trial| trial.improves_on(best.as_ref().unwrap_or(graph)))
            {
                best = trial;
            }
        }
        Ok(best)
    }

    fn model(&mut self, graph: &Graph) -> Option<Model> {
        let (problem, precision) = (self.problem, &graph.fit.precision);
        let is_capped = |&(pair, t): &(Pair, f64)| {
            t.abs() >= problem.regularizer.term(pair.ends().0, pair.ends().1).cap
        };
        let is_too_large = problem.size() + graph.edges.len() > LARGEST_MODEL;
        if is_too_large || self.is_spent() || precision.entries.iter().any(is_capped) {
            return None;
        }
        let weak: Vec<Pair> =
            self.losses(graph).iter().take(POOL_SIDE).map(|score| score.0).collect();
        let outside = self.gains(graph, POOL_SIDE.min(10 + 2 * weak.len()));
        let pool: Vec<Pair> =
            weak.iter().copied().chain(outside.iter().map(|score| score.0)).collect();
        let settled = without(&precision.pairs(), &weak);
        let mut ends: Vec<_> = (0..problem.size()).map(|i| (i, i)).collect();
        ends.extend(settled.iter().chain(&pool).map(|pair| pair.ends()));
        let (first, count) = (ends.len() - pool.len(), pool.len());
        self.work += cholesky_work(ends.len()) + (count.pow(3) / 8) as u64;

        let (covariance, ridge) = (graph.fit.covariance_matrix(), problem.regularizer.ridge);
        let mut hessian = Matrix::zeros(0, 0);
        fill_lower(&covariance, &ends, &mut hessian);
        for (a, &entry) in ends.iter().enumerate() {
            hessian[(a, a)] += weight(entry) * ridge;
        }
        // The factor's last block gives the pool's Hessian with all other entries refitted.
        dense::cholesky(&mut hessian, Parallelism::Serial).ok()?;
        let root = hessian.view((first, first), (count, count)).lower_triangle();
        let mut reduced = Matrix::zeros(0, 0);
        dense::multiply_lower(&root, &root, &mut reduced, Parallelism::Serial);
        dense::mirror_lower(&mut reduced);
        let values: Vec<f64> = pool.iter().map(|&pair| precision.get(pair)).collect();
        let mut swept = reduced.clone().resize_vertically((count + 1).next_multiple_of(LANES), 0.0);
        for (a, (i, j)) in pool.iter().map(|pair| pair.ends()).enumerate() {
            let gradient = 2.0 * (problem.s[(j, i)] - covariance[(j, i)] + ridge * values[a]);
            swept[(count, a)] = crate::linalg::vector::dot(column(&reduced, a), &values) - gradient;
        }
        let mut model = Model { pool, is_in: vec![false; count], swept };
        (0..weak.len()).for_each(|a| model.toggle(a));
        (count > 0).then_some(model)
    }

    /// The best allowed subsets that a tabu walk meets, other than the one it starts from.
    fn walk(&mut self, model: &mut Model, graph: &Graph) -> Vec<Vec<bool>> {
        let problem = self.problem;
        let (count, origin) = (model.pool.len(), model.is_in.clone());
        let (mut edges, mut spare) = (graph.edges.len(), problem.spare_degrees(&graph.edges));
        let mut free_from = vec![0; count];
        let (mut value, mut best) = (0.0, Vec::<(f64, Vec<bool>)>::new());
        let mut overfull: Option<Pair> = None;
        for turn in 0..MOVES_PER_PAIR * count {
            if self.is_spent() {
                break;
            }
            self.work += (count * (count / 10 + 15)) as u64;
            // An add may pass a limit, and the next moves must then be drops that mend it.
            let crowded = overfull.and_then(|pair| {
                <[usize; 2]>::from(pair.ends()).into_iter().find(|&i| spare[i] < 0)
            });
            let may_move = |a: usize| match crowded {
                Some(i) => model.is_in[a] && <[usize; 2]>::from(model.pool[a].ends()).contains(&i),
                None => model.is_in[a] || edges <= problem.k,
            };
            let cost =
                |a: usize| if model.is_in[a] { -problem.edge_cost } else { problem.edge_cost };
            // The best move that is not tabu, and the best that is.
            let mut leaders = [(f64::INFINITY, 0); 2];
            for a in (0..count).filter(|&a| may_move(a)) {
                let (change, leader) =
                    (model.change(a) + cost(a), usize::from(free_from[a] > turn));
                if change < leaders[leader].0 && change.is_finite() {
                    leaders[leader] = (change, a);
                }
            }
            let Some((change, a)) = leaders.into_iter().find(|step| step.0.is_finite()) else {
                break;
            };
            model.toggle(a);
            value += change;
            free_from[a] = turn + 3 + self.random.below(2 + count / 12);
            let added = if model.is_in[a] { 1 } else { -1 };
            edges = edges.saturating_add_signed(added);
            spare[model.pool[a].ends().0] -= added;
            spare[model.pool[a].ends().1] -= added;
            overfull = if added > 0 { Some(model.pool[a]) } else { overfull };
            let is_allowed = edges <= problem.k
                && overfull.is_none_or(|pair| spare[pair.ends().0].min(spare[pair.ends().1]) >= 0);
            let rank = best.partition_point(|seen| seen.0 <= value);
            if is_allowed
                && rank < REFITS
                && model.is_in != origin
                && best.iter().all(|seen| seen.1 != model.is_in)
            {
                best.insert(rank, (value, model.is_in.clone()));
                best.truncate(REFITS);
            }
        }
        best.into_iter().map(|seen| seen.1).collect()
    }
}
