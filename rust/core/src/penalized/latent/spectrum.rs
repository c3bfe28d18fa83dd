//! The eigenpairs `(S - M) T y = lambda y`, with `y' T y = 1`, and the way to get all of them.
//!
//! Each eigenvalue above one is a factor. The best `L` for this `T` is the sum over the factors
//! of `(1 - 1 / lambda) (T y) (T y)'`.

use super::block::{symmetric_product, transposed, transposed_product};
use super::scaled::Scaled;
use crate::linalg::dense::{self, Eigen};
use crate::{Matrix, Parallelism::Serial};

/// Prices that stretch the spectrum so many times further down than up call for a shift.
const STRETCH: f64 = 100.0;

pub struct Spectrum {
    /// The largest eigenvalues, falling.
    pub values: Vec<f64>,
    /// A row for each.
    pub vectors: Matrix,
    /// The range of the other eigenvalues, if any are left out.
    pub tail: Option<(f64, f64)>,
}

impl Spectrum {
    /// Decomposes in full, given the inverse of `T` and `<S, T>`, which no eigenvalue exceeds.
    pub fn whole(problem: &Scaled, inverse: &Matrix, trace: f64) -> Option<Self> {
        let mut root = inverse.clone();
        dense::cholesky(&mut root, Serial).ok()?;
        root.fill_upper_triangle(0.0, 1);
        let is_stretched = |i: usize| problem.prices[i] > STRETCH * trace * inverse[(i, i)];
        let eigen = if (0..problem.size()).any(is_stretched) {
            shifted_and_inverted(problem, inverse, &root, 2.0 * trace.max(1.0))?
        } else {
            let mut half = problem.discounted();
            dense::forward_solve_many(&root, &mut half, Serial);
            let mut reduced = transposed(&half);
            dense::forward_solve_many(&root, &mut reduced, Serial);
            decompose(&reduced)?
        };
        Some(Self::rotated(eigen, &transposed(&root)))
    }

    /// The pairs of a problem that was reduced to the rows of `basis`.
    pub fn rotated(mut eigen: Eigen, basis: &Matrix) -> Self {
        let count = eigen.values.len();
        eigen.values.reverse();
        (0..count / 2).for_each(|j| eigen.vectors.swap_columns(j, count - 1 - j));
        Self {
            values: eigen.values,
            vectors: transposed_product(&eigen.vectors, basis),
            tail: None,
        }
    }

    /// The eigenvalues above one.
    pub fn factors(&self) -> &[f64] {
        &self.values[..self.values.partition_point(|&value| value > 1.0)]
    }
}

/// The decomposition of a symmetric matrix, or `None` if some value has overflowed.
pub fn decompose(matrix: &Matrix) -> Option<Eigen> {
    if !matrix.norm_squared().is_finite() {
        return None;
    }
    Eigen::new(matrix, Serial).filter(|eigen| eigen.values.iter().all(|value| value.is_finite()))
}

/// Finds `1 / (shift - lambda)`, so that huge negative eigenvalues cost the factors no digits.
fn shifted_and_inverted(
    problem: &Scaled,
    inverse: &Matrix,
    root: &Matrix,
    shift: f64,
) -> Option<Eigen> {
    let (mut shifted, mut half) = (shift * inverse - problem.discounted(), root.clone());
    dense::cholesky(&mut shifted, Serial).ok()?;
    dense::forward_solve_many(&shifted, &mut half, Serial);
    let half = transposed(&half);
    let mut eigen = decompose(&symmetric_product(&half, &half))?;
    for value in &mut eigen.values {
        *value = shift - value.max(f64::EPSILON / shift).recip();
    }
    Some(eigen)
}
