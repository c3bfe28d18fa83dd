//! Parts of the inverse, for matrices whose whole inverse is too large to hold.

use super::Factor;
use crate::dense::{self, Parallelism};
use crate::vector::{axpy, column};
use multiversion::multiversion;

/// How many columns of the inverse [`Factor::inverse_panel`] finds at once.
pub const PANEL_WIDTH: usize = 64;

impl Factor {
    /// Writes the inverse's diagonal, and its entries at the analysed pairs.
    ///
    /// Takahashi's recurrence needs no entry outside the factor's pattern, so this costs about
    /// two factorisations.
    pub fn selected_inverse(
        &mut self,
        diagonal: &mut [f64],
        values: &mut [f64],
        parallelism: Parallelism,
    ) {
        self.selected_inverse_on::<true>(diagonal, values, parallelism);
    }

    pub(super) fn selected_inverse_on<const ALL_FILL: bool>(
        &mut self,
        diagonal: &mut [f64],
        values: &mut [f64],
        parallelism: Parallelism,
    ) {
        dense::cholesky_inverse(&self.tail, &mut self.tail_inverse, parallelism);
        let (plan, head) = (&self.plan, self.pivots.len());
        let mut below = vec![0.0; self.lower.len()];
        for j in head..plan.order.len() {
            diagonal[plan.order[j]] = self.tail_inverse[(j - head, j - head)];
        }
        for j in (0..head).rev() {
            let (start, end) = (plan.starts[j], plan.starts[j + 1]);
            let (rows, weights) = (&plan.rows[start..end], &self.lower[start..end]);
            let (earlier, later) = below.split_at_mut(end);
            let own = &mut earlier[start..];
            for (a, &source) in rows.iter().enumerate() {
                let source = source as usize;
                let mut sum = weights[a] * diagonal[plan.order[source]];
                let mut slot = plan.starts[source.min(head)];
                for b in a + 1..rows.len() {
                    let entry = if source >= head {
                        column(&self.tail_inverse, source - head)[rows[b] as usize - head]
                    } else if plan.seek::<ALL_FILL>(source, rows[b], &mut slot) {
                        later[slot - end]
                    } else {
                        continue;
                    };
                    sum += weights[b] * entry;
                    own[b] -= weights[a] * entry;
                }
                own[a] -= sum;
            }
            let explained: f64 =
                weights.iter().zip(own).map(|(weight, entry)| weight * *entry).sum();
            diagonal[plan.order[j]] = 1.0 / self.pivots[j] - explained;
        }
        for (value, &slot) in values.iter_mut().zip(&self.slots) {
            *value = match slot.checked_sub(below.len()) {
                None => below[slot],
                Some(index) => self.tail_inverse.as_slice()[index],
            };
        }
    }

    /// Multiplies `x` by the inverse.
    pub fn solve(&self, x: &mut [f64]) {
        let (plan, head) = (&self.plan, self.pivots.len());
        let mut y: Vec<f64> = plan.order.iter().map(|&variable| x[variable]).collect();
        let below = |j: usize| {
            let range = plan.starts[j]..plan.starts[j + 1];
            plan.rows[range.clone()].iter().map(|&row| row as usize).zip(&self.lower[range])
        };
        for j in 0..head {
            below(j).for_each(|(row, weight)| y[row] -= weight * y[j]);
        }
        dense::cholesky_solve(&self.tail, &mut y[head..]);
        for j in (0..head).rev() {
            y[j] =
                y[j] / self.pivots[j] - below(j).map(|(row, weight)| weight * y[row]).sum::<f64>();
        }
        plan.order.iter().zip(y).for_each(|(&variable, value)| x[variable] = value);
    }

    /// Sets `out[i][b]` to entry `(i, first + b)` of the inverse, and to zero past the last column.
    ///
    /// [`Factor::selected_inverse`] must have run since the last factorisation.
    pub fn inverse_panel(&self, first: usize, out: &mut [[f64; PANEL_WIDTH]]) {
        let (plan, head) = (&self.plan, self.pivots.len());
        out.fill([0.0; PANEL_WIDTH]);
        let mut tail = vec![0.0; self.tail.nrows()];
        for (b, variable) in (first..out.len()).take(PANEL_WIDTH).enumerate() {
            // The forward solve of a unit vector stays on one path of the elimination tree.
            out[variable][b] = 1.0;
            let mut j = plan.position[variable];
            let mut reached = &[j as u32][..];
            while j < head {
                let range = plan.starts[j]..plan.starts[j + 1];
                reached = &plan.rows[range.clone()];
                let value = out[plan.order[j]][b];
                out[plan.order[j]][b] = value / self.pivots[j];
                for (&row, weight) in reached.iter().zip(&self.lower[range]) {
                    out[plan.order[row as usize]][b] -= weight * flushed(value);
                }
                j = reached.first().map_or(head, |&parent| parent as usize);
            }
            tail.fill(0.0);
            for &row in reached {
                let row = row as usize;
                axpy(out[plan.order[row]][b], column(&self.tail_inverse, row - head), &mut tail);
            }
            plan.order[head..].iter().zip(&tail).for_each(|(&i, &value)| out[i][b] = value);
        }
        substitute_back(self, out);
    }
}

/// Entries decay along the graph, and subnormal numbers are slow.
#[inline(always)]
fn flushed(value: f64) -> f64 {
    if value.abs() < 1e-150 { 0.0 } else { value }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn substitute_back(factor: &Factor, out: &mut [[f64; PANEL_WIDTH]]) {
    let plan = &factor.plan;
    for j in (0..factor.pivots.len()).rev() {
        let range = plan.starts[j]..plan.starts[j + 1];
        let mut own = out[plan.order[j]];
        for (&row, weight) in plan.rows[range.clone()].iter().zip(&factor.lower[range]) {
            let other = &out[plan.order[row as usize]];
            for b in 0..PANEL_WIDTH {
                own[b] -= weight * other[b];
            }
        }
        for (out, value) in out[plan.order[j]].iter_mut().zip(own) {
            *out = flushed(value);
        }
    }
}
