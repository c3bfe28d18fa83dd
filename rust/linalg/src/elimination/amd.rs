//! The order of a large matrix, by faer's approximate minimum degree. Its memory is that of the
//! factor.

use super::Elimination;
use crate::Pair;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

const ROOT: usize = usize::MAX;
/// What a sparse column costs for the square of its rows, in multiplications of a dense kernel.
const SPARSE_COST: f64 = 24.0;

/// A list of variables for each variable.
struct Lists {
    starts: Vec<usize>,
    items: Vec<usize>,
}

impl Lists {
    /// Lists each `item` under its `owner`.
    fn new(size: usize, entries: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let mut starts = vec![0; size + 2];
        entries.clone().for_each(|(owner, _)| starts[owner + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut items = vec![0; starts[size + 1]];
        for (owner, item) in entries {
            items[starts[owner + 1]] = item;
            starts[owner + 1] += 1;
        }
        starts.pop();
        Self { starts, items }
    }

    fn of(&self, owner: usize) -> &[usize] {
        &self.items[self.starts[owner]..self.starts[owner + 1]]
    }
}

impl Elimination {
    /// Places the variables of the sparse columns. `None` if a factorisation would take more than
    /// about `most_cost` multiplications.
    pub(super) fn eliminate_by_amd(&mut self, pairs: &[Pair], most_cost: usize) -> Option<()> {
        let size = self.position.len();
        let (order, place) = order(size, pairs, most_cost)?;
        let placed = pairs.iter().map(|pair| Pair::new(place[pair.ends().0], place[pair.ends().1]));
        let earlier = Lists::new(size, placed.clone().map(|pair| (pair.ends().1, pair.ends().0)));
        let (parents, counts) = tree_and_counts(&earlier);
        let is_sparse = sparse_columns(&parents, &counts);

        // A column's rows are its later neighbours, and the other rows of its children.
        let later = Lists::new(size, placed.map(Pair::ends));
        let links = (0..size).filter(|&j| parents[j] != ROOT).map(|j| (parents[j], j));
        let (children, mut seen) = (Lists::new(size, links), vec![ROOT; size]);
        for j in (0..size).filter(|&j| is_sparse[j]) {
            seen[order[j]] = j;
            let mut is_new = |variable: usize| std::mem::replace(&mut seen[variable], j) != j;
            for &child in children.of(j) {
                let at = self.position[order[child]];
                for slot in self.starts[at]..self.starts[at + 1] {
                    if is_new(self.rows[slot] as usize) {
                        self.rows.push(self.rows[slot]);
                    }
                }
            }
            let neighbours = later.of(j).iter().map(|&i| order[i]);
            self.rows.extend(neighbours.filter(|&variable| is_new(variable)).map(|i| i as u32));
            self.place(order[j]);
            self.starts.push(self.rows.len());
        }
        Some(())
    }
}

/// The variable at each place, and the place of each variable.
fn order(size: usize, pairs: &[Pair], most_cost: usize) -> Option<(Vec<usize>, Vec<usize>)> {
    let lists = Lists::new(size, pairs.iter().map(|pair| pair.ends()));
    let pattern = SymbolicSparseColMatRef::new_unsorted_checked(
        size,
        size,
        &lists.starts,
        None,
        &lists.items,
    );
    let (mut order, mut place) = (vec![0; size], vec![0; size]);
    let mut scratch = MemBuffer::new(amd::order_maybe_unsorted_scratch::<usize>(size, pairs.len()));
    let stack = MemStack::new(&mut scratch);
    let work =
        amd::order_maybe_unsorted(&mut order, &mut place, pattern, Default::default(), stack)
            .expect("the indices are as wide as the memory");
    // This count is an upper limit, and seldom twice the truth.
    (work.n_mult_subs_ldl <= 4.0 * most_cost as f64).then_some((order, place))
}

/// The elimination tree, and the number of rows below the diagonal in each column of the factor.
/// Row `i` is in every column on the way up the tree from one of its earlier neighbours to `i`.
fn tree_and_counts(earlier: &Lists) -> (Vec<usize>, Vec<usize>) {
    let size = earlier.starts.len() - 1;
    let (mut parents, mut counts, mut seen) = (vec![ROOT; size], vec![0; size], vec![ROOT; size]);
    for i in 0..size {
        seen[i] = i;
        for mut j in earlier.of(i).iter().copied() {
            while seen[j] != i {
                if parents[j] == ROOT {
                    parents[j] = i;
                }
                (seen[j], counts[j], j) = (i, counts[j] + 1, parents[j]);
            }
        }
    }
    (parents, counts)
}

/// The cheapest split into sparse columns and a dense tail. The tail holds each column that has
/// more than some number of rows, and all its ancestors.
fn sparse_columns(parents: &[usize], counts: &[usize]) -> Vec<bool> {
    let mut widest = counts.to_vec();
    for (j, &parent) in parents.iter().enumerate().filter(|at| *at.1 != ROOT) {
        widest[parent] = widest[parent].max(widest[j]);
    }
    let mut ranked: Vec<usize> = (0..counts.len()).collect();
    ranked.sort_by_key(|&j| widest[j]);
    let (mut sparse_cost, mut best) = (0.0, (f64::INFINITY, 0));
    for (taken, &j) in (1..).zip(&ranked) {
        sparse_cost += SPARSE_COST * (counts[j] as f64).powi(2);
        let cost = sparse_cost + ((counts.len() - taken) as f64).powi(3) / 6.0;
        if cost < best.0 {
            best = (cost, taken);
        }
    }
    let mut is_sparse = vec![false; counts.len()];
    ranked[..best.1].iter().for_each(|&j| is_sparse[j] = true);
    is_sparse
}
