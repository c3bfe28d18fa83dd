//! One step of the ascent: a column's regression, and the new column of `W` that follows.

use super::{Fit, Rows};
use crate::linalg::vector::column;
use crate::model::{DenseLasso, Weights};
use crate::penalized::lasso::sweeps::kernels::{self, LANES, Real};
use crate::penalized::lasso::sweeps::regression::{self, IllConditioned, Regression};
use crate::penalized::lasso::sweeps::{Mode, exact};
use multiversion::multiversion;

/// A regression takes in more variables when they lie outside the box by this many tolerances.
pub const SLACK: f64 = 3.0;

/// What the visits of one round share.
pub struct Board<'a, T> {
    pub lasso: &'a DenseLasso,
    pub mode: Mode,
    pub relaxation: f64,
    /// The columns of `W`. Outside the panel they are out of date at the rows `visited`.
    pub w: &'a [&'a mut [T]],
    pub visited: Rows,
    /// The scales of [`Weights::Product`], padded.
    pub scales: &'a [T],
}

/// A column to visit, and what came of it.
pub struct Visit<'a, T> {
    pub j: usize,
    /// The rows that earlier visits of this round are changing. They are left as they are.
    pub masked: Rows,
    pub fit: Fit<T>,
    pub next: &'a mut [T],
    /// The error allowed to the regression, or the size of the one that failed.
    pub outcome: Result<f64, usize>,
}

/// One thread's scratch space.
#[derive(Default)]
pub struct Desk<T> {
    regression: Regression<T>,
    set: Vec<u32>,
    violators: Vec<u32>,
    // The column in hand, padded.
    s: Vec<T>,
    alpha: Vec<T>,
    beta: Vec<T>,
    target: Vec<T>,
}

/// Refits the regression, and writes the new column to `visit.next`.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw", "x86_64+avx2+fma"))]
pub fn run<T: Real>(board: &Board<'_, T>, desk: &mut Desk<T>, visit: &mut Visit<'_, T>) {
    desk.open(board, visit);
    visit.outcome = desk.solve(board, visit).map_err(|_| desk.set.len());
    desk.set.iter().for_each(|&i| desk.beta[i as usize] = T::ZERO);
}

impl<T: Real> Desk<T> {
    /// Reads the column's box. The working set is its support and the entries on the box's edge.
    #[inline(always)]
    fn open(&mut self, board: &Board<'_, T>, visit: &Visit<'_, T>) {
        let (j, lasso) = (visit.j, board.lasso);
        for vector in [&mut self.s, &mut self.alpha, &mut self.beta, &mut self.target] {
            vector.resize(visit.next.len(), T::ZERO);
        }
        kernels::narrow(column(&lasso.s, j), &mut self.s);
        match &lasso.alpha {
            Weights::Each(alpha) => kernels::narrow(column(alpha, j), &mut self.alpha),
            Weights::Product { alpha, scales } => {
                // In this order both ends of a pair round alike, and so agree on the box's edge.
                let (alpha, own) = (T::of(*alpha), T::of(scales[j]));
                kernels::update(&mut self.alpha, board.scales, |_, scale| alpha * (scale * own));
            }
        }
        // An unbounded box neither binds nor clips.
        let free = T::of(f64::INFINITY);
        visit.masked.iter().chain([j]).for_each(|i| self.alpha[i] = free);
        self.alpha[lasso.size()..].fill(free);
        visit.fit.beta.iter().for_each(|&(i, beta)| self.beta[i as usize] = beta);
        self.set.clear();
        kernels::push_where(
            [&*board.w[j], &self.s, &self.alpha, &self.beta],
            &mut self.set,
            #[inline(always)]
            |[w, s, alpha, beta]| (w >= s + alpha) | (w <= s - alpha) | (beta != T::ZERO),
        );
    }

