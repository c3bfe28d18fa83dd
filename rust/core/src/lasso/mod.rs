//! The graphical lasso: minimise `<S, T> - log det T + sum_ij alpha_ij |T_ij|`.
//!
//! [`solve`] splits a [`Problem`] into connected [`Block`]s and hands each to a [`Solver`].

mod auto;
mod block;
mod block_ascent;
mod block_descent;
mod bracket;
mod dependence;
mod gama;
mod interior;
mod problem;
mod quic;
mod residual;
mod smooth;
mod split;
mod sweeps;
mod thin;

pub use crate::source::Source;
pub use block::{Block, Weights};
pub use problem::{Alpha, Problem};
pub use split::solve;

use crate::SparseSymmetric;
use crate::control::Control;
use crate::error::{Error, Result};
use crate::solution::Solution;
use rayon::prelude::*;

/// Up to this many variables a solve takes microseconds, and uses no thread but the caller's.
pub const TINY: usize = 32;

/// Maps `0..count` in order, on the pool's threads unless the problem is tiny.
fn map_tasks<T: Send>(
    size: usize,
    count: usize,
    task: impl Fn(usize) -> T + Sync + Send,
) -> Vec<T> {
    if size <= TINY {
        return (0..count).map(task).collect();
    }
    (0..count).into_par_iter().with_max_len(1).map(task).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Solver {
    Auto,
    Quic,
    Gama,
    Smooth,
    BlockDescent,
    BlockAscent,
}

impl Solver {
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

    fn solve(self, task: &Task) -> Result<Solution> {
        match self {
            Self::Auto => auto::solve(task),
            Self::Quic => quic::solve(task),
            Self::Gama => gama::solve(task),
            Self::Smooth => smooth::solve(task),
            Self::BlockDescent => block_descent::solve(task),
            Self::BlockAscent => block_ascent::solve(task),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub solver: Solver,
    /// The duality gap to reach.
    pub tol: f64,
    /// Whether to fill [`Solution::dual`].
    pub keep_dual: bool,
    /// The bytes beyond which a component is refused.
    pub memory: f64,
}

/// What a block's solver is given.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub block: &'a Block,
    /// A guess at the answer. It is zero where zeros are forced, but need not be definite.
    pub start: Option<&'a SparseSymmetric>,
    /// Its `tol` is this block's share.
    pub settings: Settings,
    pub control: &'a Control,
    /// Receives the block's objective and lower bound as they improve.
    pub report: &'a (dyn Fn(f64, f64) + Sync),
}
