//! The dual matrix under block coordinate ascent, and the regression behind each column.

use super::kernels::{LANES, Padded, Real, dot, push_nonzero, update};
use super::regression::{self, IllConditioned, Regression};
use super::{Mode, exact};
use crate::lasso::Block;
use crate::linalg::vector::column;
use crate::{Matrix, Pair, SparseSymmetric};
use multiversion::multiversion;
use std::ops::Range;

/// One variable's regression on the others: column `j` of `T` is `(e_j - beta) / unexplained`.
#[derive(Clone)]
struct Fit<T> {
    beta: Vec<(u32, T)>,
    unexplained: f64,
    /// How far the column of `W` moved at the last visit, with what the regression left undone.
    moved: f64,
}

pub struct State<'a, T> {
    block: &'a Block,
    mode: Mode,
    w: Padded<T>,
    fits: Vec<Fit<T>>,
    regression: Regression<T>,
    set: Vec<u32>,
    violators: Vec<u32>,
    weights: Vec<f64>,
    // The column in hand, padded.
    s: Vec<T>,
    alpha: Vec<T>,
    beta: Vec<T>,
    target: Vec<T>,
    scratch: Vec<T>,
    /// The squared distance of `target` from the box, where `beta` is zero.
    outside: f64,
}

impl<'a, T: Real> State<'a, T> {
    /// `fill(j, out)` writes column `j` of a matrix in the box.
    pub fn new(
        block: &'a Block,
        mode: Mode,
        start: Option<&SparseSymmetric>,
        fill: impl Fn(usize, &mut [f64]),
    ) -> Self {
        let size = block.size();
        // The regressions pad their vectors from the last row, which stays zero.
        let mut w = Padded::zeros(size + 1);
        let mut weights = vec![0.0; size];
        for j in 0..size {
            fill(j, &mut weights);
            w.column_mut(j).iter_mut().zip(&weights).for_each(|(w, &value)| *w = T::of(value));
        }
        let mut fits = vec![Fit { beta: Vec::new(), unexplained: 1.0, moved: 1.0 }; size];
        // A guess far from the answer would give the regressions a start worse than zero.
        if let Some(start) = start.filter(|start| is_plausible(start)) {
            for &(pair, t) in &start.entries {
                let (i, j) = pair.ends();
                fits[i].beta.push((j as u32, T::of(-t / start.diagonal[i])));
                fits[j].beta.push((i as u32, T::of(-t / start.diagonal[j])));
            }
            fits.iter_mut().zip(&start.diagonal).for_each(|(fit, t)| fit.unexplained = 1.0 / t);
        }
        let vector = vec![T::ZERO; w.stride()];
        Self {
            block,
            mode,
            w,
            fits,
            regression: Regression::new(),
            set: Vec::new(),
            violators: Vec::new(),
            weights,
            s: vector.clone(),
            alpha: vector.clone(),
            beta: vector.clone(),
            target: vector.clone(),
            scratch: vector,
            outside: 0.0,
        }
    }

