//! The numerics of sparseprec: convex solvers, the graph search and the proof tree.

pub mod bounds;
pub mod columnwise;
pub mod components;
pub mod control;
pub mod cuts;
pub mod duality;
pub mod entry_bounds;
pub mod error;
pub mod lasso;
pub mod newton;
pub mod penalty;
pub mod posedness;
pub mod problem;
pub mod proof;
pub mod quadratic;
pub mod search;
pub mod selection;
pub mod solution;
mod source;
pub mod spectral;
mod thin;
pub mod tree;
pub mod wide;

pub use sparseprec_linalg as linalg;
pub use sparseprec_linalg::{Matrix, Pair, Parallelism, SparseSymmetric};
