//! The dual matrix under block coordinate ascent, and the regression behind each column.

mod panel;
mod visit;

use super::Mode;
use super::kernels::{LANES, Padded, Real, narrow};
use crate::model::{DenseLasso, Weights};
use crate::{Matrix, Pair, SparseSymmetric};
use panel::Rows;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Mutex;
use visit::Desk;

/// From this size on, several columns are visited at once. Below it a round is too short to share.
/// Unit tests start lower, so as to reach the rounds with small problems.
pub const SHARED_FROM: usize = if cfg!(test) { 320 } else { 800 };
/// From this size on, a row of `W` spans enough columns to crowd the cache.
const STAGGERED_FROM: usize = 16 * LANES;

/// The columns that are visited before their rows are written.
pub fn panel_width(size: usize) -> usize {
    if size < 1000 { LANES } else { 2 * LANES }
}

/// Room for `W`, and for the new columns of one round.
pub fn storage<T: Real>(size: usize) -> Padded<T> {
    let spares = if size < SHARED_FROM { 1 } else { panel_width(size) };
    // The regressions pad their vectors from the last row, which stays zero. An odd number of
    // cache lines keeps the entries of a row from competing for one place in the cache.
    let lines = (size + 1).div_ceil(LANES) | usize::from(size >= STAGGERED_FROM);
    Padded::zeros(lines * LANES, size + spares)
}

/// One variable's regression on the others: column `j` of `T` is `(e_j - beta) / unexplained`.
#[derive(Clone, Default)]
pub struct Fit<T> {
    beta: Vec<(u32, T)>,
    unexplained: f64,
    /// How far the column of `W` moved at the last visit, with what the regression left undone.
    moved: f64,
}

pub struct State<'a, T> {
    lasso: &'a DenseLasso,
    mode: Mode,
    w: Vec<&'a mut [T]>,
    spares: Vec<&'a mut [T]>,
    fits: Vec<Fit<T>>,
    scales: Vec<T>,
    /// One for each thread.
    desks: Vec<Mutex<Desk<T>>>,
}

impl<'a, T: Real> State<'a, T> {
    /// `fill(j, out)` writes column `j` of a matrix in the box.
    pub fn new(
        lasso: &'a DenseLasso,
        mode: Mode,
        storage: &'a mut Padded<T>,
        fill: impl Fn(usize, &mut [f64]) + Sync,
    ) -> Self {
        let size = lasso.size();
        let mut scales = vec![T::ZERO; storage.stride()];
        if let Weights::Product { scales: given, .. } = &lasso.alpha {
            narrow(given, &mut scales);
        }
        let mut w: Vec<_> = storage.columns_mut().collect();
        let spares = w.split_off(size);
        let write = |values: &mut Vec<f64>, (j, column): (usize, &mut &mut [T])| {
            fill(j, values);
            narrow(values, column);
        };
        let mut threads = 1;
        if size < SHARED_FROM {
            let mut values = vec![0.0; size];
            w.iter_mut().enumerate().for_each(|column| write(&mut values, column));
        } else {
            w.par_iter_mut().enumerate().for_each_init(|| vec![0.0; size], write);
            threads = rayon::current_num_threads();
        }
        let fits = vec![Fit { beta: Vec::new(), unexplained: 1.0, moved: 1.0 }; size];
        let desks = (0..threads).map(|_| Mutex::default()).collect();
        Self { lasso, mode, w, spares, fits, scales, desks }
    }

    /// Starts the regressions from `start`. Each column of `W` is expected to move by `distance`.
    pub fn resume(&mut self, start: Option<&SparseSymmetric>, distance: f64) {
        self.fits.iter_mut().for_each(|fit| fit.moved = distance);
        // A guess far from the answer would give the regressions a start worse than zero.
        let Some(start) = start.filter(|start| is_plausible(start)) else { return };
        for &(pair, t) in &start.entries {
            let (i, j) = pair.ends();
            self.fits[i].beta.push((j as u32, T::of(-t / start.diagonal[i])));
            self.fits[j].beta.push((i as u32, T::of(-t / start.diagonal[j])));
        }
        self.fits.iter_mut().zip(&start.diagonal).for_each(|(fit, t)| fit.unexplained = 1.0 / t);
    }

