//! Rows grouped by the values that they lack.

use crate::Matrix;
use std::collections::BTreeMap;

/// The rows that lack the same values.
pub struct Pattern {
    /// The variables that are missing.
    pub gaps: Vec<usize>,
    /// The indices of the rows.
    pub members: Vec<usize>,
    /// Their total weight.
    pub weight: f64,
    /// Vectors of length p + 1, end to end, with the same sum of outer products as the rows
    /// `sqrt(weight) * (values, 1)`. The gaps hold 0. There are never more than p + 1.
    pub vectors: Vec<f64>,
}

/// Groups `samples`, which has a column for each row of the table.
pub fn group(samples: &Matrix, weights: &[f64]) -> Vec<Pattern> {
    let size = samples.nrows();
    let mut groups: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
    for (index, row) in samples.as_slice().chunks_exact(size).enumerate() {
        groups.entry((0..size).filter(|&j| row[j].is_nan()).collect()).or_default().push(index);
    }
    let vector = |&index: &usize| {
        let values = crate::linalg::vector::column(samples, index).iter().chain(&[1.0]);
        let root = weights[index].sqrt();
        values.map(move |value| if value.is_nan() { 0.0 } else { root * value })
    };
    let pattern = |(gaps, members): (Vec<usize>, Vec<usize>)| {
        let vectors = if members.len() <= size + 1 {
            members.iter().flat_map(vector).collect()
        } else {
            let mut triangle = vec![0.0; (size + 1) * (size + 1)];
            for index in &members {
                rotate_into(&mut triangle, &mut vector(index).collect::<Vec<_>>());
            }
            triangle
        };
        Pattern {
            gaps,
            weight: members.iter().map(|&index| weights[index]).sum(),
            members,
            vectors,
        }
    };
    groups.into_iter().map(pattern).collect()
}

/// Adds a row to the triangular factor of a QR decomposition, by Givens rotations.
fn rotate_into(triangle: &mut [f64], row: &mut [f64]) {
    for (j, kept) in triangle.chunks_exact_mut(row.len()).enumerate() {
        let length = (kept[j] * kept[j] + row[j] * row[j]).sqrt();
        if row[j] != 0.0 && length > 0.0 {
            let (cos, sin) = (kept[j] / length, row[j] / length);
            for (a, b) in kept[j..].iter_mut().zip(&mut row[j..]) {
                (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
            }
        }
    }
}
