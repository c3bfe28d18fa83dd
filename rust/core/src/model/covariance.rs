//! The sample covariance matrix `S`, held whole or backed by samples.

use crate::linalg::vector::dot;
use crate::linalg::{PANEL_WIDTH, dense};
use crate::{Matrix, Parallelism};
use rayon::prelude::*;

/// `S`: symmetric, with a positive diagonal. It borrows its numbers, so it is free to copy.
///
/// An estimator takes this, and hands its dense solvers a plain [`Matrix`] of the part they need.
#[derive(Clone, Copy, Debug)]
pub struct Covariance<'a> {
    size: usize,
    /// A column for each variable: of `S`, or of `Z`.
    values: &'a [f64],
    /// The length of a column.
    rows: usize,
    is_dense: bool,
}

impl<'a> Covariance<'a> {
    /// `S` from all its entries. Panics unless there are `size * size`.
    pub fn dense(entries: &'a [f64], size: usize) -> Self {
        assert_eq!(entries.len(), size * size, "S must be square");
        Self { size, values: entries, rows: size, is_dense: true }
    }

    /// `S = Z' Z`, never held whole. `z` lists the samples of each of `size` variables in turn,
    /// already centred and scaled. Panics unless each variable has as many.
    pub fn of_samples(z: &'a [f64], size: usize) -> Self {
        assert!(z.len().is_multiple_of(size), "each variable must have as many samples");
        Self { size, values: z, rows: z.len() / size.max(1), is_dense: false }
    }

    /// The number of variables.
    #[inline]
    pub fn size(&self) -> usize {
        self.size
    }

    /// Whether the entries are stored, and not computed from samples.
    #[inline]
    pub fn is_dense(&self) -> bool {
        self.is_dense
    }

    /// One entry. From samples it costs an inner product.
    #[inline]
    pub fn get(&self, i: usize, j: usize) -> f64 {
        match self.is_dense {
            true => self.values[i * self.size + j],
            false => dot(self.column(i), self.column(j)),
        }
    }

    /// A column for each variable: of `S`, or of `Z`.
    pub(crate) fn values(&self) -> &'a [f64] {
        self.values
    }

    /// A copy of `Z`, if samples back `S`.
    pub fn samples(&self) -> Option<Matrix> {
        (!self.is_dense).then(|| Matrix::from_column_slice(self.rows, self.size, self.values))
    }

    /// All of `S`.
    pub fn to_matrix(&self) -> Matrix {
        match self.is_dense {
            true => Matrix::from_column_slice(self.size, self.size, self.values),
            false => self.submatrix(&Vec::from_iter(0..self.size), &vec![1.0; self.size]),
        }
    }

    /// `S` on `members`, with each variable multiplied by its entry of `scales`.
    pub fn submatrix(&self, members: &[usize], scales: &[f64]) -> Matrix {
        if self.is_dense {
            return scaled_submatrix(self.values, self.size, members, scales);
        }
        let sample = |i: usize, k: usize| self.values[members[i] * self.rows + k] * scales[i];
        let (scaled, mut s) =
            (Matrix::from_fn(members.len(), self.rows, sample), Matrix::zeros(0, 0));
        dense::multiply_lower(&scaled, &scaled, &mut s, Parallelism::Pool);
        dense::mirror_lower(&mut s);
        s
    }

    #[inline]
    fn column(&self, j: usize) -> &'a [f64] {
        &self.values[j * self.rows..][..self.rows]
    }
}

impl<'a> From<&'a Matrix> for Covariance<'a> {
    fn from(s: &'a Matrix) -> Self {
        Self::dense(s.as_slice(), s.nrows())
    }
}