    /// The same state in double precision.
    pub fn widen<'b>(&self, lasso: &'b DenseLasso, storage: &'b mut Padded<f64>) -> State<'b, f64> {
        let mut wide = State::new(lasso, self.mode, storage, |j, out| self.fill_dual(j, out));
        for (wide, fit) in wide.fits.iter_mut().zip(&self.fits) {
            let beta = fit.beta.iter().map(|&(i, beta)| (i, beta.into())).collect();
            *wide = Fit { beta, unexplained: fit.unexplained, moved: fit.moved };
        }
        wide
    }

    /// Column `j` of `W`, padded.
    pub fn column(&self, j: usize) -> &[T] {
        self.w[j]
    }

    /// How many coefficients the regressions of `columns` have in all.
    pub fn degrees(&self, columns: Range<usize>) -> usize {
        self.fits[columns].iter().map(|fit| fit.beta.len()).sum()
    }

    /// The mean ratio of explained to unexplained variance.
    pub fn mean_odds(&self) -> f64 {
        self.fits.iter().map(|fit| 1.0 / fit.unexplained - 1.0).sum::<f64>()
            / self.fits.len() as f64
    }

    /// About the gain that rounding alone makes a sweep report.
    pub fn rounding_noise(&self) -> f64 {
        let noise = |fit: &Fit<T>| (T::EPSILON / fit.unexplained).powi(2);
        self.fits.len() as f64 * self.fits.iter().map(noise).sum::<f64>()
    }

    fn fill_dual(&self, j: usize, out: &mut [f64]) {
        out.iter_mut().zip(self.column(j)).for_each(|(out, &w)| *out = w.into());
        self.lasso.clip_column(j, out);
    }

    /// Writes columns of the dual point, which is on the box's edge wherever `precision` is not zero.
    pub fn dual_columns(&self, precision: &SparseSymmetric) -> impl Fn(usize, &mut [f64]) + Sync {
        let mut pinned = vec![Vec::new(); precision.size()];
        for &(pair, t) in &precision.entries {
            let (i, j) = pair.ends();
            let edge = self.lasso.s[(j, i)] + self.lasso.alpha.get(i, j).copysign(t);
            pinned[i].push((j, edge));
            pinned[j].push((i, edge));
        }
        move |j, out| {
            self.fill_dual(j, out);
            pinned[j].iter().for_each(|&(i, edge)| out[i] = edge);
        }
    }

    pub fn dual(&self, precision: &SparseSymmetric) -> Matrix {
        let (size, fill) = (self.lasso.size(), self.dual_columns(precision));
        let mut entries = vec![0.0; size * size];
        match size < SHARED_FROM {
            true => entries.chunks_exact_mut(size).enumerate().for_each(|(j, out)| fill(j, out)),
            false => {
                entries.par_chunks_exact_mut(size).enumerate().for_each(|(j, out)| fill(j, out))
            }
        }
        Matrix::from_vec(size, size, entries)
    }

    /// The precision matrix. Each entry is the mean of what its two regressions say.
    pub fn primal(&self) -> SparseSymmetric {
        let mut entries = Vec::new();
        for (i, fit) in self.fits.iter().enumerate() {
            for &(j, beta) in fit.beta.iter().filter(|term| term.0 as usize > i) {
                let other = &self.fits[j as usize];
                if let Ok(at) = other.beta.binary_search_by_key(&(i as u32), |term| term.0) {
                    let t =
                        beta.into() / fit.unexplained + other.beta[at].1.into() / other.unexplained;
                    entries.push((Pair::new(i, j as usize), -0.5 * t));
                }
            }
        }
        SparseSymmetric {
            diagonal: self.fits.iter().map(|fit| 1.0 / fit.unexplained).collect(),
            entries,
        }
    }
}

/// Whether the diagonal could be that of the inverse of a correlation matrix, and outweighs the rest.
fn is_plausible(start: &SparseSymmetric) -> bool {
    let is_minor = |&(pair, t): &(Pair, f64)| {
        t * t < start.diagonal[pair.ends().0] * start.diagonal[pair.ends().1]
    };
    start.diagonal.iter().all(|t| (0.1..1e12).contains(t)) && start.entries.iter().all(is_minor)
}
