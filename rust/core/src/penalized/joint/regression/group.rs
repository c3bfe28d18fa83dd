//! One group's part of a column's problem.

use crate::Matrix;
use crate::linalg::vector::{column, dot_inline};
use crate::penalized::joint::kernels::{LANES, add_columns, axpy, gather};
use std::mem::take;

const UNFETCHED: usize = usize::MAX;

/// The vectors have an entry for each row of the working set, and zeros up to whole [`LANES`].
#[derive(Clone, Default)]
pub struct Group {
    pub weight: f64,
    /// `S_jj` and `T_jj`.
    pub variance: f64,
    pub d: f64,
    /// `weight / d`.
    pub stiffness: f64,
    pub s: Vec<f64>,
    pub t: Vec<f64>,
    /// `G t`.
    pub image: Vec<f64>,
    /// The diagonal of `G`.
    pub variances: Vec<f64>,
    /// The columns of `G` that have been needed, and where each starts. Most rows are zero in most
    /// groups.
    gram: Vec<f64>,
    starts: Vec<usize>,
    filled: usize,
    terms: Vec<(usize, f64)>,
}

impl Group {
    pub fn new(weight: f64) -> Self {
        Self { weight, ..Self::default() }
    }

    /// Takes the problem of column `j`, and its start from `t`.
    #[inline(always)]
    pub fn load(&mut self, [s, w, t]: [&Matrix; 3], variances: &[f64], j: usize, rows: &[usize]) {
        let stride = rows.len().next_multiple_of(LANES);
        for (out, source) in [
            (&mut self.s, column(s, j)),
            (&mut self.t, column(t, j)),
            (&mut self.variances, variances),
        ] {
            out.resize(stride, 0.0);
            gather([source], rows, out);
        }
        self.starts.clear();
        self.starts.resize(rows.len(), UNFETCHED);
        (self.variance, self.filled) = (variances[j], 0);
        self.set_d(t[(j, j)]);
        self.image.resize(stride, 0.0);
        let (mut four, mut count) = ([0; 4], 0);
        for i in 0..rows.len() {
            four[count] = i;
            count += usize::from(self.t[i] != 0.0);
            if count == four.len() {
                self.fetch(four, w, rows);
                count = 0;
            }
        }
        four[..count].iter().for_each(|&i| self.fetch([i], w, rows));
        self.renew_image();
    }

    /// Copies these columns of `G` from `w`.
    #[inline(always)]
    fn fetch<const N: usize>(&mut self, wanted: [usize; N], w: &Matrix, rows: &[usize]) {
        let first = self.filled;
        for i in wanted {
            self.starts[i] = self.filled;
            self.filled += self.t.len();
        }
        if self.gram.len() < self.filled {
            self.gram.resize(self.filled, 0.0);
        }
        gather(wanted.map(|i| column(w, rows[i])), rows, &mut self.gram[first..self.filled]);
    }

    #[inline(always)]
    pub fn set_d(&mut self, d: f64) {
        (self.d, self.stiffness) = (d, self.weight / d);
    }

    /// Computes the image anew. `t` may be nonzero only in rows where it has been so before.
    #[inline(always)]
    pub fn renew_image(&mut self) {
        let (mut terms, mut image) = (take(&mut self.terms), take(&mut self.image));
        terms.clear();
        terms.extend(self.t.iter().copied().enumerate().filter(|term| term.1 != 0.0));
        self.multiply(&terms, &mut image);
        (self.terms, self.image) = (terms, image);
    }

    /// Adds `scale` times column `i` of `G` to the image.
    #[inline(always)]
    pub fn add_to_image(&mut self, scale: f64, i: usize, w: &Matrix, rows: &[usize]) {
        if self.starts[i] == UNFETCHED {
            self.fetch([i], w, rows);
        }
        axpy(scale, &self.gram[self.starts[i]..], &mut self.image);
    }

    /// Sets `out` to `G` times the vector with these `terms`, in rows where `t` is not zero.
    #[inline(always)]
    pub fn multiply(&self, terms: &[(usize, f64)], out: &mut [f64]) {
        out.fill(0.0);
        add_columns(|i| &self.gram[self.starts[i]..], terms, out);
    }

    /// Takes the best `d` for this `t`, and returns `w (t' G t / d + 2 s' t + v d)`.
    #[inline(always)]
    pub fn fit_diagonal(&mut self) -> f64 {
        let square = dot_inline(&self.t, &self.image);
        self.set_d((0.5 + (0.25 + self.variance * square).sqrt()) / self.variance);
        let linear = 2.0 * dot_inline(&self.s, &self.t) + self.variance * self.d;
        self.weight * (square / self.d + linear)
    }

    /// Half the derivative of the smooth part in row `i`.
    #[inline(always)]
    pub fn slope(&self, i: usize) -> f64 {
        self.weight * self.s[i] + self.stiffness * self.image[i]
    }
}
