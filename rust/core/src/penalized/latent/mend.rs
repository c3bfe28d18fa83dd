//! Makes `U + M` vanish on the span of the factors again, by moving the entries inside the box.
//!
//! An error of size `e` in `U` moves the zero eigenvalues of `U + M` by that much, which costs the
//! gap as much in either direction. Once `Q (U + M) Q'` is zero for a basis `Q` of the span, the
//! cost is of size `e^2`.

use super::block::{add_sampled, product, symmetric_product, times_sparse, transposed_product};
use super::scaled::Scaled;
use super::spectrum::decompose;
use crate::linalg::dense;
use crate::linalg::vector::column_mut;
use crate::solvers::sandwich::{Ends, Rows};
use crate::{Matrix, Parallelism::Serial};

const MOST_ITERATIONS: usize = 60;

/// Moves each entry of `u` to the nearest point of the box, whose diagonal is zero.
pub fn clip(problem: &Scaled, u: &mut Matrix) {
    let mut alpha = vec![0.0; problem.size()];
    for j in 0..problem.size() {
        problem.alpha.fill_column(j, &mut alpha);
        let entries = column_mut(u, j).iter_mut().zip(&alpha);
        entries.for_each(|(u, &alpha)| *u = u.max(-alpha).min(alpha));
    }
}

pub struct Span<'a> {
    problem: &'a Scaled<'a>,
    /// `Q`, with orthonormal rows.
    basis: Matrix,
}

impl<'a> Span<'a> {
    pub fn new(problem: &'a Scaled<'a>, rows: Matrix) -> Option<Self> {
        let mut basis = Some(rows).filter(|rows| !rows.is_empty())?;
        let mut gram = symmetric_product(&basis, &basis);
        dense::cholesky(&mut gram, Serial).ok()?;
        dense::forward_solve_many(&gram, &mut basis, Serial);
        Some(Self { problem, basis })
    }

    /// Improves `u` if it can. Returns a low guess at the shift that `U + M` then needs.
    pub fn mend(&self, u: &mut Matrix) -> Option<f64> {
        let (size, prices) = (self.problem.size(), &self.problem.prices);
        let image = self.image(u);
        let excess = symmetric_product(&image, &self.basis);
        // What couples the span to the rest lowers the eigenvalues by about its square over M.
        let squares = image.column_iter().zip(prices).map(|(row, m)| row.norm_squared() / m);
        let second_order = excess.norm().min(squares.sum::<f64>() / self.basis.nrows() as f64);
        let entries = (0..size).flat_map(|i| (i..size).map(move |j| (i, j)));
        let is_held = |&(i, j): &(usize, usize)| u[(j, i)].abs() >= self.problem.alpha.get(i, j);
        let held: Vec<(usize, usize)> = entries.filter(is_held).collect();
        let weights = self.solve(&held, excess.clone(), 0.3 * second_order);
        let mut mended = &*u - transposed_product(&self.basis, &product(&weights, &self.basis));
        held.iter().for_each(|&(i, j)| mended[(j, i)] = u[(j, i)]);
        dense::mirror_lower(&mut mended);
        clip(self.problem, &mut mended);
        let mut left = symmetric_product(&self.image(&mended), &self.basis);
        if left.norm() < excess.norm() {
            *u = mended;
        } else {
            left = excess;
        }
        Some(1.2 * (-decompose(&left)?.values[0]).max(0.0) + second_order)
    }

    /// `Q (U + M)`.
    fn image(&self, u: &Matrix) -> Matrix {
        let priced = self.basis.map_with_location(|_, i, value| value * self.problem.prices[i]);
        product(&self.basis, u) + priced
    }

    /// The `Z` for which `Q' Z Q`, without its `held` entries, is `excess` on the span.
    ///
    /// Conjugate gradients, until the residual is no longer than `goal`.
    fn solve(&self, held: &Ends, excess: Matrix, goal: f64) -> Matrix {
        let (rows, rank) = (Rows::new(self.problem.size(), held), self.basis.nrows());
        let apply = |z: &Matrix| {
            let mut twice = vec![0.0; held.len()];
            add_sampled(&product(z, &self.basis), &self.basis, held, &mut twice);
            z - 0.5 * symmetric_product(&times_sparse(&self.basis, &rows, &twice), &self.basis)
        };
        let (mut solution, mut search) = (Matrix::zeros(rank, rank), excess.clone());
        let (mut left, mut residual) = (excess.norm_squared(), excess);
        for _ in 0..MOST_ITERATIONS {
            if left <= goal * goal {
                break;
            }
            let image = apply(&search);
            let length = left / search.dot(&image);
            if !(0.0..1e8).contains(&length) {
                break;
            }
            solution += length * &search;
            residual -= length * image;
            let before = std::mem::replace(&mut left, residual.norm_squared());
            search = &residual + (left / before) * search;
        }
        solution
    }
}
