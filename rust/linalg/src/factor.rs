//! A Cholesky factorisation that is sparse where that pays and dense where it does not.

mod entries;
mod incomplete;
mod paths;

pub use entries::PANEL_WIDTH;
pub use incomplete::IncompleteFactor;
pub use paths::InversePaths;

use crate::dense::{self, NotPositiveDefinite, Parallelism};
use crate::elimination::Elimination;
use crate::vector::{axpy_inline, column, column_mut};
use crate::{Matrix, Pair, SparseSymmetric};
use multiversion::multiversion;

/// `L D L'` on the leading, sparse columns and a dense Cholesky factor of the tail.
///
/// The pattern is analysed once; [`Factor::factorize`] then takes any values on it.
#[derive(Clone, Debug)]
pub struct Factor {
    pub(crate) plan: Elimination,
    /// Where each pair's value goes: an index into `lower`, or past its end into `tail`.
    slots: Vec<usize>,
    pub(crate) pivots: Vec<f64>,
    pub(crate) lower: Vec<f64>,
    pub(crate) tail: Matrix,
    tail_inverse: Matrix,
}

impl Factor {
    /// Analyses the pattern of a matrix whose off-diagonal nonzeros lie in `pairs`.
    pub fn new(size: usize, pairs: &[Pair]) -> Self {
        Self::within(size, pairs, usize::MAX).expect("no cost is beyond that")
    }

    /// The same, unless [`Factor::factorize_cost`] would be more than `most_cost`.
    pub fn within(size: usize, pairs: &[Pair], most_cost: usize) -> Option<Self> {
        Some(Self::of_plan(Elimination::new(size, pairs, most_cost)?, pairs))
    }

    fn of_plan(plan: Elimination, pairs: &[Pair]) -> Self {
        let head = plan.sparse_columns();
        let tail_size = plan.order.len() - head;
        let slot = |pair: &Pair| {
            let (i, j) = pair.ends();
            let (left, row) = Pair::new(plan.position[i], plan.position[j]).ends();
            if left >= head {
                return plan.rows.len() + (left - head) * tail_size + row - head;
            }
            let rows = &plan.rows[plan.starts[left]..plan.starts[left + 1]];
            plan.starts[left] + rows.partition_point(|&other| (other as usize) < row)
        };
        Self {
            slots: pairs.iter().map(slot).collect(),
            pivots: vec![0.0; head],
            lower: vec![0.0; plan.rows.len()],
            tail: Matrix::zeros(tail_size, tail_size),
            tail_inverse: Matrix::zeros(0, 0),
            plan,
        }
    }

    /// Analyses and factorises `matrix`, and returns its log determinant too.
    pub fn of(
        matrix: &SparseSymmetric,
        parallelism: Parallelism,
    ) -> Result<(Self, f64), NotPositiveDefinite> {
        let values: Vec<f64> = matrix.entries.iter().map(|entry| entry.1).collect();
        let mut factor = Self::new(matrix.size(), &matrix.pairs());
        let log_det = factor.factorize(&matrix.diagonal, &values, parallelism)?;
        Ok((factor, log_det))
    }

    /// Factorises the matrix with these values on the analysed pairs; returns its log determinant.
    pub fn factorize(
        &mut self,
        diagonal: &[f64],
        values: &[f64],
        parallelism: Parallelism,
    ) -> Result<f64, NotPositiveDefinite> {
        self.factorize_on::<true>(diagonal, values, parallelism)
    }

    fn factorize_on<const ALL_FILL: bool>(
        &mut self,
        diagonal: &[f64],
        values: &[f64],
        parallelism: Parallelism,
    ) -> Result<f64, NotPositiveDefinite> {
        self.load(diagonal, values);
        let head = self.pivots.len();
        let mut log_det = 0.0;
        for j in 0..head {
            log_det += self.pivots[j].ln();
            if !log_det.is_finite() {
                return Err(NotPositiveDefinite { pivot: self.plan.order[j] });
            }
            self.eliminate::<ALL_FILL>(j);
        }
        let tail = dense::cholesky(&mut self.tail, parallelism)
            .map_err(|error| NotPositiveDefinite { pivot: self.plan.order[head + error.pivot] })?;
        Ok(log_det + tail)
    }

    fn load(&mut self, diagonal: &[f64], values: &[f64]) {
        self.lower.fill(0.0);
        self.tail.fill(0.0);
        let head = self.pivots.len();
        for (position, &variable) in self.plan.order.iter().enumerate() {
            match position.checked_sub(head) {
                None => self.pivots[position] = diagonal[variable],
                Some(index) => self.tail[(index, index)] = diagonal[variable],
            }
        }
        for (&slot, &value) in self.slots.iter().zip(values) {
            match slot.checked_sub(self.lower.len()) {
                None => self.lower[slot] = value,
                Some(index) => self.tail.as_mut_slice()[index] = value,
            }
        }
    }