/// The rows and columns `members` of a symmetric matrix, each multiplied by its entry of `scales`.
pub(crate) fn scaled_submatrix(
    entries: &[f64],
    size: usize,
    members: &[usize],
    scales: &[f64],
) -> Matrix {
    let mut values = vec![0.0; members.len() * members.len()];
    let fill = |(local, out): (usize, &mut [f64])| {
        let (column, right) = (&entries[members[local] * size..][..size], scales[local]);
        for (out, (&i, left)) in out.iter_mut().zip(members.iter().zip(scales)) {
            *out = column[i] * (left * right);
        }
    };
    match members.len() {
        ..256 => values.chunks_exact_mut(members.len().max(1)).enumerate().for_each(fill),
        count => values.par_chunks_exact_mut(count).enumerate().for_each(fill),
    }
    Matrix::from_vec(members.len(), members.len(), values)
}

/// Reads the lower triangle of `S` on some variables, [`PANEL_WIDTH`] columns at a time.
pub(crate) struct Panels<'a> {
    s: Covariance<'a>,
    members: &'a [usize],
    /// For samples, each panel's columns of `Z`.
    tiles: Vec<Matrix>,
}

impl<'a> Panels<'a> {
    /// `members` ascend.
    pub fn new(s: Covariance<'a>, members: &'a [usize]) -> Self {
        let gather = |tile: &[usize]| {
            let values = tile.iter().flat_map(|&j| s.column(j)).copied().collect();
            Matrix::from_vec(s.rows, tile.len(), values)
        };
        let tiles =
            if s.is_dense { Vec::new() } else { members.chunks(PANEL_WIDTH).map(gather).collect() };
        Self { s, members, tiles }
    }

    pub fn count(&self) -> usize {
        self.members.len().div_ceil(PANEL_WIDTH)
    }

    /// Calls `visit(i, row)` for each row of a panel, where `row[b]` is the entry
    /// `(i, panel * PANEL_WIDTH + b)`. Rows end before the diagonal. Indices are into `members`.
    #[inline(always)]
    pub fn for_each_row(&self, panel: usize, mut visit: impl FnMut(usize, &[f64])) {
        let first = panel * PANEL_WIDTH;
        let columns = &self.members[first..self.members.len().min(first + PANEL_WIDTH)];
        let width = |i: usize| columns.len().min(i - first);
        if self.s.is_dense {
            let is_contiguous = columns[columns.len() - 1] - columns[0] == columns.len() - 1;
            let mut gathered = [0.0; PANEL_WIDTH];
            for i in first + 1..self.members.len() {
                let whole = self.s.column(self.members[i]);
                if !is_contiguous {
                    gathered.iter_mut().zip(columns).for_each(|(out, &j)| *out = whole[j]);
                }
                let row = if is_contiguous { &whole[columns[0]..] } else { &gathered };
                visit(i, &row[..width(i)]);
            }
            return;
        }
        let (left, mut product) = (self.tiles[panel].transpose(), Matrix::zeros(0, 0));
        for (index, tile) in self.tiles.iter().enumerate().skip(panel) {
            dense::multiply(&left, tile, &mut product, Parallelism::Serial);
            for (i, row) in (index * PANEL_WIDTH..).zip(product.as_slice().chunks(columns.len())) {
                visit(i, &row[..width(i)]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, samples};

    #[test]
    fn both_forms_give_the_entries_of_the_product() {
        let (z, members) = (samples(150, 9, 1), Vec::from_iter((0..150).filter(|i| i % 50 != 7)));
        let whole = z.tr_mul(&z);
        let part = whole.select_rows(&members).select_columns(&members);
        for s in [Covariance::from(&whole), Covariance::of_samples(z.as_slice(), 150)] {
            assert_close(s.get(3, 140), whole[(3, 140)], 1e-14);
            assert!((s.to_matrix() - &whole).amax() < 1e-14);
            assert!((s.submatrix(&members, &[2.0; 147]) - 4.0 * &part).amax() < 1e-13);
            let (panels, mut read) =
                (Panels::new(s, &members), Matrix::from_diagonal(&part.diagonal()));
            for panel in 0..panels.count() {
                panels.for_each_row(panel, |i, row| {
                    (panel * PANEL_WIDTH..).zip(row).for_each(|(j, value)| read[(i, j)] += value);
                });
            }
            assert!((read - part.lower_triangle()).amax() < 1e-14);
        }
    }
}
