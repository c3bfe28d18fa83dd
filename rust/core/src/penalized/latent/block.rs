//! Products with a block: a few vectors, each a row, so that a variable's values lie together.

use crate::linalg::dense;
use crate::linalg::vector::{column, column_mut};
use crate::solvers::sandwich::{Ends, Rows};
use crate::{Matrix, Parallelism::Serial, SparseSymmetric};
use multiversion::multiversion;

/// Products with a sparse matrix are fastest if the number of rows is a multiple of this.
pub const LANES: usize = 8;

/// `left * right`.
pub fn product(left: &Matrix, right: &Matrix) -> Matrix {
    let mut out = Matrix::zeros(0, 0);
    dense::multiply(left, right, &mut out, Serial);
    out
}

/// `left' * right`.
pub fn transposed_product(left: &Matrix, right: &Matrix) -> Matrix {
    let mut out = Matrix::zeros(0, 0);
    dense::multiply_transposed(left, right, &mut out, Serial);
    out
}

/// `left * right'`, for a product known to be symmetric.
pub fn symmetric_product(left: &Matrix, right: &Matrix) -> Matrix {
    let mut out = Matrix::zeros(0, 0);
    dense::multiply_lower(left, right, &mut out, Serial);
    dense::mirror_lower(&mut out);
    out
}

/// `matrix - block' block`.
pub fn less_gram(mut matrix: Matrix, block: &Matrix) -> Matrix {
    dense::subtract_gram(block, &mut matrix, Serial);
    dense::mirror_lower(&mut matrix);
    matrix
}

pub fn transposed(matrix: &Matrix) -> Matrix {
    let mut out = Matrix::zeros(0, 0);
    dense::transpose(matrix, &mut out);
    out
}

/// The first rows of `block`, each times its weight.
pub fn weighted_rows(block: &Matrix, weights: impl Iterator<Item = f64>) -> Matrix {
    let weights: Vec<f64> = weights.collect();
    Matrix::from_fn(weights.len(), block.ncols(), |row, i| weights[row] * block[(row, i)])
}

/// The first `count` rows of `block`, and zeros up to a height that the kernels are quick at.
pub fn padded_rows(block: &Matrix, count: usize) -> Matrix {
    let height = count.next_multiple_of(if count <= 4 { 4 } else { LANES });
    Matrix::from_fn(height, block.ncols(), |row, i| if row < count { block[(row, i)] } else { 0.0 })
}

/// The positions of the diagonal and then of the edges, and the values there.
pub fn positions_and_values(sparse: &SparseSymmetric) -> (Vec<(usize, usize)>, Vec<f64>) {
    let diagonal = sparse.diagonal.iter().enumerate().map(|(i, &t)| ((i, i), t));
    diagonal.chain(sparse.entries.iter().map(|&(pair, t)| (pair.ends(), t))).unzip()
}

/// A sparse symmetric matrix, ready to multiply blocks.
pub enum Multiplier {
    Sparse(Rows, Vec<f64>),
    /// The dense kernel is so much faster that it wins once a tenth of the entries are filled.
    Dense(Matrix),
}

impl Multiplier {
    pub fn new(sparse: &SparseSymmetric) -> Self {
        if 20 * sparse.entries.len() > sparse.size().pow(2) {
            return Self::Dense(sparse.to_dense());
        }
        let (ends, values) = positions_and_values(sparse);
        Self::Sparse(Rows::new(sparse.size(), &ends), values)
    }

    pub fn apply(&self, block: &Matrix) -> Matrix {
        match self {
            Self::Sparse(rows, values) => times_sparse(block, rows, values),
            Self::Dense(matrix) => product(block, matrix),
        }
    }
}

/// `block * D`, where `D` has these `values` at the positions of `rows`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn times_sparse(block: &Matrix, rows: &Rows, values: &[f64]) -> Matrix {
    let (height, mut out) = (block.nrows(), Matrix::zeros(block.nrows(), block.ncols()));
    for i in 0..block.ncols() {
        let (mut top, out) = (0, column_mut(&mut out, i));
        while top < height {
            let out = &mut out[top..];
            top += match out.len() {
                32.. => combine::<32>(block, top, rows.row(i), values, out),
                16.. => combine::<16>(block, top, rows.row(i), values, out),
                8.. => combine::<8>(block, top, rows.row(i), values, out),
                4.. => combine::<4>(block, top, rows.row(i), values, out),
                2.. => combine::<2>(block, top, rows.row(i), values, out),
                _ => combine::<1>(block, top, rows.row(i), values, out),
            };
        }
    }
    out
}

/// Sums `N` rows from `top` of some columns, in registers. Returns `N`.
#[inline(always)]
fn combine<const N: usize>(
    block: &Matrix,
    top: usize,
    terms: &[(u32, u32)],
    values: &[f64],
    out: &mut [f64],
) -> usize {
    let (mut sum, height, data) = ([0.0; N], block.nrows(), block.as_slice());
    for &(j, entry) in terms {
        let (weight, source) = (values[entry as usize], &data[j as usize * height + top..][..N]);
        for lane in 0..N {
            sum[lane] += weight * source[lane];
        }
    }
    out[..N].copy_from_slice(&sum);
    N
}

/// Adds the entries of `left' right + right' left` at `ends` to `out`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn add_sampled(left: &Matrix, right: &Matrix, ends: &Ends, out: &mut [f64]) {
    match left.nrows() {
        4 => sample::<4>(left, right, ends, out),
        8 => sample::<8>(left, right, ends, out),
        16 => sample::<16>(left, right, ends, out),
        _ => {
            for (&(i, j), out) in ends.iter().zip(out) {
                *out += short_dot(column(left, i), column(right, j))
                    + short_dot(column(right, i), column(left, j));
            }
        }
    }
}

/// The same for `N` rows, a multiple of four.
#[inline(always)]
fn sample<const N: usize>(left: &Matrix, right: &Matrix, ends: &Ends, out: &mut [f64]) {
    let (left, right) = (left.as_slice().as_chunks::<N>().0, right.as_slice().as_chunks::<N>().0);
    for (&(i, j), out) in ends.iter().zip(out) {
        let (mut sums, [a, b, c, d]) = ([0.0; 4], [&left[i], &right[j], &right[i], &left[j]]);
        for row in 0..N {
            sums[row % 4] += a[row] * b[row] + c[row] * d[row];
        }
        *out += (sums[0] + sums[2]) + (sums[1] + sums[3]);
    }
}

/// An inner product with less overhead than one that is made for long vectors.
#[inline(always)]
fn short_dot(x: &[f64], y: &[f64]) -> f64 {
    let (mut sums, (x, x_rest), (y, y_rest)) = ([0.0; 4], x.as_chunks::<4>(), y.as_chunks::<4>());
    for (x, y) in x.iter().zip(y) {
        for lane in 0..4 {
            sums[lane] += x[lane] * y[lane];
        }
    }
    let rest: f64 = x_rest.iter().zip(y_rest).map(|(x, y)| x * y).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}