    /// Subtracts column `j`'s outer product from the later columns, then scales it.
    fn eliminate<const ALL_FILL: bool>(&mut self, j: usize) {
        let head = self.pivots.len();
        let (start, end) = (self.plan.starts[j], self.plan.starts[j + 1]);
        let rows = &self.plan.rows[start..end];
        let (done, later) = self.lower.split_at_mut(end);
        let values = &mut done[start..];
        for (index, &target) in rows.iter().enumerate() {
            let target = target as usize;
            let weight = values[index] / self.pivots[j];
            if target >= head {
                let out = column_mut(&mut self.tail, target - head);
                for (&row, value) in rows[index..].iter().zip(&values[index..]) {
                    out[row as usize - head] -= weight * value;
                }
            } else {
                self.pivots[target] -= weight * values[index];
                let mut slot = self.plan.starts[target];
                for (&row, value) in rows[index + 1..].iter().zip(&values[index + 1..]) {
                    if self.plan.seek::<ALL_FILL>(target, row, &mut slot) {
                        later[slot - end] -= weight * value;
                    }
                }
            }
            values[index] = weight;
        }
    }

    /// Writes the dense, exactly symmetric inverse of the last factorised matrix to `out`.
    pub fn inverse(&mut self, out: &mut Matrix, parallelism: Parallelism) {
        let (size, head) = (self.plan.order.len(), self.pivots.len());
        if head == 0 {
            dense::cholesky_inverse(&self.tail, out, parallelism);
            return;
        }
        dense::cholesky_inverse(&self.tail, &mut self.tail_inverse, parallelism);
        dense::reshape(out, size, size);
        for j in head..size {
            column_mut(out, j)[head..].copy_from_slice(column(&self.tail_inverse, j - head));
        }
        extend_inverse(&self.plan, &self.pivots, &self.lower, out.as_mut_slice());
        restore_order(&self.plan, out);
    }

    /// About how many multiplications [`Factor::factorize`] takes.
    pub fn factorize_cost(&self) -> usize {
        self.plan.cost()
    }

    /// About how many multiplications [`Factor::inverse`] takes.
    pub fn inverse_cost(&self) -> usize {
        let size = self.plan.order.len();
        (self.lower.len() + 8 * size) * size + self.tail.nrows().pow(3) / 3
    }
}

/// Takahashi's recurrence: below the diagonal, `Z[.., j] = -sum_i L[i, j] Z[.., i]`.
///
/// Rows are mirrored a panel at a time, so that writes across columns fill whole cache lines.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn extend_inverse(plan: &Elimination, pivots: &[f64], lower: &[f64], z: &mut [f64]) {
    const PANEL: usize = 16;
    let size = plan.order.len();
    let mut panel_end = pivots.len();
    while panel_end > 0 {
        let panel_start = panel_end.saturating_sub(PANEL);
        for j in (panel_start..panel_end).rev() {
            let range = plan.starts[j]..plan.starts[j + 1];
            let terms =
                || plan.rows[range.clone()].iter().map(|&i| i as usize).zip(&lower[range.clone()]);
            let (left, right) = z.split_at_mut((j + 1) * size);
            let own = &mut left[j * size..];
            own[panel_end..].fill(0.0);
            for (i, weight) in terms() {
                let other = &right[(i - j - 1) * size..][..size];
                axpy_inline(-weight, &other[panel_end..], &mut own[panel_end..]);
            }
            for row in j + 1..panel_end {
                let other = &mut right[(row - j - 1) * size..][..size];
                own[row] = -terms().map(|(i, weight)| weight * other[i]).sum::<f64>();
                other[j] = own[row];
            }
            own[j] = 1.0 / pivots[j] - terms().map(|(i, weight)| weight * own[i]).sum::<f64>();
        }
        for i in panel_end..size {
            for j in panel_start..panel_end {
                z[i * size + j] = z[j * size + i];
            }
        }
        panel_end = panel_start;
    }
}

/// Permutes rows and columns from elimination order back to the variables' order, in place.
fn restore_order(plan: &Elimination, matrix: &mut Matrix) {
    let size = plan.order.len();
    let (mut carried, mut displaced) = (vec![0.0; size], vec![0.0; size]);
    let mut moved = vec![false; size];
    for first in 0..size {
        let mut position = first;
        if !moved[first] {
            carried.copy_from_slice(column(matrix, first));
        }
        while !moved[position] {
            moved[position] = true;
            position = plan.order[position];
            let target = column_mut(matrix, position);
            displaced.copy_from_slice(target);
            for (value, &row) in target.iter_mut().zip(&plan.position) {
                *value = carried[row];
            }
            std::mem::swap(&mut carried, &mut displaced);
        }
    }
}
