//! The graphical lasso of several groups: minimise
//! `sum_k w_k (<S_k, T_k> - log det T_k) + sum_{i != j} h(T_1,ij, .., T_K,ij)`.
//!
//! The [`Penalty`] `h` is the support function of a set `C`. The dual maximises
//! `sum_k w_k (p + log det W_k)` over `W_k = S_k + U_k / w_k`, where the diagonals of the `U_k` are
//! zero and each pair's vector `(U_1,ij, .., U_K,ij)` lies in `C`.
//!
//! [`solve`] splits a [`Problem`] into components. Each goes to `sweeps`, and to `gradient` if
//! those do not finish it.

mod bracket;
mod component;
mod gradient;
mod kernels;
mod part;
mod penalty;
mod proximal;
mod regression;
mod split;
mod start;
mod sweeps;
#[cfg(test)]
mod tests;

pub use penalty::{Coupling, Penalty};
pub use split::solve;

use crate::SparseSymmetric;
use crate::runtime::Status;

/// The groups' covariances, and what their precision matrices pay.
#[derive(Clone, Copy, Debug)]
pub struct Problem<'a> {
    /// The number of variables.
    pub size: usize,
    /// The `size * size` entries of each group's `S`, which is positive semidefinite.
    pub covariances: &'a [&'a [f64]],
    /// A positive weight for each group.
    pub weights: &'a [f64],
    /// What each entry off the diagonal pays.
    pub penalty: Penalty,
}

/// What the caller asks of a solve.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The duality gap to reach.
    pub tol: f64,
    /// The bytes beyond which a component is refused.
    pub memory: f64,
}

/// A precision matrix for each group, with bounds on the optimum from both sides.
#[derive(Clone, Debug)]
pub struct Solution {
    /// Positive definite. Entries that are fused are exactly equal.
    pub precisions: Vec<SparseSymmetric>,
    /// The value at `precisions`.
    pub objective: f64,
    /// From a dual point, less an allowance for rounding; `-inf` if none is known.
    pub lower_bound: f64,
    /// Why the run ended.
    pub status: Status,
    /// Named counts, such as sweeps.
    pub counters: Vec<(&'static str, u64)>,
}
