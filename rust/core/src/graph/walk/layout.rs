//! Which entries of `W` the scores need.
//!
//! A variable's circle is its strongest neighbours and, last, itself. Its slots are its circle and
//! then its other partners in the pool. The scores read `W` between the circle and the slots.

use super::pool::Pool;
use crate::{Pair, SparseSymmetric};
use std::ops::Range;

pub struct Layout {
    starts: Vec<usize>,
    circle_sizes: Vec<usize>,
    /// The variable in each slot.
    pub variables: Vec<u32>,
    /// Each slot's place in the pool, but for a variable's own slot.
    pub places: Vec<u32>,
    /// For each pair `ij` of the pool, the slot of `j` at `i` and that of `i` at `j`.
    pub slots: Vec<[u32; 2]>,
}

/// For each edge and each of its ends, whether it is among that end's `most` strongest.
fn strongest(precision: &SparseSymmetric, most: usize) -> Vec<[bool; 2]> {
    let SparseSymmetric { diagonal, entries } = precision;
    let mut degrees = vec![0; diagonal.len()];
    entries.iter().flat_map(|entry| both(entry.0)).for_each(|i| degrees[i] += 1);
    let mut crowded = Vec::new();
    for (index, &(pair, t)) in entries.iter().enumerate() {
        let ends = both(pair);
        for side in (0..2).filter(|&side| degrees[ends[side]] > most) {
            crowded.push((ends[side], t * t / diagonal[ends[1 - side]], index, side));
        }
    }
    crowded.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
    let mut is_kept = vec![[true; 2]; entries.len()];
    for &(.., index, side) in crowded.chunk_by(|a, b| a.0 == b.0).flat_map(|own| &own[most..]) {
        is_kept[index][side] = false;
    }
    is_kept
}

#[inline]
pub fn both(pair: Pair) -> [usize; 2] {
    pair.ends().into()
}

impl Layout {
    /// The pool's edges are those of `precision`. A circle has at most `most` neighbours.
    pub fn new(pool: &Pool, precision: &SparseSymmetric, most: usize) -> Self {
        let size = precision.size();
        let mut edges = strongest(precision, most).into_iter();
        let mut in_circles =
            |is_in: bool| is_in.then(|| edges.next()).flatten().unwrap_or_default();
        let in_circles: Vec<[bool; 2]> = pool.iter().map(|held| in_circles(held.is_in)).collect();
        let (mut starts, mut circle_sizes) = (vec![1; size + 1], vec![1; size]);
        for (held, is_near) in pool.iter().zip(&in_circles) {
            for (i, &is_near) in both(held.pair).into_iter().zip(is_near) {
                starts[i + 1] += 1;
                circle_sizes[i] += usize::from(is_near);
            }
        }
        starts[0] = 0;
        (0..size).for_each(|i| starts[i + 1] += starts[i]);
        let (mut variables, mut places) = (vec![0; starts[size]], vec![0; starts[size]]);
        let mut next: Vec<_> =
            (0..size).map(|i| [starts[i] + circle_sizes[i], starts[i]]).collect();
        (0..size).for_each(|i| variables[next[i][0] - 1] = i as u32);
        let mut slots = vec![[0; 2]; in_circles.len()];
        for (place, held) in pool.iter().enumerate() {
            let ends = both(held.pair);
            for side in 0..2 {
                let slot = &mut next[ends[side]][usize::from(in_circles[place][side])];
                (variables[*slot], places[*slot]) = (ends[1 - side] as u32, place as u32);
                slots[place][side] = *slot as u32;
                *slot += 1;
            }
        }
        Self { starts, circle_sizes, variables, places, slots }
    }

    pub fn size(&self) -> usize {
        self.circle_sizes.len()
    }

    #[inline]
    pub fn slots_of(&self, i: usize) -> Range<usize> {
        self.starts[i]..self.starts[i + 1]
    }

    #[inline]
    pub fn circle(&self, i: usize) -> &[u32] {
        &self.variables[self.starts[i]..][..self.circle_sizes[i]]
    }

    /// The pairs that would close a triangle within a circle, and so add little to a factor.
    pub fn near_pairs(&self) -> Vec<Pair> {
        let mut near = Vec::new();
        for circle in (0..self.size()).map(|i| self.circle(i)) {
            let ends = Pair::all(circle.len() - 1).map(Pair::ends);
            near.extend(ends.map(|(a, b)| Pair::new(circle[a] as usize, circle[b] as usize)));
        }
        near.sort_unstable();
        near.dedup();
        near
    }
}
