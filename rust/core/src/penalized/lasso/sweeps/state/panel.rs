//! Visits a panel of neighbouring columns, several at a time.
//!
//! A regression reads only the columns of its working set. So columns that do not predict each
//! other form a round, and are visited at once: each leaves the rows of the round's earlier columns
//! alone, and those few entries are then brought up to date in order. The result is that of a
//! visit to one column after another, with any number of threads.
//!
//! Writing a row touches a cache line in every column, so the panel's rows are written together
//! at the end.

use super::State;
use super::visit::{self, Board, SLACK, Visit};
use crate::penalized::lasso::sweeps::Mode;
use crate::penalized::lasso::sweeps::kernels::{LANES, Real, sparse_dot};
use multiversion::multiversion;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::PoisonError;

/// The columns whose rows one task writes.
const MIRRORED_AT_ONCE: usize = 32 * LANES;

/// Some of a panel's variables.
#[derive(Clone, Copy)]
pub struct Rows {
    first: usize,
    bits: u64,
}

impl Rows {
    fn insert(&mut self, i: usize) {
        self.bits |= 1 << (i - self.first);
    }

    #[inline(always)]
    pub fn contains(self, i: usize) -> bool {
        i.wrapping_sub(self.first) < 64 && self.bits >> (i - self.first) & 1 == 1
    }

    #[inline(always)]
    pub fn iter(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let lowest = (self.bits != 0).then(|| self.bits.trailing_zeros() as usize)?;
            self.bits &= self.bits - 1;
            Some(self.first + lowest)
        })
    }
}

impl<'a, T: Real> State<'a, T> {
    /// Returns about what the visits gained in the dual objective, or the size of a regression
    /// that failed.
    pub fn visit_panel(&mut self, panel: Range<usize>, relaxation: f64) -> Result<f64, usize> {
        let (mut visited, mut gain) = (Rows { first: panel.start, bits: 0 }, 0.0);
        let mut round = Vec::new();
        while (visited.bits.count_ones() as usize) < panel.len() {
            self.choose_round(panel.clone(), visited, &mut round);
            let (lasso, mode, w, scales) = (self.lasso, self.mode, &self.w[..], &self.scales[..]);
            let board = Board { lasso, mode, relaxation, w, visited, scales };
            let run = |desk: usize, visit: &mut Visit<T>| {
                let mut desk = self.desks[desk].lock().unwrap_or_else(PoisonError::into_inner);
                visit::run(&board, &mut desk, visit);
            };
            if self.desks.len() > 1 && round.len() > 1 {
                let desk = || rayon::current_thread_index().unwrap_or(0);
                round.par_iter_mut().with_max_len(1).for_each(|visit| run(desk(), visit));
            } else {
                round.iter_mut().for_each(|visit| run(0, visit));
            }
            for mut visit in round.drain(..) {
                let (j, tolerance) = (visit.j, visit.outcome?);
                if self.catch_up(&mut visit, relaxation, tolerance) {
                    std::mem::swap(&mut self.w[j], &mut visit.next);
                    panel.clone().for_each(|i| self.w[i][j] = self.w[j][i]);
                    gain += (visit.fit.moved / visit.fit.unexplained).powi(2);
                    visited.insert(j);
                }
                self.fits[j] = visit.fit;
                self.spares.push(visit.next);
            }
        }
        self.mirror(panel);
        Ok(gain)
    }

    /// Takes each column that is still due, unless one taken before it is among its predictors.
    fn choose_round(&mut self, panel: Range<usize>, visited: Rows, round: &mut Vec<Visit<'a, T>>) {
        let mut masked = Rows { first: panel.start, bits: 0 };
        for j in panel.clone().filter(|&j| !visited.contains(j)) {
            let beta = &self.fits[j].beta;
            let from_panel = &beta[beta.partition_point(|term| (term.0 as usize) < panel.start)..];
            if from_panel.iter().take(panel.len()).any(|term| masked.contains(term.0 as usize)) {
                continue;
            }
            let Some(next) = self.spares.pop() else { return };
            let fit = std::mem::take(&mut self.fits[j]);
            round.push(Visit { j, masked, fit, next, outcome: Ok(0.0) });
            masked.insert(j);
            if self.spares.is_empty() || self.mode == Mode::Careful {
                return;
            }
        }
    }

    /// Finishes the new column at its masked rows. False if they belong in the regression: they
    /// are then put in it, for another visit.
    fn catch_up(&self, visit: &mut Visit<T>, relaxation: f64, tolerance: f64) -> bool {
        let (j, fit) = (visit.j, &mut visit.fit);
        let (mut moved, mut outside, mut violators) = (0.0, 0.0, Vec::new());
        for i in visit.masked.iter() {
            let (s, alpha) = (T::of(self.lasso.s[(i, j)]), T::of(self.lasso.alpha.get(i, j)));
            let (old, target) = (self.w[j][i], sparse_dot(&fit.beta, self.w[i]));
            visit.next[i] = (old + T::of(relaxation) * (target - old)).within(s - alpha, s + alpha);
            moved += (visit.next[i] - old).into().powi(2);
            let shortfall = target.within(s - alpha, s + alpha) - target;
            if shortfall != T::ZERO {
                outside += shortfall.into().powi(2);
                violators.push((i as u32, shortfall));
            }
        }
        fit.moved = (fit.moved.powi(2) + moved + outside).sqrt();
        if outside > (SLACK * tolerance).powi(2) {
            fit.beta.extend(violators);
            fit.beta.sort_unstable_by_key(|term| term.0);
            return false;
        }
        true
    }

    /// Copies the panel's columns to its rows.
    fn mirror(&mut self, panel: Range<usize>) {
        let (before, rest) = self.w.split_at_mut(panel.start);
        let (own, after) = rest.split_at_mut(panel.len());
        let own = &*own;
        if self.desks.len() == 1 {
            write_rows(own, panel.start, before, 0);
            return write_rows(own, panel.start, after, panel.end);
        }
        let mut pieces: Vec<_> = [(before, 0), (after, panel.end)]
            .into_iter()
            .flat_map(|(side, first)| {
                side.chunks_mut(MIRRORED_AT_ONCE).zip((first..).step_by(MIRRORED_AT_ONCE))
            })
            .collect();
        pieces
            .par_iter_mut()
            .for_each(|(piece, first)| write_rows(own, panel.start, piece, *first));
    }
}

/// Copies the columns `panel`, which start at `top`, to the rows of `columns`, which start at
/// `first`. Both starts are multiples of [`LANES`].
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw", "x86_64+avx2+fma"))]
fn write_rows<T: Real>(panel: &[&mut [T]], top: usize, columns: &mut [&mut [T]], first: usize) {
    for (columns, left) in columns.chunks_mut(LANES).zip((first..).step_by(LANES)) {
        for (sources, top) in panel.chunks(LANES).zip((top..).step_by(LANES)) {
            // The last panel is followed by zeros.
            let mut tile = [[T::ZERO; LANES]; LANES];
            for (line, source) in tile.iter_mut().zip(sources) {
                line.copy_from_slice(&source[left..left + LANES]);
            }
            for (at, column) in (0..LANES).zip(columns.iter_mut()) {
                for (out, line) in column[top..top + LANES].iter_mut().zip(&tile) {
                    *out = line[at];
                }
            }
        }
    }
}
