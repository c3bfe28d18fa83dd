//! Where the entries of `S` come from.

use crate::linalg::vector::column;
use crate::linalg::{PANEL_WIDTH, dense};
use crate::{Matrix, Parallelism};

#[derive(Clone, Copy, Debug)]
pub enum Source<'a> {
    /// `S` itself: symmetric, with a positive diagonal.
    Dense(&'a [f64]),
    /// A matrix `Z` with a column for each variable. `S = Z' Z` is never held whole.
    Samples(&'a Matrix),
}

/// Reads the lower triangle of `S` on some variables, [`PANEL_WIDTH`] columns at a time.
pub(crate) struct Panels<'a> {
    source: Source<'a>,
    size: usize,
    members: &'a [usize],
    /// For samples, each panel's columns of `Z`.
    tiles: Vec<Matrix>,
}

impl<'a> Panels<'a> {
    /// `size` counts all the variables of `source`; `members` ascend.
    pub fn new(source: Source<'a>, size: usize, members: &'a [usize]) -> Self {
        let tiles = match source {
            Source::Dense(_) => Vec::new(),
            Source::Samples(z) => {
                let gather = |tile: &[usize]| {
                    let values = tile.iter().flat_map(|&j| column(z, j)).copied().collect();
                    Matrix::from_vec(z.nrows(), tile.len(), values)
                };
                members.chunks(PANEL_WIDTH).map(gather).collect()
            }
        };
        Self { source, size, members, tiles }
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
        if let Source::Dense(s) = self.source {
            let is_contiguous = columns[columns.len() - 1] - columns[0] == columns.len() - 1;
            let mut gathered = [0.0; PANEL_WIDTH];
            for i in first + 1..self.members.len() {
                let whole = &s[self.members[i] * self.size..][..self.size];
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
