//! Estimators that solve one problem for each column, along a path of penalties.

pub mod clime;
pub mod neighborhood;
pub mod scaled_lasso;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

/// One column's answer at one penalty.
#[derive(Clone, Debug)]
pub struct Column {
    /// The nonzero entries of this column of the precision matrix, before symmetrisation.
    pub entries: Vec<(usize, f64)>,
    /// Infinite if the entries do not meet the constraints.
    pub objective: f64,
    /// From a dual point of this column's problem.
    pub lower_bound: f64,
}

/// One column's answers, from the largest penalty down.
#[derive(Clone, Debug, Default)]
pub struct ColumnPath {
    /// One for each penalty that is at least `least_alpha`.
    pub points: Vec<Column>,
    /// Below this penalty the column's problem is infeasible; zero if that was not met.
    pub least_alpha: f64,
    /// Pivots or sweeps.
    pub iterations: u64,
}

/// Solves the columns in parallel. Each is serial, so the thread count changes no bit.
fn each_column(size: usize, solve: impl Fn(usize) -> ColumnPath + Sync + Send) -> Vec<ColumnPath> {
    (0..size).into_par_iter().map(solve).collect()
}
