//! `T` and `F` as the caller gets them, with the objective at those very numbers.

use super::block::{less_gram, symmetric_product, transposed};
use super::scaled::Scaled;
use super::spectrum::{Spectrum, decompose};
use crate::linalg::dense;
use crate::linalg::vector::{column, dot};
use crate::model::duality::compensated_sum;
use crate::model::posedness::DEPENDENT;
use crate::{Matrix, Pair, Parallelism::Serial, SparseSymmetric};

/// Columns count as orthogonal once their cosine is below this.
const COSINE: f64 = 1e-13;
/// Beyond this `sum_i T_ii W_ii`, rounding in `T - F F'` could show in the objective.
const DELICATE: f64 = 1e5;

pub struct Estimate {
    pub sparse: SparseSymmetric,
    pub loadings: Matrix,
    pub objective: f64,
    /// The diagonal of `T - F F'` for the scaled variables.
    pub scaled_diagonal: Vec<f64>,
}

impl Estimate {
    /// From `T` and `F'` for the scaled variables. `None` unless `T - F F'` is surely definite.
    pub fn new(problem: &Scaled, sparse: &SparseSymmetric, rows: &Matrix) -> Option<Self> {
        let (scales, sparse) = (&problem.scales, problem.to_original(sparse));
        let loadings = principal_axes(&rows.map_with_location(|_, i, value| value * scales[i]))?;
        // Scaling back shows any overflow or underflow.
        let scaled = problem.to_scaled(&sparse);
        let rows = transposed(&loadings).map_with_location(|_, i, value| value / scales[i]);
        let variances = problem.s.diagonal();
        let is_delicate = dot(&scaled.diagonal, variances.as_slice()) > DELICATE;
        let (mut precision, trace) = if is_delicate {
            exact_difference(&problem.s, scaled.to_dense(), &rows)
        } else {
            let precision = less_gram(scaled.to_dense(), &rows);
            let product = |j: usize| dot(column(&problem.s, j), column(&precision, j));
            let trace = compensated_sum((0..problem.size()).map(product));
            (precision, trace)
        };
        let scaled_diagonal = precision.diagonal().as_slice().to_vec();
        let root = problem.original.rank_penalty.sqrt();
        let priced = loadings.iter().map(|value| (root * value).powi(2));
        let linear = trace + compensated_sum(priced) + problem.penalty(&scaled);
        let objective = linear - dense::cholesky(&mut precision, Serial).ok()? + problem.offset;
        let is_sound = objective.is_finite() && survives_rounding(&scaled.diagonal, &precision);
        is_sound.then_some(Self { sparse, loadings, objective, scaled_diagonal })
    }
}

/// `T - rows' rows` and its inner product with `s`, each with a single rounding.
///
/// Where a factor is nearly free of charge, both terms grow huge, and they cancel.
fn exact_difference(s: &Matrix, mut t: Matrix, rows: &Matrix) -> (Matrix, f64) {
    let split = |(a, b): (&f64, &f64)| [a * b, a.mul_add(*b, -(a * b))];
    for j in 0..t.ncols() {
        for i in j..t.nrows() {
            let products = rows.column(i).into_iter().zip(rows.column(j)).flat_map(split);
            t[(i, j)] = -compensated_sum(products.chain([-t[(i, j)]]));
        }
    }
    dense::mirror_lower(&mut t);
    let trace = compensated_sum(s.iter().zip(&t).flat_map(split));
    (t, trace)
}

/// Whether `T - F F'`, which has this Cholesky `factor`, stays definite when a caller forms it.
///
/// That changes it by about `eps * sum_i T_ii W_ii` of itself, where `W` is its inverse.
fn survives_rounding(diagonal: &[f64], factor: &Matrix) -> bool {
    let by_pivots: f64 = diagonal.iter().zip(&factor.diagonal()).map(|(t, c)| t / (c * c)).sum();
    if by_pivots <= DELICATE {
        return true;
    }
    let mut inverse = Matrix::zeros(0, 0);
    dense::cholesky_inverse(factor, &mut inverse, Serial);
    dot(diagonal, inverse.diagonal().as_slice()) * DEPENDENT < 1.0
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