    /// The same state in double precision.
    pub fn widen(&self) -> State<'a, f64> {
        let mut wide = State::new(self.block, self.mode, None, |j, out| self.fill_dual(j, out));
        for (wide, fit) in wide.fits.iter_mut().zip(&self.fits) {
            let beta = fit.beta.iter().map(|&(i, beta)| (i, beta.into())).collect();
            *wide = Fit { beta, unexplained: fit.unexplained, moved: fit.moved };
        }
        wide
    }

    /// How many coefficients the regressions of `columns` have in all.
    pub fn degrees(&self, columns: Range<usize>) -> usize {
        self.fits[columns].iter().map(|fit| fit.beta.len()).sum()
    }

    /// The size of the last regression.
    pub fn working_set(&self) -> usize {
        self.set.len()
    }

    pub fn mean_degree(&self) -> f64 {
        self.degrees(0..self.fits.len()) as f64 / self.fits.len() as f64
    }

    /// About the gain that rounding alone makes a sweep report.
    pub fn rounding_noise(&self) -> f64 {
        let noise = |fit: &Fit<T>| (T::EPSILON / fit.unexplained).powi(2);
        self.fits.len() as f64 * self.fits.iter().map(noise).sum::<f64>()
    }

    fn fill_dual(&self, j: usize, out: &mut [f64]) {
        self.block.alpha.fill_column(j, out);
        for ((out, &w), s) in out.iter_mut().zip(self.w.column(j)).zip(column(&self.block.s, j)) {
            *out = w.into().within(s - *out, s + *out);
        }
    }

    /// The dual point, on the box's edge wherever `precision` is not zero.
    pub fn dual(&self, precision: &SparseSymmetric) -> Matrix {
        let size = self.block.size();
        let mut entries = Vec::with_capacity(size * size);
        for j in 0..size {
            entries.extend(self.w.column(j)[..size].iter().map(|&w| w.into()));
        }
        let mut dual = Matrix::from_vec(size, size, entries);
        self.block.snap(precision, &mut dual);
        dual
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

    /// Reads column `j`. The working set is its support and the entries on the box's edge.
    #[inline(always)]
    fn open(&mut self, j: usize) {
        self.block.alpha.fill_column(j, &mut self.weights);
        self.alpha.iter_mut().zip(&self.weights).for_each(|(out, &alpha)| *out = T::of(alpha));
        self.s.iter_mut().zip(column(&self.block.s, j)).for_each(|(out, &s)| *out = T::of(s));
        let boxes = self.s.iter().zip(&self.alpha);
        for ((mark, &w), (&s, &alpha)) in self.scratch.iter_mut().zip(self.w.column(j)).zip(boxes) {
            *mark = if (w >= s + alpha) | (w <= s - alpha) { T::ONE } else { T::ZERO };
        }
        for &(i, beta) in &self.fits[j].beta {
            (self.beta[i as usize], self.scratch[i as usize]) = (beta, T::ONE);
        }
        self.scratch[j] = T::ZERO;
        self.scratch[self.block.size()..].fill(T::ZERO);
        self.set.clear();
        push_nonzero(&self.scratch, &mut self.set);
    }

    /// Solves the regression on the working set, and sets `target` to `W beta`.
    #[inline(always)]
    fn regress(
        &mut self,
        j: usize,
        unmirrored: Range<usize>,
        tolerance: f64,
    ) -> Result<(), IllConditioned> {
        for &k in self.set.iter().filter(|&&k| !unmirrored.contains(&(k as usize))) {
            self.w.mirror(unmirrored.clone(), k as usize);
        }
        self.regression.load(&self.w, &self.set, &self.s, &self.alpha, &self.beta);
        match self.mode {
            Mode::Fast => regression::solve(&mut self.regression, tolerance)?,
            Mode::Careful => exact::solve(&mut self.regression, tolerance)?,
        }
        let fit = &mut self.fits[j];
        fit.beta.clear();
        for (&i, &beta) in self.set.iter().zip(&self.regression.beta) {
            self.beta[i as usize] = beta;
            if beta != T::ZERO {
                fit.beta.push((i, beta));
            }
        }
        self.w.combine(&fit.beta, &mut self.target);
        self.target[j] = self.s[j];
        Ok(())
    }

    /// Adds the worst entries of `target` outside the box to the working set, if they matter.
    #[inline(always)]
    fn grow_set(&mut self, j: usize, tolerance: f64) -> bool {
        let boxes = self.s.iter().zip(&self.alpha);
        for ((excess, &w), (&s, &alpha)) in self.scratch.iter_mut().zip(&self.target).zip(boxes) {
            *excess = (w - w.within(s - alpha, s + alpha)).abs();
        }
        self.fits[j].beta.iter().for_each(|term| self.scratch[term.0 as usize] = T::ZERO);
        self.outside = dot(&self.scratch, &self.scratch);
        self.set.iter().for_each(|&i| self.scratch[i as usize] = T::ZERO);
        if dot(&self.scratch, &self.scratch) <= tolerance * tolerance {
            return false;
        }
        self.violators.clear();
        push_nonzero(&self.scratch, &mut self.violators);
        let room = self.set.len().max(LANES);
        if self.violators.len() > room {
            let excess = |i: &u32| self.scratch[*i as usize].into();
            self.violators.select_nth_unstable_by(room, |a, b| excess(b).total_cmp(&excess(a)));
            self.violators.truncate(room);
        }
        self.set.extend(&self.violators);
        self.set.sort_unstable();
        !self.violators.is_empty()
    }

    /// The longest step, from 1 to `most`, that needs no clipping. Such a step always gains.
    fn longest_step(&self, j: usize, most: f64) -> f64 {
        let room = |i: usize| {
            let (w, change): (f64, f64) =
                (self.w.column(j)[i].into(), (self.target[i] - self.w.column(j)[i]).into());
            let edge = self.s[i].into() + self.alpha[i].into().copysign(change);
            if change.abs() > 4.0 * T::EPSILON { (edge - w) / change } else { most }
        };
        (0..self.block.size()).map(room).fold(most, f64::min).max(1.0)
    }

    /// Moves column `j` of `W` towards `target`, and `relaxation` times as far.
    #[inline(always)]
    fn close(&mut self, j: usize, relaxation: f64) -> Result<(), IllConditioned> {
        let fit = &mut self.fits[j];
        let (mut explained, mut unsolved) = (0.0, 0.0);
        for &(i, beta) in &fit.beta {
            let i = i as usize;
            let edge =
                if beta > T::ZERO { self.s[i] - self.alpha[i] } else { self.s[i] + self.alpha[i] };
            // Twice the one less the other leaves no error of first order in beta.
            explained += beta.into() * (2.0 * edge.into() - self.target[i].into());
            unsolved += (edge - self.target[i]).into().powi(2);
            (self.target[i], self.beta[i]) = (edge, T::ZERO);
        }
        fit.unexplained = self.block.s[(j, j)] - explained;
        let relaxation =
            if self.mode == Mode::Fast { relaxation } else { self.longest_step(j, relaxation) };
        let fit = &mut self.fits[j];
        let (relaxation, negligible) = (T::of(relaxation), T::of(T::EPSILON * T::EPSILON));
        let boxes = self.s.iter().zip(&self.alpha);
        for ((next, &w), (&s, &alpha)) in self.target.iter_mut().zip(self.w.column(j)).zip(boxes) {
            let far = w + relaxation * (*next - w);
            // Covariances decay along the graph, and subnormal numbers are slow.
            *next = if far.abs() < negligible { T::ZERO } else { far }.within(s - alpha, s + alpha);
        }
        self.scratch.copy_from_slice(&self.target);
        update(&mut self.scratch, self.w.column(j), |next, w| next - w);
        fit.moved = (dot(&self.scratch, &self.scratch) + unsolved + self.outside).sqrt();
        self.w.column_mut(j).copy_from_slice(&self.target);
        if fit.unexplained > 100.0 * T::EPSILON { Ok(()) } else { Err(IllConditioned) }
    }
}

