//! The numerics of sparseprec: convex solvers, the graph search and the proof tree.
//!
//! | Folder | Holds | Imports |
//! |---|---|---|
//! | [`runtime`] | Stopping a run, statuses, errors, random numbers | |
//! | [`model`] | `S`, penalties, problems, duality, closed forms | `runtime` |
//! | [`samples`] | `S` from ordinal columns or incomplete rows | `runtime` |
//! | [`solvers`] | Convex methods | `runtime`, `model` |
//! | [`graph`] | The best graph and its proof; the fit of a given graph | `runtime`, `model`, `solvers` |
//! | [`penalized`] | The graphical lasso, CLIME, neighbourhood selection | `runtime`, `model`, `solvers` |
//!
//! The crate trusts its caller for a finite, symmetric `S` with a positive diagonal.
//!
//! # Examples
//!
//! The best graph with two edges, for three variables that form a chain:
//!
//! ```
//! use sparseprec_core::model::{Covariance, GraphRules, Regularizer};
//! use sparseprec_core::runtime::{Control, Status};
//! use sparseprec_core::{Pair, graph};
//!
//! let s = Covariance::dense(&[1.0, 0.6, 0.3, 0.6, 1.0, 0.5, 0.3, 0.5, 1.0], 3);
//! let rules = GraphRules::new(3, Some(2), 0.0, Regularizer::default());
//! let answer = graph::solve(s, rules, None, &graph::Settings::default(), &Control::default())?;
//!
//! assert_eq!(answer.solution.precision.pairs(), [Pair::new(0, 1), Pair::new(1, 2)]);
//! assert_eq!(answer.solution.status, Status::Optimal);
//! assert!(answer.solution.gap() <= 1e-6);
//! # Ok::<(), sparseprec_core::runtime::Error>(())
//! ```
//!
//! The graphical lasso on the same matrix, with a time limit of ten seconds:
//!
//! ```
//! use sparseprec_core::Pair;
//! use sparseprec_core::model::Covariance;
//! use sparseprec_core::penalized::lasso::{self, Alpha, Problem, Settings, Solver};
//! use sparseprec_core::runtime::Control;
//!
//! let s = Covariance::dense(&[1.0, 0.6, 0.3, 0.6, 1.0, 0.5, 0.3, 0.5, 1.0], 3);
//! let problem = Problem { s, alpha: Alpha::Uniform(0.55), penalize_diagonal: false };
//! let settings = Settings { solver: Solver::Auto, tol: 1e-8, keep_dual: false, memory: 1e9 };
//! let solution = lasso::solve(&problem, None, settings, &Control::new(Some(10.0)))?;
//!
//! // Only one covariance is larger than alpha.
//! assert_eq!(solution.precision.pairs(), [Pair::new(0, 1)]);
//! # Ok::<(), sparseprec_core::runtime::Error>(())
//! ```

#![warn(missing_docs)]

pub mod graph;
pub mod model;
pub mod penalized;
pub mod runtime;
pub mod samples;
pub mod solvers;
#[cfg(test)]
mod testing;

pub use sparseprec_linalg as linalg;
pub use sparseprec_linalg::{Matrix, Pair, Parallelism, SparseSymmetric};
