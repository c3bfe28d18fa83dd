//! The graphical lasso: minimise `<S, T> - log det T + sum_ij alpha_ij |T_ij|`.
//!
//! [`solve`] splits a [`Problem`] into connected components and hands each to a [`Solver`].
//! For several penalties, [`solve_along`] starts each from the answers before, and [`solve_path`]
//! is quicker still on a few dozen variables.

mod auto;
mod block_ascent;
mod block_descent;
mod bracket;
mod dependence;
mod gama;
mod interior;
mod lanes;
mod problem;
mod quic;
mod residual;
mod route;
mod shrinkage;
mod smooth;
mod sparse;
mod split;
mod sweeps;
#[cfg(test)]
mod tests;
mod trail;

pub use lanes::solve_path;
pub use problem::{Alpha, Problem};
pub use split::{solve, solve_along};
pub use trail::Trail;

use crate::model::{DenseLasso, Solution};
use crate::runtime::{Control, Error, Result};
use crate::solvers::Goal;
use crate::{Pair, SparseSymmetric};
use rayon::prelude::*;

/// Up to this many variables a solve takes microseconds, and uses no thread but the caller's.
const TINY: usize = 32;

/// Maps `0..count` in order, on the pool's threads unless the problem is tiny.
fn map_tasks<T: Send>(
    size: usize,
    count: usize,
    work: impl Fn(usize) -> T + Sync + Send,
) -> Vec<T> {
    if size <= TINY {
        return (0..count).map(work).collect();
    }
    (0..count).into_par_iter().with_max_len(1).map(work).collect()
}

/// The method for each connected component.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Solver {
    /// Each method where it is fastest, with a sturdier one behind it.
    Auto,
    /// Newton steps found by coordinate descent.
    Quic,
    /// Projected gradient ascent on the dual.
    Gama,
    /// Nesterov's smoothing.
    Smooth,
    /// Each column of the covariance in turn, by a lasso regression.
    BlockDescent,
    /// Each column of the precision in turn, by a program over a box.
    BlockAscent,
}

impl Solver {
    /// The solver that users know by this name.
    pub fn from_name(name: &str) -> Result<Self> {
        match name {
            "auto" => Ok(Self::Auto),
            "quic" => Ok(Self::Quic),
            "gama" => Ok(Self::Gama),
            "smooth" => Ok(Self::Smooth),
            "block_descent" => Ok(Self::BlockDescent),
            "block_ascent" => Ok(Self::BlockAscent),
            _ => Err(Error::Invalid(format!("there is no solver {name:?}"))),
        }
    }

    fn solve(self, subproblem: &Subproblem) -> Result<Solution> {
        match self {
            Self::Auto => auto::solve(subproblem),
            Self::Quic => quic::solve(subproblem),
            Self::Gama => gama::solve(subproblem),
            Self::Smooth => smooth::solve(subproblem),
            Self::BlockDescent => block_descent::solve(subproblem),
            Self::BlockAscent => block_ascent::solve(subproblem),
        }
    }
}

/// What the caller asks of a solve.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The method to use.
    pub solver: Solver,
    /// The duality gap to reach.
    pub tol: f64,
    /// Whether to fill [`Solution::dual`].
    pub keep_dual: bool,
    /// The bytes beyond which a component is refused.
    pub memory: f64,
}

impl Settings {
    /// Whether the solve takes less time than waking a thread would, and uses no other thread.
    pub fn is_brief(&self, problem: &Problem) -> bool {
        problem.size() <= TINY && self.solver == Solver::Auto
    }
}

/// What a component's solver is given.
#[derive(Clone, Copy)]
struct Subproblem<'a> {
    pub lasso: &'a DenseLasso,
    /// A guess at the answer. It is zero where zeros are forced, but need not be definite.
    pub start: Option<&'a SparseSymmetric>,
    /// The pairs with `|S_ij| > alpha_ij`.
    pub strong: &'a [Pair],
    /// On a path, the way to the answers before this one.
    pub guide: Option<trail::Guide<'a>>,
    /// Its `tol` is this component's share.
    pub settings: Settings,
    pub control: &'a Control,
    /// Receives the component's objective and lower bound as they improve.
    pub report: &'a (dyn Fn(f64, f64) + Sync),
}

impl<'a> Subproblem<'a> {
    fn goal(&self) -> Goal<'a> {
        Goal { tol: self.settings.tol, control: self.control, report: Some(self.report) }
    }
}
