//! What is solved: `S`, the penalties, the problems, their duals and their closed forms.

mod components;
mod covariance;
mod dense_lasso;
pub mod duality;
pub(crate) mod lone_edge;
mod penalty;
pub(crate) mod posedness;
mod problem;
pub mod screening;
mod solution;

pub use components::Components;
pub(crate) use components::DisjointSets;
pub use covariance::Covariance;
pub(crate) use covariance::{Panels, scaled_submatrix};
pub use dense_lasso::{DenseLasso, Weights};
pub use penalty::{BigM, Penalty, Regularizer, Term};
pub(crate) use problem::merged;
pub use problem::{GraphProblem, GraphRules, Region};
pub use solution::Solution;
pub(crate) use solution::add_count;
