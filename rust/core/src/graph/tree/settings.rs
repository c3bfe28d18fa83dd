//! What the caller asks of the search and the tree.

use super::survivors;
use crate::graph::Effort;

/// How hard to search and to prove.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// A gap up to this is optimal.
    pub tol: f64,
    /// So is a gap up to this share of the objective's size.
    pub rel_tol: f64,
    /// False to leave the tree to find graphs alone, which puts its bounds to a harder test.
    pub search: bool,
    /// How hard the search tries.
    pub effort: Effort,
    /// False to search only.
    pub prove: bool,
    /// Whether to keep the steps of a certificate.
    pub record: bool,
    /// Replaces the default budget of work.
    pub work_limit: Option<u64>,
    /// The most bytes for open nodes, and as many again for the steps.
    pub memory_limit: usize,
}

impl Default for Settings {
    /// A full search, and a proof to within `1e-6` on the default budget of work.
    fn default() -> Self {
        Self {
            tol: 1e-6,
            rel_tol: 0.0,
            search: true,
            effort: Effort::Full,
            prove: true,
            record: false,
            work_limit: None,
            memory_limit: 1 << 30,
        }
    }
}

impl Settings {
    pub(super) fn tolerance(&self, objective: f64) -> f64 {
        self.tol.max(self.rel_tol * objective.abs())
    }

    /// A node whose bound reaches this needs no more work.
    pub(super) fn cutoff(&self, objective: f64, is_strict: bool) -> f64 {
        match is_strict {
            true => survivors::strict_cutoff(objective).next_up(),
            false => objective - 0.9 * self.tolerance(objective),
        }
    }
}
