//! The problem as the caller states it.

use super::{TINY, map_tasks};
use crate::Pair;
use crate::linalg::PANEL_WIDTH;
use crate::model::screening::{Unlisted, pairs_beyond};
use crate::model::{Covariance, DenseLasso, Panels, Weights, scaled_submatrix};
use crate::runtime::{Control, Error, Result};
use multiversion::multiversion;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// No solver holds less than this for each pair that may be an edge.
const BYTES_PER_PAIR: f64 = 64.0;

/// A pair is near if `|S_ij|` is within this share of `alpha`.
pub(super) const NEAR: f64 = 1.0 / 32.0;

/// What a reading of all the pairs finds.
#[derive(Default)]
pub(super) struct Screened {
    /// The pairs with `|S_ij| > alpha_ij`, which have the components of the answer.
    pub strong: Vec<Pair>,
    /// The others that are [`NEAR`], if the reading was of samples.
    pub near: Option<Vec<Pair>>,
}

/// The weights of the L1 penalty.
#[derive(Clone, Copy, Debug)]
pub enum Alpha<'a> {
    /// One weight for all entries.
    Uniform(f64),
    /// A symmetric matrix; `inf` forces a zero.
    Each(&'a [f64]),
}

/// Minimise `<S, T> - log det T + sum_ij alpha_ij |T_ij|`.
#[derive(Clone, Copy, Debug)]
pub struct Problem<'a> {
    /// If samples back it, only the parts that a solver needs are ever formed.
    pub s: Covariance<'a>,
    /// The weights of the penalty.
    pub alpha: Alpha<'a>,
    /// Whether the sum takes in `i = j`.
    pub penalize_diagonal: bool,
}

impl Problem<'_> {
    /// The number of variables.
    #[inline]
    pub fn size(&self) -> usize {
        self.s.size()
    }

    #[inline]
    pub(super) fn alpha(&self, i: usize, j: usize) -> f64 {
        match self.alpha {
            Alpha::Uniform(alpha) => alpha,
            Alpha::Each(alpha) => alpha[i * self.size() + j],
        }
    }

    /// The diagonal of the optimal covariance. As `T_ii > 0`, its penalty just adds to `S_ii`.
    pub(super) fn variance(&self, i: usize) -> f64 {
        self.s.get(i, i) + if self.penalize_diagonal { self.alpha(i, i) } else { 0.0 }
    }

    /// Whether samples back `S`, and there is one penalty for all its pairs.
    pub(super) fn is_screened_in_integers(&self) -> bool {
        !self.s.is_dense() && matches!(self.alpha, Alpha::Uniform(_)) && self.size() > TINY
    }

    /// `None` if the run was stopped before all the samples' products were formed.
    pub(super) fn screen(&self, memory: f64, control: &Control) -> Result<Option<Screened>> {
        if !self.is_screened_in_integers() {
            return Ok(self
                .strong_pairs(memory, control)?
                .map(|strong| Screened { strong, near: None }));
        }
        let (alpha, most) = (self.alpha(0, 0), (memory / BYTES_PER_PAIR) as usize);
        match pairs_beyond(self.s, (1.0 - NEAR) * alpha, most, control) {
            Ok(found) => {
                let pairs = |is_strong: bool| {
                    let chosen = found.iter().filter(move |at| (at.1.abs() > alpha) == is_strong);
                    chosen.map(|at| at.0).collect()
                };
                Ok(Some(Screened { strong: pairs(true), near: Some(pairs(false)) }))
            }
            Err(Unlisted::Stopped) => Ok(None),
            Err(Unlisted::TooMany(count)) => {
                Err(lack_of_memory(self.size(), BYTES_PER_PAIR * count as f64, memory))
            }
        }
    }

    fn strong_pairs(&self, memory: f64, control: &Control) -> Result<Option<Vec<Pair>>> {
        let all: Vec<usize> = (0..self.size()).collect();
        let panels = Panels::new(self.s, &all);
        let count = AtomicUsize::new(0);
        let need = || BYTES_PER_PAIR * count.load(Relaxed) as f64;
        let screen = |panel: usize| {
            if need() > memory || (!self.s.is_dense() && control.should_stop()) {
                return None;
            }
            let found = screen_panel(self, &panels, panel);
            count.fetch_add(found.len(), Relaxed);
            Some(found)
        };
        let found: Option<Vec<_>> =
            map_tasks(self.size(), panels.count(), screen).into_iter().collect();
        require_memory(self.size(), need(), memory)?;
        Ok(found.map(|found| found.concat()))
    }

    /// The problem on `members`, with each variable multiplied by its entry of `scales`.
    pub(super) fn restrict(&self, members: &[usize], scales: &[f64]) -> DenseLasso {
        let mut s = self.s.submatrix(members, scales);
        for (local, &i) in members.iter().enumerate() {
            s[(local, local)] = self.variance(i) * scales[local] * scales[local];
        }
        let alpha = match self.alpha {
            Alpha::Uniform(alpha) => Weights::Product { alpha, scales: scales.to_vec() },
            Alpha::Each(alpha) => {
                Weights::Each(scaled_submatrix(alpha, self.size(), members, scales))
            }
        };
        DenseLasso { s, alpha }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn screen_panel(problem: &Problem<'_>, panels: &Panels<'_>, panel: usize) -> Vec<Pair> {
    let (first, mut found) = (panel * PANEL_WIDTH, Vec::new());
    let uniform = [problem.alpha(0, 0); PANEL_WIDTH];
    panels.for_each_row(
        panel,
        #[inline(always)]
        |i, row| {
            let alpha = match problem.alpha {
                Alpha::Uniform(_) => &uniform,
                Alpha::Each(alpha) => &alpha[i * problem.size() + first..],
            };
            let strong = || row.iter().zip(alpha).map(|(s, &alpha)| s.abs() > alpha);
            if strong().fold(false, |any, is_strong| any | is_strong) {
                found
                    .extend((first..).zip(strong()).filter(|at| at.1).map(|at| Pair::new(at.0, i)));
            }
        },
    );
    found
}

/// Refuses a graph on `size` variables that would take more bytes than `memory`.
pub(super) fn require_memory(size: usize, need: f64, memory: f64) -> Result<()> {
    if need <= memory { Ok(()) } else { Err(lack_of_memory(size, need, memory)) }
}

fn lack_of_memory(size: usize, need: f64, memory: f64) -> Error {
    Error::Invalid(format!(
        "At this alpha the graph on {size} variables needs {:.1} GB of memory or more, but this \
         process can have {:.1} GB at most. Raise alpha, or use fewer variables.",
        need / 1e9,
        memory / 1e9
    ))
}
