//! What a solver returns.

use crate::{Matrix, SparseSymmetric};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The gap is within the tolerance.
    Optimal,
    TimeLimit,
    WorkLimit,
    /// Rounding error stops further progress.
    Stalled,
    /// No proof was attempted, or the run was interrupted.
    Unproved,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::TimeLimit => "time_limit",
            Self::WorkLimit => "work_limit",
            Self::Stalled => "stalled",
            Self::Unproved => "unproved",
        }
    }
}

/// Both bounds at one moment of a run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Progress {
    pub seconds: f64,
    pub objective: f64,
    pub lower_bound: f64,
}

#[derive(Clone, Debug)]
pub struct Solution {
    /// Positive definite. Its entries are the edges.
    pub precision: SparseSymmetric,
    /// The value at `precision`.
    pub objective: f64,
    /// From a dual point, less an allowance for rounding; `-inf` if none is known.
    pub lower_bound: f64,
    pub status: Status,
    /// Named counts, such as iterations and nodes.
    pub counters: Vec<(&'static str, u64)>,
    /// The dual point behind a convex solver's `lower_bound`, where the caller asked for it.
    pub dual: Option<Matrix>,
}

impl Solution {
    pub fn gap(&self) -> f64 {
        self.objective - self.lower_bound
    }
}
