//! The product `A D A` on a set of entries, for symmetric `A` and a `D` that lives on that set.

use crate::linalg::dense;
use crate::linalg::vector::{axpy_inline, column, column_mut, dot_inline};
use crate::{Matrix, Parallelism};
use multiversion::multiversion;

/// Positions `(i, j)` with `i <= j`.
pub type Ends = [(usize, usize)];

/// Products with a dense `A`.
pub struct DenseSandwich {
    first: Matrix,
    second: Matrix,
    parallelism: Parallelism,
}

impl DenseSandwich {
    pub fn new(parallelism: Parallelism) -> Self {
        Self { first: Matrix::zeros(0, 0), second: Matrix::zeros(0, 0), parallelism }
    }

    fn prefers_products(size: usize, entries: usize) -> bool {
        size > 24 && entries * 10 > size * size
    }

    pub fn work(size: usize, entries: usize) -> u64 {
        let multiplying = if Self::prefers_products(size, entries) {
            size.pow(3) / 12
        } else {
            entries * size / 2
        };
        (multiplying + size * size + 16 * entries) as u64
    }

    pub fn apply(&mut self, a: &Matrix, ends: &Ends, d: &[f64]) -> Vec<f64> {
        let size = a.nrows();
        dense::reshape(&mut self.first, size, size);
        self.first.fill(0.0);
        if !Self::prefers_products(size, ends.len()) {
            multiply_sparse(a, ends, d, &mut self.first);
            dense::transpose(&self.first, &mut self.second);
            return sample_product(&self.second, a, ends);
        }
        for (&(i, j), &value) in ends.iter().zip(d) {
            self.first[(i, j)] = value;
            self.first[(j, i)] = value;
        }
        dense::multiply(a, &self.first, &mut self.second, self.parallelism);
        dense::multiply_lower(&self.second, a, &mut self.first, self.parallelism);
        ends.iter().map(|&(i, j)| self.first[(j, i)]).collect()
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn multiply_sparse(a: &Matrix, ends: &Ends, d: &[f64], out: &mut Matrix) {
    for (&(i, j), &value) in ends.iter().zip(d) {
        if value != 0.0 {
            axpy_inline(value, column(a, j), column_mut(out, i));
            if i != j {
                axpy_inline(value, column(a, i), column_mut(out, j));
            }
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn sample_product(left: &Matrix, right: &Matrix, ends: &Ends) -> Vec<f64> {
    let mut out = Vec::with_capacity(ends.len());
    for &(i, j) in ends {
        out.push(dot_inline(column(left, i), column(right, j)));
    }
    out
}

/// For each variable, the entries in its row: the other end, and the entry's index.
pub struct Rows {
    starts: Vec<usize>,
    items: Vec<(u32, u32)>,
}

impl Rows {
    pub fn new(size: usize, ends: &Ends) -> Self {
        let both_ways = |&(i, j): &(usize, usize)| {
            [(i, j), (j, i)].into_iter().take(if i == j { 1 } else { 2 })
        };
        let mut starts = vec![0; size + 2];
        for (row, _) in ends.iter().flat_map(both_ways) {
            starts[row + 2] += 1;
        }
        for row in 2..starts.len() {
            starts[row] += starts[row - 1];
        }
        let mut items = vec![(0, 0); starts[size + 1]];
        for (index, entry) in ends.iter().enumerate() {
            for (row, other) in both_ways(entry) {
                items[starts[row + 1]] = (other as u32, index as u32);
                starts[row + 1] += 1;
            }
        }
        Self { starts, items }
    }

    #[inline]
    pub fn row(&self, i: usize) -> &[(u32, u32)] {
        &self.items[self.starts[i]..self.starts[i + 1]]
    }
}

/// Products with a sparse `A`.
pub struct SparseSandwich {
    a: Rows,
    values: Vec<f64>,
    d: Rows,
    size: usize,
}

impl SparseSandwich {
    pub fn new(size: usize, a_ends: &Ends, values: Vec<f64>, ends: &Ends) -> Self {
        Self { a: Rows::new(size, a_ends), values, d: Rows::new(size, ends), size }
    }

    pub fn work(&self) -> u64 {
        let row =
            |i: usize| 2 * (self.a.row(i).len() + 2) * (self.d.row(i).len() + 2) + self.size / 8;
        (0..self.size).map(row).sum::<usize>() as u64
    }

    pub fn apply(&self, d: &[f64]) -> Vec<f64> {
        let (mut out, mut product) = (vec![0.0; d.len()], vec![0.0; self.size]);
        for j in 0..self.size {
            product.fill(0.0);
            for &(k, a_index) in self.a.row(j) {
                let weight = self.values[a_index as usize];
                for &(l, d_index) in self.d.row(k as usize) {
                    product[l as usize] += weight * d[d_index as usize];
                }
            }
            for &(i, index) in self.d.row(j).iter().filter(|item| item.0 as usize <= j) {
                let term = |&(l, a_index): &(u32, u32)| {
                    self.values[a_index as usize] * product[l as usize]
                };
                out[index as usize] = self.a.row(i as usize).iter().map(term).sum();
            }
        }
        out
    }
}