/// Whether the diagonal could be that of the inverse of a correlation matrix, and outweighs the rest.
fn is_plausible(start: &SparseSymmetric) -> bool {
    let is_minor = |&(pair, t): &(Pair, f64)| {
        t * t < start.diagonal[pair.ends().0] * start.diagonal[pair.ends().1]
    };
    start.diagonal.iter().all(|t| (0.1..1e12).contains(t)) && start.entries.iter().all(is_minor)
}

/// Visits the columns of `panel`, and returns about what that gained in the dual objective.
///
/// Writing a row touches a cache line in every column. So the panel's rows are written together
/// at the end, and before that only in the columns that a regression reads.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw", "x86_64+avx2+fma"))]
pub fn visit<T: Real>(
    state: &mut State<'_, T>,
    panel: Range<usize>,
    relaxation: f64,
) -> Result<f64, IllConditioned> {
    // A regression's error is this share of its column's last move.
    let looseness = if state.mode == Mode::Fast { 0.03 } else { 1e-5 };
    let mut gain = 0.0;
    for j in panel.clone() {
        let unmirrored = panel.start..j;
        state.w.mirror(unmirrored.clone(), j);
        state.open(j);
        let fit = &state.fits[j];
        let floor = 0.5 * T::EPSILON * (fit.beta.len() as f64 + 1.0).sqrt();
        let mut tolerance = (looseness * fit.moved.min(fit.unexplained)).max(floor);
        loop {
            state.regress(j, unmirrored.clone(), tolerance)?;
            if state.grow_set(j, 3.0 * tolerance) {
                continue;
            }
            let unexplained = state.block.s[(j, j)] - dot(&state.target, &state.beta);
            if tolerance <= (3.0 * looseness * unexplained).max(floor) {
                break;
            }
            tolerance = (looseness * unexplained).max(0.1 * tolerance).max(floor);
        }
        state.close(j, relaxation)?;
        unmirrored.for_each(|i| state.w.mirror(j..j + 1, i));
        gain += (state.fits[j].moved / state.fits[j].unexplained).powi(2);
    }
    for j in (0..panel.start).chain(panel.end..state.block.size()) {
        state.w.mirror(panel.clone(), j);
    }
    Ok(gain)
}
