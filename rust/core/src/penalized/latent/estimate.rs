//! `T` and `F` as the caller gets them, with the objective at those very numbers.

use super::block::{less_gram, symmetric_product, transposed};
use super::scaled::Scaled;
use super::spectrum::{Spectrum, decompose};
use crate::linalg::dense;
use crate::linalg::vector::{column, dot};
use crate::model::duality::compensated_sum;
use crate::{Matrix, Pair, Parallelism::Serial, SparseSymmetric};

/// Columns count as orthogonal once their cosine is below this.
const COSINE: f64 = 1e-13;

pub struct Estimate {
    pub sparse: SparseSymmetric,
    pub loadings: Matrix,
    pub objective: f64,
    /// The diagonal of `T - F F'` for the scaled variables.
    pub scaled_diagonal: Vec<f64>,
}

impl Estimate {
    /// From `T` and `F'` for the scaled variables. `None` unless `T - F F'` is definite and finite.
    pub fn new(problem: &Scaled, sparse: &SparseSymmetric, rows: &Matrix) -> Option<Self> {
        let (scales, sparse) = (&problem.scales, problem.to_original(sparse));
        let loadings = principal_axes(&rows.map_with_location(|_, i, value| value * scales[i]))?;
        // Scaling back shows any overflow or underflow.
        let scaled = problem.to_scaled(&sparse);
        let rows = transposed(&loadings).map_with_location(|_, i, value| value / scales[i]);
        let mut precision = less_gram(scaled.to_dense(), &rows);
        let scaled_diagonal = precision.diagonal().as_slice().to_vec();
        let products =
            (0..problem.size()).map(|j| dot(column(&problem.s, j), column(&precision, j)));
        let root = problem.original.rank_penalty.sqrt();
        let priced = loadings.iter().map(|value| (root * value).powi(2));
        let linear = compensated_sum(products.chain(priced)) + problem.penalty(&scaled);
        let objective = linear - dense::cholesky(&mut precision, Serial).ok()? + problem.offset;
        objective.is_finite().then_some(Self { sparse, loadings, objective, scaled_diagonal })
    }
}

/// The `F` with `F F' = rows' rows` whose columns are orthogonal, sorted and signed.
fn principal_axes(rows: &Matrix) -> Option<Matrix> {
    if rows.is_empty() {
        return Some(transposed(rows));
    }
    let unit = rows.amax();
    let rows = rows / unit;
    let eigen = decompose(&symmetric_product(&rows, &rows))?;
    let mut axes = transposed(&Spectrum::rotated(eigen, &rows).vectors);
    // The Gram matrix loses the short columns to rounding, and Jacobi's rotations mend them.
    for _ in 0..30 {
        if !rotate_pairs(&mut axes) {
            break;
        }
    }
    let lengths: Vec<f64> = axes.column_iter().map(|axis| axis.norm()).collect();
    let mut order: Vec<usize> = (0..axes.ncols()).collect();
    order.sort_by(|&a, &b| lengths[b].total_cmp(&lengths[a]));
    let mut axes = axes.select_columns(&order);
    for mut axis in axes.column_iter_mut() {
        axis *= unit.copysign(axis[axis.iamax()]);
    }
    Some(axes)
}

/// One sweep that makes each pair of columns orthogonal. False if all were so already.
fn rotate_pairs(axes: &mut Matrix) -> bool {
    let (size, mut has_turned) = (axes.nrows(), false);
    let square = |axis: &[f64]| dot(axis, axis);
    let mut squares: Vec<f64> = axes.as_slice().chunks(size).map(square).collect();
    for (a, b) in Pair::all(axes.ncols()).map(Pair::ends) {
        let (head, rest) = axes.as_mut_slice().split_at_mut(b * size);
        let (first, second) = (&mut head[a * size..][..size], &mut rest[..size]);
        let inner = dot(first, second);
        if inner.abs() > COSINE * squares[a].sqrt() * squares[b].sqrt() {
            let (sin, cos) = (0.5 * (2.0 * inner / (squares[a] - squares[b])).atan()).sin_cos();
            for (x, y) in first.iter_mut().zip(second.iter_mut()) {
                (*x, *y) = (cos * *x + sin * *y, cos * *y - sin * *x);
            }
            (squares[a], squares[b], has_turned) = (square(first), square(second), true);
        }
    }
    has_turned
}
