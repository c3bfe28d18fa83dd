//! Two-step polychoric, polyserial and Pearson correlations of mixed columns.
//!
//! Each ordinal column is a standard normal, cut at thresholds that the caller takes from its
//! margin. Each correlation then maximises the likelihood of the rows that hold its pair.

mod climb;
mod normal;
mod polychoric;
mod polyserial;
#[cfg(test)]
mod tests;

use crate::Matrix;
use crate::runtime::Control;
use climb::{Slope, climb};
use rayon::prelude::*;

/// The limit on a correlation whose likelihood rises all the way to 1 or -1.
const LIMIT: f64 = 0.999;

/// A column of ordered categories.
pub struct Ordinal {
    /// Each row's category, from 0. A missing value has the number of categories.
    codes: Vec<u8>,
    thresholds: Vec<f64>,
}

impl Ordinal {
    /// The most thresholds that a column may have.
    pub const MOST_THRESHOLDS: usize = u8::MAX as usize - 1;

    /// Takes categories counted from 0, or NaN, and the rising thresholds between them.
    pub fn new(values: &[f64], thresholds: Vec<f64>) -> Self {
        assert!(thresholds.len() <= Self::MOST_THRESHOLDS);
        let missing = thresholds.len() as u8 + 1;
        let code = |&value: &f64| if value.is_nan() { missing } else { (value as u8).min(missing) };
        Self { codes: values.iter().map(code).collect(), thresholds }
    }

    fn categories(&self) -> usize {
        self.thresholds.len() + 1
    }
}

/// One variable, with a value for each row.
pub enum Column<'a> {
    /// Ordered categories.
    Ordinal(Ordinal),
    /// Scores of mean 0 and variance 1, or NaN.
    Continuous(&'a [f64]),
}

/// The matrix of correlations, which is incomplete if `control` stopped the run.
///
/// `weights` count rows. A pair that shares too few rows to vary gets 0.
pub fn correlations(columns: &[Column], weights: &[f64], control: &Control) -> Matrix {
    let size = columns.len();
    let mut matrix = Matrix::identity(size, size);
    matrix.as_mut_slice().par_iter_mut().enumerate().for_each(|(at, entry)| {
        let (i, j) = (at % size, at / size);
        if i > j && !control.should_stop() {
            *entry = match (&columns[i], &columns[j]) {
                (Column::Ordinal(x), Column::Ordinal(y)) => polychoric::estimate(x, y, weights),
                (Column::Continuous(x), Column::Continuous(y)) => pearson(x, y, weights),
                (Column::Ordinal(x), Column::Continuous(y))
                | (Column::Continuous(y), Column::Ordinal(x)) => {
                    polyserial::estimate(x, y, weights)
                }
            };
        }
    });
    crate::linalg::dense::mirror_lower(&mut matrix);
    matrix
}

/// With the means and variances given, the estimate is the mean product only if no row is lost.
fn pearson(x: &[f64], y: &[f64], weights: &[f64]) -> f64 {
    let (mut total, mut product, mut squares, mut rows) = (0.0, 0.0, 0.0, 0);
    for ((&x, &y), &weight) in x.iter().zip(y).zip(weights) {
        if !(x * y).is_nan() {
            total += weight;
            product += weight * x * y;
            squares += weight * (x * x + y * y);
            rows += 1;
        }
    }
    if rows < 2 || squares == 0.0 {
        return 0.0;
    }
    let (product, squares) = (product / total, squares / total);
    if (squares - 2.0).abs() < 1e-12 {
        return product.clamp(-1.0, 1.0);
    }
    // The score, times (1 - r^2)^2.
    climb(2.0 * product / squares, LIMIT, |r| Slope {
        score: r * (1.0 - r * r) + product * (1.0 + r * r) - r * squares,
        information: 3.0 * r * r - 2.0 * r * product + squares - 1.0,
    })
}
