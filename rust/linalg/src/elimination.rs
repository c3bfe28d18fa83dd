//! The symbolic step of a sparse factorisation: a minimum-degree order and its fill.

mod amd;

use crate::Pair;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Variables are eliminated one by one while they have few neighbours; the rest form a dense tail.
#[derive(Clone, Debug, Default)]
pub(crate) struct Elimination {
    /// The variable at each position.
    pub order: Vec<usize>,
    /// The position of each variable.
    pub position: Vec<usize>,
    /// Where each sparse column starts in `rows`, and where the last one ends.
    pub starts: Vec<usize>,
    /// The positions below the diagonal of each sparse column, ascending.
    pub rows: Vec<u32>,
}

/// Dense kernels are about this much faster per operation, which sets where the tail begins.
const DENSE_ADVANTAGE: usize = 8;
const ALWAYS_DENSE: usize = 16;
/// Up to this size, exact degrees from rows of bits are found sooner than approximate ones.
const EXACT_UP_TO: usize = 2048;

impl Elimination {
    /// `None` only if a factorisation would take more than `most_cost` multiplications.
    pub fn new(size: usize, pairs: &[Pair], most_cost: usize) -> Option<Self> {
        let mut plan =
            Self { starts: vec![0], position: vec![usize::MAX; size], ..Self::default() };
        if size > ALWAYS_DENSE && pairs.len() * DENSE_ADVANTAGE < size * size {
            match size <= EXACT_UP_TO {
                true => plan.eliminate_sparse_variables(size, pairs),
                false => plan.eliminate_by_amd(pairs, most_cost)?,
            }
        }
        for variable in 0..size {
            if plan.position[variable] == usize::MAX {
                plan.place(variable);
            }
        }
        for row in &mut plan.rows {
            *row = plan.position[*row as usize] as u32;
        }
        for bounds in plan.starts.windows(2) {
            plan.rows[bounds[0]..bounds[1]].sort_unstable();
        }
        (plan.cost() <= most_cost).then_some(plan)
    }

    /// About how many multiplications a factorisation takes.
    pub fn cost(&self) -> usize {
        let sparse: usize = self.starts.windows(2).map(|s| (s[1] - s[0] + 2).pow(2)).sum();
        8 * sparse + (self.order.len() - self.sparse_columns()).saturating_pow(3) / 6
    }

    pub fn sparse_columns(&self) -> usize {
        self.starts.len() - 1
    }

    /// Moves `slot` down a sparse column to `row`. False if the column lacks that row, which cannot
    /// happen to an update when the plan has all the fill.
    #[inline(always)]
    pub fn seek<const ALL_FILL: bool>(&self, column: usize, row: u32, slot: &mut usize) -> bool {
        if ALL_FILL {
            while self.rows[*slot] != row {
                *slot += 1;
            }
            return true;
        }
        let rest = &self.rows[*slot..self.starts[column + 1]];
        let skipped = rest.iter().take_while(|&&other| other < row).count();
        *slot += skipped;
        rest.get(skipped) == Some(&row)
    }

    fn place(&mut self, variable: usize) {
        self.position[variable] = self.order.len();
        self.order.push(variable);
    }

    fn eliminate_sparse_variables(&mut self, size: usize, pairs: &[Pair]) {
        let words = size.div_ceil(64);
        let mut adjacent = vec![0u64; size * words];
        for (i, j) in pairs.iter().map(|pair| pair.ends()) {
            adjacent[i * words + j / 64] |= 1 << (j % 64);
            adjacent[j * words + i / 64] |= 1 << (i % 64);
        }
        let count = |row: &[u64]| row.iter().map(|word| word.count_ones() as usize).sum::<usize>();
        let mut degree: Vec<usize> = adjacent.chunks_exact(words).map(count).collect();
        let mut queue: BinaryHeap<_> = (0..size).map(|v| Reverse((degree[v], v))).collect();
        let mut clique = vec![0u64; words];
        while let Some(Reverse((seen_degree, variable))) = queue.pop() {
            if self.position[variable] != usize::MAX || seen_degree != degree[variable] {
                continue;
            }
            if seen_degree > 2 && seen_degree * DENSE_ADVANTAGE > size - self.order.len() {
                return;
            }
            self.place(variable);
            clique.copy_from_slice(&adjacent[variable * words..][..words]);
            for (index, mut word) in clique.iter().copied().enumerate() {
                while word != 0 {
                    let other = index * 64 + word.trailing_zeros() as usize;
                    word &= word - 1;
                    self.rows.push(other as u32);
                    let row = &mut adjacent[other * words..][..words];
                    row.iter_mut().zip(&clique).for_each(|(own, new)| *own |= new);
                    row[other / 64] &= !(1 << (other % 64));
                    row[variable / 64] &= !(1 << (variable % 64));
                    degree[other] = count(row);
                    queue.push(Reverse((degree[other], other)));
                }
            }
            self.starts.push(self.rows.len());
        }
    }
}
