//! The product `W D W` on a sparse pattern, where `W` is the inverse of a factorised matrix.
//!
//! That is minus the derivative of the inverse along `D`. Differentiating the factorisation and
//! Takahashi's recurrence gives it at the cost of a factorisation, with no dense `W`.

use crate::dense::{self, Parallelism};
use crate::elimination::Elimination;
use crate::{Factor, Matrix, Pair};

/// Holds symmetric matrices on the filled pattern as the sparse columns, the tail, the pivots.
pub struct InverseDerivative {
    factor: Factor,
    /// For each sparse column, the slots of the lower triangle on its rows, column by column.
    triangles: Vec<u32>,
    /// The slot of each requested entry.
    slots: Vec<usize>,
    inverse: Vec<f64>,
    tail_inverse: Matrix,
    products: [Matrix; 2],
}

fn slot(plan: &Elimination, first: usize, second: usize) -> usize {
    let (left, row) = Pair::new(first, second).ends();
    let head = plan.sparse_columns();
    let tail = plan.order.len() - head;
    if left >= head {
        plan.rows.len() + (left - head) * tail + row - head
    } else if left == row {
        plan.rows.len() + tail * tail + left
    } else {
        let rows = &plan.rows[plan.starts[left]..plan.starts[left + 1]];
        plan.starts[left] + rows.partition_point(|&other| (other as usize) < row)
    }
}

impl Factor {
    /// About how many nanoseconds [`InverseDerivative::apply`] takes.
    pub fn derivative_cost(&self) -> usize {
        let sparse: usize = self.plan.starts.windows(2).map(|s| 2 * (s[1] - s[0] + 3).pow(2)).sum();
        sparse + self.tail.nrows().pow(3) / 12 + 3 * self.tail.len()
    }
}

impl InverseDerivative {
    /// `factor` is factorised, `inverse` is its inverse, and `ends` lie on its pattern.
    pub fn new(factor: Factor, inverse: &Matrix, ends: &[(usize, usize)]) -> Self {
        let plan = &factor.plan;
        let (head, tail) = (plan.sparse_columns(), factor.tail.nrows());
        let at = |a: usize, b: usize| inverse[(plan.order[a], plan.order[b])];
        let tail_inverse = Matrix::from_fn(tail, tail, |a, b| at(head + a, head + b));
        let (mut triangles, mut values) = (Vec::new(), Vec::new());
        for j in 0..head {
            let rows = &plan.rows[plan.starts[j]..plan.starts[j + 1]];
            for (b, &left) in rows.iter().enumerate() {
                values.push(at(left as usize, j));
                triangles.extend(
                    rows[b..].iter().map(|&row| slot(plan, left as usize, row as usize) as u32),
                );
            }
        }
        values.extend(tail_inverse.iter().copied().chain((0..head).map(|j| at(j, j))));
        let slots =
            ends.iter().map(|&(i, j)| slot(plan, plan.position[i], plan.position[j])).collect();
        let products = [Matrix::zeros(tail, tail), Matrix::zeros(tail, tail)];
        Self { factor, triangles, slots, inverse: values, tail_inverse, products }
    }

    /// `W D W` at the requested entries, for the `D` that is `d` on them.
    pub fn apply(&mut self, d: &[f64]) -> Vec<f64> {
        let Factor { plan, pivots, lower, .. } = &self.factor;
        let (tail_start, pivot_start) = (lower.len(), lower.len() + self.tail_inverse.len());
        // First the derivative of the factor; then, overwriting it from the end, minus the inverse's.
        let mut change = vec![0.0; self.inverse.len()];
        self.slots.iter().zip(d).for_each(|(&slot, &value)| change[slot] = value);
        let (mut triangles, mut column) = (&self.triangles[..], Vec::new());
        for (j, &pivot) in pivots.iter().enumerate() {
            let range = plan.starts[j]..plan.starts[j + 1];
            let (l, pivot_change) = (&lower[range.clone()], change[pivot_start + j]);
            column.clear();
            for (value, l) in change[range].iter_mut().zip(l) {
                column.push(*value - 0.5 * l * pivot_change);
                *value = (*value - l * pivot_change) / pivot;
            }
            for b in 0..l.len() {
                let slots = triangles.split_off(..l.len() - b).expect("one slot for each entry");
                for ((&slot, u), l_a) in slots.iter().zip(&column[b..]).zip(&l[b..]) {
                    change[slot as usize] -= u * l[b] + l_a * column[b];
                }
            }
        }

        let [first, second] = &mut self.products;
        first.copy_from_slice(&change[tail_start..pivot_start]);
        dense::mirror_lower(first);
        dense::multiply(&self.tail_inverse, first, second, Parallelism::Serial);
        dense::multiply_lower(second, &self.tail_inverse, first, Parallelism::Serial);
        change[tail_start..pivot_start].copy_from_slice(first.as_slice());

        let mut triangles = &self.triangles[..];
        for (j, &pivot) in pivots.iter().enumerate().rev() {
            let range = plan.starts[j]..plan.starts[j + 1];
            let (l, count) = (&lower[range.clone()], range.len());
            let mut own = triangles
                .split_off(triangles.len() - count * (count + 1) / 2..)
                .expect("one triangle for each column");
            let dl = &change[range.clone()];
            column.clear();
            column.resize(count, 0.0);
            for b in 0..count {
                let slots = own.split_off(..count - b).expect("one slot for each entry");
                let entry = |slot: u32| (self.inverse[slot as usize], change[slot as usize]);
                let (z, dz) = entry(slots[0]);
                let mut sum = z * dl[b] - dz * l[b];
                for (a, &slot) in (b + 1..).zip(&slots[1..]) {
                    let (z, dz) = entry(slot);
                    column[a] += z * dl[b] - dz * l[b];
                    sum += z * dl[a] - dz * l[a];
                }
                column[b] += sum;
            }
            let below: f64 =
                (0..count).map(|a| dl[a] * self.inverse[range.start + a] - l[a] * column[a]).sum();
            change[pivot_start + j] = change[pivot_start + j] / (pivot * pivot) + below;
            change[range].copy_from_slice(&column);
        }
        self.slots.iter().map(|&slot| change[slot]).collect()
    }
}
