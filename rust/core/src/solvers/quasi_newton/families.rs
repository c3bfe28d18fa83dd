//! An inverse Hessian from small regressions, exact on a chordal graph.
//!
//! Variables are ordered by maximum cardinality search, and each one's earlier neighbours are
//! covered by cliques. A variable with one such clique `C` is a family `F`. With `K` the inverse of
//! a block of `W`, the family's term is `R -> K_F R K_F - K_C R K_C`.

use super::Candidates;
use crate::Pair;
use crate::solvers::sandwich::Rows;
use std::collections::BinaryHeap;

const LARGEST_FAMILY: usize = 16;

pub struct Families {
    sizes: Vec<usize>,
    /// For each family, where its lower triangle lies, row by row. Its own variable comes last.
    slots: Vec<usize>,
    /// Laid out as `slots`. Row `a` is the residual of member `a` given those before it, at unit
    /// variance.
    residuals: Vec<f64>,
}

/// The position in a packed lower triangle.
#[inline(always)]
fn at(a: usize, b: usize) -> usize {
    a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
}

impl Families {
    /// The correlations decide ties, so that the strongest edges share families.
    pub fn new(candidates: &Candidates) -> Self {
        let Candidates { size, pairs, ends, entries, .. } = candidates;
        let slot = |i: usize, j: usize| match i == j {
            true => Some(i),
            false => pairs.binary_search(&Pair::new(i, j)).ok().map(|index| size + index),
        };
        let rows = Rows::new(*size, ends);
        let mut families = Self { sizes: Vec::new(), slots: Vec::new(), residuals: Vec::new() };
        let mut earlier: Vec<Vec<(f64, usize)>> = vec![Vec::new(); *size];
        let mut is_placed = vec![false; *size];
        let mut queue: BinaryHeap<_> = (0..*size).map(|i| (0, 0, i)).collect();
        while let Some((_, _, own)) = queue.pop() {
            if std::mem::replace(&mut is_placed[own], true) {
                continue;
            }
            let mut parents = std::mem::take(&mut earlier[own]);
            parents.sort_by(|a, b| b.0.total_cmp(&a.0));
            let mut uncovered: Vec<usize> = parents.iter().map(|parent| parent.1).collect();
            loop {
                let mut family: Vec<usize> = Vec::new();
                for i in uncovered.iter().copied().chain(parents.iter().map(|parent| parent.1)) {
                    let is_joined = |&j: &usize| i != j && slot(i, j).is_some();
                    if family.len() + 1 < LARGEST_FAMILY && family.iter().all(is_joined) {
                        family.push(i);
                    }
                }
                uncovered.retain(|i| !family.contains(i));
                family.push(own);
                for (a, &i) in family.iter().enumerate() {
                    families.slots.extend(family[..=a].iter().filter_map(|&j| slot(i, j)));
                }
                families.sizes.push(family.len());
                if uncovered.is_empty() {
                    break;
                }
            }
            for &(other, index) in rows.row(own).iter().filter(|item| !is_placed[item.0 as usize]) {
                let (list, strength) =
                    (&mut earlier[other as usize], entries[index as usize].s.abs());
                list.push((strength, own));
                queue.push((list.len(), strength.to_bits(), other as usize));
            }
        }
        families
    }

    /// Fits the regressions to `W`, given on the candidates.
    pub fn regress(&mut self, w: &[f64]) {
        self.residuals.resize(self.slots.len(), 0.0);
        let mut start = 0;
        for &size in &self.sizes {
            let (slots, rows) = (&self.slots[start..], &mut self.residuals[start..]);
            start += at(size, 0);
            // Most families are small, and their loops unroll.
            match size {
                2 => regress::<2>(2, slots, w, rows),
                3 => regress::<3>(3, slots, w, rows),
                _ => regress::<LARGEST_FAMILY>(size, slots, w, rows),
            }
        }
    }

    /// The sum of the terms, for `R` given on the candidates.
    pub fn apply(&self, r: &[f64]) -> Vec<f64> {
        let (mut out, mut start) = (vec![0.0; r.len()], 0);
        for &size in &self.sizes {
            let (slots, rows) = (&self.slots[start..], &self.residuals[start..]);
            start += at(size, 0);
            match size {
                1 => add_term::<1>(1, slots, rows, r, &mut out),
                2 => add_term::<2>(2, slots, rows, r, &mut out),
                3 => add_term::<3>(3, slots, rows, r, &mut out),
                4 => add_term::<4>(4, slots, rows, r, &mut out),
                _ => add_term::<LARGEST_FAMILY>(size, slots, rows, r, &mut out),
            }
        }
        out
    }
}

/// Writes the `rows` of one family of at most `MOST` variables.
#[inline(always)]
fn regress<const MOST: usize>(size: usize, slots: &[usize], w: &[f64], rows: &mut [f64]) {
    for a in 0..size {
        let (mut own, total) = ([0.0; MOST], w[slots[at(a, a)]]);
        let mut variance = total;
        own[a] = 1.0;
        for b in 0..a {
            let mut shared = 0.0;
            for c in 0..b + 1 {
                shared += rows[at(b, c)] * w[slots[at(a, c)]];
            }
            for c in 0..b + 1 {
                own[c] -= shared * rows[at(b, c)];
            }
            variance -= shared * shared;
        }
        let scale = variance.max(f64::EPSILON * total).sqrt().recip();
        for b in 0..a + 1 {
            rows[at(a, b)] = own[b] * scale;
        }
    }
}

/// `K_F = K_C + u u'`, so the term is `u y' + y u'` with `y = (K_C + u u' / 2) R u`.
#[inline(always)]
fn add_term<const MOST: usize>(
    size: usize,
    slots: &[usize],
    rows: &[f64],
    r: &[f64],
    out: &mut [f64],
) {
    let (slots, rows) = (&slots[..at(size, 0)], &rows[..at(size, 0)]);
    let (u, mut pull, mut y) = (&rows[at(size - 1, 0)..], [0.0; MOST], [0.0; MOST]);
    for a in 0..size {
        for b in 0..size {
            pull[a] += r[slots[at(a, b)]] * u[b];
        }
        let mut weight = 0.0;
        for b in 0..a + 1 {
            weight += rows[at(a, b)] * pull[b];
        }
        weight *= if a + 1 == size { 0.5 } else { 1.0 };
        for b in 0..a + 1 {
            y[b] += weight * rows[at(a, b)];
        }
    }
    for a in 0..size {
        for b in 0..a + 1 {
            out[slots[at(a, b)]] += u[a] * y[b] + y[a] * u[b];
        }
    }
}