    /// Returns the tolerance that the regression met.
    #[inline(always)]
    fn solve(
        &mut self,
        board: &Board<'_, T>,
        visit: &mut Visit<'_, T>,
    ) -> Result<f64, IllConditioned> {
        // A regression's error is this share of its column's last move.
        let looseness = if board.mode == Mode::Fast { 0.03 } else { 1e-5 };
        let (fit, old) = (&mut visit.fit, &*board.w[visit.j]);
        let floor = 0.5 * T::EPSILON * (fit.beta.len() as f64 + 1.0).sqrt();
        let mut tolerance = (looseness * fit.moved.min(fit.unexplained)).max(floor);
        loop {
            self.regress(board, fit, tolerance)?;
            visit.masked.iter().chain([visit.j]).for_each(|i| self.target[i] = old[i]);
            let (explained, unsolved) = self.pin_support(fit);
            let relaxation = match board.mode {
                Mode::Fast => board.relaxation,
                Mode::Careful => self.longest_step(old, board.relaxation),
            };
            let (moved, outside) =
                kernels::relax([old, &self.target, &self.s, &self.alpha], relaxation, visit.next);
            let within_set: f64 = self.set.iter().map(|&i| self.excess(i).powi(2)).sum();
            if outside - within_set > (SLACK * tolerance).powi(2) && self.grow_set() {
                continue;
            }
            let unexplained = board.lasso.s[(visit.j, visit.j)] - explained;
            if tolerance > (3.0 * looseness * unexplained).max(floor) {
                tolerance = (looseness * unexplained).max(0.1 * tolerance).max(floor);
                continue;
            }
            (fit.unexplained, fit.moved) = (unexplained, (moved + unsolved + outside).sqrt());
            let is_sound = unexplained > 100.0 * T::EPSILON;
            return if is_sound { Ok(tolerance) } else { Err(IllConditioned) };
        }
    }

    /// Solves the regression on the working set, and sets `target` to `W beta`.
    #[inline(always)]
    fn regress(
        &mut self,
        board: &Board<'_, T>,
        fit: &mut Fit<T>,
        tolerance: f64,
    ) -> Result<(), IllConditioned> {
        let is_current = |i: usize| board.visited.contains(i);
        self.regression.load_gram(board.w, &self.set, is_current);
        self.regression.load_vectors(&self.s, &self.alpha, &self.beta);
        match board.mode {
            Mode::Fast => regression::solve(&mut self.regression, tolerance)?,
            Mode::Careful => exact::solve(&mut self.regression, tolerance)?,
        }
        fit.beta.clear();
        for (&i, &beta) in self.set.iter().zip(&self.regression.beta) {
            self.beta[i as usize] = beta;
            if beta != T::ZERO {
                fit.beta.push((i, beta));
            }
        }
        kernels::combine(|k| &*board.w[k], &fit.beta, &mut self.target);
        for i in board.visited.iter() {
            self.target[i] = kernels::sparse_dot(&fit.beta, board.w[i]);
        }
        Ok(())
    }

    /// Puts `target` on the box's edge wherever `beta` is not zero. Returns the variance that the
    /// regression explains, and the sum of squares that it left unsolved.
    #[inline(always)]
    fn pin_support(&mut self, fit: &Fit<T>) -> (f64, f64) {
        let (mut explained, mut unsolved) = (0.0, 0.0);
        for &(i, beta) in &fit.beta {
            let i = i as usize;
            let edge =
                if beta > T::ZERO { self.s[i] - self.alpha[i] } else { self.s[i] + self.alpha[i] };
            // Twice the one less the other leaves no error of first order in beta.
            explained += beta.into() * (2.0 * edge.into() - self.target[i].into());
            unsolved += (edge - self.target[i]).into().powi(2);
            self.target[i] = edge;
        }
        (explained, unsolved)
    }

    /// How far `target` is outside the box.
    #[inline(always)]
    fn excess(&self, i: u32) -> f64 {
        let (w, s, alpha) = (self.target[i as usize], self.s[i as usize], self.alpha[i as usize]);
        (w - w.within(s - alpha, s + alpha)).abs().into()
    }

    /// Adds the worst entries outside the box to the working set. False if there is none.
    #[inline(always)]
    fn grow_set(&mut self) -> bool {
        self.set.iter().for_each(|&i| self.target[i as usize] = self.s[i as usize]);
        let mut violators = std::mem::take(&mut self.violators);
        violators.clear();
        kernels::push_where(
            [&self.target, &self.s, &self.alpha],
            &mut violators,
            #[inline(always)]
            |[w, s, alpha]| (w > s + alpha) | (w < s - alpha),
        );
        let room = self.set.len().max(LANES);
        if violators.len() > room {
            violators
                .select_nth_unstable_by(room, |&a, &b| self.excess(b).total_cmp(&self.excess(a)));
            violators.truncate(room);
        }
        self.set.extend(&violators);
        self.set.sort_unstable();
        self.violators = violators;
        !self.violators.is_empty()
    }

    /// The longest step, from 1 to `most`, that needs no clipping. Such a step always gains.
    fn longest_step(&self, old: &[T], most: f64) -> f64 {
        let room = |i: usize| {
            let (w, change): (f64, f64) = (old[i].into(), (self.target[i] - old[i]).into());
            let edge = self.s[i].into() + self.alpha[i].into().copysign(change);
            if change.abs() > 4.0 * T::EPSILON { (edge - w) / change } else { most }
        };
        (0..old.len()).map(room).fold(most, f64::min).max(1.0)
    }
}
